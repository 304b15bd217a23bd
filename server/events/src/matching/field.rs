//! The groups that are filed under one field.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::OnceLock;

use druzy_oql::Guard;

use super::GroupName;
use super::intervals::Intervals;

/// The start and the end of a span of terms.
type Ends = (Vec<u8>, Vec<u8>);

#[derive(Default)]
pub(super) struct Field {
    groups: BTreeSet<GroupName>,
    spans: BTreeMap<Ends, BTreeSet<GroupName>>,
    /// Made from `spans` for the first value after a change, so a burst of changes pays once.
    search: OnceLock<Intervals<Vec<u8>, Vec<GroupName>>>,
}

fn ends(span: &Range<Vec<u8>>) -> Ends {
    (span.start.clone(), span.end.clone())
}

impl Field {
    pub fn insert(&mut self, name: &GroupName, guard: &Guard) {
        self.search.take();
        self.groups.insert(name.clone());
        for span in guard.spans() {
            self.spans.entry(ends(span)).or_default().insert(name.clone());
        }
    }

    pub fn remove(&mut self, name: &GroupName, guard: &Guard) {
        self.search.take();
        self.groups.remove(name);
        for span in guard.spans().map(ends) {
            if self.spans.get_mut(&span).is_some_and(|names| names.remove(name) && names.is_empty()) {
                self.spans.remove(&span);
            }
        }
    }

    pub fn groups(&self) -> impl Iterator<Item = &GroupName> {
        self.groups.iter()
    }

    /// The most groups that already ask for one of the guard's values.
    pub fn crowd(&self, guard: &Guard) -> usize {
        guard.spans().filter_map(|span| self.spans.get(&ends(span))).map(BTreeSet::len).max().unwrap_or(0)
    }

    /// Adds each group that the term passes once, since a guard's spans are apart.
    pub fn find<'a>(&'a self, term: &Vec<u8>, found: &mut Vec<&'a GroupName>) {
        let search = self.search.get_or_init(|| {
            let spans = self.spans.iter();
            spans
                .map(|((start, end), names)| (start.clone()..end.clone(), names.iter().cloned().collect()))
                .collect()
        });
        search.containing(term, &mut |names| found.extend(names));
    }
}
