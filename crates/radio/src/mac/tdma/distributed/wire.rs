//! The messages of the distributed schedule. Numbers are big-endian, and a node is named by three bytes.
//!
//! ```text
//! request, collision report, confirmation:   type, sender
//!
//! announcement:   type, sender
//!                 a bit for each announcement slot: occupied
//!                 a bit for each announcement slot: garbled
//!                 a bit for each position of the multiframe: in use
//!                 for each that is in use: peer, and a byte of price (5 bits), held, own, guarded
//!                 a byte of first page, last page, and the number of claims (6 bits); the number of neighbours
//!                 for each neighbour: its name, its announcement slot, and a byte of one-way and rate (7 bits)
//!                 for each claim: flow (4 bytes), receiver, a byte of firm, has level and has changed, a bit for each
//!                     slot of the frame, [level (4 bytes), spare], [time of change in milliseconds (4 bytes)]
//! ```

use std::rc::Rc;

use airhop_model::{Claim, Duration, FlowId, Instant, NodeId, SlotSet};
use bytes::{Buf, BufMut};

use super::config::Parameters;
use super::price::{Price, Priority};
use super::tones::Tone;

/// The size of a request, a collision report or a confirmation.
pub(super) const CONTENTION_SIZE: usize = 4;
/// The most rates that a neighbour's record can name.
pub(super) const MAX_RATES: usize = 127;
pub(super) const NEIGHBOUR_SIZE: usize = 5;
pub(super) const MAX_CLAIMS: usize = 63;
pub(super) const MAX_NEIGHBOURS: usize = 255;

/// In the place of an announcement slot, this stands for all neighbours, or for a sender that could not be decoded.
pub(super) const ANYONE: u8 = u8::MAX;

#[derive(Debug, PartialEq)]
pub(super) enum Message {
    /// The sender asks for the announcement slot in which it sends this (FPRP's reservation request).
    Request(NodeId),
    /// The sender has heard requests collide, or knows that the slot is taken.
    CollisionReport(NodeId),
    /// The sender has heard no collision report, and takes the slot.
    Confirmation(NodeId),
    Announcement(Rc<Announcement>),
}

/// A node's schedule, and what it hears of its neighbours'.
#[derive(Debug, PartialEq)]
pub(super) struct Announcement {
    pub(super) sender: NodeId,
    /// The announcement slots in which it hears somebody.
    pub(super) occupied: SlotSet,
    /// Those in which it has just heard announcements collide.
    pub(super) garbled: SlotSet,
    /// What happens at the sender in each position of the multiframe.
    pub(super) table: Vec<Entry>,
    pub(super) page: Page,
}

/// What happens at a node in one slot: it sends, or else the strongest claim that it hears.
///
/// Nodes are named by their announcement slots, which are unique within two hops.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Entry {
    /// The receiver if the node itself sends, and otherwise the sender.
    pub(super) peer: u8,
    /// It is [`Price::FREE`] if nothing happens.
    pub(super) price: Price,
    /// Whether the slot is in use. If not, its sender has only bid for it.
    pub(super) is_held: bool,
    /// Whether the node itself sends.
    pub(super) is_own: bool,
    /// Whether no other neighbour of the node may send, as a rule because the node receives.
    pub(super) is_guarded: bool,
}

impl Entry {
    /// The entry for a sender that is known by its tone alone. The tone's tie-break stands in the place of `is_held`.
    pub(super) fn from_tone(tone: Tone) -> Self {
        Self { peer: ANYONE, price: tone.price(), is_held: tone.tie_break(), is_own: false, is_guarded: false }
    }

    /// The tone that this entry was made from, if it was.
    pub(super) fn tone(self) -> Option<Tone> {
        (self.peer == ANYONE && !self.is_own).then_some(Tone::new(self.price, self.is_held))
    }

    /// The strength of the claim, in the table of the node that has this announcement slot.
    pub(super) fn priority(self, announcer: u8) -> Priority {
        Priority { price: self.price, is_held: self.is_held, sender: if self.is_own { announcer } else { self.peer } }
    }
}

/// As many of a node's records as fit in one announcement. A page begins with the last record of the one before, so
/// each is complete from its first record to its last.
#[derive(Debug, PartialEq)]
pub(super) struct Page {
    pub(super) is_first: bool,
    pub(super) is_last: bool,
    pub(super) records: Rc<Records>,
}

/// The nodes that a node hears, and its claims. Each list is sorted by its keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Records {
    pub(super) neighbours: Vec<NeighbourRecord>,
    pub(super) claims: Vec<ClaimRecord>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct NeighbourRecord {
    pub(super) node: NodeId,
    pub(super) announcement_slot: u8,
    /// The code of the rate at which it can be received.
    pub(super) rate: u8,
    /// Whether it does not hear the announcer.
    pub(super) is_one_way: bool,
}

/// A [`Claim`] of the announcer's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ClaimRecord {
    pub(super) receiver: NodeId,
    pub(super) claim: Claim,
}

/// The size of an announcement with no records, of which so many positions are in use.
pub(super) fn core_size(announcement_slots: usize, positions: usize, in_use: usize) -> usize {
    CONTENTION_SIZE + 2 * announcement_slots.div_ceil(8) + positions.div_ceil(8) + 2 * in_use + 2
}

/// The size of an announcement with a full table and two of the longest records, which is the least that a page needs.
pub(super) fn min_size(announcement_slots: usize, positions: usize, frame_slots: usize) -> usize {
    core_size(announcement_slots, positions, positions) + 2 * claim_size(frame_slots, true, true)
}

fn claim_size(frame_slots: usize, has_level: bool, has_changed: bool) -> usize {
    8 + frame_slots.div_ceil(8) + 5 * usize::from(has_level) + 4 * usize::from(has_changed)
}

impl ClaimRecord {
    fn has_level(&self) -> bool {
        self.claim.level > 0 || self.claim.spare > 0
    }

    pub(super) fn size(&self, frame_slots: usize) -> usize {
        claim_size(frame_slots, self.has_level(), self.claim.changed.is_some())
    }

    fn emit(&self, out: &mut Vec<u8>, frame_slots: usize) {
        let Claim { flow, slots, is_firm, level, spare, changed, .. } = self.claim;
        out.put_u32(flow.0);
        put_node(out, self.receiver);
        out.push(u8::from(is_firm) << 2 | u8::from(self.has_level()) << 1 | u8::from(changed.is_some()));
        put_bits(out, slots.iter(), frame_slots);
        if self.has_level() {
            out.put_u32(level);
            out.push(spare.min(u8::MAX.into()) as u8);
        }
        if let Some(changed) = changed {
            out.put_u32((changed.elapsed() / Duration::from_millis(1)).min(u32::MAX.into()) as u32);
        }
    }

    fn parse(bytes: &mut &[u8], sender: NodeId, frame_slots: usize) -> Option<Self> {
        let flow = FlowId(bytes.try_get_u32().ok()?);
        let receiver = get_node(bytes)?;
        let flags = bytes.try_get_u8().ok()?;
        let mut claim = Claim::new(sender.address(), receiver.address(), flow, get_bits(bytes, frame_slots)?);
        claim.is_firm = flags & 4 != 0;
        if flags & 2 != 0 {
            claim.level = bytes.try_get_u32().ok()?;
            claim.spare = bytes.try_get_u8().ok()?.into();
        }
        if flags & 1 != 0 {
            claim.changed = Some(Instant::from(Duration::from_millis(bytes.try_get_u32().ok()?.into())));
        }
        Some(Self { receiver, claim })
    }
}

fn put_node(out: &mut Vec<u8>, node: NodeId) {
    out.put_uint(node.0.into(), 3);
}

fn get_node(bytes: &mut &[u8]) -> Option<NodeId> {
    bytes.try_get_uint(3).ok().map(|id| NodeId(id as u32))
}

/// Writes `count` bits. The first is the lowest bit of the first byte.
fn put_bits(out: &mut Vec<u8>, ones: impl Iterator<Item = usize>, count: usize) {
    let start = out.len();
    out.resize(start + count.div_ceil(8), 0);
    for bit in ones.filter(|&bit| bit < count) {
        out[start + bit / 8] |= 1 << (bit % 8);
    }
}

fn get_bits(bytes: &mut &[u8], count: usize) -> Option<SlotSet> {
    Some(SlotSet::from_bytes(bytes.split_off(..count.div_ceil(8))?)? & SlotSet::below(count))
}

impl Message {
    pub(super) fn emit(&self, parameters: &Parameters) -> Vec<u8> {
        let (message_type, sender) = match self {
            Self::Request(sender) => (1, *sender),
            Self::CollisionReport(sender) => (2, *sender),
            Self::Confirmation(sender) => (3, *sender),
            Self::Announcement(announcement) => (4, announcement.sender),
        };
        let mut out = Vec::with_capacity(parameters.announcement_size);
        out.push(message_type);
        put_node(&mut out, sender);
        if let Self::Announcement(announcement) = self {
            announcement.emit(&mut out, parameters);
        }
        out
    }

    /// Returns `None` if the bytes are no whole message.
    pub(super) fn parse(mut bytes: &[u8], parameters: &Parameters) -> Option<Self> {
        let message_type = bytes.try_get_u8().ok()?;
        let sender = get_node(&mut bytes)?;
        let message = match message_type {
            1 => Self::Request(sender),
            2 => Self::CollisionReport(sender),
            3 => Self::Confirmation(sender),
            4 => Self::Announcement(Rc::new(Announcement::parse(&mut bytes, sender, parameters)?)),
            _ => return None,
        };
        bytes.is_empty().then_some(message)
    }
}

impl Announcement {
    fn emit(&self, out: &mut Vec<u8>, parameters: &Parameters) {
        put_bits(out, self.occupied.iter(), parameters.announcement_slots as usize);
        put_bits(out, self.garbled.iter(), parameters.announcement_slots as usize);
        let in_use = self.table.iter().enumerate().filter(|(_, entry)| entry.price != Price::FREE);
        put_bits(out, in_use.clone().map(|(position, _)| position), parameters.positions);
        for (_, &Entry { peer, price, is_held, is_own, is_guarded }) in in_use {
            out.extend([peer, price.0 << 3 | u8::from(is_held) << 2 | u8::from(is_own) << 1 | u8::from(is_guarded)]);
        }
        let Page { is_first, is_last, records } = &self.page;
        out.push(u8::from(*is_first) << 7 | u8::from(*is_last) << 6 | records.claims.len() as u8);
        out.push(records.neighbours.len() as u8);
        for &NeighbourRecord { node, announcement_slot, rate, is_one_way } in &records.neighbours {
            put_node(out, node);
            out.extend([announcement_slot, u8::from(is_one_way) << 7 | rate]);
        }
        for claim in &records.claims {
            claim.emit(out, parameters.frame_slots);
        }
    }

    fn parse(bytes: &mut &[u8], sender: NodeId, parameters: &Parameters) -> Option<Self> {
        let occupied = get_bits(bytes, parameters.announcement_slots as usize)?;
        let garbled = get_bits(bytes, parameters.announcement_slots as usize)?;
        let mut table = vec![Entry::default(); parameters.positions];
        for position in get_bits(bytes, parameters.positions)?.iter() {
            let [peer, bits] = bytes.try_get_u16().ok()?.to_be_bytes();
            let price = Price(bits >> 3);
            table[position] =
                Entry { peer, price, is_held: bits & 4 != 0, is_own: bits & 2 != 0, is_guarded: bits & 1 != 0 };
        }
        let [flags, neighbour_count] = bytes.try_get_u16().ok()?.to_be_bytes();
        let mut records = Records { neighbours: Vec::with_capacity(neighbour_count.into()), claims: Vec::new() };
        for _ in 0..neighbour_count {
            let node = get_node(bytes)?;
            let [announcement_slot, bits] = bytes.try_get_u16().ok()?.to_be_bytes();
            records.neighbours.push(NeighbourRecord {
                node,
                announcement_slot,
                rate: bits & 0x7f,
                is_one_way: bits >= 0x80,
            });
        }
        for _ in 0..flags & 0x3f {
            records.claims.push(ClaimRecord::parse(bytes, sender, parameters.frame_slots)?);
        }
        let page = Page { is_first: flags & 0x80 != 0, is_last: flags & 0x40 != 0, records: Rc::new(records) };
        Some(Self { sender, occupied, garbled, table, page })
    }
}
