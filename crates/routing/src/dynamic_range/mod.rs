//! `routing: dynamic-range`: Jawhar and Wu, "A Dynamic Range Resource Reservation Protocol for QoS Support in Wireless
//! Networks".
//!
//! A flow asks for a range of bandwidth. Its request allocates as many TDMA slots as fit, and the reply reserves them.
//! A path is downgraded to make room for a new one, and upgraded when slots become free again. The comments in this
//! module cite the paper's sections and symbols.
//!
//! The paper's tables ST, RT and H are one slot table here, which the MAC's control phase keeps up to date. Where the
//! paper has a number of slots, we have a *level* in the unit of the flow's [`Demand`]. A flow can therefore also ask
//! for bits per second, and links may differ in rate.

mod config;
mod discovery;
mod downgrade;
mod maintenance;
mod rates;
mod selection;
#[cfg(test)]
mod tests;
mod upgrade;
mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{
    BitRate, Body, Claim, Demand, Duration, FlowId, Instant, Packet, RandomStream, Reservation, SlotFrame, SlotSet,
};
use tracing::debug;

pub use config::Config;
use wire::{CandidatePath, Hop, Message};

use crate::common::{DuplicateCache, SequenceNumber, Timers};
use crate::reserving::{Context, LostSlots, ReservingRouter, Signalling, SinglePath, SlotTable, Timeouts};
use crate::{
    Capabilities, ChannelInfo, Control, Diagnostic, Malformed, NextHop, Reception, Request, Router, RoutingProtocol,
    Setup,
};

impl RoutingProtocol for Config {
    const NAME: &str = "dynamic-range";

    fn router(&self, setup: Setup) -> Box<dyn Router> {
        Box::new(ReservingRouter::new(setup, |setup, random| DynamicRange::new(self, setup, random)))
    }

    fn capabilities() -> Capabilities {
        Capabilities { reserves: true, slots: true, ranges: true, ..Capabilities::default() }
    }

    fn check(&self, _: &ChannelInfo) -> Vec<Diagnostic> {
        self.best_effort.check_as_best_effort().into_iter().collect()
    }
}

/// The protocol's state at one node.
struct DynamicRange {
    config: Config,
    best_effort: Box<dyn Router>,
    allocation_time: Duration,
    max_wait: Duration,
    /// About how long a message takes to make one hop.
    hop_time: Duration,
    frame: SlotFrame,
    address: Ipv4Addr,
    random: RandomStream,
    /// The id of this node's latest request.
    request_id: u32,
    /// The ids of this node's own requests that wait for a reply.
    own_requests: BTreeMap<FlowId, u32>,
    /// The id of the latest request that this node has accepted for each flow.
    seen_requests: BTreeMap<FlowId, SequenceNumber>,
    /// The requests that wait for allocated slots to become free (QREQ_pending_queue).
    pending: BTreeMap<FlowId, PendingRequest>,
    /// The requests that have reached this node as their destination.
    arrivals: BTreeMap<FlowId, Arrivals>,
    paths: BTreeMap<FlowId, ReservedPath>,
    timers: Timers<(Timer, FlowId)>,
    /// The neighbours that were recently sent a path error because they are not on a flow's path. This limits its rate.
    recent_errors: DuplicateCache<(FlowId, Ipv4Addr)>,
}

/// The timers of a flow. Those that are due at one instant fire in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// No reply has come, so the allocated slots are freed.
    Allocation,
    /// A request in the pending queue is tried again.
    Pending,
    /// The destination replies along the best path that it has collected.
    Reply,
    /// The destination forgets the request.
    Arrivals,
    /// A path is compared with what its neighbours announce.
    Check,
    /// The source tries to upgrade its path.
    Upgrade,
}

/// A request in the pending queue.
struct PendingRequest {
    path: CandidatePath,
    /// The total time that it will have spent in pending queues when it is next tried.
    waited: Duration,
}

/// What the destination keeps of the copies of one request.
struct Arrivals {
    request_id: u32,
    /// The best path so far, or `None` once the reply has been sent.
    best: Option<CandidatePath>,
}

/// A reserved path, as a node that sends on it knows it. The destination keeps no state.
#[derive(Clone, Copy)]
struct ReservedPath {
    destination: Ipv4Addr,
    demand: Demand,
    /// The bandwidth that the path has now (b_cur).
    level: u32,
    /// The neighbour towards the source, or `None` at the source.
    upstream: Option<Ipv4Addr>,
    next_hop: Ipv4Addr,
    /// The rate of the link to the next hop.
    rate: BitRate,
    /// The rate of the slowest link after that one, as the next hop has reported it.
    rate_beyond: BitRate,
    /// The bottleneck rate that the upstream neighbour is known to have been told, or at the source the flow.
    reported_rate: Option<BitRate>,
    /// The slots that are reserved on the link to the next hop.
    slots: SlotSet,
    lost: LostSlots,
    /// Whether one of its two neighbours on the path was missing from the announcements at the last check.
    has_missed_neighbour: bool,
    reserved_at: Instant,
    /// When the level last changed, if it ever has.
    changed_at: Option<Instant>,
}

impl DynamicRange {
    fn new(config: &Config, setup: Setup, random: RandomStream) -> Self {
        let allocation_time = config.allocation_time.unwrap_or(Duration::from_millis(500).max(setup.hop_time * 30));
        let max_wait = config.max_wait.unwrap_or(allocation_time);
        Self {
            config: config.clone(),
            allocation_time,
            max_wait,
            hop_time: setup.hop_time.max(Duration::from_millis(5)),
            frame: setup.frame.expect("the scenario allows this protocol under TDMA alone"),
            address: setup.address,
            random,
            request_id: 0,
            own_requests: BTreeMap::new(),
            seen_requests: BTreeMap::new(),
            pending: BTreeMap::new(),
            arrivals: BTreeMap::new(),
            paths: BTreeMap::new(),
            timers: Timers::default(),
            recent_errors: DuplicateCache::new(allocation_time / 2),
            best_effort: config.best_effort.router(setup),
        }
    }

    fn slot_table(&self, context: &mut Context) -> SlotTable {
        SlotTable::new(self.address, self.frame.all(), context.announcements())
    }

    /// Sends a message to one neighbour, or broadcasts it if `to` is `None`.
    fn send(&self, context: &mut Context, to: Option<Ipv4Addr>, message: Message) {
        let to = to.map_or(NextHop::Broadcast, NextHop::Neighbour);
        context.host.send_control(Control {
            to,
            kind: message.kind(),
            port: wire::PORT,
            ttl: 1,
            message: message.emit(),
        });
    }

    /// Marks the slots of one or more links as allocated to a flow, until a reply comes or the timer expires. This
    /// replaces the flow's earlier allocation.
    fn allocate<'a>(&mut self, context: &mut Context, flow: FlowId, hops: impl IntoIterator<Item = &'a Hop>) {
        let claim = |hop: &Hop| Claim { is_firm: false, ..Claim::new(self.address, hop.to, flow, hop.slots) };
        let claims: Vec<_> = hops.into_iter().map(claim).collect();
        context.allocate_slots(flow, &claims);
        self.timers.set((Timer::Allocation, flow), context.now + self.allocation_time);
    }

    /// Frees the slots that are allocated to a flow. Its reserved slots stay.
    fn deallocate(&mut self, context: &mut Context, flow: FlowId) {
        context.allocate_slots(flow, &[]);
        self.timers.cancel((Timer::Allocation, flow));
    }

    /// Makes or changes a flow's reservation. If the change matters to the flow's grant, it is reported.
    fn reserve(&mut self, context: &mut Context, flow: FlowId, path: ReservedPath) {
        let ReservedPath { demand, level, next_hop, rate, slots, changed_at, .. } = path;
        debug!(flow = flow.0, %next_hop, level, ?slots, "slots reserved");
        let spare = slots.len().saturating_sub(self.frame.slots_for(&demand, demand.least, rate));
        let claim = Claim { level, spare, changed: changed_at, ..Claim::new(self.address, next_hop, flow, slots) };
        context.reserve_slots(Reservation { claim, rate, insists: false });
        let has_new_level = self.paths.insert(flow, path).is_none_or(|old| old.level != level);
        self.report_grant(context, flow, has_new_level);
    }
}

impl Signalling for DynamicRange {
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
        let setup = self.allocation_time * 2 + self.max_wait / 2;
        Timeouts { setup, retry: setup, linger: self.allocation_time }
    }

    fn conflict_tolerance(&self) -> Option<Duration> {
        Some(self.allocation_time)
    }

    fn request_path(&mut self, context: &mut Context, request: &Request) {
        self.start_discovery(context, request);
    }

    fn release(&mut self, context: &mut Context, flow: FlowId) {
        self.own_requests.remove(&flow);
        self.pending.remove(&flow);
        self.tear_down(context, flow);
    }

    fn route(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr> {
        if let Some(path) = self.paths.get(&flow).filter(|path| path.upstream == from) {
            return Some(path.next_hop);
        }
        if let Some(from) = from
            && packet.destination != self.address
            && self.recent_errors.insert(context.now, (flow, from))
        {
            debug!(flow = flow.0, to = %from, "path error sent: the flow has no path from that neighbour");
            self.send(context, Some(from), Message::PathError(flow));
        }
        None
    }

    fn handle_send_failure(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        if let Body::Control { message, .. } = &packet.body
            && let Ok(Message::PathRate { flow, .. }) = Message::parse(message)
        {
            self.handle_lost_report(flow);
        }
        self.drop_failed(context, next_hop, packet);
    }

    fn handle_message(&mut self, context: &mut Context, reception: Reception, message: &[u8]) -> Result<(), Malformed> {
        let from = reception.from;
        match Message::parse(message)? {
            Message::Request(request) => self.handle_request(context, request),
            Message::Reply(path) => self.handle_reply(context, from, path),
            Message::Upgrade(upgrade) => self.handle_upgrade(context, Some(from), upgrade),
            Message::UpgradeReply(upgrade) => self.handle_upgrade_reply(context, upgrade),
            Message::Downgrade { downgrade, target } => self.handle_downgrade(context, from, downgrade, target),
            Message::Release(flow) if self.paths.get(&flow).is_some_and(|path| path.upstream == Some(from)) => {
                self.tear_down(context, flow)
            }
            Message::PathError(flow) if self.next_hop(flow) == Some(from) => self.handle_break(context, flow),
            Message::PathRate { flow, bottleneck_rate } => self.handle_rate(context, from, flow, bottleneck_rate),
            Message::Release(_) | Message::PathError(_) => {}
        }
        Ok(())
    }

    fn handle_slot_conflict(&mut self, context: &mut Context, flow: FlowId, lost: SlotSet) {
        self.replace_slots(context, flow, lost);
    }

    fn handle_timer(&mut self, context: &mut Context) {
        while let Some((timer, flow)) = self.timers.pop_due(context.now) {
            match timer {
                Timer::Allocation => {
                    debug!(flow = flow.0, "allocated slots freed: no reply has come");
                    self.deallocate(context, flow);
                }
                Timer::Pending => self.retry_pending(context, flow),
                Timer::Reply => self.reply_to_best(context, flow),
                Timer::Arrivals => {
                    self.arrivals.remove(&flow);
                }
                Timer::Check => self.check_path(context, flow),
                Timer::Upgrade => self.try_upgrade(context, flow),
            }
        }
    }

    fn poll_timer(&self) -> Instant {
        self.timers.deadline()
    }

    fn session_states(&self) -> Vec<(FlowId, &'static str)> {
        self.paths
            .keys()
            .map(|&flow| (flow, "reserved"))
            .chain(self.pending.keys().map(|&flow| (flow, "pending")))
            .collect()
    }

    fn reset(&mut self) {
        self.own_requests.clear();
        self.pending.clear();
        self.arrivals.clear();
        self.paths.clear();
        self.timers = Timers::default();
    }
}

impl SinglePath for DynamicRange {
    fn next_hop(&self, flow: FlowId) -> Option<Ipv4Addr> {
        self.paths.get(&flow).map(|path| path.next_hop)
    }

    fn handle_break(&mut self, context: &mut Context, flow: FlowId) {
        self.break_path(context, flow);
    }
}
