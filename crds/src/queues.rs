//! The bodies of the management routes for parked events and other sites.
//!
//! | Route | Request | Response |
//! |---|---|---|
//! | `GET` [`Kind::path`]`/parked` | [`ParkedQuery`], as parameters | [`ParkedPage`] |
//! | `POST` [`Kind::path`]`/replay`, `/discard` | [`ParkedSelection`] | [`Handled`] |
//! | `POST` [`Kind::path`]`/copy` | [`CopyRequest`] | [`Copied`] |
//! | `POST` [`SITES_PATH`]`/{id}/forget` | | [`Acknowledgement`](crate::operations::Acknowledgement) |
//!
//! Each answers after a bounded step. The caller repeats it from `next` until there is none.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub const SITES_PATH: &str = "/management/v1/sites";
/// Of one page, and of the ids in one request.
pub const MAX_EVENTS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Gateway,
    Async,
}

impl Kind {
    pub fn path(self, name: impl fmt::Display) -> String {
        format!("/management/v1/queues/{self}/{name}")
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Gateway => "gateway",
            Self::Async => "async",
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ParkedQuery {
    pub after: Option<String>,
    pub limit: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ParkedPage {
    pub events: Vec<ParkedEvent>,
    pub next: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ParkedEvent {
    pub id: String,
    pub region: String,
    /// `put` or `destroy`.
    pub operation: String,
    /// These two are left out if they are large, or have no JSON form.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<Value>,
    pub value_bytes: usize,
    pub reason: String,
    pub parked_time: String,
}

/// Either `ids` or `all`, so that an empty request does not mean every event.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ParkedSelection {
    pub ids: Vec<String>,
    pub all: bool,
    pub after: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Handled {
    pub done: u64,
    /// Replayed, and refused again.
    pub still_parked: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CopyRequest {
    /// Its path.
    pub region: String,
    #[serde(default)]
    pub from: CopyPlace,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CopyPlace {
    pub bucket: u32,
    #[serde(default)]
    pub position: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Copied {
    pub sent: u64,
    /// Invalid entries, and those that the sender's filter holds back.
    pub skipped: u64,
    /// The other site can never apply them, or the filter fails on them. They are not parked.
    pub rejected: u64,
    /// Why the first of those was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Of the whole region.
    pub buckets: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next: Option<CopyPlace>,
}
