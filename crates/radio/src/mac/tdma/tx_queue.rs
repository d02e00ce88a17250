//! A transmit queue whose packets are sent in fragments.

use airhop_model::{BitRate, DropReason, NodeId, Packet};

use crate::context::{MacContext, MacDestination, OutgoingPacket};
use crate::mac::queue::PriorityQueue;
use crate::medium::Medium;
use crate::{RadioEvent, RxInfo};

/// A queue, and the packets from it that are being sent.
#[derive(Default)]
pub(super) struct TxQueue {
    pub(super) queue: PriorityQueue,
    /// The oldest first.
    pending: Vec<PendingPacket>,
}

/// A packet of which at least one fragment has been tried.
struct PendingPacket {
    outgoing: OutgoingPacket,
    /// The bytes that have not been acknowledged.
    unsent: u64,
    /// How many of those are in the burst that is under way.
    in_flight: u64,
    /// The failed attempts at the present fragment.
    failures: u8,
    /// Whether the receiver has the packet, though its acknowledgement has not come. It would know a second copy by its
    /// sequence number.
    is_delivered: bool,
    /// For a broadcast, the nodes that have every fragment so far. It is `None` before the first.
    receivers: Option<Vec<NodeId>>,
}

/// A burst that is being filled with fragments.
pub(super) struct BurstBuilder {
    pub(super) sender: NodeId,
    pub(super) to: MacDestination,
    pub(super) rate: BitRate,
    /// The size of each fragment's header.
    pub(super) header: u64,
    /// The bytes that fit in all.
    pub(super) capacity: u64,
    /// The number of fragments that may yet be added.
    pub(super) max_fragments: usize,
    /// The bytes so far, with their headers.
    pub(super) bytes: u64,
    /// Whether a fragment has been tried before.
    pub(super) is_retry: bool,
}

impl BurstBuilder {
    /// Returns how many bytes of a packet the next fragment could have.
    fn room(&self) -> u64 {
        if self.max_fragments == 0 { 0 } else { self.capacity.saturating_sub(self.bytes + self.header) }
    }

    fn add(&mut self, pending: &mut PendingPacket) {
        pending.in_flight = pending.unsent.min(self.room());
        if pending.in_flight > 0 {
            self.bytes += self.header + pending.in_flight;
            self.max_fragments -= 1;
            self.is_retry |= pending.failures > 0;
        }
    }
}

impl TxQueue {
    pub(super) fn is_empty(&self) -> bool {
        self.pending.is_empty() && self.queue.is_empty()
    }

    /// Returns the destination and the unsent bytes of each packet, in the order of sending.
    pub(super) fn unsent(&self) -> impl Iterator<Item = (MacDestination, u64)> {
        let pending = self.pending.iter().map(|pending| (pending.outgoing.to, pending.unsent));
        pending.chain(self.queue.iter().map(|outgoing| (outgoing.to, outgoing.packet.size().into())))
    }

    /// Returns the most failed attempts at any fragment for a destination.
    pub(super) fn failures(&self, to: MacDestination) -> u8 {
        let matching = self.pending.iter().filter(|pending| pending.outgoing.to == to);
        matching.map(|pending| pending.failures).max().unwrap_or(0)
    }

    pub(super) fn packets(&self) -> impl Iterator<Item = &Packet> {
        self.pending.iter().map(|pending| &pending.outgoing).chain(self.queue.iter()).map(|outgoing| &outgoing.packet)
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = Packet> {
        self.pending.drain(..).map(|pending| pending.outgoing.packet).chain(self.queue.drain())
    }

    /// Adds to a burst as much as fits of the packets for its destination.
    pub(super) fn fill(&mut self, context: &mut MacContext, burst: &mut BurstBuilder) {
        let to = burst.to;
        for pending in self.pending.iter_mut().filter(|pending| pending.outgoing.to == to) {
            burst.add(pending);
        }
        while burst.room() > 0
            && let Some(outgoing) = self.queue.pop_for(to)
        {
            context.capture_tx(burst.sender, &outgoing, burst.rate, false);
            let unsent = outgoing.packet.size().into();
            let mut pending =
                PendingPacket { outgoing, unsent, in_flight: 0, failures: 0, is_delivered: false, receivers: None };
            burst.add(&mut pending);
            self.pending.push(pending);
        }
    }

    /// Handles the end of a broadcast burst. A packet that it completes goes to the nodes that have all its fragments,
    /// or is dropped for `cause` if there is none.
    pub(super) fn finish_broadcast(
        &mut self,
        context: &mut MacContext,
        medium: &Medium,
        node: NodeId,
        rate: BitRate,
        cause: DropReason,
    ) {
        let has_all = |earlier: &Option<Vec<NodeId>>, node| {
            earlier.as_ref().is_none_or(|receivers| receivers.binary_search(&node).is_ok())
        };
        for PendingPacket { outgoing, receivers: earlier, .. } in
            self.pending.extract_if(.., |pending| pending.in_flight == pending.unsent)
        {
            let receivers = medium.decoded_by(node).filter(|&(receiver, _)| has_all(&earlier, receiver));
            context.deliver_broadcast(node, rate, receivers, outgoing.packet, cause);
        }
        for pending in self.pending.iter_mut().filter(|pending| pending.in_flight > 0) {
            let receivers = medium.decoded_by(node).map(|(receiver, _)| receiver);
            pending.receivers = Some(receivers.filter(|&receiver| has_all(&pending.receivers, receiver)).collect());
            pending.unsent -= std::mem::take(&mut pending.in_flight);
        }
    }

    /// Gives the receiver of a burst a copy of each packet that it completes. The sender keeps its own until the
    /// acknowledgement comes.
    pub(super) fn deliver_copies(&mut self, context: &mut MacContext, node: NodeId, to: NodeId, rx_info: RxInfo) {
        for pending in self.pending.iter_mut().filter(|pending| pending.in_flight == pending.unsent) {
            if !std::mem::replace(&mut pending.is_delivered, true) {
                context.deliver(node, to, rx_info, pending.outgoing.packet.clone());
            }
        }
    }

    /// Handles a unicast burst that the sender knows to have arrived.
    pub(super) fn acknowledge(&mut self, context: &mut MacContext, node: NodeId, to: NodeId, rx_info: RxInfo) {
        for pending in self.pending.iter_mut().filter(|pending| pending.in_flight > 0) {
            pending.failures = 0;
            pending.unsent -= std::mem::take(&mut pending.in_flight);
        }
        for PendingPacket { outgoing, is_delivered, .. } in self.pending.extract_if(.., |pending| pending.unsent == 0) {
            context.count_acknowledgement(node, to);
            if !is_delivered {
                context.deliver(node, to, rx_info, outgoing.packet);
            } else if !outgoing.packet.is_control() {
                context.events.push_back(RadioEvent::Sent(outgoing.packet));
            }
        }
    }

    /// Handles a unicast burst that has failed. The router hears of each packet that has had all its retries.
    pub(super) fn fail(&mut self, context: &mut MacContext, node: NodeId, to: NodeId, retries: u8, cause: DropReason) {
        for pending in self.pending.extract_if(.., |pending| pending.in_flight > 0 && pending.failures >= retries) {
            let packet = pending.outgoing.packet;
            context.events.push_back(RadioEvent::TxFailed { node, next_hop: to, packet, cause });
        }
        for pending in self.pending.iter_mut().filter(|pending| pending.in_flight > 0) {
            pending.in_flight = 0;
            pending.failures += 1;
        }
    }
}
