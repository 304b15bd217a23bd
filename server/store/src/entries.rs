//! The entries that one copy of a bucket holds for one region.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};

use druzy_codec::key_identity;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Slot;
use parking_lot::{Mutex, RwLock};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::watch::{SegmentWatch, TableWatch};
use crate::{Entry, Fields, Observer, Usage};

/// About how many segments a region has over all of its buckets.
const SEGMENTS_A_REGION: u32 = 1024;
/// A page ends after looking at this many entries, even if it kept few.
const ENTRIES_VISITED_A_PAGE: usize = 8192;

/// Part of a scan.
#[derive(Debug, Default)]
pub struct Page {
    pub entries: Vec<Entry>,
    /// Where the scan goes on, on this copy or any other. `None` at the end.
    pub next: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Segment {
    pub table: HashTable<Entry>,
    usage: Usage,
    pub watch: Option<Box<SegmentWatch>>,
}

/// A hash table in segments, so that neither a lock nor a rehash covers all of it.
///
/// A key's *position*, a hash that every copy agrees on, picks its segment and orders scans. Within a segment, a
/// hash with a secret seed places it, so chosen keys cannot make lookups slow.
pub struct Entries {
    pub(crate) segments: Box<[Mutex<Segment>]>,
    /// How many top bits of a position pick the segment. At least one.
    segment_bits: u32,
    seed: u64,
    fields: AtomicU8,
    pub(crate) watch: TableWatch,
    pub(crate) observers: RwLock<Vec<Arc<dyn Observer>>>,
    /// How often telling several observers of a change has begun, and has ended.
    pub(crate) tellings: [AtomicU64; 2],
}

impl Entries {
    /// An empty table for one of a region's `buckets`.
    pub fn new(buckets: u32, seed: u64) -> Self {
        let segment_bits = (SEGMENTS_A_REGION / buckets.max(1)).max(2).ilog2();
        let segments = (0..1 << segment_bits).map(|_| Mutex::default()).collect();
        let (watch, observers, tellings) = Default::default();
        Self { segments, segment_bits, seed, fields: AtomicU8::new(0), watch, observers, tellings }
    }

    /// The fields that new entries should be made with. Older ones may have others.
    pub fn fields(&self) -> Fields {
        Fields::from_bits(self.fields.load(Ordering::Relaxed))
    }

    pub fn set_fields(&self, fields: Fields) {
        self.fields.store(fields.bits(), Ordering::Relaxed);
    }

    /// The entry or tombstone for a key in its stored form.
    pub fn get(&self, key: &[u8]) -> Option<Entry> {
        let identity = key_identity(key);
        self.segment(identity)
            .lock()
            .table
            .find(self.hash(identity), |entry| entry.identity() == identity)
            .cloned()
    }

    /// Adds the entry, or replaces the one with its key.
    pub fn put(&self, entry: Entry) {
        let identity = entry.identity();
        let mut segment = self.segment(identity).lock();
        let Segment { table, usage, watch } = &mut *segment;
        let hash = self.hash(identity);
        if let Some(watch) = watch {
            let old = table.find(hash, |held| held.identity() == identity);
            watch.put(old, &entry, hash, table.len(), &self.watch);
        }
        *usage = *usage + Usage::of(&entry);
        match table.entry(hash, |held| held.identity() == identity, |held| self.hash(held.identity())) {
            Slot::Occupied(mut slot) => {
                self.tell_observers(Some(slot.get()), Some(&entry));
                *usage = *usage - Usage::of(&std::mem::replace(slot.get_mut(), entry))
            }
            Slot::Vacant(slot) => self.tell_observers(None, Some(slot.insert(entry).get())),
        }
    }

    /// The table's entry with `like`'s key, unless a later write has replaced it.
    pub fn still_held(&self, like: &Entry) -> Option<Entry> {
        self.get(like.key()).filter(|held| held.stamp() == like.stamp())
    }

    /// Changes how an entry is held, not what it is. If the table still has the entry with `like`'s key and stamp,
    /// `change` may set its fields or return a replacement, and the result is what the table then has.
    pub fn revise(&self, like: &Entry, change: impl FnOnce(&Entry) -> Option<Entry>) -> Option<Entry> {
        let identity = like.identity();
        let mut segment = self.segment(identity).lock();
        let Segment { table, usage, watch } = &mut *segment;
        let (hash, length) = (self.hash(identity), table.len());
        let held = table.find_mut(hash, |entry| entry.identity() == identity);
        let held = held.filter(|held| held.stamp() == like.stamp())?;
        *usage = *usage - Usage::of(held);
        if let Some(replacement) = change(held) {
            if let Some(watch) = watch {
                watch.replaced(Some(held), &replacement, hash, length);
            }
            self.tell_observers(Some(held), Some(&replacement));
            *held = replacement;
        }
        *usage = *usage + Usage::of(held);
        Some(held.clone())
    }

    /// Forgets a key, leaving no tombstone.
    pub fn remove(&self, key: &[u8]) {
        let identity = key_identity(key);
        let mut segment = self.segment(identity).lock();
        let Segment { table, usage, .. } = &mut *segment;
        if let Ok(slot) = table.find_entry(self.hash(identity), |entry| entry.identity() == identity) {
            self.tell_observers(Some(slot.get()), None);
            *usage = *usage - Usage::of(&slot.remove().0);
            if table.len() < table.capacity() / 4 {
                table.shrink_to(table.len() * 2, |entry| self.hash(entry.identity()));
            }
        }
    }

    /// No put may run beside it.
    pub fn clear(&self) {
        for segment in &self.segments {
            // Freed after the lock is released.
            let _emptied = {
                let mut segment = segment.lock();
                let watch = segment.watch.as_ref().map(|watch| watch.emptied());
                std::mem::replace(&mut *segment, Segment { watch, ..Segment::default() })
            };
        }
        self.observers.read().iter().for_each(|observer| observer.cleared());
    }

    pub fn usage(&self) -> Usage {
        let bytes = self.observers.read().iter().map(|observer| observer.bytes()).sum();
        self.segments.iter().fold(Usage { bytes, ..Usage::default() }, |sum, segment| {
            let segment = segment.lock();
            sum + segment.usage + Usage { bytes: segment.table.allocation_size() as u64, ..Usage::default() }
        })
    }

    /// The wanted entries and tombstones from position `from` on, up to about `max_bytes` of [`Entry::weight`].
    /// A scan that starts at zero sees once every key that is there throughout.
    pub fn scan(&self, from: u64, max_bytes: usize, wanted: impl Fn(&Entry) -> bool) -> Page {
        let mut page = Page { entries: Vec::new(), next: Some(from) };
        let (mut bytes, mut visited) = (0, 0);
        while let Some(from) =
            page.next.filter(|_| bytes < max_bytes.max(1) && visited < ENTRIES_VISITED_A_PAGE)
        {
            let index = self.segment_index(from);
            let mut found: Vec<Entry> = {
                let segment = self.segments[index].lock();
                visited += segment.table.len();
                segment.table.iter().filter(|entry| wanted(entry)).cloned().collect()
            };
            if from != self.first_position(index) {
                found.retain(|entry| position(entry.identity()) >= from);
            }
            page.next = cut_to_fit(&mut found, max_bytes.saturating_sub(bytes))
                .or_else(|| (index + 1 < self.segments.len()).then(|| self.first_position(index + 1)));
            bytes += found.iter().map(Entry::weight).sum::<usize>();
            page.entries.append(&mut found);
        }
        page
    }

    /// As [`Entries::scan`], for the rest of one segment whatever its size, and for a reader of every value.
    pub fn scan_segment(&self, from: u64) -> Page {
        let index = self.segment_index(from);
        let mut entries = Vec::new();
        {
            let table = &self.segments[index].lock().table;
            entries.reserve_exact(table.len());
            entries.extend(Entry::read_ahead(table.iter(), 1).cloned());
        }
        if from != self.first_position(index) {
            entries.retain(|entry| position(entry.identity()) >= from);
        }
        Page { entries, next: (index + 1 < self.segments.len()).then(|| self.first_position(index + 1)) }
    }

    /// A segment is the unit of background work, since one lock covers it.
    pub fn segment_count(&self) -> usize {
        self.segments.len()
    }

    /// Moves a segment's entries off the pages that [`crate::pages::drain_sparse`] chose. Returns how many it has.
    pub fn repack(&self, segment: usize) -> usize {
        let table = &mut self.segments[segment].lock().table;
        for entry in table.iter_mut().filter(|entry| entry.is_on_draining_page()) {
            *entry = entry.rebuilt(entry.fields());
        }
        table.len()
    }

    pub(crate) fn hash(&self, identity: &[u8]) -> u64 {
        xxh3_64_with_seed(identity, self.seed)
    }

    pub(crate) fn segment(&self, identity: &[u8]) -> &Mutex<Segment> {
        &self.segments[self.segment_index(position(identity))]
    }

    fn segment_index(&self, position: u64) -> usize {
        (position >> (u64::BITS - self.segment_bits)) as usize
    }

    fn first_position(&self, segment_index: usize) -> u64 {
        (segment_index as u64) << (u64::BITS - self.segment_bits)
    }
}

fn position(identity: &[u8]) -> u64 {
    xxh3_64(identity)
}

/// Keeps the lowest positions until `room` is used up, and returns the first position that was left out.
fn cut_to_fit(entries: &mut Vec<Entry>, room: usize) -> Option<u64> {
    if entries.iter().map(Entry::weight).sum::<usize>() <= room {
        return None;
    }
    entries.sort_by_cached_key(|entry| position(entry.identity()));
    let mut bytes = 0;
    for (index, pair) in entries.windows(2).enumerate() {
        bytes += pair[0].weight();
        let next = position(pair[1].identity());
        // Keys that share a position must stay on one page.
        if bytes >= room && next != position(pair[0].identity()) {
            entries.truncate(index + 1);
            return Some(next);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::ops::Add;

    use druzy_codec::{Key, ValueForm};
    use proptest::prelude::*;

    use super::*;
    use crate::{Content, Stamp};

    fn entry(key: u16, content: Content<'_>) -> Entry {
        Entry::new(Key::text(&key.to_string()).stored(), content, Stamp::default()).unwrap()
    }

    fn sorted(mut entries: Vec<Entry>) -> Vec<Entry> {
        entries.sort_by(|left, right| left.key().cmp(right.key()));
        entries
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]

        #[test]
        fn entries_behave_as_a_map(steps in prop::collection::vec((0..3u8, 0..60u16, 0..40usize), 0..400)) {
            let entries = Entries::new(113, 1);
            let mut model = BTreeMap::new();
            for (action, key, length) in steps {
                let value = vec![7; length];
                let new = entry(key, if action == 1 { Content::Tombstone } else { Content::Value(ValueForm::Bytes, &value) });
                if action == 2 {
                    entries.remove(new.key());
                    model.remove(new.key());
                } else {
                    entries.put(new.clone());
                    model.insert(new.key().to_vec(), new.clone());
                }
                prop_assert_eq!(entries.get(new.key()), model.get(new.key()).cloned());
            }
            let expected = model.values().map(Usage::of).fold(Usage::default(), Usage::add);
            prop_assert!(entries.usage().bytes >= expected.bytes);
            prop_assert_eq!(Usage { bytes: expected.bytes, ..entries.usage() }, expected);
            entries.clear();
            prop_assert_eq!(entries.usage(), Usage::default());
        }

        #[test]
        fn a_scan_that_alternates_between_copies_sees_each_key_once(count in 0..400u16, max_bytes in 0..3000usize) {
            let copies = [Entries::new(113, 1), Entries::new(113, 2)];
            let all: Vec<_> = (0..count).map(|key| entry(key, Content::Invalid)).collect();
            copies.iter().for_each(|copy| all.iter().for_each(|entry| copy.put(entry.clone())));
            let (mut seen, mut next, mut copies) = (Vec::new(), Some(0), copies.iter().cycle());
            while let Some(from) = next {
                let page = copies.next().unwrap().scan(from, max_bytes, |_| true);
                prop_assert!(page.entries.iter().map(Entry::footprint).sum::<usize>() <= max_bytes + 32);
                seen.extend(page.entries);
                next = page.next;
            }
            prop_assert_eq!(sorted(seen), sorted(all));
        }
    }
}
