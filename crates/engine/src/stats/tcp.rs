//! Follows TCP's sequence numbers, to tell new bytes from repeated ones.

use std::net::Ipv4Addr;
use std::ops::Range;

use airhop_model::{Body, Duration, FlowId, Instant, Packet};
use etherparse::{IpNumber, TcpHeaderSlice};
use rustc_hash::FxHashMap;

use crate::real::Headers;

/// A connection that has been silent for twice the maximum segment lifetime of RFC 9293 may be forgotten.
const FORGET_AFTER: Duration = Duration::from_secs(240);

/// One direction of a connection.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ConnectionId {
    addresses: [Ipv4Addr; 2],
    ports: [u16; 2],
    /// Generated transfers all use the same ports.
    generated: Option<FlowId>,
}

/// What the statistics read of a TCP segment.
pub(super) struct Segment {
    connection: ConnectionId,
    sequence: u32,
    /// The bytes of payload.
    pub(super) length: u32,
    is_syn: bool,
    /// Whether it has SYN or RST set.
    pub(super) is_handshake: bool,
}

impl Segment {
    pub(super) fn parse(packet: &Packet) -> Option<Self> {
        let (bytes, generated) = match &packet.body {
            Body::Segment { flow, bytes } => (&bytes[..], Some(*flow)),
            _ => (packet.real_bytes()?, None),
        };
        let ip = Headers::parse(bytes).filter(|ip| ip.protocol == IpNumber::TCP && !ip.is_later_fragment())?;
        let tcp = TcpHeaderSlice::from_slice(ip.payload).ok()?;
        Some(Self {
            connection: ConnectionId {
                addresses: [packet.source, packet.destination],
                ports: [tcp.source_port(), tcp.destination_port()],
                generated,
            },
            sequence: tcp.sequence_number(),
            length: (ip.payload.len() - tcp.slice().len()) as u32,
            is_syn: tcp.syn(),
            is_handshake: tcp.syn() || tcp.rst(),
        })
    }
}

/// Positions are sequence numbers that do not wrap.
struct Connection {
    /// The sequence number of its SYN, if that was seen.
    initial_sequence: Option<u32>,
    /// The position after the last byte that was sent.
    sent_until: i64,
    last_sent_at: Instant,
    /// The positions that have arrived, in order, with a gap between each range and the next.
    arrived: Vec<Range<i64>>,
    /// In a generated transfer, the position after the last byte that the receiver has read.
    read_until: i64,
    /// In a generated transfer, the positions that came in segments of the warm-up, and have not been read yet.
    unread_warmup: Vec<Range<i64>>,
}

impl Connection {
    fn new(segment: &Segment, now: Instant) -> Self {
        Self {
            initial_sequence: None,
            sent_until: segment.sequence.into(),
            last_sent_at: now,
            arrived: Vec::new(),
            read_until: i64::from(segment.sequence) + i64::from(segment.is_syn),
            unread_warmup: Vec::new(),
        }
    }

    fn positions(&self, segment: &Segment) -> Range<i64> {
        let ahead = segment.sequence.wrapping_sub(self.sent_until as u32).cast_signed();
        let start = self.sent_until + i64::from(ahead) + i64::from(segment.is_syn);
        start..start + i64::from(segment.length)
    }
}

/// The TCP connections that cross the network.
#[derive(Default)]
pub(super) struct Connections {
    connections: FxHashMap<ConnectionId, Connection>,
    /// Silent connections are forgotten when there are this many in all.
    prune_at: usize,
}

impl Connections {
    /// Notes a segment that leaves its sender, and returns whether it is a retransmission.
    pub(super) fn record_sent(&mut self, now: Instant, segment: &Segment) -> bool {
        if self.connections.len() > self.prune_at {
            self.connections.retain(|_, connection| now - connection.last_sent_at < FORGET_AFTER);
            self.prune_at = 2 * self.connections.len();
        }
        let connection = self.connections.entry(segment.connection).or_insert_with(|| Connection::new(segment, now));
        let repeats_syn = segment.is_syn && connection.initial_sequence == Some(segment.sequence);
        if segment.is_syn && !repeats_syn {
            *connection = Connection { initial_sequence: Some(segment.sequence), ..Connection::new(segment, now) };
        }
        connection.last_sent_at = now;
        let positions = connection.positions(segment);
        if positions.is_empty() {
            return repeats_syn;
        }
        let is_retransmission = positions.start < connection.sent_until;
        connection.sent_until = connection.sent_until.max(positions.end);
        is_retransmission
    }

    /// Notes a segment that reaches its receiver, and returns how many of its bytes had not arrived before.
    pub(super) fn record_arrival(&mut self, segment: &Segment, is_of_warmup: bool) -> u32 {
        let Some(connection) = self.connections.get_mut(&segment.connection).filter(|_| segment.length > 0) else {
            return segment.length;
        };
        let positions = connection.positions(segment);
        let first = connection.arrived.partition_point(|range| range.end < positions.start);
        let after_last = connection.arrived.partition_point(|range| range.start <= positions.end);
        if is_of_warmup && segment.connection.generated.is_some() {
            let known = &connection.arrived[first..after_last];
            let starts = [positions.start].into_iter().chain(known.iter().map(|range| range.end));
            let ends = known.iter().map(|range| range.start).chain([positions.end]);
            connection.unread_warmup.extend(starts.zip(ends).map(|(start, end)| start..end));
        }
        let mut merged = positions.clone();
        let mut repeated = 0;
        for range in connection.arrived.drain(first..after_last) {
            repeated += range.end.min(positions.end) - range.start.max(positions.start);
            merged = merged.start.min(range.start)..merged.end.max(range.end);
        }
        connection.arrived.insert(first, merged);
        segment.length - repeated as u32
    }

    /// Notes that a segment of a generated transfer has let the receiver read more bytes, and returns how many of them
    /// were sent after the warm-up. A segment that fills a gap releases all that waited behind it, whenever that was sent.
    pub(super) fn record_read(&mut self, segment: &Segment, bytes: u32) -> u32 {
        let Some(connection) = self.connections.get_mut(&segment.connection) else { return bytes };
        let read = connection.read_until..connection.read_until + i64::from(bytes);
        let overlap = |range: &Range<i64>| (range.end.min(read.end) - range.start.max(read.start)).max(0);
        let of_warmup: i64 = connection.unread_warmup.iter().map(overlap).sum();
        connection.unread_warmup.retain(|range| range.end > read.end);
        connection.read_until = read.end;
        bytes - of_warmup as u32
    }
}
