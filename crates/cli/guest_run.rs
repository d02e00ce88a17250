//! One run with real apps in virtual time, for `airhop sim --apps` and for a sweep.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::path::Path;

use airhop_engine::Engine;
use airhop_experiment::folder::{TIMELINE, write_atomically, write_results};
use airhop_metrics::{Summary, flow_warnings, human_time, series_csv};
use airhop_model::Instant;
use airhop_record::{Journal, Reader};
use airhop_scenario::Scenario;
use airhop_testbed::Error;
use airhop_testbed::guest::{self, Kernel, Options};

use crate::replay::Replay;
use crate::results::{APPS, RECORDING};
use crate::sampler::Sampler;

pub(crate) struct GuestRun<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) kernel: &'a Kernel,
    /// The result folder, which exists.
    pub(crate) folder: Option<&'a Path>,
    /// Whether the folder gets the recording.
    pub(crate) record: bool,
    /// Prints a warning, or a line of an app's output.
    pub(crate) print: &'a (dyn Fn(&str) + Sync),
    pub(crate) should_stop: &'a (dyn Fn() -> bool + Sync),
}

pub(crate) struct Finished {
    pub(crate) engine: Engine,
    pub(crate) summary: Summary,
    /// A message for each awaited app that failed.
    pub(crate) failures: Vec<String>,
    /// Why the run broke off or cannot be trusted, if that is so.
    pub(crate) fault: Option<String>,
    /// The result of writing the capture, the recording and the apps' files.
    pub(crate) written: io::Result<()>,
}

/// Copies what is read into a file. A write that fails ends the copy, and not the reading.
struct Tee<'a> {
    source: &'a mut dyn Read,
    copy: &'a mut io::Result<Option<File>>,
}

impl Read for Tee<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        if let Ok(Some(file)) = self.copy
            && let Err(error) = file.write_all(&buffer[..length])
        {
            *self.copy = Err(error);
        }
        Ok(length)
    }
}

impl GuestRun<'_> {
    /// Runs the guest, and replays its recording as that comes. `on_progress` gets the model time.
    pub(crate) fn run(
        &self,
        mut journal: Journal,
        sampler: &mut Sampler,
        mut on_progress: impl FnMut(Instant),
    ) -> Result<Finished, Error> {
        let Self { scenario, kernel, folder, print, should_stop, .. } = *self;
        let app_folder = folder.map(|folder| folder.join(APPS));
        let options = Options { kernel, app_folder, result_folder: folder, print, should_stop };
        let mut copy = folder.filter(|_| self.record).map(|folder| File::create(folder.join(RECORDING))).transpose();
        let (replay, outcome) = guest::run(scenario, &options, |source| {
            let mut reader = Reader::new(Tee { source, copy: &mut copy }, scenario.node_count())?;
            Replay::run(&mut reader, scenario, journal.new_engine(scenario), sampler, |engine| {
                journal.sync(engine);
                on_progress(engine.now());
                ControlFlow::Continue(())
            })
        })?;
        let Replay { mut engine, interrupted, diverged_at } =
            replay.map_err(|error| Error::Guest(format!("cannot follow the guest's recording: {error}")))?;
        let written = journal.finish(&mut engine, false).and(copy.map(drop)).and(outcome.written);
        sampler.sample(&mut engine, true);

        let time = |instant: Instant| human_time(instant.elapsed().as_secs_f64());
        let divergence = diverged_at.map(|at| {
            format!(
                "by {} the guest's engine differs from the host's: is the routing protocol deterministic?",
                time(at)
            )
        });
        let fault = outcome.fault.map(|fault| format!("at {}, {fault}", time(engine.now()))).or(divergence);
        let snapshot = engine.snapshot();
        for warning in [flow_warnings(scenario, &snapshot), outcome.apps.results.warnings()].concat() {
            print(&format!("warning: {warning}"));
        }
        let is_cut_short = interrupted.unwrap_or(true) || fault.is_some();
        let summary = Summary::new(scenario, &snapshot, None, is_cut_short).with_apps(outcome.apps.results, true);
        Ok(Finished { engine, summary, failures: outcome.apps.failures, fault, written })
    }

    /// Does the run as a sweep wants it done, and writes its results. It keeps a timeline, since `airhop report` cannot
    /// make one by simulating again. A run in which an awaited app has failed is kept, and its summary says so.
    pub(crate) fn run_for_sweep(&self) -> io::Result<()> {
        let mut sampler = Sampler::new(self.scenario, true, false);
        let finished = self.run(Journal::new(None, None), &mut sampler, |_| ());
        if (self.should_stop)() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let Finished { engine, summary, fault, written, .. } = finished.map_err(io::Error::other)?;
        written?;
        if let Some(fault) = fault {
            return Err(io::Error::other(fault));
        }
        let (folder, timeline) = self.folder.zip(sampler.timeline).expect("a sweep's run has both");
        write_atomically(folder, TIMELINE, &timeline.to_json())?;
        write_results(folder, &summary.to_json(), &series_csv(self.scenario, engine.series(), engine.now()))
    }
}
