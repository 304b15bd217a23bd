//! Backups and exports of a running cluster, and their restoration. `docs/backups.md` describes the files.

mod backup;
mod error;
mod export;
pub mod format;
mod ids;
mod import;
mod jobs;
mod patience;
mod queues;
mod restore;
mod selection;
mod sink;
mod source;
mod storage;

pub use error::Error;
pub use export::Export;
pub use import::import;
pub use jobs::{Apply, Jobs};
pub use storage::list;

/// RFC 3339, which sorts by time.
fn now() -> String {
    let since = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    druzy_crds::operations::timestamp(since.as_millis() as u64)
}
