//! A copy's part of a disk store. It appends what the log does, and knows how much of that may be acknowledged.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use druzy_peer::catalog::RegionId;
use druzy_peer::data::{self, ChangeKind, EventId, Outcome, Record};
use druzy_store::disk::{
    Change, CopyNumber, Effect, Journal, Label, Need, Progress, Receipt, RecordHead, RegionLabel, Restart,
};
use druzy_store::{Entry, Location};

use super::receipts::Receipts;
use crate::convert;

/// Past this, even a region that is not synchronous waits for its writes to leave memory.
const MAX_UNAWAITED_BYTES: u64 = 8 << 20;
const MAX_JOINER_BACKLOG_BYTES: u64 = 32 << 20;
const RECEIPT_FRAME_BYTES: usize = 256 << 10;

/// How far a record must have come before it is acknowledged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Durability {
    Queued,
    Written,
    Synced,
}

/// How a table's regions use its disk store.
#[derive(Clone, Default)]
pub struct Persistence {
    pub regions: Vec<(RegionLabel, Durability)>,
    pub has_memory_regions: bool,
}

pub struct Archive {
    journal: Arc<Journal>,
    copy: CopyNumber,
    label: Label,
    /// Where the label last changed. No record is acknowledged before that is durable.
    labelled: Location,
    durability: BTreeMap<RegionId, Durability>,
    /// For each record of the tail, the place of each change.
    places: VecDeque<Vec<Location>>,
    /// The records after `durable`.
    pending: VecDeque<(u64, Need)>,
    durable: u64,
    flush: Option<Need>,
    /// The commit that the disk has been told of.
    noted: u64,
    /// The log that has the last checkpoint, and that checkpoint's size.
    checkpointed: (u32, u64),
}

impl Archive {
    /// Goes on with a copy that is durable through record `last`. A new one is written at its first change of label.
    pub fn new(
        journal: Arc<Journal>,
        copy: CopyNumber,
        label: Label,
        places: VecDeque<Vec<Location>>,
        last: u64,
    ) -> Self {
        let (labelled, pending, flush, checkpointed) = Default::default();
        // A compaction may come before the catalog does, and must keep these.
        let durability =
            label.regions.iter().map(|region| (RegionId(region.id), Durability::Synced)).collect();
        let noted = last - places.len() as u64;
        Self {
            journal,
            copy,
            label,
            labelled,
            durability,
            places,
            pending,
            durable: last,
            flush,
            noted,
            checkpointed,
        }
    }

    pub fn label(&self) -> &Label {
        &self.label
    }

    pub fn is_label_durable(&self) -> bool {
        self.journal.has(Need::synced(self.labelled))
    }

    pub fn keeps(&self, region: RegionId) -> bool {
        self.durability.contains_key(&region)
    }

    pub fn relabel(&mut self, edit: impl FnOnce(&mut Label)) {
        let before = self.label.clone();
        edit(&mut self.label);
        if self.label != before {
            self.labelled = self.journal.append_label(self.copy, self.label.clone());
            self.journal.hasten(self.labelled);
        }
    }

    pub fn configure(&mut self, Persistence { regions, has_memory_regions }: &Persistence) {
        self.durability =
            regions.iter().map(|(region, durability)| (RegionId(region.id), *durability)).collect();
        self.relabel(|label| {
            label.regions = regions.iter().map(|(region, _)| region.clone()).collect();
            label.may_lag = *has_memory_regions || regions.iter().any(|(_, how)| *how != Durability::Synced);
        });
    }

    pub fn durable(&self) -> u64 {
        self.durable
    }

    /// What the disk must reach before [`Archive::poll`] can find anything new.
    pub fn awaited(&self) -> impl Iterator<Item = Need> {
        self.pending.front().map(|&(_, need)| need).into_iter().chain(self.flush)
    }

    /// True if more records have become durable.
    pub fn poll(&mut self) -> bool {
        let before = self.durable;
        while let Some((sequence, _)) = self.pending.pop_front_if(|(_, need)| self.journal.has(*need)) {
            self.durable = sequence;
        }
        self.flush.take_if(|need| self.journal.has(*need));
        self.durable > before
    }

    /// Starts a wait for all that has been appended to be written, or `synced` too.
    pub fn flush(&mut self, synced: bool) {
        let end = self.journal.data_end();
        let need = if synced { Need::synced(end) } else { Need::written(end) };
        self.journal.hasten(need.synced);
        self.flush = Some(need);
    }

    pub fn is_flushed(&self) -> bool {
        self.flush.is_none()
    }

    pub fn is_swamped(&self) -> bool {
        self.journal.backlog() > MAX_JOINER_BACKLOG_BYTES
    }

    /// The record has joined the tail.
    pub fn append(&mut self, record: &Record, committed: u64) {
        let (end, places) = self.write(record, committed);
        self.places.push_back(places);
        let asked =
            record.changes.iter().filter_map(|change| self.durability.get(&RegionId(change.region))).max();
        let need = match asked.copied().unwrap_or(Durability::Queued) {
            Durability::Queued if self.label.may_lag && self.journal.backlog() < MAX_UNAWAITED_BYTES => {
                Need::synced(self.labelled)
            }
            Durability::Queued | Durability::Written if self.label.may_lag => {
                Need { written: end, synced: self.labelled }
            }
            _ => {
                self.journal.hasten(end);
                Need::synced(end)
            }
        };
        if self.pending.is_empty() && self.journal.has(need) {
            self.durable = record.sequence;
        } else {
            self.pending.push_back((record.sequence, need));
        }
    }

    /// The tail's first record commits. Returns the place of each of its changes.
    pub fn commit(&mut self, record: &Record) -> Vec<Location> {
        let places = self.places.pop_front().unwrap_or_default();
        // Entries may have been appended since the record was, and their log may outlast its log. So an erasure is
        // written again, after everything that it removes.
        if record
            .changes
            .iter()
            .any(|change| matches!(change.kind(), ChangeKind::Clear | ChangeKind::Collect))
        {
            return self.write(record, record.sequence).1;
        }
        places
    }

    fn write(&mut self, record: &Record, committed: u64) -> (Location, Vec<Location>) {
        let is_kept = |change: &&data::Change| self.durability.contains_key(&RegionId(change.region));
        let keeps_all = record.changes.iter().all(|change| is_kept(&change));
        let receipt = record.event.filter(|_| keeps_all).map(|event| stored_receipt(event, &record.outcomes));
        let Record { sequence, epoch, unix_millis, site_id, cause, .. } = *record;
        let head = RecordHead { sequence, epoch, unix_millis, site_id: site_id as u8, cause: cause as u8 };
        let mut places = Vec::with_capacity(record.changes.len());
        let changes = record.changes.iter().filter(is_kept).map(stored_change);
        let end =
            self.journal.append_record(self.copy, committed, (head, receipt.as_ref()), changes, &mut places);
        if !keeps_all {
            let mut kept = places.into_iter();
            let place = |change| is_kept(&change).then(|| kept.next()).flatten().unwrap_or_default();
            places = record.changes.iter().map(place).collect();
        }
        self.noted = committed;
        (end, places)
    }

    /// Committed entries, with their values. Returns the place of each, or none for a region that is not persistent.
    pub fn append_entries(&mut self, region: RegionId, committed: u64, entries: &[Entry]) -> Vec<Location> {
        if entries.is_empty() || !self.keeps(region) {
            return Vec::new();
        }
        self.journal.append_entries(self.copy, committed, region.0, entries).1
    }

    /// Returns about the bytes that they take.
    pub fn append_receipts(&mut self, receipts: impl Iterator<Item = data::Receipt>) -> u64 {
        let mut receipts =
            receipts.map(|receipt| stored_receipt(receipt.event, &receipt.outcomes)).peekable();
        let mut total = 0;
        while receipts.peek().is_some() {
            let (mut frame, mut bytes) = (Vec::new(), 0);
            while let Some(receipt) = receipts.next_if(|_| bytes < RECEIPT_FRAME_BYTES) {
                bytes += size_of::<EventId>() + receipt.outcomes.len();
                frame.push(receipt);
            }
            self.journal.append_receipts(self.copy, &frame);
            total += bytes as u64;
        }
        total
    }

    pub fn note_progress(&mut self, progress: Progress) {
        if std::mem::replace(&mut self.noted, progress.committed) != progress.committed {
            self.journal.append_progress(self.copy, progress, None);
        }
    }

    pub fn restart(&mut self, start: Progress, restart: Restart) {
        self.journal.append_progress(self.copy, start, Some(restart));
        self.relabel(|label| label.is_damaged &= restart != Restart::Empty);
        self.places.clear();
        self.pending.clear();
        (self.durable, self.noted) = (start.committed, start.committed);
    }

    pub fn checkpoint<'a>(
        &mut self,
        file: u32,
        progress: Progress,
        tail: impl Iterator<Item = &'a Record>,
        receipts: &Receipts,
    ) {
        // A new copy has no regions until its label, which must be its first frame.
        if self.checkpointed.0 > file || self.label.regions.is_empty() {
            return;
        }
        let start = self.journal.append_progress(self.copy, progress, None);
        self.places = tail.map(|record| self.write(record, progress.committed).1).collect();
        self.checkpointed =
            (start.file(), self.append_receipts(receipts.starting_at(None).map(|(_, receipt)| receipt)));
    }

    /// What a compaction keeps of this copy beside its entries.
    pub fn checkpoint_bytes(&self) -> u64 {
        self.checkpointed.1
    }

    pub fn discard(self) {
        self.journal.append_drop(self.copy);
    }
}

fn stored_change(change: &data::Change) -> Change<'_> {
    let effect = match change.kind() {
        ChangeKind::Put | ChangeKind::Invalidate => {
            Effect::Set(convert::content(change.value.as_ref(), false))
        }
        ChangeKind::Destroy => Effect::Set(convert::content(None, true)),
        ChangeKind::Clear => Effect::Clear,
        ChangeKind::Collect => Effect::Remove,
    };
    let authorship = change.authorship.map(|first| (first.unix_millis, first.site_id as u8));
    Change { region: change.region, key: &change.key, version: change.version, effect, authorship }
}

/// The outcomes are a [`data::Written`], since joining two of those gives one with the outcomes of both.
fn stored_receipt(
    EventId { client_high, client_low, thread, sequence }: EventId,
    outcomes: &[Outcome],
) -> Receipt {
    let mut bytes = Vec::with_capacity(prost::encoding::message::encoded_len_repeated(1, outcomes));
    prost::encoding::message::encode_repeated(1, outcomes, &mut bytes);
    let client = u128::from(client_high) << u64::BITS | u128::from(client_low);
    Receipt { client, thread, sequence, outcomes: bytes }
}
