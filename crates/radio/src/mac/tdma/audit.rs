//! Finds the slots in which frames would destroy each other, as the true channel has it. No node knows of this.

use std::ops::Range;

use airhop_model::{Milliwatts, NodeId, SlotSet};

use crate::{MacDestination, SignalPath, Topology};

/// The slots in which a node may send to one destination.
#[derive(Clone, Copy)]
pub(super) struct Transmission {
    pub(super) from: NodeId,
    pub(super) to: MacDestination,
    pub(super) slots: SlotSet,
}

/// What is wrong with one node's part of a distributed schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NodeClashes {
    /// Whether the node is switched on, and has no announcement slot.
    pub is_unscheduled: bool,
    /// Whether its announcements are destroyed at a neighbour.
    pub has_clashing_announcements: bool,
    /// The number of slots of the multiframe that it holds.
    pub held: usize,
    /// How many of those clash at a receiver.
    pub clashing: usize,
}

/// Finds the slots of each transmission in which a receiver of it sends, or cannot decode it for the other senders.
pub(super) struct ClashFinder<'a> {
    transmissions: &'a [Transmission],
    /// For each node up to the last that sends, the indices of its transmissions.
    by_sender: Vec<Range<usize>>,
    /// The slots of each transmission that clash at the receivers which have been looked at.
    pub(super) clashing: Vec<SlotSet>,
}

impl<'a> ClashFinder<'a> {
    /// The transmissions must be sorted by sender.
    pub(super) fn new(transmissions: &'a [Transmission]) -> Self {
        let mut by_sender = Vec::new();
        for (index, transmission) in transmissions.iter().enumerate() {
            by_sender.resize(transmission.from.index() + 1, index..index);
            by_sender[transmission.from.index()].end = index + 1;
        }
        Self { transmissions, by_sender, clashing: vec![SlotSet::EMPTY; transmissions.len()] }
    }

    /// Looks at one receiver, at which these signals arrive.
    pub(super) fn visit(&mut self, topology: &Topology, receiver: NodeId, paths: &[SignalPath]) {
        let transmissions = self.transmissions;
        let sent_by = |node: NodeId| self.by_sender.get(node.index()).cloned().unwrap_or_default();
        let arrivals = paths.iter().flat_map(|path| sent_by(path.node).map(move |index| (index, path)));
        let sending = sent_by(receiver).fold(SlotSet::EMPTY, |all, index| all | transmissions[index].slots);
        let mut heard = sending;
        let mut shared = SlotSet::EMPTY;
        for (index, _) in arrivals.clone() {
            shared |= heard & transmissions[index].slots;
            heard |= transmissions[index].slots;
        }
        if shared.is_empty() {
            return;
        }
        for (index, path) in arrivals.clone().filter(|(_, path)| path.rate.is_some()) {
            let Transmission { to, slots, .. } = transmissions[index];
            if to != MacDestination::Broadcast && to != MacDestination::Unicast(receiver) {
                continue;
            }
            let is_destroyed = |&slot: &usize| {
                let others =
                    arrivals.clone().filter(|&(other, _)| other != index && transmissions[other].slots.contains(slot));
                sending.contains(slot)
                    || topology.is_destroyed_by(path, Milliwatts(others.map(|(_, other)| other.power.0).sum()))
            };
            self.clashing[index] |= (slots & shared).iter().filter(is_destroyed).collect();
        }
    }
}
