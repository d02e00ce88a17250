//! The description of a network: its nodes, its channels, and the interfaces that join the two.

use airhop_model::{BitRate, Dbm, Duration, Instant, Metres, NodeId, Purpose, RandomStream, Share, Vector};

use crate::mobility::{Area, Mobility};
use crate::propagation::{self, PathLoss, RateSelection};
use crate::{MacConfig, ideal};

/// An interface's transmit power unless the scenario gives another: 100 mW.
pub const DEFAULT_TX_POWER: Dbm = Dbm(20.0);

/// The name of the channel that a scenario's `radio`, `mac` and `links` describe.
pub const DEFAULT_CHANNEL: &str = "air";

/// The nodes of a network, and how they move.
#[derive(Clone, Debug)]
pub struct Network {
    /// The seed of every random stream.
    pub seed: u64,
    /// The area in which the nodes move.
    pub area: Area,
    /// The nodes. A node's index here is its [`NodeId`].
    pub nodes: Vec<NodeConfig>,
}

/// A channel: who hears whom, and who may send when.
#[derive(Clone, Debug)]
pub struct ChannelConfig {
    /// The physical layer, with the interfaces that are on the channel.
    pub phy: PhyConfig,
    /// The MAC that each of those interfaces runs.
    pub mac: MacConfig,
}

/// The physical layer of a channel.
#[derive(Clone, Debug)]
pub struct PhyConfig {
    /// The channel's name. Its random streams are derived from this.
    pub name: String,
    /// The interfaces on the channel. A node has at most one.
    pub interfaces: Vec<InterfaceConfig>,
    /// What decides which interfaces have links, and at what rates.
    pub connectivity: Connectivity,
    /// Under `mac: ideal`, the delay, cost and bandwidth of links that state none of their own.
    pub ideal: Option<ideal::Config>,
}

/// One node's interface on one channel.
#[derive(Clone, Copy, Debug)]
pub struct InterfaceConfig {
    /// The node that it belongs to, and moves with.
    pub node: NodeId,
    /// Its transmit power.
    pub tx_power: Dbm,
}

/// One node.
#[derive(Clone, Debug)]
pub struct NodeConfig {
    /// The node's name in the scenario. Its random streams are derived from this.
    pub name: String,
    /// The label that an imported graph gives the node, if there is one.
    pub label: Option<String>,
    /// The position at the start.
    pub position: Vector,
    /// How the node moves from there.
    pub mobility: Mobility,
    /// How often the node's start has been drawn again in search of a connected network.
    pub placement_retries: u32,
}

impl NodeConfig {
    /// Describes a node that stands still.
    pub fn new(name: String, position: Vector) -> Self {
        Self { name, label: None, position, mobility: Mobility::Static, placement_retries: 0 }
    }

    /// Returns a random stream that decides where this node, or its group, is. Each placement retry gives another
    /// stream.
    pub fn stream(&self, seed: u64, purpose: Purpose, owner: &str) -> RandomStream {
        let first = RandomStream::new(seed, purpose, owner);
        if self.placement_retries == 0 { first } else { first.substream(&[self.placement_retries.into()]) }
    }
}

/// What decides which nodes have links, and at what rates.
#[derive(Clone, Debug)]
pub enum Connectivity {
    /// Each rate reaches a fixed distance. The list is never empty. The fastest rate comes first, and each reaches at
    /// least as far as the one before.
    Range(Vec<(BitRate, Metres)>),
    /// Only the listed pairs have links, wherever the nodes are.
    Links(Vec<Link>),
    /// Links follow from transmit power, path loss and noise.
    Propagation(propagation::Config),
}

/// A link that the scenario lists explicitly.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The two nodes that it joins.
    pub ends: [NodeId; 2],
    /// Whether it leads only from the first to the second. Otherwise it is the same in both directions.
    pub is_one_way: bool,
    /// The rate at which frames are sent over it.
    pub rate: BitRate,
    /// The one-way delay that is added after transmission. With `None`, [`PhyConfig::ideal`] gives it, or else it is
    /// zero.
    pub delay: Option<Duration>,
    /// Each packet's delay is drawn uniformly from so much below `delay` to so much above it.
    pub jitter: Duration,
    /// The probability that a packet is lost after the MAC has carried it. No retry makes up for that.
    pub loss: Share,
    /// The routing cost. With `None`, [`PhyConfig::ideal`] gives it, or else it is 1.
    pub cost: Option<f64>,
}

impl Link {
    /// Returns the sender and the receiver of each direction in which it works.
    pub fn directions(&self) -> impl Iterator<Item = [NodeId; 2]> + use<> {
        let [a, b] = self.ends;
        [[a, b], [b, a]].into_iter().take(if self.is_one_way { 1 } else { 2 })
    }
}

/// New values for some of a [`Link`]'s fields, during a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkChange {
    /// The rate of the frames that begin from now on.
    pub rate: Option<BitRate>,
    /// The one-way delay.
    pub delay: Option<Duration>,
    /// How far a packet's delay may differ from that.
    pub jitter: Option<Duration>,
    /// The probability that a packet is lost.
    pub loss: Option<Share>,
}

impl Network {
    /// Returns each node's random stream for one purpose, in the order of their ids.
    pub fn streams(&self, purpose: Purpose) -> impl Iterator<Item = RandomStream> {
        self.nodes.iter().map(move |node| RandomStream::new(self.seed, purpose, &node.name))
    }
}

impl PhyConfig {
    /// Returns a random stream that no other channel has.
    pub(crate) fn stream(&self, network: &Network, purpose: Purpose, owner: &str) -> RandomStream {
        if self.name == DEFAULT_CHANNEL {
            RandomStream::new(network.seed, purpose, owner)
        } else {
            // No name holds a line break.
            RandomStream::new(network.seed, purpose, &format!("{owner}\n{}", self.name))
        }
    }

    /// Returns such a stream for each node, in the order of their ids.
    pub(crate) fn streams(&self, network: &Network, purpose: Purpose) -> impl Iterator<Item = RandomStream> {
        network.nodes.iter().map(move |node| self.stream(network, purpose, &node.name))
    }

    /// Returns a random number for each node, which puts the nodes in an order that their ids have no part in.
    pub(crate) fn sort_keys(&self, network: &Network) -> Vec<u64> {
        self.streams(network, Purpose::Scheduling).map(|mut random| random.below(u64::MAX)).collect()
    }

    /// Returns each node's transmit power in milliwatts. It is zero for a node with no interface on this channel.
    pub(crate) fn tx_powers(&self, network: &Network) -> Vec<f64> {
        let mut powers = vec![0.0; network.nodes.len()];
        for interface in &self.interfaces {
            powers[interface.node.index()] = interface.tx_power.milliwatts().0;
        }
        powers
    }

    /// Returns how far the slowest rate reaches, if the connectivity is [`Connectivity::Range`].
    pub fn range(&self) -> Option<Metres> {
        if let Connectivity::Range(rates) = &self.connectivity { rates.last().map(|&(_, range)| range) } else { None }
    }

    /// Returns whether links may come and go by themselves, through movement or a path loss table.
    pub fn is_changing(&self, network: &Network) -> bool {
        match &self.connectivity {
            Connectivity::Links(_) => false,
            Connectivity::Propagation(propagation::Config { path_loss: PathLoss::Table(entries), .. }) => {
                entries.iter().any(|entry| entry.time > Instant::ZERO)
            }
            _ => network.nodes.iter().any(|node| node.mobility != Mobility::Static),
        }
    }
}

impl Connectivity {
    /// Returns every rate that a link can have, once each, with the slowest first.
    pub fn rates(&self) -> Vec<BitRate> {
        let mut rates = match self {
            Self::Range(rates)
            | Self::Propagation(propagation::Config { rates: RateSelection::Distance(rates), .. }) => {
                rates.iter().map(|&(rate, _)| rate).collect()
            }
            Self::Propagation(propagation::Config { rates: RateSelection::Snr { rates, .. }, .. }) => rates.clone(),
            Self::Links(links) => links.iter().map(|link| link.rate).collect(),
        };
        rates.sort_unstable();
        rates.dedup();
        rates
    }
}
