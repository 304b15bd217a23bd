//! The record: the one thing that flows from a primary to its copies.

use bytes::Bytes;
use prost::{Enumeration, Message};

/// An atomic list of changes to one bucket.
#[derive(Clone, PartialEq, Message)]
pub struct Record {
    /// Counts from one, with no gaps.
    #[prost(uint64, tag = "1")]
    pub sequence: u64,
    /// A hybrid clock: the primary's time, but never before the previous record's.
    #[prost(uint64, tag = "2")]
    pub unix_millis: u64,
    #[prost(uint32, tag = "3")]
    pub site_id: u32,
    #[prost(enumeration = "Cause", tag = "4")]
    pub cause: i32,
    #[prost(message, optional, tag = "5")]
    pub event: Option<EventId>,
    #[prost(message, optional, tag = "6")]
    pub callback_argument: Option<Payload>,
    #[prost(message, repeated, tag = "7")]
    pub changes: Vec<Change>,
    /// What the caller is told, failed conditions included, so that any copy can answer a retry.
    #[prost(message, repeated, tag = "8")]
    pub outcomes: Vec<Outcome>,
    /// The epoch in which it was ordered.
    #[prost(uint64, tag = "9")]
    pub epoch: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Cause {
    Client = 0,
    TombstoneCollection = 1,
    Expiration = 2,
    Eviction = 3,
    /// Writes that another site made.
    Gateway = 4,
    /// The upkeep of a backlog.
    Queue = 5,
}

/// Names one operation of one client thread. A retry carries the same id.
#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct EventId {
    #[prost(fixed64, tag = "1")]
    pub client_high: u64,
    #[prost(fixed64, tag = "2")]
    pub client_low: u64,
    #[prost(int64, tag = "3")]
    pub thread: i64,
    #[prost(int64, tag = "4")]
    pub sequence: i64,
}

/// A value as the client sent it.
#[derive(Clone, PartialEq, Eq, Message)]
pub struct Payload {
    /// A serialized object, as opposed to a plain byte array.
    #[prost(bool, tag = "1")]
    pub is_object: bool,
    #[prost(bytes = "bytes", tag = "2")]
    pub bytes: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct Change {
    #[prost(uint32, tag = "1")]
    pub region: u32,
    #[prost(enumeration = "ChangeKind", tag = "2")]
    pub kind: i32,
    #[prost(bytes = "bytes", tag = "3")]
    pub key: Bytes,
    /// `None` in a put leaves the entry invalid.
    #[prost(message, optional, tag = "4")]
    pub value: Option<Payload>,
    #[prost(uint32, tag = "5")]
    pub version: u32,
    /// Where it differs from the record's.
    #[prost(message, optional, tag = "6")]
    pub authorship: Option<Authorship>,
}

/// When and where a change was first made. Of two changes to a key, the greater wins at every site.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Message)]
pub struct Authorship {
    #[prost(uint64, tag = "1")]
    pub unix_millis: u64,
    #[prost(uint32, tag = "2")]
    pub site_id: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum ChangeKind {
    Put = 0,
    Invalidate = 1,
    Destroy = 2,
    /// Removes all of the region's entries and tombstones in the bucket.
    Clear = 3,
    /// Removes a tombstone.
    Collect = 4,
}

#[derive(Clone, PartialEq, Message)]
pub struct Outcome {
    /// The [`super::Write::token`] that this answers.
    #[prost(fixed64, tag = "1")]
    pub token: u64,
    /// The key's new stamp. `None` if nothing changed.
    #[prost(message, optional, tag = "2")]
    pub stamp: Option<Stamp>,
    #[prost(enumeration = "Presence", tag = "3")]
    pub found: i32,
    #[prost(message, optional, tag = "4")]
    pub previous: Option<Payload>,
    /// Another site's write was discarded, since the key holds a later one.
    #[prost(bool, tag = "5")]
    pub is_superseded: bool,
}

/// What a key held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Presence {
    /// No entry, or a tombstone.
    Absent = 0,
    Invalid = 1,
    Value = 2,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Stamp {
    #[prost(uint32, tag = "1")]
    pub version: u32,
    #[prost(uint64, tag = "2")]
    pub sequence: u64,
    #[prost(uint64, tag = "3")]
    pub unix_millis: u64,
    #[prost(uint32, tag = "4")]
    pub site_id: u32,
}

/// An entry on its way to another server.
#[derive(Clone, PartialEq, Message)]
pub struct EntryImage {
    #[prost(bytes = "bytes", tag = "1")]
    pub key: Bytes,
    #[prost(message, optional, tag = "2")]
    pub value: Option<Payload>,
    #[prost(bool, tag = "3")]
    pub tombstone: bool,
    #[prost(message, required, tag = "4")]
    pub stamp: Stamp,
    /// The entry has a value, which was not asked for.
    #[prost(bool, tag = "5")]
    pub withheld: bool,
    /// Its last read that the sender knows of, in Unix milliseconds, so that idle time survives a move.
    #[prost(uint64, tag = "6")]
    pub read_at: u64,
}
