//! One moment of a run, as the live view and the report show it. `crates/web/view/types.js` has the same types.

use std::collections::BTreeMap;

use airhop_engine::{Snapshot, TrafficStats};
use airhop_model::{BitRate, Duration, NodeId};
use airhop_scenario::{Flow, Qos, Scenario};
use serde::Serialize;

use crate::summary::qos_ratio;
use crate::voice_quality::VoiceQuality;
use crate::{ScheduleStatus, Timing, human_rate};

/// The number of flows that are shown: those that are under way, and then those that stopped last.
const MAX_FLOWS: usize = 24;

/// The state of the network and the run's counters at one instant.
#[derive(Clone, Debug, Serialize)]
pub struct Frame {
    pub(super) figures: Figures,
    scene: NetworkState,
}

/// Counts are from the end of the warm-up, so any two frames give a rate.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Figures {
    pub(super) time: f64,
    totals: Counts,
    flows: Vec<FlowState>,
    /// The seconds for which the model has run late.
    behind: Option<f64>,
    /// Why the run's timing cannot be trusted.
    doubt: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
struct Counts {
    sent: u64,
    delivered: u64,
    /// The packets that arrived after their flow's delay bound, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    late: Option<u64>,
    bytes: u64,
    /// The sum of the delays, in seconds.
    delays: f64,
    /// Their 99th percentile, in seconds.
    p99: Option<f64>,
    dropped: BTreeMap<&'static str, u64>,
}

#[derive(Clone, Debug, Serialize)]
struct FlowState {
    id: usize,
    name: String,
    ends: [u32; 2],
    active: bool,
    counts: Counts,
    path: Vec<u32>,
    mos: Option<f64>,
    /// Its QoS ratio so far, if it states a demand.
    qos_ratio: Option<f64>,
    /// While the flow requests a reservation: the demand in words.
    asks: Option<String>,
    /// The delay bound that it requests, in seconds.
    bound: Option<f64>,
    /// The granted rate, in bits per second.
    granted: Option<f64>,
    /// Why its last attempt failed.
    refused: Option<&'static str>,
}

#[derive(Clone, Debug, Serialize)]
struct NetworkState {
    /// x, y, whether it is on, packets queued and dropped, and seconds on the air.
    nodes: Vec<(f32, f32, u8, usize, u64, f32)>,
    links: Vec<Links>,
    /// Whether `links` has every link of the network.
    whole: bool,
    /// A node, the flow that has reserved the slots if any, and the slots.
    slots: Vec<(u32, Option<u32>, Vec<usize>)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<ScheduleState>,
}

/// Where a distributed schedule stands.
#[derive(Clone, Debug, Serialize)]
struct ScheduleState {
    settled: bool,
    headline: String,
    nodes: Vec<SchedulerState>,
}

/// A node's announcement slot; its neighbours; its reserved, needed and spare slots and its bids; its requests and
/// refusals; whether its announcements clash; and its clashing slots.
type SchedulerState = (Option<u8>, usize, [usize; 4], [u64; 2], u8, usize);

/// Links of one kind, with their ends in pairs.
#[derive(Clone, Debug, Serialize)]
struct Links {
    rate: u64,
    mutual: bool,
    ends: Vec<u32>,
}

impl Frame {
    /// The number of links to ask for in the snapshot that a frame is made from.
    pub const MAX_LINKS: usize = 12_000;

    /// Makes the frame of a snapshot. Only a real-time run has a `timing`.
    pub fn new(scenario: &Scenario, snapshot: &Snapshot, timing: Option<&Timing>) -> Self {
        let now = snapshot.now;
        let flows = &scenario.flows;
        let mut shown: Vec<_> = (0..flows.len()).collect();
        shown.sort_by_key(|&id| {
            (flows[id].start > now, flows[id].stop < now, (flows[id].stop < now).then(|| now - flows[id].stop))
        });
        shown.truncate(MAX_FLOWS);
        shown.sort_unstable();
        let figures = Figures {
            time: now.elapsed().as_secs_f64(),
            totals: Counts::new(&snapshot.totals),
            flows: shown.into_iter().map(|id| FlowState::new(id, &flows[id], snapshot)).collect(),
            behind: timing.map(|timing| timing.behind.as_secs_f64()),
            doubt: timing.and_then(Timing::distrust_reason),
        };
        Self { figures, scene: NetworkState::new(scenario, snapshot) }
    }

    /// An estimate of its size as JSON, in bytes.
    pub(super) fn json_size(&self) -> usize {
        let links: usize = self.scene.links.iter().map(|links| links.ends.len()).sum();
        let schedulers = self.scene.schedule.as_ref().map_or(0, |schedule| schedule.nodes.len());
        let rows = self.scene.nodes.len() + self.scene.slots.len() + schedulers;
        self.figures.flows.len() * 300 + rows * 30 + links * 4
    }
}

impl Counts {
    fn new(stats: &TrafficStats) -> Self {
        Self {
            sent: stats.sent,
            delivered: stats.delivered,
            late: stats.meter.late(),
            bytes: stats.delivered_bytes,
            delays: stats.delay.sum_seconds(),
            p99: stats.delay.quantile(0.99).map(Duration::as_secs_f64),
            dropped: stats
                .dropped
                .iter()
                .filter(|&(_, count)| count > 0)
                .map(|(reason, count)| (reason.name(), count))
                .collect(),
        }
    }
}

impl FlowState {
    fn new(id: usize, flow: &Flow, snapshot: &Snapshot) -> Self {
        let stats = &snapshot.flows[id];
        let reservation = stats.reservation.as_ref().filter(|reservation| reservation.is_requesting);
        let qos = reservation.and_then(|reservation| reservation.qos);
        let describe = |Qos { demand, .. }| {
            if demand.in_slots { format!("{} slots", demand.most) } else { human_rate(demand.most.into()) }
        };
        Self {
            id,
            name: flow.name.clone(),
            ends: [flow.from.0, flow.to.0],
            active: (flow.start..=flow.stop).contains(&snapshot.now),
            counts: Counts::new(stats),
            path: stats.path.iter().map(|node| node.0).collect(),
            mos: VoiceQuality::new(stats, snapshot.now).and_then(|quality| quality.mos),
            qos_ratio: qos_ratio(stats, snapshot.now).filter(|_| flow.qos.is_some() || stats.reservation.is_some()),
            asks: qos.map(describe),
            bound: qos.and_then(|qos| qos.delay).map(Duration::as_secs_f64),
            granted: reservation.and_then(|reservation| reservation.grant).map(|grant| grant.bits_a_second),
            refused: reservation.and_then(|reservation| reservation.refusal).map(|refusal| refusal.name()),
        }
    }
}

impl NetworkState {
    fn new(scenario: &Scenario, snapshot: &Snapshot) -> Self {
        let round = |value: f64, steps: f64| ((value * steps).round() / steps) as f32;
        let nodes = snapshot.nodes.iter().map(|node| {
            let [x, y] = [node.position.x, node.position.y].map(|metres| round(metres, 100.0));
            (x, y, node.on.into(), node.queued, node.dropped, round(node.counters.air_time.as_secs_f64(), 1e4))
        });
        let reserved = snapshot.reserved.iter().map(|link| {
            let (flow, _) = scenario.flow_of_session(link.flow);
            (link.from.0, Some(flow.0), link.slots)
        });
        let scheduled = (0..).zip(&snapshot.nodes).map(|(node, state)| (node, None, state.scheduled_slots));
        let slots = reserved.chain(scheduled).filter(|(_, _, slots)| !slots.is_empty());
        let whole = snapshot.links.len() == snapshot.nodes.iter().map(|node| node.neighbours).sum::<usize>();
        Self {
            nodes: nodes.collect(),
            links: links(snapshot, whole),
            whole,
            slots: slots.map(|(node, flow, slots)| (node, flow, slots.iter().collect())).collect(),
            schedule: ScheduleStatus::new(scenario, snapshot).as_ref().map(ScheduleState::new),
        }
    }
}

impl ScheduleState {
    fn new(status: &ScheduleStatus) -> Self {
        let nodes = status.nodes.values().map(|node| {
            (
                node.announcement_slot,
                node.neighbours,
                [node.reserved, node.needed, node.spare, node.bids],
                [node.requests, node.refusals],
                node.announcement_clashes.into(),
                node.clashing_slots,
            )
        });
        Self { settled: status.settled, headline: status.headline(), nodes: nodes.collect() }
    }
}

/// Two directions are one link, at the slower of their rates.
fn links(snapshot: &Snapshot, whole: bool) -> Vec<Links> {
    let all = &snapshot.links;
    // Of a list that was cut short, the last sender may have more links.
    let is_known = |node: NodeId| whole || all.last().is_some_and(|last| node < last.from);
    let mut groups = BTreeMap::<(BitRate, bool), Vec<u32>>::new();
    for link in all.iter().filter(|link| is_known(link.from) && is_known(link.to)) {
        let reverse_rate = all
            .binary_search_by_key(&(link.to, link.from), |other| (other.from, other.to))
            .ok()
            .map(|index| all[index].rate);
        if reverse_rate.is_none() || link.from < link.to {
            groups
                .entry((reverse_rate.map_or(link.rate, |rate| rate.min(link.rate)), reverse_rate.is_some()))
                .or_default()
                .extend([link.from.0, link.to.0]);
        }
    }
    groups.into_iter().map(|((rate, mutual), ends)| Links { rate: rate.0, mutual, ends }).collect()
}
