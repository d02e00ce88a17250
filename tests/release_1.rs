//! What users stored with release 1 opens in this one. The files are in `tests/release-1`.
//!
//! The tests in `same_figures` ask for more: that today's models still give the figures that were stored.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::*;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release-1");
const RECORDINGS: [&str; 3] = ["recordings/best-effort", "recordings/tdr-dcf", "recordings/qos-aodv-tdma"];
const SWEEP: [&str; 4] = ["sweep", "sources/study.yaml", "--out", "sweep"];

/// The files in and below a stored folder, relative to `tests/release-1`.
fn stored_files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(Path::new(STORED).join(&folder)).unwrap() {
        let entry = entry.unwrap();
        let path = folder.as_ref().join(entry.file_name());
        if entry.path().is_dir() {
            files.extend(stored_files(path));
        } else {
            files.push(path);
        }
    }
    files.sort();
    files
}

fn stored_scenarios(folder: &str) -> Vec<String> {
    let files = stored_files(folder).into_iter().map(|path| path.display().to_string());
    files.filter(|path| path.ends_with(".yaml")).collect()
}

fn read_stored(path: &str) -> String {
    fs::read_to_string(Path::new(STORED).join(path)).unwrap()
}

/// A scratch folder with copies of some stored folders, since commands write into what they open.
fn copy_of(stored_folders: &[&str]) -> Folder {
    let folder = Folder::with("");
    for file in stored_folders.iter().flat_map(stored_files) {
        let copy = folder.path(".").join(&file);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(Path::new(STORED).join(file), copy).unwrap();
    }
    folder
}

/// Asserts that each stored value is there today. An object may have gained fields.
#[track_caller]
fn assert_keeps(today: &Value, stored: &Value, path: &str) {
    match (today, stored) {
        (Value::Object(today), Value::Object(stored)) => {
            for (key, value) in stored {
                let Some(found) = today.get(key) else { panic!("{path}.{key} is gone") };
                assert_keeps(found, value, &format!("{path}.{key}"));
            }
        }
        (Value::Array(today), Value::Array(stored)) if today.len() == stored.len() => {
            for (index, (found, value)) in today.iter().zip(stored).enumerate() {
                assert_keeps(found, value, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(today, stored, "{path}"),
    }
}

/// Asserts that a CSV file has each cell of the stored one. It may have gained columns.
#[track_caller]
fn assert_keeps_table(today: &str, stored_path: &str) {
    let stored = rows(&read_stored(stored_path));
    assert!(!stored.is_empty());
    assert_keeps(&serde_json::json!(rows(today)), &serde_json::json!(stored), stored_path);
}

/// Makes a result folder's report, and gives the data that its page loads.
fn report_data(folder: &Folder, result: &str) -> Value {
    succeeded(folder.airhop(&["report", result]));
    let page = folder.read(&format!("{result}/report.html"));
    let (_, rest) = page.split_once(r#"<script id="data" type="application/json">"#).unwrap();
    json(rest.split_once("</script>").unwrap().0)
}

/// The folders of the stored sweep's runs.
fn sweep_runs() -> Vec<String> {
    let runs = rows(&read_stored("sweep/runs.csv"));
    assert_eq!(runs.len(), 12);
    runs.iter().map(|run| format!("sweep/{}", run["folder"])).collect()
}

#[test]
fn every_scenario_passes_the_check() {
    let folder = copy_of(&["."]);
    let scenarios = stored_scenarios(".");
    assert_eq!(scenarios.len(), 91);
    for scenario in scenarios {
        succeeded(folder.airhop(&["check", &scenario]));
    }
}

#[test]
fn every_setting_that_a_scenario_sweeps_is_accepted() {
    let folder = copy_of(&["scenarios"]);
    let mut scenarios = stored_scenarios("scenarios");
    scenarios.retain(|scenario| read_stored(scenario).contains("\nsweep:"));
    assert_eq!(scenarios.len(), 10);
    for scenario in scenarios {
        // Every run is checked, and this shard has none to do.
        succeeded(folder.airhop(&["sweep", &scenario, "--seeds", "1", "--shard", "1000/1000"]));
    }
}

/// A resolved scenario has release 1's defaults written out, so this also shows that a default which has changed
/// makes no difference to these scenarios.
#[test]
fn a_scenario_and_its_resolved_copy_give_the_same_summary() {
    let folder = copy_of(&["scenarios", "resolved"]);
    for resolved in stored_scenarios("resolved") {
        let original = resolved.replace("resolved/", "scenarios/").replace("/scenario.yaml", ".yaml");
        let summary = |scenario: &str| succeeded(folder.airhop(&["sim", scenario, "--json"]));
        assert_eq!(summary(&original), summary(&resolved), "{original}");
    }
}

#[test]
fn a_report_has_the_whole_timeline_and_summary() {
    let folder = copy_of(&["result", "recordings"]);
    for result in RECORDINGS.into_iter().chain(["result"]) {
        let data = report_data(&folder, result);
        for part in ["timeline", "summary"] {
            let file = format!("{result}/{part}.json");
            assert_keeps(&data[part], &json(&read_stored(&file)), &file);
        }
    }
}

#[test]
fn a_finished_sweep_is_gathered_without_running_anything_again() {
    let folder = copy_of(&["sources", "sweep"]);
    for table in ["runs.csv", "summary.csv", "report.html"] {
        fs::remove_file(folder.path("sweep").join(table)).unwrap();
    }
    let output = folder.airhop(&SWEEP);
    assert!(text(&output.stderr).contains("; 0 to do"), "{}", text(&output.stderr));
    succeeded(output);
    for table in ["sweep/runs.csv", "sweep/summary.csv"] {
        assert_keeps_table(&folder.read(table), table);
    }
    assert!(folder.read("sweep/report.html").contains("dynamic-range"));
}

#[test]
fn an_unfinished_sweep_is_resumed_and_extended() {
    let folder = copy_of(&["sources", "sweep"]);
    let runs = sweep_runs();
    let (missing, kept) = runs.split_last().unwrap();
    fs::remove_dir_all(folder.path(missing)).unwrap();
    for (seeds, progress, total) in [("1..2", "; 1 to do", 12), ("1..3", "; 6 to do", 18)] {
        let output = folder.airhop(&[&SWEEP[..], &["--seeds", seeds]].concat());
        assert!(text(&output.stderr).contains(progress), "{}", text(&output.stderr));
        succeeded(output);
        assert_eq!(rows(&folder.read("sweep/runs.csv")).len(), total);
    }
    for file in kept.iter().map(|run| format!("{run}/summary.json")) {
        assert_eq!(folder.read(&file), read_stored(&file));
    }
}

#[test]
fn a_sweep_says_that_release_1_did_its_runs_and_does_not_take_them_for_those_of_another_scenario() {
    let folder = copy_of(&["sources", "sweep"]);
    for _ in 0..2 {
        let output = folder.airhop(&SWEEP);
        assert!(text(&output.stderr).contains("release 1 did 12 of these runs"), "{}", text(&output.stderr));
        succeeded(output);
    }
    let study = folder.read("sources/study.yaml");
    for changed in ["{aodv: {active_route_timeout: 10s}}", "{aodv: {min_rx_power: -90dBm}}"] {
        let study = study.replace("{routing: aodv,", &format!("{{routing: {changed},"));
        fs::write(folder.path("sources/study.yaml"), study).unwrap();
        assert_fails(folder.airhop(&SWEEP), 2, "have changed since");
    }
}

#[test]
fn a_recording_is_read_to_its_end() {
    let folder = copy_of(&["recordings"]);
    for recording in RECORDINGS {
        let output = folder.airhop(&["replay", recording, "--json"]);
        // Status 1 says that the models have changed, which is for `same_figures` to find.
        let errors = text(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 1)) && !errors.contains("breaks off"), "{recording}: {errors}");

        let today = json(&text(&output.stdout));
        let stored = json(&read_stored(&format!("{recording}/summary.json")));
        assert_eq!(today["duration_s"], stored["duration_s"], "{recording}");
        assert_ne!(today["interrupted"], true, "{recording}");
        for (name, flow) in stored["flows"].as_object().unwrap() {
            assert_eq!(today["flows"][name]["sent"], flow["sent"], "{recording}: {name}");
        }
        // In one of them, a live command has moved a node.
        for (name, node) in stored["nodes"].as_object().unwrap() {
            assert_eq!(today["nodes"][name]["position"], node["position"], "{recording}: {name}");
        }
    }
}

mod same_figures {
    use super::*;

    /// Removes the fields with these names, at any depth.
    fn remove_fields(value: &mut Value, is_removed: &dyn Fn(&str) -> bool) {
        match value {
            Value::Object(fields) => {
                fields.retain(|name, _| !is_removed(name));
                fields.values_mut().for_each(|field| remove_fields(field, is_removed));
            }
            Value::Array(items) => items.iter_mut().for_each(|item| remove_fields(item, is_removed)),
            _ => {}
        }
    }

    /// Release 1 gave out TDMA slots by node, in the order of the file. So the packets have other delays, and `replay`
    /// must say that the figures differ. All that does not follow from the delays is as it was.
    #[test]
    fn best_effort_traffic_with_live_commands_replays_with_other_delays() {
        const TIMED: [&str; 8] = ["delay", "jitter", "setup", "mos", "r_factor", "mouth_to_ear", "air_time", "timing"];
        let recording = "recordings/best-effort";
        let folder = copy_of(&[recording]);
        assert_fails(folder.airhop(&["replay", recording, "--out", "again"]), 1, "the replay differs from the run");
        let today = json(&folder.read("again/summary.json"));
        // Release 1 spread the 3 s of ping over the run's 4 s. It sends 56 bytes about ten times a second.
        let goodput = number(&today["flows"]["ping"]["goodput_bps"]);
        assert!((goodput / (56.0 * 8.0 * 10.0) - 1.0).abs() < 0.05, "{goodput}");
        let mut summary = json(&read_stored(&format!("{recording}/summary.json")));
        summary["flows"]["ping"]["goodput_bps"] = goodput.into();
        let series = serde_json::json!(rows(&read_stored(&format!("{recording}/series.csv"))));
        let today_series = serde_json::json!(rows(&folder.read("again/series.csv")));
        for (today, mut stored) in [(today, summary), (today_series, series)] {
            let is_timed = |name: &str| TIMED.iter().any(|word| name.contains(word));
            remove_fields(&mut stored, &|name| is_timed(name) || ["version", "mode"].contains(&name));
            assert_keeps(&today, &stored, recording);
        }
    }

    /// Today's summary and the stored one, of a recording with reserved IPv4 fragments and IPv6 packets. Release 1 did
    /// not charge those for all of their headers, so `replay` must say that the figures differ.
    #[track_caller]
    fn replay_with_longer_headers(recording: &str) -> (Value, Value) {
        let output = copy_of(&[recording]).airhop(&["replay", recording, "--json"]);
        let today = json(&text(&output.stdout));
        assert_fails(output, 1, "the replay differs from the run");
        let stored = json(&read_stored(&format!("{recording}/summary.json")));
        for flow in ["stream", "second"] {
            for field in ["sent", "delivered", "dropped"] {
                assert_eq!(today["flows"][flow][field], stored["flows"][flow][field], "{flow}.{field}");
            }
            // Release 1 spread the same bytes over the whole run. The sender is busy for about 1.5 s.
            let bits = number(&stored["flows"][flow]["goodput_bps"]) * number(&stored["duration_s"]);
            let seconds = bits / number(&today["flows"][flow]["goodput_bps"]);
            assert!((1.1..1.8).contains(&seconds), "{flow}: {seconds}");
        }
        (today, stored)
    }

    /// Under 802.11 a longer packet changes which frames collide later, so only the reserved flows are compared.
    #[test]
    fn reserved_traffic_under_tdr_on_dcf_arrives_as_it_did() {
        replay_with_longer_headers("recordings/tdr-dcf");
    }

    #[test]
    fn reserved_traffic_under_qos_aodv_on_tdma_takes_four_more_bytes_for_each_fragment() {
        let (today, stored) = replay_with_longer_headers("recordings/qos-aodv-tdma");
        for field in ["delivered", "control_packets", "control_bytes"] {
            assert_eq!(today["totals"][field], stored["totals"][field], "{field}");
        }
        // Three reserved IPv4 datagrams make eight fragments, and the last node sends none of them.
        for (node, fragments) in [("a", 8.0), ("relay0", 8.0), ("relay1", 8.0), ("b", 0.0)] {
            let [today, stored] = [&today, &stored].map(|summary| number(&summary["nodes"][node]["air_time_s"]));
            assert!((today - stored - fragments * 4.0 * 8.0 / 11e6).abs() < 1e-8, "{node}: {today} and {stored}");
        }
    }

    #[test]
    fn a_result_folder_repeats_its_run() {
        let folder = copy_of(&["result"]);
        succeeded(folder.airhop(&["sim", "result/scenario.yaml", "--out", "again"]));
        // The messages of tdr have other lengths than in release 1, and it takes longer to be sure of a break.
        let (today, stored) = (json(&folder.read("again/summary.json")), json(&read_stored("result/summary.json")));
        for (name, flow) in stored["flows"].as_object().unwrap() {
            for field in ["sent", "delivered", "dropped", "path", "granted_bps", "breaks", "handovers"] {
                assert_eq!(today["flows"][name][field], flow[field], "{name}.{field}");
            }
        }
        // Release 1's QoS ratio was the time with a reservation.
        assert_eq!(today["calls"]["qos_ratio"], today["flows"]["call"]["on_time"]);
        assert!((number(&today["calls"]["held_ratio"]) - number(&stored["calls"]["qos_ratio"])).abs() < 0.01);
    }

    /// A sweep keeps no timelines, so `report` simulates the run again and compares the totals. These runs had release
    /// 1's TDMA schedule, so each report has the stored summary and says why it has no more.
    #[test]
    fn each_run_of_a_sweep_gets_a_report() {
        let folder = copy_of(&["sources", "sweep"]);
        for run in &sweep_runs() {
            let data = report_data(&folder, run);
            assert_keeps(&data["summary"], &json(&read_stored(&format!("{run}/summary.json"))), run);
            assert_eq!(data["timeline"]["frames"].as_array().unwrap().len(), 1, "{run}");
            assert!(data["note"].as_str().unwrap().contains("cannot be repeated"), "{run}");
        }
        // A run that this release adds to the sweep can be repeated.
        succeeded(folder.airhop(&[&SWEEP[..], &["--seeds", "1..3"]].concat()));
        let added = rows(&folder.read("sweep/runs.csv")).into_iter().find(|run| run["seed"] == "3").unwrap();
        let data = report_data(&folder, &format!("sweep/{}", added["folder"]));
        assert!(data["note"].is_null() && data["timeline"]["frames"].as_array().unwrap().len() > 1);
    }
}
