//! Route discovery: a request finds a route with enough slots, and the reply reserves them (section IV).

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Claim, Demand, FlowId, Instant, Reservation, SlotSet};
use tracing::{debug, trace};

use super::bandwidth::{self, LastLinks, Link};
use super::config::{Clashes, Repair};
use super::wire::{Message, Reply, Request};
use super::{DownstreamLink, QosAodv, RouteEntry, State};
use crate::common::SequenceNumber;
use crate::reserving::{Context, LostSlots, SlotTable, select_slots};
use crate::{Refusal, ReservationEvent};

/// The most hops that a request may make, as in AODV.
const NET_DIAMETER: u8 = 35;

impl QosAodv {
    /// The slot table for a flow's new route, which may reuse the slots of its old links at this node (equations 11
    /// and 12). With `keeps_downstream`, the old downstream link stays in use, so its slots are not free.
    fn slot_table_for(&self, context: &mut Context, flow: FlowId, keeps_downstream: bool) -> SlotTable {
        let is_replaced =
            |claim: &Claim| claim.receiver == self.address || (claim.sender == self.address && !keeps_downstream);
        self.slot_table(context).without(|claim| claim.flow == flow && is_replaced(claim))
    }

    /// Records a request, and moves its route to REQ (transitions 1 and 9).
    fn record_request(
        &mut self,
        now: Instant,
        request: &Request,
        upstream: Option<Ipv4Addr>,
        upstream_candidates: SlotSet,
        upstream_slot_count: usize,
    ) {
        self.seen_requests.insert(request.flow, SequenceNumber(request.id));
        let old = self.routes.remove(&request.flow);
        let entry = RouteEntry {
            state: State::Requested,
            destination: request.destination,
            demand: request.demand,
            request_id: request.id,
            upstream,
            former_upstream: old.as_ref().filter(|old| old.reaches_destination()).and_then(|old| old.upstream),
            upstream_candidates,
            upstream_slot_count,
            downstream: old.and_then(|old| old.downstream),
            reported_rate: None,
        };
        self.routes.insert(request.flow, entry);
        self.set_state(now, request.flow, State::Requested);
    }

    /// Broadcasts a request for one of this node's flows, unless not even its fastest link could carry the flow.
    pub(super) fn start_discovery(&mut self, context: &mut Context, flow_request: &crate::Request) {
        let crate::Request { flow, destination, demand, .. } = *flow_request;
        let table = self.slot_table_for(context, flow, false);
        let Some(fastest_rate) = table.neighbours.iter().filter_map(|neighbour| neighbour.rate).max() else {
            debug!(flow = flow.0, "flow refused: the source has no neighbour");
            return context.notify(flow, ReservationEvent::Refused(Refusal::NoPath));
        };
        let free_to_send = table.free_to_send();
        let needed = self.slots_needed(&demand, fastest_rate);
        if free_to_send.len() < needed {
            debug!(flow = flow.0, free = free_to_send.len(), needed, "flow refused: the source has too few slots");
            return context.notify(flow, ReservationEvent::Refused(Refusal::NoSlots));
        }
        self.request_id = self.request_id.wrapping_add(1);
        let request = Request {
            source: self.address,
            destination,
            flow,
            id: self.request_id,
            hop_count: 0,
            demand,
            last_links: LastLinks::default(),
            free_to_send,
        };
        debug!(flow = flow.0, id = request.id, %destination, "route discovery started");
        self.record_request(context.now, &request, None, SlotSet::EMPTY, 0);
        self.send(context, None, Message::Request(request));
    }

    /// Extends a request's path to this node. If the path still has enough slots, answers the request or forwards it.
    pub(super) fn handle_request(&mut self, context: &mut Context, from: Ipv4Addr, mut request: Request) {
        let Request { flow, id, .. } = request;
        let is_new = self.seen_requests.get(&flow).is_none_or(|&last| SequenceNumber(id).is_newer_than(last));
        if request.source == self.address || !is_new {
            trace!(flow = flow.0, id, %from, "RREQ dropped: already seen");
            return;
        }
        // In the paper, a node in RESV ignores requests until its timer shows a break. By default we accept them,
        // because a source asks again only when its route has broken.
        let entry = self.routes.get(&flow);
        if self.config.repair == Repair::Paper && entry.is_some_and(|entry| entry.state == State::Reserved) {
            debug!(flow = flow.0, id, %from, "RREQ dropped: the route is still in RESV");
            return;
        }
        if request.hop_count >= NET_DIAMETER {
            debug!(flow = flow.0, id, %from, "RREQ dropped: it has made the most hops allowed");
            return;
        }
        let reaches_destination = entry.is_some_and(RouteEntry::reaches_destination);
        let table = self.slot_table_for(context, flow, reaches_destination);
        let Some(rate) = table.rate_to(from) else {
            debug!(flow = flow.0, id, %from, "RREQ dropped: the link does not work both ways");
            return;
        };
        // Run one step of the forward algorithm (equations 7 and 8). No set can meet a need above its limit.
        let needed = self.slots_needed(&request.demand, rate).min(SlotSet::LIMIT + 1);
        let link = Link { slots: request.free_to_send & table.free_to_receive(), needed };
        request.last_links = bandwidth::forward_step(request.last_links, link, &mut self.random);
        let Some(Link { slots: candidates, .. }) = request.last_links[1].filter(|link| link.has_enough()) else {
            debug!(flow = flow.0, id, %from, needed, "RREQ dropped: the path has too few slots");
            return;
        };
        self.record_request(context.now, &request, Some(from), candidates, needed);

        if request.destination == self.address || reaches_destination {
            self.answer_request(context, &request);
        } else {
            debug!(flow = flow.0, id, %from, path_slots = candidates.len(), needed, "RREQ forwarded");
            request.hop_count += 1;
            request.free_to_send = table.free_to_send();
            self.send(context, None, Message::Request(request));
        }
    }

    /// Replies as the destination (transition 3), or with a local reply from an intact old route (transition 6).
    fn answer_request(&mut self, context: &mut Context, request: &Request) {
        let Request { source, destination, flow, id, .. } = *request;
        debug!(flow = flow.0, id, is_local_reply = destination != self.address, "RREQ answered");
        let downstream = self.routes[&flow].downstream;
        // The slots of the link after the next are announced, so they are already missing from the candidates.
        let slots = [downstream.map_or(SlotSet::EMPTY, |link| link.slots), SlotSet::EMPTY];
        let bottleneck_rate = downstream.map_or(BitRate(u64::MAX), |link| link.bottleneck_rate());
        self.send_reply(context, Reply { source, destination, flow, id, slots, bottleneck_rate });
        if let Some(link) = downstream {
            self.send(context, Some(link.next_hop), Message::Hold(flow));
        }
    }

    /// Selects the slots for the link from upstream (equations 9 and 10), and sends the reply over it. `reply` comes
    /// with the slots of the next two links downstream.
    fn send_reply(&mut self, context: &mut Context, reply: Reply) {
        let Some(entry) = self.routes.get_mut(&reply.flow) else { return };
        entry.reported_rate = Some(reply.bottleneck_rate);
        let RouteEntry { upstream, upstream_candidates, upstream_slot_count, .. } = *entry;
        let selected =
            bandwidth::backward_step(upstream_candidates, reply.slots, upstream_slot_count, &mut self.random);
        self.set_state(context.now, reply.flow, State::Reserved);
        self.send(context, upstream, Message::Reply(Reply { slots: [selected, reply.slots[0]], ..reply }));
    }

    /// Reserves the link that a reply came over, and passes the reply on towards the source (transition 3).
    pub(super) fn handle_reply(&mut self, context: &mut Context, from: Ipv4Addr, mut reply: Reply) {
        let Reply { flow, id, .. } = reply;
        let is_waiting = |entry: &&RouteEntry| entry.state == State::Requested && entry.request_id == id;
        let Some(&RouteEntry { demand, upstream, .. }) = self.routes.get(&flow).filter(is_waiting) else {
            debug!(flow = flow.0, id, %from, "RREP dropped: no request waits for it");
            return;
        };
        let table = self.slot_table_for(context, flow, false);
        let Some((rate, slots)) = self.confirm_slots(&table, from, &demand, &reply) else {
            debug!(flow = flow.0, id, %from, "RREP refused: the link no longer has enough slots");
            return self.send(context, Some(from), Message::Release(flow));
        };
        let rate_beyond = reply.bottleneck_rate;
        let link = DownstreamLink { next_hop: from, slots, rate, rate_beyond, lost: LostSlots::default() };
        self.reserve(context, flow, link);
        if upstream.is_none() {
            self.set_state(context.now, flow, State::Reserved);
            self.report_rate(context, flow);
        } else {
            reply.slots[0] = slots;
            reply.bottleneck_rate = link.bottleneck_rate();
            self.send_reply(context, reply);
        }
    }

    /// Returns the rate of the link to `next_hop` and the slots to reserve on it, if it has enough.
    ///
    /// Another route may have taken some of the reply's slots since the request passed. The paper does not check for
    /// that. By default we do, and replace those slots with free ones.
    fn confirm_slots(
        &mut self,
        table: &SlotTable,
        next_hop: Ipv4Addr,
        demand: &Demand,
        reply: &Reply,
    ) -> Option<(BitRate, SlotSet)> {
        let rate = table.rate_to(next_hop)?;
        let [this_link, next_link] = reply.slots;
        let free = match self.config.clashes {
            Clashes::Paper => this_link & self.frame.all(),
            Clashes::Resolve => table.free_towards(next_hop) - next_link,
        };
        let slots = select_slots(self.slots_needed(demand, rate), this_link & free, free, &mut self.random)?;
        Some((rate, slots))
    }

    /// Records a route's downstream link, and reserves its slots at the MAC.
    pub(super) fn reserve(&mut self, context: &mut Context, flow: FlowId, link: DownstreamLink) {
        debug!(flow = flow.0, next_hop = %link.next_hop, slots = ?link.slots, "slots reserved");
        if let Some(entry) = self.routes.get_mut(&flow) {
            entry.downstream = Some(link);
        }
        let claim = Claim::new(self.address, link.next_hop, flow, link.slots);
        context.reserve_slots(Reservation { claim, rate: link.rate, insists: self.config.clashes == Clashes::Paper });
    }
}
