//! The state that every MAC works on: the time, the topology, the counters, and the events for the layers above.

use std::collections::VecDeque;

use airhop_model::{
    BitRate, DropReason, Duration, EventQueue, FlowId, Instant, Milliwatts, NodeId, Packet, Purpose, RandomStream,
    SlotSet,
};
use rustc_hash::FxHashMap;

use crate::topology::Impairments;
use crate::{Network, Nodes, PhyConfig, Topology};

/// The link-layer destination of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacDestination {
    /// The frame is for this neighbour alone.
    Unicast(NodeId),
    /// The frame is for every node that can decode it.
    Broadcast,
}

/// A packet that waits for transmission, with its link-layer destination.
pub(crate) struct OutgoingPacket {
    pub(crate) to: MacDestination,
    pub(crate) packet: Packet,
}

/// Something that the layers above must act on.
#[derive(Debug)]
pub enum RadioEvent {
    /// A node has received a packet from a neighbour.
    Received {
        /// The receiver.
        node: NodeId,
        /// The neighbour that sent the frame.
        from: NodeId,
        /// The rate and power at which the frame arrived.
        rx_info: RxInfo,
        /// The receiver's copy of the packet.
        packet: Packet,
    },
    /// A sender has finished with its copy of a data packet, because the next hop has acknowledged it.
    Sent(Packet),
    /// The MAC has given up on a unicast packet.
    TxFailed {
        /// The sender.
        node: NodeId,
        /// The neighbour that the packet was for.
        next_hop: NodeId,
        /// The packet, which the router may send another way.
        packet: Packet,
        /// Why the last attempt failed. This is for the accounts only, since a real sender could not tell.
        cause: DropReason,
    },
    /// A TDMA control phase has found that a reservation has lost slots to another, or that its link no longer has the
    /// rate that it was made for.
    SlotConflict {
        /// The sender that holds the reservation.
        node: NodeId,
        /// The flow that the reservation is for.
        flow: FlowId,
        /// The slots that it has lost. The set is empty if only the link has changed.
        lost: SlotSet,
    },
    /// A copy of a data packet has been dropped, and no router needs to hear of it.
    Dropped {
        /// The node at which it was dropped.
        node: NodeId,
        /// The dropped copy.
        packet: Packet,
        /// Why it was dropped.
        reason: DropReason,
    },
}

/// What the receiver measured of a frame.
#[derive(Clone, Copy, Debug)]
pub struct RxInfo {
    /// The rate at which the frame was sent.
    pub rate: BitRate,
    /// The received signal power.
    pub power: Milliwatts,
}

/// A packet as one radio sent or received it, for a packet capture.
#[derive(Clone, Debug)]
pub struct CapturedFrame {
    /// The node that captured it: the sender, or one of the receivers.
    pub node: NodeId,
    /// When the transmission began, at the sender, or when the packet was received, at a receiver.
    pub time: Instant,
    /// The sender.
    pub from: NodeId,
    /// The link-layer destination.
    pub to: MacDestination,
    /// The rate at which it was sent.
    pub rate: BitRate,
    /// The received signal power. It is `None` at the sender.
    pub power: Option<Milliwatts>,
    /// Whether this is an 802.11 retransmission. It is only ever set at the sender.
    pub is_retry: bool,
    /// A copy of the packet that takes no part in the accounts.
    pub packet: Packet,
}

/// The totals of what one node's MAC has done. Subtracting an earlier reading gives the totals of an interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MacCounters {
    /// The time that the node has spent transmitting.
    pub air_time: Duration,
    /// The frames that it has transmitted, including retransmissions and 802.11 control frames.
    pub frames: u64,
    /// The frames for this node that it lost because they overlapped another frame, or one of its own.
    pub collisions: u64,
    /// The data frames that it has retransmitted.
    pub retries: u64,
    /// The unicast packets that it has given up on.
    pub failures: u64,
}

impl std::ops::Add for MacCounters {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            air_time: self.air_time + other.air_time,
            frames: self.frames + other.frames,
            collisions: self.collisions + other.collisions,
            retries: self.retries + other.retries,
            failures: self.failures + other.failures,
        }
    }
}

impl std::ops::Sub for MacCounters {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            air_time: self.air_time - earlier.air_time,
            frames: self.frames - earlier.frames,
            collisions: self.collisions - earlier.collisions,
            retries: self.retries - earlier.retries,
            failures: self.failures - earlier.failures,
        }
    }
}

/// What a MAC sees of the network, and where it leaves its results.
pub(crate) struct MacContext {
    pub(crate) now: Instant,
    pub(crate) topology: Topology,
    pub(crate) counters: Vec<MacCounters>,
    pub(crate) events: VecDeque<RadioEvent>,
    /// `None` until capture is enabled. The packets are untracked copies, so they keep no record from ending.
    pub(crate) captured_frames: Option<Vec<CapturedFrame>>,
    /// The receptions that wait for a link's delay to pass.
    delay_line: EventQueue<RadioEvent>,
    /// Each receiver's random stream for the loss of explicit links.
    link_loss: Vec<RandomStream>,
    link_jitter: RandomStream,
    /// For a sender and a neighbour, how many packets have failed since the last one that was acknowledged, and when
    /// the latest did. Packets that fail together, in one TDMA burst, count once.
    pub(crate) failures_in_a_row: FxHashMap<(NodeId, NodeId), (u32, Instant)>,
}

impl MacContext {
    pub(crate) fn new(nodes: &Nodes, network: &Network, phy: &PhyConfig) -> Self {
        Self {
            now: Instant::ZERO,
            topology: Topology::with_nodes(nodes.clone(), network, phy),
            counters: vec![MacCounters::default(); network.nodes.len()],
            events: VecDeque::new(),
            captured_frames: None,
            delay_line: EventQueue::default(),
            link_loss: phy.streams(network, Purpose::LinkLoss).collect(),
            link_jitter: phy.stream(network, Purpose::LinkTerms, "jitter"),
            failures_in_a_row: FxHashMap::default(),
        }
    }

    /// Returns the rate at which to send: that of the link. A broadcast, or a frame for a neighbour that has gone,
    /// takes the slowest rate, which reaches farthest.
    pub(crate) fn tx_rate(&mut self, node: NodeId, to: MacDestination) -> Option<BitRate> {
        let direct = match to {
            MacDestination::Unicast(neighbour) => self.topology.link_rate(self.now, node, neighbour),
            MacDestination::Broadcast => None,
        };
        direct.or_else(|| self.topology.slowest_rate(node))
    }

    /// Notes that a neighbour has acknowledged a node's packet.
    pub(crate) fn count_acknowledgement(&mut self, node: NodeId, neighbour: NodeId) {
        if !self.failures_in_a_row.is_empty() {
            self.failures_in_a_row.remove(&(node, neighbour));
        }
    }

    /// Adds one transmission to a node's counters.
    pub(crate) fn count_tx(&mut self, node: NodeId, duration: Duration) {
        let counters = &mut self.counters[node.index()];
        counters.air_time += duration;
        counters.frames += 1;
    }

    /// Captures a packet at its sender, if capture is enabled.
    pub(crate) fn capture_tx(
        &mut self,
        node: NodeId,
        OutgoingPacket { to, packet }: &OutgoingPacket,
        rate: BitRate,
        is_retry: bool,
    ) {
        if let Some(captured_frames) = &mut self.captured_frames {
            captured_frames.push(CapturedFrame {
                node,
                time: self.now,
                from: node,
                to: *to,
                rate,
                power: None,
                is_retry,
                packet: packet.untracked(),
            });
        }
    }

    /// Takes the oldest event. This is the moment at which a reception is captured and a failure is counted.
    pub(crate) fn poll_event(&mut self) -> Option<RadioEvent> {
        let event = self.events.pop_front()?;
        if let RadioEvent::TxFailed { node, next_hop, .. } = event {
            self.counters[node.index()].failures += 1;
            let (count, latest) = self.failures_in_a_row.entry((node, next_hop)).or_insert((0, Instant::NEVER));
            *count += u32::from(std::mem::replace(latest, self.now) != self.now);
        }
        if let (Some(captured_frames), RadioEvent::Received { node, from, rx_info, packet }) =
            (&mut self.captured_frames, &event)
        {
            let to = if packet.is_broadcast_or_multicast() {
                MacDestination::Broadcast
            } else {
                MacDestination::Unicast(*node)
            };
            let RxInfo { rate, power } = *rx_info;
            captured_frames.push(CapturedFrame {
                node: *node,
                time: self.now,
                from: *from,
                to,
                rate,
                power: Some(power),
                is_retry: false,
                packet: packet.untracked(),
            });
        }
        Some(event)
    }

    /// Drops a packet. Only data packets are reported, since routing messages are not in the accounts.
    pub(crate) fn drop_packet(&mut self, node: NodeId, packet: Packet, reason: DropReason) {
        if !packet.is_control() {
            self.events.push_back(RadioEvent::Dropped { node, packet, reason });
        }
    }

    /// Delivers a packet that a MAC has carried over one hop.
    ///
    /// The link's own loss and delay apply after the MAC, so they mean the same under every MAC: no retry hides the
    /// loss, and no timeout sees the delay.
    pub(crate) fn deliver(&mut self, from: NodeId, node: NodeId, rx_info: RxInfo, packet: Packet) {
        let Impairments { mut delay, jitter, loss } = self.topology.impairments(from, node);
        if jitter > Duration::ZERO {
            // A difference of durations is never below zero.
            delay = delay + self.link_jitter.time_below(jitter * 2) - jitter;
        }
        if loss.is_some_and(|loss| self.link_loss[node.index()].chance(loss.0)) {
            self.drop_packet(node, packet, DropReason::LinkLoss);
        } else if delay == Duration::ZERO {
            self.events.push_back(RadioEvent::Received { node, from, rx_info, packet });
        } else {
            self.delay_line.push(self.now + delay, RadioEvent::Received { node, from, rx_info, packet });
        }
    }

    /// Delivers a broadcast to each receiver. If there is none, the packet is dropped for the given cause.
    pub(crate) fn deliver_broadcast(
        &mut self,
        from: NodeId,
        rate: BitRate,
        receivers: impl Iterator<Item = (NodeId, Milliwatts)>,
        packet: Packet,
        cause: DropReason,
    ) {
        let mut has_receiver = false;
        for (node, power) in receivers {
            self.deliver(from, node, RxInfo { rate, power }, packet.clone());
            has_receiver = true;
        }
        if !has_receiver {
            self.drop_packet(from, packet, cause);
        }
    }

    /// Returns the time at which the next packet leaves a link's delay.
    pub(crate) fn deadline(&self) -> Instant {
        self.delay_line.deadline()
    }

    /// Lets one packet out of its link's delay, if one is due. Returns whether one was.
    pub(crate) fn release_delayed(&mut self) -> bool {
        let Some(event) = self.delay_line.pop_due(self.now) else { return false };
        self.events.push_back(event);
        true
    }

    pub(crate) fn delayed(&self) -> impl Iterator<Item = &Packet> {
        self.delay_line.iter().filter_map(|event| match event {
            RadioEvent::Received { packet, .. } => Some(packet),
            _ => None,
        })
    }
}
