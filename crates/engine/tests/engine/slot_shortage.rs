//! What keeps packets waiting while a distributed schedule starts.

use airhop_engine::SlotShortage;
use airhop_model::NodeId;

use super::*;

/// What the engine finds in each 10 ms of the first 5 s, without repeats.
fn shortages(schedule: &str) -> Vec<&'static str> {
    let mut engine = Engine::new(&scenario(&format!(
        "{}routing: static\nmac: {{tdma: {{schedule: {schedule}}}}}\n\
         flows: {{f: {{from: n0, to: n1, cbr: {{rate: 200kbps}}}}}}",
        chain(2)
    )));
    let mut found = Vec::new();
    for step in 0..500 {
        engine.advance_to(at_ms(10 * step));
        found.push(match engine.slot_shortage(NodeId(1), NodeId(0)) {
            Some(SlotShortage::NoAnnouncementSlot(_)) => "no announcement slot",
            Some(SlotShortage::NoDataSlot { node, waiting }) => {
                assert_eq!((node, waiting), (NodeId(0), engine.snapshot().nodes[0].queued));
                "no data slot"
            }
            None => "nothing",
        });
    }
    found.dedup();
    found
}

#[test]
fn a_sender_lacks_an_announcement_slot_then_a_data_slot_and_then_nothing() {
    assert_eq!(shortages("distributed"), ["no announcement slot", "no data slot", "nothing"]);
    assert_eq!(shortages("on-demand"), ["nothing"]);
}
