//! The real-time loop: wait, take the apps' packets, bring the engine up to the wall clock, and deliver.

use airhop_model::{Duration, Instant, NodeId};
use bytes::Bytes;

use super::driver::Driver;
use crate::namespaces::QUEUE_LENGTH;

/// The longest sleep. A TUN does not say when a packet was sent, so only waking late can show that one has waited.
const MAX_SLEEP: Duration = Duration::from_millis(5);
/// A longer time in which the devices went unwatched is a stall.
const STALL_THRESHOLD: Duration = Duration::from_millis(1);
/// The number of engine steps between two checks of the clock and the requests.
const STEPS_PER_POLL: u64 = 256;

/// A packet that was read from a node's device.
struct Arrival {
    /// Its position among the packets that the node had waiting, from 0 up to 1.
    queue_fraction: f64,
    node: NodeId,
    packet: Bytes,
}

impl Driver {
    pub(super) fn run_in_real_time(&mut self) -> nix::Result<()> {
        let mut ready = Vec::new();
        let mut arrivals = Vec::new();
        while self.is_running() {
            let last_poll = self.engine.now();
            let deadline = self.engine.deadline();
            let wake = deadline.min(last_poll + MAX_SLEEP).min(self.end);
            let was_busy = self.clock.now() - last_poll > STALL_THRESHOLD;
            self.poller.wait(self.clock, wake, wake == deadline && self.engine.carries_real_packets(), &mut ready)?;
            for &node in &ready {
                self.read(node, &mut arrivals);
            }
            let now = self.clock.now();
            self.lag_monitor.record_progress(now, wake);

            // Packets that piled up during a stall are spread over it. As one burst they would overflow a queue,
            // and a slow host would look like a bad radio. Entering in the past, they also show up as late.
            let unwatched_since = if was_busy {
                last_poll
            } else if now - wake > STALL_THRESHOLD {
                wake
            } else {
                now
            };
            arrivals.sort_by(|a: &Arrival, b| a.queue_fraction.total_cmp(&b.queue_fraction));
            for Arrival { queue_fraction, node, packet } in arrivals.drain(..) {
                let time =
                    unwatched_since + Duration::from_secs_f64((now - unwatched_since).as_secs_f64() * queue_fraction);
                self.advance_to(time);
                if time < self.end {
                    self.inject(node, packet);
                }
            }
            self.advance_to(now);
            self.handle_requests();
            self.watch_routes();
        }
        Ok(())
    }

    /// Takes what a node's apps have sent: at most one queue's worth, so that a flood cannot use up memory.
    fn read(&mut self, node: NodeId, arrivals: &mut Vec<Arrival>) {
        let first = arrivals.len();
        let packets = std::iter::from_fn(|| self.read_packet(node)).take(QUEUE_LENGTH);
        arrivals.extend(packets.map(|packet| Arrival { queue_fraction: 0.0, node, packet }));
        let count = arrivals.len() - first;
        for (index, arrival) in (0..).zip(&mut arrivals[first..]) {
            arrival.queue_fraction = f64::from(index) / count as f64;
        }
        if count == QUEUE_LENGTH {
            self.count_overflow(node);
        }
    }

    /// Goes one instant at a time, so that each packet is delivered as soon as it is known.
    fn advance_to(&mut self, target: Instant) {
        for step in 1.. {
            let target = target.min(self.end);
            let time = self.engine.deadline().min(target);
            self.engine.advance_to(time);
            while let Some(delivery) = self.engine.poll_delivery() {
                self.lag_monitor.record_delivery(self.clock.now(), delivery.at);
                self.deliver(&delivery);
            }
            if time == target {
                return;
            }
            if step % STEPS_PER_POLL == 0 {
                self.lag_monitor.record_progress(self.clock.now(), time);
                self.handle_requests();
            }
        }
    }
}
