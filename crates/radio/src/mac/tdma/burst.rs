//! Sending in a slot: a burst of fragments, and its acknowledgement.
//!
//! If bursts cost no preamble and no acknowledgement, each fragment is a burst of its own, and they follow each other
//! until the slot is full. Otherwise a slot has one burst, which arrives whole or not at all.

use airhop_model::{BitRate, DropReason, Instant, NodeId};

use super::station::{Scope, SlotUse};
use super::tx_queue::BurstBuilder;
use super::{Scheduling, Tdma};
use crate::RxInfo;
use crate::context::{MacContext, MacDestination};
use crate::medium::Ppdu;

/// A transmission opportunity: a slot in which a node may send.
#[derive(Clone, Copy)]
pub(super) struct TxOpportunity {
    pub(super) node: NodeId,
    /// The number of the slot. In the control phase it has no meaning.
    pub(super) slot: u64,
    pub(super) slot_use: SlotUse,
    pub(super) scope: Scope,
    /// When the last fragment must have ended.
    pub(super) until: Instant,
}

/// One transmission of fragments for one destination.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    opportunity: TxOpportunity,
    to: MacDestination,
    rate: BitRate,
    /// Whether its addressee is not listening on its frequency.
    is_off_frequency: bool,
}

/// The next step of a burst that is under way.
pub(super) enum BurstEvent {
    DataEnd(Burst),
    /// The receiver has decoded the burst, and begins to answer.
    AckStart(Burst, NodeId, RxInfo),
    /// The time for the answer is over. The result is what the receiver made of the burst.
    AckEnd(Burst, NodeId, Result<RxInfo, DropReason>),
}

impl Tdma {
    /// Sends the next burst in a slot. Returns whether there was one that fitted.
    pub(super) fn send_burst(&mut self, context: &mut MacContext, opportunity: TxOpportunity) -> bool {
        let Some((burst, end)) = self.transmit(context, opportunity) else { return false };
        if let (Scheduling::Central(scheduler, _), SlotUse::Scheduled) = (&mut self.scheduling, opportunity.slot_use) {
            scheduler.notify_sent(opportunity.node, burst.to, end - context.now - self.config.overhead.preamble);
        }
        self.bursts.push(end, BurstEvent::DataEnd(burst));
        true
    }

    /// Fills a burst and puts it on the air. Returns it, with the time at which it ends.
    fn transmit(&mut self, context: &mut MacContext, opportunity: TxOpportunity) -> Option<(Burst, Instant)> {
        let TxOpportunity { node, slot, slot_use, scope, until } = opportunity;
        let queue_ids = self.stations[node.index()].queues_for(slot_use, self.scheduling.is_distributed());
        let to = self.stations[node.index()].next_destination(&queue_ids, scope)?;
        let station = &mut self.stations[node.index()];
        let frequency_plan = self.config.frequency_plan.as_ref();
        let slot_index = (slot % u64::from(self.config.frame.slots)) as u32;
        let phy_rate = match (&self.scheduling, to) {
            // The link may have become slower since the node last heard of it, so the last try is at the safest rate.
            (Scheduling::Distributed(distributed), MacDestination::Unicast(neighbour)) => {
                let failures = queue_ids.iter().map(|&queue_id| station.queue(queue_id).failures(to)).max();
                let is_last_try = failures.is_some_and(|failures| failures > 0 && failures == self.config.retries);
                distributed.rate_to(node, neighbour).filter(|_| !is_last_try).or(context.topology.slowest_rate(node))?
            }
            // A slot's own rate decides how long a fragment takes. It then reaches as far as the radio's slowest.
            _ => context.tx_rate(node, if frequency_plan.is_some() { MacDestination::Broadcast } else { to })?,
        };
        let rate = frequency_plan.map_or(Some(phy_rate), |plan| plan.rate(node, slot_index))?;
        let overhead = self.config.overhead;
        let mut builder = BurstBuilder {
            sender: node,
            to,
            rate,
            header: overhead.header.0.into(),
            capacity: rate.bytes_in(until - context.now - overhead.preamble),
            max_fragments: if overhead.is_one_burst_per_slot() { usize::MAX } else { 1 },
            bytes: 0,
            is_retry: false,
        };
        for queue_id in queue_ids {
            station.queue_mut(queue_id).fill(context, &mut builder);
        }
        if builder.bytes == 0 {
            return None;
        }
        context.counters[node.index()].retries += u64::from(builder.is_retry);
        let ppdu = Ppdu { rate: phy_rate, ..overhead.ppdu(rate, builder.bytes) };
        let is_listening = |receiver| frequency_plan.is_none_or(|plan| plan.is_listening(receiver, node, slot_index));
        self.medium.transmit_to(context, node, ppdu, is_listening);
        let is_off_frequency = matches!(to, MacDestination::Unicast(addressee) if !is_listening(addressee));
        Some((Burst { opportunity, to, rate, is_off_frequency }, context.now + ppdu.duration))
    }

    pub(super) fn handle_burst_event(&mut self, context: &mut MacContext, event: BurstEvent) {
        match event {
            BurstEvent::DataEnd(burst) => self.end_data(context, burst),
            BurstEvent::AckStart(burst, receiver, rx_info) => {
                let overhead = self.config.overhead;
                let rate = context.topology.slowest_rate(receiver).unwrap_or(overhead.basic_rate);
                let ppdu = overhead.ppdu(rate, overhead.ack.0.into());
                self.medium.transmit(context, receiver, ppdu);
                self.bursts.push(context.now + ppdu.duration, BurstEvent::AckEnd(burst, receiver, Ok(rx_info)));
            }
            BurstEvent::AckEnd(burst, receiver, result) => {
                let result = result.and_then(|rx_info| {
                    self.medium.end_transmission(context, receiver);
                    self.medium.unicast_result(context, receiver, burst.opportunity.node).map(|_| rx_info)
                });
                self.conclude(context, burst, receiver, result);
            }
        }
    }

    fn end_data(&mut self, context: &mut MacContext, burst: Burst) {
        let Burst { opportunity, rate, .. } = burst;
        let node = opportunity.node;
        self.medium.end_transmission(context, node);
        let MacDestination::Unicast(receiver) = burst.to else {
            let cause = self.medium.broadcast_result(context, node);
            for tx_queue in self.stations[node.index()].all_queues() {
                tx_queue.finish_broadcast(context, &self.medium, node, rate, cause);
            }
            return self.go_on(context, opportunity, true);
        };
        let result = if burst.is_off_frequency {
            Err(DropReason::NotListening)
        } else {
            self.medium.unicast_result(context, node, receiver).map(|power| RxInfo { rate, power })
        };
        if let (Scheduling::Distributed(distributed), Ok(_)) = (&mut self.scheduling, &result) {
            distributed.handle_burst(node, receiver);
        }
        let guard = self.config.frame.guard;
        match result {
            _ if self.config.overhead.ack.0 == 0 => self.conclude(context, burst, receiver, result),
            Ok(rx_info) => {
                for tx_queue in self.stations[node.index()].all_queues() {
                    tx_queue.deliver_copies(context, node, receiver, rx_info);
                }
                self.bursts.push(opportunity.until + guard, BurstEvent::AckStart(burst, receiver, rx_info));
            }
            Err(_) => {
                let timeout = opportunity.until + self.config.overhead.ack_time(guard);
                self.bursts.push(timeout, BurstEvent::AckEnd(burst, receiver, result));
            }
        }
    }

    /// Acts on what the sender has learnt of a unicast burst.
    fn conclude(&mut self, context: &mut MacContext, burst: Burst, to: NodeId, result: Result<RxInfo, DropReason>) {
        let TxOpportunity { node, slot, .. } = burst.opportunity;
        let station = &mut self.stations[node.index()];
        for tx_queue in station.all_queues() {
            match result {
                Ok(rx_info) => tx_queue.acknowledge(context, node, to, rx_info),
                Err(cause) => tx_queue.fail(context, node, to, self.config.retries, cause),
            }
        }
        if let Scheduling::Distributed(distributed) = &mut self.scheduling {
            distributed.handle_burst_result(context, station, [node, to], slot, result.is_ok());
        }
        self.go_on(context, burst.opportunity, result.is_ok());
    }

    /// Sends another burst in a slot if the last one has arrived and the slot allows it, or else ends the slot.
    fn go_on(&mut self, context: &mut MacContext, opportunity: TxOpportunity, has_arrived: bool) {
        let may_send = has_arrived && !self.config.overhead.is_one_burst_per_slot() && self.is_still_owned(opportunity);
        if !(may_send && self.send_burst(context, opportunity)) {
            self.end_slot(context, opportunity);
        }
    }
}
