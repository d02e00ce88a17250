//! Numbers that apps print, as fields of the summary.

use crate::support::*;

const PRINTER: &str = r#"
nodes: {n: {count: 2}}
apps:
  - name: say
    node: n
    run: 'echo "took 250 ms"; echo "{\"a\": [{\"b\": ${AIRHOP_NODE#n}.5}]}"'
    wait: true
    figures: {b: a.0.b, time_s: {regex: '(\d+) ms', scale: 0.001}, absent: a.1.b}
expect: [apps.*.time_s == 250ms, apps.say-n1.b == 1.5, apps.*.absent == null]
"#;

#[test]
fn figures_are_read_with_and_without_a_result_folder_and_a_replay_keeps_them() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(PRINTER);
    for flags in [&[][..], &["--out", "out", "--record"]] {
        let output = folder.run(flags).wait();
        assert!(
            text(&output.stderr).contains("app \"say-n0\" has no number for \"absent\""),
            "{}",
            text(&output.stderr)
        );
        let summary = json(&succeeded(output));
        assert_eq!(summary["apps"]["say-n0"], serde_json::json!({"b": 0.5, "time_s": 0.25, "absent": null}));
        assert_eq!(summary["host"]["kernel"], text(&std::fs::read("/proc/sys/kernel/osrelease").unwrap()).trim());
    }
    assert!(succeeded(folder.airhop(&["replay", "out"])).contains("app say-n1: b 1.5, time_s 250 ms, absent -"));
}

#[test]
fn a_pattern_sees_lines_and_an_awaited_app_that_is_cut_off_has_no_figures() {
    if lacks_guest() {
        return;
    }
    let figures = r"figures: {n: {regex: '^(\d)$'}}";
    let folder = Folder::with(&format!(
        "duration: 1s\n{CHAIN}apps:\n  - {{name: whole, node: a, run: 'echo 1; echo 23; exit 1', wait: true, {figures}}}\n  \
         - {{name: cut, node: a, run: 'echo 1; sleep 2', wait: true, {figures}}}"
    ));
    let summary = json(&text(&folder.airhop(&["sim", "net.yaml", "--apps", "--json"]).stdout));
    assert_eq!(summary["apps"], serde_json::json!({"whole": {"n": 1.0}, "cut": {"n": null}}));
}

#[test]
fn an_expectation_of_a_figure_fails_where_no_apps_ran() {
    assert_fails(Folder::with(PRINTER).airhop(&["sim", "net.yaml", "--duration", "1s"]), 1, "no apps ran: add --apps");
}

#[test]
fn a_mistake_in_a_figure_or_in_the_guest_is_found_before_the_run() {
    for (change, cause) in [
        ("apps.0.figures={x: 'a[0].b'}", "one dot between"),
        ("apps.0.figures={x: {regex: 'a'}}", "exactly one group"),
        ("apps.0.figures={x: {regex: '('}}", "no regular expression"),
        ("apps.0.figures={x: {regex: '(a)', json: a}}", "either"),
        ("apps.0.figures={x: {json: a, scale: 0}}", "other than 0"),
        ("apps.0.figures={x.y: a}", "only letters"),
        ("expect=[apps.say-n0.time > 1]", "did you mean \"apps.say-n0.time_s\""),
        ("guest.memory=512", "from 64MiB"),
        ("guest.stall_timeout=10ms", "1s or more"),
    ] {
        assert_fails(Folder::with(PRINTER).airhop(&["check", "net.yaml", "--set", change]), 2, cause);
    }
}
