//! The statistics of one flow, or of all traffic.

use airhop_model::{DropCounts, Duration, Instant, NodeId, Packet};

use super::{PlayoutBuffer, ReservationStats, RtpStream, RtpStreams, ServiceMeter};
use crate::DurationHistogram;

/// What became of the data packets that one flow, or all traffic, sent after the warm-up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TrafficStats {
    /// The number of packets that entered the network.
    pub sent: u64,
    /// The number of packets that reached their destination.
    pub delivered: u64,
    /// The number of packets that were lost, by reason.
    pub dropped: DropCounts,
    /// The number of packets on their way. A snapshot finds them by searching the queues, not from the other counts.
    pub in_flight: u64,
    /// The payload of the sent packets, in bytes.
    pub sent_bytes: u64,
    /// The payload that reached the receiving application, in bytes.
    pub delivered_bytes: u64,
    /// The end-to-end delays of the delivered packets.
    pub delay: DurationHistogram,
    /// For a flow: the path that its last delivered packet took, up to the flow's stop.
    pub path: Vec<NodeId>,
    /// For a flow: how often a packet arrived along another path than the one before it.
    pub path_changes: u64,
    /// For a flow: when its first packet was sent, even if that was in the warm-up.
    pub first_sent: Option<Instant>,
    /// For a flow: when its first packet arrived, even if that was in the warm-up.
    pub first_arrival: Option<Instant>,
    /// When payload was sent and arrived, once any has been sent.
    pub payload_times: Option<PayloadTimes>,
    /// For a flow: how much of what it was due arrived in time.
    pub meter: ServiceMeter,
    /// For a generated voice flow: its receiver's playout buffer.
    pub playout: Option<PlayoutBuffer>,
    /// For a real flow: what looks like RTP in it.
    pub(crate) rtp: RtpStreams,
    /// For a real flow of a group: the packets that fit it, and whose stream found all flows of the group taken.
    pub turned_away: u64,
    /// For a flow that requests a reservation from a protocol that makes them: what came of it.
    pub reservation: Option<ReservationStats>,
    /// For such a flow that has carried TCP: what came of the request for its acknowledgements.
    pub ack_reservation: Option<ReservationStats>,
    last_delay: Option<Duration>,
    /// The sum of the changes in delay from one packet to the next.
    total_delay_variation: Duration,
    smoothed_jitter: f64,
}

/// The times between which goodput is measured. Packets without payload have no part in them.
#[derive(Clone, Copy, Debug)]
pub struct PayloadTimes {
    /// When the first packet was sent.
    pub first_sent: Instant,
    /// When the last packet was sent.
    pub last_sent: Instant,
    /// The number of packets that were sent.
    pub packets: u64,
    /// When new payload last arrived. It is `first_sent` until some has.
    pub last_arrival: Instant,
}

impl TrafficStats {
    /// The number of packets that arrived within the flow's delay bound, if it has one.
    pub fn on_time(&self) -> Option<u64> {
        self.meter.late().map(|late| self.delivered - late)
    }

    /// The flow's RTP streams, once their packets have shown that they are RTP.
    pub fn rtp_streams(&self) -> &[RtpStream] {
        &self.rtp.confirmed
    }

    /// The mean change in delay from one delivered packet to the next.
    pub fn mean_jitter(&self) -> Option<Duration> {
        (self.delivered > 1).then(|| self.total_delay_variation / (self.delivered - 1))
    }

    /// The change in delay, weighted towards the latest packets: the estimator of RFC 3550, section 6.4.1.
    pub fn recent_jitter(&self) -> Option<Duration> {
        (self.delivered > 1).then(|| Duration::from_secs_f64(self.smoothed_jitter))
    }

    pub(super) fn add_sent(&mut self, now: Instant, payload: u32) {
        self.sent += 1;
        self.sent_bytes += u64::from(payload);
        if payload > 0 {
            let first = PayloadTimes { first_sent: now, last_sent: now, packets: 0, last_arrival: now };
            let times = self.payload_times.get_or_insert(first);
            times.last_sent = now;
            times.packets += 1;
        }
    }

    /// Tells the playout buffer of a voice flow, and the RTP streams of a real one, of a packet that has been sent.
    pub(super) fn add_media_sent(&mut self, packet: &Packet, sent_at: Instant) {
        if let Some(playout) = &mut self.playout {
            playout.record_sent(playout.sequence_number(sent_at), sent_at);
        }
        self.rtp.record_sent(packet, sent_at);
    }

    /// Tells them that it has arrived.
    pub(super) fn add_media_arrival(&mut self, packet: &Packet, sent_at: Instant, now: Instant) {
        if let Some(playout) = &mut self.playout {
            playout.record_arrival(playout.sequence_number(sent_at), sent_at, now);
        }
        self.rtp.record_arrival(packet, sent_at, now);
    }

    pub(super) fn add_delivery(&mut self, now: Instant, payload: u32, delay: Duration) {
        if let Some(times) = self.payload_times.as_mut().filter(|_| payload > 0) {
            times.last_arrival = now;
        }
        self.delivered += 1;
        self.delivered_bytes += u64::from(payload);
        self.delay.record(delay);
        if let Some(last) = self.last_delay.replace(delay) {
            let change = last.max(delay) - last.min(delay);
            self.total_delay_variation += change;
            self.smoothed_jitter += (change.as_secs_f64() - self.smoothed_jitter) / 16.0;
        }
    }
}
