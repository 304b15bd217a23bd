//! Druzy's resources: their types, defaults and validation.
//!
//! The same resources configure `druzy dev`, `druzy apply` and Kubernetes, so each rule exists twice, side by
//! side: as Rust, and as CEL for the API server. Doc comments on fields become `kubectl explain` text.

mod cache_cluster;
pub mod definitions;
pub mod files;
mod invalid;
pub mod management;
mod pod;
mod region;
mod region_type;
mod resource;

pub use cache_cluster::{CacheCluster, CacheClusterSpec, CacheClusterStatus, Locators, Servers};
pub use invalid::Invalid;
pub use pod::{PodOverrides, Storage};
pub use region::{DeletionPolicy, Partition, Region, RegionSpec, RegionStatus};
pub use region_type::RegionType;
pub use resource::Resource;

/// The `apiVersion` of every resource.
pub const API_VERSION: &str = "druzy.dev/v1";
