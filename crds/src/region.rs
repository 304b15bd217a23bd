use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, OBJECT_NAME_CEL, require, require_object_name};
use crate::partition::DEFAULT_BUCKETS;
use crate::{
    Eviction, Expiration, Index, Partition, RegionStatus, RegionType, disk_store, index, membership, queue,
    region_storage,
};

const MAX_PATH_LENGTH: usize = 255;
const MAX_CLASS_NAME_LENGTH: usize = 255;

pub(crate) const PATH_RULE: &str = "must be a region name or a path such as root/orders, of at most 255 characters; each \
    part is made of letters, digits and _ - . ^ ` [ ] \\ and does not start with two underscores";
const ONLY_PARTITIONED: &str = "applies only to PARTITION types; remove it, since every server holds all of a \
    REPLICATE region";
const ONLY_REPLICATED: &str = "applies only to REPLICATE regions; remove it";
const CLASS_RULE: &str = "must be a Java class name with its package, such as java.lang.String, \
    com.example.Order or byte[]";
const CLASS_CEL: &str = r"self.matches(r'^[^\s.\[\]]+(\.[^\s.\[\]]+)*(\[\])*$')";
pub(crate) const FIXED: &str =
    "cannot change on a live region; create another Region and copy the entries to it";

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
    validation = membership::required(),
    validation = Rule::new("!has(self.partition) || !self.type.startsWith('REPLICATE')")
        .message(ONLY_PARTITIONED)
        .field_path(".partition"),
    validation = Rule::new("self.type == oldSelf.type").message(FIXED).field_path(".type"),
    validation = Rule::new("!has(self.scope) || self.type.startsWith('REPLICATE')")
        .message(ONLY_REPLICATED)
        .field_path(".scope"),
    validation = Rule::new(format!(
        "has(self.partition) && has(self.partition.colocatedWith) || {}",
        same_partition_rule("totalNumBuckets", &DEFAULT_BUCKETS.to_string())
    ))
        .message(FIXED)
        .field_path(".partition.totalNumBuckets"),
    validation = Rule::new(same_partition_rule("colocatedWith", "''"))
        .message(FIXED)
        .field_path(".partition.colocatedWith"),
    validation = Rule::new(same_partition_rule("fixedPartitionField", "''"))
        .message(FIXED)
        .field_path(".partition.fixedPartitionField"),
    validation = Rule::new(same_resolver_rule()).message(FIXED).field_path(".partition.resolver"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RegionSpec {
    /// The CacheCluster that holds the region, in the same namespace. Optional outside Kubernetes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(
        validation = membership::well_formed(),
        validation = Rule::new("self == oldSelf").message(FIXED),
    )]
    pub cluster: Option<String>,

    /// A Geode region shortcut: PARTITION, PARTITION_REDUNDANT or REPLICATE, alone or followed by _PERSISTENT,
    /// _OVERFLOW, _PERSISTENT_OVERFLOW or _HEAP_LRU.
    #[serde(rename = "type")]
    pub region_type: RegionType,

    /// The name that clients use, if it is not metadata.name. May be a path, such as root/orders.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_PATH_LENGTH))]
    #[x_kube(validation = Rule::new(
        r"self.matches(r'^/?[-\w.^`\[\]\\]+(/[-\w.^`\[\]\\]+)*$') && !self.matches('(^|/)__')"
    ).message(PATH_RULE))]
    pub name: Option<String>,

    /// How a partitioned region is spread over the servers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partition: Option<Partition>,

    /// Geode's scope, for a REPLICATE region. In all three, a write returns once every server has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope: Option<Scope>,

    /// The Java or PDX class that the key of every put must have, such as java.lang.String.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_CLASS_NAME_LENGTH))]
    #[x_kube(validation = Rule::new(CLASS_CEL).message(CLASS_RULE))]
    pub key_constraint: Option<String>,

    /// The Java or PDX class that the value of every put must have, such as com.example.Order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_CLASS_NAME_LENGTH))]
    #[x_kube(validation = Rule::new(CLASS_CEL).message(CLASS_RULE))]
    pub value_constraint: Option<String>,

    /// The DiskStore of a region that persists or overflows. The default is the store named default, or for a
    /// persistent region that is colocated, that of its root.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(validation = Rule::new(OBJECT_NAME_CEL).message(disk_store::NAME_RULE))]
    pub disk_store: Option<String>,

    /// Whether a write to a persistent region waits for the disk. With false, a crash can take the latest writes.
    /// The default is true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disk_synchronous: Option<bool>,

    /// When entries leave memory. OVERFLOW and HEAP_LRU types evict at 65% of a server's memory unless this is set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eviction: Option<Eviction>,

    /// When entries are invalidated or destroyed for their age.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expiration: Option<Expiration>,

    /// Whether each entry counts its hits and misses, and knows its last access. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statistics_enabled: Option<bool>,

    /// Indexes that queries use, up to 32. They can be added, changed and removed on a live region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = index::MAX_INDEXES))]
    #[x_kube(validation = Rule::new(index::DISTINCT_CEL).message(index::DISTINCT_RULE))]
    pub indexes: Option<Vec<Index>>,

    /// The GatewaySenders that take the region's changes to other sites. One can be taken out only as its detachPolicy
    /// allows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = queue::MAX_PER_REGION), inner(length(max = queue::MAX_NAME_LENGTH)))]
    #[x_kube(validation = Rule::new(queue::LIST_CEL).message(queue::LIST_RULE))]
    pub gateway_senders: Vec<String>,

    /// The AsyncEventQueues that take the region's changes. One can be taken out only as its detachPolicy allows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = queue::MAX_PER_REGION), inner(length(max = queue::MAX_NAME_LENGTH)))]
    #[x_kube(validation = Rule::new(queue::LIST_CEL).message(queue::LIST_RULE))]
    pub async_event_queues: Vec<String>,

    /// What deleting this object from Kubernetes does: Retain leaves the region and its data in the cluster,
    /// and Delete destroys them.
    #[serde(default)]
    pub deletion_policy: DeletionPolicy,
}

impl RegionSpec {
    /// A region with every default.
    pub fn new(region_type: RegionType) -> Self {
        Self {
            cluster: None,
            region_type,
            name: None,
            partition: None,
            scope: None,
            key_constraint: None,
            value_constraint: None,
            disk_store: None,
            disk_synchronous: None,
            eviction: None,
            expiration: None,
            statistics_enabled: None,
            indexes: None,
            gateway_senders: Vec::new(),
            async_event_queues: Vec::new(),
            deletion_policy: DeletionPolicy::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Scope {
    DistributedNoAck,
    DistributedAck,
    Global,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DeletionPolicy {
    #[default]
    Retain,
    Delete,
}

impl Region {
    /// The name that clients use, with no leading slash: `orders` or `root/orders`.
    pub fn path(&self) -> &str {
        let name = self.spec.name.as_deref().or(self.metadata.name.as_deref()).unwrap_or_default();
        name.strip_prefix('/').unwrap_or(name)
    }

    /// The path of the region that this one is colocated with.
    pub fn parent(&self) -> Option<&str> {
        self.spec.partition.as_ref()?.parent()
    }

    /// A replicated region is one bucket. A colocated region that gives no number has its parent's instead.
    pub fn bucket_count(&self) -> u32 {
        let chosen = self.spec.partition.as_ref().and_then(Partition::stated_buckets);
        chosen.unwrap_or(if self.spec.region_type.is_partitioned() { DEFAULT_BUCKETS } else { 1 })
    }

    /// Extra copies of each bucket. Zero for a replicated region, which has a copy on every server instead.
    pub fn redundant_copies(&self) -> u8 {
        let chosen = self.spec.partition.as_ref().and_then(|partition| partition.redundant_copies);
        chosen.unwrap_or(u8::from(self.spec.region_type.is_redundant()))
    }

    pub fn indexes(&self) -> &[Index] {
        self.spec.indexes.as_deref().unwrap_or_default()
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        require_object_name(&self.metadata)?;
        let spec = &self.spec;
        membership::validate(spec.cluster.as_deref())?;
        require(spec.name.as_deref().is_none_or(is_region_path), "spec.name", PATH_RULE)?;
        let is_partitioned = spec.region_type.is_partitioned();
        require(spec.partition.is_none() || is_partitioned, "spec.partition", ONLY_PARTITIONED)?;
        require(spec.scope.is_none() || !is_partitioned, "spec.scope", ONLY_REPLICATED)?;
        require(spec.key_constraint.as_deref().is_none_or(is_class_name), "spec.keyConstraint", CLASS_RULE)?;
        require(
            spec.value_constraint.as_deref().is_none_or(is_class_name),
            "spec.valueConstraint",
            CLASS_RULE,
        )?;
        region_storage::validate(spec)?;
        index::validate(self.indexes())?;
        queue::validate_list(&spec.gateway_senders, "spec.gatewaySenders")?;
        queue::validate_list(&spec.async_event_queues, "spec.asyncEventQueues")?;
        let Some(partition) = &spec.partition else { return Ok(()) };
        partition.validate()?;
        match self.parent() {
            Some(parent) => {
                require(parent != self.path(), "spec.partition.colocatedWith", "must name another region")
            }
            None => partition.require_enough_copies(self.redundant_copies()),
        }
    }

    /// Checks that this may replace `live`. Spelling out a default is not a change.
    pub fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        if let (Some(cluster), Some(live_cluster)) = (&self.spec.cluster, &live.spec.cluster) {
            require(cluster == live_cluster, "spec.cluster", FIXED)?;
        }
        require(self.spec.region_type == live.spec.region_type, "spec.type", FIXED)?;
        require(self.path() == live.path(), "spec.name", FIXED)?;
        region_storage::validate_update(self, live)?;
        let [new, old] = [self, live].map(|region| region.spec.partition.clone().unwrap_or_default());
        require(new.parent() == old.parent(), "spec.partition.colocatedWith", FIXED)?;
        require(new.resolver == old.resolver, "spec.partition.resolver", FIXED)?;
        require(
            new.fixed_partition_field == old.fixed_partition_field,
            "spec.partition.fixedPartitionField",
            FIXED,
        )?;
        let only_pins = format!("only zones and servers can be edited; the rest {FIXED}");
        require(new.fixed_rules() == old.fixed_rules(), "spec.partition.fixedPartitions", &only_pins)?;
        // The cluster holds a colocated region to its parent's number.
        let same_buckets = self.parent().is_some() || self.bucket_count() == live.bucket_count();
        require(same_buckets, "spec.partition.totalNumBuckets", FIXED)
    }
}

/// With or without a leading slash.
pub(crate) fn is_region_path(path: &str) -> bool {
    path.len() <= MAX_PATH_LENGTH && path.strip_prefix('/').unwrap_or(path).split('/').all(is_region_name)
}

fn is_class_name(name: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && !word.contains(|letter: char| letter.is_whitespace() || "[]".contains(letter))
    };
    name.len() <= MAX_CLASS_NAME_LENGTH && name.trim_end_matches("[]").split('.').all(is_word)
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

fn same_resolver_rule() -> String {
    let has_resolver = "has(OBJECT.partition) && has(OBJECT.partition.resolver)";
    let [new_has, old_has] = ["self", "oldSelf"].map(|object| has_resolver.replace("OBJECT", object));
    format!("{new_has} ? ({old_has} && self.partition.resolver == oldSelf.partition.resolver) : !({old_has})")
}
