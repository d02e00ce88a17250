use airhop_model::{Claim, FlowId, SlotSet};

use super::Config;
use super::wire::Message;
use crate::testing::helpers::assert_handles_damage;
use crate::testing::{Network, SentControl, address, index};
use crate::{Refusal, ReservationEvent};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;
const E: usize = 4;
const F: usize = 5;
const G: usize = 6;
const H: usize = 7;

fn protocol() -> Config {
    Config::default()
}

fn chain(nodes: usize, slots: usize) -> Network {
    Network::with_slots(&protocol(), nodes, &(1..nodes).map(|node| (node - 1, node)).collect::<Vec<_>>(), slots)
}

fn letter(node: usize) -> char {
    char::from(b'A' + node as u8)
}

/// Each message since the last call, with its levels: `B: C7 K8` for a QREQ, and `E>D qrep 4` for the others.
fn messages(network: &mut Network) -> Vec<String> {
    let describe = |SentControl { node, control, .. }| {
        let to = if let crate::NextHop::Neighbour(to) = control.to { letter(index(to)) } else { '*' };
        let level = match Message::parse(&control.message).unwrap() {
            Message::Request(request) => {
                let next: String = request
                    .next_hops
                    .iter()
                    .map(|next| format!(" {}{}", letter(index(next.hop.to)), next.level))
                    .collect();
                return format!("{}:{next}", letter(node));
            }
            Message::Reply(path) => path.level,
            Message::Upgrade(upgrade) | Message::UpgradeReply(upgrade) => upgrade.path.level,
            Message::Downgrade { downgrade, .. } => downgrade.level,
            Message::Release(_) | Message::PathError(_) | Message::PathRate { .. } => 0,
        };
        format!("{}>{to} {} {level}", letter(node), control.kind)
    };
    network.log.controls.drain(..).map(describe).collect()
}

/// The levels that a flow's source has been granted.
fn levels(network: &Network, flow: u32) -> Vec<u32> {
    let own = network.events().into_iter().filter(|(id, _)| *id == flow);
    own.filter_map(|(_, event)| if let ReservationEvent::Granted(grant) = event { Some(grant.level) } else { None })
        .collect()
}

/// A network in which each listed link has the given number of free slots, and no other link has any.
///
/// Each node gets two extra neighbours that block all its other slots. One receives from a distant node, which keeps
/// the node from sending, and one sends to a distant node, which keeps it from receiving.
fn with_free_slots(nodes: usize, free: &[(usize, usize, usize)]) -> Network {
    let mut links: Vec<_> = free.iter().map(|&(from, to, _)| (from, to)).collect();
    let outsiders = |node: usize| [1, 2, 3, 4].map(|kind| kind * nodes + node);
    for [receiver, its_sender, sender, its_receiver] in (0..nodes).map(outsiders) {
        links.extend([(receiver, its_sender), (sender, its_receiver)]);
    }
    let mut network = Network::with_slots(&protocol(), 5 * nodes, &links, 256);
    let pools = |is_own: &dyn Fn(usize, usize) -> bool| {
        let own = free.iter().enumerate().filter(|(_, link)| is_own(link.0, link.1));
        own.flat_map(|(pool, link)| 10 * pool..10 * pool + link.2).collect::<SlotSet>()
    };
    for (node, [receiver, its_sender, sender, its_receiver]) in (0..nodes).map(|node| (node, outsiders(node))) {
        network.set_one_way_link(receiver, node, true);
        network.set_one_way_link(sender, node, true);
        let claim = |from, to, free| Claim::new(address(from), address(to), FlowId(99), SlotSet::below(256) - free);
        let (sending, receiving) = (pools(&|from, _| from == node), pools(&|_, to| to == node));
        network.claims.extend([claim(its_sender, receiver, sending), claim(sender, its_receiver, receiving)]);
    }
    network
}

#[test]
fn figure_1_plays_out_message_by_message() {
    let (i, j, k, l, m, n) = (8, 9, 10, 11, 12, 13);
    let mut network = with_free_slots(
        14,
        &[
            (A, B, 9),
            (A, F, 8),
            (A, i, 8),
            (B, G, 2),
            (B, j, 1),
            (B, k, 8),
            (B, C, 7),
            (k, C, 2),
            (k, l, 5),
            (l, m, 2),
            (C, H, 5),
            (C, D, 6),
            (C, k, 3),
            (H, E, 3),
            (D, E, 4),
            (D, n, 2),
        ],
    );
    network.request_slots(0, A, E, [3, 8]);
    network.run_ms(5);
    assert_eq!(messages(&mut network), ["A: B8 F8 I8", "B: C7 K8", "C: D6 H5 K3", "K: L5", "D: E4", "H: E3"]);
    assert!(network.claims_of(0, false).contains(&(B, C, 7)) && network.claims_of(0, true).is_empty());
    network.run_ms(20);
    assert_eq!(messages(&mut network), ["E>D qrep 4", "D>C qrep 4", "C>B qrep 4", "B>A qrep 4"]);
    assert_eq!(network.claims_of(0, true), [(A, B, 4), (B, C, 4), (C, D, 4), (D, E, 4)]);
    assert_eq!((levels(&network, 0), network.claims_of(0, false)), (vec![4], vec![(H, E, 3), (k, l, 5)]));
    network.run_ms(500);
    assert_eq!(network.claims_of(0, false), []);
}

/// Paths 1 and 2 pass through B and take 26 slots there. Four more serve the link from F, which leaves one.
fn figure_2() -> Network {
    let mut network =
        Network::with_slots(&protocol(), 8, &[(A, B), (B, C), (D, B), (B, E), (F, B), (B, H), (H, G)], 31);
    for (flow, from, to, range) in [(1, A, C, [3, 7]), (2, D, E, [4, 6])] {
        network.request_slots(flow, from, to, range);
        network.run_ms(600);
    }
    messages(&mut network);
    network
}

#[test]
fn figure_2_plays_out_message_by_message() {
    let mut network = figure_2();
    network.request_slots(3, F, G, [4, 6]);
    network.run_ms(10);
    assert_eq!(messages(&mut network), ["F: B5", "B: A4 C4 D4 E4 H4", "H: G4"]);
    assert_eq!(network.claims_of(1, true), [(A, B, 7), (B, C, 7)], "nothing is downgraded before the reply");
    network.run_ms(20);
    assert_eq!(messages(&mut network), ["G>H qrep 4", "H>B qrep 4", "B>A dp 4", "B>F qrep 4"]);
    assert_eq!(network.claims_of(1, true), [(A, B, 4), (B, C, 4)]);
    assert_eq!(network.claims_of(2, true), [(B, E, 6), (D, B, 6)]);
    assert_eq!(network.claims_of(3, true), [(B, H, 4), (F, B, 4), (H, G, 4)]);
    assert_eq!([1, 2, 3].map(|flow| levels(&network, flow)), [vec![7, 4], vec![6], vec![4]]);
    network.assert_no_clash();
}

#[test]
fn a_request_that_gets_no_reply_downgrades_nothing() {
    let mut network = figure_2();
    network.set_link(H, G, false);
    network.request_slots(3, F, G, [4, 6]);
    network.run_ms(1300);
    assert_eq!(
        (levels(&network, 1), network.events().last()),
        (vec![7], Some(&(3, ReservationEvent::Refused(Refusal::NoPath))))
    );
}

#[test]
fn a_path_is_upgraded_when_another_ends() {
    let mut network = figure_2();
    network.request_slots(3, F, G, [4, 4]);
    network.run_ms(100);
    network.release(F, FlowId(3));
    messages(&mut network);
    network.run_ms(5000);
    assert_eq!(
        messages(&mut network),
        ["F>B release 0", "B>H release 0", "A>B upa 7", "B>C upa 7", "C>B rupa 7", "B>A rupa 7"]
    );
    assert_eq!((levels(&network, 1), network.claims_of(1, true)), (vec![7, 4, 7], vec![(A, B, 7), (B, C, 7)]));
    network.assert_no_clash();
}

#[test]
fn a_path_that_has_just_changed_is_left_alone() {
    let mut network = chain(2, 10);
    for flow in 0..3 {
        network.request_slots(flow, 0, 1, if flow == 0 { [2, 10] } else { [3, 3] });
        network.run_ms(100);
    }
    assert_eq!(
        (levels(&network, 0), network.events().last()),
        (vec![10, 7], Some(&(2, ReservationEvent::Refused(Refusal::NoSlots))))
    );
    network.run_ms(5000);
    assert_eq!([0, 2].map(|flow| levels(&network, flow)), [vec![10, 7, 4], vec![3]]);
}

#[test]
fn nodes_of_one_path_do_not_count_on_the_same_spare_slots() {
    // The first flow has 7 slots on each link, and can spare 4.
    for (min, expected) in [(3, vec![7, 4]), (4, vec![7, 3]), (5, vec![7])] {
        let mut network = chain(6, 21);
        network.request_slots(0, 0, 5, [3, 7]);
        network.run_ms(600);
        network.request_slots(1, 0, 5, [min, 9]);
        network.run_ms(100);
        assert_eq!(levels(&network, 0), expected);
        assert!(network.claims_of(0, true).iter().all(|&(.., slots)| Some(&(slots as u32)) == expected.last()));
        assert_eq!(network.claims_of(1, true).len(), if min < 5 { 5 } else { 0 });
        network.assert_no_clash();
    }
}

#[test]
fn a_path_two_hops_away_is_downgraded_through_a_neighbour() {
    // 2 sends to 3, and disturbs 1, to which 0 wants to send.
    let mut network = chain(5, 12);
    network.request_slots(0, 2, 3, [2, 12]);
    network.run_ms(600);
    messages(&mut network);
    network.request_slots(1, 0, 1, [5, 5]);
    network.run_ms(100);
    assert_eq!(messages(&mut network), ["A: B5", "B>A qrep 5", "A>B dp 7", "B>C dp 7"]);
    network.assert_no_clash();
}

#[test]
fn a_downgrade_gets_past_a_neighbour_that_hears_its_target_only_as_interference() {
    // 3 sends to 4, and disturbs 1, to which 0 wants to send. Only 2 has links to both 0 and 3.
    let mut network = Network::with_slots(&protocol(), 5, &[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)], 12);
    network.set_rate(1, 3, None);
    network.request_slots(0, 3, 4, [2, 12]);
    network.run_ms(600);
    messages(&mut network);
    network.request_slots(1, 0, 1, [5, 5]);
    network.run_ms(100);
    assert!(messages(&mut network).ends_with(&["A>B dp 7", "A>C dp 7", "C>D dp 7"].map(str::to_owned)));
    network.assert_no_clash();
}

#[test]
fn an_upgrade_does_not_start_while_the_last_one_holds_its_slots() {
    let config = Config { allocation_time: Some(airhop_model::Duration::from_secs(10)), ..Config::default() };
    let mut network = Network::with_slots(&config, 3, &[(0, 1), (1, 2)], 12);
    network.claims.push(Claim::unfit_to_receive(address(2), SlotSet::below(10)));
    network.request_slots(0, 0, 2, [2, 4]);
    network.run_ms(11_000);
    assert_eq!(messages(&mut network).iter().filter(|message| message.contains("upa")).count(), 1);
}

#[test]
fn a_wide_range_gets_what_an_empty_path_can_carry() {
    let mut network = chain(6, 20);
    network.request_slots(0, 0, 5, [3, 20]);
    network.run_ms(100);
    assert_eq!(levels(&network, 0), [6]);
    network.assert_no_clash();
}

#[test]
fn a_request_waits_for_allocated_slots_but_not_for_ever() {
    for (max_wait, expected) in [(None, vec![6]), (Some(airhop_model::Duration::from_millis(100)), vec![])] {
        let mut network = Network::with_slots(&Config { max_wait, ..Config::default() }, 4, &[(0, 1), (1, 2)], 12);
        network.request_slots(0, 2, 3, [1, 12]);
        network.run_ms(100);
        network.request_slots(1, 0, 1, [6, 6]);
        assert_eq!(network.router(0).sessions(), [(FlowId(1), "pending")]);
        network.run_ms(450);
        assert_eq!(levels(&network, 1), expected);
    }
}

#[test]
fn a_broken_path_is_replaced_and_its_slots_are_freed() {
    let mut network = Network::with_slots(&protocol(), 6, &[(0, 1), (1, 2), (2, 3), (3, 4), (1, 5)], 20);
    network.request_slots(0, 0, 4, [3, 3]);
    network.run_ms(600);
    network.set_link(1, 2, false);
    network.set_link(5, 4, true);
    network.run_ms(1000);
    assert_eq!((levels(&network, 0), network.claims_of(0, true)), (vec![3, 3], vec![(0, 1, 3), (1, 5, 3), (5, 4, 3)]));
}

#[test]
fn damaged_messages_are_refused_or_do_no_harm() {
    let network = || {
        let mut network = figure_2();
        network.request_slots(3, F, G, [4, 6]);
        network.run_ms(5000);
        network
    };
    assert_handles_damage(network, B, H);
}
