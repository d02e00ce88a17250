//! The SINR model, used with `propagation`: signals add up, and each chunk of a frame has the bit error rate that its
//! SINR gives.

use airhop_model::{Db, Duration, Instant, Milliwatts, NodeId, Purpose, RandomStream};
use smallvec::SmallVec;

use super::{Ppdu, RxOutcome, Signal, SignalId, Signals};
use crate::modulation::Mode;
use crate::propagation::{Config, Fading, Nakagami, node_keys};
use crate::{Network, PhyConfig, SignalPath};

/// The time that a receiver needs to detect a preamble.
const PREAMBLE_DETECTION_TIME: Duration = Duration::from_micros(4);

pub(super) struct Sinr {
    config: Config,
    thresholds: Thresholds,
    /// For each mode that has been used, the power in milliwatts that a frame needs when it is alone.
    min_powers: [Option<f64>; 12],
    phys: Vec<Phy>,
    fading_random: RandomStream,
    /// Each node's key for the random draws of a pair.
    keys: Vec<u64>,
}

/// The receiver's thresholds. Powers are in milliwatts, and the last two are SINRs as ratios.
struct Thresholds {
    noise: f64,
    sensitivity: f64,
    carrier_sense: f64,
    detection: f64,
    capture: f64,
}

/// The state of one node's physical layer.
struct Phy {
    /// The end and the power of each frame that is arriving, the last to end first.
    arrivals: SmallVec<[(Instant, f64); 4]>,
    reception: Option<Reception>,
    tx_until: Instant,
    busy_until: Instant,
    random: RandomStream,
}

/// The frame that a receiver has locked on to and is decoding.
struct Reception {
    signal_id: SignalId,
    mode: Mode,
    power: f64,
    start: Instant,
    header_end: Instant,
    end: Instant,
    /// The hazards of the chunks up to `evaluated_until`.
    hazards: Hazards,
    evaluated_until: Instant,
    /// The frame is decoded if its total hazard stays below this, which is drawn from an exponential distribution.
    max_hazard: f64,
}

/// The summed hazards of a frame's bits: a part arrives whole with the probability exp(-hazard).
#[derive(Clone, Copy, Default)]
struct Hazards {
    header: f64,
    payload: f64,
}

impl Reception {
    /// Returns the hazards of the chunk between two times, in which the SINR is constant.
    fn chunk_hazards(&self, from: Instant, to: Instant, sinr: f64) -> Hazards {
        let hazard = |mode: Mode, time: Duration| {
            if time == Duration::ZERO { 0.0 } else { mode.hazard(sinr) * mode.rate().0 as f64 * time.as_secs_f64() }
        };
        let header_time = to.min(self.header_end) - from;
        Hazards { header: hazard(self.mode.base(), header_time), payload: hazard(self.mode, to - from - header_time) }
    }

    /// Records the outcome of the frame, which has ended or has been abandoned.
    fn record_outcome(self, noise: f64, signals: &mut Signals) {
        let signal = self.signal_id.get_mut(signals);
        let survives = |hazards: Hazards| hazards.header + hazards.payload < self.max_hazard;
        signal.is_detected = self.evaluated_until == self.end && self.hazards.header < self.max_hazard;
        signal.outcome = if signal.is_detected && survives(self.hazards) {
            RxOutcome::Decoded
        } else if survives(self.chunk_hazards(self.start, self.end, self.power / noise)) {
            RxOutcome::Collided
        } else {
            RxOutcome::TooWeak
        };
    }
}

impl Phy {
    fn total_power(&self) -> f64 {
        self.arrivals.iter().map(|&(_, power)| power).sum()
    }

    /// Evaluates the frame that is being received up to now, and forgets the frames that have ended.
    fn advance(&mut self, now: Instant, noise: f64, signals: &mut Signals) {
        while let Some(&(first_end, _)) = self.arrivals.last() {
            let total_power = self.total_power();
            if let Some(reception) = &mut self.reception {
                let until = first_end.min(now);
                let sinr = reception.power / (noise + (total_power - reception.power).max(0.0));
                let chunk = reception.chunk_hazards(reception.evaluated_until, until, sinr);
                reception.hazards.header += chunk.header;
                reception.hazards.payload += chunk.payload;
                reception.evaluated_until = until;
            }
            let is_over = |reception: &mut Reception| {
                reception.evaluated_until == reception.end
                    || (reception.evaluated_until >= reception.header_end
                        && reception.hazards.header >= reception.max_hazard)
            };
            if let Some(reception) = self.reception.take_if(is_over) {
                reception.record_outcome(noise, signals);
            }
            if first_end > now {
                return;
            }
            self.arrivals.pop();
        }
    }

    fn abort_rx(&mut self, noise: f64, signals: &mut Signals) {
        if let Some(reception) = self.reception.take() {
            reception.record_outcome(noise, signals);
        }
    }

    /// Handles a frame that begins to arrive. Returns whether the receiver locks on to it.
    fn start_rx(
        &mut self,
        now: Instant,
        end: Instant,
        power: f64,
        thresholds: &Thresholds,
        signals: &mut Signals,
    ) -> bool {
        self.advance(now, thresholds.noise, signals);
        let noise_and_interference = thresholds.noise + self.total_power();
        let is_past_preamble =
            self.reception.as_ref().is_some_and(|reception| now - reception.start >= PREAMBLE_DETECTION_TIME);
        let locks_on = self.tx_until <= now
            && power >= thresholds.sensitivity
            && power / noise_and_interference
                >= if is_past_preamble { thresholds.capture } else { thresholds.detection };
        let is_masked = |reception: &Reception| {
            reception.power / (noise_and_interference + power - reception.power) < thresholds.detection
        };
        if locks_on || (!is_past_preamble && self.reception.as_ref().is_some_and(is_masked)) {
            self.abort_rx(thresholds.noise, signals);
        }

        self.arrivals.insert(self.arrivals.partition_point(|&(other, _)| other > end), (end, power));
        let mut sum = 0.0;
        let sensed = self.arrivals.iter().find(|&&(_, power)| {
            sum += power;
            sum >= thresholds.carrier_sense
        });
        self.busy_until = self.busy_until.max(sensed.map_or(Instant::ZERO, |&(end, _)| end));
        if locks_on {
            self.busy_until = self.busy_until.max(end);
        }
        locks_on
    }
}

impl Sinr {
    pub(super) fn new(config: &Config, network: &Network, phy: &PhyConfig) -> Self {
        let noise = config.noise.milliwatts().0;
        let sensitivity = config.sensitivity.milliwatts().0;
        let carrier_sense = config.carrier_sense.milliwatts().0;
        let detection = config.detection_sinr();
        let capture = config.capture.map_or(f64::INFINITY, Db::ratio);
        let new_phy = |random| Phy {
            arrivals: SmallVec::new(),
            reception: None,
            tx_until: Instant::ZERO,
            busy_until: Instant::ZERO,
            random,
        };
        Self {
            config: config.clone(),
            thresholds: Thresholds { noise, sensitivity, carrier_sense, detection, capture },
            min_powers: [None; 12],
            phys: phy.streams(network, Purpose::BitErrors).map(new_phy).collect(),
            fading_random: phy.stream(network, Purpose::Fading, ""),
            keys: node_keys(network),
        }
    }

    pub(super) fn busy_until(&self, node: NodeId) -> Instant {
        self.phys[node.index()].busy_until
    }

    /// The factor by which fading changes a frame's power. It is the same in both directions.
    fn fading_gain(&self, now: Instant, a: NodeId, b: NodeId) -> f64 {
        let Some(Fading::Nakagami(Nakagami { m, coherence })) = self.config.fading else { return 1.0 };
        let [a, b] = [a, b].map(|node| self.keys[node.index()]);
        // Each pair has its own phase, so that not all links change at one instant.
        let block = (now.elapsed().as_nanos() + ((a ^ b) >> 1)) / coherence.as_nanos().max(1);
        self.fading_random.substream(&[a.min(b), a.max(b), block]).gamma(m)
    }

    pub(super) fn transmit(
        &mut self,
        now: Instant,
        sender: NodeId,
        ppdu: Ppdu,
        paths: &[SignalPath],
        signals: &mut Signals,
    ) {
        let mode = Mode::from_rate(ppdu.rate).expect("the scenario allows only rates that have a curve");
        let min_power = *self.min_powers[mode.index()].get_or_insert_with(|| self.config.min_rx_power(mode));
        let end = now + ppdu.duration;
        let transmitter = &mut self.phys[sender.index()];
        transmitter.advance(now, self.thresholds.noise, signals);
        transmitter.abort_rx(self.thresholds.noise, signals);
        transmitter.tx_until = end;
        transmitter.busy_until = transmitter.busy_until.max(end);

        for (index, &SignalPath { node, power, .. }) in paths.iter().enumerate() {
            let power = power.0 * self.fading_gain(now, sender, node);
            let phy = &mut self.phys[node.index()];
            let is_detected = phy.start_rx(now, end, power, &self.thresholds, signals);
            if is_detected {
                phy.reception = Some(Reception {
                    signal_id: SignalId { sender, index },
                    mode,
                    power,
                    start: now,
                    header_end: now + ppdu.header_duration,
                    end,
                    hazards: Hazards::default(),
                    evaluated_until: now,
                    max_hazard: phy.random.exponential(1.0),
                });
            }
            let outcome = if power >= min_power { RxOutcome::Collided } else { RxOutcome::TooWeak };
            signals[sender.index()].push(Signal { node, outcome, is_detected, power: Milliwatts(power) });
        }
    }

    pub(super) fn end_transmission(&mut self, now: Instant, sender: NodeId, signals: &mut Signals) {
        for index in 0..signals[sender.index()].len() {
            let Signal { node, is_detected, .. } = signals[sender.index()][index];
            if is_detected {
                self.phys[node.index()].advance(now, self.thresholds.noise, signals);
            }
        }
    }
}
