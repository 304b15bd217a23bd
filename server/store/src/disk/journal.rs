//! One folder of logs, open for appending. No method here blocks: [`Journal::run`] does the writing.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use super::content::{Change, Effect, Progress, Receipt, RecordHead, Restart, put_origin};
use super::frame::{file_name, file_number, kind, put_number};
use super::label::{CopyNumber, Label};
use super::queue::Queue;
use super::{Damage, Disk, DiskError, DiskFile, Lock, Place, Space, offload};
use crate::{Entry, Location};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub max_log_bytes: u64,
    /// Frames that nobody asked to be synced are synced within this time.
    pub sync_interval: Duration,
    /// The share of the volume in use from which it counts as full.
    pub critical_percent: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_log_bytes: 128 << 20, sync_interval: Duration::from_secs(1), critical_percent: 99 }
    }
}

/// How far the logs must have come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Need {
    pub written: Location,
    pub synced: Location,
}

impl Need {
    pub fn written(written: Location) -> Self {
        Self { written, ..Self::default() }
    }

    pub fn synced(synced: Location) -> Self {
        Self { synced, ..Self::default() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Status {
    pub space: Space,
    /// The size of the file that is given up when the volume runs out.
    pub reserve_bytes: u64,
    pub syncs: u64,
}

/// Why a value could not be read back.
#[derive(Debug)]
pub enum Unread {
    /// Its log has been compacted, so its entry has moved or changed.
    Moved,
    Damaged(Damage),
}

pub struct Journal {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) place: Place,
    pub(super) store_id: u64,
    pub(super) queue: Mutex<Queue>,
    pub(super) settings: Mutex<Settings>,
    pub(super) work: Notify,
    pub(super) remeasure: AtomicBool,
    pub(super) written: AtomicU64,
    pub(super) synced: AtomicU64,
    pub(super) is_full: AtomicBool,
    /// Sent after each batch.
    pub(super) status: watch::Sender<Status>,
    pub(super) lock: Mutex<Option<Lock>>,
}

impl Journal {
    /// For a folder that has no logs. Nothing is made until the first frame.
    pub fn new(disk: Arc<dyn Disk>, place: Place, store_id: u64) -> Self {
        let queue = Queue::new(place.owner, store_id, Location::new(1, 0));
        Self::resume(disk, place, store_id, queue, None)
    }

    pub(super) fn resume(
        disk: Arc<dyn Disk>,
        place: Place,
        store_id: u64,
        queue: Queue,
        lock: Option<Lock>,
    ) -> Self {
        let [written, synced] = [queue.synced.0; 2].map(AtomicU64::new);
        let (settings, work, remeasure, is_full, status) = Default::default();
        let (queue, lock) = (Mutex::new(queue), Mutex::new(lock));
        Self {
            disk,
            place,
            store_id,
            queue,
            settings,
            work,
            remeasure,
            written,
            synced,
            is_full,
            status,
            lock,
        }
    }

    pub fn configure(&self, settings: Settings) {
        if std::mem::replace(&mut *self.settings.lock(), settings) != settings {
            self.measure_again();
        }
        self.adjust_log_size();
    }

    /// Syncs, so that a later start knows that the logs have everything from before this catalog version.
    pub fn note_catalog(&self, version: u64) {
        self.enqueue(|queue| {
            queue.catalog_version = version;
            if queue.bytes() > 0 {
                queue.append_reported(std::iter::empty());
                queue.sync_wanted = queue.end;
            }
        });
    }

    fn measure_again(&self) {
        self.remeasure.store(true, Ordering::Relaxed);
        self.work.notify_one();
    }

    /// A log must fit several times into what is free at the critical level, or compaction would find no room.
    pub(super) fn adjust_log_size(&self) {
        const SMALLEST_BYTES: u64 = 16 << 10;
        let (settings, volume) = (*self.settings.lock(), self.status.borrow().space.bytes);
        let headroom = volume / 100 * u64::from(100u8.saturating_sub(settings.critical_percent).max(1));
        let fitting = if volume == 0 { u64::MAX } else { (headroom / 4).max(SMALLEST_BYTES) };
        self.queue.lock().roll_bytes = settings.max_log_bytes.min(fitting).min(2 << 30);
    }

    fn enqueue<T>(&self, append: impl FnOnce(&mut Queue) -> T) -> T {
        let mut queue = self.queue.lock();
        let was_idle = !queue.has_frames();
        let result = append(&mut queue);
        drop(queue);
        if was_idle {
            self.work.notify_one();
        }
        result
    }

    fn append(&self, kind: u8, copy: CopyNumber, body: impl FnOnce(&mut Vec<u8>, Location)) -> Location {
        self.enqueue(|queue| {
            queue.append(kind, copy, body);
            queue.end
        })
    }

    /// A number for a new copy, whose first frame must be its label.
    pub fn new_copy(&self) -> CopyNumber {
        let mut queue = self.queue.lock();
        queue.last_copy = queue.last_copy.wrapping_add(1);
        CopyNumber(queue.last_copy)
    }

    /// This and the following return where their frame ends.
    pub fn append_label(&self, copy: CopyNumber, label: Label) -> Location {
        self.enqueue(|queue| {
            queue.append_label(copy, label);
            queue.end
        })
    }

    pub fn append_drop(&self, copy: CopyNumber) {
        self.enqueue(|queue| {
            queue.append(kind::DROP, copy, |_, _| {});
            queue.copies.remove(&copy);
        });
    }

    pub fn append_progress(
        &self,
        copy: CopyNumber,
        progress: Progress,
        restart: Option<Restart>,
    ) -> Location {
        self.append(kind::PROGRESS, copy, |out, _| progress.encode(restart, out))
    }

    /// `committed` is how far the copy has committed. The place of each change's value is added to `places`.
    pub fn append_record<'a>(
        &self,
        copy: CopyNumber,
        committed: u64,
        (head, receipt): (RecordHead, Option<&Receipt>),
        changes: impl Iterator<Item = Change<'a>>,
        places: &mut impl Extend<Location>,
    ) -> Location {
        self.append(kind::RECORD, copy, |out, start| {
            put_number(out, committed);
            head.encode(out);
            out.push(receipt.is_some().into());
            receipt.inspect(|receipt| receipt.encode(out));
            places.extend(changes.map(|change| put_change(out, start, change)));
        })
    }

    /// The entries must have their values. Also returns the place of each.
    pub fn append_entries(
        &self,
        copy: CopyNumber,
        committed: u64,
        region: u32,
        entries: &[Entry],
    ) -> (Location, Vec<Location>) {
        let mut places = Vec::with_capacity(entries.len());
        let end = self.append(kind::ENTRIES, copy, |out, start| {
            put_number(out, committed);
            places.extend(entries.iter().map(|entry| {
                let (stamp, effect) = (entry.stamp(), Effect::Set(entry.content()));
                put_origin(out, stamp);
                put_change(
                    out,
                    start,
                    Change { region, key: entry.key(), version: stamp.version, effect, authorship: None },
                )
            }));
        });
        (end, places)
    }

    pub fn append_receipts(&self, copy: CopyNumber, receipts: &[Receipt]) -> Location {
        self.append(kind::RECEIPTS, copy, |out, _| receipts.iter().for_each(|receipt| receipt.encode(out)))
    }

    /// Where the last frame ends.
    pub fn data_end(&self) -> Location {
        self.queue.lock().data_end
    }

    /// Asks for an fsync at once, where otherwise the interval would pass first.
    pub fn hasten(&self, through: Location) {
        let mut queue = self.queue.lock();
        if through > queue.sync_wanted {
            queue.sync_wanted = through;
            if !queue.has_frames() {
                self.work.notify_one();
            }
        }
    }

    pub fn has(&self, need: Need) -> bool {
        need.written.0 <= self.written.load(Ordering::SeqCst)
            && need.synced.0 <= self.synced.load(Ordering::SeqCst)
    }

    /// Whether a value can be read from `place`. A mark follows every frame, so no batch ends at one.
    pub fn has_value_at(&self, place: Location) -> bool {
        self.has(Need::written(place.after(1)))
    }

    /// What is free of the volume now, less what waits to be written.
    pub async fn room(&self) -> u64 {
        let folder = self.place.folder.clone();
        let measured = offload(&self.disk, move |disk| disk.space(&folder)).await.ok().and_then(Result::ok);
        measured.unwrap_or(self.status().space).free_bytes.saturating_sub(self.backlog())
    }

    /// Never returns if the disk has failed.
    pub async fn reach(&self, need: Need) {
        self.hasten(need.synced);
        // The sender lives as long as `self`.
        let _ = self.watch().wait_for(|_| self.has(need)).await;
    }

    /// Changes after each batch.
    pub fn watch(&self) -> watch::Receiver<Status> {
        self.status.subscribe()
    }

    pub fn status(&self) -> Status {
        self.status.borrow().clone()
    }

    /// Whether the volume has passed its critical level.
    pub fn is_full(&self) -> bool {
        self.is_full.load(Ordering::Relaxed)
    }

    /// The bytes that wait to be written.
    pub fn backlog(&self) -> u64 {
        self.queue.lock().backlog
    }

    /// The size of all logs.
    pub fn bytes(&self) -> u64 {
        self.queue.lock().bytes()
    }

    /// The number and size of each log, oldest first.
    pub fn logs(&self) -> Vec<(u32, u64)> {
        let queue = self.queue.lock();
        let current = (queue.end.file(), queue.end.offset().into());
        queue.sealed.iter().map(|(&file, &bytes)| (file, bytes)).chain([current]).collect()
    }

    /// Makes sure that nothing more is written to logs through `file`.
    pub fn seal(&self, file: u32) {
        self.enqueue(|queue| {
            if queue.end.file() <= file {
                queue.roll();
            }
        });
    }

    /// Deletes the logs in a folder, which nobody will replay. It blocks.
    pub fn discard(disk: &dyn Disk, folder: &std::path::Path) -> Result<(), DiskError> {
        let names = disk.list(folder).map_err(DiskError::io("list", folder))?;
        let mut logs = names.iter().filter(|name| file_number(name).is_some()).map(|name| folder.join(name));
        logs.try_for_each(|log| disk.remove(&log).map_err(DiskError::io("remove", log)))
    }

    /// Removes the sealed logs through `file`, once everything that has been appended is durable.
    pub async fn remove_through(&self, file: u32) -> Result<(), DiskError> {
        // What was written again must be safe before any mark can say that the old logs are not needed.
        self.reach(Need::synced(self.data_end())).await;
        let (marked, old) = self.enqueue(|queue| {
            queue.first_file = queue.first_file.max(file + 1);
            queue.append_reported(std::iter::empty());
            (queue.end, queue.sealed.range(..=file).map(|(&file, _)| file).collect::<Vec<_>>())
        });
        self.reach(Need::synced(marked)).await;
        for file in old {
            let (folder, path) = (self.place.folder.clone(), self.path_of(file));
            // Each removal is durable before the next, or a crash could leave a gap.
            let remove = move |disk: &dyn Disk| {
                let removed = disk.remove(&path).or_else(|error| {
                    if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
                });
                removed.and_then(|()| disk.sync_folder(&folder)).map_err(DiskError::io("remove", path))
            };
            offload(&self.disk, remove).await??;
            self.queue.lock().sealed.remove(&file);
        }
        self.measure_again();
        Ok(())
    }

    /// Each of these entries, which are on disk only, with its value.
    pub async fn read(
        self: &Arc<Self>,
        evicted: Vec<Entry>,
    ) -> Result<Vec<Result<Entry, Unread>>, DiskError> {
        let journal = self.clone();
        offload(&self.disk, move |disk| {
            let mut open = None;
            evicted.iter().map(|entry| journal.read_value(disk, entry, &mut open)).collect()
        })
        .await
    }

    fn read_value(
        &self,
        disk: &dyn Disk,
        entry: &Entry,
        open: &mut Option<(u32, Arc<dyn DiskFile>)>,
    ) -> Result<Entry, Unread> {
        let (at, outline) = entry.location().zip(entry.outline()).ok_or(Unread::Moved)?;
        let mut value = vec![0; outline.length as usize];
        let mut read = || {
            let known = open.take().filter(|(number, _)| *number == at.file()).map(|(_, file)| file);
            let file = known.map_or_else(|| disk.open_to_read(&self.path_of(at.file())), Ok)?;
            open.insert((at.file(), file)).1.read_at(&mut value, at.offset().into())
        };
        let damage = |reason| Unread::Damaged(Damage { file: self.path_of(at.file()), at, reason });
        match read() {
            Ok(()) => entry.restored(&value).ok_or_else(|| damage("a value fails its checksum".into())),
            Err(_) if at.file() < self.queue.lock().first_file => Err(Unread::Moved),
            Err(error) => Err(damage(format!("a value cannot be read ({error})"))),
        }
    }

    /// Makes everything durable, and leaves proof of that, so that no later damage is taken for a torn write.
    pub async fn close(&self) {
        if self.bytes() > 0 {
            self.enqueue(Queue::repeat_labels);
            self.reach(Need::synced(self.data_end())).await;
            self.enqueue(|queue| queue.append_reported(std::iter::empty()));
            self.reach(Need::synced(self.data_end())).await;
        }
    }

    pub(super) fn path_of(&self, file: u32) -> PathBuf {
        self.place.folder.join(file_name(file))
    }
}

fn put_change(out: &mut Vec<u8>, start: Location, change: Change<'_>) -> Location {
    let value_bytes = change.encode(out);
    start.after(out.len() - value_bytes)
}
