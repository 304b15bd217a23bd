use k8s_openapi::api::core::v1::ResourceRequirements;
use kube::{CustomResource, KubeSchema};
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, is_object_name, require};
use crate::membership::{CLUSTER_NAME_PATTERN, CLUSTER_NAME_RULE, is_cluster_name};
use crate::queries::Queries;
use crate::{
    AutoRebalance, CacheClusterStatus, DeletionPolicy, ExternalAccess, GatewayReceiver, PodOverrides,
    RestoreFrom, Storage,
};

pub(crate) const MAX_SERVERS: u16 = 1000;

const LOCATOR_COUNTS: &str = "must be 1, 3 or 5, so that the locators have a majority";
const SITE_FIXED: &str = "cannot change, since every entry's version records it; create another CacheCluster";
const RESTORE_IS_FOR_NEW: &str =
    "applies only to a new cluster; create another CacheCluster, or run `druzy restore`";
const NEEDS_BACKUP_VOLUME: &str = "is a folder, so set spec.backupVolumeClaim to the volume that holds it";
const CLAIM_RULE: &str = "must be the name of a PersistentVolumeClaim";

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
    scale(spec_replicas_path = ".spec.servers.replicas", status_replicas_path = ".status.replicas", label_selector_path = ".status.selector"),
    printcolumn(name = "Locators", type_ = "integer", json_path = ".status.locatorsUp", description = "Locators that are up"),
    printcolumn(name = "Servers", type_ = "integer", json_path = ".status.serversUp", description = "Servers that are up, in all zones"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Redundant", type_ = "string", json_path = ".status.conditions[?(@.type==\"Redundant\")].status"),
    printcolumn(name = "Up-to-date", type_ = "string", json_path = ".status.conditions[?(@.type==\"UpToDate\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Activity", type_ = "string", json_path = ".status.conditions[?(@.type==\"UpToDate\")].reason"),
    printcolumn(name = "Image", type_ = "string", json_path = ".status.image", priority = 1),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new(format!("self.metadata.name.matches('{CLUSTER_NAME_PATTERN}')")).message(CLUSTER_NAME_RULE),
)]
#[x_kube(
    validation = Rule::new("!has(self.restoreFrom) || has(oldSelf.restoreFrom)")
        .message(RESTORE_IS_FOR_NEW)
        .field_path(".restoreFrom"),
    validation = Rule::new("!has(self.restoreFrom) || !self.restoreFrom.target.startsWith('/') || has(self.backupVolumeClaim)")
        .message(NEEDS_BACKUP_VOLUME)
        .field_path(".restoreFrom.target"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CacheClusterSpec {
    /// The container image of every member. Without it, a cluster takes the operator's image and keeps it through
    /// upgrades of the operator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub image: Option<String>,

    /// Tells this cluster's writes from those of other sites, from 0 to 255. Geode's distributed-system-id. It cannot
    /// change.
    #[serde(default)]
    #[x_kube(validation = Rule::new("self == oldSelf").message(SITE_FIXED))]
    pub site_id: u8,

    /// The locators, which keep the catalog and tell clients where the servers are.
    #[serde(default)]
    pub locators: Locators,

    /// The servers that are in no RedundancyZone, and the settings that the zones' servers start from.
    #[serde(default)]
    pub servers: Servers,

    /// When the operator rebalances. By default it does so once after servers have come, gone or restarted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_rebalance: Option<AutoRebalance>,

    /// Gives each member a Service and a host name of its own, for Geode clients outside Kubernetes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub external_access: Option<ExternalAccess>,

    /// Lets the GatewaySenders of other sites deliver here, through the Service CLUSTER-gateway. Adding it, or
    /// changing its port, restarts the servers one at a time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gateway_receiver: Option<GatewayReceiver>,

    /// A PersistentVolumeClaim that every server mounts at /backups, for backups to a folder. It must be
    /// ReadWriteMany, unless all servers are on one node.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub backup_volume_claim: Option<String>,

    /// A backup that a new cluster starts from. Its Regions wait until it is restored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restore_from: Option<RestoreFrom>,

    /// What deleting this object does to the members' volumes: Retain keeps them for a CacheCluster of the same
    /// name, and Delete deletes them.
    #[serde(default)]
    pub deletion_policy: DeletionPolicy,
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Locators {
    /// The number of locators: 1, 3 or 5.
    #[serde(default = "default_locators")]
    #[x_kube(validation = Rule::new("self in [1, 3, 5]").message(LOCATOR_COUNTS))]
    pub replicas: u16,

    /// The CPU and memory of each locator, as in a container. The default requests 50m and 64Mi.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,

    /// The volume of each locator, which holds the catalog.
    #[serde(default)]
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

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Servers {
    /// The number of servers that are in no zone, up to 1000. A server is drained before it is removed.
    #[serde(default)]
    #[schemars(range(max = MAX_SERVERS))]
    pub replicas: u16,

    /// The CPU and memory of each server, as in a container. The default requests 100m and 256Mi.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,

    /// The volume of each server, which holds its data directory.
    #[serde(default)]
    pub storage: Storage,

    /// What one query may take. A change restarts the servers, one at a time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queries: Option<Queries>,

    /// Additions to the servers' pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodOverrides>,
}

impl CacheCluster {
    pub fn validate(&self) -> Result<(), Invalid> {
        require(
            self.metadata.name.as_deref().is_some_and(is_cluster_name),
            "metadata.name",
            CLUSTER_NAME_RULE,
        )?;
        let spec @ CacheClusterSpec { image, locators, servers, .. } = &self.spec;
        require(
            image.as_deref() != Some(""),
            "spec.image",
            "is empty; name an image or leave the field out",
        )?;
        require([1, 3, 5].contains(&locators.replicas), "spec.locators.replicas", LOCATOR_COUNTS)?;
        require_server_count(servers.replicas, "spec.servers.replicas")?;
        locators.storage.validate("spec.locators")?;
        servers.storage.validate("spec.servers")?;
        locators.pod.iter().try_for_each(|pod| pod.validate("spec.locators"))?;
        servers.pod.iter().try_for_each(|pod| pod.validate("spec.servers"))?;
        servers.queries.iter().try_for_each(Queries::validate)?;
        spec.auto_rebalance.iter().try_for_each(AutoRebalance::validate)?;
        spec.external_access.iter().try_for_each(ExternalAccess::validate)?;
        spec.gateway_receiver.iter().try_for_each(GatewayReceiver::validate)?;
        let claim = spec.backup_volume_claim.as_deref();
        require(claim.is_none_or(is_object_name), "spec.backupVolumeClaim", CLAIM_RULE)?;
        let Some(restore) = &spec.restore_from else { return Ok(()) };
        restore.validate()?;
        let has_volume = !restore.target.starts_with('/') || claim.is_some();
        require(has_volume, "spec.restoreFrom.target", NEEDS_BACKUP_VOLUME)
    }

    /// Checks that this may replace `live`.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        let (new, live) = (&self.spec, &live.spec);
        require(new.site_id == live.site_id, "spec.siteId", SITE_FIXED)?;
        let adds_restore = new.restore_from.is_some() && live.restore_from.is_none();
        require(!adds_restore, "spec.restoreFrom", RESTORE_IS_FOR_NEW)?;
        new.locators.storage.validate_update(&live.locators.storage, "spec.locators")?;
        new.servers.storage.validate_update(&live.servers.storage, "spec.servers")
    }
}

pub(crate) fn require_server_count(count: u16, field: &str) -> Result<(), Invalid> {
    require(count <= MAX_SERVERS, field, &format!("must be from 0 to {MAX_SERVERS}"))
}
