//! `routing: aodv` follows Perkins, Belding-Royer and Das, "Ad hoc On-Demand Distance Vector (AODV) Routing", RFC 3561.
//!
//! A node that needs a route floods a route request (RREQ), and a route reply (RREP) travels back along the path. When
//! a link breaks, a route error (RERR) tells the nodes that use it.
//!
//! Section numbers in this module are the RFC's.

mod blacklist;
mod config;
mod discovery;
mod hello;
mod repair;
mod reply;
mod table;
#[cfg(test)]
mod tests;
pub mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Body, DropReason, EventQueue, Instant, Packet, RandomStream};
use tracing::debug;

use blacklist::Blacklist;
pub use config::Config;
use discovery::Discovery;
use hello::HelloState;
use table::RoutingTable;
use wire::Message;

use crate::common::{DuplicateCache, RateLimit, SendBuffer, SequenceNumber, decrement_ttl, survives_failure};
use crate::{
    ChannelInfo, Control, Diagnostic, HopLimit, Host, Malformed, NextHop, Reception, Route, Router, RoutingProtocol,
    Setup,
};

impl RoutingProtocol for Config {
    const NAME: &str = "aodv";

    fn hop_limit(&self, _: bool) -> Option<HopLimit> {
        Some(HopLimit { hops: self.net_diameter.get().into(), key: Some("net_diameter") })
    }

    fn router(&self, setup: Setup) -> Box<dyn Router> {
        Box::new(Aodv::new(self, setup))
    }

    fn check(&self, _: &ChannelInfo) -> Vec<Diagnostic> {
        self.check_times().into_iter().collect()
    }
}

/// The state of one node.
struct Aodv {
    config: Config,
    address: Ipv4Addr,
    random: RandomStream,
    /// This node's own sequence number (section 6.1).
    sequence: SequenceNumber,
    /// The RREQ ID of the last request that this node originated.
    request_id: u32,
    table: RoutingTable,
    /// The route discoveries in progress, by destination.
    discoveries: BTreeMap<Ipv4Addr, Discovery>,
    /// The data packets that wait for those discoveries.
    buffer: SendBuffer,
    /// The originator and RREQ ID of each recent request.
    seen_requests: DuplicateCache<(Ipv4Addr, u32)>,
    blacklist: Blacklist,
    request_limit: RateLimit,
    error_limit: RateLimit,
    hello: HelloState,
    timers: EventQueue<Timer>,
}

enum Timer {
    /// The discovery of this destination may be due to send its next request, or to fail.
    Discovery(Ipv4Addr),
    /// A HELLO may be due.
    Hello,
    /// The jitter of this broadcast has passed.
    Broadcast(Control),
}

impl Aodv {
    fn new(config: &Config, setup: Setup) -> Self {
        let config = config.for_network(&setup);
        Self {
            address: setup.address,
            random: setup.random,
            sequence: SequenceNumber(0),
            request_id: 0,
            table: RoutingTable::default(),
            discoveries: BTreeMap::new(),
            buffer: SendBuffer::new(config.buffer),
            seen_requests: DuplicateCache::new(config.path_discovery_time()),
            blacklist: Blacklist::default(),
            request_limit: RateLimit::new(config.rreq_ratelimit),
            error_limit: RateLimit::new(config.rerr_ratelimit),
            hello: HelloState::default(),
            timers: EventQueue::default(),
            config,
        }
    }

    /// Sends a message. A broadcast RREQ or RERR first waits for its jitter, if there is any (RFC 5148).
    fn transmit(&mut self, host: &mut dyn Host, to: NextHop, ttl: u8, message: Message) {
        let kind = match (&message, to) {
            (Message::Request(_), _) => "rreq",
            (Message::Reply(_), NextHop::Broadcast) => "hello",
            (Message::Reply(_), _) => "rrep",
            (Message::Error(_), _) => "rerr",
            (Message::ReplyAck, _) => "rrep_ack",
        };
        if to == NextHop::Broadcast {
            self.hello.record_broadcast(host.now());
        }
        let control = Control { to, kind, port: wire::PORT, ttl, message: message.emit() };
        // A broadcast RREP is a HELLO, whose timer already has a jitter.
        let needs_jitter = to == NextHop::Broadcast && !matches!(message, Message::Reply(_));
        match self.config.jitter {
            Some(max_jitter) if needs_jitter => {
                self.timers.push(host.now() + self.random.time_below(max_jitter), Timer::Broadcast(control));
            }
            _ => host.send_control(control),
        }
    }

    /// Sends a data packet on its route, and extends the lifetime of the routes that it uses (section 6.2). Returns the
    /// packet if there is no route.
    fn forward(&mut self, host: &mut dyn Host, packet: Packet) -> Option<Packet> {
        let now = host.now();
        let Some(entry) = self.table.valid(now, packet.destination) else { return Some(packet) };
        let next_hop = entry.next_hop;
        entry.extend_lifetime(now + self.config.active_route_timeout());
        if self.has_missed_hellos(now, next_hop) {
            debug!(neighbour = %next_hop, "too many HELLOs missed");
            self.handle_link_break(host, next_hop, Some(packet));
        } else {
            self.refresh_route(now, next_hop, next_hop);
            self.record_active_route(now);
            host.send(next_hop, packet);
        }
        None
    }

    /// Extends the lifetime of a route, if its next hop is the neighbour that data just went to or came from.
    ///
    /// The RFC has no such condition, so packets that arrive by another path can keep a dead reverse route alive.
    fn refresh_route(&mut self, now: Instant, destination: Ipv4Addr, through: Ipv4Addr) {
        if let Some(entry) = self.table.valid(now, destination).filter(|entry| entry.next_hop == through) {
            entry.extend_lifetime(now + self.config.active_route_timeout());
        }
    }

    /// Whether a RREQ or a HELLO must be ignored, because its link seems to work in one direction only (section 6.8), or
    /// is weaker than `min_rx_power`.
    ///
    /// The RFC has no threshold of power. Without one it takes any link that a single broadcast has crossed, although
    /// data may go at a faster rate, or meet a deeper fade.
    fn is_unusable(&mut self, now: Instant, reception: Reception) -> bool {
        self.config.min_rx_power.is_some_and(|min| reception.power.0 < min.milliwatts().0)
            || self.blacklist.contains(now, reception.from)
    }

    /// Creates or updates the route to the previous hop, which is the first step for every RREQ and RREP (sections 6.5
    /// and 6.7).
    fn add_route_to_neighbour(&mut self, host: &mut dyn Host, neighbour: Ipv4Addr) {
        let now = host.now();
        self.table.add_neighbour(now, neighbour, now + self.config.active_route_timeout());
        self.complete_discovery(host, neighbour);
    }
}

impl Router for Aodv {
    /// The sequence numbers survive, as if they were in stable storage. So after a restart the node need not wait for
    /// DELETE_PERIOD, as section 6.13 would have it.
    fn stop(&mut self, host: &mut dyn Host) {
        self.buffer.discard_all(host, DropReason::NodeDown);
        self.table.invalidate_all();
        self.discoveries.clear();
        self.blacklist = Blacklist::default();
        self.hello = HelloState::default();
        self.timers = EventQueue::default();
    }

    fn handle_own(&mut self, host: &mut dyn Host, packet: Packet) {
        if let Some(packet) = self.forward(host, packet) {
            self.buffer_and_discover(host, packet);
        }
    }

    fn handle_data(&mut self, host: &mut dyn Host, reception: Reception, packet: Packet) {
        let now = host.now();
        let from = reception.from;
        self.record_reception(now, from);
        // The neighbour has a route through this node, so the link works in both directions.
        self.blacklist.remove(from);
        self.refresh_route(now, packet.source, from);
        self.refresh_route(now, from, from);
        if packet.destination == self.address {
            self.record_active_route(now);
            return host.deliver(packet);
        }
        let Some(packet) = decrement_ttl(host, packet) else { return };
        // A neighbour that sends data is a precursor, even if it learnt the route from a RREQ and not from a RREP.
        if let Some(entry) = self.table.get(now, packet.destination) {
            entry.add_precursor(from);
        }
        if let Some(packet) = self.forward(host, packet) {
            self.handle_missing_route(host, from, packet);
        }
    }

    fn handle_control(&mut self, host: &mut dyn Host, reception: Reception, message: &[u8]) -> Result<(), Malformed> {
        let message = Message::parse(message)?;
        self.record_reception(host.now(), reception.from);
        match message {
            Message::Request(request) => self.handle_route_request(host, reception, request)?,
            Message::Reply(reply) => self.handle_route_reply(host, reception, reply)?,
            Message::Error(error) => self.handle_route_error(host, reception.from, error),
            Message::ReplyAck => {}
        }
        Ok(())
    }

    fn handle_undelivered(&mut self, host: &mut dyn Host, next_hop: Ipv4Addr, packet: Packet) {
        if survives_failure(host, next_hop, &packet) {
            return host.discard(packet, DropReason::LinkBroken);
        }
        if let Body::Control { message, .. } = &packet.body
            && matches!(Message::parse(message), Ok(Message::Reply(_)))
        {
            self.blacklist.record_failure(host.now(), next_hop, self.config.blacklist_timeout());
        }
        if self.config.uses_link_feedback() {
            self.handle_link_break(host, next_hop, Some(packet).filter(|packet| !packet.is_control()));
        } else {
            host.discard(packet, DropReason::LinkBroken);
        }
    }

    fn handle_timer(&mut self, host: &mut dyn Host) {
        while let Some(timer) = self.timers.pop_due(host.now()) {
            match timer {
                Timer::Discovery(destination) => self.handle_discovery_timer(host, destination),
                Timer::Hello => self.handle_hello_timer(host),
                Timer::Broadcast(control) => host.send_control(control),
            }
        }
    }

    fn poll_timer(&self) -> Instant {
        self.timers.deadline()
    }

    fn routes(&self, now: Instant) -> Vec<Route> {
        self.table.routes(now, |_| true)
    }

    fn held(&self) -> Vec<&Packet> {
        self.buffer.iter().collect()
    }
}
