//! The main counters over time, in bins of equal width. Each event counts in the bin in which it happens.

use airhop_model::{Duration, FlowId, Instant};
use airhop_scenario::Scenario;

/// The number of flows that get a series of their own. Flows that one entry makes many of get none.
const MAX_FLOWS: usize = 20;
/// The bin width doubles whenever a run has this many bins, so that a run with no end needs bounded memory.
const MAX_BINS: u64 = 131_072;

/// What happened during one interval of a [`TimeSeries`].
#[derive(Clone, Copy, Debug, Default)]
pub struct TimeBin {
    /// The number of data packets sent.
    pub sent: u64,
    /// The number of data packets delivered.
    pub delivered: u64,
    /// The number of data packets lost.
    pub dropped: u64,
    /// The payload of the delivered packets, in bytes.
    pub delivered_bytes: u64,
    /// The sum of the delivered packets' delays.
    pub total_delay: Duration,
    /// The number of routing messages sent. It is zero in the series of a flow.
    pub control_packets: u64,
}

impl TimeBin {
    pub(super) fn add_delivery(&mut self, payload: u32, delay: Duration) {
        *self =
            self.merged(&Self { delivered: 1, delivered_bytes: payload.into(), total_delay: delay, ..Self::default() });
    }

    /// The sum of two bins.
    pub fn merged(self, other: &Self) -> Self {
        Self {
            sent: self.sent + other.sent,
            delivered: self.delivered + other.delivered,
            dropped: self.dropped + other.dropped,
            delivered_bytes: self.delivered_bytes + other.delivered_bytes,
            total_delay: self.total_delay + other.total_delay,
            control_packets: self.control_packets + other.control_packets,
        }
    }
}

/// A run's counters over time, warm-up included. Each list starts at time zero, and ends with the last bin in which
/// something happened.
#[derive(Clone, Debug)]
pub struct TimeSeries {
    /// The time that each bin covers.
    pub bin_width: Duration,
    /// The bins of all traffic.
    pub totals: Vec<TimeBin>,
    /// The bins of up to 20 single flows, sorted by id.
    pub flows: Vec<(FlowId, Vec<TimeBin>)>,
}

impl TimeSeries {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let single = (0..).map(FlowId).zip(&scenario.flows).filter(|(_, flow)| flow.group.is_none());
        Self {
            bin_width: scenario.sample,
            totals: Vec::new(),
            flows: single.take(MAX_FLOWS).map(|(id, _)| (id, Vec::new())).collect(),
        }
    }

    /// Updates the totals, and the flow if it has bins of its own.
    pub(super) fn add(&mut self, now: Instant, flow: Option<FlowId>, update: impl Fn(&mut TimeBin)) {
        let index = self.index_at(now);
        update(bin(&mut self.totals, index));
        if let Some(flow) = flow {
            self.add_to_flow(now, flow, update);
        }
    }

    pub(super) fn add_to_flow(&mut self, now: Instant, flow: FlowId, update: impl Fn(&mut TimeBin)) {
        if let Ok(place) = self.flows.binary_search_by_key(&flow, |&(id, _)| id) {
            let index = self.index_at(now);
            update(bin(&mut self.flows[place].1, index));
        }
    }

    /// Widens the bins if there would be too many.
    fn index_at(&mut self, now: Instant) -> usize {
        while now.elapsed() / self.bin_width >= MAX_BINS {
            self.bin_width = self.bin_width * 2;
            for bins in self.flows.iter_mut().map(|(_, bins)| bins).chain([&mut self.totals]) {
                *bins = bins.chunks(2).map(|pair| pair.iter().fold(TimeBin::default(), TimeBin::merged)).collect();
            }
        }
        (now.elapsed() / self.bin_width) as usize
    }
}

fn bin(bins: &mut Vec<TimeBin>, index: usize) -> &mut TimeBin {
    bins.resize(bins.len().max(index + 1), TimeBin::default());
    &mut bins[index]
}
