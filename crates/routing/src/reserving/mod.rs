//! What the protocols that reserve a path for each flow have in common.
//!
//! [`ReservingRouter`] looks after the node's own flows. It requests a path for each, holds its packets meanwhile,
//! retries after a refusal, and sends as best effort whatever has no reservation. A protocol supplies the rest by
//! implementing [`Signalling`].

mod context;
mod lost_slots;
mod signalling;
mod single_path;
mod slot_table;
mod source;
#[cfg(test)]
mod tests;
pub(crate) mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Body, DropReason, Duration, FlowId, Instant, Packet, Precedence, Purpose, RandomStream, SlotSet};

pub(crate) use context::Context;
pub(crate) use lost_slots::LostSlots;
pub(crate) use signalling::{Signalling, Timeouts};
pub(crate) use single_path::SinglePath;
pub(crate) use slot_table::{SlotTable, is_summary, select_slots};
use source::{Session, Timer};

use crate::common::{Timers, decrement_ttl};
use crate::{AirTime, Host, LinkReservation, Malformed, Reception, Request, Route, Router, Setup};

/// The router of a protocol that reserves a path for each flow.
pub(crate) struct ReservingRouter<S> {
    signalling: S,
    address: Ipv4Addr,
    /// The node's own flows.
    sessions: BTreeMap<FlowId, Session>,
    timers: Timers<(Timer, FlowId)>,
    random: RandomStream,
    /// How long a flow's first path must last before the flow is told that it is admitted.
    ///
    /// A search cannot see that links disturb each other which cannot decode each other, not even those of its own path.
    /// The MAC finds that out while it negotiates their slots.
    probation: Option<Duration>,
}

/// A probation lasts for so many of the MAC's set-up times: one for the bids, one for their replacements, and one for
/// word of a failure to reach the source.
const PROBATION_SETUPS: u64 = 3;

impl<S: Signalling> ReservingRouter<S> {
    /// `new_signalling` is given the setup for its best-effort router, and a random stream of its own.
    pub(crate) fn new(setup: Setup, new_signalling: impl FnOnce(Setup, RandomStream) -> S) -> Self {
        let random = setup.random.substream(&[Purpose::Routing as u64, 0]);
        let signalling_random = setup.random.substream(&[Purpose::Routing as u64, 1]);
        let negotiation = setup.mac_timing.as_ref().and_then(|timing| timing.negotiation());
        let negotiation = negotiation.filter(|negotiation| negotiation.has_hidden_links);
        let address = setup.address;
        let signalling = new_signalling(setup, signalling_random);
        Self {
            probation: negotiation
                .zip(signalling.conflict_tolerance())
                .map(|(negotiation, tolerance)| negotiation.setup * PROBATION_SETUPS + tolerance),
            address,
            signalling,
            sessions: BTreeMap::new(),
            timers: Timers::default(),
            random,
        }
    }

    /// Calls the signalling, and then handles the events and packets that it has left in the context.
    fn with_signalling<T>(&mut self, host: &mut dyn Host, call: impl FnOnce(&mut S, &mut Context) -> T) -> T {
        let mut context = Context::new(host);
        let result = call(&mut self.signalling, &mut context);
        self.signalling.end_call(context.now);
        let Context { host, events, to_salvage, shed, now } = context;
        for flow in shed {
            self.note_shed(now, flow);
        }
        for (flow, event) in events {
            self.handle_event(host, flow, event);
        }
        for packet in to_salvage {
            self.salvage(host, packet);
        }
        result
    }

    /// Sends a packet whose path is gone another way, if the protocol allows that.
    fn salvage(&mut self, host: &mut dyn Host, packet: Packet) {
        if !self.signalling.may_salvage(&packet) {
            host.discard(packet, DropReason::LinkBroken)
        } else if packet.source == self.address {
            self.handle_own(host, packet)
        } else {
            self.send_best_effort(host, packet)
        }
    }

    /// Strips a packet of its flow and its priority, and routes it as if it came from this node.
    fn send_best_effort(&mut self, host: &mut dyn Host, mut packet: Packet) {
        packet.session = None;
        packet.option = None;
        packet.priority = false;
        packet.precedence = Precedence::BestEffort;
        self.signalling.best_effort_mut().handle_own(host, packet);
    }
}

impl<S: Signalling> Router for ReservingRouter<S> {
    fn start(&mut self, host: &mut dyn Host) {
        self.signalling.best_effort_mut().start(host);
        self.with_signalling(host, S::start);
    }

    fn stop(&mut self, host: &mut dyn Host) {
        let held = std::mem::take(&mut self.sessions).into_values().flat_map(|session| session.held);
        for packet in held {
            host.discard(packet, DropReason::NodeDown);
        }
        self.timers = Timers::default();
        self.signalling.reset();
        self.signalling.best_effort_mut().stop(host);
    }

    fn handle_own(&mut self, host: &mut dyn Host, packet: Packet) {
        match packet.session.filter(|flow| self.sessions.contains_key(flow)) {
            Some(flow) => self.send_own(host, flow, packet),
            None => self.send_best_effort(host, packet),
        }
    }

    fn handle_data(&mut self, host: &mut dyn Host, reception: Reception, mut packet: Packet) {
        let Some(flow) = packet.session else {
            return self.signalling.best_effort_mut().handle_data(host, reception, packet);
        };
        let next_hop = self.with_signalling(host, |signalling, context| {
            signalling.route(context, flow, Some(reception.from), &mut packet)
        });
        if packet.destination == self.address {
            // The accounts know that an earlier copy has arrived, and count no drop.
            let is_duplicate = self.signalling.is_duplicate(host.now(), &packet);
            return if is_duplicate { host.discard(packet, DropReason::Refused) } else { host.deliver(packet) };
        }
        let Some(packet) = decrement_ttl(host, packet) else { return };
        match next_hop {
            Some(next_hop) => host.send(next_hop, packet),
            None => self.salvage(host, packet),
        }
    }

    fn handle_control(&mut self, host: &mut dyn Host, reception: Reception, message: &[u8]) -> Result<(), Malformed> {
        if S::is_signalling(message) {
            self.with_signalling(host, |signalling, context| signalling.handle_message(context, reception, message))
        } else {
            self.signalling.best_effort_mut().handle_control(host, reception, message)
        }
    }

    fn handle_undelivered(&mut self, host: &mut dyn Host, next_hop: Ipv4Addr, packet: Packet) {
        let is_signalling = matches!(&packet.body, Body::Control { message, .. } if S::is_signalling(message));
        if packet.session.is_none() && !is_signalling {
            return self.signalling.best_effort_mut().handle_undelivered(host, next_hop, packet);
        }
        self.with_signalling(host, |signalling, context| signalling.handle_send_failure(context, next_hop, packet));
    }

    fn handle_request(&mut self, host: &mut dyn Host, request: Request) {
        self.open_session(host, request);
    }

    fn handle_release(&mut self, host: &mut dyn Host, flow: FlowId) {
        self.timers.set((Timer::Close, flow), host.now() + self.signalling.timeouts().linger);
    }

    fn handle_slot_trouble(&mut self, host: &mut dyn Host, flow: FlowId, lost: SlotSet) {
        self.with_signalling(host, |signalling, context| signalling.handle_slot_conflict(context, flow, lost));
    }

    fn handle_timer(&mut self, host: &mut dyn Host) {
        self.with_signalling(host, S::handle_timer);
        if self.signalling.best_effort().poll_timer() <= host.now() {
            self.signalling.best_effort_mut().handle_timer(host);
        }
        while let Some((timer, flow)) = self.timers.pop_due(host.now()) {
            self.handle_session_timer(host, flow, timer);
        }
    }

    fn poll_timer(&self) -> Instant {
        self.signalling.best_effort().poll_timer().min(self.signalling.poll_timer()).min(self.timers.deadline())
    }

    fn routes(&self, now: Instant) -> Vec<Route> {
        self.signalling.best_effort().routes(now)
    }

    fn sessions(&self) -> Vec<(FlowId, &'static str)> {
        self.signalling.session_states()
    }

    fn air_time(&self, now: Instant) -> Option<AirTime> {
        self.signalling.air_time(now)
    }

    fn bookings(&self, now: Instant) -> Vec<LinkReservation> {
        self.signalling.link_reservations(now)
    }

    fn held(&self) -> Vec<&Packet> {
        self.sessions.values().flat_map(|session| &session.held).chain(self.signalling.best_effort().held()).collect()
    }
}
