//! Which slots are free, by what a node has heard.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Claim, Neighbour, Neighbourhood, RandomStream, SlotSet};

/// A node's slot tables. A protocol may take claims out of them, or add those that a message reports.
#[derive(Clone)]
pub(crate) struct SlotTable {
    /// The node whose tables these are.
    pub(crate) address: Ipv4Addr,
    pub(crate) neighbours: Vec<Neighbour>,
    pub(crate) claims: Vec<Claim>,
    /// Every slot of the frame.
    all: SlotSet,
}

impl SlotTable {
    pub(crate) fn new(address: Ipv4Addr, all: SlotSet, Neighbourhood { neighbours, claims }: Neighbourhood) -> Self {
        Self { address, neighbours, claims, all }
    }

    /// The tables without the claims that match.
    pub(crate) fn without(mut self, is_left_out: impl Fn(&Claim) -> bool) -> Self {
        self.claims.retain(|claim| !is_left_out(claim));
        self
    }

    fn neighbour(&self, address: Ipv4Addr) -> Option<&Neighbour> {
        self.neighbours.iter().find(|neighbour| neighbour.address == address)
    }

    /// The rate of the link to a neighbour, if that link works both ways.
    pub(crate) fn rate_to(&self, neighbour: Ipv4Addr) -> Option<BitRate> {
        self.neighbour(neighbour)?.rate
    }

    /// Whether `node`, which is this node or a neighbour, is `other` or hears it.
    pub(crate) fn hears(&self, node: Ipv4Addr, other: Ipv4Addr) -> bool {
        node == other
            || if node == self.address {
                self.neighbour(other).is_some()
            } else {
                self.neighbour(node).is_some_and(|neighbour| neighbour.hears.contains(&other))
            }
    }

    fn blocks_sending(&self, claim: &Claim) -> bool {
        claim.sender == self.address || (!is_summary(claim) && self.hears(self.address, claim.receiver))
    }

    fn blocks_receiving(&self, claim: &Claim, at: Ipv4Addr) -> bool {
        claim.receiver == at || (!is_summary(claim) && self.hears(at, claim.sender))
    }

    /// Whether a claim keeps this node from sending to a neighbour in its slots: the three rules of Jawhar and Wu,
    /// section III.A.
    pub(crate) fn conflicts_with(&self, claim: &Claim, to: Ipv4Addr) -> bool {
        self.blocks_sending(claim) || self.blocks_receiving(claim, to)
    }

    fn free_of(&self, blocks: impl Fn(&Claim) -> bool) -> SlotSet {
        self.claims.iter().filter(|claim| blocks(claim)).fold(self.all, |free, claim| free - claim.slots)
    }

    /// Slots in which this node may send without disturbing a neighbour (SRT, Zhu and Corson, section II).
    pub(crate) fn free_to_send(&self) -> SlotSet {
        self.free_of(|claim| self.blocks_sending(claim))
    }

    /// Slots in which no neighbour disturbs this node (SRR).
    pub(crate) fn free_to_receive(&self) -> SlotSet {
        self.free_of(|claim| self.blocks_receiving(claim, self.address))
    }

    /// Slots in which this node may send to a neighbour (LB).
    pub(crate) fn free_towards(&self, to: Ipv4Addr) -> SlotSet {
        self.free_of(|claim| self.conflicts_with(claim, to))
    }
}

/// Whether a claim is [`Claim::unfit_to_send`] or [`Claim::unfit_to_receive`]. Such a claim is no transmission, so it
/// blocks nothing at the neighbours of the node that it names.
pub(crate) fn is_summary(claim: &Claim) -> bool {
    claim.sender.is_unspecified() || claim.receiver.is_unspecified()
}

/// Selects `count` slots: the lowest of `keep`, and then any of `free` at random. Returns `None` if there are too few.
pub(crate) fn select_slots(count: usize, keep: SlotSet, free: SlotSet, random: &mut RandomStream) -> Option<SlotSet> {
    let kept = keep.lowest(count);
    Some(kept | (free - kept).choose(count - kept.len(), random)).filter(|slots| slots.len() == count)
}

#[cfg(test)]
mod tests {
    use super::*;

    const THIS: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
    const LEFT: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 2);
    const RIGHT: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 3);

    /// Whether a claim on a frame's only slot leaves it free to send, to receive, towards `LEFT` and towards `RIGHT`.
    /// All three nodes hear each other.
    fn left_free(claim: fn(Ipv4Addr, SlotSet) -> Claim, node: Ipv4Addr) -> [bool; 4] {
        let all = SlotSet::below(1);
        let neighbour = |address, other| Neighbour { address, rate: Some(BitRate(1)), hears: vec![THIS, other] };
        let neighbours = vec![neighbour(LEFT, RIGHT), neighbour(RIGHT, LEFT)];
        let table = SlotTable::new(THIS, all, Neighbourhood { neighbours, claims: vec![claim(node, all)] });
        [table.free_to_send(), table.free_to_receive(), table.free_towards(LEFT), table.free_towards(RIGHT)]
            .map(|free| free == all)
    }

    #[test]
    fn a_node_that_is_unfit_to_send_may_still_receive() {
        assert_eq!(left_free(Claim::unfit_to_send, THIS), [false, true, false, false]);
        assert_eq!(left_free(Claim::unfit_to_send, LEFT), [true; 4]);
    }

    #[test]
    fn a_node_that_is_unfit_to_receive_blocks_only_the_links_to_it() {
        assert_eq!(left_free(Claim::unfit_to_receive, THIS), [true, false, true, true]);
        assert_eq!(left_free(Claim::unfit_to_receive, LEFT), [true, true, false, true]);
    }
}
