use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{
    DiskUse, Eviction, EvictionAction, Expiration, Hidden, IndexConfig, QueueId, QueueKind, RegionId,
    ServerInfo, TableId,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub id: RegionId,
    /// The buckets that hold its entries. Colocated regions share them.
    pub table: TableId,
    pub config: RegionConfig,
}

/// A region as the engine needs it, with every default filled in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegionConfig {
    /// The name of the resource that declares it.
    pub name: String,
    /// What clients call it, with no leading slash: `orders` or `root/orders`.
    pub path: String,
    /// Equal for colocated regions.
    pub layout: Layout,
    /// The path of the region whose buckets it shares.
    pub colocated_with: Option<String>,
    pub resolver: Resolver,
    pub rules: WriteRules,
    /// `None` unless the region is persistent or overflows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disk: Option<DiskUse>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eviction: Option<Eviction>,
    #[serde(default, skip_serializing_if = "Expiration::is_none")]
    pub expiration: Expiration,
    /// Each entry counts its hits and misses, and knows its last access.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub statistics: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub indexes: Vec<IndexConfig>,
    /// The gateway senders and async event queues that get its changes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queues: Vec<QueueId>,
    /// Only the catalog makes a hidden region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hidden: Option<Hidden>,
    /// The resource as it was applied, kept only to be shown again.
    pub resource: serde_json::Value,
}

impl RegionConfig {
    /// A region that has its path as its name, and no other setting.
    pub fn new(path: &str, layout: Layout) -> Self {
        Self {
            name: path.into(),
            path: path.into(),
            layout,
            colocated_with: None,
            resolver: Resolver::default(),
            rules: WriteRules::default(),
            disk: None,
            eviction: None,
            expiration: Expiration::default(),
            statistics: false,
            indexes: Vec::new(),
            queues: Vec::new(),
            hidden: None,
            resource: serde_json::Value::Null,
        }
    }

    /// The region's disk store, if it is persistent.
    pub fn persistent_in(&self) -> Option<&str> {
        self.disk.as_ref().filter(|disk| disk.persistent).map(|disk| disk.store.as_str())
    }

    pub fn is_subscription_backlog(&self) -> bool {
        matches!(&self.hidden, Some(Hidden::Events { queue, .. }) if queue.kind == QueueKind::Subscription)
    }

    pub fn overflows(&self) -> bool {
        self.eviction.is_some_and(|eviction| eviction.action == EvictionAction::Overflow)
    }
}

/// What a write must meet. All of it can change on a live region.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct WriteRules {
    /// A Java class name.
    pub key_constraint: Option<String>,
    pub value_constraint: Option<String>,
    /// Writes are refused while their bucket has fewer in-sync copies.
    pub min_copies: u8,
    /// The most bytes that the region's copies may take on one server.
    pub local_max_memory: Option<u64>,
}

/// The part of a key whose hash picks its bucket.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Resolver {
    #[default]
    WholeKey,
    /// What comes before the first `|` of a string.
    StringPrefix,
    PdxField(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Layout {
    Partitioned(Partitioning),
    /// One bucket, which every server holds unless it is an accessor or is drained.
    Replicated,
}

impl Layout {
    pub fn partitioned(buckets: u32, redundant_copies: u8) -> Self {
        Self::Partitioned(Partitioning::new(buckets, redundant_copies))
    }

    pub fn partitioning(&self) -> Option<&Partitioning> {
        match self {
            Self::Partitioned(partitioning) => Some(partitioning),
            Self::Replicated => None,
        }
    }

    pub fn buckets(&self) -> u32 {
        self.partitioning().map_or(1, |partitioning| partitioning.buckets)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Partitioning {
    pub buckets: u32,
    pub redundant_copies: u8,
    /// From a server going down until its copies are made again on the others. `None` is never.
    pub recovery_delay: Option<Duration>,
    /// From a server coming up until missing copies are made again. `None` is never.
    pub startup_recovery_delay: Option<Duration>,
    /// A copy is left unmade sooner than put on a host that has one.
    pub enforce_unique_host: bool,
    pub fixed: Option<FixedPartitioning>,
}

impl Partitioning {
    /// Outlasts a pod's restart.
    pub const DEFAULT_RECOVERY_DELAY: Duration = Duration::from_secs(120);

    pub fn new(buckets: u32, redundant_copies: u8) -> Self {
        Self {
            buckets,
            redundant_copies,
            recovery_delay: Some(Self::DEFAULT_RECOVERY_DELAY),
            startup_recovery_delay: Some(Duration::ZERO),
            enforce_unique_host: false,
            fixed: None,
        }
    }

    /// Each fixed partition, with its buckets. Together they have all of them, in order.
    pub fn fixed_partitions(&self) -> impl Iterator<Item = (&FixedPartition, Range<u32>)> {
        self.fixed.iter().flat_map(|fixed| &fixed.partitions).scan(0u32, |next, partition| {
            let first = std::mem::replace(next, next.saturating_add(partition.buckets));
            Some((partition, first..*next))
        })
    }
}

/// Picks a named partition by a key's text. The first that matches wins.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FixedPartitioning {
    /// The field of a PDX key that gives the text, instead of the key itself.
    pub field: Option<String>,
    pub partitions: Vec<FixedPartition>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FixedPartition {
    pub name: String,
    pub buckets: u32,
    /// With neither values nor prefixes, it matches every key.
    pub values: Vec<String>,
    pub prefixes: Vec<String>,
    /// With neither zones nor servers, any server may hold it. These two can change on a live region.
    pub zones: Vec<String>,
    /// By name.
    pub servers: Vec<String>,
}

impl FixedPartition {
    pub fn matches(&self, text: &str) -> bool {
        (self.values.is_empty() && self.prefixes.is_empty())
            || self.values.iter().any(|value| value == text)
            || self.prefixes.iter().any(|prefix| text.starts_with(prefix))
    }

    pub fn allows(&self, server: &ServerInfo) -> bool {
        (self.zones.is_empty() && self.servers.is_empty())
            || self.servers.contains(&server.name)
            || server.redundancy_zone.as_ref().is_some_and(|zone| self.zones.contains(zone))
    }
}
