//! The share of the air time that a flow takes on a link, and the share that may be reserved.

use std::sync::Arc;

use airhop_model::{BitRate, Duration, FixedSlots, MacTiming, MediumAccess, Share, SlotNegotiation};

/// A share of the air time, in millionths.
pub(crate) type Ppm = i64;

/// All of the air time.
pub(crate) const WHOLE: Ppm = 1_000_000;

/// What a node may reserve of its fixed slots. The rest is for its routing messages, and lets its queue empty.
const RESERVABLE_SLOTS: f64 = 0.9;

pub(crate) fn to_ppm(share: f64) -> Ppm {
    (share * WHOLE as f64).round() as Ppm
}

/// The air time that a node may reserve for what it sends itself, under a fixed schedule.
pub(crate) fn own_limit(slots: FixedSlots) -> Ppm {
    to_ppm(slots.share * RESERVABLE_SLOTS)
}

/// Stands in for a MAC of which a host tells no more than its overhead in bytes, or nothing if links are wires.
#[derive(Debug)]
struct OverheadInBytes(Option<u32>);

impl MacTiming for OverheadInBytes {
    fn access(&self) -> MediumAccess {
        if self.0.is_some() { MediumAccess::Contention } else { MediumAccess::Wires }
    }

    fn air_time(&self, rate: BitRate, bytes: u32) -> Duration {
        rate.time_for(u64::from(bytes) + u64::from(self.0.unwrap_or(0)))
    }
}

/// What flows take of one channel.
#[derive(Clone)]
pub(crate) struct AirTimeModel(Arc<dyn MacTiming>);

impl AirTimeModel {
    pub(crate) fn new(timing: Option<&Arc<dyn MacTiming>>, packet_overhead: Option<u32>) -> Self {
        Self(timing.cloned().unwrap_or_else(|| Arc::new(OverheadInBytes(packet_overhead))))
    }

    pub(crate) fn negotiation(&self) -> Option<SlotNegotiation> {
        self.0.negotiation()
    }

    pub(crate) fn access(&self) -> MediumAccess {
        self.0.access()
    }

    /// The share that may be reserved around a node, unless the scenario states one.
    ///
    /// Contention needs room for retries. Slots on demand are given whole, and cannot always be reused. Under a
    /// fixed schedule, a node's neighbours take nothing from it, so there is no such limit.
    pub(crate) fn default_limit(&self) -> Option<Share> {
        match self.access() {
            MediumAccess::FixedSlots => None,
            MediumAccess::Wires => Some(Share(1.0)),
            // Links that negotiate their slots pack them about three quarters as well as an ideal scheduler does.
            MediumAccess::OnDemandSlots if self.negotiation().is_some() => Some(Share(0.6)),
            MediumAccess::OnDemandSlots => Some(Share(0.8)),
            _ => Some(Share(0.6)),
        }
    }

    /// The share that a flow takes on a link, rounded up. Its rate and the length of its packets leave out the option.
    pub(crate) fn share(&self, rate: BitRate, bits_per_second: u32, packet_length: u16, option_length: u8) -> Ppm {
        let packets_per_second = f64::from(bits_per_second) / 8.0 / f64::from(packet_length);
        let air_time = self.0.air_time(rate, u32::from(packet_length) + u32::from(option_length));
        (packets_per_second * air_time.as_secs_f64() * WHOLE as f64).ceil().min(i32::MAX.into()) as Ppm
    }

    /// The rate of the flow that takes `share` of a link.
    pub(crate) fn max_bandwidth(&self, rate: BitRate, share: f64, packet_length: u16, option_length: u8) -> BitRate {
        let air_time = self.0.air_time(rate, u32::from(packet_length) + u32::from(option_length));
        BitRate((share / air_time.as_secs_f64() * 8.0 * f64::from(packet_length)) as u64)
    }
}
