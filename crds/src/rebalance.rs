#![expect(clippy::duplicated_attributes, reason = "two columns may have one type")]

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require, require_object_name};
use crate::membership;
use crate::region::{PATH_RULE, is_region_path};

const ONE_RUN: &str = "a Rebalance is one run, so only cancel can be set later; create another Rebalance";

/// What to rebalance.
#[derive(CustomResource, KubeSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "Rebalance",
    namespaced,
    category = "druzy",
    status = "RebalanceStatus",
    derive = "PartialEq",
    doc = "One run that restores redundancy, and then evens out a CacheCluster's data and primaries.",
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Simulate", type_ = "boolean", json_path = ".spec.simulate"),
    printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"),
    printcolumn(name = "Percent", type_ = "integer", json_path = ".status.progress.percent"),
    printcolumn(
        name = "Moved",
        type_ = "integer",
        json_path = ".status.result.bucketTransfers",
        description = "Bucket copies that moved"
    ),
    printcolumn(
        name = "Reason",
        type_ = "string",
        json_path = ".status.conditions[?(@.type==\"Ready\")].reason"
    ),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[x_kube(
    validation = membership::required(),
    validation = Rule::new(
        "self.simulate == oldSelf.simulate && self.includeRegions == oldSelf.includeRegions && \
         self.excludeRegions == oldSelf.excludeRegions && (self.cancel || !oldSelf.cancel)"
    ).message(ONE_RUN),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RebalanceSpec {
    /// The CacheCluster, in the same namespace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(validation = membership::well_formed(), validation = membership::fixed())]
    pub cluster: Option<String>,

    /// The regions to rebalance, by the names that clients use. Empty means every partitioned region.
    #[serde(default)]
    #[schemars(length(max = 1000), inner(length(min = 1, max = 255)))]
    pub include_regions: Vec<String>,

    /// Regions to leave as they are, with those that are colocated with them.
    #[serde(default)]
    #[schemars(length(max = 1000), inner(length(min = 1, max = 255)))]
    pub exclude_regions: Vec<String>,

    /// Move nothing, and give as the result what would have moved.
    #[serde(default)]
    pub simulate: bool,

    /// Set it to stop the run. What has moved stays moved. Deleting the object does not stop it.
    #[serde(default)]
    pub cancel: bool,
}

/// The run's progress and result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RebalanceStatus {
    /// Waiting, Running, Succeeded, Failed or Cancelled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<RebalancePhase>,

    /// The operation, for `druzy operations show`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operation_id: Option<String>,

    /// When the run started.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_time: Option<Time>,

    /// When it ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_time: Option<Time>,

    /// How much has been sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub progress: Option<RebalanceProgress>,

    /// What the run did, or for a simulation what it would do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub result: Option<RebalanceResult>,

    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready, which is true once the run has succeeded.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum RebalancePhase {
    Waiting,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RebalanceProgress {
    /// Of the bucket copies to send.
    pub percent: u8,
    /// Bucket copies that have been sent.
    pub transfers_done: u64,
    /// Bucket copies that are still to send.
    pub transfers_remaining: u64,
    /// Bytes that have been sent.
    pub bytes_done: u64,
    /// Bytes that are still to send.
    pub bytes_remaining: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RebalanceResult {
    /// Missing copies that were made.
    pub bucket_creates: u64,
    /// Copies that moved.
    pub bucket_transfers: u64,
    /// The size of the copies that moved.
    pub bucket_transfer_bytes: u64,
    /// Primaries that were handed to another copy.
    pub primary_transfers: u64,
    /// What each server held of the run's regions.
    pub servers: Vec<ServerShare>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ServerShare {
    /// The server's pod.
    pub name: String,
    /// Its bytes at the start.
    pub bytes_before: u64,
    /// Its bytes at the end.
    pub bytes_after: u64,
    /// Its bucket copies at the start.
    pub copies_before: u64,
    /// Its bucket copies at the end.
    pub copies_after: u64,
}

impl Rebalance {
    pub fn validate(&self) -> Result<(), Invalid> {
        require_object_name(&self.metadata)?;
        membership::validate(self.spec.cluster.as_deref())?;
        require_region_filter(&self.spec.include_regions, &self.spec.exclude_regions)
    }
}

pub(crate) fn require_region_filter(include: &[String], exclude: &[String]) -> Result<(), Invalid> {
    require(include.iter().all(|path| is_region_path(path)), "spec.includeRegions", PATH_RULE)?;
    require(exclude.iter().all(|path| is_region_path(path)), "spec.excludeRegions", PATH_RULE)
}
