//! Sets of TDMA slots.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use crate::RandomStream;

/// A set of slots of a TDMA frame, each known by its number, counted from 0.
///
/// The operators `&`, `|` and `-` give the intersection, the union and the difference of two sets.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct SlotSet([u64; 4]);

impl SlotSet {
    /// The number of slots that a set can hold, and so the longest frame in which slots can be reserved.
    pub const LIMIT: usize = 256;
    /// The set with no slots.
    pub const EMPTY: Self = Self([0; 4]);

    /// The slots `0..count`, up to [`LIMIT`](Self::LIMIT).
    pub fn below(count: usize) -> Self {
        Self(std::array::from_fn(|word| {
            1_u64.checked_shl(count.saturating_sub(64 * word) as u32).map_or(u64::MAX, |bit| bit - 1)
        }))
    }

    /// The number of slots in the set.
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether the set has no slots.
    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    /// Whether the set has this slot.
    pub fn contains(self, slot: usize) -> bool {
        self.0.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1)
    }

    /// Adds a slot.
    ///
    /// # Panics
    ///
    /// Panics if `slot` is not below [`LIMIT`](Self::LIMIT).
    pub fn insert(&mut self, slot: usize) {
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    /// Iterates over the slots in ascending order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let Self(mut words) = self;
        let mut index = 0;
        std::iter::from_fn(move || {
            while *words.get(index)? == 0 {
                index += 1;
            }
            let slot = 64 * index + words[index].trailing_zeros() as usize;
            // This clears the lowest bit that is set.
            words[index] &= words[index] - 1;
            Some(slot)
        })
    }

    /// The `count` slots with the lowest numbers, or the whole set if it has fewer.
    pub fn lowest(self, count: usize) -> Self {
        self.iter().take(count).collect()
    }

    /// A uniformly random subset of `count` slots, or the whole set if it has fewer.
    pub fn choose(self, mut count: usize, random: &mut RandomStream) -> Self {
        // This is selection sampling: each slot is chosen with the probability `count / remaining`.
        let mut chosen = Self::EMPTY;
        let mut remaining = self.len();
        for slot in self.iter() {
            if count >= remaining || (count > 0 && random.below(remaining as u64) < count as u64) {
                chosen.insert(slot);
                count -= 1;
            }
            remaining -= 1;
        }
        chosen
    }

    /// Encodes the set as a bitmap. Slot 0 is the lowest bit of the first byte, and zero bytes at the end are left out.
    pub fn to_bytes(self) -> Vec<u8> {
        let length = self.iter().last().map_or(0, |last| last / 8 + 1);
        self.0.iter().flat_map(|word| word.to_le_bytes()).take(length).collect()
    }

    /// Decodes what [`to_bytes`](Self::to_bytes) gives. Returns `None` if the bitmap has more than
    /// [`LIMIT`](Self::LIMIT) bits.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut words = [0; 4];
        for (index, &byte) in bytes.iter().enumerate() {
            *words.get_mut(index / 8)? |= u64::from(byte) << (index % 8 * 8);
        }
        Some(Self(words))
    }
}

impl FromIterator<usize> for SlotSet {
    fn from_iter<I: IntoIterator<Item = usize>>(slots: I) -> Self {
        let mut set = Self::EMPTY;
        for slot in slots {
            set.insert(slot);
        }
        set
    }
}

impl BitAnd for SlotSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for SlotSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitOrAssign for SlotSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl Sub for SlotSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}

impl fmt::Debug for SlotSet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Purpose;

    #[test]
    fn sets_of_every_size_survive_their_bytes_and_choices_are_even() {
        let random = &mut RandomStream::new(1, Purpose::Routing, "");
        for count in 0..=SlotSet::LIMIT {
            let all = SlotSet::below(count);
            let half = all.choose(count / 2, random);
            assert!(all.iter().eq(0..count) && half.len() == count / 2 && (half - all).is_empty());
            assert_eq!(SlotSet::from_bytes(&half.to_bytes()), Some(half));
        }
        for slot in 0..5 {
            assert!(
                (1900..2100)
                    .contains(&(0..5000).filter(|_| SlotSet::below(5).choose(2, random).contains(slot)).count())
            );
        }
    }
}
