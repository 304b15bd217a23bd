//! When entries leave memory, or a region. All of it can change on a live region, except an eviction's action.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Eviction {
    pub limit: EvictionLimit,
    pub action: EvictionAction,
}

/// For each server, backup copies included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum EvictionLimit {
    /// Of the region's entries that have their values in memory.
    Entries(u64),
    /// Of the memory that the region's copies take.
    Bytes(u64),
    /// Of the server's memory in use, by anything.
    MemoryPercent(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum EvictionAction {
    /// The value moves to the region's disk store, and the key stays.
    Overflow,
    /// On every copy.
    Destroy,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Expiration {
    pub entry_time_to_live: Option<Expiry>,
    pub entry_idle_time: Option<Expiry>,
    /// These two are for replicated regions only.
    pub region_time_to_live: Option<Expiry>,
    pub region_idle_time: Option<Expiry>,
}

impl Expiration {
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Expiry {
    /// `None` only beside a `timeout_field`: entries that lack the field then never expire.
    pub timeout: Option<Duration>,
    /// For entries only: a field of a PDX or JSON value that gives that entry's own timeout, in seconds.
    pub timeout_field: Option<String>,
    pub action: ExpiryAction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ExpiryAction {
    Invalidate,
    Destroy,
}
