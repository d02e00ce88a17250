//! Hands messages, packets and timers to [`Paths`] or to the protocol's [`PathFinder`].

use std::net::Ipv4Addr;

use airhop_model::{Body, DropReason, Duration, FlowId, Instant, Packet};
use tracing::debug;

use super::wire::{MIN_TYPE, Message, Path, PathMessage, PathOption};
use super::{CommonConfig, PathFinder, Paths};
use crate::admission::{LoadControl, Remedy, retry};
use crate::common::DuplicateCache;
use crate::common::MAX_SEND_FAILURES;
use crate::reserving::{Context, ReservingRouter, Signalling, Timeouts};
use crate::{
    LinkReservation, Malformed, Reception, Refusal, Request, ReservationEvent, Router, RoutingProtocol, Setup, aodv,
};

/// The signalling of a protocol that finds its paths with `F`.
pub(crate) struct PathSignalling<F> {
    paths: Paths,
    finder: F,
    best_effort: Box<dyn Router>,
    /// The sequence numbers of the packets that have arrived here, where flows send copies.
    delivered: DuplicateCache<(FlowId, u32)>,
}

impl<F: PathFinder> PathSignalling<F> {
    /// Makes the whole router of one node.
    pub(crate) fn router(
        config: CommonConfig,
        best_effort: &aodv::Config,
        setup: Setup,
        new_finder: impl FnOnce(&Paths) -> F,
    ) -> Box<dyn Router> {
        Box::new(ReservingRouter::new(setup, |setup, random| {
            let paths = Paths::new(config, &setup, random);
            let delivered = DuplicateCache::new(paths.config.soft_state);
            Self { finder: new_finder(&paths), paths, best_effort: best_effort.router(setup), delivered }
        }))
    }

    fn break_link(&mut self, context: &mut Context, neighbour: Ipv4Addr) {
        debug!(%neighbour, "link broken");
        self.paths.neighbours.remove(&neighbour.to_bits());
        for id in self.paths.paths_via(neighbour) {
            self.finder.handle_break(&mut self.paths, context, id);
        }
    }

    fn handle_path_message(
        &mut self,
        context: &mut Context,
        from: Ipv4Addr,
        message: PathMessage,
        path: Path,
    ) -> Result<(), Malformed> {
        let paths = &mut self.paths;
        let id = path.spec.id();
        let index = paths.check_sender(&path.nodes, message.direction(), from)?;
        match message {
            PathMessage::Confirm => paths.handle_confirm(context, path, index),
            PathMessage::Refresh => paths.handle_refresh(context, path, index),
            PathMessage::Refuse if index == 0 => self.finder.handle_refusal(paths, context, id),
            PathMessage::Refuse => paths.signal(context, message, &path),
            PathMessage::Broken | PathMessage::Shed
                if paths.reservations.get(&id).is_none_or(|reservation| reservation.next_hop() != Some(from)) => {}
            PathMessage::Broken => paths.break_path(context, id),
            PathMessage::Shed => paths.shed_upstream(context, id),
            PathMessage::ConfirmError if index + 1 == path.nodes.len() => {
                paths.reservations.remove(&id);
                self.finder.handle_confirm_error(paths, context, id);
            }
            PathMessage::ConfirmError | PathMessage::Release => paths.tear_down(context, message, path),
            PathMessage::RefreshRequest => paths.handle_refresh_request(context, &path, index),
            PathMessage::ConfirmRequest => paths.request_confirm(context, path, index),
        }
        Ok(())
    }
}

impl<F: PathFinder> Signalling for PathSignalling<F> {
    fn best_effort(&self) -> &dyn Router {
        self.best_effort.as_ref()
    }

    fn best_effort_mut(&mut self) -> &mut dyn Router {
        self.best_effort.as_mut()
    }

    fn is_signalling(message: &[u8]) -> bool {
        message.first().is_some_and(|&number| number >= MIN_TYPE)
    }

    /// One attempt has time for two searches.
    fn timeouts(&self) -> Timeouts {
        let round_trip = self.paths.round_trip();
        let retry = Duration::from_millis(250);
        Timeouts { setup: (round_trip * 2 + self.paths.hop_time).max(retry), retry, linger: round_trip / 2 }
    }

    fn start(&mut self, context: &mut Context) {
        self.paths.next_beacon = context.now + self.paths.random.time_below(self.paths.config.beacon_interval / 4);
        self.finder.start(&mut self.paths, context);
    }

    fn request_path(&mut self, context: &mut Context, request: &Request) {
        self.paths.open_flow(*request);
        let capacity = self.paths.residual_capacity(context.now, Some(request.flow));
        if capacity < request.demand.least.into() {
            debug!(flow = request.flow.0, capacity, "flow refused: the source has too little capacity left");
            return context.notify(request.flow, ReservationEvent::Refused(Refusal::NoBandwidth));
        }
        self.finder.find_path(&mut self.paths, context, request);
    }

    fn release(&mut self, context: &mut Context, flow: FlowId) {
        self.paths.close_flow(context, flow);
    }

    fn route(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr> {
        let next_hop = match from {
            Some(from) => self.paths.route_received(context, flow, from, packet),
            None => self.paths.route_own(context, flow, packet),
        }?;
        self.paths.update_rate(context, next_hop);
        Some(next_hop)
    }

    /// Priority makes two hidden senders collide again and again, so a packet is tried without it before the link is
    /// blamed.
    fn handle_send_failure(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        let is_shared = self.paths.is_shared_channel();
        let remedy = match packet.failures {
            _ if is_shared => self.paths.failures.count(context.host, self.paths.load.as_mut(), next_hop, &packet),
            0..MAX_SEND_FAILURES => Remedy::Retry,
            _ => Remedy::Break,
        };
        // On a busy channel a neighbour's beacons are easily missed, so its acknowledgements count for more.
        let trusts_mac = is_shared && self.paths.config.link_feedback;
        let remedy = if trusts_mac || self.paths.neighbour(next_hop).is_some() { remedy } else { Remedy::Break };
        match remedy {
            Remedy::Retry => retry(context.host, next_hop, packet),
            Remedy::Break if self.paths.config.link_feedback => {
                self.break_link(context, next_hop);
                match &packet.body {
                    Body::Control { message, .. } => self.finder.handle_undelivered(&mut self.paths, context, message),
                    _ if self.paths.failures.allows_resending() => context.salvage(packet),
                    _ => context.host.discard(packet, DropReason::LinkBroken),
                }
                if is_shared {
                    context.recall(next_hop);
                }
            }
            Remedy::Break | Remedy::Drop => context.host.discard(packet, DropReason::LinkBroken),
        }
    }

    fn may_salvage(&self, packet: &Packet) -> bool {
        PathOption::of(packet).is_none_or(|option| !option.no_salvage)
    }

    fn is_duplicate(&mut self, now: Instant, packet: &Packet) -> bool {
        let (Some(flow), Some(option)) = (packet.session, PathOption::of(packet)) else { return false };
        self.paths.config.duplicates_packets && !self.delivered.insert(now, (flow, option.sequence))
    }

    fn handle_message(&mut self, context: &mut Context, reception: Reception, bytes: &[u8]) -> Result<(), Malformed> {
        let from = reception.from;
        match Message::parse(bytes) {
            Ok(Message::Beacon(beacon)) => {
                self.paths.handle_beacon(context, reception, &beacon, bytes.len());
                self.finder.handle_beacon(&mut self.paths, context, from);
                Ok(())
            }
            Ok(Message::Path(message, path)) => self.handle_path_message(context, from, message, path),
            Ok(Message::LoadReport(report)) => {
                self.paths.handle_load_report(context.now, from, report);
                Ok(())
            }
            Err(Malformed::UnknownType(_)) => self.finder.handle_message(&mut self.paths, context, from, bytes),
            Err(error) => Err(error),
        }
    }

    fn handle_timer(&mut self, context: &mut Context) {
        let now = context.now;
        if self.paths.next_neighbour_expiry <= now {
            let silent = self.paths.expire_neighbours(now);
            // Broadcasts are lost far more often than packets that are retried, so the MAC's reports count for more.
            if !self.paths.config.link_feedback {
                for neighbour in silent {
                    self.break_link(context, neighbour);
                }
            }
        }
        let paths = &mut self.paths;
        paths.check_load(context);
        if paths.next_beacon <= now {
            paths.send_beacon(context);
        }
        while let Some(control) = paths.jittered.pop_due(now) {
            context.host.send_control(control);
        }
        if paths.next_maintenance <= now {
            paths.next_maintenance = Instant::NEVER;
            paths.maintain_own_paths(context);
            paths.expire_reservations(now);
            if paths.config.uses_positions {
                paths.update_positions(context);
            }
            if !paths.reservations.is_empty() {
                paths.schedule_maintenance(now);
            }
        }
        self.finder.handle_timer(paths, context);
    }

    fn end_call(&mut self, now: Instant) {
        self.paths.update_bookings(now);
    }

    fn poll_timer(&self) -> Instant {
        let Paths { next_beacon, next_neighbour_expiry, next_maintenance, ref jittered, .. } = self.paths;
        next_beacon
            .min(next_neighbour_expiry)
            .min(next_maintenance)
            .min(jittered.deadline())
            .min(self.paths.load.as_ref().map_or(Instant::NEVER, LoadControl::deadline))
            .min(self.finder.poll_timer())
    }

    fn session_states(&self) -> Vec<(FlowId, &'static str)> {
        self.paths
            .reservations
            .iter()
            .map(|(id, reservation)| (id.flow, if reservation.is_under_repair { "mending" } else { "reserved" }))
            .collect()
    }

    fn link_reservations(&self, _: Instant) -> Vec<LinkReservation> {
        self.paths
            .reserved_links()
            .map(|(next_hop, spec)| LinkReservation { next_hop, bits_a_second: spec.bandwidth })
            .collect()
    }

    fn reset(&mut self) {
        self.paths.reset();
        self.finder.reset();
    }
}
