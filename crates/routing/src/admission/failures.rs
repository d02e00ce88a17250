//! What a node concludes when its MAC gives up on reserved packets.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Duration, Instant, MediumAccess, Packet};

use super::LoadControl;
use crate::Host;
use crate::common::survives_failure;

/// A link counts as broken when the MAC has given up this many times with no success in between. It takes several to
/// tell a broken link from a hidden sender. One packet is tried at most as often.
pub(crate) const MAX_FAILURES: u8 = 8;
/// After this many failures in a row, a node asks its neighbour whether it is still there.
const FAILURES_BEFORE_ASKING: u32 = 3;
/// The link to a neighbour that has answered counts as broken only after this many. Broadcasts may reach farther than data.
const MAX_FAILURES_IF_ANSWERED: u32 = 32;
/// How long a node sends without priority after a packet with priority has failed.
const PRIORITY_PAUSE: Duration = Duration::from_secs(2);

/// What to do about a packet that the MAC has given up on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Remedy {
    /// It is queued again, without priority.
    Retry,
    /// It is dropped, but its link carries others.
    Drop,
    /// Its link is broken.
    Break,
}

/// One node's recent failures.
pub(crate) struct SendFailures {
    access: MediumAccess,
    priority_resumes: Instant,
    /// The neighbours that have been asked since their links last worked, each with whether it has answered.
    asked: BTreeMap<Ipv4Addr, bool>,
}

impl SendFailures {
    pub(crate) fn new(access: MediumAccess) -> Self {
        Self { access, priority_resumes: Instant::ZERO, asked: BTreeMap::new() }
    }

    pub(crate) fn reset(&mut self) {
        *self = Self::new(self.access);
    }

    /// Whether a packet that has failed may be sent again, on its path or on another. In slots it may not, because
    /// neither its priority nor a hidden sender is to blame, and the MAC's retries are the same for all traffic.
    pub(crate) fn allows_resending(&self) -> bool {
        matches!(self.access, MediumAccess::Wires | MediumAccess::Contention)
    }

    /// Counts a packet that the MAC has given up on.
    pub(crate) fn count(
        &mut self,
        host: &mut dyn Host,
        load: Option<&mut LoadControl>,
        next_hop: Ipv4Addr,
        packet: &Packet,
    ) -> Remedy {
        if packet.priority {
            self.priority_resumes = host.now() + PRIORITY_PAUSE;
        }
        if !self.allows_resending() {
            return if survives_failure(host, next_hop, packet) { Remedy::Drop } else { Remedy::Break };
        }
        let in_a_row = host.link_state().and_then(|links| links.failures_in_a_row(next_hop));
        let mut max = MAX_FAILURES.into();
        match load.filter(|_| in_a_row >= Some(FAILURES_BEFORE_ASKING)) {
            Some(load) => {
                load.report_stall(host.now(), next_hop);
                if *self.asked.entry(next_hop).or_default() {
                    max = MAX_FAILURES_IF_ANSWERED;
                }
            }
            None => _ = self.asked.remove(&next_hop),
        }
        if in_a_row.unwrap_or(packet.failures.into()) >= max {
            Remedy::Break
        } else if packet.failures >= MAX_FAILURES {
            Remedy::Drop
        } else {
            Remedy::Retry
        }
    }

    /// Notes that a neighbour's load report has arrived.
    pub(crate) fn note_report(&mut self, from: Ipv4Addr) {
        self.asked.entry(from).and_modify(|has_answered| *has_answered = true);
    }

    /// Whether reserved packets get the MAC's priority.
    ///
    /// The contention window of EDCA's voice category is too small to separate many senders, or two that cannot hear
    /// each other. They then collide until nothing gets through, routing messages included. So after a packet with
    /// priority has failed, the node contends like any other for a while.
    pub(crate) fn allows_priority(&self, now: Instant) -> bool {
        now >= self.priority_resumes
    }
}

/// Queues a packet that has failed again, without priority. Those that wait for the same neighbour lose theirs too.
pub(crate) fn retry(host: &mut dyn Host, next_hop: Ipv4Addr, packet: Packet) {
    let waiting = if packet.priority { host.recall(next_hop) } else { Vec::new() };
    for mut packet in [packet].into_iter().chain(waiting) {
        packet.priority = false;
        host.send(next_hop, packet);
    }
}
