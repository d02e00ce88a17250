//! A link's delay, jitter and loss as they are now: as the scenario states them, or as a command has since set them.

use airhop_model::{Duration, NodeId, Share};

use super::Topology;
use crate::LinkChange;

/// What a link does to a packet after the MAC has carried it.
#[derive(Clone, Copy)]
pub(crate) struct Impairments {
    pub(crate) delay: Duration,
    pub(crate) jitter: Duration,
    /// It is `None` for a link of the radio's that no command has given a loss.
    pub(crate) loss: Option<Share>,
}

impl Topology {
    /// Changes one direction of a link. A rate has an effect only on a link that the scenario lists.
    pub fn change_link(&mut self, from: NodeId, to: NodeId, change: LinkChange) {
        if let Some(rate) = change.rate {
            self.link_model.set_rate(from, to, rate);
            self.version += 1;
        }
        let earlier = self.link_changes.entry([from, to]).or_default();
        earlier.delay = change.delay.or(earlier.delay);
        earlier.jitter = change.jitter.or(earlier.jitter);
        earlier.loss = change.loss.or(earlier.loss);
    }

    #[inline]
    pub(crate) fn impairments(&self, from: NodeId, to: NodeId) -> Impairments {
        let change = self.link_changes.get(&[from, to]).copied().unwrap_or_default();
        let stated = self.explicit_link(from, to);
        Impairments {
            delay: change.delay.or(stated.and_then(|link| link.delay)).unwrap_or_else(|| self.drawn_delay(from, to)),
            jitter: change.jitter.or(stated.map(|link| link.jitter)).unwrap_or_default(),
            loss: change.loss.or(stated.map(|link| link.loss)),
        }
    }
}
