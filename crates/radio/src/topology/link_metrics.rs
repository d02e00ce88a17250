//! A link's delay, cost and bandwidth: as the scenario states them, or drawn once for its pair of nodes.

use airhop_model::{Duration, LinkMetrics, NodeId, Purpose, Quantity, RandomStream, RandomVariable};

use super::Topology;
use crate::propagation::node_keys;
use crate::{Network, PhyConfig, ideal};

// The keys that give each term of a link a random stream of its own.
const DELAY_KEY: u64 = 0;
const COST_KEY: u64 = 1;
const BANDWIDTH_KEY: u64 = 2;

/// Draws the terms that a link does not state.
pub(super) struct MetricSampler {
    config: ideal::Config,
    keys: Vec<u64>,
    random: RandomStream,
}

impl MetricSampler {
    pub(super) fn new(network: &Network, phy: &PhyConfig) -> Self {
        let random = phy.stream(network, Purpose::LinkTerms, "");
        Self { config: phy.ideal.clone().unwrap_or_default(), keys: node_keys(network), random }
    }

    /// Draws one term of a link. The result is the same in both directions, and whenever the two nodes meet.
    fn draw<Q: Quantity>(&self, draw: RandomVariable<Q>, term_key: u64, ends: [NodeId; 2]) -> Q {
        if let RandomVariable::Fixed(value) = draw {
            return value;
        }
        let [a, b] = ends.map(|node| self.keys[node.index()]);
        draw.sample(&mut self.random.substream(&[term_key, a.min(b), a.max(b)]))
    }
}

impl Topology {
    /// Returns the one-way delay of a link that states none.
    pub(super) fn drawn_delay(&self, from: NodeId, to: NodeId) -> Duration {
        self.metric_sampler.draw(self.metric_sampler.config.delay, DELAY_KEY, [from, to])
    }

    /// Returns the delay, cost and bandwidth of the link between two nodes, whether or not they are in range of each
    /// other. The delay is the longest that the link's jitter allows.
    pub fn link_metrics(&self, from: NodeId, to: NodeId) -> LinkMetrics {
        let metric_sampler = &self.metric_sampler;
        let cost = self.explicit_link(from, to).and_then(|link| link.cost);
        let impairments = self.impairments(from, to);
        LinkMetrics {
            delay: impairments.delay + impairments.jitter,
            cost: cost.unwrap_or_else(|| metric_sampler.draw(metric_sampler.config.cost, COST_KEY, [from, to]).0),
            bandwidth: metric_sampler
                .config
                .bandwidth
                .map(|bandwidth| metric_sampler.draw(bandwidth, BANDWIDTH_KEY, [from, to])),
        }
    }
}
