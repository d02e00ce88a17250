//! A run from its start to its end. The engine has a thread of its own, and the calling thread serves the apps, the
//! control socket and HTTP.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use airhop_metrics::{HostSummary, Timeline};
use airhop_model::NodeId;
use airhop_record::Journal;
use airhop_scenario::Scenario;
use airhop_web::Server;
use tokio::process::{Child, Command};
use tokio::signal::unix::{SignalKind, signal};

use crate::apps::{AppFailure, Apps, WorkingFolders};
use crate::control::Socket;
use crate::error::{Context, Error};
use crate::namespaces::sysctl::{self, CONGESTION_CONTROL};
use crate::namespaces::{Blueprint, Interface, Namespaces};
use crate::network::Network;
use crate::observer::Observer;
use crate::pacer::{FinalState, Pace, Pacer, StopReason};
use crate::ports::Ports;
use crate::reporter::Reporter;

pub(crate) struct Supervisor {
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) socket: Socket,
    namespaces: Namespaces,
    interfaces: Vec<Interface>,
}

pub(crate) struct Settings {
    pub(crate) pace: Pace,
    pub(crate) reporter: Reporter,
    /// Without a server, no timeline is kept either.
    pub(crate) http: Option<Server>,
    pub(crate) ports: Ports,
    pub(crate) blueprint: Blueprint,
    pub(crate) shell: bool,
}

pub(crate) struct Ending {
    pub(crate) state: FinalState,
    /// It lacks the last frame, and the events since the one before.
    pub(crate) timeline: Timeline,
    pub(crate) failures: Vec<AppFailure>,
}

impl Supervisor {
    /// Builds the network. The process must have one thread, since it may have to enter a user namespace.
    pub(crate) fn build(scenario: Arc<Scenario>) -> Result<Self, Error> {
        let socket = Socket::claim(&scenario.name)?;
        let (namespaces, interfaces) = Namespaces::build(&scenario)?;
        Ok(Self { scenario, socket, namespaces, interfaces })
    }

    /// Describes the kernel as the nodes' apps find it.
    pub(crate) fn host(&self) -> HostSummary {
        let read = |node, name| self.namespaces.in_node(node, || sysctl::read(name)).unwrap_or_default();
        // Nodes that state the same have the same.
        let mut seen = HashSet::new();
        let stated = |node: NodeId| self.scenario.sysctls[node.index()].get(CONGESTION_CONTROL);
        let different = self.scenario.nodes().filter(|&node| seen.insert(stated(node)));
        let algorithms: BTreeSet<_> = different.map(|node| read(node, CONGESTION_CONTROL)).collect();
        let tcp_congestion = Vec::from_iter(algorithms).join(" ");
        HostSummary { kernel: read(NodeId(0), "kernel.osrelease"), tcp_congestion }
    }

    /// Runs to the end of the duration, or of the awaited apps, or to a signal. `ready` is called once a signal would
    /// end the run cleanly.
    pub(crate) async fn run(self, settings: Settings, journal: Journal, ready: impl FnOnce()) -> Result<Ending, Error> {
        let Self { scenario, socket, namespaces, interfaces } = self;
        let Settings { pace, reporter, http, ports, blueprint, shell: has_shell } = settings;
        namespaces.prepare_for_apps(&scenario, &blueprint)?;
        let listen = |kind| signal(kind).context("handle signals");
        let mut interrupt = listen(SignalKind::interrupt())?;
        let mut terminate = listen(SignalKind::terminate())?;
        let mut hang_up = listen(SignalKind::hangup())?;
        let _ignored_signals = has_shell.then(|| listen(SignalKind::quit())).transpose()?;
        for warning in &namespaces.warnings {
            reporter.warn(warning.clone());
        }
        ready();
        let mut pacer = Pacer::start(scenario.clone(), interfaces, journal, pace).await?;
        let network = Arc::new(Network {
            name: socket.name().to_owned(),
            scenario: scenario.clone(),
            blueprint,
            namespaces,
            engine: pacer.handle.clone(),
            reporter,
            app_groups: Mutex::default(),
            working_folders: WorkingFolders::default(),
        });
        let published_ports = ports.serve(&network).context("serve the published ports")?;
        let mut apps = Apps::new(&network, pacer.origin);
        let mut shell = has_shell.then(|| start_shell(&network)).transpose().context("start the shell")?;

        let observer = Arc::new(Observer::new(network.clone()));
        let origin = pacer.origin;
        {
            let is_observed = http.is_some();
            let mut servers = std::pin::pin!(async {
                tokio::select! {
                    Some(result) = async { Some(http?.serve(observer.clone()).await) } => result.context("serve HTTP"),
                    Some(()) = observer.record_timeline(origin), if is_observed => Ok(()),
                    result = socket.serve(&network) => result.context("serve the control socket"),
                }
            });
            loop {
                // Under a shell, Ctrl-C is for the command that runs.
                let signalled = async {
                    tokio::select! {
                        _ = interrupt.recv(), if !has_shell => {},
                        _ = terminate.recv() => {},
                        _ = hang_up.recv() => {},
                    }
                };
                tokio::select! {
                    warning = pacer.warnings.recv() => match warning {
                        Some(warning) => network.reporter.warn(warning),
                        None => break,
                    },
                    () = signalled => pacer.handle.stop(StopReason::Interrupted),
                    Some(_) = async { Some(shell.as_mut()?.wait().await) } => {
                        shell = None;
                        pacer.handle.stop(StopReason::Exit);
                    }
                    () = apps.step() => if scenario.duration.is_none() && !has_shell && apps.awaited_have_ended() {
                        pacer.handle.stop(StopReason::WhenQuiet);
                    },
                    result = &mut servers => result?,
                }
            }
        }
        drop(socket);
        let state = pacer.finish()?;
        let failures = apps.finish(matches!(state.stop, Some(StopReason::Interrupted | StopReason::Exit))).await;
        published_ports.finish(&network).await;
        if let Some(shell) = &mut shell {
            // It has seen its connection close, and is giving the terminal back.
            _ = tokio::time::timeout(Duration::from_secs(2), shell.wait()).await;
        }
        Ok(Ending { state, timeline: observer.finish(), failures })
    }
}

/// The shell is a process of its own, so that a terminal which is being read holds nothing up.
fn start_shell(network: &Network) -> std::io::Result<Child> {
    network.set_control_env(Command::new("/proc/self/exe").arg0("airhop").arg("ctl")).kill_on_drop(true).spawn()
}
