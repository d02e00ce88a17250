//! What a router may do: a small core, and a narrow trait for each further need.

use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Claim, DropReason, FixedSlots, FlowId, Instant, LinkMetrics, Metres, Milliwatts, Motion, Neighbourhood,
    Packet, Reservation,
};
use bytes::Bytes;

use crate::ReservationEvent;

/// The node that a router runs on.
///
/// Every host has a clock, and can send, deliver and discard. That is enough for AODV or OLSR. What only some hosts can
/// offer, or only some protocols need, is behind a method that returns `None` on a host without it.
pub trait Host {
    /// The model time.
    fn now(&self) -> Instant;

    /// Queues a data packet for a neighbour. If its flow has slots towards that neighbour, it is sent in those.
    fn send(&mut self, next_hop: Ipv4Addr, packet: Packet);

    /// Queues a routing message, ahead of all data.
    fn send_control(&mut self, control: Control);

    /// Hands a packet to this node's applications.
    fn deliver(&mut self, packet: Packet);

    /// Gives up on a packet. The host answers with ICMP where a real router would.
    fn discard(&mut self, packet: Packet, reason: DropReason);

    /// Takes back the data packets that are queued for a neighbour, oldest first. A router does this when that link has
    /// broken, so that the packets do not fail one by one.
    fn recall(&mut self, _next_hop: Ipv4Addr) -> Vec<Packet> {
        Vec::new()
    }

    /// Adds one to a counter among the protocol's [`COUNTERS`](crate::RoutingProtocol::COUNTERS).
    fn count(&mut self, _counter: &'static str) {}

    /// What the node's radio knows of its links.
    fn link_state(&mut self) -> Option<&mut dyn LinkState> {
        None
    }

    /// The node's own position and velocity.
    fn location(&mut self) -> Option<&mut dyn Location> {
        None
    }

    /// The node's TDMA slots.
    fn slots(&mut self) -> Option<&mut dyn SlotScheduler> {
        None
    }

    /// Where to report what has become of the reservations that this node's flows asked for.
    fn flow_listener(&mut self) -> Option<&mut dyn FlowListener> {
        None
    }

    /// The true network. Only a protocol that declares [`Capabilities::oracle`](crate::Capabilities::oracle) gets it.
    /// Any other knows only what its node has heard over the air.
    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        None
    }

    crate::deprecated::host_methods!();
}

/// What a node's radio knows of its links.
pub trait LinkState {
    /// The rate at which the MAC would send to a neighbour, if it can reach that neighbour.
    fn rate_to(&mut self, neighbour: Ipv4Addr) -> Option<BitRate>;

    /// How many packets for a neighbour the MAC has given up on since the last one that was acknowledged, if it keeps
    /// count. A link that is only congested carries some packets, and one that is broken carries none.
    fn failures_in_a_row(&mut self, _neighbour: Ipv4Addr) -> Option<u32> {
        None
    }

    /// Whether the MAC exchanges messages of its own with its neighbours, as TDMA does in its control phase, and by those
    /// still has a link to this one in both directions.
    fn is_link_confirmed(&mut self, _neighbour: Ipv4Addr) -> bool {
        false
    }

    /// The slots that this node has, if the MAC is TDMA with a fixed schedule.
    fn fixed_slots(&mut self) -> Option<FixedSlots> {
        None
    }

    /// What the scenario says of the link to a neighbour. Where links are not wires, a node should take only the cost
    /// from this, and measure the rest.
    fn metrics_to(&mut self, neighbour: Ipv4Addr) -> Option<LinkMetrics>;

    /// How far this node's radio reaches, as its maker would state it.
    fn nominal_range(&mut self) -> Option<Metres>;

    /// The power that this node's signal has at a distance, as its maker would state it.
    fn nominal_power_at(&mut self, distance: Metres) -> Option<Milliwatts>;
}

/// Where a node is, as a GPS receiver without error would tell it.
pub trait Location {
    /// This node's position and velocity now. Those of other nodes must come in messages.
    fn own_motion(&mut self) -> Motion;
}

/// A node's part in the reservation of TDMA slots.
pub trait SlotScheduler {
    /// What the nodes within two hops have announced in the control phase.
    fn announcements(&mut self) -> Neighbourhood;

    /// Makes or changes this node's reservation for a flow.
    fn reserve_slots(&mut self, reservation: Reservation);

    /// Ends this node's reservation for a flow. The packets that were queued for it go on as best effort.
    fn release_slots(&mut self, flow: FlowId);

    /// Takes back the packets that are queued for a flow's reservation, oldest first.
    fn recall_flow(&mut self, flow: FlowId) -> Vec<Packet>;

    /// Replaces the slots that this node has set aside for a flow while its request is under way.
    fn allocate_slots(&mut self, flow: FlowId, claims: &[Claim]);
}

/// Hears the answers to [`Router::handle_request`](crate::Router::handle_request).
pub trait FlowListener {
    /// Reports that the reservation of one of this node's flows was granted, moved, refused or broken.
    fn notify(&mut self, flow: FlowId, event: ReservationEvent);
}

/// The true network, which no real node could know.
pub trait Oracle {
    /// The first hop of the shortest path from this node to a destination.
    fn shortest_next_hop(&mut self, destination: Ipv4Addr) -> Option<Ipv4Addr>;
}

/// Whom a routing message is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextHop {
    /// One neighbour. The MAC retries, and reports a failure to
    /// [`Router::handle_undelivered`](crate::Router::handle_undelivered).
    Neighbour(Ipv4Addr),
    /// Every neighbour. The message is sent once on each interface, and nobody acknowledges it.
    Broadcast,
}

/// A routing message, to be sent in UDP over one hop.
#[derive(Clone, Debug)]
pub struct Control {
    /// Whom it is for.
    pub to: NextHop,
    /// Its name in the statistics, such as `rreq`.
    pub kind: &'static str,
    /// The protocol's UDP port, which captures show.
    pub port: u16,
    /// The TTL in its IP header, which the receiver reads in [`Reception::ttl`](crate::Reception::ttl). The host never
    /// forwards a routing message, whatever its TTL.
    pub ttl: u8,
    /// The UDP payload.
    pub message: Bytes,
}
