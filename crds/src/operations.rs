//! The bodies of the management routes that move copies and take servers out of service.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `POST` [`OPERATIONS_PATH`] | [`OperationRequest`] | 202 and an [`Operation`] |
//! | `GET` [`OPERATIONS_PATH`], and `/{id}` | | [`Operation`]s, or one |
//! | `POST` [`OPERATIONS_PATH`]`/{id}/cancel` | | [`Operation`] |
//! | `POST` [`CAN_STOP_PATH`] | [`CanStopRequest`] | [`CanStop`] |
//! | `POST` [`SERVERS_PATH`]`/{name}/retire` | [`RetireRequest`] | [`Acknowledgement`] |
//! | `POST` [`SERVERS_PATH`]`/{name}/undrain`, `/release` | | [`Acknowledgement`] |
//! | `GET /management/v1/regions/{path}/buckets` | | [`BucketInfo`]s |

use std::fmt;

use k8s_openapi::jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub const OPERATIONS_PATH: &str = "/management/v1/operations";
pub const CAN_STOP_PATH: &str = "/management/v1/can-stop";
pub const SERVERS_PATH: &str = "/management/v1/servers";
/// A start that repeats this header's value returns the operation that the first one started.
pub const IDEMPOTENCY_HEADER: &str = "idempotency-key";

/// RFC 3339 with three decimals, which is also the form that Geode's client reads.
pub fn timestamp(unix_millis: u64) -> String {
    let time = i64::try_from(unix_millis).ok().and_then(|millis| Timestamp::from_millisecond(millis).ok());
    format!("{:.3}", time.unwrap_or(Timestamp::MAX))
}

/// Regions go by their paths, and servers by their names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
pub enum OperationRequest {
    Rebalance {
        #[serde(default)]
        include_regions: Vec<String>,
        #[serde(default)]
        exclude_regions: Vec<String>,
        #[serde(default)]
        simulate: bool,
    },
    RestoreRedundancy {
        #[serde(default)]
        include_regions: Vec<String>,
        #[serde(default)]
        exclude_regions: Vec<String>,
        #[serde(default = "yes")]
        reassign_primaries: bool,
    },
    /// Takes either `key` or `bucket`.
    MoveBucket {
        region: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        key: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        bucket: Option<u32>,
        from: String,
        to: String,
    },
    MoveData {
        from: String,
        to: String,
        percent: f64,
        #[serde(default)]
        include_regions: Vec<String>,
        #[serde(default)]
        exclude_regions: Vec<String>,
    },
    Drain {
        server: String,
    },
}

fn yes() -> bool {
    true
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Operation {
    pub id: String,
    pub request: OperationRequest,
    pub state: OperationState,
    /// Why it failed, or what else there is to know.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    pub start_time: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_time: Option<String>,
    pub progress: Progress,
    pub regions: Vec<RegionResult>,
    /// Summed over the regions.
    pub total: Figures,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberResult>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OperationState {
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl fmt::Display for OperationState {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        })
    }
}

/// Every copy that is sent counts, once for colocated regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    pub transfers_done: u64,
    pub bytes_done: u64,
    pub transfers_remaining: u64,
    pub bytes_remaining: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegionResult {
    pub region: String,
    #[serde(flatten)]
    pub figures: Figures,
    /// Once a restore of redundancy has ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub redundancy: Option<Redundancy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Figures {
    pub bucket_creates: u64,
    pub bucket_create_bytes: u64,
    pub bucket_create_millis: u64,
    pub bucket_transfers: u64,
    pub bucket_transfer_bytes: u64,
    pub bucket_transfer_millis: u64,
    pub bucket_removes: u64,
    pub bucket_remove_bytes: u64,
    pub primary_transfers: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Redundancy {
    pub status: RedundancyStatus,
    pub configured: u8,
    /// The redundant copies of the bucket that has fewest.
    pub actual: u8,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum RedundancyStatus {
    Satisfied,
    NotSatisfied,
    NoRedundantCopies,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemberResult {
    pub name: String,
    /// Absent for a server that was not up then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before: Option<Holding>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Holding>,
}

/// What a server holds in sync.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    pub bytes: u64,
    pub copies: u64,
    pub primaries: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CanStopRequest {
    pub servers: Vec<String>,
    /// A yes is then also the permission to stop.
    #[serde(default)]
    pub reserve: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CanStop {
    pub can_stop: bool,
    pub reserved: bool,
    pub obstacles: Vec<StopObstacle>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StopObstacle {
    pub region: String,
    pub buckets: u32,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RetireRequest {
    /// Gives up the buckets that only this server has.
    pub force: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Acknowledgement {
    /// `OK`.
    pub status_code: String,
    pub status_message: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BucketInfo {
    pub bucket: u32,
    /// `None` while no server may hold it.
    pub primary: Option<String>,
    pub backups: Vec<String>,
    pub joining: Vec<String>,
    /// Whether its holders are up.
    pub available: bool,
    pub entries: u64,
    pub bytes: u64,
}
