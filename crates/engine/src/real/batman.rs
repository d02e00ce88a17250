//! The frames of batman-adv, which routes inside the nodes' kernel. Its `batadv_packet.h` has their types.

use airhop_model::{Duration, Instant, NodeId, Purpose, RandomStream};
use airhop_scenario::Scenario;

/// The kind of the routing messages of batman-adv.
pub const BATMAN_MESSAGE: &str = "batman-adv";
/// The kind of batman-adv's fragments, which count as routing messages although they carry data.
pub const BATMAN_FRAGMENT: &str = "batman-adv-fragment";

const IV_OGM: u8 = 0x00;
const ELP: u8 = 0x03;
const OGM2: u8 = 0x04;
const UNICAST_FRAGMENT: u8 = 0x41;
/// Linux rounds a timer of a second or so up to a multiple of eight ticks, which at 100 Hz is this long.
const TIMER_STEP: Duration = Duration::from_millis(80);

fn packet_type(frame: &[u8]) -> Option<u8> {
    match *frame.get(12..)? {
        [0x43, 0x05, packet_type, ..] => Some(packet_type),
        _ => None,
    }
}

/// The kind under which a frame of batman-adv is counted if it carries no data packet.
pub(super) fn control_kind(frame: &[u8]) -> Option<&'static str> {
    Some(if packet_type(frame)? == UNICAST_FRAGMENT { BATMAN_FRAGMENT } else { BATMAN_MESSAGE })
}

/// Delays the broadcasts that batman-adv sends by a timer.
///
/// All nodes share one kernel, whose timers fire together and more coarsely than batman-adv's own jitter. Neighbours
/// would announce themselves at the very same instant and collide, which separate machines do not.
pub(crate) struct TimerJitter {
    /// Each node's random numbers, and when its last such frame is sent.
    nodes: Vec<(RandomStream, Instant)>,
}

impl TimerJitter {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        // A kernel's router draws none of its own.
        let is_external = scenario.routing.capabilities().kernel_forwarding;
        let streams = scenario.network.streams(Purpose::Routing).take_while(|_| is_external);
        Self { nodes: streams.map(|random| (random, Instant::ZERO)).collect() }
    }

    /// When a frame is to be sent, if it is one of those. A node's frames stay in their order.
    pub(super) fn send_time(&mut self, now: Instant, node: NodeId, frame: &[u8]) -> Option<Instant> {
        if !matches!(packet_type(frame)?, IV_OGM | ELP | OGM2) || frame[0] & 1 == 0 {
            return None;
        }
        let (random, last) = &mut self.nodes[node.index()];
        *last = (now + random.time_below(TIMER_STEP)).max(*last);
        Some(*last)
    }
}
