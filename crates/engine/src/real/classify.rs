//! Checks a packet from an app, and finds the flow that names it.

use std::net::Ipv4Addr;

use airhop_model::{Body, DropReason, FlowId, Instant, NodeId, Packet, PacketRecord};
use airhop_scenario::Scenario;
use bytes::Bytes;
use etherparse::checksum::Sum16BitWords;
use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6ExtensionSlice, Ipv6Slice, TcpHeaderSlice, UdpHeaderSlice};
use rustc_hash::FxHashMap;

use super::flow_table::{FlowTable, Lookup, StreamId};
use super::link_local;
use crate::stats::{RtpSource, StatsCollector};

/// The longest IP packet that may use the reservation for a flow's acknowledgements. That admits a handshake and a short
/// request, and keeps out a transfer in the other direction.
const MAX_ACKNOWLEDGEMENT_BYTES: usize = 576;

/// A datagram that is being sent in fragments. Only the first has the ports.
struct FragmentedDatagram {
    id: (Ipv4Addr, u32, IpNumber),
    stream: StreamId,
}

/// The fields of an IPv4 or IPv6 packet that the engine reads.
pub(crate) struct Headers<'a> {
    pub(crate) source: Ipv4Addr,
    pub(crate) destination: Ipv4Addr,
    pub(crate) is_to_link_local: bool,
    pub(crate) ttl: u8,
    dscp: u8,
    pub(crate) protocol: IpNumber,
    pub(crate) id: u32,
    /// In bytes.
    pub(crate) fragment_offset: usize,
    pub(crate) has_more_fragments: bool,
    length: usize,
    /// The bytes after all IP headers.
    pub(crate) payload: &'a [u8],
}

impl<'a> Headers<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        if super::is_v6(bytes) {
            return Self::parse_v6(bytes);
        }
        let header = Ipv4HeaderSlice::from_slice(bytes).ok()?;
        let headers = Self {
            source: header.source_addr(),
            destination: header.destination_addr(),
            is_to_link_local: false,
            ttl: header.ttl(),
            dscp: header.dcp().value(),
            protocol: header.protocol(),
            id: header.identification().into(),
            fragment_offset: 8 * usize::from(header.fragments_offset().value()),
            has_more_fragments: header.more_fragments(),
            length: header.total_len().into(),
            payload: bytes.get(header.slice().len()..header.total_len().into())?,
        };
        (Sum16BitWords::new().add_slice(header.slice()).ones_complement() == 0).then_some(headers)
    }

    pub(crate) fn is_later_fragment(&self) -> bool {
        self.fragment_offset > 0
    }

    fn parse_v6(bytes: &'a [u8]) -> Option<Self> {
        let packet = Ipv6Slice::from_slice(bytes).ok()?;
        let header = packet.header();
        let payload = packet.payload();
        let fragment = packet.extensions().clone().into_iter().find_map(|extension| match extension {
            Ipv6ExtensionSlice::Fragment(fragment) => Some(fragment),
            _ => None,
        });
        let alias = |address| link_local::owner(address).map_or_else(|| NodeId::ipv4_alias(address), NodeId::address);
        Some(Self {
            source: alias(header.source_addr()),
            destination: alias(header.destination_addr()),
            is_to_link_local: header.destination_addr().is_unicast_link_local(),
            ttl: header.hop_limit(),
            dscp: header.traffic_class() >> 2,
            protocol: payload.ip_number,
            id: fragment.as_ref().map_or(0, |fragment| fragment.identification()),
            fragment_offset: fragment
                .as_ref()
                .map_or(0, |fragment| 8 * usize::from(fragment.fragment_offset().value())),
            has_more_fragments: fragment.is_some_and(|fragment| fragment.more_fragments()),
            length: 40 + usize::from(header.payload_length()),
            payload: payload.payload,
        })
    }
}

/// Assigns real packets to `match` flows.
pub(crate) struct Classifier {
    table: FlowTable,
    node_count: usize,
    /// Each node's latest few. Several are kept since two processors may interleave their fragments.
    fragmented: FxHashMap<NodeId, Vec<FragmentedDatagram>>,
}

impl Classifier {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self { table: FlowTable::new(scenario), node_count: scenario.node_count(), fragmented: FxHashMap::default() }
    }

    pub(crate) fn classify(
        &mut self,
        now: Instant,
        node: NodeId,
        bytes: Bytes,
        stats: &mut StatsCollector,
    ) -> Result<Packet, DropReason> {
        let header = Headers::parse(&bytes).ok_or(DropReason::Malformed)?;
        let (stream, payload) = self.stream_and_payload(node, &header);
        let Headers { source, destination, ttl, dscp, length, .. } = header;
        let rtp = RtpSource::parse(payload).filter(|_| header.protocol == IpNumber::UDP && !header.is_later_fragment());
        let verdict = self.table.look_up(now, &Lookup { from: node, to: destination, stream, dscp: Some(dscp), rtp });
        if let Some(flow) = verdict.turned_away_by {
            stats.flows[flow.index()].turned_away += 1;
        }
        let mut packet = Packet::new(source, destination, ttl, Body::Real(bytes.slice(..length)));
        packet.dscp = verdict.mark.unwrap_or(dscp);
        Ok(packet.tracked(PacketRecord::new(node, verdict.flow, now, payload.len() as u32)))
    }

    /// If `node` sends a short TCP segment: the flow that the other direction of its connection belongs to.
    pub(crate) fn acknowledged_flow(&mut self, now: Instant, node: NodeId, bytes: &[u8]) -> Option<FlowId> {
        let header = Headers::parse(bytes).filter(|header| {
            header.protocol == IpNumber::TCP
                && !header.is_later_fragment()
                && header.length <= MAX_ACKNOWLEDGEMENT_BYTES
        })?;
        let tcp = TcpHeaderSlice::from_slice(header.payload).ok()?;
        let stream = StreamId {
            protocol: IpNumber::TCP,
            source_port: Some(tcp.destination_port()),
            port: Some(tcp.source_port()),
        };
        let from = NodeId::from_address(header.destination, self.node_count)?;
        self.table.look_up(now, &Lookup { from, to: node.address(), stream, dscp: None, rtp: None }).flow
    }

    /// The packet's stream, and the bytes after its transport header.
    fn stream_and_payload<'a>(&mut self, node: NodeId, header: &Headers<'a>) -> (StreamId, &'a [u8]) {
        let id = (header.destination, header.id, header.protocol);
        let payload = header.payload;
        let without_ports = StreamId { protocol: header.protocol, source_port: None, port: None };
        if header.is_later_fragment() {
            let first = self.fragmented.get(&node).into_iter().flatten().find(|datagram| datagram.id == id);
            return (first.map_or(without_ports, |datagram| datagram.stream), payload);
        }
        let with_ports = |from, to| StreamId { source_port: Some(from), port: Some(to), ..without_ports };
        let (stream, header_length) = match header.protocol {
            IpNumber::UDP => {
                let udp = UdpHeaderSlice::from_slice(payload);
                (udp.map_or(without_ports, |udp| with_ports(udp.source_port(), udp.destination_port())), 8)
            }
            IpNumber::TCP => TcpHeaderSlice::from_slice(payload).map_or((without_ports, 0), |tcp| {
                (with_ports(tcp.source_port(), tcp.destination_port()), tcp.slice().len())
            }),
            IpNumber::ICMP | IpNumber::IPV6_ICMP => (without_ports, 8),
            _ => (without_ports, 0),
        };
        if header.has_more_fragments {
            let latest = self.fragmented.entry(node).or_default();
            latest.truncate(15);
            latest.insert(0, FragmentedDatagram { id, stream });
        }
        (stream, payload.get(header_length..).unwrap_or_default())
    }
}
