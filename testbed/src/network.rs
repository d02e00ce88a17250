//! A running network, as its apps and its control socket reach it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use airhop_model::NodeId;
use airhop_scenario::Scenario;
use tokio::process::{Child, Command};

use crate::control::{FOLDER_VARIABLE, NETWORK_VARIABLE};
use crate::namespaces::Namespaces;
use crate::pacer::EngineHandle;
use crate::reporter::Reporter;

pub(crate) struct Network {
    pub(crate) name: String,
    pub(crate) scenario: Arc<Scenario>,
    /// The absolute path of the scenario file's folder.
    pub(crate) scenario_folder: PathBuf,
    /// The absolute path of the control socket's folder.
    pub(crate) socket_folder: PathBuf,
    pub(crate) namespaces: Namespaces,
    pub(crate) engine: EngineHandle,
    pub(crate) reporter: Reporter,
}

impl Network {
    /// Lets a command find this network with `airhop ctl` and `airhop exec`.
    pub(crate) fn set_control_env<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env(FOLDER_VARIABLE, &self.socket_folder).env(NETWORK_VARIABLE, &self.name)
    }

    /// A process group of its own keeps Ctrl-C for airhop, which then ends it in good order.
    pub(crate) fn spawn(&self, node: NodeId, folder: &Path, command: &mut Command) -> io::Result<Child> {
        let command = self.set_control_env(command).env("AIRHOP_SCENARIO_DIR", &self.scenario_folder).process_group(0);
        self.namespaces.node_namespaces(node).spawn(self.scenario.node_name(node), folder, command)
    }
}
