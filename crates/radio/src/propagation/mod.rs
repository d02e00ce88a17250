//! Propagation: how much of a sender's power reaches a receiver, and what rate that supports.

mod config;
mod loss_model;
#[cfg(test)]
mod tests;

use airhop_model::{BitRate, Db, Dbm, Instant, Metres, Milliwatts, NodeId, Purpose, RandomStream, Vector};

pub use config::{
    Config, DEFAULT_FREQUENCY, Fading, LogDistance, Nakagami, PathLoss, PathLossEntry, RateSelection, TwoRay,
};
use loss_model::LossModel;
pub(crate) use loss_model::free_space_gain;

use crate::modulation::Mode;
use crate::{Network, PhyConfig};

/// A signal this far below the noise, as a ratio, raises it by less than half a decibel, and is left out.
const NEGLIGIBLE_SNR: f64 = 0.1;

/// The ratio of interference to noise that a receiver is protected from: -6 dB, which raises the noise by 1 dB.
const PROTECTION_RATIO: f64 = 0.25;

/// The SINR that a preamble needs in order to be detected.
const PREAMBLE_DETECTION_SINR: Db = Db(4.0);

/// One end of a path.
#[derive(Clone, Copy)]
pub(crate) struct Endpoint {
    pub(crate) node: NodeId,
    pub(crate) position: Vector,
}

/// The link budget, which gives the mean received power of a path. It includes shadowing but not fading. Plain numbers
/// that are powers are in milliwatts.
pub(crate) struct LinkBudget {
    loss_model: LossModel,
    tx_powers: Vec<f64>,
    /// The power of the weakest signal that is modelled.
    power_floor: f64,
    /// The power of the weakest signal that a node notices: the noise, or less if its carrier sense says so.
    sensing_threshold: Milliwatts,
    noise: f64,
    /// Whether every signal is as strong in one direction as in the other.
    is_reciprocal: bool,
    /// The thresholds of each rate, the fastest first.
    thresholds: Vec<RateThreshold>,
}

/// The conditions under which a link has one rate.
struct RateThreshold {
    rate: BitRate,
    /// The lowest power at which the rate works.
    min_power: f64,
    /// The lowest ratio of signal to noise and interference at which it works.
    min_sinr: f64,
    /// The lowest power at which it is selected over a slower rate.
    selection_power: f64,
    /// The longest distance at which it is selected.
    max_distance: Metres,
}

/// A number for each node that depends on its name alone, to key the randomness of a pair.
pub(crate) fn node_keys(network: &Network) -> Vec<u64> {
    network.nodes.iter().map(|node| RandomStream::new(0, Purpose::Shadowing, &node.name).below(u64::MAX)).collect()
}

impl Config {
    /// Returns the SINR, as a ratio, at which a preamble is detected. A receiver that is stated to be more sensitive
    /// than usual needs no more than its sensitivity says.
    pub(crate) fn detection_sinr(&self) -> f64 {
        let at_sensitivity = self.sensitivity.milliwatts().0 / self.noise.milliwatts().0;
        PREAMBLE_DETECTION_SINR.ratio().min(at_sensitivity) * (1.0 - 1e-9)
    }

    /// Returns the lowest power, in milliwatts, at which a mode works when nothing else is on the air.
    pub(crate) fn min_rx_power(&self, mode: Mode) -> f64 {
        (self.noise.milliwatts().0 * mode.required_snr()).max(self.sensitivity.milliwatts().0)
    }

    /// Returns each rate with the distance up to which it is used by a sender of this power, the fastest first.
    /// Shadowing is left out. The list is empty for a path loss table, which has no distances.
    pub fn ranges(&self, network: &Network, phy: &PhyConfig, power: Dbm) -> Vec<(BitRate, Metres)> {
        let LinkBudget { loss_model, thresholds, .. } = LinkBudget::new(self, network, phy);
        let mut ranges: Vec<(BitRate, Metres)> = Vec::new();
        for (index, threshold) in thresholds.iter().enumerate() {
            let (min_power, max_distance) = if index + 1 == thresholds.len() {
                (threshold.min_power, f64::INFINITY)
            } else {
                (threshold.selection_power.max(threshold.min_power), threshold.max_distance.0)
            };
            let range = loss_model
                .distance_at_gain(min_power / power.milliwatts().0)
                .map(|range| Metres(range.min(max_distance)));
            let is_farther = |range: &Metres| ranges.last().is_none_or(|(_, last)| last < range);
            ranges.extend(range.filter(is_farther).map(|range| (threshold.rate, range)));
        }
        ranges
    }
}

impl LinkBudget {
    pub(crate) fn new(config: &Config, network: &Network, phy: &PhyConfig) -> Self {
        let noise = config.noise.milliwatts().0;
        let sensitivity = config.sensitivity.milliwatts().0;
        let carrier_sense = config.carrier_sense.milliwatts().0;
        let threshold = |rate, margin: f64, max_distance| {
            let mode = Mode::from_rate(rate).expect("the scenario allows only rates that have a curve");
            let min_power = config.min_rx_power(mode);
            RateThreshold {
                rate,
                min_power,
                min_sinr: mode.required_snr().max(config.detection_sinr()),
                selection_power: min_power.max(noise * mode.required_snr() * margin),
                max_distance,
            }
        };
        let thresholds = match &config.rates {
            RateSelection::Snr { rates, margin } => {
                rates.iter().map(|&rate| threshold(rate, margin.ratio(), Metres(f64::INFINITY))).collect()
            }
            RateSelection::Distance(rates) => rates
                .iter()
                .map(|&(rate, max_distance)| RateThreshold {
                    selection_power: 0.0,
                    ..threshold(rate, 1.0, max_distance)
                })
                .collect(),
        };
        let has_equal_powers = phy.interfaces.windows(2).all(|pair| pair[0].tx_power == pair[1].tx_power);
        Self {
            noise,
            is_reciprocal: has_equal_powers && !matches!(config.path_loss, PathLoss::Table(_)),
            loss_model: LossModel::new(config, network, phy),
            tx_powers: phy.tx_powers(network),
            power_floor: (noise.min(sensitivity) * NEGLIGIBLE_SNR).min(carrier_sense),
            sensing_threshold: Milliwatts(noise.min(carrier_sense)),
            thresholds,
        }
    }

    /// Returns the distance in metres beyond which no signal is modelled. A table has none.
    pub(crate) fn max_range(&self) -> Option<f64> {
        let max_tx_power = self.tx_powers.iter().copied().fold(0.0, f64::max);
        self.loss_model.distance_at_gain(self.power_floor / max_tx_power / self.loss_model.max_shadowing_gain())
    }

    /// Returns the distance in metres up to which a node's slowest rate works, without shadowing.
    pub(crate) fn range(&self, node: NodeId) -> Option<f64> {
        self.loss_model.distance_at_gain(self.thresholds.last()?.min_power / self.tx_powers[node.index()])
    }

    /// Returns a node's power at a distance, without shadowing. It is found by bisection of the gain in decibels.
    pub(crate) fn power_at(&self, node: NodeId, distance: f64) -> Option<f64> {
        let mut weak = Db(-400.0);
        let mut strong = Db(0.0);
        for _ in 0..50 {
            let middle = Db(weak.0.midpoint(strong.0));
            if self.loss_model.distance_at_gain(middle.ratio())? > distance {
                weak = middle;
            } else {
                strong = middle;
            }
        }
        Some(self.tx_powers[node.index()] * strong.ratio())
    }

    /// The nodes that a table pairs with this one, in either direction, by id.
    pub(crate) fn listed_peers(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.loss_model.listed_peers(node)
    }

    pub(crate) fn sensing_threshold(&self) -> Milliwatts {
        self.sensing_threshold
    }

    /// Returns the power of the weakest signal that a schedule by links keeps away from a receiver.
    pub(crate) fn protection_threshold(&self) -> Milliwatts {
        Milliwatts(self.sensing_threshold.0.min(self.noise * PROTECTION_RATIO))
    }

    pub(crate) fn is_reciprocal(&self) -> bool {
        self.is_reciprocal
    }

    /// Returns whether a frame of this power and rate arrives in spite of the interference.
    pub(crate) fn tolerates(&self, power: Milliwatts, rate: BitRate, interference: Milliwatts) -> bool {
        let sinr = power.0 / (self.noise + interference.0);
        self.thresholds.iter().any(|threshold| threshold.rate == rate && sinr >= threshold.min_sinr)
    }

    pub(crate) fn slowest_rate(&self) -> Option<BitRate> {
        self.thresholds.last().map(|threshold| threshold.rate)
    }

    /// The mean power at the receiver unless it is negligible, and the link's rate if there is a link.
    pub(crate) fn path(&self, now: Instant, from: Endpoint, to: Endpoint) -> Option<(Milliwatts, Option<BitRate>)> {
        let power = self.tx_powers[from.node.index()] * self.loss_model.gain(now, from, to);
        (power >= self.power_floor).then(|| {
            let distance = (to.position - from.position).length();
            let threshold = self
                .thresholds
                .iter()
                .find(|threshold| power >= threshold.selection_power && distance <= threshold.max_distance.0);
            let rate = threshold
                .or(self.thresholds.last())
                .filter(|threshold| power >= threshold.min_power)
                .map(|threshold| threshold.rate);
            (Milliwatts(power), rate)
        })
    }
}
