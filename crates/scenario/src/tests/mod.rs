//! Tests of reading, checking and writing scenarios.

mod flows;
mod nodes;
mod radio;
mod registry;
mod tdma;

use airhop_model::{Duration, NodeId, Purpose, RandomStream, Vector};
use airhop_radio::MacConfig;

use super::*;

fn parse_with(text: &str, overrides: &[&str]) -> Result<Scenario, String> {
    let overrides: Vec<_> = overrides.iter().map(|written| written.parse().unwrap()).collect();
    Scenario::parse(text, Path::new("walk.yaml"), &overrides, &crate::Registry::default())
        .map_err(|error| error.to_string())
}

fn parse(text: &str) -> Scenario {
    parse_with(text, &[]).unwrap_or_else(|error| panic!("{error}"))
}

/// Each text, after `before`, must be refused with the words beside it, and a place in the file.
fn assert_refused(before: &str, cases: &[(&str, &str)]) {
    for (text, cause) in cases {
        let error = parse_with(&format!("{before}{text}"), &[]).err().unwrap_or_else(|| panic!("{text} passed"));
        assert!(error.contains(cause) && error.contains("walk.yaml:"), "{text}\n{error}");
    }
}

fn assert_round_trips(scenario: &Scenario) {
    assert_eq!(format!("{:?}", parse(&scenario.to_yaml())), format!("{scenario:?}"));
}

const NODES: &str = "nodes: {alice: {position: [0, 0]}, bob: {position: [200, 0]}, carol: {position: [400, 0]}}\n";

const EVERYTHING: &str = "
duration: 60s
area: [1.5 km, 800]
radio: {rates: {11Mbps: 100m, 2Mbps: 300m}}
mac: {TDMA: {slot: 1ms, schedule: {table: {alice: [0], bob: [1, 2], relay0: [3], relay1: [4]}}}}
routing: {aodv: {hello: true}}
nodes:
  alice: &still {position: [0, 0]}
  bob: {<<: *still, mobility: {path: [{time: 10s, position: [400, 0]}]}}
  relay: {count: 2, mobility: {waypoint: {speed: [1, 5], pause: {exponential: 10s}}}}
flows:
  call: {from: alice, to: bob, match: {protocol: udp, port: 5004}}
  load: {from: relay0, to: relay1, cbr: {rate: 32kbps, size: 500}, start: 1s, stop: 90s}
apps:
  - {node: bob, run: iperf3 -s -1}
events:
  - {time: 20s, down: relay1}
  - {time: 25s, cut: [alice, relay1]}
  - {time: 30s, move: {node: bob, to: [0, 200], speed: 5}}
";

#[test]
fn only_nodes_are_required() {
    let scenario = parse("nodes: {a: , n: {count: 300}}");
    assert_eq!((scenario.name.as_str(), scenario.routing.name(), scenario.node_count()), ("walk", "aodv", 301));
    assert_eq!((scenario.node_name(NodeId(300)), NodeId(300).address().to_string().as_str()), ("n299", "10.0.1.45"));
}

#[test]
fn the_resolved_file_gives_the_same_scenario() {
    let first = parse(EVERYTHING);
    assert_eq!(first.warnings, [""; 0]);
    assert_eq!(first.flows[1].stop, Duration::from_secs(60).into());
    assert_eq!(first.network.nodes[1].position, Vector::ZERO);
    assert_round_trips(&first);
}

#[test]
fn another_node_leaves_the_others_where_they_were() {
    let few = parse("nodes: {n: {count: 3}}");
    let more = parse("nodes: {first: , n: {count: 9}}");
    assert_eq!(few.network.nodes[2].position, more.network.nodes[3].position);
}

#[test]
fn names_that_look_like_other_things_stay_names() {
    let scenario =
        parse("nodes: {no: , 1: , 007: }\nflows: {f: {from: no, to: 1, match: {}}, g: {from: 1, to: 007, match: {}}}");
    assert_eq!(parse(&scenario.to_yaml()).flows[1].to, NodeId(2));
}

#[test]
fn an_unknown_node_is_shown_on_its_line_with_the_nearest_name() {
    let error =
        parse_with(&format!("{NODES}flows:\n  é:\n    from: alice\n    to: bop\n    match: {{}}\n"), &[]).unwrap_err();
    let expected = "error: no node is named \"bop\"\n --> walk.yaml:5:9\n  |\n5 |     to: bop\n  |         ^^^ did you mean \"bob\"?";
    assert_eq!(error, expected);
}

#[test]
fn each_error_names_its_line_and_cause() {
    let cases = [
        ("seed: 1\nseed: 2", "walk.yaml:3:1", "the key \"seed\" is given twice"),
        ("mac: tmda", "walk.yaml:2:6", "did you mean \"tdma\"?"),
        ("mac: {tdma: {slotz: 4}}", "walk.yaml:2:14", "unknown key \"slotz\""),
        ("mac: {tdma: {slots: 0}}", "walk.yaml:2:21", "a whole number from 1 to 65535"),
        ("mac: {tdma: {slot: 10us}}", "walk.yaml:2:20", "the slot must be 10.728us or more"),
        ("mac: {tdma: , ideal: }", "walk.yaml:2:6", "expected one choice"),
        ("mac: {tdma: {slots: 2, schedule: {table: {bob: [2]}}}}", "walk.yaml:2:49", "no slot 2"),
        ("routing: {static: {hello: true}}", "walk.yaml:2:20", "unknown key \"hello\""),
        ("radio: {range: -5}", "walk.yaml:2:16", "a distance must be from 0"),
        ("radio: {range: .nan}", "walk.yaml:2:16", "NaN is out of range"),
        ("radio: {rates: {2Mbps: 9m, 2000k: 9m}}", "walk.yaml:2:28", "2Mbps is given twice"),
        ("radio: {rates: {2Mbps: 9m, 1Mbps: 8m}}", "walk.yaml:2:35", "at least as far"),
        ("duration: 5 parsecs", "walk.yaml:2:11", "unknown unit"),
        ("area: [1, 2, 3]", "walk.yaml:2:7", "expected a list of 2"),
        ("links: [{between: [bob, bob]}]", "walk.yaml:2:25", "two different nodes"),
        ("links: [{between: [bob, alice], loss: 5}]", "walk.yaml:2:39", "from 0% to 100%"),
        ("flows: {f: {from: bob, match: {}}}", "walk.yaml:2:12", "the key \"to\" is missing"),
        ("flows: {f: {from: bob, to: alice}}", "walk.yaml:2:9", "just one of"),
        ("flows: {f: {from: bob, to: alice, cbr: {rate: 1k, size: 1473}}}", "walk.yaml:2:57", "from 1 to 1472"),
        ("flows: {f: {from: bob, to: alice, cbr: {rate: 900G}}}", "walk.yaml:2:47", "a million packets"),
        ("apps: [{name: ../x, node: bob, run: ls}]", "walk.yaml:2:15", "cannot hold"),
        ("events: [{time: 1s, up: bob, down: bob}]", "walk.yaml:2:10", "just one of"),
        ("events: [{time: 1s", "walk.yaml:", "not valid YAML"),
    ];
    for (text, place, cause) in cases {
        let error = parse_with(&format!("{NODES}{text}"), &[]).unwrap_err();
        assert!(error.contains(place) && error.contains(cause), "{text}\n{error}");
    }
    for (text, cause) in [
        ("", "no nodes"),
        ("nodes: {n: {count: 1e12}}", "at most 65534"),
        ("nodes: {n: {count: 2}, n1: }", "two nodes"),
    ] {
        assert!(parse_with(text, &[]).unwrap_err().contains(cause), "{text}");
    }
}

#[test]
fn all_semantic_errors_come_in_one_pass() {
    let text = format!("{NODES}flows: {{f: {{from: x, to: y, match: {{}}}}}}\napps: [{{node: z, run: ls}}]");
    assert_eq!(parse_with(&text, &[]).unwrap_err().matches("no node is named").count(), 3);
}

#[test]
fn overrides_reach_into_choices_and_lists_and_are_named_when_at_fault() {
    let text = format!("{NODES}mac: tdma\nevents: [{{time: 1s, down: bob}}]");
    let scenario = parse_with(&text, &["mac.tdma.slots=40", "events.0.time=2s", "nodes.bob.position=[1, 2]"]).unwrap();
    assert!(matches!(&scenario.first_channel().mac, MacConfig::Tdma(config) if config.frame.slots == 40));
    assert_eq!(scenario.events[0].time, Duration::from_secs(2).into());
    assert_eq!(scenario.network.nodes[1].position, Vector::flat(1.0, 2.0));
    for bad in ["mac.tdma.slots=many", "radoi.range=5", "events.7.time=1"] {
        assert!(parse_with(&text, &[bad]).unwrap_err().contains(&format!("the command line: {bad}")), "{bad}");
    }
    assert!(parse_with(&text, &["nodes.bop.position=[1, 2]"]).unwrap().warnings[0].contains("adds a node"));
}

#[test]
fn two_senders_in_one_slot_get_a_warning_unless_they_are_far_apart() {
    let table = "mac: {tdma: {schedule: {table: {alice: [0], bob: [1], carol: [0]}}}}";
    let warnings = parse(&format!("{NODES}{table}")).warnings;
    assert!(
        warnings[0].contains("alice and carol both send in slot 0, and their frames collide at bob"),
        "{warnings:?}"
    );
    assert_eq!(parse(&format!("{}{table}", NODES.replace("400", "500"))).warnings, [""; 0]);
}

#[test]
fn damaged_files_never_panic() {
    let mut random = RandomStream::new(1, Purpose::Traffic, "damage");
    let pieces = ["", "0", "-1", "1e99", "[", "}", ": ", "\n", "é", "*still", "!", "\t", "'", "~"];
    let mut accepted = 0;
    for _ in 0..1500 {
        let mut text = EVERYTHING.to_owned();
        let start = random.below(text.len() as u64 - 4) as usize;
        text.replace_range(start..start + random.below(4) as usize, pieces[random.below(pieces.len() as u64) as usize]);
        match parse_with(&text, &[]) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.contains("walk.yaml"), "{error}"),
        }
    }
    assert!((20..1000).contains(&accepted));
}
