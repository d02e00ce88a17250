//! Both protocols that reserve slots, under a MAC that reports late, loses messages and knows only summaries.

use airhop_model::{BitRate, Claim, DropReason, FlowId, SlotSet};

use crate::testing::helpers::assert_handles_damage;
use crate::testing::{LINK_RATE, Network, address};
use crate::{Refusal, ReservationEvent, dynamic_range, qos_aodv};

const FLOW: FlowId = FlowId(0);
const HALF_RATE: BitRate = BitRate(LINK_RATE.0 / 2);

/// A chain under each protocol, with so many slots in the frame. A slot carries 8 kb/s at the full rate.
fn chains(nodes: usize, slots: usize) -> [Network; 2] {
    let links: Vec<_> = (1..nodes).map(|node| (node - 1, node)).collect();
    [
        Network::with_slots(&qos_aodv::Config::default(), nodes, &links, slots),
        Network::with_slots(&dynamic_range::Config::default(), nodes, &links, slots),
    ]
}

/// Chains on which a flow from end to end has four slots.
fn reserved_chains(nodes: usize, slots: usize) -> [Network; 2] {
    chains(nodes, slots).map(|mut network| {
        network.request_slots(0, 0, nodes - 1, [4, 4]);
        network.run_ms(600);
        network
    })
}

fn report_trouble(network: &mut Network, node: usize, lost: SlotSet) {
    network.with_router(node, |router, host| router.handle_slot_trouble(host, FLOW, lost));
}

/// Changes the rate from a node to the next, and has the node's MAC report it.
fn change_rate(network: &mut Network, node: usize, rate: BitRate) {
    network.set_rate(node, node + 1, Some(rate));
    report_trouble(network, node, SlotSet::EMPTY);
}

/// The rate of each grant so far in kb/s, or 0 for any other event.
fn grants(network: &Network) -> Vec<f64> {
    let rate = |(_, event)| if let ReservationEvent::Granted(grant) = event { grant.bits_a_second / 1e3 } else { 0.0 };
    network.events().into_iter().map(rate).collect()
}

fn slots_at(network: &Network, node: usize) -> SlotSet {
    let is_own = |claim: &&Claim| claim.flow == FLOW && claim.is_firm && claim.sender == address(node);
    network.claims().iter().find(is_own).map_or(SlotSet::EMPTY, |claim| claim.slots)
}

#[test]
fn a_source_learns_of_the_slowest_rate_when_a_message_has_crossed_the_path() {
    for mut network in reserved_chains(4, 20) {
        change_rate(&mut network, 2, HALF_RATE);
        network.run_ms(1);
        assert_eq!(grants(&network), [32.0]);
        network.run_ms(1);
        assert_eq!(grants(&network), [32.0, 16.0]);
        // While another link is as slow, the grant stays.
        for (node, rate) in [(1, HALF_RATE), (2, LINK_RATE)] {
            change_rate(&mut network, node, rate);
            network.run_ms(5);
        }
        assert_eq!(grants(&network), [32.0, 16.0]);
        change_rate(&mut network, 1, LINK_RATE);
        network.run_ms(5);
        assert_eq!(grants(&network), [32.0, 16.0, 32.0]);
    }
}

#[test]
fn a_rate_report_that_is_lost_is_made_again() {
    for mut network in reserved_chains(3, 20) {
        change_rate(&mut network, 1, HALF_RATE);
        network.set_one_way_link(1, 0, false);
        network.run_ms(1);
        network.set_one_way_link(1, 0, true);
        network.run_ms(10);
        assert_eq!(grants(&network), [32.0]);
        network.run_flows(&[(0, 0, 2)], 1);
        assert_eq!(grants(&network), [32.0, 16.0]);
    }
}

#[test]
fn damaged_rate_reports_are_refused_or_do_no_harm() {
    for protocol in 0..2 {
        let network = || {
            let mut network = reserved_chains(4, 20).into_iter().nth(protocol).unwrap();
            change_rate(&mut network, 2, HALF_RATE);
            network.request_slots(1, 3, 0, [1, 1]);
            network.release(3, FlowId(1));
            network.run_ms(600);
            network
        };
        assert_handles_damage(network, 1, 2);
    }
}

#[test]
fn a_packet_that_the_mac_gives_up_on_is_dropped_and_its_path_lasts_while_the_link_is_listed() {
    for mut network in reserved_chains(2, 20) {
        network.send_in_flow(FLOW, 0, 1);
        let mut packet = network.log.sent[0].packet.clone();
        packet.failures = 1;
        network.with_router(0, |router, host| router.handle_undelivered(host, address(1), packet.clone()));
        assert_eq!(grants(&network), [32.0]);
        network.set_rate(0, 1, None);
        network.with_router(0, |router, host| router.handle_undelivered(host, address(1), packet));
        assert_eq!(network.events()[1], (0, ReservationEvent::Broken));
        let reasons: Vec<_> = network.log.dropped.iter().map(|dropped| dropped.reason).collect();
        assert_eq!((network.log.sent.len(), reasons), (1, vec![DropReason::LinkBroken; 2]));
    }
}

#[test]
fn a_report_of_slots_that_are_already_replaced_changes_nothing() {
    for mut network in reserved_chains(2, 20) {
        let lost = slots_at(&network, 0).lowest(2);
        report_trouble(&mut network, 0, lost);
        let replaced = slots_at(&network, 0);
        report_trouble(&mut network, 0, lost);
        assert!(replaced.len() == 4 && (replaced & lost).is_empty());
        assert_eq!((slots_at(&network, 0), grants(&network)), (replaced, vec![32.0]));
    }
}

#[test]
fn a_link_does_not_go_back_to_lost_slots_that_only_look_free() {
    for mut network in reserved_chains(2, 8) {
        for _ in 0..2 {
            let lost = slots_at(&network, 0);
            report_trouble(&mut network, 0, lost);
        }
        assert_eq!(network.events()[1], (0, ReservationEvent::Broken));
    }
}

#[test]
fn a_path_is_set_up_without_a_clash_before_any_of_it_is_announced() {
    for mut network in chains(6, 12) {
        network.set_announcements_stale(true);
        network.request_slots(0, 0, 5, [4, 4]);
        network.run_ms(400);
        network.set_announcements_stale(false);
        network.run_flows(&[(0, 0, 5)], 2);
        assert_eq!((grants(&network), network.claims_of(0, true).len()), (vec![32.0], 5));
        network.assert_no_clash();
    }
}

#[test]
fn a_path_outlasts_a_short_gap_in_a_neighbours_announcements() {
    for start in (0..250).step_by(10) {
        for mut network in reserved_chains(4, 20) {
            network.run_ms(start);
            network.set_link(1, 2, false);
            network.run_ms(20);
            network.set_link(1, 2, true);
            network.run_flows(&[(0, 0, 3)], 1);
            assert_eq!(grants(&network), [32.0]);
        }
    }
}

#[test]
fn a_minimum_above_the_frame_is_refused_and_a_maximum_above_it_is_capped() {
    for mut network in chains(2, 10) {
        network.request_slots(0, 0, 1, [11, 300]);
        assert_eq!(network.events(), [(0, ReservationEvent::Refused(Refusal::NoSlots))]);
    }
    let [_, mut network] = chains(2, 10);
    network.request_slots(0, 0, 1, [2, 300]);
    network.run_ms(5000);
    assert_eq!((grants(&network), slots_at(&network, 0)), (vec![80.0], SlotSet::below(10)));
}

#[test]
fn a_neighbour_that_only_interferes_is_no_path() {
    for mut network in chains(2, 10) {
        network.set_rate(0, 1, None);
        network.request_slots(0, 0, 1, [1, 1]);
        assert_eq!(network.events(), [(0, ReservationEvent::Refused(Refusal::NoPath))]);
    }
}

#[test]
fn summary_claims_are_avoided_and_never_downgraded() {
    for (slots, expected) in [(4, SlotSet::below(10) - SlotSet::below(6)), (5, SlotSet::EMPTY)] {
        for mut network in chains(2, 10) {
            network.claims.extend([
                Claim::unfit_to_send(address(0), SlotSet::below(3)),
                Claim::unfit_to_receive(address(1), SlotSet::below(6) - SlotSet::below(3)),
                Claim::unfit_to_receive(address(0), SlotSet::below(10)),
                Claim::unfit_to_send(address(1), SlotSet::below(10)),
            ]);
            network.request_slots(0, 0, 1, [slots; 2]);
            network.run_ms(100);
            assert_eq!(slots_at(&network, 0), expected);
        }
    }
}
