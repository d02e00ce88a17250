//! Busy tones, which reach the nodes that a signal disturbs even where it cannot be decoded.
//!
//! Each control phase has two tone times for each position of the multiframe: its senders use the one, and its receivers
//! the other. A tone is one of the 64 subcarriers of an OFDM symbol, and which one it is gives the price of the slot. A
//! listener learns the highest price near it, and nothing of who pays it.

use super::price::Price;
use super::wire::Entry;

/// The subcarrier of a tone: twice a price, and a bit that breaks ties. It is 0 for no tone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tone(u8);

impl Tone {
    pub(super) fn new(price: Price, tie_break: bool) -> Self {
        Self(price.0 << 1 | u8::from(tie_break))
    }

    /// The tone for a slot of the node that has this announcement slot. Both ends of a link work out the same tie-break,
    /// which changes from period to period, so two links of one price differ in half of all periods.
    pub(super) fn of(price: Price, sender: u8, position: usize, period: u64) -> Self {
        let mix = |hash: u64| (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = mix(mix(period << 16 | (position as u64) << 8 | u64::from(sender)));
        Self::new(price, price != Price::FREE && hash >> 63 == 1)
    }

    pub(super) fn price(self) -> Price {
        Price(self.0 >> 1)
    }

    pub(super) fn tie_break(self) -> bool {
        self.0 & 1 == 1
    }
}

/// The highest tone at each tone time of a control phase.
#[derive(Clone)]
pub(super) struct ToneMap {
    pub(super) senders: Vec<Tone>,
    pub(super) receivers: Vec<Tone>,
}

impl ToneMap {
    pub(super) fn silent(positions: usize) -> Self {
        Self { senders: vec![Tone::default(); positions], receivers: vec![Tone::default(); positions] }
    }

    fn clear(&mut self) {
        self.senders.fill(Tone::default());
        self.receivers.fill(Tone::default());
    }

    /// Returns the number of tones.
    pub(super) fn count(&self) -> usize {
        self.senders.iter().chain(&self.receivers).filter(|&&tone| tone != Tone::default()).count()
    }
}

/// One node's tones in the latest control phase.
pub(super) struct Tones {
    pub(super) period: u64,
    pub(super) sent: ToneMap,
    pub(super) heard: ToneMap,
    /// The table that the node last announced, which its tones repeat.
    pub(super) table: Vec<Entry>,
}

impl Tones {
    pub(super) fn new(positions: usize) -> Self {
        Self { period: 0, sent: ToneMap::silent(positions), heard: ToneMap::silent(positions), table: Vec::new() }
    }

    /// Begins a period's tones, for a node that has this announcement slot.
    pub(super) fn begin(&mut self, period: u64, own_slot: u8) {
        self.period = period;
        self.heard.clear();
        self.sent.clear();
        for (position, entry) in self.table.iter().enumerate() {
            if entry.is_own {
                self.sent.senders[position] = Tone::of(entry.price, own_slot, position, period);
            } else if entry.is_guarded {
                self.sent.receivers[position] = Tone::of(entry.price, entry.peer, position, period);
            }
        }
    }

    /// Adds another node's tones. A node hears nothing at a time when it sends a tone itself.
    pub(super) fn hear(&mut self, other: &ToneMap) {
        let add = |heard: &mut [Tone], own: &[Tone], other: &[Tone]| {
            for ((heard, &own), &other) in heard.iter_mut().zip(own).zip(other) {
                heard.0 = heard.0.max(if own.0 == 0 { other.0 } else { 0 });
            }
        };
        add(&mut self.heard.senders, &self.sent.senders, &other.senders);
        add(&mut self.heard.receivers, &self.sent.receivers, &other.receivers);
    }
}
