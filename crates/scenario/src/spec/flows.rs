//! The `flows` key of a scenario file.

use std::fmt;

use airhop_model::{BitRate, Duration, PerSecond, Quantity, RandomVariable, Size};
use schemars::JsonSchema;
use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize};

use super::Either;
use crate::{Codec, DEFAULT_IDLE_TIMEOUT, Match, Tcp};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FlowSpec {
    pub(crate) from: EndpointSpec,
    pub(crate) to: EndpointSpec,
    /// If `to` is a multicast address: the nodes at which the flow is measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) members: Option<EndpointSpec>,
    /// UDP at a constant rate.
    pub(crate) cbr: Option<StreamSpec>,
    /// UDP at random times.
    pub(crate) poisson: Option<StreamSpec>,
    /// UDP in bursts.
    pub(crate) on_off: Option<OnOffSpec>,
    #[serde(default, deserialize_with = "codec_or_settings")]
    #[schemars(with = "Option<Either<Codec, VoiceSpec>>")]
    pub(crate) voice: Option<VoiceSpec>,
    /// A bulk transfer.
    pub(crate) tcp: Option<Tcp>,
    /// Names real traffic.
    #[serde(rename = "match")]
    pub(crate) matching: Option<Match>,
    pub(crate) dscp: Option<u8>,
    /// Asks the routing protocol for a reservation.
    pub(crate) qos: Option<QosSpec>,
    #[serde(default = "default_start")]
    pub(crate) start: RandomVariable<Duration>,
    pub(crate) length: Option<RandomVariable<Duration>>,
    pub(crate) stop: Option<Duration>,
    /// Makes this many calls.
    pub(crate) count: Option<u32>,
    /// Makes calls that come at random, at this rate.
    pub(crate) arrivals: Option<PerSecond>,
    /// Makes calls that arrive with this time between them.
    pub(crate) every: Option<RandomVariable<Duration>>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct QosSpec {
    /// The bit rate to reserve, counting whole IP packets: one value, or `[min, max]`.
    pub(crate) bandwidth: Option<RandomVariable<BitRate>>,
    pub(crate) slots: Option<RandomVariable<SlotCount>>,
    pub(crate) delay: Option<Duration>,
    /// The length of a real flow's IP packets.
    pub(crate) packet: Option<Size>,
    pub(crate) refused: RefusalPolicy,
    pub(crate) retry: bool,
    pub(crate) idle: Duration,
}

impl Default for QosSpec {
    fn default() -> Self {
        Self {
            bandwidth: None,
            slots: None,
            delay: None,
            packet: None,
            refused: RefusalPolicy::BestEffort,
            retry: true,
            idle: DEFAULT_IDLE_TIMEOUT,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RefusalPolicy {
    BestEffort,
    Block,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "f64", into = "u32")]
pub(crate) struct SlotCount(u32);

impl TryFrom<f64> for SlotCount {
    type Error = String;

    fn try_from(count: f64) -> Result<Self, String> {
        if count.fract() == 0.0 && (1.0..=65_535.0).contains(&count) {
            Ok(Self(count as u32))
        } else {
            Err(Self::ALLOWED.to_owned())
        }
    }
}

impl From<SlotCount> for u32 {
    fn from(count: SlotCount) -> Self {
        count.0
    }
}

impl Quantity for SlotCount {
    const EXPECTED: &str = "a number of slots";
    const ALLOWED: &str = "a number of slots must be whole, and from 1 to 65535";
    const LIMITS: (f64, f64) = (1.0, 65_535.0);
    const UNITS: &[(f64, &[&str])] = &[];

    fn from_base(value: f64) -> Self {
        Self(value as u32)
    }

    fn base(self) -> f64 {
        self.0.into()
    }
}

fn default_start() -> RandomVariable<Duration> {
    RandomVariable::Fixed(Duration::ZERO)
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct StreamSpec {
    pub(crate) rate: RandomVariable<BitRate>,
    #[serde(default = "default_size")]
    pub(crate) size: RandomVariable<Size>,
}

fn default_size() -> RandomVariable<Size> {
    RandomVariable::Fixed(Size(512))
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnOffSpec {
    pub(crate) rate: RandomVariable<BitRate>,
    #[serde(default = "default_size")]
    pub(crate) size: RandomVariable<Size>,
    #[serde(default = "default_on_off_time")]
    pub(crate) on: RandomVariable<Duration>,
    #[serde(default = "default_on_off_time")]
    pub(crate) off: RandomVariable<Duration>,
}

fn default_on_off_time() -> RandomVariable<Duration> {
    RandomVariable::Exponential(Duration::from_secs(1))
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct VoiceSpec {
    pub(crate) codec: Codec,
    pub(crate) both_ways: bool,
    /// The speech in one packet.
    pub(crate) interval: Duration,
    pub(crate) jitter_buffer: Duration,
    pub(crate) rate: Option<BitRate>,
    pub(crate) ie: Option<f64>,
    pub(crate) bpl: Option<f64>,
}

impl Default for VoiceSpec {
    fn default() -> Self {
        let interval = Duration::from_millis(20);
        let jitter_buffer = Duration::from_millis(60);
        Self { codec: Codec::G711, both_ways: false, interval, jitter_buffer, rate: None, ie: None, bpl: None }
    }
}

fn codec_or_settings<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<VoiceSpec>, D::Error> {
    struct Visitor;

    impl<'de> de::Visitor<'de> for Visitor {
        type Value = Option<VoiceSpec>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a codec (g711, g729, opus), or a mapping")
        }

        fn visit_unit<E>(self) -> Result<Self::Value, E> {
            Ok(None)
        }

        fn visit_str<E: de::Error>(self, codec: &str) -> Result<Self::Value, E> {
            let codec = Codec::deserialize(codec.to_lowercase().into_deserializer())?;
            Ok(Some(VoiceSpec { codec, ..VoiceSpec::default() }))
        }

        fn visit_map<A: de::MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
            VoiceSpec::deserialize(de::value::MapAccessDeserializer::new(entries)).map(Some)
        }
    }
    deserializer.deserialize_any(Visitor)
}

/// A node, a group, `random`, or a list of nodes and groups.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum EndpointSpec {
    One(String),
    AnyOf(Vec<String>),
}

impl<'de> Deserialize<'de> for EndpointSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = EndpointSpec;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a node, a group, random, or a list")
            }

            fn visit_str<E>(self, name: &str) -> Result<EndpointSpec, E> {
                Ok(EndpointSpec::One(name.to_owned()))
            }

            fn visit_bool<E>(self, name: bool) -> Result<EndpointSpec, E> {
                Ok(EndpointSpec::One(name.to_string()))
            }

            fn visit_u64<E>(self, name: u64) -> Result<EndpointSpec, E> {
                Ok(EndpointSpec::One(name.to_string()))
            }

            fn visit_i64<E>(self, name: i64) -> Result<EndpointSpec, E> {
                Ok(EndpointSpec::One(name.to_string()))
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, names: A) -> Result<EndpointSpec, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(names)).map(EndpointSpec::AnyOf)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}
