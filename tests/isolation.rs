//! What each node has to itself, and what `shared` gives back.

use std::fs;
use std::path::Path;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::lifecycle::processes_with;
use crate::support::*;

/// Which of a's shared memory, message queue, process and temporary file b can see.
fn seen_by_another_node(flags: &[&str]) -> [bool; 4] {
    let folder = Folder::with(CHAIN);
    let mark = folder.path("").file_name().unwrap().to_str().unwrap().to_owned() + "-mark";
    let _run = folder.run(flags);
    succeeded(folder.exec("a", &format!("touch /dev/shm/{mark} /tmp/{mark}; sleep 987654 > /dev/null 2>&1 &")));
    let queue = succeeded(folder.exec("a", "ipcmk --queue")).split_whitespace().last().unwrap().to_owned();
    let looks = [
        format!("test -e /dev/shm/{mark}"),
        format!("ipcs --queues | grep -q '^0x[0-9a-f]* {queue} '"),
        "grep -qs 98765[4] /proc/*/cmdline".to_owned(),
        format!("test -e /tmp/{mark}"),
    ];
    let sees = |node, look: &str| folder.exec(node, look).status.success();
    assert!(looks.iter().all(|look| sees("a", look)), "a later command in the same node sees them all");
    let seen = looks.map(|look| sees("b", &look));
    let on_host = ["/dev/shm", "/tmp"].map(|shared| Path::new(shared).join(&mark).exists());
    succeeded(folder.exec("a", &format!("rm /dev/shm/{mark} /tmp/{mark}; ipcrm --queue-id {queue}")));
    assert_eq!(on_host, [seen[0], seen[3]]);
    seen
}

#[test]
fn nodes_share_only_tmp_unless_the_scenario_says_otherwise() {
    if lacks_testbed() {
        return;
    }
    assert_eq!(seen_by_another_node(&[]), [false, false, false, true]);
    assert_eq!(seen_by_another_node(&["--set", "shared=[]"]), [false; 4]);
    assert_eq!(seen_by_another_node(&["--set", "shared=[tmp, ipc, processes]"]), [true; 4]);
}

#[test]
fn nodes_differ_in_their_process_ids_and_their_machine_id() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let _run = folder.run(&[]);
    for script in ["echo $$", "cat /etc/machine-id || uname -n"] {
        assert_ne!(succeeded(folder.exec("a", script)), succeeded(folder.exec("b", script)), "{script}");
    }
}

#[test]
fn what_a_scenario_names_stays_reachable_under_a_folder_of_the_nodes_own() {
    if lacks_testbed() || lacks_guest() {
        return;
    }
    for (parent, command) in [("/tmp", "run"), ("/dev/shm", "run"), ("/tmp", "sim")] {
        let elsewhere = TempDir::new_in(parent).unwrap();
        let place = elsewhere.path().display();
        for name in ["named", "unnamed"] {
            fs::write(elsewhere.path().join(name), name).unwrap();
        }
        let app = format!(
            "set -e; cat given {place}/named > copy; ls {place}/*amed > listing; ! touch {place}/named 2> /dev/null; airhop ctl nodes"
        );
        let folder =
            Folder::with(&format!("{CHAIN}shared: []\napps: [{{name: x, node: a, run: '{app}', wait: true}}]"));
        fs::write(folder.path("given"), "given ").unwrap();
        let mode = if command == "run" { "--listen=127.0.0.1:0" } else { "--apps" };
        succeeded(folder.airhop(&[command, "net.yaml", mode, "--out", &format!("{place}/out")]));
        let read = |name| fs::read_to_string(elsewhere.path().join("out").join(name)).unwrap();
        assert_eq!(read("nodes/a/copy"), "given named");
        assert_eq!(read("nodes/a/listing"), format!("{place}/named\n"));
        assert_eq!(read("apps/x.out"), "a b c\n");
    }
}

#[test]
fn a_scenario_that_lies_in_tmp_itself_does_not_share_it() {
    if lacks_root() {
        return;
    }
    let apps = "apps: [{node: a, run: 'cat given && touch /tmp/made && ! airhop exec b -- ls /tmp/made', wait: true}]";
    let folder = Folder::with(&format!("{CHAIN}shared: []\n{apps}"));
    fs::write(folder.path("given"), "its content").unwrap();
    let script = format!(
        "mount --bind . /tmp && cd /tmp && AIRHOP_RUNTIME_DIR=/tmp/sockets exec '{AIRHOP}' run net.yaml --listen 127.0.0.1:0"
    );
    assert_fails(folder.command("unshare", &["--mount", "sh", "-c", &script]).output().unwrap(), 0, "its content");
    assert!(!folder.path("made").exists());
}

#[test]
fn a_command_in_one_node_can_run_one_in_another() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let _run = folder.run(&[]);
    let inner = "cat; uname -n; echo $WORD; cat net.yaml >&2; cat /proc/self/comm; exit 7";
    let output = folder.exec("a", &format!("echo input | WORD=kept airhop exec b -- sh -c '{inner}'"));
    assert_eq!(text(&output.stdout), "input\nb\nkept\ncat\n");
    assert_fails(output, 7, "nodes:");
    assert_fails(folder.exec("a", "airhop exec b -- no-such-program"), 127, "cannot run no-such-program in b");

    let mark = format!("2000.{}", std::process::id());
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let script = format!("exec airhop exec b -- sh -c 'exec sleep {mark}'");
        let _outer = folder.spawn(&mut folder.command(AIRHOP, &["exec", "a", "--", "sh", "-c", &script]));
        wait_for("the command", || (processes_with(&mark).len() == 1).then_some(()));
        let client = &folder.ctl("jobs a")[0]["pid"];
        succeeded(folder.exec("a", &format!("kill -{} {client}", signal as i32)));
        wait_for("its end", || (folder.ctl("jobs") == serde_json::json!([])).then_some(()));
    }
}

#[test]
fn a_command_from_one_nodes_working_folder_starts_in_the_others() {
    if lacks_testbed() {
        return;
    }
    let app = r#"airhop exec b -- sh -c "touch here \$AIRHOP_WORK_DIR/there""#;
    let folder = Folder::with(&format!("{CHAIN}apps: [{{node: a, run: '{app}', wait: true}}]"));
    assert_fails(folder.run(&[]).wait(), 0, "here\" in b, which go with the run");
    succeeded(folder.run(&["--out", "out"]).wait());
    let made = ["a", "b/here", "b/there"].map(|name| folder.path("out/nodes").join(name).exists());
    assert_eq!(made, [false, true, true]);
}

#[test]
fn root_reaches_the_usual_control_socket_from_inside_a_node() {
    if lacks_root() {
        return;
    }
    let folder = Folder::with(&format!("{CHAIN}apps: [{{node: a, run: airhop ctl nodes, wait: true}}]"));
    let script =
        format!("mount -t tmpfs run /run && AIRHOP_RUNTIME_DIR= exec '{AIRHOP}' run net.yaml --listen 127.0.0.1:0");
    assert_fails(folder.command("unshare", &["--mount", "sh", "-c", &script]).output().unwrap(), 0, "a b c");
}

#[test]
fn link_local_addresses_reach_neighbours_alone() {
    if lacks_testbed() {
        return;
    }
    for routing in ["routing=aodv", "routing=external"] {
        let folder = Folder::with(CHAIN);
        let _run = folder.run(&["--set", routing]);
        let addresses = succeeded(folder.exec("b", "ip -6 -brief address show air0 scope link"));
        assert!(addresses.trim_end().ends_with("  fe80::aff:fe00:2/64"), "{addresses}");
        succeeded(folder.exec("a", "ping -c 1 -W 30 fe80::aff:fe00:2%air0"));
        let all_nodes = succeeded(folder.exec("a", "ping -L -c 1 -W 30 ff02::1%air0"));
        assert!(all_nodes.contains("from fe80::aff:fe00:2"), "{all_nodes}");
        assert_fails(folder.exec("a", "ping -c 1 -W 0.3 fe80::aff:fe00:3%air0"), 1, "");
    }
}
