//! Slot reservations. Each flow that has reserved slots at a node has a queue of its own there.

use std::collections::BTreeSet;

use airhop_model::{Claim, Duration, FlowId, Instant, Neighbourhood, NodeId, Packet, Reservation, SlotSet};

use super::audit::{ClashFinder, NodeClashes, Transmission};
use super::station::{Scope, SlotUse};
use super::tx_queue::TxQueue;
use super::{NodeSchedule, Scheduling, Tdma};
use crate::context::{MacContext, MacDestination, OutgoingPacket};
use crate::mac::Mac;

/// A flow's queue holds what its slots carry in this time, or in two periods if that is more. Packets beyond that are
/// sent as best effort.
const MAX_BACKLOG: Duration = Duration::from_millis(150);

/// One flow's reservation at one node, with the packets that wait for its slots.
pub(super) struct FlowQueue {
    pub(super) to: NodeId,
    pub(super) reservation: Reservation,
    /// When the flow first reserved slots on this link.
    pub(super) since: Instant,
    /// The reserved slots that have passed a control phase without a conflict.
    pub(super) confirmed: SlotSet,
    /// The reserved slots that the node sends in.
    pub(super) usable: SlotSet,
    pub(super) tx_queue: TxQueue,
    /// The number of the slot that has an event, or that the node is sending in.
    pub(super) scheduled_slot: Option<u64>,
}

impl FlowQueue {
    pub(super) fn flow(&self) -> FlowId {
        self.reservation.claim.flow
    }
}

impl Tdma {
    /// Adds a packet to its flow's queue. Gives the packet back if the flow has no reservation to that neighbour, or
    /// its queue is full.
    pub(super) fn enqueue_reserved(
        &mut self,
        context: &mut MacContext,
        node: NodeId,
        outgoing: OutgoingPacket,
    ) -> Option<OutgoingPacket> {
        let flow_queue = outgoing.packet.session.and_then(|flow| self.stations[node.index()].flow_queue(flow));
        let Some(flow_queue) = flow_queue.filter(|flow_queue| outgoing.to == MacDestination::Unicast(flow_queue.to))
        else {
            return Some(outgoing);
        };
        let frame = &self.config.frame;
        let Reservation { claim, rate, .. } = flow_queue.reservation;
        let frames =
            (MAX_BACKLOG * frame.control_every.into() / frame.period()).max(2 * u64::from(frame.control_every));
        let capacity = self.config.slot_capacity(rate) * claim.slots.len() as u64 * frames;
        if flow_queue.tx_queue.unsent().skip(1).map(|(_, bytes)| bytes).sum::<u64>() >= capacity {
            return Some(outgoing);
        }
        flow_queue.tx_queue.queue.push(context, node, outgoing, usize::MAX);
        None
    }

    /// Schedules the next reserved slot of this period, numbered `earliest` or more, for each flow that has something
    /// to send.
    pub(super) fn schedule_reserved_slots(&mut self, context: &MacContext, node: NodeId, earliest: u64) {
        for index in 0..self.stations[node.index()].flow_queues.len() {
            let frame = self.config.frame;
            let station = &self.stations[node.index()];
            let flow_queue = &station.flow_queues[index];
            let slots = u64::from(frame.slots);
            let slot_use = SlotUse::Reserved(flow_queue.flow());
            let scope = Scope::Link(flow_queue.to);
            if flow_queue.scheduled_slot.is_some()
                || station.next_destination(&station.queues_for(slot_use, false), scope).is_none()
            {
                continue;
            }
            let from = frame.first_slot_from(context.now).max(earliest);
            let next = flow_queue
                .usable
                .iter()
                .map(|slot_index| super::schedule::next_in_cycle(from, slot_index as u64, slots))
                .min();
            if let Some(slot) = next.filter(|slot| Some(slot / frame.slots_per_period()) == self.planned_period) {
                self.stations[node.index()].flow_queues[index].scheduled_slot = Some(slot);
                self.schedule_opportunity(frame.slot_start(slot), node, slot, slot_use, scope);
            }
        }
    }
}

/// The reserved slots in which one node sends a flow's packets to another.
#[derive(Clone, Copy, Debug)]
pub struct ReservedSlots {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The flow that holds the reservation.
    pub flow: FlowId,
    /// The slots that are in use, as indices in the frame.
    pub slots: SlotSet,
}

/// The interface through which routers reserve the slots of a TDMA network.
/// [`Channel::reservations`](crate::Channel::reservations) gives one.
pub struct Reservations<'a> {
    pub(crate) tdma: &'a mut Tdma,
    pub(crate) context: &'a mut MacContext,
}

impl Reservations<'_> {
    /// Prepares for a change to a node's claims. Neighbours learn of it in the next control phase, so the present one
    /// must have run first.
    fn before_change(&mut self, node: NodeId) {
        self.tdma.plan(self.context);
        self.tdma.claimants.insert(node);
        self.tdma.schedule_control_phase();
    }

    /// Makes or changes a flow's reservation. New slots are used once the neighbours have heard of them.
    pub fn reserve(&mut self, node: NodeId, to: NodeId, reservation: Reservation) {
        self.before_change(node);
        let Claim { flow, slots, .. } = reservation.claim;
        if let Some(flow_queue) =
            self.tdma.stations[node.index()].flow_queue(flow).filter(|flow_queue| flow_queue.to == to)
        {
            flow_queue.reservation = reservation;
            flow_queue.confirmed = flow_queue.confirmed & slots;
            flow_queue.usable = flow_queue.usable & slots;
            return;
        }
        self.release(node, flow);
        let flow_queue = FlowQueue {
            to,
            reservation,
            since: self.context.now,
            confirmed: SlotSet::EMPTY,
            usable: SlotSet::EMPTY,
            tx_queue: TxQueue::default(),
            scheduled_slot: None,
        };
        self.tdma.stations[node.index()].flow_queues.push(flow_queue);
    }

    /// Ends a flow's reservation at a node. The packets that it has queued go on as best effort.
    pub fn release(&mut self, node: NodeId, flow: FlowId) {
        self.tdma.plan(self.context);
        let flow_queues = &mut self.tdma.stations[node.index()].flow_queues;
        if let Some(mut flow_queue) = flow_queues.extract_if(.., |flow_queue| flow_queue.flow() == flow).last() {
            let to = MacDestination::Unicast(flow_queue.to);
            for packet in flow_queue.tx_queue.drain() {
                self.tdma.enqueue(self.context, node, OutgoingPacket { to, packet });
            }
        }
    }

    /// Removes and returns the packets that wait at a node for a flow's reserved slots.
    pub fn take_queued(&mut self, node: NodeId, flow: FlowId) -> Vec<Packet> {
        self.tdma.stations[node.index()]
            .flow_queue(flow)
            .map(|flow_queue| flow_queue.tx_queue.drain().collect())
            .unwrap_or_default()
    }

    /// Replaces the slots that a node has set aside for a flow. They are announced, and stay in use for best effort.
    pub fn allocate(&mut self, node: NodeId, flow: FlowId, claims: &[Claim]) {
        self.before_change(node);
        let allocated = &mut self.tdma.stations[node.index()].allocated;
        allocated.retain(|claim| claim.flow != flow);
        allocated.extend(claims);
    }

    /// Returns what a node knows from the control phase: its neighbours, their neighbours, and the claims of them all.
    pub fn neighbourhood(&mut self, node: NodeId) -> Neighbourhood {
        self.tdma.plan(self.context);
        let station = &self.tdma.stations[node.index()];
        let mut neighbourhood = match &mut self.tdma.scheduling {
            Scheduling::Central(_, control_phase) => control_phase.neighbourhood(self.context, node),
            Scheduling::Distributed(distributed) => distributed.neighbourhood(node),
        };
        neighbourhood.claims.splice(..0, station.claims());
        neighbourhood
    }

    /// Returns whether the control phase has told a node that its link to a neighbour works in both directions. Under a
    /// fixed schedule it tells nothing.
    pub fn is_link_confirmed(&mut self, node: NodeId, neighbour: NodeId) -> bool {
        self.tdma.plan(self.context);
        match &mut self.tdma.scheduling {
            Scheduling::Central(_, control_phase) if self.tdma.config.schedule.follows_demand() => {
                control_phase.rate_to(self.context, node, neighbour).is_some()
            }
            Scheduling::Central(..) => false,
            Scheduling::Distributed(distributed) => distributed.is_link_confirmed(node, neighbour),
        }
    }

    /// Returns all reserved slots that are in use anywhere in the network.
    pub fn reserved(&self) -> Vec<ReservedSlots> {
        let flow_queues = self.tdma.claimants.iter().flat_map(|&node| {
            self.tdma.stations[node.index()].flow_queues.iter().map(move |flow_queue| (node, flow_queue))
        });
        flow_queues
            .map(|(from, flow_queue)| ReservedSlots {
                from,
                to: flow_queue.to,
                flow: flow_queue.flow(),
                slots: flow_queue.usable,
            })
            .collect()
    }

    /// Returns the reserved slots that are in use, each link's with those of them that clash: the receiver sends in
    /// them, or the other reserved senders together keep it from decoding.
    pub fn clashes(&mut self) -> Vec<(ReservedSlots, SlotSet)> {
        let links = self.reserved();
        let transmission = |link: &ReservedSlots| Transmission {
            from: link.from,
            to: MacDestination::Unicast(link.to),
            slots: link.slots,
        };
        let transmissions: Vec<_> = links.iter().map(transmission).collect();
        let mut finder = ClashFinder::new(&transmissions);
        let mut paths = Vec::new();
        for receiver in links.iter().map(|link| link.to).collect::<BTreeSet<_>>() {
            self.context.topology.arriving_signals(self.context.now, receiver, &mut paths);
            finder.visit(&self.context.topology, receiver, &paths);
        }
        links.into_iter().zip(finder.clashing).collect()
    }

    /// Returns where a node's own scheduler stands, if the schedule is distributed.
    pub fn node_schedule(&self, node: NodeId) -> Option<NodeSchedule> {
        let Scheduling::Distributed(distributed) = &self.tdma.scheduling else { return None };
        Some(distributed.node_schedule(node))
    }

    /// Judges each node's part of a distributed schedule by the true channel. It is empty under any other schedule.
    pub fn schedule_clashes(&mut self) -> Vec<NodeClashes> {
        let Scheduling::Distributed(distributed) = &self.tdma.scheduling else { return Vec::new() };
        distributed.audit(&mut self.context.topology, self.context.now)
    }

    /// Returns the slots that the schedule gave a node for its queued packets in the last whole frame.
    pub fn scheduled(&self, node: NodeId) -> SlotSet {
        let frame = &self.tdma.config.frame;
        self.tdma.stations[node.index()]
            .slot_history
            .used_before(frame.first_slot_from(self.context.now) / u64::from(frame.slots))
    }

    /// Returns the slots that a node has reserved or set aside, whether or not they are in use.
    pub fn claimed(&self, node: NodeId) -> SlotSet {
        self.tdma.stations[node.index()].claims().fold(SlotSet::EMPTY, |all, claim| all | claim.slots)
    }
}
