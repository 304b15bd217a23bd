//! Settings that locators and servers share.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{
    Affinity, EnvVar, LocalObjectReference, Toleration, TopologySpreadConstraint,
};
use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};
use crate::quantity::parse_size;

const SIZE_RULE: &str = "must be a whole number with a unit (Mi, Gi, Ti, M, G or T), such as 10Gi";
const NO_SHRINKING: &str = "cannot be lowered, since a volume cannot shrink; for smaller volumes, add a \
    RedundancyZone that has them and scale these servers down";
const CLASS_FIXED: &str = "cannot change, since a volume keeps its class; for another class, add a RedundancyZone \
    that has it and scale these servers down";
const RESERVED_LABELS: &str = "labels under druzy.dev/ are set by the operator; use another prefix";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new(
        "has(self.storageClassName) == has(oldSelf.storageClassName) && \
         (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)"
    ).message(CLASS_FIXED).field_path(".storageClassName"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Storage {
    /// The size of each volume, such as 10Gi. It can grow, if the StorageClass allows that.
    #[serde(default = "default_size")]
    #[schemars(length(max = 32))]
    #[x_kube(
        validation = Rule::new("self.matches('^[1-9][0-9]{0,8}[MGT]i?$')").message(SIZE_RULE),
        validation = Rule::new("!isQuantity(self) || !quantity(self).isLessThan(quantity(oldSelf))").message(NO_SHRINKING),
    )]
    pub size: String,

    /// The StorageClass of the volumes. The default is the Kubernetes cluster's. It cannot change.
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
    pub(crate) fn validate(&self, parent: &str) -> Result<(), Invalid> {
        let number = self.size.strip_suffix('i').unwrap_or(&self.size).strip_suffix(['M', 'G', 'T']);
        let is_size = number.is_some_and(|number| {
            (1..=9).contains(&number.len())
                && !number.starts_with('0')
                && number.bytes().all(|byte| byte.is_ascii_digit())
        });
        require(is_size, &format!("{parent}.storage.size"), SIZE_RULE)
    }

    pub(crate) fn validate_update(&self, live: &Self, parent: &str) -> Result<(), Invalid> {
        require(self.bytes() >= live.bytes(), &format!("{parent}.storage.size"), NO_SHRINKING)?;
        let same_class = self.storage_class_name == live.storage_class_name;
        require(same_class, &format!("{parent}.storage.storageClassName"), CLASS_FIXED)
    }

    pub fn bytes(&self) -> u64 {
        parse_size(&self.size).unwrap_or(u64::MAX)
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

    /// Environment variables to add, as in a container. The operator sets POD_NAME, POD_IP and NODE_NAME, and its flags
    /// win over DRUZY_ variables.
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
    pub(crate) fn validate(&self, parent: &str) -> Result<(), Invalid> {
        let reserved = self.labels.iter().flatten().any(|(key, _)| key.starts_with("druzy.dev/"));
        require(!reserved, &format!("{parent}.pod.labels"), RESERVED_LABELS)
    }
}
