//! The statistics of multicast flows. Each member has a flow of its own, and one packet counts in all of them.

use std::ops::Range;

use airhop_model::{DeliveryStatus, DropReason, FlowId, Instant, NodeId, Packet, PacketRecord};
use airhop_scenario::Scenario;
use rustc_hash::FxHashMap;

use super::StatsCollector;
use super::service::Content;

/// The members of all multicast flows, and which of them each packet has yet to reach.
pub(super) struct Members {
    /// By the flow of the first member, which is the one that a packet's record names: the members in the order of their
    /// flows, which is that of their ids.
    nodes: FxHashMap<FlowId, Vec<NodeId>>,
    /// By the address of the record of each packet that is under way.
    awaited: FxHashMap<usize, Vec<bool>>,
}

impl Members {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut nodes = FxHashMap::<_, Vec<_>>::default();
        for flow in &scenario.flows {
            if let Some(membership) = &flow.multicast {
                nodes.entry(membership.first_flow).or_default().push(flow.to);
            }
        }
        Self { nodes, awaited: FxHashMap::default() }
    }

    fn flows_of(&self, record: &PacketRecord) -> Range<u32> {
        let flows = record.flow.and_then(|first| Some(first.0..first.0 + self.nodes.get(&first)?.len() as u32));
        flows.unwrap_or_default()
    }
}

/// It stays the same for as long as any copy of the packet exists.
pub(super) fn identity(record: &PacketRecord) -> usize {
    std::ptr::from_ref(record).addr()
}

impl StatsCollector {
    pub(super) fn record_sent_to_members(&mut self, packet: &Packet, record: &PacketRecord) {
        let flows = self.members.flows_of(record);
        if !flows.is_empty() {
            self.members.awaited.insert(identity(record), vec![true; flows.len()]);
        }
        for flow in flows.map(FlowId) {
            self.series.add_to_flow(record.sent_at, flow, |bin| bin.sent += 1);
            let stats = &mut self.flows[flow.index()];
            stats.first_sent.get_or_insert(record.sent_at);
            if record.sent_at >= self.warmup {
                stats.add_sent(record.sent_at, record.payload);
                stats.meter.record_sent(record.sent_at, packet.size(), false, false);
                stats.add_media_sent(packet, record.sent_at);
            }
        }
    }

    /// Counts a copy that has arrived, if it is the first at a member.
    pub(super) fn record_member_arrival(&mut self, now: Instant, packet: &Packet, record: &PacketRecord) -> Option<()> {
        let first = record.flow?;
        let node = packet.path_backwards().next()?;
        let index = self.members.nodes.get(&first)?.binary_search(&node).ok()?;
        std::mem::take(&mut self.members.awaited.get_mut(&identity(record))?[index]).then_some(())?;

        let flow = FlowId(first.0 + index as u32);
        let payload = self.reassembly.readable_bytes(now, node.address(), packet, record.payload);
        let delay = now - record.sent_at;
        self.series.add_to_flow(now, flow, |bin| bin.add_delivery(payload, delay));
        if record.sent_at >= self.warmup {
            let stats = &mut self.flows[flow.index()];
            stats.add_delivery(now, payload, delay);
            stats.meter.record_arrival(now, record.sent_at, Content::New);
            stats.add_media_arrival(packet, record.sent_at, now);
        }
        // A flood takes another way each time, which is no news for the log.
        self.update_path(now, flow, packet);
        Some(())
    }

    /// The last copy of a packet has gone. `identity` is what its record had.
    pub(super) fn record_members_missed(&mut self, now: Instant, identity: usize, record: &PacketRecord) {
        let Some(awaited) = self.members.awaited.remove(&identity) else { return };
        // Once a packet is on the air, its copies are lost for many reasons, and no one of them is the member's.
        let has_left_source = record.fate.get() != DeliveryStatus::Lost(DropReason::QueueFull);
        let reason = if has_left_source { DropReason::NotReached } else { DropReason::QueueFull };
        for (flow, _) in self.members.flows_of(record).map(FlowId).zip(awaited).filter(|&(_, is_awaited)| is_awaited) {
            self.series.add_to_flow(now, flow, |bin| bin.dropped += 1);
            if record.sent_at >= self.warmup {
                let stats = &mut self.flows[flow.index()];
                stats.dropped.add(reason);
                stats.meter.record_loss(record.sent_at);
            }
        }
    }

    /// The flows of the members that a packet has yet to reach.
    pub(crate) fn awaiting_members(&self, record: &PacketRecord) -> impl Iterator<Item = FlowId> {
        let awaited = self.members.awaited.get(&identity(record)).into_iter().flatten();
        self.members.flows_of(record).zip(awaited).filter(|&(_, &is_awaited)| is_awaited).map(|(flow, _)| FlowId(flow))
    }

    /// Counts a node's sending on of another's multicast packet.
    pub(crate) fn record_relayed(&mut self, packet: &Packet) {
        self.relayed += u64::from(packet.record().is_some_and(|record| record.sent_at >= self.warmup));
    }
}
