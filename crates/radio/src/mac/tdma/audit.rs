//! Finds the slots in which frames would destroy each other, as the true channel has it. No node knows of this.

use airhop_model::{Instant, Milliwatts, NodeId, SlotSet};
use rustc_hash::FxHashMap;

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

/// The transmissions of each node, by their indices.
type BySender = FxHashMap<NodeId, Vec<usize>>;

/// Returns the slots of each transmission in which a receiver of it sends, or cannot decode it for the other senders.
pub(super) fn clashes(topology: &mut Topology, now: Instant, transmissions: &[Transmission]) -> Vec<SlotSet> {
    let mut by_sender = BySender::default();
    let mut receivers = Vec::new();
    for (index, transmission) in transmissions.iter().enumerate() {
        by_sender.entry(transmission.from).or_default().push(index);
        if let MacDestination::Unicast(receiver) = transmission.to {
            receivers.push(receiver);
        }
    }
    if receivers.len() < transmissions.len() {
        receivers = NodeId::all(topology.nodes().count()).collect();
    }
    receivers.sort_unstable();
    receivers.dedup();
    let mut clashing = vec![SlotSet::EMPTY; transmissions.len()];
    let mut paths = Vec::new();
    let mut arrivals: Vec<(usize, SignalPath)> = Vec::new();
    for receiver in receivers {
        let sent_by = |node: NodeId| by_sender.get(&node).into_iter().flatten().copied();
        topology.arriving_signals(now, receiver, &mut paths);
        arrivals.clear();
        arrivals.extend(paths.iter().flat_map(|path| sent_by(path.node).map(|index| (index, *path))));
        let sending = sent_by(receiver).fold(SlotSet::EMPTY, |all, index| all | transmissions[index].slots);
        let mut heard = SlotSet::EMPTY;
        let mut shared = SlotSet::EMPTY;
        for &(index, _) in &arrivals {
            shared |= heard & transmissions[index].slots;
            heard |= transmissions[index].slots;
        }
        for (index, path) in arrivals.iter().filter(|(_, path)| path.rate.is_some()) {
            let Transmission { to, slots, .. } = transmissions[*index];
            if to != MacDestination::Broadcast && to != MacDestination::Unicast(receiver) {
                continue;
            }
            let is_destroyed = |&slot: &usize| {
                let others =
                    arrivals.iter().filter(|(other, _)| other != index && transmissions[*other].slots.contains(slot));
                topology.is_destroyed_by(path, Milliwatts(others.map(|(_, other)| other.power.0).sum()))
            };
            clashing[*index] |= (slots & sending) | (slots & shared).iter().filter(is_destroyed).collect();
        }
    }
    clashing
}
