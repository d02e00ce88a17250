//! A snapshot in Prometheus's text format.
//!
//! Labels come from the scenario and from fixed lists, never from traffic, so the number of series is bounded.

mod families;
mod history;
mod schedule;

use airhop_engine::{LinkState, NodeState, ReservationStats, Snapshot, TrafficStats, frame_slots};
use airhop_routing::{AirTime, Refusal};
use airhop_scenario::{Qos, Scenario};
use prometheus::TextEncoder;

use families::{Labels, MetricFamilies};
pub use history::History;

use crate::Timing;
use crate::summary::qos_ratio;
use crate::voice_quality::{VoiceQuality, worst_stream};

/// The text that `/metrics` serves. The snapshot must have been taken with as many links as the scenario's `metrics`
/// wants listed.
pub fn exposition(scenario: &Scenario, snapshot: &Snapshot, timing: &Timing) -> String {
    TextEncoder::new()
        .encode_to_string(&collect(scenario, snapshot, timing).0)
        .expect("every family has a name and a series")
}

fn collect(scenario: &Scenario, snapshot: &Snapshot, timing: &Timing) -> MetricFamilies {
    let mut families = MetricFamilies::default();
    let info = vec![
        ("name", &*scenario.name),
        ("mac", scenario.first_channel().mac.name()),
        ("routing", scenario.routing.name()),
        ("version", env!("CARGO_PKG_VERSION")),
    ];
    families.add_values("run_info", "The scenario that is running. Always 1.", [(info, 1.0)]);
    families.add_value(
        "model_time_seconds",
        "Model time since the start of the run.",
        snapshot.now.elapsed().as_secs_f64(),
    );
    add_totals(&mut families, snapshot);
    add_flows(&mut families, scenario, snapshot);
    add_nodes(&mut families, scenario, snapshot);
    add_links(&mut families, scenario, snapshot);
    add_reservations(&mut families, scenario, snapshot);
    add_slots(&mut families, scenario, snapshot);
    schedule::add_schedule(&mut families, snapshot);
    add_air_time(&mut families, scenario, snapshot);
    add_timing(&mut families, timing);
    families
}

fn listed_flows<'a>(
    scenario: &'a Scenario,
    snapshot: &'a Snapshot,
) -> impl Iterator<Item = (Labels<'a>, &'a TrafficStats)> {
    scenario.flows.iter().map(|flow| vec![("flow", &*flow.name)]).zip(&snapshot.flows).take(scenario.metrics.flows)
}

fn listed_nodes<'a>(
    scenario: &'a Scenario,
    snapshot: &'a Snapshot,
) -> impl Iterator<Item = (Labels<'a>, &'a NodeState)> {
    scenario
        .nodes()
        .map(|node| vec![("node", scenario.node_name(node))])
        .zip(&snapshot.nodes)
        .take(scenario.metrics.nodes)
}

fn with_label<'a>(labels: &Labels<'a>, name: &'static str, value: &'a str) -> Labels<'a> {
    [&labels[..], &[(name, value)]].concat()
}

fn add_totals(families: &mut MetricFamilies, snapshot: &Snapshot) {
    let totals = &snapshot.totals;
    families.add_value("sent_packets_total", "Data packets that entered the network.", totals.sent as f64);
    families.add_value(
        "delivered_packets_total",
        "Data packets that reached their destination.",
        totals.delivered as f64,
    );
    families.add_value("delivered_bytes_total", "Payload that reached its destination.", totals.delivered_bytes as f64);
    families.add_value("in_flight_packets", "Data packets that are on their way.", totals.in_flight as f64);
    let drops = totals.dropped.iter().map(|(reason, count)| (vec![("reason", reason.name())], count as f64));
    families.add_values("dropped_packets_total", "Data packets that were lost.", drops);
    families.add_histograms("delay_seconds", "End-to-end delay of all data packets.", [(vec![], &totals.delay)]);
    let broadcasts = snapshot.broadcasts;
    families.add_value(
        "broadcast_sent_packets_total",
        "Broadcast and multicast packets that apps sent.",
        broadcasts.sent as f64,
    );
    families.add_value(
        "broadcast_heard_packets_total",
        "Those that at least one neighbour received.",
        broadcasts.heard as f64,
    );
    families.add_value(
        "broadcast_relayed_packets_total",
        "Times that a node sent on another's multicast packet.",
        broadcasts.relayed as f64,
    );

    let kinds = || snapshot.control.iter().map(|(&kind, stats)| (vec![("type", kind)], stats));
    let packets = kinds().map(|(labels, stats)| (labels, stats.packets as f64));
    families.add_values("control_packets_total", "Routing messages sent, counted at each hop.", packets);
    let bytes = kinds().map(|(labels, stats)| (labels, stats.bytes as f64));
    families.add_values("control_bytes_total", "Bytes of routing messages, with their IP and UDP headers.", bytes);
    let malformed = snapshot.control_malformed as f64;
    families.add_value("control_malformed_packets_total", "Routing messages that a router refused.", malformed);
    if !snapshot.routing_events.is_empty() {
        let events = snapshot.routing_events.iter().map(|(&event, &count)| (vec![("event", event)], count as f64));
        families.add_values("routing_events_total", "Events that the routing protocol counts for itself.", events);
    }
}

fn add_flows(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let flows = || listed_flows(scenario, snapshot);
    let ends = scenario.flows.iter().take(scenario.metrics.flows).map(|flow| {
        let [from, to] = [flow.from, flow.to].map(|node| scenario.node_name(node));
        (vec![("flow", &*flow.name), ("from", from), ("to", to)], 1.0)
    });
    families.add_values("flow_info", "A flow's two ends. Always 1.", ends);
    let mut count = |name, help, value: fn(&TrafficStats) -> u64| {
        families.add_values(name, help, flows().map(|(labels, stats)| (labels, value(stats) as f64)));
    };
    count("flow_sent_packets_total", "Packets that a flow sent.", |stats| stats.sent);
    count("flow_delivered_packets_total", "Packets of a flow that arrived.", |stats| stats.delivered);
    count("flow_sent_bytes_total", "Payload that a flow sent.", |stats| stats.sent_bytes);
    count("flow_delivered_bytes_total", "Payload of a flow that arrived.", |stats| stats.delivered_bytes);
    count("flow_path_changes_total", "Times that a flow's packet came another way than the last.", |stats| {
        stats.path_changes
    });
    let drops = flows().flat_map(|(labels, stats)| {
        stats.dropped.iter().map(move |(reason, count)| (with_label(&labels, "reason", reason.name()), count as f64))
    });
    families.add_values("flow_dropped_packets_total", "Packets of a flow that were lost.", drops);
    families.add_histograms(
        "flow_delay_seconds",
        "End-to-end delay of a flow's packets.",
        flows().map(|(labels, stats)| (labels, &stats.delay)),
    );
    let on_time = flows().filter_map(|(labels, stats)| Some((labels, stats.on_time()? as f64)));
    families.add_values(
        "flow_on_time_packets_total",
        "Packets of a flow that arrived within its delay bound.",
        on_time,
    );
    let ratios = flows().filter_map(|(labels, stats)| Some((labels, qos_ratio(stats, snapshot.now)?)));
    families.add_values(
        "flow_qos_ratio",
        "The share of what a flow sent within its demand that arrived in time.",
        ratios,
    );
    let jitter = flows().filter_map(|(labels, stats)| Some((labels, stats.recent_jitter()?.as_secs_f64())));
    families.add_values("flow_jitter_seconds", "A flow's recent jitter, by RFC 3550.", jitter);
    let mos = flows().filter_map(|(labels, stats)| Some((labels, VoiceQuality::new(stats, snapshot.now)?.mos?)));
    families.add_values("flow_mos", "A voice flow's mean opinion score so far, by ITU-T G.107.", mos);
    let streams = || flows().filter_map(|(labels, stats)| Some((labels, worst_stream(stats, snapshot.now)?)));
    families.add_values(
        "flow_rtp_lost_packets",
        "What the receiver of a real RTP stream misses.",
        streams().map(|(labels, stream)| (labels, stream.lost() as f64)),
    );
    families.add_values(
        "flow_rtp_jitter_seconds",
        "Its interarrival jitter, by RFC 3550.",
        streams().map(|(labels, stream)| (labels, stream.jitter)),
    );
    let hops = flows().filter_map(|(labels, stats)| Some((labels, stats.path.len().checked_sub(1)? as f64)));
    families.add_values("flow_hops", "Hops that a flow's last delivered packet made.", hops);
}

fn add_nodes(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let nodes = || listed_nodes(scenario, snapshot);
    let mut each = |name, help, value: fn(&NodeState) -> f64| {
        families.add_values(name, help, nodes().map(|(labels, state)| (labels, value(state))));
    };
    each("node_up", "1 if a node is switched on.", |node| node.on.into());
    each("node_queue_packets", "Packets in a node's transmit queues.", |node| node.queued as f64);
    each("node_neighbours", "Nodes that a node reaches.", |node| node.neighbours as f64);
    each("node_air_time_seconds_total", "Time that a node spent sending.", |node| node.counters.air_time.as_secs_f64());
    each("node_frames_total", "Frames that a node sent, repeats included.", |node| node.counters.frames as f64);
    each("node_collisions_total", "Frames for a node that it lost to an overlap.", |node| {
        node.counters.collisions as f64
    });
    each("node_retries_total", "Data frames that a node sent again.", |node| node.counters.retries as f64);
    each("node_failures_total", "Packets that its MAC gave up on.", |node| node.counters.failures as f64);
    each("node_dropped_packets_total", "Lost data packets that got no farther than a node.", |node| {
        node.dropped as f64
    });
    let coordinates = nodes().flat_map(|(labels, NodeState { position, .. })| {
        [("x", position.x), ("y", position.y), ("z", position.z)]
            .map(|(axis, value)| (with_label(&labels, "axis", axis), value))
    });
    families.add_values("node_position_meters", "Where a node is.", coordinates);
}

fn add_links(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let link_count: usize = snapshot.nodes.iter().map(|node| node.neighbours).sum();
    let limits = scenario.metrics;
    families.add_value("links", "Links, once for each direction.", link_count as f64);
    let ends =
        |link: &LinkState| vec![("source", scenario.node_name(link.from)), ("target", scenario.node_name(link.to))];
    let mut each = |name, help, value: fn(&LinkState) -> f64| {
        families.add_values(name, help, snapshot.links.iter().take(limits.links).map(|link| (ends(link), value(link))));
    };
    each("link_rate_bytes_per_second", "The fastest rate that a link allows.", |link| link.rate.0 as f64 / 8.0);
    each("link_signal_dbm", "The power that arrives over it, before fading.", |link| link.power.dbm().0);
    let counts = [
        ("flows", snapshot.flows.len(), limits.flows),
        ("nodes", snapshot.nodes.len(), limits.nodes),
        ("links", link_count, limits.links),
    ];
    let unlisted = counts.map(|(kind, count, limit)| (vec![("kind", kind)], count.saturating_sub(limit) as f64));
    families.add_values("unlisted", "Flows, nodes and links that have no series of their own.", unlisted);
}

fn add_slots(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let Some(slots) = frame_slots(scenario) else { return };
    families.add_value("frame_slots", "Slots in a TDMA frame.", slots as f64);
    let scheduled = listed_nodes(scenario, snapshot).map(|(labels, node)| (labels, node.scheduled_slots.len() as f64));
    families.add_values(
        "node_scheduled_slots",
        "Best-effort slots that a node had in the last whole frame.",
        scheduled,
    );
    let Some(audit) = &snapshot.slot_audit else { return };
    families.add_value("reserved_slots", "Reserved slots in use, once for each link.", audit.in_use as f64);
    families.add_value(
        "clashing_slots",
        "Those of them that clash, by where the nodes truly are.",
        audit.clashing as f64,
    );
    let nodes = listed_nodes(scenario, snapshot).map(|(labels, node)| (labels, node.claimed_slots as f64));
    families.add_values("node_claimed_slots", "Slots that a node has reserved or set aside.", nodes);
}

fn add_air_time(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let Some(audit) = &snapshot.load_audit else { return };
    families.add_value(
        "load_limit_ratio",
        "The share of the air time that may be reserved around a node.",
        audit.limit,
    );
    let nodes = || listed_nodes(scenario, snapshot);
    let mut each = |name, help, value: fn(&AirTime) -> f64| {
        families.add_values(
            name,
            help,
            nodes().filter_map(|(labels, node)| Some((labels, value(node.air_time.as_ref()?)))),
        );
    };
    each("node_reserved_ratio", "The share of the air time that a node has reserved.", |node| node.reserved);
    each("node_load_ratio", "That and what its neighbours have, as it has heard.", |node| node.load);
    each("node_spare_ratio", "What its load leaves of the limit.", |node| node.spare);
    each("node_available_ratio", "The least of that among itself and its neighbours.", |node| node.available);
    let over = nodes().map(|(labels, _)| labels).zip(audit.nodes.iter().map(|node| node.time_over_limit.as_secs_f64()));
    families.add_values("node_over_limit_seconds_total", "Time for which its true load was over the limit.", over);
}

fn add_reservations(families: &mut MetricFamilies, scenario: &Scenario, snapshot: &Snapshot) {
    let flows =
        || listed_flows(scenario, snapshot).filter_map(|(labels, stats)| Some((labels, stats.reservation.as_ref()?)));
    let mut requested = |name, help, value: fn(Qos) -> Option<f64>| {
        let requesting = flows().filter(|(_, stats)| stats.is_requesting);
        families.add_values(name, help, requesting.filter_map(|(labels, stats)| Some((labels, value(stats.qos?)?))));
    };
    requested(
        "flow_asked_bytes_per_second",
        "The most that a flow asks for, in IP packets.",
        |Qos { demand, .. }| (!demand.in_slots).then_some(f64::from(demand.most) / 8.0),
    );
    requested("flow_asked_slots", "The most that it asks for, if in slots.", |Qos { demand, .. }| {
        demand.in_slots.then_some(demand.most.into())
    });
    requested("flow_delay_bound_seconds", "The delay that it asks for.", |qos| Some(qos.delay?.as_secs_f64()));
    let mut each = |name, help, value: fn(&ReservationStats) -> f64| {
        families.add_values(name, help, flows().map(|(labels, stats)| (labels, value(stats))))
    };
    each("flow_asking", "1 while a flow wants a reservation.", |stats| stats.is_requesting.into());
    each("flow_admitted", "1 while a flow has a reservation.", |stats| stats.current_grant().is_some().into());
    each("flow_slots", "Its slots on its slowest link.", |stats| {
        stats.current_grant().and_then(|grant| grant.slots).unwrap_or(0) as f64
    });
    each("flow_granted_bytes_per_second", "Its granted rate of IP packets.", |stats| {
        stats.current_grant().map_or(0.0, |grant| grant.bits_a_second / 8.0)
    });
    each("flow_breaks_total", "Times that a flow's reserved path broke.", |stats| stats.breaks as f64);
    each("flow_repairs_total", "Times that it got another.", |stats| stats.repairs as f64);
    each("flow_handovers_total", "Times that it moved to another without a gap.", |stats| stats.handovers as f64);
    each("flow_downgrades_total", "Times that its grant was lowered.", |stats| stats.downgrades as f64);
    each("flow_upgrades_total", "Times that its grant was raised.", |stats| stats.upgrades as f64);
    let held =
        flows().filter_map(|(labels, stats)| Some((labels, ReservationStats::held_ratio([stats], snapshot.now)?)));
    families.add_values("flow_held_ratio", "The share of its time since admission with a reservation.", held);
    let refusals = flows().flat_map(|(labels, stats)| {
        Refusal::ALL
            .map(|reason| (with_label(&labels, "reason", reason.name()), stats.refusals[reason as usize] as f64))
    });
    families.add_values("flow_refusals_total", "Attempts at a reservation that failed.", refusals);
}

fn add_timing(families: &mut MetricFamilies, timing: &Timing) {
    let help = "How long after its model time a real packet reached its node.";
    families.add_histograms("timing_lateness_seconds", help, [(vec![], &timing.lateness)]);
    let behind = timing.behind.as_secs_f64();
    families.add_value("timing_behind_seconds_total", "Time for which the model ran more than 10 ms late.", behind);
    let help = "Packets that the kernel dropped between an app and airhop.";
    families.add_value("timing_host_dropped_packets_total", help, timing.host_drops as f64);
    families.add_value(
        "timing_trusted",
        "1 while the run has kept to real time.",
        timing.distrust_reason().is_none().into(),
    );
}
