//! The settings of `routing: dynamic-range`. The paper names these times and gives no values.

use airhop_model::Duration;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::aodv;
use crate::common::deserialize_interval;

/// The settings of Jawhar and Wu's dynamic range protocol, which reserves a range of TDMA slots along a path.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// How long allocated slots wait for a reply. By default it is 500 ms, or more if the frame is long.
    #[serde(deserialize_with = "deserialize_interval")]
    pub(super) allocation_time: Option<Duration>,
    /// The total time that a request may wait in pending queues (the paper's max_QREQ_tot_wait_time). By default it is
    /// `allocation_time`.
    pub(super) max_wait: Option<Duration>,
    /// How long a path is left alone after its level has changed (the paper's MinTch).
    pub(super) min_change: Duration,
    /// The mean time between two attempts to upgrade a path.
    #[serde(deserialize_with = "deserialize_interval")]
    pub(super) upgrade_interval: Duration,
    /// AODV's settings, for the traffic that has no reservation.
    pub(super) best_effort: aodv::Config,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            allocation_time: None,
            max_wait: None,
            min_change: Duration::from_secs(1),
            upgrade_interval: Duration::from_secs(2),
            best_effort: aodv::Config::default(),
        }
    }
}
