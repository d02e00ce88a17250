//! The on-demand scheduler, which sees every queue and gives out slots link by link.
//!
//! In each control phase a node asks, for each of its links, for the slots that its queue needs, and for those that it
//! filled in the last period, since a steady stream arrives while the period runs. The links get slots round robin,
//! one at a time, until every demand is met or no slot is free of conflicts. What is left is shared among the links
//! that had traffic lately, so that a packet on a quiet path need not wait for a control phase at each hop. Routing
//! messages are served before all that.
//!
//! Where reservations leave a link no slot, it may use half of the control phase. Without that, a flow that holds every
//! slot would silence its neighbours, and could never be asked to give some up.

use airhop_model::{Duration, Instant, NodeId};
use smallvec::SmallVec;

use super::config::Config;
use super::control_phase::ReservedTransmitter;
use super::occupancy::{SlotOccupancy, Transmitter};
use super::schedule::{ControlSlot, Scheduler};
use super::station::{Scope, Station};
use super::tx_queue::TxQueue;
use crate::context::{MacContext, MacDestination};
use crate::topology::{InterferenceCache, Reuse};

/// How long after its last packet a link shares in the spare slots: enough for a ping each second.
const ACTIVE_TIMEOUT: Duration = Duration::from_secs(2);

/// What the scheduler knows of one node.
#[derive(Default)]
struct NodeState {
    /// Its slots in this period, in rising order.
    granted: Vec<(u64, Scope)>,
    /// Its links that are active.
    links: Vec<LinkState>,
    /// Decides between links that have never had a grant.
    sort_key: u64,
    interference_set: InterferenceCache,
}

/// What the scheduler knows of a node's traffic for one destination.
struct LinkState {
    to: MacDestination,
    /// The number of slots that it asks for in this period.
    demand: u64,
    /// How many of those are for routing messages.
    routing_demand: u64,
    /// The number of slots that it has in this period.
    granted: u64,
    /// The count of all grants when it last got one. Whoever has waited longest is served first.
    last_grant: u64,
    /// The time that its fragments have taken since the last plan.
    used: Duration,
    /// Until when it shares in the spare slots.
    active_until: Instant,
}

impl NodeState {
    fn transmitter(&self, sender: NodeId, to: MacDestination) -> Transmitter<'_> {
        Transmitter { sender, to, interference_set: &self.interference_set.nodes }
    }
}

/// A node, and the index of one of its links.
type LinkId = (NodeId, usize);

pub(super) struct OnDemand {
    config: Config,
    nodes: Vec<NodeState>,
    /// The nodes that take part. The others cost nothing.
    active: Vec<NodeId>,
    occupancy: SlotOccupancy,
    grant_count: u64,
    period: u64,
}

impl OnDemand {
    pub(super) fn new(config: &Config, sort_keys: Vec<u64>) -> Self {
        Self {
            config: config.clone(),
            occupancy: SlotOccupancy::new(sort_keys.len()),
            nodes: sort_keys.into_iter().map(|sort_key| NodeState { sort_key, ..NodeState::default() }).collect(),
            active: Vec::new(),
            grant_count: 0,
            period: 0,
        }
    }

    /// Returns the number of slots that would empty a queue, for each of a node's links.
    fn backlogs(&self, context: &mut MacContext, node: NodeId, tx_queue: &TxQueue) -> SmallVec<[u64; 8]> {
        let links = &self.nodes[node.index()].links;
        let mut backlogs = SmallVec::from_elem(0, links.len());
        if tx_queue.is_empty() {
            return backlogs;
        }
        let header = u64::from(self.config.overhead.header.0);
        for (to, bytes) in tx_queue.unsent() {
            if let Some(index) = links.iter().position(|link| link.to == to) {
                backlogs[index] += bytes + header;
            }
        }
        for (link, backlog) in links.iter().zip(&mut backlogs).filter(|(_, backlog)| **backlog > 0) {
            let capacity = context.tx_rate(node, link.to).map_or(u64::MAX, |rate| self.config.slot_capacity(rate));
            *backlog = (*backlog - header).div_ceil(capacity.max(1));
        }
        backlogs
    }

    /// Works out what each of a node's links asks for, and forgets those that have been quiet for long.
    fn update_demands(&mut self, context: &mut MacContext, node: NodeId, station: &Station, is_consecutive: bool) {
        let [routing, data] = [&station.routing, &station.data].map(|queue| self.backlogs(context, node, queue));
        let start = self.config.frame.period_start(self.period);
        let state = &mut self.nodes[node.index()];
        state.granted.clear();
        for (link, (routing, data)) in state.links.iter_mut().zip(routing.into_iter().zip(data)) {
            link.routing_demand = routing;
            let filled = std::mem::take(&mut link.used).as_nanos().div_ceil(self.config.fragment_time().as_nanos());
            link.demand = routing + data + filled * u64::from(is_consecutive);
            link.granted = 0;
        }
        state.links.retain(|link| link.demand > 0 || link.active_until > start);
    }

    /// Returns the links that `counts`, with the one that has waited longest for a slot first.
    fn requesters(&self, counts: impl Fn(NodeId, &LinkState) -> bool) -> Vec<LinkId> {
        let links_of = |&node: &NodeId| (0..self.nodes[node.index()].links.len()).map(move |index| (node, index));
        let link = |(node, index): LinkId| &self.nodes[node.index()].links[index];
        let mut links: Vec<_> = self.active.iter().flat_map(links_of).filter(|&id| counts(id.0, link(id))).collect();
        links.sort_unstable_by_key(|&id| (link(id).last_grant, self.nodes[id.0.index()].sort_key, id.1));
        links
    }

    /// Grants slots round robin, to each link while it `wants` one and one is free.
    fn grant_round_robin(&mut self, wants: impl Fn(&LinkState) -> bool) {
        let slots = self.config.frame.slots_per_period();
        let mut requesters = self.requesters(|_, link| wants(link));
        while !requesters.is_empty() {
            requesters.retain(|&(node, index)| {
                let state = &mut self.nodes[node.index()];
                let to = state.links[index].to;
                let Some(slot) = self.occupancy.assign_first_free(state.transmitter(node, to), slots) else {
                    return false;
                };
                state.granted.push((self.period * slots + slot, Scope::of(to)));
                self.grant_count += 1;
                let link = &mut state.links[index];
                link.granted += 1;
                link.last_grant = self.grant_count;
                wants(link)
            });
        }
    }

    /// Returns the links that have packets, and on which every slot is occupied.
    fn starved_links(&self) -> Vec<LinkId> {
        self.requesters(|node, link| {
            let transmitter = self.nodes[node.index()].transmitter(node, link.to);
            link.demand > 0 && self.occupancy.first_free(transmitter) >= self.config.frame.slots_per_period()
        })
    }

    /// Gives the slots in the first half of the control phase to these links, round robin.
    fn share_control_phase(&mut self, mut requesters: Vec<LinkId>) -> Vec<ControlSlot> {
        let limit = (self.config.frame.control / self.config.frame.slot).div_ceil(2);
        let mut control_slots = Vec::new();
        self.occupancy.clear();
        while !requesters.is_empty() {
            requesters.retain(|&(node, index)| {
                let state = &mut self.nodes[node.index()];
                let to = state.links[index].to;
                let Some(slot) = self.occupancy.assign_first_free(state.transmitter(node, to), limit) else {
                    return false;
                };
                control_slots.push(ControlSlot { node, index: slot, scope: Scope::of(to) });
                self.grant_count += 1;
                state.links[index].last_grant = self.grant_count;
                true
            });
        }
        control_slots
    }
}

impl Scheduler for OnDemand {
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        let granted = &self.nodes[node.index()].granted;
        granted.get(granted.partition_point(|&(slot, _)| slot < from)).copied()
    }

    fn is_planned(&self) -> bool {
        true
    }

    fn plan(
        &mut self,
        context: &mut MacContext,
        period: u64,
        stations: &[Station],
        reserved: &[ReservedTransmitter],
    ) -> Vec<ControlSlot> {
        let is_consecutive = period == std::mem::replace(&mut self.period, period) + 1;
        let mut active = std::mem::take(&mut self.active);
        active.retain(|&node| {
            self.update_demands(context, node, &stations[node.index()], is_consecutive);
            let state = &mut self.nodes[node.index()];
            if !state.links.is_empty() {
                context.topology.refresh_interference(context.now, node, Reuse::ByLink, &mut state.interference_set);
            }
            !state.links.is_empty()
        });
        self.active = active;
        self.occupancy.clear();
        let frame = self.config.frame;
        for ReservedTransmitter { sender, interference_set, links } in reserved {
            for &(receiver, slots) in links {
                let transmitter =
                    Transmitter { sender: *sender, to: MacDestination::Unicast(receiver), interference_set };
                for frame_start in (0..frame.slots_per_period()).step_by(frame.slots as usize) {
                    for slot_index in slots.iter() {
                        self.occupancy.take(transmitter, frame_start + slot_index as u64);
                    }
                }
            }
        }
        let starved = if reserved.is_empty() { Vec::new() } else { self.starved_links() };
        self.grant_round_robin(|link| link.granted < link.routing_demand);
        self.grant_round_robin(|link| link.granted < link.demand);
        self.grant_round_robin(|_| true);
        for node in &self.active {
            self.nodes[node.index()].granted.sort_unstable_by_key(|&(slot, _)| slot);
        }
        if starved.is_empty() { Vec::new() } else { self.share_control_phase(starved) }
    }

    fn notify_enqueue(&mut self, context: &MacContext, node: NodeId, to: MacDestination) {
        let links = &mut self.nodes[node.index()].links;
        if links.is_empty() {
            self.active.push(node);
        }
        let active_until = context.now + ACTIVE_TIMEOUT;
        match links.iter_mut().find(|link| link.to == to) {
            Some(link) => link.active_until = active_until,
            None => links.push(LinkState {
                to,
                demand: 0,
                routing_demand: 0,
                granted: 0,
                last_grant: 0,
                used: Duration::ZERO,
                active_until,
            }),
        }
    }

    fn notify_sent(&mut self, node: NodeId, to: MacDestination, time: Duration) {
        if let Some(link) = self.nodes[node.index()].links.iter_mut().find(|link| link.to == to) {
            link.used += time;
        }
    }
}
