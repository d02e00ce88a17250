//! `airhop run --shell` and `airhop exec`, through a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;

use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::Pid;

use crate::support::*;

const PROMPT: &str = "airhop> ";

struct Terminal {
    keys: File,
    child: Child,
    unread: String,
}

impl Terminal {
    fn open(folder: &Folder, arguments: &[&str]) -> Self {
        let pty = openpty(&Winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        [&pty.master, &pty.slave].into_iter().for_each(|end| _ = fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)));
        fcntl(&pty.master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        let (mut command, end) = (folder.command("setsid", &["--ctty", AIRHOP]), || pty.slave.try_clone().unwrap());
        command
            .args(arguments)
            .env("TERM", "xterm")
            .env("HOME", folder.path("."))
            .stdin(end())
            .stdout(end())
            .stderr(end());
        Self { child: command.spawn().unwrap(), keys: pty.master.into(), unread: String::new() }
    }

    fn shell(folder: &Folder) -> Self {
        let mut terminal = Self::open(folder, &["run", "net.yaml", "--shell", "--listen", "127.0.0.1:0"]);
        terminal.until(PROMPT);
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    /// What is shown up to these words.
    fn until(&mut self, words: &str) -> String {
        let end = wait_for(words, || {
            let mut bytes = Vec::new();
            _ = self.keys.read_to_end(&mut bytes);
            print!("{}", text(&bytes));
            self.unread += &text(&bytes);
            self.unread.find(words)
        });
        self.unread.drain(..end + words.len()).collect()
    }

    /// Types a line, and gives what is shown up to the next prompt.
    fn enter(&mut self, keys: &str) -> String {
        self.press(&format!("{keys}\r"));
        self.until("\n");
        self.until(PROMPT)
    }

    fn status(&mut self) -> Option<i32> {
        wait_for("the end", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn pingall_shows_a_cut_link_why_names_it_and_a_move_mends_the_network() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let mut shell = Terminal::shell(&folder);
    assert!(shell.enter("pingall 30s").contains("0% dropped (6/6 received)"));
    shell.enter("link b c down");
    let pings = shell.enter("pingall 2s");
    assert!(pings.contains("a -> b X") && pings.contains("c -> X X") && pings.contains("(2/6 received)"), "{pings}");
    assert!(shell.enter("why a c").contains("a cannot reach c: the link between b and c is cut"));
    shell.enter("move c -100 0");
    assert!(shell.enter("pingall 30s").contains("0% dropped (6/6 received)"));
    assert!(shell.enter("pingal").contains("did you mean \"pingall\"?"));
    shell.press("exit\r");
    shell.until("all traffic");
    assert_eq!(shell.status(), Some(0));
}

#[test]
fn ctrl_c_stops_the_command_and_neither_the_network_nor_what_is_in_the_background() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let mut shell = Terminal::shell(&folder);
    shell.enter("c iperf3 --server --pidfile server > /dev/null &");
    shell.press("a ping c | cat\r");
    shell.until("icmp_seq=");
    shell.press("\x03");
    shell.until(PROMPT);

    let sent = || number(&folder.ctl("flows")["totals"]["sent"]);
    let before = sent();
    shell.press("iperf a b 1000s\r");
    wait_for("the transfer", || (sent() > before + 100.0).then_some(()));
    shell.press("\x03");
    shell.until(PROMPT);
    wait_for("its end", || (!succeeded(folder.exec("a", "ss -tn")).contains("ESTAB")).then_some(()));
    wait_for("the server", || shell.enter("c ss -ltn").contains(":5201").then_some(()));
    shell.press("\x04");
    assert_eq!(shell.status(), Some(0));
}

#[test]
fn names_are_completed_and_history_outlasts_the_run() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with("nodes: {alice: {position: [0, 0]}, 'bob; touch oops': {position: [900, 0]}}");
    let mut shell = Terminal::shell(&folder);
    assert!(shell.enter("wh\tal\tbo\t").contains("900 m apart"));
    assert!(shell.enter("bo\tuname -n").contains("bob; touch oops") && !folder.path("oops").exists());
    drop(shell);
    assert!(Terminal::shell(&folder).enter("\x1b[A\x1b[A").contains("900 m apart"));
}

#[test]
fn a_shell_in_a_node_has_a_real_terminal_and_gives_it_back() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(CHAIN);
    let mut shell = Terminal::shell(&folder);
    let mut direct = Terminal::open(&folder, &["exec", "b", "--", "env", "PS1=in-$AIRHOP_NODE>", "bash", "--norc"]);
    shell.press("b PS1='in-$AIRHOP_NODE>' bash --norc\r");
    for terminal in [&mut direct, &mut shell] {
        assert!(!terminal.until("in-b>").contains("job control"));
        terminal.press("stty size; ping a\r");
        terminal.until("50 200");
        terminal.until("icmp_seq=");
        terminal.press("\x03");
        terminal.until("in-b>");
        terminal.press("exit 7\r");
    }
    assert_eq!(direct.status(), Some(7));
    shell.until(PROMPT);
    assert!(shell.enter("nodes").contains("a b c"));

    kill(Pid::from_raw(shell.child.id().cast_signed()), Signal::SIGTERM).unwrap();
    shell.until("all traffic");
    assert!(tcgetattr(&shell.keys).unwrap().local_flags.contains(LocalFlags::ECHO | LocalFlags::ICANON));
}

const GROUP: &str = "routing: static\nnodes: {n: {count: 3, placement: line}, jobs: {position: [0, 5000]}}\n";

#[test]
fn ping_gives_the_round_trip_of_the_links_and_fails_without_an_answer() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(&format!("{GROUP}mac: {{ideal: {{delay: 20ms}}}}"));
    let _run = folder.run(&[]);
    let result = folder.ctl("ping n0 10.0.0.3 2");
    assert!(
        result["received"] == 2 && result["rtt_s"].as_array().unwrap().iter().all(|time| number(time) >= 0.08),
        "{result}"
    );
    let output = folder.airhop(&["ctl", "ping", "n0", "jobs", "1"]);
    assert!(output.status.code() == Some(1) && text(&output.stdout).contains("0 of 1 answered"));
    assert_fails(folder.airhop(&["ctl", "ping", "n0", "10.0.0.9"]), 2, "no node has the address");
    assert_fails(folder.airhop(&["ctl", "ping", "n0", "fd00::2"]), 2, "this ping sends IPv4");
    assert_fails(folder.airhop(&["ctl", "why", "n0", "fe80::aff:fe00:3"]), 2, "is link-local");
    assert_fails(folder.airhop(&["ctl", "ping", "n0", "n1", "0"]), 2, "the count must be");
}

#[test]
fn a_command_runs_in_a_whole_group_and_jobs_lists_what_is_running() {
    if lacks_testbed() {
        return;
    }
    let folder =
        Folder::with(&format!("{}apps: [{{name: idle, node: n1, run: exec sleep 500}}]", GROUP.replace("jobs", "far")));
    let _run = folder.run(&[]);
    let output = folder.airhop(&["ctl", "n uname -n | tr n N; [ $AIRHOP_NODE != n1 ]"]);
    assert_eq!(text(&output.stdout), "[n0] N0\n[n1] N1\n[n1] ended with status 1\n[n2] N2\n");
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(succeeded(folder.airhop(&["ctl", "n", "echo", "a | b"])), "[n0] a | b\n[n1] a | b\n[n2] a | b\n");
    assert_fails(folder.exec("n", "true"), 2, "is a group");

    folder.ctl("far sleep 600 &");
    let jobs = |line: &str| -> Vec<String> {
        let rows = folder.ctl(line);
        rows.as_array()
            .unwrap()
            .iter()
            .map(|job| format!("{} {} {}", job["node"], job["app"], job["command"]))
            .collect()
    };
    let expected = [r#""n1" "idle" "sleep 500""#, r#""far" null "sleep 600""#];
    wait_for("both jobs", || (jobs("jobs") == expected).then_some(()));
    assert_eq!(jobs("jobs n"), expected[..1]);
    folder.ctl(&format!("far kill {}", folder.ctl("jobs far")[0]["pid"]));
    wait_for("its end", || jobs("jobs far").is_empty().then_some(()));
}

#[test]
fn a_node_that_is_named_jobs_still_takes_commands() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(GROUP);
    let _run = folder.run(&[]);
    assert_eq!(succeeded(folder.airhop(&["ctl", "jobs uname -n"])), "jobs\n");
    assert_eq!(folder.ctl("jobs uname -n")["stdout"], "jobs\n");
    assert!(folder.ctl("jobs").is_array());
}

#[test]
fn why_takes_addresses_and_tells_the_way_back_and_link_tells_of_a_pair_out_of_range() {
    if lacks_testbed() {
        return;
    }
    let folder = Folder::with(GROUP);
    let _run = folder.run(&[]);
    let say = |line: &str| succeeded(folder.airhop(&["ctl", line]));
    assert!(say("why 10.0.0.1 fd00::3").starts_with("n0 reaches n2 by n0 > n1 > n2. The way back is the same."));
    assert_eq!(say("link n0 n2 up"), "note: n0 and n2 are out of range, 400 m apart, so they still have no link\n");
    assert_eq!(folder.ctl("link n0 n2 down")["in_range"], false);
    assert_eq!(say("link n0 n1 down") + &say("link n0 n1 up"), "");
}
