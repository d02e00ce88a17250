//! The dashboards and rules under a real Prometheus.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::*;

/// Calls with and without a reservation, one that is refused, and a flood. Between them the stacks fill every panel.
const BUSY: &str = r#"
duration: 60s
nodes: {a: {position: [0, 0]}, "<b>": {position: [200, 0]}, c: {position: [400, 0]}, far: {position: [900, 0]}}
flows:
  call: {from: a, to: c, voice: g711, qos: {QOS}}
  hopeless: {from: a, to: far, voice: g729, qos: {refused: block}}
  flood: {from: c, to: a, cbr: {rate: 6Mbps, size: 1400}}
"#;

fn networks() -> [(&'static str, Folder); 4] {
    let stacks = [
        ("tdma", "qos-aodv", ""),
        ("distributed", "qos-aodv", ""),
        ("dcf", "qolsr", ""),
        ("ideal", "tbp", "delay: 1s"),
    ];
    stacks.map(|(name, routing, qos)| {
        let mac = if name == "distributed" { "{tdma: {schedule: distributed}}" } else { name };
        (name, Folder::with(&format!("mac: {mac}\nrouting: {routing}{}", BUSY.replace("QOS", qos))))
    })
}

/// What just one of the networks has.
fn is_for(mac: &str, query: &str) -> bool {
    let is_of_schedule = query.contains("airhop_schedule_");
    if is_of_schedule || mac == "distributed" {
        return is_of_schedule && mac == "distributed";
    }
    let own =
        [("_slots", "tdma"), ("load_", "dcf"), ("delay_bound", "ideal"), ("on_time", "ideal"), ("held_ratio", "ideal")];
    own.iter().all(|(word, owner)| !query.contains(word) || mac == *owner)
}

struct Prometheus {
    _process: Process,
    address: String,
    folder: Folder,
}

impl Prometheus {
    /// With the configuration that `airhop dashboards` writes, and whatever is in the folder `data`.
    fn start(folder: Folder, targets: &[String]) -> Self {
        succeeded(folder.airhop(&["dashboards", "."]));
        let config = folder.read("prometheus/prometheus.yml").replace("[\"127.0.0.1:9900\"]", &format!("{targets:?}"));
        fs::write(folder.path("prometheus/prometheus.yml"), config).unwrap();
        let flags = ["--config.file=prometheus/prometheus.yml", "--web.listen-address=127.0.0.1:0"];
        let mut process = folder.spawn(folder.command("prometheus", &flags).arg("--storage.tsdb.path=data"));
        process.wait_to_say("Server is ready");
        let log = process.errors();
        let address = log.split_once("\"Listening on\" ").unwrap().1.split_once("address=").unwrap().1;
        Self { address: address.split_whitespace().next().unwrap().to_owned(), _process: process, folder }
    }

    fn values(&self, query: &str) -> Vec<f64> {
        let headers = format!("Host: {}\r\nContent-Type: application/x-www-form-urlencoded", self.address);
        let escaped: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let (status, body) = http(&self.address, "POST /api/v1/query", &headers, &format!("query={escaped}"));
        assert_eq!(status, 200, "{query}: {body}");
        let found = json(&body)["data"]["result"].take();
        found.as_array().unwrap().iter().map(|it| it["value"][1].as_str().unwrap().parse().unwrap()).collect()
    }

    /// Those of every panel and variable, as Grafana fills them in.
    fn queries(&self, run: &str) -> BTreeSet<String> {
        let mut all = BTreeSet::new();
        for file in fs::read_dir(self.folder.path("grafana/dashboards")).unwrap() {
            let board = json(&fs::read_to_string(file.unwrap().path()).unwrap());
            let list = |value: &Value| value.as_array().unwrap().clone();
            let targets = list(&board["panels"]).into_iter().flat_map(|panel| list(&panel["targets"]));
            all.extend(targets.map(|target| target["expr"].as_str().unwrap().to_owned()));
            for variable in list(&board["templating"]["list"]).iter().filter(|it| it["type"] == "query") {
                let inner = variable["query"].as_str().unwrap().strip_prefix("label_values(").unwrap();
                let (series, label) = inner.trim_end_matches(')').rsplit_once(", ").unwrap();
                all.insert(format!("label_replace({series}, \"v\", \"y\", \"{label}\", \".+\") and on (v) label_replace(vector(1), \"v\", \"y\", \"\", \"\")"));
            }
        }
        assert!(all.len() > 40);
        let filled = |query: String| query.replace("$run", run).replace("$flow", ".+").replace("$node", ".+");
        all.into_iter().map(|query| filled(query).replace("$__rate_interval", "15s")).collect()
    }

    fn has_numbers(&self, query: &str) -> bool {
        self.values(query).iter().any(|value| value.is_finite())
    }
}

#[test]
fn promtool_passes_the_configuration_and_the_tests_of_the_rules() {
    if lacks_tools() {
        return;
    }
    let folder = Folder::with("");
    succeeded(folder.airhop(&["dashboards", "out"]));
    let rule_tests = concat!(env!("CARGO_MANIFEST_DIR"), "/dashboards/prometheus/rules.test.yml");
    for words in [["check", "config", "out/prometheus/prometheus.yml"], ["test", "rules", rule_tests]] {
        succeeded(folder.command("promtool", &words).output().unwrap());
    }
    fs::write(folder.path("out/compose.yaml"), "mine").unwrap();
    assert_fails(folder.airhop(&["dashboards", "out"]), 2, "--force");
    assert_eq!(folder.read("out/compose.yaml"), "mine");
}

#[test]
fn every_query_has_data_from_real_networks() {
    if lacks_testbed() {
        return;
    }
    let networks = networks();
    let runs: Vec<_> = networks.iter().map(|(_, folder)| folder.run(&["--duration", "10min"])).collect();
    let targets: Vec<_> = runs.iter().map(Process::address).collect();
    let prometheus = Prometheus::start(Folder::with(""), &targets);
    // Only real packets can be late.
    let _pings: Vec<_> = networks
        .iter()
        .map(|(_, it)| it.spawn(&mut it.command(AIRHOP, &["exec", "a", "--", "ping", "-i0.2", "c"])))
        .collect();
    for ((mac, _), target) in networks.iter().zip(&targets) {
        for query in prometheus.queries(target).iter().filter(|query| is_for(mac, query)) {
            wait_for(&format!("{query} under {mac}"), || prometheus.has_numbers(query).then_some(()));
        }
    }
}

#[test]
fn a_back_filled_simulation_answers_the_same_queries_with_the_summarys_totals() {
    if lacks_tools() {
        return;
    }
    let (store, networks) = (Folder::with(""), networks());
    let summaries = networks.each_ref().map(|(mac, folder)| {
        let name = format!("name={mac}");
        let summary = folder.airhop(&["sim", "net.yaml", "--json", "--out", "out", "--openmetrics", "--set", &name]);
        let mut promtool = store.command("promtool", &["tsdb", "create-blocks-from", "openmetrics"]);
        succeeded(promtool.arg(folder.path("out/metrics.om")).arg("data").output().unwrap());
        json(&succeeded(summary))
    });
    let prometheus = Prometheus::start(store, &[]);
    for ((mac, folder), summary) in networks.iter().zip(summaries) {
        let run = format!("{mac}, seed 1");
        let end = folder.read("out/metrics.om").lines().nth_back(1).unwrap().rsplit(' ').next().unwrap().to_owned();
        for query in prometheus.queries(&run).iter().filter(|query| is_for(mac, query)) {
            let values = prometheus.values(&format!("last_over_time(({query})[30s:1s] @ {end})"));
            // No packet of a simulation is real, so its lateness is no number.
            assert!(values.iter().any(|it| it.is_finite() != query.contains("lateness")), "{query} under {mac}");
        }
        let total = |name: &str, more: &str| {
            prometheus.values(&format!("sum(airhop_{name}{{instance=\"{run}\"{more}}} @ {end})"))
        };
        let totals = &summary["totals"];
        for field in ["sent", "delivered"] {
            assert_eq!(total(&format!("{field}_packets_total"), ""), [number(&totals[field])]);
            let flow = &summary["flows"]["flood"];
            assert_eq!(total(&format!("flow_{field}_packets_total"), ", flow=\"flood\""), [number(&flow[field])]);
        }
        for (reason, count) in totals["dropped"].as_object().unwrap() {
            assert_eq!(total("dropped_packets_total", &format!(", reason=\"{reason}\"")), [number(count)]);
        }
        let dropped = totals["dropped"].as_object().unwrap().values().map(number).sum::<f64>();
        assert_eq!(total("node_dropped_packets_total", ""), [dropped]);
        assert_eq!(total("control_bytes_total", ""), [number(&totals["control_bytes"])]);
    }
}
