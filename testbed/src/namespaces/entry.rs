//! Starts a process inside a node.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;

use nix::errno::Errno;
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::stat::{fstat, stat};
use serde::{Deserialize, Serialize};
use tokio::process::{Child, Command};

use super::{files, on_new_thread};
use crate::image::ImageConfig;

pub(crate) const WORKING_FOLDER_VARIABLE: &str = "AIRHOP_WORK_DIR";
/// What a process in an image has unless the image says otherwise, as under Docker.
const IMAGE_DEFAULTS: [(&str, &str); 2] =
    [("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"), ("HOME", "/root")];

/// The namespaces that a process must enter to be inside one node.
#[derive(Clone)]
pub(crate) struct NodeNamespaces {
    pub(super) user: Arc<OwnedFd>,
    pub(super) processes: Arc<OwnedFd>,
    pub(super) network: Arc<OwnedFd>,
    pub(super) mounts: Arc<OwnedFd>,
    pub(super) ipc: Arc<OwnedFd>,
    pub(super) host_name: Arc<OwnedFd>,
    pub(crate) settings: ProcessSettings,
}

/// How a node's processes start.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct ProcessSettings {
    /// A path, which need not be UTF-8.
    pub(super) working_folder: OsString,
    pub(crate) image: Option<ImageConfig>,
}

impl ProcessSettings {
    /// Where the node's apps start.
    pub(crate) fn start_folder(&self) -> &Path {
        let of_image = self.image.as_ref().and_then(|image| image.working_folder.as_deref());
        of_image.unwrap_or(Path::new(&self.working_folder))
    }
}

impl NodeNamespaces {
    pub(crate) const COUNT: usize = 6;

    pub(crate) fn descriptors(&self) -> [BorrowedFd<'_>; Self::COUNT] {
        [&self.user, &self.processes, &self.network, &self.mounts, &self.ipc, &self.host_name].map(AsFd::as_fd)
    }

    pub(crate) fn from_descriptors(descriptors: [OwnedFd; Self::COUNT], settings: ProcessSettings) -> Self {
        let [user, processes, network, mounts, ipc, host_name] = descriptors.map(Arc::new);
        Self { user, processes, network, mounts, ipc, host_name, settings }
    }

    /// The process must have one thread.
    pub(crate) fn enter_user_namespace(&self) -> nix::Result<()> {
        if is_current(&self.user, "user") { Ok(()) } else { setns(&self.user, CloneFlags::CLONE_NEWUSER) }
    }

    /// Whether the caller is in another node. Linux lets no process enter a PID namespace that is beside its own.
    pub(crate) fn is_out_of_reach(&self) -> bool {
        on_new_thread(|| setns(&self.processes, CloneFlags::CLONE_NEWPID)) == Err(Errno::EINVAL)
    }

    /// A command with the environment that it is to have in the node. Of the caller's, an image gets only the terminal's
    /// type and airhop's own variables.
    pub(crate) fn command(
        &self,
        program: impl AsRef<OsStr>,
        environment: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Command {
        let mut command = Command::new(program);
        command.env_clear();
        let environment: Vec<_> = environment.into_iter().collect();
        if let Some(image) = &self.settings.image {
            let is_kept = |name: &OsStr| name == "TERM" || name.as_encoded_bytes().starts_with(b"AIRHOP_");
            command.envs(IMAGE_DEFAULTS).envs(image.environment.iter().filter_map(|entry| entry.split_once('=')));
            command.envs(environment.into_iter().filter(|(name, _)| is_kept(name)));
        } else {
            let path = environment.iter().find(|(name, _)| name == "PATH").map(|(_, path)| path.clone());
            command.envs(environment).env("PATH", super::with_system_programs(path));
        }
        command
    }

    /// Starts a command inside the node, in `folder`. The caller is in the user namespace already.
    pub(crate) fn spawn(&self, node_name: &str, folder: &Path, command: &mut Command) -> io::Result<Child> {
        let folder = std::path::absolute(folder)?;
        let runtime = tokio::runtime::Handle::current();
        on_new_thread(|| {
            unshare(CloneFlags::CLONE_FS)?;
            // An ordinary user may not enter the host's IPC namespace, not even from within it.
            if !is_current(&self.ipc, "ipc") {
                setns(&self.ipc, CloneFlags::CLONE_NEWIPC)?;
            }
            setns(&self.network, CloneFlags::CLONE_NEWNET)?;
            setns(&self.host_name, CloneFlags::CLONE_NEWUTS)?;
            setns(&self.mounts, CloneFlags::CLONE_NEWNS)?;
            setns(&self.processes, CloneFlags::CLONE_NEWPID)?;
            let folder = self.enter_folder(&folder)?;
            // In a guest, airhop runs ahead of the apps.
            _ = crate::sys::withhold_priority_from_children();
            let _context = runtime.enter();
            command.env("AIRHOP_NODE", node_name).env(WORKING_FOLDER_VARIABLE, &self.settings.working_folder);
            command.env("PWD", folder).spawn()
        })
    }

    /// Makes `folder` the current one, or that of the node's apps if its image has no such folder. Returns the one it took.
    fn enter_folder<'a>(&'a self, folder: &'a Path) -> io::Result<&'a Path> {
        let entered =
            std::env::set_current_dir(folder).or_else(|_| std::env::set_current_dir(files::path_in_node(folder)));
        match (entered, &self.settings.image) {
            (Ok(()), _) => Ok(folder),
            (Err(_), Some(_)) => {
                let own = self.settings.start_folder();
                std::fs::create_dir_all(own).and_then(|()| std::env::set_current_dir(own)).map(|()| own)
            }
            (Err(error), None) => Err(io::Error::other(format!("it cannot enter {}: {error}", folder.display()))),
        }
    }

    /// A number that all processes of the node have as the inode of their /proc/PID/ns/uts.
    pub(crate) fn identity(&self) -> Option<u64> {
        fstat(&self.host_name).ok().map(|found| found.st_ino)
    }
}

fn is_current(namespace: &OwnedFd, kind: &str) -> bool {
    let current = stat(format!("/proc/thread-self/ns/{kind}").as_str());
    fstat(namespace).map(|found| found.st_ino) == current.map(|found| found.st_ino)
}
