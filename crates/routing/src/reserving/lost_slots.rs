//! The slots that a link has lately lost.

use airhop_model::{Duration, Instant, SlotSet};

/// Lost slots are remembered until none has been lost for this many hop times. That is long enough for their
/// replacements to be announced, tried, and found to clash too.
const MEMORY_HOPS: u64 = 8;

/// The slots that a link has lost in a run of clashes. Announcements may be too old to show why, and the link would
/// then go back and forth between slots that look free and never work.
#[derive(Clone, Copy, Default)]
pub(crate) struct LostSlots {
    slots: SlotSet,
    expires: Instant,
}

impl LostSlots {
    /// Adds slots that have just been lost, and returns all that the link should avoid.
    pub(crate) fn add(&mut self, now: Instant, hop_time: Duration, lost: SlotSet) -> SlotSet {
        if now > self.expires {
            self.slots = SlotSet::EMPTY;
        }
        if !lost.is_empty() {
            self.slots |= lost;
            self.expires = now + hop_time * MEMORY_HOPS;
        }
        self.slots
    }
}
