//! `routing: olsr` follows Clausen and Jacquet, "Optimized Link State Routing Protocol (OLSR)", RFC 3626.
//!
//! Each node finds its neighbours with HELLO messages, and selects some of them as multipoint relays (MPRs). The MPRs
//! flood topology control (TC) messages, from which every node calculates its routes.
//!
//! Section numbers in this module are the RFC's.

mod config;
mod generation;
mod hysteresis;
mod links;
mod mpr;
mod routing_table;
#[cfg(test)]
mod tests;
mod topology;
pub mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{DropReason, Instant, Packet, RandomStream};
use rustc_hash::FxHashMap;
use tracing::{debug, trace};

pub use config::Config;
use hysteresis::Hysteresis;
use links::Link;
use routing_table::RoutingTable;
use topology::TopologyEntry;
use wire::{AirTimeShares, Body, Header, Hello, Message};

use crate::common::{DuplicateCache, decrement_ttl, survives_failure};
use crate::{Capabilities, ChannelInfo, Diagnostic, Host, Malformed, Reception, Route, Router, RoutingProtocol, Setup};

/// A node drops a packet when the MAC has given up on it this many times.
const MAX_FAILURES: u8 = 3;

impl RoutingProtocol for Config {
    const NAME: &str = "olsr";

    fn router(&self, setup: Setup) -> Box<dyn Router> {
        Box::new(Olsr::new(self, setup))
    }

    fn capabilities() -> Capabilities {
        Capabilities { willingness: true, proactive: true, ..Capabilities::default() }
    }

    fn check(&self, _: &ChannelInfo) -> Vec<Diagnostic> {
        self.check_times()
    }
}

/// The state of one node.
pub(crate) struct Olsr {
    config: Config,
    address: Ipv4Addr,
    willingness: u8,
    /// The length in bytes of the longest IP packet.
    mtu: u32,
    random: RandomStream,
    /// The link set (section 4.2.1). The key is the neighbour's address as a number, which compares faster.
    links: BTreeMap<u32, Link>,
    /// The MPR set (section 4.3.3), as selected for the last HELLO.
    mpr_set: Vec<Ipv4Addr>,
    /// The topology set (section 4.4), by the originator of the TC.
    pub(crate) topology_set: FxHashMap<Ipv4Addr, TopologyEntry>,
    /// The duplicate set (section 3.4), by originator and message sequence number.
    duplicate_set: DuplicateCache<(Ipv4Addr, u16)>,
    routing_table: RoutingTable,
    /// The neighbours that the last TC listed.
    advertised_neighbours: Vec<Ipv4Addr>,
    /// The time until which other nodes may hold the last TC that listed any neighbour.
    advertised_until: Instant,
    /// The advertised neighbour sequence number (section 9.1).
    ansn: u16,
    message_sequence: u16,
    packet_sequence: u16,
    /// The header and body of each message that waits for the next packet.
    send_queue: Vec<(Header, Vec<u8>)>,
    next_hello: Instant,
    next_tc: Instant,
    next_flush: Instant,
    /// The shares of the air time that this node advertises. Only `qolsr` sets them.
    pub(crate) shares: Option<AirTimeShares>,
}

impl Olsr {
    pub(crate) fn new(config: &Config, setup: Setup) -> Self {
        Self {
            config: config.clone(),
            address: setup.address,
            willingness: setup.willingness.unwrap_or(mpr::WILL_DEFAULT),
            mtu: setup.mtu,
            random: setup.random,
            links: BTreeMap::new(),
            mpr_set: Vec::new(),
            topology_set: FxHashMap::default(),
            duplicate_set: DuplicateCache::new(config.dup_hold_time),
            routing_table: RoutingTable::default(),
            advertised_neighbours: Vec::new(),
            advertised_until: Instant::ZERO,
            ansn: 0,
            message_sequence: 0,
            packet_sequence: 0,
            send_queue: Vec::new(),
            next_hello: Instant::NEVER,
            next_tc: Instant::NEVER,
            next_flush: Instant::NEVER,
            shares: None,
        }
    }

    /// The neighbours that have a symmetric link to this node, in the order of their addresses.
    pub(crate) fn symmetric_neighbours(&self, now: Instant) -> impl Iterator<Item = (Ipv4Addr, &Link)> {
        self.links.iter().filter(move |(_, link)| link.is_symmetric(now)).map(|(&address, link)| (address.into(), link))
    }

    /// Every link that has not expired, including those that are asymmetric or were just lost. A neighbour whose last
    /// few HELLOs collided still shares the channel with this node.
    pub(crate) fn link_set(&self, now: Instant) -> impl Iterator<Item = (Ipv4Addr, &Link)> {
        self.links.iter().filter(move |(_, link)| link.expires > now).map(|(&address, link)| (address.into(), link))
    }

    /// Whether a neighbour will forward packets for other nodes.
    pub(crate) fn is_willing(&self, neighbour: Ipv4Addr) -> bool {
        self.links.get(&neighbour.to_bits()).is_none_or(|link| link.willingness != mpr::WILL_NEVER)
    }

    /// Handles the MAC's report that it could not reach a neighbour (section 13). Returns whether the link now counts
    /// as lost, which it does only with `link_feedback`.
    ///
    /// Until the other nodes hear of the loss, they hand back the packets that this node reroutes through them. So an
    /// extra HELLO goes out at once (section 8.5), and an extra TC if the last one listed the link (section 9.3).
    pub(crate) fn handle_link_failure(&mut self, now: Instant, neighbour: Ipv4Addr) -> bool {
        if self.config.link_feedback
            && let Some(link) = self.links.get_mut(&neighbour.to_bits())
            && link.mark_lost(now, self.config.neighb_hold_time())
        {
            debug!(%neighbour, "link lost: the MAC could not reach the neighbour");
            self.routing_table.invalidate();
            self.next_hello = now;
            if self.advertised_neighbours.contains(&neighbour) {
                self.next_tc = now;
            }
        }
        self.config.link_feedback
    }

    /// Sends a data packet to its next hop, or drops it for the given reason if it has no route.
    fn forward(&mut self, host: &mut dyn Host, packet: Packet, drop_reason: DropReason) {
        match self.next_hop(host.now(), packet.destination) {
            Some(next_hop) => host.send(next_hop, packet),
            None => host.discard(packet, drop_reason),
        }
    }

    /// Whether a message passes steps 2 and 3 of section 3.4: it has a TTL left, and is neither this node's own nor a
    /// duplicate.
    fn should_process(&mut self, now: Instant, header: &Header) -> bool {
        header.ttl > 0
            && header.originator != self.address
            && !self.duplicate_set.contains(now, (header.originator, header.sequence))
    }

    /// Updates the link to the neighbour that sent a HELLO (section 6.4).
    fn handle_hello(&mut self, now: Instant, header: &Header, hello: &Hello, packet_sequence: u16) {
        let neighbour = header.originator;
        let link = self.links.entry(neighbour.to_bits()).or_default();
        if self.config.hysteresis && link.hysteresis.is_none() {
            link.hysteresis = Some(Hysteresis::new(now, neighbour, packet_sequence, hello.interval.duration()));
        }
        let valid_until = now + header.validity.duration();
        if link.process_hello(now, self.address, hello, valid_until, self.config.neighb_hold_time()) {
            debug!(
                %neighbour,
                symmetric = link.is_symmetric(now),
                its_neighbours = link.two_hop_tuples(now).count(),
                "neighbourhood changed"
            );
            self.routing_table.invalidate();
        }
    }

    /// Processes and forwards any message but a HELLO (section 3.4, steps 3 and 4). A message of an unknown type is
    /// forwarded like any other, by the default forwarding algorithm of section 3.4.1.
    fn handle_flooded(&mut self, now: Instant, from: Ipv4Addr, message: Message, body: Body) {
        let header = message.header;
        let Some(link) = self.links.get(&from.to_bits()).filter(|link| link.is_symmetric(now)) else {
            trace!(%from, originator = %header.originator, "message ignored: its sender is not a symmetric neighbour");
            return;
        };
        if !self.duplicate_set.insert(now, (header.originator, header.sequence)) {
            return;
        }
        if link.is_mpr_selector(now) && header.ttl > 1 {
            trace!(%from, originator = %header.originator, kind = header.kind, "message forwarded for an MPR selector");
            let forwarded = Header { ttl: header.ttl - 1, hops: header.hops.saturating_add(1), ..header };
            self.send_queue.push((forwarded, message.bytes.to_vec()));
            self.next_flush = self.next_flush.min(now + self.jitter());
        }
        if let Body::Tc(tc) = body {
            self.handle_tc(now, header.originator, tc, now + header.validity.duration());
        }
    }
}

impl Router for Olsr {
    fn start(&mut self, host: &mut dyn Host) {
        self.next_hello = host.now() + self.jitter();
        self.next_tc = host.now() + self.random.time_below(self.config.tc_interval);
    }

    /// The sequence numbers survive, as if they were in stable storage. Otherwise the other nodes would take this
    /// node's first messages after a restart for old ones.
    fn stop(&mut self, _: &mut dyn Host) {
        self.links.clear();
        self.mpr_set.clear();
        self.topology_set.clear();
        self.send_queue.clear();
        self.routing_table.invalidate();
        self.next_hello = Instant::NEVER;
        self.next_tc = Instant::NEVER;
        self.next_flush = Instant::NEVER;
    }

    fn handle_own(&mut self, host: &mut dyn Host, packet: Packet) {
        self.forward(host, packet, DropReason::NoRoute);
    }

    fn handle_data(&mut self, host: &mut dyn Host, _: Reception, packet: Packet) {
        if packet.destination == self.address {
            host.deliver(packet);
        } else if let Some(packet) = decrement_ttl(host, packet) {
            self.forward(host, packet, DropReason::NoRoute);
        }
    }

    /// Processes an OLSR packet (section 3.4). It decodes all new messages first, so that a packet with a malformed
    /// one changes nothing.
    fn handle_control(&mut self, host: &mut dyn Host, reception: Reception, bytes: &[u8]) -> Result<(), Malformed> {
        let now = host.now();
        let from = reception.from;
        let packet = wire::Packet::parse(bytes)?;
        let mut new_messages = Vec::new();
        for message in packet.messages {
            if self.should_process(now, &message.header) {
                let body = message.body()?;
                if matches!(body, Body::Hello(_)) && message.header.originator != from {
                    return Err(Malformed::Impossible("HELLO from another node than its sender"));
                }
                new_messages.push((message, body));
            }
        }
        if let Some(Link { hysteresis: Some(hysteresis), lost_until, .. }) = self.links.get_mut(&from.to_bits()) {
            hysteresis.record_packet(now, packet.sequence, self.config.neighb_hold_time(), lost_until);
            self.routing_table.invalidate();
        }
        for (message, body) in new_messages {
            match body {
                Body::Hello(hello) => self.handle_hello(now, &message.header, &hello, packet.sequence),
                body => self.handle_flooded(now, from, message, body),
            }
        }
        Ok(())
    }

    /// With link feedback, this reroutes the packet and all others that wait for the same neighbour.
    fn handle_undelivered(&mut self, host: &mut dyn Host, next_hop: Ipv4Addr, packet: Packet) {
        if survives_failure(host, next_hop, &packet) || !self.handle_link_failure(host.now(), next_hop) {
            return host.discard(packet, DropReason::LinkBroken);
        }
        for packet in [packet].into_iter().chain(host.recall(next_hop)) {
            if packet.failures < MAX_FAILURES {
                self.forward(host, packet, DropReason::LinkBroken);
            } else {
                trace!(destination = %packet.destination, "packet dropped: it has failed too often");
                host.discard(packet, DropReason::LinkBroken);
            }
        }
    }

    fn handle_timer(&mut self, host: &mut dyn Host) {
        if self.next_hello <= host.now() {
            self.generate_hello(host);
        }
        if self.next_tc <= host.now() {
            self.generate_tc(host);
        }
        self.flush(host);
    }

    fn poll_timer(&self) -> Instant {
        self.next_hello.min(self.next_tc).min(self.next_flush)
    }

    fn routes(&self, now: Instant) -> Vec<Route> {
        self.all_routes(now)
    }
}
