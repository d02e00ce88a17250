//! The runs of a sweep, each checked before the first begins.

use std::path::PathBuf;
use std::str::FromStr;

use airhop_metrics::{Fields, Summary, check_expectations};
use airhop_scenario::{Axis, Expectation, Override, Registry, Scenario, Seeds, Sweep, Traffic};
use indexmap::IndexSet;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::Error;

const MAX_RUNS: usize = 1_000_000;
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The sweep's options from the command line. They add to the file's `sweep` key, and win where both give a value.
pub struct SweepOptions {
    /// The scenario file.
    pub file: PathBuf,
    /// Changes that apply to every run.
    pub overrides: Vec<Override>,
    /// More factors to vary. One with the key of an axis in the file replaces that axis's levels.
    pub axes: Vec<Axis>,
    /// The seeds to use in place of the file's.
    pub seeds: Option<Seeds>,
    /// The summary fields to plot in place of the file's, unless this is empty.
    pub plot: Vec<String>,
    /// More summary fields for the tables.
    pub fields: Vec<String>,
    /// The number of threads that check and simulate runs.
    pub jobs: usize,
    /// Whether the runs start the file's apps.
    pub apps: bool,
}

/// All runs of a sweep: one for each setting and seed. A setting is one combination of the axes' levels.
pub struct Plan {
    file: PathBuf,
    overrides: Vec<Override>,
    pub(crate) registry: Registry,
    pub(crate) sweep: Sweep,
    pub(crate) seeds: Vec<u64>,
    /// The runs, ordered by setting and then by seed. The first axis varies slowest.
    pub(crate) runs: Vec<Run>,
    pub(crate) jobs: usize,
    pub(crate) apps: bool,
    /// The rendered warnings of all runs, without duplicates.
    pub warnings: IndexSet<String>,
}

pub(crate) struct Run {
    /// Its folder's name: the seed, and a hash of airhop's version, the resolved scenario, the files that it names
    /// and whether its apps run.
    pub(crate) name: String,
    /// Whether release 1 has done it. It then keeps the name that it got there.
    pub(crate) is_from_release_1: bool,
    pub(crate) expectations: Vec<Expectation>,
    /// The flows that have an entry to themselves.
    pub(crate) named_flows: Vec<String>,
}

/// What checking one run has found.
struct CheckedRun<'a> {
    run: Run,
    /// Those of the requested summary fields that this run has.
    known_fields: Vec<&'a String>,
    warnings: Vec<String>,
}

/// One of several parts of a sweep, counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub(crate) number: usize,
    pub(crate) count: usize,
}

impl Shard {
    /// The shard that contains every run.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    pub(crate) fn contains(self, run: usize) -> bool {
        run % self.count + 1 == self.number
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        let parts = text.split_once('/').and_then(|(number, count)| Some((number.parse().ok()?, count.parse().ok()?)));
        let (number, count) = parts
            .filter(|&(number, count)| (1..=count).contains(&number))
            .ok_or("write I/N, with I from 1 to N, such as 2/4")?;
        Ok(Self { number, count })
    }
}

pub(crate) fn run_folder_name(scenario: &Scenario, with_apps: bool) -> String {
    let mut hash = Sha256::new();
    let yaml = scenario.to_stable_yaml();
    let inputs = scenario.inputs().map(|(_, text)| text);
    for part in [VERSION, &yaml].into_iter().chain(inputs).chain(with_apps.then_some("--apps")) {
        hash.update((part.len() as u64).to_le_bytes());
        hash.update(part);
    }
    let digits: String = hash.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    format!("seed{}-{digits}", scenario.network.seed)
}

impl Plan {
    /// Reads the scenario file and checks every run, so that a sweep does not fail on bad input halfway through.
    pub fn new(options: SweepOptions, registry: &Registry) -> Result<Self, Error> {
        let SweepOptions { file, mut overrides, mut axes, seeds, plot, fields, jobs, apps } = options;
        let mut sweep =
            Sweep::load(&file, &overrides, registry).map_err(|problems| Error::Scenario(problems.to_string()))?;
        // Two overrides of one setting must be seen as such, whichever of its names they use.
        let varied = sweep.axes.iter_mut().chain(&mut axes).flat_map(|axis| &mut axis.levels);
        for entry in varied.flat_map(|level| &mut level.overrides).chain(&mut overrides) {
            entry.use_present_name(registry);
        }
        // `--set` pins a key that the file varies.
        let is_pinned = |axis: &Axis| {
            axis.levels.iter().all(
                |level| matches!(&level.overrides[..], [one] if overrides.iter().any(|pinned| pinned.replaces(one))),
            )
        };
        sweep.axes.retain(|axis| !is_pinned(axis));
        for (index, axis) in axes.iter().enumerate() {
            if axes[..index].iter().any(|earlier| earlier.varies_same(axis)) {
                return Err(Error::Input(format!("{} is varied twice: give all its values in one --vary", axis.key)));
            }
            match sweep.axes.iter_mut().find(|earlier| earlier.varies_same(axis)) {
                Some(earlier) => earlier.replace_levels(axis),
                None => sweep.axes.push(axis.clone()),
            }
        }
        check_overlaps(&sweep.axes)?;
        if !plot.is_empty() {
            sweep.plot = plot;
        }
        sweep.fields.extend(fields);
        let seeds = seeds.or(sweep.seeds.take()).map(|seeds| seeds.0);
        let mut plan = Self {
            file,
            overrides,
            sweep,
            seeds: seeds.unwrap_or_default(),
            registry: registry.clone(),
            runs: Vec::new(),
            jobs,
            apps,
            warnings: IndexSet::new(),
        };
        if plan.seeds.is_empty() {
            plan.seeds.push(plan.parse(0, None)?.network.seed);
        }
        plan.check_runs()?;
        Ok(plan)
    }

    fn check_runs(&mut self) -> Result<(), Error> {
        let count =
            self.sweep.axes.iter().fold(self.seeds.len(), |count, axis| count.saturating_mul(axis.levels.len()));
        if count > MAX_RUNS {
            return Err(Error::Input(format!("a sweep has at most {MAX_RUNS} runs, and this one has {count}")));
        }
        let wanted: Vec<_> = self.sweep.plot.iter().chain(&self.sweep.fields).collect();
        let check = |index: usize| {
            let scenario = self.scenario(index)?;
            let blank_fields = (!wanted.is_empty() && index.is_multiple_of(self.seeds.len()))
                .then(|| Fields::of(&Summary::blank(&scenario)));
            let known: Vec<_> = blank_fields
                .iter()
                .flat_map(|fields| wanted.iter().copied().filter(|name| !fields.matching(name).is_empty()))
                .collect();
            let named_flows =
                scenario.flows.iter().filter(|flow| flow.group.is_none()).map(|flow| flow.name.clone()).collect();
            let needs_apps = scenario.flows.iter().any(|flow| matches!(flow.traffic, Traffic::Match(_)))
                || scenario.apps.iter().any(|app| !app.figures.is_empty());
            let run = Run {
                name: run_folder_name(&scenario, self.apps),
                is_from_release_1: false,
                named_flows,
                expectations: scenario.expectations,
            };
            let note = (needs_apps && !self.apps)
                .then(|| "note: without --apps a sweep starts no apps, so flows with \"match\" stay empty".to_owned());
            Ok(CheckedRun { run, known_fields: known, warnings: scenario.warnings.into_iter().chain(note).collect() })
        };
        let checked: Vec<Result<_, Error>> =
            crate::thread_pool(self.jobs)?.install(|| (0..count).into_par_iter().map(check).collect());
        let mut runs = Vec::new();
        let mut unknown = wanted.clone();
        let mut warnings = IndexSet::new();
        for result in checked {
            let checked = result?;
            runs.push(checked.run);
            unknown.retain(|name| !checked.known_fields.contains(name));
            warnings.extend(checked.warnings);
        }
        if let Some(name) = unknown.first() {
            let hint = Fields::of(&Summary::blank(&self.scenario(0)?)).hint(name).map(|hint| format!(": {hint}"));
            return Err(Error::Input(format!("the summary has no field \"{name}\"{}", hint.unwrap_or_default())));
        }
        self.runs = runs;
        self.warnings = warnings;
        Ok(())
    }

    /// Returns the number of runs, which is the number of settings times the number of seeds.
    pub fn run_count(&self) -> usize {
        self.runs.len()
    }

    /// Returns the number of combinations of the axes' levels.
    pub fn setting_count(&self) -> usize {
        self.runs.len() / self.seeds.len()
    }

    /// Describes the size of the sweep, such as `60 runs: 6 settings with 10 seeds each`.
    pub fn summary(&self) -> String {
        let count = |count: usize, thing: &str| format!("{count} {thing}{}", if count == 1 { "" } else { "s" });
        format!(
            "{}: {} with {} each",
            count(self.run_count(), "run"),
            count(self.setting_count(), "setting"),
            count(self.seeds.len(), "seed")
        )
    }

    /// The level of each axis in a setting.
    pub(crate) fn levels(&self, mut setting: usize) -> Vec<usize> {
        let mut levels = vec![0; self.sweep.axes.len()];
        for (level, axis) in levels.iter_mut().zip(&self.sweep.axes).rev() {
            *level = setting % axis.levels.len();
            setting /= axis.levels.len();
        }
        levels
    }

    pub(crate) fn labels(&self, setting: usize) -> Vec<String> {
        self.sweep.axes.iter().zip(self.levels(setting)).map(|(axis, level)| axis.levels[level].label.clone()).collect()
    }

    /// Names a run by its setting and seed, such as `routing=aodv, seed 3`.
    pub(crate) fn describe(&self, run: usize) -> String {
        self.describe_setting(run / self.seeds.len(), self.seeds.get(run % self.seeds.len()))
    }

    fn describe_setting(&self, setting: usize, seed: Option<&u64>) -> String {
        let keys =
            self.sweep.axes.iter().zip(self.labels(setting)).map(|(axis, label)| format!("{}={label}", axis.key));
        keys.chain(seed.map(|seed| format!("seed {seed}"))).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn scenario(&self, run: usize) -> Result<Scenario, Error> {
        self.parse(run / self.seeds.len(), self.seeds.get(run % self.seeds.len()))
    }

    fn parse(&self, setting: usize, seed: Option<&u64>) -> Result<Scenario, Error> {
        let varied =
            self.sweep.axes.iter().zip(self.levels(setting)).flat_map(|(axis, level)| &axis.levels[level].overrides);
        let mut overrides: Vec<_> = self.overrides.iter().chain(varied).cloned().collect();
        overrides.extend(seed.map(|seed| format!("seed={seed}").parse().expect("this is well formed")));
        let checked = Scenario::parse(&self.sweep.text, &self.file, &overrides, &self.registry)
            .and_then(|scenario| check_expectations(&scenario).map(|()| scenario));
        let context = Some(self.describe_setting(setting, seed))
            .filter(|description| !description.is_empty())
            .map(|description| format!("\n\nThat is with {description}. Nothing was run."));
        let scenario =
            checked.map_err(|problems| Error::Scenario(format!("{problems}{}", context.unwrap_or_default())))?;
        if scenario.duration.is_none() {
            return Err(Error::Input(format!(
                "{} has no \"duration\", which a sweep needs: add one, or give --duration 60s",
                self.file.display()
            )));
        }
        Ok(scenario)
    }
}

/// A column must never name a value that its run did not have.
fn check_overlaps(axes: &[Axis]) -> Result<(), Error> {
    let changes = |axis: &Axis| axis.levels.iter().flat_map(|level| level.overrides.clone()).collect::<Vec<_>>();
    for (index, later) in axes.iter().enumerate() {
        let undoes = |earlier: &&Axis| {
            changes(earlier).iter().any(|first| changes(later).iter().any(|second| second.replaces(first)))
        };
        if let Some(earlier) = axes[..index].iter().find(undoes) {
            return Err(Error::Input(format!(
                "varying {} would undo the varying of {}: put the wider key first",
                later.key, earlier.key
            )));
        }
    }
    Ok(())
}
