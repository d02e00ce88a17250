//! What a sender concludes from the bursts that a neighbour has not acknowledged.
//!
//! Fading makes bursts fail in every slot now and then, a clash makes them fail in one slot always, and a broken link
//! makes them all fail.

/// The weight of each burst or announcement in a link's mean rates of loss.
const FAILURE_WEIGHT: f64 = 1.0 / 32.0;
/// A run of failures is not put down to chance if it would come less often than this.
const FALSE_ALARM_PROBABILITY: f64 = 0.002;
/// The same for giving up a link on which bursts do fail. A call sends thousands of them in a minute, and one false
/// alarm costs it its path.
const FALSE_BREAK_PROBABILITY: f64 = 1e-5;
/// A shorter run of failures makes a node give up neither a slot nor a link.
const MIN_RUN: u8 = 3;
/// A run of this many is never put down to chance.
const MAX_CHANCE_RUN: u8 = 12;

/// The record of one link.
#[derive(Default)]
pub(super) struct LinkQuality {
    /// The mean share of bursts that have failed, up to the last that was acknowledged.
    failure_rate: f64,
    /// The mean share of the neighbour's announcements that were missed. It shows fading before any burst is sent.
    miss_rate: f64,
    /// The bursts that have failed since the last that was acknowledged.
    run: u8,
    /// The slot of the frame in which they all failed, if there is one.
    only_slot: Option<usize>,
    /// Whether they show a break, and the neighbour has not been heard since.
    pub(super) is_lost: bool,
}

/// Returns a mean rate of loss after so many losses and then a success.
fn after_losses(rate: f64, losses: u8) -> f64 {
    (0..losses).fold(rate, |rate, _| rate + (1.0 - rate) * FAILURE_WEIGHT) * (1.0 - FAILURE_WEIGHT)
}

impl LinkQuality {
    pub(super) fn record_success(&mut self) {
        self.failure_rate = after_losses(self.failure_rate, std::mem::take(&mut self.run).min(MAX_CHANCE_RUN));
    }

    /// Notes an announcement that has come after so many were missed.
    pub(super) fn record_announcement(&mut self, missed: u8) {
        self.miss_rate = after_losses(self.miss_rate, missed);
    }

    pub(super) fn record_failure(&mut self, slot: usize) {
        self.only_slot = Some(slot).filter(|_| self.run == 0 || self.only_slot == Some(slot));
        self.run = self.run.saturating_add(1);
        self.is_lost |= self.run >= MIN_RUN && self.shows_break();
    }

    /// Returns whether the link's ordinary losses explain so many failures in a row.
    fn may_be_chance(&self, run: u8) -> bool {
        run < MAX_CHANCE_RUN && libm::pow(self.failure_rate.max(self.miss_rate), run.into()) >= FALSE_ALARM_PROBABILITY
    }

    /// Returns whether so many failures in a row in one slot show a clash.
    pub(super) fn shows_clash(&self, run: u8) -> bool {
        run >= MIN_RUN && !self.may_be_chance(run)
    }

    /// Returns whether neither fading nor a clash explains the latest failures.
    pub(super) fn shows_break(&self) -> bool {
        let is_rare =
            self.run >= MAX_CHANCE_RUN || libm::pow(self.failure_rate, self.run.into()) < FALSE_BREAK_PROBABILITY;
        self.only_slot.is_none() && !self.may_be_chance(self.run) && is_rare
    }
}
