//! The bodies of the management routes that look after what is on the servers' disks.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `POST` [`SERVERS_PATH`](crate::operations::SERVERS_PATH)`/{name}/revoke` | [`RevokeRequest`] | [`Revocation`] |
//! | `POST` [`SERVERS_PATH`](crate::operations::SERVERS_PATH)`/{name}/compact` | [`CompactRequest`] | [`Compaction`] |

use serde::{Deserialize, Serialize};

/// One disk store on one server.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DiskStoreUsage {
    pub name: String,
    /// The size of its files.
    pub bytes: u64,
    /// The keys and values in them that are current.
    pub live_bytes: u64,
    pub volume_bytes: u64,
    pub volume_free_bytes: u64,
    /// The volume has passed the warning level.
    pub filling: bool,
    /// The volume has passed the critical level, so puts are refused.
    pub full: bool,
    /// Each with its file and offset.
    pub damage: Vec<String>,
}

/// A member that some of a persistent region's buckets wait for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MissingMember {
    pub name: String,
    pub region: String,
    pub buckets: u32,
    /// `down`, `withoutStore`, `damaged` or `comparing`.
    pub reason: String,
    pub message: String,
    /// What ends the wait. Absent if it should end by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RevokeRequest {
    /// Otherwise nothing changes, and the answer says what would.
    pub confirm: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revocation {
    pub server: String,
    pub revoked: bool,
    /// By region and number.
    pub buckets: Vec<RevokedBucket>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RevokedBucket {
    pub region: String,
    pub bucket: u32,
    /// As last reported. Absent if the leader has restarted since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entries: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
    pub fallback: Fallback,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Fallback {
    /// It goes on waiting for these.
    Members { names: Vec<String> },
    Spare {
        server: String,
        /// The time of its last write. Absent if it has had none.
        as_of: Option<String>,
        entries: u64,
        /// It was still being filled.
        partial: bool,
        damaged: bool,
    },
    /// It is made again, empty.
    Nothing,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct CompactRequest {
    /// Otherwise every store.
    pub disk_store: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compaction {
    pub server: String,
    pub disk_stores: Vec<CompactedStore>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CompactedStore {
    pub name: String,
    pub bytes_before: u64,
    pub bytes_after: u64,
}
