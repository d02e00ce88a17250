//! A copy of the engine's figures, for the summary and the exporters.

use std::collections::BTreeMap;

use airhop_model::{BitRate, DeliveryStatus, Instant, Milliwatts, NodeId, SlotSet, Vector};
use airhop_radio::MacCounters;
use airhop_radio::tdma::{NodeSchedule, ReservedSlots, SchedulerCounters};
use airhop_routing::AirTime;
use airhop_scenario::{Scenario, Traffic};
use rustc_hash::FxHashSet;

use crate::multicast::Forwarders;
use crate::stats::{RtpStreams, StatsCollector};
use crate::{ControlStats, Engine, LoadAudit, ScheduleAudit, SlotAudit, TrafficStats};

/// The state of a network at one instant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The model time at which the snapshot was taken.
    pub now: Instant,
    /// The statistics of all unicast data packets, whether or not they belong to a flow.
    pub totals: TrafficStats,
    /// The broadcast and multicast packets that apps sent.
    pub broadcasts: Broadcasts,
    /// The statistics of each flow, indexed by its id.
    pub flows: Vec<TrafficStats>,
    /// The state of each node, indexed by its id.
    pub nodes: Vec<NodeState>,
    /// As many links as were asked for, sorted by sender and then by receiver.
    pub links: Vec<LinkState>,
    /// The reserved TDMA slots that are in use, by link and flow.
    pub reserved: Vec<ReservedSlots>,
    /// The routing messages sent since the warm-up, by the name of their type.
    pub control: BTreeMap<&'static str, ControlStats>,
    /// The number of routing messages that a router rejected as malformed since the warm-up.
    pub control_malformed: u64,
    /// The number of packets that a relay's kernel sent on so changed, or so late, that they were not recognised.
    pub unrecognised: u64,
    /// The protocol's own counters since the warm-up, by their names.
    pub routing_events: BTreeMap<&'static str, u64>,
    /// The audit of clashing slots, under a protocol that reserves slots.
    pub slot_audit: Option<SlotAudit>,
    /// The audit of the schedule, if it is distributed.
    pub schedule_audit: Option<ScheduleAudit>,
    /// The audit of reserved air time, under a protocol that limits it.
    pub load_audit: Option<LoadAudit>,
}

/// What became of broadcast and multicast packets. Who should have received one is not known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Broadcasts {
    /// The number of packets that were sent.
    pub sent: u64,
    /// The number that at least one neighbour's radio received.
    pub heard: u64,
    /// How often a node has sent one on.
    pub relayed: u64,
}

/// The state of one node at one instant.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NodeState {
    /// Whether the node is switched on.
    pub on: bool,
    /// Where the node is, in metres.
    pub position: Vector,
    /// How many nodes it reaches.
    pub neighbours: usize,
    /// The number of packets in its transmit queues.
    pub queued: usize,
    /// The number of slots in a TDMA frame that it has reserved or set aside.
    pub claimed_slots: usize,
    /// Its router's own estimate of the reserved air time, under a protocol that limits it.
    pub air_time: Option<AirTime>,
    /// Its radio's counters since the warm-up.
    pub counters: MacCounters,
    /// The slots in which it had a turn for best effort, in the last whole frame.
    pub scheduled_slots: SlotSet,
    /// Where its own scheduler stands, if the schedule is distributed.
    pub schedule: Option<NodeSchedule>,
    /// The number of data packets that were lost at this node since the warm-up.
    pub dropped: u64,
}

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub struct LinkState {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The fastest rate that the link allows.
    pub rate: BitRate,
    /// The received power, before fading.
    pub power: Milliwatts,
}

impl Snapshot {
    /// A snapshot with all counters at zero and every optional part that the scenario can produce. It builds no
    /// network.
    pub fn blank(scenario: &Scenario) -> Self {
        let StatsCollector { totals, mut flows, control, control_malformed, routing_events, .. } =
            StatsCollector::new(scenario);
        for (stats, flow) in flows.iter_mut().zip(&scenario.flows) {
            if matches!(flow.traffic, Traffic::Match(_)) {
                stats.rtp = RtpStreams::blank();
            }
            stats.ack_reservation = stats.reservation.clone().filter(|_| flow.traffic.may_be_tcp());
        }
        let schedule_audit = ScheduleAudit::new(scenario);
        let nodes = vec![
            NodeState {
                schedule: schedule_audit.as_ref().map(|_| NodeSchedule::default()),
                air_time: scenario.routing.air_time_limit(&scenario.channel_info()).map(|_| AirTime::default()),
                ..NodeState::default()
            };
            scenario.node_count()
        ];
        Self {
            now: Instant::ZERO,
            totals,
            broadcasts: Broadcasts::default(),
            flows,
            nodes,
            links: Vec::new(),
            reserved: Vec::new(),
            control,
            control_malformed,
            unrecognised: 0,
            routing_events,
            slot_audit: scenario.routing.capabilities().slots.then(SlotAudit::default),
            schedule_audit,
            load_audit: LoadAudit::new(scenario),
        }
    }

    /// The counters of all nodes' distributed schedulers, added up.
    pub fn scheduler_totals(&self) -> SchedulerCounters {
        let schedules = self.nodes.iter().filter_map(|node| node.schedule);
        schedules.fold(SchedulerCounters::default(), |sum, schedule| sum + schedule.counters)
    }
}

impl Engine {
    /// Takes a snapshot that lists no links. This has no effect on the run.
    pub fn snapshot(&mut self) -> Snapshot {
        self.snapshot_with_links(0)
    }

    /// Takes a snapshot that lists up to `max_links` links. This has no effect on the run.
    pub fn snapshot_with_links(&mut self, max_links: usize) -> Snapshot {
        let now = self.world.now;
        let stats = &self.world.stats;
        let mut snapshot = Snapshot {
            now,
            totals: stats.totals.clone(),
            broadcasts: Broadcasts {
                sent: stats.broadcasts.sent,
                heard: stats.broadcasts.delivered,
                relayed: stats.relayed,
            },
            flows: stats.flows.clone(),
            nodes: Vec::new(),
            links: Vec::new(),
            reserved: self
                .world
                .radio
                .first_channel()
                .reservations(now)
                .map(|slots| slots.reserved())
                .unwrap_or_default(),
            control: stats.control.clone(),
            control_malformed: stats.control_malformed,
            unrecognised: stats.unrecognised,
            routing_events: stats.routing_events.clone(),
            schedule_audit: self.schedule_audit.clone(),
            load_audit: self.load_audit.clone(),
            slot_audit: self.slot_audit.as_ref().map(|audit| audit.with_current_counts(&mut self.world.radio, now)),
        };
        let radio = &mut self.world.radio;
        let nodes = NodeId::all(self.routers.len());
        let mut neighbours = Vec::new();
        for node in nodes.clone() {
            radio.neighbours(now, node, &mut neighbours);
            let links = neighbours
                .iter()
                .filter_map(|link| Some(LinkState { from: node, to: link.node, rate: link.rate?, power: link.power }));
            snapshot.links.extend(links.take(max_links - snapshot.links.len()));
            snapshot.nodes.push(NodeState {
                scheduled_slots: radio
                    .first_channel()
                    .reservations(now)
                    .map(|slots| slots.scheduled(node))
                    .unwrap_or_default(),
                schedule: radio.first_channel().reservations(now).and_then(|slots| slots.node_schedule(node)),
                dropped: stats.dropped_by_node[node.index()],
                on: radio.nodes().is_on(node),
                position: radio.nodes().position(now, node),
                neighbours: neighbours.len(),
                claimed_slots: radio.first_channel().reservations(now).map_or(0, |slots| slots.claimed(node).len()),
                air_time: self.routers[node.index()].air_time(now),
                queued: radio.queued(node).len(),
                counters: self
                    .warmup_counters
                    .as_ref()
                    .map(|before| radio.counters(node) - before[node.index()])
                    .unwrap_or_default(),
            });
        }

        let held = self.routers.iter().flat_map(|router| router.held());
        let packets = nodes
            .flat_map(|node| radio.queued(node))
            .chain(radio.delayed())
            .chain(held)
            .chain(self.kernel_packets.held())
            .chain(self.multicast.iter().flat_map(Forwarders::held));
        let mut counted = FxHashSet::default();
        for packet in packets {
            let Some(record) = packet.record().filter(|record| record.sent_at >= stats.warmup) else { continue };
            if !counted.insert(std::ptr::from_ref(record)) {
                continue;
            }
            if packet.is_broadcast_or_multicast() {
                for flow in stats.awaiting_members(record) {
                    snapshot.flows[flow.index()].in_flight += 1;
                }
            } else if record.fate.get() != DeliveryStatus::Delivered {
                snapshot.totals.in_flight += 1;
                if let Some(flow) = record.flow {
                    snapshot.flows[flow.index()].in_flight += 1;
                }
            }
        }
        snapshot
    }
}
