//! The namespaces of a network. None has a name: each is held by a descriptor, and goes when that is closed.
//!
//! Namespaces belong to threads, so each is made or entered on a thread that then ends. The threads that stay never
//! leave the host's namespaces.

mod files;
mod interface;
mod netlink;
mod privilege;
mod sandbox;
pub(crate) mod sysctl;
mod tun;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use airhop_model::NodeId;
use airhop_scenario::Scenario;
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

pub(crate) use interface::{Interface, QUEUE_LENGTH};
use sandbox::Sandbox;
pub(crate) use tun::check_access as check_device;

use crate::error::{Context, Error};

pub(crate) struct Namespaces {
    user: OwnedFd,
    sandbox: Sandbox,
    networks: Vec<OwnedFd>,
    /// How the host keeps the nodes from being as the scenario says.
    pub(crate) warnings: BTreeSet<String>,
}

impl Namespaces {
    pub(crate) fn build(scenario: &Scenario) -> Result<(Self, Vec<Interface>), Error> {
        tun::check_access()?;
        privilege::raise_descriptor_limit(scenario)?;
        privilege::acquire()?;
        let user = File::open("/proc/self/ns/user").context("open /proc/self/ns/user")?.into();
        let mut warnings: BTreeSet<_> = sysctl::neighbour_table_warning(scenario).into_iter().collect();
        let nodes = on_new_thread(|| {
            let node = |node: NodeId| {
                unshare(CloneFlags::CLONE_NEWNET).context("make a network namespace").map_err(privilege::add_hint)?;
                let namespace = File::open("/proc/thread-self/ns/net").context("open a network namespace")?;
                Ok((OwnedFd::from(namespace), Interface::create(node, scenario, &mut warnings)?))
            };
            scenario.nodes().map(node).collect::<Result<(Vec<_>, Vec<_>), Error>>()
        });
        let (networks, interfaces) = nodes?;
        let sandbox = on_new_thread(|| Sandbox::create(scenario))?;
        Ok((Self { user, sandbox, networks, warnings }, interfaces))
    }

    pub(crate) fn node_namespaces(&self, node: NodeId) -> NodeNamespaces<'_> {
        NodeNamespaces {
            user: self.user.as_fd(),
            processes: self.sandbox.processes.as_fd(),
            mounts: self.sandbox.mounts.as_fd(),
            network: self.networks[node.index()].as_fd(),
        }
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
        self.sandbox.kill();
    }
}

/// The namespaces that a process must enter to be inside one node.
#[derive(Clone, Copy)]
pub(crate) struct NodeNamespaces<'a> {
    pub(crate) user: BorrowedFd<'a>,
    pub(crate) processes: BorrowedFd<'a>,
    pub(crate) mounts: BorrowedFd<'a>,
    pub(crate) network: BorrowedFd<'a>,
}

impl NodeNamespaces<'_> {
    /// Starts a command inside the node, in `folder`. The caller is in the user namespace already.
    pub(crate) fn spawn(
        self,
        host_name: &str,
        folder: &Path,
        command: &mut tokio::process::Command,
    ) -> io::Result<tokio::process::Child> {
        let folder = std::path::absolute(folder)?;
        let runtime = tokio::runtime::Handle::current();
        on_new_thread(|| {
            unshare(CloneFlags::CLONE_FS)?;
            setns(self.network, CloneFlags::CLONE_NEWNET)?;
            setns(self.mounts, CloneFlags::CLONE_NEWNS)?;
            setns(self.processes, CloneFlags::CLONE_NEWPID)?;
            unshare(CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWUTS)?;
            nix::unistd::sethostname(&host_name[..host_name.floor_char_boundary(64)])?;
            // So that /sys/class/net shows the node's interfaces. A container may forbid it, and few tools mind.
            _ = mount(Some("sysfs"), "/sys", Some("sysfs"), MsFlags::empty(), None::<&str>);
            files::enter(host_name)?;
            std::env::set_current_dir(&folder).or_else(|error| {
                folder
                    .strip_prefix("/run")
                    .map_or(Err(error), |rest| std::env::set_current_dir(Path::new("/run/host").join(rest)))
            })?;
            // In a guest, airhop runs ahead of the apps.
            _ = crate::sys::withhold_priority_from_children();
            let _context = runtime.enter();
            command.env("AIRHOP_NODE", host_name).env("PATH", search_path()).env("PWD", &folder).spawn()
        })
    }
}

/// Whether namespaces can be made. The process must have one thread.
pub(crate) fn check_privilege() -> Result<(), Error> {
    privilege::acquire()?;
    on_new_thread(|| unshare(CloneFlags::CLONE_NEWNET)).context("make a network namespace").map_err(privilege::add_hint)
}

/// Inside a node everybody is root, and needs root's tools.
pub(crate) fn search_path() -> OsString {
    let mut path = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    path.push(":/usr/sbin:/sbin");
    path
}

fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
