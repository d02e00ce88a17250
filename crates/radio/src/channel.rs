//! One channel during a run: its topology, and the MAC of the interfaces on it.

use airhop_model::{BitRate, DropReason, FixedSlots, Instant, NodeId, Packet};

use crate::context::{self, MacContext};
use crate::mac::Mac;
use crate::{CapturedFrame, ChannelConfig, MacCounters, MacDestination, Network, Nodes, RadioEvent, Topology, tdma};

/// One channel. Its interfaces are known by the ids of their nodes.
pub struct Channel {
    context: MacContext,
    pub(crate) mac: Box<dyn Mac>,
}

impl Channel {
    pub(crate) fn new(nodes: &Nodes, network: &Network, config: &ChannelConfig) -> Self {
        Self { context: MacContext::new(nodes, network, &config.phy), mac: config.mac.build(network, &config.phy) }
    }

    pub(crate) fn has_interface_of(&self, node: NodeId) -> bool {
        self.context.topology.has_interface_of(node)
    }

    /// Returns the true links of the channel.
    pub fn topology(&mut self) -> &mut Topology {
        &mut self.context.topology
    }

    /// Queues a packet at a node for transmission over one hop.
    pub(crate) fn send(&mut self, now: Instant, node: NodeId, to: MacDestination, packet: Packet) {
        self.context.now = now;
        self.mac.enqueue(&mut self.context, node, context::OutgoingPacket { to, packet });
    }

    /// Removes and returns the data packets that a node has queued for a neighbour and has not begun to send. Those of
    /// one priority come oldest first.
    pub(crate) fn take_queued(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Packet> {
        self.mac.take_queued(node, neighbour)
    }

    /// Gives access to the TDMA slot reservations. Returns `None` under a MAC that has no slots.
    pub fn reservations(&mut self, now: Instant) -> Option<tdma::Reservations<'_>> {
        self.context.now = now;
        Some(tdma::Reservations { tdma: self.mac.as_tdma()?, context: &mut self.context })
    }

    /// Returns the slots that a fixed TDMA schedule gives a node.
    pub fn fixed_slots(&mut self, node: NodeId) -> Option<FixedSlots> {
        self.mac.as_tdma()?.fixed_slots(node)
    }

    pub(crate) fn failures_in_a_row(&self, node: NodeId, neighbour: NodeId) -> u32 {
        self.context.failures_in_a_row.get(&(node, neighbour)).map_or(0, |&(count, _)| count)
    }

    /// Returns the rate at which a node would send to another, or `None` if it has no link to it.
    pub(crate) fn tx_rate(&mut self, now: Instant, from: NodeId, to: NodeId) -> Option<BitRate> {
        match self.mac.as_tdma() {
            Some(tdma) => tdma.rate_to(&mut self.context.topology, now, from, to),
            None => self.context.topology.link_rate(now, from, to),
        }
    }

    /// Follows a node that has been switched on or off. Switching it off drops the packets that it has queued.
    pub(crate) fn handle_power_switch(&mut self, now: Instant, node: NodeId, on: bool) {
        self.context.now = now;
        self.context.topology.handle_power_switch(node, on);
        if !on {
            for packet in self.mac.clear(node) {
                self.context.drop_packet(node, packet, DropReason::NodeDown);
            }
        }
    }

    /// Returns the time at which [`step`](Self::step) next has something to do, or [`Instant::NEVER`] if the channel is
    /// idle.
    pub(crate) fn deadline(&self) -> Instant {
        self.mac.deadline().min(self.context.deadline())
    }

    /// Handles the one event that is due at [`deadline`](Self::deadline).
    pub(crate) fn step(&mut self) {
        self.context.now = self.deadline();
        if !self.context.release_delayed() {
            self.mac.step(&mut self.context);
        }
    }

    /// Takes the oldest event that the layers above have not yet seen.
    pub(crate) fn poll_event(&mut self) -> Option<RadioEvent> {
        self.context.poll_event()
    }

    /// Starts to record what each interface sends and receives, for [`take_captured_frames`](Self::take_captured_frames).
    pub(crate) fn enable_capture(&mut self) {
        self.context.captured_frames.get_or_insert_default();
    }

    /// Takes the frames that have been captured since the last call, oldest first.
    pub(crate) fn take_captured_frames(&mut self) -> Vec<CapturedFrame> {
        self.context.captured_frames.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Returns the packets that a node has yet to send, or is sending.
    pub(crate) fn queued(&self, node: NodeId) -> Vec<&Packet> {
        self.mac.queued(node)
    }

    /// Returns the packets that have been sent and are passing through a link's delay.
    pub(crate) fn delayed(&self) -> impl Iterator<Item = &Packet> {
        self.context.delayed()
    }

    /// Returns a node's counters since the start of the run.
    pub(crate) fn counters(&self, node: NodeId) -> MacCounters {
        self.context.counters[node.index()]
    }
}
