//! The `apps` and `guest` keys.

use std::fmt;

use airhop_model::{Duration, Memory, RandomVariable};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::Either;

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AppSpec {
    pub(crate) name: Option<String>,
    pub(crate) node: String,
    /// The command line, which `sh -c` runs inside the node.
    pub(crate) run: String,
    /// When it starts. With a range, each member of a group draws its own time.
    #[serde(default = "default_start")]
    pub(crate) start: RandomVariable<Duration>,
    #[serde(default)]
    /// Whether the run waits for it, and fails if it does.
    pub(crate) wait: bool,
    /// Numbers in its standard output, by the names that they get in the summary.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schemars(with = "IndexMap<String, Either<String, FigureSpec>>")]
    pub(crate) figures: IndexMap<String, PathOrFigure>,
}

fn default_start() -> RandomVariable<Duration> {
    RandomVariable::Fixed(Duration::ZERO)
}

/// Where a number is in an app's standard output.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FigureSpec {
    /// Its path in JSON output, such as end.sum_received.bits_per_second.
    pub(crate) json: Option<String>,
    /// A regular expression whose one group is the number.
    pub(crate) regex: Option<String>,
    /// What the number is multiplied by, such as 0.001 for milliseconds.
    pub(crate) scale: Option<f64>,
}

/// A figure's settings, for which its `json` path alone may stand.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct PathOrFigure(pub(crate) FigureSpec);

impl<'de> Deserialize<'de> for PathOrFigure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = FigureSpec;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a path in the app's JSON, or a mapping with \"json\" or \"regex\"")
            }

            fn visit_str<E>(self, path: &str) -> Result<FigureSpec, E> {
                Ok(FigureSpec { json: Some(path.to_owned()), ..FigureSpec::default() })
            }

            fn visit_map<A: de::MapAccess<'de>>(self, entries: A) -> Result<FigureSpec, A::Error> {
                FigureSpec::deserialize(de::value::MapAccessDeserializer::new(entries))
            }
        }
        deserializer.deserialize_any(Visitor).map(Self)
    }
}

/// The virtual machine in which `sim --apps` runs the apps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GuestSpec {
    /// The memory that all nodes share. By default it is 1GiB, and 16MiB more for each app.
    pub(crate) memory: Option<Memory>,
    /// For how long, on the wall clock, apps may compute without a pause. By default 20s, and 1s more for each app.
    pub(crate) stall_timeout: Option<Duration>,
}

impl GuestSpec {
    pub(crate) fn is_unset(&self) -> bool {
        *self == Self::default()
    }
}
