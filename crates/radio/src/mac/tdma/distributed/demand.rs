//! How many best-effort slots a node needs for each of its links.

use airhop_model::Duration;

use super::config::Parameters;
use super::neighbours::NeighbourTable;
use super::price::Price;
use crate::MacDestination;
use crate::tdma::station::Station;

/// How long after its last packet a link keeps a slot: enough for a ping each second.
const ACTIVE_TIMEOUT: Duration = Duration::from_secs(2);
/// A link's traffic counts as steady once it has had packets in this many cycles.
const STEADY_CYCLES: u8 = 3;
/// A link asks for this much more than its load, so that its queue drains.
const HEADROOM: f64 = 1.25;
/// The estimate of a load follows a rise at once, and falls to no less than this share in each cycle.
const DECAY: f64 = 0.5;
/// Broadcasts need no slot while their load is below this many.
const NEGLIGIBLE_LOAD: f64 = 0.05;
/// A link would like one slot in this many beyond those that it needs, so that a packet seldom waits long.
const SPARE_ONE_IN: usize = 10;

/// A node's traffic for one destination.
pub(super) struct LinkDemand {
    pub(super) to: MacDestination,
    /// The slots in each multiframe that its traffic needs.
    pub(super) needed: usize,
    /// Those, and the spare ones that it would like.
    pub(super) wanted: usize,
    /// The cycles since it last held a slot in which it has needed one and found none to bid for.
    pub(super) starved_cycles: u8,
    /// The bytes that have been queued since the last update, with their headers.
    offered: u64,
    /// The estimate of its traffic, in slots per multiframe.
    load: f64,
    idle_time: Duration,
    /// The number of cycles in which packets have been queued for it.
    busy_cycles: u8,
}

impl LinkDemand {
    /// Returns the price of a further slot, when the link has `rank` already.
    pub(super) fn price(&self, rank: usize) -> Price {
        match rank {
            0 if self.needed > 0 && self.to == MacDestination::Broadcast => Price::NODE,
            // A silent link gives way to one that has packets and no slot. If it has carried only a stray message or two,
            // it gives way to any that has packets.
            _ if self.idle_time > Duration::ZERO && self.busy_cycles < STEADY_CYCLES => {
                Price::of_rank(rank, self.needed).min(Price::SPARE)
            }
            0 if self.needed > 0 && self.idle_time > Duration::ZERO => Price::of_rank(1, 2),
            _ => Price::of_rank(rank, self.needed),
        }
    }

    fn new(to: MacDestination) -> Self {
        Self {
            to,
            needed: 0,
            wanted: 0,
            starved_cycles: 0,
            offered: 0,
            load: 0.0,
            idle_time: Duration::ZERO,
            busy_cycles: 0,
        }
    }

    /// Takes in the bytes of one cycle, of which a slot carries `capacity`.
    fn estimate(&mut self, bytes: u64, capacity: u64, parameters: &Parameters) {
        let sample = bytes as f64 / capacity.max(1) as f64 / parameters.multiframes_per_cycle;
        self.load = sample.max(self.load * DECAY).min(parameters.positions as f64);
        let is_negligible = self.to == MacDestination::Broadcast && self.load < NEGLIGIBLE_LOAD;
        self.needed = if is_negligible { 0 } else { ((self.load * HEADROOM).ceil() as usize).max(1) };
        self.wanted = (self.needed + parameters.positions.div_ceil(SPARE_ONE_IN)).min(parameters.positions);
    }
}

/// The links of one node. The first is always that of its broadcasts.
pub(super) struct Demands(pub(super) Vec<LinkDemand>);

impl Default for Demands {
    fn default() -> Self {
        Self(vec![LinkDemand::new(MacDestination::Broadcast)])
    }
}

impl Demands {
    pub(super) fn add(&mut self, to: MacDestination, bytes: u64) {
        let index = self.0.iter().position(|link| link.to == to).unwrap_or_else(|| {
            self.0.push(LinkDemand::new(to));
            self.0.len() - 1
        });
        self.0[index].offered += bytes;
    }

    /// Estimates each link's need once in a cycle. `room` is the bytes of broadcasts that fit behind an announcement.
    ///
    /// The slots for broadcasts also serve a link that can get none of its own, and packets for a node that is not known
    /// as a neighbour, which then arrive or fail.
    pub(super) fn update(
        &mut self,
        station: &Station,
        neighbours: &NeighbourTable,
        room: u64,
        parameters: &Parameters,
    ) {
        let header = u64::from(parameters.tdma.overhead.header.0);
        let backlog = |to: MacDestination| -> u64 {
            let packets = station.routing.unsent().chain(station.data.unsent());
            packets.filter(|&(other, _)| other == to).map(|(_, bytes)| bytes + header).sum()
        };
        let mut stray_bytes = 0;
        self.0.retain_mut(|link| {
            let MacDestination::Unicast(to) = link.to else { return true };
            link.busy_cycles = link.busy_cycles.saturating_add(u8::from(link.offered > 0));
            let bytes = std::mem::take(&mut link.offered) + backlog(link.to);
            link.idle_time = if bytes > 0 { Duration::ZERO } else { link.idle_time + parameters.cycle_time };
            if let Some(rate) = neighbours.get(to).and_then(|neighbour| neighbour.rate(parameters)) {
                link.estimate(bytes, parameters.tdma.slot_capacity(rate), parameters);
                if link.starved_cycles > 0 {
                    stray_bytes += bytes;
                }
            } else {
                stray_bytes += bytes;
                (link.needed, link.wanted) = (0, 0);
            }
            link.idle_time <= ACTIVE_TIMEOUT
        });
        let broadcasts = &mut self.0[0];
        let bytes =
            std::mem::take(&mut broadcasts.offered).max(backlog(MacDestination::Broadcast)).saturating_sub(room);
        let capacity = parameters.tdma.slot_capacity(parameters.tdma.overhead.basic_rate);
        // A single packet must get a slot, however small it is.
        let least = if bytes + stray_bytes > 0 {
            capacity as f64 * parameters.multiframes_per_cycle * NEGLIGIBLE_LOAD
        } else {
            0.0
        };
        broadcasts.estimate((bytes + stray_bytes).max(least.ceil() as u64), capacity, parameters);
    }
}
