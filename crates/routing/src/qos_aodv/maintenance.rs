//! Route maintenance: refreshing a route, detecting its break, and releasing it (section IV).

use std::net::Ipv4Addr;

use airhop_model::{FlowId, SlotSet};
use tracing::{debug, trace};

use super::config::Clashes;
use super::wire::Message;
use super::{DownstreamLink, QosAodv, RouteEntry, State};
use crate::ReservationEvent;
use crate::reserving::{Context, SinglePath, select_slots};

impl QosAodv {
    /// Returns whether `from` is upstream on a route that is intact from here on. If not, sends it a RERR.
    fn check_upstream(&mut self, context: &mut Context, flow: FlowId, from: Ipv4Addr, destination: Ipv4Addr) -> bool {
        if let Some(entry) = self.routes.get_mut(&flow).filter(|entry| entry.reaches_destination()) {
            // After a local reply there are two upstream neighbours. The one that sends is the one in use.
            if entry.former_upstream == Some(from) {
                std::mem::swap(&mut entry.upstream, &mut entry.former_upstream);
                entry.reported_rate = None;
            }
            if entry.upstream == Some(from) {
                self.report_rate(context, flow);
                return true;
            }
        }
        if self.recent_errors.insert(context.now, (flow, from)) {
            debug!(flow = flow.0, to = %from, "RERR sent: the flow has no route from that neighbour");
            self.send(context, Some(from), Message::Error { flow, destination });
        }
        false
    }

    /// Returns the next hop of a data packet, and refreshes its route (transition 4) or restores it (the first case of
    /// transition 6). `from` is `None` at the source.
    pub(super) fn route_data(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        destination: Ipv4Addr,
    ) -> Option<Ipv4Addr> {
        let Some(from) = from else {
            let next_hop = self.next_hop(flow)?;
            self.set_state(context.now, flow, State::Reserved);
            return Some(next_hop);
        };
        if !self.check_upstream(context, flow, from, destination) {
            return None;
        }
        let was_broken = self.routes[&flow].state == State::BrokenUpstream;
        self.set_state(context.now, flow, State::Reserved);
        if !was_broken {
            self.timers.set(flow, context.now + self.route_life_time);
        }
        self.next_hop(flow)
    }

    /// Restores a route on receiving RT_HLD (the third case of transition 6).
    pub(super) fn handle_hold(&mut self, context: &mut Context, from: Ipv4Addr, flow: FlowId) {
        let destination = self.routes.get(&flow).map_or(Ipv4Addr::UNSPECIFIED, |entry| entry.destination);
        if self.check_upstream(context, flow, from, destination) {
            self.hold_route(context, flow);
        }
    }

    /// Keeps a route in RESV, and sends RT_HLD so that the nodes downstream do the same.
    fn hold_route(&mut self, context: &mut Context, flow: FlowId) {
        self.set_state(context.now, flow, State::Reserved);
        if let Some(next_hop) = self.next_hop(flow) {
            trace!(flow = flow.0, %next_hop, "RT_HLD sent");
            self.send(context, Some(next_hop), Message::Hold(flow));
        }
    }

    pub(super) fn handle_route_timeout(&mut self, context: &mut Context, flow: FlowId) {
        match self.routes.get(&flow) {
            // The paper's flows never pause. One that does would lose its route, so its source sends RT_HLD.
            Some(RouteEntry { state: State::Reserved, upstream: None, .. }) => self.hold_route(context, flow),
            // No data has come, so the route must have broken upstream (transition 5).
            Some(RouteEntry { state: State::Reserved, .. }) => self.set_state(context.now, flow, State::BrokenUpstream),
            // The route was not set up or repaired in time (transitions 2, 7 and 10).
            _ => {
                self.delete_route(context, flow);
            }
        }
    }

    /// Moves a route to BRK_D, and reports the break towards the source (transition 8).
    pub(super) fn handle_downstream_break(&mut self, context: &mut Context, flow: FlowId) {
        let Some(&RouteEntry { upstream, former_upstream, destination, .. }) = self.routes.get(&flow) else { return };
        self.set_state(context.now, flow, State::BrokenDownstream);
        context.recall_flow(flow);
        let other_upstream = former_upstream.filter(|&former| Some(former) != upstream);
        for neighbour in [upstream, other_upstream].into_iter().flatten() {
            debug!(flow = flow.0, to = %neighbour, "RERR sent: the route is broken downstream");
            self.send(context, Some(neighbour), Message::Error { flow, destination });
        }
        if upstream.is_none() {
            context.notify(flow, ReservationEvent::Broken);
        }
    }

    /// Deletes a route, and sends RT_RLS so that the nodes downstream do the same (transition 11).
    pub(super) fn tear_down(&mut self, context: &mut Context, flow: FlowId) {
        if let Some(link) = self.delete_route(context, flow).and_then(|entry| entry.downstream) {
            debug!(flow = flow.0, next_hop = %link.next_hop, "RT_RLS sent");
            self.send(context, Some(link.next_hop), Message::Release(flow));
        }
    }

    /// Replaces slots that were lost to another reservation, and adapts their number to the link's rate. If there are
    /// too few free slots, the route breaks. The paper leaves all this to its MAC.
    pub(super) fn replace_slots(&mut self, context: &mut Context, flow: FlowId, lost: SlotSet) {
        let Some(entry) = self.routes.get(&flow) else { return };
        let Some(mut link) = entry.downstream else { return };
        let lost = if self.config.clashes == Clashes::Paper { SlotSet::EMPTY } else { lost };
        if entry.reaches_destination() {
            let table = self.slot_table(context);
            if let Some(rate) = table.rate_to(link.next_hop) {
                let count = self.slots_needed(&entry.demand, rate);
                let free = table.free_towards(link.next_hop) - link.lost.add(context.now, self.hop_time, lost);
                if let Some(slots) = select_slots(count, link.slots - lost, free, &mut self.random) {
                    self.reserve(context, flow, DownstreamLink { slots, rate, ..link });
                    return self.report_rate(context, flow);
                }
            }
            debug!(flow = flow.0, ?lost, "route broken: its link is gone or has too few slots");
            self.handle_downstream_break(context, flow);
        }
        if let Some(entry) = self.routes.get_mut(&flow) {
            entry.downstream = None;
        }
        context.release_slots(flow);
    }
}
