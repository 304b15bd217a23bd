use k8s_openapi::api::core::v1::ResourceRequirements;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, is_dns_label, require};
use crate::{PodOverrides, Storage};

const MAX_SERVERS: u16 = 1000;

pub(crate) const CLUSTER_NAME_RULE: &str = "a CacheCluster's name must be at most 40 lowercase letters, digits \
    and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it";
const LOCATOR_COUNTS: &str = "must be 1, 3 or 5, so that the locators have a majority";
const LOCATORS_FIXED: &str = "the number of locators cannot change yet; create another CacheCluster";
const SITE_FIXED: &str = "cannot change, since every entry's version records it; create another CacheCluster";
const STORAGE_FIXED: &str = "cannot change yet; expand the PersistentVolumeClaims themselves instead";
const NO_SCALE_DOWN: &str = "cannot be lowered yet: servers are not drained, so removing one could lose data";

/// The members of the cluster.
#[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "CacheCluster",
    namespaced,
    category = "druzy",
    status = "CacheClusterStatus",
    derive = "PartialEq",
    doc = "A Druzy cluster: locators that keep its catalog, and servers that hold its regions.",
    printcolumn(name = "Locators", type_ = "integer", json_path = ".status.locatorsUp", description = "Locators that are up"),
    printcolumn(name = "Servers", type_ = "integer", json_path = ".status.serversUp", description = "Servers that are up"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Up-to-date", type_ = "string", json_path = ".status.conditions[?(@.type==\"UpToDate\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new("self.metadata.name.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')").message(CLUSTER_NAME_RULE),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CacheClusterSpec {
    /// The container image of every member. The default is set when the operator is installed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub image: Option<String>,

    /// Tells this cluster's writes from those of other sites, from 0 to 255. Geode's distributed-system-id.
    #[serde(default)]
    #[x_kube(validation = Rule::new("self == oldSelf").message(SITE_FIXED))]
    pub site_id: u8,

    /// The locators, which keep the catalog and tell clients where the servers are.
    #[serde(default)]
    pub locators: Locators,

    /// The servers, which hold the data.
    pub servers: Servers,
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Locators {
    /// The number of locators: 1, 3 or 5.
    #[serde(default = "default_locators")]
    #[x_kube(
        validation = Rule::new("self in [1, 3, 5]").message(LOCATOR_COUNTS),
        validation = Rule::new("self == oldSelf").message(LOCATORS_FIXED),
    )]
    pub replicas: u16,

    /// The CPU and memory of each locator, as in a container.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,

    /// The volume of each locator, which holds the catalog.
    #[serde(default)]
    #[x_kube(validation = Rule::new("self == oldSelf").message(STORAGE_FIXED))]
    pub storage: Storage,

    /// Additions to the locators' pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodOverrides>,
}

fn default_locators() -> u16 {
    3
}

impl Default for Locators {
    fn default() -> Self {
        Self { replicas: default_locators(), resources: None, storage: Storage::default(), pod: None }
    }
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Servers {
    /// The number of servers. It can be raised but not lowered.
    #[schemars(range(min = 1, max = MAX_SERVERS))]
    #[x_kube(validation = Rule::new("self >= oldSelf").message(NO_SCALE_DOWN))]
    pub replicas: u16,

    /// The CPU and memory of each server, as in a container.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,

    /// The volume of each server, which holds its data directory.
    #[serde(default)]
    #[x_kube(validation = Rule::new("self == oldSelf").message(STORAGE_FIXED))]
    pub storage: Storage,

    /// Additions to the servers' pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodOverrides>,
}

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

    /// The number of servers that are up.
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

impl CacheCluster {
    pub fn validate(&self) -> Result<(), Invalid> {
        require(
            self.metadata.name.as_deref().is_some_and(is_cluster_name),
            "metadata.name",
            CLUSTER_NAME_RULE,
        )?;
        let CacheClusterSpec { image, locators, servers, .. } = &self.spec;
        require(
            image.as_deref() != Some(""),
            "spec.image",
            "is empty; name an image or leave the field out",
        )?;
        require([1, 3, 5].contains(&locators.replicas), "spec.locators.replicas", LOCATOR_COUNTS)?;
        require(
            (1..=MAX_SERVERS).contains(&servers.replicas),
            "spec.servers.replicas",
            &format!("must be from 1 to {MAX_SERVERS}"),
        )?;
        locators.storage.validate("locators")?;
        servers.storage.validate("servers")?;
        locators.pod.iter().try_for_each(|pod| pod.validate("locators"))?;
        servers.pod.iter().try_for_each(|pod| pod.validate("servers"))
    }

    /// Checks that this may replace `live`.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        let (new, live) = (&self.spec, &live.spec);
        require(new.site_id == live.site_id, "spec.siteId", SITE_FIXED)?;
        require(new.locators.replicas == live.locators.replicas, "spec.locators.replicas", LOCATORS_FIXED)?;
        require(new.locators.storage == live.locators.storage, "spec.locators.storage", STORAGE_FIXED)?;
        require(new.servers.replicas >= live.servers.replicas, "spec.servers.replicas", NO_SCALE_DOWN)?;
        require(new.servers.storage == live.servers.storage, "spec.servers.storage", STORAGE_FIXED)
    }
}

/// A StatefulSet's name has 52 characters at most, and the operator adds a suffix.
pub(crate) fn is_cluster_name(name: &str) -> bool {
    name.len() <= 40 && is_dns_label(name) && name.starts_with(|first: char| first.is_ascii_lowercase())
}
