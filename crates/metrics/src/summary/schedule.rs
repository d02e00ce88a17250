//! The figures of a distributed TDMA schedule.

use airhop_engine::{SchedulerCounters, Snapshot};
use serde::Serialize;

use crate::human_time;
use crate::table::counted;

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
        let SchedulerCounters { announcements, bytes, garbled, requests, refusals, moves, yielded, abandoned } =
            snapshot.scheduler_totals();
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        Some(Self {
            first_settled_s: audit.first_settled.map(|time| time.elapsed().as_secs_f64()),
            settled_since_s: audit.settled_since.map(|time| time.elapsed().as_secs_f64()),
            settled_share: share(audit.settled_samples, audit.samples),
            clashing_share: share(audit.total_clashing, audit.total_held),
            longest_clash_s: audit.longest_clash().as_secs_f64(),
            unscheduled_nodes: audit.unscheduled_nodes(),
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

    /// The line for the terminal, and a further one for each reason to doubt the figures above it.
    pub(super) fn lines(&self, has_warmup: bool) -> String {
        let span = if has_warmup { " after the warm-up" } else { "" };
        // Rounded down, so that 100% means all.
        let share = self.settled_share.map(|share| (share * 1000.0 + 1e-9).floor() / 10.0);
        let share = share.map(|percent| format!(", settled {percent:.1}% of the time{span}")).unwrap_or_default();
        let ending = if self.settled_since_s.is_none() { ", and not at the end" } else { "" };
        let settling = match self.first_settled_s {
            Some(first) => format!("first settled at {}{share}{ending}", human_time(first)),
            None => "NEVER SETTLED".to_owned(),
        };
        let mut text = format!("schedule: {settling}; {} bytes of scheduling messages in all\n", self.bytes);
        if self.first_settled_s.is_none() {
            text += "  the figures above are those of a network whose slots were missing or clashing throughout\n";
        }
        if self.unscheduled_nodes > 0 {
            let nodes = counted(self.unscheduled_nodes, "node");
            text += &format!("  {nodes} had NO ANNOUNCEMENT SLOT at the end, and so could not send or forward\n");
        }
        text
    }
}
