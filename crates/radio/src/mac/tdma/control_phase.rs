//! The exchange of reservations in the control phase of the on-demand schedule, in which nothing is lost.
//!
//! Each node announces its claims, and passes on its neighbours'. So a sender knows who else sends near its receiver,
//! and who receives near itself. Where two claims conflict, both senders see it and apply one rule: a slot that is
//! already confirmed beats a new one, and otherwise the older reservation wins.

use std::collections::BTreeSet;

use airhop_model::{BitRate, Claim, Instant, Neighbour, Neighbourhood, NodeId, SlotSet};
use rustc_hash::FxHashMap;

use super::station::Station;
use crate::context::MacContext;
use crate::topology::Reuse;
use crate::{RadioEvent, SignalPath};

/// What the nodes have learnt in the last control phase.
pub(super) struct ControlPhase {
    /// Decide between reservations of the same age.
    sort_keys: Vec<u64>,
    /// The claims of each node that has any.
    announced: FxHashMap<NodeId, Vec<Claim>>,
    /// The interference set of each node that has claims. That of another node is added when it is first needed.
    neighbours: FxHashMap<NodeId, Vec<SignalPath>>,
}

/// The reserved slots in which a node will send, and the nodes that it interferes with then.
pub(super) struct ReservedTransmitter {
    pub(super) sender: NodeId,
    pub(super) interference_set: Vec<NodeId>,
    /// The receiver and the slots of each reservation.
    pub(super) links: Vec<(NodeId, SlotSet)>,
}

/// The slots that are blocked at one node by the claims that have been looked at so far.
#[derive(Clone, Copy, Default)]
struct BlockedSlots {
    /// The slots in which it sends.
    sending: SlotSet,
    /// The slots in which its sending would destroy a reception, which may be its own.
    near_receiver: SlotSet,
    /// The slots in which it hears a sender, which may be itself.
    near_sender: SlotSet,
}

/// Where a flow's queue is. These sort in the order in which their claims win a conflict.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FlowQueueId {
    since: Instant,
    sort_key: u64,
    node: NodeId,
    index: usize,
}

/// The slots of one reservation that conflict with a stronger claim.
#[derive(Clone, Copy, Default)]
struct Conflicts {
    lost: SlotSet,
    /// Those of them that another flow has at the same sender.
    same_sender: SlotSet,
}

impl ControlPhase {
    pub(super) fn new(sort_keys: Vec<u64>) -> Self {
        Self { sort_keys, announced: FxHashMap::default(), neighbours: FxHashMap::default() }
    }

    /// Returns the nodes that a node disturbs or is disturbed by.
    fn neighbours_of(&mut self, context: &mut MacContext, node: NodeId) -> &[SignalPath] {
        self.neighbours.entry(node).or_insert_with(|| {
            let mut paths = Vec::new();
            context.topology.interference_set(context.now, node, Reuse::ByLink, &mut paths);
            paths
        })
    }

    /// Returns the rate of a link, if it works in both directions.
    pub(super) fn rate_to(&mut self, context: &mut MacContext, node: NodeId, neighbour: NodeId) -> Option<BitRate> {
        self.neighbours_of(context, node).iter().find(|path| path.node == neighbour)?.rate
    }

    /// Announces every node's claims and resolves their conflicts. Returns what the best-effort schedule must keep
    /// clear of.
    pub(super) fn run(
        &mut self,
        context: &mut MacContext,
        stations: &mut [Station],
        claimants: &BTreeSet<NodeId>,
    ) -> Vec<ReservedTransmitter> {
        self.announced.clear();
        self.neighbours.clear();
        let mut transmitters = Vec::new();
        let mut flow_queues = Vec::new();
        for &sender in claimants {
            let station = &stations[sender.index()];
            self.announced.insert(sender, station.claims().collect());
            let interference_set = self.neighbours_of(context, sender).iter().map(|path| path.node).collect();
            let mut links = Vec::new();
            for (index, flow_queue) in station.flow_queues.iter().enumerate() {
                let sort_key = self.sort_keys[sender.index()];
                flow_queues.push(FlowQueueId { since: flow_queue.since, sort_key, node: sender, index });
                links.push((flow_queue.to, flow_queue.reservation.claim.slots));
            }
            if !links.is_empty() {
                transmitters.push(ReservedTransmitter { sender, interference_set, links });
            }
        }
        flow_queues.sort_unstable();
        self.resolve_conflicts(context, stations, &flow_queues);
        transmitters
    }

    /// Decides which slots each reservation keeps, and reports those that it loses. `flow_queues` must be sorted.
    fn resolve_conflicts(&mut self, context: &mut MacContext, stations: &mut [Station], flow_queues: &[FlowQueueId]) {
        let mut blocked = FxHashMap::<NodeId, BlockedSlots>::default();
        let mut conflicts = vec![Conflicts::default(); flow_queues.len()];
        for is_confirmed in [true, false] {
            for (&FlowQueueId { node, index, .. }, Conflicts { lost, same_sender }) in
                flow_queues.iter().zip(&mut conflicts)
            {
                let flow_queue = &stations[node.index()].flow_queues[index];
                let slots = if is_confirmed {
                    flow_queue.confirmed
                } else {
                    flow_queue.reservation.claim.slots - flow_queue.confirmed
                };
                if slots.is_empty() {
                    continue;
                }
                let [at_sender, at_receiver] =
                    [node, flow_queue.to].map(|end| blocked.get(&end).copied().unwrap_or_default());
                *lost |= slots & (at_sender.sending | at_sender.near_receiver | at_receiver.near_sender);
                *same_sender |= slots & at_sender.sending;
                blocked.entry(node).or_default().sending |= slots;
                for other in self.neighbours_of(context, node).iter().map(|path| path.node).chain([node]) {
                    blocked.entry(other).or_default().near_sender |= slots;
                }
                let to = flow_queue.to;
                for other in self.neighbours_of(context, to).iter().map(|path| path.node).chain([to]) {
                    blocked.entry(other).or_default().near_receiver |= slots;
                }
            }
        }
        for (&FlowQueueId { node, index, .. }, Conflicts { lost, same_sender }) in flow_queues.iter().zip(conflicts) {
            let flow_queue = &mut stations[node.index()].flow_queues[index];
            let slots = flow_queue.reservation.claim.slots;
            let rate = self.rate_to(context, node, flow_queue.to);
            flow_queue.confirmed = slots - lost;
            flow_queue.usable = slots - if flow_queue.reservation.insists { same_sender } else { lost };
            if !lost.is_empty() || rate != Some(flow_queue.reservation.rate) {
                context.events.push_back(RadioEvent::SlotConflict { node, flow: flow_queue.flow(), lost });
            }
        }
    }

    /// Returns a node's neighbours, theirs, and the claims that they have all announced.
    pub(super) fn neighbourhood(&mut self, context: &mut MacContext, node: NodeId) -> Neighbourhood {
        let mut within_two_hops = Vec::new();
        let mut neighbours = Vec::new();
        for SignalPath { node: other, rate, .. } in self.neighbours_of(context, node).to_vec() {
            let two_hop = self.neighbours_of(context, other).iter().map(|path| path.node);
            within_two_hops.extend(two_hop.clone().chain([other]));
            neighbours.push(Neighbour {
                address: other.address(),
                rate,
                hears: two_hop.map(NodeId::address).collect(),
            });
        }
        within_two_hops.retain(|other| *other != node && self.announced.contains_key(other));
        within_two_hops.sort_unstable();
        within_two_hops.dedup();
        let claims = within_two_hops.iter().flat_map(|other| &self.announced[other]).copied().collect();
        Neighbourhood { neighbours, claims }
    }
}
