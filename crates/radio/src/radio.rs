//! All channels of a network, and the choice of an interface for each packet.

use airhop_model::{BitRate, Instant, LinkMetrics, NodeId, Packet, Speed, Vector};
use rustc_hash::FxHashMap;

use crate::{
    CapturedFrame, Channel, ChannelConfig, LinkChange, MacCounters, MacDestination, Network, Nodes, RadioEvent,
    SignalPath, Topology,
};

/// The nodes of a network, and the channels that their interfaces are on.
///
/// A node has one address, whatever the number of its interfaces. A next hop is a neighbour on an interface: the one on
/// which the node last heard that neighbour, or else the first that is on a channel with it.
pub struct Radio {
    nodes: Nodes,
    channels: Vec<Channel>,
    /// For a node and a neighbour, the index of the channel on which that neighbour was last heard. It stays empty in a
    /// network with one channel.
    last_heard_on: FxHashMap<(NodeId, NodeId), usize>,
}

impl Radio {
    /// Builds the network at time zero, with every node switched on and every queue empty. There must be a channel.
    pub fn new(network: &Network, channels: &[ChannelConfig]) -> Self {
        assert!(!channels.is_empty(), "a network has at least one channel");
        let nodes = Nodes::new(network);
        let channels = channels.iter().map(|config| Channel::new(&nodes, network, config)).collect();
        Self { nodes, channels, last_heard_on: FxHashMap::default() }
    }

    /// Returns the nodes' positions and power switches.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// Returns the first channel. Slots and air time are reserved on this one alone.
    pub fn first_channel(&mut self) -> &mut Channel {
        &mut self.channels[0]
    }

    /// Returns the channel of the interface by which a node sends to a neighbour. Two nodes that share no channel get
    /// one on which the send will fail.
    #[inline]
    fn channel_towards(&mut self, node: NodeId, neighbour: NodeId) -> &mut Channel {
        if self.channels.len() == 1 {
            return &mut self.channels[0];
        }
        let first_with = |ends: &[NodeId]| {
            self.channels.iter().position(|channel| ends.iter().all(|&end| channel.has_interface_of(end)))
        };
        let heard_on = self.last_heard_on.get(&(node, neighbour)).copied();
        let index = heard_on.or_else(|| first_with(&[node, neighbour])).or_else(|| first_with(&[node])).unwrap_or(0);
        &mut self.channels[index]
    }

    /// Queues a packet for one hop: at the interface towards its neighbour, or a broadcast at each of the node's.
    pub fn send(&mut self, now: Instant, node: NodeId, to: MacDestination, packet: Packet) {
        match to {
            MacDestination::Unicast(neighbour) => self.channel_towards(node, neighbour).send(now, node, to, packet),
            MacDestination::Broadcast => {
                let first = self.channels.iter().position(|channel| channel.has_interface_of(node)).unwrap_or(0);
                for channel in self.channels[first + 1..].iter_mut().filter(|channel| channel.has_interface_of(node)) {
                    channel.send(now, node, to, packet.clone());
                }
                self.channels[first].send(now, node, to, packet);
            }
        }
    }

    /// Removes and returns the data packets that a node has queued for a neighbour and has not begun to send. Those of
    /// one priority come oldest first.
    pub fn take_queued(&mut self, node: NodeId, neighbour: NodeId) -> Vec<Packet> {
        self.channels.iter_mut().flat_map(|channel| channel.take_queued(node, neighbour)).collect()
    }

    /// Returns the time at which [`step`](Self::step) next has something to do, or [`Instant::NEVER`] if the network is
    /// idle.
    #[inline]
    pub fn deadline(&self) -> Instant {
        self.channels.iter().map(Channel::deadline).min().unwrap_or(Instant::NEVER)
    }

    /// Handles the one event that is due at [`deadline`](Self::deadline).
    pub fn step(&mut self) {
        if let [only] = &mut self.channels[..] {
            only.step();
        } else if let Some(earliest) = self.channels.iter_mut().min_by_key(|channel| channel.deadline()) {
            earliest.step();
        }
    }

    /// Takes an event that the layers above have not yet seen. Those of one channel come oldest first.
    #[inline]
    pub fn poll_event(&mut self) -> Option<RadioEvent> {
        if let [only] = &mut self.channels[..] {
            return only.poll_event();
        }
        let mut channels = self.channels.iter_mut().enumerate();
        let (index, event) = channels.find_map(|(index, channel)| Some((index, channel.poll_event()?)))?;
        if let RadioEvent::Received { node, from, .. } = event {
            self.last_heard_on.insert((node, from), index);
        }
        Some(event)
    }

    /// Switches a node on or off. Switching it off drops the packets that its interfaces have queued.
    pub fn set_on(&mut self, now: Instant, node: NodeId, on: bool) {
        self.nodes.set_on(node, on);
        for channel in &mut self.channels {
            channel.handle_power_switch(now, node, on);
        }
    }

    /// Takes a node off its mobility model and sends it to a position, where it stays. Without a speed it is there at
    /// once.
    pub fn move_node(&mut self, now: Instant, node: NodeId, to: Vector, speed: Option<Speed>) {
        self.nodes.move_to(now, node, to, speed);
        for channel in &mut self.channels {
            channel.topology().handle_move(now, node, speed.is_some());
        }
    }

    /// Blocks all signals between two nodes on every channel, or lets them pass again.
    pub fn set_cut(&mut self, a: NodeId, b: NodeId, cut: bool) {
        for channel in &mut self.channels {
            channel.topology().set_cut(a, b, cut);
        }
    }

    /// Changes one direction of the link between two nodes.
    pub fn change_link(&mut self, from: NodeId, to: NodeId, change: LinkChange) {
        for channel in &mut self.channels {
            channel.topology().change_link(from, to, change);
        }
    }

    /// Returns the pairs that are cut, sorted, each with the lower id first.
    pub fn cuts(&mut self) -> Vec<[NodeId; 2]> {
        self.first_channel().topology().cuts()
    }

    /// Returns the number of changes made from outside: nodes switched on or off, cuts, and moves.
    pub fn version(&mut self) -> u64 {
        self.first_channel().topology().version()
    }

    /// Returns whether links may come and go with no change of [`version`](Self::version).
    pub fn is_moving(&mut self) -> bool {
        self.channels.iter_mut().any(|channel| channel.topology().is_moving())
    }

    /// Returns the rate of the link by which a node would send to another, or `None` if that link does not work.
    pub fn link_rate(&mut self, now: Instant, from: NodeId, to: NodeId) -> Option<BitRate> {
        self.channel_towards(from, to).topology().link_rate(now, from, to)
    }

    /// Returns the rate at which a node would send to another. It is the link's, unless a TDMA schedule states one or
    /// the node has to learn it over the air.
    pub fn tx_rate(&mut self, now: Instant, from: NodeId, to: NodeId) -> Option<BitRate> {
        self.channel_towards(from, to).tx_rate(now, from, to)
    }

    /// Returns how many of a node's packets for a neighbour have failed since the last one that was acknowledged.
    pub fn failures_in_a_row(&mut self, node: NodeId, neighbour: NodeId) -> u32 {
        self.channel_towards(node, neighbour).failures_in_a_row(node, neighbour)
    }

    /// Returns the delay, cost and bandwidth of the link by which a node would send to another.
    pub fn link_metrics(&mut self, from: NodeId, to: NodeId) -> LinkMetrics {
        self.channel_towards(from, to).topology().link_metrics(from, to)
    }

    /// Fills `paths` with [`Topology::neighbours`] over all channels.
    pub fn neighbours(&mut self, now: Instant, sender: NodeId, paths: &mut Vec<SignalPath>) {
        self.merge(paths, |topology, paths| topology.neighbours(now, sender, paths));
    }

    /// Fills `paths` with [`Topology::in_neighbours`] over all channels.
    pub fn in_neighbours(&mut self, now: Instant, receiver: NodeId, paths: &mut Vec<SignalPath>) {
        self.merge(paths, |topology, paths| topology.in_neighbours(now, receiver, paths));
    }

    /// Fills `paths` with [`Topology::potential_neighbours`] over all channels.
    pub fn potential_neighbours(&mut self, now: Instant, sender: NodeId, paths: &mut Vec<SignalPath>) {
        self.merge(paths, |topology, paths| topology.potential_neighbours(now, sender, paths));
    }

    /// Asks each channel for a list of paths, and keeps the first to each node, in the order of their ids.
    fn merge(&mut self, paths: &mut Vec<SignalPath>, list: impl Fn(&mut Topology, &mut Vec<SignalPath>)) {
        list(self.channels[0].topology(), paths);
        for channel in &mut self.channels[1..] {
            let mut more = Vec::new();
            list(channel.topology(), &mut more);
            paths.append(&mut more);
            paths.sort_by_key(|path| path.node);
            paths.dedup_by_key(|path| path.node);
        }
    }

    /// Starts to record what each interface sends and receives, for
    /// [`take_captured_frames`](Self::take_captured_frames).
    pub fn enable_capture(&mut self) {
        for channel in &mut self.channels {
            channel.enable_capture();
        }
    }

    /// Takes the frames that have been captured since the last call. Those of one channel come oldest first.
    pub fn take_captured_frames(&mut self) -> Vec<CapturedFrame> {
        self.channels.iter_mut().flat_map(Channel::take_captured_frames).collect()
    }

    /// Returns the packets that a node has yet to send, or is sending, on all its interfaces.
    pub fn queued(&self, node: NodeId) -> Vec<&Packet> {
        self.channels.iter().flat_map(|channel| channel.queued(node)).collect()
    }

    /// Returns the packets that have been sent and are passing through a link's delay.
    pub fn delayed(&self) -> impl Iterator<Item = &Packet> {
        self.channels.iter().flat_map(Channel::delayed)
    }

    /// Returns a node's counters since the start of the run, added up over its interfaces.
    pub fn counters(&self, node: NodeId) -> MacCounters {
        self.channels.iter().fold(MacCounters::default(), |sum, channel| sum + channel.counters(node))
    }
}
