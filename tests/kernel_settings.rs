//! What a node's kernel takes from the scenario, and not from the host.

use crate::support::*;

const READER: &str = "
sysctl: {net.ipv4.ip_default_ttl: 9, net.ipv4.conf.air0.arp_ignore: 2}
nodes:
  a: {position: [0, 0]}
  b: {position: [100, 0], sysctl: {net.ipv4.ip_default_ttl: 7, net.ipv4.tcp_congestion_control: reno}}
apps:
  - {name: a, node: a, run: 'cd /proc/sys/net/ipv4; cat ip_default_ttl conf/air0/arp_ignore; ping -c 1 b', wait: true}
";

#[test]
fn a_node_has_the_scenarios_settings_and_its_own_over_them() {
    if lacks_testbed() || lacks_guest() {
        return;
    }
    let folder = Folder::with(READER);
    for command in [&["run", "--listen", "127.0.0.1:0"][..], &["sim", "--apps"]] {
        let airhop = |flags: &[&str]| {
            folder.airhop(&[command, &["net.yaml", "--json", "--out", "out", "--force"], flags].concat())
        };
        let output = airhop(&["--set", "sysctl.net.ipv4.ip_default_ttl=8"]);
        let has_warned = text(&output.stderr).contains("and not cubic");
        let summary = json(&succeeded(output));
        let printed = folder.read("out/apps/a.out");
        assert!(printed.starts_with("8\n2\n") && printed.contains(" ttl=7 "), "{printed}");
        assert_ne!(summary["host"]["tcp_congestion"] == "cubic reno", has_warned, "{summary}");

        assert_fails(airhop(&["--set", "sysctl.net.ipv4.ip_default_ttl=0"]), 2, "refuses that value");
        assert_fails(airhop(&["--set", "sysctl.net.ipv4.ttl=5"]), 2, "no such setting");
        assert_fails(airhop(&["--set", "sysctl.net.ipv4.tcp_congestion_control=none"]), 3, "this kernel lacks it");
    }
}

#[test]
fn a_setting_that_is_not_a_nodes_own_is_refused() {
    for name in ["kernel.panic", "net/../kernel/panic", "net..x", "net."] {
        let change = format!("sysctl={{'{name}': 1}}");
        assert_fails(
            Folder::with(READER).airhop(&["check", "net.yaml", "--set", &change]),
            2,
            "no setting of a node's",
        );
    }
}

#[test]
fn no_question_for_a_name_goes_onto_the_radio() {
    if lacks_root() {
        return;
    }
    let folder = Folder::with(&format!("{CHAIN}apps: [{{node: a, run: '! getent hosts nobody.invalid', wait: true}}]"));
    // The host's name server has the address of a node.
    let script = format!(
        "echo nameserver 10.0.0.2 > resolv.conf && mount --bind resolv.conf /etc/resolv.conf && \
         exec '{AIRHOP}' run net.yaml --json --listen 127.0.0.1:0"
    );
    let summary = json(&succeeded(folder.command("unshare", &["--mount", "sh", "-c", &script]).output().unwrap()));
    assert_eq!(summary["totals"]["sent"], 0);
}

#[test]
fn a_read_only_proc_sys_and_a_small_arp_table_are_warned_of() {
    if lacks_root() {
        return;
    }
    let folder = Folder::with("{duration: 1ms, nodes: {n: {count: 6}}}");
    let small_table = "echo 20 > limit && mount --bind limit /proc/sys/net/ipv4/neigh/default/gc_thresh3";
    for (mount, routing, warning) in [
        ("mount --bind -o ro /proc/sys /proc/sys", "aodv", "/proc/sys is read-only"),
        (small_table, "external", "they need 30 ARP entries, and this host allows 20"),
    ] {
        let script = format!("{mount} && exec '{AIRHOP}' run net.yaml --listen 127.0.0.1:0 --set routing={routing}");
        assert_fails(folder.command("unshare", &["--mount", "sh", "-c", &script]).output().unwrap(), 0, warning);
    }
}
