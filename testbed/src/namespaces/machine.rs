//! What makes a node a machine of its own: its mounts, its processes, its IPC objects and its host name.
//!
//! These cost a process for each node, so a node gets them only once something is to run in it.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use airhop_model::NodeId;
use airhop_scenario::{Scenario, Shared};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

use super::host_files::SavedMount;
use super::init::Init;
use super::sandbox::{OwnNamespaces, Sandbox};
use super::{Blueprint, NodeNamespaces, ProcessSettings, Users, files, image_root};

const MAX_HOST_NAME_BYTES: usize = 64;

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
        let image = blueprint.image_of(scenario, node);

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
            files::set_machine_id(name)?;
            // Most hosts have this view of the message queues, and nothing needs it.
            _ = mount(Some("mqueue"), "/dev/mqueue", Some("mqueue"), MsFlags::empty(), None::<&str>);
        }

        let mut init = has_own(Shared::Processes).then(|| Init::start(last_process_id(node))).transpose()?;
        match image {
            Some((image, kept)) => {
                let host_files = image_root::save_host_files(image, kept)?;
                cover_own_folders(blueprint, &[])?;
                init.as_mut().map(Init::wait_until_loaded).transpose()?;
                image_root::enter(host_files, users)?;
            }
            None => cover_own_folders(blueprint, &blueprint.kept_by(scenario, node).save()?)?,
        }

        let namespaces = NodeNamespaces {
            user: sandbox.user.clone(),
            processes: if init.is_some() { own.get("pid_for_children")? } else { sandbox.processes.clone() },
            network: network.clone(),
            mounts: own.get("mnt")?,
            ipc: own.get("ipc")?,
            host_name: own.get("uts")?,
            settings: ProcessSettings {
                working_folder: blueprint.folders.working_folder(name).into(),
                image: image.map(|(image, _)| image.config.clone()),
            },
        };
        Ok(Self { namespaces, init })
    }
}

/// Many programs seed their random numbers with the time and their process id. With the same ids, the nodes' daemons
/// would choose the same jitter, so each node's ids start elsewhere. The modulus is a prime below the lowest `pid_max`.
fn last_process_id(node: NodeId) -> u32 {
    100 + 100 * node.0 % 30_011
}

/// Puts an empty file system on each folder that is the node's own, and within it what is `kept` of the host's.
fn cover_own_folders(blueprint: &Blueprint, kept: &[SavedMount]) -> io::Result<()> {
    for &(ref folder, kind) in &blueprint.own_folders {
        mount(Some(kind), folder, Some(kind), MsFlags::MS_NOSUID | MsFlags::MS_NODEV, Some("mode=1777"))?;
    }
    kept.iter().try_for_each(SavedMount::restore)
}
