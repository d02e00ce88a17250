//! TDMA's schedules are fair, treat reserved and best-effort traffic alike, and keep reservations clear of interference.

use airhop_metrics::Summary;
use serde_json::Value;

use super::*;

/// The schedules that can carry reservations, each with the number of its 20 slots that can be reserved.
const RESERVABLE: [(&str, u32); 2] = [("on-demand", 20), ("distributed", 19)];
const SCHEDULES: [&str; 4] = ["on-demand", "distributed", "round-robin", "colouring"];
const PROTOCOLS: [&str; 2] = ["qos-aodv", "dynamic-range"];

/// The summary of a run. It prints the scenario, which a test that fails then shows.
struct Run(Value);

impl Run {
    fn new(text: &str) -> Self {
        println!("{text}\n");
        let scenario = scenario(text);
        let mut engine = Engine::new(&scenario);
        engine.advance_to(scenario.end());
        Self(serde_json::from_str(&Summary::new(&scenario, &engine.snapshot(), None, false).to_json()).unwrap())
    }

    /// Reads a field of the summary, such as `flows.call.delivery`. True is 1, and false is 0.
    #[track_caller]
    fn get(&self, path: &str) -> f64 {
        let value = path.split('.').fold(&self.0, |value, key| &value[key]);
        value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or_else(|| panic!("{path} is {value}"))
    }

    #[track_caller]
    fn assert_within(&self, path: &str, range: impl std::ops::RangeBounds<f64> + std::fmt::Debug) {
        let value = self.get(path);
        assert!(range.contains(&value), "{path} is {value}, which is not in {range:?}");
    }

    #[track_caller]
    fn assert_is(&self, path: &str, expected: f64) {
        assert_eq!(self.get(path), expected, "{path}");
    }
}

/// The first lines of a scenario for each schedule and protocol that reserve slots, with the slots that can be reserved.
fn reserving_stacks() -> impl Iterator<Item = (String, u32)> {
    let stack =
        |(schedule, slots), routing| (format!("mac: {{tdma: {{schedule: {schedule}}}}}\nrouting: {routing}\n"), slots);
    RESERVABLE.into_iter().flat_map(move |schedule| PROTOCOLS.map(|routing| stack(schedule, routing)))
}

/// Nodes at these distances along a line, as the file lists them forwards and backwards.
fn in_both_orders(nodes: &[(&str, u32)]) -> [String; 2] {
    let mut entries: Vec<_> = nodes.iter().map(|(name, x)| format!("{name}: {{position: [{x}, 0]}}")).collect();
    [(); 2].map(|()| {
        entries.reverse();
        format!("nodes: {{{}}}\n", entries.join(", "))
    })
}

fn chains_of_four() -> [String; 2] {
    in_both_orders(&[("a", 0), ("b", 200), ("c", 400), ("d", 600)])
}

#[test]
fn opposite_floods_on_a_chain_get_equal_shares_in_any_order_of_the_nodes() {
    for schedule in SCHEDULES {
        for (seed, (nodes, rate)) in chains_of_four().iter().flat_map(|nodes| [(nodes, 2), (nodes, 11)]).enumerate() {
            let flood = format!("poisson: {{rate: {}k, size: 1200}}", 450 * rate);
            let run = Run::new(&format!(
                "seed: {seed}\nduration: 14s\nwarmup: 4s\nrouting: static\nradio: {{rate: {rate}M}}\n\
                 mac: {{tdma: {{schedule: {schedule}, queue: 30}}}}\n{nodes}\
                 flows: {{out: {{from: a, to: d, {flood}}}, back: {{from: d, to: a, {flood}}}}}"
            ));
            let total = run.get("flows.out.goodput_bps") + run.get("flows.back.goodput_bps");
            // Each relay sends both flows, and has at least a quarter of the slots.
            assert!(total > 0.15e6 * f64::from(rate), "{total}");
            run.assert_within("flows.out.goodput_bps", 0.44 * total..0.56 * total);
            run.assert_within("flows.out.delivery", ..0.6);
        }
    }
}

#[test]
fn small_and_large_packets_lose_the_same_share_in_an_overload() {
    for schedule in SCHEDULES {
        for (nodes, load) in chains_of_four().iter().zip(["3M", "5M"]) {
            let run = Run::new(&format!(
                "duration: 24s\nwarmup: 4s\nrouting: static\nmac: {{tdma: {{schedule: {schedule}, queue: 30}}}}\n{nodes}\
                 flows:\n  small: {{from: a, to: d, poisson: {{rate: 40k, size: 50}}}}\n  \
                 large: {{from: a, to: d, poisson: {{rate: {load}, size: 1200}}}}\n  \
                 back: {{from: d, to: a, poisson: {{rate: {load}, size: 1200}}}}"
            ));
            // Of 2,000 packets, the share that arrives has a standard deviation of at most 0.011.
            let large = run.get("flows.large.delivery");
            run.assert_within("flows.large.delivery", 0.1..0.85);
            run.assert_within("flows.small.delivery", large - 0.045..large + 0.045);
        }
    }
}

#[test]
fn light_traffic_gets_through_beside_a_flow_that_holds_every_slot_it_can() {
    for (stack, slots) in reserving_stacks() {
        let demand = if stack.contains("dynamic-range") { "[3, 20]".to_owned() } else { slots.to_string() };
        let orders = in_both_orders(&[("a", 0), ("b", 80), ("c", 160)]);
        for (nodes, (from, to)) in orders.iter().cycle().zip([("c", "b"), ("b", "a"), ("a", "c"), ("c", "a")]) {
            let run = Run::new(&format!(
                "duration: 9s\n{stack}{nodes}flows:\n  \
                 greedy: {{from: a, to: b, start: 1, cbr: {{rate: 800k, size: 1200}}, qos: {{slots: {demand}}}}}\n  \
                 light: {{from: {from}, to: {to}, start: 3, stop: 8, cbr: {{rate: 32k, size: 160}}}}"
            ));
            run.assert_is("flows.greedy.slots", slots.into());
            run.assert_within("flows.greedy.delivery", 0.99..);
            run.assert_is("flows.light.delivery", 1.0);
        }
    }
}

#[test]
fn best_effort_and_reservations_reuse_slots_by_the_same_rule() {
    const RESERVED: &str = "qos: {refused: block}";
    const PLAIN: &str = "dscp: 0";
    for (schedule, _) in RESERVABLE {
        for (nodes, kinds) in chains_of_four().iter().cycle().zip([[PLAIN; 2], [RESERVED; 2], [RESERVED, PLAIN]]) {
            // Each flow needs about three quarters of the slots.
            let run = |first: &str, second: &str| {
                Run::new(&format!(
                    "duration: 6s\nwarmup: 4s\nmac: {{tdma: {{schedule: {schedule}}}}}\nrouting: qos-aodv\n{nodes}flows:\n  \
                     first: {{{first}, start: 1, cbr: {{rate: 6500k, size: 1400}}, {}}}\n  \
                     second: {{{second}, start: 2, cbr: {{rate: 6500k, size: 1400}}, {}}}",
                    kinds[0], kinds[1]
                ))
            };
            // Senders that hear each other may share a slot, and so may receivers.
            for run in [run("from: b, to: a", "from: c, to: d"), run("from: a, to: b", "from: d, to: c")] {
                run.assert_within("flows.first.delivery", 0.98..);
                run.assert_within("flows.second.delivery", 0.98..);
            }
            // A receiver that hears the other sender may not.
            run("from: a, to: b", "from: c, to: d").assert_within("totals.delivery", 0.45..0.75);
        }
    }
}

const SLOTS: &str = "qos: {slots: 5}";

/// Two separate links with these losses in dB. Each has a flow of 3,000 packets, with these further keys.
fn under_fading(losses: [u32; 2], keys: [&str; 2]) -> String {
    let traffic = "start: 2, stop: 62, cbr: {rate: 40k, size: 100}";
    format!(
        "duration: 66s\nnodes: {{a: , b: , c: , d: }}\nradio: {{rate: 6M, fading: {{nakagami: {{m: 1}}}}, \
         propagation: {{table: [{{between: [a, b], loss: {}}}, {{between: [c, d], loss: {}}}]}}}}\n\
         flows: {{first: {{from: a, to: b, {traffic}, {}}}, second: {{from: c, to: d, {traffic}, {}}}}}",
        losses[0], losses[1], keys[0], keys[1]
    )
}

#[test]
fn reserved_and_best_effort_packets_have_the_same_number_of_tries() {
    // The links are 10 dB above the noise, and a frame needs 4 dB. Under Rayleigh fading, its power is exponential.
    let failure = 1.0 - (-(10_f64.powf(-0.6))).exp();
    for (schedule, _) in RESERVABLE {
        let mut held = Vec::new();
        for (seed, (routing, retries)) in PROTOCOLS.into_iter().flat_map(|it| [(it, 1), (it, 2)]).enumerate() {
            let run = Run::new(&format!(
                "seed: {seed}\nmac: {{tdma: {{schedule: {schedule}, retries: {retries}}}}}\nrouting: {routing}\n{}",
                under_fading([104, 104], ["", SLOTS])
            ));
            held.push(run.get("flows.second.held_ratio"));
            // A packet is lost if each of its tries is.
            let expected = 3000.0 * failure.powi(retries + 1);
            let margin = 4.0 * expected.sqrt();
            for flow in ["first", "second"] {
                run.assert_within(&format!("flows.{flow}.dropped.weak_signal"), expected - margin..expected + margin);
            }
        }
        assert!(held.iter().sum::<f64>() > 2.0, "the second flow was mostly best effort: {held:?}");
    }
}

#[test]
fn under_fading_the_better_link_loses_less_whichever_has_the_reservation() {
    for (stack, _) in reserving_stacks() {
        for kinds in [["", SLOTS], [SLOTS, ""]] {
            let run = Run::new(&(stack.clone() + &under_fading([104, 106], kinds)));
            run.assert_within("flows.first.dropped.weak_signal", 1.0..run.get("flows.second.dropped.weak_signal"));
        }
    }
}

#[test]
fn an_idle_path_is_not_known_to_be_broken_before_a_control_phase() {
    // A control phase begins at each whole second, and the flow has a single packet.
    for ((schedule, _), routing) in RESERVABLE.into_iter().flat_map(|it| PROTOCOLS.map(|routing| (it, routing))) {
        for (second, cut) in (30..34).zip(["n0, n1", "n1, n2"].into_iter().cycle()) {
            let mut engine = Engine::new(&scenario(&format!(
                "duration: 60s\nmac: {{tdma: {{schedule: {schedule}, slot: 1ms, control: 20ms, control_every: 49}}}}\n\
                 routing: {routing}\n{}events: [{{time: {second}.05, cut: [{cut}]}}]\n\
                 flows: {{f: {{from: n0, to: n2, start: 8, cbr: {{rate: 10, size: 100}}, qos: {{slots: 3}}}}}}",
                chain(3)
            )));
            let [before, after] = [second * 1000 + 999, 60_000].map(|millis| {
                engine.advance_to(at_ms(millis));
                let reservation = engine.snapshot().flows[0].reservation.clone().unwrap();
                (reservation.grant.is_some(), reservation.breaks)
            });
            assert_eq!([before, after], [(true, 0), (false, 1)], "{schedule}, {routing}, {cut} at {second} s");
        }
    }
}

#[test]
fn a_path_of_fast_and_slow_links_is_admitted_if_their_needs_fit_the_frame() {
    for (stack, _) in reserving_stacks() {
        let run = |rates: &[u32]| {
            let link = |(index, rate)| format!("{{between: [n{index}, n{}], rate: {rate}M}}", index + 1);
            let links: Vec<_> = rates.iter().enumerate().map(link).collect();
            Run::new(&format!(
                "duration: 8s\nwarmup: 5s\n{stack}nodes: {{n: {{count: {}}}}}\nlinks: [{}]\n\
                 flows: {{f: {{from: n0, to: n{}, start: 1, stop: 7, cbr: {{rate: 850k, size: 1000}}, qos: {{refused: block}}}}}}",
                rates.len() + 1,
                links.join(", "),
                rates.len()
            ))
        };
        // A slow link needs more than half of the slots, and a fast one at most three.
        for rates in [&[11, 2][..], &[2, 11], &[11, 2, 11], &[2, 11, 11, 2]] {
            let run = run(rates);
            run.assert_within("flows.f.slots", 10.0..=12.0);
            run.assert_is("flows.f.delivery", 1.0);
        }
        run(&[2, 11, 2]).assert_is("flows.f.admitted", 0.0);
    }
}

#[test]
fn a_grant_is_what_its_slots_carry_at_the_present_rate_and_the_shortfall_lowers_the_qos_ratio() {
    // A slot has 990 µs. Under the distributed schedule, two preambles and a guard take 50 µs of it, the acknowledgement
    // 32 µs, and the header 12 bytes. Each packet of 1,228 bytes brings one more header.
    for (schedule, slot_bytes, header) in [("on-demand", [247, 1361], 0.0), ("distributed", [215, 1236], 12.0)] {
        for routing in PROTOCOLS {
            let run = |start: u32, end: u32| {
                Run::new(&format!(
                    "duration: 12s\nmac: {{tdma: {{schedule: {schedule}, slot: 1ms, control: 5ms}}}}\nrouting: {routing}\n\
                     radio: {{rates: {{11M: 120, 2M: 260}}}}\nevents: [{{time: 6, move: {{node: b, to: [{end}, 0]}}}}]\n\
                     nodes: {{a: {{position: [0, 0]}}, b: {{position: [{start}, 0]}}}}\n\
                     flows: {{f: {{from: a, to: b, start: 2, cbr: {{rate: 3M, size: 1200}}, qos: {{slots: 8}}}}}}"
                ))
            };
            let [slow, fast] = slot_bytes.map(|bytes| f64::from(8 * bytes * 8) / 0.025 * 1228.0 / (1228.0 + header));
            for (run, grant, slow_share) in [(run(60, 200), slow, 0.6), (run(200, 60), fast, 0.4)] {
                let mean = slow_share * slow + (1.0 - slow_share) * fast;
                run.assert_within("flows.f.granted_bps", grant - 1.0..grant + 1.0);
                run.assert_within("flows.f.mean_granted_bps", 0.92 * mean..1.08 * mean);
                run.assert_within("flows.f.qos_ratio", ..=run.get("flows.f.delivery"));
                run.assert_within("flows.f.delivery", 0.5..0.85);
            }
        }
    }
}

/// The first flow goes from a to b, and the second from c to d. Every path that is not listed is out of reach.
fn two_links(stack: &str, paths: &str, first: &str, second: &str) -> [Run; 2] {
    in_both_orders(&[("a", 0), ("b", 1), ("c", 2), ("d", 3)]).map(|nodes| {
        Run::new(&format!(
            "duration: 7s\nwarmup: 4s\n{stack}{nodes}radio: {{rate: 12M, propagation: {{table: [{paths}]}}}}\n\
             flows: {{first: {{from: a, to: b, {first}}}, second: {{from: c, to: d, {second}}}}}"
        ))
    })
}

/// A flow of 2 Mb/s, which five slots would carry.
fn holding(slots: u32, start: u32) -> String {
    format!("start: {start}, cbr: {{rate: 2M, size: 1200}}, qos: {{slots: {slots}, refused: block}}")
}

#[test]
fn a_sender_that_a_receiver_hears_one_way_gets_only_the_slots_that_it_can_use() {
    let paths = "{between: [a, b], loss: 75}, {between: [c, d], loss: 75}, {between: [a, c], loss: 75}, \
                 {from: c, to: b, loss: 75}";
    for (stack, slots) in reserving_stacks() {
        for ([first, second], [earlier, later]) in [([1, 2], ["first", "second"]), ([2, 1], ["second", "first"])] {
            for run in two_links(&stack, paths, &holding(slots, first), &holding(slots, second)) {
                run.assert_within(&format!("flows.{earlier}.delivery"), 0.99..);
                run.assert_is(&format!("flows.{later}.admitted"), 0.0);
            }
            for run in two_links(&stack, paths, &holding(9, first), &holding(9, second)) {
                run.assert_within("totals.delivery", 0.99..);
                run.assert_is("totals.slots.reserved", 18.0);
                run.assert_is("totals.collisions", 0.0);
            }
        }
    }
}

/// Two links that are 11 dB above the noise. With a loss of 114 dB, an interferer is as strong as the noise.
fn weak_links(interferers: &str) -> String {
    format!("{{between: [a, b], loss: 103}}, {{between: [c, d], loss: 103}}, {interferers}")
}

#[test]
fn reservations_keep_clear_of_senders_that_are_too_weak_to_decode() {
    for (stack, _) in reserving_stacks() {
        for interferers in [
            "{between: [c, b], loss: 111}, {between: [a, d], loss: 111}",
            "{between: [c, b], loss: 111}",
            "{between: [a, d], loss: 115}",
        ] {
            for run in two_links(&stack, &weak_links(interferers), &holding(9, 1), &holding(9, 2)) {
                run.assert_within("totals.delivery", 0.99..);
                run.assert_is("totals.slots.reserved", 18.0);
                run.assert_is("totals.slots.clashing_share", 0.0);
                run.assert_is("totals.collisions", 0.0);
            }
        }
    }
}

#[test]
fn the_auditor_counts_shared_slots_as_clashing_if_a_weak_signal_destroys_them() {
    for (schedule, _) in RESERVABLE {
        // As published, two set-ups at one moment do not notice each other. Each takes more than half of the frame.
        let stack = format!(
            "mac: {{tdma: {{schedule: {schedule}, retries: 255}}}}\nrouting: {{qos-aodv: {{clashes: paper}}}}\n"
        );
        let flow = "start: 2, cbr: {rate: 5M, size: 1200}, qos: {slots: 12, refused: block}";
        let interferers = "{between: [c, b], loss: 111}, {between: [a, d], loss: 111}";
        for run in two_links(&stack, &weak_links(interferers), flow, flow) {
            run.assert_is("totals.slots.reserved", 24.0);
            run.assert_within("totals.slots.clashing_share", 8.0 / 24.0..);
            run.assert_within("totals.collisions", 100.0..);
        }
        // The same signals do no harm to links that are 30 dB stronger.
        for run in two_links(&stack, &weak_links(interferers).replace("103", "73"), flow, flow) {
            run.assert_is("totals.slots.reserved", 24.0);
            run.assert_is("totals.slots.clashing_share", 0.0);
            run.assert_is("totals.collisions", 0.0);
        }
    }
}

#[test]
fn calls_that_are_admitted_in_random_networks_with_weak_interferers_are_served() {
    for (schedule, _) in RESERVABLE {
        let mut mean_qos_ratio = 0.0;
        for (seed, routing) in (1..=4).zip(PROTOCOLS.into_iter().cycle()) {
            let run = Run::new(&format!(
                "seed: {seed}\nduration: 14s\narea: [350, 350]\nmac: {{tdma: {{schedule: {schedule}, slots: 40}}}}\n\
                 routing: {routing}\nradio: {{rate: 24M, propagation: {{log-distance: {{exponent: 3}}}}}}\n\
                 nodes: {{n: {{count: 24, placement: {{random: {{connected: true}}}}}}}}\nflows: {{call: {{from: random, \
                 to: random, count: 12, start: [2, 5], cbr: {{rate: 120k, size: 400}}, qos: {{refused: block}}}}}}"
            ));
            run.assert_within("calls.served", 7.0..);
            run.assert_within("totals.slots.clashing_share", ..0.005);
            mean_qos_ratio += run.get("calls.qos_ratio") / 4.0;
        }
        // Under the distributed schedule, a call may be admitted and then lose its bids for the last free slots.
        assert!(mean_qos_ratio > if schedule == "on-demand" { 0.98 } else { 0.9 }, "{schedule}: {mean_qos_ratio}");
    }
}

#[test]
fn a_path_whose_own_hops_disturb_each_other_unheard_is_admitted_only_if_all_of_them_fit() {
    // Three links in a row would fit in the 19 slots either way, but here the fourth disturbs the first.
    let paths = "{between: [n0, n1], loss: 103}, {between: [n1, n2], loss: 103}, {between: [n2, n3], loss: 103}, \
                 {between: [n3, n4], loss: 103}, {between: [n1, n3], loss: 111}";
    for routing in ["qos-aodv", "dynamic-range"] {
        for (slots, admitted) in [(4, 1.0), (6, 0.0)] {
            let run = Run::new(&format!(
                "duration: 12s\nmac: {{tdma: {{schedule: distributed}}}}\nrouting: {routing}\nnodes: {{n: {{count: 5}}}}\n\
                 radio: {{rate: 12M, propagation: {{table: [{paths}]}}}}\n\
                 flows: {{f: {{from: n0, to: n4, start: 2, cbr: {{rate: 500k}}, qos: {{slots: {slots}}}}}}}"
            ));
            assert_eq!((run.get("calls.admitted"), run.get("calls.breaks")), (admitted, 0.0), "{routing}, {slots}");
        }
    }
}
