//! The slots that a node holds or has bid for, and when it must give one up.
//!
//! A node bids for a slot by announcing it. It sends in the slot from its next announcement on, if its receiver has
//! granted it and no neighbour shows another claim any more. By then each node that it displaces has been told.

use airhop_model::{FlowId, NodeId, SlotSet};

use super::config::Parameters;
use super::neighbours::{Neighbour, NeighbourTable, OwnSlots};
use super::price::{Price, Priority};
use super::tones::{Tone, Tones};
use super::wire::{ANYONE, Entry};
use crate::MacDestination;
use crate::tdma::station::Scope;

/// A slot is given up once this many of its receiver's announcements in a row have not granted it.
const MAX_UNANSWERED: u8 = 6;

/// For this many announcements after a price has fallen, a tone with the former price is taken for an echo.
const ECHO_CYCLES: u8 = 3;

/// One position of the multiframe in which a node sends, or wants to.
#[derive(Clone, Copy)]
pub(super) struct Holding {
    pub(super) position: usize,
    pub(super) to: MacDestination,
    /// The flow for which it is reserved, or `None` for best effort.
    pub(super) flow: Option<FlowId>,
    pub(super) price: Price,
    /// The higher price that it had until lately, and the announcements for which its receiver may still repeat that.
    former_price: Option<(Price, u8)>,
    pub(super) state: HoldingState,
    /// Whether the node keeps it whatever it hears.
    pub(super) insists: bool,
    /// The receiver's announcements in a row that have not granted it.
    unanswered: u8,
    /// The node's announcements for which it has been granted and has had to wait for another link to leave.
    waited: u8,
    /// The bursts in a row that have failed in it.
    failures: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum HoldingState {
    /// It waits for the receiver's answer.
    Bid,
    /// It will be held from the next announcement on. A bid for broadcasts starts so.
    Granted,
    Held,
}

impl Holding {
    pub(super) fn bid(position: usize, to: MacDestination, flow: Option<FlowId>, price: Price, insists: bool) -> Self {
        let state = if insists || to == MacDestination::Broadcast { HoldingState::Granted } else { HoldingState::Bid };
        Self { position, to, flow, price, former_price: None, state, insists, unanswered: 0, waited: 0, failures: 0 }
    }

    pub(super) fn is_held(&self) -> bool {
        self.state == HoldingState::Held
    }

    pub(super) fn is_best_effort_to(&self, to: MacDestination) -> bool {
        self.flow.is_none() && self.to == to
    }

    pub(super) fn priority(&self, own: OwnSlots) -> Priority {
        Priority { price: self.price, is_held: self.is_held(), sender: own.present }
    }

    /// Sets the price for the node's next announcement.
    pub(super) fn reprice(&mut self, price: Price) {
        let former = self.former_price.and_then(|(former, cycles)| Some((former, cycles.checked_sub(1)?)));
        self.former_price = former.max((price < self.price).then_some((self.price, ECHO_CYCLES)));
        self.price = price;
    }

    /// Returns whether a tone in the slot is a stronger link's. The node's own link has sent the tones in `tones`.
    pub(super) fn is_beaten_by(&self, tone: Tone, tones: &Tones) -> bool {
        let echo = self.former_price.map(|(former, _)| Tone::new(former, true));
        tone > tones.sent.senders[self.position] && Some(tone) > echo && tone.price() >= self.price
    }

    /// Returns whether a neighbour's table shows another link that cannot share the slot.
    fn conflicts_at(&self, neighbour: &Neighbour, own: OwnSlots) -> bool {
        let entry = neighbour.latest().table[self.position];
        let is_receiver = self.to == MacDestination::Broadcast || self.to == MacDestination::Unicast(neighbour.node);
        entry.price != Price::FREE && !own.is_echo(entry) && (is_receiver || entry.is_guarded)
    }

    /// Reads what a neighbour's table says of the slot. Returns whether the node must give it up.
    pub(super) fn is_vetoed_by(&mut self, neighbour: &mut Neighbour, own: OwnSlots, tones: Option<&Tones>) -> bool {
        let entry = neighbour.latest().table[self.position];
        let is_addressee = self.to == MacDestination::Unicast(neighbour.node);
        if own.is_echo(entry) && entry.is_guarded {
            if is_addressee {
                self.unanswered = 0;
                if self.state == HoldingState::Bid {
                    self.state = HoldingState::Granted;
                }
            }
            return false;
        }
        self.unanswered += u8::from(is_addressee);
        if self.unanswered >= MAX_UNANSWERED {
            neighbour.shunned.latest.insert(self.position);
            return true;
        }
        let is_stronger = match entry.tone().zip(tones) {
            Some((tone, tones)) => self.is_beaten_by(tone, tones),
            None => entry.priority(neighbour.announcement_slot) > self.priority(own),
        };
        is_stronger && self.conflicts_at(neighbour, own)
    }
}

/// The slots of one node.
#[derive(Default)]
pub(super) struct Holdings {
    pub(super) list: Vec<Holding>,
    /// The slots of the frame that each flow has lost since its router was last told.
    pub(super) lost: Vec<(FlowId, SlotSet)>,
}

impl Holdings {
    /// Notes that a flow's router must be told of its reservation, and of these slots as lost.
    pub(super) fn report(&mut self, flow: FlowId, slots: SlotSet) {
        match self.lost.iter_mut().find(|(other, _)| *other == flow) {
            Some((_, lost)) => *lost |= slots,
            None => self.lost.push((flow, slots)),
        }
    }

    /// Gives up the slots that match, and returns how many of them were in use and needed. A reserved slot goes in every
    /// frame of the multiframe.
    pub(super) fn give_up(&mut self, parameters: &Parameters, mut is_lost: impl FnMut(&mut Holding) -> bool) -> u64 {
        let mut count = 0;
        let mut reserved = Vec::new();
        for holding in self.list.extract_if(.., |holding| !holding.insists && is_lost(holding)) {
            count += u64::from(holding.is_held() && holding.price > Price::SPARE);
            reserved.extend(holding.flow.map(|flow| (flow, holding.position % parameters.frame_slots)));
        }
        for (flow, slot) in reserved {
            self.list.retain(|holding| holding.flow != Some(flow) || holding.position % parameters.frame_slots != slot);
            self.report(flow, std::iter::once(slot).collect());
        }
        count
    }

    /// Notes a burst that has failed in a position. Returns whether the slot keeps failing, and has been given up.
    pub(super) fn handle_failure(
        &mut self,
        position: usize,
        neighbour: &mut Neighbour,
        parameters: &Parameters,
    ) -> bool {
        neighbour.quality.record_failure(position % parameters.frame_slots);
        let to = MacDestination::Unicast(neighbour.node);
        let is_the_slot = |holding: &Holding| holding.position == position && holding.to == to;
        let Some(holding) = self.list.iter_mut().find(|holding| is_the_slot(holding)) else { return false };
        holding.failures = holding.failures.saturating_add(1);
        if holding.insists || !neighbour.quality.shows_clash(holding.failures) {
            return false;
        }
        neighbour.shunned.latest.insert(position);
        self.give_up(parameters, |holding| is_the_slot(holding));
        true
    }

    pub(super) fn handle_success(&mut self, position: usize) {
        if let Some(holding) = self.list.iter_mut().find(|holding| holding.position == position) {
            holding.failures = 0;
        }
    }

    /// Begins to use the slots that have been granted, unless a neighbour's table still shows a link that they would
    /// displace. Gives up a bid for which that has gone on too long.
    pub(super) fn promote(&mut self, neighbours: &NeighbourTable, own: OwnSlots, parameters: &Parameters) {
        self.give_up(parameters, |holding| holding.waited > MAX_UNANSWERED);
        for holding in self.list.iter_mut().filter(|holding| holding.state == HoldingState::Granted) {
            let mut hearers = neighbours.iter().filter(|neighbour| neighbour.rate(parameters).is_some());
            if !holding.insists && hearers.any(|neighbour| holding.conflicts_at(neighbour, own)) {
                holding.waited += 1;
            } else {
                holding.state = HoldingState::Held;
            }
        }
    }

    /// Writes the node's own slots into its table.
    pub(super) fn enter_in(&self, table: &mut [Entry], neighbours: &NeighbourTable) {
        for holding in &self.list {
            let peer = match holding.to {
                MacDestination::Unicast(to) => {
                    neighbours.get(to).map_or(ANYONE, |neighbour| neighbour.announcement_slot)
                }
                MacDestination::Broadcast => ANYONE,
            };
            table[holding.position] =
                Entry { peer, price: holding.price, is_held: holding.is_held(), is_own: true, is_guarded: false };
        }
    }

    /// Returns the first best-effort slot whose number is `from` or more.
    pub(super) fn next_slot(&self, from: u64, positions: usize) -> Option<(u64, Scope)> {
        let start = (from % positions as u64) as usize;
        let wait = |holding: &Holding| holding.position + if holding.position < start { positions } else { 0 } - start;
        let usable = self.list.iter().filter(|holding| holding.is_held() && holding.flow.is_none());
        usable.min_by_key(|holding| wait(holding)).map(|holding| (from + wait(holding) as u64, Scope::of(holding.to)))
    }

    /// Returns the slots of the frame that a flow holds towards a neighbour, in every frame of the multiframe.
    pub(super) fn reserved(&self, flow: FlowId, to: NodeId, frame_slots: usize) -> SlotSet {
        let own =
            self.list.iter().filter(|holding| holding.flow == Some(flow) && holding.to == MacDestination::Unicast(to));
        let slot = |holding: &Holding| holding.position % frame_slots;
        let waiting: SlotSet = own.clone().filter(|holding| !holding.is_held()).map(slot).collect();
        own.map(slot).collect::<SlotSet>() - waiting
    }
}
