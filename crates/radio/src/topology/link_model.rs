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
    /// Each node's links, by their other end.
    Links(Vec<Vec<(NodeId, Link)>>),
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
                let mut by_node = vec![Vec::new(); network.nodes.len()];
                for &link in links {
                    let [a, b] = link.ends;
                    by_node[a.index()].push((b, link));
                    by_node[b.index()].push((a, link));
                }
                for links in &mut by_node {
                    links.sort_by_key(|&(other, _)| other);
                }
                Self::Links(by_node)
            }
            Connectivity::Propagation(config) => Self::Propagation(LinkBudget::new(config, network, phy)),
        }
    }

    /// Returns whether every signal is as strong in one direction as in the other.
    pub(super) fn is_reciprocal(&self) -> bool {
        if let Self::Propagation(budget) = self { budget.is_reciprocal() } else { true }
    }

    /// Returns the distance beyond which nothing is heard, or `None` if the pairs are listed.
    pub(super) fn max_range(&self) -> Option<f64> {
        match self {
            Self::Range { rates, .. } => rates.last().map(|(_, squared)| squared.sqrt()),
            Self::Links(_) => None,
            Self::Propagation(budget) => budget.max_range(),
        }
    }

    pub(super) fn range(&self, node: NodeId) -> Option<f64> {
        if let Self::Propagation(budget) = self { budget.range(node) } else { self.max_range() }
    }

    pub(super) fn power_at(&self, node: NodeId, distance: f64) -> Option<f64> {
        match self {
            Self::Range { powers, .. } => Some(powers[node.index()] / (distance * distance).max(1.0)),
            Self::Links(_) => None,
            Self::Propagation(budget) => budget.power_at(node, distance),
        }
    }

    /// Visits each node that a list of links or of path losses pairs with this one, in the order of their ids.
    pub(super) fn for_each_listed_peer(&self, node: NodeId, mut visit: impl FnMut(NodeId)) {
        match self {
            Self::Range { .. } => {}
            Self::Links(links) => {
                for &(other, _) in &links[node.index()] {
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
            Self::Links(_) => (EXPLICIT_LINK_POWER, Some(self.explicit_link(from.node, to.node)?.rate)),
            Self::Propagation(budget) => budget.path(now, from, to)?,
        };
        Some(SignalPath { node: to.node, rate, power })
    }

    pub(super) fn slowest_rate(&self, node: NodeId) -> Option<BitRate> {
        match self {
            Self::Range { rates, .. } => rates.last().map(|&(rate, _)| rate),
            Self::Links(links) => links[node.index()].iter().map(|(_, link)| link.rate).min(),
            Self::Propagation(budget) => budget.slowest_rate(),
        }
    }

    pub(super) fn explicit_link(&self, from: NodeId, to: NodeId) -> Option<&Link> {
        let Self::Links(links) = self else { return None };
        let links = &links[from.index()];
        links.binary_search_by_key(&to, |&(other, _)| other).ok().map(|index| &links[index].1)
    }
}
