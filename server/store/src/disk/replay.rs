//! Rebuilds a store's copies from its frames.
//!
//! A replay may start in the middle of a copy's history, since the oldest logs are gone. Compaction has written again
//! whatever is still needed from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::content::{self, Change, Effect, Progress, Receipt, RecordHead, Restart};
use super::frame::{Input, kind};
use super::label::{CopyNumber, Label};
use super::reader::Visitor;
use crate::backlog::{self, LEDGER_KEY, LEDGER_SUFFIX};
use crate::{Content, Entries, Entry, Field, Fields, Location, Outline, Stamp};

/// Receipts are sifted whenever their number has doubled past this.
const FEW_RECEIPTS: usize = 1024;
/// How often memory is measured while as many bytes are read as it has.
const MEASUREMENTS: u64 = 64;
const RECEIPT_LIFE_MILLIS: u64 = 600_000;
/// Events are removed with no frame, so a replay brings them back. It drops them again after this much of the logs.
const BYTES_A_SWEEP: u64 = 16 << 20;

/// A copy as its frames leave it.
#[derive(Default)]
pub struct StoredCopy {
    pub label: Label,
    pub progress: Progress,
    pub regions: BTreeMap<u32, Arc<Entries>>,
    /// Records that are not known to be committed, by sequence.
    pub tail: BTreeMap<u64, StoredRecord>,
    /// Those of committed records, each with its time.
    receipts: BTreeMap<(u128, i64), (Receipt, u64)>,
    receipts_sifted: usize,
    pub(super) next_frame: u32,
    pub(super) has_label: bool,
    lost_frames: bool,
    /// How much damage had been found at its last frame.
    damage_passed: usize,
}

pub struct StoredRecord {
    pub head: RecordHead,
    pub receipt: Option<Receipt>,
    pub changes: Vec<(u32, StoredChange)>,
}

pub enum StoredChange {
    /// With its value and its location.
    Set(Entry),
    Clear,
    Remove(Vec<u8>),
}

pub struct Replay {
    pub copies: BTreeMap<CopyNumber, StoredCopy>,
    pub damage: Vec<(Location, String)>,
    pub last_copy: u32,
    /// Gives each table its secret seed.
    seed: u64,
    /// Past this, values stay on disk, so that a server with less memory than before still starts.
    memory_bytes: u64,
    keeps_values: bool,
    unmeasured_bytes: u64,
    unswept_bytes: u64,
}

impl Replay {
    pub fn new(seed: u64, memory_bytes: u64) -> Self {
        let (copies, damage, last_copy, unmeasured_bytes, unswept_bytes) = Default::default();
        Self {
            copies,
            damage,
            last_copy,
            seed,
            memory_bytes,
            keeps_values: memory_bytes > 0,
            unmeasured_bytes,
            unswept_bytes,
        }
    }

    fn measure(&mut self, frame_bytes: usize) {
        self.unswept_bytes += frame_bytes as u64;
        if self.unswept_bytes > BYTES_A_SWEEP {
            self.copies.values().for_each(StoredCopy::sweep_backlogs);
            self.unswept_bytes = 0;
        }
        self.unmeasured_bytes += frame_bytes as u64;
        if self.memory_bytes > 0 && self.unmeasured_bytes > self.memory_bytes / MEASUREMENTS {
            let tables = self.copies.values().flat_map(|copy| copy.regions.values());
            self.keeps_values = tables.map(|entries| entries.usage().bytes).sum::<u64>() < self.memory_bytes;
            self.unmeasured_bytes = 0;
        }
    }

    /// Ends the replay. Marks as damaged each copy that lost a frame, or may have.
    pub fn judge(&mut self) {
        for copy in self.copies.values_mut() {
            copy.sweep_backlogs();
            copy.label.is_damaged |= copy.lost_frames || copy.damage_passed < self.damage.len();
        }
    }

    fn read(&mut self, at: Location, body: &[u8]) -> Option<()> {
        let mut input = Input(body);
        let kind = input.byte()?;
        if kind == kind::REPORTED {
            let reported: Vec<u64> = std::iter::from_fn(|| input.number()).collect();
            // The labels before this frame say which copies that damage harmed.
            if self.damage.iter().all(|(at, _)| reported.contains(&at.0)) {
                for copy in self.copies.values_mut() {
                    (copy.lost_frames, copy.damage_passed) = (false, self.damage.len());
                }
            }
            return Some(());
        }
        let (number, frame_number) = (CopyNumber(input.number()?), u32::from_le_bytes(input.array()?));
        self.last_copy = self.last_copy.max(number.0);
        let copy = self.copies.entry(number).or_insert_with(|| StoredCopy {
            next_frame: frame_number,
            lost_frames: frame_number != 0 && !self.damage.is_empty(),
            ..StoredCopy::default()
        });
        copy.lost_frames |= frame_number != copy.next_frame;
        (copy.next_frame, copy.damage_passed) = (frame_number.wrapping_add(1), self.damage.len());
        let mut frame =
            Frame { input, end: at.after(body.len()), seed: self.seed, keeps_values: self.keeps_values };
        let understood = match kind {
            kind::LABEL => Label::decode(&mut frame.input).map(|label| copy.relabel(label)),
            kind::DROP => return self.copies.remove(&number).map(drop),
            kind::PROGRESS => {
                Progress::decode(&mut frame.input).map(|(to, restart)| copy.advance(to, restart, &frame))
            }
            kind::RECORD => copy.read_record(&mut frame),
            kind::ENTRIES => copy.read_entries(&mut frame),
            kind::RECEIPTS => copy.read_receipts(&mut frame),
            _ => None,
        };
        copy.lost_frames |= understood.is_none();
        understood
    }
}

impl Visitor for Replay {
    fn frame(&mut self, at: Location, body: &[u8]) -> bool {
        self.measure(body.len());
        self.read(at, body).is_some()
    }

    fn damage(&mut self, at: Location, reason: &str) {
        self.damage.push((at, reason.into()));
    }
}

/// A ledger is read while a record is ordered, so it is never loaded on demand.
fn may_leave_memory(key: &[u8]) -> bool {
    key != LEDGER_KEY
}

struct Frame<'a> {
    input: Input<'a>,
    end: Location,
    seed: u64,
    keeps_values: bool,
}

impl<'a> Frame<'a> {
    /// The next change, and the place of its value.
    fn change(&mut self) -> Option<(Change<'a>, Location)> {
        let (change, value_bytes) = Change::decode(&mut self.input)?;
        Some((change, Location(self.end.0 - (self.input.0.len() + value_bytes) as u64)))
    }
}

impl StoredCopy {
    pub fn receipts(&self) -> impl Iterator<Item = &Receipt> {
        self.receipts.values().map(|(receipt, _)| receipt)
    }

    fn sweep_backlogs(&self) {
        let table_at =
            |path: &str| self.regions.get(&self.label.regions.iter().find(|one| one.path == path)?.id);
        for region in &self.label.regions {
            if let Some(events) = region.path.strip_suffix(LEDGER_SUFFIX).and_then(table_at)
                && let Some(ledger) = self.regions.get(&region.id)
            {
                backlog::sweep(events, ledger);
            }
        }
    }

    fn relabel(&mut self, label: Label) {
        self.regions.retain(|&id, _| label.regions.iter().any(|region| region.id == id));
        (self.label, self.has_label) = (label, true);
    }

    /// A region's table, the fields of its entries, and whether their values stay on disk. Without a label, as after
    /// damage, the choice is the one that cannot run out of memory.
    fn table(&mut self, region: u32, frame: &Frame<'_>) -> Option<(&Entries, Fields, bool)> {
        let known = self.label.regions.iter().find(|known| known.id == region);
        if known.is_none() && self.has_label {
            return None;
        }
        let fields = known.map_or(Fields::NONE, |known| known.fields).with(Field::Location);
        let leaves_values = !frame.keeps_values || known.is_none_or(|known| known.overflows);
        let buckets = self.label.buckets;
        Some((
            self.regions.entry(region).or_insert_with(|| Arc::new(Entries::new(buckets, frame.seed))),
            fields,
            leaves_values,
        ))
    }

    fn advance(&mut self, to: Progress, restart: Option<Restart>, frame: &Frame<'_>) {
        match restart {
            None => self.commit(to.committed, frame),
            Some(restart) => {
                self.tail.clear();
                self.receipts.clear();
                if restart == Restart::Empty {
                    self.regions.clear();
                    self.lost_frames = false;
                }
            }
        }
        self.progress = to;
    }

    fn read_record(&mut self, frame: &mut Frame<'_>) -> Option<()> {
        let (committed, head) = (frame.input.number()?, RecordHead::decode(&mut frame.input)?);
        let receipt = if frame.input.byte()? == 0 { None } else { Some(Receipt::decode(&mut frame.input)?) };
        let mut changes = Vec::new();
        while !frame.input.is_empty() {
            let (Change { region, key, version, effect, authorship }, at) = frame.change()?;
            let fields = self.table(region, frame).map_or(Fields::NONE, |(_, fields, _)| fields);
            let (unix_millis, site_id) = authorship.unwrap_or((head.unix_millis, head.site_id));
            let stamp = Stamp { version, sequence: head.sequence, unix_millis, site_id };
            changes.push(match effect {
                Effect::Set(content) => {
                    let entry = Entry::with_fields(key, content, stamp, fields.with(Field::Location)).ok()?;
                    entry.set_location(at);
                    (region, StoredChange::Set(entry))
                }
                Effect::Clear => (region, StoredChange::Clear),
                Effect::Remove => (region, StoredChange::Remove(key.into())),
            });
        }
        if head.sequence > self.progress.committed {
            // After damage left a gap, the records beyond it were given up, and their sequences are used again.
            while let Some(stray) = self
                .tail
                .last_entry()
                .filter(|last| *last.key() > head.sequence && last.get().head.epoch < head.epoch)
            {
                stray.remove();
            }
            self.tail.insert(head.sequence, StoredRecord { head, receipt, changes });
        }
        self.commit(committed, frame);
        Some(())
    }

    fn commit(&mut self, through: u64, frame: &Frame<'_>) {
        while let Some(next) = self.tail.first_entry().filter(|next| *next.key() <= through) {
            let StoredRecord { head, receipt, changes } = next.remove();
            for (region, change) in changes {
                if !matches!(change, StoredChange::Set(_)) {
                    self.progress.last_erasure = head.sequence;
                }
                let Some((entries, _, leaves_values)) = self.table(region, frame) else { continue };
                match change {
                    StoredChange::Set(entry) => {
                        let leaves_value = leaves_values && may_leave_memory(entry.key());
                        entries.put(leaves_value.then(|| entry.evicted()).flatten().unwrap_or(entry))
                    }
                    StoredChange::Clear => entries.clear(),
                    StoredChange::Remove(key) => entries.remove(&key),
                }
            }
            self.progress.epoch = head.epoch;
            self.progress.clock_millis = self.progress.clock_millis.max(head.unix_millis);
            receipt.into_iter().for_each(|receipt| self.note(receipt));
        }
        self.progress.committed = self.progress.committed.max(through);
    }

    fn read_entries(&mut self, frame: &mut Frame<'_>) -> Option<()> {
        let committed = frame.input.number()?;
        self.commit(committed, frame);
        while !frame.input.is_empty() {
            let origin = content::origin(&mut frame.input)?;
            let (Change { region, key, version, effect: Effect::Set(content), .. }, at) = frame.change()?
            else {
                return None;
            };
            let Some((entries, fields, leaves_values)) = self.table(region, frame) else { continue };
            let stamp = Stamp { version, ..origin };
            let entry = match content {
                Content::Value(form, value) if leaves_values && may_leave_memory(key) => {
                    Entry::outlined(key, Outline::of(form, value), stamp, fields)
                }
                _ => Entry::with_fields(key, content, stamp, fields),
            };
            entries.put(entry.inspect(|entry| entry.set_location(at)).ok()?);
        }
        Some(())
    }

    fn read_receipts(&mut self, frame: &mut Frame<'_>) -> Option<()> {
        while !frame.input.is_empty() {
            self.note(Receipt::decode(&mut frame.input)?);
        }
        Some(())
    }

    fn note(&mut self, mut receipt: Receipt) {
        let now = self.progress.clock_millis;
        let first = || (Receipt { outcomes: Vec::new(), ..receipt }, now);
        let (latest, noted) = self.receipts.entry((receipt.client, receipt.thread)).or_insert_with(first);
        if receipt.sequence > latest.sequence {
            (*latest, *noted) = (receipt, now);
        } else if receipt.sequence == latest.sequence {
            latest.outcomes.append(&mut receipt.outcomes);
        }
        if self.receipts.len() > FEW_RECEIPTS.max(2 * self.receipts_sifted) {
            self.receipts.retain(|_, (_, noted)| now.saturating_sub(*noted) < RECEIPT_LIFE_MILLIS);
            self.receipts_sifted = self.receipts.len();
        }
    }
}
