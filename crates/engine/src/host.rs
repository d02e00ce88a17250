//! The network as one router sees it.

use std::collections::VecDeque;
use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Body, Claim, DropReason, FixedSlots, FlowId, Instant, LinkMetrics, Metres, Milliwatts, Motion,
    Neighbourhood, NodeId, Packet, Reservation,
};
use airhop_radio::tdma::Reservations;
use airhop_radio::{MacDestination, Radio};
use airhop_routing::{
    Control, FlowListener, Host, LinkState, Location, NextHop, Oracle, ReservationEvent, SlotScheduler,
};
use airhop_scenario::Scenario;

use crate::Delivery;
use crate::observer::{Observer, PacketEvent};
use crate::real::Icmp;
use crate::shortest::ShortestPaths;
use crate::stats::StatsCollector;

/// What a router does through its host is traced under this name, so that one filter shows all of a protocol.
const TRACE_TARGET: &str = "airhop_routing::host";

/// All of the engine but its routers and its event queue.
pub(crate) struct World {
    pub(crate) now: Instant,
    pub(crate) radio: Radio,
    pub(crate) stats: StatsCollector,
    pub(crate) deliveries: VecDeque<Delivery>,
    /// Generated TCP segments that have arrived and wait for their stack.
    pub(crate) segments: VecDeque<(NodeId, Packet)>,
    pub(crate) icmp: Icmp,
    pub(crate) observer: Option<Observer>,
    /// Present only under a protocol that has declared that it reads the true network.
    pub(crate) shortest: Option<ShortestPaths>,
    /// Whether the nodes' apps are behind an Ethernet device, as where kernels forward.
    has_ethernet_interfaces: bool,
    has_warned_of_stripped_header: bool,
}

/// Whether the nodes contend for any channel.
pub(crate) fn has_contention(scenario: &Scenario) -> bool {
    scenario.channels.iter().any(|channel| channel.mac.is_contention_based())
}

impl World {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let needs_two_way_links = scenario.channels.iter().any(|channel| channel.mac.sends_acknowledgements());
        Self {
            now: Instant::ZERO,
            radio: Radio::new(&scenario.network, &scenario.channels),
            stats: StatsCollector::new(scenario),
            deliveries: VecDeque::new(),
            segments: VecDeque::new(),
            icmp: Icmp::default(),
            observer: None,
            shortest: scenario.routing.capabilities().oracle.then(|| ShortestPaths::new(needs_two_way_links)),
            has_ethernet_interfaces: scenario.routing.capabilities().kernel_forwarding,
            has_warned_of_stripped_header: false,
        }
    }

    pub(crate) fn deliver(&mut self, node: NodeId, packet: Packet) {
        self.observe(PacketEvent::Arrived(node), &packet);
        if let Body::Segment { .. } = packet.body {
            return self.segments.push_back((node, packet));
        }
        if let Some(mut bytes) = packet.to_application_bytes() {
            // There, only multicast packets travel without their frames.
            if self.has_ethernet_interfaces {
                bytes = crate::multicast::ethernet_frame(packet.source, &bytes);
            }
            self.deliveries.push_back(Delivery { node, at: self.now, packet: bytes });
        }
        self.stats.record_delivered(self.now, packet, None);
    }

    pub(crate) fn drop_packet(&mut self, packet: Packet, reason: DropReason) {
        self.observe(PacketEvent::Dropped(reason), &packet);
        self.stats.record_dropped(self.now, packet, reason);
    }

    /// Warns, once in a run, that a packet goes on without its session and its option.
    #[cold]
    fn warn_of_stripped_header(&mut self, packet: &Packet) {
        if !std::mem::replace(&mut self.has_warned_of_stripped_header, true) {
            tracing::warn!(
                target: TRACE_TARGET,
                source = %packet.source,
                destination = %packet.destination,
                option = ?packet.option,
                "a router's IP option is not well formed, or the packet's own options leave no room for it, so such packets \
                 are sent without it",
            );
        }
    }

    fn node_at(&mut self, address: Ipv4Addr) -> Option<NodeId> {
        NodeId::from_address(address, self.radio.nodes().count())
    }
}

/// The [`Host`] that one node's router is given.
pub(crate) struct NodeHost<'a> {
    pub(crate) node: NodeId,
    pub(crate) world: &'a mut World,
}

impl NodeHost<'_> {
    fn send_unicast(&mut self, next_hop: Ipv4Addr, packet: Packet) {
        match self.world.node_at(next_hop) {
            Some(neighbour) => {
                self.world.radio.send(self.world.now, self.node, MacDestination::Unicast(neighbour), packet)
            }
            None => self.world.drop_packet(packet, DropReason::LinkBroken),
        }
    }

    fn reservations(&mut self) -> Option<(Reservations<'_>, NodeId)> {
        Some((self.world.radio.first_channel().reservations(self.world.now)?, self.node))
    }
}

impl Host for NodeHost<'_> {
    fn now(&self) -> Instant {
        self.world.now
    }

    fn send(&mut self, next_hop: Ipv4Addr, mut packet: Packet) {
        if !packet.fits_in_header() {
            self.world.warn_of_stripped_header(&packet);
            packet.session = None;
            packet.option = None;
        }
        tracing::trace!(target: TRACE_TARGET, source = %packet.source, destination = %packet.destination, %next_hop, bytes = packet.size(), "send");
        if packet.session.is_some()
            && let Some(record) = packet.record()
        {
            record.is_reserved.set(true);
        }
        self.send_unicast(next_hop, packet);
    }

    fn send_control(&mut self, Control { to, kind, port, ttl, message }: Control) {
        let destination = if let NextHop::Neighbour(address) = to { address } else { Ipv4Addr::BROADCAST };
        let packet = Packet::new(self.node.address(), destination, ttl, Body::Control { port, message });
        self.world.stats.record_control_sent(self.world.now, kind, packet.size());
        tracing::trace!(target: TRACE_TARGET, %kind, to = %destination, bytes = packet.size(), "send a routing message");
        match to {
            NextHop::Neighbour(address) => self.send_unicast(address, packet),
            NextHop::Broadcast => self.world.radio.send(self.world.now, self.node, MacDestination::Broadcast, packet),
        }
    }

    fn deliver(&mut self, packet: Packet) {
        tracing::trace!(target: TRACE_TARGET, source = %packet.source, bytes = packet.size(), "deliver");
        self.world.deliver(self.node, packet);
    }

    fn discard(&mut self, packet: Packet, reason: DropReason) {
        tracing::debug!(target: TRACE_TARGET, source = %packet.source, destination = %packet.destination, reason = %reason.name(), "discard");
        let node = self.node;
        let world = &mut *self.world;
        if let Some(message) = world.icmp.error_for(world.now, node, &packet, reason) {
            world.deliveries.push_back(Delivery { node, at: world.now, packet: message });
        }
        world.drop_packet(packet, reason);
    }

    fn recall(&mut self, next_hop: Ipv4Addr) -> Vec<Packet> {
        let Some(neighbour) = self.world.node_at(next_hop) else { return Vec::new() };
        let mut packets = self.world.radio.take_queued(self.node, neighbour);
        for packet in packets.extract_if(.., |packet| crate::real::is_link_local(packet)) {
            self.world.drop_packet(packet, DropReason::LinkBroken);
        }
        packets
    }

    fn count(&mut self, counter: &'static str) {
        self.world.stats.record_routing_event(self.world.now, counter);
    }

    fn link_state(&mut self) -> Option<&mut dyn LinkState> {
        Some(self)
    }

    fn location(&mut self) -> Option<&mut dyn Location> {
        Some(self)
    }

    fn slots(&mut self) -> Option<&mut dyn SlotScheduler> {
        self.reservations()?;
        Some(self)
    }

    fn flow_listener(&mut self) -> Option<&mut dyn FlowListener> {
        Some(self)
    }

    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        self.world.shortest.as_ref()?;
        Some(self)
    }
}

impl LinkState for NodeHost<'_> {
    fn rate_to(&mut self, neighbour: Ipv4Addr) -> Option<BitRate> {
        let neighbour = self.world.node_at(neighbour)?;
        let world = &mut *self.world;
        world.radio.tx_rate(world.now, self.node, neighbour)
    }

    fn failures_in_a_row(&mut self, neighbour: Ipv4Addr) -> Option<u32> {
        let neighbour = self.world.node_at(neighbour)?;
        Some(self.world.radio.failures_in_a_row(self.node, neighbour))
    }

    fn is_link_confirmed(&mut self, neighbour: Ipv4Addr) -> bool {
        let Some(neighbour) = self.world.node_at(neighbour) else { return false };
        self.reservations().is_some_and(|(mut slots, node)| slots.is_link_confirmed(node, neighbour))
    }

    fn fixed_slots(&mut self) -> Option<FixedSlots> {
        self.world.radio.first_channel().fixed_slots(self.node)
    }

    fn metrics_to(&mut self, neighbour: Ipv4Addr) -> Option<LinkMetrics> {
        let neighbour = self.world.node_at(neighbour)?;
        Some(self.world.radio.link_metrics(self.node, neighbour))
    }

    fn nominal_range(&mut self) -> Option<Metres> {
        self.world.radio.first_channel().topology().range(self.node)
    }

    fn nominal_power_at(&mut self, distance: Metres) -> Option<Milliwatts> {
        self.world.radio.first_channel().topology().power_at(self.node, distance)
    }
}

impl Location for NodeHost<'_> {
    fn own_motion(&mut self) -> Motion {
        self.world.radio.nodes().motion(self.world.now, self.node)
    }
}

impl FlowListener for NodeHost<'_> {
    fn notify(&mut self, flow: FlowId, event: ReservationEvent) {
        tracing::debug!(target: TRACE_TARGET, flow = flow.0, ?event, "reservation");
        self.world.stats.record_reservation_event(self.world.now, flow, event);
    }
}

impl SlotScheduler for NodeHost<'_> {
    fn announcements(&mut self) -> Neighbourhood {
        self.reservations().map(|(mut slots, node)| slots.neighbourhood(node)).unwrap_or_default()
    }

    fn reserve_slots(&mut self, reservation: Reservation) {
        if let (Some(to), Some((mut slots, node))) =
            (self.world.node_at(reservation.claim.receiver), self.reservations())
        {
            slots.reserve(node, to, reservation);
        }
    }

    fn release_slots(&mut self, flow: FlowId) {
        if let Some((mut slots, node)) = self.reservations() {
            slots.release(node, flow);
        }
    }

    fn recall_flow(&mut self, flow: FlowId) -> Vec<Packet> {
        self.reservations().map(|(mut slots, node)| slots.take_queued(node, flow)).unwrap_or_default()
    }

    fn allocate_slots(&mut self, flow: FlowId, claims: &[Claim]) {
        if let Some((mut slots, node)) = self.reservations() {
            slots.allocate(node, flow, claims);
        }
    }
}

impl Oracle for NodeHost<'_> {
    fn shortest_next_hop(&mut self, destination: Ipv4Addr) -> Option<Ipv4Addr> {
        let destination = self.world.node_at(destination)?;
        let world = &mut *self.world;
        world.shortest.as_mut()?.next_hop(&mut world.radio, world.now, self.node, destination).map(NodeId::address)
    }
}
