//! `/metrics`, held against Prometheus's own tools and the reference page.

use std::collections::BTreeSet;
use std::fs::{self, File};

use crate::support::*;

const AWKWARD: &str = r#"
area: [400, 400]
routing: qos-aodv
nodes:
  a: {position: [0, 0]}
  b: {position: [100, 0]}
  "say \"<hi>\" \\": {count: 6, mobility: {waypoint: {speed: 500}}}
flows:
  "a \"quoted\" flow": {from: a, to: b, voice: g711, qos: {}}
  bounded: {from: b, to: a, voice: g729, qos: {}}
  real: {from: a, to: b, match: {port: 5004}}
"#;

/// The header of packet number `$n`, for printf.
const RTP: &str = r"\200\0\0\\$n\0\0\\$n\0ssrc";

fn wait_for_traffic(run: &Process) -> String {
    let has_both_calls = |page: &String| page.matches("airhop_flow_jitter_seconds{").count() >= 2;
    wait_for("two deliveries of each call", || Some(run.metrics()).filter(has_both_calls))
}

#[test]
fn promtool_passes_the_page_and_the_reference_lists_just_its_metrics() {
    if lacks_testbed() {
        return;
    }
    let mut served = BTreeSet::new();
    let distributed = "mac: {tdma: {schedule: distributed}}\nrouting: qos-aodv";
    for stack in ["routing: qos-aodv", distributed, "mac: dcf\nrouting: qolsr", "mac: ideal\nrouting: tbp"] {
        let qos = if stack.contains("tbp") {
            "delay: 1s"
        } else if stack.contains("aodv") {
            "slots: 1"
        } else {
            ""
        };
        let scenario =
            AWKWARD.replace("routing: qos-aodv", stack).replace("g729, qos: {", &format!("g729, qos: {{{qos}"));
        let folder = Folder::with(&scenario);
        let run = folder.run(&[]);
        wait_for_traffic(&run);
        succeeded(
            folder.exec("a", &format!("for n in 1 2 3; do printf \"{RTP}\" | socat -u - UDP4-SENDTO:b:5004; done")),
        );
        let page = wait_for("RTP", || Some(run.metrics()).filter(|page| page.contains("rtp_jitter_seconds{")));
        let has_settled = |page: &String| page.contains("airhop_schedule_first_settled_seconds");
        let page =
            if stack == distributed { wait_for("settling", || Some(run.metrics()).filter(has_settled)) } else { page };
        fs::write(folder.path("page"), &page).unwrap();
        succeeded(
            folder
                .command("promtool", &["check", "metrics"])
                .stdin(File::open(folder.path("page")).unwrap())
                .output()
                .unwrap(),
        );
        served.extend(
            page.lines().filter_map(|line| Some(line.strip_prefix("# TYPE airhop_")?.split(' ').next()?.to_owned())),
        );
    }
    let reference = include_str!("../docs/reference/metrics.md").lines();
    let listed: BTreeSet<_> = reference
        .filter_map(|line| Some(line.strip_prefix("| `airhop_")?.split(['`', '{']).next()?.to_owned()))
        .collect();
    assert_eq!(served, listed);
}

#[test]
fn movement_and_a_port_scan_add_no_series() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(AWKWARD);
    let run = folder.run(&[]);
    // The kinds of routing message are few, and each appears with its first message. Links have a bound of their own.
    let series =
        |page: String| page.lines().filter(|line| !line.contains("{type=") && !line.contains("airhop_link_")).count();
    let before = series(wait_for_traffic(&run));
    succeeded(folder.exec("a", "for n in $(seq 1 200); do echo | socat -u - UDP4-SENDTO:10.0.0.$n:$n || true; done"));
    assert!(run.metric("airhop_sent_packets_total") > 199.0);
    assert_eq!(series(run.metrics()), before);
}

#[test]
fn the_demo_survives_its_handover_under_a_real_prometheus() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with("");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/demo");
    let printed = succeeded(folder.command(script, &[AIRHOP, "results"]).output().unwrap());
    let transfer = &json(&folder.read("results/summary.json"))["flows"]["transfer"];
    assert_eq!(transfer["path"], serde_json::json!(["alice", "left", "spare", "bob"]));
    assert!(number(&transfer["goodput_bps"]) > 1e6, "{transfer}");
    for relay in ["right", "spare"] {
        let line = printed.lines().find(|line| line.starts_with(&format!("{{node=\"{relay}\"}}"))).expect(&printed);
        assert!(line.split(' ').nth(2).unwrap().parse::<f64>().unwrap() > 0.5, "{relay} carried traffic: {line}");
    }
}

#[test]
fn detail_keeps_to_its_bounds_and_says_what_it_leaves_out() {
    let folder = Folder::with(
        "duration: 1s\narea: [9, 9]\nmetrics: {flows: 1, nodes: 2, links: 5}\nnodes: {n: {count: 6}}\n\
         flows: {f: {from: n0, to: n1, count: 3, voice: g711}}",
    );
    succeeded(folder.airhop(&["sim", "net.yaml", "--out", "out", "--openmetrics"]));
    let history = folder.read("out/metrics.om");
    let series = |name: &str| {
        let lines = history.lines().filter(|line| line.starts_with(&format!("airhop_{name}{{")));
        lines.map(|line| line.split_once('}').unwrap().0).collect::<BTreeSet<_>>().len()
    };
    assert_eq!(["flow_sent_packets_total", "node_up", "link_rate_bytes_per_second"].map(series), [1, 2, 5]);
    for (kind, count) in [("flow", 2), ("node", 4), ("link", 25)] {
        let last = history.lines().rfind(|line| line.contains(&format!("kind=\"{kind}"))).unwrap();
        assert!(last.contains(&format!("}} {count} ")), "{last}");
    }
}
