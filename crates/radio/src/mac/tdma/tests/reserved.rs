//! Reserved slots. A period is 2 ms of control, and 12 slots of 1 ms that hold 100 bytes each.

use airhop_model::{Claim, FlowId, Reservation, SlotSet, Vector};

use super::*;

fn set(slots: impl IntoIterator<Item = usize>) -> SlotSet {
    slots.into_iter().collect()
}

fn reserve(harness: &mut Harness, flow: u32, [from, to]: [u32; 2], slots: SlotSet) {
    let [from, to] = [from, to].map(NodeId);
    let claim = Claim::new(from.address(), to.address(), FlowId(flow), slots);
    harness.channel.reservations(harness.now).unwrap().reserve(
        from,
        to,
        Reservation { claim, rate: BitRate(1_000_000), insists: false },
    );
}

fn send_in(harness: &mut Harness, flow: u32, [from, to]: [u32; 2]) {
    let mut packet = data(100);
    packet.session = Some(FlowId(flow));
    harness.channel.send(harness.now, NodeId(from), MacDestination::Unicast(NodeId(to)), packet);
}

fn reserved_arrivals(harness: &Harness) -> Vec<Instant> {
    harness.received.iter().filter(|delivery| delivery.packet.session.is_some()).map(|delivery| delivery.time).collect()
}

#[test]
fn neighbours_learn_of_a_reservation_and_it_is_used_after_the_next_control_phase() {
    let mut harness = chain(4, Schedule::OnDemand);
    harness.run_until(micros(100));
    reserve(&mut harness, 0, [0, 1], set([3, 7]));
    for _ in 0..3 {
        send_in(&mut harness, 0, [0, 1]);
    }
    let known = |harness: &mut Harness| {
        [0, 1, 2, 3]
            .map(|node| harness.channel.reservations(harness.now).unwrap().neighbourhood(NodeId(node)).claims.len())
    };
    harness.run_until(micros(13_999));
    assert_eq!(known(&mut harness), [1, 0, 0, 0]);
    harness.run_until(micros(50_000));
    assert_eq!(known(&mut harness), [1, 1, 1, 0]);
    assert_eq!(harness.arrivals(1), [19_800, 23_800, 33_800].map(micros));
}

#[test]
fn best_effort_gets_the_other_slots_and_what_the_flow_leaves_of_its_own() {
    for (flooder, expected) in [((1, 2), 800), ((0, 1), 1100)] {
        let mut harness = chain(3, Schedule::OnDemand);
        reserve(&mut harness, 0, [0, 1], set(0..4));
        for period in 1..=101 {
            harness.saturate(&[flooder], 100, micros(period * 14_000));
            send_in(&mut harness, 0, [0, 1]);
        }
        assert!((2..=101).map(|period| micros(period * 14_000 - 11_200)).eq(reserved_arrivals(&harness)));
        let others = harness
            .received
            .iter()
            .filter(|delivery| delivery.packet.session.is_none() && delivery.time > micros(14_000));
        assert_eq!((others.count(), harness.collisions()), (expected, 0));
    }
}

#[test]
fn what_a_flow_sends_beyond_its_slots_is_best_effort() {
    let mut harness = chain(2, Schedule::OnDemand);
    reserve(&mut harness, 0, [0, 1], set([0]));
    for _ in 0..120 {
        send_in(&mut harness, 0, [0, 1]);
    }
    harness.run_until(micros(170_000));
    assert_eq!((harness.received.len(), harness.dropped.len()), (111, 9), "11 wait for its slots, and 100 for others");
}

#[test]
fn of_two_claims_that_conflict_the_confirmed_one_wins_or_else_the_older() {
    // Node 2 interferes at node 1. It is no conflict that nodes 1 and 2 send outwards at once.
    // Each step is a time, a flow and its slots. A control phase comes at 14 ms.
    for (second, steps, loser) in [
        ([2, 3], &[(0, 5, [1, 2]), (14_000, 1, [2, 3])][..], 1),
        ([1, 0], &[(0, 5, [1, 2]), (14_000, 1, [2, 3])], 1),
        ([2, 3], &[(0, 5, [1, 2]), (100, 1, [2, 3])], 1),
        ([2, 3], &[(0, 1, [2, 3]), (100, 5, [1, 2])], 5),
        ([2, 3], &[(0, 5, [0, 1]), (100, 1, [2, 3]), (14_000, 5, [1, 2])], 5),
    ] {
        let mut harness = chain(4, Schedule::OnDemand);
        for &(time, flow, slots) in steps {
            harness.run_until(micros(time));
            reserve(&mut harness, flow, if flow == 5 { [0, 1] } else { second }, set(slots));
        }
        let expected = vec![(loser, set([2]))];
        for _ in 0..4 {
            send_in(&mut harness, 5, [0, 1]);
            send_in(&mut harness, 1, second);
        }
        harness.run_until(micros(200_000));
        harness.slot_conflicts.dedup();
        assert_eq!((harness.received.len(), harness.collisions(), &harness.slot_conflicts), (8, 0, &expected));
    }
    let mut harness = chain(4, Schedule::OnDemand);
    reserve(&mut harness, 0, [1, 0], set([1]));
    reserve(&mut harness, 1, [2, 3], set([1]));
    harness.run_until(micros(100_000));
    assert_eq!(harness.slot_conflicts, []);
}

#[test]
fn movement_that_makes_a_conflict_or_breaks_a_link_is_noticed_in_the_next_control_phase() {
    let mut harness = chain(5, Schedule::OnDemand);
    reserve(&mut harness, 0, [0, 1], set([1]));
    reserve(&mut harness, 1, [3, 4], set([1]));
    for (time, x, conflict) in
        [(20_000, 560.0, None), (30_000, 440.0, Some(set([1]))), (44_000, 3000.0, Some(SlotSet::EMPTY))]
    {
        harness.run_until(micros(time));
        harness.channel.topology().move_node(harness.now, NodeId(3), Vector::flat(x, 0.0), None);
        harness.run_until(micros((time / 14_000 + 1) * 14_000));
        assert_eq!(harness.slot_conflicts.pop(), conflict.map(|lost| (1, lost)));
    }
}

#[test]
fn routing_messages_and_then_data_get_through_in_the_control_phase_when_every_slot_is_reserved() {
    let mut harness = chain(3, Schedule::OnDemand);
    reserve(&mut harness, 0, [0, 1], set(0..12));
    harness.run_until(micros(15_000));
    let mut message = data(28);
    message.body = Body::Control { port: 1, message: vec![0; 22].into() };
    harness.channel.send(harness.now, NodeId(2), MacDestination::Broadcast, message);
    harness.send(2, 1, 50);
    harness.run_until(micros(500_000));
    assert_eq!(harness.arrivals(1), [28_400, 28_800].map(micros));
    assert!(harness.received[0].packet.is_control());
}
