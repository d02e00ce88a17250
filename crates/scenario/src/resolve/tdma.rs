//! The TDMA frame and its schedule.

use std::collections::HashMap;
use std::num::NonZeroU16;

use airhop_model::{BitRate, Duration, Instant, NodeId, Size};
use airhop_radio::tdma::{Config, FrameStructure, FrequencyPlan, Overhead, Schedule};
use airhop_radio::{MacConfig, Network, PhyConfig, Topology};
use indexmap::IndexMap;

use super::{Context, distributed, emane};
use crate::Event;
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{ScheduleSpec, TdmaSpec};

const DEFAULT_SLOTS: NonZeroU16 = NonZeroU16::new(20).unwrap();
const DEFAULT_SLOT: Duration = Duration::from_micros(500);
const DEFAULT_GUARD: Duration = Duration::from_micros(10);

pub(super) fn config(
    spec: &mut TdmaSpec,
    frequency_plan: Option<FrequencyPlan>,
    network: &Network,
    phy: &PhyConfig,
    events: &[Event],
    reserves: bool,
    context: &mut Context,
) -> Config {
    let path = KeyPath::top("mac").join("tdma");
    let slots = u32::from(spec.slots.get_or_insert(default_slots(&spec.schedule)).get());
    let guard = *spec.guard.get_or_insert(DEFAULT_GUARD);
    let slowest = frequency_plan.as_ref().map_or(phy.connectivity.rates().into_iter().min(), |plan| plan.rates().min());
    // A network with no link has no rate, and sends nothing.
    let basic_rate = slowest.unwrap_or(BitRate(1_000_000_000));
    let is_distributed = matches!(spec.schedule, ScheduleSpec::Distributed);
    if is_distributed {
        distributed::fill_in_slot(spec, guard, DEFAULT_SLOT, basic_rate);
    }
    let slot = *spec.slot.get_or_insert(DEFAULT_SLOT);
    let schedule = match &spec.schedule {
        // The settings of the distributed schedule depend on the frame, and are filled in below.
        ScheduleSpec::OnDemand | ScheduleSpec::Distributed => Schedule::OnDemand,
        ScheduleSpec::RoundRobin => Schedule::RoundRobin,
        ScheduleSpec::Colouring => Schedule::Colouring,
        ScheduleSpec::Table(rows) => {
            Schedule::Table(table(rows, slots, network, &path.join("schedule").join("table"), context))
        }
        ScheduleSpec::Emane(_) => {
            Schedule::Table(frequency_plan.as_ref().map(emane::slots_by_node).unwrap_or_default())
        }
    };
    if let (Schedule::Table(slots_by_node), false) = (&schedule, context.has_missing_nodes) {
        warn_of_nodes_without_slots(slots_by_node, network, &path.join("schedule"), context.diagnostics);
    }
    let overhead = Overhead {
        preamble: spec.preamble.unwrap_or_default(),
        header: *spec.header.get_or_insert(Size(0)),
        ack: spec.ack.unwrap_or(Size(0)),
        basic_rate,
    };
    let frame = FrameStructure { slots, slot, guard, control: Duration::ZERO, control_every: 1 };
    let mut config = Config { frame, schedule, frequency_plan, overhead, retries: spec.retries, queue: spec.queue };
    if is_distributed {
        distributed::fill_in_schedule(spec, &mut config, phy);
    } else {
        distributed::refuse_keys(spec, &path, context.diagnostics);
        // A schedule that is made while the network runs pays for that. One that can be worked out beforehand does not.
        let may_change = !events.is_empty() || phy.is_changing(network);
        let is_planned =
            config.schedule == Schedule::OnDemand || (config.schedule == Schedule::Colouring && may_change);
        let control = if is_planned { slot * slots.into() / 10 } else { Duration::ZERO };
        config.frame.control = *spec.control.get_or_insert(if reserves { control.max(slot) } else { control });
        config.frame.control_every = spec.control_every.get_or_insert(NonZeroU16::MIN).get().into();
    }
    check_frame(&config, &path, context.diagnostics);
    config
}

fn default_slots(schedule: &ScheduleSpec) -> NonZeroU16 {
    let ScheduleSpec::Table(rows) = schedule else { return DEFAULT_SLOTS };
    NonZeroU16::MIN.saturating_add(rows.values().flatten().copied().max().unwrap_or(0))
}

fn check_frame(config: &Config, path: &KeyPath, diagnostics: &mut Diagnostics) {
    let FrameStructure { slots, slot, guard, control_every, .. } = config.frame;
    let overhead = config.overhead;
    if slots * control_every > 65_535 {
        diagnostics.error(path.join("control_every"), "there may be at most 65535 slots between two control phases");
    }
    if !(Duration::from_micros(1)..=Duration::from_secs(60)).contains(&slot) {
        diagnostics.error(path.join("slot"), "a slot must be from 1us to 60s").hint("a bare number is seconds");
    } else if config.slot_capacity(overhead.basic_rate) == 0 {
        let rate = overhead.basic_rate;
        let min_slot = guard + overhead.message_time(overhead.header.0.saturating_add(1)) + overhead.ack_time(guard);
        let is_free = overhead.preamble == Duration::ZERO && overhead.ack.0 == 0;
        let besides = if is_free { "" } else { ", besides its preamble, header and acknowledgement" };
        let message = format!("a slot of {slot} with a guard of {guard} is too short for one byte at {rate}{besides}");
        diagnostics.error(path.join("slot"), message).hint(format!("the slot must be {min_slot} or more"));
    } else if let Some(schedule) = config.distributed() {
        distributed::check(config, schedule, path, diagnostics);
    }
    if config.frequency_plan.is_some() && overhead.ack.0 > 0 {
        diagnostics.error(path.join("ack"), "a schedule of EMANE's has no place for an acknowledgement");
    }
}

fn table(
    rows: &IndexMap<String, Vec<u16>>,
    slots: u32,
    network: &Network,
    path: &KeyPath,
    context: &mut Context,
) -> Vec<Vec<u32>> {
    let mut slots_by_node = vec![Vec::new(); network.nodes.len()];
    for (name, row) in rows {
        for (index, slot) in row.iter().enumerate().filter(|(_, slot)| u32::from(**slot) >= slots) {
            let message = format!("the frame has no slot {slot}");
            context
                .diagnostics
                .error(path.join(name).join(index), message)
                .hint(format!("its slots are 0 to {}", slots - 1));
        }
        if let Some(node) = context.node(name, path.join(name)) {
            let node_slots = &mut slots_by_node[node.index()];
            node_slots.extend(row.iter().copied().map(u32::from));
            node_slots.sort_unstable();
            node_slots.dedup();
        }
    }
    slots_by_node
}

fn warn_of_nodes_without_slots(
    slots_by_node: &[Vec<u32>],
    network: &Network,
    path: &KeyPath,
    diagnostics: &mut Diagnostics,
) {
    if let Some((idle, _)) = network.nodes.iter().zip(slots_by_node).find(|(_, node_slots)| node_slots.is_empty()) {
        let count = slots_by_node.iter().filter(|node_slots| node_slots.is_empty()).count();
        let who = if count == 1 {
            format!("{} has", idle.name)
        } else {
            format!("{} and {} more have", idle.name, count - 1)
        };
        diagnostics.warn(path.clone(), format!("{who} no slot, and can never send")).at_key();
    }
}

/// Checks a schedule against the nodes as they stand at the start.
pub(super) fn check_placement(mac: &MacConfig, network: &Network, phy: &PhyConfig, diagnostics: &mut Diagnostics) {
    if let MacConfig::Tdma(Config { schedule: Schedule::Distributed(schedule), .. }) = mac {
        distributed::check_density(schedule, network, phy, diagnostics);
    }
    warn_of_collisions(mac, network, phy, diagnostics);
}

/// One warning for each slot of a table in which two frames meet at some node.
fn warn_of_collisions(mac: &MacConfig, network: &Network, phy: &PhyConfig, diagnostics: &mut Diagnostics) {
    let MacConfig::Tdma(Config { schedule: Schedule::Table(slots_by_node), frequency_plan, .. }) = mac else {
        return;
    };
    let path = KeyPath::top("mac").join("tdma").join("schedule").join(if frequency_plan.is_some() {
        "emane"
    } else {
        "table"
    });
    let mut topology = Topology::new(network, phy);
    let name = |node: NodeId| &network.nodes[node.index()].name;
    let mut hearers = Vec::new();
    let mut heard = HashMap::new();
    let mut collisions = IndexMap::new();
    for (sender, node_slots) in NodeId::all(slots_by_node.len()).zip(slots_by_node) {
        topology.neighbours(Instant::ZERO, sender, &mut hearers);
        let listens =
            |node, slot: u32| frequency_plan.as_ref().is_none_or(|plan| plan.is_listening(node, sender, slot));
        let is_unheard =
            |&&slot: &&u32| !hearers.is_empty() && !hearers.iter().any(|hearer| listens(hearer.node, slot));
        if let Some(slot) = node_slots.iter().find(is_unheard) {
            diagnostics.warn(
                path.clone(),
                format!("no neighbour of {} listens on its frequency in slot {slot}", name(sender)),
            );
        }
        for node in hearers.iter().map(|hearer| hearer.node).chain([sender]) {
            for &slot in node_slots.iter().filter(|&&slot| listens(node, slot)) {
                if let Some(other) = heard.insert((node, slot), sender) {
                    collisions.entry(slot).or_insert((other, sender, node));
                }
            }
        }
    }
    for (slot, (other, sender, node)) in collisions {
        let message = format!(
            "{} and {} both send in slot {slot}, and their frames collide at {}",
            name(other),
            name(sender),
            name(node)
        );
        diagnostics.warn(path.join(name(sender)), message).at_key();
    }
}
