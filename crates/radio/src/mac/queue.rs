//! A bounded queue with four priority bands: routing messages, packets with a delay bound, other reserved packets, and
//! the rest.

use std::collections::VecDeque;

use airhop_model::{DropReason, NodeId, Packet, Precedence, RandomStream};

use crate::context::{MacContext, MacDestination, OutgoingPacket};

/// Routing messages have a bound of their own, so that no flood of data can keep them out.
const CONTROL_LIMIT: usize = 100;

const CONTROL_BAND: usize = 0;
const BOUNDED_BAND: usize = 1;
const PRIORITY_BAND: usize = 2;
const BEST_EFFORT_BAND: usize = 3;

#[derive(Default)]
pub(super) struct PriorityQueue {
    /// The bands, the highest priority first.
    bands: [VecDeque<OutgoingPacket>; 4],
}

impl PriorityQueue {
    /// Returns a packet's band, and how many packets that holds. A band of data holds `limit`.
    fn band_for(&mut self, packet: &Packet, limit: usize) -> (&mut VecDeque<OutgoingPacket>, usize) {
        let (band, limit) = if packet.is_control() {
            (CONTROL_BAND, CONTROL_LIMIT)
        } else if packet.precedence == Precedence::DelayBounded {
            (BOUNDED_BAND, limit)
        } else if packet.precedence == Precedence::Reserved || packet.priority {
            (PRIORITY_BAND, limit)
        } else {
            (BEST_EFFORT_BAND, limit)
        };
        (&mut self.bands[band], limit)
    }

    /// Adds a packet at the tail of its band, or drops it if the band is full (drop tail).
    pub(super) fn push(&mut self, context: &mut MacContext, node: NodeId, outgoing: OutgoingPacket, limit: usize) {
        let (band, limit) = self.band_for(&outgoing.packet, limit);
        if band.len() < limit {
            band.push_back(outgoing);
        } else {
            context.drop_packet(node, outgoing.packet, DropReason::QueueFull);
        }
    }

    /// Adds a packet at the tail of its band. If that overflows, one of its packets is dropped at random, which may be
    /// the new one ("random drop on full", RFC 2309, section 2).
    ///
    /// Where packets come and go at fixed times, drop tail gives every free place to whoever comes first after a
    /// departure, and locks the others out.
    pub(super) fn push_with_random_drop(
        &mut self,
        context: &mut MacContext,
        node: NodeId,
        outgoing: OutgoingPacket,
        limit: usize,
        random: &mut RandomStream,
    ) {
        let (band, limit) = self.band_for(&outgoing.packet, limit);
        band.push_back(outgoing);
        if band.len() > limit
            && let Some(dropped) = band.remove(random.below(band.len() as u64) as usize)
        {
            context.drop_packet(node, dropped.packet, DropReason::QueueFull);
        }
    }

    pub(super) fn pop(&mut self) -> Option<OutgoingPacket> {
        self.bands.iter_mut().find_map(VecDeque::pop_front)
    }

    /// Removes the first packet for one destination.
    pub(super) fn pop_for(&mut self, to: MacDestination) -> Option<OutgoingPacket> {
        self.bands.iter_mut().find_map(|band| band.remove(band.iter().position(|outgoing| outgoing.to == to)?))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bands.iter().all(VecDeque::is_empty)
    }

    /// Returns the packets in the order in which they will be sent.
    pub(super) fn iter(&self) -> impl Iterator<Item = &OutgoingPacket> {
        let [control, bounded, priority, best_effort] = &self.bands;
        control.iter().chain(bounded).chain(priority).chain(best_effort)
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = Packet> {
        self.bands.iter_mut().flat_map(|band| band.drain(..)).map(|outgoing| outgoing.packet)
    }

    /// Removes the data packets for one neighbour.
    pub(super) fn take_queued(&mut self, neighbour: NodeId) -> impl Iterator<Item = Packet> + use<> {
        let mut taken = Vec::new();
        for band in &mut self.bands[BOUNDED_BAND..] {
            let (matching, kept): (VecDeque<_>, _) =
                band.drain(..).partition(|outgoing| outgoing.to == MacDestination::Unicast(neighbour));
            *band = kept;
            taken.extend(matching.into_iter().map(|outgoing| outgoing.packet));
        }
        taken.into_iter()
    }
}
