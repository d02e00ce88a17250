//! Waits for a guest to end, and ends it when it is asked to or when its clock stands still.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use airhop_scenario::Scenario;
use nix::sys::signal::{Signal, kill, killpg};
use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
use nix::unistd::Pid;

use super::launch::Guest;
use super::protocol::{BREAK_STALL, STOP};

/// Time is counted in ticks and not by the clock, so that a laptop's sleep or Ctrl-Z is no stall.
const TICK: Duration = Duration::from_millis(50);
/// How long a guest that was asked to stop may go without progress.
const GRACE_PERIOD: Duration = Duration::from_secs(2);
/// After so long, a guest has not seen the request because one of its processes never leaves the processor.
const REQUEST_TIMEOUT: Duration = Duration::from_millis(500);
/// The recording and the messages.
const WATCHED_PIPES: u32 = 2;

/// What the threads that read from a guest know of it.
#[derive(Default)]
pub(super) struct Health {
    ticks_without_progress: AtomicU32,
    /// While a reader is busy, the guest may be waiting for it, and that is no stall.
    waiting_readers: AtomicU32,
    is_stop_requested: AtomicBool,
    has_finished: AtomicBool,
}

/// A pipe from the guest, which tells the [`Health`] when its reader waits.
pub(super) struct Watched<'a, R> {
    pipe: R,
    health: &'a Health,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.health.waiting_readers.fetch_add(1, Relaxed);
        let result = self.pipe.read(buffer);
        if !matches!(result, Ok(0)) {
            self.health.waiting_readers.fetch_sub(1, Relaxed);
        }
        result
    }
}

impl Health {
    pub(super) fn watch<R>(&self, pipe: R) -> Watched<'_, R> {
        Watched { pipe, health: self }
    }

    pub(super) fn note_progress(&self) {
        self.ticks_without_progress.store(0, Relaxed);
    }

    /// The apps have all ended, so nothing can stall the guest any more.
    pub(super) fn note_finish(&self) {
        self.has_finished.store(true, Relaxed);
    }

    pub(super) fn request_stop(&self) {
        self.is_stop_requested.store(true, Relaxed);
    }

    pub(super) fn is_stop_requested(&self) -> bool {
        self.is_stop_requested.load(Relaxed)
    }

    /// Counts a tick, and returns for how long the guest has made no progress.
    fn tick(&self) -> Duration {
        let counts = self.waiting_readers.load(Relaxed) >= WATCHED_PIPES && !self.has_finished.load(Relaxed);
        TICK * self.ticks_without_progress.fetch_add(counts.into(), Relaxed)
    }
}

/// Why a guest has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// By itself, whether in good order or not.
    Exited,
    Stopped,
    Stalled,
}

/// Returns when the guest and all its processes have gone. `console` disconnects when the guest's console closes.
pub(super) fn watch(
    mut guest: Guest,
    stall_timeout: Duration,
    health: &Health,
    should_stop: &dyn Fn() -> bool,
    console: &Receiver<()>,
) -> Verdict {
    // The kernel makes a process group, which has a process of the host for each of the guest's.
    let kernel = Pid::from_raw(guest.kernel.id().cast_signed());
    let mut verdict = Verdict::Exited;
    while console.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) && !has_exited(kernel) {
        let standstill = health.tick();
        if verdict == Verdict::Exited {
            let request = if should_stop() || health.is_stop_requested() {
                verdict = Verdict::Stopped;
                STOP
            } else if standstill > stall_timeout {
                verdict = Verdict::Stalled;
                BREAK_STALL
            } else {
                continue;
            };
            _ = guest.requests.write_all(&[request]);
            health.request_stop();
            health.note_progress();
        } else if standstill > GRACE_PERIOD {
            break;
        } else if standstill > REQUEST_TIMEOUT {
            kill_spinning_process(kernel);
        }
    }
    _ = kill(kernel, Signal::SIGKILL);
    _ = killpg(kernel, Signal::SIGKILL);
    _ = guest.kernel.wait();
    verdict
}

/// The processor time that each of the kernel's children has used, in clock ticks.
fn processor_times(kernel: Pid) -> HashMap<Pid, u64> {
    let time = |entry: fs::DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?);
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        // After the name come the state and the parent, and ten fields later the user and the system time.
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let number = |index: usize| fields.get(index)?.parse::<u64>().ok();
        (number(1)? == kernel.as_raw() as u64).then_some((process, number(11)? + number(12)?))
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(time).collect()
}

/// Kills the guest's process that is computing, if one is. The guest's scheduler takes the processor from a process only
/// at the end of a time slice, which never comes while the clock stands still.
fn kill_spinning_process(kernel: Pid) {
    const MIN_TICKS: u64 = 2;
    let before = processor_times(kernel);
    std::thread::sleep(4 * TICK);
    let used = |(process, time): (Pid, u64)| Some((time.checked_sub(*before.get(&process)?)?, process));
    if let Some((MIN_TICKS.., process)) = processor_times(kernel).into_iter().filter_map(used).max() {
        // The guest's kernel passes on only the signals that a processor can raise.
        _ = kill(process, Signal::SIGILL);
    }
}

/// It leaves the process to be waited for, so that its id cannot go to another meanwhile.
fn has_exited(process: Pid) -> bool {
    waitid(Id::Pid(process), WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT)
        != Ok(WaitStatus::StillAlive)
}

pub(super) fn stall_message(scenario: &Scenario, busy_programs: Option<&str>) -> String {
    let culprit = busy_programs.unwrap_or("an app");
    format!(
        "model time stood still, because {culprit} computed for {} without a pause\n  \
         = model time moves on only while every app waits, so an app that spins needs `airhop run`\n  \
         = if it only has much to compute, raise guest.stall_timeout",
        scenario.guest.stall_timeout
    )
}
