//! The namespaces of a network. None has a name: each is held by a descriptor, and goes when that is closed.
//!
//! Namespaces belong to threads, so each is made or entered on a thread that then ends. The threads that stay never
//! leave the host's namespaces.

mod blueprint;
mod entry;
mod files;
mod host_files;
mod image_root;
mod init;
mod interface;
mod machine;
mod netlink;
mod privilege;
mod sandbox;
pub(crate) mod sysctl;
mod tun;
mod users;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use airhop_model::NodeId;
use airhop_scenario::{App, Scenario};
use nix::sched::{CloneFlags, setns, unshare};

pub(crate) use blueprint::{Blueprint, RunFolders};
pub(crate) use entry::{NodeNamespaces, ProcessSettings, WORKING_FOLDER_VARIABLE};
pub(crate) use interface::{Interface, QUEUE_LENGTH};
use machine::Machine;
use sandbox::Sandbox;
pub(crate) use tun::check_access as check_device;
pub(crate) use users::{Users, single_user_advice};

use crate::error::{Context, Error};
use crate::join;
use crate::reporter::lock;

pub(crate) struct Namespaces {
    sandbox: Sandbox,
    networks: Vec<Arc<OwnedFd>>,
    /// Each node's, once something is to run in it.
    machines: Vec<Mutex<Option<Machine>>>,
    /// How the host keeps the nodes from being as the scenario says.
    pub(crate) warnings: BTreeSet<String>,
}

impl Namespaces {
    pub(crate) fn build(scenario: &Scenario) -> Result<(Self, Vec<Interface>), Error> {
        tun::check_access()?;
        privilege::raise_descriptor_limit(scenario)?;
        privilege::acquire()?;
        let mut warnings: BTreeSet<_> = sysctl::neighbour_table_warning(scenario).into_iter().collect();
        let nodes = on_new_thread(|| {
            let node = |node: NodeId| {
                unshare(CloneFlags::CLONE_NEWNET).context("make a network namespace").map_err(privilege::add_hint)?;
                let namespace = File::open("/proc/thread-self/ns/net").context("open a network namespace")?;
                Ok((Arc::new(OwnedFd::from(namespace)), Interface::create(node, scenario, &mut warnings)?))
            };
            scenario.nodes().map(node).collect::<Result<(Vec<_>, Vec<_>), Error>>()
        });
        let (networks, interfaces) = nodes?;
        let sandbox = on_new_thread(|| Sandbox::create(scenario))?;
        let machines = scenario.nodes().map(|_| Mutex::default()).collect();
        Ok((Self { sandbox, networks, machines, warnings }, interfaces))
    }

    /// Gives a node's namespaces, and makes those that it does not have yet.
    pub(crate) fn of_node(
        &self,
        node: NodeId,
        scenario: &Scenario,
        blueprint: &Blueprint,
    ) -> io::Result<NodeNamespaces> {
        let create = || Machine::create(node, scenario, blueprint, &self.sandbox, &self.networks[node.index()]);
        let machine = &mut *lock(&self.machines[node.index()]);
        let machine = match machine {
            Some(machine) => machine,
            None => machine.insert(on_new_thread(create)?),
        };
        Ok(machine.namespaces.clone())
    }

    /// Makes the namespaces of all nodes that have apps, on all cores. Once the clock runs, that would make the apps late.
    pub(crate) fn prepare_for_apps(&self, scenario: &Scenario, blueprint: &Blueprint) -> Result<(), Error> {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let prepare = |app: &App| {
            let action = format!("set up {} for its apps", scenario.node_name(app.node));
            self.of_node(app.node, scenario, blueprint).map(drop).context(action)
        };
        std::thread::scope(|scope| {
            let shares = scenario.apps.chunks(scenario.apps.len().div_ceil(cores).max(1));
            let threads: Vec<_> = shares.map(|apps| scope.spawn(|| apps.iter().try_for_each(prepare))).collect();
            threads.into_iter().try_for_each(join)
        })
    }

    /// The nodes in which something has run, by the [identity](NodeNamespaces::identity) of their namespaces.
    pub(crate) fn nodes_by_identity(&self) -> BTreeMap<u64, NodeId> {
        let machines = (0..).map(NodeId).zip(&self.machines);
        machines.filter_map(|(node, machine)| Some((lock(machine).as_ref()?.namespaces.identity()?, node))).collect()
    }

    /// Does something inside a node's network. A socket that is opened there stays there.
    pub(crate) fn in_node<T: Send>(&self, node: NodeId, work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
        on_new_thread(|| {
            setns(&self.networks[node.index()], CloneFlags::CLONE_NEWNET)?;
            work()
        })
    }

    /// The path by which this process reaches a node's /run.
    pub(crate) fn run_folder(&self, node: &str) -> PathBuf {
        Path::new("/proc/self/fd").join(self.sandbox.run.as_raw_fd().to_string()).join(files::run_folder(node))
    }

    /// Kills every process in every node.
    pub(crate) fn kill_processes(&self) {
        for machine in &self.machines {
            if let Some(Machine { init: Some(init), .. }) = &*lock(machine) {
                init.kill();
            }
        }
        self.sandbox.init.kill();
    }
}

/// Whether namespaces can be made. The process must have one thread.
pub(crate) fn check_privilege() -> Result<(), Error> {
    privilege::acquire()?;
    on_new_thread(|| unshare(CloneFlags::CLONE_NEWNET)).context("make a network namespace").map_err(privilege::add_hint)
}

/// The `$PATH` of a node without an image.
pub(crate) fn search_path() -> OsString {
    with_system_programs(std::env::var_os("PATH"))
}

/// Inside a node everybody is root, and needs root's tools.
fn with_system_programs(path: Option<OsString>) -> OsString {
    let mut path = path.unwrap_or_else(|| "/usr/bin:/bin".into());
    path.push(":/usr/sbin:/sbin");
    path
}

fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| join(scope.spawn(work)))
}
