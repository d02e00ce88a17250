//! The interface of a central slot scheduler, and the schedulers that do not depend on the traffic.

use airhop_model::{Duration, FixedSlots, NodeId};

use super::config::{Config, FrameStructure, Schedule};
use super::control_phase::ReservedTransmitter;
use super::occupancy::{SlotOccupancy, Transmitter};
use super::on_demand::OnDemand;
use super::station::{Scope, Station};
use crate::context::{MacContext, MacDestination};
use crate::topology::{InterferenceCache, Reuse};
use crate::{Network, PhyConfig};

/// A slot of the control phase in which a node may send.
pub(super) struct ControlSlot {
    pub(super) node: NodeId,
    /// The number of slots from the start of the control phase.
    pub(super) index: u64,
    pub(super) scope: Scope,
}

/// Says which slots a node may use.
pub(super) trait Scheduler {
    /// The node's first slot whose number is `from` or more. A schedule that is planned period by period may answer
    /// for a later period with anything.
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)>;

    /// The node's slots, if they do not depend on its traffic.
    fn fixed_slots(&self, _frame: &FrameStructure, _node: NodeId) -> Option<FixedSlots> {
        None
    }

    /// Whether [`plan`](Self::plan) must be called for each period.
    fn is_planned(&self) -> bool {
        false
    }

    /// Plans a period. Returns the slots of its control phase in which nodes may send.
    fn plan(
        &mut self,
        _context: &mut MacContext,
        _period: u64,
        _stations: &[Station],
        _reserved: &[ReservedTransmitter],
    ) -> Vec<ControlSlot> {
        Vec::new()
    }

    /// Notes that a node has queued a packet.
    fn notify_enqueue(&mut self, _context: &MacContext, _node: NodeId, _to: MacDestination) {}

    /// Notes that a node sends fragments for so long in one of its slots.
    fn notify_sent(&mut self, _node: NodeId, _to: MacDestination, _time: Duration) {}
}

/// Builds the central scheduler of a schedule, if it has one.
pub(super) fn scheduler(config: &Config, network: &Network, phy: &PhyConfig) -> Option<Box<dyn Scheduler>> {
    let sort_keys = phy.sort_keys(network);
    Some(match &config.schedule {
        Schedule::RoundRobin => Box::new(RoundRobin::new(&sort_keys)),
        Schedule::Table(slot_indices) => {
            Box::new(Table { slots: config.frame.slots.into(), slot_indices: slot_indices.clone() })
        }
        Schedule::Colouring => Box::new(Colouring::new(sort_keys)),
        Schedule::OnDemand => Box::new(OnDemand::new(config, sort_keys)),
        Schedule::Distributed(_) => return None,
    })
}

/// Returns the nodes in the order of their keys.
pub(super) fn sorted_nodes(sort_keys: &[u64]) -> Vec<NodeId> {
    let mut nodes: Vec<_> = NodeId::all(sort_keys.len()).collect();
    nodes.sort_by_key(|node| sort_keys[node.index()]);
    nodes
}

/// Returns the first number from `from` on whose remainder modulo `cycle` is `slot_index`.
pub(super) fn next_in_cycle(from: u64, slot_index: u64, cycle: u64) -> u64 {
    from + (slot_index + cycle - from % cycle) % cycle
}

struct RoundRobin {
    nodes: u64,
    /// Each node's place in the cycle.
    turns: Vec<u64>,
}

impl RoundRobin {
    fn new(sort_keys: &[u64]) -> Self {
        let mut turns = vec![0; sort_keys.len()];
        for (node, turn) in sorted_nodes(sort_keys).into_iter().zip(0..) {
            turns[node.index()] = turn;
        }
        Self { nodes: turns.len() as u64, turns }
    }
}

impl Scheduler for RoundRobin {
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        Some((next_in_cycle(from, self.turns[node.index()], self.nodes), Scope::All))
    }

    fn fixed_slots(&self, frame: &FrameStructure, _: NodeId) -> Option<FixedSlots> {
        Some(frame.fixed_slots(1, self.nodes, self.nodes))
    }
}

struct Table {
    slots: u64,
    slot_indices: Vec<Vec<u32>>,
}

impl Scheduler for Table {
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        let slot_indices = &self.slot_indices[node.index()];
        let later = slot_indices.partition_point(|&slot_index| u64::from(slot_index) < from % self.slots);
        slot_indices
            .get(later)
            .or(slot_indices.first())
            .map(|&slot_index| (next_in_cycle(from, slot_index.into(), self.slots), Scope::All))
    }

    fn fixed_slots(&self, frame: &FrameStructure, node: NodeId) -> Option<FixedSlots> {
        Some(frame.table_slots(&self.slot_indices[node.index()]))
    }
}

/// First-fit colouring of the two-hop graph, breadth first from a node that the seed decides. It is redone when the
/// links have changed.
struct Colouring {
    sort_keys: Vec<u64>,
    /// The nodes in the order of their keys.
    roots: Vec<NodeId>,
    colours: Vec<u64>,
    colour_count: u64,
    interference_sets: Vec<InterferenceCache>,
    version: Option<u64>,
    occupancy: SlotOccupancy,
}

impl Colouring {
    fn new(sort_keys: Vec<u64>) -> Self {
        let nodes = sort_keys.len();
        Self {
            roots: sorted_nodes(&sort_keys),
            sort_keys,
            colours: vec![0; nodes],
            colour_count: 1,
            interference_sets: vec![InterferenceCache::default(); nodes],
            version: None,
            occupancy: SlotOccupancy::new(nodes),
        }
    }

    /// Returns the nodes breadth first. Colours that grow outwards from one node pack better than scattered ones.
    fn breadth_first(&self) -> Vec<NodeId> {
        let mut order = Vec::with_capacity(self.roots.len());
        let mut is_seen = vec![false; self.roots.len()];
        let mut visit = |node: &NodeId| !std::mem::replace(&mut is_seen[node.index()], true);
        let mut next = 0;
        for root in &self.roots {
            order.extend(Some(*root).filter(&mut visit));
            while let Some(node) = order.get(next) {
                let first_new = order.len();
                order.extend(self.interference_sets[node.index()].nodes.iter().copied().filter(&mut visit));
                order[first_new..].sort_unstable_by_key(|node| self.sort_keys[node.index()]);
                next += 1;
            }
        }
        order
    }
}

impl Scheduler for Colouring {
    fn next_slot(&self, node: NodeId, from: u64) -> Option<(u64, Scope)> {
        Some((next_in_cycle(from, self.colours[node.index()], self.colour_count), Scope::All))
    }

    fn fixed_slots(&self, frame: &FrameStructure, _: NodeId) -> Option<FixedSlots> {
        Some(frame.fixed_slots(1, self.colour_count, self.colour_count))
    }

    fn is_planned(&self) -> bool {
        true
    }

    fn plan(&mut self, context: &mut MacContext, _: u64, _: &[Station], _: &[ReservedTransmitter]) -> Vec<ControlSlot> {
        let version = Some(context.topology.version());
        if std::mem::replace(&mut self.version, version) == version && !context.topology.is_moving() {
            return Vec::new();
        }
        let mut changed = false;
        for (node, set) in NodeId::all(self.colours.len()).zip(&mut self.interference_sets) {
            changed |= context.topology.refresh_interference(context.now, node, Reuse::ByNode, set);
        }
        if changed {
            self.occupancy.clear();
            for sender in self.breadth_first() {
                let interference_set = &self.interference_sets[sender.index()].nodes;
                let transmitter = Transmitter { sender, to: MacDestination::Broadcast, interference_set };
                let colour = self.occupancy.first_free(transmitter);
                self.occupancy.take(transmitter, colour);
                self.colours[sender.index()] = colour;
            }
            self.colour_count = self.colours.iter().max().map_or(1, |last| last + 1);
        }
        Vec::new()
    }
}
