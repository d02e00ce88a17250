//! Carries the schedulers' messages over the channel in the control phase, and hands each node what it makes of them.

use std::rc::Rc;

use airhop_model::{Instant, NodeId};

use super::config::TONE_TIME;
use super::neighbours::Decoded;
use super::tones::ToneMap;
use super::wire::Message;
use super::{Distributed, MessageEnd, Signal};
use crate::context::MacContext;
use crate::medium::{Medium, RxOutcome};
use crate::tdma::station::Station;

/// What one node makes of one message.
enum Reception {
    Decoded,
    /// It was strong enough, and met another.
    Collided,
    /// It was above the noise, and too weak to decode.
    Sensed,
}

impl Distributed {
    /// Sends the busy tones of a period's control phase.
    pub(super) fn exchange_tones(&mut self, context: &mut MacContext, medium: &mut Medium, period: u64) {
        for node in &mut self.nodes {
            node.begin_tones(period);
        }
        let mut sent = ToneMap::silent(self.parameters.positions);
        for sender in NodeId::all(self.nodes.len()) {
            let Some(tones) = &self.nodes[sender.index()].tones else { continue };
            let count = tones.sent.count();
            if count == 0 {
                continue;
            }
            sent.senders.copy_from_slice(&tones.sent.senders);
            sent.receivers.copy_from_slice(&tones.sent.receivers);
            for listener in medium.send_tones(context, sender, TONE_TIME * count as u64) {
                if !self.is_lost(listener)
                    && let Some(tones) = &mut self.nodes[listener.index()].tones
                {
                    tones.hear(&sent);
                }
            }
        }
    }

    /// Draws whether a node misses a message because of the scenario's `control_loss`.
    fn is_lost(&mut self, listener: NodeId) -> bool {
        self.config.control_loss.0 > 0.0 && self.loss_random[listener.index()].chance(self.config.control_loss.0)
    }

    /// Puts a message on the air. Returns its bytes, and when it ends.
    fn transmit(
        &mut self,
        context: &mut MacContext,
        medium: &mut Medium,
        node: NodeId,
        message: &Message,
    ) -> (Vec<u8>, Instant) {
        let bytes = message.emit(&self.parameters);
        let overhead = self.parameters.tdma.overhead;
        let rate = context.topology.slowest_rate(node).unwrap_or(overhead.basic_rate);
        let ppdu = overhead.ppdu(rate, bytes.len() as u64);
        medium.transmit(context, node, ppdu);
        self.nodes[node.index()].counters.bytes += bytes.len() as u64;
        let end = context.now + ppdu.duration;
        self.sent_until[node.index()] = end;
        (bytes, end)
    }

    /// Ends a message that began at `start`. Returns it as its bytes have it, with what each node that listened all the
    /// while has made of it.
    fn receive(
        &mut self,
        context: &MacContext,
        medium: &mut Medium,
        sender: NodeId,
        bytes: &[u8],
        start: Instant,
    ) -> (Option<Message>, Vec<(NodeId, Reception)>) {
        medium.end_transmission(context, sender);
        let mut receptions = Vec::with_capacity(medium.signals(sender).len());
        for signal in medium.signals(sender) {
            let reception = match signal.outcome {
                RxOutcome::Decoded => Reception::Decoded,
                RxOutcome::Collided => Reception::Collided,
                RxOutcome::TooWeak if context.topology.is_above_noise(signal.power) => Reception::Sensed,
                RxOutcome::TooWeak => continue,
            };
            if self.sent_until[signal.node.index()] <= start && !self.is_lost(signal.node) {
                receptions.push((signal.node, reception));
            }
        }
        (Message::parse(bytes, &self.parameters), receptions)
    }

    /// Has the nodes whose turn it is send their announcements and their requests.
    pub(super) fn begin_slot(&mut self, context: &mut MacContext, medium: &mut Medium, stations: &mut [Station]) {
        let mut requests = Vec::new();
        for index in 0..self.awake.len() {
            let id = self.awake[index];
            let node = &mut self.nodes[id.index()];
            if !context.topology.is_up(id) {
                node.reset(self.turn, &self.parameters);
                continue;
            }
            let Some(message) = node.poll_transmit(self.turn, &stations[id.index()], &self.parameters) else {
                continue;
            };
            let (bytes, end) = self.transmit(context, medium, id, &message);
            if let Message::Announcement(_) = message {
                self.update_reservations(context, &mut stations[id.index()], id);
                self.events.push(end, MessageEnd::Announcement { sender: id, bytes });
            } else {
                requests.push((id, bytes));
            }
        }
        if !requests.is_empty() {
            self.events.push(context.now + self.mini_slot_time, MessageEnd::Requests(requests));
        }
    }

    pub(super) fn end_announcement(
        &mut self,
        context: &mut MacContext,
        medium: &mut Medium,
        stations: &mut [Station],
        sender: NodeId,
        bytes: &[u8],
    ) -> Option<Signal> {
        let start = self.slot_start;
        let slot = self.slot();
        let (Some(Message::Announcement(announcement)), receptions) =
            self.receive(context, medium, sender, bytes, start)
        else {
            return None;
        };
        let decoded = Rc::new(Decoded::new(announcement));
        for (listener, reception) in receptions {
            match reception {
                Reception::Decoded => {
                    let rate = self.measure_rate(context, sender, listener);
                    let node = &mut self.nodes[listener.index()];
                    node.handle_announcement(&decoded, slot, rate, &self.parameters);
                    if !node.holdings.lost.is_empty() {
                        self.update_reservations(context, &mut stations[listener.index()], listener);
                    }
                }
                Reception::Collided => {
                    let node = &mut self.nodes[listener.index()];
                    node.counters.garbled += 1;
                    node.contention.handle_collision(slot);
                }
                Reception::Sensed => self.nodes[listener.index()].contention.handle_noise(slot),
            }
        }
        let overhead = self.parameters.tdma.overhead;
        let until = start + (self.announcement_slot_time - self.parameters.tdma.frame.guard);
        self.nodes[sender.index()].set_room(overhead.basic_rate.bytes_in(until - context.now - overhead.preamble));
        let station = &stations[sender.index()];
        if station.routing.is_empty() && station.data.is_empty() {
            return None;
        }
        self.sent_until[sender.index()] = until;
        Some(Signal::RoomLeft { node: sender, until })
    }

    /// The first mini-slot is over. Each node that has heard requests collide, or knows that the slot is taken, says so.
    pub(super) fn end_requests(
        &mut self,
        context: &mut MacContext,
        medium: &mut Medium,
        requests: Vec<(NodeId, Vec<u8>)>,
    ) {
        let slot = self.slot();
        let mut reporters = Vec::new();
        for (requester, bytes) in &requests {
            for (listener, reception) in self.receive(context, medium, *requester, bytes, self.slot_start).1 {
                let node = &self.nodes[listener.index()];
                let objects = match reception {
                    Reception::Decoded => node.contention.objects_to(slot, &node.neighbours),
                    Reception::Collided => true,
                    Reception::Sensed => false,
                };
                reporters.extend(objects.then_some(listener));
            }
        }
        reporters.sort_unstable_by_key(|node| self.sort_keys[node.index()]);
        reporters.dedup();
        let report = |node| (node, self.transmit(context, medium, node, &Message::CollisionReport(node)).0);
        let reports = reporters.into_iter().map(report).collect();
        let requesters = requests.into_iter().map(|(requester, _)| requester).collect();
        self.events.push(context.now + self.mini_slot_time, MessageEnd::Reports { requesters, reports });
    }

    /// The second mini-slot is over. Each requester that has heard neither a report nor a collision of reports confirms.
    pub(super) fn end_reports(
        &mut self,
        context: &mut MacContext,
        medium: &mut Medium,
        requesters: Vec<NodeId>,
        reports: Vec<(NodeId, Vec<u8>)>,
    ) {
        let mut refused = Vec::new();
        for (reporter, bytes) in &reports {
            let (_, receptions) =
                self.receive(context, medium, *reporter, bytes, self.slot_start + self.mini_slot_time);
            let heard = receptions.into_iter().filter(|(_, reception)| !matches!(reception, Reception::Sensed));
            refused.extend(heard.map(|(listener, _)| listener));
        }
        refused.sort_unstable();
        let mut confirmations = Vec::new();
        for node in requesters.into_iter().filter(|&node| context.topology.is_up(node)).collect::<Vec<_>>() {
            let is_refused = refused.binary_search(&node).is_ok();
            if let Some(message) = self.nodes[node.index()].conclude_request(self.turn, is_refused) {
                confirmations.push((node, self.transmit(context, medium, node, &message).0));
            }
        }
        self.events.push(context.now + self.mini_slot_time, MessageEnd::Confirmations(confirmations));
    }

    pub(super) fn end_confirmations(
        &mut self,
        context: &MacContext,
        medium: &mut Medium,
        confirmations: Vec<(NodeId, Vec<u8>)>,
    ) {
        let slot = self.slot();
        for (node, bytes) in confirmations {
            let start = self.slot_start + self.mini_slot_time * 2;
            let (Some(Message::Confirmation(sender)), receptions) = self.receive(context, medium, node, &bytes, start)
            else {
                continue;
            };
            for (listener, _) in receptions.iter().filter(|(_, reception)| matches!(reception, Reception::Decoded)) {
                self.nodes[listener.index()].handle_confirmation(sender, slot);
            }
        }
    }
}
