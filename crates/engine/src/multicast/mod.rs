//! Simplified Multicast Forwarding (SMF, RFC 6621): nodes flood multicast packets, and know the copies by their numbers.
//!
//! It works beside the routing protocol and asks nothing of it. Like a router, a node goes only by what it has heard.

mod duplicates;
mod ecds;
mod neighbourhood;
mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{
    Body, DropReason, Duration, ETHERNET_HEADER, Instant, NodeId, Packet, Purpose, RandomStream, ip_packet_in_frame,
};
use airhop_radio::MacDestination;
use airhop_scenario::{Multicast, RelaySet, Scenario, Smf};
use bytes::Bytes;
use etherparse::{Ipv4HeaderSlice, Ipv6HeaderSlice};

use duplicates::DuplicateDetector;
use neighbourhood::Neighbourhood;
use wire::{Hello, LL_MANET_ROUTERS, MANET_PORT};

use crate::{Engine, Event};

/// The name under which HELLOs are counted among the routing messages.
const HELLO_KIND: &str = "nhdp_hello";
/// Under a MAC with contention, all who relay one packet would otherwise send at once (RFC 5148).
const DEFAULT_JITTER: Duration = Duration::from_millis(10);

/// The state of SMF in all nodes.
pub(crate) struct Forwarders {
    config: Smf,
    jitter: Duration,
    nodes: Vec<Forwarder>,
    /// The packets that wait for their jitter to pass, by a number that their event has too.
    waiting: BTreeMap<u64, (NodeId, Packet)>,
    next_number: u64,
}

struct Forwarder {
    /// The sequence number of the next packet of its own.
    sequence: u16,
    duplicates: DuplicateDetector,
    neighbourhood: Neighbourhood,
    random: RandomStream,
}

impl Forwarders {
    /// Returns `None` if the scenario does not relay multicast.
    pub(crate) fn new(scenario: &Scenario) -> Option<Self> {
        let Multicast::Smf(config) = scenario.multicast else { return None };
        let forwarder = |node: NodeId| Forwarder {
            sequence: 0,
            duplicates: DuplicateDetector::default(),
            neighbourhood: Neighbourhood::new(node.address()),
            // No name holds a line break.
            random: RandomStream::new(
                scenario.network.seed,
                Purpose::Routing,
                &format!("{}\nsmf", scenario.node_name(node)),
            ),
        };
        let default_jitter = if crate::host::has_contention(scenario) { DEFAULT_JITTER } else { Duration::ZERO };
        Some(Self {
            config,
            jitter: config.jitter.unwrap_or(default_jitter),
            nodes: scenario.nodes().map(forwarder).collect(),
            waiting: BTreeMap::new(),
            next_number: 0,
        })
    }

    pub(crate) fn held(&self) -> impl Iterator<Item = &Packet> {
        self.waiting.values().map(|(_, packet)| packet)
    }

    /// Numbers a packet that a node sends, if others are to relay it.
    pub(crate) fn mark(&mut self, node: NodeId, packet: &mut Packet) {
        let is_relayed = match &packet.body {
            Body::Real(bytes) => may_be_relayed(bytes),
            _ => packet.ttl > 1 && has_wide_scope(packet.destination),
        };
        if is_relayed {
            let sequence = &mut self.nodes[node.index()].sequence;
            packet.option = Some(wire::sequence_option(*sequence).into());
            *sequence = sequence.wrapping_add(1);
            if !packet.fits_in_header() {
                packet.option = None;
            }
        }
    }

    /// A node that is switched off forgets its neighbours.
    pub(crate) fn reset(&mut self, node: NodeId) {
        self.nodes[node.index()].neighbourhood = Neighbourhood::new(node.address());
    }
}

/// Whether a group reaches further than one link, which 224.0.0.0/24 does not.
fn has_wide_scope(group: Ipv4Addr) -> bool {
    group.is_multicast() && group.octets()[..3] != [224, 0, 0]
}

/// The rules of section 5, for an IP packet as its sender wrote it.
fn may_be_relayed(packet: &[u8]) -> bool {
    const LINK_LOCAL_SCOPE: u8 = 2;
    if let Ok(header) = Ipv6HeaderSlice::from_slice(packet) {
        let [first, flags_and_scope, ..] = header.destination();
        let is_wide = first == 0xff && flags_and_scope & 0x0f > LINK_LOCAL_SCOPE;
        return is_wide && header.hop_limit() > 1 && !header.source_addr().is_unicast_link_local();
    }
    Ipv4HeaderSlice::from_slice(packet)
        .is_ok_and(|header| header.ttl() > 1 && has_wide_scope(header.destination_addr()))
}

/// Where kernels forward: the Ethernet frame in which a node gets a multicast packet (RFC 1112 and RFC 2464).
pub(crate) fn ethernet_frame(source: Ipv4Addr, packet: &[u8]) -> Bytes {
    let (destination, kind) = match Ipv6HeaderSlice::from_slice(packet) {
        Ok(_) => ([0x33, 0x33, packet[36], packet[37], packet[38], packet[39]], [0x86, 0xdd]),
        Err(_) => ([0x01, 0x00, 0x5e, packet[17] & 0x7f, packet[18], packet[19]], [0x08, 0x00]),
    };
    [&destination[..], &[2, 0], &source.octets(), &kind, packet].concat().into()
}

impl Engine {
    pub(crate) fn start_multicast(&mut self) {
        let Some(smf) = self.multicast.as_mut().filter(|smf| smf.config.relays == RelaySet::ECds) else { return };
        for (node, forwarder) in NodeId::all(smf.nodes.len()).zip(&mut smf.nodes) {
            self.events.push(Instant::from(forwarder.random.time_below(smf.config.hello_interval)), Event::Hello(node));
        }
    }

    /// Where kernels forward: the IP packet in a frame, if it is for SMF to carry.
    pub(crate) fn multicast_packet_in(&self, frame: &Bytes) -> Option<Bytes> {
        self.multicast.as_ref()?;
        let packet = ip_packet_in_frame(frame).filter(|packet| packet.len() + ETHERNET_HEADER == frame.len())?;
        may_be_relayed(packet).then(|| frame.slice_ref(packet))
    }

    /// Sends a node's HELLO, and schedules its next, which is up to a quarter of the interval early (RFC 5148).
    pub(crate) fn send_hello(&mut self, node: NodeId) {
        let Some(smf) = &mut self.multicast else { return };
        let now = self.world.now;
        let interval = smf.config.hello_interval;
        let forwarder = &mut smf.nodes[node.index()];
        self.events.push(now + (interval - forwarder.random.time_below(interval / 4)), Event::Hello(node));
        if self.world.radio.nodes().is_on(node) {
            let message = forwarder.neighbourhood.hello(now, interval * 3).emit().into();
            let packet = Packet::new(node.address(), LL_MANET_ROUTERS, 1, Body::Control { port: MANET_PORT, message });
            self.world.stats.record_control_sent(now, HELLO_KIND, packet.size());
            self.world.radio.send(now, node, MacDestination::Broadcast, packet);
        }
    }

    /// Takes a HELLO, or a packet that is being relayed. Any other packet is given back.
    pub(crate) fn receive_multicast(&mut self, node: NodeId, mut packet: Packet) -> Option<Packet> {
        let Some(smf) = self.multicast.as_mut().filter(|_| packet.is_broadcast_or_multicast()) else {
            return Some(packet);
        };
        let now = self.world.now;
        let forwarder = &mut smf.nodes[node.index()];
        if let Body::Control { message, .. } = &packet.body
            && packet.destination == LL_MANET_ROUTERS
        {
            match Hello::parse(message) {
                Some(hello) => forwarder.neighbourhood.handle_hello(now, packet.source, hello),
                None => self.world.stats.control_malformed += 1,
            }
            return None;
        }
        let Some(sequence) = packet.option.as_deref().and_then(wire::sequence_in) else { return Some(packet) };
        if packet.source == node.address() || !forwarder.duplicates.is_new(now, packet.source, sequence) {
            self.world.stats.release_copy(now, packet);
            return None;
        }
        packet.arrive_at(node);
        let is_relay = smf.config.relays == RelaySet::Flooding || forwarder.neighbourhood.is_relay(now);
        if is_relay && packet.ttl > 1 {
            let mut copy = packet.clone();
            copy.ttl -= 1;
            self.events.push(now + forwarder.random.time_below(smf.jitter), Event::Relay(smf.next_number));
            smf.waiting.insert(smf.next_number, (node, copy));
            smf.next_number += 1;
        }
        self.world.deliver(node, packet);
        None
    }

    /// Sends on a packet whose jitter has passed.
    pub(crate) fn relay(&mut self, number: u64) {
        let Some((node, packet)) = self.multicast.as_mut().and_then(|smf| smf.waiting.remove(&number)) else { return };
        if self.world.radio.nodes().is_on(node) {
            self.world.stats.record_relayed(&packet);
            self.world.radio.send(self.world.now, node, MacDestination::Broadcast, packet);
        } else {
            self.world.drop_packet(packet, DropReason::NodeDown);
        }
    }
}
