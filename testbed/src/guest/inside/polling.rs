//! Hurries model time past apps that poll.
//!
//! The clock jumps only when the guest is idle. An app that waits in a busy loop, as iperf3 does for its server's last
//! answer, moves it by a fraction of a microsecond with each look at it, which is some fifty times slower than real time.
//! So such an app is stopped for ever longer pauses, with a short turn after each, until it does something.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};

use super::processes::{Thread, Work, runnable_threads};
use crate::sys;

/// A thread is polling if it has neither slept nor done any work in this time, which is thousands of system calls.
const POLLING_TIME: Duration = Duration::from_millis(1);
const MIN_PAUSE: Duration = Duration::from_micros(50);
const MAX_PAUSE: Duration = Duration::from_millis(10);
/// Between those limits, a pause is the time that the threads have been paused so far divided by this.
const PAUSE_DIVISOR: u32 = 16;
/// Time for about twenty looks at the clock.
const TURN: Duration = Duration::from_micros(5);
/// The rounds of one call of [`PollingThreads::hurry`].
const ROUNDS: u32 = 20;
/// A round without a pause lasts so long.
const EXEMPT_ROUND: Duration = Duration::from_millis(1);
const MAX_EXEMPT_ROUNDS: u32 = 1000;
/// After so long without a packet, the last one is taken to have come from a kernel.
const QUIET_TIME: Duration = Duration::from_millis(32);

#[derive(Default)]
pub(super) struct PollingThreads {
    /// Each with what it had done when it was found.
    threads: Vec<(Thread, Work)>,
    /// A thread that sends packets may be pacing them, so it gets rounds without a pause. Their number doubles.
    exempt_rounds: u32,
    last_exemption: u32,
    /// For how long the threads have been paused since one was found or has sent.
    pub(super) paused: Duration,
}

impl PollingThreads {
    pub(super) fn is_empty(&self) -> bool {
        self.threads.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Thread> {
        self.threads.iter().map(|(thread, _)| thread)
    }

    /// Does some rounds of turns and pauses, and returns whether the guest stays busy all the same. `packets` grows
    /// whenever a node sends, and `is_guest_busy` says whether any thread can run.
    pub(super) fn hurry(&mut self, packets: &AtomicU64, is_guest_busy: impl Fn() -> bool) -> bool {
        if self.is_empty() {
            *self = Self::default();
        }
        for _ in 0..ROUNDS {
            if self.is_empty() {
                break;
            } else if self.exempt_rounds > 0 {
                self.exempt_rounds -= 1;
                self.resume_all();
                std::thread::sleep(EXEMPT_ROUND);
                self.threads.retain(|(thread, work)| thread.work_if_runnable() == Some(*work));
            } else {
                self.give_turns(packets);
            }
        }
        let is_busy = is_guest_busy();
        self.resume_all();
        if is_busy && self.exempt_rounds == 0 {
            self.find_more();
        }
        is_busy
    }

    /// Lets each thread run for a moment, and forgets those that sleep or work. The others are paused, unless they have sent.
    fn give_turns(&mut self, packets: &AtomicU64) {
        let packets_before = packets.load(Ordering::Relaxed);
        self.threads.retain(|(thread, work)| {
            _ = kill(thread.process, Signal::SIGCONT);
            std::thread::sleep(TURN);
            thread.work_if_runnable() == Some(*work) && kill(thread.process, Signal::SIGSTOP).is_ok()
        });
        if packets.load(Ordering::Relaxed) != packets_before {
            self.last_exemption = (2 * self.last_exemption).clamp(1, MAX_EXEMPT_ROUNDS);
            self.exempt_rounds = self.last_exemption;
            self.paused = Duration::ZERO;
            return;
        }
        if self.paused > QUIET_TIME {
            self.last_exemption = 0;
        }
        let pause = (self.paused / PAUSE_DIVISOR).clamp(MIN_PAUSE, MAX_PAUSE);
        self.paused += pause;
        std::thread::sleep(pause);
    }

    fn find_more(&mut self) {
        let new = runnable_threads().into_iter().filter(|thread| self.iter().all(|known| known.id != thread.id));
        let candidates: Vec<_> =
            new.filter_map(|thread| Some((thread.work_if_runnable()?, thread.sleeps()?, thread))).collect();
        if candidates.is_empty() {
            return;
        }
        std::thread::sleep(POLLING_TIME);
        for (work, sleeps, thread) in candidates {
            if thread.work_if_runnable() == Some(work) && thread.sleeps() == Some(sleeps) {
                // The guest has one processor, and the other nodes' apps must not have to wait for it.
                _ = sys::give_idle_priority(thread.id);
                self.threads.push((thread, work));
                self.paused = Duration::ZERO;
            }
        }
    }

    fn resume_all(&self) {
        for thread in self.iter() {
            _ = kill(thread.process, Signal::SIGCONT);
        }
    }
}
