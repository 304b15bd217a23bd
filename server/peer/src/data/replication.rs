//! What the copies of one bucket say to each other.

use prost::{Message, Oneof};

use super::{EntryImage, EventId, Outcome, Record};

#[derive(Clone, PartialEq, Message)]
pub struct Replication {
    #[prost(uint32, tag = "1")]
    pub table: u32,
    #[prost(uint32, tag = "2")]
    pub bucket: u32,
    /// A copy at any other epoch drops the message.
    #[prost(uint64, tag = "3")]
    pub epoch: u64,
    #[prost(oneof = "Step", tags = "4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15")]
    pub step: Option<Step>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Step {
    /// Primary to backup, in a new epoch: send the records that you have after this sequence, then report.
    #[prost(uint64, tag = "4")]
    Probe(u64),
    /// Backup to primary: a record that the primary may lack.
    #[prost(message, tag = "5")]
    Tail(Record),
    /// Backup to primary: my last sequence. I take nothing more from older epochs, and my leases are waited out.
    #[prost(uint64, tag = "6")]
    Report(u64),
    #[prost(message, tag = "7")]
    Append(Append),
    /// Primary to the others: everything through this sequence is committed.
    #[prost(uint64, tag = "8")]
    Commit(u64),
    /// To the primary: I have everything through this sequence, on disk where the region asks.
    #[prost(uint64, tag = "9")]
    Acknowledge(u64),
    /// Primary to joiner: give up any earlier round of copying, and ask to join in this one.
    #[prost(uint64, tag = "10")]
    Invite(u64),
    #[prost(message, tag = "11")]
    AskToJoin(AskToJoin),
    #[prost(message, tag = "12")]
    BeginCopy(BeginCopy),
    #[prost(message, tag = "13")]
    Chunk(Chunk),
    /// Joiner to primary: I stored the last chunk that you sent in this round.
    #[prost(uint64, tag = "14")]
    ChunkStored(u64),
    /// Joiner to primary: my disk fell behind in this round, and I have dropped records. Start another.
    #[prost(uint64, tag = "15")]
    Abandon(u64),
}

#[derive(Clone, PartialEq, Message)]
pub struct Append {
    #[prost(uint64, tag = "1")]
    pub committed: u64,
    #[prost(message, required, tag = "2")]
    pub record: Record,
}

#[derive(Clone, PartialEq, Message)]
pub struct AskToJoin {
    #[prost(uint64, tag = "1")]
    pub round: u64,
    /// The joiner holds every change through this committed sequence.
    #[prost(uint64, optional, tag = "2")]
    pub complete_through: Option<u64>,
    /// Regions for which that is not so, since they are not persistent and the joiner has restarted.
    #[prost(uint32, repeated, tag = "3")]
    pub emptied_regions: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct BeginCopy {
    #[prost(uint64, tag = "1")]
    pub round: u64,
    /// The joiner drops its entries, since it will be sent all of them.
    #[prost(bool, tag = "2")]
    pub rebuild: bool,
    /// Records follow from the sequence after this.
    #[prost(uint64, tag = "3")]
    pub committed: u64,
    /// The last record that removed entries and left no tombstones.
    #[prost(uint64, tag = "4")]
    pub last_erasure: u64,
    #[prost(uint64, tag = "5")]
    pub clock_millis: u64,
    /// The epoch in which record `committed` was ordered.
    #[prost(uint64, tag = "6")]
    pub committed_epoch: u64,
}

/// Part of a bucket, as it was when the primary had committed `committed` and ordered `ordered`.
#[derive(Clone, PartialEq, Message)]
pub struct Chunk {
    #[prost(uint64, tag = "1")]
    pub round: u64,
    #[prost(uint64, tag = "2")]
    pub committed: u64,
    #[prost(uint64, tag = "3")]
    pub ordered: u64,
    #[prost(uint32, tag = "4")]
    pub region: u32,
    #[prost(message, repeated, tag = "5")]
    pub entries: Vec<EntryImage>,
    #[prost(message, repeated, tag = "6")]
    pub receipts: Vec<Receipt>,
    #[prost(bool, tag = "7")]
    pub is_last: bool,
    /// The region's entries may have been read until then, whatever their own times say.
    #[prost(uint64, tag = "8")]
    pub reads_unknown_before: u64,
}

/// A client thread's latest operation on the bucket, and its result.
#[derive(Clone, PartialEq, Message)]
pub struct Receipt {
    #[prost(message, required, tag = "1")]
    pub event: EventId,
    #[prost(message, repeated, tag = "2")]
    pub outcomes: Vec<Outcome>,
}
