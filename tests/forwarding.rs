//! What a flow counts when kernels mark, fragment or translate its packets. The receiving app is the witness.

use serde_json::Value;

use crate::support::*;

/// n0 sends 20 datagrams to n2 through n1's kernel, after `relay` has run there. Returns the summary and the warnings.
fn send_through(relay: &str, flags: &[&str]) -> (Value, String) {
    let folder = Folder::with(&format!(
        "
duration: 10s
mac: ideal
routing: external
nodes: {{n: {{count: 3, placement: line}}}}
flows: {{f: {{from: n0, to: n2, match: {{protocol: udp}}}}}}
apps:
  - {{node: n0, run: 'for i in $(seq 20); do head -c $SIZE /dev/zero | socat -b 9000 -u - UDP:n2:6000,mtudiscover=0; done', start: 1s}}
  - {{node: n0, run: ip route add 10.0.0.3 via 10.0.0.2}}
  - {{node: n1, run: \"{relay}\", wait: true}}
  - {{name: sink, node: n2, run: 'timeout 8 socat -b 9000 -u UDP-RECV:6000 - | wc -c', figures: {{bytes: {{regex: '(\\d+)'}}}}}}"
    ));
    let mut command = folder.command(AIRHOP, &[&["sim", "net.yaml", "--apps", "--json"], flags].concat());
    let output = command.env("SIZE", if flags.contains(&LOSSY) { "4000" } else { "1400" }).output().unwrap();
    let warnings = text(&output.stderr);
    (json(&succeeded(output)), warnings)
}

const LOSSY: &str = "--set=links=[{between: [n0, n1]}, {between: [n1, n2], loss: 20%}]";

fn rule(hook: &str, action: &str) -> String {
    format!("nft 'add table ip t; add chain ip t c {{ type {hook} priority 0; }}; add rule ip t c {action}'")
}

#[test]
fn a_packet_that_a_relay_marks_is_still_followed() {
    if lacks_guest() {
        return;
    }
    let (summary, warnings) = send_through(&rule("filter hook forward", "ip dscp set ef ip ecn set ce"), &[]);
    assert_eq!(summary["apps"]["sink"]["bytes"], 28_000.0);
    assert!(summary["flows"]["f"]["delivered"] == 20 && !warnings.contains("warning"), "{summary}{warnings}");
}

#[test]
fn packets_that_cannot_be_followed_are_warned_of() {
    if lacks_guest() {
        return;
    }
    let slow = "tc qdisc add dev air0 root tbf rate 20kbit burst 1600 limit 100000";
    for relay in [&rule("nat hook postrouting", "masquerade"), "ip link set air0 mtu 1280", slow] {
        let (_, warnings) = send_through(relay, &["--duration", "20s"]);
        assert!(warnings.contains("that airhop did not recognise"), "{relay}: {warnings}");
    }
}

#[test]
fn a_ttl_that_runs_out_in_a_relay_is_not_taken_for_a_missing_route() {
    if lacks_guest() {
        return;
    }
    let (summary, _) = send_through("true", &["--set", "sysctl.net.ipv4.ip_default_ttl=1"]);
    assert_eq!(summary["flows"]["f"]["dropped"]["ttl_expired"], 20);
}

#[test]
fn goodput_has_only_the_datagrams_of_which_all_fragments_arrived() {
    if lacks_guest() {
        return;
    }
    let (summary, _) = send_through("true", &[LOSSY, "--set", "flows.f.start=1s", "--set", "flows.f.stop=9s"]);
    let read = number(&summary["apps"]["sink"]["bytes"]);
    assert!(read > 0.0 && read < 80_000.0, "{summary}");
    assert_eq!(number(&summary["flows"]["f"]["goodput_bps"]), read, "in 8 s, a byte is a bit per second");
}
