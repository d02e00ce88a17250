//! Preambles and acknowledgements. A slot of 1 ms has 40 us of preamble, 60 bytes for fragments, 200 us of guard, an
//! acknowledgement of 80 us, and the guard again.

use super::*;
use crate::testing::{propagation_config, rx_power_table};

fn paid(layout: &Layout) -> Harness {
    let overhead = Overhead { preamble: Duration::from_micros(40), header: Size(2), ack: Size(5), ..FREE };
    Harness::new(layout, &MacConfig::Tdma(Config { overhead, ..config(in_turn(3)) }))
}

#[test]
fn a_slot_has_one_burst_for_one_receiver_and_its_acknowledgement_at_the_end() {
    let mut harness = paid(&line(3, 200.0));
    for to in [0, 2, 0, 0] {
        harness.send(1, to, 28);
    }
    harness.run_until(micros(100_000));
    assert_eq!(harness.arrivals(0), [1520, 1520, 7280].map(micros));
    assert_eq!(harness.arrivals(2), [micros(4280)]);
    assert_eq!(harness.acknowledged, [1800, 1800, 4800, 7800].map(micros));
    let air_time = [0, 1, 2].map(|node| harness.channel.counters(NodeId(node)).air_time);
    assert_eq!(air_time, [160, 1080, 80].map(Duration::from_micros));
}

#[test]
fn a_burst_whose_acknowledgement_is_lost_is_sent_again_and_delivered_once() {
    let mut harness = paid(&line(3, 200.0));
    harness.send(0, 1, 28);
    for (until, cut) in [(500, true), (1000, false), (100_000, false)] {
        harness.run_until(micros(until));
        harness.channel.topology().set_cut(NodeId(0), NodeId(1), cut);
    }
    assert_eq!((harness.arrivals(1), &harness.acknowledged), (vec![micros(280)], &vec![micros(3800)]));
}

#[test]
fn over_a_one_way_link_the_packet_arrives_and_its_sender_gives_up() {
    let connectivity = Connectivity::Propagation(propagation_config(rx_power_table(&[(0, 1, -60.0)]), &[1.0]));
    let mut harness = paid(&Layout { connectivity, ..line(3, 0.0) });
    harness.send(0, 1, 28);
    harness.run_until(micros(100_000));
    assert_eq!(
        (harness.arrivals(1), harness.tx_failures),
        (vec![micros(280)], vec![(micros(6800), DropReason::LinkBroken)])
    );
}
