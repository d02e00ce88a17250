//! Reservations at the nodes that transmit a flow's packets.
//!
//! The paper describes how a packet makes a reservation. Expiry, release and rejection are airhop's additions,
//! since the paper leaves them to later work.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, DropReason, FlowId, Instant, Packet, Precedence};
use tracing::debug;

use super::Qolsr;
use super::wire::{Cause, Notice, ReservationOption};
use crate::admission::{MAX_FAILURES, Remedy, Seniority, WHOLE, retry, seniority};
use crate::olsr::wire::PORT;
use crate::reserving::Context;
use crate::{Control, NextHop};

/// The air time that one flow has reserved at this node.
pub(super) struct Reservation {
    /// The IP option of the flow's latest packet.
    pub(super) option: ReservationOption,
    /// This node's index in the path.
    index: usize,
    /// The share of the air time, in millionths.
    pub(super) share: i64,
    /// The rate of the link that the share is for.
    link_rate: Option<BitRate>,
    /// When the flow first passed this node.
    pub(super) since: Seniority,
    pub(super) expires: Instant,
}

impl Reservation {
    pub(super) fn next_hop(&self) -> Ipv4Addr {
        self.option.path[self.index + 1]
    }

    /// The bits per second that the link could carry in the reserved share of its time.
    pub(super) fn link_bits_per_second(&self) -> u32 {
        self.link_rate.map_or(0, |rate| (self.share as f64 / WHOLE as f64 * rate.0 as f64) as u32)
    }
}

impl Qolsr {
    /// Makes or refreshes a reservation. Its share follows the link's current rate.
    pub(super) fn reserve(&mut self, context: &mut Context, flow: FlowId, option: &ReservationOption, index: usize) {
        let now = context.now;
        let next_hop = option.path[index + 1];
        let old = self.reservations.get(&flow);
        let link_rate = context.rate_to(next_hop).or(old.and_then(|old| old.link_rate));
        let share = match old {
            Some(old) if old.link_rate == link_rate && old.option.path_id == option.path_id => old.share,
            _ => link_rate.map_or(0, |rate| self.share(option, rate)),
        };
        if old.is_none() {
            debug!(flow = flow.0, path_id = option.path_id, %next_hop, share_ppm = share, "reservation made");
        }
        let since = old.map_or(seniority(now), |old| old.since);
        let expires = now + self.config.expiry;
        self.reservations.insert(flow, Reservation { option: option.clone(), index, share, link_rate, since, expires });
    }

    /// Returns the next hop on the path in a packet's IP option, refreshes the reservation, and gives the packet
    /// priority.
    ///
    /// It returns `None` if the packet has failed here too often, if its path is closed, or if a new flow does not fit.
    pub(super) fn route_by_option(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        option: &ReservationOption,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr> {
        let now = context.now;
        let senders = &option.path[..option.path.len() - 1];
        let index = senders.iter().position(|&node| node == self.address)?;
        let next_hop = option.path[index + 1];
        if packet.failures >= MAX_FAILURES || self.closed_paths.contains(now, (flow, option.path_id)) {
            return None;
        }
        let is_new = self.reservations.get(&flow).is_none_or(|reservation| reservation.expires <= now);
        if is_new
            && index > 0
            && let Some(load) = &self.load
            && let Some(rate) = context.rate_to(next_hop)
        {
            // HELLOs may still count a rerouted flow's old path. The load reports tell which part is its own.
            let held: i64 = load.held_by(flow, self.address).iter().map(|(_, share)| share).sum();
            let available = if option.is_reroute { load.spare() + held } else { self.shares(now).available.into() };
            if self.share(option, rate) > available {
                self.reject(context, flow, option, index, Cause::NoBandwidth);
                return None;
            }
        }
        self.reserve(context, flow, option, index);
        packet.priority = self.failures.allows_priority(now);
        packet.precedence = Precedence::Reserved;
        Some(next_hop)
    }

    /// Queues a packet that has failed again, or else salvages it and ends its flow's path.
    ///
    /// Without link feedback, a link counts as broken only when the neighbour has stopped confirming it. The neighbour
    /// may report the link as lost before then, but the collisions that made the packet fail can cause that too.
    pub(super) fn retry_or_break(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        let remedy = self.failures.count(context.host, self.load.as_mut(), next_hop, &packet);
        if remedy == Remedy::Break {
            self.olsr.handle_link_failure(context.now, next_hop);
        }
        let link = self.olsr.link_set(context.now).find(|&(neighbour, _)| neighbour == next_hop);
        let is_confirmed = link.is_some_and(|(_, link)| link.confirmed_until > context.now);
        let uses_link = |flow| self.reservations.get(&flow).is_some_and(|it: &Reservation| it.next_hop() == next_hop);
        let is_on_path = packet.session.is_none_or(uses_link);
        if remedy != Remedy::Break && is_on_path && link.is_some() {
            return match remedy {
                Remedy::Retry => retry(context.host, next_hop, packet),
                _ => context.host.discard(packet, DropReason::LinkBroken),
            };
        }
        let Some(flow) = packet.session else { return };
        if self.failures.allows_resending() {
            context.salvage(packet);
        } else {
            context.host.discard(packet, DropReason::LinkBroken);
        }
        if is_on_path && (self.config.olsr.link_feedback || !is_confirmed) {
            self.tear_down(context, flow, Cause::LinkBroken);
            context.recall(next_hop);
        }
    }

    /// Closes a flow's path at this node, and tells the flow's source why.
    fn reject(&mut self, context: &mut Context, flow: FlowId, option: &ReservationOption, index: usize, cause: Cause) {
        let path_id = option.path_id;
        debug!(flow = flow.0, path_id, ?cause, "path rejected");
        if index == 0 {
            return self.handle_path_failure(context, flow, path_id, cause, self.address);
        }
        self.reservations.remove(&flow);
        self.closed_paths.insert(context.now, (flow, path_id));
        let remaining_hops = option.path[..index].to_vec();
        self.forward_notice(context, Notice { cause, flow, path_id, originator: self.address, remaining_hops });
    }

    /// Ends a flow's reservation at this node, if it has one, and tells the flow's source why.
    pub(super) fn tear_down(&mut self, context: &mut Context, flow: FlowId, cause: Cause) {
        if let Some(reservation) = self.reservations.get(&flow) {
            let option = reservation.option.clone();
            self.reject(context, flow, &option, reservation.index, cause);
        }
    }

    /// Sends a notice to the next of its remaining hops, if there is one.
    pub(super) fn forward_notice(&self, context: &mut Context, mut notice: Notice) {
        if let Some(next_hop) = notice.remaining_hops.pop() {
            context.host.send_control(Control {
                to: NextHop::Neighbour(next_hop),
                kind: "notice",
                port: PORT,
                ttl: 1,
                message: notice.emit(),
            });
        }
    }

    pub(super) fn handle_notice(&mut self, context: &mut Context, notice: Notice) {
        let Notice { cause, flow, path_id, originator, .. } = notice;
        if cause == Cause::Released {
            debug!(flow = flow.0, path_id, "path released by its source");
            // The notice may have overtaken some of the flow's packets, which must not reserve again.
            self.closed_paths.insert(context.now, (flow, path_id));
            if self.reservations.get(&flow).is_some_and(|reservation| reservation.option.path_id == path_id) {
                self.reservations.remove(&flow);
            }
        } else if notice.remaining_hops.is_empty() {
            self.handle_path_failure(context, flow, path_id, cause, originator);
        }
        self.forward_notice(context, notice);
    }
}
