//! What a sender concludes from the bursts that a neighbour has not acknowledged.
//!
//! Fading makes bursts fail in every slot now and then, a clash makes them fail in one slot always, and a broken link
//! makes them all fail.

/// The weight of each burst in a link's mean rate of failure.
const FAILURE_WEIGHT: f64 = 1.0 / 32.0;
/// A run of failures is not put down to chance if it would come less often than this.
const FALSE_ALARM_PROBABILITY: f64 = 0.002;
/// A shorter run of failures makes a node give up neither a slot nor a link.
const MIN_RUN: u8 = 3;
/// A run of this many is never put down to chance.
const MAX_CHANCE_RUN: u8 = 12;

/// The record of one link.
#[derive(Default)]
pub(super) struct LinkQuality {
    /// The mean share of bursts that have failed, up to the last that was acknowledged.
    failure_rate: f64,
    /// The bursts that have failed since then.
    run: u8,
    /// The slot of the frame in which they all failed, if there is one.
    only_slot: Option<usize>,
    /// Whether they show a break, and the neighbour has not been heard since.
    pub(super) is_lost: bool,
}

impl LinkQuality {
    pub(super) fn record_success(&mut self) {
        for _ in 0..std::mem::take(&mut self.run).min(MAX_CHANCE_RUN) {
            self.failure_rate += (1.0 - self.failure_rate) * FAILURE_WEIGHT;
        }
        self.failure_rate *= 1.0 - FAILURE_WEIGHT;
    }

    pub(super) fn record_failure(&mut self, slot: usize) {
        self.only_slot = Some(slot).filter(|_| self.run == 0 || self.only_slot == Some(slot));
        self.run = self.run.saturating_add(1);
        self.is_lost |= self.run >= MIN_RUN && self.shows_break();
    }

    /// Returns whether the link's ordinary losses explain so many failures in a row.
    fn may_be_chance(&self, run: u8) -> bool {
        run < MAX_CHANCE_RUN && libm::pow(self.failure_rate, run.into()) >= FALSE_ALARM_PROBABILITY
    }

    /// Returns whether so many failures in a row in one slot show a clash.
    pub(super) fn shows_clash(&self, run: u8) -> bool {
        run >= MIN_RUN && !self.may_be_chance(run)
    }

    /// Returns whether neither fading nor a clash explains the latest failures.
    pub(super) fn shows_break(&self) -> bool {
        self.only_slot.is_none() && !self.may_be_chance(self.run)
    }
}
