//! Hurries model time past apps that poll.
//!
//! The clock jumps only when the guest is idle. An app that waits in a busy loop, as iperf3 does for its server's last
//! answer, moves it by a fraction of a microsecond with each look at it, which is forty times slower than real time.
//! So such an app is stopped for some milliseconds at a time, with a short turn after each pause, until it sleeps.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};

use super::processes::{Thread, runnable_threads};
use crate::sys;

/// A thread that has not slept in this time is polling, since computing takes none. Programs that spin only to be
/// punctual, such as ping, do so for less.
const POLLING_TIME: Duration = Duration::from_millis(10);
const MIN_PAUSE: Duration = Duration::from_millis(1);
const MAX_PAUSE: Duration = Duration::from_millis(10);
/// Between those limits, a pause is the time that the threads have been paused so far divided by this.
const PAUSE_DIVISOR: u32 = 32;
/// Time for about twenty looks at the clock.
const TURN: Duration = Duration::from_micros(5);
/// The rounds of one call of [`PollingThreads::hurry`].
const ROUNDS: u32 = 20;
/// After so long without a packet, the last one is taken to have come from a kernel.
const QUIET_TIME: Duration = Duration::from_millis(32);
const MAX_EXEMPT_ROUNDS: u32 = 1000;

#[derive(Default)]
pub(super) struct PollingThreads {
    threads: Vec<Thread>,
    /// A thread that sends packets may be pacing them, so it gets rounds without a pause. Their number doubles.
    exempt_rounds: u32,
    last_exemption: u32,
    /// For how long the threads have been paused since one was found or has sent.
    paused: Duration,
}

impl PollingThreads {
    pub(super) fn is_empty(&self) -> bool {
        self.threads.is_empty()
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
                self.signal_all(Signal::SIGCONT);
                std::thread::sleep(MIN_PAUSE);
                self.threads.retain(|thread| thread.sleeps_if_runnable().is_some());
            } else {
                self.give_turns(packets);
            }
        }
        let is_busy = is_guest_busy();
        if is_busy && self.exempt_rounds == 0 {
            self.find_more();
        }
        self.signal_all(Signal::SIGCONT);
        is_busy
    }

    /// Lets each thread run for a moment, and forgets those that then sleep. The others are paused, unless they have sent.
    fn give_turns(&mut self, packets: &AtomicU64) {
        let packets_before = packets.load(Ordering::Relaxed);
        self.threads.retain(|thread| {
            _ = kill(thread.process, Signal::SIGCONT);
            std::thread::sleep(TURN);
            thread.sleeps_if_runnable().is_some() && kill(thread.process, Signal::SIGSTOP).is_ok()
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
        let mut candidates = runnable_threads();
        candidates.retain(|thread| self.threads.iter().all(|known| known.id != thread.id));
        if candidates.is_empty() {
            return;
        }
        self.signal_all(Signal::SIGCONT);
        let sleeps: Vec<_> = candidates.iter().map(Thread::sleeps_if_runnable).collect();
        std::thread::sleep(POLLING_TIME);
        for (thread, sleeps) in candidates.into_iter().zip(sleeps) {
            if sleeps.is_some() && thread.sleeps_if_runnable() == sleeps {
                // The guest has one processor, and the other nodes' apps must not have to wait for it.
                _ = sys::give_idle_priority(thread.id);
                self.threads.push(thread);
                self.paused = Duration::ZERO;
            }
        }
    }

    fn signal_all(&self, signal: Signal) {
        for thread in &self.threads {
            _ = kill(thread.process, signal);
        }
    }
}
