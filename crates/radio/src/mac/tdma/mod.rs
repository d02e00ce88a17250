//! `mac: tdma`: nodes send in slots that a schedule gives them, or that their routers have reserved.
//!
//! From the start of its slot a node sends fragments of packets back to back, at its link's rate, until the slot is
//! full or its queue is empty. So a large packet spans slots, and small ones share one. A unicast fragment that does
//! not arrive is tried again in the next slot. An idle slot causes no event.

mod audit;
mod burst;
mod config;
mod control_phase;
mod distributed;
mod frequency_plan;
mod occupancy;
mod on_demand;
mod reservations;
mod schedule;
mod slot_history;
mod station;
#[cfg(test)]
mod tests;
mod tx_queue;

use std::collections::BTreeSet;

use airhop_model::{BitRate, DropReason, EventQueue, FixedSlots, Instant, NodeId, Packet, Purpose};

pub use audit::NodeClashes;
use burst::{BurstEvent, TxOpportunity};
pub use config::{Config, FrameStructure, Overhead, Schedule};
use control_phase::ControlPhase;
use distributed::{Distributed, Signal};
pub use distributed::{DistributedConfig, NodeSchedule, SchedulerCounters};
pub use frequency_plan::{FrequencyPlan, SlotAction};
pub use reservations::{Reservations, ReservedSlots};
use schedule::{ControlSlot, Scheduler};
use station::{Scope, SlotUse, State, Station};
use tx_queue::TxQueue;

use super::Mac;
use crate::context::{MacContext, OutgoingPacket};
use crate::medium::Medium;
use crate::{Network, PhyConfig, Topology};

/// The TDMA MAC of every node.
pub(crate) struct Tdma {
    config: Config,
    medium: Medium,
    scheduling: Scheduling,
    stations: Vec<Station>,
    /// The bursts that are under way. At one instant they come first, so that a slot is over before the next begins.
    bursts: EventQueue<BurstEvent>,
    events: EventQueue<Event>,
    /// The period whose control phase has last given out slots.
    planned_period: Option<u64>,
    /// The last period whose control phase has an event.
    scheduled_period: u64,
    /// The nodes in [`State::Waiting`].
    waiting: Vec<NodeId>,
    /// The nodes that have claims, or had in the last control phase.
    claimants: BTreeSet<NodeId>,
}

/// Who gives out the slots.
enum Scheduling {
    /// One scheduler that sees the whole network, and a control phase in which nothing is lost.
    Central(Box<dyn Scheduler>, ControlPhase),
    /// A scheduler in each node.
    Distributed(Box<Distributed>),
}

impl Scheduling {
    fn is_distributed(&self) -> bool {
        matches!(self, Self::Distributed(_))
    }

    /// Whether slots are given out period by period.
    fn is_planned(&self) -> bool {
        match self {
            Self::Central(scheduler, _) => scheduler.is_planned(),
            Self::Distributed(_) => true,
        }
    }

    /// Returns a node's first slot whose number is `from` or more.
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        match self {
            Self::Central(scheduler, _) => scheduler.next_slot(node, from),
            Self::Distributed(distributed) => distributed.next_slot(node, from),
        }
    }
}

enum Event {
    ControlPhase,
    SlotStart(TxOpportunity),
}

impl Tdma {
    pub(super) fn new(config: &Config, network: &Network, phy: &PhyConfig) -> Self {
        let scheduling = match schedule::scheduler(config, network, phy) {
            Some(scheduler) => Scheduling::Central(scheduler, ControlPhase::new(phy.sort_keys(network))),
            None => Scheduling::Distributed(Box::new(Distributed::new(config, network, phy))),
        };
        Self {
            config: config.clone(),
            medium: Medium::new(network, phy),
            scheduling,
            stations: phy.streams(network, Purpose::QueueDrop).map(Station::new).collect(),
            bursts: EventQueue::default(),
            events: EventQueue::default(),
            planned_period: None,
            scheduled_period: 0,
            waiting: Vec::new(),
            claimants: BTreeSet::new(),
        }
    }

    pub(crate) fn fixed_slots(&self, node: NodeId) -> Option<FixedSlots> {
        let Scheduling::Central(scheduler, _) = &self.scheduling else { return None };
        scheduler.fixed_slots(&self.config.frame, node)
    }

    /// Returns the rate at which a node would send to another, or `None` if it has no link to it. Where the schedule
    /// states the rates of a node's slots, it is their mean.
    pub(crate) fn rate_to(&self, topology: &mut Topology, now: Instant, from: NodeId, to: NodeId) -> Option<BitRate> {
        if let Scheduling::Distributed(distributed) = &self.scheduling {
            return distributed.rate_to(from, to);
        }
        let link_rate = topology.link_rate(now, from, to)?;
        Some(self.config.frequency_plan.as_ref().and_then(|plan| plan.mean_rate(from)).unwrap_or(link_rate))
    }

    /// Has a central scheduler plan the present period, unless that is done. A period that starts with all queues empty
    /// is planned only if a packet comes, and before that packet is queued, so an idle network costs nothing.
    fn plan(&mut self, context: &mut MacContext) {
        let Scheduling::Central(scheduler, control_phase) = &mut self.scheduling else { return };
        let frame = self.config.frame;
        let period = frame.period_at(context.now);
        if !scheduler.is_planned() || self.planned_period.replace(period) == Some(period) {
            return;
        }
        let reserved = control_phase.run(context, &mut self.stations, &self.claimants);
        for ControlSlot { node, index, scope } in scheduler.plan(context, period, &self.stations, &reserved) {
            let start = frame.period_start(period) + frame.slot * index;
            if start >= context.now {
                self.schedule_opportunity(start, node, 0, SlotUse::Control, scope);
            }
        }
        self.open_period(context);
    }

    /// Schedules the slots of the nodes that have waited for the control phase.
    fn open_period(&mut self, context: &MacContext) {
        for node in std::mem::take(&mut self.waiting) {
            self.schedule_next_slot(context, node, 0);
        }
        self.claimants.retain(|node| self.stations[node.index()].claims().next().is_some());
        for node in self.claimants.clone() {
            self.schedule_reserved_slots(context, node, 0);
            self.schedule_control_phase();
        }
    }

    /// Makes sure that the next control phase has an event. A distributed schedule has its own.
    fn schedule_control_phase(&mut self) {
        if let Some(next) = self.planned_period.map(|period| period + 1).filter(|&next| next > self.scheduled_period)
            && !self.scheduling.is_distributed()
        {
            self.scheduled_period = next;
            self.events.push(self.config.frame.period_start(next), Event::ControlPhase);
        }
    }

    /// Adds the event for the start of a slot.
    fn schedule_opportunity(&mut self, start: Instant, node: NodeId, slot: u64, slot_use: SlotUse, scope: Scope) {
        let until = start + self.config.overhead.preamble + self.config.fragment_time();
        self.events.push(start, Event::SlotStart(TxOpportunity { node, slot, slot_use, scope, until }));
    }

    /// Schedules the next slot that the scheduler gives a node, numbered `earliest` or more, if it has something to
    /// send.
    fn schedule_next_slot(&mut self, context: &MacContext, node: NodeId, earliest: u64) {
        let frame = self.config.frame;
        let is_planned = self.scheduling.is_planned();
        let station = &mut self.stations[node.index()];
        station.state = State::Idle;
        let queue_ids = station.queues_for(SlotUse::Scheduled, self.scheduling.is_distributed());
        if queue_ids.iter().all(|&queue_id| station.queue(queue_id).is_empty()) {
            return;
        }
        let next = self.scheduling.next_slot(node, frame.first_slot_from(context.now).max(earliest));
        let is_given_out = |slot: u64| !is_planned || Some(slot / frame.slots_per_period()) == self.planned_period;
        if let Some((slot, scope)) = next.filter(|&(slot, _)| is_given_out(slot)) {
            station.state = State::Busy;
            self.schedule_opportunity(frame.slot_start(slot), node, slot, SlotUse::Scheduled, scope);
        } else if is_planned {
            station.state = State::Waiting;
            self.waiting.push(node);
            self.schedule_control_phase();
        }
    }

    fn start_slot(&mut self, context: &mut MacContext, opportunity: TxOpportunity) {
        let TxOpportunity { node, slot, slot_use, .. } = opportunity;
        if !(self.is_still_owned(opportunity) && self.send_burst(context, opportunity)) {
            self.end_slot(context, opportunity);
        } else if slot_use == SlotUse::Scheduled {
            self.stations[node.index()].slot_history.record(slot, self.config.frame.slots.into());
        }
    }

    /// Returns whether a slot that has an event still belongs to its owner.
    fn is_still_owned(&mut self, TxOpportunity { node, slot, slot_use, scope, .. }: TxOpportunity) -> bool {
        let SlotUse::Reserved(flow) = slot_use else { return true };
        let slot_index = (slot % u64::from(self.config.frame.slots)) as usize;
        let flow_queue = self.stations[node.index()].flow_queue(flow);
        flow_queue
            .is_some_and(|flow_queue| flow_queue.usable.contains(slot_index) && scope == Scope::Link(flow_queue.to))
    }

    fn end_slot(&mut self, context: &mut MacContext, TxOpportunity { node, slot, slot_use, .. }: TxOpportunity) {
        self.plan(context);
        match slot_use {
            SlotUse::Control => return,
            SlotUse::Scheduled => self.schedule_next_slot(context, node, slot + 1),
            SlotUse::Reserved(flow) => {
                if let Some(flow_queue) = self.stations[node.index()].flow_queue(flow)
                    && flow_queue.scheduled_slot == Some(slot)
                {
                    flow_queue.scheduled_slot = None;
                }
            }
        }
        self.schedule_reserved_slots(context, node, slot + 1);
    }

    /// Takes one step of the distributed schedule's control phase.
    fn step_control_phase(&mut self, context: &mut MacContext) {
        let Scheduling::Distributed(distributed) = &mut self.scheduling else { return };
        match distributed.step(context, &mut self.medium, &mut self.stations) {
            Some(Signal::RoomLeft { node, until }) => {
                let scope = Scope::BroadcastsOnly;
                self.send_burst(context, TxOpportunity { node, slot: 0, slot_use: SlotUse::Control, scope, until });
            }
            Some(Signal::PhaseOver { period }) => {
                self.planned_period = Some(period);
                self.open_period(context);
                // A flow that has lost all its slots sends in the scheduled ones.
                for node in self.claimants.clone() {
                    self.wake(context, node);
                }
            }
            None => {}
        }
    }

    /// Schedules a slot for a node that had nothing to send.
    fn wake(&mut self, context: &MacContext, node: NodeId) {
        if self.stations[node.index()].state == State::Idle {
            self.schedule_next_slot(context, node, 0);
        }
    }

    fn control_deadline(&self) -> Instant {
        if let Scheduling::Distributed(distributed) = &self.scheduling {
            distributed.deadline()
        } else {
            Instant::NEVER
        }
    }
}

impl Mac for Tdma {
    fn enqueue(&mut self, context: &mut MacContext, node: NodeId, outgoing: OutgoingPacket) {
        if context.topology.slowest_rate(node).is_none() {
            return context.drop_packet(node, outgoing.packet, DropReason::LinkBroken);
        }
        self.plan(context);
        if let Some(outgoing) = self.enqueue_reserved(context, node, outgoing) {
            match &mut self.scheduling {
                Scheduling::Central(scheduler, _) => scheduler.notify_enqueue(context, node, outgoing.to),
                Scheduling::Distributed(distributed) => distributed.notify_enqueue(node, &outgoing),
            }
            let Station { routing, data, drop_random, .. } = &mut self.stations[node.index()];
            let tx_queue = if outgoing.packet.is_control() { routing } else { data };
            tx_queue.queue.push_with_random_drop(context, node, outgoing, self.config.queue.get(), drop_random);
        }
        self.wake(context, node);
        self.schedule_reserved_slots(context, node, 0);
    }

    fn deadline(&self) -> Instant {
        self.bursts.deadline().min(self.events.deadline()).min(self.control_deadline())
    }

    fn step(&mut self, context: &mut MacContext) {
        if let Some(event) = self.bursts.pop_due(context.now) {
            return self.handle_burst_event(context, event);
        }
        if self.control_deadline() <= context.now {
            return self.step_control_phase(context);
        }
        match self.events.pop_due(context.now) {
            Some(Event::SlotStart(opportunity)) => self.start_slot(context, opportunity),
            Some(Event::ControlPhase) | None => self.plan(context),
        }
    }

    fn take_queued(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Packet> {
        self.stations[node.index()].data.queue.take_queued(neighbour).collect()
    }

    fn clear(&mut self, node: NodeId) -> Vec<Packet> {
        if let Scheduling::Distributed(distributed) = &mut self.scheduling {
            distributed.reset(node);
        }
        let station = &mut self.stations[node.index()];
        let packets = station.all_queues().flat_map(TxQueue::drain).collect();
        station.flow_queues.clear();
        station.allocated.clear();
        packets
    }

    fn queued(&self, node: NodeId) -> Vec<&Packet> {
        let Station { routing, data, flow_queues, .. } = &self.stations[node.index()];
        [routing, data]
            .into_iter()
            .chain(flow_queues.iter().map(|flow_queue| &flow_queue.tx_queue))
            .flat_map(TxQueue::packets)
            .collect()
    }

    fn as_tdma(&mut self) -> Option<&mut Self> {
        Some(self)
    }
}
