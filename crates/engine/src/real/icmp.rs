//! ICMP errors for real packets that a router drops (RFC 792; RFC 1812, section 4.3.2; RFC 4443).

use std::collections::VecDeque;

use airhop_model::{Body, DropReason, Duration, Instant, NodeId, Packet};
use bytes::Bytes;
use etherparse::icmpv4::{DestUnreachableHeader, TimeExceededCode};
use etherparse::{Icmpv4Type, Icmpv6Type, IpNumber, Ipv6HeaderSlice, PacketBuilder, icmpv6};
use rustc_hash::FxHashMap;

use super::classify::Headers;
use crate::traffic::INITIAL_TTL;

/// As much of the dropped packet as keeps the error within 576 bytes.
const MAX_QUOTED_BYTES: usize = 576 - 28;
/// A relay sends "host unreachable" no more often than this, or a lost route would fill the air with errors.
const UNREACHABLE_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Icmp {
    /// Errors that must cross the network, as data packets of the node that made them.
    outgoing: VecDeque<(NodeId, Bytes)>,
    next_allowed: FxHashMap<NodeId, Instant>,
}

impl Icmp {
    /// Answers a drop. An error for the node's own apps is returned; one for another node waits for [`Self::poll`].
    pub(crate) fn error_for(
        &mut self,
        now: Instant,
        node: NodeId,
        packet: &Packet,
        reason: DropReason,
    ) -> Option<Bytes> {
        let Body::Real(bytes) = &packet.body else { return None };
        let (v4, v6) = match reason {
            DropReason::TtlExpired => (
                Icmpv4Type::TimeExceeded(TimeExceededCode::TtlExceededInTransit),
                Icmpv6Type::TimeExceeded(icmpv6::TimeExceededCode::HopLimitExceeded),
            ),
            DropReason::NoRoute => (
                Icmpv4Type::DestinationUnreachable(DestUnreachableHeader::Host),
                Icmpv6Type::DestinationUnreachable(icmpv6::DestUnreachableCode::Address),
            ),
            _ => return None,
        };
        let is_own = packet.source == node.address();
        if !may_trigger_error(packet, bytes) || (!is_own && reason == DropReason::NoRoute && !self.may_send(now, node))
        {
            return None;
        }
        let quoted = packet.to_application_bytes()?.slice(..bytes.len().min(MAX_QUOTED_BYTES));
        let mut message = Vec::new();
        let written = match Ipv6HeaderSlice::from_slice(bytes) {
            Ok(header) => PacketBuilder::ipv6(node.address_v6().octets(), header.source(), INITIAL_TTL)
                .icmpv6(v6)
                .write(&mut message, &quoted),
            Err(_) => PacketBuilder::ipv4(node.address().octets(), packet.source.octets(), INITIAL_TTL)
                .icmpv4(v4)
                .write(&mut message, &quoted),
        };
        written.expect("576 bytes fit in an IP packet");
        if is_own {
            return Some(message.into());
        }
        self.outgoing.push_back((node, message.into()));
        None
    }

    fn may_send(&mut self, now: Instant, node: NodeId) -> bool {
        let next_allowed = self.next_allowed.entry(node).or_default();
        let allowed = *next_allowed <= now;
        if allowed {
            *next_allowed = now + UNREACHABLE_INTERVAL;
        }
        allowed
    }

    pub(crate) fn poll(&mut self) -> Option<(NodeId, Bytes)> {
        self.outgoing.pop_front()
    }
}

/// No error answers another error, a later fragment, or a source that is not one node.
fn may_trigger_error(packet: &Packet, bytes: &[u8]) -> bool {
    const ICMP_ERRORS: [u8; 5] = [3, 4, 5, 11, 12];
    Headers::parse(bytes).is_some_and(|header| {
        let is_error = match header.protocol {
            IpNumber::ICMP => header.payload.first().is_none_or(|kind| ICMP_ERRORS.contains(kind)),
            IpNumber::IPV6_ICMP => header.payload.first().is_none_or(|&kind| kind < 128),
            _ => false,
        };
        !is_error && !header.is_later_fragment() && NodeId::from_address(packet.source, NodeId::LIMIT).is_some()
    })
}
