//! Admission control in `tbp`, `tdr` and `qolsr`, judged by what the calls' receivers get.

use airhop_engine::TrafficStats;
use airhop_model::NodeId;

use super::*;

const PROTOCOLS: [&str; 3] = ["tbp", "tdr", "qolsr"];
const STRICT: &str = "qos: {refused: block, retry: false}";

fn is_admitted(flow: &TrafficStats) -> bool {
    flow.reservation.as_ref().unwrap().admitted_at.is_some()
}

fn is_kept(flow: &TrafficStats) -> bool {
    flow.reservation.as_ref().unwrap().grant.is_some()
}

fn delivery(flow: &TrafficStats) -> f64 {
    flow.delivered as f64 / flow.sent as f64
}

/// Whether one flow of 1,000-byte packets over a link of an idle network is admitted. If so it must lose nothing.
fn fits(routing: &str, network: &str, kbps: u32) -> bool {
    let text = format!(
        "duration: 25s\nrouting: {routing}\n{network}\n\
         flows: {{f: {{from: n0, to: n1, start: 20, stop: 23, cbr: {{rate: {kbps}k, size: 1000}}, {STRICT}}}}}"
    );
    let flow = &simulate(&text).flows[0];
    assert!(!is_admitted(flow) || (is_kept(flow) && flow.delivered == flow.sent), "{text}");
    is_admitted(flow)
}

#[test]
fn a_link_is_charged_the_overhead_of_its_own_rate() {
    // At 1 Mb/s a packet takes 50 us of AIFS, 70 of backoff, 192 + 8,624 for its frame, and 10 + 304 for the ACK. 60% of
    // the time holds 64.9 of those, which is 519 kb/s. An RTS and a CTS add 676 us, which leaves 484 kb/s.
    for (routing, (rts, most)) in PROTOCOLS.into_iter().flat_map(|it| [(it, (false, 519)), (it, (true, 484))]) {
        let network = format!("radio: {{rates: {{11M: 100, 1M: 300}}}}\nmac: {{dcf: {{rts: {rts}}}}}\n{}", chain(2));
        assert!(fits(routing, &network, most - 8) && !fits(routing, &network, most + 8), "{routing}, RTS {rts}");
    }
}

#[test]
fn under_a_fixed_schedule_a_node_reserves_nine_tenths_of_its_own_slots() {
    // A slot carries 673 bytes in 500 us. A tenth of the slots carry 1,077 kb/s, of which 1,000 in 1,040 are payload.
    let schedules = ["round-robin", "{table: {n0: [3, 9], n1: [0, 1, 2, 4, 5, 6, 7, 19]}}"];
    for (routing, schedule) in PROTOCOLS.into_iter().flat_map(|it| schedules.map(|schedule| (it, schedule))) {
        let network = format!("mac: {{tdma: {{schedule: {schedule}}}}}\n{}", chain(10));
        assert!(fits(routing, &network, 915) && !fits(routing, &network, 945), "{routing}, {schedule}");
    }
}

#[test]
fn the_papers_rule_takes_each_link_for_a_wire() {
    let text = |rule| {
        format!(
            "duration: 25s\nmac: dcf\nrouting: {{tdr: {{admission: {rule}}}}}\n{}\
             flows: {{f: {{from: n0, to: n3, start: 20, cbr: {{rate: 9M, size: 1000}}, {STRICT}}}}}",
            chain(4)
        )
    };
    assert_eq!(["paper", "exact"].map(|rule| is_admitted(&simulate(&text(rule)).flows[0])), [true, false]);
}

#[test]
fn a_delay_bound_counts_the_wait_for_every_slot_of_a_packet() {
    // A node has a slot every 5 ms, and a packet fills three. The first packet also waits for the reply to its request,
    // which comes in the next slot.
    let table: String = (0..10).map(|node| format!("n{node}: [{node}], ")).collect();
    for (routing, bound) in ["tbp", "tdr"].into_iter().flat_map(|routing| [(routing, 12), (routing, 18)]) {
        let flow = &simulate(&format!(
            "duration: 30s\nrouting: {routing}\nmac: {{tdma: {{schedule: {{table: {{{table}}}}}}}}}\n\
             {}flows: {{f: {{from: n0, to: n1, start: 20, cbr: {{rate: 97k, size: 1400}}, qos: {{delay: {bound}ms, refused: block}}}}}}",
            chain(10)
        ))
        .flows[0];
        assert_eq!(is_admitted(flow), bound == 18, "{routing}");
        let latest = flow.delay.quantile(1.0);
        assert!(
            latest.is_none_or(|it| it > Duration::from_millis(12) && it <= Duration::from_millis(18)),
            "{latest:?}"
        );
    }
}

#[test]
fn on_a_wire_a_delay_bound_holds_against_earlier_and_later_reservations() {
    // A bulk packet takes 11.5 ms. The call may wait for one that has begun, but not for those of other bounded flows.
    for routing in ["tbp", "tdr"] {
        let Snapshot { flows, .. } = simulate(&format!(
            "duration: 30s\nradio: {{range: 250, rate: 1M}}\nmac: ideal\nrouting: {routing}\n{}flows:\n  \
             call: {{from: n0, to: n1, voice: g711, start: 15, qos: {{delay: 15ms, refused: block}}}}\n  \
             late: {{from: n0, to: n1, cbr: {{rate: 10k, size: 1400}}, start: 20, qos: {{delay: 1s, refused: block}}}}\n  \
             bulk: {{from: n0, to: n1, count: 8, cbr: {{rate: 100k, size: 1400}}, start: 10, {STRICT}}}",
            chain(2)
        ));
        assert!(flows[0].delay.quantile(0.99).unwrap() <= Duration::from_millis(15) && is_kept(&flows[0]), "{routing}");
        assert!(!is_admitted(&flows[1]) && flows[2..].iter().all(is_kept), "{routing}");
    }
}

#[test]
fn a_flow_whose_link_slows_is_moved() {
    for (routing, mac) in PROTOCOLS.into_iter().flat_map(|it| ["ideal", "dcf", "tdma"].map(|mac| (it, mac))) {
        let flow = &simulate(&format!(
            "duration: 60s\nradio: {{rates: {{11M: 100, 1M: 300}}}}\nmac: {mac}\nrouting: {routing}\n\
             nodes: {{a: {{position: [0, 0]}}, r: {{position: [75, 20]}}, b: {{position: [80, 0]}}}}\n\
             flows: {{f: {{from: a, to: b, cbr: {{rate: 1500k, size: 1400}}, start: 12, qos: {{refused: block}}}}}}\n\
             events: [{{time: 20, move: {{node: b, to: [150, 0], speed: 10}}}}]"
        ))
        .flows[0];
        assert!(flow.path == [0, 1, 2].map(NodeId) && delivery(flow) > 0.95, "{routing}, {mac}: {}", delivery(flow));
    }
}

#[test]
fn a_reroute_is_admitted_by_its_true_need() {
    for routing in PROTOCOLS {
        let Snapshot { flows, .. } = simulate(&format!(
            "duration: 60s\nmac: dcf\nrouting: {routing}\nnodes: {{a: , fast: , slow: , b: , c: }}\n\
             links: [{{between: [a, fast]}}, {{between: [fast, b]}}, {{between: [a, slow], rate: 1M}}, \
             {{between: [slow, b], rate: 1M}}, {{between: [c, slow]}}]\nevents: [{{time: 25, down: fast}}]\nflows:\n  \
             video: {{from: a, to: b, cbr: {{rate: 800k, size: 1400}}, start: 18, qos: {{refused: block}}}}\n  \
             call: {{from: c, to: slow, voice: g729, start: 20, qos: {{refused: block}}}}"
        ));
        assert!(is_admitted(&flows[0]) && !is_kept(&flows[0]), "{routing}");
        assert!(delivery(&flows[1]) >= 0.99, "{routing}: {}", delivery(&flows[1]));
    }
}

#[test]
fn a_dead_relay_is_noticed_in_well_under_a_second() {
    for routing in PROTOCOLS {
        let flow = &simulate(&format!(
            "duration: 40s\nmac: dcf\nrouting: {routing}\nnodes: {{a: , r1: , r2: , b: }}\n\
             links: [{{between: [a, r1]}}, {{between: [r1, b]}}, {{between: [a, r2], cost: 2}}, {{between: [r2, b]}}]\n\
             flows: {{f: {{from: a, to: b, voice: g711, start: 20, qos: {{}}}}}}\n\
             events: [{{time: 25, down: r1}}, {{time: 26, up: r1}}, {{time: 35, down: r2}}]"
        ))
        .flows[0];
        let latest = flow.delay.quantile(1.0).unwrap();
        assert!(
            delivery(flow) >= 0.99 && latest < Duration::from_millis(700),
            "{routing}: {} {latest}",
            delivery(flow)
        );
    }
}

#[test]
fn of_calls_that_come_at_once_those_that_fit_are_kept_and_served() {
    // A call takes 3.5% of the air time, so 16 fit in 60%.
    for routing in PROTOCOLS {
        let Snapshot { flows, .. } = simulate(&format!(
            "duration: 50s\nmac: dcf\nrouting: {routing}\nnodes: {{n: {{count: 30, placement: {{ring: {{radius: 50}}}}}}}}\n\
             flows: {{c: {{from: random, to: random, count: 40, voice: g711, start: 20, {STRICT}}}}}"
        ));
        let kept: Vec<_> = flows.iter().filter(|flow| is_kept(flow)).map(delivery).collect();
        assert!((11..=16).contains(&kept.len()) && kept.iter().all(|&share| share >= 0.9), "{routing}: {kept:?}");
    }
}

#[test]
fn a_newcomer_that_ruins_an_older_call_is_shed_though_the_sum_of_air_time_allows_both() {
    // The two senders cannot hear each other, and their long frames collide at n1.
    for routing in PROTOCOLS {
        let Snapshot { flows, .. } = simulate(&format!(
            "duration: 70s\nradio: {{range: 250, rate: 1M}}\nmac: dcf\nrouting: {{{routing}: {{air_time: 100%}}}}\n{}flows:\n  \
             old: {{from: n0, to: n1, cbr: {{rate: 300k, size: 1400}}, start: 15, {STRICT}}}\n  \
             new: {{from: n2, to: n3, cbr: {{rate: 510k, size: 1400}}, start: 25, {STRICT}}}",
            chain(4)
        ));
        assert!(is_admitted(&flows[1]) && !is_kept(&flows[1]), "{routing}");
        assert!(is_kept(&flows[0]) && delivery(&flows[0]) > 0.9, "{routing}: {}", delivery(&flows[0]));
    }
}

#[test]
fn a_lone_call_on_a_lossy_link_is_shed_only_if_it_is_not_served() {
    for (routing, loss) in PROTOCOLS.into_iter().flat_map(|routing| [(routing, 7), (routing, 20)]) {
        let flow = &simulate(&format!(
            "duration: 60s\nmac: dcf\nrouting: {routing}\nnodes: {{a: , b: }}\nlinks: [{{between: [a, b], loss: {loss}%}}]\n\
             flows: {{f: {{from: a, to: b, voice: g711, start: 20, qos: {{refused: block}}}}}}"
        ))
        .flows[0];
        assert_eq!(flow.reservation.as_ref().unwrap().breaks > 0, loss > 10, "{routing}, {loss}%");
    }
}

#[test]
fn the_room_of_a_call_that_has_ended_is_free_at_once() {
    for routing in ["tbp", "tdr"] {
        let Snapshot { flows, .. } = simulate(&format!(
            "duration: 45s\nradio: {{range: 250, rate: 2M}}\nmac: dcf\nrouting: {routing}\n{}flows: {{c: {{from: n0, to: n1, \
             count: 8, start: 20, every: 3, length: 2.5, cbr: {{rate: 800k, size: 1000}}, {STRICT}}}}}",
            chain(2)
        ));
        assert!(flows.iter().all(is_admitted), "{routing}");
    }
}

#[test]
fn on_overloaded_networks_the_calls_that_are_kept_are_served() {
    let radios = [
        "area: [700, 700]",
        "area: [600, 600]\nradio: {rates: {11M: 120, 5.5M: 180, 2M: 250}}",
        "area: [450, 450]\nradio: {propagation: {log-distance: {exponent: 3}}}",
    ];
    for routing in PROTOCOLS {
        let mut kept = Vec::new();
        for (radio, mac) in radios.into_iter().flat_map(|radio| [(radio, "dcf"), (radio, "tdma")]) {
            let Snapshot { flows, .. } = simulate(&format!(
                "duration: 60s\n{radio}\nmac: {mac}\nrouting: {routing}\nnodes: {{n: {{count: 20}}}}\nflows: {{c: {{from: random, \
                 to: random, count: 30, start: 20, every: [0.4, 0.6], cbr: {{rate: 300k, size: 1000}}, {STRICT}}}}}"
            ));
            kept.extend(flows.iter().filter(|flow| is_kept(flow)).map(delivery));
        }
        let served = kept.iter().filter(|&&share| share >= 0.9).count();
        // With the best fixed numbers of calls, these six networks serve 51.
        assert!(kept.len() * 3 >= 51 * 2 && served * 100 >= kept.len() * 95, "{routing}: {served} of {}", kept.len());
    }
}

#[test]
fn check_warns_of_a_flow_beyond_the_protocols_hop_limit() {
    let warnings = |routing, nodes: usize, qos| {
        let last = nodes - 1;
        let flows = format!("flows: {{f: {{from: n0, to: n{last}, cbr: {{rate: 8k}}, qos: {qos}}}}}");
        scenario(&format!("routing: {routing}\n{}{flows}", chain(nodes))).flow_warnings().concat()
    };
    let limits =
        [("tbp", 20, "{}", "tbp.max_hops"), ("forp", 20, "{}", "forp.max_hops"), ("qolsr", 17, "{}", "at most 17")];
    for (routing, hops, qos, words) in limits.into_iter().chain([("aodv", 35, "null", "aodv.net_diameter")]) {
        assert_eq!(warnings(routing, hops + 1, qos), "");
        assert!(warnings(routing, hops + 2, qos).contains(words), "{routing}");
    }
}
