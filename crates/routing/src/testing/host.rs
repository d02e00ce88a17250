//! The host that a router of a test network runs on.

use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Body, Claim, DropReason, EventQueue, FlowId, Instant, LinkMetrics, Metres, Milliwatts, Motion, Neighbour,
    Neighbourhood, Packet, Reservation,
};

use super::topology::{Topology, power_at};
use super::{
    CountedEvent, DeliveredPacket, DroppedPacket, FlowNotification, HOP_DELAY, LINK_RATE, Log, SentControl, SentPacket,
    address, index,
};
use crate::{Control, FlowListener, Host, LinkState, Location, NextHop, ReservationEvent, SlotScheduler};

/// The range that routers are told in a network whose links are listed.
const DEFAULT_RANGE: Metres = Metres(300.0);

/// A packet on its way over one hop.
pub(super) struct Transmission {
    pub(super) from: usize,
    pub(super) to: NextHop,
    pub(super) packet: Packet,
}

/// One node's view of the network, for the length of one call of its router.
pub(super) struct TestHost<'a> {
    pub(super) node: usize,
    pub(super) now: Instant,
    pub(super) topology: &'a Topology,
    pub(super) in_flight: &'a mut EventQueue<Transmission>,
    pub(super) claims: &'a mut Vec<Claim>,
    pub(super) log: &'a mut Log,
}

impl TestHost<'_> {
    fn transmit(&mut self, to: NextHop, packet: Packet) {
        self.in_flight.push(self.now + HOP_DELAY, Transmission { from: self.node, to, packet });
    }

    fn rate(&self, neighbour: usize) -> Option<BitRate> {
        let rate = self.topology.rates.get(&(self.node, neighbour)).copied().unwrap_or(Some(LINK_RATE));
        rate.filter(|_| self.topology.has_link(self.now, self.node, neighbour))
    }

    fn remove_claims(&mut self, flow: FlowId, is_firm: bool) {
        let sender = address(self.node);
        self.claims.retain(|claim| claim.sender != sender || claim.flow != flow || claim.is_firm != is_firm);
    }
}

impl Host for TestHost<'_> {
    fn now(&self) -> Instant {
        self.now
    }

    fn send(&mut self, next_hop: Ipv4Addr, packet: Packet) {
        assert!(
            packet.fits_in_header(),
            "node {} sent a packet whose session or option does not fit in an IP header (see `Packet::option`): {packet:?}",
            self.node,
        );
        let sent = SentPacket { time: self.now, node: self.node, next_hop: index(next_hop), packet: packet.clone() };
        self.log.sent.push(sent);
        self.transmit(NextHop::Neighbour(next_hop), packet);
    }

    fn send_control(&mut self, control: Control) {
        let body = Body::Control { port: control.port, message: control.message.clone() };
        self.transmit(control.to, Packet::new(address(self.node), Ipv4Addr::BROADCAST, control.ttl, body));
        self.log.controls.push(SentControl { time: self.now, node: self.node, control });
    }

    fn deliver(&mut self, packet: Packet) {
        self.log.delivered.push(DeliveredPacket { time: self.now, node: self.node, packet });
    }

    fn discard(&mut self, packet: Packet, reason: DropReason) {
        if !packet.is_control() {
            self.log.dropped.push(DroppedPacket { time: self.now, node: self.node, reason, packet });
        }
    }

    fn count(&mut self, counter: &'static str) {
        self.log.counted.push(CountedEvent { time: self.now, node: self.node, counter });
    }

    fn link_state(&mut self) -> Option<&mut dyn LinkState> {
        Some(self)
    }

    fn location(&mut self) -> Option<&mut dyn Location> {
        Some(self)
    }

    fn slots(&mut self) -> Option<&mut dyn SlotScheduler> {
        Some(self)
    }

    fn flow_listener(&mut self) -> Option<&mut dyn FlowListener> {
        Some(self)
    }
}

impl LinkState for TestHost<'_> {
    fn rate_to(&mut self, neighbour: Ipv4Addr) -> Option<BitRate> {
        self.rate(index(neighbour))
    }

    fn is_link_confirmed(&mut self, neighbour: Ipv4Addr) -> bool {
        // The network has a control phase only while it has reservations to announce.
        let Neighbourhood { neighbours, claims } = self.announcements();
        !claims.is_empty() && neighbours.iter().any(|listed| listed.address == neighbour && listed.rate.is_some())
    }

    fn metrics_to(&mut self, neighbour: Ipv4Addr) -> Option<LinkMetrics> {
        Some(self.topology.link_metrics(self.node, index(neighbour)))
    }

    fn nominal_range(&mut self) -> Option<Metres> {
        Some(self.topology.range.unwrap_or(DEFAULT_RANGE))
    }

    fn nominal_power_at(&mut self, distance: Metres) -> Option<Milliwatts> {
        Some(power_at(distance))
    }
}

impl Location for TestHost<'_> {
    fn own_motion(&mut self) -> Motion {
        self.topology.motion(self.now, self.node)
    }
}

impl FlowListener for TestHost<'_> {
    fn notify(&mut self, flow: FlowId, event: ReservationEvent) {
        self.log.notifications.push(FlowNotification { time: self.now, node: self.node, flow, event });
    }
}

impl SlotScheduler for TestHost<'_> {
    fn announcements(&mut self) -> Neighbourhood {
        let describe = |node| Neighbour {
            address: address(node),
            rate: self.rate(node),
            hears: self.topology.senders(self.now, node).map(address).collect(),
        };
        let neighbours: Vec<_> = self.topology.senders(self.now, self.node).map(describe).collect();
        let is_within_two_hops =
            |node| neighbours.iter().any(|neighbour| neighbour.address == node || neighbour.hears.contains(&node));
        let is_own = |claim: &Claim| claim.sender == address(self.node);
        let announced = self.topology.stale_claims.as_ref().unwrap_or(self.claims);
        let heard = announced.iter().filter(|claim| is_within_two_hops(claim.sender) || claim.sender.is_unspecified());
        let own = self.claims.iter().filter(|claim| is_own(claim));
        let claims = own.chain(heard.filter(|claim| !is_own(claim))).copied().collect();
        Neighbourhood { neighbours, claims }
    }

    fn reserve_slots(&mut self, reservation: Reservation) {
        self.release_slots(reservation.claim.flow);
        self.claims.push(reservation.claim);
    }

    fn release_slots(&mut self, flow: FlowId) {
        self.remove_claims(flow, true);
    }

    fn recall_flow(&mut self, _: FlowId) -> Vec<Packet> {
        Vec::new()
    }

    fn allocate_slots(&mut self, flow: FlowId, claims: &[Claim]) {
        self.remove_claims(flow, false);
        self.claims.extend(claims);
    }
}
