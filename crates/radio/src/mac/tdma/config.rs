//! The TDMA frame and its schedule.

use std::num::NonZeroUsize;

use airhop_model::{BitRate, Duration, FixedSlots, Instant, Size, SlotFrame};

use super::DistributedConfig;
use crate::medium::Ppdu;

/// The checked settings of `mac: tdma`. A slot is longer than its guard time, and holds at least a byte at every rate.
#[derive(Clone, Debug)]
pub struct Config {
    /// How time is divided into slots.
    pub frame: FrameStructure,
    /// How the slots that no flow has reserved are given out.
    pub schedule: Schedule,
    /// The frequency and rate of each slot of a [`Schedule::Table`]. Without it there is one frequency, and each link
    /// has its own rate.
    pub frequency_plan: Option<super::FrequencyPlan>,
    /// What is sent besides the packets.
    pub overhead: Overhead,
    /// How often a fragment is retransmitted before the link counts as broken.
    pub retries: u8,
    /// The number of data packets that may wait at a node for scheduled slots.
    pub queue: NonZeroUsize,
}

/// How time is divided. A period is a control phase followed by `control_every` frames of `slots` slots.
///
/// A slot's *number* counts from the start of the run. Its *index* in its frame is its number modulo `slots`.
#[derive(Clone, Copy, Debug)]
pub struct FrameStructure {
    /// The number of slots in a frame.
    pub slots: u32,
    /// The length of a slot, including its guard time.
    pub slot: Duration,
    /// The guard time at the end of each slot, in which nobody sends.
    pub guard: Duration,
    /// The length of the control phase.
    pub control: Duration,
    /// The number of frames between two control phases.
    pub control_every: u32,
}

/// What a slot carries besides the bytes of packets.
///
/// With a preamble or an acknowledgement, a slot holds one burst: the preamble, and then fragments for one destination.
/// The acknowledgement of the whole burst comes at the end of the slot, so that it meets no other node's data.
#[derive(Clone, Copy, Debug)]
pub struct Overhead {
    /// The time with which every transmission begins.
    pub preamble: Duration,
    /// The size of the header that each fragment carries.
    pub header: Size,
    /// The size of an acknowledgement. If that is 0, none is sent, and the sender knows at once what has arrived.
    pub ack: Size,
    /// The slowest rate of the channel. Every slot leaves room for an acknowledgement at this rate.
    pub basic_rate: BitRate,
}

impl Overhead {
    /// Returns whether a slot holds a single burst.
    pub(super) fn is_one_burst_per_slot(&self) -> bool {
        self.preamble > Duration::ZERO || self.ack.0 > 0
    }

    /// Returns the time that a message of so many bytes takes at the basic rate, with its preamble.
    pub fn message_time(&self, bytes: u32) -> Duration {
        self.preamble + self.basic_rate.time_for(bytes.into())
    }

    /// Returns the time that a slot keeps for the acknowledgement, and for a guard time before it.
    pub fn ack_time(&self, guard: Duration) -> Duration {
        if self.ack.0 == 0 { Duration::ZERO } else { guard + self.message_time(self.ack.0) }
    }

    /// Describes a transmission of so many bytes.
    pub(super) fn ppdu(&self, rate: BitRate, bytes: u64) -> Ppdu {
        Ppdu { rate, header_duration: self.preamble, duration: self.preamble + rate.time_for(bytes) }
    }
}

/// Who may send in which slot.
#[derive(Clone, Debug, PartialEq)]
pub enum Schedule {
    /// Each node has a slot in turn, in an order that the seed decides. The cycle runs on across frames, so all nodes
    /// get the same share.
    RoundRobin,
    /// Each colour of a graph colouring has a slot in turn. Nodes more than two hops apart may share a colour.
    Colouring,
    /// Slots are given out in each control phase, according to what the nodes have queued.
    OnDemand,
    /// The nodes agree on their slots over the air.
    Distributed(DistributedConfig),
    /// Each node has fixed slots. They are listed for each node as indices in the frame, in rising order.
    Table(Vec<Vec<u32>>),
}

impl Schedule {
    /// Returns whether nodes get slots according to their traffic. Only such a schedule can carry reservations.
    pub fn follows_demand(&self) -> bool {
        matches!(self, Self::OnDemand | Self::Distributed(_))
    }
}

impl FrameStructure {
    /// Returns the part of a slot in which its owner sends: all but the guard time.
    pub fn usable(&self) -> Duration {
        self.slot - self.guard
    }

    pub(super) fn slots_per_period(&self) -> u64 {
        u64::from(self.slots) * u64::from(self.control_every)
    }

    /// Returns the time from the start of one control phase to the start of the next.
    pub fn period(&self) -> Duration {
        self.control + self.slot * self.slots_per_period()
    }

    pub(super) fn period_at(&self, now: Instant) -> u64 {
        now.elapsed() / self.period()
    }

    pub(super) fn period_start(&self, period: u64) -> Instant {
        (self.period() * period).into()
    }

    pub(super) fn slot_start(&self, number: u64) -> Instant {
        let per_period = self.slots_per_period();
        self.period_start(number / per_period) + self.control + self.slot * (number % per_period)
    }

    /// Describes the slots of a node that has `count` in every `cycle`, which start at most `max_gap` slots apart.
    pub(super) fn fixed_slots(&self, count: usize, cycle: u64, max_gap: u64) -> FixedSlots {
        let max_interval = self.slot * max_gap + self.control * max_gap.div_ceil(self.slots_per_period());
        FixedSlots::new(count as f64 / cycle as f64, max_interval)
    }

    /// Describes the slots with these indices, which are in rising order.
    pub(super) fn table_slots(&self, indices: &[u32]) -> FixedSlots {
        let following = indices.iter().skip(1).copied().chain(indices.first().map(|first| first + self.slots));
        let max_gap = indices.iter().zip(following).map(|(index, next)| next - index).max().unwrap_or(self.slots);
        self.fixed_slots(indices.len(), self.slots.into(), max_gap.into())
    }

    /// The first slot that starts at `now` or later.
    pub(super) fn first_slot_from(&self, now: Instant) -> u64 {
        let period = self.period_at(now);
        let into_slots = now - (self.period_start(period) + self.control);
        period * self.slots_per_period() + into_slots.as_nanos().div_ceil(self.slot.as_nanos())
    }
}

impl Config {
    /// Returns the settings of the distributed schedule, if that is the one in use.
    pub fn distributed(&self) -> Option<&DistributedConfig> {
        if let Schedule::Distributed(config) = &self.schedule { Some(config) } else { None }
    }

    /// Returns the time in a slot that is left for fragments and their headers.
    pub fn fragment_time(&self) -> Duration {
        self.frame.usable() - self.overhead.preamble - self.overhead.ack_time(self.frame.guard)
    }

    /// Returns what routers need to know of the frame in order to reserve slots. It has only the slots that can be
    /// reserved.
    pub fn slot_frame(&self) -> SlotFrame {
        let frame = &self.frame;
        SlotFrame {
            slots: (frame.slots - self.distributed().map_or(0, |config| config.best_effort_slots)) as usize,
            usable: self.fragment_time(),
            header: self.overhead.header.0,
            frames_per_second: f64::from(frame.control_every) / frame.period().as_secs_f64(),
        }
    }

    /// Returns how many bytes of one packet fit in a slot at `rate`.
    pub fn slot_capacity(&self, rate: BitRate) -> u64 {
        rate.bytes_in(self.fragment_time()).saturating_sub(self.overhead.header.0.into())
    }

    /// The share of a period that an IP packet takes, as a time. Packets fill slots back to back, and each has one
    /// header more than the slots that it begins.
    pub(crate) fn air_time(&self, rate: BitRate, bytes: u32) -> Duration {
        let frame = &self.frame;
        let slots = (f64::from(bytes) + f64::from(self.overhead.header.0)) / self.slot_capacity(rate).max(1) as f64;
        Duration::from_secs_f64(slots * frame.period().as_secs_f64() / frame.slots_per_period() as f64)
    }

    pub(crate) fn max_fixed_slots(&self, nodes: usize) -> Option<FixedSlots> {
        match &self.schedule {
            Schedule::RoundRobin => Some(self.frame.fixed_slots(1, nodes as u64, nodes as u64)),
            Schedule::Table(table) => table.iter().max_by_key(|row| row.len()).map(|row| self.frame.table_slots(row)),
            Schedule::Colouring | Schedule::OnDemand | Schedule::Distributed(_) => None,
        }
    }

    /// About how long a node of an idle network needs to get `air_time` of slots.
    pub(crate) fn time_to_send(&self, air_time: Duration, nodes: usize) -> Duration {
        let frame = &self.frame;
        let slots = air_time.as_nanos().div_ceil(self.fragment_time().as_nanos());
        let time_for_cycle = |cycle: u64| frame.period() * (slots * cycle) / frame.slots_per_period();
        match &self.schedule {
            Schedule::RoundRobin => time_for_cycle(nodes as u64),
            // The colours are about as many as a busy node has neighbours.
            Schedule::Colouring => time_for_cycle(nodes.min(32) as u64),
            Schedule::Table(_) => time_for_cycle(frame.slots.into()),
            Schedule::OnDemand => frame.period() + time_for_cycle(nodes.min(8) as u64),
            // Most nodes hold a spare slot. One that does not must wait for its announcement.
            Schedule::Distributed(config) => {
                frame.period().max(config.cycle_time(self) / 3) + time_for_cycle(nodes.min(8) as u64)
            }
        }
    }
}
