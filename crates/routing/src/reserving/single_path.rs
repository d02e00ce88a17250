//! Failures at the MAC, for the protocols that have one path for each flow.

use std::net::Ipv4Addr;

use airhop_model::{DropReason, FlowId, Packet};

use super::Context;
use crate::common::MAX_SEND_FAILURES;

/// A protocol in which a flow has at most one next hop at a node.
pub(crate) trait SinglePath {
    /// The flow's next hop. Asking for it refreshes no state.
    fn next_hop(&self, flow: FlowId) -> Option<Ipv4Addr>;

    /// The flow's path is broken at or after this node's next hop.
    fn handle_break(&mut self, context: &mut Context, flow: FlowId);

    /// Drops a packet or a message that the MAC has given up on, since it has had all its tries.
    ///
    /// The packet's path breaks if the control phase has lost the link, or if several packets in a row have failed.
    /// A single failure may be due to fading, or to a clash of slots that the MAC will resolve.
    fn drop_failed(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        let in_a_row = context.failures_in_a_row(next_hop).unwrap_or(packet.failures.into());
        let flow = packet.session.filter(|&flow| self.next_hop(flow) == Some(next_hop));
        context.host.discard(packet, DropReason::LinkBroken);
        let Some(flow) = flow else { return };
        let neighbours = context.announcements().neighbours;
        let is_listed = neighbours.iter().any(|neighbour| neighbour.address == next_hop && neighbour.rate.is_some());
        if !is_listed || in_a_row >= MAX_SEND_FAILURES.into() {
            self.handle_break(context, flow);
        }
    }
}
