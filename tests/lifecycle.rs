//! Starting and ending a network, its apps, and what it leaves behind.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use nix::sys::signal::Signal;

use crate::support::*;

/// The ids of the processes whose arguments end with this word.
pub(crate) fn processes_with(argument: &str) -> Vec<String> {
    let all = fs::read_dir("/proc").unwrap().flatten();
    let found = all.filter(|entry| {
        fs::read(entry.path().join("cmdline")).is_ok_and(|it| it.ends_with(format!("\0{argument}\0").as_bytes()))
    });
    found.map(|entry| entry.file_name().into_string().unwrap()).collect()
}

#[test]
fn after_sigkill_nothing_is_left_and_the_same_file_starts_again() {
    if lacks_root() {
        return;
    }
    let mark = format!("1000.{}", std::process::id());
    let folder = Folder::with(&format!(
        "{CHAIN}apps: [{{node: a, run: \"trap '' TERM HUP; setsid sleep {mark} & sleep {mark}\"}}]"
    ));
    let host = || {
        (
            fs::read_dir("/sys/class/net").unwrap().count(),
            fs::read("/etc/hosts").unwrap(),
            fs::read("/proc/self/mounts").unwrap(),
        )
    };
    let before = host();
    let run = folder.run(&[]);
    let apps = wait_for("the app and its daemon", || Some(processes_with(&mark)).filter(|found| found.len() == 2));

    // A veth pair goes when either end's namespace does, so a stranger's namespace can witness the node's end.
    let mut stranger =
        folder.spawn(&mut folder.command("unshare", &["--net", "sh", "-c", "echo ready >&2; exec sleep 1000"]));
    stranger.wait_to_say("ready");
    let ip = |words: &str| {
        let mut command = folder.command("nsenter", &["--net", "--target", &stranger.id().to_string(), "ip"]);
        succeeded(command.args(words.split(' ')).output().unwrap())
    };
    ip(&format!("link add witness type veth peer name witness netns {}", apps[0]));
    ip("tuntap add air0 mode tun");

    run.signal(Signal::SIGKILL);
    run.wait();
    wait_for("the apps to die", || processes_with(&mark).is_empty().then_some(()));
    wait_for("the namespace to go", || (!ip("link").contains("witness")).then_some(()));
    assert!(ip("link").contains("air0"), "the stranger's interface is untouched");
    assert!(before == host());

    let again = folder.run(&[]);
    assert!(again.errors().contains("network \"net\" runs"));
    succeeded(folder.exec("a", "ping -c 1 -W 30 c"));
    again.interrupt();
    assert_eq!((processes_with(&mark).len(), fs::read_dir(folder.path("sockets")).unwrap().count()), (0, 0));
}

#[test]
fn a_second_run_of_the_same_file_is_a_network_of_its_own() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let (first, second) = (folder.run(&[]), folder.run(&[]));
    assert_fails(folder.exec("a", "true"), 2, "--network from net-2, net");
    succeeded(folder.airhop(&["exec", "--network", "net-2", "a", "--", "ping", "-c", "1", "-W", "30", "c"]));
    assert_eq!(first.interrupt()["totals"]["sent"], 0);
    succeeded(folder.exec("a", "ping -c 1 -W 30 c"));
    assert_eq!(second.interrupt()["totals"]["delivered"], 4);
}

#[test]
fn exec_runs_in_the_node_and_gives_the_commands_status() {
    if lacks_testbed() {
        return;
    }
    let long = "a-node-whose-name-has-exactly-40-letters";
    let folder = Folder::with(&format!("nodes: {{bob: {{position: [0, 0]}}, {long}: {{position: [9, 0]}}}}"));
    let _run = folder.run(&[]);
    let inside = succeeded(folder.exec(long, "uname -n; ip -4 -brief address show air0"));
    assert!(inside.starts_with(long) && inside.contains("10.0.0.2/16"), "{inside}");
    succeeded(folder.exec("bob", &format!("ping -c 1 -W 30 {long}")));
    assert_fails(folder.exec("bob", "echo oh >&2; exit 42"), 42, "oh");
    assert_fails(folder.exec("bob", "kill -9 $$"), 137, "");
    assert_fails(folder.airhop(&["exec", "bob", "--", "no-such-program"]), 127, "no-such-program");
    assert_fails(folder.exec("bop", "true"), 2, "did you mean \"bob\"?");
    assert_eq!(fs::metadata(folder.path("sockets/net.sock")).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn the_run_ends_with_its_awaited_apps_and_keeps_their_output() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(&format!(
        "{CHAIN}apps:\n  - {{name: daemon, node: c, run: \"trap 'echo bye; exit' TERM; touch $AIRHOP_SCENARIO_DIR/up; while :; do sleep 1; done\"}}\n  \
         - {{name: client, node: a, run: 'until [ -e $AIRHOP_SCENARIO_DIR/up ]; do sleep 0.01; done; ping -c 1 -W 30 c; echo done >&2', start: 0.2s, wait: true}}"
    ));
    let summary = json(&succeeded(folder.run(&["--out", "results"]).wait()));
    assert!(number(&summary["duration_s"]) > 0.2 && summary["totals"]["delivered"] == 2 && summary["mode"] == "run");
    assert!(folder.read("results/apps/client.out").contains("1 received"));
    assert_eq!([folder.read("results/apps/client.err"), folder.read("results/apps/daemon.out")], ["done\n", "bye\n"]);
}

#[test]
fn an_awaited_app_that_fails_or_never_ends_gives_status_1() {
    if lacks_testbed() {
        return;
    }
    let folder =
        Folder::with(&format!("{CHAIN}apps: [{{name: x, node: a, run: 'echo broken >&2; exit 7', wait: true}}]"));
    assert_fails(folder.run(&[]).wait(), 1, "[x] broken");
    assert_fails(folder.run(&["--out", "results"]).wait(), 1, "error: app \"x\" ended with status 7: broken");
    assert_fails(folder.run(&["--duration", "0.1", "--set", "apps.0.run=sleep 1000"]).wait(), 1, "had not ended");
}

#[test]
fn five_hundred_nodes_raise_the_limit_on_descriptors() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with("duration: 10ms\nnodes: {n: {count: 500}}");
    succeeded(folder.command("prlimit", &["--nofile=256:", AIRHOP, "run", "net.yaml"]).output().unwrap());
}

#[test]
fn a_port_that_was_asked_for_and_is_taken_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    assert_fails(Folder::with(CHAIN).airhop(&["run", "net.yaml", "--listen", &address]), 3, &address);
}
