//! `airhop sim`, which runs a scenario in virtual time.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use airhop_metrics::Summary;
use airhop_model::{Duration, Instant};
use airhop_scenario::{Scenario, Traffic};
use airhop_testbed::guest::Kernel;

use crate::args::{Input, Output};
use crate::guest_run::{Finished, GuestRun};
use crate::progress::{Progress, interrupt_flag};
use crate::results::ResultWriter;
use crate::sampler::Sampler;
use crate::{Failure, Registry, print_stderr};

pub(crate) fn sim(input: &Input, registry: &Registry, output: &Output, openmetrics: bool) -> Result<(), Failure> {
    let scenario = input.load(registry)?;
    if scenario.duration.is_none() {
        let file = input.file.display();
        return Err(Failure::input(format!(
            "{file} has no \"duration\", which `sim` needs: add one, or give --duration 60s"
        )));
    }
    let mut results = ResultWriter::new(output)?;
    let mut journal = results.begin(&scenario, false)?;
    note_skipped_apps(&scenario);

    let interrupted = interrupt_flag()?;
    let mut progress = Progress::new();
    let mut sampler = Sampler::new(&scenario, output.out.is_some(), openmetrics);
    let mut engine = sampler.simulate(journal.new_engine(&scenario), scenario.end(), |engine| {
        journal.sync(engine);
        show_progress(&mut progress, &scenario, engine.now());
        if interrupted.load(Ordering::Relaxed) || journal.error().is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    drop(progress);
    results.check_written(journal.finish(&mut engine, false))?;
    sampler.sample(&mut engine, true);
    results.write_history(sampler.timeline.as_ref(), sampler.history.as_ref())?;
    let summary = Summary::new(&scenario, &engine.snapshot(), None, engine.now() < scenario.end());
    Failure::fail_if_any(&results.finish(&scenario, &summary, engine.series(), engine.now())?)
}

pub(crate) fn sim_with_apps(
    input: &Input,
    registry: &Registry,
    output: &Output,
    openmetrics: bool,
    record: bool,
) -> Result<(), Failure> {
    let scenario = &input.load(registry)?;
    if scenario.duration.is_none() && !scenario.apps.iter().any(|app| app.wait) {
        return Err(Failure::input(format!(
            "{} would never end: add a \"duration\", give --duration 60s, or give an app \"wait: true\"",
            input.file.display()
        )));
    }
    let mut results = ResultWriter::new(output)?;
    let kernel = &Kernel::find()?;
    airhop_testbed::unpack_images(scenario, &|line| print_stderr(&format!("{line}\n")))?;
    let journal = results.begin(scenario, false)?;

    let interrupted = interrupt_flag()?;
    let progress = Mutex::new(Progress::new());
    let lock_progress = || progress.lock().expect("showing progress does not panic");
    let run = GuestRun {
        scenario,
        kernel,
        folder: output.out.as_deref(),
        record,
        print: &|line| lock_progress().print_stderr(line),
        should_stop: &|| interrupted.load(Ordering::Relaxed),
    };
    let mut sampler = Sampler::new(scenario, output.out.is_some(), openmetrics);
    let Finished { engine, summary, failures, fault, written } =
        run.run(journal, &mut sampler, |now| show_progress(&mut lock_progress(), scenario, now))?;
    drop(progress);
    let kept = results.write_history(sampler.timeline.as_ref(), sampler.history.as_ref());
    let unmet = results.finish(scenario, &summary, engine.series(), engine.now())?;
    kept?;
    results.check_written(written)?;
    // After a fault, what else has failed follows from it.
    Failure::fail_if_any(&fault.map_or([failures, unmet].concat(), |fault| vec![fault]))
}

fn show_progress(progress: &mut Progress, scenario: &Scenario, now: Instant) {
    let done = now.elapsed().as_secs_f64();
    match scenario.duration.map(Duration::as_secs_f64) {
        Some(total) => progress.show(done / total, || format!("simulated {done:.1} s of {total} s")),
        None => progress.show_open_ended(|| format!("simulated {done:.1} s; waiting for the awaited apps to end")),
    }
}

fn note_skipped_apps(scenario: &Scenario) {
    if !scenario.apps.is_empty() || scenario.flows.iter().any(|flow| matches!(flow.traffic, Traffic::Match(_))) {
        print_stderr(
            "note: `sim` starts no apps, so flows with \"match\" stay empty; `sim --apps` and `run` start them\n",
        );
    }
}
