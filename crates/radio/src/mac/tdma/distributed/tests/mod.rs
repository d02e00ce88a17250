//! Tests of the distributed schedule, on radios with no routers above them.
//!
//! At 11 Mb/s a period is four frames of 20 slots of 500 us, and a control phase with 16 announcement slots. So each node
//! announces once in each period.

mod messages;

use airhop_model::{BitRate, Claim, Duration, FlowId, Instant, Metres, NodeId, Purpose, RandomStream};
use airhop_model::{Reservation, Share, Size, SlotSet, Vector};

use super::{DistributedConfig, NodeSchedule};
use crate::tdma::{Config, FrameStructure, NodeClashes, Overhead, Schedule};
use crate::testing::{Harness, Layout, line, mbps, propagation_config, rx_power_table};
use crate::{Connectivity, DEFAULT_QUEUE_LIMIT, MacConfig};

const RATE: BitRate = BitRate(11_000_000);
/// A slot has 434 us for fragments, which is 596 bytes. With its header, this packet fills it.
const PACKET_SIZE: u32 = 584;
/// There are 80 slots in each period of 44 ms.
const SLOTS_PER_SECOND: f64 = 80.0 / 0.044;

fn schedule() -> DistributedConfig {
    DistributedConfig {
        announcement_slots: 16,
        announcement_size: Size(192),
        multiframe: 2,
        best_effort_slots: 1,
        control_loss: Share(0.0),
        has_tones: false,
    }
}

fn config(schedule: DistributedConfig) -> Config {
    let micros = Duration::from_micros;
    Config {
        frame: FrameStructure {
            slots: 20,
            slot: micros(500),
            guard: micros(10),
            control: micros(4000),
            control_every: 4,
        },
        schedule: Schedule::Distributed(schedule),
        frequency_plan: None,
        overhead: Overhead { preamble: micros(20), header: Size(12), ack: Size(8), basic_rate: RATE },
        retries: 2,
        queue: DEFAULT_QUEUE_LIMIT,
    }
}

fn chain(nodes: usize, spacing: f64) -> Layout {
    Layout { connectivity: Connectivity::Range(vec![(RATE, Metres(250.0))]), ..line(nodes, spacing) }
}

fn start(layout: &Layout, schedule: DistributedConfig) -> Harness {
    Harness::new(layout, &MacConfig::Tdma(config(schedule)))
}

/// Four nodes whose signals arrive with these powers in dBm. The noise is -94 dBm, and -90 dBm can just be decoded.
fn by_power(paths: &[(u32, u32, f64)]) -> Harness {
    let connectivity = Connectivity::Propagation(propagation_config(rx_power_table(paths), &[11.0]));
    start(&Layout { connectivity, ..line(4, 0.0) }, DistributedConfig { has_tones: true, ..schedule() })
}

fn both_ways(paths: &[(u32, u32, f64)]) -> Vec<(u32, u32, f64)> {
    paths.iter().flat_map(|&(a, b, power)| [(a, b, power), (b, a, power)]).collect()
}

fn seconds(seconds: f64) -> Instant {
    Duration::from_secs_f64(seconds).into()
}

impl Harness {
    fn schedule_of(&mut self, node: u32) -> NodeSchedule {
        self.channel.reservations(self.now).unwrap().node_schedule(NodeId(node)).unwrap()
    }

    fn audit(&mut self) -> Vec<NodeClashes> {
        self.channel.reservations(self.now).unwrap().schedule_clashes()
    }

    fn is_settled(&mut self) -> bool {
        self.audit().iter().all(|node| !node.is_unscheduled && !node.has_clashing_announcements && node.clashing == 0)
    }

    /// Saturates links for some seconds, and returns the share of all slots in which each receiver got a packet.
    fn shares(&mut self, links: &[(u32, u32)], time: f64) -> Vec<f64> {
        self.received.clear();
        self.saturate(links, PACKET_SIZE, self.now + Duration::from_secs_f64(time));
        links.iter().map(|&(_, to)| self.arrivals(to).len() as f64 / time / SLOTS_PER_SECOND).collect()
    }

    fn reserve(&mut self, flow: u32, [from, to]: [u32; 2], slots: impl IntoIterator<Item = usize>) {
        let claim = Claim::new(NodeId(from).address(), NodeId(to).address(), FlowId(flow), slots.into_iter().collect());
        let reservation = Reservation { claim, rate: RATE, insists: false };
        self.channel.reservations(self.now).unwrap().reserve(NodeId(from), NodeId(to), reservation);
    }

    fn reserved(&mut self) -> Vec<SlotSet> {
        self.channel.reservations(self.now).unwrap().reserved().iter().map(|link| link.slots).collect()
    }

    fn known_claims(&mut self, node: u32) -> Vec<Claim> {
        self.channel.reservations(self.now).unwrap().neighbourhood(NodeId(node)).claims
    }
}

#[track_caller]
fn assert_near(shares: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = shares.iter().zip(expected).all(|(share, expected)| (share - expected).abs() <= tolerance);
    assert!(is_near && shares.len() == expected.len(), "{shares:?} for {expected:?}");
}

#[test]
fn nothing_is_sent_before_a_node_has_listened_contended_and_announced() {
    let mut harness = start(&chain(2, 200.0), schedule());
    harness.send(0, 1, 100);
    harness.run_until(seconds(0.044));
    assert_eq!(harness.channel.counters(NodeId(0)).frames, 0);
    harness.run_until(seconds(1.0));
    assert!(harness.arrivals(1)[0] > seconds(4.0 * 0.044));
    let [first, second] = [0, 1].map(|node| harness.schedule_of(node));
    assert!(first.announcement_slot.is_some() && first.announcement_slot != second.announcement_slot);
    assert_eq!((first.neighbours, second.neighbours), (1, 1));
}

#[test]
fn a_lone_sender_gets_every_slot_and_links_that_conflict_get_equal_shares() {
    // Two hops apart, the third and the fourth case send towards and away from each other.
    for (links, expected) in [
        (&[(0, 1)][..], &[1.0][..]),
        (&[(0, 1), (1, 2), (2, 3)], &[1.0 / 3.0; 3]),
        (&[(0, 1), (2, 3)], &[0.5; 2]),
        (&[(1, 0), (2, 3)], &[1.0; 2]),
        (&[(0, 1), (3, 2)], &[1.0; 2]),
    ] {
        let mut harness = start(&chain(4, 200.0), schedule());
        harness.shares(links, 3.0);
        let collisions = harness.collisions();
        assert_near(&harness.shares(links, 2.2), expected, 0.025);
        assert_eq!(harness.collisions(), collisions);
    }
}

#[test]
fn a_late_link_gets_its_share_and_one_between_two_busy_ones_is_not_starved() {
    let mut harness = start(&chain(6, 200.0), schedule());
    harness.shares(&[(1, 0), (4, 5)], 2.0);
    // A link's 20th slot has the price of another's 21st, so shares may differ by that much.
    let links = [(1, 0), (4, 5), (2, 3)];
    harness.shares(&links, 2.0);
    assert_near(&harness.shares(&links, 2.2), &[1.0, 0.5, 0.5], 0.03);
    let links = [(0, 1), (4, 5), (2, 3)];
    harness.shares(&links, 4.0);
    assert_near(&harness.shares(&links, 2.2), &[0.5; 3], 0.05);
}

#[test]
fn more_links_than_slots_take_turns() {
    let mut config = config(DistributedConfig { multiframe: 1, ..schedule() });
    config.frame.slots = 4;
    let mut harness = Harness::new(&chain(8, 10.0), &MacConfig::Tdma(config));
    let links: Vec<_> = (0..8).map(|node| (node, (node + 1) % 8)).collect();
    let shares = harness.shares(&links, 10.0);
    let mean = shares.iter().sum::<f64>() / 8.0;
    assert!(mean > 0.05 && shares.iter().all(|share| (share / mean - 1.0).abs() < 0.25), "{shares:?}");
}

#[test]
fn links_that_find_no_slot_share_their_nodes_slot_for_broadcasts() {
    let mut harness = start(&chain(10, 10.0), schedule());
    harness.run_until(seconds(1.0));
    // Each of 90 links sends five packets a second, and the multiframe has 40 slots.
    for round in 1..=25 {
        for (from, to) in (0..10).flat_map(|from| (0..10).map(move |to| (from, to))).filter(|(from, to)| from != to) {
            harness.send(from, to, 100);
        }
        harness.run_until(seconds(1.0 + 0.2 * f64::from(round)));
    }
    assert!(harness.received.len() >= 24 * 90, "{}", harness.received.len());
}

#[test]
fn a_node_knows_of_a_cut_only_when_its_table_has_aged() {
    let mut harness = start(&chain(2, 200.0), schedule());
    harness.run_until(seconds(1.0));
    harness.channel.topology().set_cut(NodeId(0), NodeId(1), true);
    for (cycles, rate) in [(5.0, Some(RATE)), (10.0, None)] {
        harness.run_until(seconds(1.0 + cycles * 0.044));
        assert_eq!(harness.channel.tx_rate(harness.now, NodeId(0), NodeId(1)), rate);
    }
}

#[test]
fn bursts_that_fail_in_several_slots_show_a_break_to_every_flow_on_the_link() {
    let mut harness = start(&chain(2, 200.0), schedule());
    harness.run_until(seconds(1.0));
    harness.reserve(4, [0, 1], [1]);
    harness.run_until(seconds(2.0));
    harness.channel.topology().set_cut(NodeId(0), NodeId(1), true);
    harness.send(0, 1, 100);
    harness.run_until(seconds(2.0 + 3.0 * 0.044));
    assert_eq!((harness.tx_failures.len(), harness.slot_conflicts[0]), (1, (4, SlotSet::EMPTY)));
}

#[test]
fn a_links_rate_is_the_one_that_its_receiver_has_reported() {
    let connectivity = Connectivity::Range(vec![(mbps(54.0), Metres(100.0)), (RATE, Metres(250.0))]);
    let mut harness = start(&Layout { connectivity, ..line(2, 50.0) }, schedule());
    harness.run_until(seconds(1.0));
    harness.channel.topology().move_node(harness.now, NodeId(1), Vector::flat(200.0, 0.0), None);
    assert_eq!(harness.channel.tx_rate(harness.now, NodeId(0), NodeId(1)), Some(mbps(54.0)));
    harness.send(0, 1, 100);
    harness.run_until(seconds(1.1));
    assert_eq!((harness.rx_info[0].rate, harness.channel.counters(NodeId(0)).retries), (RATE, 2));
    assert_eq!(harness.channel.tx_rate(harness.now, NodeId(0), NodeId(1)), Some(RATE));
}

#[test]
fn partitions_that_merge_resolve_their_clashes() {
    let links = [(0, 1), (2, 3), (4, 5), (6, 7)];
    let mut layout = chain(8, 10.0);
    for (index, node) in layout.nodes.iter_mut().enumerate() {
        node.position.y = 1000.0 * (index / 2) as f64;
    }
    let mut harness = start(&layout, DistributedConfig { announcement_slots: 10, ..schedule() });
    assert_near(&harness.shares(&links, 4.4), &[0.9; 4], 0.1);
    for node in 0..8 {
        harness.channel.topology().move_node(harness.now, NodeId(node), Vector::flat(node.into(), 0.0), None);
    }
    let audit = harness.audit();
    assert!(audit.iter().any(|node| node.has_clashing_announcements) && audit[0].clashing == 40, "{audit:?}");
    harness.shares(&links, 3.0);
    assert!(harness.is_settled());
    assert_near(&harness.shares(&links, 2.2), &[0.25; 4], 0.025);
}

#[test]
fn a_node_that_is_switched_on_again_joins_as_a_new_one() {
    let mut harness = start(&chain(3, 200.0), schedule());
    harness.run_until(seconds(1.0));
    harness.channel.handle_power_switch(harness.now, NodeId(1), false);
    harness.run_until(seconds(2.0));
    assert_eq!((harness.schedule_of(0).neighbours, harness.schedule_of(1).announcement_slot), (0, None));
    harness.channel.handle_power_switch(harness.now, NodeId(1), true);
    assert!(harness.audit()[1].is_unscheduled);
    harness.run_until(seconds(3.0));
    assert!(harness.is_settled() && harness.schedule_of(1).neighbours == 2);
}

#[test]
fn links_that_disturb_each_other_and_cannot_decode_each_other_share_by_tones() {
    let links = [(0, 1), (2, 3)];
    for disturbed in [&[(2, 1, -91.0)][..], &[(2, 1, -91.0), (0, 3, -91.0)]] {
        let mut harness = by_power(&both_ways(&[&[(0, 1, -85.0), (2, 3, -85.0)], disturbed].concat()));
        harness.shares(&links, 3.0);
        let collisions = harness.collisions();
        assert_near(&harness.shares(&links, 2.2), &[0.5; 2], 0.04);
        assert_eq!(harness.collisions(), collisions);
        assert!(harness.is_settled() && harness.schedule_of(1).neighbours == 1, "{:?}", harness.audit());
    }
}

#[test]
fn a_node_that_is_heard_and_does_not_hear_learns_of_it_from_a_common_neighbour() {
    let mut paths = both_ways(&[(0, 1, -60.0), (2, 3, -60.0), (0, 2, -60.0)]);
    paths.push((2, 1, -60.0));
    let mut harness = by_power(&paths);
    let links = [(0, 1), (2, 3)];
    harness.shares(&links, 3.0);
    assert_near(&harness.shares(&links, 2.2), &[0.5; 2], 0.04);
    assert_eq!(harness.channel.tx_rate(harness.now, NodeId(1), NodeId(2)), None);
}

#[test]
fn a_reservation_displaces_best_effort_and_is_known_two_hops_off() {
    let mut harness = start(&chain(5, 200.0), schedule());
    harness.shares(&[(2, 3)], 2.0);
    let collisions = harness.collisions();
    harness.reserve(7, [0, 1], 0..5);
    assert_eq!((harness.reserved(), harness.known_claims(1)), (vec![SlotSet::EMPTY], vec![]));
    harness.shares(&[(2, 3)], 0.5);
    let slots = SlotSet::below(5);
    assert_eq!(harness.reserved(), [slots]);
    assert_near(&harness.shares(&[(2, 3)], 2.2), &[0.75], 0.01);
    assert_eq!(harness.collisions(), collisions);
    let [a, b, c] = [0, 1, 2].map(|node| NodeId(node).address());
    assert_eq!(harness.known_claims(1), [Claim::new(a, b, FlowId(7), slots)]);
    assert_eq!(harness.known_claims(2), [Claim::unfit_to_receive(b, slots), Claim::unfit_to_send(c, slots)]);
    assert_eq!(harness.known_claims(3), []);
}

#[test]
fn a_reservation_that_is_in_use_beats_a_new_one_and_the_last_slot_cannot_be_reserved() {
    let weak = both_ways(&[(0, 1, -85.0), (2, 3, -85.0), (2, 1, -91.0)]);
    for mut harness in [start(&chain(4, 200.0), schedule()), by_power(&weak)] {
        harness.run_until(seconds(1.0));
        harness.reserve(1, [0, 1], [1, 2]);
        harness.run_until(seconds(1.5));
        harness.reserve(0, [2, 3], [2, 3, 19]);
        harness.run_until(seconds(2.0));
        harness.slot_conflicts.dedup();
        assert_eq!(harness.slot_conflicts, [(0, [2, 19].into_iter().collect())]);
        assert_eq!(harness.reserved(), [[1, 2].into_iter().collect(), [3].into_iter().collect()]);
    }
}

#[test]
fn best_effort_gets_through_where_all_is_reserved_that_can_be() {
    let mut harness = start(&chain(3, 100.0), schedule());
    harness.run_until(seconds(1.0));
    harness.reserve(0, [0, 1], 0..19);
    harness.shares(&[(2, 1)], 1.0);
    assert_near(&harness.shares(&[(2, 1)], 2.2), &[0.05], 0.001);
}

#[test]
fn random_networks_settle_though_a_fifth_of_the_messages_is_lost() {
    let mut random = RandomStream::new(1, Purpose::Placement, "");
    for _ in 0..25 {
        let mut layout = chain(20, 0.0);
        for node in &mut layout.nodes {
            node.position = Vector::flat(random.between(0.0, 700.0), random.between(0.0, 700.0));
            node.name = random.below(u64::MAX).to_string();
        }
        let mut topology = layout.topology();
        let mut has_link = |&(a, b): &(u32, u32)| topology.link_rate(Instant::ZERO, NodeId(a), NodeId(b)).is_some();
        let links: Vec<_> = (0..10).filter_map(|a| (10..20).map(|b| (a, b)).find(&mut has_link)).collect();
        let mut harness =
            start(&layout, DistributedConfig { announcement_slots: 24, control_loss: Share(0.2), ..schedule() });
        harness.shares(&links, 3.0);
        // A lost message can still start a short clash, so one look in ten must find none.
        let mut has_settled = false;
        for _ in 0..10 {
            let shares = harness.shares(&links, 0.1);
            has_settled |= harness.is_settled() && shares.iter().all(|&share| share > 0.0);
        }
        assert!(has_settled, "{:?}", harness.audit());
    }
}
