//! What makes a node a machine for real apps: its file system, the ports that it publishes, and what it shares.

use std::fmt;
use std::net::SocketAddr;
use std::ops::Range;
use std::path::PathBuf;

use airhop_model::NodeId;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, KeyPath};
use crate::{Scenario, ScenarioError};

/// Something that the nodes' apps have in common, and by which they can reach each other without the radio.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shared {
    /// The host's /tmp.
    Tmp,
    /// The host's /dev/shm, System V IPC and POSIX message queues.
    Ipc,
    /// One list of processes for all nodes.
    Processes,
}

/// The container image of one entry of `nodes`.
#[derive(Clone, Debug)]
pub struct Image {
    /// Its folder or archive, relative to the scenario's folder.
    pub path: PathBuf,
    /// The indices of the nodes that run in it.
    pub nodes: Range<usize>,
    /// The entry's key.
    pub(crate) entry: String,
}

/// The transport protocol of a published port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PortProtocol {
    /// Each connection to the host's port becomes one to the node's.
    Tcp,
    /// Each client's datagrams reach the node from a port of their own.
    Udp,
}

/// A node's port that can be reached from the host.
#[derive(Clone, Copy, Debug)]
pub struct PublishedPort {
    /// Where the host listens. Port 0 stands for any free one.
    pub host: SocketAddr,
    /// The node that it leads to.
    pub node: NodeId,
    /// The port within that node.
    pub port: u16,
    /// Whether it is for TCP or UDP.
    pub protocol: PortProtocol,
}

impl fmt::Display for PortProtocol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Tcp { "tcp" } else { "udp" })
    }
}

impl Scenario {
    /// Returns the members of the group that has this name, unless a node has it too.
    pub fn group_named(&self, name: &str) -> Option<impl Iterator<Item = NodeId> + use<>> {
        Some(self.groups.get(name)?.clone().map(|index| NodeId(index as u32)))
    }

    /// Builds an error that points at the line of an image. Reading a scenario does not open its images, since a
    /// result folder has no copy of them.
    pub fn image_error(&self, image: &Image, message: String) -> ScenarioError {
        let path = KeyPath::top("nodes").join(&image.entry).join("image");
        ScenarioError(self.origin.render(&[Diagnostic { path, ..Diagnostic::new(message) }]))
    }

    /// Says where a published port leads, such as `127.0.0.1:8080 to server:80/tcp`.
    pub fn describe_port(&self, published: &PublishedPort) -> String {
        let PublishedPort { host, node, port, protocol } = *published;
        format!("{host} to {}:{port}/{protocol}", self.node_name(node))
    }
}
