//! What those who write scenarios use: the examples, the tutorial, `check`, the schema, and other tools' files.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::Value;

use crate::support::*;

fn files_in(folder: &str, ending: &str) -> Vec<std::path::PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|file| file.extension().is_some_and(|it| it == ending)).collect()
}

#[test]
fn every_example_is_built_in_gets_no_warning_and_meets_its_expectations() {
    let folder = Folder::with("");
    let listed = succeeded(folder.airhop(&["init", "--list"]));
    for file in files_in("topologies", "yaml") {
        let (name, own) = (file.file_stem().unwrap().to_str().unwrap(), file.file_name().unwrap().to_str().unwrap());
        succeeded(folder.airhop(&["init", name]));
        assert!(listed.contains(&format!("{name} ")) && folder.read(own).contains("\nexpect:\n"), "{name}");
        let checked = folder.airhop(&["check", own]);
        assert_eq!(text(&checked.stderr), "");
        // The tests of daemons, of the guest and of the recipes run those.
        let is_recipe = include_str!("../docs/guides/recipes.md").contains(&format!("| [`{name}`]"));
        if !succeeded(checked).contains("routing: external") && !folder.read(own).contains(" --apps") && !is_recipe {
            assert!(
                number(&json(&succeeded(folder.airhop(&["sim", own, "--json"])))["totals"]["delivered"]) > 0.0,
                "{name}"
            );
        }
    }
    fs::write(folder.path("pair.yaml"), "mine").unwrap();
    assert_fails(folder.airhop(&["init", "pair"]), 2, "--force");
    assert_fails(folder.airhop(&["init", "convoi"]), 2, "convoy");
    succeeded(folder.airhop(&["init"]));
    assert_eq!(folder.read("pair.yaml"), "mine");
}

/// Its `sh` blocks are run, and each `yaml` block is written to the file that its first line names.
#[test]
fn the_tutorial_works() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with("");
    let path = format!("{}:{}", Path::new(AIRHOP).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut printed = String::new();
    for block in include_str!("../docs/start/tutorial.md").split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("yaml", file) => fs::write(folder.path(&file.lines().next().unwrap()[2..]), file).unwrap(),
            ("sh", script) => {
                printed += &succeeded(folder.command("sh", &["-ec", script]).env("PATH", &path).output().unwrap())
            }
            ("text", _sample_output) => {}
            (kind, _) => panic!("{kind}"),
        }
    }
    for words in ["2 received", "diameter:   2 hops", "receiver", "report.html"] {
        assert!(printed.contains(words), "{words}\n{printed}");
    }
}

#[test]
fn a_validator_passes_the_examples_by_the_schema_and_refuses_mistakes() {
    if lacks_tools() {
        return;
    }
    let folder = Folder::with("");
    fs::write(folder.path("schema.json"), succeeded(folder.airhop(&["schema"]))).unwrap();
    let validate = |texts: &[String]| {
        let mut command = folder.command("jsonschema", &["schema.json"]);
        for (index, text) in texts.iter().enumerate() {
            let mut value: serde_yaml::Value = serde_yaml::from_str(text).unwrap();
            value.apply_merge().unwrap();
            fs::write(folder.path(&index.to_string()), serde_json::to_string(&value).unwrap()).unwrap();
            command.args(["--instance", &index.to_string()]);
        }
        command.output().unwrap()
    };
    let examples = [files_in("topologies", "yaml"), files_in("topologies/papers", "yaml")].concat();
    let mut texts: Vec<_> = examples.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    texts.push("mac: TDMA\nradio: {rate: 11 mbit}\nnodes: {1: , n: {trace: {file: f, sort: true}}}\nevents: [{time: 1, down: 1}]".into());
    texts.push(
        "nodes: {a: }\nmac: {tdma: {schedule: distributed, preamble: 20us, ack: 8B, announcement_slots: 16, \
         announcement_size: 200, multiframe: 2, best_effort_slots: 0, control_loss: 20%}}"
            .into(),
    );
    succeeded(validate(&texts));
    for mistake in [
        "mac: tmda",
        "mac: {tdma: {slotz: 3}}",
        "mac: {tdma: {multiframe: 0}}",
        "duration: 5 parsecs",
        "radio: {range: -1}",
        "nodes: {a: {position: [1]}}",
    ] {
        assert!(!validate(&[mistake.to_owned()]).status.success(), "{mistake}");
    }
}

#[test]
fn the_manual_has_every_key_and_no_dead_link() {
    fn keys(schema: &Value, found: &mut BTreeSet<String>) {
        found.extend(schema["properties"].as_object().into_iter().flat_map(|it| it.keys().cloned()));
        let children =
            schema.as_object().into_iter().flat_map(|it| it.values()).chain(schema.as_array().into_iter().flatten());
        children.for_each(|child| keys(child, found));
    }
    let mut all = BTreeSet::new();
    keys(&json(&succeeded(Folder::with("").airhop(&["schema"]))), &mut all);
    assert!(all.len() > 150);
    let folders = ["", "docs", "docs/start", "docs/guides", "docs/reference", "docs/models", "docs/developing"];
    for page in folders.iter().flat_map(|folder| files_in(folder, "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let code = text.split('`').skip(1).step_by(2);
        code.flat_map(|it| it.split(|letter: char| !letter.is_alphanumeric() && !"_-".contains(letter)))
            .for_each(|word| _ = all.remove(word));
        for link in text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0).filter(|it| !it.contains("//"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = fs::read(if file.is_empty() { page.clone() } else { page.with_file_name(file) }).expect(link);
            let heading = |line: &str| line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-") == anchor;
            assert!(anchor.is_empty() || crate::support::text(&target).lines().any(heading), "{link} in {page:?}");
        }
    }
    assert_eq!(all, BTreeSet::new());
}

#[test]
fn check_surveys_the_network_and_doubts_what_cannot_work() {
    let folder = Folder::with(
        "duration: 60s\nnodes:\n  n: {count: 4, placement: line}\n  '<far>': {position: [0, 900]}\n  \
         late: {position: [0, -900], mobility: {path: [{time: 50s, position: [0, -100]}]}}\nflows:\n  \
         lost: {from: n0, to: <far>, voice: g711}\n  fine: {from: n3, to: late, voice: g711}\n  \
         greedy: {from: n0, to: n1, cbr: {rate: 12Mbps}}",
    );
    let output = folder.airhop(&["check", "net.yaml", "--svg", "net.svg"]);
    let warnings = text(&output.stderr);
    for words in
        ["no path joins n0 and <far>", "net.yaml:7:3", "greedy sends 12Mbps, and the fastest link carries 11Mbps"]
    {
        assert!(warnings.contains(words) && warnings.matches("warning:").count() == 2, "{warnings}");
    }
    let printed = succeeded(output);
    assert!(printed.contains(
        "neighbours: 0 to 2, 1.0 on average\ndiameter:   3 hops\npartitions: 3 (n0 and 3 more; <far>; late)"
    ));
    let drawn = folder.read("net.svg");
    assert!(drawn.matches("<circle").count() == 6 && drawn.contains("&lt;far&gt;") && !drawn.contains("<far>"));

    let mistakes =
        Folder::with("duraton: 1s\nnodes: {a: {cuont: 1}, b: {count: -1}}\nevents: [{time: 1, up: a}, {time: soon}]");
    let errors = text(&mistakes.airhop(&["check", "net.yaml"]).stderr);
    assert!(
        ["1:1", "2:13", "2:35", "3:35"].iter().all(|place| errors.contains(&format!("net.yaml:{place}\n"))),
        "{errors}"
    );
}

/// Under a limit of 200 MB of address space.
#[test]
fn input_past_a_limit_is_refused_in_little_memory() {
    if lacks_tools() {
        return;
    }
    let folder = Folder::with("");
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&vec![b' '; 1 << 20]).unwrap();
    fs::write(folder.path("bomb.gz"), packer.finish().unwrap().repeat(600)).unwrap();
    let nested: String = (1..30).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1)).collect();
    let cases = [
        (format!("a0: &a0 x\n{nested}"), "copies"),
        (format!("a: &a [{}]\nb: [{}]", "1,".repeat(9999), "*a,".repeat(9999)), "copies"),
        (format!("a: &a {}\nb: [{}]", "x".repeat(99_999), "*a,".repeat(9999)), "copies"),
        (format!("nodes: {}", "[".repeat(999_999)), "128 deep"),
        (format!("nodes:\n{}x", "- ".repeat(9999)), "128 deep"),
        ("nodes: {n: {trace: bomb.gz}}".to_owned(), "larger than 512 MiB"),
        ("nodes: {n: {count: 1e12}}".to_owned(), "at most 65534 nodes"),
        (format!("{CHAIN}flows: {{f: {{from: a, to: b, count: 4e9, voice: g711}}}}"), "at most 100000 flows"),
        (format!("{CHAIN}flows: {{f: {{from: a, to: b, cbr: {{rate: 8Gbps, size: 1}}}}}}"), "a million packets"),
    ];
    for (scenario, cause) in cases {
        fs::write(folder.path("net.yaml"), scenario).unwrap();
        assert_fails(
            folder.command("prlimit", &["--as=200000000", AIRHOP, "check", "net.yaml"]).output().unwrap(),
            2,
            cause,
        );
    }
}

/// A slot holds (1 ms - 100 us) x 2 Mb/s = 225 bytes, and the first node has two in 6 ms. The second has 90 bytes.
#[test]
fn an_emane_schedule_decides_the_rates_and_who_listens() {
    let folder = Folder::with(
        "duration: 20s\nrouting: static\nmac: {tdma: {schedule: {emane: slots.xml}}}\nnodes: {n: {count: 3, placement: line}}\n\
         flows:\n  a: &a {from: n0, to: n1, cbr: {rate: 1Mbps, size: 972}}\n  b: {<<: *a, from: n1, to: n2}\n  c: {<<: *a, from: n2}",
    );
    fs::write(folder.path("slots.xml"), include_str!("../crates/scenario/src/import/tests/slots.xml")).unwrap();
    let flows = json(&succeeded(folder.airhop(&["sim", "net.yaml", "--json"])))["flows"].take();
    for (flow, bytes) in [("a", 450.0), ("b", 90.0)] {
        let share = number(&flows[flow]["goodput_bps"]) / (bytes * 8.0 / 0.006 * 0.972);
        assert!((share - 1.0).abs() < 0.005, "{flow}: {share}");
    }
    assert!(flows["c"]["delivered"] == 0 && number(&flows["c"]["dropped"]["not_listening"]) > 100.0);
}

#[test]
fn completions_and_the_man_page_have_the_commands() {
    if lacks_tools() {
        return;
    }
    let folder = Folder::with("");
    fs::write(folder.path("completions"), succeeded(folder.airhop(&["completions", "bash"]))).unwrap();
    let ask = ". ./completions; COMP_WORDS=(airhop sw) COMP_CWORD=1; _airhop airhop sw airhop; echo $COMPREPLY";
    assert_eq!(succeeded(folder.command("bash", &["-c", ask]).output().unwrap()), "sweep\n");
    let page = succeeded(folder.airhop(&["man"]));
    assert!(page.contains(".TH airhop 1") && page.contains(".SH \"airhop sim\"") && page.contains("openmetrics"));
}
