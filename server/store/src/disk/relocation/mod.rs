//! Puts a store where its server was told to keep it, before it is opened.
//!
//! A move copies the logs to a staging folder on the new volume, commits, removes the old logs, and gives the copies
//! their names. The commit is recorded in the server's directory, since that is all that every later start can see.

mod folder;
mod record;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use self::folder::Folder;
use self::record::{Record, Stage};
use super::marker::Marker;
use super::recovery::lock;
use super::writer::RESERVE_FILE;
use super::{Disk, DiskError};

/// The folder, within a store's, for the values that overflow from regions that are not persistent.
pub const OVERFLOW_FOLDER: &str = "overflow";
const STAGING_PREFIX: &str = "incoming-";

/// The places that one store may be in, and the files that tell of it.
#[derive(Clone, Debug)]
pub struct Homes {
    /// Its folder in the server's directory.
    pub usual: PathBuf,
    /// The folder that it is to be in instead.
    pub own: Option<PathBuf>,
    /// The markers of the server's other stores are beside it.
    pub marker: PathBuf,
    pub record: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// Or it has never been written.
    Here,
    /// It has had a folder of its own, and its logs are not where it is to be now. They may come back.
    Absent,
}

/// Finishes or redoes a move that was interrupted, and makes one that is due. It blocks.
pub fn settle(disk: &dyn Disk, homes: &Homes) -> Result<Presence, DiskError> {
    let record = Record::read(disk, &homes.record)?;
    if record.is_none() && homes.own.is_none() {
        return Ok(Presence::Here);
    }
    let marked = Marker::read(disk, &homes.marker)?.map(|marker| marker.store_id);
    let (is_recorded, usual) = (record.is_some(), Folder::new(disk, &homes.usual));
    let mut store = Settling { disk, homes, usual, marked, record: record.unwrap_or_default() };
    store.leave()?;
    let folder = homes.own.as_deref().map_or(usual, |own| Folder::new(disk, own));
    if homes.own.is_some() {
        store.occupy(folder)?;
    }
    let absent_id = if folder.logs()?.is_empty() { marked } else { None };
    // Once the store is begun again, nothing else would tell its old logs from a stranger's.
    let is_newly_absent = absent_id.is_some_and(|id| store.record.absent_ids.insert(id));
    if is_newly_absent || !is_recorded {
        store.record.write(disk, &homes.record)?;
    }
    Ok(absent_id.map_or(Presence::Here, |_| Presence::Absent))
}

struct Settling<'a> {
    disk: &'a dyn Disk,
    homes: &'a Homes,
    usual: Folder<'a>,
    /// The id of the logs that the server last wrote.
    marked: Option<u64>,
    record: Record,
}

impl Settling<'_> {
    fn occupy(&mut self, own: Folder<'_>) -> Result<(), DiskError> {
        own.create()?;
        let _lock = lock(self.disk, own.path)?;
        self.refuse_other_stores(own)?;
        self.arrive(own)?;
        self.set_superseded_aside(own)?;
        if self.usual.logs()?.is_empty() {
            return self.remove_usual();
        }
        if !own.logs()?.is_empty() {
            return Err(DiskError::InTwoPlaces { usual: self.usual.path.into(), own: own.path.into() });
        }
        self.copy(own)?;
        self.leave()?;
        self.arrive(own)
    }

    fn refuse_other_stores(&self, own: Folder<'_>) -> Result<(), DiskError> {
        let known = self.record.absent_ids.iter().copied().chain(self.marked).chain([self.record.moving_id]);
        let own_stagings: Vec<_> = known.map(staging_prefix).collect();
        let is_foreign = |name: &String| {
            name.starts_with(STAGING_PREFIX) && !own_stagings.iter().any(|prefix| name.starts_with(prefix))
        };
        if own.names()?.iter().any(is_foreign) {
            return Err(DiskError::Taken { folder: own.path.into(), by: "that is being moved there".into() });
        }
        let Some(id) = own.store_id()?.filter(|&id| Some(id) != self.marked) else { return Ok(()) };
        let markers = self.homes.marker.parent().unwrap_or(Path::new(""));
        for name in Folder::new(self.disk, markers).names()? {
            if Marker::read(self.disk, &markers.join(&name))?.is_some_and(|marker| marker.store_id == id) {
                return Err(DiskError::Taken { folder: own.path.into(), by: format!("named {name}") });
            }
        }
        Ok(())
    }

    /// The server went on without these logs once no bucket waited for them, so their copies are out of date.
    fn set_superseded_aside(&self, own: Folder<'_>) -> Result<(), DiskError> {
        let is_superseded =
            |id: &u64| self.record.absent_ids.contains(id) && self.marked.is_some_and(|marked| marked != *id);
        let Some(id) = own.store_id()?.filter(is_superseded) else { return Ok(()) };
        let aside = own.path.join(format!("superseded-{id:016x}"));
        own.hand_logs_to(Folder::new(self.disk, &aside))?;
        tracing::warn!(
            folder = %aside.display(),
            "the disk store was begun again while these logs were away; they are set aside, and can be deleted once no \
             bucket is unavailable"
        );
        Ok(())
    }

    /// Ends with the commit. Until then, the old logs are the store.
    fn copy(&mut self, own: Folder<'_>) -> Result<(), DiskError> {
        let _lock = lock(self.disk, self.usual.path)?;
        let id = self.usual.store_id()?.or(self.marked).unwrap_or_default();
        for name in own.names()?.iter().filter(|name| name.starts_with(&staging_prefix(id))) {
            Folder::new(self.disk, &own.path.join(name)).remove_with_logs()?;
        }
        let (from, to, bytes) = (self.usual.path, own.path, self.usual.log_bytes()?);
        let free_bytes = self.disk.space(to).map_err(DiskError::io("measure", to))?.free_bytes;
        if bytes > free_bytes {
            return Err(DiskError::NoRoomToMove { from: from.into(), to: to.into(), bytes, free_bytes });
        }
        tracing::info!(from = %from.display(), to = %to.display(), bytes, "moving a disk store");
        // The old volume may be full, and the record needs room there.
        self.free_spare_room()?;
        (self.record.moving_id, self.record.attempt) = (id, self.record.attempt.wrapping_add(1));
        self.enter(Stage::Copying)?;
        let path = self.staging_in(own);
        let staging = Folder::new(self.disk, &path);
        // The next attempt would remove them too, but there may be none.
        self.usual.copy_logs_to(staging).inspect_err(|_| drop(staging.remove_with_logs()))?;
        self.enter(Stage::Committed)
    }

    fn leave(&mut self) -> Result<(), DiskError> {
        if self.record.stage == Stage::Committed {
            self.remove_usual()?;
            self.enter(Stage::Left)?;
        }
        Ok(())
    }

    fn arrive(&self, own: Folder<'_>) -> Result<(), DiskError> {
        let path = self.staging_in(own);
        if self.record.stage == Stage::Left && path.is_dir() {
            let staging = Folder::new(self.disk, &path);
            staging.hand_logs_to(own)?;
            staging.remove_with_logs()?;
            tracing::info!(to = %own.path.display(), "moved a disk store");
        }
        Ok(())
    }

    /// Neither outlasts a restart.
    fn free_spare_room(&self) -> Result<(), DiskError> {
        Folder::new(self.disk, &self.usual.path.join(OVERFLOW_FOLDER)).remove_with_logs()?;
        self.usual.remove_file(RESERVE_FILE)
    }

    fn remove_usual(&self) -> Result<(), DiskError> {
        self.free_spare_room()?;
        self.usual.remove_with_logs()
    }

    /// Each attempt has its own, so that one which was given up on another volume is never taken for this one.
    fn staging_in(&self, own: Folder<'_>) -> PathBuf {
        own.path.join(format!("{}{}", staging_prefix(self.record.moving_id), self.record.attempt))
    }

    fn enter(&mut self, stage: Stage) -> Result<(), DiskError> {
        self.record.stage = stage;
        self.record.write(self.disk, &self.homes.record)
    }
}

fn staging_prefix(store_id: u64) -> String {
    format!("{STAGING_PREFIX}{store_id:016x}-")
}
