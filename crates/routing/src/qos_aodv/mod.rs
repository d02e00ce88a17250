//! `routing: qos-aodv`: Zhu and Corson, "QoS Routing for Mobile Ad Hoc Networks".
//!
//! A route request works out, hop by hop, which TDMA slots its path could use, and the reply reserves them. The
//! comments in this module cite the paper's sections, its equations and its eleven state transitions by their numbers.

pub mod bandwidth;
mod config;
mod discovery;
mod maintenance;
mod rates;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{BitRate, Body, Demand, Duration, FlowId, Instant, Packet, RandomStream, SlotFrame, SlotSet};
use rustc_hash::FxHashMap;
use tracing::debug;

pub use config::Config;
use wire::Message;

use crate::common::{DuplicateCache, SequenceNumber, Timers};
use crate::reserving::{Context, LostSlots, ReservingRouter, Signalling, SinglePath, SlotTable, Timeouts};
use crate::{
    Capabilities, ChannelInfo, Control, Diagnostic, Malformed, NextHop, Reception, Request, Router, RoutingProtocol,
    Setup, aodv,
};

impl RoutingProtocol for Config {
    const NAME: &str = "qos-aodv";

    fn router(&self, setup: Setup) -> Box<dyn Router> {
        Box::new(ReservingRouter::new(setup, |setup, random| QosAodv::new(self, setup, random)))
    }

    fn capabilities() -> Capabilities {
        Capabilities { reserves: true, slots: true, ..Capabilities::default() }
    }

    fn check(&self, _: &ChannelInfo) -> Vec<Diagnostic> {
        self.best_effort.check_as_best_effort().into_iter().collect()
    }
}

/// The protocol's state at one node.
struct QosAodv {
    config: Config,
    best_effort: Box<dyn Router>,
    route_setup_time: Duration,
    route_life_time: Duration,
    /// About how long a message takes to make one hop.
    hop_time: Duration,
    frame: SlotFrame,
    address: Ipv4Addr,
    random: RandomStream,
    /// The id of this node's latest request (the paper's Broadcast_ID).
    request_id: u32,
    /// The QoS routes. A flow without an entry is in the state NONE.
    routes: BTreeMap<FlowId, RouteEntry>,
    /// The soft-state timer of each route.
    timers: Timers<FlowId>,
    /// The id of the latest request that this node has accepted for each flow. It is kept after the route entry is
    /// deleted, because a copy that was delayed in a long queue would otherwise flood the network again.
    seen_requests: FxHashMap<FlowId, SequenceNumber>,
    /// The neighbours that were recently sent a RERR because they are not on a flow's route. This limits its rate.
    recent_errors: DuplicateCache<(FlowId, Ipv4Addr)>,
    /// The flows whose rate report was recently lost. The next one waits until they are forgotten here.
    lost_reports: DuplicateCache<FlowId>,
}

/// The soft state of a QoS route at a node (section IV).
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// REQ: a request has passed, and no reply has come yet.
    Requested,
    /// RESV: the route is set up, and forwards data.
    Reserved,
    /// BRK_U: the route is broken between the source and this node.
    BrokenUpstream,
    /// BRK_D: the route is broken between this node and the destination.
    BrokenDownstream,
}

impl State {
    /// The paper's name for the state.
    fn name(self) -> &'static str {
        match self {
            Self::Requested => "REQ",
            Self::Reserved => "RESV",
            Self::BrokenUpstream => "BRK_U",
            Self::BrokenDownstream => "BRK_D",
        }
    }
}

/// What a node knows of one flow's QoS route.
struct RouteEntry {
    state: State,
    destination: Ipv4Addr,
    demand: Demand,
    /// The id of the latest request.
    request_id: u32,
    /// The neighbour towards the source, or `None` at the source.
    upstream: Option<Ipv4Addr>,
    /// The upstream neighbour on the old route. After a local reply, data may still come from it.
    former_upstream: Option<Ipv4Addr>,
    /// The slots that the request found for the link from upstream (PB).
    upstream_candidates: SlotSet,
    /// How many of those slots the link needs.
    upstream_slot_count: usize,
    /// This is `None` at the destination, and before the first reply. It is kept after a break, so that the new route
    /// can reuse the slots.
    downstream: Option<DownstreamLink>,
    /// The bottleneck rate that the upstream neighbour is known to have been told, or at the source the flow.
    reported_rate: Option<BitRate>,
}

/// The link from this node towards the destination.
#[derive(Clone, Copy)]
struct DownstreamLink {
    next_hop: Ipv4Addr,
    /// The slots that are reserved on it (TS).
    slots: SlotSet,
    /// The rate for which their number was calculated.
    rate: BitRate,
    /// The rate of the slowest link after this one, as the next hop has reported it.
    rate_beyond: BitRate,
    lost: LostSlots,
}

impl DownstreamLink {
    /// The rate of the slowest link from here to the destination.
    fn bottleneck_rate(&self) -> BitRate {
        self.rate.min(self.rate_beyond)
    }
}

impl RouteEntry {
    /// Whether the route is intact from this node to the destination.
    fn reaches_destination(&self) -> bool {
        matches!(self.state, State::Reserved | State::BrokenUpstream)
    }
}

impl QosAodv {
    fn new(config: &Config, setup: Setup, random: RandomStream) -> Self {
        let route_life_time = config.route_life_time.unwrap_or(Duration::from_millis(200).max(setup.hop_time * 4));
        Self {
            config: config.clone(),
            route_setup_time: config.route_setup_time.unwrap_or(Duration::from_secs(1).max(setup.hop_time * 30)),
            route_life_time,
            hop_time: setup.hop_time,
            frame: setup.frame.expect("the scenario allows this protocol under TDMA alone"),
            address: setup.address,
            random,
            request_id: 0,
            routes: BTreeMap::new(),
            timers: Timers::default(),
            seen_requests: FxHashMap::default(),
            recent_errors: DuplicateCache::new(route_life_time),
            lost_reports: DuplicateCache::new(route_life_time),
            best_effort: config.best_effort.router(setup),
        }
    }

    fn slot_table(&self, context: &mut Context) -> SlotTable {
        SlotTable::new(self.address, self.frame.all(), context.announcements())
    }

    /// The number of slots that a flow needs on a link of this rate (the paper's R).
    fn slots_needed(&self, demand: &Demand, rate: BitRate) -> usize {
        self.frame.slots_for(demand, demand.least, rate)
    }

    /// Sends a message to one neighbour, or broadcasts it if `to` is `None`.
    fn send(&self, context: &mut Context, to: Option<Ipv4Addr>, message: Message) {
        let to = to.map_or(NextHop::Broadcast, NextHop::Neighbour);
        context.host.send_control(Control {
            to,
            kind: message.kind(),
            port: aodv::wire::PORT,
            ttl: 1,
            message: message.emit(),
        });
    }

    /// Moves a route to a state, and restarts its timer with the set-up time.
    fn set_state(&mut self, now: Instant, flow: FlowId, state: State) {
        let Some(entry) = self.routes.get_mut(&flow) else { return };
        if entry.state != state {
            debug!(flow = flow.0, from = %entry.state.name(), to = %state.name(), "route state changed");
        }
        entry.state = state;
        // An idle source must refresh its route before the other nodes time out, so its own timer is shorter.
        let is_source_of_route = state == State::Reserved && entry.upstream.is_none();
        let timeout = if is_source_of_route { self.route_setup_time / 2 } else { self.route_setup_time };
        self.timers.set(flow, now + timeout);
    }

    /// Moves a route to the state NONE, and frees its slots.
    fn delete_route(&mut self, context: &mut Context, flow: FlowId) -> Option<RouteEntry> {
        self.timers.cancel(flow);
        let entry = self.routes.remove(&flow)?;
        debug!(flow = flow.0, state = %entry.state.name(), "route deleted");
        if entry.downstream.is_some() {
            context.release_slots(flow);
        }
        Some(entry)
    }
}

impl Signalling for QosAodv {
    fn best_effort(&self) -> &dyn Router {
        self.best_effort.as_ref()
    }

    fn best_effort_mut(&mut self) -> &mut dyn Router {
        self.best_effort.as_mut()
    }

    fn is_signalling(message: &[u8]) -> bool {
        Message::is_qos_message(message)
    }

    fn timeouts(&self) -> Timeouts {
        let setup = self.route_setup_time;
        Timeouts { setup, retry: setup, linger: setup / 2 }
    }

    fn conflict_tolerance(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }

    fn request_path(&mut self, context: &mut Context, request: &Request) {
        self.start_discovery(context, request);
    }

    fn release(&mut self, context: &mut Context, flow: FlowId) {
        self.tear_down(context, flow);
    }

    fn route(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr> {
        self.route_data(context, flow, from, packet.destination)
    }

    fn handle_send_failure(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        if let Body::Control { message, .. } = &packet.body
            && let Ok(Message::Rate { flow, .. }) = Message::parse(message)
        {
            self.handle_lost_report(context.now, flow);
        }
        self.drop_failed(context, next_hop, packet);
    }

    fn handle_message(&mut self, context: &mut Context, reception: Reception, message: &[u8]) -> Result<(), Malformed> {
        let from = reception.from;
        match Message::parse(message)? {
            Message::Request(request) => self.handle_request(context, from, request),
            Message::Reply(reply) => self.handle_reply(context, from, reply),
            Message::Error { flow, .. } if self.next_hop(flow) == Some(from) => self.handle_break(context, flow),
            Message::Rate { flow, bottleneck_rate } => self.handle_rate(context, from, flow, bottleneck_rate),
            Message::Hold(flow) => self.handle_hold(context, from, flow),
            Message::Release(flow) if self.routes.get(&flow).is_some_and(|entry| entry.upstream == Some(from)) => {
                self.tear_down(context, flow)
            }
            Message::Error { .. } | Message::Release(_) => {}
        }
        Ok(())
    }

    fn handle_slot_conflict(&mut self, context: &mut Context, flow: FlowId, lost: SlotSet) {
        self.replace_slots(context, flow, lost);
    }

    fn handle_timer(&mut self, context: &mut Context) {
        while let Some(flow) = self.timers.pop_due(context.now) {
            self.handle_route_timeout(context, flow);
        }
    }

    fn poll_timer(&self) -> Instant {
        self.timers.deadline()
    }

    fn session_states(&self) -> Vec<(FlowId, &'static str)> {
        self.routes.iter().map(|(&flow, entry)| (flow, entry.state.name())).collect()
    }

    fn reset(&mut self) {
        self.routes.clear();
        self.timers = Timers::default();
    }
}

impl SinglePath for QosAodv {
    fn next_hop(&self, flow: FlowId) -> Option<Ipv4Addr> {
        let entry = self.routes.get(&flow).filter(|entry| entry.reaches_destination())?;
        entry.downstream.map(|link| link.next_hop)
    }

    fn handle_break(&mut self, context: &mut Context, flow: FlowId) {
        self.handle_downstream_break(context, flow);
    }
}
