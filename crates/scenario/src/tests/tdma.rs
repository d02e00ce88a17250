//! Tests of TDMA's overheads and of the distributed schedule's settings.

use super::*;

fn with_tdma(settings: &str) -> String {
    format!("{NODES}mac: {{tdma: {{{settings}}}}}\n")
}

fn distributed(settings: &str) -> String {
    with_tdma(&format!("schedule: distributed, {settings}"))
}

/// Asserts that a message has these words, and points at the place in the text where `at` begins.
#[track_caller]
fn assert_says(message: &str, text: &str, at: &str, words: &[&str]) {
    let (row, column) = (1..).zip(text.lines()).find_map(|(row, line)| Some((row, line.find(at)? + 1))).unwrap();
    let place = format!("walk.yaml:{row}:{column}\n");
    assert!(message.contains(&place) && words.iter().all(|word| message.contains(word)), "{text}\n{message}");
}

#[track_caller]
fn assert_error(text: &str, at: &str, words: &[&str]) {
    let error = parse_with(text, &[]).err().unwrap_or_else(|| panic!("{text} passed"));
    assert_eq!(error.matches("error:").count(), 1, "{error}");
    assert_says(&error, text, at, words);
}

#[track_caller]
fn assert_warning(text: &str, at: &str, words: &[&str]) {
    let warnings = parse(text).warnings;
    assert_eq!(warnings.len(), 1, "{text}\n{warnings:?}");
    assert_says(&warnings[0], text, at, words);
}

#[track_caller]
fn assert_passes(text: &str) {
    assert_eq!(parse(text).warnings, [""; 0], "{text}");
}

#[test]
fn the_defaults_suit_every_radio_and_size_of_frame_and_are_written_out() {
    for radio in ["{rate: 11M}", "{rate: 1M}", "{rates: {54M: 50, 6M: 250}}", "{propagation: two-ray}"] {
        for settings in ["", "slots: 1", "slots: 119", "slots: 256", "guard: 0s, preamble: 0s, header: 0, ack: 0"] {
            let scenario = parse(&format!("{}radio: {radio}", distributed(settings)));
            assert!(!settings.is_empty() || scenario.warnings.is_empty(), "{:?}", scenario.warnings);
            let resolved = scenario.to_yaml();
            let again = parse(&resolved);
            assert_eq!(format!("{:?}", again.channels), format!("{:?}", scenario.channels));
            assert!(!resolved.contains("multiframe: null") && resolved.contains("multiframe: "), "{resolved}");
        }
    }
}

#[test]
fn only_the_distributed_schedule_has_its_settings_and_every_schedule_has_overheads() {
    let settings = [
        ("announcement_slots", "16"),
        ("announcement_size", "300"),
        ("multiframe", "3"),
        ("best_effort_slots", "2"),
        ("control_loss", "10%"),
    ];
    for schedule in ["on-demand", "round-robin", "colouring", "{table: {alice: [0], bob: [1], carol: [2]}}"] {
        assert_passes(&with_tdma(&format!("schedule: {schedule}, preamble: 96us, ack: 14")));
        for (key, value) in settings {
            let cause = format!("only `schedule: distributed` has the setting {key}");
            assert_error(&with_tdma(&format!("schedule: {schedule}, {key}: {value}")), key, &[&cause]);
            assert_passes(&distributed(&format!("{key}: {value}")));
        }
    }
}

#[test]
fn a_setting_is_refused_just_past_its_limit() {
    for (key, last, past, cause) in [
        ("slots", "256", "257", "covers at most 256 slots, and this one has 257"),
        ("multiframe", "12", "13", "covers at most 256 slots, and this one has 260"),
        ("best_effort_slots", "19", "20", "leaves none of the frame's 20 slots to be reserved"),
        ("announcement_slots", "254", "255", "at most 254 announcement slots"),
        ("control_loss", "99%", "100%", "no node gets a slot"),
        ("announcement_size", "65535", "65536", "to 65535 bytes"),
    ] {
        parse(&distributed(&format!("{key}: {last}")));
        assert_error(&distributed(&format!("{key}: {past}")), &format!("{past}}}"), &[cause]);
    }
}

#[test]
fn an_announcement_that_is_too_small_is_refused_with_the_least_size_that_passes() {
    let sized = |bytes: u32| distributed(&format!("announcement_size: {bytes}"));
    let least = (1..).find(|&bytes| parse_with(&sized(bytes), &[]).is_ok()).unwrap();
    assert_error(&sized(least - 1), &format!("{}}}", least - 1), &[&format!("needs from {least} to 65535 bytes")]);
}

/// At 2 Mb/s a byte takes 4 µs.
const SLOW: &str = "radio: {rate: 2M}";

#[test]
fn a_slot_must_hold_a_byte_besides_its_overheads() {
    // There are two guards, two preambles, and 6 + 1 + 14 bytes.
    for schedule in ["distributed", "on-demand", "round-robin"] {
        let text = |slot| {
            with_tdma(&format!("schedule: {schedule}, guard: 5us, preamble: 96us, header: 6, ack: 14, slot: {slot}"))
                + SLOW
        };
        parse(&text("286us"));
        assert_error(&text("285us"), "285us", &["besides its preamble, header and acknowledgement", "286us or more"]);
    }
}

#[test]
fn a_control_phase_must_hold_an_announcement_and_any_busy_tones() {
    // An announcement takes 20 µs, 800 µs and a guard. Two tones of 4 µs for each of 40 slots need a further guard.
    for (radio, least) in [(SLOW, 830), ("radio: {rate: 2M, propagation: two-ray}", 1160)] {
        let text = |micros| distributed(&format!("announcement_size: 200, control: {micros}us")) + radio;
        parse(&text(least));
        let hint = format!("it must be {} or more", Duration::from_micros(least));
        let words = ["too short for one announcement of 200 bytes at 2Mbps", &hint];
        assert_error(&text(least - 1), &format!("{}us", least - 1), &words);
        assert_error(&text(0), "0us", &words);
    }
}

#[test]
fn a_long_time_between_announcements_gets_a_warning() {
    // Each control phase holds one announcement, and the next comes 100 ms later.
    let text = |count| {
        let frame = "slots: 33, slot: 1ms, control: 1ms, control_every: 3";
        distributed(&format!("{frame}, announcement_size: 220, announcement_slots: {count}")) + SLOW
    };
    assert_passes(&text(20));
    assert_warning(&text(21), "distributed", &["a node announces only every 2.1 s", "fewer \"announcement_slots\""]);
}

#[test]
fn a_crowd_needs_an_announcement_slot_for_each_node_and_some_to_spare() {
    let text = |crowd: u32, slots: u32| {
        format!(
            "mac: {{tdma: {{schedule: distributed, control: 10ms, announcement_slots: {slots}}}}}\n\
             nodes: {{far: {{count: 9, position: [0, 900], placement: line}}, \
             n: {{count: {crowd}, position: [0, 0], placement: {{line: {{spacing: 0.5}}}}}}}}"
        )
    };
    let advice = "set \"announcement_slots\" to 18 or more";
    assert_error(
        &text(12, 11),
        "11}",
        &["and its 11 neighbours need an announcement slot each, and there are 11", advice],
    );
    for slots in [12, 17] {
        assert_warning(&text(12, slots), &format!("{slots}}}"), &["so some nodes may get none", advice]);
    }
    assert_passes(&text(12, 18));
    assert_error(&text(255, 254), "254}", &["this network needs another schedule"]);
}

#[test]
fn slots_are_reserved_under_the_two_schedules_that_follow_demand() {
    for routing in ["routing: qos-aodv", "routing: dynamic-range"] {
        assert_passes(&(with_tdma("schedule: on-demand") + routing));
        assert_passes(&(distributed("slot: 2ms, control: 1ms") + routing));
        assert_error(&(with_tdma("slot: 2ms, control: 1ms") + routing), "1ms", &["must last a slot or more"]);
        let fixed = with_tdma("schedule: colouring") + routing;
        assert_error(&fixed, "colouring", &["needs `schedule: on-demand` or `distributed`"]);
    }
}

#[test]
fn a_demand_that_needs_the_slots_of_best_effort_gets_a_warning() {
    let text = |slots| {
        let flow = format!("{{from: alice, to: bob, voice: g711, qos: {{slots: {slots}}}}}");
        distributed("best_effort_slots: 3") + &format!("routing: dynamic-range\nflows: {{f: {flow}}}")
    };
    assert_passes(&text("17"));
    assert_passes(&text("[17, 20]"));
    for slots in ["18", "20", "[18, 20]"] {
        assert_warning(&text(slots), &format!("{slots}}}"), &["only 17 slots of the frame can be reserved"]);
    }
    assert_error(&text("21"), "21}", &["above the frame, which has 20 slots"]);
}
