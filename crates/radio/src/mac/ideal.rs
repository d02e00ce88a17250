//! `mac: ideal`: each direction of each link is a wire with a rate, a delay and a queue. Nothing contends or collides.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use airhop_model::{BitRate, Cost, DropReason, Duration, EventQueue, Instant, NodeId, Packet, RandomVariable};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::queue::PriorityQueue;
use super::{DEFAULT_QUEUE_LIMIT, Mac};
use crate::context::{MacContext, MacDestination, OutgoingPacket};
use crate::{RadioEvent, RxInfo, SignalPath};

/// The settings of `mac: ideal`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// The one-way delay of a link that states none. It is drawn once for each pair of nodes.
    pub delay: RandomVariable<Duration>,
    /// The routing cost of a link that states none. It is drawn once for each pair of nodes.
    pub cost: RandomVariable<Cost>,
    /// How much of a link may be reserved, drawn once for each pair of nodes. By default all of it may be.
    pub bandwidth: Option<RandomVariable<BitRate>>,
    /// The number of data packets that may wait for each link.
    pub queue: NonZeroUsize,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            delay: RandomVariable::Fixed(Duration::ZERO),
            cost: RandomVariable::Fixed(Cost(1.0)),
            bandwidth: None,
            queue: DEFAULT_QUEUE_LIMIT,
        }
    }
}

/// One direction of a link.
#[derive(Default)]
struct Wire {
    queue: PriorityQueue,
    sending: Option<(RxInfo, Packet)>,
}

pub(super) struct IdealMac {
    config: Config,
    /// Each node's wires that have work, by their far end.
    wires: Vec<BTreeMap<NodeId, Wire>>,
    /// When a wire, given by its two ends, has sent its packet.
    tx_ends: EventQueue<(NodeId, NodeId)>,
    neighbours: Vec<SignalPath>,
}

impl IdealMac {
    pub(super) fn new(config: &Config, nodes: usize) -> Self {
        let wires = (0..nodes).map(|_| BTreeMap::new()).collect();
        Self { config: config.clone(), wires, tx_ends: EventQueue::default(), neighbours: Vec::new() }
    }

    fn push(&mut self, context: &mut MacContext, node: NodeId, peer: NodeId, outgoing: OutgoingPacket) {
        let wires = &mut self.wires[node.index()];
        let was_idle = !wires.contains_key(&peer);
        wires.entry(peer).or_default().queue.push(context, node, outgoing, self.config.queue.get());
        if was_idle {
            self.send_next(context, node, peer);
        }
    }

    /// Starts on the wire's next packet, or forgets the wire.
    fn send_next(&mut self, context: &mut MacContext, node: NodeId, peer: NodeId) {
        let wires = &mut self.wires[node.index()];
        let Some(wire) = wires.get_mut(&peer) else { return };
        while let Some(outgoing) = wire.queue.pop() {
            let path = context.topology.path(context.now, node, peer);
            if let (Some(rate), MacDestination::Unicast(_)) = (path.and_then(|path| path.rate), outgoing.to) {
                context.capture_tx(node, &outgoing, rate, false);
            }
            let OutgoingPacket { to, packet } = outgoing;
            let cause = DropReason::LinkBroken;
            match (path, to) {
                (Some(SignalPath { rate: Some(rate), power, .. }), _) => {
                    let duration = rate.time_for(packet.size().into());
                    context.count_tx(node, duration);
                    wire.sending = Some((RxInfo { rate, power }, packet));
                    return self.tx_ends.push(context.now + duration, (node, peer));
                }
                (_, MacDestination::Unicast(next_hop)) => {
                    context.events.push_back(RadioEvent::TxFailed { node, next_hop, packet, cause });
                }
                (_, MacDestination::Broadcast) => context.drop_packet(node, packet, cause),
            }
        }
        wires.remove(&peer);
    }
}

impl Mac for IdealMac {
    fn enqueue(&mut self, context: &mut MacContext, node: NodeId, outgoing: OutgoingPacket) {
        if let MacDestination::Unicast(peer) = outgoing.to {
            return self.push(context, node, peer, outgoing);
        }
        context.topology.neighbours(context.now, node, &mut self.neighbours);
        if let Some(rate) = self.neighbours.iter().find_map(|path| path.rate) {
            context.capture_tx(node, &outgoing, rate, false);
        }
        for index in 0..self.neighbours.len() {
            let copy = OutgoingPacket { to: MacDestination::Broadcast, packet: outgoing.packet.clone() };
            self.push(context, node, self.neighbours[index].node, copy);
        }
        if self.neighbours.is_empty() {
            context.drop_packet(node, outgoing.packet, DropReason::LinkBroken);
        }
    }

    fn deadline(&self) -> Instant {
        self.tx_ends.deadline()
    }

    fn step(&mut self, context: &mut MacContext) {
        let Some((node, peer)) = self.tx_ends.pop_due(context.now) else { return };
        if let Some((rx_info, packet)) = self.wires[node.index()].get_mut(&peer).and_then(|wire| wire.sending.take()) {
            context.count_acknowledgement(node, peer);
            context.deliver(node, peer, rx_info, packet);
        }
        self.send_next(context, node, peer);
    }

    fn take_queued(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Packet> {
        let wire = self.wires[node.index()].get_mut(&neighbour);
        wire.into_iter().flat_map(|wire| wire.queue.take_queued(neighbour)).collect()
    }

    fn clear(&mut self, node: NodeId) -> Vec<Packet> {
        let wires = self.wires[node.index()].values_mut();
        wires
            .flat_map(|wire| wire.sending.take().map(|(_, packet)| packet).into_iter().chain(wire.queue.drain()))
            .collect()
    }

    fn queued(&self, node: NodeId) -> Vec<&Packet> {
        let wires = self.wires[node.index()].values();
        wires
            .flat_map(|wire| {
                wire.sending.iter().map(|(_, packet)| packet).chain(wire.queue.iter().map(|outgoing| &outgoing.packet))
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use airhop_model::Share;

    use super::*;
    use crate::testing::{Harness, Layout, line, micros};
    use crate::{Connectivity, Link, MacConfig};

    fn linked(delay_ms: u64, loss: f64) -> Harness {
        let delay = Some(Duration::from_millis(delay_ms));
        let link = Link {
            ends: [NodeId(0), NodeId(1)],
            is_one_way: false,
            jitter: Duration::ZERO,
            rate: BitRate(1_000_000),
            delay,
            loss: Share(loss),
            cost: None,
        };
        Harness::new(
            &Layout { connectivity: Connectivity::Links(vec![link]), ..line(3, 1.0) },
            &MacConfig::Ideal(Config::default()),
        )
    }

    #[test]
    fn a_packet_waits_for_the_one_before_and_the_delay_does_not_add_up() {
        let mut harness = linked(500, 0.0);
        for _ in 0..3 {
            harness.send(0, 1, 1000);
        }
        harness.send(1, 0, 1000);
        harness.run_until(micros(1_000_000));
        assert_eq!(harness.arrivals(1), [508_000, 516_000, 524_000].map(micros));
        assert_eq!(harness.arrivals(0), [micros(508_000)], "the other direction does not contend");
    }

    #[test]
    fn with_links_just_those_pairs_hear_each_other() {
        let mut harness = linked(0, 0.0);
        harness.send(0, 2, 100);
        harness.broadcast(0, 100);
        harness.run_until(micros(10_000));
        assert_eq!((harness.arrivals(1).len(), harness.arrivals(2).len(), harness.tx_failures.len()), (1, 0, 1));
    }

    #[test]
    fn a_link_loses_its_stated_share() {
        let mut harness = linked(0, 0.1);
        for step in 1..=10_000 {
            harness.send(0, 1, 100);
            harness.run_until(micros(step * 1000));
        }
        assert!((900..1100).contains(&harness.dropped.len()), "{}", harness.dropped.len());
        assert_eq!(harness.arrivals(1).len() + harness.dropped.len(), 10_000);
    }
}
