//! What a [`Signalling`](super::Signalling) is given with each call.

use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Claim, FixedSlots, FlowId, Instant, LinkMetrics, Metres, Motion, Neighbourhood, Packet, Reservation,
};

use crate::{Host, Location, ReservationEvent, SlotScheduler};

/// The host, and the way back from a [`Signalling`](super::Signalling) to its router.
pub(crate) struct Context<'a> {
    pub(crate) host: &'a mut dyn Host,
    pub(crate) now: Instant,
    /// What has happened to the reservations of the node's own flows during this call.
    pub(super) events: Vec<(FlowId, ReservationEvent)>,
    /// The packets that have lost their path during this call.
    pub(super) to_salvage: Vec<Packet>,
    /// The node's own flows that have been shed during this call.
    pub(super) shed: Vec<FlowId>,
}

impl<'a> Context<'a> {
    pub(super) fn new(host: &'a mut dyn Host) -> Self {
        Self { now: host.now(), host, events: Vec::new(), to_salvage: Vec::new(), shed: Vec::new() }
    }

    /// Reports a change in the reservation of one of this node's flows. The router acts on it when the call returns.
    pub(crate) fn notify(&mut self, flow: FlowId, event: ReservationEvent) {
        self.events.push((flow, event));
    }

    /// Says that the break which this call reports of a flow is for want of room.
    pub(crate) fn note_shed(&mut self, flow: FlowId) {
        self.shed.push(flow);
    }

    /// Hands back a packet whose path is gone. The router tries to send it another way when the call returns.
    pub(crate) fn salvage(&mut self, packet: Packet) {
        self.to_salvage.push(packet);
    }

    /// Takes back the packets that are queued for a neighbour whose link has broken, so that they go another way.
    pub(crate) fn recall(&mut self, neighbour: Ipv4Addr) {
        self.to_salvage.extend(self.host.recall(neighbour));
    }
}

/// Shorthands for the host's narrow traits. On a host that lacks one, a node knows nothing and has no slots.
impl Context<'_> {
    pub(crate) fn rate_to(&mut self, neighbour: Ipv4Addr) -> Option<BitRate> {
        self.host.link_state()?.rate_to(neighbour)
    }

    pub(crate) fn fixed_slots(&mut self) -> Option<FixedSlots> {
        self.host.link_state()?.fixed_slots()
    }

    pub(crate) fn metrics_to(&mut self, neighbour: Ipv4Addr) -> Option<LinkMetrics> {
        self.host.link_state()?.metrics_to(neighbour)
    }

    pub(crate) fn nominal_range(&mut self) -> Option<Metres> {
        self.host.link_state()?.nominal_range()
    }

    pub(crate) fn own_motion(&mut self) -> Motion {
        self.host.location().map(Location::own_motion).unwrap_or_default()
    }

    pub(crate) fn announcements(&mut self) -> Neighbourhood {
        self.host.slots().map(SlotScheduler::announcements).unwrap_or_default()
    }

    pub(crate) fn reserve_slots(&mut self, reservation: Reservation) {
        if let Some(slots) = self.host.slots() {
            slots.reserve_slots(reservation);
        }
    }

    pub(crate) fn release_slots(&mut self, flow: FlowId) {
        if let Some(slots) = self.host.slots() {
            slots.release_slots(flow);
        }
    }

    pub(crate) fn allocate_slots(&mut self, flow: FlowId, claims: &[Claim]) {
        if let Some(slots) = self.host.slots() {
            slots.allocate_slots(flow, claims);
        }
    }

    /// Takes back the packets that are queued for a flow's slots, so that they can go another way.
    pub(crate) fn recall_flow(&mut self, flow: FlowId) {
        if let Some(slots) = self.host.slots() {
            self.to_salvage.extend(slots.recall_flow(flow));
        }
    }
}
