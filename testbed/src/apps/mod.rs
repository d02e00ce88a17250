//! The scenario's apps: starting them on time, keeping their output, and ending them.

mod output;
mod working_folders;

use std::collections::VecDeque;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use airhop_metrics::{AppResults, HostSummary};
use airhop_scenario::{App, Scenario};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};

pub use output::AppOutput;
pub(crate) use output::Stream;
pub(crate) use working_folders::{WorkingFolders, lost_files_warning};

use crate::namespaces::single_user_advice;
use crate::network::Network;
use crate::reporter::lock;

/// How long apps have between SIGTERM and SIGKILL.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
/// Why an awaited app has failed if it was still running.
const UNFINISHED: &str = "had not ended when the run did";

#[derive(PartialEq)]
enum State {
    Waiting,
    /// The app is running in this process group.
    Running(Pid),
    Succeeded,
    Failed(String),
}

/// An awaited app that has failed.
#[derive(Deserialize, Serialize)]
pub(crate) struct AppFailure {
    /// Its index among the scenario's apps.
    app: usize,
    /// Words that follow its name.
    reason: String,
}

/// What a run's apps have come to.
pub struct AppsOutcome {
    /// Their part of the summary.
    pub results: AppResults,
    /// A message for each awaited app that failed.
    pub failures: Vec<String>,
}

impl AppsOutcome {
    pub(crate) fn new(scenario: &Scenario, output: &AppOutput, failed: &[AppFailure], host: HostSummary) -> Self {
        // What an app prints when it is ended early is no measurement: iperf3 then reports a rate of 0.
        let unfinished = failed.iter().filter(|failure| failure.reason == UNFINISHED);
        let unfinished: Vec<_> = unfinished.filter_map(|failure| Some(&scenario.apps.get(failure.app)?.name)).collect();
        let stdout = |app: &App| if unfinished.contains(&&app.name) { String::new() } else { output.stdout(app) };
        let failed = failed.iter().filter_map(|failure| Some((scenario.apps.get(failure.app)?, &failure.reason)));
        let (names, failures) =
            failed.map(|(app, reason)| (app.name.clone(), output.describe_failure(app, reason))).unzip();
        Self { results: AppResults::new(scenario, stdout, names, Some(host)), failures }
    }
}

pub(crate) struct Apps<'a> {
    scenario: &'a Scenario,
    network: &'a Arc<Network>,
    origin: Instant,
    states: Vec<State>,
    /// The apps that have not started, the earliest first.
    upcoming: VecDeque<usize>,
    exits: JoinSet<(usize, io::Result<ExitStatus>)>,
    pipes: JoinSet<()>,
    /// What is said once, when the first app fails.
    advice_on_failure: Option<String>,
}

impl<'a> Apps<'a> {
    pub(crate) fn new(network: &'a Arc<Network>, origin: std::time::Instant) -> Self {
        let scenario = &*network.scenario;
        let apps = &scenario.apps;
        let mut upcoming: Vec<_> = (0..apps.len()).filter(|&index| apps[index].start < scenario.end()).collect();
        upcoming.sort_by_key(|&index| apps[index].start);
        Self {
            scenario,
            network,
            origin: origin.into(),
            states: apps.iter().map(|_| State::Waiting).collect(),
            upcoming: upcoming.into(),
            exits: JoinSet::new(),
            pipes: JoinSet::new(),
            advice_on_failure: single_user_advice(),
        }
    }

    /// Waits until an app starts or ends. The future may be dropped and made again.
    pub(crate) async fn step(&mut self) {
        let next = self.upcoming.front().copied();
        let start = next.map_or(Duration::ZERO, |index| self.scenario.apps[index].start.elapsed().into());
        let (index, result) = tokio::select! {
            Some(Ok((index, status))) = self.exits.join_next() => (index, status.map(state_after_exit)),
            () = sleep_until(self.origin + start), if next.is_some() => {
                let Some(index) = self.upcoming.pop_front() else { return };
                (index, self.start(index))
            }
            else => std::future::pending().await,
        };
        self.states[index] = result.unwrap_or_else(|error| State::Failed(format!("could not run: {error}")));
        if let State::Failed(reason) = &self.states[index] {
            self.network.reporter.warn_of_failure(self.scenario, index, reason);
            if let Some(advice) = self.advice_on_failure.take() {
                self.network.reporter.warn(advice);
            }
        }
    }

    fn awaited(&self) -> impl Iterator<Item = (usize, &State)> {
        self.states.iter().enumerate().filter(|&(index, _)| self.scenario.apps[index].wait)
    }

    /// Returns whether there are awaited apps and all of them have ended.
    pub(crate) fn awaited_have_ended(&self) -> bool {
        self.awaited().next().is_some()
            && self.awaited().all(|(_, state)| matches!(state, State::Succeeded | State::Failed(_)))
    }

    fn start(&mut self, index: usize) -> io::Result<State> {
        let app = &self.scenario.apps[index];
        let open = |stream| self.network.reporter.open_stream(self.scenario, index, stream);
        let stdout = open(Stream::Stdout)?;
        let stderr = open(Stream::Stderr)?;
        let settings = self.network.node_namespaces(app.node)?.settings;
        // With a whole path, the child need not be a copy of this process, which is slow to make in a guest.
        let started = self.network.spawn(app.node, settings.start_folder(), "/bin/sh", |command| {
            command.arg0("sh").args(["-c", &app.run]).stdin(Stdio::null()).stdout(stdout).stderr(stderr)
        });
        let mut child = started.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound if settings.image.is_some() => {
                io::Error::other("its image has no /bin/sh that works")
            }
            _ => error,
        })?;
        if let (Some(out), Some(err)) = (child.stdout.take(), child.stderr.take()) {
            self.pipes.spawn(pass_output(self.network.clone(), index, Stream::Stdout, out));
            self.pipes.spawn(pass_output(self.network.clone(), index, Stream::Stderr, err));
        }
        let group = Pid::from_raw(child.id().expect("it has not been waited for").cast_signed());
        lock(&self.network.app_groups).insert(group, index);
        self.exits.spawn(async move { (index, child.wait().await) });
        Ok(State::Running(group))
    }

    /// Ends every process in the nodes, and says which awaited apps failed. After Ctrl-C, one that was still running
    /// has not failed.
    pub(crate) async fn finish(self, interrupted: bool) -> Vec<AppFailure> {
        let failures = self.awaited().filter_map(|(app, state)| match state {
            State::Failed(reason) => Some(AppFailure { app, reason: reason.clone() }),
            State::Waiting | State::Running(_) if !interrupted => {
                Some(AppFailure { app, reason: UNFINISHED.to_owned() })
            }
            _ => None,
        });
        let failures = failures.collect();
        for state in &self.states {
            if let State::Running(group) = *state {
                _ = killpg(group, Signal::SIGTERM);
            }
        }
        let has_members = |state: &State| matches!(*state, State::Running(group) if killpg(group, None).is_ok());
        let deadline = Instant::now() + GRACE_PERIOD;
        while self.states.iter().any(has_members) && Instant::now() < deadline {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        self.network.namespaces.kill_processes();
        _ = timeout(GRACE_PERIOD, async { (self.exits.join_all().await, self.pipes.join_all().await) }).await;
        if let Some(file) = self.network.working_folders.clean_up(self.network) {
            self.network.reporter.warn(lost_files_warning(&file));
        }
        failures
    }
}

fn state_after_exit(status: ExitStatus) -> State {
    match (status.code(), status.signal()) {
        (Some(0), _) => State::Succeeded,
        (Some(code), _) => State::Failed(format!("ended with status {code}")),
        (None, signal) => State::Failed(format!("was killed by signal {}", signal.unwrap_or_default())),
    }
}

async fn pass_output(network: Arc<Network>, app: usize, stream: Stream, mut pipe: impl AsyncRead + Unpin) {
    let mut buffer = Vec::with_capacity(1 << 16);
    loop {
        buffer.clear();
        _ = pipe.read_buf(&mut buffer).await;
        network.reporter.pass_output(&network.scenario, app, stream, &buffer);
        if buffer.is_empty() {
            return;
        }
    }
}
