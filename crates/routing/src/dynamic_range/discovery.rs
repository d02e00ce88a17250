//! Path discovery: a QREQ allocates slots as it spreads, and the QREP reserves them on its way back (section IV).

use std::cmp::Reverse;
use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId, Instant};
use tracing::{debug, trace};

use super::wire::{CandidatePath, Hop, Message, Request};
use super::{Arrivals, DynamicRange, PendingRequest, ReservedPath, Timer};
use crate::common::SequenceNumber;
use crate::reserving::{Context, LostSlots, SlotTable, select_slots};
use crate::{Refusal, ReservationEvent};

/// The most hops that a request may make, as in AODV.
const NET_DIAMETER: usize = 35;
/// A destination waits this many hop times for more copies of a request before it replies.
const REPLY_DELAY_HOPS: u64 = 3;

impl DynamicRange {
    /// Sends a request for one of this node's flows, at the flow's maximum level (section IV.A).
    pub(super) fn start_discovery(&mut self, context: &mut Context, request: &crate::Request) {
        let crate::Request { flow, destination, demand, .. } = *request;
        self.request_id = self.request_id.wrapping_add(1);
        let id = self.request_id;
        self.own_requests.insert(flow, id);
        debug!(flow = flow.0, id, %destination, min = demand.least, max = demand.most, "path discovery started");
        self.forward_request(context, CandidatePath::new(flow, id, self.address, destination, demand), Duration::ZERO);
    }

    /// Extends a request's path to this node, if the request lists it as a next hop (section IV.B).
    pub(super) fn handle_request(&mut self, context: &mut Context, request: Request) {
        let Request { mut path, waited, next_hops } = request;
        let CandidatePath { flow, id, .. } = path;
        let Some(candidate) = next_hops.into_iter().find(|candidate| candidate.hop.to == self.address) else {
            trace!(flow = flow.0, id, "QREQ dropped: this node is not among its next hops");
            return;
        };
        path.extend(candidate);
        if path.destination == self.address {
            self.collect_request(context.now, path);
        } else if path.hops.len() >= NET_DIAMETER {
            debug!(flow = flow.0, id, "QREQ dropped: it has made the most hops allowed");
        } else if self.seen_requests.get(&flow).is_some_and(|&last| !SequenceNumber(id).is_newer_than(last)) {
            trace!(flow = flow.0, id, "QREQ dropped: already seen");
        } else {
            self.seen_requests.insert(flow, SequenceNumber(id));
            self.forward_request(context, path, waited);
        }
    }

    /// The slot table for a new path. The slots that its flow has on an old path, or on other branches of the search,
    /// count as free, since the new path replaces those.
    fn slot_table_for(&self, context: &mut Context, path: &CandidatePath) -> SlotTable {
        path.apply_downgrades(self.slot_table(context).without(|claim| claim.flow == path.flow))
    }

    /// Allocates slots to each neighbour that can extend the path, and broadcasts the request (algorithm 1). If there
    /// is no such neighbour, the request waits in the pending queue or is dropped.
    fn forward_request(&mut self, context: &mut Context, path: CandidatePath, waited: Duration) {
        let CandidatePath { flow, id, .. } = path;
        let min_level = path.demand.least;
        let table = self.slot_table_for(context, &path);
        let reserved_only = table.clone().without(|claim| !claim.is_firm);
        let unchanged_since = (context.now.elapsed() >= self.config.min_change)
            .then(|| Instant::from(context.now.elapsed() - self.config.min_change));
        let mut next_hops = Vec::new();
        let mut is_blocked_by_allocations = false;
        for neighbour in &table.neighbours {
            let to = neighbour.address;
            if path.links().any(|(sender, _)| sender == to) {
                continue;
            }
            if let Some(candidate) = path.select_link(&self.frame, &table, to, 0, min_level) {
                trace!(flow = flow.0, id, %to, level = candidate.level, "next hop found");
                next_hops.push(candidate);
            } else if path.select_link(&self.frame, &reserved_only, to, 0, min_level).is_some() {
                // Only allocated slots are in the way (ANU). The paper would downgrade a path even so. We wait instead,
                // because most allocations never become reservations.
                is_blocked_by_allocations = true;
            } else if let Some(candidate) = path.try_downgrade(&self.frame, &table, to, unchanged_since) {
                debug!(flow = flow.0, id, %to, downgrade = ?candidate.hop.downgrade, "next hop needs a downgrade");
                next_hops.push(candidate);
            }
        }
        self.pending.remove(&flow);
        if !next_hops.is_empty() {
            debug!(flow = flow.0, id, next_hops = next_hops.len(), "slots allocated, and QREQ sent");
            self.allocate(context, flow, next_hops.iter().map(|candidate| &candidate.hop));
            self.send(context, None, Message::Request(Request { path, waited, next_hops }));
        } else if is_blocked_by_allocations && waited + self.hop_time <= self.max_wait {
            debug!(flow = flow.0, id, %waited, "QREQ waits for allocated slots to become free");
            self.pending.insert(flow, PendingRequest { path, waited: waited + self.hop_time });
            self.timers.set((Timer::Pending, flow), context.now + self.hop_time);
        } else {
            debug!(flow = flow.0, id, "QREQ dropped: no next hop has enough slots");
            if path.source == self.address {
                let has_link = table.neighbours.iter().any(|neighbour| neighbour.rate.is_some());
                let refusal = if has_link { Refusal::NoSlots } else { Refusal::NoPath };
                context.notify(flow, ReservationEvent::Refused(refusal));
            }
        }
    }

    pub(super) fn retry_pending(&mut self, context: &mut Context, flow: FlowId) {
        if let Some(PendingRequest { path, waited }) = self.pending.remove(&flow) {
            self.forward_request(context, path, waited);
        }
    }

    /// Keeps the best path that a request has found to this destination (section IV.C). That is the one with the
    /// fewest downgrades, then with the highest level, and then with the fewest hops.
    fn collect_request(&mut self, now: Instant, path: CandidatePath) {
        let rank = |path: &CandidatePath| (path.downgrades().count(), Reverse(path.level), path.hops.len());
        let CandidatePath { flow, id, level, .. } = path;
        match self.arrivals.get_mut(&flow) {
            Some(Arrivals { request_id, best: Some(best) }) if *request_id == id && rank(&path) < rank(best) => {
                debug!(flow = flow.0, id, level, hops = path.hops.len(), "QREQ arrived over a better path");
                *best = path;
            }
            Some(arrivals) if !SequenceNumber(id).is_newer_than(SequenceNumber(arrivals.request_id)) => {
                trace!(flow = flow.0, id, level, "QREQ dropped: it is late, or its path is no better");
            }
            _ => {
                debug!(flow = flow.0, id, level, hops = path.hops.len(), "first QREQ arrived");
                self.arrivals.insert(flow, Arrivals { request_id: id, best: Some(path) });
                let reply_at = now + self.hop_time * REPLY_DELAY_HOPS;
                self.timers.set((Timer::Reply, flow), reply_at);
                self.timers.set((Timer::Arrivals, flow), reply_at + (self.allocation_time + self.max_wait) * 2);
            }
        }
    }

    /// Sends the QREP from the destination.
    pub(super) fn reply_to_best(&mut self, context: &mut Context, flow: FlowId) {
        if let Some(path) = self.arrivals.get_mut(&flow).and_then(|arrivals| arrivals.best.take())
            && let Some(upstream) = path.node_before(self.address)
        {
            debug!(flow = flow.0, id = path.id, level = path.level, to = %upstream, "QREP sent");
            self.send(context, Some(upstream), Message::Reply(path));
        }
    }

    /// Checks the slots of this node's link of a path, and replaces any that have been taken since they were allocated.
    /// Updates the link in the path and returns it, or returns `None` if it has too few slots.
    pub(super) fn confirm_slots(&mut self, table: &SlotTable, path: &mut CandidatePath) -> Option<Hop> {
        let index = path.links().position(|(sender, _)| sender == self.address)?;
        let mut hop = path.hops[index].clone();
        hop.rate = table.rate_to(hop.to)?;
        let count = path.new_slots_needed(&self.frame, &hop, path.level);
        let free = path.free_slots(&self.frame, table, hop.to, path.level);
        hop.slots = select_slots(count, hop.slots & free, free, &mut self.random)?;
        path.hops[index] = hop.clone();
        Some(hop)
    }

    /// Reserves this node's link of a path, and passes the reply on towards the source (section IV.C).
    pub(super) fn handle_reply(&mut self, context: &mut Context, from: Ipv4Addr, mut path: CandidatePath) {
        let CandidatePath { flow, id, .. } = path;
        let now = context.now;
        let upstream = path.node_before(self.address);
        let table = self.slot_table_for(context, &path).without(|claim| !claim.is_firm);
        if upstream.is_none() && self.own_requests.get(&flow) != Some(&id) {
            debug!(flow = flow.0, id, %from, "QREP refused: no request waits for it");
            return self.refuse_reply(context, from, &path);
        }
        let Some(hop) = self.confirm_slots(&table, &mut path).filter(|hop| !hop.slots.is_empty()) else {
            debug!(flow = flow.0, id, %from, "QREP refused: the link no longer has enough slots");
            return self.refuse_reply(context, from, &path);
        };
        self.own_requests.remove(&flow);
        self.deallocate(context, flow);
        if let Some(downgrade) = hop.downgrade.and_then(|own| path.combined_downgrade(own.flow)) {
            self.start_downgrade(context, &table, downgrade);
        }
        let reserved = ReservedPath {
            destination: path.destination,
            demand: path.demand,
            level: path.level,
            upstream,
            next_hop: hop.to,
            rate: hop.rate,
            rate_beyond: path.bottleneck_rate_from(hop.to),
            // The reply itself tells the upstream neighbour.
            reported_rate: upstream.map(|_| path.bottleneck_rate_from(self.address)),
            lost: LostSlots::default(),
            slots: hop.slots,
            has_missed_neighbour: false,
            reserved_at: now,
            changed_at: None,
        };
        self.reserve(context, flow, reserved);
        self.timers.set((Timer::Check, flow), now + self.settling_time());
        match upstream {
            Some(upstream) => self.send(context, Some(upstream), Message::Reply(path)),
            None => self.schedule_upgrade(now, flow),
        }
    }

    /// Releases what a reply has reserved downstream, unless the flow's current path leads through the same neighbour.
    /// The reply has then changed that path from there on.
    fn refuse_reply(&mut self, context: &mut Context, from: Ipv4Addr, reply: &CandidatePath) {
        if self.paths.get(&reply.flow).is_some_and(|path| path.next_hop == from) {
            self.handle_rate(context, from, reply.flow, reply.bottleneck_rate_from(from));
        } else {
            self.send(context, Some(from), Message::Release(reply.flow));
        }
    }
}
