//! Requests that a server passes on to a bucket's primary, and their answers.

use bytes::Bytes;
use prost::{Enumeration, Message, Oneof};

use super::{
    Cause, ChangeKind, EntryImage, EventId, EventRuns, LedgerEdit, Outcome, Payload, QueryMore, QueryPage,
    QueryPart, ReadEvents, RemoteOrigin,
};

#[derive(Clone, PartialEq, Message)]
pub struct Forward {
    #[prost(uint64, tag = "1")]
    pub id: u64,
    #[prost(uint32, tag = "2")]
    pub region: u32,
    #[prost(uint32, tag = "3")]
    pub bucket: u32,
    #[prost(oneof = "Request", tags = "4, 5, 9, 10, 11, 12")]
    pub request: Option<Request>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Request {
    #[prost(message, tag = "4")]
    Write(WriteBatch),
    #[prost(message, tag = "5")]
    Read(Read),
    /// Any holder of the bucket takes in these read times, and answers with all that it knows of the same keys.
    #[prost(message, tag = "9")]
    Accesses(Accesses),
    /// These two are for a server, and name no region or bucket.
    #[prost(message, tag = "10")]
    QueryPart(QueryPart),
    #[prost(message, tag = "11")]
    QueryMore(QueryMore),
    /// Names a backlog's region of events, and no bucket.
    #[prost(message, tag = "12")]
    ReadEvents(ReadEvents),
}

/// What one copy knows of a region's reads. Times are in Unix milliseconds, and zero is never.
#[derive(Clone, PartialEq, Message)]
pub struct Accesses {
    #[prost(message, repeated, tag = "1")]
    pub entries: Vec<Access>,
    /// Of any key in the bucket.
    #[prost(uint64, tag = "2")]
    pub read_at: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Access {
    #[prost(bytes = "bytes", tag = "1")]
    pub key: Bytes,
    #[prost(uint64, tag = "2")]
    pub read_at: u64,
    /// These two count the reads that the sender served itself.
    #[prost(uint32, tag = "3")]
    pub hits: u32,
    #[prost(uint32, tag = "4")]
    pub misses: u32,
}

/// Writes to one region in one bucket. They become one record.
#[derive(Clone, PartialEq, Message)]
pub struct WriteBatch {
    #[prost(message, optional, tag = "1")]
    pub event: Option<EventId>,
    #[prost(message, optional, tag = "2")]
    pub callback_argument: Option<Payload>,
    #[prost(message, repeated, tag = "3")]
    pub writes: Vec<Write>,
    #[prost(enumeration = "Cause", tag = "4")]
    pub cause: i32,
    /// For a backlog's region of events. The batch gets one more outcome, whose old value is the new ledger.
    #[prost(message, optional, boxed, tag = "5")]
    pub ledger: Option<Box<LedgerEdit>>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Write {
    /// Tells this write from the others of its event. A bulk operation may reach one bucket in several batches,
    /// through several servers, and be retried in yet other batches.
    #[prost(fixed64, tag = "1")]
    pub token: u64,
    #[prost(enumeration = "ChangeKind", tag = "2")]
    pub kind: i32,
    #[prost(bytes = "bytes", tag = "3")]
    pub key: Bytes,
    #[prost(message, optional, tag = "4")]
    pub value: Option<Payload>,
    #[prost(enumeration = "Condition", tag = "5")]
    pub condition: i32,
    #[prost(message, optional, tag = "6")]
    pub expected: Option<Payload>,
    #[prost(bool, tag = "7")]
    pub wants_previous: bool,
    /// Unless zero, the sequence of the entry or tombstone that is meant, so that a newer one stays.
    #[prost(uint64, tag = "8")]
    pub target_sequence: u64,
    #[prost(message, optional, boxed, tag = "9")]
    pub remote: Option<Box<RemoteOrigin>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Condition {
    Always = 0,
    Absent = 1,
    Present = 2,
    HasValue = 3,
    /// The value equals `expected`; with none expected, the entry is invalid.
    Equals = 4,
}

#[derive(Clone, PartialEq, Message)]
pub struct Read {
    #[prost(enumeration = "ReadKind", tag = "1")]
    pub kind: i32,
    #[prost(bytes = "bytes", repeated, tag = "2")]
    pub keys: Vec<Bytes>,
    /// The position at which a scan goes on.
    #[prost(uint64, tag = "3")]
    pub from: u64,
    /// Unless zero, a get's answer ends before its entries would take more.
    #[prost(uint32, tag = "4")]
    pub max_bytes: u32,
    /// Otherwise the first key is answered whatever its size.
    #[prost(bool, tag = "5")]
    pub may_be_empty: bool,
    /// A scan includes them.
    #[prost(bool, tag = "6")]
    pub wants_tombstones: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum ReadKind {
    Get = 0,
    Count = 1,
    ScanKeys = 2,
    ScanEntries = 3,
    /// A get that is no access, and leaves a value on disk there.
    Peek = 4,
    /// A get for a copy whose own value is damaged. It is no access, and is not passed on.
    Repair = 5,
}

#[derive(Clone, PartialEq, Message)]
pub struct Reply {
    #[prost(uint64, tag = "1")]
    pub id: u64,
    #[prost(oneof = "Answer", tags = "2, 3, 4, 9, 10, 11")]
    pub answer: Option<Answer>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Answer {
    #[prost(message, tag = "2")]
    Written(Written),
    #[prost(message, tag = "3")]
    Found(Found),
    #[prost(enumeration = "Rejection", tag = "4")]
    Rejected(i32),
    #[prost(message, tag = "9")]
    Accesses(Accesses),
    #[prost(message, tag = "10")]
    QueryPage(QueryPage),
    #[prost(message, tag = "11")]
    EventRuns(EventRuns),
}

#[derive(Clone, PartialEq, Message)]
pub struct Written {
    /// In the order of the batch.
    #[prost(message, repeated, tag = "1")]
    pub outcomes: Vec<Outcome>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Found {
    /// A get answers its keys in order, and may stop early when the values are large.
    #[prost(message, repeated, tag = "1")]
    pub slots: Vec<Slot>,
    #[prost(uint64, tag = "2")]
    pub count: u64,
    #[prost(uint64, optional, tag = "3")]
    pub next: Option<u64>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Slot {
    #[prost(message, optional, tag = "1")]
    pub entry: Option<EntryImage>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Rejection {
    /// Not the primary, not ready, or too busy. The write may still commit, so repeat it under the same event id.
    Retry = 0,
    /// The thread has since made a later operation.
    LateDuplicate = 1,
    LowMemory = 2,
    TooManyThreads = 3,
    /// Too large, or of a kind that this release does not know.
    Malformed = 4,
    /// A holder has reached the region's `localMaxMemory`.
    RegionFull = 5,
    /// The bucket has fewer in-sync copies than the region's `minCopies`.
    TooFewCopies = 6,
    /// A holder's disk store has passed its critical level.
    DiskFull = 7,
    /// A value that the request needs is damaged on every copy that could be asked.
    Damaged = 8,
    /// The write and its copies for the region's queues would not fit into a record.
    TooLargeToQueue = 9,
}
