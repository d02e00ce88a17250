//! The settings of the distributed schedule, and the layout of its control phase.
//!
//! ```text
//! | busy tones | announcement slot | announcement slot | ... | unused |
//! ```

use airhop_model::{BitRate, Duration, Share, Size};

use super::wire;
use crate::tdma::Config;

/// The length of a busy tone: one OFDM symbol of 802.11a.
pub(super) const TONE_TIME: Duration = Duration::from_micros(4);

/// The settings that `schedule: distributed` adds to those of TDMA.
#[derive(Clone, Debug, PartialEq)]
pub struct DistributedConfig {
    /// The number of announcement slots in a cycle. No two nodes within two hops may have the same one.
    pub announcement_slots: u32,
    /// The most bytes that an announcement has.
    pub announcement_size: Size,
    /// The number of frames after which the pattern of best-effort slots repeats.
    pub multiframe: u32,
    /// The number of slots at the end of each frame that cannot be reserved.
    pub best_effort_slots: u32,
    /// The probability that a node misses a scheduling message which the channel would have brought it.
    pub control_loss: Share,
    /// Whether nodes send busy tones, for those that they disturb and that cannot decode them.
    pub has_tones: bool,
}

impl DistributedConfig {
    /// The most announcement slots that a cycle can have, since one byte names a slot.
    pub const MAX_ANNOUNCEMENT_SLOTS: u32 = 254;

    /// Returns the number of slots in a multiframe.
    pub fn positions(&self, config: &Config) -> u32 {
        config.frame.slots * self.multiframe
    }

    /// Returns the size of the shortest announcement that can say all that a node may have to say.
    pub fn min_announcement_size(&self, config: &Config) -> u32 {
        wire::min_size(self.announcement_slots as usize, self.positions(config) as usize, config.frame.slots as usize)
            as u32
    }

    /// Returns the length of each of the three mini-slots in which nodes contend for an announcement slot.
    pub(super) fn mini_slot_time(&self, config: &Config) -> Duration {
        config.overhead.message_time(wire::CONTENTION_SIZE as u32) + config.frame.guard
    }

    /// Returns the length of an announcement slot, with its guard time.
    pub fn announcement_slot_time(&self, config: &Config) -> Duration {
        (config.overhead.message_time(self.announcement_size.0) + config.frame.guard)
            .max(self.mini_slot_time(config) * 3)
    }

    /// Returns the time that the busy tones take in each control phase. There is one for the senders and one for the
    /// receivers of each slot of the multiframe.
    pub fn tone_time(&self, config: &Config) -> Duration {
        let tones = 2 * self.positions(config);
        if self.has_tones { TONE_TIME * tones.into() + config.frame.guard } else { Duration::ZERO }
    }

    /// Returns the number of announcement slots in each control phase.
    pub fn slots_per_phase(&self, config: &Config) -> u64 {
        let fitting = (config.frame.control - self.tone_time(config)) / self.announcement_slot_time(config);
        fitting.min(self.announcement_slots.into())
    }

    /// Returns the mean time from one announcement of a node to its next.
    pub fn cycle_time(&self, config: &Config) -> Duration {
        config.frame.period() * self.announcement_slots.into() / self.slots_per_phase(config).max(1)
    }
}

/// What every node is configured with.
pub(super) struct Parameters {
    pub(super) tdma: Config,
    pub(super) announcement_slots: u64,
    pub(super) announcement_size: usize,
    /// The number of slots in a frame.
    pub(super) frame_slots: usize,
    /// The number of slots at the start of each frame that can be reserved.
    pub(super) reservable_slots: usize,
    /// The number of slots in a multiframe. A slot's *position* is its number modulo this.
    pub(super) positions: usize,
    /// Each position's place in an order in which the first few are spread over the multiframe.
    pub(super) packing_order: Vec<usize>,
    pub(super) has_tones: bool,
    pub(super) multiframes_per_cycle: f64,
    pub(super) cycle_time: Duration,
    /// The rates that an announcement can name, the slowest first.
    pub(super) rates: Vec<BitRate>,
}

impl Parameters {
    pub(super) fn new(tdma: &Config, config: &DistributedConfig, rates: &[BitRate]) -> Self {
        let positions = config.positions(tdma) as usize;
        // Steps of about the golden section leave no large gap after any number of them.
        let is_coprime = |step: &usize| (2..=*step).all(|n| !step.is_multiple_of(n) || !positions.is_multiple_of(n));
        let step = ((positions * 382 / 1000).max(1)..positions).find(is_coprime).unwrap_or(1);
        let mut packing_order = vec![0; positions];
        for place in 0..positions {
            packing_order[place * step % positions] = place;
        }
        let cycle_time = config.cycle_time(tdma);
        let slots_per_cycle =
            tdma.frame.slots_per_period() as f64 * cycle_time.as_secs_f64() / tdma.frame.period().as_secs_f64();
        Self {
            tdma: tdma.clone(),
            announcement_slots: config.announcement_slots.into(),
            announcement_size: config.announcement_size.0 as usize,
            frame_slots: tdma.frame.slots as usize,
            reservable_slots: tdma.slot_frame().slots,
            positions,
            packing_order,
            has_tones: config.has_tones,
            multiframes_per_cycle: slots_per_cycle / positions as f64,
            cycle_time,
            rates: rates.iter().copied().step_by(rates.len().div_ceil(wire::MAX_RATES).max(1)).collect(),
        }
    }

    /// Returns the positions that one slot of the frame has in the multiframe.
    pub(super) fn positions_of(&self, slot: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (slot..self.positions).step_by(self.frame_slots)
    }

    /// Returns the code of the fastest rate that can be named and is no faster than this one. No link has the code 0.
    pub(super) fn rate_code(&self, rate: Option<BitRate>) -> u8 {
        self.rates.partition_point(|&named| Some(named) <= rate) as u8
    }

    pub(super) fn rate(&self, code: u8) -> Option<BitRate> {
        self.rates.get(usize::from(code).checked_sub(1)?).copied()
    }
}
