//! Links with jitter, with one direction, and with settings that change.

use airhop_model::DropReason;

use super::*;

/// A flow in each direction between a and b, of 100 packets a second that take 1 ms each at 1 Mb/s.
fn both_ways(rest: &str) -> Snapshot {
    let stream = "cbr: {rate: 77600, size: 97}, stop: 20s";
    simulate(&format!(
        "duration: 21s\nrouting: static\nnodes: {{a: {{position: [0, 0]}}, b: {{position: [9, 0]}}}}\n\
         flows: {{there: {{from: a, to: b, {stream}}}, back: {{from: b, to: a, {stream}}}}}\n{rest}"
    ))
}

fn mean_delay_ms(snapshot: &Snapshot, flow: usize) -> f64 {
    snapshot.flows[flow].delay.mean().unwrap().as_secs_f64() * 1e3
}

#[test]
fn jitter_is_uniform_around_the_delay() {
    let snapshot = both_ways("mac: ideal\nlinks: [{between: [a, b], rate: 1Mbps, delay: 20ms, jitter: 3ms}]");
    let flow = &snapshot.flows[0];
    assert!((mean_delay_ms(&snapshot, 0) - 21.0).abs() < 0.15);
    assert!((Duration::from_micros(23_950)..=Duration::from_millis(24)).contains(&flow.delay.max().unwrap()));
    // Two draws from a range differ by a third of its width on average.
    assert!((flow.mean_jitter().unwrap().as_secs_f64() - 0.002).abs() < 1e-4);
}

#[test]
fn each_direction_has_its_own_settings_or_no_link_at_all() {
    let there = "{from: a, to: b, rate: 1Mbps}";
    let uneven = both_ways(&format!("mac: ideal\nlinks: [{there}, {{from: b, to: a, rate: 250kbps, delay: 7ms}}]"));
    assert_eq!([0, 1].map(|flow| (mean_delay_ms(&uneven, flow) * 1e3).round()), [1000.0, 11_000.0]);
    for (mac, delivered) in [("ideal", 2000), ("dcf", 0)] {
        let one_way = both_ways(&format!("mac: {mac}\nlinks: [{there}]"));
        assert_eq!([0, 1].map(|flow| one_way.flows[flow].delivered), [delivered, 0], "{mac}");
    }
}

#[test]
fn a_change_holds_from_its_time_and_leaves_the_other_settings() {
    let events = "events: [{time: 5s, link: {between: [a, b], rate: 250kbps}}, {time: 10s, link: {from: a, to: b, delay: 10ms}}]";
    let snapshot = both_ways(&format!("mac: ideal\nlinks: [{{between: [a, b], rate: 1Mbps, delay: 2ms}}]\n{events}"));
    let expected = [0.25 * 3.0 + 0.25 * 6.0 + 0.5 * 14.0, 0.25 * 3.0 + 0.75 * 6.0];
    assert!((0..2).all(|flow| (mean_delay_ms(&snapshot, flow) - expected[flow]).abs() < 1e-3));
}

#[test]
fn a_link_of_the_radio_can_be_given_a_loss_under_every_mac() {
    for mac in ["ideal", "tdma", "dcf"] {
        let snapshot = both_ways(&format!("mac: {mac}\nevents: [{{time: 10s, link: {{from: a, to: b, loss: 50%}}}}]"));
        let [there, back] = [0, 1].map(|flow| snapshot.flows[flow].dropped.get(DropReason::LinkLoss));
        assert!((440..560).contains(&there) && back == 0, "{mac}: {there}");
    }
}
