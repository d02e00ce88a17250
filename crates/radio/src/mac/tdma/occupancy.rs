//! Slot assignment without conflicts, by the rule of Zhu and Corson, section II: the receiver does not send in the slot
//! and hears no other sender in it. A broadcast has every neighbour as its receiver.

use airhop_model::NodeId;

use crate::context::MacDestination;

/// What is planned at each node in each slot.
///
/// Only a sender's own interference set is ever looked at, so no list of two-hop neighbours is needed.
pub(super) struct SlotOccupancy {
    nodes: usize,
    /// For each 64 slots that have been needed, an element for each node.
    words: Vec<Words>,
    /// The indices of those that have a bit set.
    dirty: Vec<usize>,
}

/// What is planned at one node, with a bit for each of 64 slots.
#[derive(Clone, Copy, Default)]
struct Words {
    /// It sends, or hears a sender.
    near_sender: u64,
    receiving: u64,
    sending: u64,
}

/// A sender, its destination, and the nodes that it interferes with.
#[derive(Clone, Copy)]
pub(super) struct Transmitter<'a> {
    pub(super) sender: NodeId,
    pub(super) to: MacDestination,
    pub(super) interference_set: &'a [NodeId],
}

impl SlotOccupancy {
    pub(super) fn new(nodes: usize) -> Self {
        Self { nodes, words: Vec::new(), dirty: Vec::new() }
    }

    pub(super) fn clear(&mut self) {
        for index in self.dirty.drain(..) {
            self.words[index] = Words::default();
        }
    }

    /// Returns the first slot that is free for a transmitter.
    pub(super) fn first_free(&self, Transmitter { sender, to, interference_set }: Transmitter) -> u64 {
        let mut slot = 0;
        for words in self.words.chunks(self.nodes) {
            let own = words[sender.index()];
            let near = interference_set.iter().map(|node| &words[node.index()]);
            let occupied = match to {
                MacDestination::Broadcast => near.fold(own.near_sender, |all, other| all | other.near_sender),
                MacDestination::Unicast(receiver) => {
                    let at_ends = own.sending | own.receiving | words[receiver.index()].near_sender;
                    near.fold(at_ends, |all, other| all | other.receiving)
                }
            };
            slot += u64::from(occupied.trailing_ones());
            if occupied != u64::MAX {
                break;
            }
        }
        slot
    }

    /// Gives a transmitter the first slot below `limit` that is free for it.
    pub(super) fn assign_first_free(&mut self, transmitter: Transmitter, limit: u64) -> Option<u64> {
        let slot = Some(self.first_free(transmitter)).filter(|&slot| slot < limit)?;
        self.take(transmitter, slot);
        Some(slot)
    }

    /// Marks a slot as used by a transmitter.
    pub(super) fn take(&mut self, Transmitter { sender, to, interference_set }: Transmitter, slot: u64) {
        let first = (slot / 64) as usize * self.nodes;
        if self.words.len() <= first {
            self.words.resize(first + self.nodes, Words::default());
        }
        let bit = 1 << (slot % 64);
        let receiving = if to == MacDestination::Broadcast { bit } else { 0 };
        for node in interference_set {
            self.mark(first + node.index(), bit).receiving |= receiving;
        }
        self.mark(first + sender.index(), bit).sending |= bit;
        if let MacDestination::Unicast(receiver) = to {
            self.mark(first + receiver.index(), bit).receiving |= bit;
        }
    }

    /// Notes that a node is near a sender.
    fn mark(&mut self, index: usize, bit: u64) -> &mut Words {
        let words = &mut self.words[index];
        if words.near_sender == 0 {
            self.dirty.push(index);
        }
        words.near_sender |= bit;
        words
    }
}
