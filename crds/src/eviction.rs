//! When a region's entries leave memory.

use std::borrow::Cow;

use kube::KubeSchema;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::Invalid;
use crate::quantity::parse_size_with_unit;

const DEFAULT_PERCENTAGE: u8 = 65;
/// Eviction must end well below the share at which refused writes resume.
const MAX_PERCENTAGE: u8 = 85;

const COUNT_RULE: &str = "must be a number of entries above zero for EntryCount, such as 100000";
const SIZE_RULE: &str = "must be a size above zero with a unit for MemorySize, such as 512Mi";
const PERCENTAGE_RULE: &str = "must be a percentage from 1 to 85 for HeapPercentage, such as 65, since writes are \
    refused at 90";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new(
        "self.algorithm != 'EntryCount' || has(self.maximum) && type(self.maximum) == int && self.maximum > 0"
    ).message(COUNT_RULE).field_path(".maximum"),
    validation = Rule::new(
        "self.algorithm != 'MemorySize' || has(self.maximum) && type(self.maximum) == string && \
         self.maximum.matches(r'^[0-9]+(\\.[0-9]+)?([KMGT]i|[kMGT])$') && self.maximum.matches('[1-9]')"
    ).message(SIZE_RULE).field_path(".maximum"),
    validation = Rule::new(
        "self.algorithm != 'HeapPercentage' || !has(self.maximum) || (type(self.maximum) == int ? \
         self.maximum > 0 && self.maximum <= 85 : self.maximum.matches('^([1-9]|[1-7][0-9]|8[0-5])%$'))"
    ).message(PERCENTAGE_RULE).field_path(".maximum"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Eviction {
    /// What is measured on each server, backup copies included: the region's entries in memory (EntryCount), the
    /// memory that they take (MemorySize), or the share of the server's memory in use (HeapPercentage).
    pub algorithm: EvictionAlgorithm,

    /// A count such as 100000, a size such as 512Mi, or a percentage up to 85. The default percentage is 65.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub maximum: Option<Maximum>,

    /// OverflowToDisk moves the least recently used values to the disk store, and Destroy removes their entries
    /// from every copy. Required unless the type ends in OVERFLOW or HEAP_LRU.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<EvictionAction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum EvictionAlgorithm {
    EntryCount,
    MemorySize,
    HeapPercentage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(!try_from)]
pub enum EvictionAction {
    OverflowToDisk,
    Destroy,
}

impl TryFrom<String> for EvictionAction {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match name.as_str() {
            "OverflowToDisk" => Ok(Self::OverflowToDisk),
            "Destroy" => Ok(Self::Destroy),
            _ if name.to_lowercase().starts_with("local") => Err(format!(
                "{name}: eviction removes an entry from every copy, so that they agree; write Destroy"
            )),
            _ => Err(format!("must be OverflowToDisk or Destroy, not {name:?}")),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a whole number such as 100000, or a size such as 512Mi")]
pub enum Maximum {
    Number(i64),
    Text(String),
}

impl JsonSchema for Maximum {
    fn schema_name() -> Cow<'static, str> {
        "Maximum".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-int-or-string": true})
    }
}

/// What `algorithm` and `maximum` say together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EvictionLimit {
    Entries(u64),
    Bytes(u64),
    Percentage(u8),
}

impl Default for EvictionLimit {
    fn default() -> Self {
        Self::Percentage(DEFAULT_PERCENTAGE)
    }
}

impl Eviction {
    pub fn limit(&self) -> Result<EvictionLimit, Invalid> {
        let (number, text) = match &self.maximum {
            Some(Maximum::Number(number)) => (u64::try_from(*number).ok(), None),
            Some(Maximum::Text(text)) => (None, Some(text.as_str())),
            None if self.algorithm == EvictionAlgorithm::HeapPercentage => {
                return Ok(EvictionLimit::default());
            }
            None => (None, None),
        };
        let (limit, rule) = match self.algorithm {
            EvictionAlgorithm::EntryCount => {
                (number.filter(|&count| count > 0).map(EvictionLimit::Entries), COUNT_RULE)
            }
            EvictionAlgorithm::MemorySize => {
                (text.and_then(parse_size_with_unit).map(EvictionLimit::Bytes), SIZE_RULE)
            }
            EvictionAlgorithm::HeapPercentage => {
                let written = || text?.strip_suffix('%')?.parse().ok();
                let percentage = number.and_then(|number| u8::try_from(number).ok()).or_else(written);
                let percentage = percentage.filter(|percentage| (1..=MAX_PERCENTAGE).contains(percentage));
                (percentage.map(EvictionLimit::Percentage), PERCENTAGE_RULE)
            }
        };
        limit.ok_or_else(|| Invalid::new("spec.eviction.maximum", rule))
    }
}
