//! The summary of a run. Its JSON field names are public.

mod apps;
mod calls;
mod display;
mod goodput;
mod reservations;
mod schedule;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_engine::{Broadcasts, DurationHistogram, Snapshot, TrafficStats};
use airhop_model::{DropCounts, Duration, Vector};
use airhop_scenario::{Multicast, Scenario};
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

pub use apps::{AppResults, HostSummary};
pub(crate) use calls::qos_ratio;
use calls::{CallSummary, CallTotals};
use reservations::{LoadSummary, NodeLoadSummary, ReservationSummary, SlotSummary};
use schedule::ScheduleSummary;

use crate::Timing;
use crate::voice_quality::{RtpSummary, StreamSummary, VoiceQuality, worst_stream};

/// The results of a run. It serializes to the JSON summary, and `Display` gives a table for the terminal.
#[derive(Debug, Serialize)]
pub struct Summary {
    format: u32,
    version: &'static str,
    name: String,
    mode: &'static str,
    seed: u64,
    duration_s: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    warmup_s: Option<f64>,
    /// Present if Ctrl-C ended the run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
    /// The idealisations in force.
    assumes: Vec<&'static str>,
    totals: Totals,
    #[serde(skip_serializing_if = "Option::is_none")]
    calls: Option<CallTotals>,
    flows: IndexMap<String, FlowSummary>,
    nodes: IndexMap<String, NodeSummary>,
    #[serde(flatten)]
    app_results: AppResults,
    #[serde(skip_serializing_if = "Option::is_none")]
    timing: Option<TimingSummary>,
}

/// What became of the data packets of one flow, or of all traffic.
#[derive(Debug, Serialize)]
struct TrafficSummary {
    sent: u64,
    delivered: u64,
    #[serde(serialize_with = "serialize_nonzero_drops")]
    dropped: DropCounts,
    in_flight: u64,
    delivery: Option<f64>,
    goodput_bps: Option<f64>,
    delay_s: DurationSummary,
}

#[derive(Debug, Serialize)]
struct Totals {
    #[serde(flatten)]
    traffic: TrafficSummary,
    control_packets: u64,
    control_bytes: u64,
    control_malformed: u64,
    collisions: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    broadcasts: Option<BroadcastSummary>,
    /// The protocol's own counters.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    routing: BTreeMap<&'static str, u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    slots: Option<SlotSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<ScheduleSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    load: Option<LoadSummary>,
}

/// The broadcast and multicast packets, which are in none of the other totals.
#[derive(Debug, Serialize)]
struct BroadcastSummary {
    sent: u64,
    heard: u64,
    /// Present if nodes relay multicast.
    #[serde(skip_serializing_if = "Option::is_none")]
    relayed: Option<u64>,
    /// Present if there are multicast flows: the share of their packets that arrived, over all members.
    #[serde(skip_serializing_if = "Option::is_none")]
    delivery: Option<Option<f64>>,
}

#[derive(Debug, Serialize)]
struct FlowSummary {
    #[serde(flatten)]
    traffic: TrafficSummary,
    jitter_s: Option<f64>,
    path: Option<Vec<String>>,
    hops: Option<usize>,
    qos_ratio: Option<f64>,
    on_time: Option<f64>,
    #[serde(flatten)]
    call: Option<CallSummary>,
    #[serde(flatten)]
    reservation: Option<ReservationSummary>,
    #[serde(flatten)]
    quality: Option<VoiceQuality>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rtp: Option<RtpSummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    streams: Vec<StreamSummary>,
    /// Whether the flow is one of many that a single entry of the scenario makes.
    #[serde(skip)]
    is_in_group: bool,
    #[serde(skip)]
    is_multicast: bool,
    /// Whether the flow states a demand.
    #[serde(skip)]
    has_demand: bool,
}

#[derive(Debug, Serialize)]
struct NodeSummary {
    address: Ipv4Addr,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    position: Vector,
    air_time_s: f64,
    #[serde(flatten)]
    load: Option<NodeLoadSummary>,
}

/// The mean and the quantiles of some durations, in seconds.
#[derive(Debug, Serialize)]
struct DurationSummary {
    mean: Option<f64>,
    p50: Option<f64>,
    p99: Option<f64>,
    max: Option<f64>,
}

#[derive(Debug, Serialize)]
struct TimingSummary {
    lateness_s: DurationSummary,
    max_lag_s: f64,
    host_drops: u64,
    trusted: bool,
}

fn serialize_nonzero_drops<S: Serializer>(counts: &DropCounts, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(counts.iter().filter(|&(_, count)| count > 0).map(|(reason, count)| (reason.name(), count)))
}

impl From<&DurationHistogram> for DurationSummary {
    fn from(histogram: &DurationHistogram) -> Self {
        Self {
            mean: histogram.mean().map(Duration::as_secs_f64),
            p50: histogram.quantile(0.5).map(Duration::as_secs_f64),
            p99: histogram.quantile(0.99).map(Duration::as_secs_f64),
            max: histogram.max().map(Duration::as_secs_f64),
        }
    }
}

impl BroadcastSummary {
    fn new(scenario: &Scenario, snapshot: &Snapshot) -> Self {
        let Broadcasts { sent, heard, relayed } = snapshot.broadcasts;
        let flows = scenario.flows.iter().zip(&snapshot.flows);
        let members: Vec<_> = flows.filter(|(flow, _)| flow.multicast.is_some()).map(|(_, stats)| stats).collect();
        let due: u64 = members.iter().map(|stats| stats.sent).sum();
        let delivered: u64 = members.iter().map(|stats| stats.delivered).sum();
        Self {
            sent,
            heard,
            relayed: (scenario.multicast != Multicast::Neighbours).then_some(relayed),
            delivery: (!members.is_empty()).then(|| (due > 0).then(|| delivered as f64 / due as f64)),
        }
    }
}

impl TrafficSummary {
    /// `span` is the time that goodput is taken over.
    fn new(stats: &TrafficStats, span: Duration) -> Self {
        Self {
            sent: stats.sent,
            delivered: stats.delivered,
            dropped: stats.dropped.clone(),
            in_flight: stats.in_flight,
            delivery: (stats.sent > 0).then(|| stats.delivered as f64 / stats.sent as f64),
            goodput_bps: (stats.sent > 0 && span > Duration::ZERO)
                .then(|| stats.delivered_bytes as f64 * 8.0 / span.as_secs_f64()),
            delay_s: (&stats.delay).into(),
        }
    }
}

impl Summary {
    /// The packets that were sent and are nowhere to be found, which only a faulty router can cause.
    pub fn unaccounted(&self) -> u64 {
        let TrafficSummary { sent, delivered, dropped, in_flight, .. } = &self.totals.traffic;
        sent.saturating_sub(delivered + dropped.total() + in_flight)
    }

    /// Summarises a run up to the snapshot. Only a real-time run has a `timing`. `interrupted` says that a signal ended
    /// the run early.
    pub fn new(scenario: &Scenario, snapshot: &Snapshot, timing: Option<&Timing>, interrupted: bool) -> Self {
        let name = |node| scenario.node_name(node).to_owned();
        let flows = scenario.flows.iter().zip(&snapshot.flows).map(|(flow, stats)| {
            let summary = FlowSummary {
                traffic: TrafficSummary::new(stats, goodput::span(scenario, flow, stats, snapshot.now)),
                jitter_s: stats.mean_jitter().map(Duration::as_secs_f64),
                path: (!stats.path.is_empty()).then(|| stats.path.iter().copied().map(name).collect()),
                hops: stats.path.len().checked_sub(1),
                qos_ratio: calls::qos_ratio(stats, snapshot.now),
                on_time: stats.on_time().filter(|_| stats.sent > 0).map(|count| count as f64 / stats.sent as f64),
                reservation: stats.reservation.as_ref().map(|reservation| {
                    ReservationSummary::new(reservation, stats.ack_reservation.as_ref(), snapshot.now)
                }),
                call: flow.call.map(|_| CallSummary::new(scenario, flow, stats, snapshot.now)),
                quality: VoiceQuality::new(stats, snapshot.now),
                rtp: worst_stream(stats, snapshot.now).map(RtpSummary::from),
                streams: StreamSummary::all(stats, snapshot.now),
                is_in_group: flow.group.is_some() || flow.multicast.is_some(),
                is_multicast: flow.multicast.is_some(),
                has_demand: flow.qos.is_some() || stats.reservation.is_some(),
            };
            (flow.name.clone(), summary)
        });
        let nodes = scenario.nodes().zip(&snapshot.nodes).map(|(node, state)| {
            let air_time_s = state.counters.air_time.as_secs_f64();
            let load = state
                .air_time
                .as_ref()
                .zip(snapshot.load_audit.as_ref())
                .map(|(own, audit)| NodeLoadSummary::new(own, audit.nodes[node.index()]));
            (
                name(node),
                NodeSummary {
                    address: node.address(),
                    label: scenario.network.nodes[node.index()].label.clone(),
                    position: state.position,
                    air_time_s,
                    load,
                },
            )
        });
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION"),
            name: scenario.name.clone(),
            mode: if timing.is_some() { "run" } else { "sim" },
            seed: scenario.network.seed,
            duration_s: snapshot.now.elapsed().as_secs_f64(),
            warmup_s: Some(scenario.warmup.elapsed().as_secs_f64()).filter(|&time| time > 0.0),
            interrupted,
            assumes: scenario.assumes.clone(),
            totals: Totals {
                traffic: TrafficSummary::new(&snapshot.totals, snapshot.now - scenario.warmup),
                control_packets: snapshot.control.values().map(|stats| stats.packets).sum(),
                control_bytes: snapshot.control.values().map(|stats| stats.bytes).sum(),
                control_malformed: snapshot.control_malformed,
                collisions: snapshot.nodes.iter().map(|node| node.counters.collisions).sum(),
                broadcasts: (snapshot.broadcasts.sent > 0).then(|| BroadcastSummary::new(scenario, snapshot)),
                routing: snapshot.routing_events.clone(),
                slots: snapshot.slot_audit.as_ref().map(SlotSummary::from),
                schedule: ScheduleSummary::new(snapshot),
                load: snapshot.load_audit.as_ref().map(LoadSummary::from),
            },
            calls: CallTotals::new(scenario, snapshot),
            flows: flows.collect(),
            nodes: nodes.collect(),
            app_results: AppResults::default(),
            timing: timing.map(|timing| TimingSummary {
                lateness_s: (&timing.lateness).into(),
                max_lag_s: timing.max_lag.as_secs_f64(),
                host_drops: timing.host_drops,
                trusted: timing.distrust_reason().is_none(),
            }),
        }
    }

    /// Sets the summary's `mode` to `replay`.
    pub fn replayed(self) -> Self {
        Self { mode: "replay", ..self }
    }

    /// Adds what came from real apps, which ran either in virtual time or in real time.
    pub fn with_apps(mut self, app_results: AppResults, in_virtual_time: bool) -> Self {
        self.assumes.extend(in_virtual_time.then_some("instant_computing"));
        self.assumes.sort_unstable();
        Self { app_results, ..self }
    }

    /// A summary with every field that a run of this scenario can have.
    pub fn blank(scenario: &Scenario) -> Self {
        let snapshot = Snapshot::blank(scenario);
        let mut summary = Self::new(scenario, &snapshot, Some(&Timing::default()), false);
        summary.totals.broadcasts = Some(BroadcastSummary::new(scenario, &snapshot));
        summary.with_apps(AppResults::new(scenario, |_| String::new(), Vec::new(), Some(HostSummary::default())), false)
    }

    /// The summary as indented JSON, with a final newline.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
