//! Where the nodes of a test network are, and who hears whom.

use std::collections::{BTreeMap, BTreeSet};

use airhop_model::{BitRate, Claim, Instant, LinkMetrics, Metres, Milliwatts, Motion};

use super::HOP_DELAY;

pub(super) struct Topology {
    /// Each node's motion, and the time at which the node was at that position.
    motions: Vec<(Motion, Instant)>,
    /// The distance up to which nodes hear each other, if positions decide that.
    pub(super) range: Option<Metres>,
    /// The links that a test has set up or down, by sender and receiver. They overrule the range.
    pub(super) fixed_links: BTreeMap<(usize, usize), bool>,
    /// The metrics that a test has set, by sender and receiver.
    pub(super) metrics: BTreeMap<(usize, usize), LinkMetrics>,
    /// The rates that a test has set, by sender and receiver. `None` is a signal that only interferes.
    pub(super) rates: BTreeMap<(usize, usize), Option<BitRate>>,
    /// The claims that nodes still hear from others, if a test has stopped the announcements.
    pub(super) stale_claims: Option<Vec<Claim>>,
    pub(super) stopped: BTreeSet<usize>,
}

impl Topology {
    /// Nodes that stand at the origin, without links.
    pub(super) fn new(node_count: usize) -> Self {
        Self {
            motions: vec![Default::default(); node_count],
            range: None,
            fixed_links: BTreeMap::new(),
            metrics: BTreeMap::new(),
            rates: BTreeMap::new(),
            stale_claims: None,
            stopped: BTreeSet::new(),
        }
    }

    pub(super) fn set_motion(&mut self, now: Instant, node: usize, motion: Motion) {
        self.motions[node] = (motion, now);
    }

    pub(super) fn motion(&self, now: Instant, node: usize) -> Motion {
        let (Motion { position, velocity }, since) = self.motions[node];
        Motion { position: position + velocity * (now - since).as_secs_f64(), velocity }
    }

    pub(super) fn distance(&self, now: Instant, a: usize, b: usize) -> Metres {
        Metres((self.motion(now, a).position - self.motion(now, b).position).length())
    }

    /// Whether `to` hears `from`. Either may be the index of no node.
    pub(super) fn has_link(&self, now: Instant, from: usize, to: usize) -> bool {
        if from == to
            || from.max(to) >= self.motions.len()
            || self.stopped.contains(&from)
            || self.stopped.contains(&to)
        {
            return false;
        }
        match self.fixed_links.get(&(from, to)) {
            Some(&is_up) => is_up,
            None => self.range.is_some_and(|range| self.distance(now, from, to).0 <= range.0),
        }
    }

    /// The nodes that hear `sender`, in order.
    pub(super) fn receivers(&self, now: Instant, sender: usize) -> impl Iterator<Item = usize> {
        (0..self.motions.len()).filter(move |&receiver| self.has_link(now, sender, receiver))
    }

    /// The nodes that `receiver` hears, in order.
    pub(super) fn senders(&self, now: Instant, receiver: usize) -> impl Iterator<Item = usize> {
        (0..self.motions.len()).filter(move |&sender| self.has_link(now, sender, receiver))
    }

    pub(super) fn link_metrics(&self, from: usize, to: usize) -> LinkMetrics {
        self.metrics.get(&(from, to)).copied().unwrap_or(LinkMetrics { delay: HOP_DELAY, cost: 1.0, bandwidth: None })
    }
}

/// The received power, which is 1 mW within a metre and falls with the square of the distance.
pub(super) fn power_at(distance: Metres) -> Milliwatts {
    Milliwatts(distance.0.max(1.0).powi(-2))
}
