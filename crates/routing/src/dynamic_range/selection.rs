//! Selecting the slots for one more link of a path (algorithm 1), and another path to downgrade if too few are free
//! (section V.A).

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use airhop_model::{Claim, Demand, FlowId, Instant, SlotFrame, SlotSet};

use super::wire::{CandidatePath, Downgrade, Hop, NextHopCandidate};
use crate::reserving::{SlotTable, is_summary};

impl CandidatePath {
    /// A path that has no links yet, at the flow's maximum level.
    pub(super) fn new(flow: FlowId, id: u32, source: Ipv4Addr, destination: Ipv4Addr, demand: Demand) -> Self {
        Self { flow, id, source, destination, demand, level: demand.most, hops: Vec::new() }
    }

    /// Appends a link, and takes on the level that the path has with it.
    pub(super) fn extend(&mut self, candidate: NextHopCandidate) {
        self.hops.push(candidate.hop);
        self.level = candidate.level;
    }

    /// Iterates over the links from the source on, each with its sender.
    pub(super) fn links(&self) -> impl Iterator<Item = (Ipv4Addr, &Hop)> {
        let senders = std::iter::once(self.source).chain(self.hops.iter().map(|hop| hop.to));
        senders.zip(&self.hops)
    }

    /// The node that sends to `node` on this path.
    pub(super) fn node_before(&self, node: Ipv4Addr) -> Option<Ipv4Addr> {
        self.links().find(|(_, hop)| hop.to == node).map(|(sender, _)| sender)
    }

    /// The downgrades of other paths that this path's links depend on.
    pub(super) fn downgrades(&self) -> impl Iterator<Item = &Downgrade> {
        self.hops.iter().filter_map(|hop| hop.downgrade.as_ref())
    }

    /// Merges all the downgrades that this path's links ask of one other flow.
    pub(super) fn combined_downgrade(&self, flow: FlowId) -> Option<Downgrade> {
        self.downgrades().filter(|downgrade| downgrade.flow == flow).cloned().reduce(|mut combined, downgrade| {
            combined.level = combined.level.min(downgrade.level);
            combined.vacate.extend(downgrade.vacate);
            combined
        })
    }

    /// Returns the slot table as it will be once this path's downgrades are done. This is the paper's guard against a
    /// race, in which a later node of the path would count on the same spare slots again.
    pub(super) fn apply_downgrades(&self, mut table: SlotTable) -> SlotTable {
        for downgrade in self.downgrades() {
            for &(sender, slots) in &downgrade.vacate {
                for claim in &mut table.claims {
                    if claim.is_firm && claim.flow == downgrade.flow && claim.sender == sender {
                        *claim = without_slots(claim, slots);
                    }
                }
            }
        }
        table
    }

    /// How many slots a link needs for a level, in addition to those that it has reserved.
    pub(super) fn new_slots_needed(&self, frame: &SlotFrame, hop: &Hop, level: u32) -> usize {
        frame.slots_for(&self.demand, level, hop.rate).saturating_sub(hop.reserved_count.into())
    }

    /// The slots that are free towards the neighbour `to`, if the path's other links take what `level` needs.
    ///
    /// A link always takes the lowest of its allocated slots, so every node can tell which ones a lower level frees.
    pub(super) fn free_slots(&self, frame: &SlotFrame, table: &SlotTable, to: Ipv4Addr, level: u32) -> SlotSet {
        let mut free = table.free_towards(to);
        for (sender, hop) in self.links().filter(|&(sender, _)| sender != table.address) {
            let used = hop.slots.lowest(self.new_slots_needed(frame, hop, level));
            if table.conflicts_with(&Claim::new(sender, hop.to, self.flow, used), to) {
                free = free - used;
            }
        }
        free
    }

    /// Selects slots for a link to the neighbour `to`, at the highest level that fits between `min_level` and the
    /// path's level (select_slot). In an upgrade, the link already has `reserved_count` slots.
    ///
    /// In the paper, the earlier links keep all the slots that they were allocated. A wide range can then fail in an
    /// idle network: two links take half of the frame each, and leave nothing for the third. Here a lower level also
    /// frees some of the earlier links' slots.
    pub(super) fn select_link(
        &self,
        frame: &SlotFrame,
        table: &SlotTable,
        to: Ipv4Addr,
        reserved_count: usize,
        min_level: u32,
    ) -> Option<NextHopCandidate> {
        let rate = table.rate_to(to)?;
        let min_slots = frame.slots_for(&self.demand, min_level, rate);
        let max_slots = frame.slots_for(&self.demand, self.level, rate).min(frame.slots);
        let levels = (min_slots..=max_slots)
            .rev()
            .map(|count| frame.level_of(&self.demand, count, rate).clamp(min_level, self.level));
        // The minimum level itself is tried last, since a faster link before this one may need fewer slots for it.
        levels.chain([min_level]).find_map(|level| {
            let count = frame.slots_for(&self.demand, level, rate).saturating_sub(reserved_count);
            let slots = self.free_slots(frame, table, to, level).lowest(count);
            let hop = Hop { to, rate, reserved_count: reserved_count as u16, slots, downgrade: None };
            (slots.len() == count).then_some(NextHopCandidate { hop, level })
        })
    }

    /// Selects slots for a link at the flow's minimum level, and takes those that are missing from one other path
    /// (TryDowngrade).
    ///
    /// That path must have enough spare slots, and its level must not have changed after `unchanged_since`. If that
    /// is `None`, its level must never have changed. Of these paths, the one left alone longest is chosen.
    pub(super) fn try_downgrade(
        &self,
        frame: &SlotFrame,
        table: &SlotTable,
        to: Ipv4Addr,
        unchanged_since: Option<Instant>,
    ) -> Option<NextHopCandidate> {
        let rate = table.rate_to(to)?;
        let level = self.demand.least;
        let free = self.free_slots(frame, table, to, level);
        let deficit = frame.slots_for(&self.demand, level, rate).checked_sub(free.len())?;
        // Other requests may already count on some of a path's spare slots.
        let allocations = table.claims.iter().filter(|claim| !claim.is_firm);
        let allocated = allocations.fold(SlotSet::EMPTY, |union, claim| union | claim.slots);
        let conflicting: Vec<_> =
            table.claims.iter().filter(|claim| claim.is_firm && table.conflicts_with(claim, to)).collect();
        let flows_by_last_change: BTreeSet<_> = conflicting
            .iter()
            .filter(|claim| !is_summary(claim) && claim.changed <= unchanged_since)
            .map(|claim| (claim.changed, claim.flow))
            .collect();
        flows_by_last_change.into_iter().find_map(|(_, flow)| {
            let without_flow = table.clone().without(|claim| claim.is_firm && claim.flow == flow);
            let useful = self.free_slots(frame, &without_flow, to, level) - free;
            let claims = conflicting.iter().filter(|claim| claim.flow == flow);
            let mut links: Vec<_> = claims.map(|claim| without_slots(claim, allocated)).collect();
            // This node's own link is the first to give up slots.
            links.sort_by_key(|link| link.sender != table.address);
            let taken = take_spare_slots(&links, useful, deficit)?;
            links.retain(|link| !(link.slots & taken).is_empty());
            let downgrade = Downgrade {
                flow,
                level: links.iter().map(|link| without_slots(link, taken).level).min()?,
                vacate: links.iter().map(|link| (link.sender, link.slots & taken)).collect(),
            };
            let hop = Hop { to, rate, reserved_count: 0, slots: free | taken, downgrade: Some(downgrade) };
            Some(NextHopCandidate { hop, level })
        })
    }
}

/// Selects `count` of the `useful` slots from the links of one path, so that no link loses more than it can spare.
fn take_spare_slots(links: &[Claim], useful: SlotSet, count: usize) -> Option<SlotSet> {
    let mut taken = SlotSet::EMPTY;
    for slot in links.iter().flat_map(|link| (link.slots & useful).iter()) {
        let mut with_slot = taken;
        with_slot.insert(slot);
        if with_slot.len() <= count && links.iter().all(|link| (link.slots & with_slot).len() <= link.spare) {
            taken = with_slot;
        }
    }
    (taken.len() == count).then_some(taken)
}

/// Returns a claim as it is after giving up some slots. Its level falls in proportion.
fn without_slots(claim: &Claim, removed: SlotSet) -> Claim {
    let old_count = claim.slots.len();
    let slots = claim.slots - removed;
    let level = (u64::from(claim.level) * slots.len() as u64 / old_count.max(1) as u64) as u32;
    Claim { slots, level, spare: claim.spare.saturating_sub(old_count - slots.len()), ..*claim }
}
