//! Generated traffic.

mod tcp;
mod udp;

use std::net::Ipv4Addr;

use airhop_model::{Body, FlowId, Instant, NodeId, Packet, PacketRecord, Purpose, RandomStream};
use airhop_scenario::{Scenario, Traffic};

use tcp::TcpTransfer;
use udp::UdpSource;

use crate::{Engine, Event};

/// The TTL that Linux gives its packets.
pub(crate) const INITIAL_TTL: u8 = 64;

/// The traffic generator of one flow.
pub(crate) struct Source {
    endpoints: Endpoints,
    stop: Instant,
    /// The time of the event that is in the queue for it.
    due: Instant,
    generator: Generator,
}

enum Generator {
    Udp(UdpSource),
    Tcp(TcpTransfer),
    /// Apps make its packets, or it has stopped.
    Idle,
}

#[derive(Clone, Copy)]
struct Endpoints {
    flow: FlowId,
    from: NodeId,
    to: NodeId,
    /// The address of `to`, or that of a multicast group.
    destination: Ipv4Addr,
    dscp: u8,
}

impl Endpoints {
    /// What goes back, as acknowledgements do, counts in the totals and not in the flow.
    fn packet(&self, now: Instant, is_forward: bool, body: Body, payload: u32) -> (NodeId, Packet) {
        let (from, to) = if is_forward { (self.from, self.destination) } else { (self.to, self.from.address()) };
        let mut packet = Packet::new(from.address(), to, INITIAL_TTL, body);
        packet.dscp = self.dscp;
        (from, packet.tracked(PacketRecord::new(from, is_forward.then_some(self.flow), now, payload)))
    }
}

/// A source for each flow, indexed by its id.
pub(crate) fn sources(scenario: &Scenario) -> Vec<Source> {
    let source = |(id, flow): (FlowId, &airhop_scenario::Flow)| {
        let endpoints = Endpoints {
            flow: id,
            from: flow.from,
            to: flow.to,
            destination: flow.destination(),
            dscp: flow.dscp.unwrap_or_default(),
        };
        let random = RandomStream::new(scenario.network.seed, Purpose::Traffic, flow.stream_name());
        let generator = match &flow.traffic {
            _ if !flow.is_sender(id) => Generator::Idle,
            Traffic::Tcp(config) => Generator::Tcp(TcpTransfer::new(*config, flow.start, scenario.mtu, random)),
            other => UdpSource::new(other, flow.start, flow.stop, random).map_or(Generator::Idle, Generator::Udp),
        };
        Source { endpoints, stop: flow.stop, due: Instant::NEVER, generator }
    };
    (0..).map(FlowId).zip(&scenario.flows).map(source).collect()
}

impl Engine {
    pub(crate) fn schedule_source(&mut self, flow: FlowId) {
        let now = self.world.now;
        let source = &mut self.sources[flow.index()];
        let deadline = match &mut source.generator {
            Generator::Udp(udp) => Some(udp.next).filter(|&next| next < source.stop),
            Generator::Tcp(transfer) => Some(transfer.deadline(now).min(source.stop)),
            Generator::Idle => None,
        };
        if let Some(deadline) = deadline.map(|deadline| deadline.max(now)).filter(|&deadline| deadline < source.due) {
            source.due = deadline;
            self.events.push(deadline, Event::Source(flow));
        }
    }

    pub(crate) fn wake_source(&mut self, flow: FlowId) {
        let now = self.world.now;
        let source = &mut self.sources[flow.index()];
        if source.due != now {
            return;
        }
        source.due = Instant::NEVER;
        match &mut source.generator {
            Generator::Udp(udp) => {
                let payload = udp.take();
                let (node, packet) = source.endpoints.packet(now, true, Body::Generated { payload }, payload);
                self.originate(node, packet);
            }
            Generator::Tcp(transfer) if now < source.stop => {
                for (node, packet) in transfer.poll(now, &source.endpoints) {
                    self.originate(node, packet);
                }
            }
            _ => source.generator = Generator::Idle,
        }
        self.schedule_source(flow);
    }

    /// A TCP segment has reached one end of its flow.
    pub(crate) fn receive_segment(&mut self, node: NodeId, packet: Packet) {
        let Body::Segment { flow, bytes } = &packet.body else { return };
        let now = self.world.now;
        let flow = *flow;
        let source = &mut self.sources[flow.index()];
        let goodput_bytes = match &mut source.generator {
            Generator::Tcp(transfer) => transfer.receive(now, node == source.endpoints.to, bytes.clone()),
            _ => 0,
        };
        self.world.stats.record_delivered(now, packet, Some(goodput_bytes));
        self.schedule_source(flow);
    }
}
