//! Druzy's resources: their types, defaults and validation.
//!
//! The same resources configure `druzy dev`, `druzy apply` and Kubernetes, so each rule exists twice, side by
//! side: as Rust, and as CEL for the API server. Doc comments on fields become `kubectl explain` text.

mod cache_cluster;
pub mod definitions;
pub mod files;
mod invalid;
pub mod management;
pub mod operations;
mod partition;
mod pod;
pub mod quantity;
mod region;
mod region_type;
mod resource;

pub use cache_cluster::{CacheCluster, CacheClusterSpec, CacheClusterStatus, Locators, Servers};
pub use invalid::Invalid;
pub use partition::{FixedPartition, Partition, Resolver, ResolverType};
pub use pod::{PodOverrides, Storage};
pub use region::{DeletionPolicy, Region, RegionSpec, RegionStatus, Scope};
pub use region_type::RegionType;
pub use resource::Resource;

/// The `apiVersion` of every resource.
pub const API_VERSION: &str = "druzy.dev/v1";
