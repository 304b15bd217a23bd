use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::RegionType;
use crate::cache_cluster::{CLUSTER_NAME_RULE, is_cluster_name};
use crate::invalid::{Invalid, require, require_object_name};

const DEFAULT_BUCKETS: u32 = 113;
const MAX_BUCKETS: u32 = 10_000;
const MAX_REDUNDANT_COPIES: u8 = 3;
const MAX_PATH_LENGTH: usize = 255;

const PATH_RULE: &str = "must be a region name or a path such as root/orders, of at most 255 characters; each \
    part is made of letters, digits and _ - . ^ ` [ ] \\ and does not start with two underscores";
const ONLY_PARTITIONED: &str = "applies only to PARTITION types; remove it, since every server holds all of a \
    REPLICATE region";
const FIXED: &str = "cannot change on a live region; create another Region and copy the entries to it";

/// What the region is and where it lives.
#[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "Region",
    namespaced,
    category = "druzy",
    status = "RegionStatus",
    derive = "PartialEq",
    doc = "A named map of keys to values, held by the servers of a CacheCluster.",
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Type", type_ = "string", json_path = ".spec.type"),
    printcolumn(name = "Buckets", type_ = "integer", json_path = ".status.buckets"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Redundant", type_ = "string", json_path = ".status.conditions[?(@.type==\"Redundant\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new(same_path_rule()).message(FIXED).field_path(".spec.name"),
)]
#[x_kube(
    validation = Rule::new("has(self.cluster)")
        .message("is required: the name of a CacheCluster in this namespace")
        .field_path(".cluster"),
    validation = Rule::new("!has(self.partition) || !self.type.startsWith('REPLICATE')")
        .message(ONLY_PARTITIONED)
        .field_path(".partition"),
    validation = Rule::new("self.type == oldSelf.type").message(FIXED).field_path(".type"),
    validation = Rule::new(same_partition_rule("redundantCopies", "(OBJECT.type.contains('REDUNDANT') ? 1 : 0)"))
        .message(FIXED)
        .field_path(".partition.redundantCopies"),
    validation = Rule::new(same_partition_rule("totalNumBuckets", &DEFAULT_BUCKETS.to_string()))
        .message(FIXED)
        .field_path(".partition.totalNumBuckets"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RegionSpec {
    /// The CacheCluster that holds the region, in the same namespace. Optional outside Kubernetes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(
        validation = Rule::new("self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')").message(CLUSTER_NAME_RULE),
        validation = Rule::new("self == oldSelf").message(FIXED),
    )]
    pub cluster: Option<String>,

    /// A Geode region shortcut: PARTITION, PARTITION_REDUNDANT or REPLICATE.
    #[serde(rename = "type")]
    pub region_type: RegionType,

    /// The name that clients use, if it is not metadata.name. May be a path, such as root/orders.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_PATH_LENGTH))]
    #[x_kube(validation = Rule::new(
        r"self.matches(r'^/?[-\w.^`\[\]\\]+(/[-\w.^`\[\]\\]+)*$') && !self.matches('(^|/)__')"
    ).message(PATH_RULE))]
    pub name: Option<String>,

    /// How a PARTITION or PARTITION_REDUNDANT region is spread over the servers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partition: Option<Partition>,

    /// What deleting this object from Kubernetes does: Retain leaves the region and its data in the cluster,
    /// and Delete destroys them.
    #[serde(default)]
    pub deletion_policy: DeletionPolicy,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Partition {
    /// Extra copies of each bucket, from 0 to 3. The default is 1 for PARTITION_REDUNDANT and 0 for PARTITION.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = MAX_REDUNDANT_COPIES))]
    pub redundant_copies: Option<u8>,

    /// The number of buckets that keys are hashed into, from 1 to 10000. The default is 113.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_BUCKETS))]
    pub total_num_buckets: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DeletionPolicy {
    #[default]
    Retain,
    Delete,
}

/// The state of the region in its cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RegionStatus {
    /// The number of buckets. A REPLICATE region has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckets: Option<u32>,

    /// Buckets with fewer in-sync copies than the region asks for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckets_without_redundancy: Option<u32>,

    /// Buckets that no running server can serve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckets_unavailable: Option<u32>,

    /// Buckets that lost every copy and were recreated empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckets_lost: Option<u32>,

    /// Given by the management API alone: in Kubernetes, a count that never settles would mean endless writes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub entries: Option<u64>,

    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready and Redundant.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

impl Region {
    /// The name that clients use, with no leading slash: `orders` or `root/orders`.
    pub fn path(&self) -> &str {
        let name = self.spec.name.as_deref().or(self.metadata.name.as_deref()).unwrap_or_default();
        name.strip_prefix('/').unwrap_or(name)
    }

    /// A replicated region is one bucket.
    pub fn bucket_count(&self) -> u32 {
        let chosen = self.spec.partition.as_ref().and_then(|partition| partition.total_num_buckets);
        chosen.unwrap_or(if self.spec.region_type.is_partitioned() { DEFAULT_BUCKETS } else { 1 })
    }

    /// Extra copies of each bucket. Zero for a replicated region, which has a copy on every server instead.
    pub fn redundant_copies(&self) -> u8 {
        let chosen = self.spec.partition.as_ref().and_then(|partition| partition.redundant_copies);
        chosen.unwrap_or(u8::from(self.spec.region_type == RegionType::PartitionRedundant))
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        require_object_name(&self.metadata)?;
        let spec = &self.spec;
        require(spec.cluster.as_deref().is_none_or(is_cluster_name), "spec.cluster", CLUSTER_NAME_RULE)?;
        let name_fits = spec.name.as_ref().is_none_or(|name| name.len() <= MAX_PATH_LENGTH);
        require(name_fits && self.path().split('/').all(is_region_name), "spec.name", PATH_RULE)?;
        require(
            spec.partition.is_none() || spec.region_type.is_partitioned(),
            "spec.partition",
            ONLY_PARTITIONED,
        )?;
        require(
            self.redundant_copies() <= MAX_REDUNDANT_COPIES,
            "spec.partition.redundantCopies",
            &format!("must be from 0 to {MAX_REDUNDANT_COPIES}"),
        )?;
        require(
            (1..=MAX_BUCKETS).contains(&self.bucket_count()),
            "spec.partition.totalNumBuckets",
            &format!("must be from 1 to {MAX_BUCKETS}"),
        )
    }

    /// Checks that this may replace `live`. Spelling out a default is not a change.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        if let (Some(cluster), Some(live_cluster)) = (&self.spec.cluster, &live.spec.cluster) {
            require(cluster == live_cluster, "spec.cluster", FIXED)?;
        }
        require(self.spec.region_type == live.spec.region_type, "spec.type", FIXED)?;
        require(self.path() == live.path(), "spec.name", FIXED)?;
        require(self.redundant_copies() == live.redundant_copies(), "spec.partition.redundantCopies", FIXED)?;
        require(self.bucket_count() == live.bucket_count(), "spec.partition.totalNumBuckets", FIXED)
    }
}

fn is_region_name(part: &str) -> bool {
    !part.is_empty()
        && !part.starts_with("__")
        && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.^`[]\\".contains(&byte))
}

/// CEL that holds when `expression`, written about OBJECT, is the same before and after an update.
fn unchanged(expression: &str) -> String {
    format!("({}) == ({})", expression.replace("OBJECT", "self"), expression.replace("OBJECT", "oldSelf"))
}

fn same_path_rule() -> String {
    unchanged(
        "!has(OBJECT.spec.name) ? '/' + OBJECT.metadata.name : \
         OBJECT.spec.name.startsWith('/') ? OBJECT.spec.name : '/' + OBJECT.spec.name",
    )
}

fn same_partition_rule(field: &str, default: &str) -> String {
    unchanged(&format!(
        "has(OBJECT.partition) && has(OBJECT.partition.{field}) ? OBJECT.partition.{field} : {default}"
    ))
}
