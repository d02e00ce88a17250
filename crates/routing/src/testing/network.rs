//! The test network: how it is built, driven and read.

use airhop_model::{
    Body, Claim, DropReason, Duration, EventQueue, FlowId, Instant, LinkMetrics, Metres, Milliwatts, Motion, NodeId,
    Packet, Vector,
};

use super::host::{TestHost, Transmission};
use super::topology::{Topology, power_at};
use super::{LINK_RATE, Log, address, index, setup};
use crate::{Host, Malformed, NextHop, Reception, Request, Route, Router, RoutingProtocol};

/// How often in a row a router's timer may be due again at once, before the router is taken to be stuck.
const MAX_TIMER_REPEATS: usize = 1000;

/// Routers, the links between them, and a virtual clock. The [module](super) has an example.
///
/// Time passes only in [`run`](Self::run). Every other method acts at once, at the present time. A method that acts on
/// a node panics if the network has no node with that index.
pub struct Network {
    /// What the routers have done so far.
    pub log: Log,
    routers: Vec<Box<dyn Router>>,
    topology: Topology,
    now: Instant,
    in_flight: EventQueue<Transmission>,
    pub(crate) claims: Vec<Claim>,
    /// Whether routers may refuse each other's messages, as they may once one has passed on a damaged message.
    pub(crate) allows_malformed: bool,
}

/// Building a network.
impl Network {
    /// A network of `node_count` nodes, with a two-way link between each of these pairs. Call [`start`](Self::start)
    /// next.
    pub fn new(protocol: &impl RoutingProtocol, node_count: usize, links: &[(usize, usize)]) -> Self {
        let mut network = Self {
            log: Log::default(),
            routers: (0..node_count).map(|node| protocol.router(setup(node))).collect(),
            topology: Topology::new(node_count),
            now: Instant::ZERO,
            in_flight: EventQueue::default(),
            claims: Vec::new(),
            allows_malformed: false,
        };
        for &(a, b) in links {
            network.set_link(a, b, true);
        }
        network
    }

    /// A network in which each node has a link to the next: 0 - 1 - 2 and so on. Call [`start`](Self::start) next.
    pub fn chain(protocol: &impl RoutingProtocol, node_count: usize) -> Self {
        let links: Vec<_> = (1..node_count).map(|node| (node - 1, node)).collect();
        Self::new(protocol, node_count, &links)
    }

    /// A network with a node at each position. Two nodes have a link whenever they are at most `range` apart, so links
    /// come and go as nodes move. Call [`start`](Self::start) next.
    ///
    /// ```
    /// use airhop_routing::aodv;
    /// use airhop_routing::model::{Duration, Metres, Motion, Vector};
    /// use airhop_routing::testing::Network;
    ///
    /// let positions = [Vector::flat(0.0, 0.0), Vector::flat(200.0, 0.0)];
    /// let mut network = Network::from_positions(&aodv::Config::default(), &positions, Metres(250.0)).start();
    /// network.set_motion(1, Motion { position: positions[1], velocity: Vector::flat(10.0, 0.0) });
    /// network.run(Duration::from_secs(4));
    /// assert!(network.has_link(0, 1));
    /// network.run(Duration::from_secs(2));
    /// assert!(!network.has_link(0, 1));
    /// ```
    pub fn from_positions(protocol: &impl RoutingProtocol, positions: &[Vector], range: Metres) -> Self {
        let mut network = Self::new(protocol, positions.len(), &[]);
        network.topology.range = Some(range);
        for (node, &position) in positions.iter().enumerate() {
            network.set_motion(node, Motion { position, velocity: Vector::ZERO });
        }
        network
    }

    /// Replaces the router of one node, for example with one that has other settings. [`setup`] gives what is needed to
    /// make one. The new router is not started.
    pub fn set_router(&mut self, node: usize, router: Box<dyn Router>) {
        self.routers[node] = router;
    }

    /// Calls [`Router::start`] on every node.
    #[must_use]
    pub fn start(mut self) -> Self {
        for node in 0..self.node_count() {
            self.start_node(node);
        }
        self
    }
}

/// Changing nodes and links.
impl Network {
    /// Switches a node on, and calls its [`Router::start`].
    pub fn start_node(&mut self, node: usize) {
        self.topology.stopped.remove(&node);
        self.with_router(node, |router, host| router.start(host));
    }

    /// Calls a node's [`Router::stop`], and switches it off. Until it is started again it has no links, its timer does
    /// not fire, and its data packets are dropped with [`DropReason::NodeDown`].
    pub fn stop_node(&mut self, node: usize) {
        self.with_router(node, |router, host| router.stop(host));
        self.topology.stopped.insert(node);
    }

    /// Sets the link between two nodes up or down, in both directions. From then on their distance does not matter.
    /// Routers are not told: they must find out for themselves.
    pub fn set_link(&mut self, a: usize, b: usize, is_up: bool) {
        self.set_one_way_link(a, b, is_up);
        self.set_one_way_link(b, a, is_up);
    }

    /// Sets whether `to` hears `from`, and leaves the other direction as it is.
    pub fn set_one_way_link(&mut self, from: usize, to: usize, is_up: bool) {
        assert!(from.max(to) < self.node_count(), "the network has no node {}", from.max(to));
        self.topology.fixed_links.insert((from, to), is_up);
    }

    /// Sets what [`LinkState::metrics_to`](crate::LinkState::metrics_to) says of the link between two nodes, in both
    /// directions. By default a link has a cost of 1 and a delay of [`HOP_DELAY`](super::HOP_DELAY). Packets take that
    /// time whatever is set here.
    pub fn set_link_metrics(&mut self, a: usize, b: usize, metrics: LinkMetrics) {
        self.topology.metrics.insert((a, b), metrics);
        self.topology.metrics.insert((b, a), metrics);
    }

    /// Puts a node at a position, from which it moves on in a straight line at the given velocity.
    ///
    /// Positions decide the received power, which is 1 mW within a metre and falls with the square of the distance. They
    /// decide the links only in a network made by [`from_positions`](Self::from_positions).
    pub fn set_motion(&mut self, node: usize, motion: Motion) {
        self.topology.set_motion(self.now, node, motion);
    }
}

#[cfg(test)]
impl Network {
    /// Sets the rate that both ends are told for a link. With `None` they take each other for mere interference.
    pub(crate) fn set_rate(&mut self, a: usize, b: usize, rate: Option<airhop_model::BitRate>) {
        self.topology.rates.extend([((a, b), rate), ((b, a), rate)]);
    }

    /// Sets whether nodes go on hearing the claims that the others have at this moment, and no later ones.
    pub(crate) fn set_announcements_stale(&mut self, is_stale: bool) {
        self.topology.stale_claims = is_stale.then(|| self.claims.clone());
    }
}

/// Giving the routers work.
impl Network {
    /// Has an application in `from` send one packet to `to`, with 100 bytes of payload and a TTL of 64. The destination
    /// need not exist.
    pub fn send(&mut self, from: usize, to: usize) {
        self.send_packet(from, data_packet(from, to));
    }

    /// Like [`send`](Self::send), for a packet of a flow that has made a [`request`](Self::request).
    pub fn send_in_flow(&mut self, flow: FlowId, from: usize, to: usize) {
        let mut packet = data_packet(from, to);
        packet.session = Some(flow);
        self.send_packet(from, packet);
    }

    /// Has an application in `from` send this packet.
    pub fn send_packet(&mut self, from: usize, packet: Packet) {
        if self.topology.stopped.contains(&from) {
            self.with_router(from, |_, host| host.discard(packet, DropReason::NodeDown));
        } else {
            self.with_router(from, |router, host| router.handle_own(host, packet));
        }
    }

    /// Has a flow in `node` ask for a reservation. The answers appear in [`Log::notifications`].
    pub fn request(&mut self, node: usize, request: Request) {
        self.with_router(node, |router, host| router.handle_request(host, request));
    }

    /// Ends a flow in `node` that has made a [`request`](Self::request).
    pub fn release(&mut self, node: usize, flow: FlowId) {
        self.with_router(node, |router, host| router.handle_release(host, flow));
    }

    /// Gives `node` a routing message as if `from` had sent it, and returns the router's verdict. There need be no link.
    /// The message arrives with a TTL of 1 and a power of -60 dBm.
    pub fn inject(&mut self, node: usize, from: usize, message: &[u8]) -> Result<(), Malformed> {
        let reception = Reception::new(address(from), 1, LINK_RATE, Milliwatts(1e-6));
        self.with_router(node, |router, host| router.handle_control(host, reception, message))
    }

    /// Lends out a node's router and its host, so that a test can make any call that has no method here.
    pub fn with_router<T>(&mut self, node: usize, action: impl FnOnce(&mut dyn Router, &mut dyn Host) -> T) -> T {
        let mut host = TestHost {
            node,
            now: self.now,
            topology: &self.topology,
            in_flight: &mut self.in_flight,
            claims: &mut self.claims,
            log: &mut self.log,
        };
        action(self.routers[node].as_mut(), &mut host)
    }
}

/// Running the clock.
impl Network {
    /// Lets time pass, in which packets arrive and timers fire. What is due at the very end happens too. At one instant,
    /// packets arrive in the order in which they were sent, and then timers fire in the order of the nodes.
    ///
    /// # Panics
    ///
    /// It panics if a router refuses a message that another has sent, if a router does not move its timer on, or if one
    /// sends a packet whose option does not [fit in its header](Packet::fits_in_header).
    #[track_caller]
    pub fn run(&mut self, duration: Duration) {
        let end = self.now + duration;
        let mut timer_repeats = 0;
        loop {
            let (timer, node) = self.first_timer();
            let next = timer.min(self.in_flight.deadline()).max(self.now);
            if next > end || next == Instant::NEVER {
                self.now = end;
                return;
            }
            self.now = next;
            if let Some(transmission) = self.in_flight.pop_due(next) {
                self.finish_transmission(transmission);
                continue;
            }
            self.with_router(node, |router, host| router.handle_timer(host));
            timer_repeats = if self.routers[node].poll_timer() <= next { timer_repeats + 1 } else { 0 };
            assert!(
                timer_repeats < MAX_TIMER_REPEATS,
                "the router of node {node} does not move its timer on at {}: after `handle_timer`, `poll_timer` must \
                 return a later time, or `Instant::NEVER`",
                next.elapsed(),
            );
        }
    }

    /// The earliest timer of any running router, and its node.
    fn first_timer(&self) -> (Instant, usize) {
        let running = (0..self.node_count()).filter(|node| !self.topology.stopped.contains(node));
        running.map(|node| (self.routers[node].poll_timer(), node)).min().unwrap_or((Instant::NEVER, 0))
    }

    /// Gives a packet to those who hear it, or back to its sender if it is a unicast that has failed.
    fn finish_transmission(&mut self, Transmission { from, to, mut packet }: Transmission) {
        match to {
            _ if self.topology.stopped.contains(&from) => {
                self.with_router(from, |_, host| host.discard(packet, DropReason::NodeDown));
            }
            NextHop::Broadcast => {
                let receivers: Vec<_> = self.topology.receivers(self.now, from).collect();
                for receiver in receivers {
                    self.receive(receiver, from, carry(&packet, receiver));
                }
            }
            NextHop::Neighbour(next_hop) if self.has_link(from, index(next_hop)) => {
                self.receive(index(next_hop), from, carry(&packet, index(next_hop)));
            }
            NextHop::Neighbour(next_hop) => {
                packet.failures += 1;
                self.with_router(from, |router, host| router.handle_undelivered(host, next_hop, packet));
            }
        }
    }

    fn receive(&mut self, node: usize, from: usize, packet: Packet) {
        let power = power_at(self.topology.distance(self.now, from, node));
        let reception = Reception::new(address(from), packet.ttl, LINK_RATE, power);
        let Body::Control { message, .. } = &packet.body else {
            return self.with_router(node, |router, host| router.handle_data(host, reception, packet));
        };
        if let Err(error) = self.with_router(node, |router, host| router.handle_control(host, reception, message)) {
            assert!(self.allows_malformed, "node {node} refused a message from node {from}: {error}: {message:02x?}");
        }
    }
}

/// Reading the present state. The past is in the [`log`](Self::log).
impl Network {
    /// The virtual time, which starts at zero.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// How many nodes the network has, stopped ones included.
    pub fn node_count(&self) -> usize {
        self.routers.len()
    }

    /// The router of one node.
    pub fn router(&self, node: usize) -> &dyn Router {
        self.routers[node].as_ref()
    }

    /// Whether `to` hears `from`.
    pub fn has_link(&self, from: usize, to: usize) -> bool {
        self.topology.has_link(self.now, from, to)
    }

    /// A node's position and velocity.
    pub fn motion(&self, node: usize) -> Motion {
        self.topology.motion(self.now, node)
    }

    /// What a node's router lists in [`Router::routes`].
    pub fn routes(&self, node: usize) -> Vec<Route> {
        self.routers[node].routes(self.now)
    }

    /// The next hop of a node's route to a destination, if [`Router::routes`] lists one.
    pub fn next_hop(&self, node: usize, destination: usize) -> Option<usize> {
        let route = self.routes(node).into_iter().find(|route| route.destination == address(destination))?;
        NodeId::from_address(route.next_hop, self.node_count()).map(NodeId::index)
    }

    /// The TDMA slots that all nodes have reserved or set aside.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }
}

fn data_packet(from: usize, to: usize) -> Packet {
    Packet::new(address(from), address(to), 64, Body::Generated { payload: 100 })
}

/// Carries a packet over one hop as bytes, and returns it as the receiver reads it.
fn carry(packet: &Packet, receiver: usize) -> Packet {
    let read = Packet::from_bytes(&packet.to_bytes()).expect("a packet's own bytes can be read");
    let mut received = packet.clone();
    received.source = read.source;
    received.destination = read.destination;
    received.ttl = read.ttl;
    received.dscp = read.dscp;
    received.session = read.session;
    received.option = read.option;
    received.arrive_at(NodeId(receiver as u32));
    received
}
