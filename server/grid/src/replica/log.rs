//! A copy's contents: committed entries, and the records that are ordered but not yet committed.
//!
//! Entries hold committed changes only, so nothing is ever undone: a copy that falls out of sync drops its tail.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::key_identity;
use druzy_peer::Moment;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{Authorship, BeginCopy, Change, ChangeKind, Outcome, Record};
use druzy_store::disk::{Completeness, Progress, Restart};
use druzy_store::{Entries, Entry, Fields, Location, Stamp};

use super::archive::Archive;
use super::queueing::Taps;
use super::receipts::Receipts;
use crate::convert;

/// Past either bound the primary orders nothing more until some of the tail commits.
const MAX_TAIL_RECORDS: usize = 16_384;
const MAX_TAIL_BYTES: usize = 32 << 20;
/// An idle bucket keeps room for this many records and keys.
const IDLE_CAPACITY: usize = 32;

#[derive(Default)]
pub struct Log {
    pub regions: BTreeMap<RegionId, Arc<Entries>>,
    pub taps: Taps,
    /// Covers the tail too, so that a retry waits for its first attempt instead of repeating it.
    pub receipts: Receipts,
    /// For a table with a persistent region.
    pub archive: Option<Archive>,
    completeness: Completeness,
    /// A restart has emptied the regions that are not persistent.
    pub lacks_memory_regions: bool,
    /// Records through this one come from a birth whose regions in memory were given up.
    pub memory_lost_through: u64,
    committed: u64,
    committed_epoch: u64,
    tail: VecDeque<Record>,
    tail_bytes: usize,
    /// Each key's last change in the tail, as its record's sequence and its place there.
    staged: HashMap<(RegionId, Bytes), (u64, usize)>,
    /// Each region's last clear in the tail.
    staged_clears: BTreeMap<RegionId, u64>,
    last_erasure: u64,
    clock_millis: u64,
}

impl Log {
    /// A log with no tail.
    pub fn at(Progress { committed, epoch, last_erasure, clock_millis }: Progress) -> Self {
        Self { committed, committed_epoch: epoch, last_erasure, clock_millis, ..Self::default() }
    }

    pub fn progress(&self) -> Progress {
        let Self { committed, committed_epoch: epoch, last_erasure, clock_millis, .. } = *self;
        Progress { committed, epoch, last_erasure, clock_millis }
    }

    pub fn completeness(&self) -> Completeness {
        self.completeness
    }

    pub fn set_completeness(&mut self, completeness: Completeness) {
        self.completeness = completeness;
        if let Some(archive) = &mut self.archive {
            archive.relabel(|label| label.completeness = completeness);
        }
    }

    pub fn is_damaged(&self) -> bool {
        self.archive.as_ref().is_some_and(|archive| archive.label().is_damaged)
    }

    /// The sequence through which the entries show every change.
    pub fn complete_through(&self) -> Option<u64> {
        match self.completeness {
            _ if self.is_damaged() => None,
            Completeness::Whole => Some(self.committed),
            Completeness::Through(sequence) => Some(sequence),
            Completeness::Unknown => None,
        }
    }

    /// The last record that may be acknowledged.
    pub fn durable(&self) -> u64 {
        self.archive.as_ref().map_or_else(|| self.last(), Archive::durable)
    }

    /// The epoch in which the last record was ordered.
    pub fn last_epoch(&self) -> u64 {
        self.tail.back().map_or(self.committed_epoch, |record| record.epoch)
    }

    pub fn committed(&self) -> u64 {
        self.committed
    }

    pub fn last(&self) -> u64 {
        self.committed + self.tail.len() as u64
    }

    /// The timestamp of the last record.
    pub fn clock_millis(&self) -> u64 {
        self.clock_millis
    }

    pub fn tail_bytes(&self) -> usize {
        self.tail_bytes
    }

    pub fn is_idle(&self) -> bool {
        self.tail.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.tail.len() >= MAX_TAIL_RECORDS || self.tail_bytes >= MAX_TAIL_BYTES
    }

    /// The tail's records after `sequence`.
    pub fn after(&self, sequence: u64) -> impl Iterator<Item = &Record> {
        self.tail.iter().skip(usize::try_from(sequence.saturating_sub(self.committed)).unwrap_or(usize::MAX))
    }

    pub fn is_changing(&self, region: RegionId, key: &Bytes) -> bool {
        self.staged_clears.contains_key(&region) || self.staged.contains_key(&staging_key(region, key))
    }

    /// The table's own form of the entry, if that is still its key's committed one.
    pub fn held(&self, region: RegionId, entry: &Entry) -> Option<Entry> {
        self.regions.get(&region)?.still_held(entry)
    }

    /// The key's entry as it will be when the whole tail has committed.
    pub fn latest(&self, region: RegionId, key: &Bytes) -> Option<Entry> {
        let cleared = self.staged_clears.get(&region).copied();
        match self.staged.get(&staging_key(region, key)) {
            Some(&(sequence, place)) if cleared.is_none_or(|cleared| cleared <= sequence) => {
                let record = self.after(sequence - 1).next()?;
                entry_after(record, record.changes.get(place)?, Fields::NONE)
            }
            _ if cleared.is_some() => None,
            _ => self.regions.get(&region)?.get(key),
        }
    }

    /// Adds a record from another copy, if it is the next one.
    pub fn extend(&mut self, mut record: Record, now: Moment) {
        if record.sequence == self.last() + 1 {
            let (changes, outcomes) =
                (std::mem::take(&mut record.changes), std::mem::take(&mut record.outcomes));
            self.open(record);
            changes.into_iter().for_each(|change| self.stage(change));
            self.seal(outcomes, now);
        }
    }

    /// Starts the next record. [`Log::stage`] adds its changes, each visible to the next, and [`Log::seal`] ends it.
    pub fn open(&mut self, record: Record) {
        self.clock_millis = self.clock_millis.max(record.unix_millis);
        self.tail.push_back(record);
    }

    pub fn stage(&mut self, change: Change) {
        let Some(record) = self.tail.back_mut() else { return };
        let region = RegionId(change.region);
        if change.kind() == ChangeKind::Clear {
            self.staged_clears.insert(region, record.sequence);
        } else {
            self.staged.insert(staging_key(region, &change.key), (record.sequence, record.changes.len()));
        }
        self.tail_bytes += size(&change);
        record.changes.push(change);
    }

    pub fn seal(&mut self, outcomes: Vec<Outcome>, now: Moment) {
        let Some(record) = self.tail.back_mut() else { return };
        if let Some(event) = &record.event {
            self.receipts.note(event, &outcomes, now);
        }
        self.tail_bytes += old_value_bytes(&outcomes);
        record.outcomes = outcomes;
        if let Some(archive) = &mut self.archive {
            archive.append(record, self.committed);
        }
    }

    /// Applies the tail through `sequence`, or as far as it reaches.
    pub fn commit(&mut self, sequence: u64) {
        while let Some(record) = self.tail.pop_front_if(|record| record.sequence <= sequence) {
            let mut places =
                self.archive.as_mut().map(|archive| archive.commit(&record)).into_iter().flatten();
            record.changes.iter().for_each(|change| self.apply(&record, change, places.next()));
            self.tail_bytes -= old_value_bytes(&record.outcomes);
            (self.committed, self.committed_epoch) = (record.sequence, record.epoch);
        }
        if self.is_idle() {
            self.tail.shrink_to(IDLE_CAPACITY);
            self.staged.shrink_to(IDLE_CAPACITY);
        }
    }

    fn apply(&mut self, record: &Record, change: &Change, place: Option<Location>) {
        let region = RegionId(change.region);
        self.tail_bytes -= size(change);
        if change.kind() == ChangeKind::Clear {
            self.staged_clears.retain(|_, sequence| *sequence > record.sequence);
        } else if let std::collections::hash_map::Entry::Occupied(staged) =
            self.staged.entry(staging_key(region, &change.key))
            && staged.get().0 == record.sequence
        {
            staged.remove();
        }
        let is_given_up = record.sequence <= self.memory_lost_through
            && self.archive.as_ref().is_some_and(|archive| !archive.keeps(region));
        let Some(entries) = self.regions.get(&region).filter(|_| !is_given_up) else { return };
        match entry_after(record, change, entries.fields()) {
            Some(entry) => {
                place.into_iter().for_each(|place| entry.set_location(place));
                return entries.put(entry);
            }
            None if change.kind() == ChangeKind::Clear => entries.clear(),
            None => entries.remove(&change.key),
        }
        self.last_erasure = record.sequence;
    }

    /// Drops the tail and goes on from where the primary's copying starts.
    pub fn restart(&mut self, begin: &BeginCopy) {
        let BeginCopy { committed, committed_epoch: epoch, last_erasure, clock_millis, rebuild, .. } = *begin;
        let start = Progress { committed, epoch, last_erasure, clock_millis };
        let kept = self.complete_through().filter(|_| !rebuild);
        self.note_progress();
        self.set_completeness(kept.map_or(Completeness::Unknown, Completeness::Through));
        let Self { regions, taps, mut archive, completeness, lacks_memory_regions, .. } =
            std::mem::take(self);
        if let Some(archive) = &mut archive {
            archive.restart(start, if rebuild { Restart::Empty } else { Restart::KeepingEntries });
        }
        if rebuild {
            regions.values().for_each(|entries| entries.clear());
        }
        *self = Self { regions, taps, archive, completeness, lacks_memory_regions, ..Self::at(start) };
    }

    /// Tells the disk of commits that no later record has carried there.
    pub fn note_progress(&mut self) {
        let progress = self.progress();
        self.archive.iter_mut().for_each(|archive| archive.note_progress(progress));
    }

    /// Writes again all that the logs through `file` may hold of this copy, apart from its entries.
    pub fn checkpoint(&mut self, file: u32) {
        let progress = self.progress();
        if let Some(archive) = &mut self.archive {
            archive.checkpoint(file, progress, self.tail.iter(), &self.receipts);
        }
    }
}

fn staging_key(region: RegionId, key: &Bytes) -> (RegionId, Bytes) {
    (region, key.slice_ref(key_identity(key)))
}

fn size(change: &Change) -> usize {
    size_of::<Change>() + change.key.len() + change.value.as_ref().map_or(0, |value| value.bytes.len())
}

fn old_value_bytes(outcomes: &[Outcome]) -> usize {
    outcomes.iter().flat_map(|outcome| &outcome.previous).map(|value| value.bytes.len()).sum()
}

/// What the change leaves under its key.
fn entry_after(record: &Record, change: &Change, fields: Fields) -> Option<Entry> {
    let tombstone = match change.kind() {
        ChangeKind::Put | ChangeKind::Invalidate => false,
        ChangeKind::Destroy => true,
        ChangeKind::Clear | ChangeKind::Collect => return None,
    };
    let Record { sequence, unix_millis, site_id, .. } = *record;
    let Authorship { unix_millis, site_id } =
        change.authorship.unwrap_or(Authorship { unix_millis, site_id });
    let stamp = Stamp { version: change.version, sequence, unix_millis, site_id: site_id as u8 };
    // The primary checked the sizes before it ordered the record.
    Entry::with_fields(&change.key, convert::content(change.value.as_ref(), tombstone), stamp, fields).ok()
}
