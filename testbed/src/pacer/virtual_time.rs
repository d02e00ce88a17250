//! The loop inside a guest, whose clock waits for the engine.
//!
//! Nothing can be late there, but each system call costs the host several of its own, and reading the clock is one.
//! So this loop makes few: it sleeps through the engine's events while none of them can deliver a packet, and it
//! mostly knows the time from how long it has slept.

use std::sync::atomic::{AtomicU64, Ordering};

use airhop_engine::Delivery;
use airhop_model::{Duration, Instant, NodeId};

use super::driver::Driver;
use crate::namespaces::QUEUE_LENGTH;

/// The longest sleep, so that the recording has its checkpoints and the host can show the progress.
const MAX_SLEEP: Duration = Duration::from_millis(100);
/// Each sleep lasts about a microsecond too long, which adds up until the clock is read.
const MAX_SLEEPS_WITHOUT_CLOCK: u32 = 16;
/// The engine may do so much ahead of the clock, to save the sleep over a guard time or a SIFS. A packet that an app sends
/// meanwhile enters that much late.
const MAX_LEAD: Duration = Duration::from_micros(20);

impl Driver {
    /// `packets` grows whenever a node has sent some.
    pub(super) fn run_in_virtual_time(&mut self, packets: &AtomicU64) -> nix::Result<()> {
        let mut now = Instant::ZERO;
        let mut ready = Vec::new();
        let mut previously_ready = Vec::new();
        let mut sleeps_without_clock = 0;
        // A delivery that the engine has made ahead of the clock.
        let mut early: Option<Delivery> = None;
        while self.is_running() || early.is_some() {
            let next_delivery = early.as_ref().map_or(self.engine.earliest_delivery(), |delivery| delivery.at);
            let wake = next_delivery.min(now + MAX_SLEEP).min(self.end);
            std::mem::swap(&mut ready, &mut previously_ready);
            let has_timed_out = self.poller.wait_once(wake - now, &mut ready)?;
            let is_time_known = has_timed_out && sleeps_without_clock < MAX_SLEEPS_WITHOUT_CLOCK;
            sleeps_without_clock = if is_time_known { sleeps_without_clock + 1 } else { 0 };
            now = if is_time_known { wake.max(now) } else { self.clock.now() };

            let mut is_quiet = has_timed_out;
            if let Some(delivery) = early.take() {
                self.deliver(&delivery);
                is_quiet = false;
            }
            is_quiet &= !self.advance_and_deliver(now.min(self.end));
            if now < self.end {
                for &node in &ready {
                    self.take_packets(node, previously_ready.contains(&node));
                }
                packets.fetch_add(ready.len() as u64, Ordering::Relaxed);
            }
            self.handle_requests();
            self.advance_and_deliver(self.engine.now());
            self.watch_routes();
            // The host makes the log anew from the recording.
            self.engine.take_log();
            // After a delivery, an answer may be on its way and must not miss the next slot.
            while is_quiet && early.is_none() && self.engine.earliest_delivery() < (now + MAX_LEAD).min(self.end) {
                self.engine.advance_to(self.engine.deadline());
                early = self.engine.poll_delivery();
            }
        }
        Ok(())
    }

    /// A node mostly has one packet, and looking for a second would cost a system call.
    fn take_packets(&mut self, node: NodeId, may_have_many: bool) {
        let limit = if may_have_many { QUEUE_LENGTH - 1 } else { 1 };
        for _ in 0..limit {
            let Some(packet) = self.read_packet(node) else { return };
            self.inject(node, packet);
            self.advance_and_deliver(self.engine.now());
        }
        if may_have_many {
            self.count_overflow(node);
        }
    }

    /// Returns whether there was anything to deliver.
    fn advance_and_deliver(&mut self, time: Instant) -> bool {
        self.engine.advance_to(time.max(self.engine.now()));
        let mut has_delivered = false;
        while let Some(delivery) = self.engine.poll_delivery() {
            self.lag_monitor.timing.lateness.record(time - delivery.at);
            self.deliver(&delivery);
            has_delivered = true;
        }
        has_delivered
    }
}
