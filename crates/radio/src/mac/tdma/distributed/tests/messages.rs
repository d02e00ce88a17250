//! The bytes of the messages, and the paging of records.

use std::rc::Rc;

use super::super::config::Parameters;
use super::super::price::Price;
use super::super::wire::{self, Announcement, ClaimRecord, Entry, Message, NeighbourRecord, Page, Records};
use super::*;

fn parameters() -> Parameters {
    Parameters::new(&config(schedule()), &schedule(), &[RATE])
}

fn neighbour(node: u32) -> NeighbourRecord {
    NeighbourRecord { node: NodeId(node), announcement_slot: 5, rate: 1, is_one_way: true }
}

fn claim(flow: u32) -> ClaimRecord {
    let claim = Claim::new(NodeId(0x0102).address(), NodeId(3).address(), FlowId(flow), [0, 17].into_iter().collect());
    ClaimRecord { receiver: NodeId(3), claim: Claim { level: 2, spare: 1, changed: Some(seconds(1.5)), ..claim } }
}

#[test]
fn each_message_has_the_documented_bytes_and_no_part_of_it_is_a_message() {
    let mut table = vec![Entry::default(); 40];
    table[9] = Entry { peer: 5, price: Price::RESERVED, is_held: true, is_own: true, is_guarded: false };
    let records = Rc::new(Records { neighbours: vec![neighbour(3)], claims: vec![claim(6)] });
    let announcement = Announcement {
        sender: NodeId(0x0102),
        occupied: [5, 8].into_iter().collect(),
        garbled: [8].into_iter().collect(),
        table,
        page: Page { is_first: true, is_last: false, records },
    };
    let announcement_bytes = [
        &[4, 0, 1, 2, 0x20, 1, 0, 1, 0, 2, 0, 0, 0, 5, 0xfe, 0x81, 1][..],
        &[0, 0, 3, 5, 0x81],
        &[0, 0, 0, 6, 0, 0, 3, 7, 1, 0, 2, 0, 0, 0, 2, 1, 0, 0, 5, 0xdc],
    ]
    .concat();
    assert_eq!(announcement_bytes.len(), wire::core_size(16, 40, 1) + wire::NEIGHBOUR_SIZE + claim(6).size(20));
    for (message, bytes) in [
        (Message::Request(NodeId(9)), vec![1, 0, 0, 9]),
        (Message::CollisionReport(NodeId(9)), vec![2, 0, 0, 9]),
        (Message::Confirmation(NodeId(9)), vec![3, 0, 0, 9]),
        (Message::Announcement(Rc::new(announcement)), announcement_bytes),
    ] {
        assert_eq!(message.emit(&parameters()), bytes);
        assert_eq!(Message::parse(&bytes, &parameters()), Some(message));
        assert!((0..bytes.len()).all(|length| Message::parse(&bytes[..length], &parameters()).is_none()));
    }
}

#[test]
fn pages_fit_their_room_and_add_up_to_the_records_whatever_was_known_before() {
    let mut random = RandomStream::new(1, Purpose::Scheduling, "");
    let mut known = Rc::new(Records::default());
    let mut cursor = None;
    for _ in 0..200 {
        let share = random.unit();
        let neighbours = (0..30).filter(|_| random.chance(share)).map(neighbour).collect();
        let records = Records { neighbours, claims: (0..8).filter(|_| random.chance(share)).map(claim).collect() };
        let room = 40 + random.below(100) as usize;
        // This is enough for a whole round from any page on, with each page repeating a record.
        for _ in 0..16 {
            let page = records.clone().into_page(&mut cursor, room, 20);
            assert!(page.records.neighbours.len() * wire::NEIGHBOUR_SIZE + page.records.claims.len() * 20 <= room);
            known = page.merged_with(&known);
        }
        assert_eq!(*known, records);
    }
}
