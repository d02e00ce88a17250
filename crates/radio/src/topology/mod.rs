//! The topology: which interfaces of one channel hear each other, and at what rate, as time passes.

mod grid;
mod interference;
mod link_changes;
mod link_metrics;
mod link_model;
#[cfg(test)]
mod tests;

use airhop_model::{BitRate, Instant, Metres, Milliwatts, NodeId, Speed, Vector};
use pathfinding::directed::bfs::bfs_reach;
use rustc_hash::{FxHashMap, FxHashSet};

use grid::Grid;
pub(crate) use interference::{InterferenceCache, Reuse};
pub(crate) use link_changes::Impairments;
use link_model::LinkModel;

use crate::propagation::Endpoint;
use crate::{Link, LinkChange, Network, Nodes, PhyConfig};

/// A path over which a signal arrives, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SignalPath {
    /// The node at the other end.
    pub node: NodeId,
    /// The link's rate. It is `None` if the signal is too weak for a link, and only interferes.
    pub rate: Option<BitRate>,
    /// The mean received power, before fading.
    pub power: Milliwatts,
}

/// The true links of one channel.
///
/// The times that it is asked about must never decrease. Asking changes no later answer.
pub struct Topology {
    nodes: Nodes,
    /// The state of each node's interface on this channel.
    interfaces: Vec<InterfaceState>,
    /// Whether any node has no interface on this channel.
    is_partial: bool,
    cuts: FxHashSet<[NodeId; 2]>,
    link_model: LinkModel,
    /// What commands have set, by sender and receiver.
    link_changes: FxHashMap<[NodeId; 2], LinkChange>,
    metric_sampler: link_metrics::MetricSampler,
    /// `None` if the link model lists its pairs.
    grid: Option<Grid>,
    moving: bool,
    version: u64,
    /// While nothing moves, each node's [`signal_paths`](Self::signal_paths) with the version that they are for.
    path_cache: Vec<Option<(u64, Box<[SignalPath]>)>>,
    scratch: Vec<SignalPath>,
}

#[derive(Clone, Copy, PartialEq)]
enum InterfaceState {
    Absent,
    /// Its node is switched off.
    Down,
    Up,
}

fn ordered_pair(a: NodeId, b: NodeId) -> [NodeId; 2] {
    [a.min(b), a.max(b)]
}

impl Topology {
    /// Builds a channel's topology on its own, at time zero, with every node switched on and no link cut.
    pub fn new(network: &Network, phy: &PhyConfig) -> Self {
        Self::with_nodes(Nodes::new(network), network, phy)
    }

    pub(crate) fn with_nodes(nodes: Nodes, network: &Network, phy: &PhyConfig) -> Self {
        let link_model = LinkModel::new(network, phy);
        let grid = link_model.max_range().map(|range| Grid::new(range, &mut nodes.tracks()));
        let moving = phy.is_changing(network);
        let mut interfaces = vec![InterfaceState::Absent; network.nodes.len()];
        for interface in &phy.interfaces {
            interfaces[interface.node.index()] = InterfaceState::Up;
        }
        Self {
            nodes,
            is_partial: interfaces.contains(&InterfaceState::Absent),
            interfaces,
            cuts: FxHashSet::default(),
            link_model,
            link_changes: FxHashMap::default(),
            metric_sampler: link_metrics::MetricSampler::new(network, phy),
            grid,
            moving,
            version: 0,
            path_cache: vec![None; if moving { 0 } else { network.nodes.len() }],
            scratch: Vec::new(),
        }
    }

    /// Returns the nodes that the channel's interfaces belong to, and any others of the network.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// Returns how far a node's slowest rate reaches without shadowing, or `None` if distance plays no part.
    pub fn range(&self, node: NodeId) -> Option<Metres> {
        self.link_model.range(node).map(Metres)
    }

    /// Returns the power at which a node is received at a distance without shadowing, or `None` if distance plays no
    /// part.
    pub fn power_at(&self, node: NodeId, distance: Metres) -> Option<Milliwatts> {
        self.link_model.power_at(node, distance.0).map(Milliwatts)
    }

    pub(crate) fn has_interface_of(&self, node: NodeId) -> bool {
        self.interfaces[node.index()] != InterfaceState::Absent
    }

    /// Returns whether a node has an interface on this channel, and is switched on.
    pub(crate) fn is_up(&self, node: NodeId) -> bool {
        self.interfaces[node.index()] == InterfaceState::Up
    }

    /// Returns whether links may come and go with no change of [`version`](Self::version).
    pub fn is_moving(&self) -> bool {
        self.moving
    }

    /// Returns the number of changes made from outside: nodes switched on or off, cuts, moves, and new rates.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub(crate) fn handle_power_switch(&mut self, node: NodeId, on: bool) {
        if self.has_interface_of(node) {
            self.interfaces[node.index()] = if on { InterfaceState::Up } else { InterfaceState::Down };
        }
        self.version += 1;
    }

    /// Blocks all signals between two nodes in both directions, or lets them pass again.
    pub fn set_cut(&mut self, a: NodeId, b: NodeId, cut: bool) {
        if cut {
            self.cuts.insert(ordered_pair(a, b));
        } else {
            self.cuts.remove(&ordered_pair(a, b));
        }
        self.version += 1;
    }

    /// Returns the pairs that are cut, sorted, each with the lower id first.
    pub fn cuts(&self) -> Vec<[NodeId; 2]> {
        let mut cuts: Vec<_> = self.cuts.iter().copied().collect();
        cuts.sort();
        cuts
    }

    /// Moves a node as [`Radio::move_node`](crate::Radio::move_node) does, in a topology that stands on its own.
    pub fn move_node(&mut self, now: Instant, node: NodeId, to: Vector, speed: Option<Speed>) {
        self.nodes.move_to(now, node, to, speed);
        self.handle_move(now, node, speed.is_some());
    }

    /// Follows a node that has jumped, or has set off for somewhere.
    pub(crate) fn handle_move(&mut self, now: Instant, node: NodeId, is_under_way: bool) {
        if let Some(grid) = &mut self.grid {
            grid.reinsert(now, node, &mut self.nodes.tracks()[node.index()]);
            self.moving |= is_under_way;
        }
        self.version += 1;
    }

    /// Returns whether two different interfaces are both up, and not cut from each other.
    fn is_open(&self, a: NodeId, b: NodeId) -> bool {
        a != b && self.is_up(a) && self.is_up(b) && (self.cuts.is_empty() || !self.cuts.contains(&ordered_pair(a, b)))
    }

    /// Fills `found` with what `evaluate` makes of the path between a node and each other that may be in range, in the
    /// order of their ids.
    fn search(
        &mut self,
        now: Instant,
        node: NodeId,
        found: &mut Vec<SignalPath>,
        evaluate: impl Fn(&LinkModel, Endpoint, Endpoint) -> Option<SignalPath>,
    ) {
        found.clear();
        let link_model = &self.link_model;
        let tracks = &mut *self.nodes.tracks();
        let candidates = self.grid.as_mut().map(|grid| grid.candidates(now, node, tracks));
        let here = Endpoint { node, position: tracks[node.index()].position(now) };
        let mut visit = |node: NodeId| {
            if let Some(path) =
                evaluate(link_model, here, Endpoint { node, position: tracks[node.index()].position(now) })
            {
                found.push(path);
            }
        };
        match candidates {
            Some(candidates) => {
                for &other in candidates {
                    visit(other);
                }
            }
            None => link_model.for_each_listed_peer(node, visit),
        }
    }

    /// Fills `paths` with the links that a sender would have if every node were switched on and no link were cut.
    pub fn potential_neighbours(&mut self, now: Instant, sender: NodeId, paths: &mut Vec<SignalPath>) {
        self.search(now, sender, paths, |link_model, here, there| link_model.path(now, here, there));
        paths.retain(|path| {
            path.rate.is_some()
                && path.node != sender
                && self.has_interface_of(sender)
                && self.has_interface_of(path.node)
        });
    }

    /// Fills `paths` with the path to every node at which a sender's signal counts, in the order of their ids.
    pub(crate) fn signal_paths(&mut self, now: Instant, sender: NodeId, paths: &mut Vec<SignalPath>) {
        if let Some(Some((version, path_cache))) = self.path_cache.get(sender.index())
            && *version == self.version
        {
            paths.clear();
            return paths.extend_from_slice(path_cache);
        }
        self.search(now, sender, paths, |link_model, here, there| link_model.path(now, here, there));
        // Only a missing interface or a change from outside closes a path.
        if self.is_partial || self.version > 0 {
            paths.retain(|other| self.is_open(sender, other.node));
        }
        if !self.moving && paths.len() <= grid::MAX_CACHED_LIST {
            self.path_cache[sender.index()] = Some((self.version, paths[..].into()));
        }
    }

    /// Fills `paths` with the path to every node that a sender has a link to, in the order of their ids.
    pub fn neighbours(&mut self, now: Instant, sender: NodeId, paths: &mut Vec<SignalPath>) {
        self.signal_paths(now, sender, paths);
        paths.retain(|path| path.rate.is_some());
    }

    /// Fills `paths` with the path from every node whose signal counts at a receiver, in the order of their ids.
    pub(crate) fn arriving_signals(&mut self, now: Instant, receiver: NodeId, paths: &mut Vec<SignalPath>) {
        if self.link_model.is_reciprocal() {
            return self.signal_paths(now, receiver, paths);
        }
        self.search(now, receiver, paths, |link_model, here, there| {
            link_model.path(now, there, here).map(|path| SignalPath { node: there.node, ..path })
        });
        paths.retain(|other| self.is_open(receiver, other.node));
    }

    /// Fills `paths` with the path from every node that has a link to this one, in the order of their ids.
    pub fn in_neighbours(&mut self, now: Instant, receiver: NodeId, paths: &mut Vec<SignalPath>) {
        self.search(now, receiver, paths, |link_model, here, there| {
            link_model
                .path(now, there, here)
                .filter(|path| path.rate.is_some())
                .map(|path| SignalPath { node: there.node, ..path })
        });
        paths.retain(|other| self.is_open(receiver, other.node));
    }

    /// Returns the signal of one node at another. It is `None` if that is too weak to count, a node is switched off, or
    /// the pair is cut.
    pub fn path(&mut self, now: Instant, from: NodeId, to: NodeId) -> Option<SignalPath> {
        let ends = [from, to].map(|node| Endpoint { node, position: self.nodes.position(now, node) });
        self.link_model.path(now, ends[0], ends[1]).filter(|_| self.is_open(from, to))
    }

    /// Returns the rate of the link from one node to another, or `None` if there is no link in that direction.
    pub fn link_rate(&mut self, now: Instant, from: NodeId, to: NodeId) -> Option<BitRate> {
        self.path(now, from, to)?.rate
    }

    /// The rate at which a node reaches all that it can reach. A node with no links at all has none.
    pub(crate) fn slowest_rate(&self, node: NodeId) -> Option<BitRate> {
        self.link_model.slowest_rate(node)
    }

    /// Returns the entry of the scenario's `links` for a pair, if there is one.
    pub(crate) fn explicit_link(&self, from: NodeId, to: NodeId) -> Option<&Link> {
        self.link_model.explicit_link(from, to)
    }

    /// Returns whether every node can reach every other over links that work in both directions.
    pub fn is_connected(&mut self, now: Instant) -> bool {
        let count = self.nodes.count();
        let mut paths = Vec::new();
        let neighbours = |&node: &NodeId| {
            self.neighbours(now, node, &mut paths);
            let others = paths.iter().map(|path| path.node);
            others.filter(|&other| self.link_rate(now, other, node).is_some()).collect::<Vec<_>>()
        };
        count == 0 || bfs_reach(NodeId(0), neighbours).count() == count
    }
}
