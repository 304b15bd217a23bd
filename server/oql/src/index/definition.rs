//! What an index holds for an entry.

use bumpalo::Bump;
use druzy_codec::TypeRegistry;
use druzy_store::Entry;

use super::alone::Alone;
use super::posting::{ABSENT, MAPPED, PENDING, UNREADABLE, write_hashed_identity, write_term};
use crate::ErrorKind;
use crate::error::Result;
use crate::execute::{Execution, Item, Scope};
use crate::plan::path_of;
use crate::program::{Binder, Node, Op, Parts, Slot, Source};
use crate::syntax::{self, Expression, Range};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndexKind {
    Range,
    /// For equality alone. It keeps hashes in place of strings.
    Hash,
    /// For an expression that equals the entry's key. It keeps only the entries where that is not so.
    Key,
}

pub struct IndexDefinition {
    name: String,
    pub(crate) kind: IndexKind,
    /// What a query's expression must have in common with it. Of a map index, that is the map.
    pub(crate) path: String,
    /// For a map index, the prefixes of the keys that it has, or none if it has all.
    map_keys: Option<Vec<Vec<u8>>>,
    parts: Parts,
    expression: Node,
    /// The region's iterator, then those that the expression needs.
    slots: Vec<Slot>,
    pub(super) reads_values: bool,
}

impl IndexDefinition {
    pub fn new(
        region: &str,
        name: &str,
        kind: IndexKind,
        expression: &str,
        from: Option<&str>,
    ) -> Result<Self> {
        let invalid = |message: &str| ErrorKind::Invalid.because(message);
        let (expression, mut ranges) = syntax::parse_index(expression, from)?;
        if ranges.is_empty() {
            ranges.push(Range { collection: Expression::Region(region.into()), name: None, type_name: None });
        }
        let mut binder = Binder::default();
        let mut slots = binder.enter(&ranges)?;
        let (expression, keys) = match &expression {
            Expression::MapKeys(map, keys) => (binder.bind(map)?, Some(keys)),
            other => (binder.bind(other)?, None),
        };
        let keys = keys.map(|keys| binder.bind_all(keys)).transpose()?;
        let (parts, parameters) = binder.finish();
        let is_region = |slot: &Slot| matches!(parts.sources[*slot], Source::Region { .. });
        if !matches!(&parts.sources[slots[0]], Source::Region { path, .. } if path == region) {
            return Err(invalid(&format!("its FROM must start with /{region}")));
        }
        if parameters > 0 || !parts.selects.is_empty() || slots[1..].iter().any(is_region) {
            return Err(invalid("it can use no parameter, no subquery and no other region"));
        }
        let path = path_of(&expression, slots[0], &parts).ok_or_else(|| {
            invalid("its expression must read the entry, and with several iterators must name the one that it means")
        })?;
        let needed = needed_by(&expression, &slots, &parts);
        let reads_values = needed.iter().any(|node| node.any(&mut |op| matches!(op, Op::Value(_))));
        slots = [
            &slots[..1],
            &slots[1..].iter().copied().filter(|&slot| is_used(slot, &needed)).collect::<Vec<_>>(),
        ]
        .concat();
        if kind == IndexKind::Key && (keys.is_some() || slots.len() > 1) {
            return Err(invalid("a Key index takes one value from each entry, not a map or a collection"));
        }
        let mut index =
            Self { name: name.into(), kind, path, map_keys: None, parts, expression, slots, reads_values };
        index.map_keys = keys.map(|keys| index.prefixes_of(&keys)).transpose()?;
        Ok(index)
    }

    fn prefixes_of(&self, keys: &[Node]) -> Result<Vec<Vec<u8>>> {
        if keys.iter().any(|key| !matches!(key.op, Op::Literal(_) | Op::Text(_))) {
            return Err(ErrorKind::Invalid.because("the keys of a map index must be literals"));
        }
        let (arena, alone) = (Bump::new(), Alone::new(None));
        let execution = Execution::new(&self.parts, &[], &alone, &arena);
        let scope = Scope::root(&arena);
        keys.iter().map(|key| map_prefix(execution.evaluate(key, &scope)?, &alone)).collect()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn is_of_map(&self) -> bool {
        self.map_keys.is_some()
    }

    /// Whether it can give entries in the order of its expression.
    pub(crate) fn is_sorted(&self) -> bool {
        self.kind == IndexKind::Range && !self.is_of_map() && self.slots.len() == 1
    }

    /// What the terms under this key of a map start with. `None` if the index leaves the key out.
    pub(crate) fn prefix_for(&self, key: Value<'_>, types: &dyn TypeRegistry) -> Result<Option<Vec<u8>>> {
        let is_kept = |prefix: &Vec<u8>| {
            self.map_keys.as_ref().is_some_and(|keys| keys.is_empty() || keys.contains(prefix))
        };
        Ok(Some(map_prefix(key, types)?).filter(is_kept))
    }

    /// Unless one is `PENDING`, they are the same whenever they are asked for.
    pub(super) fn terms(&self, entry: &Entry, types: &dyn TypeRegistry) -> Vec<Vec<u8>> {
        if entry.is_tombstone() {
            return Vec::new();
        }
        let (arena, alone) = (Bump::new(), Alone::new(Some(types)));
        let execution = Execution::new(&self.parts, &[], &alone, &arena);
        let (root, mut terms) = (Scope::root(&arena), Vec::new());
        let scope = root.with(self.slots[0], Item::Entry(entry), &arena);
        let collect = &mut |scope: &Scope<'_>| self.add_terms(&execution, &alone, scope, &mut terms);
        match execution
            .work_out_shared()
            .and_then(|()| execution.each_element(&self.slots[1..], &scope, collect))
        {
            Ok(()) if !alone.was_unsure.get() => terms,
            Err(error) if error.kind() == ErrorKind::UnknownType => vec![vec![PENDING]],
            _ => vec![vec![UNREADABLE]],
        }
    }

    fn add_terms(
        &self,
        execution: &Execution<'_>,
        alone: &Alone<'_>,
        scope: &Scope<'_>,
        terms: &mut Vec<Vec<u8>>,
    ) -> Result<()> {
        let mut add = |value: Value<'_>, mut term: Vec<u8>| {
            write_term(value, self.kind == IndexKind::Hash, alone, &mut term).map(|()| terms.push(term))
        };
        let (value, is_absent) = match (&self.expression.op, &self.expression.operands[..]) {
            (Op::Attribute(name), [receiver]) => {
                let receiver = execution.operand(receiver, scope)?;
                let was_unsure = alone.was_unsure.get();
                let value = execution.attribute(receiver, *name, scope)?.opened(scope.arena)?;
                (value, alone.was_unsure.replace(was_unsure) && !was_unsure)
            }
            _ => (execution.operand(&self.expression, scope)?, false),
        };
        if is_absent {
            terms.push(vec![ABSENT]);
        } else if self.is_of_map() {
            for [key, value] in execution.subscripts(value, scope)? {
                if let Some(prefix) = self.prefix_for(key.opened(scope.arena)?, alone)? {
                    add(value.opened(scope.arena)?, prefix)?;
                }
            }
        } else if !(self.kind == IndexKind::Key && self.is_the_key(value, execution, scope)?) {
            add(value, Vec::new())?;
        }
        Ok(())
    }

    fn is_the_key(&self, value: Value<'_>, execution: &Execution<'_>, scope: &Scope<'_>) -> Result<bool> {
        let key = Op::Key(self.slots[0]).of([]);
        let is_plain = matches!(value, Value::String(_)) || value.as_whole().is_some();
        Ok(is_plain
            && execution.evaluate(&key, scope)?.java_equals(value, &Alone::new(None)).unwrap_or(false))
    }
}

fn map_prefix(key: Value<'_>, types: &dyn TypeRegistry) -> Result<Vec<u8>> {
    let mut prefix = Vec::new();
    write_hashed_identity(MAPPED, key, types, &mut prefix).map(|()| prefix)
}

fn is_used(slot: Slot, nodes: &[&Node]) -> bool {
    nodes.iter().any(|node| node.uses(|used| used == slot))
}

/// The expression, and the collections of the iterators that lead to it.
fn needed_by<'a>(expression: &'a Node, slots: &[Slot], parts: &'a Parts) -> Vec<&'a Node> {
    let mut needed = vec![expression];
    for &slot in slots.iter().rev() {
        if let Source::Collection(source) = &parts.sources[slot]
            && is_used(slot, &needed)
        {
            needed.push(source);
        }
    }
    needed
}
