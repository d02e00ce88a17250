//! The scenario file, key by key. A default that depends on other keys is `None` here until `resolve` fills it in.

mod apps;
mod flag;
mod flows;
mod mac;
mod radio;
mod sysctl;
mod trace;

use std::num::NonZeroU16;

use airhop_model::{BitRate, Dbm, Duration, Metres, Share, Size, Speed, Vector};
use airhop_radio::mobility::Mobility;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use apps::{AppSpec, FigureSpec, GuestSpec};
pub(crate) use flag::FlagOr;
pub(crate) use flows::{EndpointSpec, FlowSpec, QosSpec, RefusalPolicy, SlotCount, StreamSpec, VoiceSpec};
pub(crate) use mac::{DcfSpec, MacSpec, Marked, ScheduleSpec, TdmaSpec};
pub(crate) use radio::{LossSpec, PropagationSpec, RadioSpec};
pub(crate) use sysctl::{SysctlEntry, SysctlSpec};
pub(crate) use trace::{Decimal, TraceSpec, ZeroSpeed};

use crate::sweep::SweepSpec;
use crate::{MetricLimits, Multicast, Routing, Shared};

/// For the schema of a key that takes a word, or all its settings.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
#[expect(dead_code)]
enum Either<A, B> {
    Short(A),
    Long(B),
}

/// A scenario of airhop.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "airhop scenario")]
pub(crate) struct Spec {
    /// The name of the run. By default it is the name of the file.
    pub(crate) name: Option<String>,
    /// The same file and seed give the same run.
    pub(crate) seed: u64,
    /// Without it, `run` goes on until the awaited apps end, or Ctrl-C.
    pub(crate) duration: Option<Duration>,
    /// Statistics leave out what comes before.
    pub(crate) warmup: Duration,
    /// The step of the time series.
    pub(crate) sample: Option<Duration>,
    /// The share of its packets that a call must deliver in time to count as served.
    pub(crate) served: Share,
    /// Where nodes are placed and roam, from the origin.
    pub(crate) area: [Metres; 2],
    /// The MTU of the nodes' interfaces.
    pub(crate) mtu: Size,
    /// Who hears whom, and at what rate.
    pub(crate) radio: RadioSpec,
    /// Who may send when.
    pub(crate) mac: MacSpec,
    #[serde(deserialize_with = "read_later")]
    #[schemars(schema_with = "crate::schema::routing")]
    pub(crate) routing: Routing,
    /// Nodes and groups by name. Addresses follow this order, from 10.0.0.1.
    pub(crate) nodes: IndexMap<String, NodeSpec>,
    /// If present, just these pairs hear each other.
    pub(crate) links: Option<Vec<LinkSpec>>,
    /// Whether nodes relay multicast packets.
    #[serde(skip_serializing_if = "Multicast::is_default")]
    pub(crate) multicast: Multicast,
    /// Generated traffic, and names for real traffic.
    pub(crate) flows: IndexMap<String, FlowSpec>,
    /// Commands that `run` and `sim --apps` start inside nodes.
    pub(crate) apps: Vec<AppSpec>,
    #[serde(skip_serializing_if = "GuestSpec::is_unset")]
    pub(crate) guest: GuestSpec,
    /// Settings of every node's kernel, such as net.ipv4.tcp_congestion_control.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) sysctl: SysctlSpec,
    /// What the nodes' apps have in common. By default it is the host's /tmp alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shared: Option<Vec<Shared>>,
    /// What happens at given times.
    pub(crate) events: Vec<EventSpec>,
    /// Such as `flows.call.delivery >= 99%`. If one fails, the exit status is 1.
    pub(crate) expect: Vec<String>,
    pub(crate) metrics: MetricLimits,
    /// What `airhop sweep` varies. It is no part of any one run.
    #[serde(skip_serializing)]
    pub(crate) sweep: SweepSpec,
}

/// Passes over the value of `routing`, which only the registry can read.
fn read_later<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Routing, D::Error> {
    serde::de::IgnoredAny::deserialize(deserializer).map(|_| Routing::default())
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            name: None,
            seed: 1,
            duration: None,
            warmup: Duration::ZERO,
            sample: None,
            served: Share(0.9),
            area: [Metres(1000.0); 2],
            mtu: Size(1500),
            radio: RadioSpec::default(),
            mac: MacSpec::Tdma(TdmaSpec::default()),
            routing: Routing::default(),
            nodes: IndexMap::new(),
            links: None,
            multicast: Multicast::default(),
            flows: IndexMap::new(),
            apps: Vec::new(),
            guest: GuestSpec::default(),
            sysctl: SysctlSpec::new(),
            shared: None,
            events: Vec::new(),
            expect: Vec::new(),
            metrics: MetricLimits::default(),
            sweep: SweepSpec::default(),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NodeSpec {
    /// Makes a group: NAME0, NAME1, and so on.
    pub(crate) count: Option<u64>,
    /// Where it starts, or where a group's pattern does.
    pub(crate) position: Option<Vector>,
    pub(crate) placement: Option<Placement>,
    pub(crate) mobility: Option<Mobility>,
    /// One node for each in a file of movement: ns-2's, BonnMotion's, CSV, or an EMANE event log.
    #[serde(deserialize_with = "trace::file_or_settings")]
    #[schemars(with = "Option<Either<String, TraceSpec>>")]
    pub(crate) trace: Option<TraceSpec>,
    /// Nodes and links from a file of NetJSON, or of meshnet-lab.
    pub(crate) graph: Option<String>,
    /// The node's transmit power, for a radio with `propagation`.
    pub(crate) power: Option<Dbm>,
    /// How ready it is to relay under OLSR, from 0 to 7.
    pub(crate) willingness: Option<u8>,
    /// Settings of its kernel, which win over those of the scenario.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) sysctl: SysctlSpec,
    /// The file system of its apps: a folder, an OCI layout, or an archive from `docker save`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) image: Option<String>,
    /// Its ports that `run` publishes on the host, such as "8080:80" or "5060:5060/udp".
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) ports: Vec<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Placement {
    Random {
        #[serde(default)]
        connected: bool,
    },
    Grid {
        spacing: Option<Metres>,
        columns: Option<NonZeroU16>,
    },
    Line {
        spacing: Option<Metres>,
    },
    Ring {
        spacing: Option<Metres>,
        radius: Option<Metres>,
    },
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LinkSpec {
    /// The two nodes, for both directions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) between: Option<[String; 2]>,
    /// The sender, for one direction alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<String>,
    /// The receiver in that direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) to: Option<String>,
    pub(crate) rate: Option<BitRate>,
    pub(crate) delay: Option<Duration>,
    /// How far each packet's delay may differ from that, either way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) jitter: Option<Duration>,
    #[serde(default)]
    pub(crate) loss: Share,
    pub(crate) cost: Option<f64>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct EventSpec {
    pub(crate) time: Duration,
    pub(crate) down: Option<String>,
    pub(crate) up: Option<String>,
    pub(crate) cut: Option<[String; 2]>,
    pub(crate) mend: Option<[String; 2]>,
    #[serde(rename = "move")]
    pub(crate) movement: Option<MoveSpec>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) link: Option<LinkChangeSpec>,
}

/// New settings for a link. Those that are left out stay as they are.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LinkChangeSpec {
    /// The two nodes, for both directions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) between: Option<[String; 2]>,
    /// The sender, for one direction alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<String>,
    /// The receiver in that direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) to: Option<String>,
    pub(crate) rate: Option<BitRate>,
    pub(crate) delay: Option<Duration>,
    /// How far each packet's delay may differ from that, either way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) jitter: Option<Duration>,
    pub(crate) loss: Option<Share>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MoveSpec {
    pub(crate) node: String,
    pub(crate) to: Vector,
    pub(crate) speed: Option<Speed>,
}
