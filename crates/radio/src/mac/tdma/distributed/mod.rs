//! `schedule: distributed`: each node has a scheduler of its own, and they agree on their slots over the air.
//!
//! The design follows the outline of E-TDMA in Zhu and Corson, "QoS Routing for Mobile Ad Hoc Networks". A node contends
//! in mini-slots for an *announcement slot* of the control phase ([`contention`]). In it, once in each *cycle*, the node
//! announces its schedule ([`wire`]), and has the right to bid for data slots ([`bidding`], [`holdings`]). A conflict
//! goes to the higher [`price`]. Nodes that disturb each other and cannot decode each other use busy [`tones`].
//!
//! A [`Node`] has no access to the network. This module keeps the time, and [`air`] carries the messages.

mod air;
mod bidding;
mod config;
mod contention;
mod demand;
mod holdings;
mod link_quality;
mod neighbours;
mod node;
mod paging;
mod price;
mod status;
#[cfg(test)]
mod tests;
mod tones;
mod wire;

use airhop_model::{BitRate, Duration, EventQueue, Instant, Neighbourhood, NodeId, Purpose, RandomStream};

pub use config::DistributedConfig;
use config::Parameters;
use node::Node;
pub use status::{NodeSchedule, SchedulerCounters};

use super::station::{Scope, Station};
use super::{Config, schedule};
use crate::context::{MacContext, OutgoingPacket};
use crate::medium::Medium;
use crate::{Network, PhyConfig, RadioEvent};

/// The schedulers of all nodes, and the state of the control phase.
pub(super) struct Distributed {
    config: DistributedConfig,
    parameters: Parameters,
    announcement_slot_time: Duration,
    mini_slot_time: Duration,
    nodes: Vec<Node>,
    events: EventQueue<MessageEnd>,
    /// When the control phase next moves on, and to what. The messages of a slot end before that.
    next_step: (Instant, Step),
    /// The number of the present announcement slot since the start of the run.
    turn: u64,
    slot_start: Instant,
    /// For each announcement slot, the nodes that have something to do when it next comes.
    sleepers: Vec<Vec<NodeId>>,
    /// Those of the present one.
    awake: Vec<NodeId>,
    /// When each node's last message ends. It hears nothing before that.
    sent_until: Vec<Instant>,
    loss_random: Vec<RandomStream>,
    sort_keys: Vec<u64>,
}

#[derive(Clone, Copy)]
enum Step {
    /// The control phase of this period begins.
    Tones(u64),
    /// An announcement slot begins, of which so many have gone before in this period.
    Slot {
        period: u64,
        index: u64,
    },
    PhaseEnd(u64),
}

/// The end of messages that are on the air, with their senders and their bytes.
enum MessageEnd {
    Announcement { sender: NodeId, bytes: Vec<u8> },
    Requests(Vec<(NodeId, Vec<u8>)>),
    Reports { requesters: Vec<NodeId>, reports: Vec<(NodeId, Vec<u8>)> },
    Confirmations(Vec<(NodeId, Vec<u8>)>),
}

/// What the rest of the MAC must act on.
pub(super) enum Signal {
    /// A node may send broadcasts in the rest of its announcement slot.
    RoomLeft { node: NodeId, until: Instant },
    /// The nodes' slots are fixed for this period.
    PhaseOver { period: u64 },
}

impl Distributed {
    pub(super) fn new(tdma: &Config, network: &Network, phy: &PhyConfig) -> Self {
        let config = tdma.distributed().expect("every other schedule has a central scheduler").clone();
        let parameters = Parameters::new(tdma, &config, &phy.connectivity.rates());
        let streams = NodeId::all(network.nodes.len()).zip(phy.streams(network, Purpose::Scheduling));
        let new_node = |(id, random): (NodeId, RandomStream)| Node::new(id, random.substream(&[]), 0, &parameters);
        let sort_keys = phy.sort_keys(network);
        let mut sleepers = vec![Vec::new(); config.announcement_slots as usize];
        sleepers[0] = schedule::sorted_nodes(&sort_keys);
        Self {
            announcement_slot_time: config.announcement_slot_time(tdma),
            mini_slot_time: config.mini_slot_time(tdma),
            nodes: streams.map(new_node).collect(),
            events: EventQueue::default(),
            next_step: (Instant::ZERO, Step::Tones(0)),
            turn: 0,
            slot_start: Instant::ZERO,
            sleepers,
            awake: Vec::new(),
            sent_until: vec![Instant::ZERO; network.nodes.len()],
            loss_random: phy.streams(network, Purpose::ControlLoss).collect(),
            sort_keys,
            config,
            parameters,
        }
    }

    pub(super) fn deadline(&self) -> Instant {
        self.events.deadline().min(self.next_step.0)
    }

    /// The present announcement slot.
    fn slot(&self) -> u8 {
        (self.turn % self.parameters.announcement_slots) as u8
    }

    /// Handles the one event that is due.
    pub(super) fn step(
        &mut self,
        context: &mut MacContext,
        medium: &mut Medium,
        stations: &mut [Station],
    ) -> Option<Signal> {
        match self.events.pop_due(context.now) {
            Some(MessageEnd::Announcement { sender, bytes }) => {
                return self.end_announcement(context, medium, stations, sender, &bytes);
            }
            Some(MessageEnd::Requests(requests)) => self.end_requests(context, medium, requests),
            Some(MessageEnd::Reports { requesters, reports }) => self.end_reports(context, medium, requesters, reports),
            Some(MessageEnd::Confirmations(confirmations)) => self.end_confirmations(context, medium, confirmations),
            None => return self.advance(context, medium, stations),
        }
        None
    }

    /// Moves the control phase on to its next part.
    fn advance(&mut self, context: &mut MacContext, medium: &mut Medium, stations: &mut [Station]) -> Option<Signal> {
        let frame = self.parameters.tdma.frame;
        match self.next_step.1 {
            Step::Tones(period) => {
                if self.config.has_tones {
                    self.exchange_tones(context, medium, period);
                }
                let first_slot = context.now + self.config.tone_time(&self.parameters.tdma);
                self.next_step = (first_slot, Step::Slot { period, index: 0 });
            }
            Step::Slot { period, index } => {
                let slots_per_phase = self.config.slots_per_phase(&self.parameters.tdma);
                self.wake_nodes(period * slots_per_phase + index);
                self.slot_start = context.now;
                self.begin_slot(context, medium, stations);
                self.next_step = if index + 1 < slots_per_phase {
                    (context.now + self.announcement_slot_time, Step::Slot { period, index: index + 1 })
                } else {
                    (frame.period_start(period) + frame.control, Step::PhaseEnd(period))
                };
            }
            Step::PhaseEnd(period) => {
                self.next_step = (frame.period_start(period + 1), Step::Tones(period + 1));
                return Some(Signal::PhaseOver { period });
            }
        }
        None
    }

    /// Puts the nodes of the last turn to sleep until they next have something to do, and wakes those of this one.
    fn wake_nodes(&mut self, turn: u64) {
        let slots = self.parameters.announcement_slots;
        for node in self.awake.drain(..) {
            let next = self.nodes[node.index()].contention.next_turn().clamp(turn, turn + slots - 1);
            self.sleepers[(next % slots) as usize].push(node);
        }
        self.turn = turn;
        std::mem::swap(&mut self.awake, &mut self.sleepers[(turn % slots) as usize]);
    }

    /// Returns the fastest rate that the strength of a signal allows, which its receiver has just decoded.
    fn measure_rate(&self, context: &mut MacContext, from: NodeId, to: NodeId) -> Option<BitRate> {
        match self.parameters.rates[..] {
            [only] if !self.config.has_tones => Some(only),
            _ => context.topology.link_rate(context.now, from, to),
        }
    }

    /// Lets each of a node's flows send in the slots that it holds, and tells the router of those that it has lost.
    fn update_reservations(&mut self, context: &mut MacContext, station: &mut Station, node: NodeId) {
        let holdings = &mut self.nodes[node.index()].holdings;
        for flow_queue in &mut station.flow_queues {
            let held = holdings.reserved(flow_queue.flow(), flow_queue.to, self.parameters.frame_slots);
            flow_queue.usable = held & flow_queue.reservation.claim.slots;
        }
        for (flow, lost) in holdings.lost.drain(..).filter(|&(flow, _)| station.flow_queue(flow).is_some()) {
            context.events.push_back(RadioEvent::SlotConflict { node, flow, lost });
        }
    }

    /// Tells a node's scheduler that it has decoded a unicast burst.
    pub(super) fn handle_burst(&mut self, from: NodeId, to: NodeId) {
        if let Some(neighbour) = self.nodes[to.index()].neighbours.get_mut(from) {
            neighbour.refresh();
        }
    }

    /// Tells a node's scheduler whether its unicast burst in a slot was acknowledged.
    pub(super) fn handle_burst_result(
        &mut self,
        context: &mut MacContext,
        station: &mut Station,
        [from, to]: [NodeId; 2],
        slot: u64,
        is_acknowledged: bool,
    ) {
        let position = (slot % self.parameters.positions as u64) as usize;
        let rate = if is_acknowledged { self.measure_rate(context, from, to) } else { None };
        let node = &mut self.nodes[from.index()];
        let Some(neighbour) = node.neighbours.get_mut(to) else { return };
        if is_acknowledged {
            neighbour.handle_acknowledgement(self.parameters.rate_code(rate));
            node.holdings.handle_success(position);
        } else if node.holdings.handle_failure(position, neighbour, &self.parameters) {
            node.counters.abandoned += 1;
            self.update_reservations(context, station, from);
        }
    }

    pub(super) fn notify_enqueue(&mut self, node: NodeId, outgoing: &OutgoingPacket) {
        let bytes = outgoing.packet.size() + self.parameters.tdma.overhead.header.0;
        self.nodes[node.index()].demands.add(outgoing.to, bytes.into());
    }

    /// Follows a node that has been switched off.
    pub(super) fn reset(&mut self, node: NodeId) {
        self.nodes[node.index()].reset(self.turn, &self.parameters);
    }

    pub(super) fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        self.nodes[node.index()].holdings.next_slot(from, self.parameters.positions)
    }

    /// Returns the rate at which a node believes that it can send to a neighbour.
    pub(super) fn rate_to(&self, node: NodeId, neighbour: NodeId) -> Option<BitRate> {
        self.nodes[node.index()].neighbours.get(neighbour)?.rate(&self.parameters)
    }

    /// Returns whether a node believes in its link to a neighbour, in spite of any bursts that have just failed.
    pub(super) fn is_link_confirmed(&self, node: NodeId, neighbour: NodeId) -> bool {
        let neighbour = self.nodes[node.index()].neighbours.get(neighbour);
        neighbour
            .is_some_and(|neighbour| neighbour.rate(&self.parameters).is_some() && !neighbour.quality.shows_break())
    }

    pub(super) fn neighbourhood(&self, node: NodeId) -> Neighbourhood {
        self.nodes[node.index()].neighbourhood(&self.parameters)
    }
}
