//! Writes a journal's frames. Those that come while one batch is being written form the next, and share its fsync.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::marker::Marker;
use super::queue::Piece;
use super::{Disk, DiskError, DiskFile, Journal, Space, Status, offload};

/// So long after the last fsync, a mark records it.
const MARK_DELAY: Duration = Duration::from_millis(100);
const MEASURE_INTERVAL: Duration = Duration::from_secs(1);
const NO_ROOM_RETRY_DELAY: Duration = Duration::from_millis(100);
/// Dirty pages count against a container's memory.
const MAX_UNSYNCED_BYTES: u64 = 16 << 20;
pub(super) const RESERVE_FILE: &str = "reserve";
const MAX_RESERVE_BYTES: u64 = 512 << 10;

impl Journal {
    /// Returns only if the disk fails. Nothing is written after that: the failed writes may be lost though a second
    /// fsync succeeds.
    pub async fn run(self: Arc<Self>) -> DiskError {
        let mut writer = Writer::new(self.clone());
        let mut dirty_since: Option<Instant> = None;
        loop {
            let interval = self.settings.lock().sync_interval;
            let (is_urgent, is_unused, is_unmarked) = {
                let queue = self.queue.lock();
                let is_urgent = queue.has_frames() || queue.sync_wanted > queue.synced;
                (is_urgent, queue.end.offset() == 0, queue.marked < queue.data_end)
            };
            let mut is_quiet = false;
            if !is_urgent {
                let patience = match dirty_since {
                    Some(since) => interval.saturating_sub(since.elapsed()).min(MEASURE_INTERVAL),
                    None if is_unmarked => MARK_DELAY,
                    None => MEASURE_INTERVAL,
                };
                is_quiet = timeout(patience, self.work.notified()).await.is_err();
                if is_unused || !(is_quiet || self.remeasure.swap(false, Ordering::Relaxed)) {
                    continue;
                }
            }
            let (end, bytes) = {
                let mut queue = self.queue.lock();
                if queue.has_frames() || (is_quiet && is_unmarked && dirty_since.is_none()) {
                    writer.pieces = queue.take();
                }
                let is_dirty = queue.data_end > queue.synced;
                let is_due = is_dirty && dirty_since.get_or_insert_with(Instant::now).elapsed() >= interval;
                writer.unsynced_bytes += queue.backlog;
                writer.syncs =
                    is_due || queue.sync_wanted > queue.synced || writer.unsynced_bytes > MAX_UNSYNCED_BYTES;
                writer.marker = Marker {
                    store_id: self.store_id,
                    synced: queue.end,
                    catalog_version: queue.catalog_version,
                };
                (queue.end, queue.backlog)
            };
            writer = match self.finish(writer).await {
                Ok(writer) => writer,
                Err(error) => return error,
            };
            let mut queue = self.queue.lock();
            queue.backlog -= bytes;
            self.written.store(end.0, Ordering::SeqCst);
            if writer.syncs {
                (queue.synced, dirty_since, writer.unsynced_bytes) = (end, None, 0);
                self.synced.store(end.0, Ordering::SeqCst);
                writer.sync_count += 1;
            }
            drop(queue);
            self.publish(&writer, false);
        }
    }

    /// Writes the batch, waiting for room if need be.
    async fn finish(&self, mut writer: Writer) -> Result<Writer, DiskError> {
        loop {
            let job = move |disk: &dyn Disk| {
                let result = writer.write(disk);
                (writer, result)
            };
            let result;
            (writer, result) = offload(&self.disk, job).await?;
            match result {
                Ok(()) => return Ok(writer),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::NoRoom) => self.publish(&writer, true),
            }
            sleep(NO_ROOM_RETRY_DELAY).await;
        }
    }

    fn publish(&self, writer: &Writer, is_stalled: bool) {
        self.is_full.store(is_stalled || writer.is_critical(self.backlog()), Ordering::Relaxed);
        let reserve_bytes = if writer.has_reserve { writer.reserve_bytes() } else { 0 };
        let status = Status { space: writer.space, reserve_bytes, syncs: writer.sync_count };
        if self.status.send_replace(status).space.bytes != writer.space.bytes {
            self.adjust_log_size();
        }
    }
}

enum Stop {
    /// Nothing is harmed, and the same step can be tried again.
    NoRoom,
    Failed(DiskError),
}

impl Stop {
    /// For a step that is safe to repeat.
    fn unless_room(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |error| match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::NoRoom,
            _ => Self::Failed(DiskError::io(action, path)(error)),
        }
    }

    fn unsynced(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::Failed(DiskError::io("sync", path)(error))
    }
}

/// The part of the work that blocks.
struct Writer {
    journal: Arc<Journal>,
    pieces: VecDeque<Piece>,
    syncs: bool,
    sync_count: u64,
    unsynced_bytes: u64,
    current: Option<(u32, Arc<dyn DiskFile>)>,
    is_set_up: bool,
    /// What holds once this batch is synced.
    marker: Marker,
    marker_file: Option<Arc<dyn DiskFile>>,
    has_reserve: bool,
    space: Space,
}

impl Writer {
    fn new(journal: Arc<Journal>) -> Self {
        let (pieces, current, space) = Default::default();
        let (syncs, is_set_up, marker, marker_file, has_reserve) = Default::default();
        Self {
            journal,
            pieces,
            syncs,
            sync_count: 0,
            unsynced_bytes: 0,
            current,
            is_set_up,
            marker,
            marker_file,
            has_reserve,
            space,
        }
    }

    fn write(&mut self, disk: &dyn Disk) -> Result<(), Stop> {
        let mut result = self.write_batch(disk);
        let reserve = self.journal.place.folder.join(RESERVE_FILE);
        // Its room lets deletes go on.
        if matches!(result, Err(Stop::NoRoom)) && disk.remove(&reserve).is_ok() {
            self.has_reserve = false;
            result = self.write_batch(disk);
        }
        self.space = disk.space(&self.journal.place.folder).unwrap_or(self.space);
        if result.is_ok() && !self.has_reserve && self.reserve_bytes() > 0 && !self.is_critical(0) {
            let filler = vec![0xa5; self.reserve_bytes() as usize];
            self.has_reserve = disk.open(&reserve).and_then(|file| file.write_at(&filler, 0)).is_ok();
            self.space = disk.space(&self.journal.place.folder).unwrap_or(self.space);
        }
        result
    }

    fn reserve_bytes(&self) -> u64 {
        self.journal.place.marker.as_ref().map_or(0, |_| MAX_RESERVE_BYTES.min(self.space.bytes / 200))
    }

    /// A reserve that has been given up counts as used, so that puts do not take its room.
    fn is_critical(&self, backlog: u64) -> bool {
        let owed = backlog + if self.has_reserve { 0 } else { self.reserve_bytes() };
        let used = u128::from(self.space.bytes.saturating_sub(self.space.free_bytes.saturating_sub(owed)));
        let percent = self.journal.settings.lock().critical_percent;
        self.space.bytes > 0 && used * 100 >= u128::from(self.space.bytes) * u128::from(percent)
    }

    fn write_batch(&mut self, disk: &dyn Disk) -> Result<(), Stop> {
        if !self.is_set_up {
            self.set_up(disk)?;
        }
        while let Some(&Piece { at, ends_file, .. }) = self.pieces.front() {
            let file = self.open(disk, at.file())?;
            if ends_file {
                // It exists before the mark that names it, so a replay can tell when it has gone missing.
                self.open(disk, at.file() + 1)?;
            }
            let written = file.write_at(&self.pieces[0].bytes, at.offset().into());
            written.map_err(|error| Stop::unless_room("write", &self.journal.path_of(at.file()))(error))?;
            if ends_file {
                file.sync().map_err(Stop::unsynced(&self.journal.path_of(at.file())))?;
            }
            self.pieces.pop_front();
        }
        if let Some((number, file)) = self.current.as_ref().filter(|_| self.syncs) {
            file.sync().map_err(|error| Stop::unsynced(&self.journal.path_of(*number))(error))?;
            match &self.marker_file {
                // It may trail, so a failure costs nothing.
                Some(file) => drop(self.marker.write(&**file)),
                None => self.create_marker(disk)?,
            }
        }
        Ok(())
    }

    fn set_up(&mut self, disk: &dyn Disk) -> Result<(), Stop> {
        let (folder, mut lock) = (&self.journal.place.folder, self.journal.lock.lock());
        disk.create_folder(folder).map_err(Stop::unless_room("create", folder))?;
        sync_parents(disk, folder)?;
        if lock.is_none() {
            let taken = disk.lock(folder).map_err(Stop::unless_room("lock", folder))?;
            *lock = Some(taken.ok_or_else(|| Stop::Failed(DiskError::Locked(folder.clone())))?);
            // A volume that was mounted late must not be written over.
            let names = disk.list(folder).map_err(Stop::unless_room("list", folder))?;
            if names.iter().any(|name| super::frame::file_number(name).is_some()) {
                let error = std::io::Error::other("logs have appeared in it since the server started");
                return Err(Stop::Failed(DiskError::io("use", folder)(error)));
            }
        }
        self.is_set_up = true;
        Ok(())
    }

    fn open(&mut self, disk: &dyn Disk, number: u32) -> Result<Arc<dyn DiskFile>, Stop> {
        if let Some((_, file)) = self.current.as_ref().filter(|(current, _)| *current == number) {
            return Ok(file.clone());
        }
        let (folder, path) = (&self.journal.place.folder, self.journal.path_of(number));
        let file = disk.open(&path).map_err(Stop::unless_room("create", &path))?;
        disk.sync_folder(folder).map_err(Stop::unsynced(folder))?;
        Ok(self.current.insert((number, file)).1.clone())
    }

    /// Before anything counts as synced, the server's own directory records which store this is.
    fn create_marker(&mut self, disk: &dyn Disk) -> Result<(), Stop> {
        let Some(path) = &self.journal.place.marker else { return Ok(()) };
        let created = path.parent().map_or(Ok(()), |folder| disk.create_folder(folder));
        let file = created.and_then(|()| disk.open(path)).map_err(Stop::unless_room("create", path))?;
        self.marker.write(&*file).map_err(Stop::unless_room("write", path))?;
        file.sync().map_err(Stop::unsynced(path))?;
        sync_parents(disk, path)?;
        self.marker_file = Some(file);
        Ok(())
    }
}

/// Makes the name durable, and that of its folder, which may be new too.
fn sync_parents(disk: &dyn Disk, path: &Path) -> Result<(), Stop> {
    let mut parents = path.ancestors().skip(1).take(2).filter(|parent| !parent.as_os_str().is_empty());
    parents.try_for_each(|parent| disk.sync_folder(parent).map_err(Stop::unsynced(parent)))
}
