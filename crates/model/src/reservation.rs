//! What routers and MACs say to each other about reservations.

use std::net::Ipv4Addr;

use crate::{BitRate, Duration, FlowId, Instant, SlotSet};

/// The bandwidth that a flow asks for, as a range of levels.
///
/// A *level* is an amount of bandwidth. Its unit is TDMA slots per frame if [`in_slots`](Self::in_slots) is set, and
/// otherwise bits per second of IP packets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// The minimum level that the flow accepts.
    pub least: u32,
    /// The maximum level that the flow can use.
    pub most: u32,
    /// Whether the levels are in slots per frame, and not in bits per second.
    pub in_slots: bool,
    /// The length of the flow's IP packets, in bytes. It determines how much bandwidth the MAC's headers take.
    pub packet: u16,
}

/// The properties of a link that QoS routing looks at. The scenario states them, or has them drawn at random.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkMetrics {
    /// The delay of the link in one direction.
    pub delay: Duration,
    /// The cost of using the link. It has no unit.
    pub cost: f64,
    /// How much of the link's bandwidth may be reserved. `None` means all of it.
    pub bandwidth: Option<BitRate>,
}

/// The layout of a TDMA frame, which converts between slots and bandwidth.
#[derive(Clone, Copy, Debug)]
pub struct SlotFrame {
    /// The number of data slots in a frame.
    pub slots: usize,
    /// The part of a slot in which a node may transmit, which leaves out the guard time.
    pub usable: Duration,
    /// The length of the MAC's header on each fragment of a packet, in bytes.
    pub header: u32,
    /// The mean number of frames per second, allowing for the time that control phases take.
    pub frames_per_second: f64,
}

impl SlotFrame {
    /// The set of all slots of the frame.
    pub fn all(&self) -> SlotSet {
        SlotSet::below(self.slots)
    }

    /// The bits per second of IP packets that one slot of each frame carries. Each slot begins with a header, and so
    /// does each packet.
    fn slot_capacity(&self, demand: &Demand, rate: BitRate) -> f64 {
        let bytes = rate.bytes_in(self.usable).saturating_sub(self.header.into()) as f64;
        8.0 * bytes / (1.0 + f64::from(self.header) / f64::from(demand.packet.max(1))) * self.frames_per_second
    }

    /// The number of slots per frame that a level needs on a link of this rate. The level is in the demand's unit.
    pub fn slots_for(&self, demand: &Demand, level: u32, rate: BitRate) -> usize {
        if demand.in_slots {
            level as usize
        } else {
            (f64::from(level) / self.slot_capacity(demand, rate) - 1e-9).ceil().max(1.0) as usize
        }
    }

    /// The level, in the demand's unit, that this many slots per frame give on a link of this rate.
    pub fn level_of(&self, demand: &Demand, slots: usize, rate: BitRate) -> u32 {
        if demand.in_slots { slots as u32 } else { (slots as f64 * self.slot_capacity(demand, rate) + 1e-6) as u32 }
    }

    /// Converts a level to bits per second of IP packets, on a path whose slowest link has this rate.
    pub fn bits_a_second(&self, demand: &Demand, level: u32, rate: BitRate) -> f64 {
        f64::from(level) * if demand.in_slots { self.slot_capacity(demand, rate) } else { 1.0 }
    }
}

/// Slots on one link for one flow, as the link's sender announces them in the control phase.
///
/// A *summary claim* stands for links that a node cannot name, because they are two hops away or cannot be decoded.
/// [`unfit_to_send`](Self::unfit_to_send) and [`unfit_to_receive`](Self::unfit_to_receive) make its two forms. It is
/// firm, has [`Ipv4Addr::UNSPECIFIED`] at one end and `FlowId(u32::MAX)` as its flow, and can never be downgraded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Claim {
    /// The node that transmits in the slots.
    pub sender: Ipv4Addr,
    /// The node that receives in them.
    pub receiver: Ipv4Addr,
    /// The flow that the slots are for.
    pub flow: FlowId,
    /// The slots that are claimed in each frame.
    pub slots: SlotSet,
    /// Whether the slots are reserved. If not, they are only allocated, which sets them aside while a request is under
    /// way.
    pub is_firm: bool,
    /// The flow's current level, in the unit of its [`Demand`]. It is 0 if the protocol does not announce levels.
    pub level: u32,
    /// How many of the slots the flow could give up and still have its minimum level.
    pub spare: usize,
    /// When the flow's level last changed, if it ever has.
    pub changed: Option<Instant>,
}

impl Claim {
    /// A firm claim with no level and no spare slots.
    pub fn new(sender: Ipv4Addr, receiver: Ipv4Addr, flow: FlowId, slots: SlotSet) -> Self {
        Self { sender, receiver, flow, slots, is_firm: true, level: 0, spare: 0, changed: None }
    }

    /// A summary claim which says that `node` may not send in these slots. It may still receive in them.
    pub fn unfit_to_send(node: Ipv4Addr, slots: SlotSet) -> Self {
        Self::new(node, Ipv4Addr::UNSPECIFIED, FlowId(u32::MAX), slots)
    }

    /// A summary claim which says that `node` cannot receive in these slots. It blocks only the links to that node, so
    /// its neighbours may still send to others in them.
    pub fn unfit_to_receive(node: Ipv4Addr, slots: SlotSet) -> Self {
        Self::new(Ipv4Addr::UNSPECIFIED, node, FlowId(u32::MAX), slots)
    }
}

/// Slots that a router reserves at its own MAC, for sending one flow.
#[derive(Clone, Copy, Debug)]
pub struct Reservation {
    /// The link, the flow and the slots, as the MAC will announce them.
    pub claim: Claim,
    /// The rate of the link for which the number of slots was calculated.
    pub rate: BitRate,
    /// Whether to send even in slots that clash with another node's.
    pub insists: bool,
}

/// What a node has learnt in the control phase: its neighbours, theirs, and the claims of them all.
#[derive(Clone, Debug, Default)]
pub struct Neighbourhood {
    /// The nodes that this node hears.
    pub neighbours: Vec<Neighbour>,
    /// The claims that the node knows of. Its own are up to date, and the others are as they were last announced.
    pub claims: Vec<Claim>,
}

/// A node that this node hears in the control phase.
#[derive(Clone, Debug)]
pub struct Neighbour {
    /// The neighbour's address.
    pub address: Ipv4Addr,
    /// The rate of the link to the neighbour, or `None` if the link works in one direction only, or if the two nodes
    /// only interfere with each other.
    pub rate: Option<BitRate>,
    /// The nodes that the neighbour hears.
    pub hears: Vec<Ipv4Addr>,
}
