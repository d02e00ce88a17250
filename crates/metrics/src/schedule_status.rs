//! Where a distributed TDMA schedule stands, for the shell and the live view.

use std::fmt;

use airhop_engine::Snapshot;
use airhop_model::Instant;
use airhop_scenario::Scenario;
use indexmap::IndexMap;
use serde::Serialize;

use crate::Align::{Left, Right};
use crate::table::counted;
use crate::{Table, human_time};

/// A distributed schedule at one instant. Its JSON field names are public, and `Display` gives a sentence and a table.
#[derive(Debug, Serialize)]
pub struct ScheduleStatus {
    pub(crate) settled: bool,
    first_settled_s: Option<f64>,
    settled_since_s: Option<f64>,
    settling_s: f64,
    unscheduled_nodes: usize,
    clashing_announcements: usize,
    clashing_slots: usize,
    pub(crate) nodes: IndexMap<String, NodeStatus>,
}

/// What one node's scheduler believes, and the clashes that the auditor finds there.
#[derive(Debug, Serialize)]
pub(crate) struct NodeStatus {
    up: bool,
    pub(crate) announcement_slot: Option<u8>,
    pub(crate) neighbours: usize,
    pub(crate) reserved: usize,
    pub(crate) needed: usize,
    pub(crate) spare: usize,
    pub(crate) bids: usize,
    pub(crate) requests: u64,
    pub(crate) refusals: u64,
    pub(crate) announcement_clashes: bool,
    pub(crate) clashing_slots: usize,
}

impl ScheduleStatus {
    /// Returns the status in a snapshot, if the schedule is distributed.
    pub fn new(scenario: &Scenario, snapshot: &Snapshot) -> Option<Self> {
        let audit = snapshot.schedule_audit.as_ref()?;
        let nodes = scenario.nodes().zip(&snapshot.nodes).zip(&audit.nodes).map(|((node, state), clashes)| {
            let schedule = state.schedule.unwrap_or_default();
            let status = NodeStatus {
                up: state.on,
                announcement_slot: schedule.announcement_slot,
                neighbours: schedule.neighbours,
                reserved: schedule.reserved,
                needed: schedule.needed,
                spare: schedule.spare,
                bids: schedule.bids,
                requests: schedule.counters.requests,
                refusals: schedule.counters.refusals,
                announcement_clashes: clashes.has_clashing_announcements,
                clashing_slots: clashes.clashing,
            };
            (scenario.node_name(node).to_owned(), status)
        });
        let seconds = |time: Instant| time.elapsed().as_secs_f64();
        Some(Self {
            settled: audit.settled_since.is_some(),
            first_settled_s: audit.first_settled.map(seconds),
            settled_since_s: audit.settled_since.map(seconds),
            settling_s: audit.settling_time(snapshot.now).as_secs_f64(),
            unscheduled_nodes: audit.unscheduled_nodes(),
            clashing_announcements: audit.clashing_announcements(),
            clashing_slots: audit.clashing_slots(),
            nodes: nodes.collect(),
        })
    }

    /// Says whether the schedule is settled, how long that has taken, and what is in the way.
    pub(crate) fn headline(&self) -> String {
        let settling = human_time(self.settling_s);
        let faults = [
            (self.unscheduled_nodes, "node", " without an announcement slot"),
            (self.clashing_announcements, "clashing announcement", ""),
            (self.clashing_slots, "clashing data slot", ""),
        ];
        let faults = faults.iter().filter(|(count, ..)| *count > 0);
        let faults: String = faults.map(|&(count, noun, rest)| format!("; {}{rest}", counted(count, noun))).collect();
        match (self.first_settled_s, self.settled_since_s) {
            (None, _) => format!("not yet settled after {settling}{faults}"),
            (Some(first), None) => format!("unsettled for {settling}{faults}; first settled at {}", human_time(first)),
            (Some(first), Some(since)) if first == since => format!("settled, which took {settling}"),
            (Some(first), Some(since)) => format!(
                "settled again at {}, which took {settling}; first settled at {}",
                human_time(since),
                human_time(first)
            ),
        }
    }
}

impl NodeStatus {
    fn row(&self, name: &str) -> [String; 10] {
        let no_slot = if self.up { "none" } else { "down" };
        let clashes = [
            self.announcement_clashes.then(|| "announcement".to_owned()),
            (self.clashing_slots > 0).then(|| counted(self.clashing_slots, "slot")),
        ];
        let clashes = clashes.into_iter().flatten().collect::<Vec<_>>().join(", ");
        [
            name.to_owned(),
            self.announcement_slot.map_or(no_slot.to_owned(), |slot| slot.to_string()),
            self.neighbours.to_string(),
            self.reserved.to_string(),
            self.needed.to_string(),
            self.spare.to_string(),
            self.bids.to_string(),
            self.requests.to_string(),
            self.refusals.to_string(),
            if clashes.is_empty() { "-".to_owned() } else { clashes },
        ]
    }
}

impl fmt::Display for ScheduleStatus {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut table = Table::new([
            ("node", Left),
            ("announces in", Right),
            ("neighbours", Right),
            ("reserved", Right),
            ("needed", Right),
            ("spare", Right),
            ("bids", Right),
            ("requests", Right),
            ("refusals", Right),
            ("clashes", Left),
        ]);
        for (name, node) in &self.nodes {
            table.push(node.row(name));
        }
        write!(f, "schedule: {}\n\n{table}", self.headline())
    }
}
