//! Every change to an assignment. The holders of a bucket are either all up, or all down with none joining.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{Admission, Assignment, BucketId, CopyId, Layout, TableId, View};
use serde::{Deserialize, Serialize};

use super::{Advance, Catalog, Next, Reassignment};

/// What planning must remember about a bucket through a change of leader. Servers never see it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Note {
    /// The in-sync copies that a move under way replaces.
    pub leaving: Vec<CopyId>,
    /// Servers that lost their place by going down, oldest first. At most one for each missing copy.
    pub former: Vec<CopyId>,
    pub errand: Option<Errand>,
    /// The bucket is orphaned, and counted in its table's `buckets_lost`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lost: bool,
}

impl Note {
    /// What is still of use once a persistent bucket has no holder.
    pub(super) fn claims(&self) -> Self {
        Self { former: self.former.clone(), ..Self::default() }
    }
}

/// Transfers of the running operation that its figures do not count yet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Errand {
    /// Joining, or admitted since.
    pub added: Vec<CopyId>,
    pub start_millis: u64,
}

impl Catalog {
    pub fn note(&self, bucket: BucketId) -> Option<&Note> {
        self.notes.get(&bucket.table)?.get(&bucket.index)
    }

    pub fn notes(&self) -> impl Iterator<Item = (BucketId, &Note)> {
        self.notes.iter().flat_map(|(&table, notes)| {
            notes.iter().map(move |(&index, note)| (BucketId { table, index }, note))
        })
    }

    pub(super) fn admit(&mut self, mut admissions: Vec<Admission>, next: Next) {
        // All are judged first, so that one admission does not outdate another of the same bucket.
        admissions.retain(|one| self.view.assignment(one.bucket).is_some_and(|now| now.epoch == one.epoch));
        let wanted = self.wanted_copies();
        for Admission { bucket, copy, .. } in admissions {
            if self.view.assignment(bucket).is_some_and(|now| now.joining.contains(&copy)) {
                self.edit(bucket, next, |assignment| {
                    assignment.joining.retain(|&other| other != copy);
                    assignment.in_sync.push(copy);
                    assignment.awaited.clear();
                });
                self.edit_note(bucket, |note| note.former.retain(|&other| other != copy));
                self.trim_claims(bucket, &wanted);
            }
        }
    }

    pub(super) fn demote(&mut self, mut demotions: Vec<Admission>, next: Next) {
        demotions.retain(|one| self.view.assignment(one.bucket).is_some_and(|now| now.epoch == one.epoch));
        for Admission { bucket, copy, .. } in demotions {
            let can_spare_it = |now: &Assignment| now.in_sync.contains(&copy) && now.in_sync.len() > 1;
            if self.view.is_up(copy) && self.view.assignment(bucket).is_some_and(can_spare_it) {
                self.reshape(next);
                self.edit(bucket, next, |assignment| {
                    assignment.in_sync.retain(|&other| other != copy);
                    assignment.joining.push(copy);
                });
                self.edit_note(bucket, |note| note.leaving.clear());
            }
        }
    }

    pub(super) fn advance(&mut self, Advance { landscape, steps, hindrances, report }: Advance, next: Next) {
        let mut buckets = BTreeSet::new();
        let applies = landscape == self.landscape
            && steps.iter().all(|step| buckets.insert(step.bucket) && self.is_sound(step))
            && report
                .as_ref()
                .is_none_or(|report| self.running().is_some_and(|job| job.reports == report.number));
        if !applies {
            return;
        }
        steps.into_iter().for_each(|step| self.reassign(step, next));
        for (table, hindrance) in hindrances {
            if let Some(table) = self.change(next).tables.get_mut(&table) {
                Arc::make_mut(table).hindrance = hindrance;
            }
        }
        report.into_iter().for_each(|report| self.record(report, next));
    }

    fn is_sound(&self, step: &Reassignment) -> bool {
        let Reassignment { bucket, epoch, in_sync, joining, leaving, .. } = step;
        let Some(now) = self.view.assignment(*bucket) else { return false };
        let stores = |copy: &CopyId| self.view.servers.get(copy).is_some_and(|server| server.stores());
        let mut seen = BTreeSet::new();
        now.epoch == *epoch
            && !in_sync.is_empty()
            && in_sync.iter().all(|copy| now.in_sync.contains(copy) || now.is_unborn() && stores(copy))
            && joining.iter().all(stores)
            && in_sync.iter().chain(joining).all(|&copy| self.view.is_up(copy) && seen.insert(copy))
            && leaving.iter().all(|copy| in_sync.contains(copy))
    }

    fn reassign(&mut self, step: Reassignment, next: Next) {
        let Reassignment { bucket, in_sync, joining, leaving, errand, .. } = step;
        let differs = |now: &Assignment| (&in_sync, &joining) != (&now.in_sync, &now.joining);
        if self.change(next).assignment(bucket).is_some_and(differs) {
            self.edit(bucket, next, |assignment| {
                if assignment.in_sync.is_empty() {
                    assignment.born = next.0;
                }
                (assignment.in_sync, assignment.joining) = (in_sync, joining);
            });
        }
        self.edit_note(bucket, |note| (note.leaving, note.errand) = (leaving, errand));
    }

    /// After a server has come or gone: takes those that are down or gone out of every bucket that can do without
    /// them. A bucket whose every holder is gone is lost and waits to be born again, or if persistent is orphaned.
    pub(super) fn drop_absent_holders(&mut self, next: Next) {
        self.hand_placed.clear();
        let is_affected = |now: &Assignment| now.holders().any(|copy| !self.view.is_up(copy));
        let affected = self.view.assignments().filter(|(_, now)| is_affected(now));
        let affected: Vec<_> = affected.map(|(bucket, now)| (bucket, now.clone())).collect();
        let (mut primaries, wanted) = (Primaries::count(&self.view), self.wanted_copies());
        let persistent: BTreeSet<TableId> = self.view.persistent_tables().into_keys().collect();
        for (bucket, old) in affected {
            let mut new = old.clone();
            if self.view.is_available(&old) {
                new.in_sync.retain(|&copy| self.view.is_up(copy));
                new.joining.retain(|&copy| self.view.is_up(copy));
                if new.primary() != old.primary() {
                    primaries.promote_idlest(bucket.table, &mut new.in_sync);
                }
            } else {
                new.in_sync.retain(|copy| self.view.servers.contains_key(copy));
                new.joining.clear();
            }
            new.orphaned = new.in_sync.is_empty() && persistent.contains(&bucket.table);
            if new == old {
                continue;
            }
            self.edit_note(bucket, |note| {
                note.leaving.clear();
                note.former.extend(old.in_sync.iter().filter(|copy| !new.in_sync.contains(copy)));
                if new.in_sync.is_empty() {
                    *note = if new.orphaned { note.claims() } else { Note::default() };
                }
            });
            if new.is_unborn()
                && let Some(table) = self.change(next).tables.get_mut(&bucket.table)
            {
                Arc::make_mut(table).buckets_lost += 1;
                new.born = next.0;
            }
            self.edit(bucket, next, |assignment| *assignment = new);
            self.trim_claims(bucket, &wanted);
        }
    }

    /// For each partitioned table.
    pub(super) fn wanted_copies(&self) -> BTreeMap<TableId, usize> {
        let wanted = self.view.regions.values().filter_map(|region| {
            Some((region.table, usize::from(region.config.layout.partitioning()?.redundant_copies) + 1))
        });
        wanted.collect()
    }

    /// A copy that has been made again elsewhere is no longer waited for.
    pub(super) fn trim_claims(&mut self, bucket: BucketId, wanted: &BTreeMap<TableId, usize>) {
        let copies = self.view.assignment(bucket).map_or(0, |now| now.in_sync.len());
        let missing = wanted.get(&bucket.table).map_or(0, |wanted| wanted.saturating_sub(copies));
        self.edit_note(bucket, |note| drop(note.former.drain(..note.former.len().saturating_sub(missing))));
    }

    /// Makes a server's new run the first choice for the buckets that its earlier run held.
    pub(super) fn pass_on_claims(&mut self, earlier: CopyId, later: CopyId) {
        let has_claim =
            |bucket: &BucketId| self.note(*bucket).is_some_and(|note| note.former.contains(&earlier));
        let claimed = self.view.assignments().filter(|(bucket, _)| has_claim(bucket));
        let claimed: Vec<_> = claimed.map(|(bucket, now)| (bucket, now.in_sync.contains(&later))).collect();
        for (bucket, is_held) in claimed {
            self.edit_note(bucket, |note| {
                note.former.retain(|&copy| copy != earlier && copy != later);
                note.former.extend((!is_held).then_some(later));
            });
        }
    }

    pub(super) fn edit(&mut self, bucket: BucketId, next: Next, edit: impl FnOnce(&mut Assignment)) {
        let Some(table) = self.change(next).tables.get_mut(&bucket.table) else { return };
        if let Some(assignment) = Arc::make_mut(table).buckets.get_mut(bucket.index as usize) {
            edit(assignment);
            assignment.epoch = next.0;
        }
    }

    pub(super) fn edit_note(&mut self, bucket: BucketId, edit: impl FnOnce(&mut Note)) {
        let notes = Arc::make_mut(self.notes.entry(bucket.table).or_default());
        let mut note = notes.remove(&bucket.index).unwrap_or_default();
        edit(&mut note);
        if note != Note::default() {
            notes.insert(bucket.index, note);
        } else if notes.is_empty() {
            self.notes.remove(&bucket.table);
        }
    }
}

/// How many buckets each server leads in each table. Replicated tables count as one, `None`.
struct Primaries {
    replicated: BTreeSet<TableId>,
    counts: BTreeMap<(Option<TableId>, CopyId), usize>,
}

impl Primaries {
    fn count(view: &View) -> Self {
        let replicated = view.regions.values().filter(|region| region.config.layout == Layout::Replicated);
        let mut primaries =
            Self { replicated: replicated.map(|region| region.table).collect(), counts: BTreeMap::new() };
        for (bucket, assignment) in view.assignments() {
            if let Some(primary) = assignment.primary() {
                *primaries.of(bucket.table, primary) += 1;
            }
        }
        primaries
    }

    fn of(&mut self, table: TableId, copy: CopyId) -> &mut usize {
        self.counts.entry(((!self.replicated.contains(&table)).then_some(table), copy)).or_default()
    }

    fn promote_idlest(&mut self, table: TableId, in_sync: &mut [CopyId]) {
        if let Some(place) = (0..in_sync.len()).min_by_key(|&place| *self.of(table, in_sync[place])) {
            *self.of(table, in_sync[place]) += 1;
            in_sync[..=place].rotate_right(1);
        }
    }
}
