//! Druzy's resources: their types, defaults and validation.
//!
//! The same resources configure `druzy dev`, `druzy apply` and Kubernetes, so each rule exists twice, side by
//! side: as Rust, and as CEL for the API server. Doc comments on fields become `kubectl explain` text.

mod async_event_queue;
mod auto_rebalance;
mod backup;
mod backup_target;
pub mod backups;
mod cache_cluster;
mod cluster_status;
pub mod definitions;
mod disk_store;
pub mod disks;
mod eviction;
mod expiration;
mod external_access;
pub mod files;
mod gateway_receiver;
mod gateway_sender;
mod index;
mod invalid;
mod listener;
pub mod locators;
pub mod management;
mod membership;
pub mod operations;
mod partition;
mod pod;
pub mod quantity;
pub mod queries;
mod queue;
mod queue_status;
pub mod queues;
mod rebalance;
mod reference;
mod region;
mod region_status;
mod region_storage;
mod region_type;
mod resource;
mod schedule;
mod zone;

pub use async_event_queue::{AsyncEventQueue, AsyncEventQueueSpec};
pub use auto_rebalance::AutoRebalance;
pub use backup::{
    ActiveBackup, Backup, BackupFailure, BackupSpec, BackupStatus, FinishedBackup, JobReference, Retention,
};
pub use backup_target::{BACKUP_VOLUME_PATH, RestoreFrom};
pub use cache_cluster::{CacheCluster, CacheClusterSpec, Locators, Servers};
pub use cluster_status::{AutoRebalanceStatus, CacheClusterStatus, RestorePhase, RestoreStatus};
pub use disk_store::{DEFAULT_DISK_STORE, DiskStore, DiskStoreSpec, DiskStoreStatus, DiskSync, SyncPolicy};
pub use eviction::{Eviction, EvictionAction, EvictionAlgorithm, EvictionLimit, Maximum};
pub use expiration::{Expiration, Expiry, ExpiryAction};
pub use external_access::{ExternalAccess, ExternalServiceType};
pub use gateway_receiver::{GatewayReceiver, GatewayService, GatewayServiceType};
pub use gateway_sender::{GatewaySender, GatewaySenderSpec};
pub use index::{Index, IndexType};
pub use invalid::Invalid;
pub use listener::{Destination, HttpListener, Listener, PostgresListener, TableMode};
pub use partition::{FixedPartition, Partition, Resolver, ResolverType};
pub use pod::{PodOverrides, Storage};
pub use queue::{DetachPolicy, OrderPolicy, QueueSettings};
pub use queue_status::{Connection, QueueStatus};
pub use rebalance::{
    Rebalance, RebalancePhase, RebalanceProgress, RebalanceResult, RebalanceSpec, RebalanceStatus,
    ServerShare,
};
pub use region::{DeletionPolicy, Region, RegionSpec, Scope};
pub use region_status::RegionStatus;
pub use region_type::RegionType;
pub use resource::{Resource, kept_metadata};
pub use schedule::Schedule;
pub use zone::{RedundancyZone, RedundancyZoneSpec, RedundancyZoneStatus};

/// The `apiVersion` of every resource.
pub const API_VERSION: &str = "druzy.dev/v1";
