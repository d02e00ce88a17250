//! Real apps: a network namespace and a TUN interface for each node, apps inside them, and the engine between them.
//!
//! A [`Testbed`] does that on this machine, paced by the wall clock. The [`guest`] module does the same inside a
//! User-mode Linux guest, whose clock is virtual.

mod apps;
mod cache;
mod commands;
mod control;
mod doctor;
mod error;
mod exec;
pub mod guest;
mod image;
mod namespaces;
mod network;
mod observer;
mod pacer;
mod ports;
mod reporter;
mod shell;
mod supervisor;
#[allow(unsafe_code)]
mod sys;

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use airhop_engine::{Snapshot, TimeSeries};
use airhop_metrics::{Frame, Timeline, Timing};
use airhop_record::Journal;
use airhop_scenario::{PublishedPort, Scenario};
use airhop_web::Server;

pub use apps::{AppOutput, AppsOutcome};
pub use doctor::{Requirement, check_requirements, missing_tools, missing_users};
use error::Context;
pub use error::Error;
pub use exec::exec;
use image::Images;
pub use image::{check_images, unpack_images};
use namespaces::{Blueprint, RunFolders};
use pacer::{FinalState, Pace, StopReason};
use ports::Ports;
use reporter::Reporter;
pub use shell::Shell;
use supervisor::{Ending, Settings, Supervisor};

/// A network whose namespaces and devices exist, and whose run has not started.
pub struct Testbed {
    supervisor: Supervisor,
    http: Server,
    ports: Ports,
    images: Images,
}

/// The settings of a real-time run that are not in the scenario.
pub struct Options {
    /// The result folder, which exists.
    pub result_folder: Option<PathBuf>,
    /// The folder for the apps' output. Without one, the output goes to standard error.
    pub app_folder: Option<PathBuf>,
    /// The folder for the nodes' working folders. Without one, they are in memory and are lost after the run.
    pub node_folders: Option<PathBuf>,
    /// Whether a shell reads standard input. The run then ends when the shell does, and not when its awaited apps do.
    pub shell: bool,
}

/// The results of a real-time run.
pub struct Outcome {
    /// The engine's counters at the end.
    pub snapshot: Snapshot,
    /// The time series of the run.
    pub series: TimeSeries,
    /// The frames and events for the report.
    pub timeline: Timeline,
    /// How closely the engine kept up with the wall clock.
    pub timing: Timing,
    /// Whether a signal ended the run.
    pub interrupted: bool,
    /// What the apps have come to.
    pub apps: AppsOutcome,
    /// The result of writing the capture and the recording.
    pub written: std::io::Result<()>,
}

impl Testbed {
    /// Builds the network. All of it hangs on descriptors, so it goes with the process however that ends.
    ///
    /// The process must have one thread, since it may have to enter a user namespace.
    pub fn build(scenario: Arc<Scenario>, listen: Option<SocketAddr>) -> Result<Self, Error> {
        let address_text = listen.map_or("loopback".to_owned(), |address| address.to_string());
        let http = Server::listen(listen).context(format!("listen on {address_text}"))?;
        check_images(&scenario)?;
        let ports = Ports::bind(&scenario)?;
        let supervisor = Supervisor::build(scenario)?;
        // Only now is the process in the user namespace whose users are to own the images' files.
        let images = Images::prepare(&supervisor.scenario, &print_stderr)?;
        Ok(Self { supervisor, http, ports, images })
    }

    /// Returns the published ports, each with the host's port that it really has.
    pub fn published_ports(&self) -> impl Iterator<Item = &PublishedPort> {
        self.ports.published()
    }

    /// Returns the name by which `airhop ctl` and `airhop exec` find this network.
    pub fn name(&self) -> &str {
        self.supervisor.socket.name()
    }

    /// Returns the URL of the metrics and that of the live view.
    pub fn urls(&self) -> [String; 2] {
        [self.http.metrics_url(), self.http.view_url()]
    }

    /// Runs to the end of the duration, or of the awaited apps, or to a signal. `ready` is called once a signal would
    /// end the run cleanly.
    pub fn run(self, options: &Options, journal: Journal, ready: impl FnOnce()) -> Result<Outcome, Error> {
        let scenario = self.supervisor.scenario.clone();
        let host = self.supervisor.host();
        let output = Arc::new(Mutex::new(AppOutput::new(options.app_folder.clone())));
        let Options { result_folder, node_folders, .. } = options;
        let folders = RunFolders::new(
            &scenario,
            self.supervisor.socket.folder(),
            result_folder.as_deref(),
            node_folders.as_deref(),
        )
        .context("find the run's folders")?;
        let settings = Settings {
            pace: Pace::RealTime,
            reporter: Reporter::Direct(output.clone()),
            http: Some(self.http),
            ports: self.ports,
            blueprint: Blueprint::new(&scenario, folders, self.images, false),
            shell: options.shell,
        };
        let Ending { state, mut timeline, failures } =
            runtime()?.block_on(self.supervisor.run(settings, journal, ready))?;
        let FinalState { stats: (snapshot, timing), series, log, stop, written } = state;
        timeline.add_events(&scenario, log);
        timeline.add_frame(snapshot.now, Frame::new(&scenario, &snapshot, Some(&timing)));
        let apps = AppsOutcome::new(&scenario, &reporter::lock(&output), &failures, host);
        let interrupted = stop == Some(StopReason::Interrupted);
        Ok(Outcome { snapshot, series, timeline, timing, interrupted, apps, written })
    }
}

fn runtime() -> Result<tokio::runtime::Runtime, Error> {
    tokio::runtime::Builder::new_current_thread().enable_all().build().context("start the runtime")
}

/// Waits for a thread, and passes its panic on.
fn join<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A line on standard error. A terminal that has gone away is no reason to end a run.
fn print_stderr(line: &str) {
    _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
