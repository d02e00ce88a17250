//! Path maintenance: releasing a path, handling its break, and recovering from lost messages. The paper covers none of
//! these.

use airhop_model::{Duration, FlowId, SlotSet};
use tracing::debug;

use super::wire::{Downgrade, Message};
use super::{DynamicRange, ReservedPath, Timer};
use crate::ReservationEvent;
use crate::reserving::{Context, select_slots};

/// A neighbour's change, or its return to the announcements, may take this many hop times to show.
const ANNOUNCEMENT_HOPS: u64 = 8;

impl DynamicRange {
    /// How long the neighbours on a path may need to follow a change and to announce it.
    pub(super) fn settling_time(&self) -> Duration {
        self.allocation_time.max(self.hop_time * ANNOUNCEMENT_HOPS)
    }

    /// Frees a path's slots at this node, and tells the nodes downstream to do the same.
    pub(super) fn tear_down(&mut self, context: &mut Context, flow: FlowId) {
        let Some(path) = self.paths.remove(&flow) else { return };
        debug!(flow = flow.0, "path released");
        context.release_slots(flow);
        if path.next_hop != path.destination {
            self.send(context, Some(path.next_hop), Message::Release(flow));
        }
    }

    /// Frees a path's slots at this node, and reports the break towards the source, which looks for a new path. The
    /// nodes downstream notice the break in [`check_path`](Self::check_path).
    pub(super) fn break_path(&mut self, context: &mut Context, flow: FlowId) {
        let Some(path) = self.paths.remove(&flow) else { return };
        debug!(flow = flow.0, next_hop = %path.next_hop, "path broken");
        context.recall_flow(flow);
        context.release_slots(flow);
        match path.upstream {
            Some(upstream) => self.send(context, Some(upstream), Message::PathError(flow)),
            None => context.notify(flow, ReservationEvent::Broken),
        }
    }

    /// Compares a path with what its two neighbours on it announce in the control phase. The path is kept only while
    /// they keep it, and at no higher level than theirs. This makes up for lost messages, and needs none of its own.
    pub(super) fn check_path(&mut self, context: &mut Context, flow: FlowId) {
        let table = self.slot_table(context);
        let Some(path) = self.paths.get_mut(&flow) else { return };
        let misses_neighbour =
            path.upstream.into_iter().chain([path.next_hop]).any(|node| table.rate_to(node).is_none());
        let has_missed_before = std::mem::replace(&mut path.has_missed_neighbour, misses_neighbour);
        let path = *path;
        if misses_neighbour && !has_missed_before {
            // Its announcements may only have been lost.
            return self.timers.set((Timer::Check, flow), context.now + self.hop_time * ANNOUNCEMENT_HOPS);
        }
        self.timers.set((Timer::Check, flow), context.now + self.allocation_time / 2);
        let reserved = || table.claims.iter().filter(|claim| claim.flow == flow && claim.is_firm);
        let upstream_level = match path.upstream {
            Some(upstream) => reserved()
                .find(|claim| claim.sender == upstream && claim.receiver == self.address)
                .map(|claim| claim.level),
            None => Some(path.level),
        };
        let downstream_level = if path.next_hop == path.destination {
            Some(path.level)
        } else {
            reserved().find(|claim| claim.sender == path.next_hop).map(|claim| claim.level)
        };
        let Some(upstream_level) = upstream_level else {
            debug!(flow = flow.0, "the upstream neighbour no longer announces the path");
            return self.tear_down(context, flow);
        };
        let Some(downstream_level) = downstream_level else {
            debug!(flow = flow.0, "the next hop no longer announces the path");
            return self.break_path(context, flow);
        };
        // An upgrade reaches the nodes upstream last, so their level may lag for a while after a change.
        if path.changed_at.is_none_or(|changed_at| context.now - changed_at >= self.settling_time()) {
            self.lower_level(context, flow, upstream_level.min(downstream_level), SlotSet::EMPTY);
        }
        self.report_grant(context, flow, false);
    }

    /// Replaces slots that were lost to another reservation, and adapts their number to the link's rate. If too few
    /// slots are free the path is downgraded, and if it would fall below its minimum level it breaks.
    pub(super) fn replace_slots(&mut self, context: &mut Context, flow: FlowId, lost: SlotSet) {
        let Some(&(mut path)) = self.paths.get(&flow) else { return };
        let table = self.slot_table(context);
        let Some(rate) = table.rate_to(path.next_hop) else { return self.break_path(context, flow) };
        let keep = path.slots - lost;
        let free = table.free_towards(path.next_hop) - path.lost.add(context.now, self.hop_time, lost);
        let level = self.frame.level_of(&path.demand, (keep | free).len(), rate).min(path.level);
        let is_downgrade = level < path.level;
        // A new path may only be waiting for another path to obey its DP, or for its own old slots to be released.
        if is_downgrade && rate == path.rate && context.now - path.reserved_at < self.settling_time() {
            debug!(flow = flow.0, ?lost, "slot conflict tolerated: the path is new");
            return;
        }
        debug!(flow = flow.0, ?lost, %rate, old_level = path.level, level, "selecting slots again");
        let count = self.frame.slots_for(&path.demand, level, rate);
        let slots = select_slots(count, keep, free, &mut self.random);
        let Some(slots) = slots.filter(|_| level >= path.demand.least) else { return self.break_path(context, flow) };
        let changed_at = if is_downgrade { Some(context.now) } else { path.changed_at };
        self.reserve(context, flow, ReservedPath { level, rate, slots, changed_at, ..path });
        if is_downgrade {
            self.propagate_downgrade(context, None, Downgrade { flow, level, vacate: Vec::new() });
        }
    }
}
