//! Each quantity's units and limits, and how it is written.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Quantity, QuantityError, Visitor, parse, schema};
use crate::{
    BitRate, Cost, Db, Dbm, Degrees, Duration, Hertz, Memory, Metres, Milliwatts, PerSecond, Share, Size, Speed,
};

macro_rules! impl_parsing_and_serde {
    ($($type:ty),*) => {$(
        impl FromStr for $type {
            type Err = QuantityError;
            fn from_str(text: &str) -> Result<Self, QuantityError> {
                parse(text)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(Visitor(PhantomData))
            }
        }

        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                schema::<Self>()
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}

impl_parsing_and_serde!(Duration, BitRate, Cost, Metres, Speed, Size, Share, Dbm, Db, Hertz, Degrees, PerSecond);

impl Quantity for Duration {
    const EXPECTED: &str = "a time such as 10s or 20ms";
    const ALLOWED: &str = "a time must be from 0 to 100 days";
    // Up to this limit, a number of seconds in an f64 is still exact to the nanosecond.
    const LIMITS: (f64, f64) = (0.0, 8_640_000.0);
    const UNITS: &[(f64, &[&str])] = &[
        (1e-9, &["ns"]),
        (1e-6, &["us", "µs", "μs", "usec"]),
        (1e-3, &["ms", "msec"]),
        (1.0, &["s", "sec", "second", "seconds"]),
        (60.0, &["min", "minute", "minutes"]),
        (3600.0, &["h", "hour", "hours"]),
    ];

    fn from_base(value: f64) -> Self {
        Self::from_secs_f64(value)
    }

    fn base(self) -> f64 {
        self.as_secs_f64()
    }
}

impl Quantity for BitRate {
    const EXPECTED: &str = "a rate such as 11Mbps or 64kbps";
    const ALLOWED: &str = "a rate must be from 1bps to 1000Gbps";
    const LIMITS: (f64, f64) = (1.0, 1e12);
    const UNITS: &[(f64, &[&str])] = &[
        (1.0, &["bps", "bit", "bit/s", "b/s"]),
        (1e3, &["kbps", "k", "kbit", "kbit/s", "kb/s"]),
        (1e6, &["Mbps", "M", "Mbit", "Mbit/s", "Mb/s"]),
        (1e9, &["Gbps", "G", "Gbit", "Gbit/s", "Gb/s"]),
    ];

    fn from_base(value: f64) -> Self {
        Self(value.round() as u64)
    }

    fn base(self) -> f64 {
        self.0 as f64
    }
}

impl Quantity for Size {
    const EXPECTED: &str = "a number of bytes";
    const ALLOWED: &str = "a size must be from 0 to 4GB";
    const LIMITS: (f64, f64) = (0.0, 4e9);
    const UNITS: &[(f64, &[&str])] = &[
        (1.0, &["B", "byte", "bytes"]),
        (1e3, &["kB"]),
        (1024.0, &["KiB"]),
        (1e6, &["MB"]),
        (1_048_576.0, &["MiB"]),
        (1e9, &["GB"]),
    ];

    fn from_base(value: f64) -> Self {
        Self(value.round() as u32)
    }

    fn base(self) -> f64 {
        self.0.into()
    }
}

const MEBIBYTE: f64 = 1_048_576.0;

impl Quantity for Memory {
    const EXPECTED: &str = "an amount of memory such as 512MiB or 4GiB";
    const ALLOWED: &str = "the memory must be from 64MiB to 1024GiB";
    const LIMITS: (f64, f64) = (64.0 * MEBIBYTE, MEBIBYTE * MEBIBYTE);
    const UNITS: &[(f64, &[&str])] =
        &[(MEBIBYTE, &["MiB", "M"]), (1024.0 * MEBIBYTE, &["GiB", "G"]), (1e6, &["MB"]), (1e9, &["GB"])];

    fn from_base(value: f64) -> Self {
        Self((value / MEBIBYTE).round() as u32)
    }

    fn base(self) -> f64 {
        f64::from(self.0) * MEBIBYTE
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}MiB", self.0)
    }
}

impl_parsing_and_serde!(Memory);

/// A quantity that is one `f64` in its base unit.
macro_rules! float_quantity {
    ($type:ty, $suffix:literal, $expected:literal, $allowed:literal, $limits:expr, $units:expr) => {
        impl Quantity for $type {
            const EXPECTED: &str = $expected;
            const ALLOWED: &str = $allowed;
            const LIMITS: (f64, f64) = $limits;
            const UNITS: &[(f64, &[&str])] = $units;

            fn from_base(value: f64) -> Self {
                Self(value)
            }

            fn base(self) -> f64 {
                self.0
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                write!(f, concat!("{}", $suffix), self.0)
            }
        }
    };
}

const LENGTHS: &[(f64, &[&str])] = &[(1.0, &["m"]), (1e3, &["km"])];

float_quantity!(
    Metres,
    "m",
    "a distance such as 250m or 1.5km",
    "a distance must be from 0 to 1000000km",
    (0.0, 1e9),
    LENGTHS
);
float_quantity!(
    Speed,
    "m/s",
    "a speed such as 5 or 18km/h",
    "a speed must be from 0 to 100000m/s",
    (0.0, 1e5),
    &[(1.0, &["m/s", "mps"]), (1.0 / 3.6, &["km/h", "kph"])]
);
float_quantity!(
    Share,
    "",
    "a share such as 1% or 0.01",
    "a share must be from 0 to 1, or from 0% to 100%",
    (0.0, 1.0),
    &[(0.01, &["%"])]
);

float_quantity!(Cost, "", "a cost such as 3", "a cost must be from 0 to 1000000000", (0.0, 1e9), &[]);
float_quantity!(
    Db,
    "dB",
    "a ratio such as 10dB",
    "a ratio must be from 0dB to 1000dB",
    (0.0, 1000.0),
    &[(1.0, &["dB"])]
);
float_quantity!(
    Hertz,
    "Hz",
    "a frequency such as 2.4GHz",
    "a frequency must be from 1MHz to 1000GHz",
    (1e6, 1e12),
    &[(1.0, &["Hz"]), (1e3, &["kHz"]), (1e6, &["MHz"]), (1e9, &["GHz"])]
);
float_quantity!(
    Degrees,
    "deg",
    "an angle such as 30deg",
    "an angle must be from 0 to 360 degrees",
    (0.0, 360.0),
    &[(1.0, &["deg", "°", "degrees"]), (180.0 / std::f64::consts::PI, &["rad"])]
);

float_quantity!(
    PerSecond,
    "/s",
    "a rate of arrivals such as 0.5/s or 10/min",
    "a rate of arrivals must be from 0.000001/s to 1000000/s",
    (1e-6, 1e6),
    &[(1.0, &["/s"]), (1.0 / 60.0, &["/min"]), (1.0 / 3600.0, &["/h"])]
);

/// Stands in the table of units for the size of dBm, which is not a multiple of a milliwatt.
const LOGARITHMIC: f64 = 0.0;

impl Quantity for Dbm {
    const EXPECTED: &str = "a power such as 20dBm or 100mW";
    const ALLOWED: &str = "a power must be from -200dBm to 100dBm";
    const LIMITS: (f64, f64) = (-200.0, 100.0);
    const UNITS: &[(f64, &[&str])] = &[(LOGARITHMIC, &["dBm"]), (1.0, &["mW"]), (1e3, &["W"])];

    fn from_base(value: f64) -> Self {
        Self(value)
    }

    fn base(self) -> f64 {
        self.0
    }

    fn convert(number: f64, size: f64) -> f64 {
        if size == LOGARITHMIC { number } else { Milliwatts(number * size).dbm().0 }
    }
}

impl fmt::Display for Dbm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}dBm", self.0)
    }
}

/// One coordinate of a position, in metres. Unlike a distance, it may be negative.
#[derive(Clone, Copy)]
pub(crate) struct Coordinate(pub(crate) f64);

float_quantity!(
    Coordinate,
    "m",
    "a coordinate in metres",
    "a coordinate must be within 1000000km of the origin",
    (-1e9, 1e9),
    LENGTHS
);
impl_parsing_and_serde!(Coordinate);

/// Writes a whole number of small units exactly, in the largest unit that it reaches.
fn write_scaled(f: &mut fmt::Formatter, value: u64, units: [&str; 4]) -> fmt::Result {
    let step = if value == 0 { 3 } else { (value.ilog10() / 3).min(3) };
    let size = 1000_u64.pow(step);
    let decimals = format!(".{:0width$}", value % size, width = 3 * step as usize);
    write!(f, "{}{}{}", value / size, decimals.trim_end_matches('0').trim_end_matches('.'), units[step as usize])
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_scaled(f, self.as_nanos(), ["ns", "us", "ms", "s"])
    }
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_scaled(f, self.0, ["bps", "kbps", "Mbps", "Gbps"])
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}B", self.0)
    }
}
