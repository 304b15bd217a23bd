//! The methods of `String`.

use bumpalo::Bump;
use druzy_codec::JavaString;
use memchr::memmem;

use super::text::{self, Builder};
use super::{as_int, int_of, not_comparable, null_argument, out_of_bounds, regex};
use crate::error::Result;
use crate::value::Value;

pub fn call<'a>(
    text: &'a [u8],
    name: &str,
    arguments: &[Value<'a>],
    arena: &'a Bump,
) -> Result<Option<Value<'a>>> {
    use Value::{Boolean, Character, Integer, Null, String};
    Ok(Some(match (name, arguments) {
        ("length", []) => int_of(text::length(text)),
        ("isEmpty", []) => Boolean(text.is_empty()),
        ("isBlank", []) => Boolean(trim(text, is_whitespace).is_empty()),
        ("hashCode", []) => Integer(JavaString::from_normalized(text).java_hash()),
        ("trim", []) => String(trim(text, |unit| unit <= 0x20)),
        ("strip", []) => String(trim(text, is_whitespace)),
        ("toUpperCase", []) => recase(text, u8::to_ascii_uppercase, str::to_uppercase, arena)?,
        ("toLowerCase", []) => recase(text, u8::to_ascii_lowercase, str::to_lowercase, arena)?,
        ("contains", [String(part)]) => Boolean(memmem::find(text, part).is_some()),
        ("startsWith", [String(part)]) => Boolean(text.starts_with(part)),
        ("startsWith", [String(part), from]) if let Some(from) = as_int(*from) => {
            Boolean(split_at(text, from).is_some_and(|(_, rest)| rest.starts_with(part)))
        }
        ("endsWith", [String(part)]) => Boolean(text.ends_with(part)),
        ("equalsIgnoreCase", [String(other)]) => Boolean(compare_ignoring_case(text, other) == 0),
        ("equalsIgnoreCase", [Null]) => Boolean(false),
        ("compareTo", [String(other)]) => Integer(compare(text, other)),
        ("compareTo", [other]) => return Err(not_comparable(*other)),
        ("compareToIgnoreCase", [String(other)]) => Integer(compare_ignoring_case(text, other)),
        ("charAt", [index]) if let Some(index) = as_int(*index) => {
            let unit = split_at(text, index).and_then(|(_, rest)| text::first_unit(rest));
            Character(unit.ok_or_else(|| out_of_bounds(name, index, text::length(text)))?)
        }
        ("substring", [start]) if let Some(start) = as_int(*start) => String(cut(text, start)?.1),
        ("substring", [start, end]) if let (Some(start), Some(end)) = (as_int(*start), as_int(*end)) => {
            String(cut(cut(text, end)?.0, start)?.1)
        }
        ("concat", [String(other)]) => {
            let mut joined = Builder::default();
            joined.push(text)?;
            joined.push(other)?;
            joined.finish(arena)
        }
        ("replace", [String(old), String(new)]) => replace(text, old, new, arena)?,
        ("replace", [Character(old), Character(new)]) => {
            let [old, new] = [*old, *new].map(|unit| JavaString::from_units([unit].into_iter()));
            replace(text, old.as_modified_utf8(), new.as_modified_utf8(), arena)?
        }
        ("matches", [String(pattern)]) => Boolean(regex::matches(text, pattern)?),
        ("replaceAll", [String(pattern), String(new)]) => {
            regex::replace(text, pattern, new, usize::MAX, arena)?
        }
        ("replaceFirst", [String(pattern), String(new)]) => regex::replace(text, pattern, new, 1, arena)?,
        ("split", [String(pattern)]) => regex::split(text, pattern, 0, arena)?,
        ("split", [String(pattern), limit]) if let Some(limit) = as_int(*limit) => {
            regex::split(text, pattern, limit, arena)?
        }
        ("contains" | "startsWith" | "endsWith" | "compareToIgnoreCase" | "concat" | "matches", [Null])
        | ("indexOf" | "lastIndexOf" | "startsWith" | "split", [Null] | [Null, _])
        | ("replace" | "replaceAll" | "replaceFirst", [Null, _] | [_, Null]) => {
            return Err(null_argument(name));
        }
        ("indexOf", [part]) => return Ok(search(text, *part, Integer(0), index_of)),
        ("indexOf", [part, from]) => return Ok(search(text, *part, *from, index_of)),
        ("lastIndexOf", [part]) => return Ok(search(text, *part, Integer(i32::MAX), last_index_of)),
        ("lastIndexOf", [part, from]) => return Ok(search(text, *part, *from, last_index_of)),
        _ => return Ok(None),
    }))
}

fn split_at(text: &[u8], index: i32) -> Option<(&[u8], &[u8])> {
    text::split_at(text, usize::try_from(index).ok()?)
}

fn cut(text: &[u8], index: i32) -> Result<(&[u8], &[u8])> {
    split_at(text, index).ok_or_else(|| out_of_bounds("substring", index, text::length(text)))
}

/// `part` is a string or a code point, and `find` gives an offset in bytes.
fn search<'a>(
    text: &[u8],
    part: Value<'_>,
    from: Value<'_>,
    find: fn(&[u8], &[u8], i32) -> Option<usize>,
) -> Option<Value<'a>> {
    let from = as_int(from)?;
    let offset = match part {
        Value::String(part) => find(text, part, from),
        _ => match as_int(part)? {
            ascii @ 1..0x80 => find(text, &[ascii as u8], from),
            unit @ 0..=0xFFFF => {
                find(text, JavaString::from_units([unit as u16].into_iter()).as_modified_utf8(), from)
            }
            point => char::from_u32(point as u32)
                .and_then(|point| find(text, JavaString::from(&*point.to_string()).as_modified_utf8(), from)),
        },
    };
    Some(int_of(offset.and_then(|offset| text.get(..offset)).map(text::length)))
}

fn index_of(text: &[u8], part: &[u8], from: i32) -> Option<usize> {
    let (skipped, rest) = split_at(text, from.max(0)).unwrap_or((text, &[]));
    memmem::find(rest, part).map(|offset| skipped.len() + offset)
}

fn last_index_of(text: &[u8], part: &[u8], from: i32) -> Option<usize> {
    let last_start =
        text::split_at(text, usize::try_from(from).ok()?).map_or(text.len(), |(head, _)| head.len());
    memmem::rfind(text.get(..last_start + part.len()).unwrap_or(text), part)
}

/// `Character.isWhitespace`, which leaves out the spaces that do not break.
fn is_whitespace(unit: u16) -> bool {
    matches!(
        unit,
        0x09..=0x0D | 0x1C..=0x20 | 0x1680 | 0x2000..=0x2006 | 0x2008..=0x200A | 0x2028 | 0x2029 | 0x205F | 0x3000
    )
}

fn trim(text: &[u8], is_space: fn(u16) -> bool) -> &[u8] {
    let is_space = |unit: &&[u8]| text::first_unit(unit).is_some_and(is_space);
    let leading: usize = text::units(text).take_while(is_space).map(<[u8]>::len).sum();
    let trailing: usize = text::units(text).rev().take_while(is_space).map(<[u8]>::len).sum();
    text.get(leading..text.len() - trailing).unwrap_or_default()
}

fn recase<'a>(
    text: &'a [u8],
    of_ascii: impl Fn(&u8) -> u8,
    of_any: fn(&str) -> String,
    arena: &'a Bump,
) -> Result<Value<'a>> {
    if !text.is_ascii() {
        let mut changed = Builder::default();
        changed.push_str(&of_any(&JavaString::from_normalized(text).to_text()))?;
        Ok(changed.finish(arena))
    } else if text.iter().all(|byte| of_ascii(byte) == *byte) {
        Ok(Value::String(text))
    } else {
        Ok(Value::String(arena.alloc_slice_fill_iter(text.iter().map(of_ascii))))
    }
}

fn compare(left: &[u8], right: &[u8]) -> i32 {
    let [left, right] = [left, right].map(JavaString::from_normalized);
    difference(left.units().map(i32::from), right.units().map(i32::from))
}

fn compare_ignoring_case(left: &[u8], right: &[u8]) -> i32 {
    if left.is_ascii() && right.is_ascii() {
        let fold = |byte: &u8| i32::from(byte.to_ascii_lowercase());
        return difference(left.iter().map(fold), right.iter().map(fold));
    }
    let [left, right] = [left, right].map(JavaString::from_normalized);
    difference(folded(&left), folded(&right))
}

/// Java changes case here one character for one, so `ß` does not become `ss`.
fn folded(text: &JavaString<'_>) -> impl Iterator<Item = i32> {
    char::decode_utf16(text.units()).map(|decoded| match decoded {
        Ok(character) => {
            let mut uppers = character.to_uppercase();
            let upper = uppers.next().filter(|_| uppers.len() == 0).unwrap_or(character);
            upper.to_lowercase().next().unwrap_or(upper) as i32
        }
        Err(surrogate) => surrogate.unpaired_surrogate().into(),
    })
}

/// Between the first two that differ, or else between the lengths.
fn difference(mut left: impl Iterator<Item = i32>, mut right: impl Iterator<Item = i32>) -> i32 {
    loop {
        match (left.next(), right.next()) {
            (Some(one), Some(other)) if one == other => {}
            (Some(one), Some(other)) => return one - other,
            (Some(_), None) => return 1 + left.count() as i32,
            (None, Some(_)) => return -1 - right.count() as i32,
            (None, None) => return 0,
        }
    }
}

fn replace<'a>(text: &'a [u8], old: &[u8], new: &[u8], arena: &'a Bump) -> Result<Value<'a>> {
    // An empty string is found at every byte, even inside a unit.
    let is_boundary = |offset: &usize| text.get(*offset).is_none_or(|&byte| text::starts_unit(byte));
    let (mut replaced, mut copied) = (None, 0);
    for offset in memmem::find_iter(text, old).filter(is_boundary) {
        let replaced = replaced.get_or_insert_with(Builder::default);
        replaced.push(text.get(copied..offset).unwrap_or_default())?;
        replaced.push(new)?;
        copied = offset + old.len();
    }
    let Some(mut replaced) = replaced else { return Ok(Value::String(text)) };
    replaced.push(text.get(copied..).unwrap_or_default())?;
    Ok(replaced.finish(arena))
}
