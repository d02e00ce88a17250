//! `routing: external`: Ethernet frames make one hop, and the nodes' kernels forward them.
//!
//! A packet that a relay's kernel sends on is known by its bytes, so the statistics still follow it from end to end.

use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use airhop_model::{Body, DropReason, Duration, ETHERNET_HEADER, Instant, NodeId, Packet, ip_packet_in_frame};
use airhop_radio::MacDestination;
use bytes::Bytes;
use etherparse::IpNumber;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::batman;
use super::classify::Headers;
use super::out_of_reach::{Question, STAND_IN_PREFIX};
use crate::{Delivery, Engine, Event};

/// How long a kernel asks for a neighbour's address before it reports the host as unreachable.
const RESOLUTION_TIME: Duration = Duration::from_secs(3);
/// A packet that a relay has not sent on by then is gone.
const KERNEL_TIMEOUT: Duration = Duration::from_secs(4);

/// The bytes of an IP payload in which a transport header has its ports and its checksum.
const TRANSLATED_BYTES: usize = 18;

/// Identifies a packet inside a relay. It leaves out what forwarding may change: the TTL, the checksum, and the marks of
/// DSCP and ECN.
#[derive(Clone, Copy)]
struct PacketKey {
    /// The relay, and a hash of what even address translation keeps.
    content: (NodeId, u64),
    /// A hash of the rest.
    addressing: u64,
}

impl PacketKey {
    fn new(node: NodeId, header: &Headers) -> Self {
        let (translated, rest) = header.payload.split_at(header.payload.len().min(TRANSLATED_BYTES));
        Self {
            content: (node, FxBuildHasher.hash_one((header.protocol, header.id, header.fragment_offset, rest))),
            addressing: FxBuildHasher.hash_one((header.source, header.destination, translated)),
        }
    }
}

struct HeldPacket {
    /// When it counts as dropped, and why.
    expires_at: Instant,
    reason: DropReason,
    key: PacketKey,
    packet: Packet,
}

/// The packets that are inside relays' kernels.
#[derive(Default)]
pub(crate) struct KernelPackets {
    /// The packets by their number of arrival.
    held: BTreeMap<u64, HeldPacket>,
    by_content: FxHashMap<(NodeId, u64), VecDeque<u64>>,
    arrivals: u64,
    has_timer: bool,
}

impl KernelPackets {
    pub(crate) fn held(&self) -> impl Iterator<Item = &Packet> {
        self.held.values().map(|held| &held.packet)
    }

    fn take(&mut self, key: PacketKey) -> Option<Packet> {
        let numbers = self.by_content.get_mut(&key.content)?;
        let place = numbers.iter().position(|number| self.held[number].key.addressing == key.addressing)?;
        let number = numbers.remove(place)?;
        if numbers.is_empty() {
            self.by_content.remove(&key.content);
        }
        self.held.remove(&number).map(|held| held.packet)
    }
}

impl Engine {
    /// The data packet that a frame carries, if it is IP to a node's address. All else counts as routing messages: ARP,
    /// neighbour discovery, and what daemons send to their neighbours.
    fn data_packet_in(&mut self, node: NodeId, frame: &Bytes) -> Option<Packet> {
        let payload = frame.slice_ref(ip_packet_in_frame(frame)?);
        let header = Headers::parse(&payload).filter(|header| !header.is_to_link_local)?;
        if header.protocol == IpNumber::IPV6_ICMP && matches!(header.payload.first(), Some(133..=137)) {
            return None;
        }
        let key = PacketKey::new(node, &header);
        if let Some(forwarded) = self.kernel_packets.take(key) {
            return Some(forwarded);
        }
        let is_from_another =
            NodeId::from_address(header.source, self.routers.len()).is_some_and(|source| source != node);
        let is_translated =
            header.payload.len() > TRANSLATED_BYTES && self.kernel_packets.by_content.contains_key(&key.content);
        let packet = self.classifier.classify(self.world.now, node, payload, &mut self.world.stats).ok()?;
        NodeId::from_address(packet.destination, self.routers.len())?;
        self.world.stats.unrecognised += u64::from(is_from_another || is_translated);
        self.world.stats.record_sent(&packet);
        Some(packet)
    }

    /// Whether a question about `target`'s MAC address could be asked and answered.
    fn is_in_reach(&mut self, node: NodeId, target: NodeId) -> bool {
        let now = self.world.now;
        self.world.radio.link_rate(now, node, target).is_some()
            && self.world.radio.link_rate(now, target, node).is_some()
    }

    /// Drops a frame whose next hop is out of reach, and has its sender told when the kernel itself would have done so.
    fn drop_unresolved(&mut self, node: NodeId, frame: &Bytes) {
        let now = self.world.now;
        let Some(mut packet) = self.data_packet_in(node, frame) else { return };
        packet.body = Body::Real(frame.slice(ETHERNET_HEADER..));
        let icmp = &mut self.world.icmp;
        if let Some(error) = icmp.error_for(now, node, &packet, DropReason::NoRoute).or_else(|| Some(icmp.poll()?.1)) {
            let error = [&node.mac_address()[..], &frame[..6], &frame[12..ETHERNET_HEADER], &error].concat();
            self.events.push(now + RESOLUTION_TIME, Event::KernelError(node, Box::new(error.into())));
        }
        let reason = if self.world.radio.nodes().is_on(node) { DropReason::NoRoute } else { DropReason::NodeDown };
        self.world.drop_packet(packet, reason);
    }

    pub(crate) fn inject_frame(&mut self, node: NodeId, frame: Bytes) {
        match self.timer_jitter.send_time(self.world.now, node, &frame) {
            Some(time) => self.events.push(time, Event::DelayedFrame(node, Box::new(frame))),
            None => self.send_frame(node, frame),
        }
    }

    pub(crate) fn send_frame(&mut self, node: NodeId, mut frame: Bytes) {
        let now = self.world.now;
        if frame.len() < ETHERNET_HEADER {
            return self.world.stats.record_rejected(now, node, DropReason::Malformed);
        }
        if let Some(question) = Question::parse(&frame, self.routers.len())
            && question.target != node
            && !self.is_in_reach(node, question.target)
        {
            self.world.deliveries.push_back(Delivery { node, at: now, packet: question.answer(node) });
        }
        // A node's MAC address is 02:00 followed by its IPv4 address.
        let address = Ipv4Addr::new(frame[2], frame[3], frame[4], frame[5]);
        let addressee = NodeId::from_address(address, self.routers.len());
        if let Some(target) = addressee.filter(|_| frame[..2] == STAND_IN_PREFIX) {
            if !self.is_in_reach(node, target) {
                return self.drop_unresolved(node, &frame);
            }
            frame = [&target.mac_address()[..], &frame[6..]].concat().into();
        }
        let neighbour = addressee.filter(|_| frame[..2] == [2, 0]);
        let is_multicast = frame[0] & 1 == 1;
        let to = if is_multicast { Some(MacDestination::Broadcast) } else { neighbour.map(MacDestination::Unicast) };
        let is_on = self.world.radio.nodes().is_on(node);
        let mut packet = self.data_packet_in(node, &frame).unwrap_or_else(|| {
            if is_on {
                let kind = batman::control_kind(&frame).unwrap_or("external");
                self.world.stats.record_control_sent(now, kind, (frame.len() - ETHERNET_HEADER) as u32);
            }
            Packet::new(
                node.address(),
                neighbour.map_or(Ipv4Addr::BROADCAST, NodeId::address),
                1,
                Body::Generated { payload: 0 },
            )
        });
        packet.body = Body::Frame(frame);
        match to {
            _ if !is_on => self.world.drop_packet(packet, DropReason::NodeDown),
            Some(to) => self.world.radio.send(now, node, to, packet),
            None => self.world.drop_packet(packet, DropReason::LinkBroken),
        }
    }

    pub(crate) fn receive_frame(&mut self, node: NodeId, frame: Bytes, mut packet: Packet) {
        let now = self.world.now;
        let packets = &mut self.kernel_packets;
        packet.arrive_at(node);
        if packet.destination == node.address() {
            self.world.stats.record_delivered(now, packet, None);
        } else if let Some(header) =
            ip_packet_in_frame(&frame).filter(|_| !packet.is_control()).and_then(Headers::parse)
        {
            let key = PacketKey::new(node, &header);
            // A kernel does not say why it drops a packet. Mostly it has no route.
            let reason = if header.ttl <= 1 { DropReason::TtlExpired } else { DropReason::NoRoute };
            packets.arrivals += 1;
            packets.by_content.entry(key.content).or_default().push_back(packets.arrivals);
            packets.held.insert(packets.arrivals, HeldPacket { expires_at: now + KERNEL_TIMEOUT, reason, key, packet });
            if !std::mem::replace(&mut packets.has_timer, true) {
                self.events.push(now + KERNEL_TIMEOUT, Event::KernelTimeout);
            }
        }
        self.world.deliveries.push_back(Delivery { node, at: now, packet: frame });
    }

    pub(crate) fn expire_kernel_packets(&mut self) {
        while let Some((_, &HeldPacket { expires_at, reason, key, .. })) = self.kernel_packets.held.first_key_value() {
            if expires_at > self.world.now {
                return self.events.push(expires_at, Event::KernelTimeout);
            }
            if let Some(packet) = self.kernel_packets.take(key) {
                self.world.drop_packet(packet, reason);
            }
        }
        self.kernel_packets.has_timer = false;
    }
}
