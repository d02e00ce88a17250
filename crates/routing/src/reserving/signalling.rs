//! The part of a reserving router that differs from one protocol to the next.

use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId, Instant, Packet, SlotSet};

use super::Context;
use crate::{AirTime, LinkReservation, Malformed, Reception, Request, Router};

/// How long the source of a flow waits at each stage of a reservation.
#[derive(Clone, Copy)]
pub(crate) struct Timeouts {
    /// The time that one attempt to set up a path may take.
    pub(crate) setup: Duration,
    /// The mean backoff after the first failed attempt.
    pub(crate) retry: Duration,
    /// The time that a path is kept after its flow has ended, so that the last packets can arrive.
    pub(crate) linger: Duration,
}

/// A protocol that sets up, keeps and releases a reserved path for each flow.
pub(crate) trait Signalling {
    /// The router for packets that have no reservation.
    fn best_effort(&self) -> &dyn Router;
    fn best_effort_mut(&mut self) -> &mut dyn Router;

    /// Whether a message belongs to this protocol, and not to the best-effort router.
    fn is_signalling(message: &[u8]) -> bool;

    fn timeouts(&self) -> Timeouts;

    /// For how long a new path puts up with a conflict of slots before it breaks, if the protocol reserves slots.
    fn conflict_tolerance(&self) -> Option<Duration> {
        None
    }

    /// Starts to look for a path for one of this node's flows. The outcome goes to [`Context::notify`].
    fn request_path(&mut self, context: &mut Context, request: &Request);

    /// Cancels the search of one of this node's flows, or releases its path.
    fn release(&mut self, context: &mut Context, flow: FlowId);

    /// Returns the next hop of a flow's packet, if the flow has a path here. `from` is `None` at the source.
    fn route(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr>;

    /// The MAC has given up on a flow's packet, or on one of this protocol's messages.
    fn handle_send_failure(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet);

    /// Whether a packet that has lost its path may be sent another way.
    fn may_salvage(&self, _packet: &Packet) -> bool {
        true
    }

    /// Whether a packet for this node has already arrived over another path.
    fn is_duplicate(&mut self, _now: Instant, _packet: &Packet) -> bool {
        false
    }

    /// A neighbour has sent a message for which [`is_signalling`](Self::is_signalling) is true.
    fn handle_message(&mut self, context: &mut Context, reception: Reception, message: &[u8]) -> Result<(), Malformed>;

    /// A flow's reservation has lost these slots to another, or the rate of its link has changed. The MAC may say so at
    /// any time, and repeats it until the reservation is changed.
    fn handle_slot_conflict(&mut self, _context: &mut Context, _flow: FlowId, _lost: SlotSet) {}

    /// Some timer of the router is due. It may be none of this protocol's.
    fn handle_timer(&mut self, context: &mut Context);

    /// One of the other calls has ended, and may have changed the reservations.
    fn end_call(&mut self, _now: Instant) {}

    fn poll_timer(&self) -> Instant;

    /// The flows that this node keeps state for, each with the name of that state.
    fn session_states(&self) -> Vec<(FlowId, &'static str)>;

    /// The air time that this node believes to be reserved, if the protocol admits flows by air time.
    fn air_time(&self, _now: Instant) -> Option<AirTime> {
        None
    }

    /// The bandwidth that is reserved on this node's links.
    fn link_reservations(&self, _now: Instant) -> Vec<LinkReservation> {
        Vec::new()
    }

    /// The node is switched on.
    fn start(&mut self, _context: &mut Context) {}

    /// The node is switched off, and loses its reservations and timers.
    fn reset(&mut self);
}
