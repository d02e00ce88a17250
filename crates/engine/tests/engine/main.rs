//! Whole networks in virtual time.

mod admission;
mod air_time;
mod bounds;
mod flows;
mod grants;
mod headers;
mod interfaces;
mod links;
mod multicast;
mod radio;
mod real_packets;
mod real_tcp;
mod reservations;
mod routing;
mod schedules;
mod slot_shortage;
mod streams;
mod traffic;

use std::path::Path;

use airhop_engine::{Engine, Snapshot};
use airhop_model::{Duration, Instant};
use airhop_scenario::Scenario;

fn scenario(text: &str) -> Scenario {
    Scenario::parse(text, Path::new("test.yaml"), &[], &airhop_scenario::Registry::default())
        .unwrap_or_else(|problems| panic!("{problems}\n{text}"))
}

fn simulate(text: &str) -> Snapshot {
    let scenario = scenario(text);
    let mut engine = Engine::new(&scenario);
    engine.advance_to(scenario.end());
    engine.snapshot()
}

fn at_ms(millis: u64) -> Instant {
    Duration::from_millis(millis).into()
}

fn collisions(snapshot: &Snapshot) -> u64 {
    snapshot.nodes.iter().map(|node| node.counters.collisions).sum()
}

/// Nodes n0, n1, ... along a line, each in range of the next alone.
fn chain(count: usize) -> String {
    let nodes: Vec<_> = (0..count).map(|index| format!("n{index}: {{position: [{}, 0]}}", 200 * index)).collect();
    format!("nodes: {{{}}}\n", nodes.join(", "))
}
