//! Watches a distributed TDMA schedule settle.

use airhop_model::{Duration, Instant};
use airhop_radio::tdma::NodeClashes;
use airhop_radio::{MacConfig, Radio};
use airhop_scenario::Scenario;

use super::INTERVAL;

/// How a distributed schedule stands by the true channel. It is sampled every 100 ms from the start of the run.
///
/// The schedule is *settled* while every node that is on has an announcement slot, and neither those nor the data slots
/// that nodes have reserved or need clash anywhere.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ScheduleAudit {
    /// What the latest sample found at each node.
    pub nodes: Vec<NodeClashes>,
    /// When the schedule was first found settled.
    pub first_settled: Option<Instant>,
    /// Since when it has been settled, if it is.
    pub settled_since: Option<Instant>,
    /// The number of samples since the warm-up.
    pub samples: u64,
    /// How many of them found it settled.
    pub settled_samples: u64,
    /// The sum over those samples of the data slots that were reserved or needed.
    pub total_held: u64,
    /// The same of those that clashed.
    pub total_clashing: u64,
    /// When it was last found to have stopped being settled, or else the start of the run.
    unsettled_at: Instant,
    /// The most samples since the warm-up in a row in which one node had a clash.
    longest_run: u64,
    /// For each node, the number of samples in a row in which it has had a clash.
    runs: Vec<u64>,
}

fn has_clash(node: &NodeClashes) -> bool {
    node.has_clashing_announcements || node.clashing > 0
}

impl ScheduleAudit {
    /// Returns an audit if the scenario has a distributed schedule.
    pub(crate) fn new(scenario: &Scenario) -> Option<Self> {
        let MacConfig::Tdma(config) = &scenario.first_channel().mac else { return None };
        config
            .distributed()
            .map(|_| Self { nodes: vec![NodeClashes::default(); scenario.node_count()], ..Self::default() })
    }

    pub(crate) fn sample(&mut self, radio: &mut Radio, now: Instant, is_warmed_up: bool) {
        self.nodes =
            radio.first_channel().reservations(now).map(|mut slots| slots.schedule_clashes()).unwrap_or_default();
        let is_settled = !self.nodes.iter().any(|node| node.is_unscheduled || has_clash(node));
        if !is_settled && self.settled_since.is_some() {
            self.unsettled_at = now;
        }
        self.settled_since = is_settled.then(|| self.settled_since.unwrap_or(now));
        self.first_settled = self.first_settled.or(self.settled_since);
        if !is_warmed_up {
            return;
        }
        self.samples += 1;
        self.settled_samples += u64::from(is_settled);
        self.runs.resize(self.nodes.len(), 0);
        for (node, run) in self.nodes.iter().zip(&mut self.runs) {
            self.total_held += node.held as u64;
            self.total_clashing += node.clashing as u64;
            *run = if has_clash(node) { *run + 1 } else { 0 };
            self.longest_run = self.longest_run.max(*run);
        }
    }

    /// How long the schedule took to settle the last time, or has taken until `now` if it is not settled.
    pub fn settling_time(&self, now: Instant) -> Duration {
        self.settled_since.unwrap_or(now) - self.unsettled_at
    }

    /// The number of nodes that are on, and have no announcement slot.
    pub fn unscheduled_nodes(&self) -> usize {
        self.nodes.iter().filter(|node| node.is_unscheduled).count()
    }

    /// The number of nodes whose announcements are destroyed at a neighbour.
    pub fn clashing_announcements(&self) -> usize {
        self.nodes.iter().filter(|node| node.has_clashing_announcements).count()
    }

    /// The number of data slots that are reserved or needed, and clash.
    pub fn clashing_slots(&self) -> usize {
        self.nodes.iter().map(|node| node.clashing).sum()
    }

    /// About how long the longest clash at one node lasted, since the warm-up.
    pub fn longest_clash(&self) -> Duration {
        INTERVAL * self.longest_run
    }
}
