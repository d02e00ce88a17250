//! Flows and their traffic, after every random choice in the file has been drawn.

use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Demand, Duration, FlowId, IP_UDP_HEADERS, Instant, NodeId, Quantity, RandomVariable, Size,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::schema::as_plain_enum;
use crate::{Membership, Ports};

/// How long real traffic may be silent before it counts as ended, unless its `qos` says otherwise.
pub const DEFAULT_IDLE_TIMEOUT: Duration = Duration::from_secs(2);

/// The length of an IPv4 packet with a TCP acknowledgement and its time stamps, in bytes.
const ACKNOWLEDGEMENT_BYTES: u16 = 52;

/// Traffic from one node to another that is measured separately.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flow {
    /// The flow's name, which is unique in the scenario.
    pub name: String,
    /// The source node.
    pub from: NodeId,
    /// The destination node.
    pub to: NodeId,
    /// Present if the flow is one member's part of a multicast flow. `to` is then that member.
    pub multicast: Option<Membership>,
    /// What the flow sends.
    pub traffic: Traffic,
    /// The DSCP by which the network treats its packets, whatever they carry.
    pub dscp: Option<u8>,
    /// The reservation that the flow requests, or `None` for best effort.
    pub qos: Option<Qos>,
    /// When the flow starts sending.
    pub start: Instant,
    /// When the flow stops sending, which is no later than the end of the run.
    pub stop: Instant,
    /// The name of the flow's entry in the file, if that entry makes many flows by `count`, `arrivals` or `every`.
    pub group: Option<String>,
    /// The number of the call that this flow is, or is one direction of. The flows of one call are adjacent in
    /// [`Scenario::flows`](crate::Scenario::flows).
    pub call: Option<u32>,
}

impl Flow {
    /// The address that its packets are sent to.
    pub fn destination(&self) -> Ipv4Addr {
        self.multicast.as_ref().map_or(self.to.address(), |membership| membership.group)
    }

    /// Whether it has packets of its own, given its id. Of a multicast flow's members, only the first has.
    pub fn is_sender(&self, id: FlowId) -> bool {
        self.multicast.as_ref().is_none_or(|membership| membership.first_flow == id)
    }

    /// The name of all that its sender sends as one stream.
    pub fn stream_name(&self) -> &str {
        self.multicast.as_ref().map_or(&self.name, |membership| &membership.name)
    }
}

/// The quality of service that a flow requests.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Qos {
    /// The bandwidth or the number of slots to reserve.
    pub demand: Demand,
    /// The bound on end-to-end delay, for packets of up to `max_packet_size` bytes.
    pub delay: Option<Duration>,
    /// The size of the flow's largest IP packet, in bytes.
    pub max_packet_size: u16,
    /// Whether the flow's packets are dropped while it has no reservation, rather than sent as best effort.
    pub drop_unreserved: bool,
    /// Whether the flow asks again after its first request is refused.
    pub retry: bool,
    /// Real traffic releases its reservation after it has sent nothing for this long.
    pub idle_timeout: Duration,
}

impl Qos {
    /// What to reserve on the way back for a TCP flow with this demand: one acknowledgement for each full segment. They
    /// have no delay bound, and go as best effort if they are refused.
    pub fn for_acknowledgements(self) -> Self {
        let share = (f64::from(ACKNOWLEDGEMENT_BYTES) / f64::from(self.max_packet_size)).min(1.0);
        let [least, most] = [self.demand.least, self.demand.most].map(|level| (f64::from(level) * share).ceil() as u32);
        Self {
            demand: Demand { least, most, packet: ACKNOWLEDGEMENT_BYTES, ..self.demand },
            delay: None,
            max_packet_size: ACKNOWLEDGEMENT_BYTES,
            drop_unreserved: false,
            ..self
        }
    }
}

/// Where a flow's packets come from.
#[derive(Clone, Debug)]
pub enum Traffic {
    /// UDP at a constant bit rate.
    Cbr(Datagrams),
    /// UDP with exponentially distributed gaps between packets.
    Poisson(Datagrams),
    /// UDP at a constant bit rate in bursts, with silence between them.
    OnOff {
        /// The rate and the packet size during a burst.
        datagrams: Datagrams,
        /// The distribution of a burst's length.
        on: RandomVariable<Duration>,
        /// The distribution of a silence's length.
        off: RandomVariable<Duration>,
    },
    /// One direction of a voice call.
    Voice(Voice),
    /// A bulk TCP transfer.
    Tcp(Tcp),
    /// Real packets from apps, selected by their headers.
    Match(Match),
}

impl Traffic {
    /// Whether the traffic is TCP, or is real traffic that may be.
    pub fn may_be_tcp(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::Match(Match { protocol: None | Some(Transport::Tcp), .. }))
    }

    /// The bits per second of IP packets that generated UDP sends, rounded up. It is the mean for Poisson traffic, and the
    /// rate during a burst for on-off traffic. TCP and real traffic have no rate of their own.
    pub fn ip_rate(&self) -> Option<u32> {
        let (payload, packet_rate) = match self {
            Self::Cbr(stream) | Self::Poisson(stream) | Self::OnOff { datagrams: stream, .. } => {
                (stream.size, stream.rate.base() / 8.0 / stream.size.base())
            }
            Self::Voice(voice) => (voice.size, 1.0 / voice.interval.base()),
            Self::Tcp(_) | Self::Match(_) => return None,
        };
        Some((8.0 * f64::from(payload.0.saturating_add(IP_UDP_HEADERS)) * packet_rate - 1e-6).ceil() as u32)
    }
}

/// A stream of UDP packets of one size.
#[derive(Clone, Copy, Debug)]
pub struct Datagrams {
    /// The mean bit rate of the payload, without headers.
    pub rate: BitRate,
    /// The size of one packet's UDP payload.
    pub size: Size,
}

/// A speech codec.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(transform = as_plain_enum)]
pub enum Codec {
    /// ITU-T G.711 at 64 kb/s.
    #[serde(alias = "g.711")]
    G711,
    /// ITU-T G.729A at 8 kb/s.
    #[serde(alias = "g.729")]
    G729,
    /// Opus (RFC 6716), at 24 kb/s unless another rate is given.
    Opus,
}

impl Codec {
    /// The name in a scenario and in the summary.
    pub fn name(self) -> &'static str {
        match self {
            Self::G711 => "g711",
            Self::G729 => "g729",
            Self::Opus => "opus",
        }
    }
}

/// One direction of a voice call over RTP.
#[derive(Clone, Copy, Debug)]
pub struct Voice {
    /// The codec that encodes the speech.
    pub codec: Codec,
    /// The length of the speech in one packet, which is also the time between packets.
    pub interval: Duration,
    /// The size of the UDP payload, including the RTP header.
    pub size: Size,
    /// The encoder's algorithmic delay beyond the speech of one packet.
    pub lookahead: Duration,
    /// How long the receiver buffers speech before playing it.
    pub jitter_buffer: Duration,
    /// The codec's equipment impairment factor (Ie of ITU-T G.107).
    pub ie: f64,
    /// The codec's packet-loss robustness factor (Bpl of ITU-T G.107).
    pub bpl: f64,
}

/// A bulk TCP transfer, which always has more to send.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tcp {
    /// The sender's congestion control algorithm.
    pub congestion: Congestion,
    /// The size of the socket buffer at each end.
    pub window: Size,
}

impl Default for Tcp {
    fn default() -> Self {
        Self { congestion: Congestion::Cubic, window: Size(128 << 10) }
    }
}

/// A TCP congestion control algorithm.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(transform = as_plain_enum)]
pub enum Congestion {
    /// CUBIC, whose window grows as a cubic function of the time since the last loss.
    Cubic,
    /// Reno, whose window grows by one segment in each round trip.
    Reno,
}

/// Selects the real packets between a flow's two nodes that have all the given values.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Match {
    /// The protocol that the IP packet carries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Transport>,
    /// The destination port: a number, a range such as 6000-6100, or a list of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<Ports>,
    /// The source port, in the same forms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_port: Option<Ports>,
    /// The DSCP in the IP header, from 0 to 63.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dscp: Option<u8>,
}

/// A protocol that an IP packet carries.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(transform = as_plain_enum)]
pub enum Transport {
    /// UDP, IP protocol 17.
    Udp,
    /// TCP, IP protocol 6.
    Tcp,
    /// ICMP, IP protocol 1, which has no ports.
    Icmp,
}
