//! Downgrading a path with a DP message, to make room for another (section V.A).

use std::net::Ipv4Addr;

use airhop_model::{FlowId, SlotSet};
use tracing::debug;

use super::wire::{Downgrade, Message};
use super::{DynamicRange, ReservedPath};
use crate::reserving::{Context, SlotTable};

impl DynamicRange {
    /// Starts a downgrade here if this node is on the path. Otherwise sends DP to one of the nodes that must give up
    /// slots, which are at most two hops away.
    pub(super) fn start_downgrade(&mut self, context: &mut Context, table: &SlotTable, downgrade: Downgrade) {
        let Downgrade { flow, level, .. } = downgrade;
        if self.paths.contains_key(&flow) {
            return self.propagate_downgrade(context, None, downgrade);
        }
        let targets = downgrade.vacate.iter().map(|&(node, _)| node);
        let ways = targets.map(|target| (next_hops_towards(table, target), target));
        let ways = ways.filter(|(next_hops, _)| !next_hops.is_empty());
        // A neighbour is the best target, and then the one that takes the fewest messages.
        let Some((next_hops, target)) =
            ways.min_by_key(|(next_hops, target)| (next_hops[0] != *target, next_hops.len()))
        else {
            debug!(flow = flow.0, level, "DP not sent: no node of the path is within two hops");
            return;
        };
        for next_hop in next_hops {
            debug!(flow = flow.0, level, %target, %next_hop, "DP sent");
            self.send(
                context,
                Some(next_hop),
                Message::Downgrade { downgrade: downgrade.clone(), target: Some(target) },
            );
        }
    }

    /// Relays a DP that is still on its way to the path, or else obeys it.
    pub(super) fn handle_downgrade(
        &mut self,
        context: &mut Context,
        from: Ipv4Addr,
        downgrade: Downgrade,
        target: Option<Ipv4Addr>,
    ) {
        match target {
            Some(node) if node != self.address => {
                if self.slot_table(context).rate_to(node).is_some() {
                    debug!(flow = downgrade.flow.0, target = %node, "DP relayed");
                    self.send(context, Some(node), Message::Downgrade { downgrade, target });
                }
            }
            Some(_) => self.propagate_downgrade(context, None, downgrade),
            None => self.propagate_downgrade(context, Some(from), downgrade),
        }
    }

    /// Obeys a downgrade, and passes it on along the path. It travels away from the neighbour `from`, or in both
    /// directions if it enters the path at this node.
    pub(super) fn propagate_downgrade(&mut self, context: &mut Context, from: Option<Ipv4Addr>, downgrade: Downgrade) {
        let Some(&path) = self.paths.get(&downgrade.flow) else { return };
        let neighbours = [path.upstream, Some(path.next_hop)];
        if from.is_some() && !neighbours.contains(&from) {
            debug!(flow = downgrade.flow.0, "DP dropped: its sender is not on the path");
            return;
        }
        self.lower_level(context, downgrade.flow, downgrade.level, downgrade.slots_to_vacate(self.address));
        for neighbour in neighbours.into_iter().flatten() {
            if Some(neighbour) != from && neighbour != path.destination {
                self.send(context, Some(neighbour), Message::Downgrade { downgrade: downgrade.clone(), target: None });
            }
        }
    }

    /// Lowers this node's link of a path to `level`, but never below the flow's minimum. The slots in `vacate` are
    /// the first to be given up.
    pub(super) fn lower_level(&mut self, context: &mut Context, flow: FlowId, level: u32, vacate: SlotSet) {
        let Some(&path) = self.paths.get(&flow) else { return };
        let level = level.clamp(path.demand.least, path.level);
        if level == path.level {
            return;
        }
        debug!(flow = flow.0, from = path.level, to = level, "path downgraded");
        let count = self.frame.slots_for(&path.demand, level, path.rate);
        let kept = (path.slots - vacate).lowest(count);
        let slots = kept | (path.slots & vacate).lowest(count - kept.len());
        self.reserve(context, flow, ReservedPath { level, slots, changed_at: Some(context.now), ..path });
    }
}

/// The neighbours that must be sent a message if it is to reach a node within two hops.
///
/// A neighbour may hear that node only as interference. So unless the two are known to have a link, because they have
/// claimed slots on it, the message goes to every neighbour that hears the node.
fn next_hops_towards(table: &SlotTable, target: Ipv4Addr) -> Vec<Ipv4Addr> {
    if table.rate_to(target).is_some() {
        return vec![target];
    }
    let relays = table.neighbours.iter().filter(|relay| relay.rate.is_some() && relay.hears.contains(&target));
    let relays: Vec<_> = relays.map(|relay| relay.address).collect();
    let has_claim = |from, to| table.claims.iter().any(|claim| claim.sender == from && claim.receiver == to);
    match relays.iter().find(|&&relay| has_claim(relay, target) || has_claim(target, relay)) {
        Some(&relay) => vec![relay],
        None => relays,
    }
}

impl Downgrade {
    /// The slots that one node must give up.
    fn slots_to_vacate(&self, node: Ipv4Addr) -> SlotSet {
        let own = self.vacate.iter().filter(|&&(sender, _)| sender == node);
        own.fold(SlotSet::EMPTY, |union, &(_, slots)| union | slots)
    }
}
