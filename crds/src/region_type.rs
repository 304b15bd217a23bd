use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::json;

/// The Geode region shortcuts that Druzy serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "&'static str")]
pub enum RegionType {
    Partition,
    PartitionRedundant,
    Replicate,
}

const CHOICES: &str = "use PARTITION, PARTITION_REDUNDANT or REPLICATE";

/// Geode's other shortcuts, with the reason that each group is refused.
const REFUSED: [(&[&str], &str); 4] = [
    (
        &[
            "PARTITION_PERSISTENT",
            "PARTITION_REDUNDANT_PERSISTENT",
            "PARTITION_PERSISTENT_OVERFLOW",
            "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW",
            "REPLICATE_PERSISTENT",
            "REPLICATE_PERSISTENT_OVERFLOW",
        ],
        "persistent regions are not built yet; PARTITION_REDUNDANT and REPLICATE keep copies in memory",
    ),
    (
        &[
            "PARTITION_OVERFLOW",
            "PARTITION_REDUNDANT_OVERFLOW",
            "PARTITION_HEAP_LRU",
            "PARTITION_REDUNDANT_HEAP_LRU",
            "REPLICATE_OVERFLOW",
            "REPLICATE_HEAP_LRU",
        ],
        "eviction and overflow are not built yet; use PARTITION, PARTITION_REDUNDANT or REPLICATE",
    ),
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
    const ALL: [Self; 3] = [Self::Partition, Self::PartitionRedundant, Self::Replicate];

    /// Geode's name for the shortcut.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Partition => "PARTITION",
            Self::PartitionRedundant => "PARTITION_REDUNDANT",
            Self::Replicate => "REPLICATE",
        }
    }

    pub fn is_partitioned(self) -> bool {
        self != Self::Replicate
    }
}

impl TryFrom<String> for RegionType {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if let Some(served) = Self::ALL.into_iter().find(|served| served.as_str() == name) {
            return Ok(served);
        }
        Err(match REFUSED.iter().find(|(names, _)| names.contains(&name.as_str())) {
            Some((_, reason)) => format!("{name}: {reason}"),
            None => format!("{name:?} is not a region type; {CHOICES}"),
        })
    }
}

impl From<RegionType> for &'static str {
    fn from(region_type: RegionType) -> Self {
        region_type.as_str()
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
        let mut known = Self::ALL.map(Self::as_str).to_vec();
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
