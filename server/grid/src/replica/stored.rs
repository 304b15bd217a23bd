//! A replica's dealings with its disk store, apart from records: coming back from it, compaction, and leaving it.

use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;
use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, BucketId, CopyId, RegionId, SpareCopy};
use druzy_peer::data::{Change, ChangeKind, EventId, Outcome, Record, WriteBatch, Written};
use druzy_store::disk::{
    Completeness, CopyNumber, Journal, Label, Need, Receipt, RecordHead, StoredChange, StoredCopy,
    StoredRecord,
};
use druzy_store::{Content, Entries, Entry, Field, Location};
use prost::Message;

use super::archive::{Archive, Persistence};
use super::log::Log;
use super::{Effects, Replica, Role, needs_value, queueing};
use crate::convert;

impl Replica {
    /// Gives a new copy a place in a disk store. [`Replica::set_persistence`] must follow.
    pub fn stored_in(mut self, journal: Arc<Journal>, bucket: BucketId, buckets: u32, born: u64) -> Self {
        let (table, completeness) = (bucket.table.0, self.log.completeness());
        let label = Label { table, bucket: bucket.index, buckets, born, completeness, ..Label::default() };
        self.log.archive = Some(Archive::new(journal.clone(), journal.new_copy(), label, VecDeque::new(), 0));
        // An earlier run may have held it, on a disk that has forgotten.
        Self { is_unproven: true, ..self }
    }

    pub fn recovered(
        me: CopyId,
        journal: Arc<Journal>,
        number: CopyNumber,
        mut stored: StoredCopy,
        now: Moment,
    ) -> Self {
        let mut log = Log::at(stored.progress);
        log.set_completeness(stored.label.completeness);
        log.lacks_memory_regions = true;
        log.regions = stored.regions.iter().map(|(&id, entries)| (RegionId(id), entries.clone())).collect();
        for (event, outcomes) in stored.receipts().map(receipt) {
            log.receipts.note(&event, &outcomes, now);
        }
        let mut places = VecDeque::new();
        // Only damage leaves a gap, and the records after it are then of no use.
        while let Some(next) = stored.tail.remove(&(log.last() + 1)) {
            let (record, located) = record(next);
            log.extend(record, now);
            places.push_back(located);
        }
        log.archive = Some(Archive::new(journal, number, stored.label, places, log.last()));
        Self { is_unproven: true, ..Self::with_log(me, log) }
    }

    pub fn set_persistence(&mut self, persistence: &Persistence) {
        if let Some(archive) = self.log.archive.as_mut().filter(|_| !self.is_retired) {
            archive.configure(persistence);
        }
    }

    /// Carries the copy over from the birth `born` to the assignment's, if it is the heir or a part of what the heir
    /// has. `has_memory_regions` rules the second out, since the heir may have lost those.
    pub fn inherit(&mut self, born: u64, assignment: &Assignment, has_memory_regions: bool) -> bool {
        let Some(inheritance) = assignment.inheritance.filter(|inheritance| inheritance.born == born) else {
            return false;
        };
        let is_prefix = self.log.completeness() == Completeness::Whole
            && !self.log.is_damaged()
            && self.log.committed() <= inheritance.through
            && !has_memory_regions;
        let inherits = is_prefix || assignment.in_sync.contains(&self.me);
        if let Some(archive) = self.log.archive.as_mut().filter(|_| inherits) {
            archive.relabel(|label| {
                (label.born, label.is_damaged, label.completeness) =
                    (assignment.born, false, Completeness::Whole);
            });
            self.log.set_completeness(Completeness::Whole);
            self.log.memory_lost_through = self.log.last();
        }
        inherits
    }

    pub fn is_damaged(&self) -> bool {
        self.log.is_damaged()
    }

    /// A damaged copy that nothing is replacing yet.
    pub fn awaits_verdict(&self) -> bool {
        self.is_damaged() && matches!(self.role, Role::Outside)
    }

    pub fn is_label_durable(&self) -> bool {
        self.log.archive.as_ref().is_none_or(Archive::is_label_durable)
    }

    pub fn as_spare(&self, bucket: BucketId) -> Option<SpareCopy> {
        let (log, archive) = (&self.log, self.log.archive.as_ref()?);
        let is_whole = log.completeness() == Completeness::Whole;
        let regions = log.regions.iter().filter(|(region, _)| archive.keeps(**region));
        Some(SpareCopy {
            bucket,
            born: archive.label().born,
            last: if is_whole {
                (log.last_epoch(), log.last())
            } else {
                (0, log.complete_through().unwrap_or(0))
            },
            committed: log.committed(),
            unix_millis: log.clock_millis(),
            is_whole,
            is_damaged: log.is_damaged(),
            entries: regions.map(|(&region, entries)| (region, entries.usage().entries)).collect(),
        })
    }

    /// What the disk must reach before [`Replica::disk_advanced`] is worth calling.
    pub fn awaited(&self) -> impl Iterator<Item = Need> {
        self.log.archive.iter().flat_map(Archive::awaited)
    }

    /// The entries whose values the batch needs, some perhaps on disk only. They stay current while this is borrowed.
    pub fn values_for(&mut self, region: RegionId, batch: &WriteBatch, with_subscribers: bool) -> Vec<Entry> {
        if self.log.regions.get(&region).is_none_or(|entries| !entries.fields().has(Field::Location)) {
            return Vec::new();
        }
        let takes_writes = matches!(&self.role, Role::Primary(primary) if primary.is_settled(&self.log));
        let needs_all = with_subscribers && takes_writes && queueing::wants_previous(&mut self.log, region);
        let writes = batch.writes.iter().filter(|write| needs_all || needs_value(write));
        writes.filter_map(|write| self.log.latest(region, &write.key)).collect()
    }

    /// The persistent regions, and about what a compaction keeps beside their entries, uncommitted records included.
    pub fn stored_regions(&self) -> (Vec<(RegionId, Arc<Entries>)>, u64) {
        let Some(archive) = &self.log.archive else { return Default::default() };
        let regions = self.log.regions.iter().filter(|(region, _)| archive.keeps(**region));
        let kept_bytes = archive.checkpoint_bytes() + self.log.tail_bytes() as u64;
        (regions.map(|(&region, entries)| (region, entries.clone())).collect(), kept_bytes)
    }

    /// The first step of a compaction. From here on, no entry gets a place in the logs through `file`.
    pub fn checkpoint(&mut self, file: u32) {
        self.log.checkpoint(file);
    }

    /// Appends again those of the entries that are still current, and gives each with its new place.
    pub fn rewrite(&mut self, region: RegionId, mut entries: Vec<Entry>) -> Vec<(Entry, Location)> {
        entries.retain(|entry| self.log.held(region, entry).is_some());
        let committed = self.log.committed();
        let places =
            self.log.archive.as_mut().map(|archive| archive.append_entries(region, committed, &entries));
        entries.into_iter().zip(places.into_iter().flatten()).collect()
    }

    /// Leaves the bucket, and gives up its place on disk.
    pub fn discard(&mut self, effects: &mut dyn Effects) {
        self.retire(effects);
        self.log.archive.take().into_iter().for_each(Archive::discard);
    }

    /// Takes no more records. Once the store is synced, the copy lags in nothing but its regions in memory.
    pub fn close(&mut self, effects: &mut dyn Effects) {
        self.retire(effects);
        self.log.note_progress();
        if let Some(archive) = &mut self.log.archive {
            let keeps_all = self.log.regions.keys().all(|&region| archive.keeps(region));
            archive.relabel(|label| label.may_lag = !keeps_all);
        }
    }
}

fn receipt(&Receipt { client, thread, sequence, ref outcomes }: &Receipt) -> (EventId, Vec<Outcome>) {
    let event =
        EventId { client_high: (client >> u64::BITS) as u64, client_low: client as u64, thread, sequence };
    let mut outcomes = Written::decode(&outcomes[..]).unwrap_or_default().outcomes;
    // A checkpoint repeats what its records said.
    outcomes.sort_by_key(|outcome| outcome.token);
    outcomes.dedup_by_key(|outcome| outcome.token);
    (event, outcomes)
}

fn record(stored: StoredRecord) -> (Record, Vec<Location>) {
    let RecordHead { sequence, epoch, unix_millis, site_id, cause } = stored.head;
    let (event, outcomes) = stored.receipt.as_ref().map(receipt).unzip();
    let (changes, places) =
        stored.changes.into_iter().map(|(region, change)| located_change(region, change)).unzip();
    let (site_id, cause, outcomes) = (site_id.into(), cause.into(), outcomes.unwrap_or_default());
    (
        Record {
            sequence,
            epoch,
            unix_millis,
            site_id,
            cause,
            event,
            callback_argument: None,
            changes,
            outcomes,
        },
        places,
    )
}

fn located_change(region: u32, change: StoredChange) -> (Change, Location) {
    let of_kind = |kind: ChangeKind| Change { region, kind: kind.into(), ..Change::default() };
    match change {
        StoredChange::Clear => (of_kind(ChangeKind::Clear), Location::default()),
        StoredChange::Remove(key) => {
            (Change { key: key.into(), ..of_kind(ChangeKind::Collect) }, Location::default())
        }
        StoredChange::Set(entry) => {
            let kind = match entry.content() {
                Content::Tombstone => ChangeKind::Destroy,
                Content::Invalid => ChangeKind::Invalidate,
                Content::Value(..) | Content::Withheld => ChangeKind::Put,
            };
            let (key, value) = (Bytes::copy_from_slice(entry.key()), convert::value_of(&entry));
            let authorship = Some(convert::authorship(entry.stamp()));
            (
                Change { key, value, version: entry.stamp().version, authorship, ..of_kind(kind) },
                entry.location().unwrap_or_default(),
            )
        }
    }
}
