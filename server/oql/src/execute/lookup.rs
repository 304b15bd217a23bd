//! A probe with its values filled in: keys to get, and spans to search.

use std::sync::Arc;

use druzy_codec::{Key, code};

use super::{Execution, Scope};
use crate::error::Result;
use crate::index::{Bounds, Spans};
use crate::methods::Like;
use crate::plan::{Branch, Probe, Target, Test};
use crate::syntax::Comparison;
use crate::value::Value;
use crate::value::order::{EXACT_DOUBLES, EXACT_FLOATS};
use crate::{Datum, IndexDefinition, IndexKind, Table};

#[derive(Default)]
pub struct Lookup {
    /// By bucket.
    keys: Vec<(u32, Key)>,
    pub searches: Vec<(Arc<IndexDefinition>, Bounds)>,
    pub is_preferred: bool,
}

impl Lookup {
    pub fn keys_in(&self, bucket: u32) -> impl Iterator<Item = &[u8]> {
        let rest = &self.keys[self.keys.partition_point(|(own, _)| *own < bucket)..];
        rest.iter().take_while(move |(own, _)| *own == bucket).map(|(_, key)| &**key.stored())
    }
}

/// The buckets that can have a match.
pub fn buckets_of(lookups: &[Lookup], table: &dyn Table) -> Vec<u32> {
    match lookups.first().filter(|first| first.searches.is_empty()) {
        Some(first) => first.keys.chunk_by(|a, b| a.0 == b.0).map(|keys| keys[0].0).collect(),
        None => (0..table.buckets()).collect(),
    }
}

impl Execution<'_> {
    /// Leaves out a probe whose values no key or term can stand for, or that fails: the condition itself will tell.
    pub(super) fn lookups(&self, probes: &[Probe<'_>], table: &dyn Table, scope: &Scope<'_>) -> Vec<Lookup> {
        probes.iter().filter_map(|probe| self.lookup(probe, table, scope).ok().flatten()).collect()
    }

    fn lookup(&self, probe: &Probe<'_>, table: &dyn Table, scope: &Scope<'_>) -> Result<Option<Lookup>> {
        let mut lookup = Lookup { is_preferred: probe.is_preferred(self.planner.hints), ..Lookup::default() };
        let mut searches: Vec<(&Arc<IndexDefinition>, Vec<Spans>)> = Vec::new();
        for branch in &probe.0 {
            if branch.index().is_none_or(|index| index.kind == IndexKind::Key) {
                for value in self.equal_to(branch.tests[0], scope)? {
                    let Some(keys) = self.keys_equal_to(*value) else { return Ok(None) };
                    lookup
                        .keys
                        .extend(keys.into_iter().filter_map(|key| Some((table.bucket_for(&key)?, key))));
                }
            }
            if let Some(index) = branch.index() {
                let Some(spans) = self.spans(branch, scope)? else { return Ok(None) };
                match searches.iter_mut().find(|(known, _)| Arc::ptr_eq(known, index)) {
                    Some((_, all)) => all.push(spans),
                    None => searches.push((index, vec![spans])),
                }
            }
        }
        lookup.keys.sort_unstable_by_key(|(bucket, _)| *bucket);
        lookup.searches =
            searches.into_iter().map(|(index, all)| (index.clone(), Spans::union(all).bounds())).collect();
        Ok(Some(lookup))
    }

    /// The values of an equality or an IN.
    fn equal_to<'a>(&'a self, test: Test<'a>, scope: &Scope<'a>) -> Result<&'a [Value<'a>]> {
        let value = self.evaluate(test.operand(), scope)?;
        match test {
            Test::In(_) => Ok(self.elements(value.opened(scope.arena)?, scope.arena)?.unwrap_or_default()),
            _ => Ok(scope.arena.alloc([value])),
        }
    }

    pub(super) fn spans(&self, branch: &Branch<'_>, scope: &Scope<'_>) -> Result<Option<Spans>> {
        let Target::Index(index, map_key) = &branch.target else { return Ok(None) };
        let passing = |comparison, value: Value<'_>| {
            // A key that a map lacks reads as null, and has no posting.
            if map_key.is_some() && value.is_absent() {
                return Ok(None);
            }
            Spans::passing(comparison, value.opened(scope.arena)?, index.kind == IndexKind::Hash, self.types)
        };
        let mut common: Option<Spans> = None;
        for &test in &branch.tests {
            let spans = match test {
                Test::Compare(comparison, operand) => passing(comparison, self.evaluate(operand, scope)?)?,
                Test::In(_) => {
                    let each =
                        self.equal_to(test, scope)?.iter().map(|value| passing(Comparison::Equal, *value));
                    each.collect::<Result<Option<Vec<_>>>>()?.map(Spans::union)
                }
                Test::Like(pattern) => match self.operand(pattern, scope)? {
                    Value::String(pattern) => Some(Spans::starting_with(Like::new(pattern).prefix())),
                    _ => None,
                },
            };
            common = match (common, spans) {
                (Some(common), Some(spans)) => Some(common.intersection(&spans)),
                (common, spans) => common.or(spans),
            };
        }
        let Some(key) = map_key else { return Ok(common) };
        let prefix = index.prefix_for(self.operand(key, scope)?, self.types)?;
        Ok(common.zip(prefix).map(|(spans, prefix)| spans.behind(&prefix)))
    }

    /// Every key that `=` finds equal to the value. `None` if they cannot be listed.
    fn keys_equal_to(&self, value: Value<'_>) -> Option<Vec<Key>> {
        let forms = match value {
            Value::Null | Value::Undefined => vec![],
            Value::Date(time) | Value::Timestamp(time) => vec![Value::Date(time), Value::Timestamp(time)],
            Value::String(_) | Value::Boolean(_) | Value::Character(_) => vec![value],
            Value::Stored([code::PDX | code::UUID, ..]) => vec![value],
            Value::Stored(bytes) if value.is_opaque() && druzy_codec::plain_form(bytes).is_none() => {
                vec![value]
            }
            Value::Stored(_) | Value::Struct(_) | Value::Collection(_) => return None,
            Value::Float(number) if number.is_nan() || number.abs() >= EXACT_FLOATS => return None,
            Value::Double(number) if number.is_nan() || number.abs() >= EXACT_DOUBLES => return None,
            _ => {
                let real = value.as_double()?;
                let whole = value.as_whole().unwrap_or(real as i64);
                let mut forms =
                    vec![Value::Byte(whole as i8), Value::Short(whole as i16), Value::Integer(whole as i32)];
                forms.extend([Value::Long(whole), Value::Float(real as f32), Value::Double(real)]);
                forms.retain(|form| Comparison::Equal.test(*form, value, self.types) == Ok(Some(true)));
                forms
            }
        };
        let key = |form: Value<'_>| match form.to_datum() {
            Datum::Object(bytes) => Key::from_object(&bytes, self.types).ok(),
            _ => None,
        };
        forms.into_iter().map(key).collect()
    }
}
