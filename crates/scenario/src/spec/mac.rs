//! The `mac` key of a scenario file.

use std::num::{NonZeroU8, NonZeroU16, NonZeroUsize};

use airhop_model::{BitRate, Duration, Share, Size};
use airhop_radio::dcf::{RateControl, Standard};
use airhop_radio::{DEFAULT_QUEUE_LIMIT, ideal};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::FlagOr;

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum MacSpec {
    Tdma(TdmaSpec),
    Dcf(DcfSpec),
    Ideal(ideal::Config),
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TdmaSpec {
    pub(crate) slots: Option<NonZeroU16>,
    pub(crate) slot: Option<Duration>,
    pub(crate) guard: Option<Duration>,
    pub(crate) schedule: ScheduleSpec,
    pub(crate) control: Option<Duration>,
    pub(crate) control_every: Option<NonZeroU16>,
    pub(crate) preamble: Option<Duration>,
    pub(crate) header: Option<Size>,
    pub(crate) ack: Option<Size>,
    pub(crate) retries: u8,
    pub(crate) queue: NonZeroUsize,
    // The rest are for `schedule: distributed`.
    pub(crate) announcement_slots: Option<NonZeroU8>,
    pub(crate) announcement_size: Option<Size>,
    pub(crate) multiframe: Option<NonZeroU8>,
    pub(crate) best_effort_slots: Option<u8>,
    pub(crate) control_loss: Option<Share>,
}

impl Default for TdmaSpec {
    fn default() -> Self {
        Self {
            slots: None,
            slot: None,
            guard: None,
            schedule: ScheduleSpec::OnDemand,
            control: None,
            control_every: None,
            preamble: None,
            header: None,
            ack: None,
            retries: 2,
            queue: DEFAULT_QUEUE_LIMIT,
            announcement_slots: None,
            announcement_size: None,
            multiframe: None,
            best_effort_slots: None,
            control_loss: None,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ScheduleSpec {
    OnDemand,
    Distributed,
    RoundRobin,
    #[serde(alias = "coloring")]
    Colouring,
    Table(IndexMap<String, Vec<u16>>),
    /// A file of EMANE's.
    Emane(String),
}

/// The defaults depend on the standard.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct DcfSpec {
    pub(crate) standard: Option<Standard>,
    pub(crate) basic_rate: Option<BitRate>,
    pub(crate) rts: Option<FlagOr<Size>>,
    pub(crate) edca: Option<FlagOr<Marked>>,
    #[serde(default)]
    pub(crate) rate_control: RateControl,
    #[serde(default)]
    pub(crate) short_preamble: bool,
    #[serde(default)]
    pub(crate) short_slot: bool,
    #[serde(default)]
    pub(crate) relay_backoff: bool,
    #[serde(default)]
    pub(crate) eifs_after_ack: bool,
    pub(crate) cw_min: Option<u16>,
    pub(crate) cw_max: Option<u16>,
    pub(crate) retry_limit: Option<NonZeroU8>,
    pub(crate) long_retry_limit: Option<NonZeroU8>,
    pub(crate) queue: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Marked {
    Marked,
}
