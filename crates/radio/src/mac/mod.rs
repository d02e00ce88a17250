//! Medium access control: when each node sends what it has queued.

pub mod dcf;
pub mod ideal;
mod queue;
pub mod tdma;

use std::num::NonZeroUsize;

use airhop_model::{
    BitRate, Duration, FixedSlots, Instant, MacTiming, MediumAccess, NodeId, Packet, SlotFrame, SlotNegotiation,
};

use crate::context::{MacContext, OutgoingPacket};
use crate::{Network, PhyConfig};

/// A MAC with its settings.
#[derive(Clone, Debug)]
pub enum MacConfig {
    /// Each link is a wire of its own, so nothing contends or collides.
    Ideal(ideal::Config),
    /// Time-division multiple access: nodes send in slots that are scheduled or reserved.
    Tdma(tdma::Config),
    /// IEEE 802.11: nodes contend for the medium by CSMA/CA.
    Dcf(dcf::Config),
}

impl MacConfig {
    pub(crate) fn build(&self, network: &Network, phy: &PhyConfig) -> Box<dyn Mac> {
        let nodes = network.nodes.len();
        match self {
            Self::Ideal(config) => Box::new(ideal::IdealMac::new(config, nodes)),
            Self::Tdma(config) => Box::new(tdma::Tdma::new(config, network, phy)),
            Self::Dcf(config) => Box::new(dcf::Dcf::new(config, network, phy)),
        }
    }

    /// Returns the name that selects this MAC in a scenario.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Ideal(_) => "ideal",
            Self::Tdma(_) => "tdma",
            Self::Dcf(_) => "dcf",
        }
    }

    /// Returns whether acknowledgements cross the channel. If so, a link must work in both directions.
    pub fn sends_acknowledgements(&self) -> bool {
        match self {
            Self::Ideal(_) => false,
            Self::Tdma(config) => config.overhead.ack.0 > 0,
            Self::Dcf(_) => true,
        }
    }

    /// Returns whether nodes contend for the medium. If so, neighbours that answer one broadcast at once will collide.
    pub fn is_contention_based(&self) -> bool {
        matches!(self, Self::Dcf(_))
    }

    /// Returns what routers need to know of the TDMA frame, or `None` under a MAC that has no slots.
    pub fn slot_frame(&self) -> Option<SlotFrame> {
        if let Self::Tdma(config) = self { Some(config.slot_frame()) } else { None }
    }

    /// Returns what a packet costs beyond its own length, in bytes at the channel's fastest rate. It is `None` under
    /// the ideal MAC.
    pub fn packet_overhead(&self, phy: &PhyConfig) -> Option<u32> {
        match self {
            Self::Ideal(_) => None,
            Self::Tdma(config) => Some(config.slot_frame().header),
            Self::Dcf(config) => Some(phy.connectivity.rates().pop().map_or(0, |rate| config.overhead_at(rate))),
        }
    }

    /// Returns the slowest rate at which broadcasts are sent. It is `None` under the ideal MAC.
    pub fn broadcast_rate(&self, phy: &PhyConfig) -> Option<BitRate> {
        match self {
            Self::Ideal(_) => None,
            Self::Tdma(_) => phy.connectivity.rates().first().copied(),
            Self::Dcf(config) => Some(config.basic_rate),
        }
    }

    /// Returns the slots of the node that has most, if a fixed schedule says so before the run.
    pub fn max_fixed_slots(&self, nodes: usize) -> Option<FixedSlots> {
        if let Self::Tdma(config) = self { config.max_fixed_slots(nodes) } else { None }
    }

    /// Returns an estimate of how long a routing message may need for one hop of the idle network.
    pub fn hop_time(&self, phy: &PhyConfig) -> Duration {
        const MESSAGE_BYTES: u64 = 64;
        let slowest = phy.connectivity.rates().into_iter().min();
        let air_time = slowest.map_or(Duration::ZERO, |rate| rate.time_for(MESSAGE_BYTES));
        let access = match self {
            // An exponential draw has no maximum, and is seldom above four times its mean.
            Self::Ideal(config) => {
                air_time + Duration::from_secs_f64(config.delay.max().min(4.0 * config.delay.mean()))
            }
            Self::Dcf(_) => air_time,
            Self::Tdma(config) => config.time_to_send(air_time, phy.interfaces.len()),
        };
        let link_delay = match &phy.connectivity {
            crate::Connectivity::Links(links) => {
                links.iter().map(|link| link.delay.unwrap_or_default() + link.jitter).max()
            }
            _ => None,
        };
        access + link_delay.unwrap_or_default()
    }
}

impl MacTiming for MacConfig {
    fn access(&self) -> MediumAccess {
        match self {
            Self::Ideal(_) => MediumAccess::Wires,
            Self::Dcf(_) => MediumAccess::Contention,
            Self::Tdma(config) if config.schedule.follows_demand() => MediumAccess::OnDemandSlots,
            Self::Tdma(_) => MediumAccess::FixedSlots,
        }
    }

    fn air_time(&self, rate: BitRate, bytes: u32) -> Duration {
        match self {
            Self::Ideal(_) => rate.time_for(bytes.into()),
            Self::Dcf(config) => config.reserved_air_time(rate, bytes),
            Self::Tdma(config) => config.air_time(rate, bytes),
        }
    }

    fn negotiation(&self) -> Option<SlotNegotiation> {
        let Self::Tdma(config) = self else { return None };
        let schedule = config.distributed()?;
        let multiframe = config.frame.period() * schedule.multiframe.into() / u64::from(config.frame.control_every);
        Some(SlotNegotiation::new(schedule.cycle_time(config) * 2, multiframe, schedule.has_tones))
    }
}

/// The MAC of all interfaces on one channel. [`Channel`](crate::Channel) passes its calls on to this.
pub(crate) trait Mac {
    /// Queues a packet at a node, or drops it if there is no room.
    fn enqueue(&mut self, context: &mut MacContext, node: NodeId, outgoing: OutgoingPacket);
    /// Returns the time of the MAC's next event.
    fn deadline(&self) -> Instant;
    /// Handles one event that is due.
    fn step(&mut self, context: &mut MacContext);
    /// Removes the data packets that a node has queued for a neighbour and has not begun to send.
    fn take_queued(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Packet>;
    /// Removes all that a node has yet to send, or is sending.
    fn clear(&mut self, node: NodeId) -> Vec<Packet>;
    /// Returns all that a node has yet to send, or is sending.
    fn queued(&self, node: NodeId) -> Vec<&Packet>;

    /// Returns the MAC as TDMA, if that is what it is.
    fn as_tdma(&mut self) -> Option<&mut tdma::Tdma> {
        None
    }
}

/// How many packets a transmit queue holds unless the scenario says otherwise.
pub const DEFAULT_QUEUE_LIMIT: NonZeroUsize = NonZeroUsize::new(100).unwrap();
