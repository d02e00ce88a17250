//! What a node knows of its neighbours and theirs, by the neighbourhood discovery protocol (NHDP, RFC 6130).

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Duration, Instant};

use super::ecds::{self, Rank};
use super::wire::{AdvertisedLink, Hello};

/// A priority has seven bits.
const MAX_PRIORITY: usize = 127;

/// What a neighbour's latest HELLO has said.
struct Neighbour {
    valid_until: Instant,
    /// Whether it hears this node.
    is_symmetric: bool,
    priority: u8,
    /// Its symmetric neighbours, apart from this node.
    neighbours: Vec<Rank>,
}

pub(super) struct Neighbourhood {
    address: Ipv4Addr,
    /// The priority in this node's latest HELLO, which is the one that its neighbours go by.
    priority: u8,
    neighbours: BTreeMap<Ipv4Addr, Neighbour>,
    /// Whether this node relays, and until when that holds if no HELLO comes.
    decision: Option<(bool, Instant)>,
}

impl Neighbourhood {
    pub(super) fn new(address: Ipv4Addr) -> Self {
        Self { address, priority: 0, neighbours: BTreeMap::new(), decision: None }
    }

    fn expire(&mut self, now: Instant) {
        self.neighbours.retain(|_, neighbour| neighbour.valid_until > now);
    }

    /// The HELLO to send now. A node's priority is the number of its symmetric neighbours.
    pub(super) fn hello(&mut self, now: Instant, validity: Duration) -> Hello {
        self.expire(now);
        self.priority =
            self.neighbours.values().filter(|neighbour| neighbour.is_symmetric).count().min(MAX_PRIORITY) as u8;
        self.decision = None;
        let link =
            |(&address, &Neighbour { is_symmetric, priority, .. })| AdvertisedLink { address, is_symmetric, priority };
        Hello { validity, priority: self.priority, links: self.neighbours.iter().map(link).collect() }
    }

    pub(super) fn handle_hello(&mut self, now: Instant, from: Ipv4Addr, Hello { validity, priority, links }: Hello) {
        let is_symmetric = links.iter().any(|link| link.address == self.address);
        let others = links.iter().filter(|link| link.is_symmetric && link.address != self.address);
        let neighbours = others.map(|link| (link.priority, link.address)).collect();
        self.neighbours.insert(from, Neighbour { valid_until: now + validity, is_symmetric, priority, neighbours });
        self.decision = None;
    }

    pub(super) fn is_relay(&mut self, now: Instant) -> bool {
        if let Some((is_relay, _)) = self.decision.filter(|&(_, valid_until)| now < valid_until) {
            return is_relay;
        }
        self.expire(now);
        let symmetric = self.neighbours.iter().filter(|(_, neighbour)| neighbour.is_symmetric);
        let view: Vec<_> =
            symmetric.map(|(&address, neighbour)| ((neighbour.priority, address), &neighbour.neighbours[..])).collect();
        let is_relay = ecds::is_relay((self.priority, self.address), &view);
        let valid_until = self.neighbours.values().map(|neighbour| neighbour.valid_until).min();
        self.decision = Some((is_relay, valid_until.unwrap_or(Instant::NEVER)));
        is_relay
    }
}
