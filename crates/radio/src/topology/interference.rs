//! Which nodes disturb each other, and a cache of that for schedulers that need it in every period.

use airhop_model::{Duration, Instant, Milliwatts, Motion, NodeId};

use super::{LinkModel, SignalPath, Topology};

/// How a schedule reuses slots, which decides how weak a signal it must heed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reuse {
    /// No node hears two senders. That keeps senders far apart, so signals below the noise can be left out.
    ByNode,
    /// Only receivers are protected. Senders then pack closely, and signals below the noise would add up.
    ByLink,
}

/// The nodes that a sender interferes with, kept for as long as they cannot have changed.
#[derive(Clone, Default)]
pub(crate) struct InterferenceCache {
    pub(crate) nodes: Vec<NodeId>,
    valid_until: Instant,
    version: Version,
}

/// The state of the topology that a cached set was computed from.
#[derive(Clone, Copy, Default, PartialEq)]
struct Version {
    topology: u64,
    grid: Option<u64>,
}

impl Topology {
    /// Returns whether a signal is strong enough to count as interference.
    pub(crate) fn is_interference(&self, path: &SignalPath, reuse: Reuse) -> bool {
        let LinkModel::Propagation(budget) = &self.link_model else { return true };
        let threshold = if reuse == Reuse::ByLink { budget.protection_threshold() } else { budget.sensing_threshold() };
        path.rate.is_some() || path.power >= threshold
    }

    /// Returns whether a receiver can sense a signal of this power.
    pub(crate) fn is_above_noise(&self, power: Milliwatts) -> bool {
        let LinkModel::Propagation(budget) = &self.link_model else { return true };
        power >= budget.sensing_threshold()
    }

    /// Fills `paths` with the nodes that a TDMA schedule must keep apart from one node, in the order of their ids: those
    /// that it interferes with, and those that interfere with it. A path has the rate of the link from the node, if
    /// there is a link in both directions.
    pub(crate) fn interference_set(&mut self, now: Instant, node: NodeId, reuse: Reuse, paths: &mut Vec<SignalPath>) {
        self.signal_paths(now, node, paths);
        paths.retain(|path| self.is_interference(path, reuse));
        if self.link_model.is_reciprocal() {
            return;
        }
        let mut arriving = Vec::new();
        self.arriving_signals(now, node, &mut arriving);
        arriving.retain(|path| self.is_interference(path, reuse));
        for path in paths.iter_mut() {
            let back = arriving.binary_search_by_key(&path.node, |back| back.node).ok();
            path.rate = path.rate.filter(|_| back.is_some_and(|index| arriving[index].rate.is_some()));
        }
        paths.extend(arriving.iter().map(|path| SignalPath { rate: None, ..*path }));
        paths.sort_by_key(|path| path.node);
        paths.dedup_by_key(|path| path.node);
    }

    /// Returns whether a frame at its link's rate is lost when other frames, which begin with it, arrive with this
    /// power in all.
    pub(crate) fn is_destroyed_by(&self, wanted: &SignalPath, interference: Milliwatts) -> bool {
        match (&self.link_model, wanted.rate) {
            (_, None) => false,
            (LinkModel::Propagation(budget), Some(rate)) => !budget.tolerates(wanted.power, rate, interference),
            (_, Some(_)) => true,
        }
    }

    /// Brings a cached [interference set](Self::interference_set) up to date. Returns whether it has changed.
    pub(crate) fn refresh_interference(
        &mut self,
        now: Instant,
        sender: NodeId,
        reuse: Reuse,
        cache: &mut InterferenceCache,
    ) -> bool {
        if now < cache.valid_until && cache.version == self.cache_version(now, sender) {
            return false;
        }
        let mut paths = std::mem::take(&mut self.scratch);
        self.interference_set(now, sender, reuse, &mut paths);
        let nodes = paths.iter().map(|path| path.node);
        let has_changed = nodes.clone().ne(cache.nodes.iter().copied());
        cache.nodes.clear();
        cache.nodes.extend(nodes);
        cache.version = self.cache_version(now, sender);
        cache.valid_until = self.next_range_crossing(now, sender);
        self.scratch = paths;
        has_changed
    }

    fn cache_version(&mut self, now: Instant, sender: NodeId) -> Version {
        let grid = self.grid.as_mut().and_then(|grid| grid.revision(now, sender, &mut self.nodes.tracks()));
        Version { topology: self.version, grid }
    }

    /// A time before which no node near a sender crosses the edge of its range, if all keep their velocities.
    fn next_range_crossing(&mut self, now: Instant, sender: NodeId) -> Instant {
        if !self.moving {
            return Instant::NEVER;
        }
        let (LinkModel::Range { .. }, Some(range), Some(grid)) =
            (&self.link_model, self.link_model.max_range(), &mut self.grid)
        else {
            return now;
        };
        let tracks = &mut *self.nodes.tracks();
        if grid.revision(now, sender, tracks).is_none() {
            return now;
        }
        let own = tracks[sender.index()].motion(now);
        let seconds = grid.candidates(now, sender, tracks).iter().map(|other| {
            let Motion { position, velocity } = tracks[other.index()].motion(now);
            // A millimetre is left for rounding.
            let gap = ((position - own.position).length() - range).abs() - 1e-3;
            if gap > 0.0 { gap / (velocity - own.velocity).length() } else { 0.0 }
        });
        now + Duration::from_secs_f64(seconds.fold(3600.0, f64::min))
    }
}
