//! Beacons, and the table of neighbours that they fill.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Duration, IP_UDP_HEADERS, Instant, LinkMetrics, Motion, Vector};

use super::Paths;
use super::wire::Beacon;
use crate::admission::{LoadControl, Ppm};
use crate::reserving::Context;
use crate::{NextHop, Reception};

/// Between two beacons, no neighbour should move by more than this share of the range.
const MAX_MOVE_PER_BEACON: f64 = 1.0 / 30.0;

/// What a neighbour's beacons have shown.
pub(crate) struct Neighbour {
    pub(crate) first_heard: Instant,
    last_heard: Instant,
    expires: Instant,
    /// The link to it, once that is known to work.
    pub(crate) link: Option<Link>,
    /// How long its beacons wait for the channel, smoothed.
    access_delay: Duration,
    /// The power that its beacons arrive with, in milliwatts and smoothed.
    pub(crate) power: f64,
    /// Whether its last beacon lowered that power.
    pub(crate) is_fading: bool,
    motion: Option<Motion>,
    /// The air time that may still be reserved around it.
    pub(super) spare: Ppm,
    /// The load around this node when the neighbour said so. What has ended here since has probably ended there too.
    pub(super) own_load_then: Ppm,
    /// The nodes that it hears, on a shared channel.
    pub(super) hears: Vec<Ipv4Addr>,
}

/// The link from this node to a neighbour.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(super) rate: BitRate,
    /// The delay leaves out the time that a packet's own bits take.
    pub(crate) metrics: LinkMetrics,
}

impl Link {
    /// The bits per second that may be reserved on it, if it is a wire.
    pub(super) fn bandwidth(&self) -> f64 {
        self.metrics.bandwidth.map_or(self.rate, |bandwidth| bandwidth.min(self.rate)).0 as f64
    }
}

impl Neighbour {
    /// Its position and velocity, by dead reckoning from its last beacon.
    pub(crate) fn motion(&self, now: Instant) -> Option<Motion> {
        let Motion { position, velocity } = self.motion?;
        Some(Motion { position: position + velocity * (now - self.last_heard).as_secs_f64(), velocity })
    }
}

fn timestamp(time: Instant) -> u32 {
    (time.elapsed().as_nanos() / 1000) as u32
}

impl Paths {
    pub(crate) fn neighbour(&self, address: Ipv4Addr) -> Option<&Neighbour> {
        self.neighbours.get(&address.to_bits())
    }

    pub(crate) fn link(&self, to: Ipv4Addr) -> Option<Link> {
        self.neighbour(to)?.link
    }

    /// The neighbours that this node can send to, in the order of their addresses.
    pub(crate) fn links(&self) -> impl Iterator<Item = (Ipv4Addr, &Neighbour, Link)> {
        self.neighbours.iter().filter_map(|(&address, neighbour)| Some((address.into(), neighbour, neighbour.link?)))
    }

    /// Where positions are used, beacons come more often as this node and its neighbours move apart faster.
    fn beacon_interval(&self, context: &mut Context, own: Option<Motion>) -> Duration {
        let configured = self.config.beacon_interval;
        let (Some(own), Some(range)) = (own, context.nominal_range()) else { return configured };
        let velocities = self.neighbours.values().filter_map(|neighbour| Some(neighbour.motion?.velocity));
        let max_speed =
            velocities.chain([Vector::ZERO]).map(|velocity| (velocity - own.velocity).length()).fold(1e-3, f64::max);
        Duration::from_secs_f64(range.0 * MAX_MOVE_PER_BEACON / max_speed).clamp(configured / 10, configured)
    }

    pub(super) fn send_beacon(&mut self, context: &mut Context) {
        let motion = self.config.uses_positions.then(|| context.own_motion());
        let interval = self.beacon_interval(context, motion);
        self.next_beacon = context.now + (interval - self.random.time_below(interval / 4));
        let access_delays = if self.is_shared_channel() {
            self.neighbours.iter().map(|(&address, neighbour)| (address.into(), neighbour.access_delay)).collect()
        } else {
            Vec::new()
        };
        let beacon = Beacon {
            timestamp: timestamp(context.now),
            interval,
            spare: self.load.as_ref().map_or(0, LoadControl::spare).max(i32::MIN.into()) as i32,
            motion,
            access_delays,
        };
        self.send(context, NextHop::Broadcast, "beacon", beacon.emit());
    }

    /// Where links are wires, a node knows their metrics. Elsewhere it learns its delay to a neighbour from that
    /// neighbour, which times its beacons.
    fn link_from_beacon(&self, context: &mut Context, from: Ipv4Addr, beacon: &Beacon) -> Option<Link> {
        let (rate, mut metrics) = context.rate_to(from).zip(context.metrics_to(from))?;
        if self.is_shared_channel() {
            metrics.delay = beacon.access_delays.iter().find(|(node, _)| *node == self.address)?.1;
        }
        Some(Link { rate, metrics })
    }

    /// Updates a neighbour's entry from its beacon, which was `length` bytes long.
    pub(super) fn handle_beacon(
        &mut self,
        context: &mut Context,
        reception: Reception,
        beacon: &Beacon,
        length: usize,
    ) {
        let Reception { from, power, rate, .. } = reception;
        let now = context.now;
        self.fixed_slots = context.fixed_slots();
        let bytes = length as u64 + u64::from(IP_UDP_HEADERS);
        // The wait for fixed slots is known, and is counted for each flow's own packets.
        let known_wait = self.fixed_slots.map_or(Duration::ZERO, |_| self.wait_for_slots(rate, bytes));
        let age = Duration::from_micros(timestamp(now).wrapping_sub(beacon.timestamp).into());
        // Where each link negotiates its own slots, the wait of a broadcast says nothing of a link's.
        let is_timed = self.air_time.negotiation().is_none() || self.load.is_none();
        let access_delay = if is_timed { age - rate.time_for(bytes) - known_wait } else { Duration::ZERO };
        let known = self.neighbour(from);
        let previous_delay = known.map_or(access_delay, |known| known.access_delay);
        let previous_power = known.map_or(power.0, |known| known.power);
        let smoothed_power = (previous_power * power.0).sqrt();
        let neighbour = Neighbour {
            first_heard: known.map_or(now, |known| known.first_heard),
            last_heard: now,
            expires: now + beacon.interval * (2 * u64::from(self.config.missed_beacons) + 3) / 2,
            link: self.link_from_beacon(context, from, beacon),
            access_delay: (previous_delay * 3 + access_delay) / 4,
            power: smoothed_power,
            is_fading: smoothed_power < previous_power * (1.0 - 1e-6),
            motion: beacon.motion,
            spare: beacon.spare.into(),
            own_load_then: self.load.as_ref().map_or(0, LoadControl::load),
            hears: beacon.access_delays.iter().map(|&(node, _)| node).collect(),
        };
        self.next_neighbour_expiry = self.next_neighbour_expiry.min(neighbour.expires);
        self.neighbours.insert(from.to_bits(), neighbour);
        self.follow_link(context, from);
    }

    /// Removes the neighbours that have fallen silent, and returns them.
    pub(super) fn expire_neighbours(&mut self, now: Instant) -> Vec<Ipv4Addr> {
        let expired = self.neighbours.extract_if(.., |_, neighbour| neighbour.expires <= now);
        let silent = expired.map(|(address, _)| address.into()).collect();
        self.next_neighbour_expiry =
            self.neighbours.values().map(|neighbour| neighbour.expires).min().unwrap_or(Instant::NEVER);
        silent
    }
}
