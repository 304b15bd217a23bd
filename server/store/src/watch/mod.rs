//! What a table keeps track of for a region that evicts, expires or has statistics. Other tables do none of it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use parking_lot::Mutex;

use crate::agenda::{Agenda, Taken};
use crate::entries::Segment;
use crate::{Allowance, Amount, Content, Entries, Entry, Field, Usage};

#[derive(Default)]
pub struct Watch {
    pub eviction: Option<(Evictable, Arc<Allowance>)>,
    /// No entry expires sooner than this after it is written.
    pub shortest_timeout_millis: Option<u64>,
    /// Reads keep entries, or the region, from expiring.
    pub has_idle_time: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evictable {
    /// Those that are in memory.
    Values,
    Entries,
}

impl Evictable {
    fn includes(self, entry: &Entry) -> bool {
        match self {
            Self::Values => matches!(entry.content(), Content::Value(..)),
            Self::Entries => !entry.is_tombstone(),
        }
    }

    pub fn amount(self, usage: Usage) -> Amount {
        let (entries, bytes) = match self {
            Self::Values => (usage.resident, usage.resident_bytes),
            Self::Entries => (usage.entries, usage.bytes - usage.tombstone_bytes),
        };
        Amount { entries: entries as i64, bytes: bytes as i64 }
    }
}

/// All times are in Unix milliseconds.
#[derive(Default)]
pub(crate) struct TableWatch {
    settings: Mutex<Option<Arc<Watch>>>,
    is_on: AtomicBool,
    next_due: AtomicU64,
    written_at: AtomicU64,
    read_at: AtomicU64,
    reads_unknown_before: AtomicU64,
}

pub(crate) struct SegmentWatch {
    settings: Arc<Watch>,
    by_use: Agenda,
    by_deadline: Agenda,
}

impl SegmentWatch {
    fn new(settings: Arc<Watch>, length: usize) -> Box<Self> {
        Box::new(Self { settings, by_use: Agenda::new(length), by_deadline: Agenda::new(length) })
    }

    pub fn emptied(&self) -> Box<Self> {
        Self::new(self.settings.clone(), 0)
    }

    pub fn put(&mut self, old: Option<&Entry>, new: &Entry, hash: u64, length: usize, table: &TableWatch) {
        self.replaced(old, new, hash, length);
        let written_at = new.stamp().unix_millis;
        table.written_at.fetch_max(written_at, Ordering::Relaxed);
        if new.is_tombstone() {
            return;
        }
        if let Some((old, new)) = old.and_then(|old| old.word(Field::Counts)).zip(new.word(Field::Counts)) {
            new.store(old.load(Ordering::Relaxed), Ordering::Relaxed);
        }
        if let Some(timeout) = self.settings.shortest_timeout_millis {
            let due = written_at.saturating_add(timeout);
            self.by_deadline.note(due, hash, length);
            table.next_due.fetch_min(due, Ordering::SeqCst);
        }
    }

    pub fn replaced(&mut self, old: Option<&Entry>, new: &Entry, hash: u64, length: usize) {
        let Some((evictable, allowance)) = &self.settings.eviction else { return };
        let amount = |entry| evictable.amount(Usage::of(entry));
        allowance.charge(amount(new) - old.map(amount).unwrap_or_default());
        if evictable.includes(new) {
            self.by_use.note(new.recency(), hash, length);
        }
    }
}

impl Entries {
    /// Does nothing if the table has these settings already.
    pub fn set_watch(&self, new: Option<&Arc<Watch>>, unix_millis: u64) {
        let mut settings = self.watch.settings.lock();
        if settings.as_ref().map(Arc::as_ptr) == new.map(Arc::as_ptr) {
            return;
        }
        if !settings.as_ref().is_some_and(|old| old.has_idle_time) {
            self.miss_reads_before(unix_millis);
        }
        *settings = new.cloned();
        for segment in &self.segments {
            let mut segment = segment.lock();
            segment.watch = new.map(|new| SegmentWatch::new(new.clone(), segment.table.len()));
        }
        self.watch.next_due.store(0, Ordering::SeqCst);
        self.watch.is_on.store(new.is_some(), Ordering::Relaxed);
    }

    pub fn is_watched(&self) -> bool {
        self.watch.is_on.load(Ordering::Relaxed)
    }

    /// The entries that are here may have been read until now, without this copy knowing.
    pub fn miss_reads_before(&self, unix_millis: u64) {
        if self.usage().entries > 0 {
            self.watch.reads_unknown_before.fetch_max(unix_millis, Ordering::Relaxed);
        }
    }

    pub fn reads_unknown_before(&self) -> u64 {
        self.watch.reads_unknown_before.load(Ordering::Relaxed)
    }

    /// The newest stamp that has been put while the table was watched.
    pub fn written_at(&self) -> u64 {
        self.watch.written_at.load(Ordering::Relaxed)
    }

    /// Moves the time of the table's last read forward, and returns the one that it had.
    pub fn advance_read_at(&self, unix_millis: u64) -> u64 {
        self.watch.read_at.fetch_max(unix_millis, Ordering::Relaxed)
    }

    /// For each segment that may have something to evict, a bound on its lowest [`Entry::recency`].
    pub fn least_recencies(&self) -> impl Iterator<Item = (u64, usize)> {
        let earliest = |segment: &Mutex<Segment>| Some(segment.lock().watch.as_ref()?.by_use.earliest());
        self.segments.iter().map(earliest).zip(0..).filter_map(|(earliest, index)| {
            earliest.filter(|&earliest| earliest != u64::MAX).map(|earliest| (earliest, index))
        })
    }

    /// Looks for the segment's least recently used entry, up to the recency `until`. One that is then not evicted
    /// must go to [`Entries::spare`]. `has_taken` says that an earlier one from this segment awaits either.
    pub fn take_least_recent(&self, segment: usize, until: u64, has_taken: bool) -> Taken {
        let Segment { table, watch, .. } = &mut *self.segments[segment].lock();
        let taken = watch.as_mut().and_then(|watch| {
            let (evictable, _) = watch.settings.eviction.as_ref()?;
            let recency = |entry: &Entry| evictable.includes(entry).then(|| entry.recency());
            Some(watch.by_use.take(until, has_taken, table, |entry| self.hash(entry.identity()), recency))
        });
        taken.unwrap_or_default()
    }

    pub fn spare(&self, entry: &Entry) {
        let Segment { table, watch, .. } = &mut *self.segment(entry.identity()).lock();
        if let Some(watch) = watch {
            watch.by_use.note(entry.recency(), self.hash(entry.identity()), table.len());
        }
    }

    /// No entry's deadline is earlier.
    pub fn next_due(&self) -> u64 {
        self.watch.next_due.load(Ordering::SeqCst)
    }

    /// Entries whose `deadline` has come, as many as it finds in about `max_looks`. One that is then not changed must
    /// go to [`Entries::postpone`].
    pub fn take_due(
        &self,
        now: u64,
        max_looks: usize,
        deadline: impl Fn(&Entry) -> Option<u64>,
    ) -> Vec<Entry> {
        let (mut due, mut looks) = (Vec::new(), 0);
        self.watch.next_due.store(u64::MAX, Ordering::SeqCst);
        for segment in &self.segments {
            let Segment { table, watch: Some(watch), .. } = &mut *segment.lock() else { continue };
            let (before, mut next) = (due.len(), Some(watch.by_deadline.earliest()));
            while next.is_some_and(|next| next <= now) && looks < max_looks {
                let hash_of = |entry: &Entry| self.hash(entry.identity());
                let taken = watch.by_deadline.take(now, due.len() > before, table, hash_of, &deadline);
                (looks, next) = (looks + taken.looks, taken.next);
                due.extend(taken.entry);
            }
            self.watch.next_due.fetch_min(watch.by_deadline.earliest(), Ordering::SeqCst);
        }
        due
    }

    /// Has the entry's deadline looked at again, at the time `due`.
    pub fn postpone(&self, entry: &Entry, due: u64) {
        let Segment { table, watch, .. } = &mut *self.segment(entry.identity()).lock();
        if let Some(watch) = watch {
            watch.by_deadline.note(due, self.hash(entry.identity()), table.len());
            self.watch.next_due.fetch_min(due, Ordering::SeqCst);
        }
    }
}

#[cfg(test)]
mod tests;
