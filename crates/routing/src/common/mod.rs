//! The parts that most routing protocols need.
//!
//! | part | use |
//! | --- | --- |
//! | [`decrement_ttl`] | before a data packet is forwarded |
//! | [`Reader`] | to parse a routing message |
//! | [`Timers`] | to keep several timers behind [`Router::poll_timer`](crate::Router::poll_timer) |
//! | [`DuplicateCache`] | to handle each flooded message once |
//! | [`SequenceNumber`] | to tell new information from old |
//! | [`SendBuffer`] | to hold packets while a route is sought |
//! | [`RateLimit`] | to limit how many messages a node originates |
//! | [`Policer`] | to keep a flow to the rate that it has reserved |
//! | [`deserialize_interval`] | to read the length of a timer from a scenario |

mod duplicate_cache;
mod policer;
mod rate_limit;
mod reader;
mod send_buffer;
mod sequence_number;
mod timers;

use std::net::Ipv4Addr;

use airhop_model::{DropReason, Duration, Packet};
use serde::{Deserialize, Deserializer, de};

pub use duplicate_cache::DuplicateCache;
pub use policer::Policer;
pub use rate_limit::RateLimit;
pub use reader::Reader;
pub use send_buffer::SendBuffer;
pub use sequence_number::SequenceNumber;
pub use timers::Timers;

use crate::Host;

/// A link counts as broken once the MAC has given up this many times with no success in between.
pub(crate) const MAX_SEND_FAILURES: u8 = 3;

/// Whether a link still counts as working, though the MAC has just given up on a packet. That is so if the MAC's control
/// phase confirms the link and few packets in a row have failed. The cause is then fading, or a clash of slots that the
/// MAC will resolve. Reserved and best-effort traffic go by this one rule.
pub(crate) fn survives_failure(host: &mut dyn Host, next_hop: Ipv4Addr, packet: &Packet) -> bool {
    host.link_state().is_some_and(|links| {
        links.failures_in_a_row(next_hop).unwrap_or(packet.failures.into()) < MAX_SEND_FAILURES.into()
            && links.is_link_confirmed(next_hop)
    })
}

/// Takes one from the TTL of a packet that is about to be forwarded (RFC 1812, section 5.3.1).
///
/// If that would leave none, it discards the packet with [`DropReason::TtlExpired`] and returns `None`. A packet's
/// source does not call this.
#[must_use = "the packet must go back to the host"]
pub fn decrement_ttl(host: &mut dyn Host, mut packet: Packet) -> Option<Packet> {
    if packet.ttl <= 1 {
        host.discard(packet, DropReason::TtlExpired);
        return None;
    }
    packet.ttl -= 1;
    Some(packet)
}

/// Reads a setting that is the length of a timer, and refuses one below 1 ms. A periodic timer of length zero would stop
/// the clock.
///
/// The field may be a [`Duration`] or an `Option<Duration>`.
///
/// ```
/// use airhop_routing::model::Duration;
///
/// #[derive(serde::Deserialize)]
/// struct Config {
///     #[serde(deserialize_with = "airhop_routing::common::deserialize_interval")]
///     beacon_interval: Duration,
/// }
///
/// assert!(serde_json::from_str::<Config>(r#"{"beacon_interval": "500ms"}"#).is_ok());
/// assert!(serde_json::from_str::<Config>(r#"{"beacon_interval": "0s"}"#).is_err());
/// ```
pub fn deserialize_interval<'de, D: Deserializer<'de>, T: From<Duration>>(deserializer: D) -> Result<T, D::Error> {
    let interval = Duration::deserialize(deserializer)?;
    if interval < Duration::from_millis(1) {
        Err(de::Error::custom("this time must be 1ms or more"))
    } else {
        Ok(interval.into())
    }
}
