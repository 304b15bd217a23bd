//! Says which of a region's continuous queries a value matches, without evaluating each.
//!
//! Queries with the same condition form one *group*, which is evaluated once. A group whose condition narrows a field
//! down is filed under that field, and is evaluated only for values whose field is about right.

mod field;
mod intervals;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_oql::{Condition, ContinuousQuery, ErrorKind, Guard, QueryError, Row, Types};

use field::Field;

/// A range is taken to let as many groups through as an equality that this many share.
const RANGE_CROWD: usize = 16;

/// A condition's [`Condition::identity`].
type GroupName = Arc<str>;

/// The queries of one region, each under an id that the caller picks.
pub struct QuerySet<Id> {
    members: BTreeMap<Id, GroupName>,
    groups: BTreeMap<GroupName, Group<Id>>,
    fields: BTreeMap<String, Field>,
    /// The groups that are evaluated for every value.
    unguarded: BTreeSet<GroupName>,
}

struct Group<Id> {
    condition: Condition,
    /// The one that it is filed under.
    guard: Option<Guard>,
    ids: BTreeSet<Id>,
}

/// A query that is in neither list does not match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matches<Id> {
    /// In order.
    pub matched: Vec<Id>,
    /// The queries that could not be evaluated on this value, in order.
    pub failed: Vec<(Id, QueryError)>,
    /// The conditions that were evaluated, and the indexed fields that were read.
    pub evaluations: u64,
}

impl<Id> Default for Matches<Id> {
    fn default() -> Self {
        Self { matched: Vec::new(), failed: Vec::new(), evaluations: 0 }
    }
}

impl<Id> Matches<Id> {
    /// Whether to refresh the type registry and ask again.
    pub fn lacks_types(&self) -> bool {
        self.failed.iter().any(|(_, error)| error.kind() == ErrorKind::UnknownType)
    }
}

impl<Id> Default for QuerySet<Id> {
    fn default() -> Self {
        Self {
            members: BTreeMap::new(),
            groups: BTreeMap::new(),
            fields: BTreeMap::new(),
            unguarded: BTreeSet::new(),
        }
    }
}

impl<Id: Ord + Clone> QuerySet<Id> {
    /// Replaces any query that has the id.
    pub fn insert(&mut self, id: Id, query: &ContinuousQuery) {
        self.remove(&id);
        let name = query.condition().identity();
        if !self.groups.contains_key(name) {
            self.add_group(query.condition());
        }
        self.members.insert(id.clone(), name.clone());
        self.groups.entry(name.clone()).and_modify(|group| _ = group.ids.insert(id));
    }

    fn add_group(&mut self, condition: &Condition) {
        let name = condition.identity();
        let guard = condition.guards().into_iter().min_by_key(|guard| {
            if guard.is_equality() {
                self.fields.get(guard.field()).map_or(0, |field| field.crowd(guard))
            } else {
                RANGE_CROWD
            }
        });
        match &guard {
            Some(guard) => self.fields.entry(guard.field().into()).or_default().insert(name, guard),
            None => _ = self.unguarded.insert(name.clone()),
        }
        self.groups.insert(name.clone(), Group { condition: condition.clone(), guard, ids: BTreeSet::new() });
    }

    /// Whether it was there.
    pub fn remove(&mut self, id: &Id) -> bool {
        let Some(name) = self.members.remove(id) else { return false };
        if self.groups.get_mut(&name).is_some_and(|group| group.ids.remove(id) && group.ids.is_empty()) {
            self.remove_group(&name);
        }
        true
    }

    fn remove_group(&mut self, name: &GroupName) {
        self.unguarded.remove(name);
        if let Some(guard) = self.groups.remove(name).and_then(|group| group.guard)
            && let Some(field) = self.fields.get_mut(guard.field())
        {
            field.remove(name, &guard);
            if field.groups().next().is_none() {
                self.fields.remove(guard.field());
            }
        }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// For a value that cannot be made into a row.
    pub fn all_fail(&self, error: &QueryError) -> Matches<Id> {
        Matches {
            failed: self.members.keys().map(|id| (id.clone(), error.clone())).collect(),
            ..Matches::default()
        }
    }

    /// The same as [`Condition::test`] of every query.
    pub fn matches(&self, row: &Row, types: &dyn Types) -> Matches<Id> {
        let mut matches = Matches::default();
        let mut candidates: Vec<&GroupName> = self.unguarded.iter().collect();
        for field in self.fields.values() {
            matches.evaluations += 1;
            let reader = field.groups().next().and_then(|name| self.groups.get(name)?.guard.as_ref());
            match reader.map(|guard| guard.term(row, types)) {
                Some(Ok(term)) => field.find(&term, &mut candidates),
                _ => candidates.extend(field.groups()),
            }
        }
        for group in candidates.into_iter().filter_map(|name| self.groups.get(name)) {
            matches.evaluations += 1;
            match group.condition.test(row, types) {
                Ok(true) => matches.matched.extend(group.ids.iter().cloned()),
                Ok(false) => {}
                Err(error) => matches.failed.extend(group.ids.iter().map(|id| (id.clone(), error.clone()))),
            }
        }
        matches.matched.sort_unstable();
        matches.failed.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        matches
    }
}
