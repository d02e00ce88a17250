//! A flow at its source: requesting a path, waiting for it, and retrying.

use std::collections::VecDeque;

use airhop_model::{DropReason, Duration, FlowId, Instant, Packet};
use tracing::debug;

use super::{ReservingRouter, Signalling};
use crate::{Grant, Host, Refusal, Request, ReservationEvent};

/// The most packets of one flow that wait for its path.
const MAX_HELD_PACKETS: usize = 64;
/// The backoff between attempts doubles at most this many times.
const MAX_BACKOFF_EXPONENT: u32 = 3;
/// A flow that has lost its path counts as a new one after this many failed attempts, which take some seconds.
const MAX_FAILURES_KEEPING_AGE: u32 = 6;
/// The time between the two attempts that a shed flow has at once to move. Every neighbour sends a beacon in it.
const SECOND_MOVE_DELAY: Duration = Duration::from_millis(1100);
/// The mean backoff of a flow that has been shed once. A flow that came straight back would hurt the others again.
const SHED_BACKOFF: Duration = Duration::from_secs(10);
/// A flow's earlier sheddings are forgotten once it has held a path for this long.
const SHED_MEMORY: Duration = Duration::from_secs(30);

/// One of this node's flows that wants a reservation.
pub(super) struct Session {
    request: Request,
    /// What the flow has been granted, and since when it has had a path.
    grant: Option<(Grant, Instant)>,
    /// Attempts in a row that gave no path, or none that lasted.
    failures: u32,
    /// How often it has been shed, without a lasting path in between.
    sheddings: u32,
    /// Whether it has had no path since it was last shed.
    is_shed: bool,
    /// Whether it has had its second attempt to move since then.
    has_tried_again: bool,
    /// The packets that wait for a path.
    pub(super) held: VecDeque<Packet>,
}

/// The timers of a session. Those that are due at one instant fire in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    /// Packets stop waiting for a path.
    Hold,
    /// The attempt has had no answer, and has failed.
    Setup,
    /// The backoff is over.
    Retry,
    /// The flow's first path has lasted, and the flow is told of it.
    Probation,
    /// The flow has ended, and its last packets have had time to arrive.
    Close,
}

fn notify(host: &mut dyn Host, flow: FlowId, event: ReservationEvent) {
    if let Some(listener) = host.flow_listener() {
        listener.notify(flow, event);
    }
}

impl<S: Signalling> ReservingRouter<S> {
    /// Starts a session. A flow that already has one keeps it, unless its demand has changed.
    pub(super) fn open_session(&mut self, host: &mut dyn Host, request: Request) {
        self.timers.cancel((Timer::Close, request.flow));
        if self.sessions.get(&request.flow).is_some_and(|session| session.request.demand != request.demand) {
            self.handle_session_timer(host, request.flow, Timer::Close);
        }
        match self.sessions.get(&request.flow) {
            Some(session) => {
                if let Some((grant, _)) =
                    session.grant.filter(|_| !self.timers.is_set((Timer::Probation, request.flow)))
                {
                    notify(host, request.flow, ReservationEvent::Granted(grant));
                }
            }
            None => {
                let session = Session {
                    request,
                    grant: None,
                    failures: 0,
                    sheddings: 0,
                    is_shed: false,
                    has_tried_again: false,
                    held: VecDeque::new(),
                };
                self.sessions.insert(request.flow, session);
                self.hold_and_request(host, request);
            }
        }
    }

    /// A path usually comes sooner than a best-effort route would, so packets wait a while for it.
    fn hold_and_request(&mut self, host: &mut dyn Host, request: Request) {
        let setup = self.signalling.timeouts().setup;
        let hold_time = if request.blocks { setup } else { setup / 2 };
        self.timers.set((Timer::Hold, request.flow), host.now() + hold_time);
        self.request_path(host, request);
    }

    fn request_path(&mut self, host: &mut dyn Host, request: Request) {
        self.timers.set((Timer::Setup, request.flow), host.now() + self.signalling.timeouts().setup);
        self.with_signalling(host, |signalling, context| signalling.request_path(context, &request));
    }

    /// Sends a packet along its flow's path. Without a path it waits, is dropped, or goes as best effort.
    pub(super) fn send_own(&mut self, host: &mut dyn Host, flow: FlowId, mut packet: Packet) {
        if let Some(next_hop) =
            self.with_signalling(host, |signalling, context| signalling.route(context, flow, None, &mut packet))
        {
            // The application's own IP options may leave no room to tell the relays of the reservation.
            return if packet.fits_in_header() {
                host.send(next_hop, packet)
            } else {
                self.send_best_effort(host, packet)
            };
        }
        let Some(session) = self.sessions.get_mut(&flow) else { return self.send_best_effort(host, packet) };
        let is_holding = self.timers.is_set((Timer::Hold, flow));
        if is_holding && session.held.len() < MAX_HELD_PACKETS {
            session.held.push_back(packet);
        } else if session.request.blocks && session.grant.is_none() {
            host.discard(packet, if is_holding { DropReason::BufferFull } else { DropReason::Refused });
        } else {
            self.send_best_effort(host, packet);
        }
    }

    fn stop_holding(&mut self, host: &mut dyn Host, flow: FlowId) {
        self.timers.cancel((Timer::Hold, flow));
        let Some(session) = self.sessions.get_mut(&flow) else { return };
        for packet in std::mem::take(&mut session.held) {
            self.send_own(host, flow, packet);
        }
    }

    /// A flow that has been shed is the youngest if it is admitted again, so it displaces no other.
    pub(super) fn note_shed(&mut self, now: Instant, flow: FlowId) {
        let Some(session) = self.sessions.get_mut(&flow) else { return };
        if let Some(admitted_at) = session.request.admitted_at.take() {
            session.is_shed = true;
            session.has_tried_again = false;
            session.sheddings = if now - admitted_at >= SHED_MEMORY { 1 } else { session.sheddings + 1 };
        }
    }

    /// Tells the flow of a change in its reservation, and plans the next attempt if it has no path.
    pub(super) fn handle_event(&mut self, host: &mut dyn Host, flow: FlowId, mut event: ReservationEvent) {
        let now = host.now();
        let timeouts = self.signalling.timeouts();
        let Some(session) = self.sessions.get_mut(&flow) else { return };
        match (event, self.probation) {
            (ReservationEvent::Granted(_), Some(probation)) if session.request.setbacks.is_none() => {
                self.timers.set((Timer::Probation, flow), now + probation);
            }
            (ReservationEvent::Broken, _) if self.timers.is_set((Timer::Probation, flow)) => {
                self.timers.cancel((Timer::Probation, flow));
                session.request.setbacks = None;
                session.request.admitted_at = None;
                event = ReservationEvent::Refused(Refusal::NoSlots);
            }
            _ => {}
        }
        if !self.timers.is_set((Timer::Probation, flow)) {
            notify(host, flow, event);
        }
        self.timers.cancel((Timer::Setup, flow));
        if let ReservationEvent::Granted(grant) | ReservationEvent::Moved(grant) = event {
            session.request.setbacks = Some(0);
            session.request.admitted_at.get_or_insert(now);
            session.is_shed = false;
            session.grant = Some((grant, session.grant.map_or(now, |(_, since)| since)));
            self.timers.cancel((Timer::Retry, flow));
            return self.stop_holding(host, flow);
        }
        if session.grant.take().is_some_and(|(_, since)| now - since >= timeouts.setup) {
            session.failures = 0;
        }
        session.failures += 1;
        let is_broken = event == ReservationEvent::Broken;
        if !is_broken && let Some(setbacks) = &mut session.request.setbacks {
            *setbacks += 1;
        }
        // Others take the room of a flow that stays without a path, and it must not displace them when it comes back.
        if session.failures > MAX_FAILURES_KEEPING_AGE {
            session.request.admitted_at = None;
        }
        let Session { request, failures, sheddings, is_shed, .. } = *session;
        if is_broken && (if is_shed { sheddings } else { failures }) == 1 {
            return self.hold_and_request(host, request);
        }
        if is_shed && sheddings == 1 && !std::mem::replace(&mut session.has_tried_again, true) {
            // The first attempt to move may have failed just because the neighbours still counted the old path.
            self.timers.set((Timer::Retry, flow), now + SECOND_MOVE_DELAY.max(timeouts.retry));
        } else if request.retries || (request.setbacks.is_some() && !is_shed) {
            // The backoff is random, so that flows which stood in each other's way do not meet again.
            let (first, count) =
                if is_shed { (SHED_BACKOFF.max(timeouts.retry), sheddings) } else { (timeouts.retry, failures) };
            let mean = first * (1 << (count - 1).min(MAX_BACKOFF_EXPONENT));
            let backoff = mean / 2 + self.random.time_below(mean);
            debug!(flow = flow.0, failures, %backoff, "will request a path again");
            self.timers.set((Timer::Retry, flow), now + backoff);
        }
        self.stop_holding(host, flow);
    }

    pub(super) fn handle_session_timer(&mut self, host: &mut dyn Host, flow: FlowId, timer: Timer) {
        let Some(request) = self.sessions.get(&flow).map(|session| session.request) else { return };
        match timer {
            Timer::Hold => self.stop_holding(host, flow),
            Timer::Probation => {
                if let Some((grant, _)) = self.sessions[&flow].grant {
                    notify(host, flow, ReservationEvent::Granted(grant));
                }
            }
            Timer::Retry => self.request_path(host, request),
            Timer::Setup => {
                debug!(flow = flow.0, "path set-up timed out");
                self.with_signalling(host, |signalling, context| signalling.release(context, flow));
                self.handle_event(host, flow, ReservationEvent::Refused(Refusal::NoPath));
            }
            Timer::Close => {
                self.stop_holding(host, flow);
                self.sessions.remove(&flow);
                self.timers.cancel((Timer::Setup, flow));
                self.timers.cancel((Timer::Retry, flow));
                self.timers.cancel((Timer::Probation, flow));
                self.with_signalling(host, |signalling, context| signalling.release(context, flow));
            }
        }
    }
}
