//! The result folder, and the printing of a summary.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;
use std::{fs, io};

use airhop_engine::{Snapshot, TimeSeries};
use airhop_experiment::folder::{self, REPORT, SCENARIO, SERIES, SUMMARY, TIMELINE};
use airhop_metrics::{Fields, History, Summary, Timeline, flow_warnings, series_csv, unmet_expectations};
use airhop_model::Instant;
use airhop_record::{Capture, Journal, Recorder};
use airhop_scenario::{INPUT_FOLDER, Scenario};

use crate::Failure;
use crate::args::Output;
use crate::ownership::OwnershipGuard;

pub(crate) const APPS: &str = "apps";
const NODES: &str = "nodes";
const PCAP: &str = "pcap";
pub(crate) const RECORDING: &str = "recording.bin";
const OPENMETRICS: &str = "metrics.om";
const ENTRIES: [&str; 11] =
    [SUMMARY, SCENARIO, SERIES, TIMELINE, REPORT, OPENMETRICS, RECORDING, APPS, NODES, PCAP, INPUT_FOLDER];

/// Writes one run's results to standard output and, with `--out`, to a result folder.
pub(crate) struct ResultWriter<'a> {
    output: &'a Output,
    ownership: Option<OwnershipGuard>,
}

impl<'a> ResultWriter<'a> {
    /// Refuses a folder that holds results, unless they may be replaced. Changes nothing.
    pub(crate) fn new(output: &'a Output) -> Result<Self, Failure> {
        if let Some(folder) = &output.out
            && let Some(found) = ENTRIES.iter().find(|name| folder.join(name).exists())
            && !output.force
        {
            let folder = folder.display();
            return Err(Failure::input(format!(
                "{folder} already holds {found}: choose another folder, or add --force"
            )));
        }
        Ok(Self { output, ownership: None })
    }

    /// Returns the folder for the apps' output and the one for the nodes' working folders.
    pub(crate) fn app_folders(&self) -> [Option<PathBuf>; 2] {
        [APPS, NODES].map(|name| self.output.out.as_ref().map(|folder| folder.join(name)))
    }

    /// Clears away earlier results and writes the scenario, so that a folder that cannot be written fails at once.
    pub(crate) fn begin(&mut self, scenario: &Scenario, record: bool) -> Result<Journal, Failure> {
        self.ownership = self.output.out.as_ref().map(|folder| OwnershipGuard::new(folder, &ENTRIES));
        let mut capture = None;
        let mut recorder = None;
        self.in_folder(|folder| {
            fs::create_dir_all(folder)?;
            clear(folder)?;
            folder::write_scenario(folder, scenario)?;
            capture = self.output.pcap.then(|| Capture::create(&folder.join(PCAP), scenario)).transpose()?;
            recorder = record.then(|| Recorder::create(&folder.join(RECORDING))).transpose()?;
            Ok(())
        })?;
        if let Some(ownership) = &self.ownership {
            ownership.apply();
        }
        Ok(Journal::new(capture, recorder))
    }

    /// Turns an error in writing the capture or the recording into a failure.
    pub(crate) fn check_written(&self, written: io::Result<()>) -> Result<(), Failure> {
        self.in_folder(|_| written)
    }

    /// Writes the timeline and the OpenMetrics history, whose timestamps are shifted so that they end now.
    pub(crate) fn write_history(&self, timeline: Option<&Timeline>, history: Option<&History>) -> Result<(), Failure> {
        self.in_folder(|folder| {
            if let Some(history) = history {
                let mut file = BufWriter::new(fs::File::create(folder.join(OPENMETRICS))?);
                history.write(&mut file, UNIX_EPOCH.elapsed().unwrap_or_default().as_secs())?;
                file.flush()?;
            }
            timeline.map_or(Ok(()), |timeline| folder::write_atomically(folder, TIMELINE, &timeline.to_json()))
        })
    }

    /// Writes and prints the summary. Returns a message for each expectation that it does not meet.
    pub(crate) fn finish(
        &self,
        scenario: &Scenario,
        summary: &Summary,
        series: &TimeSeries,
        end: Instant,
    ) -> Result<Vec<String>, Failure> {
        let json = || summary.to_json();
        let saved = self.in_folder(|folder| folder::write_results(folder, &json(), &series_csv(scenario, series, end)));
        crate::print(&if self.output.json { json() } else { summary.to_string() }).and(saved)?;
        if let missing @ 1.. = summary.unaccounted() {
            crate::print_stderr(&format!(
                "warning: {missing} packets were neither delivered, dropped nor in flight. The routers of {} must hand each \
                 packet back to their host, or list it in `Router::held`.",
                scenario.routing.name()
            ));
        }
        Ok(if scenario.expectations.is_empty() {
            Vec::new()
        } else {
            unmet_expectations(&scenario.expectations, &Fields::of(summary))
        })
    }

    fn in_folder(&self, write: impl FnOnce(&Path) -> io::Result<()>) -> Result<(), Failure> {
        let Some(folder) = &self.output.out else { return Ok(()) };
        write(folder).map_err(|error| Failure::system(format!("cannot write results to {}: {error}", folder.display())))
    }
}

/// Warns of the `match` flows that did not measure what their author can have meant.
pub(crate) fn warn_of_flows(scenario: &Scenario, snapshot: &Snapshot) {
    for warning in flow_warnings(scenario, snapshot) {
        crate::print_stderr(&format!("warning: {warning}\n"));
    }
}

/// Removes what an earlier run has made, and nothing else.
fn clear(folder: &Path) -> io::Result<()> {
    if folder.join(SCENARIO).exists() && folder.join(APPS).exists() && folder.join(NODES).exists() {
        fs::remove_dir_all(folder.join(NODES))?;
    }
    let files = |name, extension: &'static str| {
        let all = fs::read_dir(folder.join(name)).into_iter().flatten().flatten().map(|entry| entry.path());
        all.filter(move |file| file.extension().is_some_and(|found| found == extension))
    };
    let single = [SUMMARY, SERIES, TIMELINE, REPORT, OPENMETRICS, RECORDING]
        .map(|name| folder.join(name))
        .into_iter()
        .filter(|file| file.exists());
    for file in single.chain(files(APPS, "out")).chain(files(APPS, "err")).chain(files(PCAP, "pcapng")) {
        fs::remove_file(file)?;
    }
    Ok(())
}
