//! Real apps in virtual time.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

fn sim(folder: &Folder, flags: &[&str]) -> Value {
    json(&succeeded(folder.airhop(&[&["sim", "net.yaml", "--apps", "--json"], flags].concat())))
}

/// A pair of nodes, in the first of which a script runs to its end.
fn script(text: &str) -> Folder {
    let app = json!({"name": "script", "node": "a", "run": text, "wait": true});
    Folder::with(&format!("{CHAIN}apps: [{app}]"))
}

const TRANSFER: &str = "
radio: {rate: 2Mbps}
mac: ideal
routing: static
nodes: {n: {count: 2, placement: line}}
flows: {transfer: {from: n0, to: n1, match: {protocol: tcp}}}
apps:
  - {name: server, node: n1, run: iperf3 -s -1}
  - name: client
    node: n0
    run: iperf3 -c n1 -t 3 -J
    wait: true
    figures: {goodput_bps: end.sum_received.bits_per_second}
  # An unchanged kernel would have taken up new entropy by then.
  - {name: late, node: n0, run: 'sleep 200; date -u +%FT%T.%N; cat /proc/sys/kernel/random/uuid; echo $$ > pid', wait: true}
";

#[test]
fn a_run_repeats_whatever_is_kept_of_it_and_another_seed_differs() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(TRANSFER);
    let first = sim(&folder, &["--out", "first"]);
    let payload_rate = 2e6 * 1448.0 / 1500.0;
    assert!((number(&first["apps"]["client"]["goodput_bps"]) / payload_rate - 1.0).abs() < 0.01, "{first}");
    assert!(first["mode"] == "sim" && first["assumes"].as_array().unwrap().contains(&json!("instant_computing")));
    assert_eq!(first["host"]["tcp_congestion"], "cubic");
    assert!(folder.read("first/apps/late.out").starts_with("2026-01-01T00:03:20."));

    assert_eq!(sim(&folder, &["--out", "a second/one", "--pcap", "--record", "--openmetrics"]), first);
    assert_eq!(sim(&folder, &[]), first);
    let mut elsewhere = folder.command(AIRHOP, &["sim", "net.yaml", "--apps", "--json", "--out", "elsewhere"]);
    let path = format!("/nonexistent:{}", std::env::var("PATH").unwrap());
    elsewhere.env("PATH", path).env_remove("LC_ALL").env("LANG", "C.UTF-8").env("UNUSED", "x".repeat(5000));
    assert_eq!(json(&succeeded(elsewhere.output().unwrap())), first);
    assert_eq!(folder.read("elsewhere/apps/late.out"), folder.read("first/apps/late.out"));
    for file in ["apps/client.out", "apps/server.out", "apps/late.out", "nodes/n0/pid", "series.csv"] {
        let text = folder.read(&format!("first/{file}"));
        assert!(!text.is_empty() && text == folder.read(&format!("a second/one/{file}")), "{file}");
    }
    let mut replayed = json(&succeeded(folder.airhop(&["replay", "a second/one", "--json"])));
    replayed["mode"] = "sim".into();
    assert_eq!(replayed, first);
    let segments = folder.tshark("a second/one/pcap/n1.pcapng", &["-Y", "tcp && ip.src == 10.0.0.1"]);
    assert_eq!(segments.lines().count() as f64, number(&first["flows"]["transfer"]["delivered"]));

    sim(&folder, &["--out", "other", "--seed", "2"]);
    let port =
        |run| json(&folder.read(&format!("{run}/apps/client.out")))["start"]["connected"][0]["local_port"].take();
    assert_ne!(port("first"), port("other"));
}

#[test]
fn apps_see_the_delay_and_the_loss_that_the_model_counts() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(
        r"
duration: 45s
area: [500, 300]
nodes: {n: {count: 6, mobility: {waypoint: {speed: [5, 20]}}}}
flows:
  there: {from: n0, to: n1, match: {protocol: icmp}}
  back: {from: n1, to: n0, match: {protocol: icmp}}
  load: {from: n2, to: n3, poisson: {rate: 200kbps, size: 500}}
apps:
  - name: ping
    node: n0
    run: ping -c 100 -i 0.2 n1
    start: 10s
    wait: true
    figures: {sent: {regex: '(\d+) packets'}, answered: {regex: '(\d+) received'}, rtt_s: {regex: 'mdev = [\d.]+/([\d.]+)', scale: 0.001}}
",
    );
    let macs = ["tdma", "dcf", "ideal", "{tdma: {schedule: distributed}}"];
    let protocols = ["aodv", "olsr", "static"];
    let mut lossless_runs = 0;
    for seed in 0..macs.len() * protocols.len() {
        let mac = format!("mac={}", macs[seed % macs.len()]);
        let routing = format!("routing={}", protocols[seed % protocols.len()]);
        let summary = sim(&folder, &["--seed", &seed.to_string(), "--set", &mac, "--set", &routing]);
        let [ping, there, back] = [&summary["apps"]["ping"], &summary["flows"]["there"], &summary["flows"]["back"]];
        let case = format!("seed {seed}, {mac}, {routing}: {ping} {there} {back}");
        assert!(number(&ping["sent"]) == number(&there["sent"]), "{case}");
        assert!(number(&ping["answered"]) == number(&back["delivered"]), "{case}");
        if number(&ping["answered"]) == 100.0 {
            let overhead =
                number(&ping["rtt_s"]) - number(&there["delay_s"]["mean"]) - number(&back["delay_s"]["mean"]);
            assert!((-5e-6..50e-6).contains(&overhead), "{overhead} with {case}");
            lossless_runs += 1;
        }
    }
    assert!(lossless_runs >= 4, "{lossless_runs}");
}

#[test]
fn the_guest_reads_the_hosts_files_and_changes_only_the_result_folder() {
    if lacks_guest() {
        return;
    }
    let folder = script(
        r#"cat given > copy; ln -s copy link; mkdir -p deep/er; echo below > deep/er/file
        echo changed > given; echo new > "$AIRHOP_SCENARIO_DIR/new"; echo direct > "$AIRHOP_SCENARIO_DIR/out/direct"
        ls /sys/class/net; nsenter --net=/proc/1/ns/net ip -brief link"#,
    );
    fs::write(folder.path("given"), "mine").unwrap();
    // The first process that all nodes share is in the guest's first network namespace.
    let output = folder.airhop(&["sim", "net.yaml", "--apps", "--out", "out", "--set", "shared=[tmp, processes]"]);
    assert!(text(&output.stderr).contains("which goes with the guest"), "{}", text(&output.stderr));
    succeeded(output);
    assert!(folder.read("given") == "mine" && !folder.path("new").exists());
    assert_eq!(
        ["copy", "link", "deep/er/file"].map(|name| folder.read(&format!("out/nodes/a/{name}"))),
        ["mine", "mine", "below\n"]
    );
    assert_eq!(folder.read("out/direct"), "direct\n");
    // The node's interfaces, and then those of the guest's first namespace.
    let listed = folder.read("out/apps/script.out");
    let interfaces: Vec<_> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(interfaces, ["air0", "lo", "lo", "dummy0"]);
    assert!(text(&folder.airhop(&["sim", "net.yaml", "--apps"]).stderr).contains("--out DIR keeps them"));
}

#[test]
fn it_needs_no_root_no_user_namespaces_and_no_tun() {
    if lacks_guest() || lacks_root() {
        return;
    }
    let folder = script("ping -c 1 c && id -u > who");
    fs::copy(succeeded(folder.airhop(&["kernel"])).trim_end(), folder.path("kernel")).unwrap();
    let without_namespaces = "unshare -Ur sh -c 'echo 0 > /proc/sys/user/max_user_namespaces; \
         AIRHOP_KERNEL=kernel setpriv --bounding-set -all --inh-caps -all ./airhop sim net.yaml --apps --out out'";
    succeeded(folder.as_nobody("600", without_namespaces));
    assert_eq!(folder.read("out/nodes/a/who"), "0\n");
}

#[test]
fn the_guest_has_nftables_three_congestion_controls_and_the_control_socket() {
    if lacks_guest() {
        return;
    }
    let folder = script(&format!(
        "set -e
        for name in cubic bbr reno; do grep -qw $name /proc/sys/net/ipv4/tcp_available_congestion_control; done
        nft 'add table inet t; add chain inet t c {{ type filter hook input priority 0; }}; add rule inet t c ip saddr b drop'
        if ping -c 1 -W 1 b; then exit 1; fi
        ping -c 1 c
        '{AIRHOP}' ctl link b c down
        if ping -c 1 -W 1 c; then exit 1; fi"
    ));
    sim(&folder, &[]);
}

#[test]
fn an_app_that_polls_sees_time_pass_and_holds_up_no_other() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(&format!(
        r#"{CHAIN}mac: ideal
routing: static
apps:
  - name: poll
    node: a
    run: python3 -c "import time; print(next(now for now in iter(time.time, 0) if now >= 1767225605) % 100)"
    wait: true
    figures: {{ended: {{regex: '([\d.]+)'}}}}
  - {{name: ping, node: b, run: ping -c 30 -i 0.1 c, start: 1s, figures: {{most_ms: {{regex: '/([\d.]+)/[\d.]+ ms'}}}}}}
  # It reads the clock as often, but works.
  - name: log
    node: c
    run: python3 -c "import os, time; [os.write(3, b'%f' % time.time()) for _ in range(100000)]; print(time.time() % 100)" 3> /dev/null
    start: 6s
    wait: true
    figures: {{ended: {{regex: '([\d.]+)'}}}}
expect: [apps.log.ended < 6.1, apps.poll.ended >= 5, apps.poll.ended < 5.011, apps.ping.most_ms < 0.2]"#
    ));
    sim(&folder, &[]);
}

#[test]
fn flows_are_followed_through_batman_adv_and_every_protocol_of_the_example_routes() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(include_str!("../topologies/daemons.yaml"));
    let changes = [
        "warmup=0s",
        "nodes={n: {count: 4, placement: line}}",
        "apps.1.run=ping -q -c 10 -i 0.2 n3",
        "flows={ping: {from: n0, to: n3, match: {protocol: icmp}}}",
    ];
    let changes = changes.into_iter().flat_map(|change| ["--set", change]);
    let flags: Vec<_> = "sweep net.yaml --apps --seeds 1 --duration 135s --out out".split(' ').chain(changes).collect();
    let output = folder.airhop(&flags);
    assert!(text(&output.stderr).contains("cannot send over batman-adv"), "{}", text(&output.stderr));
    succeeded(output);
    let runs = rows(&folder.read("out/runs.csv"));
    assert_eq!(runs.len(), 4);
    for run in runs {
        let figures = ["sent", "delivered", "path"].map(|name| &*run[&format!("flows.ping.{name}")]);
        assert_eq!(figures, ["10", "10", "n0 n1 n2 n3"], "{}", run["protocol"]);
        // With timers in step, a quarter of batman-adv's messages would collide.
        let [collisions, messages] = ["collisions", "control_packets"].map(|name| &run[&format!("totals.{name}")]);
        let share = collisions.parse::<f64>().unwrap() / messages.parse::<f64>().unwrap();
        assert!(run["protocol"] != "batman-adv" || share < 0.1, "{collisions} of {messages}");
    }
}

#[test]
fn a_sweep_has_the_apps_figures_as_columns_and_gives_what_single_runs_give() {
    if lacks_guest() {
        return;
    }
    let example = include_str!("../topologies/congestion.yaml").replace("--time 20", "--time 2");
    let folder = Folder::with(&example);
    succeeded(folder.airhop(&["sweep", "net.yaml", "--apps", "--seeds", "2", "--out", "out"]));
    let runs = rows(&folder.read("out/runs.csv"));
    for run in &runs {
        let report = json(&folder.read(&format!("out/{}/apps/client.out", run["folder"])));
        assert_eq!(report["end"]["sender_tcp_congestion"], run["sysctl.net.ipv4.tcp_congestion_control"]);
        let goodput = number(&report["end"]["sum_received"]["bits_per_second"]);
        assert_eq!(run["apps.client.goodput_bps"].parse(), Ok(goodput));
    }
    assert!(runs.len() == 3 && folder.path("out/plots/apps.client.rtt_s.svg").exists());
    let cubic = format!("out/{}", runs[0]["folder"]);
    assert_eq!(sim(&folder, &["--seed", "2"]), json(&folder.read(&format!("{cubic}/summary.json"))));
    succeeded(folder.airhop(&["report", &cubic]));
    assert_fails(folder.airhop(&["sweep", "net.yaml", "--seeds", "2", "--out", "out"]), 2, "--apps");
}

#[test]
fn a_sweep_keeps_a_run_whose_awaited_app_failed_and_does_the_same_on_slurm() {
    if lacks_guest() || lacks_root() {
        return;
    }
    let folder = Folder::with(&format!(
        "{CHAIN}duration: 3s\nsweep: {{seeds: 1..2, vary: {{apps.0.node: [a, b]}}}}
apps: [{{name: x, node: a, run: 'echo $(od -An -N2 -tu2 /dev/urandom); [ $AIRHOP_NODE = a ]', wait: true, figures: {{n: {{regex: '(\\d+)'}}}}}}]"
    ));
    let failure = "with apps.0.node=b, seed 2: the awaited app \"x\" failed";
    assert_fails(folder.airhop(&["sweep", "net.yaml", "--apps", "--out", "here"]), 1, failure);
    let runs = rows(&folder.read("here/runs.csv"));
    assert_eq!(runs.iter().map(|run| &*run["status"]).collect::<Vec<_>>(), ["ok", "ok", "unmet", "unmet"]);
    assert_ne!(runs[0]["apps.x.n"], runs[1]["apps.x.n"]);

    let mut command = folder.command(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/with-slurm"), &[AIRHOP]);
    command.args(["sweep", "net.yaml", "--apps", "--out", "slurm", "--slurm=2"]);
    assert_fails(folder.spawn(&mut command).wait(), 1, failure);
    assert_eq!(folder.read("slurm/runs.csv"), folder.read("here/runs.csv"));
}
