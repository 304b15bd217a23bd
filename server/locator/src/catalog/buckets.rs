//! Every change to an assignment. The holders of a bucket are either all up, or all down with none joining.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{Admission, Assignment, BucketId, CopyId, Layout, TableId, View};
use serde::{Deserialize, Serialize};

use super::{Catalog, Next, Reassignment};

/// As many as a partitioned bucket can have copies.
const FORMER_HOLDERS_KEPT: usize = 4;

/// What planning must remember about a bucket through a change of leader. Servers never see it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Note {
    /// The in-sync copy that a move under way replaces.
    pub leaving: Option<CopyId>,
    /// Servers that lost their place by going down, oldest first.
    pub former: Vec<CopyId>,
}

impl Catalog {
    pub fn note(&self, bucket: BucketId) -> Option<&Note> {
        self.notes.get(&bucket.table)?.get(&bucket.index)
    }

    pub(super) fn admit(&mut self, mut admissions: Vec<Admission>, next: Next) {
        // All are judged first, so that one admission does not outdate another of the same bucket.
        admissions.retain(|one| self.view.assignment(one.bucket).is_some_and(|now| now.epoch == one.epoch));
        for Admission { bucket, copy, .. } in admissions {
            if self.view.assignment(bucket).is_some_and(|now| now.joining.contains(&copy)) {
                self.edit(bucket, next, |assignment| {
                    assignment.joining.retain(|&other| other != copy);
                    assignment.in_sync.push(copy);
                });
                self.edit_note(bucket, |note| note.former.retain(|&other| other != copy));
            }
        }
    }

    pub(super) fn reassign(&mut self, reassignment: Reassignment, next: Next) {
        let Reassignment { bucket, epoch, in_sync, joining, leaving } = reassignment;
        let Some(now) = self.view.assignment(bucket) else { return };
        let mut seen = BTreeSet::new();
        let is_sound = now.epoch == epoch
            && !in_sync.is_empty()
            && in_sync.iter().all(|copy| now.in_sync.contains(copy))
            && in_sync.iter().chain(&joining).all(|&copy| self.view.is_up(copy) && seen.insert(copy))
            && leaving.is_none_or(|copy| in_sync.contains(&copy));
        let was_leaving = self.note(bucket).and_then(|note| note.leaving);
        if is_sound && (&in_sync, &joining, leaving) != (&now.in_sync, &now.joining, was_leaving) {
            self.edit(bucket, next, |assignment| {
                (assignment.in_sync, assignment.joining) = (in_sync, joining)
            });
            self.edit_note(bucket, |note| note.leaving = leaving);
        }
    }

    /// Takes servers that are down or gone out of every bucket that can do without them. A bucket with no
    /// holder at all is born on the `newcomer`.
    pub(super) fn drop_absent_holders(&mut self, newcomer: Option<CopyId>, next: Next) {
        let is_affected =
            |now: &Assignment| now.in_sync.is_empty() || now.holders().any(|copy| !self.view.is_up(copy));
        let affected = self.view.assignments().filter(|(_, now)| is_affected(now));
        let affected: Vec<_> = affected.map(|(bucket, now)| (bucket, now.clone())).collect();
        let mut primaries = Primaries::count(&self.view);
        for (bucket, old) in affected {
            let mut new = old.clone();
            if old.in_sync.iter().any(|&copy| self.view.is_up(copy)) {
                new.in_sync.retain(|&copy| self.view.is_up(copy));
                new.joining.retain(|&copy| self.view.is_up(copy));
                if new.primary() != old.primary() {
                    primaries.promote_idlest(bucket.table, &mut new.in_sync);
                }
            } else {
                new.in_sync.retain(|copy| self.view.servers.contains_key(copy));
                new.joining.clear();
            }
            if let Some(newcomer) = newcomer.filter(|_| new.in_sync.is_empty()) {
                (new.in_sync, new.born) = (vec![newcomer], next.0);
                if let Some(table) = self.change(next).tables.get_mut(&bucket.table) {
                    Arc::make_mut(table).buckets_lost += u64::from(!old.in_sync.is_empty());
                }
            }
            if new != old {
                self.edit_note(bucket, |note| {
                    note.leaving = None;
                    note.former.extend(old.in_sync.iter().filter(|copy| !new.in_sync.contains(copy)));
                    note.former.drain(..note.former.len().saturating_sub(FORMER_HOLDERS_KEPT));
                });
                self.edit(bucket, next, |assignment| *assignment = new);
            }
        }
    }

    /// Makes a server's new run the first choice for the buckets that its earlier run held.
    pub(super) fn pass_on_claims(&mut self, earlier: CopyId, later: CopyId) {
        let has_claim =
            |bucket: &BucketId| self.note(*bucket).is_some_and(|note| note.former.contains(&earlier));
        let claimed = self.view.assignments().filter(|(bucket, _)| has_claim(bucket));
        let claimed: Vec<_> = claimed.map(|(bucket, now)| (bucket, now.in_sync.contains(&later))).collect();
        for (bucket, is_held) in claimed {
            self.edit_note(bucket, |note| {
                note.former.retain(|&copy| copy != earlier);
                note.former.extend((!is_held).then_some(later));
            });
        }
    }

    fn edit(&mut self, bucket: BucketId, next: Next, edit: impl FnOnce(&mut Assignment)) {
        let Some(table) = self.change(next).tables.get_mut(&bucket.table) else { return };
        if let Some(assignment) = Arc::make_mut(table).buckets.get_mut(bucket.index as usize) {
            edit(assignment);
            assignment.epoch = next.0;
        }
    }

    fn edit_note(&mut self, bucket: BucketId, edit: impl FnOnce(&mut Note)) {
        let notes = Arc::make_mut(self.notes.entry(bucket.table).or_default());
        let mut note = notes.remove(&bucket.index).unwrap_or_default();
        edit(&mut note);
        if note != Note::default() {
            notes.insert(bucket.index, note);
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
