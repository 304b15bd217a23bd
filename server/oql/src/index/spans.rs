//! The terms that can pass a test. They may be more than do, but never fewer.

use std::ops::Range;

use druzy_codec::TypeRegistry;

use super::posting::{MAX_TEXT_BYTES, Posting, UNORDERED, write_term};
use crate::error::Result;
use crate::syntax::Comparison;
use crate::value::Value;
use crate::value::order::{class, write_double, write_text};

/// In order, and apart.
#[derive(Clone, Debug, Default)]
pub struct Spans(Vec<Range<Vec<u8>>>);

/// Spans in the form that searches use.
#[derive(Debug)]
pub struct Bounds {
    pub(super) ranges: Vec<Range<Posting>>,
    pub(super) covers_absent: bool,
}

/// The first bytes after all that start with these.
fn after(prefix: &[u8]) -> Vec<u8> {
    let mut next =
        prefix[..prefix.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1)].to_vec();
    next.last_mut().into_iter().for_each(|last| *last += 1);
    next
}

fn between(low: Vec<u8>, high: &[u8]) -> Range<Vec<u8>> {
    low..after(high)
}

fn double_term(number: f64) -> Vec<u8> {
    let mut term = Vec::new();
    write_double(number, &mut term);
    term
}

impl Spans {
    /// Every term that has an order.
    pub fn ordered() -> Self {
        Self::from_iter([between(vec![class::NULL], &[class::UUID])])
    }

    pub fn starting_with(text: &[u8]) -> Self {
        let mut term = Vec::new();
        write_text(&text[..text.len().min(MAX_TEXT_BYTES)], &mut term);
        Self::from_iter([between(term.clone(), &term)])
    }

    /// For `x COMPARISON value`. `None` if terms cannot tell.
    pub fn passing(
        comparison: Comparison,
        value: Value<'_>,
        hashes_text: bool,
        types: &dyn TypeRegistry,
    ) -> Result<Option<Self>> {
        let mut low = Vec::new();
        write_term(value, hashes_text, types, &mut low)?;
        let (class, mut high) = (low[0], low.clone());
        // Beside a float, a whole or big number is rounded to one.
        match (value, value.as_double()) {
            (Value::Float(number), _) => {
                [low, high] = [number.next_down(), number.next_up()].map(|near| double_term(near.into()));
            }
            (Value::Double(_), _) => {}
            (_, Some(number)) if f64::from(number as f32) != number => {
                let rounded = double_term((number as f32).into());
                if comparison == Comparison::Equal {
                    return Ok(Some(
                        [low, rounded].map(|term| between(term.clone(), &term)).into_iter().collect(),
                    ));
                }
                (low, high) = (low.min(rounded.clone()), high.max(rounded));
            }
            _ => {}
        }
        let span = match comparison {
            Comparison::Equal => return Ok(Some(Self(vec![between(low, &high)]))),
            Comparison::NotEqual => return Ok(None),
            _ if value.is_absent() => return Ok(Some(Self::default())),
            _ if class < class::NUMBER => return Ok(None),
            Comparison::Less | Comparison::LessOrEqual => between(vec![class], &high),
            Comparison::Greater | Comparison::GreaterOrEqual => between(low, &[class]),
        };
        // A value of another class fails the query, with an index as without one.
        let others = [(UNORDERED, UNORDERED), (class::BOOLEAN, class - 1), (class + 1, class::UUID)];
        Ok(Some(
            others.map(|(first, last)| between(vec![first], &[last])).into_iter().chain([span]).collect(),
        ))
    }

    pub fn union(all: impl IntoIterator<Item = Self>) -> Self {
        all.into_iter().flat_map(|spans| spans.0).collect()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let (mut left, mut right, mut common) = (&self.0[..], &other.0[..], Vec::new());
        while let ([a, left_rest @ ..], [b, right_rest @ ..]) = (left, right) {
            common.push((&a.start).max(&b.start).clone()..(&a.end).min(&b.end).clone());
            if a.end < b.end { left = left_rest } else { right = right_rest }
        }
        common.into_iter().collect()
    }

    pub fn behind(self, prefix: &[u8]) -> Self {
        let moved = |span: Range<Vec<u8>>| [prefix, &span.start].concat()..[prefix, &span.end].concat();
        Self(self.0.into_iter().map(moved).collect())
    }

    pub fn contains(&self, term: &[u8]) -> bool {
        let next = self.0.get(self.0.partition_point(|span| *span.end <= *term));
        next.is_some_and(|span| *span.start <= *term)
    }

    pub fn bounds(&self) -> Bounds {
        let defaults: [&[u8]; 5] = [
            &[class::NULL],
            &[class::UNDEFINED],
            &[class::BOOLEAN, 0],
            &[class::CHARACTER, 0, 0],
            &double_term(0.0),
        ];
        let ranges = self.0.iter().map(|span| Posting::bound(&span.start)..Posting::bound(&span.end));
        Bounds { ranges: ranges.collect(), covers_absent: defaults.iter().any(|term| self.contains(term)) }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Range<Vec<u8>>> {
        self.0.iter()
    }
}

impl FromIterator<Range<Vec<u8>>> for Spans {
    fn from_iter<T: IntoIterator<Item = Range<Vec<u8>>>>(spans: T) -> Self {
        let mut spans: Vec<_> = spans.into_iter().filter(|span| span.start < span.end).collect();
        spans.sort_unstable_by(|a, b| a.start.cmp(&b.start));
        spans.dedup_by(|next, kept| {
            let overlaps = next.start <= kept.end;
            if overlaps && next.end > kept.end {
                kept.end = std::mem::take(&mut next.end);
            }
            overlaps
        });
        Self(spans)
    }
}
