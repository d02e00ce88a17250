//! Waits for a guest to end, and ends it when it is asked to or when its clock stands still.

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use airhop_scenario::Scenario;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;

use super::launch::Guest;
use super::protocol::{BREAK_STALL, STOP};

/// Time is counted in ticks and not by the clock, so that a laptop's sleep or Ctrl-Z is no stall.
const TICK: Duration = Duration::from_millis(50);
/// How long a guest that was asked to stop may go without progress.
const GRACE_PERIOD: Duration = Duration::from_secs(5);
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
            let request = if should_stop() || health.is_stop_requested.load(Relaxed) {
                verdict = Verdict::Stopped;
                STOP
            } else if standstill > stall_timeout {
                verdict = Verdict::Stalled;
                BREAK_STALL
            } else {
                continue;
            };
            _ = guest.requests.write_all(&[request]);
            health.note_progress();
        } else if standstill > GRACE_PERIOD {
            break;
        } else if standstill > Duration::ZERO {
            // The guest's scheduler runs only when the current process is interrupted, and no timer does that here.
            _ = killpg(kernel, Signal::SIGALRM);
        }
    }
    _ = kill(kernel, Signal::SIGKILL);
    _ = killpg(kernel, Signal::SIGKILL);
    _ = guest.kernel.wait();
    verdict
}

/// It leaves the process to be waited for, so that its id cannot go to another meanwhile.
fn has_exited(process: Pid) -> bool {
    use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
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
