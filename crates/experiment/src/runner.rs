//! Runs simulations in virtual time on this machine.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use airhop_engine::Engine;
use airhop_metrics::{Summary, series_csv};
use airhop_model::Instant;
use airhop_scenario::Scenario;
use rayon::prelude::*;

use crate::plan::run_folder_name;
use crate::{Error, Plan, Store, folder};

/// The number of engine steps between two calls of the progress callback.
const STEPS_PER_CALLBACK: usize = 4096;

/// Advances the engine to `end` in virtual time. It calls `on_progress` every few thousand steps, and stops early if
/// that breaks.
pub fn simulate(
    mut engine: Engine,
    end: Instant,
    mut on_progress: impl FnMut(&mut Engine) -> ControlFlow<()>,
) -> Engine {
    while engine.now() < end && on_progress(&mut engine).is_continue() {
        for _ in 0..STEPS_PER_CALLBACK {
            engine.advance_to(engine.deadline().min(end));
            if engine.now() == end {
                break;
            }
        }
    }
    engine
}

/// How one run of a sweep ended.
pub enum RunOutcome {
    /// The run's results are in the store.
    Done,
    /// The run failed, with a message that names it.
    Failed(String),
}

/// Says whether a run is to be given up.
pub type ShouldStop<'a> = &'a (dyn Fn() -> bool + Sync);

/// Does one run of a sweep without its apps, and writes its results into a folder.
pub fn simulate_into(scenario: &Scenario, folder: &Path, should_stop: ShouldStop) -> io::Result<()> {
    let mut engine = simulate(Engine::new(scenario), scenario.end(), |_| {
        if should_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if engine.now() < scenario.end() {
        return Err(ErrorKind::Interrupted.into());
    }
    let summary = Summary::new(scenario, &engine.snapshot(), None, false).to_json();
    folder::write_results(folder, &summary, &series_csv(scenario, engine.series(), engine.now()))
}

/// Does the runs with these indices in parallel, and calls `on_finished` as each one ends. Setting `stop` ends all of
/// them, and so does a full disk.
///
/// `perform` does one run as [`simulate_into`] does. Its error has the kind `Interrupted` if it gave up when asked to,
/// and `Other` if the run itself failed.
pub fn run(
    plan: &Plan,
    store: &Store,
    runs: &[usize],
    stop: &AtomicBool,
    perform: impl Fn(&Scenario, &Path, ShouldStop) -> io::Result<()> + Sync,
    on_finished: impl Fn(RunOutcome) + Sync,
) -> Result<(), Error> {
    let disk_full = OnceLock::new();
    let should_stop = || stop.load(Ordering::Relaxed) || disk_full.get().is_some();
    let attempt = |index: usize| {
        let name = &plan.runs[index].name;
        let scenario = plan.scenario(index).map_err(|error| error.to_string())?;
        if run_folder_name(&scenario, plan.apps) != *name {
            return Err("a file that it names has changed since the sweep began".to_owned());
        }
        let stored = store.insert(name, |draft| {
            folder::write_scenario(draft, &scenario).and_then(|()| perform(&scenario, draft, &should_stop))
        });
        match stored {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(false),
            Err(error) if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
                _ = disk_full.set(error);
                Ok(false)
            }
            Err(error) if error.kind() == ErrorKind::Other => Err(error.to_string()),
            Err(error) => Err(format!("its results cannot be kept: {error}")),
        }
    };
    // Two settings may come to the same scenario.
    let mut seen = HashSet::new();
    let (distinct, duplicates): (Vec<usize>, Vec<_>) =
        runs.iter().partition(|&&index| seen.insert(&plan.runs[index].name));
    for _ in duplicates {
        on_finished(RunOutcome::Done);
    }
    crate::thread_pool(plan.jobs)?.install(|| {
        distinct.into_iter().take_while(|_| !should_stop()).par_bridge().for_each(|index| {
            let crashed = |_| Err("airhop met a fault of its own, shown above".to_owned());
            match panic::catch_unwind(AssertUnwindSafe(|| attempt(index))).unwrap_or_else(crashed) {
                Ok(true) => on_finished(RunOutcome::Done),
                Ok(false) => {}
                Err(reason) => {
                    on_finished(RunOutcome::Failed(format!("the run with {} failed: {reason}", plan.describe(index))))
                }
            }
        });
    });
    disk_full.into_inner().map(Error::writing(&store.folder)).map_or(Ok(()), Err)
}
