//! Failures at the MAC, for the protocols that have one path for each flow.

use std::net::Ipv4Addr;

use airhop_model::{DropReason, FlowId, Packet};

use super::Context;
use crate::common::survives_failure;

/// A protocol in which a flow has at most one next hop at a node.
pub(crate) trait SinglePath {
    /// The flow's next hop. Asking for it refreshes no state.
    fn next_hop(&self, flow: FlowId) -> Option<Ipv4Addr>;

    /// The flow's path is broken at or after this node's next hop.
    fn handle_break(&mut self, context: &mut Context, flow: FlowId);

    /// Drops a packet or a message that the MAC has given up on, since it has had all its tries.
    /// Its path breaks unless the link [survives](survives_failure).
    fn drop_failed(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        let flow = packet.session.filter(|&flow| self.next_hop(flow) == Some(next_hop));
        let is_broken = !survives_failure(context.host, next_hop, &packet);
        context.host.discard(packet, DropReason::LinkBroken);
        if let Some(flow) = flow.filter(|_| is_broken) {
            self.handle_break(context, flow);
        }
    }
}
