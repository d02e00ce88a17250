//! A sweep's folder: its manifest, and one subfolder for each finished run.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{fs, io};

use airhop_metrics::Fields;
use airhop_scenario::Scenario;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::folder::{self, write_atomically};
use crate::plan::VERSION;
use crate::{Error, Plan, Shard};

const MANIFEST: &str = "sweep.json";
pub(crate) const PLOTS: &str = "plots";
const RUNS: &str = "runs";
/// Where a run's folder is until it is whole.
const UNFINISHED: &str = ".unfinished";
pub(crate) const TABLES: [&str; 3] = ["runs.csv", "summary.csv", "report.html"];

/// The file in a run's folder that says which program made it.
const BUILD: &str = "build.sha256";

/// The hash of this program. Its version does not tell two builds apart, such as one before and one after an edit of
/// someone's own protocol.
static THIS_BUILD: LazyLock<String> = LazyLock::new(|| {
    let program = fs::read("/proc/self/exe").unwrap_or_default();
    Sha256::digest(program).iter().map(|byte| format!("{byte:02x}")).chain(["\n".to_owned()]).collect()
});

/// Which sweep a folder holds.
#[derive(Deserialize, PartialEq, Serialize)]
struct Manifest {
    format: u32,
    version: String,
    varied: Vec<String>,
    runs: Vec<Entry>,
}

#[derive(Deserialize, PartialEq, Serialize)]
struct Entry {
    values: Vec<String>,
    seed: u64,
    folder: String,
    /// The release whose models have done the run, or are to do it. Release 1 did not write this.
    #[serde(default = "first_release")]
    release: u32,
}

/// The release that this build belongs to.
const RELEASE: u32 = 2;

fn first_release() -> u32 {
    1
}

impl Manifest {
    fn new(plan: &Plan) -> Self {
        let entry = |(index, run): (usize, &crate::plan::Run)| Entry {
            values: plan.labels(index / plan.seeds.len()),
            seed: plan.seeds[index % plan.seeds.len()],
            folder: run.name.clone(),
            release: if run.is_from_release_1 { first_release() } else { RELEASE },
        };
        let varied = plan.sweep.axes.iter().map(|axis| axis.key.clone()).collect();
        Self { format: 1, version: VERSION.to_owned(), varied, runs: plan.runs.iter().enumerate().map(entry).collect() }
    }
}

/// The folder that holds a sweep's results. Several processes may use it at once.
pub struct Store {
    pub(crate) folder: PathBuf,
}

fn ignore_not_found(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

impl Store {
    /// The names of the files and folders that a sweep creates in its folder.
    pub const ENTRIES: [&str; 6] = [MANIFEST, RUNS, PLOTS, TABLES[0], TABLES[1], TABLES[2]];

    /// Opens a folder that is new, or holds all or part of this sweep. With `force` it may hold another sweep, whose
    /// other runs are then removed. The plan takes over the runs that release 1 has left there, and gets a warning of them.
    pub fn open(folder: &Path, plan: &mut Plan, force: bool) -> Result<Self, Error> {
        let store = Self { folder: folder.to_owned() };
        let mut earlier = fs::read(folder.join(MANIFEST)).ok().map(|text| serde_json::from_slice::<Manifest>(&text));
        if let Some(Ok(earlier)) = &mut earlier
            && !plan.apps
        {
            store.adopt_runs_of_release_1(earlier, plan)?;
        }
        let manifest = Manifest::new(plan);
        let refuse = |reason: String| {
            Err(Error::Input(format!("{} {reason}: choose another folder, or add --force", folder.display())))
        };
        let wanted: HashSet<_> = manifest.runs.iter().map(|run| &run.folder).collect();
        let mut stale = Vec::new();
        match &earlier {
            Some(Ok(earlier)) if *earlier == manifest => return Ok(store),
            Some(Ok(earlier)) => {
                // Only a folder that is listed both there and in the manifest is ours to remove.
                let listed: HashSet<_> =
                    earlier.runs.iter().map(|run| &run.folder).filter(|name| !wanted.contains(name)).collect();
                let found = fs::read_dir(folder.join(RUNS)).into_iter().flatten().flatten();
                stale.extend(
                    found
                        .filter(|entry| listed.contains(&entry.file_name().to_string_lossy().into_owned()))
                        .map(|entry| entry.path()),
                );
                if !force && earlier.version != VERSION {
                    return refuse(format!("holds a sweep by airhop {}, and this is {VERSION}", earlier.version));
                } else if !force && !listed.is_empty() {
                    return refuse("holds a sweep with a scenario, values or seeds that have changed since, or that differs in --apps".to_owned());
                }
            }
            _ => {
                let mut ours = TABLES.into_iter().chain([MANIFEST, PLOTS, folder::SUMMARY]);
                // Another shard may have got ahead since the look above.
                if let Some(found) = ours.find(|name| folder.join(name).exists()).filter(|_| !force) {
                    return if earlier.is_none() && folder.join(MANIFEST).exists() {
                        Self::open(folder, plan, force)
                    } else {
                        refuse(format!("already holds {found}"))
                    };
                }
            }
        }
        let prepare = || {
            fs::create_dir_all(folder.join(RUNS))?;
            for name in TABLES {
                ignore_not_found(fs::remove_file(folder.join(name)))?;
            }
            store.clear_plots()?;
            for run in &stale {
                ignore_not_found(fs::remove_dir_all(run))?;
            }
            write_atomically(folder, MANIFEST, &(serde_json::to_string_pretty(&manifest)? + "\n"))
        };
        prepare().map_err(Error::writing(folder))?;
        Ok(store)
    }

    /// Gives the plan the finished runs of release 1, and strikes its unfinished ones from the `earlier` manifest.
    ///
    /// A run's name is a hash of its resolved scenario, which differs wherever a setting or a default is newer than that
    /// release. So these runs are known by their setting, their seed and the scenario in their folder.
    fn adopt_runs_of_release_1(&self, earlier: &mut Manifest, plan: &mut Plan) -> Result<(), Error> {
        earlier.runs.retain(|run| run.release != first_release() || self.read(&run.folder).is_some());
        let stored: HashMap<_, _> = earlier
            .runs
            .iter()
            .filter(|run| run.release == first_release())
            .map(|run| ((run.values.clone(), run.seed), &run.folder))
            .collect();
        let mut adopted = 0;
        for (index, Entry { values, seed, .. }) in Manifest::new(plan).runs.into_iter().enumerate() {
            if let Some(&name) = stored.get(&(values, seed))
                && let file = self.folder.join(RUNS).join(name).join(folder::SCENARIO)
                && let Ok(resolved) = Scenario::load(&file, &[], &plan.registry)
                && plan.scenario(index)?.resolved_in_release_1_to(&resolved)
            {
                plan.runs[index].name.clone_from(name);
                plan.runs[index].is_from_release_1 = true;
                adopted += 1;
            }
        }
        if adopted > 0 {
            let warning = format!(
                "warning: release 1 did {adopted} of these runs, and some of its models and figures have been corrected \
                 since. They are kept as they are: to do them again, choose another folder"
            );
            plan.warnings.shift_insert(0, warning);
        }
        Ok(())
    }

    pub(crate) fn clear_plots(&self) -> io::Result<()> {
        let files = fs::read_dir(self.folder.join(PLOTS)).into_iter().flatten().flatten().map(|entry| entry.path());
        for file in files.filter(|file| file.extension().is_some_and(|extension| extension == "svg")) {
            ignore_not_found(fs::remove_file(file))?;
        }
        Ok(())
    }

    /// A run's figures, if it is there and can be read.
    pub(crate) fn read(&self, name: &str) -> Option<Fields> {
        let text = fs::read(self.folder.join(RUNS).join(name).join(folder::SUMMARY)).ok()?;
        Some(serde_json::from_slice::<serde_json::Value>(&text).ok()?.into())
            .filter(|fields: &Fields| fields.0.contains_key("totals.sent"))
    }

    /// Returns the indices of the shard's runs that have no readable results yet.
    pub fn pending(&self, plan: &Plan, shard: Shard) -> Vec<usize> {
        (0..plan.runs.len()).filter(|&run| shard.contains(run) && self.read(&plan.runs[run].name).is_none()).collect()
    }

    /// Returns the folders of the finished runs that another build of the program has made. Those of release 1 have a
    /// warning of their own.
    pub fn runs_of_other_builds(&self, plan: &Plan) -> BTreeSet<PathBuf> {
        let finished = plan.runs.iter().filter(|run| !run.is_from_release_1 && self.has(&run.name));
        let folders = finished.map(|run| self.folder.join(RUNS).join(&run.name));
        folders
            .filter(|run| fs::read_to_string(run.join(BUILD)).ok().is_none_or(|build| build != *THIS_BUILD))
            .collect()
    }

    /// Removes those runs, so that they are done again.
    pub fn remove_runs_of_other_builds(&self, plan: &Plan) -> Result<(), Error> {
        let remove = |run: &PathBuf| ignore_not_found(fs::remove_dir_all(run));
        self.runs_of_other_builds(plan).iter().try_for_each(remove).map_err(Error::writing(&self.folder))
    }

    /// Returns whether a run has a summary, without reading it as [`pending`](Self::pending) does.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.folder.join(RUNS).join(name).join(folder::SUMMARY).exists()
    }

    /// `fill` writes a run's files. They then appear all at once.
    pub(crate) fn insert(&self, name: &str, fill: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
        let unfinished = self.folder.join(UNFINISHED);
        let destination = self.folder.join(RUNS).join(name);
        fs::create_dir_all(&unfinished)?;
        fs::create_dir_all(self.folder.join(RUNS))?;
        let draft = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o777)).tempdir_in(&unfinished);
        let result = draft.and_then(|draft| {
            fill(draft.path())?;
            fs::write(draft.path().join(BUILD), &*THIS_BUILD)?;
            if destination.is_dir() && self.read(name).is_none() {
                fs::remove_dir_all(&destination)?;
            }
            fs::rename(draft.path(), &destination)
        });
        // Another process may have done the same run meanwhile.
        result.or_else(|error| self.read(name).map(drop).ok_or(error))
    }

    /// Clears away what killed runs left. It is for when all runs are there.
    pub(crate) fn remove_unfinished(&self) {
        _ = fs::remove_dir_all(self.folder.join(UNFINISHED));
    }
}
