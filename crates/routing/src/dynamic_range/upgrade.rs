//! Upgrading a path: a UPA allocates more slots along it, and the RUPA reserves them on its way back (section V.B).

use std::net::Ipv4Addr;

use airhop_model::{FlowId, Instant};
use tracing::debug;

use super::wire::{CandidatePath, Hop, Message, Upgrade};
use super::{DynamicRange, ReservedPath, Timer};
use crate::reserving::Context;

impl DynamicRange {
    /// Sets the timer for the source's next attempt. It has jitter, so that competing paths do not always ask in the
    /// same order.
    pub(super) fn schedule_upgrade(&mut self, now: Instant, flow: FlowId) {
        let interval = self.config.upgrade_interval;
        self.timers.set((Timer::Upgrade, flow), now + interval * 3 / 4 + self.random.time_below(interval / 2));
    }

    /// Starts an upgrade at the source, if the path is below its maximum level and has not changed lately.
    pub(super) fn try_upgrade(&mut self, context: &mut Context, flow: FlowId) {
        let Some(&ReservedPath { destination, demand, level, changed_at, .. }) = self.paths.get(&flow) else { return };
        self.schedule_upgrade(context.now, flow);
        let may_change = changed_at.is_none_or(|changed_at| context.now - changed_at >= self.config.min_change);
        // Where hops are slow, attempts would otherwise overlap and keep their slots allocated for ever.
        let is_under_way = self.timers.is_set((Timer::Allocation, flow));
        if level < demand.most && may_change && !is_under_way {
            debug!(flow = flow.0, level, max = demand.most, "upgrade started");
            let path = CandidatePath::new(flow, 0, self.address, destination, demand);
            self.handle_upgrade(context, None, Upgrade { path, old_level: level });
        }
    }

    /// The path that an upgrade is for, if it is still at the level from which the upgrade started.
    fn path_to_upgrade(&self, upgrade: &Upgrade) -> Option<ReservedPath> {
        let reserved = *self.paths.get(&upgrade.path.flow)?;
        let is_unchanged = reserved.level == upgrade.old_level && reserved.demand == upgrade.path.demand;
        (is_unchanged && upgrade.old_level < upgrade.path.level).then_some(reserved)
    }

    /// Allocates more slots to the next hop and forwards the UPA, or answers it at the destination. `from` is `None`
    /// at the source.
    pub(super) fn handle_upgrade(&mut self, context: &mut Context, from: Option<Ipv4Addr>, mut upgrade: Upgrade) {
        let flow = upgrade.path.flow;
        if upgrade.path.destination == self.address {
            debug!(flow = flow.0, level = upgrade.path.level, "UPA answered");
            return self.send_upgrade_reply(context, upgrade);
        }
        let Some(reserved) = self.path_to_upgrade(&upgrade).filter(|reserved| reserved.upstream == from) else {
            debug!(flow = flow.0, "UPA dropped: the path has changed");
            return;
        };
        let ReservedPath { next_hop, slots, level, .. } = reserved;
        let table = self.slot_table(context).without(|claim| claim.flow == flow && !claim.is_firm);
        let Some(candidate) = upgrade.path.select_link(&self.frame, &table, next_hop, slots.len(), level + 1) else {
            debug!(flow = flow.0, %next_hop, "UPA dropped: the link has no slots for a higher level");
            return;
        };
        debug!(flow = flow.0, %next_hop, level = candidate.level, "slots allocated, and UPA sent");
        self.allocate(context, flow, [&candidate.hop]);
        upgrade.path.extend(candidate);
        self.send(context, Some(next_hop), Message::Upgrade(upgrade));
    }

    /// Adds the allocated slots to the reservation, and passes the RUPA on towards the source.
    pub(super) fn handle_upgrade_reply(&mut self, context: &mut Context, mut upgrade: Upgrade) {
        let flow = upgrade.path.flow;
        let Some(reserved) = self.path_to_upgrade(&upgrade) else {
            debug!(flow = flow.0, "RUPA dropped: the path has changed");
            return;
        };
        self.deallocate(context, flow);
        let table = self.slot_table(context).without(|claim| !claim.is_firm);
        let is_same_link =
            |hop: &Hop| hop.to == reserved.next_hop && usize::from(hop.reserved_count) == reserved.slots.len();
        let Some(hop) = self.confirm_slots(&table, &mut upgrade.path).filter(is_same_link) else {
            debug!(flow = flow.0, "RUPA dropped: the link has changed, or no longer has enough slots");
            return;
        };
        debug!(flow = flow.0, from = reserved.level, to = upgrade.path.level, "path upgraded");
        let upgraded = ReservedPath {
            level: upgrade.path.level,
            rate: hop.rate,
            slots: reserved.slots | hop.slots,
            changed_at: Some(context.now),
            ..reserved
        };
        self.reserve(context, flow, upgraded);
        self.send_upgrade_reply(context, upgrade);
    }

    /// Sends a RUPA one hop towards the source, unless this node is the source.
    fn send_upgrade_reply(&self, context: &mut Context, upgrade: Upgrade) {
        if let Some(upstream) = upgrade.path.node_before(self.address) {
            self.send(context, Some(upstream), Message::UpgradeReply(upgrade));
        }
    }
}
