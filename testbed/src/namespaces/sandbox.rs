//! What the machines of all nodes start from: the user namespace, the mounts, and a PID namespace that they may share.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use airhop_scenario::Scenario;
use nix::fcntl::{OFlag, openat};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::stat::Mode;

use super::files;
use super::init::Init;
use crate::error::{Context, Error};

pub(super) struct Sandbox {
    pub(super) user: Arc<OwnedFd>,
    pub(super) processes: Arc<OwnedFd>,
    pub(super) mounts: Arc<OwnedFd>,
    /// The file system that holds each node's /run.
    pub(super) run: OwnedFd,
    pub(super) init: Init,
}

impl Sandbox {
    /// Takes the calling thread into the new namespaces.
    pub(super) fn create(scenario: &Scenario) -> Result<Self, Error> {
        let own = OwnNamespaces::open().context("open /proc/thread-self/ns")?;
        files::detach_thread()
            .and_then(|()| unshare(CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWPID))
            .and_then(|()| mount(None::<&str>, "/", None::<&str>, MsFlags::MS_REC | MsFlags::MS_SLAVE, None::<&str>))
            .context("make the mount and PID namespaces")
            .map_err(super::privilege::add_hint)?;
        let run = files::mount_shared(scenario).context("give the nodes their own /etc/hosts and /run")?;
        let init = Init::start(1).context("start the first process of the PID namespace")?;
        let open = |name| own.get(name).context("open a namespace");
        Ok(Self { user: open("user")?, processes: open("pid_for_children")?, mounts: open("mnt")?, run, init })
    }
}

/// The calling thread's namespaces. They stay within reach after /proc has become that of another PID namespace.
pub(super) struct OwnNamespaces(File);

impl OwnNamespaces {
    pub(super) fn open() -> io::Result<Self> {
        File::open("/proc/thread-self/ns").map(Self)
    }

    /// The namespace of this kind that the thread is in now.
    pub(super) fn get(&self, kind: &str) -> io::Result<Arc<OwnedFd>> {
        Ok(Arc::new(openat(&self.0, kind, OFlag::O_RDONLY | OFlag::O_CLOEXEC, Mode::empty())?))
    }
}
