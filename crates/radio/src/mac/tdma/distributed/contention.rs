//! How a node gets an announcement slot, and gives it up when it clashes with another node's.
//!
//! A node listens for a cycle, picks a slot in which neither it nor a neighbour hears anybody, and contends for it in
//! three mini-slots. They are the first three phases of Zhu and Corson's five-phase reservation protocol (FPRP): request,
//! collision report and confirmation. The announcements do the work of the other two.

use airhop_model::{RandomStream, SlotSet};

use super::neighbours::{NeighbourTable, OwnSlots, RecentSlots};

/// The probability that a node listens in its own slot. Only so can it find a neighbour that has the same slot, if no
/// third node hears both.
const LISTEN_PROBABILITY: f64 = 1.0 / 16.0;
/// The same for a node that hears nobody, perhaps because all around it collide.
const LONELY_LISTEN_PROBABILITY: f64 = 1.0 / 4.0;
/// For this many cycles after a move, neighbours may still know a node by its former slot.
const FORMER_SLOT_CYCLES: u32 = 3;
/// After each move a node keeps its slot for twice as long as after the one before, up to this many cycles. It starts
/// afresh once it has kept a slot for twice that.
const MAX_BACKOFF_CYCLES: u32 = 32;

/// One node's hold on an announcement slot.
///
/// A *turn* is the number of an announcement slot since the start of the run.
pub(super) struct Contention {
    slots: u64,
    own: Option<OwnSlots>,
    /// The turn in which the node's next cycle begins. If it has a slot, it is that one.
    next_cycle: u64,
    /// The turn that it will request.
    next_request: Option<u64>,
    /// Whether it looks for another slot. It announces in its present one until it has that.
    is_moving: bool,
    cycles_in_slot: u32,
    backoff_cycles: u32,
    /// The slots in which it has heard announcements collide.
    garbled: RecentSlots,
    /// The slots for which it has heard a confirmation.
    confirmed: RecentSlots,
    /// The slots in which it has sensed a signal too weak to decode.
    noisy: RecentSlots,
}

impl Contention {
    /// Starts a node that listens for one cycle from this turn on.
    pub(super) fn new(slots: u64, turn: u64) -> Self {
        Self {
            slots,
            own: None,
            next_cycle: turn + slots,
            next_request: None,
            is_moving: false,
            cycles_in_slot: 0,
            backoff_cycles: 0,
            garbled: RecentSlots::default(),
            confirmed: RecentSlots::default(),
            noisy: RecentSlots::default(),
        }
    }

    pub(super) fn own(&self) -> Option<OwnSlots> {
        self.own
    }

    /// Returns the next turn in which the node has something to do.
    pub(super) fn next_turn(&self) -> u64 {
        self.next_request.map_or(self.next_cycle, |request| request.min(self.next_cycle))
    }

    fn slot_of(&self, turn: u64) -> usize {
        (turn % self.slots) as usize
    }

    fn is_own(&self, slot: u8) -> bool {
        self.own.is_some_and(|own| own.present == slot)
    }

    /// The slots in which the node hears somebody.
    pub(super) fn occupied(&self, neighbours: &NeighbourTable) -> SlotSet {
        neighbours.announcement_slots() | self.garbled.all() | self.confirmed.all()
    }

    /// The slots that nobody within two hops has.
    fn free(&self, neighbours: &NeighbourTable) -> SlotSet {
        let own: SlotSet = self.own.iter().map(|own| usize::from(own.present)).collect();
        let free = SlotSet::below(self.slots as usize) - self.occupied(neighbours) - own;
        neighbours.iter().fold(free, |free, neighbour| free - neighbour.latest().occupied)
    }

    /// Picks a free slot to request after this turn, if the node wants one. It prefers a slot that is quiet.
    pub(super) fn plan_request(&mut self, turn: u64, neighbours: &NeighbourTable, random: &mut RandomStream) {
        if self.next_request.is_some() || (self.own.is_some() && !self.is_moving) {
            return;
        }
        let free = self.free(neighbours);
        let quiet = free - self.noisy.all();
        let slot = if quiet.is_empty() { free } else { quiet }.choose(1, random).iter().next();
        self.next_request = slot.map(|slot| crate::tdma::schedule::next_in_cycle(turn + 1, slot as u64, self.slots));
    }

    /// Returns whether the node sends a request in this turn.
    pub(super) fn poll_request(&mut self, turn: u64, neighbours: &NeighbourTable, random: &mut RandomStream) -> bool {
        if self.next_request.take_if(|request| *request <= turn).is_none() {
            return false;
        }
        let is_still_free = self.free(neighbours).contains(self.slot_of(turn));
        if !is_still_free {
            self.plan_request(turn, neighbours, random);
        }
        is_still_free
    }

    /// Takes the slot of this turn, for which the node has heard no collision report.
    pub(super) fn take(&mut self, turn: u64) {
        let present = self.slot_of(turn) as u8;
        if self.own.is_some() {
            self.backoff_cycles = (2 * self.backoff_cycles).clamp(2, MAX_BACKOFF_CYCLES);
        }
        self.own = Some(OwnSlots { present, former: self.own.map_or(present, |own| own.present) });
        self.next_cycle = turn + self.slots;
        self.next_request = None;
        self.is_moving = false;
        self.cycles_in_slot = 0;
    }

    /// Begins the node's next cycle if that is due. Returns the slots in which it heard a collision in the last one.
    pub(super) fn poll_cycle(&mut self, turn: u64) -> Option<SlotSet> {
        if turn < self.next_cycle {
            return None;
        }
        self.next_cycle = turn + self.slots;
        self.cycles_in_slot = self.cycles_in_slot.saturating_add(1);
        if self.cycles_in_slot > 2 * MAX_BACKOFF_CYCLES {
            self.backoff_cycles = 0;
        }
        if let Some(own) = self.own.as_mut().filter(|_| self.cycles_in_slot > FORMER_SLOT_CYCLES) {
            own.former = own.present;
        }
        let garbled = self.garbled.latest;
        for recent in [&mut self.garbled, &mut self.confirmed, &mut self.noisy] {
            recent.rotate();
        }
        Some(garbled)
    }

    /// Returns whether the node listens in its own slot in this cycle. It always uses a slot that it has just won.
    pub(super) fn is_listening(&self, is_lonely: bool, random: &mut RandomStream) -> bool {
        self.cycles_in_slot > 2 && random.chance(if is_lonely { LONELY_LISTEN_PROBABILITY } else { LISTEN_PROBABILITY })
    }

    /// Returns whether a request for this slot gets a collision report from the node, though it came through whole.
    pub(super) fn objects_to(&self, slot: u8, neighbours: &NeighbourTable) -> bool {
        self.is_own(slot) || self.occupied(neighbours).contains(slot.into())
    }

    /// The node has decoded another node's announcement in a slot.
    pub(super) fn handle_announcement(&mut self, slot: u8) {
        self.is_moving |= self.is_own(slot);
    }

    /// The node has heard announcements collide in a slot.
    pub(super) fn handle_collision(&mut self, slot: u8) {
        self.garbled.latest.insert(slot.into());
        self.handle_announcement(slot);
    }

    pub(super) fn handle_confirmation(&mut self, slot: u8) {
        self.confirmed.latest.insert(slot.into());
    }

    pub(super) fn handle_noise(&mut self, slot: u8) {
        self.noisy.latest.insert(slot.into());
    }

    /// A neighbour keeps telling of a clash in the node's slot. The other node hears that too, so each moves with the
    /// probability of one half.
    pub(super) fn handle_clash_report(&mut self, random: &mut RandomStream) {
        self.is_moving |= self.cycles_in_slot >= self.backoff_cycles && random.chance(0.5);
    }
}
