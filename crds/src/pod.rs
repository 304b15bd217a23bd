//! Settings that locators and servers share.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{
    Affinity, EnvVar, LocalObjectReference, Toleration, TopologySpreadConstraint,
};
use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};

const SIZE_RULE: &str = "must be a whole number with a unit (Mi, Gi, Ti, M, G or T), such as 10Gi";
const RESERVED_LABELS: &str = "labels under druzy.dev/ are set by the operator; use another prefix";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Storage {
    /// The size of each volume, such as 10Gi.
    #[serde(default = "default_size")]
    #[schemars(length(max = 32))]
    #[x_kube(validation = Rule::new("self.matches('^[1-9][0-9]{0,8}[MGT]i?$')").message(SIZE_RULE))]
    pub size: String,

    /// The StorageClass of the volumes. The default is the Kubernetes cluster's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    pub storage_class_name: Option<String>,
}

fn default_size() -> String {
    "1Gi".into()
}

impl Default for Storage {
    fn default() -> Self {
        Self { size: default_size(), storage_class_name: None }
    }
}

impl Storage {
    pub(crate) fn validate(&self, role: &str) -> Result<(), Invalid> {
        let number = self.size.strip_suffix('i').unwrap_or(&self.size).strip_suffix(['M', 'G', 'T']);
        let is_size = number.is_some_and(|number| {
            (1..=9).contains(&number.len())
                && !number.starts_with('0')
                && number.bytes().all(|byte| byte.is_ascii_digit())
        });
        require(is_size, &format!("spec.{role}.storage.size"), SIZE_RULE)
    }
}

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct PodOverrides {
    /// Labels to add to each pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("maxProperties" = 64))]
    #[x_kube(validation = Rule::new("self.all(key, !key.startsWith('druzy.dev/'))").message(RESERVED_LABELS))]
    pub labels: Option<BTreeMap<String, String>>,

    /// Annotations to add to each pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub annotations: Option<BTreeMap<String, String>>,

    /// Environment variables to add, as in a container.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub env: Option<Vec<EnvVar>>,

    /// Labels that a node must have, as in a Pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node_selector: Option<BTreeMap<String, String>>,

    /// As in a Pod. Replaces the default, which prefers a different node for each pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub affinity: Option<Affinity>,

    /// Taints that the pods tolerate, as in a Pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tolerations: Option<Vec<Toleration>>,

    /// How the pods spread over the Kubernetes cluster, as in a Pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topology_spread_constraints: Option<Vec<TopologySpreadConstraint>>,

    /// The PriorityClass of the pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priority_class_name: Option<String>,

    /// The ServiceAccount of the pods. Its token is not mounted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service_account_name: Option<String>,

    /// Secrets for pulling the image, as in a Pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image_pull_secrets: Option<Vec<LocalObjectReference>>,
}

impl PodOverrides {
    pub(crate) fn validate(&self, role: &str) -> Result<(), Invalid> {
        let reserved = self.labels.iter().flatten().any(|(key, _)| key.starts_with("druzy.dev/"));
        require(!reserved, &format!("spec.{role}.pod.labels"), RESERVED_LABELS)
    }
}
