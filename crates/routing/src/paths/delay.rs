//! The delay that a link adds to a path.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Duration, MediumAccess};

use super::Paths;
use super::config::Admission;
use super::neighbours::Link;
use super::wire::{PathMetrics, PathOption, PathSpec};

fn longest_packet(spec: &PathSpec) -> u64 {
    u64::from(spec.max_packet_length) + u64::from(PathOption::LENGTH)
}

impl Paths {
    /// Whether links are wires on which each delay bound is guarded against the flows that come later.
    pub(super) fn guards_bounds(&self) -> bool {
        self.config.admission == Admission::Exact && self.air_time.access() == MediumAccess::Wires
    }

    /// What a link adds to a path. The delay is in whole microseconds, as messages hold it.
    pub(crate) fn link_metrics(&self, to: Ipv4Addr, link: &Link, spec: &PathSpec) -> PathMetrics {
        PathMetrics { delay: self.link_delay(to, link, spec, None), cost: link.metrics.cost as f32 }
    }

    fn link_delay(&self, to: Ipv4Addr, link: &Link, spec: &PathSpec, newcomer: Option<&PathSpec>) -> Duration {
        let length = longest_packet(spec);
        let bytes = length + self.bytes_ahead(to, spec, newcomer);
        let delay = link.metrics.delay + link.rate.time_for(bytes) + self.wait_for_slots(link.rate, length);
        Duration::from_micros(delay.as_nanos().div_ceil(1000))
    }

    /// The reserved bytes that a wire may send before a packet with a delay bound: one packet of every other flow that
    /// has a bound, and the longest of the rest, which may have just begun.
    fn bytes_ahead(&self, to: Ipv4Addr, spec: &PathSpec, newcomer: Option<&PathSpec>) -> u64 {
        if !self.guards_bounds() || spec.delay_bound.is_none() {
            return 0;
        }
        let on_link = self.reserved_links().filter(|(next_hop, _)| *next_hop == to).map(|(_, other)| other);
        let (mut bounded, mut longest_unbounded) = (0, 0);
        for other in on_link.chain(newcomer).filter(|other| other.flow != spec.flow) {
            if other.delay_bound.is_some() {
                bounded += longest_packet(other);
            } else {
                longest_unbounded = longest_unbounded.max(longest_packet(other));
            }
        }
        bounded + longest_unbounded
    }

    /// Whether the flows on a wire would keep their delay bounds beside a new one.
    pub(super) fn keeps_bounds(&self, to: Ipv4Addr, link: &Link, newcomer: &PathSpec) -> bool {
        self.reservations.values().filter(|reservation| reservation.next_hop() == Some(to)).all(|reservation| {
            let is_within = |budget| self.link_delay(to, link, &reservation.spec, Some(newcomer)) <= budget;
            reservation.delay_budget.is_none_or(is_within)
        })
    }

    /// How long a packet waits for TDMA slots, beyond what the beacons show.
    ///
    /// Under a fixed schedule that is the longest wait for each slot that the packet fills. With slots on demand, the
    /// beacons show the wait for the first. The node then takes turns with its neighbours, until the next control phase
    /// gives it all that it needs. Where links negotiate their slots, it is the mean wait of a link that has just one.
    pub(super) fn wait_for_slots(&self, rate: BitRate, bytes: u64) -> Duration {
        let Some(frame) = self.frame.filter(|_| self.load.is_some()) else { return Duration::ZERO };
        let slots = bytes.div_ceil(rate.bytes_in(frame.usable).saturating_sub(frame.header.into()).max(1));
        if let Some(fixed) = self.fixed_slots {
            return fixed.max_interval * slots;
        }
        if let Some(negotiation) = self.air_time.negotiation() {
            return negotiation.max_interval * slots / 2;
        }
        let frame_time = Duration::from_secs_f64(1.0 / frame.frames_per_second);
        let turns = frame_time / frame.slots as u64 * self.neighbours.len() as u64 * slots.saturating_sub(1);
        turns.min(frame_time)
    }
}
