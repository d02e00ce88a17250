//! Questions about a running network. Asking has no effect on the run.

use airhop_model::{FlowId, Instant, NodeId};
use airhop_radio::{CapturedFrame, MacConfig, SignalPath};
use airhop_routing::{LinkReservation, Route};
use airhop_scenario::Scenario;
use pathfinding::directed::bfs::{bfs, bfs_reach};

use crate::shortest::ShortestPaths;
use crate::{Engine, LogEvent, PacketLoss};

/// Why no chain of bidirectional links joins two nodes.
#[derive(Debug, PartialEq)]
pub enum PartitionCause {
    /// This node is switched off. It is one of the two, or a relay between them.
    NodeDown(NodeId),
    /// The link between these nodes has been cut.
    LinkCut(NodeId, NodeId),
    /// The first node reaches the second, but the second does not reach the first.
    OneWayLink(NodeId, NodeId),
    /// The two parts of the network are too far apart.
    OutOfRange {
        /// The node of the source's part that is nearest to the other part.
        from: NodeId,
        /// The node of the destination's part that is nearest to `from`.
        to: NodeId,
        /// The distance between those two nodes.
        metres: f64,
    },
}

/// The result of following the nodes' routing tables from a source towards a destination.
#[derive(Debug, PartialEq)]
pub enum RouteTrace {
    /// The routes lead to the destination along this path, which includes both ends.
    Complete(Vec<NodeId>),
    /// This node has no route to the destination.
    NoRoute(NodeId),
    /// The first node's next hop is the second, which it does not reach.
    StaleNextHop(NodeId, NodeId),
    /// This node's next hop is already on the path.
    Loop(NodeId),
}

/// What a node lacks under a distributed schedule, so that packets cannot pass it.
#[derive(Debug, PartialEq)]
pub enum SlotShortage {
    /// This node has no announcement slot, so it has no neighbour to send to or to receive from.
    NoAnnouncementSlot(NodeId),
    /// A node holds no data slot, and has packets to send.
    NoDataSlot {
        /// The node.
        node: NodeId,
        /// The number of packets between the two ends that wait there.
        waiting: usize,
    },
}

/// The number of slots in a scenario's whole TDMA frame, including any that cannot be reserved. It is `None` under
/// another MAC.
pub fn frame_slots(scenario: &Scenario) -> Option<usize> {
    let MacConfig::Tdma(config) = &scenario.first_channel().mac else { return None };
    Some(config.frame.slots as usize)
}

impl Engine {
    /// The entries of a node's routing table.
    pub fn routes(&self, node: NodeId) -> Vec<Route> {
        self.routers[node.index()].routes(self.world.now)
    }

    /// The flows that a node's router keeps state for, each with the name of that state.
    pub fn sessions(&self, node: NodeId) -> Vec<(FlowId, &'static str)> {
        self.routers[node.index()].sessions()
    }

    /// What a node has reserved on its links, under a protocol that reserves no slots.
    pub fn bookings(&self, node: NodeId) -> Vec<LinkReservation> {
        self.routers[node.index()].bookings(self.world.now)
    }

    /// The nodes that this node reaches, each with the rate and the received power of the link.
    pub fn links(&mut self, node: NodeId) -> Vec<SignalPath> {
        let mut links = Vec::new();
        self.world.radio.neighbours(self.world.now, node, &mut links);
        links
    }

    /// Whether one node would reach the other if both were switched on and their link were not cut.
    pub fn is_in_range(&mut self, from: NodeId, to: NodeId) -> bool {
        let mut links = Vec::new();
        self.world.radio.potential_neighbours(self.world.now, from, &mut links);
        links.iter().any(|link| link.node == to)
    }

    /// The distance between two nodes, in metres.
    pub fn distance(&mut self, a: NodeId, b: NodeId) -> f64 {
        let [here, there] = [a, b].map(|node| self.world.radio.nodes().position(self.world.now, node));
        (there - here).length()
    }

    /// The pairs of nodes whose link a command has cut.
    pub fn cut_links(&mut self) -> Vec<[NodeId; 2]> {
        self.world.radio.cuts()
    }

    /// The packets that were lost at or after `time`, oldest first. Only the latest 4,096 are remembered.
    pub fn losses_since(&self, time: Instant) -> impl Iterator<Item = &PacketLoss> {
        self.world.stats.recent_losses.iter().filter(move |loss| loss.at >= time)
    }

    /// Removes and returns the events logged since the last call. Only the latest 1,000 are kept.
    pub fn take_log(&mut self) -> Vec<(Instant, LogEvent)> {
        self.world.stats.log.take()
    }

    /// Removes and returns the frames captured since the last call. See [`Self::with_capture`].
    pub fn take_captured_frames(&mut self) -> Vec<CapturedFrame> {
        self.world.radio.take_captured_frames()
    }

    /// A hash of the run's main counters, by which a replay checks that it matches the recording.
    pub fn fingerprint(&self) -> u64 {
        let totals = &self.world.stats.totals;
        let broadcasts = &self.world.stats.broadcasts;
        let total_delay_s = (totals.delay.sum_nanos() + broadcasts.delay.sum_nanos()) as f64 / 1e9;
        let parts = [
            totals.sent + broadcasts.sent,
            totals.delivered + broadcasts.delivered,
            totals.dropped.total() + broadcasts.dropped.total(),
            total_delay_s.to_bits(),
            self.world.stats.control.values().map(|control| control.bytes).sum(),
        ];
        parts.into_iter().fold(0, |hash, part| (hash ^ part).wrapping_mul(0x100_0000_01b3).rotate_left(17))
    }

    /// Returns the nodes that a node has a link with in both directions.
    fn symmetric_neighbours(&mut self, node: NodeId) -> Vec<NodeId> {
        let now = self.world.now;
        let mut others: Vec<_> = self.links(node).iter().map(|link| link.node).collect();
        others.retain(|&other| self.world.radio.link_rate(now, other, node).is_some());
        others
    }

    /// Returns the nodes that bidirectional links join to a node, in the order of their ids.
    fn component_of(&mut self, node: NodeId) -> Vec<NodeId> {
        let mut members: Vec<_> = bfs_reach(node, |&node| self.symmetric_neighbours(node)).collect();
        members.sort_unstable();
        members
    }

    /// Returns the shortest path that there would be if no node were down, no link cut, and none one-way.
    fn potential_path(&mut self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        let neighbours = |&node: &NodeId| {
            let mut links = Vec::new();
            self.world.radio.potential_neighbours(self.world.now, node, &mut links);
            links.into_iter().map(|link| link.node)
        };
        bfs(&from, neighbours, |&node| node == to)
    }

    /// Why the two nodes cannot communicate, or `None` if bidirectional links join them.
    pub fn partition_cause(&mut self, from: NodeId, to: NodeId) -> Option<PartitionCause> {
        if let Some(node) = [from, to].into_iter().find(|&node| !self.world.radio.nodes().is_on(node)) {
            return Some(PartitionCause::NodeDown(node));
        }
        let near = self.component_of(from);
        let is_near = |node| near.binary_search(&node).is_ok();
        if is_near(to) {
            return None;
        }
        let now = self.world.now;
        let path = self.potential_path(from, to).unwrap_or_default();
        if let Some(&[last, next]) = path.array_windows().rfind(|&&[last, _]| is_near(last)) {
            let radio = &mut self.world.radio;
            return Some(match (radio.nodes().is_on(next), radio.link_rate(now, last, next)) {
                (false, _) => PartitionCause::NodeDown(next),
                (true, None) => PartitionCause::LinkCut(last, next),
                (true, Some(_)) => PartitionCause::OneWayLink(last, next),
            });
        }
        let [near, far] = [near, self.component_of(to)].map(|members| {
            members.into_iter().map(|node| (node, self.world.radio.nodes().position(now, node))).collect::<Vec<_>>()
        });
        let pairs =
            near.iter().flat_map(|&(a, here)| far.iter().map(move |&(b, there)| (a, b, (there - here).length())));
        pairs.min_by(|a, b| a.2.total_cmp(&b.2)).map(|(a, b, metres)| PartitionCause::OutOfRange {
            from: a,
            to: b,
            metres,
        })
    }

    /// Finds a node between `from` and `to` that a distributed schedule keeps from sending. It looks along their
    /// route, or along a shortest path if they have none.
    pub fn slot_shortage(&mut self, from: NodeId, to: NodeId) -> Option<SlotShortage> {
        self.schedule_audit.as_ref()?;
        let path = match self.trace_route(from, to) {
            RouteTrace::Complete(path) => path,
            _ => bfs(&from, |&node| self.symmetric_neighbours(node), |&node| node == to)?,
        };
        let ends = [[from, to], [to, from]].map(|ends| ends.map(NodeId::address));
        let mut no_data_slot = None;
        for node in path {
            let schedule = self.world.radio.first_channel().reservations(self.world.now)?.node_schedule(node)?;
            if schedule.announcement_slot.is_none() {
                return Some(SlotShortage::NoAnnouncementSlot(node));
            }
            let queued = self.world.radio.queued(node);
            let waiting = queued.iter().filter(|packet| ends.contains(&[packet.source, packet.destination])).count();
            if waiting > 0 && schedule.reserved + schedule.needed + schedule.spare == 0 {
                no_data_slot.get_or_insert(SlotShortage::NoDataSlot { node, waiting });
            }
        }
        no_data_slot
    }

    /// Follows the routing tables hop by hop from `from` towards `to`, without sending a packet.
    pub fn trace_route(&mut self, from: NodeId, to: NodeId) -> RouteTrace {
        let mut path = vec![from];
        let mut node = from;
        // A protocol that asks the oracle has no table.
        let mut oracle = self.world.shortest.as_ref().map(ShortestPaths::fresh_copy);
        while node != to {
            let route = self.routes(node).into_iter().find(|route| route.destination == to.address());
            let in_table = route.and_then(|route| NodeId::from_address(route.next_hop, self.routers.len()));
            match in_table.or_else(|| oracle.as_mut()?.next_hop(&mut self.world.radio, self.world.now, node, to)) {
                None => return RouteTrace::NoRoute(node),
                Some(next) if path.contains(&next) => return RouteTrace::Loop(node),
                Some(next) if self.world.radio.link_rate(self.world.now, node, next).is_none() => {
                    return RouteTrace::StaleNextHop(node, next);
                }
                Some(next) => node = *path.push_mut(next),
            }
        }
        RouteTrace::Complete(path)
    }
}
