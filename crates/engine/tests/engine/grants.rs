//! Reservations on TDMA links that differ in rate, change their rate, or lose packets.

use airhop_engine::ReservationStats;
use airhop_model::DropReason;

use super::*;

const PROTOCOLS: [&str; 2] = ["qos-aodv", "dynamic-range"];

fn reservation(snapshot: &Snapshot) -> &ReservationStats {
    snapshot.flows[0].reservation.as_ref().unwrap()
}

/// A flow of 900 kb/s along links with these rates in Mb/s.
fn over_links(routing: &str, rates: &[u32]) -> Snapshot {
    let link = |(index, rate)| format!("{{between: [n{index}, n{}], rate: {rate}M}}", index + 1);
    let links: Vec<_> = rates.iter().enumerate().map(link).collect();
    simulate(&format!(
        "duration: 4s\nrouting: {routing}\nnodes: {{n: {{count: {}}}}}\nlinks: [{}]\n\
         flows: {{f: {{from: n0, to: n{}, start: 1, stop: 3, cbr: {{rate: 900k, size: 1000}}, qos: {{refused: block}}}}}}",
        rates.len() + 1,
        links.join(", "),
        rates.len()
    ))
}

#[test]
fn a_flow_is_admitted_if_each_link_can_have_its_own_number_of_slots() {
    // Of 20 slots, the flow needs 2 on a fast link and 11 on a slow one.
    for routing in PROTOCOLS {
        for rates in [&[11, 2][..], &[2, 11], &[11, 2, 11], &[2, 11, 11, 2], &[11, 11, 2, 11, 11, 2, 11]] {
            let flow = &over_links(routing, rates).flows[0];
            assert!(flow.sent > 200 && flow.delivered == flow.sent, "{routing} {rates:?}");
        }
        assert_eq!(reservation(&over_links(routing, &[2, 11, 2])).admitted_at, None, "{routing}");
    }
}

/// Two hops, of which one falls from 11 to 2 Mb/s at 5 s and recovers at 15 s, as the node at its end moves.
fn with_slow_spell(routing: &str, moving: &str, qos: &str) -> Engine {
    let place = |name: &str, sign: i32| {
        let at = |time: u32, metres: i32| format!("{{time: {time}, position: [{}, 0]}}", sign * metres);
        let far = if name == moving { 110 } else { 90 };
        format!("{name}: {{mobility: {{path: [{}, {}, {}]}}}}", at(0, 90), at(10, far), at(20, 90))
    };
    Engine::new(&scenario(&format!(
        "duration: 21s\nrouting: {routing}\nradio: {{rates: {{11M: 100, 2M: 150}}}}\n\
         nodes: {{{}, b: {{position: [0, 0]}}, {}}}\n\
         flows: {{f: {{from: a, to: c, cbr: {{rate: 100k, size: 1000}}, qos: {{{qos}}}}}}}",
        place("a", -1),
        place("c", 1)
    )))
}

#[test]
fn a_grant_of_slots_follows_the_rate_of_any_link_down_and_up() {
    for (routing, moving) in PROTOCOLS.into_iter().flat_map(|routing| [(routing, "a"), (routing, "c")]) {
        let mut engine = with_slow_spell(routing, moving, "slots: 5");
        let [before, during, after] = [4800, 5200, 20_000].map(|millis| {
            engine.advance_to(at_ms(millis));
            reservation(&engine.snapshot()).grant.unwrap().bits_a_second
        });
        // A slot carries bits in proportion to the rate, or fewer if the MAC has an overhead of fixed length.
        assert!((0.15..0.19).contains(&(during / before)) && after == before, "{routing} {moving}: {during} {before}");
        let snapshot = engine.snapshot();
        let times = reservation(&snapshot).times(snapshot.now);
        let mean = times.granted_bits / times.held.as_secs_f64();
        assert!((mean / f64::midpoint(before, during) - 1.0).abs() < 0.02, "{routing} {moving}: {mean}");
        assert_eq!(reservation(&snapshot).breaks, 0);
    }
}

#[test]
fn a_grant_of_bandwidth_takes_more_slots_on_a_slower_link_or_ends() {
    for (routing, moving) in PROTOCOLS.into_iter().flat_map(|routing| [(routing, "a"), (routing, "c")]) {
        let slots = |qos| {
            let mut engine = with_slow_spell(routing, moving, qos);
            [4800, 5200, 15_200].map(|millis| {
                engine.advance_to(at_ms(millis));
                reservation(&engine.snapshot()).grant.and_then(|grant| grant.slots)
            })
        };
        // A slot carries 489 kb/s on a fast link, and 89 kb/s on a slow one.
        assert_eq!(slots("bandwidth: 400k"), [Some(1), Some(5), Some(1)], "{routing} {moving}");
        assert_eq!(slots("bandwidth: 2M")[..2], [Some(5), None], "{routing} {moving}");
    }
}

#[test]
fn a_reserved_packet_is_lost_when_the_mac_gives_up_on_it() {
    for routing in PROTOCOLS.into_iter().chain(["tbp", "tdr", "qolsr"]) {
        let snapshot = simulate(&format!(
            "duration: 82s\nrouting: {routing}\nmac: {{tdma: {{retries: 1}}}}\nnodes: {{a: {{}}, b: {{}}}}\n\
             radio: {{rate: 6M, fading: {{nakagami: {{m: 1}}}}, propagation: {{table: [{{between: [a, b], loss: 102}}]}}}}\n\
             flows: {{f: {{from: a, to: b, start: 20, stop: 80, cbr: {{rate: 160k, size: 200}}, qos: {{refused: block}}}}}}"
        ));
        let lost = snapshot.flows[0].dropped.get(DropReason::WeakSignal);
        // A few of the MAC's failures are routing messages.
        let failures = snapshot.nodes[0].counters.failures;
        assert!(failures > 50 && (failures - 5..=failures).contains(&lost), "{routing}: {lost} of {failures}");
    }
}
