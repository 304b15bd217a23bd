use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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

    /// Why some buckets have fewer copies than the region asks for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub redundancy_shortfall: Option<String>,

    /// Buckets that no running server can serve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckets_unavailable: Option<u32>,

    /// The servers that unavailable buckets of a persistent region wait for. redundancyShortfall says why.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_members: Vec<String>,

    /// Buckets that lost every current copy, and were recreated empty or from an older one.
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
