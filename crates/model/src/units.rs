//! Quantities other than time.

use crate::Duration;

/// A rate in bits per second. It is never zero when it comes from a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BitRate(pub u64);

/// A distance in metres.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Metres(pub f64);

/// A speed in metres per second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Speed(pub f64);

/// A size in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u32);

/// An amount of a computer's memory, in whole mebibytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Memory(pub u32);

/// A fraction of a whole, from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Share(pub f64);

/// The cost of using a link. It has no unit.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Cost(pub f64);

/// A power in decibels relative to one milliwatt.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Dbm(pub f64);

/// A power in milliwatts. The powers of overlapping signals add up in this unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Milliwatts(pub f64);

/// A ratio of two powers, in decibels.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Db(pub f64);

/// A frequency in hertz.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

/// A rate of events per second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct PerSecond(pub f64);

/// An angle in degrees.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Degrees(pub f64);

impl Dbm {
    /// The same power in milliwatts.
    pub fn milliwatts(self) -> Milliwatts {
        Milliwatts(Db(self.0).ratio())
    }
}

impl Milliwatts {
    /// The same power in dBm. Zero milliwatts give negative infinity.
    pub fn dbm(self) -> Dbm {
        Dbm(Db::from_ratio(self.0).0)
    }
}

impl Db {
    /// Converts a linear ratio of powers to decibels: 100 gives 20 dB.
    pub fn from_ratio(ratio: f64) -> Self {
        Self(10.0 * libm::log10(ratio))
    }

    /// The linear ratio of powers: 20 dB give 100.
    pub fn ratio(self) -> f64 {
        libm::exp10(self.0 / 10.0)
    }
}

/// The nanoseconds that one byte takes at one bit per second.
const BIT_NANOS_PER_BYTE: u128 = 8_000_000_000;

impl BitRate {
    /// How long `bytes` take at this rate, rounded up to a nanosecond.
    pub fn time_for(self, bytes: u64) -> Duration {
        let nanos = (u128::from(bytes) * BIT_NANOS_PER_BYTE).div_ceil(self.0.into());
        Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX))
    }

    /// How many whole bytes fit in `time` at this rate.
    pub fn bytes_in(self, time: Duration) -> u64 {
        (u128::from(time.as_nanos()) * u128::from(self.0) / BIT_NANOS_PER_BYTE).try_into().unwrap_or(u64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_that_fit_never_take_longer_than_the_time() {
        for rate in [1, 9_600, 5_500_000, 11_000_000, 40_000_000_000].map(BitRate) {
            for time in [1, 990, 490_000, 8_000_000_001].map(Duration::from_nanos) {
                let bytes = rate.bytes_in(time);
                assert!(rate.time_for(bytes) <= time);
                assert!(rate.time_for(bytes + 1) > time);
            }
        }
    }
}
