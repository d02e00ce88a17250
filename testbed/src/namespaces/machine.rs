//! What makes a node a machine of its own: its mounts, its processes, its IPC objects and its host name.
//!
//! These cost a process for each node, so a node gets them only once something is to run in it.

use std::ffi::OsStr;
use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use airhop_model::NodeId;
use airhop_scenario::{Scenario, Shared};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

use super::host_files::{RunFolders, Selection};
use super::init::Init;
use super::sandbox::{OwnNamespaces, Sandbox};
use super::{NodeNamespaces, Users, files, image_root};
use crate::image::Images;

const MAX_HOST_NAME_BYTES: usize = 64;

/// What all machines of a network are made from.
pub(crate) struct Blueprint {
    pub(crate) folders: RunFolders,
    images: Images,
    /// airhop's executable, the folder in which it was started, and the folders of `$PATH`.
    programs: Vec<PathBuf>,
    is_in_guest: bool,
}

impl Blueprint {
    pub(crate) fn new(folders: RunFolders, images: Images, is_in_guest: bool) -> Self {
        let own = [std::env::current_exe(), std::env::current_dir()].into_iter().flatten();
        let programs = own.chain(std::env::split_paths(&super::search_path())).collect();
        Self { folders, images, programs, is_in_guest }
    }
}

pub(super) struct Machine {
    pub(super) namespaces: NodeNamespaces,
    /// There is none if all nodes share one list of processes.
    pub(super) init: Option<Init>,
}

impl Machine {
    /// Takes the calling thread into the new namespaces.
    pub(super) fn create(
        node: NodeId,
        scenario: &Scenario,
        blueprint: &Blueprint,
        sandbox: &Sandbox,
        network: &Arc<OwnedFd>,
    ) -> io::Result<Self> {
        let name = scenario.node_name(node);
        let has_own = |part| !scenario.shared.contains(&part);
        let image = blueprint.images.of_node(scenario, node);

        // The thread is not in the node's /proc, so what it needs of its own is read first.
        let own = OwnNamespaces::open()?;
        let users = Users::current();
        files::detach_thread()?;
        setns(network, CloneFlags::CLONE_NEWNET)?;
        setns(&sandbox.mounts, CloneFlags::CLONE_NEWNS)?;
        let mut kinds = CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWUTS;
        kinds.set(CloneFlags::CLONE_NEWIPC, has_own(Shared::Ipc));
        kinds.set(CloneFlags::CLONE_NEWPID, has_own(Shared::Processes));
        unshare(kinds)?;
        nix::unistd::sethostname(&name[..name.floor_char_boundary(MAX_HOST_NAME_BYTES)])?;
        // So that /sys/class/net shows the node's interfaces. A container may forbid it, and few tools mind.
        _ = mount(Some("sysfs"), "/sys", Some("sysfs"), MsFlags::empty(), None::<&str>);
        files::enter(name)?;
        if has_own(Shared::Ipc) {
            // Most hosts have this view of the message queues, and nothing needs it.
            _ = mount(Some("mqueue"), "/dev/mqueue", Some("mqueue"), MsFlags::empty(), None::<&str>);
        }

        let init = has_own(Shared::Processes).then(Init::start).transpose()?;
        let image_files = image.map(|image| image_root::save_host_files(image, &blueprint.folders)).transpose()?;
        let own_folders = [(Shared::Ipc, "/dev/shm"), (Shared::Tmp, "/tmp")].into_iter();
        let own_folders = own_folders.filter(|&(part, _)| has_own(part)).map(|(_, folder)| Path::new(folder));
        cover_folders(own_folders, node, scenario, blueprint)?;
        image_files.map(|saved| image_root::enter(saved, users)).transpose()?;

        let namespaces = NodeNamespaces {
            user: sandbox.user.clone(),
            processes: if init.is_some() { own.get("pid_for_children")? } else { sandbox.processes.clone() },
            network: network.clone(),
            mounts: own.get("mnt")?,
            ipc: own.get("ipc")?,
            host_name: own.get("uts")?,
            image: image.map(|image| image.config.clone()),
        };
        Ok(Self { namespaces, init })
    }
}

/// Puts an empty file system on each folder, and keeps within it what the run needs of the host's.
fn cover_folders<'a>(
    folders: impl Iterator<Item = &'a Path>,
    node: NodeId,
    scenario: &Scenario,
    blueprint: &Blueprint,
) -> io::Result<()> {
    let folders: Vec<PathBuf> = folders.filter_map(|folder| folder.canonicalize().ok()).collect();
    let mut kept =
        Selection::new(|path: &Path| folders.iter().any(|folder| path.starts_with(folder) && path != folder));
    let RunFolders { scenario: scenario_folder, sockets, results, nodes } = &blueprint.folders;
    kept.add_scenario_folder(scenario_folder);
    for folder in [Some(sockets), results.as_ref(), nodes.as_ref()].into_iter().flatten() {
        kept.add_writable(folder);
    }
    for path in &blueprint.programs {
        kept.add_read_only(path);
    }
    for app in scenario.apps.iter().filter(|app| app.node == node) {
        kept.add_named_in(&app.run);
    }
    let saved = kept.save()?;
    for folder in &folders {
        // A tmpfs draws a random number for each file, so in a guest the result folder's path would change the apps' ports.
        let kind =
            if blueprint.is_in_guest && folder.file_name() == Some(OsStr::new("tmp")) { "ramfs" } else { "tmpfs" };
        mount(Some(kind), folder, Some(kind), MsFlags::MS_NOSUID | MsFlags::MS_NODEV, Some("mode=1777"))?;
    }
    saved.iter().try_for_each(|mount| mount.restore())
}
