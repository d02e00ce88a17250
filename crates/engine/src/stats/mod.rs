//! The statistics of a run. Every data packet is sent once, and is then delivered, dropped for one reason, or still in
//! flight. Broadcast and multicast packets name no node that they must reach, so they are counted apart.

mod event_log;
mod members;
mod playout;
mod reassembly;
mod reservation;
mod rtp;
mod service;
mod tcp;
mod time_series;
mod traffic;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use airhop_model::{Body, DeliveryStatus, DropReason, FlowId, Instant, NodeId, Packet, PacketRecord};
use airhop_routing::ReservationEvent;
use airhop_scenario::{Scenario, Traffic};

use event_log::EventLog;
pub use event_log::LogEvent;
pub use playout::PlayoutBuffer;
pub use reservation::{ReservationStats, ReservationTimes};
pub use rtp::RtpStream;
pub(crate) use rtp::{RtpSource, RtpStreams};
use service::Content;
pub use service::{Service, ServiceMeter};
pub use time_series::{TimeBin, TimeSeries};
pub use traffic::{PayloadTimes, TrafficStats};

/// Routing messages of one kind, counted at each hop as they are handed to the MAC.
#[derive(Clone, Copy, Debug, Default)]
pub struct ControlStats {
    /// The number of messages.
    pub packets: u64,
    /// Their size in bytes, with their IP and UDP headers.
    pub bytes: u64,
}

/// The number of lost packets that are remembered.
const MAX_RECENT_LOSSES: usize = 4096;

/// The record of one lost data packet.
#[derive(Clone, Copy, Debug)]
pub struct PacketLoss {
    /// When its last copy was dropped.
    pub at: Instant,
    /// The node that sent it into the network.
    pub origin: NodeId,
    /// The address that it was sent to.
    pub destination: Ipv4Addr,
    /// The last node that had it.
    pub node: NodeId,
    /// Why it was lost.
    pub reason: DropReason,
}

/// Counts what happens to packets. One that was sent during the warm-up counts only in the time series.
pub(crate) struct StatsCollector {
    pub(crate) totals: TrafficStats,
    pub(crate) flows: Vec<TrafficStats>,
    stop_times: Vec<Instant>,
    /// Broadcast and multicast packets. One counts as delivered here if any neighbour heard it.
    pub(crate) broadcasts: TrafficStats,
    /// How often a node has sent on another's multicast packet.
    pub(crate) relayed: u64,
    members: members::Members,
    connections: tcp::Connections,
    reassembly: reassembly::Reassembly,
    /// The packets that a relay's kernel sent on, and that were not recognised.
    pub(crate) unrecognised: u64,
    pub(crate) warmup: Instant,
    pub(crate) series: TimeSeries,
    pub(crate) control: BTreeMap<&'static str, ControlStats>,
    pub(crate) control_malformed: u64,
    pub(crate) routing_events: BTreeMap<&'static str, u64>,
    pub(crate) real_in_flight: u64,
    pub(crate) recent_losses: VecDeque<PacketLoss>,
    /// The number of lost packets, by the last node that had them.
    pub(crate) dropped_by_node: Vec<u64>,
    pub(crate) log: EventLog,
}

impl StatsCollector {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let stats = |flow: &airhop_scenario::Flow| {
            let mut stats = TrafficStats::default();
            stats.meter = ServiceMeter::new(scenario, flow);
            stats.reservation = flow
                .qos
                .filter(|_| scenario.routing.capabilities().reserves)
                .map(|_| ReservationStats::new(scenario.warmup));
            if let Traffic::Voice(voice) = flow.traffic {
                stats.playout = Some(PlayoutBuffer::new(voice));
            }
            stats
        };
        Self {
            totals: TrafficStats::default(),
            flows: scenario.flows.iter().map(stats).collect(),
            stop_times: scenario.flows.iter().map(|flow| flow.stop).collect(),
            broadcasts: TrafficStats::default(),
            relayed: 0,
            members: members::Members::new(scenario),
            connections: tcp::Connections::default(),
            reassembly: reassembly::Reassembly::default(),
            unrecognised: 0,
            warmup: scenario.warmup,
            series: TimeSeries::new(scenario),
            control: BTreeMap::new(),
            control_malformed: 0,
            routing_events: scenario.routing.counters().iter().map(|&counter| (counter, 0)).collect(),
            real_in_flight: 0,
            recent_losses: VecDeque::new(),
            dropped_by_node: vec![0; scenario.node_count()],
            log: EventLog::default(),
        }
    }

    /// The totals, and then the statistics of the packet's flow. A packet from the warm-up has neither.
    fn counters_for(&mut self, record: &PacketRecord) -> impl Iterator<Item = &mut TrafficStats> + use<'_> {
        let is_counted = record.sent_at >= self.warmup;
        let flow = record.flow.map(|flow| &mut self.flows[flow.index()]);
        [&mut self.totals].into_iter().chain(flow).filter(move |_| is_counted)
    }

    fn flow_stats(&mut self, record: &PacketRecord) -> Option<&mut TrafficStats> {
        self.counters_for(record).nth(1)
    }

    pub(crate) fn record_sent(&mut self, packet: &Packet) {
        let Some(record) = packet.record() else { return };
        self.real_in_flight += u64::from(packet.real_bytes().is_some());
        if packet.is_broadcast_or_multicast() {
            self.broadcasts.sent += u64::from(record.sent_at >= self.warmup);
            return self.record_sent_to_members(packet, record);
        }
        self.series.add(record.sent_at, record.flow, |bin| bin.sent += 1);
        if let Some(flow) = record.flow {
            self.flows[flow.index()].first_sent.get_or_insert(record.sent_at);
        }
        for stats in self.counters_for(record) {
            stats.add_sent(record.sent_at, record.payload);
        }
        let segment = tcp::Segment::parse(packet);
        let is_handshake = segment.as_ref().is_some_and(|segment| segment.is_handshake);
        let is_retransmission = segment.is_some_and(|segment| self.connections.record_sent(record.sent_at, &segment));
        if let Some(flow) = self.flow_stats(record) {
            flow.meter.record_sent(record.sent_at, packet.size(), is_handshake, is_retransmission);
            flow.add_media_sent(packet, record.sent_at);
        }
    }

    /// Counts something that an app sent and that cannot enter the network at all.
    pub(crate) fn record_rejected(&mut self, now: Instant, node: NodeId, reason: DropReason) {
        self.series.add(now, None, |bin| {
            bin.sent += 1;
            bin.dropped += 1;
        });
        if now >= self.warmup {
            self.totals.sent += 1;
            self.totals.dropped.add(reason);
            self.dropped_by_node[node.index()] += 1;
        }
    }

    /// Counts the first copy that arrives. `readable_bytes` is what the application of a generated TCP transfer can now
    /// read.
    pub(crate) fn record_delivered(&mut self, now: Instant, packet: Packet, readable_bytes: Option<u32>) {
        if let Some(record) = packet.record() {
            let is_first = record.fate.replace(DeliveryStatus::Delivered) != DeliveryStatus::Delivered;
            if packet.is_broadcast_or_multicast() {
                if is_first && record.sent_at >= self.warmup {
                    self.broadcasts.add_delivery(now, record.payload, now - record.sent_at);
                }
                self.record_member_arrival(now, &packet, record);
            } else if is_first {
                self.count_arrival(now, &packet, record, readable_bytes);
                if let Some(flow) = record.flow.filter(|&flow| self.update_path(now, flow, &packet)) {
                    self.log.push(now, LogEvent::PathChanged(flow, self.flows[flow.index()].path.clone()));
                }
            }
        }
        self.release_copy(now, packet);
    }

    fn count_arrival(&mut self, now: Instant, packet: &Packet, record: &PacketRecord, readable_bytes: Option<u32>) {
        let is_of_warmup = record.sent_at < self.warmup;
        let segment = tcp::Segment::parse(packet);
        let (new_bytes, content) = match &segment {
            None => (self.reassembly.readable_bytes(now, packet.destination, packet, record.payload), Content::New),
            Some(segment) => match self.connections.record_arrival(segment, is_of_warmup) {
                bytes if segment.is_handshake => (bytes, Content::Handshake),
                0 if segment.length > 0 => (0, Content::Repeat),
                bytes => (bytes, Content::New),
            },
        };
        let payload = readable_bytes.unwrap_or(new_bytes);
        let delay = now - record.sent_at;
        self.series.add(now, record.flow, |bin| bin.add_delivery(payload, delay));
        let read = segment.zip(readable_bytes).map(|(segment, bytes)| self.connections.record_read(&segment, bytes));
        for stats in self.counters_for(record) {
            stats.add_delivery(now, read.unwrap_or(payload), delay);
        }
        if let (true, Some(bytes), Some(flow)) = (is_of_warmup, read, record.flow) {
            self.totals.delivered_bytes += u64::from(bytes);
            self.flows[flow.index()].delivered_bytes += u64::from(bytes);
        }
        let Some(flow) = self.flow_stats(record) else { return };
        flow.meter.record_arrival(now, record.sent_at, content);
        if let Body::Segment { bytes, .. } = &packet.body
            && new_bytes > 0
        {
            flow.meter.record_bulk_arrival(now, record.sent_at, bytes.len());
        }
        flow.add_media_arrival(packet, record.sent_at, now);
    }

    /// Notes the way that a flow's packet has come, and returns whether that is new.
    fn update_path(&mut self, now: Instant, flow: FlowId, packet: &Packet) -> bool {
        let TrafficStats { path, path_changes, first_arrival, .. } = &mut self.flows[flow.index()];
        first_arrival.get_or_insert(now);
        let is_new = (now <= self.stop_times[flow.index()] || path.is_empty())
            && !packet.path_backwards().eq(path.iter().rev().copied());
        if is_new {
            *path_changes += u64::from(!path.is_empty() && now >= self.warmup);
            path.clear();
            path.extend(packet.path_backwards());
            path.reverse();
        }
        is_new
    }

    /// Notes why a MAC gave up on the packet. Its router will see a broken link, but the statistics name the true
    /// cause.
    pub(crate) fn record_failure(&mut self, packet: &Packet, cause: DropReason) {
        if let Some(record) = packet.record().filter(|record| record.fate.get() != DeliveryStatus::Delivered) {
            record.fate.set(DeliveryStatus::Lost(cause));
        }
    }

    pub(crate) fn record_dropped(&mut self, now: Instant, packet: Packet, reason: DropReason) {
        if reason != DropReason::LinkBroken || packet.failures == 0 {
            self.record_failure(&packet, reason);
        }
        self.release_copy(now, packet);
    }

    /// Ends one copy of a packet. The packet counts as dropped once its last copy is gone and none has arrived.
    pub(crate) fn release_copy(&mut self, now: Instant, packet: Packet) {
        let is_real = packet.real_bytes().is_some();
        let destination = packet.destination;
        let is_broadcast = packet.is_broadcast_or_multicast();
        let holder = packet.path_backwards().next();
        let identity = packet.record().map(members::identity);
        let Some(record) = packet.finish() else { return };
        self.real_in_flight -= u64::from(is_real);
        if let Some(identity) = identity.filter(|_| is_broadcast) {
            self.record_members_missed(now, identity, &record);
        }
        let DeliveryStatus::Lost(reason) = record.fate.get() else { return };
        if is_broadcast {
            if record.sent_at >= self.warmup {
                self.broadcasts.dropped.add(reason);
            }
        } else {
            if self.recent_losses.len() == MAX_RECENT_LOSSES {
                self.recent_losses.pop_front();
            }
            self.recent_losses.extend(holder.map(|node| PacketLoss {
                at: now,
                origin: record.origin(),
                destination,
                node,
                reason,
            }));
            self.series.add(now, record.flow, |bin| bin.dropped += 1);
            for stats in self.counters_for(&record) {
                stats.dropped.add(reason);
            }
            self.dropped_by_node[holder.unwrap_or(record.origin()).index()] += u64::from(record.sent_at >= self.warmup);
            if let Some(flow) = self.flow_stats(&record) {
                flow.meter.record_loss(record.sent_at);
            }
        }
    }

    /// The statistics of a session, which is that of a flow or that of its acknowledgements.
    pub(crate) fn reservation_of(&mut self, session: FlowId) -> &mut Option<ReservationStats> {
        match session.index().checked_sub(self.flows.len()) {
            Some(flow) => &mut self.flows[flow].ack_reservation,
            None => &mut self.flows[session.index()].reservation,
        }
    }

    pub(crate) fn record_reservation_event(&mut self, now: Instant, flow: FlowId, event: ReservationEvent) {
        let Some(reservation) = self.reservation_of(flow).as_mut().filter(|stats| stats.is_requesting) else { return };
        let is_new = match event {
            ReservationEvent::Granted(grant) => reservation.grant.is_none_or(|old| old.level != grant.level),
            ReservationEvent::Moved(_) => true,
            ReservationEvent::Refused(refusal) => reservation.refusal != Some(refusal),
            ReservationEvent::Broken => reservation.grant.is_some(),
        };
        reservation.record(now, event);
        if is_new && flow.index() < self.flows.len() {
            self.log.push(now, LogEvent::Reservation(flow, event));
        }
    }

    pub(crate) fn record_routing_event(&mut self, now: Instant, counter: &'static str) {
        let undeclared = || {
            tracing::warn!(counter, "a router counts an event that is not among its protocol's `COUNTERS`");
            0
        };
        *self.routing_events.entry(counter).or_insert_with(undeclared) += u64::from(now >= self.warmup);
    }

    pub(crate) fn record_control_sent(&mut self, now: Instant, kind: &'static str, size: u32) {
        self.series.add(now, None, |bin| bin.control_packets += 1);
        if now >= self.warmup {
            let stats = self.control.entry(kind).or_default();
            stats.packets += 1;
            stats.bytes += u64::from(size);
        }
    }
}
