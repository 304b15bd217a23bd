//! A server's disk stores.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use druzy_peer::catalog::MemberId;
use druzy_store::disk::{self, Disk, DiskError, Homes, OVERFLOW_FOLDER, Place, Presence, SystemDisk};

use super::{Grid, GridError};

/// Each store has a folder in this one, unless it is given one elsewhere.
const STORES: &str = "stores";
/// Apart from the stores, so that a volume which was not mounted is not taken for an empty one.
const MARKERS: &str = "store-ids";
/// Has a file for each store that has ever been given a folder elsewhere.
const MOVES: &str = "store-moves";

#[derive(Clone)]
pub struct DiskConfig {
    pub disk: Arc<dyn Disk>,
    /// The server's own, which exists.
    pub directory: PathBuf,
    /// The stores that are kept outside it.
    own_folders: BTreeMap<String, PathBuf>,
    /// Those that have been kept outside it, and whose logs were not found.
    pub(crate) absent_stores: BTreeSet<String>,
}

impl DiskConfig {
    pub fn within(directory: &Path) -> Self {
        Self::on(Arc::new(SystemDisk), directory)
    }

    pub fn on(disk: Arc<dyn Disk>, directory: &Path) -> Self {
        Self {
            disk,
            directory: directory.into(),
            own_folders: BTreeMap::new(),
            absent_stores: BTreeSet::new(),
        }
    }

    /// Keeps these stores outside `directory`, and moves out what they have in it. It blocks.
    pub fn settle(directory: &Path, own_folders: BTreeMap<String, PathBuf>) -> Result<Self, DiskError> {
        let mut config = Self { own_folders, ..Self::within(directory) };
        let mut names = config.names_in(MOVES)?;
        names.extend(config.own_folders.keys().cloned());
        for name in names {
            let [usual, marker, record] =
                [STORES, MARKERS, MOVES].map(|folder| directory.join(folder).join(&name));
            let homes = Homes { usual, own: config.own_folders.get(&name).cloned(), marker, record };
            if disk::settle(&*config.disk, &homes)? == Presence::Absent {
                config.absent_stores.insert(name);
            }
        }
        Ok(config)
    }

    pub(crate) fn place(&self, store: &str, owner: MemberId) -> Place {
        let [usual, marker] = [STORES, MARKERS].map(|folder| self.directory.join(folder).join(store));
        let folder = self.own_folders.get(store).cloned().unwrap_or(usual);
        Place { folder, marker: Some(marker), owner: owner.0 }
    }

    pub(crate) fn overflow_place(&self, store: &str, owner: MemberId) -> Place {
        Place { folder: self.place(store, owner).folder.join(OVERFLOW_FOLDER), marker: None, owner: owner.0 }
    }

    /// The stores that have a folder, and those that had one. It blocks.
    pub(crate) fn store_names(&self) -> Result<BTreeSet<String>, DiskError> {
        let mut names = &self.names_in(STORES)? | &self.names_in(MARKERS)?;
        for (name, folder) in &self.own_folders {
            // One that was never written has only been named, and may never be declared.
            if !self.names_in(folder)?.is_empty() {
                names.insert(name.clone());
            }
        }
        Ok(names)
    }

    /// `folder` is in the server's directory, unless it is absolute.
    fn names_in(&self, folder: impl AsRef<Path>) -> Result<BTreeSet<String>, DiskError> {
        let path = self.directory.join(folder);
        let listed =
            self.disk.list(&path).map_err(|source| DiskError::Io { action: "list", path, source })?;
        Ok(listed.into_iter().filter(|name| !name.starts_with('.') && name != "lost+found").collect())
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
