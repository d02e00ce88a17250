//! Random scenarios with a multicast flow added. Each member's figures must be those of the packets that reached it.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use airhop_engine::{Engine, PacketEvent};
use airhop_model::{Duration, NodeId};

use crate::case::{Case, Mix, Random};
use crate::runner::Fault;
use crate::simulation::Simulation;
use crate::yaml::{Layout, ScenarioText};

pub(crate) fn text(seed: u64) -> ScenarioText {
    let case = Case::random(seed, &Mix::EVERYTHING);
    let random = &mut Random::new(seed, "multicast");
    let mode =
        random.pick(&["neighbours", "smf", "{smf: {jitter: 300ms}}", "{smf: {relays: e-cds, hello_interval: 500ms}}"]);
    let traffic = random.pick(&[
        "cbr: {rate: 30kbps, size: 300}",
        "voice: g729",
        "poisson: {rate: 400kbps}, length: 1s, count: 2",
    ]);
    let members: Vec<_> = (0..case.nodes.len()).map(|node| format!("n{node}")).collect();
    let flow = format!("group: {{from: n1, to: 239.1.1.1, members: [{}], {traffic}}}", members.join(", "));
    let mut text = case.to_yaml(&Layout::plain(&case), seed);
    text.yaml = text.yaml.replace("flows:\n", &format!("multicast: {mode}\nflows:\n  {flow}\n"));
    text
}

/// What the nodes' applications were given.
#[derive(Default)]
struct Arrivals {
    /// The nodes that each packet has reached, by the address of its record.
    reached: HashMap<usize, HashSet<NodeId>>,
    /// The delays after the warm-up, by the flow that sent them and the node.
    delays: HashMap<(usize, NodeId), Vec<Duration>>,
    duplicates: u64,
}

pub(crate) fn check(seed: u64) -> Option<Vec<Fault>> {
    let scenario = Simulation::new(&text(seed)).scenario;
    let mut engine = Engine::new(&scenario);
    let arrivals = Rc::new(RefCell::new(Arrivals::default()));
    let seen = Rc::clone(&arrivals);
    let warmup = scenario.warmup;
    engine.observe_packets(move |now, event, packet| {
        let Some(record) = packet.record().filter(|_| packet.destination.is_multicast()) else { return };
        let Arrivals { reached, delays, duplicates } = &mut *seen.borrow_mut();
        let reached = reached.entry(std::ptr::from_ref(record).addr()).or_default();
        match event {
            PacketEvent::Sent => *reached = HashSet::from([record.origin()]),
            PacketEvent::Arrived(node) if !reached.insert(node) => *duplicates += 1,
            PacketEvent::Arrived(node) if record.sent_at >= warmup => {
                delays.entry((record.flow.unwrap().index(), node)).or_default().push(now - record.sent_at);
            }
            _ => {}
        }
    });
    engine.advance_to(scenario.end());

    let arrivals = arrivals.borrow();
    let mut faults = Vec::from_iter((arrivals.duplicates > 0).then(|| Fault::new("a packet delivered twice", "")));
    for (flow, stats) in scenario.flows.iter().zip(engine.snapshot().flows) {
        if stats.sent != stats.delivered + stats.dropped.total() + stats.in_flight {
            let counts = (stats.sent, stats.delivered, stats.dropped.total(), stats.in_flight);
            faults.push(Fault::new("a packet not accounted for", format!("{}: {counts:?}", flow.name)));
        }
        let Some(membership) = &flow.multicast else { continue };
        let delays = arrivals.delays.get(&(membership.first_flow.index(), flow.to)).map_or(&[][..], Vec::as_slice);
        if (stats.delivered, stats.delay.max()) != (delays.len() as u64, delays.iter().copied().max()) {
            faults.push(Fault::new("figures that are not the member's", &flow.name));
        }
    }
    Some(faults)
}
