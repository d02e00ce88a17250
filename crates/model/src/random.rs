//! Streams of random numbers. Each purpose and each owner, such as a node, has its own xoshiro256++ generator.

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Duration;

/// What a stream is for. The numbers are part of every stream's seed, so they never change.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Purpose {
    /// Where nodes start.
    Placement = 1,
    /// How a node moves.
    Mobility = 2,
    /// The times and sizes of a flow's packets.
    Traffic = 3,
    /// A routing protocol's choices, such as its jitter.
    Routing = 4,
    /// Which frames a link with a stated loss drops.
    LinkLoss = 5,
    /// A MAC's random waits.
    Backoff = 6,
    /// The attenuation by obstacles between two nodes.
    Shadowing = 7,
    /// The fast variation of the received power.
    Fading = 8,
    /// Whether bit errors destroy a frame.
    BitErrors = 9,
    /// A rate controller's choice of rates to try.
    RateControl = 10,
    /// How a group of nodes moves as a whole.
    GroupMobility = 11,
    /// When random calls arrive, between which nodes, and for how long.
    Calls = 12,
    /// The [`LinkMetrics`](crate::LinkMetrics) of links for which the scenario gives random values.
    LinkTerms = 13,
    /// A TDMA scheduler's choices, and the order in which it serves nodes that are otherwise equal.
    Scheduling = 14,
    /// Which packet a full queue drops.
    QueueDrop = 15,
    /// Which scheduling messages a node misses, where the scenario states a loss for them.
    ControlLoss = 16,
}

/// A stream of random numbers that depends only on the seed, its purpose and its owner's name.
///
/// Streams do not affect each other. Changing the routing protocol therefore leaves the movement as it was, and adding
/// a node leaves the other nodes where they were.
#[derive(Clone, Debug)]
pub struct RandomStream(Xoshiro256PlusPlus);

impl RandomStream {
    /// Creates the stream that `owner`, such as a node or a flow, uses for one purpose.
    pub fn new(seed: u64, purpose: Purpose, owner: &str) -> Self {
        // The hash is FNV-1a. The generator spreads it over its state with SplitMix64.
        let bytes = seed.to_le_bytes().into_iter().chain([purpose as u8]).chain(owner.bytes());
        let hash =
            bytes.fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Self(Xoshiro256PlusPlus::seed_from_u64(hash))
    }

    /// Derives a stream for one thing among many, such as one pair of nodes at one time.
    ///
    /// This draws nothing from `self`. Until `self` is drawn from, the same keys give the same stream, so the caller
    /// need not store it.
    pub fn substream(&self, keys: &[u64]) -> Self {
        let mix = |hash: u64, key: &u64| {
            let product = u128::from(hash ^ key) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        Self(Xoshiro256PlusPlus::seed_from_u64(keys.iter().fold(self.0.clone().next_u64(), mix)))
    }

    /// Draws uniformly from [0, 1).
    pub fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Draws uniformly from [`min`, `max`).
    pub fn between(&mut self, min: f64, max: f64) -> f64 {
        min + (max - min) * self.unit()
    }

    /// Draws an integer uniformly from [0, `bound`). A bound of zero gives zero.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    /// Draws a duration uniformly from [0, `bound`), in whole nanoseconds.
    pub fn time_below(&mut self, bound: Duration) -> Duration {
        Duration::from_nanos(self.below(bound.as_nanos()))
    }

    /// Returns true with this probability, which is from 0 to 1.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Draws from the exponential distribution with this mean.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * libm::log(1.0 - self.unit())
    }

    /// Draws from the normal distribution with mean 0 and standard deviation 1.
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    /// Draws from the gamma distribution with this shape and a mean of 1.
    ///
    /// # Panics
    ///
    /// Panics if the shape is not positive.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0 / shape).expect("the shape is positive").sample(&mut self.0)
    }

    /// Draws a direction uniformly from [0, 2π), in radians.
    pub fn angle(&mut self) -> f64 {
        self.between(0.0, std::f64::consts::TAU)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Published results depend on these numbers. They were worked out apart from this code, from the definitions
    /// of FNV-1a, SplitMix64 and xoshiro256++.
    #[test]
    fn a_stream_never_changes() {
        let mut stream = RandomStream::new(1, Purpose::Mobility, "alice");
        assert_eq!([(); 3].map(|()| stream.below(1_000_000)), [33455, 880715, 868611]);
    }

    #[test]
    fn seed_purpose_and_owner_each_give_another_stream() {
        let first = |seed, purpose, owner| RandomStream::new(seed, purpose, owner).unit();
        let base = first(1, Purpose::Mobility, "a");
        assert_ne!(base, first(2, Purpose::Mobility, "a"));
        assert_ne!(base, first(1, Purpose::Traffic, "a"));
        assert_ne!(base, first(1, Purpose::Mobility, "b"));
    }
}
