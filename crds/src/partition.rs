//! How a partitioned region is spread over the servers.

use std::collections::BTreeSet;
use std::time::Duration;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};
use crate::quantity::{POSITIVE_SIZE_CEL, parse_duration, parse_size_with_unit};
use crate::region::{PATH_RULE, is_region_path};

pub(crate) const DEFAULT_BUCKETS: u32 = 113;
const MAX_BUCKETS: u32 = 10_000;
const MAX_REDUNDANT_COPIES: u8 = 3;
const MAX_COPIES: u8 = MAX_REDUNDANT_COPIES + 1;
const MAX_LIST_ITEMS: usize = 256;
const MAX_TEXT_LENGTH: usize = 255;
const NEVER: &str = "Never";

const DELAY_RULE: &str = "must be a duration with a unit, such as 0s, 30s or 2m, or Never";
const DELAY_CEL: &str = r"self.matches(r'^(Never|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$')";
const SIZE_RULE: &str = "must be a size above zero with a unit, such as 512Mi; for a server that stores \
    nothing, start it with --accessor";
const BUCKETS_COME_FROM_PARTITIONS: &str = "is the sum of the fixed partitions' numBuckets; remove it";
const PARTITIONS_ARE_INHERITED: &str = "come from the region in colocatedWith; remove them here";
const FIELD_NEEDS_PARTITIONS: &str = "needs fixedPartitions";
const FIELD_GOES_WITH_PDX: &str = "is required for the type PdxField, and for no other";

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("!has(self.fixedPartitions) || !has(self.totalNumBuckets)")
        .message(BUCKETS_COME_FROM_PARTITIONS)
        .field_path(".totalNumBuckets"),
    validation = Rule::new("!has(self.fixedPartitions) || !has(self.colocatedWith)")
        .message(PARTITIONS_ARE_INHERITED)
        .field_path(".fixedPartitions"),
    validation = Rule::new("has(self.fixedPartitions) || !has(self.fixedPartitionField)")
        .message(FIELD_NEEDS_PARTITIONS)
        .field_path(".fixedPartitionField"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Partition {
    /// Extra copies of each bucket, from 0 to 3. The default is 1 for REDUNDANT types, and 0 for the others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = MAX_REDUNDANT_COPIES))]
    pub redundant_copies: Option<u8>,

    /// The number of buckets that keys are hashed into, from 1 to 10000. The default is 113.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_BUCKETS))]
    pub total_num_buckets: Option<u32>,

    /// Writes to a bucket are refused while it has fewer in-sync copies than this, the primary included.
    /// The default is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_COPIES))]
    pub min_copies: Option<u8>,

    /// How long after a server goes down its copies are made again on the others, or Never. The default is 2m.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_TEXT_LENGTH))]
    #[x_kube(validation = Rule::new(DELAY_CEL).message(DELAY_RULE))]
    pub recovery_delay: Option<String>,

    /// How long after a server comes up missing copies are made again, or Never. The default is 0s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_TEXT_LENGTH))]
    #[x_kube(validation = Rule::new(DELAY_CEL).message(DELAY_RULE))]
    pub startup_recovery_delay: Option<String>,

    /// Leave a copy unmade sooner than put two of one bucket on the same host. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub enforce_unique_host: Option<bool>,

    /// The most memory that this region's copies may take on one server, such as 512Mi. Past it, puts are refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_TEXT_LENGTH))]
    #[x_kube(validation = Rule::new(POSITIVE_SIZE_CEL).message(SIZE_RULE))]
    pub local_max_memory: Option<String>,

    /// The name that clients use for a region whose buckets this one shares. Settings that describe the buckets
    /// are inherited from it, and must match where they are given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_TEXT_LENGTH))]
    pub colocated_with: Option<String>,

    /// Picks the bucket by a part of the key, so that related entries are held together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resolver: Option<Resolver>,

    /// Named groups of buckets. A key belongs to the first whose rule it matches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_LIST_ITEMS))]
    pub fixed_partitions: Option<Vec<FixedPartition>>,

    /// The field of a PDX key that the rules of fixedPartitions look at, instead of the key itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_TEXT_LENGTH))]
    pub fixed_partition_field: Option<String>,
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("has(self.field) == (self.type == 'PdxField')")
        .message(FIELD_GOES_WITH_PDX)
        .field_path(".field"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Resolver {
    /// StringPrefix routes by what comes before the first | of a string key, and PdxField by a field of a PDX key.
    #[serde(rename = "type")]
    pub resolver_type: ResolverType,

    /// The field, for PdxField.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_TEXT_LENGTH))]
    pub field: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum ResolverType {
    StringPrefix,
    PdxField,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct FixedPartition {
    /// Distinct within the region.
    #[schemars(length(min = 1, max = MAX_TEXT_LENGTH))]
    pub name: String,

    /// The number of buckets that its keys are hashed into.
    #[serde(default = "one_bucket")]
    #[schemars(range(min = 1, max = MAX_BUCKETS))]
    pub num_buckets: u32,

    /// Matches keys that equal one of these. With neither values nor prefixes, the partition takes every key.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<String>,

    /// Matches keys that start with one of these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub prefixes: Vec<String>,

    /// Redundancy zones that may hold it. With neither zones nor servers, any server may.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub zones: Vec<String>,

    /// Servers that may hold it, by name, besides those in its zones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub servers: Vec<String>,
}

fn one_bucket() -> u32 {
    1
}

impl Partition {
    /// The path in `colocatedWith`, with no leading slash.
    pub fn parent(&self) -> Option<&str> {
        self.colocated_with.as_deref().map(|path| path.strip_prefix('/').unwrap_or(path))
    }

    /// The number of buckets, unless it is left to the default or inherited.
    pub fn stated_buckets(&self) -> Option<u32> {
        let sum = |partitions: &Vec<FixedPartition>| {
            partitions.iter().fold(0u32, |sum, partition| sum.saturating_add(partition.num_buckets))
        };
        self.fixed_partitions.as_ref().map(sum).or(self.total_num_buckets)
    }

    /// `None` if it is not given, and `Some(None)` for never.
    pub fn stated_recovery_delay(&self) -> Result<Option<Option<Duration>>, Invalid> {
        parse_delay(self.recovery_delay.as_deref(), "spec.partition.recoveryDelay")
    }

    pub fn stated_startup_recovery_delay(&self) -> Result<Option<Option<Duration>>, Invalid> {
        parse_delay(self.startup_recovery_delay.as_deref(), "spec.partition.startupRecoveryDelay")
    }

    pub fn local_max_memory_bytes(&self) -> Result<Option<u64>, Invalid> {
        let parse = |text: &str| {
            parse_size_with_unit(text).ok_or_else(|| Invalid::new("spec.partition.localMaxMemory", SIZE_RULE))
        };
        self.local_max_memory.as_deref().map(parse).transpose()
    }

    /// A region that could never take a write is refused.
    pub fn require_enough_copies(&self, redundant_copies: u8) -> Result<(), Invalid> {
        let copies = redundant_copies.saturating_add(1);
        let message = format!("must be at most {copies}, the primary and its redundantCopies");
        require(self.min_copies.unwrap_or(1) <= copies, "spec.partition.minCopies", &message)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let require =
            |holds, field: &str, message: &str| require(holds, &format!("spec.partition.{field}"), message);
        let (copies, buckets) =
            (format!("must be from 0 to {MAX_REDUNDANT_COPIES}"), format!("1 to {MAX_BUCKETS}"));
        require(self.redundant_copies.unwrap_or(0) <= MAX_REDUNDANT_COPIES, "redundantCopies", &copies)?;
        let in_range = |count: Option<u32>| count.is_none_or(|count| (1..=MAX_BUCKETS).contains(&count));
        require(in_range(self.total_num_buckets), "totalNumBuckets", &format!("must be from {buckets}"))?;
        let has_minimum = self.min_copies.is_none_or(|count| (1..=MAX_COPIES).contains(&count));
        require(has_minimum, "minCopies", &format!("must be from 1 to {MAX_COPIES}"))?;
        self.stated_recovery_delay()?;
        self.stated_startup_recovery_delay()?;
        self.local_max_memory_bytes()?;
        require(self.colocated_with.as_deref().is_none_or(is_region_path), "colocatedWith", PATH_RULE)?;
        if let Some(Resolver { resolver_type, field }) = &self.resolver {
            require(
                field.is_some() == (*resolver_type == ResolverType::PdxField),
                "resolver.field",
                FIELD_GOES_WITH_PDX,
            )?;
            require(field.as_deref().is_none_or(is_short_text), "resolver.field", &short_text_rule())?;
        }
        let field = self.fixed_partition_field.as_deref();
        require(field.is_none_or(is_short_text), "fixedPartitionField", &short_text_rule())?;
        let Some(partitions) = &self.fixed_partitions else {
            return require(field.is_none(), "fixedPartitionField", FIELD_NEEDS_PARTITIONS);
        };
        require(self.total_num_buckets.is_none(), "totalNumBuckets", BUCKETS_COME_FROM_PARTITIONS)?;
        require(self.colocated_with.is_none(), "fixedPartitions", PARTITIONS_ARE_INHERITED)?;
        let count_rule = format!("must list 1 to {MAX_LIST_ITEMS} partitions");
        require((1..=MAX_LIST_ITEMS).contains(&partitions.len()), "fixedPartitions", &count_rule)?;
        (0..partitions.len()).try_for_each(|index| validate_fixed_partition(partitions, index))?;
        require(
            in_range(self.stated_buckets()),
            "fixedPartitions",
            &format!("must have {buckets} buckets in all"),
        )
    }

    /// What decides a key's fixed partition and its bucket there, and so cannot change.
    pub(crate) fn fixed_rules(&self) -> Vec<(&str, u32, BTreeSet<&String>, BTreeSet<&String>)> {
        let partitions = self.fixed_partitions.iter().flatten();
        partitions
            .map(|one| {
                (
                    one.name.as_str(),
                    one.num_buckets,
                    one.values.iter().collect(),
                    one.prefixes.iter().collect(),
                )
            })
            .collect()
    }
}

fn validate_fixed_partition(partitions: &[FixedPartition], index: usize) -> Result<(), Invalid> {
    let (earlier, partition) = (&partitions[..index], &partitions[index]);
    let at = |field: &str| format!("spec.partition.fixedPartitions[{index}]{field}");
    require(is_short_text(&partition.name), &at(".name"), &short_text_rule())?;
    require(
        earlier.iter().all(|other| other.name != partition.name),
        &at(".name"),
        "is taken by an earlier partition",
    )?;
    require(partition.num_buckets > 0, &at(".numBuckets"), "must be at least 1")?;
    for (field, list) in [
        (".values", &partition.values),
        (".prefixes", &partition.prefixes),
        (".zones", &partition.zones),
        (".servers", &partition.servers),
    ] {
        require(
            list.iter().all(|text| is_short_text(text)),
            &at(field),
            &format!("each {}", short_text_rule()),
        )?;
    }
    for other in earlier {
        let is_caught = |text: &&String| other.prefixes.iter().any(|prefix| text.starts_with(prefix));
        let mut values = partition.values.iter();
        let hidden = values.find(|value| other.values.contains(value) || is_caught(value));
        if let Some(text) = hidden.or_else(|| partition.prefixes.iter().find(is_caught)) {
            let message =
                format!("{text:?} can never match, since the earlier partition {} takes it", other.name);
            return Err(Invalid::new(at(""), message));
        }
        let message =
            format!("can get no key, since {} has no rule and takes them all; put that one last", other.name);
        require(!(other.values.is_empty() && other.prefixes.is_empty()), &at(""), &message)?;
    }
    Ok(())
}

fn parse_delay(text: Option<&str>, field: &str) -> Result<Option<Option<Duration>>, Invalid> {
    let parse = |text| match text {
        NEVER => Ok(None),
        _ => parse_duration(text).map(Some).map_err(|_| Invalid::new(field, DELAY_RULE)),
    };
    text.map(parse).transpose()
}

fn is_short_text(text: &str) -> bool {
    (1..=MAX_TEXT_LENGTH).contains(&text.len())
}

fn short_text_rule() -> String {
    format!("must have 1 to {MAX_TEXT_LENGTH} characters")
}
