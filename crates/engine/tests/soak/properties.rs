//! Properties of single protocols, of schedules and of the engine, in larger random scenarios.

use airhop_engine::{Engine, Snapshot};
use airhop_model::{DropReason, Duration, Instant, NodeId};
use airhop_scenario::Scenario;

use crate::case::{Case, Mix};
use crate::choices::{FOLLOW_DEMAND, MACS, Mac, ROUTING, Radio, Schedule, name_of};
use crate::simulation::Simulation;
use crate::yaml::{Layout, ScenarioText};

/// Nodes move, fail and are cut apart.
const EVENTFUL: Mix = Mix { nodes: 5..=24, seconds: 20..=20, flows: 1..=8, eventful: 1.0, ..Mix::EVERYTHING };

fn load(case: &Case, seed: u64) -> (Scenario, ScenarioText) {
    let text = case.to_yaml(&Layout::plain(case), seed);
    (Simulation::new(&text).scenario, text)
}

fn simulate(scenario: &Scenario) -> Snapshot {
    let mut engine = Engine::new(scenario);
    engine.advance_to(scenario.end());
    engine.snapshot()
}

fn at_ms(millis: u64) -> Instant {
    Duration::from_millis(millis).into()
}

fn protocols(names: &[&str]) -> Vec<&'static str> {
    ROUTING.iter().copied().filter(|routing| names.contains(&name_of(routing))).collect()
}

#[test]
fn every_packet_is_accounted_for_at_all_times_and_watching_changes_nothing() {
    let (mut reasons, mut in_flight) = (Vec::new(), 0);
    for seed in 0..200 {
        let (scenario, text) = load(&Case::random(seed, &Mix { eventful: 1.0, ..Mix::EVERYTHING }), seed);
        let mut engine = Engine::new(&scenario);
        for time in (1..).map(|step| at_ms(step * 500)).take_while(|&time| time <= scenario.end()) {
            engine.advance_to(time);
            let snapshot = engine.snapshot();
            for stats in snapshot.flows.iter().chain([&snapshot.totals]) {
                assert_eq!(stats.sent, stats.delivered + stats.dropped.total() + stats.in_flight, "{text}");
            }
            in_flight += snapshot.totals.in_flight;
        }
        let watched = engine.snapshot();
        assert!(format!("{watched:?}") == format!("{:?}", simulate(&scenario)), "{text}");
        reasons.extend(watched.totals.dropped.iter().filter(|&(_, count)| count > 0).map(|(reason, _)| reason));
    }
    use DropReason::{BufferFull, Collision, LinkBroken, LinkLoss, NoRoute, NodeDown, QueueFull, Refused, WeakSignal};
    for reason in [BufferFull, Collision, LinkBroken, LinkLoss, NoRoute, NodeDown, QueueFull, Refused, WeakSignal] {
        assert!(reasons.contains(&reason), "no case had {reason:?}");
    }
    assert!(in_flight > 1000);
}

#[test]
fn aodv_routes_never_loop() {
    let mut longest = 0;
    for seed in 0..100 {
        let (scenario, text) = load(&Case::random(seed, &Mix { routing: &protocols(&["aodv"]), ..EVENTFUL }), seed);
        let (mut engine, count) = (Engine::new(&scenario), scenario.node_count());
        for step in 1..=1000 {
            engine.advance_to(at_ms(step * 20));
            let tables: Vec<_> = scenario.nodes().map(|node| engine.routes(node)).collect();
            for first in tables.iter().flatten() {
                let follow = |route: &&airhop_routing::Route| {
                    tables[NodeId::from_address(route.next_hop, count)?.index()]
                        .iter()
                        .find(|route| route.destination == first.destination)
                };
                let length = std::iter::successors(Some(first), follow).take(count).count();
                assert!(length < count, "a loop to {} at step {step} of\n{text}", first.destination);
                longest = longest.max(length);
            }
        }
    }
    assert!(longest >= 5);
}

#[test]
fn colouring_and_on_demand_never_collide_in_a_static_network() {
    let is_planned = |mac: &Mac| matches!(mac, Mac::Tdma(Schedule::OnDemand | Schedule::Colouring, _));
    let mix = Mix {
        routing: &protocols(&["static", "aodv", "olsr"]),
        macs: &MACS.iter().copied().filter(is_planned).collect::<Vec<_>>(),
        radios: &[Radio::Range, Radio::FastRange, Radio::Rates],
        eventful: 0.0,
        ..EVENTFUL
    };
    let mut delivered = 0;
    for seed in 0..80 {
        let (scenario, text) = load(&Case::random(seed, &mix), seed);
        let snapshot = simulate(&scenario);
        assert!(snapshot.nodes.iter().all(|node| node.counters.collisions == 0), "{text}");
        delivered += snapshot.totals.delivered;
    }
    assert!(delivered > 50_000);
}

#[test]
fn no_packet_waits_for_ever_for_a_slot_that_is_given_on_demand() {
    for seed in 0..60 {
        let mut case = Case::random(seed, &Mix { macs: FOLLOW_DEMAND, ..Mix::EVERYTHING });
        // All traffic ends long before the run does.
        case.flows.retain(|flow| !flow.settings.contains("arrivals"));
        for flow in case.flows.iter_mut().filter(|flow| !flow.settings.contains("length")) {
            flow.settings += ", length: 3";
        }
        case.seconds += 60;
        let (scenario, text) = load(&case, seed);
        assert_eq!(simulate(&scenario).totals.in_flight, 0, "{text}");
    }
}

#[test]
fn another_protocol_and_mac_leave_movement_and_traffic_as_they_were() {
    for seed in 0..4 {
        let outside = |mac, routing| {
            let mut case = Case {
                mac,
                routing,
                ..Case::random(seed, &Mix { macs: &[Mac::Dsss("")], routing: &["aodv"], ..EVENTFUL })
            };
            // How much TCP sends does depend on the network.
            case.flows.retain(|flow| !flow.settings.contains("tcp"));
            let snapshot = simulate(&load(&case, seed).0);
            (snapshot.totals.sent, snapshot.nodes.iter().map(|node| node.position).collect::<Vec<_>>())
        };
        let expected = outside(Mac::Ideal(""), "static");
        assert_eq!(outside(Mac::Tdma(Schedule::OnDemand, ""), "aodv"), expected);
        assert_eq!(outside(Mac::Dsss(""), "aodv"), expected);
    }
}
