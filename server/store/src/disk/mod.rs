//! Disk stores: append-only logs that many bucket copies share. docs/formats.md describes the bytes.
//!
//! A [`Journal`] takes frames and writes them in batches. [`recover`] replays them in order. Only the oldest logs are
//! ever removed, once all that is current in them has been written again, so no removal uncovers an older value.

mod content;
mod files;
mod frame;
mod journal;
mod label;
mod marker;
mod queue;
mod reader;
mod recovery;
mod relocation;
mod replay;
#[cfg(test)]
mod tests;
mod writer;

use std::path::PathBuf;
use std::sync::Arc;

pub use content::{Change, Effect, Progress, Receipt, RecordHead, Restart};
pub use files::{Disk, DiskFile, Lock, Space, SystemDisk};
pub use frame::FORMAT;
pub use journal::{Journal, Need, Settings, Status, Unread};
pub use label::{Completeness, CopyNumber, Label, RegionLabel};
pub use recovery::{Contents, Damage, Place, inspect, recover};
pub use relocation::{Homes, OVERFLOW_FOLDER, Presence, settle};
pub use replay::{StoredChange, StoredCopy, StoredRecord};
use tokio::sync::oneshot;

#[derive(Debug, thiserror::Error)]
pub enum DiskError {
    #[error("cannot {action} {}: {source}", path.display())]
    Io { action: &'static str, path: PathBuf, source: std::io::Error },
    #[error("another process is using the disk store {}", .0.display())]
    Locked(PathBuf),
    #[error(
        "{} has format {format}, and this release reads up to {FORMAT}; run the newer release that wrote it",
        path.display()
    )]
    Newer { path: PathBuf, format: u32 },
    #[error(
        "{} was written by another server; mount this server's own disk store there, or empty the folder",
        .0.display()
    )]
    Foreign(PathBuf),
    #[error("{} holds no disk store: it has no .log file", .0.display())]
    NoStore(PathBuf),
    #[error(
        "{} and {} both hold logs, so neither was touched; move the ones that are not this disk store's away",
        usual.display(),
        own.display()
    )]
    InTwoPlaces { usual: PathBuf, own: PathBuf },
    #[error("{} holds another disk store, {by}; give each store its own folder", folder.display())]
    Taken { folder: PathBuf, by: String },
    #[error(
        "cannot move the disk store {}: it takes {bytes} bytes, and {} has only {free_bytes} free. It is still whole \
         where it was; enlarge the volume, or leave the store there",
        from.display(),
        to.display()
    )]
    NoRoomToMove { from: PathBuf, to: PathBuf, bytes: u64, free_bytes: u64 },
    #[error("the process is stopping")]
    Stopped,
}

impl DiskError {
    fn io(action: &'static str, path: impl Into<PathBuf>) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { action, path: path.into(), source }
    }
}

/// Runs `job` where it may block.
pub async fn offload<T: Send + 'static>(
    disk: &Arc<dyn Disk>,
    job: impl FnOnce(&dyn Disk) -> T + Send + 'static,
) -> Result<T, DiskError> {
    let ((sender, receiver), own) = (oneshot::channel(), disk.clone());
    disk.offload(Box::new(move || drop(sender.send(job(&*own))))).await;
    receiver.await.map_err(|_| DiskError::Stopped)
}

/// CRC-32C.
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes)
}
