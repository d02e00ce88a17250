//! What a slot is worth to the link that has it. Of two links that conflict, the one with the higher price keeps it.
//!
//! A link's first slot has a high price and each further one a lower. So a link can outbid only those that have more
//! slots than it would then have, and the shares tend to max-min fairness.

/// The price of a slot, from 0 for none to 31.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Price(pub(super) u8);

/// The numbers of slots from which the next one has a lower price. The steps are about a fifth.
const RANK_STEPS: [usize; 23] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 19, 22, 26, 31, 37, 44, 53, 64, 80];

impl Price {
    pub(super) const FREE: Self = Self(0);
    /// The highest price of a slot that a link could do without.
    pub(super) const SPARE: Self = Self(4);
    /// The price of the first slot that a link needs.
    const FIRST: Self = Self(28);
    /// The price of the first slot that a node needs for broadcasts. That slot serves all its links which have none.
    pub(super) const NODE: Self = Self(29);
    /// What a node bids that has long had no such slot. Where there are more nodes than slots, they thus take turns.
    pub(super) const STARVED: Self = Self(30);
    pub(super) const RESERVED: Self = Self(31);

    /// The price of a further slot for a link that has `rank` already, and needs `needed`.
    pub(super) fn of_rank(rank: usize, needed: usize) -> Self {
        match rank.checked_sub(needed) {
            None => Self(Self::FIRST.0 - RANK_STEPS.partition_point(|&step| step <= rank) as u8),
            Some(0) => Self::SPARE,
            Some(1) => Self(3),
            Some(2..4) => Self(2),
            Some(_) => Self(1),
        }
    }
}

/// The strength of a claim to a slot. These sort so that the strongest comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority {
    pub(super) price: Price,
    /// A slot that is in use beats a bid of the same price.
    pub(super) is_held: bool,
    /// The sender's announcement slot, which it has drawn at random, decides the rest.
    pub(super) sender: u8,
}
