//! The defaults and the checks of TDMA's `schedule: distributed`.

use std::num::{NonZeroU8, NonZeroU16};

use airhop_model::{BitRate, Duration, Instant, NodeId, Share, Size, SlotSet};
use airhop_radio::tdma::{Config, DistributedConfig, Overhead, Schedule};
use airhop_radio::{Connectivity, Network, PhyConfig, Topology};

use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::TdmaSpec;

/// The preamble of 802.11a.
const DEFAULT_PREAMBLE: Duration = Duration::from_micros(20);
/// Two addresses, a sequence number, a fragment's offset and length, and a checksum.
const DEFAULT_HEADER: Size = Size(12);
/// An address, a rate, and a checksum.
const DEFAULT_ACK: Size = Size(8);
/// The default slot is long enough that the overheads take no more than one part in this many of it.
const SLOT_PER_OVERHEAD: u64 = 6;
/// By default the frames between two control phases take about this long.
const FRAMES_TIME: Duration = Duration::from_millis(40);
/// By default the frames take at least this many times as long as the announcement slots.
const FRAMES_PER_CONTROL: u64 = 10;
/// By default a multiframe has at least this many slots.
const MIN_DEFAULT_POSITIONS: usize = 40;
/// By default there are a quarter more announcement slots than nodes, within these bounds.
const DEFAULT_ANNOUNCEMENT_SLOTS: [usize; 2] = [8, 64];
/// By default an announcement has this many bytes beyond the least, for neighbours, claims and broadcasts.
const DEFAULT_EXTRA_BYTES: u32 = 56;
/// By default one slot in this many cannot be reserved.
const SLOTS_PER_BEST_EFFORT_SLOT: u32 = 20;
/// A longer cycle gets a warning. Routing protocols take a link for lost after some seconds.
const MAX_USEFUL_CYCLE: Duration = Duration::from_secs(2);

/// Fills in the overheads, and a slot that suits them at the slowest rate.
pub(super) fn fill_in_slot(spec: &mut TdmaSpec, guard: Duration, shortest: Duration, basic_rate: BitRate) {
    let overhead = Overhead {
        preamble: *spec.preamble.get_or_insert(DEFAULT_PREAMBLE),
        header: *spec.header.get_or_insert(DEFAULT_HEADER),
        ack: *spec.ack.get_or_insert(DEFAULT_ACK),
        basic_rate,
    };
    let lost = guard + overhead.message_time(overhead.header.0) + overhead.ack_time(guard);
    let mut lengths = (0..17).map(|doublings| shortest * (1 << doublings));
    spec.slot.get_or_insert(lengths.find(|&slot| slot >= lost * SLOT_PER_OVERHEAD).unwrap_or(shortest));
}

/// Gives a frame its distributed schedule, and the control phase that this needs.
pub(super) fn fill_in_schedule(spec: &mut TdmaSpec, config: &mut Config, phy: &PhyConfig) {
    let nodes = phy.interfaces.len();
    let slots = config.frame.slots;
    let at_least_one = |count: usize| NonZeroU8::new(count.min(u8::MAX.into()) as u8).unwrap_or(NonZeroU8::MIN);
    let has_tones = matches!(phy.connectivity, Connectivity::Propagation(_));
    // Every busy link needs a slot of the multiframe. More of them meet where signals disturb beyond their range.
    let positions = if has_tones { (4 * nodes).min(120) } else { (2 * nodes).min(80) };
    let multiframe = positions.max(MIN_DEFAULT_POSITIONS).div_ceil(slots as usize);
    let announcement_slots = (nodes + nodes.div_ceil(4))
        .next_multiple_of(8)
        .clamp(DEFAULT_ANNOUNCEMENT_SLOTS[0], DEFAULT_ANNOUNCEMENT_SLOTS[1]);
    let best_effort_slots = slots.div_ceil(SLOTS_PER_BEST_EFFORT_SLOT).min(slots - 1).min(u8::MAX.into()) as u8;
    let mut schedule = DistributedConfig {
        announcement_slots: spec.announcement_slots.get_or_insert(at_least_one(announcement_slots)).get().into(),
        announcement_size: Size(0),
        multiframe: spec.multiframe.get_or_insert(at_least_one(multiframe)).get().into(),
        best_effort_slots: (*spec.best_effort_slots.get_or_insert(best_effort_slots)).into(),
        control_loss: *spec.control_loss.get_or_insert(Share(0.0)),
        has_tones,
    };
    schedule.announcement_size =
        *spec.announcement_size.get_or_insert(Size(schedule.min_announcement_size(config) + DEFAULT_EXTRA_BYTES));

    let slot_time = schedule.announcement_slot_time(config);
    let frame_time = (config.frame.slot * slots.into()).max(Duration::from_nanos(1));
    // A control phase whose length is stated comes before every frame, as under the other schedules.
    let frames_time = if spec.control.is_some() { frame_time } else { FRAMES_TIME.max(slot_time * FRAMES_PER_CONTROL) };
    let frames = ((frames_time + frame_time / 2) / frame_time).min(u64::from(u16::MAX) / u64::from(slots));
    let control_every =
        spec.control_every.get_or_insert(NonZeroU16::new(frames as u16).unwrap_or(NonZeroU16::MIN)).get();
    let slots_per_phase =
        (frame_time * control_every.into() / FRAMES_PER_CONTROL / slot_time.max(Duration::from_nanos(1)))
            .clamp(1, schedule.announcement_slots.into());
    let micros = (schedule.tone_time(config) + slot_time * slots_per_phase).as_nanos().div_ceil(1000);
    config.frame.control = *spec.control.get_or_insert(Duration::from_micros(micros));
    config.frame.control_every = control_every.into();
    config.schedule = Schedule::Distributed(schedule);
}

/// Refuses the keys that only the distributed schedule has.
pub(super) fn refuse_keys(spec: &TdmaSpec, path: &KeyPath, diagnostics: &mut Diagnostics) {
    let keys = [
        ("announcement_slots", spec.announcement_slots.is_some()),
        ("announcement_size", spec.announcement_size.is_some()),
        ("multiframe", spec.multiframe.is_some()),
        ("best_effort_slots", spec.best_effort_slots.is_some()),
        ("control_loss", spec.control_loss.is_some()),
    ];
    for (key, _) in keys.into_iter().filter(|&(_, is_set)| is_set) {
        diagnostics.error(path.join(key), format!("only `schedule: distributed` has the setting {key}")).at_key();
    }
}

pub(super) fn check(config: &Config, schedule: &DistributedConfig, path: &KeyPath, diagnostics: &mut Diagnostics) {
    let frame = config.frame;
    let positions = schedule.positions(config);
    if positions as usize > SlotSet::LIMIT {
        let key = if frame.slots as usize > SlotSet::LIMIT { "slots" } else { "multiframe" };
        let message =
            format!("a distributed schedule covers at most {} slots, and this one has {positions}", SlotSet::LIMIT);
        diagnostics.error(path.join(key), message).hint("that is \"slots\" times \"multiframe\"");
        return;
    }
    if schedule.best_effort_slots >= frame.slots {
        let message = format!("this leaves none of the frame's {} slots to be reserved", frame.slots);
        diagnostics.error(path.join("best_effort_slots"), message);
    }
    let max_slots = DistributedConfig::MAX_ANNOUNCEMENT_SLOTS;
    if schedule.announcement_slots > max_slots {
        diagnostics
            .error(path.join("announcement_slots"), format!("there may be at most {max_slots} announcement slots"));
    }
    if schedule.control_loss.0 >= 1.0 {
        diagnostics.error(path.join("control_loss"), "if every scheduling message is lost, no node gets a slot");
    }
    let min_size = schedule.min_announcement_size(config);
    if !(min_size..=u16::MAX.into()).contains(&schedule.announcement_size.0) {
        let message = format!("with this frame an announcement needs from {min_size} to 65535 bytes");
        diagnostics.error(path.join("announcement_size"), message);
    } else if schedule.slots_per_phase(config) == 0 {
        let rate = config.overhead.basic_rate;
        let size = schedule.announcement_size.0;
        let least = schedule.tone_time(config) + schedule.announcement_slot_time(config);
        diagnostics
            .error(
                path.join("control"),
                format!(
                    "a control phase of {} is too short for one announcement of {size} bytes at {rate}",
                    frame.control
                ),
            )
            .hint(format!("it must be {least} or more; leave it out to get one that fits"));
    } else if schedule.cycle_time(config) > MAX_USEFUL_CYCLE {
        let cycle = schedule.cycle_time(config).as_secs_f64();
        diagnostics
            .warn(
                path.join("schedule"),
                format!(
                    "a node announces only every {cycle:.1} s, and needs several times that to join or to find a clash"
                ),
            )
            .hint(
                "a longer \"control\", a smaller \"control_every\" or fewer \"announcement_slots\" make that quicker",
            );
    }
}

/// Checks that there are enough announcement slots for the most crowded node, as the nodes stand at the start.
pub(super) fn check_density(
    schedule: &DistributedConfig,
    network: &Network,
    phy: &PhyConfig,
    diagnostics: &mut Diagnostics,
) {
    let mut topology = Topology::new(network, phy);
    let mut heard = Vec::new();
    let crowds = NodeId::all(network.nodes.len()).map(|node| {
        topology.in_neighbours(Instant::ZERO, node, &mut heard);
        (heard.len() + 1, node)
    });
    let Some((crowd, node)) = crowds.max_by_key(|&(crowd, _)| crowd) else { return };
    let slots = schedule.announcement_slots as usize;
    // Nodes that pick their slots at random need about half as many again as the best colouring would.
    let enough = (crowd + crowd / 2).min(phy.interfaces.len());
    let path = KeyPath::top("mac").join("tdma").join("announcement_slots");
    let who = format!("{} and its {} neighbours", network.nodes[node.index()].name, crowd - 1);
    let diagnostic = if slots < crowd {
        diagnostics.error(path, format!("{who} need an announcement slot each, and there are {slots}"))
    } else if slots < enough {
        diagnostics.warn(path, format!("{who} take most of the {slots} announcement slots, so some nodes may get none"))
    } else {
        return;
    };
    let max_slots = DistributedConfig::MAX_ANNOUNCEMENT_SLOTS as usize;
    diagnostic.hint(if crowd <= max_slots {
        format!("set \"announcement_slots\" to {} or more", enough.min(max_slots))
    } else {
        format!("there may be at most {max_slots}, so this network needs another schedule")
    });
}
