//! What `tbp`, `tdr` and their baselines have in common: beacons, and paths that are reserved hop by hop as soft state.
//!
//! [`Paths`] keeps a node's neighbours and reservations. A protocol implements [`PathFinder`] to look for new paths,
//! and [`PathSignalling`] makes a router of the two.

mod admission;
mod assumptions;
mod config;
mod delay;
mod finder;
mod neighbours;
mod reservations;
mod shedding;
mod signalling;
mod source;
pub(crate) mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Duration, EventQueue, FixedSlots, FlowId, Instant, MediumAccess, RandomStream, SlotFrame, Vector};
use bytes::Bytes;

use admission::TemporaryReservation;
pub(crate) use assumptions::assumptions;
pub(crate) use config::{Admission, CommonConfig, with_common_settings};
pub(crate) use finder::PathFinder;
pub(crate) use neighbours::{Link, Neighbour};
use reservations::Reservation;
pub(crate) use signalling::PathSignalling;
use source::OwnFlow;
use wire::{Direction, PORT, Path, PathId, PathMessage};

use crate::admission::{AirTimeModel, LoadControl, SendFailures, to_ppm};
use crate::common::DuplicateCache;
use crate::reserving::Context;
use crate::{Control, Malformed, NextHop, Setup};

/// Where nodes contend, a message that answers a broadcast is held back by up to this (RFC 5148).
const MAX_JITTER: Duration = Duration::from_millis(10);

/// One node's neighbours, and the paths that pass through it.
pub(crate) struct Paths {
    pub(crate) address: Ipv4Addr,
    pub(crate) config: CommonConfig,
    pub(crate) random: RandomStream,
    pub(crate) mtu: u32,
    /// The longest that a message should need for one hop.
    pub(crate) hop_time: Duration,
    air_time: AirTimeModel,
    frame: Option<SlotFrame>,
    /// This node's slots under a fixed schedule, as of the last beacon that it heard.
    fixed_slots: Option<FixedSlots>,
    /// What is reserved around this node, where flows are admitted by air time.
    load: Option<LoadControl>,
    failures: SendFailures,
    max_jitter: Duration,
    /// The key is the bits of the address, which compare faster than the address does.
    neighbours: BTreeMap<u32, Neighbour>,
    pub(crate) reservations: BTreeMap<PathId, Reservation>,
    temporary_reservations: BTreeMap<FlowId, TemporaryReservation>,
    pub(crate) own_flows: BTreeMap<FlowId, OwnFlow>,
    pub(crate) destination_positions: BTreeMap<Ipv4Addr, KnownPosition>,
    /// The unknown paths that this node has just reported as broken, so that it does not answer every packet.
    reported_broken: DuplicateCache<PathId>,
    /// The messages that wait out their jitter.
    jittered: EventQueue<Control>,
    next_beacon: Instant,
    next_neighbour_expiry: Instant,
    next_maintenance: Instant,
}

/// Where a destination last said that it was.
pub(crate) struct KnownPosition {
    pub(crate) position: Vector,
    /// When that was last known to hold.
    pub(crate) updated: Instant,
}

impl Paths {
    fn new(config: CommonConfig, setup: &Setup, random: RandomStream) -> Self {
        let max_jitter = if setup.contention { MAX_JITTER } else { Duration::ZERO };
        let air_time = AirTimeModel::new(setup.mac_timing.as_ref(), setup.packet_overhead);
        let limit = config.air_time.or(air_time.default_limit()).map(|limit| to_ppm(limit.0));
        let load = config.counts_air_time(&air_time).then(|| {
            LoadControl::new(limit, setup.hop_time, random.substream(&[1])).allowing_for(air_time.negotiation())
        });
        let mut paths = Self {
            address: setup.address,
            config,
            random,
            mtu: setup.mtu,
            hop_time: setup.hop_time + max_jitter / 2 + Duration::from_millis(1),
            failures: SendFailures::new(air_time.access()),
            air_time,
            frame: setup.frame,
            fixed_slots: None,
            load,
            max_jitter,
            neighbours: BTreeMap::new(),
            reservations: BTreeMap::new(),
            temporary_reservations: BTreeMap::new(),
            own_flows: BTreeMap::new(),
            destination_positions: BTreeMap::new(),
            reported_broken: DuplicateCache::new(Duration::from_millis(100)),
            jittered: EventQueue::default(),
            next_beacon: Instant::NEVER,
            next_neighbour_expiry: Instant::NEVER,
            next_maintenance: Instant::NEVER,
        };
        paths.config.soft_state = config.soft_state.max(paths.round_trip());
        paths
    }

    fn reset(&mut self) {
        self.neighbours.clear();
        self.failures.reset();
        if let Some(load) = &mut self.load {
            load.reset();
        }
        self.reservations.clear();
        self.temporary_reservations.clear();
        self.own_flows.clear();
        self.destination_positions.clear();
        self.jittered = EventQueue::default();
        self.next_beacon = Instant::NEVER;
        self.next_neighbour_expiry = Instant::NEVER;
        self.next_maintenance = Instant::NEVER;
    }

    /// The time that a message may need to cross the longest path and come back.
    pub(crate) fn round_trip(&self) -> Duration {
        self.hop_time * 2 * self.config.max_hops.into()
    }

    /// Whether nodes share the air. Otherwise each link is a wire of its own.
    fn is_shared_channel(&self) -> bool {
        self.air_time.access() != MediumAccess::Wires
    }

    /// Paths are looked after three times in the lifetime of their soft state.
    fn schedule_maintenance(&mut self, now: Instant) {
        self.next_maintenance = self.next_maintenance.min(now + self.config.soft_state / 3);
    }

    /// This node's index among the nodes of a path.
    pub(crate) fn index_in(&self, nodes: &[Ipv4Addr]) -> Option<usize> {
        nodes.iter().position(|&node| node == self.address)
    }

    /// The node next to this one on a path, unless the path ends here in that direction.
    fn adjacent(&self, nodes: &[Ipv4Addr], direction: Direction) -> Option<Ipv4Addr> {
        let index = self.index_in(nodes)?;
        match direction {
            Direction::Upstream => nodes[..index].last().copied(),
            Direction::Downstream => nodes.get(index + 1).copied(),
        }
    }

    /// Checks that a message which travels along a path has come from the adjacent node. Returns this node's index.
    pub(crate) fn check_sender(
        &self,
        nodes: &[Ipv4Addr],
        direction: Direction,
        from: Ipv4Addr,
    ) -> Result<usize, Malformed> {
        let follows_sender = |&index: &usize| match direction {
            Direction::Upstream => nodes.get(index + 1) == Some(&from),
            Direction::Downstream => nodes[..index].last() == Some(&from),
        };
        self.index_in(nodes).filter(follows_sender).ok_or(Malformed::Impossible("path"))
    }

    pub(crate) fn send(&self, context: &mut Context, to: NextHop, kind: &'static str, message: Bytes) {
        context.host.send_control(Control { to, kind, port: PORT, ttl: 1, message });
    }

    /// Sends a message after a random delay, since other neighbours may be about to send theirs too.
    pub(crate) fn send_jittered(&mut self, context: &mut Context, to: NextHop, kind: &'static str, message: Bytes) {
        if self.max_jitter == Duration::ZERO {
            return self.send(context, to, kind, message);
        }
        let due = context.now + self.random.time_below(self.max_jitter);
        self.jittered.push(due, Control { to, kind, port: PORT, ttl: 1, message });
    }

    /// Sends a message one hop along a path, unless the path ends here.
    pub(crate) fn send_along(
        &self,
        context: &mut Context,
        nodes: &[Ipv4Addr],
        direction: Direction,
        kind: &'static str,
        message: Bytes,
    ) {
        if let Some(neighbour) = self.adjacent(nodes, direction) {
            self.send(context, NextHop::Neighbour(neighbour), kind, message);
        }
    }

    /// Sends one of the shared messages one hop along its path, unless the path ends here.
    pub(crate) fn signal(&self, context: &mut Context, message: PathMessage, path: &Path) {
        if let Some(neighbour) = self.adjacent(&path.nodes, message.direction()) {
            self.send(context, NextHop::Neighbour(neighbour), message.kind(), message.emit(path));
        }
    }
}
