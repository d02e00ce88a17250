//! Telling from a call's packets whether it suffers.
//!
//! The source stamps each packet with a number and the time. Every later node of the path runs Page's cumulative sum
//! test on the packets that are lost or late. The first node that sees trouble marks the packets, so that the nodes
//! behind it leave the matter to it.

use airhop_model::{Duration, Instant, SlotNegotiation};

/// A call may lose this share of its packets for good, or have them late.
const TOLERATED_LOSS: f64 = 0.05;
/// A call that has lost more than this share of all its packets is not served, by the usual measure.
const UNSERVED_LOSS: f64 = 0.1;
/// A call suffers when it is this many packets beyond that ...
const ALARM_PACKETS: f64 = 8.0;
/// ... and has been beyond it for this long.
const ALARM_TIME: Duration = Duration::from_millis(400);
/// A run of lost packets counts as at most this many. A long run shows a break, which the protocol mends.
const MAX_GAP: u16 = 3;
/// A packet that has waited this much longer than the quickest of its call is late, whatever the call's bound.
const MAX_QUEUEING: Duration = Duration::from_millis(250);
/// Where links negotiate their slots, a call is allowed the waits of a path of this many hops.
const NEGOTIATED_HOPS: u64 = 4;

const SEQUENCE_BITS: u32 = 11;
const SEQUENCES: u16 = 1 << SEQUENCE_BITS;
const TIME_BITS: u32 = 20;
const TIME_MASK: u32 = (1 << TIME_BITS) - 1;
const TICK: Duration = Duration::from_micros(64);
const MARK: u32 = 1 << (SEQUENCE_BITS + TIME_BITS);

/// Four bytes of a packet's IP option: the mark, the packet's number modulo 2^11, and the time at which it was sent in
/// ticks modulo 2^20.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp(pub(crate) u32);

fn ticks(time: Instant) -> u32 {
    (time.elapsed() / TICK) as u32 & TIME_MASK
}

impl Stamp {
    /// In bytes.
    pub(crate) const LENGTH: u8 = 4;

    pub(crate) fn new(sequence: u32, now: Instant) -> Self {
        Self((sequence % u32::from(SEQUENCES)) << TIME_BITS | ticks(now))
    }

    fn sequence(self) -> u16 {
        (self.0 >> TIME_BITS) as u16 % SEQUENCES
    }

    /// The time since the packet was sent, rounded down.
    fn age(self, now: Instant) -> Duration {
        TICK * u64::from(ticks(now).wrapping_sub(self.0) & TIME_MASK) - TICK
    }

    fn is_marked(self) -> bool {
        self.0 & MARK != 0
    }

    pub(super) fn marked(self) -> Self {
        Self(self.0 | MARK)
    }
}

/// What one node has seen of one path's packets.
pub(super) struct Monitor {
    pub(super) last_packet: Instant,
    /// How often the path has been found to suffer.
    pub(super) alarms: u8,
    newest_sequence: u16,
    min_delay: Duration,
    max_queueing: Duration,
    /// Until then the path's links may still be getting their slots, and its packets are not judged.
    judged_from: Instant,
    /// The packets that have been lost or late beyond [`UNSERVED_LOSS`].
    deficit: f64,
    trouble: Option<Trouble>,
}

/// A time in which more packets have been lost or late than is tolerated.
struct Trouble {
    began: Instant,
    first_delay: Duration,
    /// The cumulative sum, in packets.
    excess: f64,
}

impl Monitor {
    /// Starts to watch a path with the packet before this one.
    pub(super) fn new(now: Instant, stamp: Stamp) -> Self {
        let newest_sequence = (stamp.sequence() + SEQUENCES - 1) % SEQUENCES;
        Self {
            last_packet: now,
            alarms: 0,
            newest_sequence,
            min_delay: stamp.age(now),
            max_queueing: MAX_QUEUEING,
            judged_from: now,
            deficit: 0.0,
            trouble: None,
        }
    }

    /// Allows for the delays of a MAC that negotiates its slots. Those come with any load, and shedding cannot mend them.
    pub(super) fn allowing_for(mut self, negotiation: Option<SlotNegotiation>) -> Self {
        if let Some(negotiation) = negotiation {
            self.judged_from = self.judged_from + negotiation.setup * NEGOTIATED_HOPS;
            self.max_queueing += negotiation.max_interval * NEGOTIATED_HOPS;
        }
        self
    }

    /// Counts a packet, and returns whether the call suffers.
    pub(super) fn observe(&mut self, now: Instant, stamp: Stamp, bound: Option<Duration>) -> bool {
        let delay = stamp.age(now);
        self.last_packet = now;
        self.min_delay = self.min_delay.min(delay);
        let advance = (stamp.sequence() + SEQUENCES - self.newest_sequence) % SEQUENCES;
        let lost = if (1..SEQUENCES / 2).contains(&advance) {
            self.newest_sequence = stamp.sequence();
            f64::from((advance - 1).min(MAX_GAP))
        } else {
            // It was overtaken, and has been counted as lost.
            -1.0
        };
        if stamp.is_marked() || now < self.judged_from {
            return false;
        }
        let is_late = delay > self.min_delay + self.max_queueing || bound.is_some_and(|bound| delay > bound);
        self.deficit += (lost + f64::from(u8::from(is_late))) - UNSERVED_LOSS * (1.0 + lost);
        let trouble = self.trouble.get_or_insert(Trouble { began: now, first_delay: delay, excess: 0.0 });
        trouble.excess += lost + f64::from(u8::from(is_late)) - TOLERATED_LOSS;
        // A queue that is emptying makes packets late, but needs no help.
        let is_bad = lost > 0.0 || (is_late && delay + trouble.first_delay / 4 >= trouble.first_delay);
        let suffers = is_bad && trouble.excess >= ALARM_PACKETS && now - trouble.began >= ALARM_TIME;
        trouble.excess = trouble.excess.min(2.0 * ALARM_PACKETS);
        if trouble.excess <= 0.0 {
            self.trouble = None;
        }
        suffers
    }

    /// Whether the call has clearly lost too much of all that it has sent.
    pub(super) fn is_unserved(&self) -> bool {
        self.deficit >= ALARM_PACKETS
    }

    /// Whether the trouble is far enough along that the nodes downstream should leave it to this one.
    pub(super) fn is_troubled(&self) -> bool {
        self.trouble.as_ref().is_some_and(|trouble| trouble.excess >= ALARM_PACKETS / 2.0)
    }

    /// Forgets the trouble so far, because something has been done about it.
    pub(super) fn restart(&mut self) {
        self.trouble = None;
    }
}
