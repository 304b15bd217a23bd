//! The methods of collections, arrays and maps.

use std::collections::HashSet;

use druzy_codec::{Reader, code};

use super::{as_int, int_of, null_argument, out_of_bounds};
use crate::CollectionKind;
use crate::error::Result;
use crate::value::{Context, Value};

pub fn call<'a>(
    receiver: Value<'a>,
    name: &str,
    arguments: &[Value<'a>],
    context: Context<'a>,
) -> Result<Option<Value<'a>>> {
    let is_indexed = receiver.is_array() || receiver.is_list();
    let is_set = matches!(receiver.code(), Some(code::HASH_SET | code::LINKED_HASH_SET | code::TREE_SET));
    let is_made = matches!(receiver, Value::Collection(_));
    if !(is_indexed || is_set || is_made) {
        return Ok(None);
    }
    let elements = || receiver.elements(context.arena).map(Option::unwrap_or_default);
    let find = |wanted: &Value<'a>| position(elements()?.iter().copied(), *wanted, context);
    Ok(Some(match (name, arguments) {
        ("size", []) => int_of(size(receiver)?),
        // `toArray` makes a list.
        ("length", []) if receiver.is_array() || is_made && is_indexed => int_of(size(receiver)?),
        ("isEmpty", []) => Value::Boolean(size(receiver)? == 0),
        ("contains", [wanted]) => Value::Boolean(find(wanted)?.is_some()),
        ("containsAll", [Value::Null]) => return Err(null_argument(name)),
        ("containsAll", [other]) => match other.elements(context.arena)? {
            Some(wanted) => Value::Boolean(contains_all(elements()?, wanted, context)?),
            None => return Ok(None),
        },
        ("indexOf", [wanted]) if is_indexed => int_of(find(wanted)?),
        ("get", [index]) if is_indexed && let Some(index) = as_int(*index) => {
            let elements = elements()?;
            let element = usize::try_from(index).ok().and_then(|index| elements.get(index));
            *element.ok_or_else(|| out_of_bounds(name, index, elements.len()))?
        }
        ("toArray", []) => Value::collection(CollectionKind::List, elements()?, context.arena),
        _ => return Ok(None),
    }))
}

pub fn call_on_map<'a>(
    map: Value<'a>,
    name: &str,
    arguments: &[Value<'a>],
    context: Context<'a>,
) -> Result<Option<Value<'a>>> {
    let arena = context.arena;
    let pairs = || map.pairs(arena).map(Option::unwrap_or_default);
    let get = |wanted: &Value<'a>| -> Result<Option<Value<'a>>> {
        let pairs = pairs()?;
        let found = position(pairs.iter().map(|[key, _]| *key), *wanted, context)?;
        Ok(found.and_then(|index| pairs.get(index)).map(|[_, value]| *value))
    };
    let view = |kind, item: &dyn Fn(&[Value<'a>; 2]) -> Value<'a>| {
        pairs()
            .map(|pairs| Value::collection(kind, arena.alloc_slice_fill_iter(pairs.iter().map(item)), arena))
    };
    let (set, bag) = match map.code() {
        Some(code::TREE_MAP) => (CollectionKind::OrderedSet, CollectionKind::List),
        _ => (CollectionKind::Set, CollectionKind::Bag),
    };
    Ok(Some(match (name, arguments) {
        ("size", []) => int_of(size(map)?),
        ("isEmpty", []) => Value::Boolean(size(map)? == 0),
        ("get", [key]) => get(key)?.unwrap_or(Value::Null),
        ("getOrDefault", [key, default]) => get(key)?.unwrap_or(*default),
        ("containsKey", [key]) => Value::Boolean(get(key)?.is_some()),
        ("containsValue", [wanted]) => {
            Value::Boolean(position(pairs()?.iter().map(|[_, value]| *value), *wanted, context)?.is_some())
        }
        ("keySet" | "keys", []) => view(set, &|[key, _]| *key)?,
        ("values", []) => view(bag, &|[_, value]| *value)?,
        ("entrySet" | "entries", []) => view(set, &|[key, value]| Value::entry(*key, *value, arena))?,
        _ => return Ok(None),
    }))
}

/// Every stored collection starts with its size, so no element is read.
fn size(collection: Value<'_>) -> Result<usize> {
    Ok(match collection {
        Value::Collection(made) => made.items.len(),
        Value::Stored([_, rest @ ..]) => Reader::new(rest).array_length()?.unwrap_or(0),
        _ => 0,
    })
}

fn position<'a>(
    items: impl Iterator<Item = Value<'a>>,
    wanted: Value<'a>,
    context: Context<'a>,
) -> Result<Option<usize>> {
    for (index, item) in items.enumerate() {
        if item.java_equals(wanted, context.types)? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

fn contains_all(items: &[Value<'_>], wanted: &[Value<'_>], context: Context<'_>) -> Result<bool> {
    let identities = |values: &[Value<'_>]| -> Result<HashSet<Vec<u8>>> {
        let identity = |value: &Value<'_>| {
            let mut bytes = Vec::new();
            value.write_identity(context.types, &mut bytes).map(|()| bytes)
        };
        values.iter().map(identity).collect()
    };
    Ok(identities(wanted)?.is_subset(&identities(items)?))
}
