//! Tests of TDMA with scheduled slots.

mod overhead;
mod reserved;

use airhop_model::{BitRate, Body, Duration, Metres, Size};

use super::*;
use crate::testing::{Harness, Layout, data, line, micros};
use crate::{Connectivity, DEFAULT_QUEUE_LIMIT, MacConfig, MacDestination};

const FREE: Overhead =
    Overhead { preamble: Duration::ZERO, header: Size(0), ack: Size(0), basic_rate: BitRate(1_000_000) };

/// Each of so many nodes has a slot in turn, in the order of their ids.
fn in_turn(nodes: u32) -> Schedule {
    Schedule::Table((0..nodes).map(|node| (node..12).step_by(nodes as usize).collect()).collect())
}

/// At 1 Mb/s a slot holds 100 bytes.
fn config(schedule: Schedule) -> Config {
    let control = if schedule == Schedule::OnDemand { Duration::from_millis(2) } else { Duration::ZERO };
    let frame = FrameStructure {
        slots: 12,
        slot: Duration::from_millis(1),
        guard: Duration::from_micros(200),
        control,
        control_every: 1,
    };
    Config { frame, schedule, frequency_plan: None, overhead: FREE, retries: 2, queue: DEFAULT_QUEUE_LIMIT }
}

fn chain(nodes: usize, schedule: Schedule) -> Harness {
    Harness::new(&line(nodes, 200.0), &MacConfig::Tdma(config(schedule)))
}

#[test]
fn small_packets_share_a_slot_and_the_rest_waits_for_the_next() {
    let mut harness = chain(3, in_turn(3));
    for _ in 0..3 {
        harness.send(1, 2, 40);
    }
    harness.run_until(micros(10_000));
    assert_eq!(harness.arrivals(2), [1320, 1640, 4160].map(micros));
}

#[test]
fn a_packet_may_span_any_number_of_slots_and_frames() {
    for fragments in [1, 2, 3, 4, 5, 90] {
        let mut harness = chain(3, in_turn(3));
        harness.send(0, 1, fragments * 100);
        harness.run_until(micros(1_000_000));
        assert_eq!(harness.arrivals(1), [micros(u64::from(fragments - 1) * 3000 + 800)]);
    }
}

#[test]
fn each_fragment_pays_for_its_header() {
    let mut harness = Harness::new(
        &line(2, 200.0),
        &MacConfig::Tdma(Config { overhead: Overhead { header: Size(10), ..FREE }, ..config(in_turn(2)) }),
    );
    harness.send(0, 1, 100);
    harness.run_until(micros(10_000));
    assert_eq!(harness.arrivals(1), [micros(2000 + 20 * 8)]);
}

#[test]
fn what_a_slot_carries_follows_the_rate_and_never_rises_with_distance() {
    let connectivity =
        Connectivity::Range(vec![(BitRate(10_000_000), Metres(100.0)), (BitRate(2_000_000), Metres(300.0))]);
    let carried = [1.0, 100.0, 101.0, 300.0, 301.0].map(|distance| {
        let network = Layout { connectivity: connectivity.clone(), ..line(2, distance) };
        let mut harness = Harness::new(&network, &MacConfig::Tdma(config(Schedule::RoundRobin)));
        harness.saturate(&[(0, 1)], 1000, micros(999_999));
        harness.arrivals(1).len()
    });
    assert_eq!(carried, [500, 500, 100, 100, 0]);
}

#[test]
fn a_broadcast_reaches_each_neighbour_once_and_nobody_else() {
    let mut harness = chain(4, in_turn(4));
    harness.broadcast(1, 150);
    harness.run_until(micros(100_000));
    assert_eq!(
        [0, 1, 2, 3].map(|node| harness.arrivals(node)),
        [vec![micros(5400)], vec![], vec![micros(5400)], vec![]]
    );
}

#[test]
fn a_broadcast_with_a_fragment_missing_is_not_received() {
    let mut harness = chain(2, in_turn(2));
    harness.broadcast(0, 300);
    for (until, cut) in [(1500, true), (3500, false), (10_000, false)] {
        harness.run_until(micros(until));
        harness.channel.topology().set_cut(NodeId(0), NodeId(1), cut);
    }
    assert_eq!((harness.arrivals(1).len(), harness.dropped.len()), (0, 1));
}

#[test]
fn the_queue_is_bounded_and_routing_messages_pass_it() {
    let mut harness = chain(2, in_turn(2));
    for _ in 0..120 {
        harness.send(0, 1, 100);
    }
    let mut control = data(28);
    control.body = Body::Control { port: 654, message: bytes::Bytes::new() };
    harness.channel.send(Instant::ZERO, NodeId(0), MacDestination::Unicast(NodeId(1)), control);
    harness.run_until(micros(1_000_000));
    assert_eq!(harness.dropped, [DropReason::QueueFull; 20]);
    assert!(harness.received[0].packet.is_control());
    assert_eq!(harness.received.len(), 101);
}

#[test]
fn the_sender_hears_of_a_broken_link_after_its_retries() {
    let mut harness = chain(3, in_turn(3));
    harness.send(0, 2, 50);
    harness.run_until(micros(100_000));
    assert_eq!(harness.tx_failures, [(micros(6400), DropReason::LinkBroken)]);
}

#[test]
fn hidden_senders_in_one_slot_collide_whatever_the_table_says() {
    let mut harness = chain(3, Schedule::Table(vec![vec![0], vec![1], vec![0]]));
    harness.send(0, 1, 50);
    harness.send(2, 1, 50);
    harness.run_until(micros(100_000));
    assert_eq!(harness.tx_failures, [(micros(24_400), DropReason::Collision); 2]);
    assert_eq!((harness.received.len(), harness.collisions()), (0, 6));
}

#[test]
fn a_node_cannot_receive_while_it_sends() {
    let mut harness = chain(3, Schedule::Table(vec![vec![0], vec![0], vec![]]));
    harness.send(0, 1, 50);
    harness.send(1, 2, 50);
    harness.run_until(micros(100_000));
    assert_eq!((harness.arrivals(2), harness.arrivals(1)), (vec![micros(400)], vec![micros(12_400)]));
    assert_eq!(harness.collisions(), 1);
}

#[test]
fn without_a_guard_frames_that_touch_do_not_collide() {
    for schedule in [Schedule::RoundRobin, Schedule::Colouring, Schedule::OnDemand] {
        let mut config = config(schedule);
        config.frame.guard = Duration::ZERO;
        config.frame.control = Duration::ZERO;
        let mut harness = Harness::new(&line(2, 200.0), &MacConfig::Tdma(config));
        harness.saturate(&[(0, 1), (1, 0)], 125, micros(1_200_000));
        assert_eq!(harness.collisions(), 0);
        assert!(harness.received.len() >= 1188, "all but the first period is used: {}", harness.received.len());
    }
}

#[test]
fn colouring_gives_each_node_of_a_long_chain_a_third() {
    let mut harness = chain(10, Schedule::Colouring);
    harness.saturate(&(0..9).map(|node| (node, node + 1)).collect::<Vec<_>>(), 100, micros(2_999_999));
    assert_eq!((1..10).map(|node| harness.arrivals(node).len()).collect::<Vec<_>>(), [1000; 9]);
    assert_eq!(harness.collisions(), 0);
}

#[test]
fn on_demand_gives_a_lone_sender_every_slot_and_pays_for_the_control_phase() {
    let mut harness = chain(10, Schedule::OnDemand);
    harness.saturate(&[(0, 1)], 100, micros(101 * 14_000));
    assert_eq!(harness.arrivals(1)[0], micros(14_000 + 2000 + 800), "the first packet waits for a control phase");
    assert_eq!(harness.arrivals(1).len(), 100 * 12);
}

#[test]
fn on_demand_shares_alike_among_more_senders_than_slots() {
    let mut harness = Harness::new(&line(34, 1.0), &MacConfig::Tdma(config(Schedule::OnDemand)));
    harness.saturate(&(0..17).map(|node| (node, node + 17)).collect::<Vec<_>>(), 100, micros(171 * 14_000));
    assert_eq!((17..34).map(|node| harness.arrivals(node).len()).collect::<Vec<_>>(), [120; 17]);
}

#[test]
fn an_idle_network_has_no_events() {
    for schedule in [Schedule::RoundRobin, Schedule::Colouring, Schedule::OnDemand] {
        let mut harness = chain(3, schedule);
        harness.send(0, 1, 1000);
        harness.run_until(micros(100_000));
        assert_eq!((harness.received.len(), harness.channel.deadline()), (1, Instant::NEVER));
    }
}
