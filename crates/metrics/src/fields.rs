//! A summary's fields by their dotted names.

use airhop_model::DropReason;
use indexmap::IndexMap;
use serde_json::Value;

use crate::Summary;

/// A summary flattened to a map from dotted names, such as `totals.delay_s.mean`, to values. Each value is a number, a
/// boolean, text or null. A drop reason that never occurred counts 0, a list of names or words has spaces between them, and
/// the objects of a list have `.0`, `.1` and so on, and a position has `.x`, `.y` and `.z`.
#[derive(Clone, Debug, Default)]
pub struct Fields(pub IndexMap<String, Value>);

/// The unit of a summary's field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// A time in seconds. The name ends in `_s`.
    Seconds,
    /// A rate in bits per second. The name ends in `_bps`.
    BitsPerSecond,
    /// A fraction from 0 to 1, such as a delivery or loss ratio.
    Share,
    /// A count, or any other value that has no unit.
    Plain,
}

impl Unit {
    /// The unit that a field's dotted name implies.
    pub fn of(field: &str) -> Self {
        let name =
            [".mean", ".p50", ".p99", ".max"].iter().find_map(|suffix| field.strip_suffix(suffix)).unwrap_or(field);
        if name.ends_with("_s") {
            Self::Seconds
        } else if name.ends_with("_bps") {
            Self::BitsPerSecond
        } else if [".delivery", ".on_time", "loss", "_share"].iter().any(|suffix| name.ends_with(suffix)) {
            Self::Share
        } else {
            Self::Plain
        }
    }
}

/// Whether a name matches a pattern, in which each `*` stands for any text.
pub fn glob_match(pattern: &str, name: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == name };
    let Some(mut name) = name.strip_prefix(first) else { return false };
    let mut parts = rest.split('*');
    let last = parts.next_back().unwrap_or_default();
    for part in parts {
        let Some((_, after)) = name.split_once(part) else { return false };
        name = after;
    }
    name.ends_with(last)
}

impl Fields {
    /// Flattens a summary.
    pub fn of(summary: &Summary) -> Self {
        Self::from(serde_json::to_value(summary).expect("a summary is plain data"))
    }

    /// The field of exactly this name, or else all that match it as a [pattern](glob_match).
    pub fn matching<'a>(&'a self, pattern: &str) -> Vec<(&'a String, &'a Value)> {
        match self.0.get_key_value(pattern) {
            Some(field) => vec![field],
            None => self.0.iter().filter(|(name, _)| glob_match(pattern, name)).collect(),
        }
    }

    /// A "did you mean" hint for a name that matches no field, if some field's name is close to it.
    pub fn hint(&self, name: &str) -> Option<String> {
        airhop_scenario::closest_match(name, self.0.keys().map(String::as_str))
            .map(|nearest| format!("did you mean \"{nearest}\"?"))
    }

    fn flatten(&mut self, name: String, value: Value, is_drops: bool) {
        match value {
            Value::Object(counts) if is_drops => {
                let zeros = DropReason::ALL.iter().map(|reason| (reason.name().to_owned(), 0.into()));
                self.0.extend(zeros.chain(counts).map(|(reason, count)| (format!("{name}.{reason}"), count)));
            }
            Value::Object(entries) => {
                for (key, value) in entries {
                    let is_drops = key == "dropped" && !["flows", "nodes", "apps"].contains(&&*name);
                    self.flatten(if name.is_empty() { key } else { format!("{name}.{key}") }, value, is_drops);
                }
            }
            Value::Array(items) if items.first().is_some_and(Value::is_number) => {
                self.0.extend(["x", "y", "z"].iter().map(|axis| format!("{name}.{axis}")).zip(items));
            }
            Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                for (index, item) in items.into_iter().enumerate() {
                    self.flatten(format!("{name}.{index}"), item, false);
                }
            }
            Value::Array(names) => {
                self.0.insert(name, names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" ").into());
            }
            _ => _ = self.0.insert(name, value),
        }
    }
}

/// From a summary's JSON.
impl From<Value> for Fields {
    fn from(summary: Value) -> Self {
        let mut fields = Self::default();
        fields.flatten(String::new(), summary, false);
        fields
    }
}
