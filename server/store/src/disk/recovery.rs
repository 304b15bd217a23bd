//! Opens a store's folder: finds its logs, replays them, and repairs a torn tail.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::frame::{FORMAT, Header, file_name, file_number};
use super::label::CopyNumber;
use super::marker::Marker;
use super::queue::{Known, Queue};
use super::reader::{Ending, Reader, Visitor, read_around};
use super::replay::{Replay, StoredCopy};
use super::{Disk, DiskError, DiskFile, Journal, Lock};
use crate::Location;

const REWRITE_BYTES: usize = 1 << 20;

/// Where a journal lives, and whose it is.
#[derive(Clone, Debug)]
pub struct Place {
    pub folder: PathBuf,
    /// A file outside the folder that names the store, so that one that is gone or swapped is noticed. Logs that are
    /// never replayed have none.
    pub marker: Option<PathBuf>,
    /// The server's member id.
    pub owner: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub file: PathBuf,
    pub at: Location,
    pub reason: String,
}

impl fmt::Display for Damage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} at offset {}: {}", self.file.display(), self.at.offset(), self.reason)
    }
}

/// What a store holds.
#[derive(Default)]
pub struct Contents {
    pub format: Option<u32>,
    /// The number and size of each log.
    pub logs: BTreeMap<u32, u64>,
    pub copies: BTreeMap<CopyNumber, StoredCopy>,
    pub damage: Vec<Damage>,
    /// Where the newest log stops making sense, and how many bytes follow. Nothing there was known to be synced.
    pub torn_tail: Option<(Damage, u64)>,
    /// The logs have everything from before this catalog version. Only [`recover`] finds it.
    pub catalog_version: u64,
}

/// A folder's logs, replayed.
struct Survey {
    replay: Replay,
    logs: BTreeMap<u32, u64>,
    header: Option<Header>,
    /// The newest log that is not empty.
    newest: Option<(u32, Ending)>,
    end: Location,
}

/// Reads a store that no server is using, and changes nothing. No value is kept in memory.
pub fn inspect(disk: &dyn Disk, folder: &Path) -> Result<Contents, DiskError> {
    let _lock = lock(disk, folder)?;
    let survey = Survey::take(disk, folder, None, Replay::new(0, 0))?;
    if survey.logs.is_empty() {
        return Err(DiskError::NoStore(folder.into()));
    }
    Ok(survey.into_contents(folder))
}

/// Opens a store for a server. What it returns is durable. It blocks, and nothing new is written until the journal
/// runs. Values that do not fit in `memory_bytes` stay on disk. `random` seeds the tables, and names the store if it is new.
pub fn recover(
    disk: &Arc<dyn Disk>,
    place: Place,
    memory_bytes: u64,
    random: [u64; 2],
) -> Result<(Journal, Contents), DiskError> {
    let folder = place.folder.clone();
    let has_logs = !numbers(&**disk, &folder)?.is_empty();
    let lock = has_logs.then(|| lock(&**disk, &folder)).transpose()?;
    let mut survey = Survey::take(&**disk, &folder, Some(place.owner), Replay::new(random[0], memory_bytes))?;
    let marker = place.marker.as_ref().map(|marker| Marker::read(&**disk, marker)).transpose()?.flatten();
    marker.inspect(|&marker| survey.check_against(marker));
    let store_id = survey.header.map(|header| header.store_id);
    if let Some((number, ending)) = &survey.newest {
        let path = folder.join(file_name(*number));
        let repaired = disk.open(&path).and_then(|file| repair(&*file, ending));
        repaired.and_then(|()| disk.sync_folder(&folder)).map_err(DiskError::io("repair", path))?;
    }

    let store_id = store_id.unwrap_or(random[1]);
    let mut queue = Queue::new(place.owner, store_id, survey.end);
    queue.sealed = survey.logs.range(..survey.end.file()).map(|(&file, &bytes)| (file, bytes)).collect();
    queue.first_file = queue.sealed.keys().next().copied().unwrap_or(survey.end.file());
    queue.last_copy = survey.replay.last_copy;
    queue.catalog_version = marker.unwrap_or_default().catalog_version;
    let contents = Contents { catalog_version: queue.catalog_version, ..survey.into_contents(&folder) };
    let known = |copy: &StoredCopy| Known { next_frame: copy.next_frame, label: copy.label.clone() };
    queue.copies = contents.copies.iter().map(|(&number, copy)| (number, known(copy))).collect();
    if has_logs {
        queue.repeat_labels();
        queue.append_reported(contents.damage.iter().map(|damage| damage.at));
        queue.sync_wanted = queue.end;
    }
    Ok((Journal::resume(disk.clone(), place, store_id, queue, lock), contents))
}

pub(super) fn lock(disk: &dyn Disk, folder: &Path) -> Result<Lock, DiskError> {
    disk.lock(folder).map_err(DiskError::io("open", folder))?.ok_or_else(|| DiskError::Locked(folder.into()))
}

fn numbers(disk: &dyn Disk, folder: &Path) -> Result<Vec<u32>, DiskError> {
    let names = disk.list(folder).map_err(DiskError::io("list", folder))?;
    let mut numbers: Vec<u32> = names.iter().filter_map(|name| file_number(name)).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// Cuts a torn tail off, and syncs. What was not known to be synced is written again first: if an fsync failed in an
/// earlier run, the operating system may show those bytes without having stored them, and would not try again.
pub(super) fn repair(file: &dyn DiskFile, ending: &Ending) -> std::io::Result<()> {
    file.truncate(ending.sound_bytes)?;
    let synced = ending.last_mark.map_or(0, |mark| mark.synced.into());
    for offset in (synced..ending.sound_bytes).step_by(REWRITE_BYTES) {
        let mut bytes = vec![0; REWRITE_BYTES.min((ending.sound_bytes - offset) as usize)];
        read_around(file, &mut bytes, offset, &mut Default::default())?;
        file.write_at(&bytes, offset)?;
    }
    file.sync()
}

impl Survey {
    fn take(disk: &dyn Disk, folder: &Path, owner: Option<u64>, replay: Replay) -> Result<Self, DiskError> {
        let mut survey =
            Self { replay, logs: BTreeMap::new(), header: None, newest: None, end: Location::new(1, 0) };
        for number in numbers(disk, folder)? {
            let path = folder.join(file_name(number));
            let size = disk.open_to_read(&path).and_then(|file| file.size());
            survey.logs.insert(number, size.map_err(DiskError::io("read", path))?);
        }
        let newest = survey.logs.iter().rfind(|&(_, &size)| size > 0).map_or(0, |(&number, _)| number);
        let mut needed_from = None;
        for number in survey.logs.range(..=newest).map(|(&number, _)| number).collect::<Vec<_>>() {
            survey.check_continuity(number);
            let ending =
                survey.read(disk, &folder.join(file_name(number)), number, number == newest, owner)?;
            needed_from = ending.last_mark.map(|mark| mark.first_file).or(needed_from);
            survey.logs.insert(number, ending.sound_bytes);
            survey.newest = Some((number, ending));
        }
        survey.find_end();
        if let Some(needed) = needed_from.filter(|needed| survey.logs.range(..=needed).next().is_none()) {
            survey.replay.damage(Location::new(needed, 0), "the log is missing");
        }
        Ok(survey)
    }

    fn check_against(&mut self, marker: Marker) {
        let start = Location::new(self.logs.keys().next().copied().unwrap_or(1), 0);
        match self.header {
            None => self.replay.damage(start, "the store's logs are gone"),
            Some(header) if header.store_id != marker.store_id => {
                self.replay.damage(start, "these logs are not those that this server last used");
            }
            Some(_) if self.end < marker.synced => {
                self.replay.damage(self.end, "the logs end before the last write that was synced");
            }
            Some(_) => {}
        }
    }

    /// The log before `number` must be there, and whole.
    fn check_continuity(&mut self, number: u32) {
        let Some((previous, ending)) = &self.newest else { return };
        let has_damage = self.replay.damage.last().is_some_and(|(at, _)| at.file() == *previous);
        if ending.last_mark.is_none_or(|mark| !mark.ends_file) && !has_damage {
            let at = Location::new(*previous, ending.size.try_into().unwrap_or(u32::MAX));
            self.replay.damage(at, "the log has been cut short");
        }
        if previous + 1 != number {
            self.replay.damage(Location::new(previous + 1, 0), "the log is missing");
        }
    }

    fn read(
        &mut self,
        disk: &dyn Disk,
        path: &Path,
        number: u32,
        is_newest: bool,
        owner: Option<u64>,
    ) -> Result<Ending, DiskError> {
        let file = disk.open_to_read(path).map_err(DiskError::io("read", path))?;
        let mut reader = Reader::new(&*file, number).map_err(DiskError::io("read", path))?;
        if let Some(header) = reader.header().map_err(DiskError::io("read", path))? {
            if header.format > FORMAT {
                return Err(DiskError::Newer { path: path.into(), format: header.format });
            }
            let first = self.header.get_or_insert(header);
            if owner.is_some_and(|owner| owner != header.owner) || first.store_id != header.store_id {
                return Err(DiskError::Foreign(path.into()));
            }
        }
        reader.read(is_newest, &mut self.replay).map_err(DiskError::io("read", path))
    }

    fn find_end(&mut self) {
        let Some((number, ending)) = &self.newest else {
            self.end = Location::new(self.logs.keys().next().copied().unwrap_or(1), 0);
            return;
        };
        let next = number.saturating_add(1);
        self.end = match u32::try_from(ending.sound_bytes) {
            Ok(offset) if ending.last_mark.is_none_or(|mark| !mark.ends_file) => {
                Location::new(*number, offset)
            }
            _ if self.logs.contains_key(&next) => Location::new(next, 0),
            _ => {
                self.replay.damage(Location::new(next, 0), "the log is missing");
                // The gap stays, so that the log can be put back.
                Location::new(next.saturating_add(1), 0)
            }
        };
    }

    fn into_contents(mut self, folder: &Path) -> Contents {
        self.replay.judge();
        let damage = |at: Location, reason| Damage { file: folder.join(file_name(at.file())), at, reason };
        let torn =
            self.newest.filter(|(_, ending)| ending.sound_bytes < ending.size).map(|(number, ending)| {
                let at = Location::new(number, ending.sound_bytes.try_into().unwrap_or(u32::MAX));
                (damage(at, "the last write was cut short".into()), ending.size - ending.sound_bytes)
            });
        self.replay.copies.retain(|_, copy| copy.has_label);
        Contents {
            format: self.header.map(|header| header.format),
            logs: self.logs,
            copies: self.replay.copies,
            damage: self.replay.damage.into_iter().map(|(at, reason)| damage(at, reason)).collect(),
            torn_tail: torn,
            catalog_version: 0,
        }
    }
}
