//! The signal of one node at another, under each kind of [`Connectivity`].

use airhop_model::{BitRate, Instant, Milliwatts, NodeId};

use super::SignalPath;
use crate::propagation::{DEFAULT_FREQUENCY, Endpoint, LinkBudget, free_space_gain};
use crate::{Connectivity, Link, Network, PhyConfig};

/// The power at which frames arrive over an explicit link: -50 dBm.
const EXPLICIT_LINK_POWER: Milliwatts = Milliwatts(1e-5);

/// A [`Connectivity`] in the form that is quickest to evaluate. Distances are in metres, and powers in milliwatts.
pub(super) enum LinkModel {
    Range {
        /// Each rate with the square of its range, the fastest first.
        rates: Vec<(BitRate, f64)>,
        /// Each node's power a metre away in free space. Routers are told of it, and nothing else depends on it.
        powers: Vec<f64>,
    },
    Links {
        /// For each node, those with which it has a link in either direction, and the link that leads there.
        peers: Vec<Vec<(NodeId, Option<Link>)>>,
        is_reciprocal: bool,
    },
    Propagation(LinkBudget),
}

impl LinkModel {
    pub(super) fn new(network: &Network, phy: &PhyConfig) -> Self {
        match &phy.connectivity {
            Connectivity::Range(rates) => Self::Range {
                // A node placed at exactly the range is in range, whatever the rounding.
                rates: rates.iter().map(|&(rate, range)| (rate, range.0 * range.0 * (1.0 + 1e-12))).collect(),
                powers: phy.tx_powers(network).iter().map(|power| power * free_space_gain(DEFAULT_FREQUENCY)).collect(),
            },
            Connectivity::Links(links) => {
                let mut peers = vec![Vec::new(); network.nodes.len()];
                for &link in links {
                    let [a, b] = link.ends;
                    peers[a.index()].push((b, Some(link)));
                    peers[b.index()].push((a, Some(link).filter(|_| !link.is_one_way)));
                }
                for list in &mut peers {
                    list.sort_by_key(|&(other, link)| (other, link.is_none()));
                    list.dedup_by_key(|&mut (other, _)| other);
                }
                Self::Links { peers, is_reciprocal: !links.iter().any(|link| link.is_one_way) }
            }
            Connectivity::Propagation(config) => Self::Propagation(LinkBudget::new(config, network, phy)),
        }
    }

    /// Returns whether every signal is as strong in one direction as in the other.
    pub(super) fn is_reciprocal(&self) -> bool {
        match self {
            Self::Range { .. } => true,
            Self::Links { is_reciprocal, .. } => *is_reciprocal,
            Self::Propagation(budget) => budget.is_reciprocal(),
        }
    }

    /// Returns the distance beyond which nothing is heard, or `None` if the pairs are listed.
    pub(super) fn max_range(&self) -> Option<f64> {
        match self {
            Self::Range { rates, .. } => rates.last().map(|(_, squared)| squared.sqrt()),
            Self::Links { .. } => None,
            Self::Propagation(budget) => budget.max_range(),
        }
    }

    pub(super) fn range(&self, node: NodeId) -> Option<f64> {
        if let Self::Propagation(budget) = self { budget.range(node) } else { self.max_range() }
    }

    pub(super) fn power_at(&self, node: NodeId, distance: f64) -> Option<f64> {
        match self {
            Self::Range { powers, .. } => Some(powers[node.index()] / (distance * distance).max(1.0)),
            Self::Links { .. } => None,
            Self::Propagation(budget) => budget.power_at(node, distance),
        }
    }

    /// Visits each node that a list of links or of path losses pairs with this one, in the order of their ids.
    pub(super) fn for_each_listed_peer(&self, node: NodeId, mut visit: impl FnMut(NodeId)) {
        match self {
            Self::Range { .. } => {}
            Self::Links { peers, .. } => {
                for &(other, _) in &peers[node.index()] {
                    visit(other);
                }
            }
            Self::Propagation(budget) => {
                for other in budget.listed_peers(node) {
                    visit(other);
                }
            }
        }
    }

    /// Returns the signal of one node at another, or `None` if it is too weak to count.
    #[inline(always)]
    pub(super) fn path(&self, now: Instant, from: Endpoint, to: Endpoint) -> Option<SignalPath> {
        let (power, rate) = match self {
            Self::Range { rates, powers } => {
                let squared = (to.position - from.position).length_squared();
                let &(rate, _) = rates.iter().find(|&&(_, range_squared)| squared <= range_squared)?;
                (Milliwatts(powers[from.node.index()] / squared.max(1.0)), Some(rate))
            }
            Self::Links { .. } => (EXPLICIT_LINK_POWER, Some(self.explicit_link(from.node, to.node)?.rate)),
            Self::Propagation(budget) => budget.path(now, from, to)?,
        };
        Some(SignalPath { node: to.node, rate, power })
    }

    pub(super) fn slowest_rate(&self, node: NodeId) -> Option<BitRate> {
        match self {
            Self::Range { rates, .. } => rates.last().map(|&(rate, _)| rate),
            Self::Links { peers, .. } => peers[node.index()].iter().filter_map(|&(_, link)| Some(link?.rate)).min(),
            Self::Propagation(budget) => budget.slowest_rate(),
        }
    }

    pub(super) fn explicit_link(&self, from: NodeId, to: NodeId) -> Option<&Link> {
        let Self::Links { peers, .. } = self else { return None };
        let list = &peers[from.index()];
        list[list.binary_search_by_key(&to, |&(other, _)| other).ok()?].1.as_ref()
    }

    /// Gives one direction of a listed link another rate.
    pub(super) fn set_rate(&mut self, from: NodeId, to: NodeId, rate: BitRate) {
        if let Self::Links { peers, is_reciprocal } = self
            && let Some((_, Some(link))) = peers[from.index()].iter_mut().find(|(other, _)| *other == to)
        {
            link.rate = rate;
            *is_reciprocal = false;
        }
    }
}
