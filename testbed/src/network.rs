//! A running network, as its apps and its control socket reach it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use airhop_model::NodeId;
use airhop_scenario::Scenario;
use nix::unistd::Pid;
use tokio::process::{Child, Command};

use crate::apps::WorkingFolders;
use crate::control::{FOLDER_VARIABLE, NETWORK_VARIABLE};
use crate::namespaces::{Blueprint, Namespaces, NodeNamespaces};
use crate::pacer::EngineHandle;
use crate::reporter::Reporter;

pub(crate) struct Network {
    pub(crate) name: String,
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) blueprint: Blueprint,
    pub(crate) namespaces: Namespaces,
    pub(crate) engine: EngineHandle,
    pub(crate) reporter: Reporter,
    /// The index of the app that has started in each process group.
    pub(crate) app_groups: Mutex<HashMap<Pid, usize>>,
    pub(crate) working_folders: WorkingFolders,
}

impl Network {
    /// Lets a command find this network with `airhop ctl` and `airhop exec`.
    pub(crate) fn set_control_env<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env(FOLDER_VARIABLE, &self.blueprint.folders.sockets).env(NETWORK_VARIABLE, &self.name)
    }

    /// Sets the node up for processes, unless that has been done.
    pub(crate) fn node_namespaces(&self, node: NodeId) -> io::Result<NodeNamespaces> {
        let namespaces = self.namespaces.of_node(node, &self.scenario, &self.blueprint)?;
        self.working_folders.prepare(self, node)?;
        Ok(namespaces)
    }

    /// Starts a program in a node, after `prepare` has given it its arguments and streams. A process group of its own
    /// keeps Ctrl-C for airhop, which then ends it in good order.
    pub(crate) fn spawn(
        &self,
        node: NodeId,
        folder: &Path,
        program: impl AsRef<OsStr>,
        prepare: impl FnOnce(&mut Command) -> &mut Command,
    ) -> io::Result<Child> {
        let namespaces = self.node_namespaces(node)?;
        let mut command = namespaces.command(program, std::env::vars_os());
        self.set_control_env(prepare(&mut command));
        command.env("AIRHOP_SCENARIO_DIR", &self.blueprint.folders.scenario).process_group(0);
        namespaces.spawn(self.scenario.node_name(node), folder, &mut command)
    }
}
