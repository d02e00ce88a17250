//! The `sysctl` key of a scenario or a node.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

/// Settings of a kernel, by their names or by parts of them.
pub(crate) type SysctlSpec = IndexMap<String, SysctlEntry>;

/// A name's dots may also be written as nesting, which is what `--set sysctl.net.ipv4.ip_default_ttl=8` makes.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum SysctlEntry {
    Number(i64),
    Text(String),
    Group(SysctlSpec),
}

impl<'de> Deserialize<'de> for SysctlEntry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = SysctlEntry;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a whole number or text, as sysctl takes it")
            }

            fn visit_i64<E>(self, number: i64) -> Result<SysctlEntry, E> {
                Ok(SysctlEntry::Number(number))
            }

            fn visit_u64<E>(self, number: u64) -> Result<SysctlEntry, E> {
                Ok(number.try_into().map_or_else(|_| SysctlEntry::Text(number.to_string()), SysctlEntry::Number))
            }

            fn visit_str<E>(self, text: &str) -> Result<SysctlEntry, E> {
                Ok(SysctlEntry::Text(text.to_owned()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, entries: A) -> Result<SysctlEntry, A::Error> {
                SysctlSpec::deserialize(de::value::MapAccessDeserializer::new(entries)).map(SysctlEntry::Group)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}
