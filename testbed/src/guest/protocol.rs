//! What a guest and its host tell each other. Both are the same executable, so none of this is a stable format.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use airhop_metrics::HostSummary;
use airhop_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::apps::{AppFailure, Stream};
use crate::image::{Images, UnpackedImage};
use crate::reporter::lock;

/// The host's request to end the run as Ctrl-C does.
pub(super) const STOP: u8 = b'S';
/// The host's request to name and kill the processes that are computing, and then to end the run.
pub(super) const BREAK_STALL: u8 = b'B';
/// The folder of the nodes' working folders, in the archive and in the result folder.
pub(super) const NODE_FOLDERS: &str = "nodes";

/// What a guest is to run. It comes as the guest's initial RAM disk.
#[derive(Deserialize, Serialize)]
pub(super) struct Job {
    pub(super) seed: u64,
    /// The resolved scenario.
    pub(super) scenario: String,
    /// The name and the text of each file that it refers to.
    pub(super) inputs: Vec<(String, String)>,
    /// The absolute path of the scenario's folder. Paths are `OsString`s here, since they need not be UTF-8.
    pub(super) scenario_folder: OsString,
    pub(super) result_folder: Option<OsString>,
    pub(super) environment: Vec<(OsString, OsString)>,
    pub(super) images: Vec<UnpackedImage>,
}

impl Job {
    pub(super) fn new(scenario: &Scenario, result_folder: Option<&Path>, images: &Images) -> io::Result<Self> {
        let real_path = |path: &Path| path.canonicalize().map(PathBuf::into_os_string);
        Ok(Self {
            seed: scenario.network.seed,
            scenario: scenario.to_yaml(),
            inputs: scenario.inputs().map(|(name, text)| (name.to_owned(), text.to_owned())).collect(),
            scenario_folder: real_path(&scenario.folder)?,
            result_folder: result_folder.map(real_path).transpose()?,
            environment: std::env::vars_os().collect(),
            images: images.unpacked.clone(),
        })
    }
}

/// A message from the guest, which is one line of JSON. `app` is an index among the scenario's apps.
#[derive(Deserialize, Serialize)]
pub(crate) enum Message {
    /// The network is built, and model time starts.
    Started(HostSummary),
    /// The guest's clock moves.
    Heartbeat,
    Warning(String),
    StreamOpened {
        app: usize,
        stream: Stream,
    },
    /// So many bytes follow the line.
    Output {
        app: usize,
        stream: Stream,
        length: usize,
    },
    AppFailed {
        app: usize,
        reason: String,
    },
    /// The answer to [`BREAK_STALL`], with words that name the processes if there are any.
    Busy(Option<String>),
    /// Why the scenario cannot be run.
    InvalidInput(String),
    /// Why else the run could not start, or why its results cannot be trusted.
    Error(String),
    /// The run is over. A tar archive of the files for the result folder follows, and nothing after that.
    Finished(Vec<AppFailure>),
}

impl Message {
    /// Returns `None` once the guest has gone.
    pub(super) fn read(source: &mut impl BufRead) -> Option<Self> {
        let mut line = Vec::new();
        source.read_until(b'\n', &mut line).ok()?;
        serde_json::from_slice(&line).ok()
    }

    fn to_line(&self) -> Vec<u8> {
        let mut line = serde_json::to_vec(self).expect("a message is plain data");
        line.push(b'\n');
        line
    }
}

/// The guest's end of the messages, which its threads share.
pub(crate) struct MessageWriter(Mutex<File>);

impl MessageWriter {
    pub(super) fn new(terminal: File) -> Self {
        Self(Mutex::new(terminal))
    }

    /// A write fails only if the host has gone, and the guest goes with it.
    pub(crate) fn send(&self, message: &Message, payload: &[u8]) {
        _ = lock(&self.0).write_all(&[&message.to_line(), payload].concat());
    }

    /// Sends the last message, and gives the terminal for the archive.
    pub(super) fn finish(&self, failures: Vec<AppFailure>) -> MutexGuard<'_, File> {
        let mut terminal = lock(&self.0);
        _ = terminal.write_all(&Message::Finished(failures).to_line());
        terminal
    }
}
