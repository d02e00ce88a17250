//! `airhop run`, which runs a scenario in real time with real apps.

use std::net::SocketAddr;
use std::sync::Arc;

use airhop_metrics::Summary;
use airhop_testbed::{Options, Testbed};

use crate::args::{Input, Output};
use crate::results::{ResultWriter, warn_of_flows};
use crate::{Failure, Registry, describe, print_stderr};

pub(crate) fn run(
    input: &Input,
    registry: &Registry,
    output: &Output,
    listen: Option<SocketAddr>,
    shell: bool,
    record: bool,
) -> Result<(), Failure> {
    let scenario = Arc::new(input.load(registry)?);
    let mut results = ResultWriter::new(output)?;
    let testbed = Testbed::build(scenario.clone(), listen)?;
    let journal = results.begin(&scenario, record)?;

    let ending = match scenario.duration {
        Some(duration) => format!("for {duration}"),
        None if shell => "until `exit`".to_owned(),
        None if scenario.apps.iter().any(|app| app.wait) => "until the awaited apps end".to_owned(),
        None => "until Ctrl-C".to_owned(),
    };
    let hint = if shell {
        "`help` lists the commands"
    } else {
        "reach it with `airhop ctl` and `airhop exec NODE -- COMMAND`"
    };
    let [metrics, view] = testbed.urls();
    let ports = describe::published_ports(&scenario, testbed.published_ports());
    let banner = format!(
        "{}\n{ports}metrics: {metrics}\nlive view: {view}\nnetwork \"{}\" runs {ending}; {hint}\n",
        describe::brief(&scenario),
        testbed.name(),
    );
    let [app_folder, node_folders] = results.app_folders();
    let options = Options { result_folder: output.out.clone(), app_folder, node_folders, shell };
    let outcome = testbed.run(&options, journal, || print_stderr(&banner))?;

    print_stderr(
        &outcome
            .timing
            .distrust_reason()
            .map(|why| format!("\nwarning: the timing cannot be trusted: {why}\n"))
            .unwrap_or_default(),
    );
    warn_of_flows(&scenario, &outcome.snapshot);
    for warning in outcome.apps.results.warnings() {
        print_stderr(&format!("warning: {warning}\n"));
    }
    let summary = Summary::new(&scenario, &outcome.snapshot, Some(&outcome.timing), outcome.interrupted)
        .with_apps(outcome.apps.results, false);
    let kept = results.write_history(Some(&outcome.timeline), None);
    let unmet = results.finish(&scenario, &summary, &outcome.series, outcome.snapshot.now)?;
    kept?;
    results.check_written(outcome.written)?;
    Failure::fail_if_any(&[outcome.apps.failures, unmet].concat())
}
