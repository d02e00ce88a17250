//! `airhop report`, which writes one HTML page from a result folder.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use airhop_engine::Engine;
use airhop_experiment::folder::{REPORT, SCENARIO, SUMMARY, TIMELINE, write_atomically};
use airhop_metrics::{Summary, Timeline};
use airhop_scenario::Scenario;
use serde_json::{Value, json};

use crate::sampler::Sampler;
use crate::{Failure, Registry, print, print_stderr};

const NO_TIMELINE: &str = "This run kept no timeline and cannot be repeated, because its scenario or airhop's models have \
                           changed. The report has its stored summary, and the network at the start.";

pub(crate) fn report(folder: &Path, registry: &Registry) -> Result<(), Failure> {
    if !folder.join(SUMMARY).exists() {
        let what = if folder.join("runs.csv").exists() {
            "is a sweep's folder, which has its report: for one run's, name a folder in its runs/"
        } else {
            "holds no finished run: `airhop sim FILE --out DIR` and `airhop run FILE --out DIR` make one"
        };
        return Err(Failure::input(format!("{} {what}", folder.display())));
    }
    let summary = read_json(&folder.join(SUMMARY), 1, &["totals", "flows"])?;
    let mut data = json!({});
    data["timeline"] = if folder.join(TIMELINE).exists() || summary["mode"] != "sim" || summary.get("host").is_some() {
        read_json(&folder.join(TIMELINE), Timeline::FORMAT, &["network/nodes", "frames/0/scene", "events"])?
    } else {
        let (mut timeline, totals) = simulate_again(folder, registry)?;
        if totals != summary["totals"] {
            // This is the timeline of another run, of which only the start is sure to be the same.
            timeline["frames"] = json!([timeline["frames"][0]]);
            timeline["events"] = json!([]);
            data["note"] = NO_TIMELINE.into();
            print_stderr(&format!("warning: {}: {NO_TIMELINE}", folder.display()));
        }
        timeline
    };
    data["summary"] = summary;
    let page = airhop_web::report_page(&data.to_string());
    let file = folder.join(REPORT);
    write_atomically(folder, REPORT, &page)
        .map_err(|error| Failure::system(format!("cannot write {}: {error}", file.display())))?;
    print(&format!("{}\n", file.display()))
}

fn read_json(file: &Path, format: u64, required_paths: &[&str]) -> Result<Value, Failure> {
    let unreadable = |why: String| Failure::input(format!("cannot read {}: {why}", file.display()));
    let bytes = fs::read(file).map_err(|error| unreadable(error.to_string()))?;
    let value: Value = serde_json::from_slice(&bytes).map_err(|error| unreadable(error.to_string()))?;
    if let Some(later) = value["format"].as_u64().filter(|&found| found > format) {
        return Err(unreadable(format!("its format is {later}, which needs a later airhop")));
    }
    match ["format"].iter().chain(required_paths).find(|part| value.pointer(&format!("/{part}")).is_none()) {
        Some(part) => Err(unreadable(format!("it has no \"{part}\""))),
        None => Ok(value),
    }
}

/// Returns a run's timeline and totals. The runs of a sweep without apps keep no timeline, since few are ever looked at.
fn simulate_again(folder: &Path, registry: &Registry) -> Result<(Value, Value), Failure> {
    let scenario = Scenario::load(&folder.join(SCENARIO), &[], registry)?;
    let end = scenario.duration.ok_or_else(|| {
        Failure::input(format!("{} has no {TIMELINE}, and its {SCENARIO} has no duration", folder.display()))
    })?;
    let mut sampler = Sampler::new(&scenario, true, false);
    let mut engine = sampler.simulate(Engine::new(&scenario), end.into(), |_| ControlFlow::Continue(()));
    sampler.sample(&mut engine, true);
    let totals = json!(Summary::new(&scenario, &engine.snapshot(), None, false))["totals"].take();
    let timeline = sampler.timeline.expect("the sampler was asked for a timeline");
    Ok((serde_json::from_str(&timeline.to_json()).map_err(Failure::system)?, totals))
}
