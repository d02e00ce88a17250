//! How a run with apps in virtual time ends when something goes wrong, and what `airhop kernel` refuses.

use std::fs;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use crate::support::*;

/// Ping runs throughout, and the script from the third second on.
fn beside_ping(script: &str) -> Folder {
    let apps = json!([{"name": "ping", "node": "b", "run": "ping c"}, {"name": "x", "node": "a", "run": script, "start": 2.5}]);
    Folder::with(&format!("{CHAIN}duration: 1000h\napps: {apps}"))
}

fn start(folder: &Folder) -> Process {
    let mut run = folder.spawn(&mut folder.command(AIRHOP, &["sim", "net.yaml", "--apps", "--json", "--out", "out"]));
    run.wait_to_say("simulated ");
    wait_for("the script", || folder.read("out/apps/x.out").contains("started").then_some(()));
    run
}

/// The processes whose parent, at index 1, or session, at index 3, is this one.
fn processes_with(index: usize, id: u32) -> Vec<u32> {
    let related = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        (fields[0] != "Z" && fields[index] == id.to_string()).then(|| entry.file_name().to_str()?.parse().ok())?
    };
    fs::read_dir("/proc").unwrap().flatten().filter_map(related).collect()
}

#[test]
fn ctrl_c_keeps_the_results_and_lets_the_apps_end_in_good_order() {
    if lacks_guest() {
        return;
    }
    let folder = beside_ping("trap 'echo bye > last; exit' TERM; echo started; sleep 1000h & wait");
    let summary = start(&folder).interrupt();
    assert!(summary["interrupted"] == true && number(&summary["totals"]["delivered"]) >= 6.0, "{summary}");
    assert_eq!(json(&folder.read("out/summary.json")), summary);
    assert_eq!(folder.read("out/nodes/a/last"), "bye\n");
}

#[test]
fn ctrl_c_ends_a_run_whose_app_spins() {
    if lacks_guest() {
        return;
    }
    let folder = beside_ping("trap '' TERM; echo started; while :; do :; done");
    let run = folder.spawn(&mut folder.command(AIRHOP, &["sim", "net.yaml", "--apps", "--json", "--out", "out"]));
    wait_for("the script", || folder.read("out/apps/x.out").contains("started").then_some(()));
    assert_eq!(run.interrupt()["interrupted"], true);
}

#[test]
fn sigkill_leaves_no_process_and_no_file() {
    if lacks_guest() {
        return;
    }
    let folder = beside_ping("echo started; sleep 1000h");
    let run = start(&folder);
    let kernel = processes_with(1, run.id())[0];
    assert!(processes_with(3, kernel).len() > 3);
    // All that the guest has open for writing is a pipe, /dev/null or a file without a name.
    for descriptor in fs::read_dir(format!("/proc/{kernel}/fdinfo")).unwrap().flatten() {
        let flags = fs::read_to_string(descriptor.path()).unwrap_or_default();
        let is_read_only = flags.lines().any(|line| line.starts_with("flags:") && line.ends_with('0'));
        let target =
            fs::read_link(format!("/proc/{kernel}/fd/{}", descriptor.file_name().display())).unwrap_or_default();
        assert!(is_read_only || !target.is_file(), "{}", target.display());
    }
    run.signal(Signal::SIGKILL);
    wait_for("the guest to go", || processes_with(3, kernel).is_empty().then_some(()));
}

#[test]
fn an_app_that_spins_or_fills_the_memory_is_named_and_the_results_are_kept() {
    if lacks_guest() {
        return;
    }
    for (script, change, cause) in [
        ("yes > /dev/null", "guest.stall_timeout=3s", "model time stood still, because \"yes\" computed for 3s"),
        ("tail /dev/zero", "guest.memory=128MiB", "ran out of its 128MiB of memory, and killed \"tail\""),
    ] {
        let folder = beside_ping(script);
        assert_fails(folder.airhop(&["sim", "net.yaml", "--apps", "--out", "out", "--set", change]), 1, cause);
        let summary = json(&folder.read("out/summary.json"));
        assert!(summary["interrupted"] == true && number(&summary["totals"]["delivered"]) >= 6.0, "{summary}");
    }
}

#[test]
fn a_guest_that_panics_or_is_killed_says_so() {
    if lacks_guest() {
        return;
    }
    for (kills_init, cause) in [(true, "Kernel panic"), (false, "the guest's kernel ended before the run did")] {
        let folder = beside_ping("echo started");
        let run = start(&folder);
        let kernel = processes_with(1, run.id())[0];
        let victims = if kills_init { processes_with(1, kernel) } else { vec![kernel] };
        for victim in victims {
            _ = kill(Pid::from_raw(victim.cast_signed()), if kills_init { Signal::SIGILL } else { Signal::SIGKILL });
        }
        assert_fails(run.wait(), 1, cause);
        assert_eq!(json(&folder.read("out/summary.json"))["interrupted"], true);
    }
}

#[test]
fn a_host_that_forbids_ptrace_is_told_so() {
    if lacks_guest() {
        return;
    }
    // A process that is traced already cannot be traced by its parent.
    let folder = beside_ping("true");
    let traced = ["-f", "-o", "/dev/null", "-e", "trace=none", AIRHOP, "sim", "net.yaml", "--apps"];
    assert_fails(folder.spawn(&mut folder.command("strace", &traced)).wait(), 3, "this host forbids ptrace");
}

#[test]
fn a_missing_or_wrong_kernel_and_a_run_without_an_end_are_refused() {
    let folder = beside_ping("true");
    let airhop = |arguments: &[&str], kernel: &str| {
        let mut command = folder.command(AIRHOP, arguments);
        command.env("XDG_CACHE_HOME", folder.path("cache")).env("AIRHOP_KERNEL", kernel).output().unwrap()
    };
    for command in ["sim", "sweep"] {
        let arguments = [command, "net.yaml", "--apps", "--out", "out"];
        assert_fails(airhop(&arguments, ""), 3, "`airhop kernel` builds it");
        assert_fails(airhop(&arguments, "nowhere"), 3, "nowhere, which AIRHOP_KERNEL names");
        assert!(!folder.path("out").exists());
    }
    assert!(text(&airhop(&["doctor"], "").stdout).contains("`airhop kernel` builds it"));
    assert_fails(airhop(&["sim", "net.yaml", "--apps"], "/bin/true"), 3, "did not start with the kernel /bin/true");
    assert_eq!(succeeded(airhop(&["kernel"], "/bin/true")), "/bin/true\n");
    assert_fails(airhop(&["sim", "net.yaml", "--apps", "--set", "duration=null"], ""), 2, "would never end");
    assert_fails(airhop(&["guest-init"], ""), 2, "first process of a guest");
}

#[test]
fn a_tarball_that_is_no_kernel_or_too_old_is_refused_and_leaves_no_build() {
    if lacks_guest() {
        return;
    }
    let folder = Folder::with(CHAIN);
    fs::create_dir_all(folder.path("linux/arch/um")).unwrap();
    fs::write(folder.path("linux/Makefile"), "VERSION = 6\nPATCHLEVEL = 1\n").unwrap();
    succeeded(folder.command("sh", &["-c", "tar cf old.tar linux && tar cf other.tar linux/arch"]).output().unwrap());
    for (tarball, cause) in [
        ("old.tar", "holds Linux 6.1, and the guest needs 6.12 or later"),
        ("other.tar", "does not hold the source of Linux"),
        ("net.yaml", "cannot unpack"),
        ("absent.tar", "cannot read absent.tar"),
    ] {
        let mut command = folder.command(AIRHOP, &["kernel", "--source", tarball]);
        assert_fails(command.env("XDG_CACHE_HOME", folder.path("cache")).output().unwrap(), 2, cause);
        assert!(!folder.path("cache/airhop/build").exists());
    }
}
