//! Generated flows, against figures worked out by hand.

use airhop_model::{DropReason, NodeId};

use super::*;

const FLOW: &str = "flows: {f: {from: n0, to: n3, cbr: {rate: 40kbps, size: 500}}}\n";

#[test]
fn on_ideal_links_the_delay_is_the_sum_of_air_times_and_link_delays() {
    let flow = &simulate(&format!(
        "duration: 10s\nradio: {{rate: 1M}}\nmac: {{ideal: {{delay: 2ms}}}}\nrouting: static\n{}{FLOW}",
        chain(4)
    ))
    .flows[0];
    let delay = Some(Duration::from_micros(3 * (528 * 8 + 2000)));
    assert_eq!((flow.sent, flow.delivered), (100, 100));
    assert_eq!([flow.delay.mean(), flow.delay.quantile(0.5), flow.delay.max()], [delay; 3]);
    assert_eq!((flow.mean_jitter(), &flow.path[..]), (Some(Duration::ZERO), &[0, 1, 2, 3].map(NodeId)[..]));
}

#[test]
fn jitter_is_the_mean_change_in_delay() {
    // Packets leave each 3 ms and the sender's slot comes each 2 ms, so they wait 0 and 1 ms by turns.
    let mac = "mac: {tdma: {slot: 1ms, schedule: round-robin}}\nrouting: static\n";
    let flow = &simulate(&format!(
        "duration: 3s\n{mac}{}flows: {{f: {{from: n0, to: n1, cbr: {{rate: 80k, size: 30}}}}}}",
        chain(2)
    ))
    .flows[0];
    assert_eq!([flow.mean_jitter(), flow.recent_jitter()], [Some(Duration::from_millis(1)); 2]);
}

#[test]
fn on_demand_gives_a_saturated_chain_a_third_of_the_slots() {
    let flow = "flows: {f: {from: n0, to: n6, cbr: {rate: 10M, size: 1472}}}";
    let snapshot = simulate(&format!("duration: 30s\n{}{flow}", chain(7)));
    let ceiling = 673.0 * 20.0 / 0.011 / 3.0 * 1472.0 / 1500.0;
    let share = snapshot.flows[0].delivered_bytes as f64 / 30.0 / ceiling;
    assert!((0.9..=1.0).contains(&share), "{share}");
}

#[test]
fn plain_tdma_carries_a_call_across_25_nodes_beside_a_flood() {
    let nodes: String = (0..25)
        .map(|index| format!("  n{index}: {{position: [{}, {}]}}\n", index % 5 * 200, index / 5 * 200))
        .collect();
    // No path leads through the flood's source, whose queue is full. Its receiver is on the path of two of the calls.
    let nodes = nodes + "  side: {position: [400, -200]}\n";
    let voice = "cbr: {rate: 68.8kbps, size: 172}, stop: 59s";
    let snapshot = simulate(&format!(
        "duration: 60s\nnodes:\n{nodes}flows:\n  there: {{from: n0, to: n4, {voice}}}\n  back: {{from: n4, to: n0, {voice}}}\n  \
         far: {{from: n20, to: n4, {voice}}}\n  flood: {{from: side, to: n2, cbr: {{rate: 20M, size: 1400}}}}"
    ));
    for call in &snapshot.flows[..3] {
        assert_eq!(call.delivered, call.sent);
        assert!(call.delay.quantile(0.95).unwrap() < Duration::from_millis(100), "{:?}", call.delay.quantile(0.95));
    }
}

#[test]
fn a_links_loss_and_delay_mean_the_same_under_every_mac() {
    for mac in ["ideal", "tdma", "dcf"] {
        let links = "links: [{between: [n0, n3], delay: 500ms, loss: 10%}]\n";
        let flow =
            &simulate(&format!("duration: 500s\nmac: {mac}\nrouting: static\n{links}{}{FLOW}", chain(4))).flows[0];
        assert!((430..570).contains(&flow.dropped.get(DropReason::LinkLoss)), "{mac}");
        assert!((Duration::from_millis(500)..Duration::from_millis(515)).contains(&flow.delay.max().unwrap()), "{mac}");
    }
}

#[test]
fn static_routing_follows_costs_and_changes() {
    let links = "links: [{between: [n0, n3], cost: 5}, {between: [n0, n1]}, {between: [n1, n3]}]\n";
    let path = |events| {
        simulate(&format!("duration: 2s\nrouting: static\n{links}{}{FLOW}{events}", chain(4))).flows[0].path.clone()
    };
    assert_eq!(path(""), [0, 1, 3].map(NodeId));
    assert_eq!(path("events: [{time: 1s, down: n1}]"), [0, 3].map(NodeId));
}

#[test]
fn a_flows_path_is_as_at_its_stop() {
    let events = "events: [{time: 5s, move: {node: n3, to: [0, 100]}}]\n";
    let flows =
        "flows: {early: {from: n0, to: n3, cbr: {rate: 40k}, stop: 4s}, late: {from: n0, to: n3, cbr: {rate: 40k}}}";
    let snapshot = simulate(&format!("duration: 10s\nrouting: static\n{}{events}{flows}", chain(4)));
    assert_eq!([0, 1].map(|flow| snapshot.flows[flow].path.len()), [4, 2]);
}

#[test]
fn a_flow_recovers_from_each_kind_of_outage() {
    for (begin, end) in
        [("down: n1", "up: n1"), ("down: n0", "up: n0"), ("down: n3", "up: n3"), ("cut: [n1, n2]", "mend: [n2, n1]")]
    {
        // Ten packets leave during the outage. They are lost, or wait at the source for a route.
        let events = format!("events: [{{time: 5s, {begin}}}, {{time: 6s, {end}}}]");
        let flow = &simulate(&format!("duration: 20s\n{}{FLOW}{events}", chain(4))).flows[0];
        assert!(flow.delivered >= 190, "{begin}: {}", flow.delivered);
        assert!(flow.delivered < 200 || flow.delay.max() >= Some(Duration::from_secs(1)), "{begin} had no effect");
    }
}

#[test]
fn aodv_finds_routes_when_the_frame_is_long() {
    let mac = "mac: {tdma: {slot: 200ms, schedule: round-robin}}\n";
    let snapshot = simulate(&format!(
        "duration: 200s\n{mac}{}flows: {{f: {{from: n9, to: n0, cbr: {{rate: 2k}}, stop: 150s}}}}",
        chain(10)
    ));
    assert_eq!(snapshot.totals.delivered, snapshot.totals.sent);
}
