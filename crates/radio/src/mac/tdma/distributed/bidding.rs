//! Which slots a node bids for, by what its tables say that each would cost.

use airhop_model::{RandomStream, SlotSet};

use super::config::Parameters;
use super::demand::LinkDemand;
use super::holdings::{Holding, Holdings};
use super::neighbours::{NeighbourTable, OwnSlots};
use super::price::Price;
use super::tones::Tone;
use super::wire::Entry;
use crate::MacDestination;
use crate::tdma::reservations::FlowQueue;

/// A node that has found no slot for its broadcasts in this many cycles outbids those of others.
const STARVATION_CYCLES: u8 = 4;

/// What a node knows when it bids.
pub(super) struct Bidder<'a> {
    pub(super) parameters: &'a Parameters,
    pub(super) own: OwnSlots,
    pub(super) neighbours: &'a NeighbourTable,
    /// The strongest sender that the node hears in each position.
    pub(super) senders: &'a [Entry],
    /// The highest tone of a receiver that it hears in each position. The list is empty if there are no tones.
    pub(super) receiver_tones: &'a [Tone],
}

impl Bidder<'_> {
    /// Returns for each position the price that the node must beat in order to send to a destination: that of the
    /// receptions which it would disturb, of the senders that would disturb its own, and of its own other slots.
    fn costs(&self, to: MacDestination, holdings: &Holdings) -> Vec<Price> {
        let own = self.own;
        let positions = self.parameters.positions;
        let mut costs = self.neighbours.highest_prices(own, to != MacDestination::Broadcast, positions);
        let mut raise = |position: usize, price: Price| costs[position] = costs[position].max(price);
        if let MacDestination::Unicast(receiver) = to
            && let Some(receiver) = self.neighbours.get(receiver)
        {
            for (position, &entry) in
                receiver.latest().table.iter().enumerate().filter(|&(_, &entry)| !own.is_echo(entry))
            {
                raise(position, entry.price);
            }
        }
        // A link may send beside a sender that it does not disturb. Its own entry then hides that one from the
        // neighbours, which a slot that is only spare is not worth.
        for (position, sender) in self.senders.iter().enumerate() {
            raise(position, if sender.is_guarded { sender.price } else { sender.price.min(Price::SPARE) });
        }
        for (position, tone) in self.receiver_tones.iter().enumerate() {
            raise(position, tone.price());
        }
        for holding in &holdings.list {
            raise(holding.position, holding.price);
        }
        costs
    }

    /// Makes the node's reserved slots those that its router wants, and reports the ones that another flow has.
    pub(super) fn follow_reservations(&self, holdings: &mut Holdings, flow_queues: &[FlowQueue]) {
        let frame_slots = self.parameters.frame_slots;
        let rate_to = |flow_queue: &FlowQueue| self.neighbours.get(flow_queue.to)?.rate(self.parameters);
        holdings.list.retain(|holding| {
            let is_wanted_by = |flow_queue: &FlowQueue| {
                holding.flow == Some(flow_queue.flow())
                    && holding.to == MacDestination::Unicast(flow_queue.to)
                    && flow_queue.reservation.claim.slots.contains(holding.position % frame_slots)
                    && rate_to(flow_queue).is_some()
            };
            holding.flow.is_none() || flow_queues.iter().any(is_wanted_by)
        });
        for flow_queue in flow_queues {
            let rate = rate_to(flow_queue);
            if rate != Some(flow_queue.reservation.rate) {
                holdings.report(flow_queue.flow(), SlotSet::EMPTY);
            }
            if rate.is_some() {
                self.bid_for_reservation(holdings, flow_queue);
            }
        }
    }

    fn bid_for_reservation(&self, holdings: &mut Holdings, flow_queue: &FlowQueue) {
        let slots_of = |is_counted: &dyn Fn(&Holding) -> bool| -> SlotSet {
            let counted = holdings.list.iter().filter(|holding| is_counted(holding));
            counted.map(|holding| holding.position % self.parameters.frame_slots).collect()
        };
        let flow = Some(flow_queue.flow());
        let new = flow_queue.reservation.claim.slots - slots_of(&|holding| holding.flow == flow);
        if new.is_empty() {
            return;
        }
        let open = SlotSet::below(self.parameters.reservable_slots) - slots_of(&|holding| holding.flow.is_some());
        let to = MacDestination::Unicast(flow_queue.to);
        let insists = flow_queue.reservation.insists;
        let costs = self.costs(to, holdings);
        for slot in new.iter() {
            let positions = self.parameters.positions_of(slot);
            if open.contains(slot) && (insists || positions.clone().all(|position| costs[position] < Price::RESERVED)) {
                holdings.list.retain(|holding| holding.position % self.parameters.frame_slots != slot);
                holdings
                    .list
                    .extend(positions.map(|position| Holding::bid(position, to, flow, Price::RESERVED, insists)));
            } else {
                holdings.report(flow_queue.flow(), std::iter::once(slot).collect());
            }
        }
    }

    /// Releases the best-effort slots that no link wants any more, prices the others, and bids for further ones.
    pub(super) fn follow_demands(&self, holdings: &mut Holdings, links: &mut [LinkDemand], random: &mut RandomStream) {
        // All links put their highest prices on the same positions. So a link between two others finds slots that are
        // cheap for both.
        holdings.list.sort_by_key(|holding| {
            (!holding.is_held(), holding.is_held().then(|| self.parameters.packing_order[holding.position]))
        });
        let mut ranks = vec![0; links.len()];
        holdings.list.retain_mut(|holding| {
            let Some(index) = links.iter().position(|link| holding.is_best_effort_to(link.to)) else {
                return holding.flow.is_some();
            };
            // A starved link's bid keeps its price until the slot is held.
            if holding.price != Price::STARVED || holding.is_held() {
                holding.reprice(links[index].price(ranks[index]));
            }
            ranks[index] += 1;
            ranks[index] <= links[index].wanted
        });
        for link in links {
            self.bid_for_link(holdings, link, random);
        }
    }

    fn bid_for_link(&self, holdings: &mut Holdings, link: &mut LinkDemand, random: &mut RandomStream) {
        let own = holdings.list.iter().filter(|holding| holding.is_best_effort_to(link.to));
        let taken: SlotSet = own.map(|holding| holding.position).collect();
        if taken.len() >= link.wanted {
            link.starved_cycles = 0;
            return;
        }
        let is_starved = link.to == MacDestination::Broadcast && link.starved_cycles >= STARVATION_CYCLES;
        let shunned = match link.to {
            MacDestination::Unicast(to) => self.neighbours.get(to).map(|neighbour| neighbour.shunned.all()),
            MacDestination::Broadcast => None,
        };
        let costs = self.costs(link.to, holdings);
        let mut open = SlotSet::below(self.parameters.positions) - taken - shunned.unwrap_or_default();
        for rank in taken.len()..link.wanted {
            let price = if is_starved && rank == 0 { Price::STARVED } else { link.price(rank) };
            let Some(position) = self.cheapest(open, &costs, price, random) else { break };
            open = open - std::iter::once(position).collect();
            holdings.list.retain(|holding| holding.position != position);
            holdings.list.push(Holding::bid(position, link.to, None, price, false));
        }
        let mut own = holdings.list.iter().filter(|holding| holding.is_best_effort_to(link.to)).peekable();
        if link.needed > 0 && own.peek().is_none() {
            link.starved_cycles = link.starved_cycles.saturating_add(1);
        } else if link.needed == 0 || own.any(Holding::is_held) {
            link.starved_cycles = 0;
        }
    }

    /// Picks one of the cheapest open positions, if a bid of this price beats it.
    ///
    /// For the slots that they need, all nodes pick in the same order, which packs their links closely. The others are
    /// picked at random, so that nodes which bid at the same time seldom meet. So are all slots where there are tones,
    /// since many more nodes then compete.
    fn cheapest(&self, open: SlotSet, costs: &[Price], price: Price, random: &mut RandomStream) -> Option<usize> {
        let least = open.iter().map(|position| costs[position]).min().filter(|&least| least < price)?;
        let limit = if price > Price::SPARE { least.max(Price::SPARE) } else { least };
        let cheapest: SlotSet = open.iter().filter(|&position| costs[position] <= limit).collect();
        if price > Price::SPARE && price != Price::STARVED && !self.parameters.has_tones {
            cheapest.iter().min_by_key(|&position| self.parameters.packing_order[position])
        } else {
            cheapest.iter().nth(random.below(cheapest.len() as u64) as usize)
        }
    }
}
