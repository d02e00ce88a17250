//! A scenario in which every name is resolved and every value checked.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use airhop_model::{Duration, FlowId, Instant, Memory, NodeId, Share};
use airhop_radio::{ChannelConfig, Network, Topology};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::read::{Inputs, Origin};
use crate::spec::Spec;
use crate::{Command, Expectation, Figure, Flow, Image, Multicast, PublishedPort, Shared};

/// The values of kernel settings by their names, such as `net.ipv4.ip_default_ttl`, in the order of the file.
pub type Sysctls = IndexMap<String, String>;

/// A checked scenario.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The name of the run, which by default is the file's name without its extension.
    pub name: String,
    /// The folder of the scenario's file.
    pub folder: PathBuf,
    /// The length of the run in model time, if the scenario limits it.
    pub duration: Option<Duration>,
    /// Statistics leave out what happens before this time.
    pub warmup: Instant,
    /// The step of the time series.
    pub sample: Duration,
    /// The QoS ratio that a call must reach to count as served.
    pub served: Share,
    /// The MTU of the nodes' interfaces, in bytes.
    pub mtu: u32,
    /// The nodes and their movement.
    pub network: Network,
    /// The channels, each with its MAC and the interfaces on it. A file makes one, on which every node has an interface.
    pub channels: Vec<ChannelConfig>,
    /// The routing protocol and its settings.
    pub routing: crate::Routing,
    /// Whether nodes relay multicast packets.
    pub multicast: Multicast,
    /// The idealisations in force, as the words of the summary's `assumes`.
    pub assumes: Vec<&'static str>,
    /// Each node's OLSR willingness from 0 to 7, if the file gives one, by node index.
    pub willingness: Vec<Option<u8>>,
    /// The stated settings of each node's kernel, by node index.
    pub sysctls: Vec<Arc<Sysctls>>,
    /// The container images in which nodes run their apps.
    pub images: Vec<Image>,
    /// The nodes' ports that can be reached from the host.
    pub published_ports: Vec<PublishedPort>,
    /// What the nodes' apps have in common.
    pub shared: Vec<Shared>,
    /// The indices of the members of each group that is not named like a node.
    pub groups: IndexMap<String, Range<usize>>,
    /// All flows, indexed by their `FlowId`.
    pub flows: Vec<Flow>,
    /// Whether any entry of `flows` makes calls, even if none arrived with this seed.
    pub has_calls: bool,
    /// The commands that are started inside nodes.
    pub apps: Vec<App>,
    /// The virtual machine in which `airhop sim --apps` runs them.
    pub guest: GuestConfig,
    /// The scheduled commands, in the order of the file.
    pub events: Vec<Event>,
    /// The conditions that the summary must meet.
    pub expectations: Vec<Expectation>,
    /// The limits on the number of Prometheus series.
    pub metrics: MetricLimits,
    /// Rendered warnings about settings that are valid but probably not intended.
    pub warnings: Vec<String>,
    pub(crate) inputs: Inputs,
    pub(crate) origin: Origin,
    pub(crate) spec: Spec,
}

impl Scenario {
    /// Returns the channel that the file's `radio`, `mac` and `links` describe.
    pub fn first_channel(&self) -> &ChannelConfig {
        &self.channels[0]
    }

    /// Returns what a routing protocol is told of that channel.
    pub fn channel_info(&self) -> airhop_routing::ChannelInfo {
        let ChannelConfig { mac, phy, .. } = self.first_channel();
        crate::resolve::routing::channel_info(mac, phy)
    }

    /// Builds the topology of the first channel at time zero, apart from any run.
    pub fn topology(&self) -> Topology {
        Topology::new(&self.network, &self.first_channel().phy)
    }

    /// Returns the number of nodes.
    pub fn node_count(&self) -> usize {
        self.network.nodes.len()
    }

    /// Iterates over the ids of all nodes in increasing order.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        NodeId::all(self.node_count())
    }

    /// Returns the name of a node. Panics if the id is not from this scenario.
    pub fn node_name(&self, node: NodeId) -> &str {
        &self.network.nodes[node.index()].name
    }

    /// Returns the flow that a reservation is for, and whether it is for that flow's TCP acknowledgements. The ids of
    /// those reservations follow the ids of all flows, in the same order.
    pub fn flow_of_session(&self, session: FlowId) -> (FlowId, bool) {
        match session.0.checked_sub(self.flows.len() as u32) {
            Some(flow) => (FlowId(flow), true),
            None => (session, false),
        }
    }

    /// Returns the time at which the run ends, or [`Instant::NEVER`] if it has no duration.
    pub fn end(&self) -> Instant {
        self.duration.map_or(Instant::NEVER, Instant::from)
    }
}

/// How many flows, nodes and links have metrics of their own.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MetricLimits {
    /// The maximum number of flows that have their own series.
    pub flows: usize,
    /// The maximum number of nodes that have their own series.
    pub nodes: usize,
    /// The maximum number of links that have their own series.
    pub links: usize,
}

impl Default for MetricLimits {
    fn default() -> Self {
        Self { flows: 200, nodes: 1000, links: 2000 }
    }
}

/// The limits of the guest, which is the virtual machine that runs apps in virtual time.
#[derive(Clone, Copy, Debug)]
pub struct GuestConfig {
    /// The memory that all nodes share.
    pub memory: Memory,
    /// For how long, on the wall clock, the guest may be busy without a pause.
    pub stall_timeout: Duration,
}

/// A shell command that is started inside a node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct App {
    /// The app's unique name, which also names its output files.
    pub name: String,
    /// The node in which the app runs.
    pub node: NodeId,
    /// The command line, which is passed to `sh -c`.
    pub run: String,
    /// When the app is started.
    pub start: Instant,
    /// Whether the run waits for the app to exit, and fails if the app fails.
    pub wait: bool,
    /// The numbers in its standard output that go into the summary.
    pub figures: Vec<Figure>,
}

/// A command that is scheduled for a given time.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// When the command is applied.
    pub time: Instant,
    /// The change to the network.
    pub command: Command,
}

/// Escapes a node's name for use as a file name. Different names stay different.
pub fn file_name(name: &str) -> String {
    let escaped = name.replace('%', "%25").replace('/', "%2F");
    escaped.strip_prefix('.').map_or(escaped.clone(), |rest| format!("%2E{rest}"))
}
