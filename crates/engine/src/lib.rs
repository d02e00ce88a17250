//! The deterministic discrete-event engine. It has no clock, thread, socket or file.
//!
//! A driver does five things with an [`Engine`]: advance it to a time, inject a packet, apply a command, ask for the
//! next deadline, and take deliveries. `airhop sim` and `airhop run` differ in nothing else.

mod audit;
mod histogram;
mod host;
mod inspect;
mod multicast;
mod observer;
mod real;
mod sessions;
mod shortest;
mod snapshot;
mod stats;
mod traffic;

use airhop_model::{Body, DropReason, EventQueue, FlowId, Instant, NodeId, Packet, Purpose};
use airhop_radio::{MacCounters, MacDestination, RadioEvent};
use airhop_routing::{Host, Reception, Router, Setup};
use airhop_scenario::{Command, Scenario};
use bytes::Bytes;

pub use airhop_radio::tdma::{NodeClashes, NodeSchedule, SchedulerCounters};
pub use audit::{LoadAudit, NodeLoad, ScheduleAudit, SlotAudit};
pub use histogram::DurationHistogram;
use host::{NodeHost, World};
pub use inspect::{PartitionCause, RouteTrace, SlotShortage, frame_slots};
pub use observer::PacketEvent;
pub use real::{BATMAN_FRAGMENT, BATMAN_MESSAGE, link_local_address};
pub use snapshot::{Broadcasts, LinkState, NodeState, Snapshot};
pub use stats::{
    ControlStats, LogEvent, PacketLoss, PayloadTimes, PlayoutBuffer, ReservationStats, ReservationTimes, RtpStream,
    Service, ServiceMeter, TimeBin, TimeSeries, TrafficStats,
};
use traffic::Source;

/// A simulated network: its radios, routers and traffic sources, and the statistics of the run.
pub struct Engine {
    world: World,
    /// The nodes' names, for traces.
    names: Vec<String>,
    routers: Vec<Box<dyn Router>>,
    /// For each router, the earliest timer event that is in the queue for it.
    timers: Vec<Instant>,
    events: EventQueue<Event>,
    sources: Vec<Source>,
    /// The session of each flow, and then that of each flow's TCP acknowledgements.
    sessions: Vec<Option<sessions::Session>>,
    /// Present under a protocol that reserves slots.
    slot_audit: Option<SlotAudit>,
    /// Present under a distributed TDMA schedule.
    schedule_audit: Option<ScheduleAudit>,
    /// Present under a protocol that limits the reserved air time.
    load_audit: Option<LoadAudit>,
    classifier: real::Classifier,
    /// Whether the nodes' own kernels forward packets, as under `routing: external`.
    is_external: bool,
    kernel_packets: real::KernelPackets,
    timer_jitter: real::TimerJitter,
    /// Present if nodes relay multicast packets.
    multicast: Option<multicast::Forwarders>,
    /// What each radio had done by the end of the warm-up.
    warmup_counters: Option<Vec<MacCounters>>,
}

enum Event {
    Command(Command),
    /// The warm-up is over, and the statistics start.
    WarmupEnd,
    /// The reservations are due to be audited.
    Audit,
    /// The distributed schedule is due to be audited.
    ScheduleAudit,
    /// A flow's traffic generator is due.
    Source(FlowId),
    /// A flow starts, and requests its reservation.
    Request(FlowId),
    /// A real flow may have been idle for long enough to release its reservation.
    IdleTimeout(FlowId),
    /// A flow stops, and releases its reservation.
    Release(FlowId),
    RouterTimer(NodeId),
    /// The oldest packet inside a relay's kernel may be due to count as dropped.
    KernelTimeout,
    /// A frame with an ICMP error is due for a node's kernel.
    KernelError(NodeId, Box<Bytes>),
    /// A frame from a node's kernel is due to be sent.
    DelayedFrame(NodeId, Box<Bytes>),
    /// A node is due to tell its neighbours of each other, for the choice of multicast relays.
    Hello(NodeId),
    /// The multicast packet with this number is due to be sent on.
    Relay(u64),
}

/// A real packet for a node's applications.
#[derive(Debug)]
pub struct Delivery {
    /// The node that received the packet.
    pub node: NodeId,
    /// When it arrived, in model time.
    pub at: Instant,
    /// The IP packet, or under `routing: external` the Ethernet frame.
    pub packet: Bytes,
}

impl Engine {
    /// Builds the scenario's network at time zero, and starts its routers.
    pub fn new(scenario: &Scenario) -> Self {
        Self::with_capture(scenario, false)
    }

    /// Like [`Self::new`]. If `capture` is set, the engine keeps the frames that each radio sends and receives until
    /// they are [taken](Self::take_captured_frames).
    pub fn with_capture(scenario: &Scenario, capture: bool) -> Self {
        let hop_time =
            scenario.channels.iter().map(|channel| channel.mac.hop_time(&channel.phy)).max().unwrap_or_default();
        let channel = scenario.channel_info();
        let routers = scenario.nodes().zip(scenario.network.streams(Purpose::Routing)).map(|(node, random)| {
            let mut setup = Setup::new(node.address(), random);
            setup.hop_time = hop_time;
            setup.contention = host::has_contention(scenario);
            setup.frame = scenario.first_channel().mac.slot_frame();
            setup.mtu = scenario.mtu;
            setup.willingness = scenario.willingness[node.index()];
            setup.broadcast_rate = channel.broadcast_rate;
            setup.packet_overhead = channel.packet_overhead;
            setup.mac_timing = channel.mac_timing.clone();
            scenario.routing.router(setup)
        });
        let mut engine = Self {
            world: World::new(scenario),
            names: scenario.nodes().map(|node| scenario.node_name(node).to_owned()).collect(),
            routers: routers.collect(),
            timers: vec![Instant::NEVER; scenario.node_count()],
            events: EventQueue::default(),
            sources: traffic::sources(scenario),
            classifier: real::Classifier::new(scenario),
            is_external: scenario.routing.capabilities().kernel_forwarding,
            kernel_packets: real::KernelPackets::default(),
            timer_jitter: real::TimerJitter::new(scenario),
            multicast: multicast::Forwarders::new(scenario),
            warmup_counters: None,
            load_audit: LoadAudit::new(scenario),
            schedule_audit: ScheduleAudit::new(scenario),
            sessions: sessions::sessions(scenario),
            slot_audit: scenario.routing.capabilities().slots.then(SlotAudit::default),
        };
        if capture {
            engine.world.radio.enable_capture();
        }
        engine.events.push(scenario.warmup, Event::WarmupEnd);
        for event in scenario.events.iter().filter(|event| event.time < scenario.end()) {
            engine.events.push(event.time, Event::Command(event.command));
        }
        if engine.slot_audit.is_some() || engine.load_audit.is_some() {
            engine.events.push(scenario.warmup, Event::Audit);
        }
        if engine.schedule_audit.is_some() {
            engine.events.push(Instant::ZERO, Event::ScheduleAudit);
        }
        engine.start_multicast();
        engine.schedule_sessions(scenario.end());
        for flow in 0..engine.sources.len() as u32 {
            engine.schedule_source(FlowId(flow));
        }
        for node in scenario.nodes() {
            engine.with_router(node, |router, host| router.start(host));
        }
        engine.process_pending();
        engine
    }

    /// The current model time.
    pub fn now(&self) -> Instant {
        self.world.now
    }

    /// When the engine next has something to do: [`Instant::NEVER`] if it waits for its driver.
    pub fn deadline(&self) -> Instant {
        self.events.deadline().min(self.world.radio.deadline())
    }

    /// Does all that is due up to and at `time`. How a run is cut into such steps has no effect on it.
    pub fn advance_to(&mut self, time: Instant) {
        loop {
            let next = self.deadline();
            self.world.now = self.world.now.max(next.min(time));
            if next > time || next == Instant::NEVER {
                return;
            }
            // At one instant the radio comes last, so a packet that is made just as a slot starts gets that slot.
            match self.events.pop_due(next) {
                Some(event) => self.handle(event),
                None => self.world.radio.step(),
            }
            self.process_pending();
        }
    }

    /// Takes an IP packet that an application in `node` has sent, or under `routing: external` an Ethernet frame.
    pub fn inject(&mut self, node: NodeId, packet: Bytes) {
        if !self.is_external {
            self.inject_packet(node, packet);
        } else if let Some(multicast) = self.multicast_packet_in(&packet) {
            self.inject_packet(node, multicast);
        } else {
            self.inject_frame(node, packet);
        }
        self.process_pending();
    }

    /// Carries out a command at the current model time.
    pub fn apply(&mut self, command: Command) {
        self.handle(Event::Command(command));
        self.process_pending();
    }

    /// Removes and returns the oldest real packet that waits for a node's applications.
    pub fn poll_delivery(&mut self) -> Option<Delivery> {
        self.world.deliveries.pop_front()
    }

    /// Whether any real data packet is in flight.
    pub fn carries_real_packets(&self) -> bool {
        self.world.stats.real_in_flight > 0
    }

    /// No delivery comes before this time, unless a packet is injected or a command is applied.
    pub fn earliest_delivery(&self) -> Instant {
        // The frames of routing daemons are delivered too, and are no data packets.
        if self.is_external || self.carries_real_packets() { self.deadline() } else { Instant::NEVER }
    }

    /// The run's time series so far.
    pub fn series(&self) -> &TimeSeries {
        &self.world.stats.series
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Command(command) => self.execute(command),
            Event::WarmupEnd => {
                self.warmup_counters =
                    Some(NodeId::all(self.routers.len()).map(|node| self.world.radio.counters(node)).collect());
            }
            Event::Audit => {
                if let Some(audit) = &mut self.slot_audit {
                    audit.sample(&mut self.world.radio, self.world.now);
                }
                if let Some(audit) = &mut self.load_audit {
                    audit.sample(self.world.radio.first_channel().topology(), &self.routers, self.world.now);
                }
                self.events.push(self.world.now + audit::INTERVAL, Event::Audit);
            }
            Event::ScheduleAudit => {
                if let Some(audit) = &mut self.schedule_audit {
                    audit.sample(&mut self.world.radio, self.world.now, self.warmup_counters.is_some());
                }
                self.events.push(self.world.now + audit::INTERVAL, Event::ScheduleAudit);
            }
            Event::KernelTimeout => self.expire_kernel_packets(),
            Event::KernelError(node, frame) => {
                self.world.deliveries.push_back(Delivery { node, at: self.world.now, packet: *frame });
            }
            Event::DelayedFrame(node, frame) => self.send_frame(node, *frame),
            Event::Hello(node) => self.send_hello(node),
            Event::Relay(number) => self.relay(number),
            Event::Request(flow) => self.request_reservation(flow),
            Event::IdleTimeout(flow) => self.handle_idle_timeout(flow),
            Event::Release(flow) => self.release_reservation(flow),
            Event::Source(flow) => self.wake_source(flow),
            Event::RouterTimer(node) if self.timers[node.index()] == self.world.now => {
                self.timers[node.index()] = Instant::NEVER;
                self.with_router(node, |router, host| {
                    if router.poll_timer() <= host.now() {
                        router.handle_timer(host);
                    }
                });
            }
            Event::RouterTimer(_) => {}
        }
    }

    fn execute(&mut self, command: Command) {
        self.world.stats.log.push(self.world.now, LogEvent::Command(command));
        let now = self.world.now;
        let radio = &mut self.world.radio;
        match command {
            Command::Down(node) if radio.nodes().is_on(node) => {
                self.with_router(node, |router, host| router.stop(host));
                self.world.radio.set_on(now, node, false);
                self.reset_sessions(node);
                if let Some(smf) = &mut self.multicast {
                    smf.reset(node);
                }
            }
            Command::Up(node) if !radio.nodes().is_on(node) => {
                radio.set_on(now, node, true);
                self.with_router(node, |router, host| router.start(host));
            }
            Command::Down(_) | Command::Up(_) => {}
            Command::Reserve(flow, qos) => self.set_demand(flow, Some(qos)),
            Command::Release(flow) => self.set_demand(flow, None),
            Command::Cut(a, b) => radio.set_cut(a, b, true),
            Command::Mend(a, b) => radio.set_cut(a, b, false),
            Command::SetLink { ends: [a, b], is_one_way, change } => {
                radio.change_link(a, b, change);
                if !is_one_way {
                    radio.change_link(b, a, change);
                }
            }
            Command::Move { node, to, speed } => radio.move_node(now, node, to, speed),
        }
    }

    /// Calls a router, and then schedules its next timer.
    fn with_router(&mut self, node: NodeId, call: impl FnOnce(&mut dyn Router, &mut dyn Host)) {
        let _span = tracing::span_enabled!(tracing::Level::DEBUG).then(|| self.enter_span(node));
        let router = self.routers[node.index()].as_mut();
        call(router, &mut NodeHost { node, world: &mut self.world });
        let deadline = router.poll_timer().max(self.world.now);
        if deadline < self.timers[node.index()] {
            self.timers[node.index()] = deadline;
            self.events.push(deadline, Event::RouterTimer(node));
        }
    }

    /// Gives every trace that follows the model time and the node.
    #[cold]
    fn enter_span(&self, node: NodeId) -> tracing::span::EnteredSpan {
        let time = format!("{:.6}s", self.world.now.elapsed().as_secs_f64());
        tracing::debug_span!("at", %time, node = %self.names[node.index()], address = %node.address()).entered()
    }

    fn inject_packet(&mut self, node: NodeId, bytes: Bytes) {
        match self.classifier.classify(self.world.now, node, bytes, &mut self.world.stats) {
            Ok(packet) => self.originate(node, packet),
            Err(reason) => self.world.stats.record_rejected(self.world.now, node, reason),
        }
    }

    /// Sends a data packet into the network from its source.
    fn originate(&mut self, node: NodeId, mut packet: Packet) {
        self.world.observe(PacketEvent::Sent, &packet);
        self.world.stats.record_sent(&packet);
        let is_link_local = real::is_link_local(&packet) && !packet.is_broadcast_or_multicast();
        packet.session = if is_link_local { None } else { self.session_for(node, &packet) };
        if !self.world.radio.nodes().is_on(node) {
            self.world.drop_packet(packet, DropReason::NodeDown);
        } else if packet.destination == node.address() {
            self.world.deliver(node, packet);
        } else if packet.is_broadcast_or_multicast() {
            if let Some(smf) = &mut self.multicast {
                smf.mark(node, &mut packet);
            }
            self.world.radio.send(self.world.now, node, MacDestination::Broadcast, packet);
        } else if is_link_local {
            self.send_link_local(node, packet);
        } else {
            self.with_router(node, |router, host| router.handle_own(host, packet));
        }
    }

    /// Handles the radio events, TCP segments and ICMP errors that the last action caused at this instant.
    fn process_pending(&mut self) {
        loop {
            if let Some(event) = self.world.radio.poll_event() {
                self.handle_radio_event(event);
            } else if let Some((node, segment)) = self.world.segments.pop_front() {
                self.receive_segment(node, segment);
            } else if let Some((node, message)) = self.world.icmp.poll() {
                self.inject_packet(node, message);
            } else {
                return;
            }
        }
    }

    fn handle_radio_event(&mut self, event: RadioEvent) {
        match event {
            RadioEvent::SlotConflict { node, flow, lost } => {
                self.with_router(node, |router, host| router.handle_slot_trouble(host, flow, lost));
            }
            RadioEvent::Sent(packet) => self.world.stats.release_copy(self.world.now, packet),
            RadioEvent::Dropped { packet, reason, .. } => self.world.drop_packet(packet, reason),
            RadioEvent::Received { node, packet, .. } | RadioEvent::TxFailed { node, packet, .. }
                if !self.world.radio.nodes().is_on(node) =>
            {
                self.world.drop_packet(packet, DropReason::NodeDown);
            }
            RadioEvent::Received { node, from, rx_info, packet } => {
                self.receive(node, Reception::new(from.address(), packet.ttl, rx_info.rate, rx_info.power), packet);
            }
            RadioEvent::TxFailed { node, next_hop, mut packet, cause } => {
                self.world.stats.record_failure(&packet, cause);
                packet.failures = packet.failures.saturating_add(1);
                if real::is_link_local(&packet) {
                    return self.world.drop_packet(packet, DropReason::LinkBroken);
                }
                self.with_router(node, |router, host| router.handle_undelivered(host, next_hop.address(), packet));
            }
        }
    }

    fn receive(&mut self, node: NodeId, reception: Reception, packet: Packet) {
        let Some(mut packet) = self.receive_multicast(node, packet) else { return };
        if let Body::Frame(frame) = &packet.body {
            return self.receive_frame(node, frame.clone(), packet);
        }
        if let Body::Control { message, .. } = &packet.body {
            let mut is_malformed = false;
            self.with_router(node, |router, host| {
                is_malformed = router.handle_control(host, reception, message).is_err()
            });
            self.world.stats.control_malformed += u64::from(is_malformed && self.warmup_counters.is_some());
            return;
        }
        packet.arrive_at(node);
        if packet.is_broadcast_or_multicast() || real::is_link_local(&packet) {
            self.world.deliver(node, packet);
        } else {
            self.with_router(node, |router, host| router.handle_data(host, reception, packet));
        }
    }
}
