//! What admission control needs to know of a MAC.

use std::fmt::Debug;

use crate::{BitRate, Duration};

/// What a MAC spends on a packet. An operator would know this from the radio's settings.
pub trait MacTiming: Debug + Send + Sync {
    /// How the nodes get the channel.
    fn access(&self) -> MediumAccess;

    /// How long a reserved IP packet of so many bytes takes the channel on a link of this rate, if it is sent once. It
    /// includes the MAC's headers, its acknowledgement and its share of the idle times.
    fn air_time(&self, rate: BitRate, bytes: u32) -> Duration;

    /// How long links wait for their slots, if the nodes negotiate those over the air.
    fn negotiation(&self) -> Option<SlotNegotiation> {
        None
    }
}

/// The times of a MAC in which each link negotiates slots of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlotNegotiation {
    /// About the longest time that a link needs to get slots, once it has traffic.
    pub setup: Duration,
    /// The time from one slot to the next, for a link that has the fewest possible.
    pub max_interval: Duration,
    /// Whether links can disturb each other that cannot decode each other. Their conflicts show only once both have
    /// begun to negotiate.
    pub has_hidden_links: bool,
}

impl SlotNegotiation {
    /// Links get their slots within `setup`, and these come at most `max_interval` apart.
    pub fn new(setup: Duration, max_interval: Duration, has_hidden_links: bool) -> Self {
        Self { setup, max_interval, has_hidden_links }
    }
}

/// How the nodes of a channel get to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MediumAccess {
    /// Each link is a wire of its own.
    Wires,
    /// Nodes contend with those that they hear.
    Contention,
    /// Nodes get slots according to their traffic.
    OnDemandSlots,
    /// Each node has its slots, whatever its traffic.
    FixedSlots,
}

/// The slots that a fixed schedule gives one node.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FixedSlots {
    /// Their share of all slots, from 0 to 1.
    pub share: f64,
    /// The longest time from the start of one to the start of the next.
    pub max_interval: Duration,
}

impl FixedSlots {
    /// Slots that are `share` of all, and start at most `max_interval` apart.
    pub fn new(share: f64, max_interval: Duration) -> Self {
        Self { share, max_interval }
    }
}
