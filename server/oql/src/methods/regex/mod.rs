//! The methods of `String` that take a regular expression.

mod compile;

use std::iter::{from_fn, once};
use std::ops::Range;

use bumpalo::Bump;
use druzy_codec::{JavaString, MAX_OBJECTS, WriteData, code};
use regex_lite::{CaptureLocations, Regex};

use super::text::{Builder, require_room};
use crate::error::{ErrorKind, QueryError, Result};
use crate::value::Value;
use compile::{Extent, compiled};

/// A regular expression in Java's syntax, for those who keep one to match whole strings.
#[derive(Clone)]
pub struct WholePattern(Regex);

impl WholePattern {
    pub fn new(pattern: &str) -> Result<Self> {
        Ok(Self(Regex::clone(&*compiled(JavaString::from(pattern).as_modified_utf8(), Extent::Whole)?)))
    }

    pub fn matches(&self, text: &str) -> bool {
        self.0.is_match(text)
    }
}

pub fn matches(text: &[u8], pattern: &[u8]) -> Result<bool> {
    Ok(compiled(pattern, Extent::Whole)?.is_match(&JavaString::from_normalized(text).to_text()))
}

/// Replaces the first `count` matches.
pub fn replace<'a>(
    original: &'a [u8],
    pattern: &[u8],
    template: &[u8],
    count: usize,
    arena: &'a Bump,
) -> Result<Value<'a>> {
    let regex = compiled(pattern, Extent::Anywhere)?;
    let [text, template] = [original, template].map(JavaString::from_normalized);
    let (text, template) = (text.to_text(), template.to_text());
    let mut search = Search::new(&regex, &text);
    let (mut replaced, mut copied) = (None, 0);
    for _ in 0..count {
        let Some(found) = search.next_match() else { break };
        let replaced = replaced.get_or_insert_with(Builder::default);
        replaced.push_str(text.get(copied..found.start).unwrap_or_default())?;
        search.expand(&template, replaced)?;
        copied = found.end;
    }
    let Some(mut replaced) = replaced else { return Ok(Value::String(original)) };
    replaced.push_str(text.get(copied..).unwrap_or_default())?;
    Ok(replaced.finish(arena))
}

/// Gives a `String[]`. A positive `limit` bounds its length, and zero drops the empty strings at its end.
pub fn split<'a>(text: &[u8], pattern: &[u8], limit: i32, arena: &'a Bump) -> Result<Value<'a>> {
    require_room(text.len())?;
    let regex = compiled(pattern, Extent::Anywhere)?;
    let text = JavaString::from_normalized(text);
    let text = text.to_text();
    let mut search = Search::new(&regex, &text);
    let cuts = if limit > 0 { MAX_OBJECTS.min(limit as usize - 1) } else { MAX_OBJECTS };
    let separators = from_fn(|| search.next_match()).filter(|found| found.end > 0).take(cuts);
    let (mut pieces, mut start) = (Vec::new(), 0);
    for separator in separators.chain(once(text.len()..text.len())) {
        pieces.push(text.get(start..separator.start).unwrap_or_default());
        start = separator.end;
    }
    if pieces.len() > MAX_OBJECTS {
        return Err(ErrorKind::LowMemory.because(format!("split would make more than {MAX_OBJECTS} strings")));
    }
    while limit == 0 && !text.is_empty() && pieces.pop_if(|last| last.is_empty()).is_some() {}
    let mut array = vec![code::STRING_ARRAY];
    array.put_array_length(pieces.len());
    pieces.iter().for_each(|piece| array.put_string(piece));
    Ok(Value::Stored(arena.alloc_slice_copy(&array)))
}

/// Finds matches as Java does, which allows an empty one right after another.
struct Search<'s> {
    regex: &'s Regex,
    text: &'s str,
    groups: CaptureLocations,
    from: Option<usize>,
}

impl<'s> Search<'s> {
    fn new(regex: &'s Regex, text: &'s str) -> Self {
        Self { regex, text, groups: regex.capture_locations(), from: Some(0) }
    }

    fn next_match(&mut self) -> Option<Range<usize>> {
        let found = self.regex.captures_read_at(&mut self.groups, self.text, self.from.take()?)?.range();
        let following = self.text.get(found.end..)?.chars().next();
        self.from = if found.is_empty() {
            following.map(|next| found.end + next.len_utf8())
        } else {
            Some(found.end)
        };
        Some(found)
    }

    /// In the template, `$1` and `${name}` are groups, and a backslash makes the next character plain.
    fn expand(&self, mut template: &str, out: &mut Builder) -> Result<()> {
        while let Some((plain, special)) =
            template.find(['\\', '$']).and_then(|at| template.split_at_checked(at))
        {
            let (piece, rest) = match special.strip_prefix('$') {
                Some(reference) => self.group(reference),
                None => {
                    special.get(1..).and_then(|rest| rest.split_at_checked(rest.chars().next()?.len_utf8()))
                }
            }
            .ok_or_else(bad_replacement)?;
            out.push_str(plain)?;
            out.push_str(piece)?;
            template = rest;
        }
        out.push_str(template)
    }

    /// The text of the group that `reference` starts by naming, and the rest of `reference`.
    fn group<'r>(&self, reference: &'r str) -> Option<(&'s str, &'r str)> {
        let (number, rest) = if let Some(named) = reference.strip_prefix('{') {
            let (name, rest) = named.split_once('}')?;
            (self.regex.capture_names().position(|group| group == Some(name))?, rest)
        } else {
            // A second digit belongs to the number only if there is such a group.
            [2, 1].into_iter().find_map(|length| {
                let (digits, rest) = reference.split_at_checked(length)?;
                let number = digits.parse().ok().filter(|_| !digits.starts_with('+'))?;
                (number < self.groups.len()).then_some((number, rest))
            })?
        };
        Some((self.groups.get(number).and_then(|(start, end)| self.text.get(start..end)).unwrap_or(""), rest))
    }
}

fn bad_replacement() -> QueryError {
    ErrorKind::Invocation
        .because(r"a replacement ends in `\`, or has a `$` that names no group; a plain one is `\$`")
}
