use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::json;

use crate::EvictionAction;

/// One of the Geode region shortcuts that Druzy serves. Its name says all that it means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct RegionType(&'static str);

const SERVED: [&str; 15] = [
    "PARTITION",
    "PARTITION_PERSISTENT",
    "PARTITION_OVERFLOW",
    "PARTITION_PERSISTENT_OVERFLOW",
    "PARTITION_HEAP_LRU",
    "PARTITION_REDUNDANT",
    "PARTITION_REDUNDANT_PERSISTENT",
    "PARTITION_REDUNDANT_OVERFLOW",
    "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW",
    "PARTITION_REDUNDANT_HEAP_LRU",
    "REPLICATE",
    "REPLICATE_PERSISTENT",
    "REPLICATE_OVERFLOW",
    "REPLICATE_PERSISTENT_OVERFLOW",
    "REPLICATE_HEAP_LRU",
];

const CHOICES: &str = "use PARTITION, PARTITION_REDUNDANT or REPLICATE, alone or followed by _PERSISTENT, _OVERFLOW, \
    _PERSISTENT_OVERFLOW or _HEAP_LRU";

/// Geode's other shortcuts, with the reason that each group is refused.
const REFUSED: [(&[&str], &str); 2] = [
    (
        &["LOCAL", "LOCAL_PERSISTENT", "LOCAL_HEAP_LRU", "LOCAL_OVERFLOW", "LOCAL_PERSISTENT_OVERFLOW"],
        "LOCAL regions are not supported, since any server answers for any region; use REPLICATE, or a LOCAL \
         region in the client",
    ),
    (
        &["PARTITION_PROXY", "PARTITION_PROXY_REDUNDANT", "REPLICATE_PROXY"],
        "PROXY regions are not needed, since every server forwards requests for data that it lacks; use \
         PARTITION, PARTITION_REDUNDANT or REPLICATE, and a PROXY region in the client",
    ),
];

impl RegionType {
    pub const PARTITION: Self = Self("PARTITION");
    pub const REPLICATE: Self = Self("REPLICATE");

    /// Geode's name for the shortcut.
    pub fn as_str(self) -> &'static str {
        self.0
    }

    pub fn is_partitioned(self) -> bool {
        self.0.starts_with("PARTITION")
    }

    /// It has one redundant copy unless the region says otherwise.
    pub fn is_redundant(self) -> bool {
        self.0.contains("REDUNDANT")
    }

    pub fn is_persistent(self) -> bool {
        self.0.contains("PERSISTENT")
    }

    pub fn eviction_action(self) -> Option<EvictionAction> {
        let overflow = self.0.ends_with("OVERFLOW").then_some(EvictionAction::OverflowToDisk);
        overflow.or(self.0.ends_with("HEAP_LRU").then_some(EvictionAction::Destroy))
    }
}

impl TryFrom<String> for RegionType {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if let Some(served) = SERVED.into_iter().find(|served| *served == name) {
            return Ok(Self(served));
        }
        Err(match REFUSED.iter().find(|(names, _)| names.contains(&name.as_str())) {
            Some((_, reason)) => format!("{name}: {reason}"),
            None => format!("{name:?} is not a region type; {CHOICES}"),
        })
    }
}

impl<'de> Deserialize<'de> for RegionType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.try_into().map_err(serde::de::Error::custom)
    }
}

impl fmt::Display for RegionType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

/// Rules rather than an `enum`, whose refusal could not give a reason.
impl JsonSchema for RegionType {
    fn schema_name() -> Cow<'static, str> {
        "RegionType".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let mut known = SERVED.to_vec();
        let mut rules = Vec::new();
        for (names, reason) in REFUSED {
            known.extend(names);
            rules.push(json!({"rule": format!("!(self in {names:?})"), "message": reason}));
        }
        let unknown = format!("is not a region type; {CHOICES}");
        rules.push(json!({"rule": format!("self in {known:?}"), "message": unknown}));
        json_schema!({"type": "string", "maxLength": 64, "x-kubernetes-validations": rules})
    }
}
