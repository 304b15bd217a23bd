//! The bodies of Druzy's own management routes, shared by the members, the CLI and the operator.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `POST` [`RESOURCES_PATH`] | a JSON array of [`Resource`](crate::Resource), or YAML documents | [`ApplyResponse`] |
//! | `GET` [`RESOURCES_PATH`] | | a JSON array of [`Resource`](crate::Resource) |
//! | `GET` [`region_path`] | | a [`Region`](crate::Region) with its status |
//! | `DELETE` [`region_path`] | | 200 once the region and its data are destroyed |
//! | `GET` [`RESOURCES_PATH`]`/diskstores/{name}` | | a [`DiskStore`](crate::DiskStore) |
//! | `DELETE` [`RESOURCES_PATH`]`/diskstores/{name}` | | 200, unless a region uses it |
//! | `GET` [`gateway_sender_path`], [`async_event_queue_path`] | | that resource with its status |
//! | `DELETE` [`gateway_sender_path`], [`async_event_queue_path`] | | 200, unless a region names it |
//! | `GET` [`CLUSTER_PATH`] | | [`ClusterInfo`] |
//!
//! Every failure is an [`ApiError`]. Unknown fields are skipped here, so that an older client can read a newer
//! member's answers.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::disks::{DiskStoreUsage, MissingMember};
use crate::operations::Holding;

pub const RESOURCES_PATH: &str = "/management/v1/resources";
pub const CLUSTER_PATH: &str = "/management/v1/cluster";

/// The route of one Region, by its `metadata.name`.
pub fn region_path(name: &str) -> String {
    format!("{RESOURCES_PATH}/regions/{name}")
}

pub fn gateway_sender_path(name: &str) -> String {
    format!("{RESOURCES_PATH}/gatewaysenders/{name}")
}

pub fn async_event_queue_path(name: &str) -> String {
    format!("{RESOURCES_PATH}/asynceventqueues/{name}")
}

/// Sent once every resource is in force.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ApplyResponse {
    /// In the order of the request.
    pub resources: Vec<Applied>,
    /// What the person who applied them should know.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notices: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Applied {
    pub kind: String,
    pub name: String,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Created,
    Unchanged,
    Configured,
    /// Only the Kubernetes operator acts on its kind.
    Skipped,
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Created => "created",
            Self::Unchanged => "unchanged",
            Self::Configured => "configured",
            Self::Skipped => "skipped",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ClusterInfo {
    pub cluster_id: String,
    pub site_id: u8,
    /// The name of the leading locator, if the member that answers knows of one.
    pub leader: Option<String>,
    pub members: Vec<Member>,
    /// Whom unavailable persistent buckets wait for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<MissingMember>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Member {
    /// The member's `--name`.
    pub name: String,
    pub role: Role,
    pub state: MemberState,
    /// `HOST:PORT` for Geode clients.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client_address: Option<String>,
    /// `HOST:PORT` for other members.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peer_address: Option<String>,
    /// `HOST:PORT` for REST, management and metrics.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub http_address: Option<String>,
    /// `None` for a locator.
    #[serde(flatten)]
    pub server: Option<ServerDetails>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ServerDetails {
    pub zone: Option<String>,
    pub host: String,
    pub groups: Vec<String>,
    pub accessor: bool,
    pub drained: bool,
    /// It has the permission to stop.
    pub reserved: bool,
    pub max_memory: u64,
    /// As it last reported them. Empty while it is down.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub disk_stores: Vec<DiskStoreUsage>,
    #[serde(flatten)]
    pub holding: Holding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Locator,
    Server,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MemberState {
    Up,
    /// It left, or the locators removed it.
    Down,
    /// It is still a member, but does not answer.
    Unreachable,
}

/// A failure, in the shape that Geode's management API uses.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "camelCase")]
#[error("{status_message}")]
pub struct ApiError {
    pub status_code: ErrorCode,
    pub status_message: String,
}

impl ApiError {
    pub fn new(status_code: ErrorCode, status_message: impl Into<String>) -> Self {
        Self { status_code, status_message: status_message.into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum ErrorCode {
    /// The request is malformed or a resource is invalid.
    IllegalArgument,
    EntityNotFound,
    /// The request conflicts with a resource that is in force.
    EntityExists,
    /// The cluster cannot answer now, and a retry may succeed. A code from a newer member reads as this too.
    #[serde(other)]
    Error,
}

impl ErrorCode {
    pub fn http_status(self) -> u16 {
        match self {
            Self::IllegalArgument => 400,
            Self::EntityNotFound => 404,
            Self::EntityExists => 409,
            Self::Error => 503,
        }
    }
}
