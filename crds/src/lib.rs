//! Druzy's resources: their types, defaults and validation.
//!
//! The same resources configure `druzy dev`, `druzy apply` and Kubernetes, so each rule exists twice, side by
//! side: as Rust, and as CEL for the API server. Doc comments on fields become `kubectl explain` text.

pub mod backups;
mod cache_cluster;
pub mod definitions;
mod disk_store;
pub mod disks;
mod eviction;
mod expiration;
pub mod files;
mod invalid;
pub mod locators;
pub mod management;
pub mod operations;
mod partition;
mod pod;
pub mod quantity;
mod region;
mod region_status;
mod region_storage;
mod region_type;
mod resource;

pub use cache_cluster::{CacheCluster, CacheClusterSpec, CacheClusterStatus, Locators, Servers};
pub use disk_store::{DEFAULT_DISK_STORE, DiskStore, DiskStoreSpec, DiskSync, SyncPolicy};
pub use eviction::{Eviction, EvictionAction, EvictionAlgorithm, EvictionLimit, Maximum};
pub use expiration::{Expiration, Expiry, ExpiryAction};
pub use invalid::Invalid;
pub use partition::{FixedPartition, Partition, Resolver, ResolverType};
pub use pod::{PodOverrides, Storage};
pub use region::{DeletionPolicy, Region, RegionSpec, Scope};
pub use region_status::RegionStatus;
pub use region_type::RegionType;
pub use resource::Resource;

/// The `apiVersion` of every resource.
pub const API_VERSION: &str = "druzy.dev/v1";
