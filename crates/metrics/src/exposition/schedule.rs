//! The metrics of a distributed TDMA schedule.

use airhop_engine::{SchedulerCounters, Snapshot};

use super::MetricFamilies;

pub(super) fn add_schedule(families: &mut MetricFamilies, snapshot: &Snapshot) {
    let Some(audit) = &snapshot.schedule_audit else { return };
    let mut add = |name: &str, help, value| families.add_value(&format!("schedule_{name}"), help, value);
    add(
        "settled",
        "1 while every node has an announcement slot, and no slot clashes.",
        audit.settled_since.is_some().into(),
    );
    add(
        "settling_seconds",
        "How long the schedule took to settle the last time, or has taken so far.",
        audit.settling_time(snapshot.now).as_secs_f64(),
    );
    if let Some(time) = audit.first_settled {
        add("first_settled_seconds", "The model time at which it first settled.", time.elapsed().as_secs_f64());
    }
    add("unscheduled_nodes", "Nodes that are on, and have no announcement slot.", audit.unscheduled_nodes() as f64);
    add("clashing_announcements", "Nodes whose announcements clash.", audit.clashing_announcements() as f64);
    add("clashing_slots", "Data slots that are reserved or needed, and clash.", audit.clashing_slots() as f64);

    let SchedulerCounters { announcements, bytes, garbled, requests, refusals, moves, yielded, abandoned } =
        snapshot.scheduler_totals();
    add("announcements_total", "Announcements that were sent.", announcements as f64);
    add("bytes_total", "Bytes of all scheduling messages.", bytes as f64);
    add("garbled_total", "Announcements lost in a collision, once for each listener.", garbled as f64);
    add("requests_total", "Requests for an announcement slot.", requests as f64);
    add("refusals_total", "Those of them that met a collision report.", refusals as f64);
    add("moves_total", "Times that a node left its announcement slot for another.", moves as f64);
    add("yielded_total", "Needed data slots that were given up to a stronger claim.", yielded as f64);
    add("abandoned_total", "Data slots that were given up because bursts kept failing in them.", abandoned as f64);
}
