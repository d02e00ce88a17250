//! What the schedulers have done and where they stand, for the statistics. No node acts on any of this.

use airhop_model::{Instant, NodeId, SlotSet};

use super::Distributed;
use super::node::Node;
use super::price::Price;
use crate::tdma::audit::{ClashFinder, NodeClashes, Transmission};
use crate::{MacDestination, Topology};

/// The totals of what one node's distributed scheduler has done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SchedulerCounters {
    /// The announcements that it has sent.
    pub announcements: u64,
    /// The bytes of all its scheduling messages.
    pub bytes: u64,
    /// The announcements that it has lost in collisions.
    pub garbled: u64,
    /// Its requests for an announcement slot.
    pub requests: u64,
    /// Those of them that met a collision report.
    pub refusals: u64,
    /// How often it has left its announcement slot for another because of a clash.
    pub moves: u64,
    /// The slots that it needed and has given up to a stronger claim.
    pub yielded: u64,
    /// The slots that it has given up because its bursts kept failing in them.
    pub abandoned: u64,
}

impl std::ops::Add for SchedulerCounters {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            announcements: self.announcements + other.announcements,
            bytes: self.bytes + other.bytes,
            garbled: self.garbled + other.garbled,
            requests: self.requests + other.requests,
            refusals: self.refusals + other.refusals,
            moves: self.moves + other.moves,
            yielded: self.yielded + other.yielded,
            abandoned: self.abandoned + other.abandoned,
        }
    }
}

/// Where one node's distributed scheduler stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodeSchedule {
    /// Its announcement slot, if it has one.
    pub announcement_slot: Option<u8>,
    /// The number of nodes to which it believes that it has a link in both directions.
    pub neighbours: usize,
    /// The slots of the multiframe that it holds for reservations.
    pub reserved: usize,
    /// Those that it holds because its best-effort traffic needs them.
    pub needed: usize,
    /// Those that it holds as long as nobody needs them.
    pub spare: usize,
    /// Those that it has bid for, and may not use yet.
    pub bids: usize,
    /// Its totals since the start of the run.
    pub counters: SchedulerCounters,
}

impl Distributed {
    pub(in crate::mac::tdma) fn node_schedule(&self, node: NodeId) -> NodeSchedule {
        let Node { contention, neighbours, holdings, counters, .. } = &self.nodes[node.index()];
        let mut schedule = NodeSchedule {
            announcement_slot: contention.own().map(|own| own.present),
            neighbours: neighbours.iter().filter(|neighbour| neighbour.rate(&self.parameters).is_some()).count(),
            counters: *counters,
            ..NodeSchedule::default()
        };
        for holding in &holdings.list {
            *match holding.price {
                _ if !holding.is_held() => &mut schedule.bids,
                Price::RESERVED => &mut schedule.reserved,
                price if price > Price::SPARE => &mut schedule.needed,
                _ => &mut schedule.spare,
            } += 1;
        }
        schedule
    }

    /// Judges each node's announcement slot, and the data slots that it has reserved or needs, by the true channel.
    /// Spare slots are mostly silent, and are left out.
    pub(in crate::mac::tdma) fn audit(&self, topology: &mut Topology, now: Instant) -> Vec<NodeClashes> {
        let mut report = vec![NodeClashes::default(); self.nodes.len()];
        let mut announcements = Vec::new();
        let mut data: Vec<Transmission> = Vec::new();
        for (from, node) in NodeId::all(self.nodes.len()).zip(&self.nodes).filter(|&(id, _)| topology.is_up(id)) {
            let slots: SlotSet = node.contention.own().iter().map(|own| usize::from(own.present)).collect();
            report[from.index()].is_unscheduled = slots.is_empty();
            announcements.push(Transmission { from, to: MacDestination::Broadcast, slots });
            let first = data.len();
            for holding in node.holdings.list.iter().filter(|holding| holding.is_held() && holding.price > Price::SPARE)
            {
                let index = data[first..].iter().position(|link| link.to == holding.to).unwrap_or_else(|| {
                    data.push(Transmission { from, to: holding.to, slots: SlotSet::EMPTY });
                    data.len() - 1 - first
                });
                data[first + index].slots.insert(holding.position);
            }
        }
        let mut finders = [&announcements, &data].map(|transmissions| ClashFinder::new(transmissions));
        let mut paths = Vec::new();
        for receiver in NodeId::all(self.nodes.len()) {
            topology.arriving_signals(now, receiver, &mut paths);
            for finder in &mut finders {
                finder.visit(topology, receiver, &paths);
            }
        }
        for (announcement, clashing) in announcements.iter().zip(&finders[0].clashing) {
            report[announcement.from.index()].has_clashing_announcements = !clashing.is_empty();
        }
        for (link, clashing) in data.iter().zip(&finders[1].clashing) {
            report[link.from.index()].held += link.slots.len();
            report[link.from.index()].clashing += clashing.len();
        }
        report
    }
}
