use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::JobReference;

/// The state of the cluster, as its locators report it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CacheClusterStatus {
    /// The id that the cluster was given when it was founded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cluster_id: Option<String>,

    /// The number of locators that are up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub locators_up: Option<u16>,

    /// The number of servers that are up, in all zones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub servers_up: Option<u16>,

    /// The number of servers that this object and its RedundancyZones ask for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub servers_wanted: Option<u32>,

    /// The number of server pods that are in no zone, for kubectl scale and autoscalers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replicas: Option<i32>,

    /// Selects those pods, for autoscalers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selector: Option<String>,

    /// The image that the members run, or are being changed to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,

    /// The operator's image when spec.image was first found unset. The cluster keeps it until spec.image is set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default_image: Option<String>,

    /// The operator's record of automatic rebalancing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_rebalance: Option<AutoRebalanceStatus>,

    /// Stands for the lost servers whose copies the operator last had made again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recovered_from: Option<String>,

    /// How far spec.restoreFrom has come.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restore: Option<RestoreStatus>,

    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready, Redundant and UpToDate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AutoRebalanceStatus {
    /// Stands for the servers that were up at the last check. Absent while a rebalance is owed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub balanced_for: Option<String>,

    /// When a rebalance was last due, whether or not it was needed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_check_time: Option<Time>,

    /// The last rebalance that the operator started, for `druzy operations show`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operation_id: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RestoreStatus {
    /// Running, Succeeded, Failed (it is tried again), or Skipped if the cluster had regions already.
    pub phase: RestorePhase,

    /// The job that does the work.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub job: Option<JobReference>,

    /// What was restored, or why not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,

    /// When the phase began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub since: Option<Time>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum RestorePhase {
    #[default]
    Running,
    Succeeded,
    Failed,
    Skipped,
}

impl RestoreStatus {
    pub fn is_over(&self) -> bool {
        matches!(self.phase, RestorePhase::Succeeded | RestorePhase::Skipped)
    }
}
