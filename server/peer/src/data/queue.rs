//! Queued events, the ledger of a bucket's backlog, and the request that reads them.
//!
//! [`Event`], [`EventPage`] and [`Ledger`] are also stored, as the values of a backlog's hidden regions.

use bytes::Bytes;
use prost::Message;

use super::{Cause, ChangeKind, EventId, Payload, Presence, Stamp};

/// One committed change.
#[derive(Clone, PartialEq, Message)]
pub struct Event {
    /// Never `Collect`.
    #[prost(enumeration = "ChangeKind", tag = "1")]
    pub kind: i32,
    #[prost(bytes = "bytes", tag = "2")]
    pub key: Bytes,
    #[prost(message, optional, tag = "3")]
    pub value: Option<Payload>,
    /// What the key held before.
    #[prost(enumeration = "Presence", tag = "4")]
    pub found: i32,
    /// Kept only while a cursor asks for old values.
    #[prost(message, optional, tag = "5")]
    pub previous: Option<Payload>,
    /// The entry's, so its time and site are those of the first write, wherever that was made.
    #[prost(message, required, tag = "6")]
    pub stamp: Stamp,
    #[prost(enumeration = "Cause", tag = "7")]
    pub cause: i32,
    /// The client operation that made it, at whichever site.
    #[prost(message, optional, tag = "8")]
    pub author: Option<EventId>,
    #[prost(message, optional, tag = "9")]
    pub callback_argument: Option<Payload>,
    /// The ids of the other sites that it has come through, one byte each.
    #[prost(bytes = "bytes", tag = "10")]
    pub visited: Bytes,
    /// By this site's clock.
    #[prost(uint64, tag = "11")]
    pub queued_at: u64,
}

/// Consecutive events in one entry, so that a long backlog keeps few keys in memory.
#[derive(Clone, PartialEq, Message)]
pub struct EventPage {
    /// Encoded. An empty one stands for a large event, which keeps an entry of its own.
    #[prost(bytes = "bytes", repeated, tag = "1")]
    pub events: Vec<Bytes>,
}

/// The state of one bucket's backlog. Events have consecutive *positions*.
#[derive(Clone, PartialEq, Message)]
pub struct Ledger {
    /// Nobody needs the events before this one.
    #[prost(uint64, tag = "1")]
    pub floor: u64,
    /// The small events before this one are in pages.
    #[prost(uint64, tag = "2")]
    pub packed: u64,
    /// The position of the next event. A stored ledger has that of its last edit.
    #[prost(uint64, tag = "3")]
    pub end: u64,
    /// Only subscriptions have cursors. Any other queue has one reader, which is at the floor.
    #[prost(message, repeated, tag = "4")]
    pub cursors: Vec<Cursor>,
    #[prost(message, repeated, tag = "5")]
    pub arrivals: Vec<Arrival>,
}

#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct Cursor {
    #[prost(fixed64, tag = "1")]
    pub id: u64,
    /// Of the first event that its reader has not acknowledged.
    #[prost(uint64, tag = "2")]
    pub position: u64,
    /// Unix milliseconds.
    #[prost(uint64, tag = "3")]
    pub expires_at: u64,
    #[prost(bool, tag = "4")]
    pub wants_previous: bool,
}

/// All that site `origin` wrote before `through`, by its own clock, has arrived on the link from site `link`.
#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct Arrival {
    #[prost(uint32, tag = "1")]
    pub link: u32,
    #[prost(uint32, tag = "2")]
    pub origin: u32,
    #[prost(uint64, tag = "3")]
    pub through: u64,
}

/// Safe to repeat, and to apply late: positions and times only move forward.
#[derive(Clone, PartialEq, Message)]
pub struct LedgerEdit {
    /// For a queue with one reader: the events before this position are done with.
    #[prost(uint64, tag = "1")]
    pub delivered: u64,
    #[prost(message, repeated, tag = "2")]
    pub cursors: Vec<CursorEdit>,
    /// Cursors before this position are closed, since their readers are too far behind.
    #[prost(uint64, tag = "3")]
    pub overrun: u64,
    /// The batch's writes are the pages of these positions. It is dropped unless they are the next to be packed.
    #[prost(uint64, tag = "4")]
    pub packs_from: u64,
    #[prost(uint64, tag = "5")]
    pub packs_to: u64,
    #[prost(message, repeated, tag = "6")]
    pub arrivals: Vec<Arrival>,
    /// Drops the arrivals that name these sites.
    #[prost(uint32, repeated, tag = "7")]
    pub forgotten_sites: Vec<u32>,
    /// Unless zero, the birth of the bucket that its positions belong to. The grid sets it.
    #[prost(uint64, tag = "8")]
    pub born: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct CursorEdit {
    #[prost(fixed64, tag = "1")]
    pub id: u64,
    /// Makes a missing cursor, at the end. Otherwise a missing one stays missing.
    #[prost(bool, tag = "2")]
    pub opens: bool,
    /// The cursor moves here, unless it is further on.
    #[prost(uint64, tag = "3")]
    pub position: u64,
    /// It is closed this long from now, unless it is edited again. Zero closes it at once.
    #[prost(uint64, tag = "4")]
    pub lease_millis: u64,
    /// Has events keep their old values from now on. It stays so until the cursor is closed.
    #[prost(bool, tag = "5")]
    pub wants_previous: bool,
}

/// Marks a write that another site made. It applies only if it is later than what the key holds.
#[derive(Clone, PartialEq, Message)]
pub struct RemoteOrigin {
    #[prost(message, required, tag = "1")]
    pub authorship: super::Authorship,
    #[prost(bytes = "bytes", tag = "2")]
    pub visited: Bytes,
    #[prost(message, optional, tag = "3")]
    pub author: Option<EventId>,
    #[prost(message, optional, tag = "4")]
    pub callback_argument: Option<Payload>,
}

/// Asks a server for the next events of some buckets that it is primary for.
#[derive(Clone, PartialEq, Message)]
pub struct ReadEvents {
    #[prost(message, repeated, tag = "1")]
    pub places: Vec<Place>,
    /// The answer ends after about this much, but has at least one event if there is one.
    #[prost(uint32, tag = "2")]
    pub max_bytes: u32,
    /// How long the answer may wait for an event.
    #[prost(uint32, tag = "3")]
    pub wait_millis: u32,
    /// Answers at once, with a run for each place that the server is surely primary for. `max_bytes` may be zero.
    #[prost(bool, tag = "4")]
    pub is_survey: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct Place {
    #[prost(uint32, tag = "1")]
    pub bucket: u32,
    #[prost(uint64, tag = "2")]
    pub position: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct EventRuns {
    #[prost(message, repeated, tag = "1")]
    pub runs: Vec<EventRun>,
}

#[derive(Clone, PartialEq, Message)]
pub struct EventRun {
    #[prost(uint32, tag = "1")]
    pub bucket: u32,
    #[prost(uint64, tag = "2")]
    pub first: u64,
    /// Encoded.
    #[prost(bytes = "bytes", repeated, tag = "3")]
    pub events: Vec<Bytes>,
    #[prost(uint64, tag = "4")]
    pub end: u64,
}
