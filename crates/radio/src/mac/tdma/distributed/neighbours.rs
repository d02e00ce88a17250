//! What a node has heard from its neighbours. An entry ages out unless it is heard again.

use std::rc::Rc;

use airhop_model::{BitRate, NodeId, SlotSet};

use super::config::Parameters;
use super::link_quality::LinkQuality;
use super::price::Price;
use super::wire::{ANYONE, Announcement, Entry, NeighbourRecord, Records};

/// A neighbour is forgotten after this many cycles of silence. Where a quarter of its announcements are missed, that
/// happens by mistake once in 65,000 cycles.
const TIMEOUT_CYCLES: u8 = 8;

/// A set of slots that forgets each member between one and two rotations after it was added.
#[derive(Clone, Copy, Default)]
pub(super) struct RecentSlots {
    pub(super) latest: SlotSet,
    earlier: SlotSet,
}

impl RecentSlots {
    pub(super) fn all(&self) -> SlotSet {
        self.latest | self.earlier
    }

    pub(super) fn rotate(&mut self) {
        self.earlier = std::mem::take(&mut self.latest);
    }
}

/// The announcement slots by which other nodes may know this one.
#[derive(Clone, Copy)]
pub(super) struct OwnSlots {
    pub(super) present: u8,
    /// The one that it has just left, or else the present one again.
    pub(super) former: u8,
}

impl OwnSlots {
    /// What a node goes by that has no slot yet. No entry of any table names it.
    pub(super) const NONE: Self = Self { present: ANYONE - 1, former: ANYONE - 1 };

    pub(super) fn contains(self, slot: u8) -> bool {
        slot == self.present || slot == self.former
    }

    /// Returns whether an entry of a neighbour's table only reflects this node's own claim.
    pub(super) fn is_echo(self, entry: Entry) -> bool {
        !entry.is_own && self.contains(entry.peer)
    }
}

/// An announcement, with its table in the forms that its hearers go through in every cycle. They all share one.
pub(super) struct Decoded {
    pub(super) announcement: Rc<Announcement>,
    /// The entries for the positions in which the announcer sends.
    sends: Vec<(usize, Entry)>,
    /// For each position, the announcement slot of the sender that the announcer hears, or else [`ANYONE`].
    senders: Vec<u8>,
    prices: Vec<u8>,
    /// The same, with 0 for each position that is not guarded.
    guarded_prices: Vec<u8>,
}

impl Decoded {
    pub(super) fn new(announcement: Rc<Announcement>) -> Self {
        let table = announcement.table.iter();
        Self {
            sends: table.clone().copied().enumerate().filter(|(_, entry)| entry.is_own).collect(),
            senders: table.clone().map(|entry| if entry.is_own { ANYONE } else { entry.peer }).collect(),
            prices: table.clone().map(|entry| entry.price.0).collect(),
            guarded_prices: table.map(|entry| entry.price.0 * u8::from(entry.is_guarded)).collect(),
            announcement,
        }
    }
}

/// A node whose announcements this node has decoded.
pub(super) struct Neighbour {
    pub(super) node: NodeId,
    pub(super) announcement_slot: u8,
    decoded: Rc<Decoded>,
    pub(super) records: Rc<Records>,
    /// The cycles since it was last heard.
    age: u8,
    /// The code of the rate at which this node can receive from it.
    rate_from: u8,
    /// The code of the rate at which it can receive from this node. It is `None` if it does not list this node.
    rate_to: Option<u8>,
    /// How many of its announcements in a row have told of a clash in this node's announcement slot.
    pub(super) clash_reports: u8,
    /// The positions that have lately proved useless towards it.
    pub(super) shunned: RecentSlots,
    pub(super) quality: LinkQuality,
}

impl Neighbour {
    /// The last of its announcements that this node has decoded.
    pub(super) fn latest(&self) -> &Announcement {
        &self.decoded.announcement
    }

    /// Returns the rate at which to send to it, if the link works in both directions.
    pub(super) fn rate(&self, parameters: &Parameters) -> Option<BitRate> {
        parameters.rate(self.rate_to?).filter(|_| self.rate_from > 0 && !self.quality.is_lost)
    }

    pub(super) fn record_of(&self, node: NodeId) -> Option<&NeighbourRecord> {
        let records = &self.records.neighbours;
        records.binary_search_by_key(&node, |record| record.node).ok().map(|index| &records[index])
    }

    /// Notes that it has been heard.
    pub(super) fn refresh(&mut self) {
        self.quality.is_lost = false;
        self.age = 0;
    }

    /// Notes its acknowledgement, which names the rate at which it can now receive.
    pub(super) fn handle_acknowledgement(&mut self, rate: u8) {
        self.refresh();
        self.rate_to = Some(rate);
        self.quality.record_success();
    }
}

/// The neighbours of one node, in the order of their ids.
#[derive(Default)]
pub(super) struct NeighbourTable(Vec<Neighbour>);

impl NeighbourTable {
    fn search(&self, node: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&node, |neighbour| neighbour.node)
    }

    pub(super) fn get(&self, node: NodeId) -> Option<&Neighbour> {
        self.search(node).ok().map(|index| &self.0[index])
    }

    pub(super) fn get_mut(&mut self, node: NodeId) -> Option<&mut Neighbour> {
        self.search(node).ok().map(|index| &mut self.0[index])
    }

    pub(super) fn iter(&self) -> std::slice::Iter<'_, Neighbour> {
        self.0.iter()
    }

    /// Takes in an announcement that node `own` has decoded in a slot, with a signal that would allow this rate.
    pub(super) fn update(&mut self, own: NodeId, decoded: &Rc<Decoded>, slot: u8, rate: u8) -> &mut Neighbour {
        let announcement = &decoded.announcement;
        let index = self.search(announcement.sender).unwrap_or_else(|index| {
            let neighbour = Neighbour {
                node: announcement.sender,
                announcement_slot: slot,
                decoded: Rc::clone(decoded),
                records: Rc::default(),
                age: 0,
                rate_from: rate,
                rate_to: None,
                clash_reports: 0,
                shunned: RecentSlots::default(),
                quality: LinkQuality::default(),
            };
            self.0.insert(index, neighbour);
            index
        });
        let neighbour = &mut self.0[index];
        neighbour.announcement_slot = slot;
        neighbour.decoded = Rc::clone(decoded);
        neighbour.records = announcement.page.merged_with(&neighbour.records);
        neighbour.quality.record_announcement(neighbour.age.saturating_sub(1));
        neighbour.refresh();
        neighbour.rate_from = rate;
        neighbour.rate_to = neighbour.record_of(own).map(|record| record.rate);
        neighbour
    }

    /// Ages the table by one cycle.
    pub(super) fn age(&mut self) {
        self.0.retain_mut(|neighbour| {
            neighbour.age += 1;
            neighbour.age <= TIMEOUT_CYCLES
        });
    }

    pub(super) fn forget_old_shunned_slots(&mut self) {
        for neighbour in &mut self.0 {
            neighbour.shunned.rotate();
        }
    }

    pub(super) fn announcement_slots(&self) -> SlotSet {
        self.0.iter().map(|neighbour| usize::from(neighbour.announcement_slot)).collect()
    }

    pub(super) fn records(&self) -> Vec<NeighbourRecord> {
        let record = |neighbour: &Neighbour| NeighbourRecord {
            node: neighbour.node,
            announcement_slot: neighbour.announcement_slot,
            rate: neighbour.rate_from,
            is_one_way: neighbour.rate_to.is_none(),
        };
        self.0.iter().map(record).collect()
    }

    /// Returns for each position the strongest of the neighbours that send in it. It is guarded if that one sends to
    /// this node.
    pub(super) fn strongest_senders(&self, own: OwnSlots, positions: usize) -> Vec<Entry> {
        let mut table = vec![Entry::default(); positions];
        for Neighbour { announcement_slot: sender, decoded, .. } in &self.0 {
            for (position, entry) in &decoded.sends {
                let strongest = &mut table[*position];
                if entry.priority(*sender) > strongest.priority(ANYONE) {
                    let is_guarded = entry.peer == ANYONE || own.contains(entry.peer);
                    *strongest = Entry { peer: *sender, is_own: false, is_guarded, ..*entry };
                }
            }
        }
        table
    }

    /// Returns for each position the highest price in the neighbours' tables, leaving out the node's own claims.
    pub(super) fn highest_prices(&self, own: OwnSlots, only_guarded: bool, positions: usize) -> Vec<Price> {
        let mut highest = vec![Price::FREE; positions];
        for Neighbour { decoded, .. } in &self.0 {
            let prices = if only_guarded { &decoded.guarded_prices } else { &decoded.prices };
            for ((highest, &price), &sender) in highest.iter_mut().zip(prices).zip(&decoded.senders) {
                // Without a branch, this loop compiles to vector instructions.
                let is_other = (sender != own.present) & (sender != own.former);
                highest.0 = highest.0.max(price & u8::from(is_other).wrapping_neg());
            }
        }
        highest
    }

    /// Guards in this node's table the receptions of each neighbour that hears another neighbour and is not heard by
    /// it. That other one would not learn of them otherwise.
    pub(super) fn guard_for_unheard_neighbours(&self, table: &mut [Entry]) {
        let is_disturber = |record: &NeighbourRecord| record.is_one_way && self.get(record.node).is_some();
        for neighbour in self.0.iter().filter(|neighbour| neighbour.records.neighbours.iter().any(is_disturber)) {
            for (entry, own) in neighbour.latest().table.iter().zip(&mut *table) {
                if entry.is_guarded && !entry.is_own && entry.price > Price::SPARE {
                    if !own.is_own && entry.price > own.price {
                        *own = *entry;
                    }
                    own.is_guarded = true;
                }
            }
        }
    }
}
