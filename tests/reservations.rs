//! Real traffic with reservations.

use crate::support::*;

#[test]
fn real_udp_keeps_its_bandwidth_in_a_flood_that_harms_it_under_plain_aodv() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/reserved.yaml"));
    let runs =
        ["qos-aodv", "dynamic-range", "aodv"].map(|it| folder.run(&["--set", &format!("routing={it}"), "--out", it]));
    let [qos_aodv, dynamic_range, plain] = runs.map(|run| json(&text(&run.wait().stdout))["flows"].clone());
    for (name, flows) in [("qos-aodv", qos_aodv), ("dynamic-range", dynamic_range)] {
        let report = folder.read(&format!("{name}/apps/sink.out"));
        let lost: f64 = report.rsplit_once('(').unwrap().1.split_once('%').unwrap().0.parse().unwrap();
        assert!(lost < 1.0 && number(&flows["stream"]["sent"]) > 1200.0, "{report}");
        assert!(flows["stream"]["admitted"] == true && number(&flows["flood"]["delivery"]) < 0.5, "{flows}");
    }
    assert!(number(&plain["stream"]["delivery"]) < 0.8, "{plain}");
}

#[test]
fn real_traffic_asks_at_its_first_packet_or_its_start_and_lets_go_when_silent() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(&format!(
        "{CHAIN}routing: qos-aodv\nflows:\n  ping: {{from: a, to: c, match: {{protocol: icmp}}, qos: {{slots: 2, idle: 1s}}}}\n  \
         early: {{from: c, to: b, match: {{port: 9}}, qos: {{slots: 3}}, start: 1ms}}"
    ));
    let run = folder.run(&[]);
    let slots_are = |count: f64| wait_for("slots", || (run.metric("airhop_reserved_slots") == count).then_some(()));
    slots_are(3.0);
    for _ in 0..2 {
        let ping = folder.spawn(&mut folder.command(AIRHOP, &["exec", "a", "--", "ping", "-i", "0.05", "c"]));
        slots_are(7.0);
        assert_eq!(run.metric("airhop_flow_slots{flow=\"ping\"}"), 2.0);
        ping.signal(nix::sys::signal::Signal::SIGTERM);
        slots_are(3.0);
    }
    assert_eq!(run.interrupt()["flows"]["ping"]["qos_ratio"], 1.0);
}

#[test]
fn real_streams_are_admitted_up_to_the_limit_and_the_next_are_best_effort_or_blocked() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/admission.yaml"));
    let summary = json(&text(&folder.run(&["--out", "out"]).wait().stdout));
    let (flows, report) = (&summary["flows"], folder.read("out/apps/streams.out"));
    for (stream, name) in [("1:", "first"), ("2:", "second"), ("3:", "third")] {
        let line = report.lines().find(|line| line.starts_with(stream) && line.ends_with("receiver")).expect(&report);
        let lost: f64 = line.rsplit_once('(').unwrap().1.split_once('%').unwrap().0.parse().unwrap();
        assert!(lost < 1.0 && number(&flows[name]["delivered"]) > 190.0, "{report}");
        assert_eq!(flows[name]["admitted"], true);
    }
    assert!(flows["tolerated"]["admitted"] == false && number(&flows["tolerated"]["delivered"]) > 0.0, "{flows}");
    assert!(flows["blocked"]["refused"] == "no_bandwidth" && flows["blocked"]["delivered"] == 0, "{flows}");
    assert!((0.11..0.125).contains(&number(&summary["totals"]["load"]["peak_share"])));
}

#[test]
fn a_real_stream_loses_nothing_as_its_relay_leaves_under_tdr_and_has_a_gap_under_e_aodv() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/handover.yaml"));
    // The run ends with its sink, however late a busy host starts the stream.
    let runs =
        ["tdr", "e-aodv"].map(|it| folder.run(&["--set", &format!("routing={it}"), "--duration", "60s", "--out", it]));
    let [tdr, e_aodv] = runs.map(|run| json(&text(&run.wait().stdout))["flows"]["stream"].clone());
    assert!(folder.read("tdr/apps/sink.out").contains(" 0/") && number(&tdr["delivered"]) > 450.0, "{tdr}");
    assert!(
        tdr["dropped"] == json("{}") && tdr["breaks"] == 0 && tdr["handovers"] == 1 && tdr["path"][1] == "spare",
        "{tdr}"
    );
    assert!(number(&e_aodv["dropped"]["link_broken"]) > 0.0 && e_aodv["path"][1] == "spare", "{e_aodv}");
}

#[test]
fn real_iperf3_and_a_real_call_keep_their_slots_through_a_handover_on_the_distributed_schedule() {
    if lacks_testbed() || lacks_tools() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/slots-handover.yaml"));
    let runs = ["qos-aodv", "dynamic-range"].map(|it| folder.run(&["--set", &format!("routing={it}"), "--out", it]));
    for flows in runs.map(|run| json(&text(&run.wait().stdout))["flows"].clone()) {
        for flow in [&flows["stream"], &flows["call"]] {
            assert!(number(&flow["repairs"]) >= 1.0 && flow["path"][1] == "spare", "{flow}");
            assert!(number(&flow["held_ratio"]) > 0.85 && number(&flow["delivery"]) > 0.9, "{flow}");
        }
        assert!(number(&flows["call"]["sent"]) > 200.0 && number(&flows["load"]["delivery"]) < 0.7, "{flows}");
    }
}
