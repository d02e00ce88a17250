//! True shortest paths, for `routing: static`.
//!
//! The best path has the least cost (1 a hop, unless `links` say otherwise), and of those the least air time. All
//! nodes follow one tree for each destination, which is grown only as far as somebody asks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use airhop_model::{Duration, Instant, NodeId};
use airhop_radio::{Radio, SignalPath};
use pathfinding::directed::bfs::bfs_reach;
use rustc_hash::FxHashMap;

/// While nodes move, a tree is this old at most. One that offers a broken link, or that lacks a node which now has a
/// path, is replaced at once.
const MAX_TREE_AGE: Duration = Duration::from_millis(100);

pub(crate) struct ShortestPaths {
    /// Whether a link is of use only if it works in both directions.
    needs_symmetric_links: bool,
    trees: FxHashMap<NodeId, Tree>,
    links: Vec<SignalPath>,
}

/// Cost in millionths, and the air time of a kilobyte.
type Distance = (u64, Duration);

/// A shortest-path tree towards one destination: Dijkstra's algorithm, paused until more of it is needed.
///
/// The other graph walks come from `pathfinding`. Its searches cannot be paused without keeping the radio borrowed, and
/// a whole tree for each destination would cost in proportion to the network, not to the path.
struct Tree {
    needs_symmetric_links: bool,
    version: u64,
    created_at: Instant,
    next_hops: FxHashMap<NodeId, NodeId>,
    /// A distance, a node, and its next hop.
    frontier: BinaryHeap<Reverse<(Distance, NodeId, NodeId)>>,
}

impl ShortestPaths {
    pub(crate) fn new(needs_symmetric_links: bool) -> Self {
        Self { needs_symmetric_links, trees: FxHashMap::default(), links: Vec::new() }
    }

    /// One with the same rules and no trees, so that asking it has no effect on the run.
    pub(crate) fn fresh_copy(&self) -> Self {
        Self::new(self.needs_symmetric_links)
    }

    pub(crate) fn next_hop(
        &mut self,
        radio: &mut Radio,
        now: Instant,
        node: NodeId,
        destination: NodeId,
    ) -> Option<NodeId> {
        let version = radio.version();
        let is_moving = radio.is_moving();
        let is_current =
            |tree: &&mut Tree| tree.version == version && (!is_moving || now - tree.created_at < MAX_TREE_AGE);
        if let Some(tree) = self.trees.get_mut(&destination).filter(is_current) {
            match tree.expand_to(radio, now, node, &mut self.links) {
                Some(next_hop) if is_usable(radio, now, node, next_hop, self.needs_symmetric_links) => {
                    return Some(next_hop);
                }
                None if !is_moving || tree.created_at == now || tree.is_out_of_reach(radio, now, node) => return None,
                _ => {}
            }
        }
        let frontier = [Reverse((Distance::default(), destination, destination))].into();
        let tree = Tree {
            needs_symmetric_links: self.needs_symmetric_links,
            version,
            created_at: now,
            next_hops: FxHashMap::default(),
            frontier,
        };
        self.trees.entry(destination).insert_entry(tree).get_mut().expand_to(radio, now, node, &mut self.links)
    }
}

fn is_usable(radio: &mut Radio, now: Instant, from: NodeId, to: NodeId, needs_symmetric_links: bool) -> bool {
    radio.link_rate(now, from, to).is_some() && (!needs_symmetric_links || radio.link_rate(now, to, from).is_some())
}

impl Tree {
    /// Whether a node that this finished tree lacks is certain to have no path. It looks at no more nodes than the tree
    /// has, so that a node which is cut off from a large network does not cost a new tree for each packet.
    fn is_out_of_reach(&self, radio: &mut Radio, now: Instant, node: NodeId) -> bool {
        let neighbours = |&node: &NodeId| {
            let mut links = Vec::new();
            radio.neighbours(now, node, &mut links);
            links.into_iter().map(|link| link.node)
        };
        let mut reached = bfs_reach(node, neighbours).enumerate();
        reached.all(|(count, node)| count < self.next_hops.len() && !self.next_hops.contains_key(&node))
    }

    fn expand_to(
        &mut self,
        radio: &mut Radio,
        now: Instant,
        goal: NodeId,
        links: &mut Vec<SignalPath>,
    ) -> Option<NodeId> {
        while !self.next_hops.contains_key(&goal) {
            let Reverse(((cost, time), node, next_hop)) = self.frontier.pop()?;
            if self.next_hops.contains_key(&node) {
                continue;
            }
            self.next_hops.insert(node, next_hop);
            radio.in_neighbours(now, node, links);
            if self.needs_symmetric_links {
                links.retain(|sender| radio.link_rate(now, node, sender.node).is_some());
            }
            for link in links.iter().filter(|link| !self.next_hops.contains_key(&link.node)) {
                let link_cost = radio.link_metrics(link.node, node).cost;
                let air_time = link.rate.map(|rate| rate.time_for(1000)).unwrap_or_default();
                let distance = (cost.saturating_add((link_cost * 1e6).round() as u64), time + air_time);
                self.frontier.push(Reverse((distance, link.node, node)));
            }
        }
        self.next_hops.get(&goal).copied()
    }
}
