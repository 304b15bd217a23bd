//! A server's disk stores.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use druzy_peer::catalog::MemberId;
use druzy_store::disk::{Disk, DiskError, Place, SystemDisk};

use super::{Grid, GridError};

/// Each store has a folder in this one. Either may be a volume of its own.
const STORES: &str = "stores";
/// Apart from the stores, so that a volume which was not mounted is not taken for an empty one.
const MARKERS: &str = "store-ids";

#[derive(Clone)]
pub struct DiskConfig {
    pub disk: Arc<dyn Disk>,
    /// The server's own, which exists.
    pub directory: PathBuf,
}

impl DiskConfig {
    pub fn within(directory: &Path) -> Self {
        Self { disk: Arc::new(SystemDisk), directory: directory.into() }
    }

    pub(crate) fn place(&self, store: &str, owner: MemberId) -> Place {
        let [folder, marker] = [STORES, MARKERS].map(|folder| self.directory.join(folder).join(store));
        Place { folder, marker: Some(marker), owner: owner.0 }
    }

    pub(crate) fn overflow_place(&self, store: &str, owner: MemberId) -> Place {
        Place { folder: self.place(store, owner).folder.join("overflow"), marker: None, owner: owner.0 }
    }

    /// The stores that have a folder, and those that had one. It blocks.
    pub(crate) fn store_names(&self) -> Result<BTreeSet<String>, DiskError> {
        let mut names = BTreeSet::new();
        for path in [STORES, MARKERS].map(|folder| self.directory.join(folder)) {
            let listed =
                self.disk.list(&path).map_err(|source| DiskError::Io { action: "list", path, source })?;
            names.extend(listed.into_iter().filter(|name| !name.starts_with('.') && name != "lost+found"));
        }
        Ok(names)
    }
}

impl fmt::Debug for DiskConfig {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("DiskConfig").field(&self.directory).finish()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Compacted {
    pub store: String,
    pub bytes_before: u64,
    pub bytes_after: u64,
}

impl Grid {
    /// Compacts this server's part of one store, or of all, whatever their thresholds.
    pub async fn compact(&self, store: Option<&str>) -> Result<Vec<Compacted>, GridError> {
        self.node.compact(store).await
    }

    /// Resolves, with the reason, if a write or an fsync fails. The server acknowledges nothing more for that store,
    /// so it should leave and exit.
    pub async fn failed(&self) -> String {
        self.node.disks.failed().await
    }

    /// The last step of a planned stop. After it, copies that do not wait for fsyncs have lost nothing either.
    /// It waits for as long as the disk has no room.
    pub async fn close(&self) {
        tokio::select! {
            biased;
            _ = self.failed() => {}
            () = self.node.close_stores() => {}
        }
    }
}
