//! The scheduler of one node. It is given its own queues and the messages that it decodes, and nothing else.

use std::rc::Rc;

use airhop_model::{BitRate, Claim, Neighbourhood, NodeId, RandomStream, SlotSet};

use super::bidding::Bidder;
use super::config::Parameters;
use super::contention::Contention;
use super::demand::Demands;
use super::holdings::Holdings;
use super::neighbours::{Decoded, Neighbour, NeighbourTable, OwnSlots};
use super::paging::Key;
use super::price::Price;
use super::status::SchedulerCounters;
use super::tones::{Tone, Tones};
use super::wire::{self, ANYONE, Announcement, ClaimRecord, Entry, Message, Records};
use crate::tdma::station::Station;

/// A node acts on a neighbour's word of a clash in its announcement slot once that has come this often in a row. A
/// single collision may have been a request's doing, or fading's.
const CLASH_REPORTS: u8 = 2;
/// A slot that has proved useless is left alone for between one and two times this many cycles.
const SHUN_CYCLES: u64 = 8;

pub(super) struct Node {
    id: NodeId,
    random: RandomStream,
    pub(super) contention: Contention,
    pub(super) neighbours: NeighbourTable,
    pub(super) holdings: Holdings,
    pub(super) demands: Demands,
    /// `None` unless the network uses busy tones.
    pub(super) tones: Option<Box<Tones>>,
    pub(super) counters: SchedulerCounters,
    /// The announcements that it has sent since it was switched on.
    announcements: u64,
    /// Where its last page of records ended.
    page_cursor: Option<Key>,
    /// The bytes that its last announcement left of its slot.
    room: u64,
}

impl Node {
    /// Starts a node that knows nothing, in this turn.
    pub(super) fn new(id: NodeId, random: RandomStream, turn: u64, parameters: &Parameters) -> Self {
        Self {
            id,
            random,
            contention: Contention::new(parameters.announcement_slots, turn),
            neighbours: NeighbourTable::default(),
            holdings: Holdings::default(),
            demands: Demands::default(),
            tones: parameters.has_tones.then(|| Box::new(Tones::new(parameters.positions))),
            counters: SchedulerCounters::default(),
            announcements: 0,
            page_cursor: None,
            room: 0,
        }
    }

    /// Makes the node forget all that it has heard.
    pub(super) fn reset(&mut self, turn: u64, parameters: &Parameters) {
        let fresh = Self::new(self.id, self.random.clone(), turn, parameters);
        *self = Self { counters: self.counters, ..fresh };
    }

    /// Returns what the node sends at the start of this turn's announcement slot, if anything.
    pub(super) fn poll_transmit(&mut self, turn: u64, station: &Station, parameters: &Parameters) -> Option<Message> {
        if self.contention.poll_request(turn, &self.neighbours, &mut self.random) {
            self.counters.requests += 1;
            return Some(Message::Request(self.id));
        }
        let garbled = self.contention.poll_cycle(turn)?;
        self.neighbours.age();
        self.contention.plan_request(turn, &self.neighbours, &mut self.random);
        let own = self.contention.own()?;
        if self.contention.is_listening(self.neighbours.iter().len() == 0, &mut self.random) {
            return None;
        }
        Some(Message::Announcement(Rc::new(self.announce(own, garbled, station, parameters))))
    }

    /// Returns the strongest sender that the node hears in each position, by announcement or by tone.
    fn senders(&self, own: OwnSlots, parameters: &Parameters) -> Vec<Entry> {
        let mut senders = self.neighbours.strongest_senders(own, parameters.positions);
        if let Some(tones) = &self.tones {
            for (position, (known, &tone)) in senders.iter_mut().zip(&tones.heard.senders).enumerate() {
                if tone > Tone::of(known.price, known.peer, position, tones.period) {
                    *known = Entry::from_tone(tone);
                }
            }
        }
        senders
    }

    pub(super) fn begin_tones(&mut self, period: u64) {
        if let Some(tones) = &mut self.tones {
            tones.begin(period, self.contention.own().unwrap_or(OwnSlots::NONE).present);
        }
    }

    /// Brings the node's slots up to date, and returns the table that shows them.
    fn update_slots(&mut self, own: OwnSlots, station: &Station, parameters: &Parameters) -> Vec<Entry> {
        let senders = self.senders(own, parameters);
        let tones = self.tones.as_deref();
        self.counters.yielded += self.holdings.give_up(parameters, |holding| {
            let sender = senders[holding.position];
            let must_listen = sender.is_guarded && sender.priority(ANYONE) > holding.priority(own);
            must_listen
                || tones.is_some_and(|tones| holding.is_beaten_by(tones.heard.receivers[holding.position], tones))
        });
        self.holdings.promote(&self.neighbours, own, parameters);
        self.demands.update(station, &self.neighbours, self.room, parameters);
        // In its first announcement a node only makes itself known, so that its neighbours can answer its bids.
        if self.announcements > 0 {
            let receiver_tones = tones.map_or(&[][..], |tones| &tones.heard.receivers);
            let bidder = Bidder { parameters, own, neighbours: &self.neighbours, senders: &senders, receiver_tones };
            bidder.follow_reservations(&mut self.holdings, &station.flow_queues);
            bidder.follow_demands(&mut self.holdings, &mut self.demands.0, &mut self.random);
        }
        let mut table = senders;
        self.holdings.enter_in(&mut table, &self.neighbours);
        if let Some(tones) = &mut self.tones {
            // A node grants no slot in which it has just sent a tone of its own, and so could not hear the senders'.
            for (entry, _) in table.iter_mut().zip(&tones.sent.senders).filter(|(_, tone)| tone.price() != Price::FREE)
            {
                entry.is_guarded = false;
            }
            tones.table.clone_from(&table);
        }
        self.neighbours.guard_for_unheard_neighbours(&mut table);
        table
    }

    fn announce(
        &mut self,
        own: OwnSlots,
        garbled: SlotSet,
        station: &Station,
        parameters: &Parameters,
    ) -> Announcement {
        let table = self.update_slots(own, station, parameters);
        self.announcements += 1;
        self.counters.announcements += 1;
        if self.announcements.is_multiple_of(SHUN_CYCLES) {
            self.neighbours.forget_old_shunned_slots();
        }
        let record =
            |claim: Claim| Some(ClaimRecord { receiver: NodeId::from_address(claim.receiver, NodeId::LIMIT)?, claim });
        let mut claims: Vec<_> = station.claims().filter_map(record).collect();
        claims.sort_by_key(ClaimRecord::key);
        let in_use = table.iter().filter(|entry| entry.price != Price::FREE).count();
        let core_size = wire::core_size(parameters.announcement_slots as usize, parameters.positions, in_use);
        let records = Records { neighbours: self.neighbours.records(), claims };
        let page =
            records.into_page(&mut self.page_cursor, parameters.announcement_size - core_size, parameters.frame_slots);
        Announcement { sender: self.id, occupied: self.contention.occupied(&self.neighbours), garbled, table, page }
    }

    /// Notes how many bytes of broadcasts fit behind the node's announcement.
    pub(super) fn set_room(&mut self, bytes: u64) {
        self.room = bytes;
    }

    /// Takes in an announcement that the node has decoded in a slot, with a signal that would allow this rate.
    pub(super) fn handle_announcement(
        &mut self,
        decoded: &Rc<Decoded>,
        slot: u8,
        rate: Option<BitRate>,
        parameters: &Parameters,
    ) {
        self.contention.handle_announcement(slot);
        let neighbour = self.neighbours.update(self.id, decoded, slot, parameters.rate_code(rate));
        let Some(own) = self.contention.own() else { return };
        let tones = self.tones.as_deref();
        self.counters.yielded +=
            self.holdings.give_up(parameters, |holding| holding.is_vetoed_by(neighbour, own, tones));
        let is_rival =
            |record: &wire::NeighbourRecord| record.announcement_slot == own.present && record.node != self.id;
        let has_clash = decoded.announcement.garbled.contains(own.present.into())
            || neighbour.records.neighbours.iter().any(is_rival);
        neighbour.clash_reports = if has_clash { neighbour.clash_reports + 1 } else { 0 };
        if neighbour.clash_reports >= CLASH_REPORTS {
            neighbour.clash_reports = 0;
            self.contention.handle_clash_report(&mut self.random);
        }
    }

    /// Ends the node's request for this turn's slot. Returns its confirmation, if it has heard no collision report.
    pub(super) fn conclude_request(&mut self, turn: u64, is_refused: bool) -> Option<Message> {
        if is_refused {
            self.counters.refusals += 1;
            self.contention.plan_request(turn, &self.neighbours, &mut self.random);
            return None;
        }
        self.counters.moves += u64::from(self.contention.own().is_some());
        self.contention.take(turn);
        Some(Message::Confirmation(self.id))
    }

    pub(super) fn handle_confirmation(&mut self, sender: NodeId, slot: u8) {
        self.contention.handle_confirmation(slot);
        if let Some(neighbour) = self.neighbours.get_mut(sender) {
            neighbour.announcement_slot = slot;
        }
    }

    /// Returns what the node's router may know: its neighbours, theirs, and their claims.
    ///
    /// A claim names its flow only if a neighbour sends in it. The reserved slots of nodes further off are in the
    /// neighbours' tables and in the tones, and come as summaries.
    pub(super) fn neighbourhood(&self, parameters: &Parameters) -> Neighbourhood {
        let own = self.contention.own().unwrap_or(OwnSlots::NONE);
        let address = self.id.address();
        let records = self.neighbours.iter().flat_map(|neighbour| &neighbour.records.claims);
        let mut claims: Vec<_> = records.clone().map(|record| record.claim).collect();
        let named = |is_near: &dyn Fn(&ClaimRecord) -> bool| {
            let near = records.clone().filter(|record| record.claim.is_firm && is_near(record));
            near.fold(SlotSet::EMPTY, |all, record| all | record.claim.slots)
        };
        let reserved = |prices: &mut dyn Iterator<Item = Price>| -> SlotSet {
            let positions = prices.enumerate().filter(|&(_, price)| price == Price::RESERVED);
            positions.map(|(position, _)| position % parameters.frame_slots).collect()
        };
        let reserved_at = |neighbour: &Neighbour, counts: fn(&Entry) -> bool| {
            let price = |entry: &Entry| if counts(entry) && !own.is_echo(*entry) { entry.price } else { Price::FREE };
            reserved(&mut neighbour.latest().table.iter().map(price))
        };
        let announced = self.neighbours.highest_prices(OwnSlots::NONE, true, parameters.positions);
        let receiver_tones = self.tones.iter().flat_map(|tones| &tones.heard.receivers);
        let mut unfit_to_send =
            reserved(&mut receiver_tones.map(|tone| tone.price())) - reserved(&mut announced.into_iter());
        let mut neighbours = Vec::new();
        for neighbour in self.neighbours.iter() {
            let hears: Vec<_> = neighbour.records.neighbours.iter().map(|record| record.node.address()).collect();
            unfit_to_send |=
                reserved_at(neighbour, |entry| entry.is_guarded) - named(&|record| record.receiver == neighbour.node);
            let other = neighbour.node.address();
            let is_heard = |record: &ClaimRecord| record.claim.sender == other || hears.contains(&record.claim.sender);
            claims.push(Claim::unfit_to_receive(other, reserved_at(neighbour, |_| true) - named(&is_heard)));
            neighbours.push(airhop_model::Neighbour { address: other, rate: neighbour.rate(parameters), hears });
        }
        let heard = reserved(&mut self.senders(own, parameters).into_iter().map(|sender| sender.price));
        claims.push(Claim::unfit_to_receive(address, heard - named(&|_| true)));
        claims.push(Claim::unfit_to_send(address, unfit_to_send));
        claims.retain(|claim| !claim.slots.is_empty());
        Neighbourhood { neighbours, claims }
    }
}
