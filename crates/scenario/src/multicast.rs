//! The `multicast` key, and what makes a flow one member's part of a multicast flow.

use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::schema::as_plain_enum;

/// How far multicast packets go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Multicast {
    /// They reach the sender's neighbours alone.
    #[default]
    Neighbours,
    /// Nodes relay them by Simplified Multicast Forwarding (RFC 6621).
    Smf(Smf),
}

impl Multicast {
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// The settings of Simplified Multicast Forwarding.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Smf {
    /// Which nodes relay.
    pub relays: RelaySet,
    /// The time between a node's HELLOs, which only `e-cds` sends.
    pub hello_interval: Duration,
    /// The longest that a relay waits before it sends a packet on. By default it is 10ms under `mac: dcf`, and otherwise 0s.
    pub jitter: Option<Duration>,
}

impl Default for Smf {
    fn default() -> Self {
        Self { relays: RelaySet::Flooding, hello_interval: Duration::from_secs(2), jitter: None }
    }
}

/// Which nodes relay multicast packets.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(transform = as_plain_enum)]
pub enum RelaySet {
    /// All do, which is classic flooding.
    Flooding,
    /// Those that elect themselves to an essential connected dominating set.
    ECds,
}

/// What the flows to the members of one multicast flow have in common. Those flows are adjacent.
#[derive(Clone, Debug)]
pub struct Membership {
    /// The name of the whole, to which each member's flow adds that member's.
    pub name: String,
    /// The address that the packets are sent to.
    pub group: Ipv4Addr,
    /// The flow of the first member, which sends for all.
    pub first_flow: FlowId,
}
