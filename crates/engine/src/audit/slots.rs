//! Counts reserved slots that clash.

use airhop_model::{Duration, Instant, NodeId, SlotSet};
use airhop_radio::Radio;
use airhop_radio::tdma::ReservedSlots;
use rustc_hash::FxHashMap;

use super::INTERVAL;

/// The reserved slots that clash, sampled every 100 ms since the warm-up. A slot counts once for each link that sends
/// in it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SlotAudit {
    /// The number of reserved slots that are in use now.
    pub in_use: usize,
    /// How many of those clash: the receiver sends in the slot, or other senders keep it from decoding.
    pub clashing: usize,
    /// The sum of `in_use` over all audits.
    pub total_in_use: u64,
    /// The sum of `clashing` over all audits.
    pub total_clashing: u64,
    /// The most audits in a row in which one link had a clash.
    pub longest_run: u64,
    /// For each link that has a clash, the number of audits in a row in which it has had one.
    runs: FxHashMap<(NodeId, NodeId), u64>,
}

/// Each link that uses reserved slots, with those that clash.
fn clashes(radio: &mut Radio, now: Instant) -> Vec<(ReservedSlots, SlotSet)> {
    radio.first_channel().reservations(now).map(|mut slots| slots.clashes()).unwrap_or_default()
}

impl SlotAudit {
    /// A copy whose `in_use` and `clashing` are counted now.
    pub(crate) fn with_current_counts(&self, radio: &mut Radio, now: Instant) -> Self {
        let mut audit = self.clone();
        audit.count(&clashes(radio, now));
        audit
    }

    fn count(&mut self, links: &[(ReservedSlots, SlotSet)]) {
        self.in_use = links.iter().map(|(link, _)| link.slots.len()).sum();
        self.clashing = links.iter().map(|(_, clashing)| clashing.len()).sum();
    }

    pub(crate) fn sample(&mut self, radio: &mut Radio, now: Instant) {
        let links = clashes(radio, now);
        self.count(&links);
        self.total_in_use += self.in_use as u64;
        self.total_clashing += self.clashing as u64;
        let clashing = links.iter().filter(|(_, clashing)| !clashing.is_empty()).map(|(link, _)| (link.from, link.to));
        self.runs = clashing.map(|ends| (ends, self.runs.get(&ends).unwrap_or(&0) + 1)).collect();
        self.longest_run = self.runs.values().copied().fold(self.longest_run, u64::max);
    }

    /// About how long the longest clash lasted.
    pub fn longest_clash(&self) -> Duration {
        INTERVAL * self.longest_run
    }
}
