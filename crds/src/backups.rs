//! The bodies of the management routes for backups, and for the export and import of one region.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `POST` [`JOBS_PATH`] | [`JobRequest`] | 202 and a [`Job`] |
//! | `GET` [`JOBS_PATH`], and `/{id}` | | one server's [`Job`]s, or one |
//! | `POST` [`JOBS_PATH`]`/{id}/cancel` | | [`Job`] |
//! | `GET` [`BACKUPS_PATH`]`?target=&endpoint=&server=` | | [`BackupList`] |
//! | `GET /management/v1/regions/{path}/export` | | an export file |
//! | `POST /management/v1/regions/{path}/import?dryRun=` | an export file | [`Imported`] |

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::operations::OperationState;

pub const BACKUPS_PATH: &str = "/management/v1/backups";
pub const JOBS_PATH: &str = "/management/v1/backup-jobs";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct JobRequest {
    pub kind: JobKind,
    /// An absolute folder on the server that runs the job, or `s3://BUCKET/PREFIX`.
    pub target: String,
    /// The URL of an S3-compatible service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    /// The server that runs the job. Without one, the first by name that is up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    /// The backup's name within the target. A new backup without one is named after the time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub include_regions: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exclude_regions: Vec<String>,
    /// For a restore. Without it, a region that holds entries is refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub existing_entries: Option<ExistingEntries>,
    /// For a restore: check everything and change nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
    /// How long the job waits out an obstacle, such as `60s`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patience: Option<String>,
}

impl JobRequest {
    pub fn new(kind: JobKind, target: impl Into<String>) -> Self {
        Self {
            kind,
            target: target.into(),
            endpoint: None,
            server: None,
            name: None,
            include_regions: Vec::new(),
            exclude_regions: Vec::new(),
            existing_entries: None,
            dry_run: false,
            patience: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JobKind {
    Backup,
    Restore,
    Delete,
}

impl fmt::Display for JobKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Backup => "backup",
            Self::Restore => "restore",
            Self::Delete => "deletion",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExistingEntries {
    /// The region is cleared first, so it ends up as the backup has it.
    Overwrite,
    /// The backup's entries replace those of the same keys, and the others stay.
    Merge,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    pub id: String,
    /// The server that runs it.
    pub server: String,
    /// The backup's name.
    pub name: String,
    pub request: JobRequest,
    pub state: OperationState,
    /// Why it failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    pub start_time: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_time: Option<String>,
    pub progress: JobProgress,
    /// The regions that are done in this phase.
    pub regions: Vec<RegionContents>,
    /// How many PDX types and enums have another id in this cluster than in the backup.
    pub remapped_ids: u64,
    /// What it leaves out, and what else it sets off.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notices: Vec<String>,
}

/// The counts start again with each phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct JobProgress {
    pub phase: Phase,
    pub entries_done: u64,
    /// For a backup, as counted at its start.
    pub entries_total: u64,
    /// Of keys and values.
    pub bytes_done: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    #[default]
    Starting,
    /// A restore reads the whole backup, and has changed nothing yet.
    Checking,
    Writing,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegionContents {
    pub region: String,
    pub entries: u64,
    /// Of keys and values.
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BackupList {
    /// The server that looked.
    pub server: String,
    /// Oldest first.
    pub backups: Vec<BackupInfo>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BackupInfo {
    pub name: String,
    pub state: BackupState,
    /// Why it is unreadable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cluster_id: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_time: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_time: Option<String>,
    pub regions: Vec<RegionContents>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BackupState {
    /// It has its manifest.
    Complete,
    /// It is being written, or its server stopped.
    Unfinished,
    /// Its manifest is damaged, or of a newer format.
    Unreadable,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Imported {
    #[serde(flatten)]
    pub contents: RegionContents,
    pub remapped_ids: u64,
}
