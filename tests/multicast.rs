//! Multicast over several hops, with real programs, and links that change in a run.

use crate::support::*;

const RECEIVERS: &str = "
multicast: smf
nodes: {n: {count: 4, placement: line}}
flows: {real: {from: n0, to: 239.1.1.1, members: [n1, n3], match: {port: 5000}}}
apps:
  - name: v4
    node: n3
    run: timeout 4 socat -u UDP4-RECV:5000,ip-add-membership=239.1.1.1:air0 - | wc -c
    figures: {bytes: {regex: '(\\d+)'}}
    wait: true
  - name: v6
    node: n3
    run: timeout 4 socat -u UDP6-RECV:5001,ipv6-join-group=[ff05::99]:air0 - | wc -c
    figures: {bytes: {regex: '(\\d+)'}}
    wait: true
  - name: send
    node: n0
    start: 1s
    run: |
      for i in 1 2 3 4 5; do
        head -c 2000 /dev/zero | socat -u - UDP4-DATAGRAM:239.1.1.1:5000,ip-multicast-ttl=9
        head -c 2000 /dev/zero | socat -u - UDP6-DATAGRAM:[ff05::99]:5001,setsockopt-int=41:18:9
      done
expect: [apps.*.bytes == 10000, flows.real_n3.delivered == 10, flows.real_n3.hops == 3, flows.real_n1.hops == 1]
";

#[test]
fn fragmented_ipv4_and_ipv6_reach_a_member_three_hops_away_once_and_a_replay_agrees() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(RECEIVERS);
    for routing in ["routing=olsr", "routing=external"] {
        succeeded(
            folder.airhop(&["sim", "net.yaml", "--apps", "--set", routing, "--out", "out", "--force", "--record"]),
        );
        succeeded(folder.airhop(&["replay", "out"]));
    }
}

#[test]
fn two_dds_nodes_find_each_other_over_four_hops() {
    if lacks_guest() {
        return;
    }
    let config = r#"<General><Interfaces><NetworkInterface name="air0" multicast="true"/></Interfaces></General>"#;
    let folder = Folder::with(
        "nodes: {n: {count: 5, placement: line}}\napps:\n  - {node: n0, run: ddsperf -T OU pub 10Hz}\n  \
         - {node: n4, run: ddsperf -T OU -D 5 -Q minmatch:1 -Q samples:20 sub, wait: true}",
    );
    let finds = |multicast: &str| {
        let mut command = folder.command(AIRHOP, &["sim", "net.yaml", "--apps", "--set", multicast]);
        command.env("CYCLONEDDS_URI", config).output().unwrap()
    };
    succeeded(finds("multicast=smf"));
    assert_fails(finds("multicast=neighbours"), 1, "ended with status 1");
}

#[test]
fn tshark_decodes_the_hellos_and_the_relayed_packets() {
    if lacks_tools() {
        return;
    }
    let flow = "flows: {f: {from: a, to: 239.1.1.1, members: c, cbr: {rate: 4096}, start: 8s}}";
    let folder = Folder::with(&format!("{CHAIN}duration: 10s\nmulticast: {{smf: {{relays: e-cds}}}}\n{flow}"));
    succeeded(folder.airhop(&["sim", "net.yaml", "--out", "out", "--pcap"]));
    let fields = |filter: &str, names: &[&str]| {
        let flags: Vec<_> =
            ["-Y", filter, "-T", "fields"].into_iter().chain(names.iter().flat_map(|name| ["-e", name])).collect();
        folder.tshark("out/pcap/c.pcapng", &flags)
    };
    assert_eq!(fields("_ws.malformed || _ws.expert.severity >= warning", &["frame.number"]), "");
    let hellos = fields(
        "packetbb && ip.src == 10.0.0.2",
        &["packetbb.msg.type", "packetbb.msg.addr.value4", "packetbb.tlv.validitytime"],
    );
    assert_eq!(hellos.lines().last(), Some("0\t10.0.0.1,10.0.0.3\t0x64"), "{hellos}");
    assert_eq!(fields("ip.dst == 239.1.1.1", &["ip.ttl", "ip.hdr_len"]), "63\t24\n63\t24\n");
}

#[test]
fn what_cannot_work_is_refused_or_warned_of() {
    let check = |rest: &str| Folder::with(&format!("{CHAIN}{rest}")).airhop(&["check", "net.yaml"]);
    let flow = |keys: &str| format!("flows: {{f: {{from: a, {keys}}}}}");
    let links = "links: [{between: [a, b], rate: 2Mbps}]";
    for (rest, status, words) in [
        (flow("to: 239.1.1.1, voice: g711"), 2, "needs \"members\""),
        (flow("to: b, members: [c], voice: g711"), 2, "only a flow to an IPv4 multicast address"),
        (flow("to: 239.1.1.1, members: [c], tcp: {}"), 2, "TCP cannot"),
        (flow("to: 239.1.1.1, members: [c], voice: g711, qos: {}"), 2, "no protocol reserves"),
        (flow("to: 239.1.1.1, members: [b, c], voice: g711"), 0, "add `multicast: smf`"),
        ("multicast: {smf: {jitter: 10}}".to_owned(), 2, "1s or less"),
        ("links: [{between: [a, b]}, {from: b, to: a}]".to_owned(), 2, "given twice"),
        ("mac: dcf\nlinks: [{from: a, to: b, rate: 1Mbps}, {from: b, to: a}]".to_owned(), 2, "same rate in both"),
        (
            format!("mac: dcf\n{links}\nevents: [{{time: 1s, link: {{from: a, to: b, rate: 2Mbps}}}}]"),
            2,
            "same rate in both",
        ),
        ("links: [{from: a}]".to_owned(), 2, "either \"between\""),
        ("links: [{between: [a, b], jitter: 1ms}]".to_owned(), 0, "mean delay will be longer"),
        ("events: [{time: 1s, link: {between: [a, b], rate: 1Mbps}}]".to_owned(), 2, "the radio decides"),
        ("events: [{time: 1s, link: {between: [a, b]}}]".to_owned(), 2, "say what is to change"),
        (format!("{links}\nevents: [{{time: 1s, link: {{between: [a, c], loss: 1%}}}}]"), 2, "no such link"),
        (
            format!("{links}\nevents: [{{time: 1s, link: {{between: [a, b], rate: 1Mbps}}}}]"),
            2,
            "some link starts with",
        ),
    ] {
        assert_fails(check(&rest), status, words);
    }
}

#[test]
fn link_set_changes_what_ping_sees_and_is_recorded() {
    if lacks_guest() {
        return;
    }
    let app = "airhop ctl link a b set rate=84kbps delay=20ms one-way && ping -c 1 b";
    let folder = Folder::with(&format!(
        "{CHAIN}mac: ideal\nrouting: static\nlinks: [{{between: [a, b], rate: 1Gbps}}]\n\
         apps: [{{name: ping, node: a, run: '{app}', wait: true, figures: {{ms: {{regex: 'time=([\\d.]+)'}}}}}}]"
    ));
    let summary = json(&succeeded(folder.airhop(&["sim", "net.yaml", "--apps", "--json", "--out", "out", "--record"])));
    // A request of 84 bytes takes 8 ms at that rate.
    assert!((number(&summary["apps"]["ping"]["ms"]) - 28.0).abs() < 0.15, "{summary}");
    assert_eq!(json(&succeeded(folder.airhop(&["replay", "out", "--json"])))["totals"], summary["totals"]);
    assert!(folder.read("out/timeline.json").contains("the link from a to b gets rate 84kbps, delay 20ms"));
}
