//! A copy's contents: committed entries, and the records that are ordered but not yet committed.
//!
//! Entries hold committed changes only, so nothing is ever undone: a copy that falls out of sync drops its tail.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::key_identity;
use druzy_peer::Moment;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{BeginCopy, Change, ChangeKind, Outcome, Record};
use druzy_store::{Entries, Entry, Stamp};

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
    /// Covers the tail too, so that a retry waits for its first attempt instead of repeating it.
    pub receipts: Receipts,
    committed: u64,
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
    pub fn committed(&self) -> u64 {
        self.committed
    }

    pub fn last(&self) -> u64 {
        self.committed + self.tail.len() as u64
    }

    /// The last committed record that removed entries without leaving tombstones.
    pub fn last_erasure(&self) -> u64 {
        self.last_erasure
    }

    /// The timestamp of the last record.
    pub fn clock_millis(&self) -> u64 {
        self.clock_millis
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

    /// The key's entry as it will be when the whole tail has committed.
    pub fn latest(&self, region: RegionId, key: &Bytes) -> Option<Entry> {
        let cleared = self.staged_clears.get(&region).copied();
        match self.staged.get(&staging_key(region, key)) {
            Some(&(sequence, place)) if cleared.is_none_or(|cleared| cleared <= sequence) => {
                let record = self.after(sequence - 1).next()?;
                entry_after(record, record.changes.get(place)?)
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
        record.outcomes = outcomes;
    }

    /// Applies the tail through `sequence`, or as far as it reaches.
    pub fn commit(&mut self, sequence: u64) {
        while let Some(record) = self.tail.pop_front_if(|record| record.sequence <= sequence) {
            record.changes.iter().for_each(|change| self.apply(&record, change));
            self.committed = record.sequence;
        }
        if self.is_idle() {
            self.tail.shrink_to(IDLE_CAPACITY);
            self.staged.shrink_to(IDLE_CAPACITY);
        }
    }

    fn apply(&mut self, record: &Record, change: &Change) {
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
        let Some(entries) = self.regions.get(&region) else { return };
        match entry_after(record, change) {
            Some(entry) => return entries.put(entry),
            None if change.kind() == ChangeKind::Clear => entries.clear(),
            None => entries.remove(&change.key),
        }
        self.last_erasure = record.sequence;
    }

    /// Drops the tail and goes on from where the primary's copying starts.
    pub fn restart(&mut self, begin: &BeginCopy) {
        let regions = std::mem::take(&mut self.regions);
        if begin.rebuild {
            regions.values().for_each(|entries| entries.clear());
        }
        let BeginCopy { committed, last_erasure, clock_millis, .. } = *begin;
        *self = Self { regions, committed, last_erasure, clock_millis, ..Self::default() };
    }
}

fn staging_key(region: RegionId, key: &Bytes) -> (RegionId, Bytes) {
    (region, key.slice_ref(key_identity(key)))
}

fn size(change: &Change) -> usize {
    size_of::<Change>() + change.key.len() + change.value.as_ref().map_or(0, |value| value.bytes.len())
}

/// What the change leaves under its key.
fn entry_after(record: &Record, change: &Change) -> Option<Entry> {
    let tombstone = match change.kind() {
        ChangeKind::Put | ChangeKind::Invalidate => false,
        ChangeKind::Destroy => true,
        ChangeKind::Clear | ChangeKind::Collect => return None,
    };
    let Record { sequence, unix_millis, site_id, .. } = *record;
    let stamp = Stamp { version: change.version, sequence, unix_millis, site_id: site_id as u8 };
    // The primary checked the sizes before it ordered the record.
    Entry::new(&change.key, convert::content(change.value.as_ref(), tombstone), stamp).ok()
}
