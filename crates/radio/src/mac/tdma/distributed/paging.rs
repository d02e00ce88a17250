//! Records that do not fit in one announcement are spread over several.

use std::rc::Rc;

use airhop_model::{FlowId, NodeId};

use super::wire::{ClaimRecord, MAX_CLAIMS, MAX_NEIGHBOURS, NEIGHBOUR_SIZE, Page, Records};

/// The place of a record among all of a node's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Neighbour(NodeId),
    Claim { flow: FlowId, is_firm: bool, receiver: NodeId },
}

impl ClaimRecord {
    pub(super) fn key(&self) -> Key {
        Key::Claim { flow: self.claim.flow, is_firm: self.claim.is_firm, receiver: self.receiver }
    }
}

impl Records {
    fn keys(&self) -> impl DoubleEndedIterator<Item = Key> {
        let neighbours = self.neighbours.iter().map(|record| Key::Neighbour(record.node));
        neighbours.chain(self.claims.iter().map(ClaimRecord::key))
    }

    fn retain(&mut self, is_kept: impl Fn(Key) -> bool) {
        self.neighbours.retain(|record| is_kept(Key::Neighbour(record.node)));
        self.claims.retain(|record| is_kept(record.key()));
    }

    /// Cuts out the page that follows `cursor` and fits in `room` bytes, and moves the cursor to its end. The cursor is
    /// `None` before the first page.
    pub(super) fn into_page(mut self, cursor: &mut Option<Key>, mut room: usize, frame_slots: usize) -> Page {
        // The record at the cursor may be gone. The page then begins with the one before it.
        let first = cursor.and_then(|cursor| self.keys().rfind(|&key| key <= cursor));
        self.retain(|key| Some(key) >= first);
        let count = self.keys().count();
        self.neighbours.truncate((room / NEIGHBOUR_SIZE).min(MAX_NEIGHBOURS));
        room -= self.neighbours.len() * NEIGHBOUR_SIZE;
        if self.keys().count() < count {
            room = 0;
        }
        let fits = |record: &&ClaimRecord| room.checked_sub(record.size(frame_slots)).map(|left| room = left).is_some();
        self.claims.truncate(self.claims.iter().take_while(fits).count().min(MAX_CLAIMS));
        let is_last = self.keys().count() == count;
        *cursor = self.keys().next_back().filter(|_| !is_last);
        Page { is_first: first.is_none(), is_last, records: Rc::new(self) }
    }
}

impl Page {
    /// Returns what is known of a node's records once this page has been added to those known before.
    pub(super) fn merged_with(&self, known: &Records) -> Rc<Records> {
        if self.is_first && self.is_last {
            return Rc::clone(&self.records);
        }
        let mut merged = known.clone();
        let (first, last) = (self.records.keys().next(), self.records.keys().next_back());
        merged.retain(|key| (!self.is_first && Some(key) < first) || (!self.is_last && Some(key) > last));
        merged.neighbours.extend(&self.records.neighbours);
        merged.neighbours.sort_unstable_by_key(|record| record.node);
        merged.claims.extend(&self.records.claims);
        merged.claims.sort_by_key(ClaimRecord::key);
        Rc::new(merged)
    }
}
