//! Reads one bucket by the best way that works there.

use std::collections::HashSet;
use std::sync::Arc;

use druzy_codec::key_identity;
use druzy_store::Entry;

use super::lookup::Lookup;
use super::loops::go_on;
use super::sink::Sink;
use super::{Execution, Scope};
use crate::error::Result;
use crate::index::{Bounds, MAX_CANDIDATES, Spans};
use crate::plan::{Level, Reading};
use crate::value::order::invert;
use crate::{Flow, IndexDefinition, Search, Visitor};

/// With a choice of indexes, each is tried with a low cap first, so that the most selective one wins.
const CAPS: [usize; 3] = [32, 1024, MAX_CANDIDATES];
/// How much further each round of an ordered search goes.
const GROWTH: usize = 4;

/// An index in the order of a select with a LIMIT.
pub struct Sorted<'a> {
    index: &'a Arc<IndexDefinition>,
    bounds: Bounds,
    is_descending: bool,
}

/// The keys that one of the lookups finds, each once. `None` if none of them will do.
fn candidates(
    reading: &Reading<'_>,
    lookups: &[Lookup],
    bucket: u32,
    caps: &[usize],
) -> Option<Vec<Vec<u8>>> {
    let preferred = lookups.first().filter(|first| first.is_preferred || lookups.len() == 1 && caps == CAPS);
    let others = &lookups[usize::from(preferred.is_some())..];
    let others = caps.iter().flat_map(|&most| others.iter().map(move |lookup| (lookup, most)));
    preferred.map(|lookup| (lookup, MAX_CANDIDATES)).into_iter().chain(others).find_map(|(lookup, most)| {
        let searches =
            lookup.searches.iter().map(|(index, bounds)| Search { index, bounds, most, order: None });
        let mut keys = match &searches.collect::<Vec<_>>()[..] {
            [] => Vec::new(),
            searches => reading.table.search(bucket, searches)?.keys,
        };
        keys.extend(lookup.keys_in(bucket).map(Vec::from));
        keys.sort_unstable_by(|a, b| key_identity(a).cmp(key_identity(b)));
        keys.dedup_by(|a, b| key_identity(a) == key_identity(b));
        Some(keys)
    })
}

impl Reading<'_> {
    fn get(&self, bucket: u32, keys: &[Vec<u8>], visit: &mut Visitor<'_>) -> Result<Flow> {
        if keys.is_empty() {
            Ok(Flow::Continue(()))
        } else {
            self.table.get(bucket, keys, self.wants_values, visit)
        }
    }

    /// `None`, having shown nothing, if none of the lookups will do.
    pub(super) fn look_up(
        &self,
        lookups: &[Lookup],
        bucket: u32,
        visit: &mut Visitor<'_>,
    ) -> Option<Result<Flow>> {
        candidates(self, lookups, bucket, &CAPS).map(|keys| self.get(bucket, &keys, visit))
    }

    pub(super) fn read(&self, lookups: &[Lookup], bucket: u32, visit: &mut Visitor<'_>) -> Result<Flow> {
        self.look_up(lookups, bucket, visit)
            .unwrap_or_else(|| self.table.scan(bucket, self.wants_values, visit))
    }
}

impl<'x> Execution<'x> {
    pub(super) fn sorted<'a>(
        &self,
        reading: &'a Reading<'_>,
        is_descending: bool,
        scope: &Scope<'_>,
    ) -> Option<Sorted<'a>> {
        let index = reading.sorted_by.as_ref()?;
        let narrowing = reading.probes.iter().find_map(|probe| match &probe.0[..] {
            [branch] if Arc::ptr_eq(branch.index()?, index) => self.spans(branch, scope).ok()?,
            _ => None,
        });
        let spans = narrowing.map_or_else(Spans::ordered, |spans| spans.intersection(&Spans::ordered()));
        Some(Sorted { index, bounds: spans.bounds(), is_descending })
    }

    /// Takes ever more entries in the index's order, until no later one could be among the first rows.
    pub(super) fn read_sorted(
        &self,
        reading: &Reading<'x>,
        (sorted, lookups): (&Sorted<'_>, &[Lookup]),
        levels: &[Level<'x>],
        scope: &Scope<'_>,
        sink: &mut Sink<'_, 'x>,
    ) -> Result<Flow> {
        let bucket = scope.bucket;
        if let Some(keys) = candidates(reading, lookups, bucket, &CAPS[..1]) {
            return reading.get(bucket, &keys, &mut |entries| {
                self.loop_over_entries(entries, reading, levels, scope, sink)
            });
        }
        let Sorted { index, bounds, is_descending } = sorted;
        let mut seen = HashSet::<Vec<u8>>::new();
        let mut search = Search { index, bounds, most: sink.rows.limit(), order: Some(*is_descending) };
        while let Some(mut found) = reading.table.search(bucket, std::slice::from_ref(&search)) {
            found.keys.retain(|key| seen.insert(key_identity(key).into()));
            go_on!(reading.get(bucket, &found.keys, &mut |entries| {
                self.loop_over_entries(entries, reading, levels, scope, sink)
            })?);
            let Some(mut next_term) = found.next_term else { return Ok(Flow::Continue(())) };
            if *is_descending {
                invert(&mut next_term);
            }
            if sink.rows.is_complete_before(&next_term) {
                return Ok(Flow::Continue(()));
            }
            search.most = search.most.max(1).saturating_mul(GROWTH);
        }
        reading.read(lookups, bucket, &mut |entries| {
            let is_new = |entry: &&Entry| seen.is_empty() || !seen.contains(key_identity(entry.key()));
            let unseen: Vec<Entry> = entries.iter().filter(is_new).cloned().collect();
            self.loop_over_entries(&unseen, reading, levels, scope, sink)
        })
    }
}
