//! Finds the conditions that a key or an index can answer.

use std::sync::Arc;

use super::{Planner, path_of};
use crate::program::{Node, Op, Slot};
use crate::syntax::Comparison;
use crate::{IndexDefinition, IndexKind, Table};

/// Trying more would cost more than it could save.
const MAX_PROBES: usize = 8;

/// Every entry that meets the conditions is found by one of the branches.
pub struct Probe<'x>(pub Vec<Branch<'x>>);

pub struct Branch<'x> {
    pub target: Target<'x>,
    /// The expression that all the tests are of. `None` for some element of a collection.
    subject: Option<&'x Node>,
    pub tests: Vec<Test<'x>>,
}

#[derive(Clone)]
pub enum Target<'x> {
    Key,
    /// With the key, if it is a map index.
    Index(Arc<IndexDefinition>, Option<&'x Node>),
}

#[derive(Clone, Copy)]
pub enum Test<'x> {
    Compare(Comparison, &'x Node),
    In(&'x Node),
    Like(&'x Node),
}

impl<'x> Test<'x> {
    pub fn operand(self) -> &'x Node {
        let (Self::Compare(_, operand) | Self::In(operand) | Self::Like(operand)) = self;
        operand
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Compare(Comparison::Equal, _) | Self::In(_))
    }
}

impl Branch<'_> {
    pub fn index(&self) -> Option<&Arc<IndexDefinition>> {
        match &self.target {
            Target::Key => None,
            Target::Index(index, _) => Some(index),
        }
    }

    fn uses_iterators(&self) -> bool {
        let map_key = if let Target::Index(_, key) = self.target { key } else { None };
        self.tests.iter().map(|test| test.operand()).chain(map_key).any(|node| node.uses(|_| true))
    }

    /// Lower is more promising.
    fn rank(&self, hints: &[String]) -> u8 {
        match self.index() {
            None => 0,
            Some(index) if hints.iter().any(|hint| hint == index.name()) => 1,
            Some(_) if self.tests.iter().any(|test| test.is_equality()) => 2,
            Some(_) if matches!(self.tests[..], [Test::Compare(..)]) => 4,
            Some(_) => 3,
        }
    }

    fn absorbs(&self, other: &Self) -> bool {
        self.subject.is_some()
            && self.subject == other.subject
            && self.uses_iterators() == other.uses_iterators()
            && self.index().zip(other.index()).is_some_and(|(own, other)| Arc::ptr_eq(own, other))
    }
}

impl Probe<'_> {
    pub fn uses_iterators(&self) -> bool {
        self.0.iter().any(Branch::uses_iterators)
    }

    pub fn is_by_key(&self) -> bool {
        self.0.iter().all(|branch| branch.index().is_none())
    }

    /// Whether it is used without trying the others first.
    pub fn is_preferred(&self, hints: &[String]) -> bool {
        self.rank(hints) <= 1
    }

    fn rank(&self, hints: &[String]) -> u8 {
        self.0.iter().map(|branch| branch.rank(hints)).max().unwrap_or(0)
    }
}

pub(super) struct Finder<'a, 'x> {
    pub planner: &'a Planner<'x>,
    pub slot: Slot,
    pub table: &'a dyn Table,
    /// Whether an expression has its value before the region is read.
    pub is_known: &'a dyn Fn(&Node) -> bool,
}

impl<'x> Finder<'_, 'x> {
    /// For conditions that must all be true, the most promising first.
    pub fn probes(&self, conditions: &[&'x Node]) -> Vec<Probe<'x>> {
        let (mut branches, mut probes) = (Vec::<Branch<'x>>::new(), Vec::new());
        for condition in conditions {
            if condition.op == Op::Or {
                probes.extend(self.either(&condition.operands));
            }
            for branch in self.branches(condition) {
                match branches.iter_mut().take(MAX_PROBES).find(|known| known.absorbs(&branch)) {
                    Some(known) => known.tests.extend(branch.tests),
                    None => branches.push(branch),
                }
            }
        }
        probes.extend(branches.into_iter().map(|branch| Probe(vec![branch])));
        probes.sort_by_key(|probe| probe.rank(self.planner.hints));
        probes.truncate(MAX_PROBES);
        probes
    }

    fn either(&self, alternatives: &'x [Node]) -> Option<Probe<'x>> {
        let mut branches = Vec::new();
        for alternative in alternatives {
            let all = if alternative.op == Op::And {
                &alternative.operands
            } else {
                std::slice::from_ref(alternative)
            };
            branches.extend(self.probes(&all.iter().collect::<Vec<_>>()).into_iter().next()?.0);
        }
        Some(Probe(branches))
    }

    fn branches(&self, condition: &'x Node) -> Vec<Branch<'x>> {
        let is_named = |name: &usize, wanted| self.planner.parts.names[*name] == wanted;
        // Each with whether the test is of the subject's elements.
        let readings = match (&condition.op, &condition.operands[..]) {
            (Op::Compare(Comparison::NotEqual), _) => vec![],
            (Op::Compare(comparison), [left, right]) => vec![
                (left, Test::Compare(*comparison, right), false),
                (right, Test::Compare(comparison.mirrored(), left), false),
            ],
            (Op::In, [element, collection]) => vec![
                (element, Test::In(collection), false),
                (collection, Test::Compare(Comparison::Equal, element), true),
            ],
            (Op::Like(_), [text, pattern]) => vec![(text, Test::Like(pattern), false)],
            (Op::Method(name), [receiver, argument]) if is_named(name, "equals") => {
                vec![(receiver, Test::Compare(Comparison::Equal, argument), false)]
            }
            _ => vec![],
        };
        let mut branches = Vec::new();
        for (subject, test, is_of_elements) in readings {
            if (self.is_known)(test.operand()) {
                let subject_node = Some(subject).filter(|_| !is_of_elements);
                let branch = |target| Branch { target, subject: subject_node, tests: vec![test] };
                branches.extend(self.targets(subject, test, is_of_elements).into_iter().map(branch));
            }
        }
        branches
    }

    fn targets(&self, subject: &'x Node, test: Test<'x>, is_of_elements: bool) -> Vec<Target<'x>> {
        if subject.op == Op::Key(self.slot) && test.is_equality() && !is_of_elements {
            return vec![Target::Key];
        }
        if self.table.indexes().is_empty() {
            return Vec::new();
        }
        let parts = self.planner.parts;
        let path = path_of(subject, self.slot, parts)
            .map(|path| if is_of_elements { format!("each {path}") } else { path });
        let is_get = |op: &Op| matches!(op, Op::Method(name) if parts.names[*name] == "get");
        let in_map = match &subject.operands[..] {
            [map, key]
                if (subject.op == Op::Subscript || is_get(&subject.op))
                    && !is_of_elements
                    && (self.is_known)(key) =>
            {
                path_of(map, self.slot, parts).map(|path| (path, key))
            }
            _ => None,
        };
        let usable =
            self.table.indexes().iter().filter(|index| index.kind == IndexKind::Range || test.is_equality());
        let target = |index: &Arc<IndexDefinition>| match (index.is_of_map(), &in_map) {
            (true, Some((map, key))) if *map == index.path => Some(Target::Index(index.clone(), Some(key))),
            (false, _) if path.as_ref() == Some(&index.path) => Some(Target::Index(index.clone(), None)),
            _ => None,
        };
        usable.filter_map(target).collect()
    }
}
