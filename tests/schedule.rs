//! What the summary, the shell, the report and the metrics show of a distributed TDMA schedule.

use serde_json::json;

use crate::support::*;
use crate::view::browse;

/// Two nodes have the only announcement slot, and are neighbours for 3 s. The audits from 2.1 s to 5 s find the clash.
const MEETING: &str = r#"
duration: 10s
routing: static
mac: {tdma: {schedule: distributed, slots: 20, best_effort_slots: 4, announcement_slots: 1}}
nodes: {a: {position: [0, 0]}, "<b>": {position: [900, 0]}}
events:
  - {time: 2050ms, move: {node: "<b>", to: [100, 0]}}
  - {time: 5050ms, move: {node: "<b>", to: [900, 0]}}
"#;

/// A node listens to one control phase before it asks for a slot, and the second comes after ten minutes.
const SLOW: &str =
    "routing: static\nmac: {tdma: {schedule: distributed, slots: 20, slot: 10ms, control_every: 3000}}\n";

fn schedule_line(printed: &str) -> &str {
    printed.lines().find(|line| line.starts_with("schedule: ")).expect(printed)
}

#[test]
fn the_table_says_how_much_of_the_time_the_schedule_was_settled() {
    let folder = Folder::with(MEETING);
    let sim =
        |flags: &[&str]| succeeded(folder.airhop(&[&["sim", "net.yaml", "--set", "warmup=1050ms"], flags].concat()));
    let bytes = &json(&sim(&["--duration", "10050ms", "--json"]))["totals"]["schedule"]["bytes"];
    // 30 of the 90 audits after the warm-up find the clash.
    let ending = format!(", settled 66.6% of the time after the warm-up; {bytes} bytes of scheduling messages in all");
    let printed = sim(&["--duration", "10050ms"]);
    assert!(schedule_line(&printed).contains("first settled at ") && !printed.contains("at the end"), "{printed}");
    assert!(schedule_line(&printed).ends_with(&ending), "{printed}");
    assert!(schedule_line(&sim(&["--duration", "4s"])).contains(", and not at the end;"));
    assert!(!sim(&["--set", "mac=tdma"]).contains("schedule: "));
}

#[test]
fn the_table_says_plainly_that_a_schedule_never_settled() {
    let folder = Folder::with(&format!("duration: 5s\n{CHAIN}{SLOW}events: [{{time: 1s, down: c}}]"));
    let printed = succeeded(folder.airhop(&["sim", "net.yaml"]));
    assert!(schedule_line(&printed).starts_with("schedule: NEVER SETTLED; 0 bytes"), "{printed}");
    assert!(printed.contains("2 nodes had NO ANNOUNCEMENT SLOT at the end"), "{printed}");
}

#[test]
fn the_metrics_follow_a_clash_and_end_with_the_summarys_totals() {
    let folder = Folder::with(&format!("{MEETING}sample: 1s"));
    let summary = json(&succeeded(folder.airhop(&["sim", "net.yaml", "--json", "--out", "out", "--openmetrics"])));
    let history = folder.read("out/metrics.om");
    // The samples of the last nine seconds.
    let values = |name: &str| -> Vec<f64> {
        let lines = history.lines().filter(|line| line.starts_with(&format!("airhop_{name}{{")));
        let all: Vec<_> = lines.map(|line| line.rsplit(' ').nth(1).unwrap().parse().unwrap()).collect();
        all[all.len() - 9..].to_vec()
    };
    assert_eq!(values("frame_slots"), [20.0; 9]);
    assert_eq!(values("schedule_settled"), [1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
    assert_eq!(values("schedule_clashing_announcements")[..5], [0.0, 2.0, 2.0, 2.0, 0.0]);
    let totals = &summary["totals"]["schedule"];
    let first = number(&totals["first_settled_s"]);
    assert_eq!(values("schedule_first_settled_seconds"), [first; 9]);
    assert_eq!(values("schedule_settling_seconds")[..6], [first, 0.9, 1.9, 2.9, 3.0, 3.0]);
    for name in ["announcements", "bytes", "garbled", "requests", "refusals", "moves", "yielded", "abandoned"] {
        assert_eq!(values(&format!("schedule_{name}_total"))[8], number(&totals[name]), "{name}");
    }
}

#[test]
fn the_report_shows_a_clash_in_the_whole_frame() {
    if lacks_tools() {
        return;
    }
    let folder = Folder::with(MEETING);
    succeeded(folder.airhop(&["sim", "net.yaml", "--duration", "4050ms", "--out", "out"]));
    succeeded(folder.airhop(&["report", "out"]));
    browse(&folder, "schedule", &format!("file://{}", folder.path("out/report.html").display()));
}

#[test]
fn slots_shows_each_scheduler_beside_the_reservations() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(&format!(
        "{CHAIN}routing: qos-aodv\nmac: {{tdma: {{schedule: distributed, multiframe: 2}}}}\n\
         flows: {{f: {{from: a, to: c, voice: g711, qos: {{slots: 3}}}}}}"
    ));
    let _run = folder.run(&[]);
    let slots = || json(&succeeded(folder.airhop(&["ctl", "--json", "slots"])));
    let of_nodes = |answer: &serde_json::Value, field: &str| {
        json!(["a", "b", "c"].map(|node| &answer["schedule"]["nodes"][node][field]))
    };
    // Each of the two senders has its three slots in both frames of the multiframe.
    let answer = wait_for("the reservation", || {
        Some(slots()).filter(|answer| {
            answer["schedule"]["settled"] == true
                && of_nodes(answer, "reserved") == json!([6, 6, 0])
                && of_nodes(answer, "neighbours") == json!([1, 2, 1])
        })
    });
    assert_eq!(answer["result"].as_array().unwrap().len(), 2);
    let text = answer["text"].as_str().unwrap();
    assert!(text.starts_with("schedule: settled") && text.contains("\nflow  from  to  slots\n"), "{text}");

    folder.ctl("down c");
    let answer = slots();
    assert_eq!(of_nodes(&answer, "up"), json!([true, true, false]));
    assert!(answer["text"].as_str().unwrap().contains(" down "), "{answer}");
}

#[test]
fn slots_and_why_name_the_nodes_without_an_announcement_slot() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(&format!("{CHAIN}{SLOW}"));
    let _run = folder.run(&[]);
    let text = succeeded(folder.airhop(&["ctl", "slots"]));
    assert!(text.starts_with("schedule: not yet settled after "), "{text}");
    assert!(text.contains("; 3 nodes without an announcement slot\n") && text.matches(" none ").count() == 3, "{text}");
    assert_eq!(folder.ctl("slots"), json!([]));
    assert_eq!(folder.ctl("why a c")["cause"], "no_announcement_slot");
    assert!(succeeded(folder.airhop(&["ctl", "why a c"])).contains("but a has no announcement slot"));
}
