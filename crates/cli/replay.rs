//! `airhop replay`, which repeats a recorded run in virtual time and checks that it gives the same state.

use std::fs;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::Ordering;

use airhop_engine::Engine;
use airhop_experiment::folder::{SCENARIO, SUMMARY};
use airhop_metrics::{Summary, human_time};
use airhop_model::Instant;
use airhop_record::{Entry, Reader};
use airhop_scenario::Scenario;
use serde_json::Value;

use crate::args::Output;
use crate::progress::interrupt_flag;
use crate::results::{RECORDING, ResultWriter, warn_of_flows};
use crate::sampler::Sampler;
use crate::{Failure, Registry, print_stderr};

/// An engine that has been given a recording's entries, and what they have shown.
pub(crate) struct Replay {
    pub(crate) engine: Engine,
    /// Whether the recorded run was interrupted. It is `None` until the end of the recording is reached.
    pub(crate) interrupted: Option<bool>,
    /// The time of the first recorded fingerprint that differs from the engine's.
    pub(crate) diverged_at: Option<Instant>,
}

pub(crate) fn replay(folder: &Path, registry: &Registry, output: &Output) -> Result<(), Failure> {
    let file = folder.join(RECORDING);
    if !file.exists() {
        return Err(Failure::input(format!(
            "there is no {}: `airhop run --record --out DIR` makes one",
            file.display()
        )));
    }
    if output.out.as_ref().is_some_and(|out| out.canonicalize().ok() == folder.canonicalize().ok()) {
        return Err(Failure::input("the results would replace the recording: choose another folder for --out"));
    }
    let unreadable = |error: io::Error| Failure::input(format!("cannot replay {}: {error}", file.display()));
    let scenario = Scenario::load(&folder.join(SCENARIO), &[], registry)?;
    let mut reader = Reader::open(&file, scenario.node_count()).map_err(unreadable)?;
    let mut results = ResultWriter::new(output)?;
    let mut journal = results.begin(&scenario, false)?;

    let stop = interrupt_flag()?;
    let mut sampler = Sampler::new(&scenario, output.out.is_some(), false);
    let replay = Replay::run(&mut reader, &scenario, journal.new_engine(&scenario), &mut sampler, |engine| {
        journal.sync(engine);
        if stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let Replay { mut engine, interrupted, diverged_at } = replay.map_err(unreadable)?;
    if interrupted.is_none() && !stop.load(Ordering::Relaxed) {
        let time = human_time(engine.now().elapsed().as_secs_f64());
        print_stderr(&format!("warning: the recording breaks off at {time}, so its run did not end in good order\n"));
    }
    results.check_written(journal.finish(&mut engine, false))?;
    sampler.sample(&mut engine, true);
    results.write_history(sampler.timeline.as_ref(), None)?;
    let snapshot = engine.snapshot();
    warn_of_flows(&scenario, &snapshot);
    let summary = Summary::new(&scenario, &snapshot, None, interrupted.unwrap_or(true)).replayed();
    let summary = with_recorded_apps(summary, folder);
    let mut failures = results.finish(&scenario, &summary, engine.series(), engine.now())?;
    failures.extend(diverged_at.map(|at| {
        format!(
            "by {} the replay differs from the run, so these are not its figures: either this build has other \
             models than the one that recorded it (airhop {}), or {SCENARIO} was changed",
            human_time(at.elapsed().as_secs_f64()),
            reader.version.escape_debug(),
        )
    }));
    Failure::fail_if_any(&failures)
}

/// A replay starts no apps, so what came from them is as the recorded run's summary has it.
fn with_recorded_apps(summary: Summary, folder: &Path) -> Summary {
    let stored = fs::read(folder.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let stored: Value = stored.unwrap_or_default();
    let in_virtual_time = stored["mode"] == "sim";
    summary.with_apps(serde_json::from_value(stored).unwrap_or_default(), in_virtual_time)
}

impl Replay {
    /// Replays to the end of the recording, to where it breaks off, or until `on_progress` breaks.
    pub(crate) fn run(
        reader: &mut Reader<impl Read>,
        scenario: &Scenario,
        engine: Engine,
        sampler: &mut Sampler,
        mut on_progress: impl FnMut(&mut Engine) -> ControlFlow<()>,
    ) -> io::Result<Self> {
        let mut replay = Self { engine, interrupted: None, diverged_at: None };
        while replay.interrupted.is_none()
            && let Some((at, entry)) = reader.next_entry()?
        {
            replay.engine = sampler.simulate(replay.engine, at, &mut on_progress);
            if replay.engine.now() < at {
                break;
            }
            replay.apply(scenario, entry)?;
        }
        Ok(replay)
    }

    fn apply(&mut self, scenario: &Scenario, entry: Entry) -> io::Result<()> {
        let engine = &mut self.engine;
        engine.advance_to(engine.now());
        while engine.poll_delivery().is_some() {}
        match entry {
            Entry::Packet(node, packet) => engine.inject(node, packet),
            Entry::Command(words) => {
                let command = scenario.command(&words.iter().map(String::as_str).collect::<Vec<_>>());
                let command = command.unwrap_or_else(|| Err("it is no change".to_owned()));
                engine.apply(
                    command.map_err(|why| io::Error::other(format!("it has the command {words:?}, but {why}")))?,
                );
            }
            Entry::Checkpoint(mark) if mark != engine.fingerprint() => _ = self.diverged_at.get_or_insert(engine.now()),
            Entry::Checkpoint(_) => {}
            Entry::End { interrupted } => self.interrupted = Some(interrupted),
        }
        Ok(())
    }
}
