//! The figures of a distributed TDMA schedule.

use airhop_engine::{SchedulerCounters, Snapshot};
use serde::Serialize;

/// How the schedule has settled, and what that has cost. The counts run from the start, as the warm-up is where most of
/// the contention is.
#[derive(Debug, Serialize)]
pub(super) struct ScheduleSummary {
    first_settled_s: Option<f64>,
    settled_since_s: Option<f64>,
    settled_share: Option<f64>,
    clashing_share: Option<f64>,
    longest_clash_s: f64,
    unscheduled_nodes: usize,
    announcements: u64,
    bytes: u64,
    garbled: u64,
    requests: u64,
    refusals: u64,
    moves: u64,
    yielded: u64,
    abandoned: u64,
}

impl ScheduleSummary {
    pub(super) fn new(snapshot: &Snapshot) -> Option<Self> {
        let audit = snapshot.schedule_audit.as_ref()?;
        let schedules = snapshot.nodes.iter().filter_map(|node| node.schedule);
        let SchedulerCounters { announcements, bytes, garbled, requests, refusals, moves, yielded, abandoned } =
            schedules.fold(SchedulerCounters::default(), |sum, schedule| sum + schedule.counters);
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        Some(Self {
            first_settled_s: audit.first_settled.map(|time| time.elapsed().as_secs_f64()),
            settled_since_s: audit.settled_since.map(|time| time.elapsed().as_secs_f64()),
            settled_share: share(audit.settled_samples, audit.samples),
            clashing_share: share(audit.total_clashing, audit.total_held),
            longest_clash_s: audit.longest_clash().as_secs_f64(),
            unscheduled_nodes: audit.nodes.iter().filter(|node| node.is_unscheduled).count(),
            announcements,
            bytes,
            garbled,
            requests,
            refusals,
            moves,
            yielded,
            abandoned,
        })
    }
}
