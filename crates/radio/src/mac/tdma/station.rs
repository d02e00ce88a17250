//! The MAC state of one node: its queues, and which of them may send in a slot.

use airhop_model::{Claim, FlowId, NodeId, RandomStream};
use smallvec::SmallVec;

use super::reservations::FlowQueue;
use super::slot_history::SlotHistory;
use super::tx_queue::TxQueue;
use crate::context::MacDestination;

/// The MAC state of one node.
pub(super) struct Station {
    pub(super) routing: TxQueue,
    pub(super) data: TxQueue,
    pub(super) state: State,
    pub(super) flow_queues: Vec<FlowQueue>,
    /// The slots that its router has set aside.
    pub(super) allocated: Vec<Claim>,
    /// The latest scheduled slots that it has used.
    pub(super) slot_history: SlotHistory,
    /// Picks the packet that a full queue drops.
    pub(super) drop_random: RandomStream,
}

/// Where a node stands with the slots that the schedule gives out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Idle,
    /// It has something to send, and no slot left in this period.
    Waiting,
    /// An event is due for it: the start of its slot, or the end of its burst.
    Busy,
}

/// One of a node's transmit queues.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum QueueId {
    Routing,
    Data,
    /// That of the reservation with this index.
    Reserved(usize),
}

/// The destinations for which a slot is free of conflicts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scope {
    /// Every neighbour, so the slot serves broadcasts too.
    All,
    /// This neighbour alone.
    Link(NodeId),
    /// Every neighbour, but there is no time for an acknowledgement.
    BroadcastsOnly,
}

impl Scope {
    /// The scope of a slot that was obtained for one destination.
    pub(super) fn of(to: MacDestination) -> Self {
        if let MacDestination::Unicast(neighbour) = to { Self::Link(neighbour) } else { Self::All }
    }

    fn covers(self, to: MacDestination) -> bool {
        match self {
            Self::All => true,
            Self::Link(neighbour) => to == MacDestination::Unicast(neighbour),
            Self::BroadcastsOnly => to == MacDestination::Broadcast,
        }
    }
}

/// What a slot is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SlotUse {
    /// The schedule has given it out.
    Scheduled,
    /// It is reserved for this flow.
    Reserved(FlowId),
    /// It is a part of the control phase.
    Control,
}

/// The queues that may send in one slot, the one with the highest priority first.
pub(super) type QueueIds = SmallVec<[QueueId; 4]>;

impl Station {
    pub(super) fn new(drop_random: RandomStream) -> Self {
        Self {
            routing: TxQueue::default(),
            data: TxQueue::default(),
            state: State::Idle,
            flow_queues: Vec::new(),
            allocated: Vec::new(),
            slot_history: SlotHistory::default(),
            drop_random,
        }
    }

    pub(super) fn claims(&self) -> impl Iterator<Item = Claim> {
        self.flow_queues.iter().map(|flow_queue| flow_queue.reservation.claim).chain(self.allocated.iter().copied())
    }

    pub(super) fn flow_queue(&mut self, flow: FlowId) -> Option<&mut FlowQueue> {
        self.flow_queues.iter_mut().find(|flow_queue| flow_queue.flow() == flow)
    }

    pub(super) fn queue(&self, queue_id: QueueId) -> &TxQueue {
        match queue_id {
            QueueId::Routing => &self.routing,
            QueueId::Data => &self.data,
            QueueId::Reserved(index) => &self.flow_queues[index].tx_queue,
        }
    }

    pub(super) fn queue_mut(&mut self, queue_id: QueueId) -> &mut TxQueue {
        match queue_id {
            QueueId::Routing => &mut self.routing,
            QueueId::Data => &mut self.data,
            QueueId::Reserved(index) => &mut self.flow_queues[index].tx_queue,
        }
    }

    pub(super) fn all_queues(&mut self) -> impl Iterator<Item = &mut TxQueue> {
        let reserved = self.flow_queues.iter_mut().map(|flow_queue| &mut flow_queue.tx_queue);
        reserved.chain([&mut self.routing, &mut self.data])
    }

    /// Returns the queues that may send in a slot. What a flow leaves of its reserved slot goes to best effort.
    ///
    /// With `lends`, a flow whose slots are not yet in use may send in the scheduled ones.
    pub(super) fn queues_for(&self, slot_use: SlotUse, lends: bool) -> QueueIds {
        let mut queue_ids = QueueIds::new();
        let reservations = self.flow_queues.iter().enumerate();
        if let SlotUse::Reserved(flow) = slot_use {
            let own = reservations.clone().filter(|(_, flow_queue)| flow_queue.flow() == flow);
            queue_ids.extend(own.map(|(index, _)| QueueId::Reserved(index)));
        }
        queue_ids.push(QueueId::Routing);
        if lends && slot_use == SlotUse::Scheduled {
            let waiting = reservations.filter(|(_, flow_queue)| flow_queue.usable.is_empty());
            queue_ids.extend(waiting.map(|(index, _)| QueueId::Reserved(index)));
        }
        queue_ids.push(QueueId::Data);
        queue_ids
    }

    /// Returns the destination of the first packet in these queues that may use a slot of this scope.
    pub(super) fn next_destination(&self, queue_ids: &[QueueId], scope: Scope) -> Option<MacDestination> {
        let first = |&queue_id: &QueueId| self.queue(queue_id).unsent().map(|(to, _)| to).find(|&to| scope.covers(to));
        queue_ids.iter().find_map(first)
    }
}
