use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::ResourceRequirements;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::cache_cluster::{MAX_SERVERS, require_server_count};
use crate::invalid::{Invalid, require};
use crate::{PodOverrides, Storage, membership};

/// A StatefulSet's name has at most 52 characters, and this one is `CLUSTER-server-ZONE`.
const MAX_NAMES_LENGTH: usize = 44;
const NAME_RULE: &str = "a RedundancyZone's name must be lowercase letters, digits and '-', start with a letter and \
    not end with '-', and have at most 44 characters together with its cluster's, since a StatefulSet is named after both";
const STORAGE_FIXED: &str =
    "cannot be added or removed; to change volumes, add another RedundancyZone and delete this one";

/// The zone's servers.
#[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "RedundancyZone",
    shortname = "zone",
    shortname = "zones",
    namespaced,
    category = "druzy",
    status = "RedundancyZoneStatus",
    derive = "PartialEq",
    doc = "Servers of a CacheCluster that may fail together. No two copies of a bucket are put in one zone.",
    scale(spec_replicas_path = ".spec.replicas", status_replicas_path = ".status.replicas", label_selector_path = ".status.selector"),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Wanted", type_ = "integer", json_path = ".spec.replicas"),
    printcolumn(name = "Up", type_ = "integer", json_path = ".status.serversUp"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Up-to-date", type_ = "string", json_path = ".status.conditions[?(@.type==\"UpToDate\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new(format!(
        "self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && \
         (!has(self.spec.cluster) || size(self.metadata.name) + size(self.spec.cluster) <= {MAX_NAMES_LENGTH})"
    )).message(NAME_RULE),
)]
#[x_kube(
    validation = membership::required(),
    validation = Rule::new("has(self.storage) == has(oldSelf.storage)").message(STORAGE_FIXED).field_path(".storage"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RedundancyZoneSpec {
    /// The CacheCluster that has the zone, in the same namespace. Optional outside Kubernetes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(validation = membership::well_formed(), validation = membership::fixed())]
    pub cluster: Option<String>,

    /// The number of servers, up to 1000. A server is drained before it is removed.
    #[serde(default = "one")]
    #[schemars(range(max = MAX_SERVERS))]
    pub replicas: u16,

    /// Labels of the zone's nodes, such as topology.kubernetes.io/zone. They add to those in pod.nodeSelector.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node_selector: Option<BTreeMap<String, String>>,

    /// Replaces the CacheCluster's servers.resources.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,

    /// Replaces the CacheCluster's servers.storage. It cannot be added or removed later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub storage: Option<Storage>,

    /// Laid over the CacheCluster's servers.pod: labels, annotations, env and nodeSelector are merged, and any other
    /// field is replaced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodOverrides>,
}

fn one() -> u16 {
    1
}

/// The state of the zone's servers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RedundancyZoneStatus {
    /// The number of the zone's pods, for kubectl scale and autoscalers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replicas: Option<i32>,

    /// Selects those pods, for autoscalers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selector: Option<String>,

    /// The number of the zone's servers that are up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub servers_up: Option<u16>,

    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready and UpToDate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

impl RedundancyZone {
    pub fn validate(&self) -> Result<(), Invalid> {
        let (name, spec) = (self.metadata.name.as_deref().unwrap_or_default(), &self.spec);
        membership::validate(spec.cluster.as_deref())?;
        let length = name.len() + spec.cluster.as_deref().map_or(1, str::len);
        require(membership::is_word(name) && length <= MAX_NAMES_LENGTH, "metadata.name", NAME_RULE)?;
        require_server_count(spec.replicas, "spec.replicas")?;
        spec.storage.iter().try_for_each(|storage| storage.validate("spec"))?;
        spec.pod.iter().try_for_each(|pod| pod.validate("spec"))
    }
}
