//! IPv6 link-local addresses under the built-in protocols. A packet from or to one makes a single hop, and no router
//! sees it (RFC 4291, section 2.5.6).

use std::net::Ipv6Addr;

use airhop_model::{Body, DropReason, NodeId, Packet};
use airhop_radio::MacDestination;
use etherparse::Ipv6HeaderSlice;

use crate::Engine;

/// The modified EUI-64 form of the nodes' MAC addresses, without the host number.
const PREFIX: Ipv6Addr = Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0x0aff, 0xfe00, 0);

/// A node's link-local address. It is the one that a kernel derives from the node's MAC address.
pub fn link_local_address(node: NodeId) -> Ipv6Addr {
    Ipv6Addr::from_bits(PREFIX.to_bits() + 1 + u128::from(node.0))
}

/// The node whose link-local address this would be.
pub(super) fn owner(address: Ipv6Addr) -> Option<NodeId> {
    let number = u16::try_from(address.to_bits() ^ PREFIX.to_bits()).ok()?;
    (1..u16::MAX).contains(&number).then(|| NodeId(u32::from(number) - 1))
}

/// Whether this is an app's packet from or to a node's link-local address.
pub(crate) fn is_link_local(packet: &Packet) -> bool {
    let Body::Real(bytes) = &packet.body else { return false };
    super::is_v6(bytes)
        && Ipv6HeaderSlice::from_slice(bytes)
            .is_ok_and(|header| owner(header.source_addr()).or(owner(header.destination_addr())).is_some())
}

impl Engine {
    pub(crate) fn send_link_local(&mut self, node: NodeId, packet: Packet) {
        match NodeId::from_address(packet.destination, self.routers.len()) {
            Some(neighbour) => self.world.radio.send(self.world.now, node, MacDestination::Unicast(neighbour), packet),
            None => self.world.drop_packet(packet, DropReason::NoRoute),
        }
    }
}
