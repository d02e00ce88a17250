//! The guest kernel's console, which is the only place that tells why a guest did not start or did not end well.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

use airhop_scenario::Scenario;
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

use super::Kernel;
use super::watchdog::Health;
use crate::error::Error;

const KEPT_LINES: usize = 8;
/// With any of these, a process was killed or a packet was lost for want of memory.
const MEMORY_FAULTS: [&str; 4] = ["Out of memory", "page allocation failure", "TCP: out of memory", "on memory"];
/// What every start prints. The job is no archive, and the kernel may neither make a folder nor open a terminal.
const EXPECTED_LINES: [&str; 8] = [
    "Core dump limits",
    "soft - ",
    "hard - ",
    "...OK",
    "for a tempdir",
    "Initramfs unpacking",
    "umid",
    "check_one_sigio",
];

/// What matters of the console's lines.
#[derive(Default)]
pub(super) struct Log {
    /// The last lines, or those up to a panic. After one there is only a dump of the stack.
    lines: VecDeque<String>,
    has_panicked: bool,
    memory_fault: Option<String>,
    /// The quoted name of the last program that died of SIGILL, with which the host kills one that spins.
    pub(super) spinner: Option<String>,
}

impl Log {
    /// Reads until the console closes. A guest that has run out of memory is stopped.
    pub(super) fn read(console: impl Read, health: &Health) -> Self {
        let mut log = Self::default();
        for line in BufReader::new(console).split(b'\n').map_while(Result::ok) {
            log.add(String::from_utf8_lossy(&line).as_ref());
            if log.memory_fault.is_some() {
                health.request_stop();
            }
        }
        log
    }

    fn add(&mut self, line: &str) {
        // An early line starts with its level, such as <3>.
        let line = line.strip_prefix('<').and_then(|rest| rest.get(1..)?.strip_prefix('>')).unwrap_or(line).trim();
        if MEMORY_FAULTS.iter().any(|words| line.contains(words)) {
            self.memory_fault.get_or_insert_with(|| line.to_owned());
        }
        if let Some(names) = line.strip_suffix(": potentially unexpected fatal signal 4.") {
            self.spinner = names.rsplit(": ").next().map(|name| format!("{name:?}"));
        }
        if self.has_panicked || line.is_empty() || EXPECTED_LINES.iter().any(|words| line.contains(words)) {
            return;
        }
        self.has_panicked = line.contains("Kernel panic");
        if self.lines.len() == KEPT_LINES {
            self.lines.pop_front();
        }
        self.lines.push_back(line.to_owned());
    }

    fn quoted(&self) -> String {
        self.lines.iter().map(|line| format!("\n  | {}", line.replace(char::is_control, " "))).collect()
    }

    pub(super) fn memory_fault(&self, scenario: &Scenario) -> Option<String> {
        let line = self.memory_fault.as_ref()?;
        let victim = line.split_once("Killed process").and_then(|(_, rest)| rest.split(['(', ')']).nth(1));
        let killed = victim.map(|name| format!(", and killed {name:?}")).unwrap_or_default();
        Some(format!(
            "the guest ran out of its {} of memory{killed}\n  = raise guest.memory; the files that apps write use it too",
            scenario.guest.memory
        ))
    }

    pub(super) fn crash_message(&self) -> String {
        let what = if self.has_panicked { "panicked" } else { "ended before the run did" };
        format!("the guest's kernel {what}{}", self.quoted())
    }

    pub(super) fn start_error(&self, kernel: &Kernel, scenario: &Scenario) -> Error {
        let is_ptrace_refused = !self.has_panicked && self.lines.iter().any(|line| line.contains("ptrace"));
        if is_ptrace_refused {
            let cause = io::Error::other("this host forbids ptrace, with which the guest's kernel runs its processes");
            return Error::System { action: "start the guest".to_owned(), cause, hint: Some(ptrace_hint()) };
        }
        Error::Guest(self.memory_fault(scenario).unwrap_or_else(|| {
            let hint = if has_memory_or_file_limit() {
                "the guest's memory is a mapped file, so lift the limits of `ulimit -v` and `ulimit -f`"
            } else {
                "`airhop kernel` builds one that works"
            };
            format!("the guest did not start with the kernel {}{}\n  = {hint}", kernel.path().display(), self.quoted())
        }))
    }
}

fn has_memory_or_file_limit() -> bool {
    let is_limited = |resource| getrlimit(resource).is_ok_and(|(soft, _)| soft != RLIM_INFINITY);
    is_limited(Resource::RLIMIT_AS) || is_limited(Resource::RLIMIT_FSIZE)
}

fn ptrace_hint() -> &'static str {
    match std::fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").as_deref().map(str::trim) {
        Ok("2") => "allow it for a process's own children: sudo sysctl kernel.yama.ptrace_scope=1",
        Ok("3") => "set kernel.yama.ptrace_scope to 1 in /etc/sysctl.conf, and restart the machine",
        _ => "start a container with --cap-add SYS_PTRACE, and do not run airhop under a debugger or strace -f",
    }
}
