//! `airhop sweep`, which simulates every combination of some values, on this machine or on Slurm.

use std::collections::HashSet;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use airhop_experiment::slurm::{self, Submission};
use airhop_experiment::{Plan, Results, RunOutcome, Shard, ShouldStop, Store, SweepOptions, simulate_into};
use airhop_model::Duration;
use airhop_scenario::{Axis, Override, Scenario, Seeds};
use airhop_testbed::guest::{self, Kernel};
use clap::Args;

use crate::guest_run::GuestRun;
use crate::progress::{Progress, interrupt_flag};
use crate::{Failure, Registry, print_stderr};

/// At most this many warnings, and this many unmet expectations, are printed.
const MAX_SHOWN: usize = 10;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The scenario file
    file: PathBuf,
    /// Try each of these values of a key, such as routing=aodv,static. May be repeated
    #[arg(long, value_name = "KEY.PATH=A,B")]
    vary: Vec<Parsed<Axis>>,
    /// The seeds of every setting, such as 1..10 (both ends included) or 3,5,8 [default: the file's]
    #[arg(long, value_name = "FIRST..LAST")]
    seeds: Option<Parsed<Seeds>>,
    /// The folder for the results. The same command resumes it [default: results/FILE]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many runs go on at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Use this duration in place of the file's
    #[arg(long, value_name = "T")]
    duration: Option<Duration>,
    /// Change a key for all runs. May be repeated
    #[arg(long, value_name = "KEY.PATH=YAML")]
    set: Vec<Parsed<Override>>,
    /// Draw this field of the summary in the report, in place of the usual ones. May be repeated
    #[arg(long, value_name = "FIELD")]
    plot: Vec<String>,
    /// Add these fields to the tables, such as 'nodes.*.air_time_s'. May be repeated
    #[arg(long, value_name = "FIELD")]
    field: Vec<String>,
    /// Run the file's apps too, as `sim --apps` does
    #[arg(long)]
    apps: bool,
    /// Replace another sweep that the folder holds, and runs that another build has made
    #[arg(long)]
    force: bool,
    /// Do just the Ith of N parts, counted from 1. The last to finish writes the tables
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<Shard>,
    /// Submit the runs as a Slurm job array of at most so many tasks, and wait for them
    #[arg(long, value_name = "TASKS", num_args = 0..=1, require_equals = true, default_missing_value = "100")]
    slurm: Option<NonZeroUsize>,
    /// Pass an option to sbatch, such as --sbatch=--partition=long. May be repeated
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<OsString>,
}

/// A parsed argument with its original text, which is passed on to Slurm's tasks.
#[derive(Clone)]
struct Parsed<T> {
    value: T,
    text: String,
}

impl<T: FromStr> FromStr for Parsed<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        Ok(Self { value: text.parse()?, text: text.to_owned() })
    }
}

impl Arguments {
    fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| PathBuf::from("results").join(self.file.file_stem().unwrap_or_default()))
    }

    fn options(&self) -> SweepOptions {
        let duration = self.duration.map(|time| format!("duration={time}").parse().expect("this is well formed"));
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        SweepOptions {
            file: self.file.clone(),
            overrides: self.set.iter().map(|argument| argument.value.clone()).chain(duration).collect(),
            axes: self.vary.iter().map(|argument| argument.value.clone()).collect(),
            seeds: self.seeds.clone().map(|argument| argument.value),
            plot: self.plot.clone(),
            fields: self.field.clone(),
            jobs: self.jobs.filter(|_| self.slurm.is_none()).map_or(cores, usize::from),
            apps: self.apps,
        }
    }

    /// The command that does the same sweep on one machine.
    fn command(&self) -> std::io::Result<Vec<OsString>> {
        let mut words = vec![std::env::current_exe()?.into(), "sweep".into(), std::path::absolute(&self.file)?.into()];
        words.extend(["--out".into(), std::path::absolute(self.folder())?.into()]);
        let flags = (self.vary.iter().map(|axis| format!("--vary={}", axis.text)))
            .chain(self.seeds.iter().map(|seeds| format!("--seeds={}", seeds.text)))
            .chain(self.set.iter().map(|setting| format!("--set={}", setting.text)))
            .chain(self.duration.map(|time| format!("--duration={time}")))
            .chain(self.plot.iter().map(|field| format!("--plot={field}")))
            .chain(self.field.iter().map(|field| format!("--field={field}")))
            .chain(self.apps.then(|| "--apps".to_owned()));
        words.extend(flags.map(OsString::from));
        Ok(words)
    }
}

pub(crate) fn sweep(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    let mut plan = Plan::new(arguments.options(), registry)?;
    let kernel = arguments.apps.then(Kernel::find).transpose()?;
    // With Slurm, other machines start the guests.
    kernel.as_ref().filter(|_| arguments.slurm.is_none()).map(guest::check).transpose()?;
    let folder = arguments.folder();
    let _ownership = crate::ownership::OwnershipGuard::new(&folder, &Store::ENTRIES);
    let store = Store::open(&folder, &mut plan, arguments.force)?;
    for warning in plan.warnings.iter().take(MAX_SHOWN) {
        print_stderr(&format!("{warning}\n"));
    }
    if arguments.force {
        store.remove_runs_of_other_builds(&plan)?;
    }
    let foreign = store.runs_of_other_builds(&plan).len();
    let pending = store.pending(&plan, arguments.shard.unwrap_or(Shard::WHOLE));
    print_stderr(&format!("{}; {} to do", plan.summary(), pending.len()));

    let stop = interrupt_flag()?;
    let mut failures = match arguments.slurm {
        Some(tasks) if !pending.is_empty() => run_on_slurm(arguments, tasks.get(), &plan, &store, &pending, &stop)?,
        _ => run_locally(&plan, &store, &pending, kernel.as_ref(), &stop)?,
    };
    if stop.load(Ordering::Relaxed) {
        return Failure::fail_if_any(&["the sweep was interrupted; the same command resumes it".to_owned()]);
    }
    let results = Results::load(&plan, &store);
    if arguments.shard.is_some() && results.missing() > 0 {
        print_stderr(&format!("{} runs are yet to come; the last shard writes the tables", results.missing()));
        return Failure::fail_if_any(&failures);
    }
    results.write(&store)?;
    crate::print(&results.table())?;
    print_stderr(&format!("\nThe report is {}", folder.join("report.html").display()));
    if foreign > 0 {
        print_stderr(&format!(
            "warning: {foreign} of these runs were made by another build of this program, whose models may differ. Add \
             --force to do them again."
        ));
    }
    failures.extend(results.unmet.iter().take(MAX_SHOWN).cloned());
    if results.unmet.len() > MAX_SHOWN {
        failures.push(format!("and {} more; see runs.csv", results.unmet.len() - MAX_SHOWN));
    }
    Failure::fail_if_any(&failures)
}

fn show_progress(progress: &mut Progress, done: usize, total: usize) {
    progress.show(done as f64 / total as f64, || format!("{done} of {total} runs"));
}

/// The state that the jobs of a local sweep share.
struct LocalProgress {
    progress: Progress,
    done: usize,
    failed: usize,
    /// Those that runs with apps have given.
    warnings: HashSet<String>,
}

/// Does the pending runs on this machine, with their apps if there is a kernel. Returns a message if any of them failed.
fn run_locally(
    plan: &Plan,
    store: &Store,
    pending: &[usize],
    kernel: Option<&Kernel>,
    stop: &AtomicBool,
) -> Result<Vec<String>, Failure> {
    let state = Mutex::new(LocalProgress { progress: Progress::new(), done: 0, failed: 0, warnings: HashSet::new() });
    let lock_state = || state.lock().expect("showing progress does not panic");
    let warn = |warning: &str| {
        let mut state = lock_state();
        if state.warnings.len() < MAX_SHOWN && state.warnings.insert(warning.to_owned()) {
            state.progress.print_stderr(warning);
        }
    };
    let perform = |scenario: &Scenario, folder: &Path, should_stop: ShouldStop| match kernel {
        Some(kernel) => GuestRun { scenario, kernel, folder: Some(folder), record: false, print: &warn, should_stop }
            .run_for_sweep(),
        None => simulate_into(scenario, folder, should_stop),
    };
    airhop_experiment::run(plan, store, pending, stop, perform, |outcome| {
        let LocalProgress { progress, done, failed, .. } = &mut *lock_state();
        *done += 1;
        if let RunOutcome::Failed(message) = outcome {
            *failed += 1;
            progress.print_stderr(&format!("error: {message}"));
        }
        show_progress(progress, *done, pending.len());
    })?;
    let LocalProgress { done, failed, .. } = state.into_inner().expect("showing progress does not panic");
    Ok((failed > 0)
        .then(|| format!("{failed} of {done} runs failed; the same command tries them again"))
        .into_iter()
        .collect())
}

fn run_on_slurm(
    arguments: &Arguments,
    tasks: usize,
    plan: &Plan,
    store: &Store,
    pending: &[usize],
    stop: &AtomicBool,
) -> Result<Vec<String>, Failure> {
    let command =
        arguments.command().map_err(|error| Failure::system(format!("cannot tell where airhop is: {error}")))?;
    let submission = Submission {
        command,
        max_tasks: tasks,
        max_running: arguments.jobs.map(usize::from),
        sbatch_options: &arguments.sbatch,
    };
    let job = slurm::submit(plan, store, pending, &submission)?;
    print_stderr(&format!("Slurm has it as job {}", job.id));
    let mut progress = Progress::new();
    job.wait(plan, store, pending, stop, |done| show_progress(&mut progress, done, pending.len()))?;
    let missing = store.pending(plan, Shard::WHOLE).len();
    let logs = arguments.folder().join("slurm");
    let advice =
        "the same command tries them again. Every node must see airhop, the scenario and the folder at the same paths";
    Ok((missing > 0)
        .then(|| format!("{missing} runs did not come back: see {}; {advice}", logs.display()))
        .into_iter()
        .collect())
}
