use druzy_codec::DecodeError;
use druzy_peer::catalog::Refusal;
use druzy_store::TooLarge;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GridError {
    #[error("region /{0} does not exist")]
    RegionNotFound(String),
    /// Another server may do better, so a client that can should retry there.
    #[error(
        "bucket {bucket} of region /{region} is unavailable: no current copy could be reached in time; \
         a write may or may not have taken effect"
    )]
    Unavailable { region: String, bucket: u32 },
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("this operation is a late duplicate: its thread has since made a newer one")]
    LateDuplicate,
    #[error("a server that holds region /{0} is low on memory; reads and deletes still work")]
    LowMemory(String),
    #[error(
        "this server is too low on memory for the request, which would take about {} MiB; send less at a time",
        bytes.div_ceil(1 << 20)
    )]
    RequestTooLarge { bytes: u64 },
    #[error("region /{0} has reached its localMaxMemory on a server; reads and deletes still work")]
    RegionFull(String),
    #[error(
        "the disk of a server that holds region /{0} is nearly full; reads and deletes still work, and writes \
         resume once there is room"
    )]
    DiskFull(String),
    #[error(
        "a value of region /{0} is damaged on disk, and no other copy could supply it; the server's log has the key, \
         file and offset. Put or destroy the key, or restore a backup"
    )]
    Damaged(String),
    #[error("disk store {store} cannot be compacted: {reason}")]
    NotCompacted { store: String, reason: String },
    #[error(
        "bucket {bucket} of region /{region} has fewer in-sync copies than minCopies, so writes are refused; \
         one that was under way when the copy was lost may have taken effect"
    )]
    TooFewCopies { region: String, bucket: u32 },
    #[error("the key has no bucket in region /{region}: {reason}")]
    Unroutable { region: String, reason: String },
    #[error("{0}")]
    WrongClass(String),
    #[error("the key or value cannot be read: {0}")]
    Unreadable(#[from] DecodeError),
    #[error("too many client threads wrote to region /{0} in the last five minutes; reuse threads")]
    TooManyThreads(String),
    #[error("the bucket's primary could not read the request; are the servers more than one release apart?")]
    Malformed,
    #[error(
        "the write is too large for the queues of region /{0}, which each hold a copy of it; write less at a time"
    )]
    TooLargeToQueue(String),
    #[error("the other site's event is of a kind, time or site id that this release cannot store")]
    ForeignEvent,
    #[error(transparent)]
    Catalog(#[from] Refusal),
}
