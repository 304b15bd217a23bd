//! One subscriber's interests and queries in one region. No I/O.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use druzy_codec::{KeyForm, key_identity};
use druzy_oql::WholePattern;
use prost::{Enumeration, Message};
use xxhash_rust::xxh3::xxh3_64;

use super::{InterestOptions, Result, SubscriptionError};

/// The rules are stored in this many notes, so that one more rewrites few others.
pub const SHARDS: u8 = 64;
const MAX_PATTERNS: usize = 256;
const MAX_QUERIES: usize = 10_000;
const MAX_MEBIBYTES: usize = 64;
const RULE_OVERHEAD_BYTES: usize = 200;

/// A regular expression in Java's syntax, which must match the whole of a string key.
#[derive(Clone)]
pub struct KeyPattern(WholePattern);

impl KeyPattern {
    pub fn new(pattern: &str) -> Result<Self> {
        Ok(Self(WholePattern::new(pattern)?))
    }

    pub fn matches(&self, stored_key: &[u8]) -> bool {
        matches!(KeyForm::from_stored(stored_key), KeyForm::Text(text) if self.0.matches(&text.to_text()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Kind {
    AllKeys = 0,
    Key = 1,
    Pattern = 2,
    Query = 3,
}

/// Also stored, in notes.
#[derive(Clone, PartialEq, Message)]
pub struct Rule {
    #[prost(enumeration = "Kind", tag = "1")]
    pub kind: i32,
    /// A key's identity, a pattern, or a query's name.
    #[prost(bytes = "bytes", tag = "2")]
    pub name: Bytes,
    #[prost(string, tag = "3")]
    pub query: String,
    #[prost(bool, tag = "4")]
    pub invalidates: bool,
    #[prost(bool, tag = "5")]
    pub is_durable: bool,
    #[prost(bool, tag = "6")]
    pub is_stopped: bool,
    /// A key's.
    #[prost(uint32, tag = "7")]
    pub bucket: u32,
    /// Where the backlog ended when it was registered: in a key's bucket, or else in each.
    #[prost(fixed64, repeated, tag = "8")]
    pub since: Vec<u64>,
}

impl Rule {
    pub fn new(
        kind: Kind,
        name: &[u8],
        InterestOptions { invalidates, is_durable }: InterestOptions,
    ) -> Self {
        Self {
            kind: kind.into(),
            name: Bytes::copy_from_slice(name),
            invalidates,
            is_durable,
            ..Self::default()
        }
    }

    pub fn shard(&self) -> u8 {
        xxh3_64(&self.name) as u8 % SHARDS
    }

    pub fn name_text(&self) -> String {
        String::from_utf8_lossy(&self.name).into()
    }

    pub fn covers(&self, bucket: u32, position: u64) -> bool {
        let index = if self.kind() == Kind::Key { 0 } else { bucket as usize };
        !self.is_stopped && self.since.get(index).is_some_and(|&since| position >= since)
    }

    pub fn weight(&self) -> usize {
        self.name.len() + self.query.len() + size_of_val(&self.since[..]) + RULE_OVERHEAD_BYTES
    }
}

#[derive(Default)]
pub struct Rules {
    /// By kind, and then by name.
    all: [BTreeMap<Bytes, Rule>; 4],
    patterns: BTreeMap<Bytes, KeyPattern>,
    bytes: usize,
}

impl Rules {
    pub fn is_empty(&self) -> bool {
        self.bytes == 0
    }

    pub fn get(&self, kind: Kind, name: &[u8]) -> Option<&Rule> {
        self.all[kind as usize].get(name)
    }

    pub fn of(&self, kind: Kind) -> impl ExactSizeIterator<Item = &Rule> {
        self.all[kind as usize].values()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Rule> {
        self.all.iter().flat_map(BTreeMap::values)
    }

    /// The rule that this one repeats. It goes on from where that began, so that registering again loses nothing.
    pub fn repeated_by(&self, rule: &Rule) -> Option<&Rule> {
        self.get(rule.kind(), &rule.name).filter(|old| old.query == rule.query && !old.is_stopped)
    }

    pub fn check_room(&self, rules: &[Rule]) -> Result<()> {
        let new = || rules.iter().filter(|rule| self.get(rule.kind(), &rule.name).is_none());
        let count = |kind| self.of(kind).len() + new().filter(|rule| rule.kind() == kind).count();
        let mebibytes = (self.bytes + new().map(Rule::weight).sum::<usize>()).div_ceil(1 << 20);
        let uses = [
            (count(Kind::Pattern), MAX_PATTERNS, "regular expressions for a subscriber in a region"),
            (count(Kind::Query), MAX_QUERIES, "continuous queries for a subscriber in a region"),
            (mebibytes, MAX_MEBIBYTES, "MiB of interests and queries for a subscriber in a region"),
        ];
        let over = uses.into_iter().find(|(used, limit, _)| used > limit).filter(|_| new().next().is_some());
        over.map_or(Ok(()), |(_, limit, what)| Err(SubscriptionError::TooMany { what, limit }))
    }

    pub fn insert(&mut self, rule: Rule) -> Result<()> {
        let pattern =
            (rule.kind() == Kind::Pattern).then(|| KeyPattern::new(&rule.name_text())).transpose()?;
        self.remove(rule.kind(), &rule.name);
        self.patterns.extend(pattern.map(|pattern| (rule.name.clone(), pattern)));
        self.bytes += rule.weight();
        self.all[rule.kind() as usize].insert(rule.name.clone(), rule);
        Ok(())
    }

    pub fn remove(&mut self, kind: Kind, name: &[u8]) -> Option<Rule> {
        let rule = self.all[kind as usize].remove(name)?;
        if kind == Kind::Pattern {
            self.patterns.remove(name);
        }
        self.bytes -= rule.weight();
        Some(rule)
    }

    pub fn in_shards(&self, shards: &BTreeSet<u8>) -> BTreeMap<u8, Vec<Rule>> {
        let mut found: BTreeMap<_, _> = shards.iter().map(|&shard| (shard, Vec::new())).collect();
        for rule in self.iter() {
            found.entry(rule.shard()).and_modify(|rules| rules.push(rule.clone()));
        }
        found
    }

    pub fn interests_in<'a>(&'a self, key: &'a [u8]) -> impl Iterator<Item = &'a Rule> {
        let patterns = self.of(Kind::Pattern).zip(self.patterns.values());
        let matched = patterns.filter(|(_, pattern)| pattern.matches(key)).map(|(rule, _)| rule);
        self.of(Kind::AllKeys).chain(self.get(Kind::Key, key_identity(key))).chain(matched)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_subscriber_may_still_repeat_itself() {
        let pattern = |n: usize| Rule::new(Kind::Pattern, format!("a{n}").as_bytes(), Default::default());
        let mut rules = Rules::default();
        (0..MAX_PATTERNS).for_each(|n| rules.insert(pattern(n)).unwrap());
        assert!(rules.check_room(&[pattern(0)]).is_ok());
        let refusal = rules.check_room(&[pattern(MAX_PATTERNS)]).unwrap_err();
        assert!(refusal.to_string().contains("256 regular expressions"));
        let huge = Rule::new(Kind::Key, &vec![0; MAX_MEBIBYTES << 20], Default::default());
        assert!(rules.check_room(&[huge]).is_err());
        (0..MAX_PATTERNS).for_each(|n| drop(rules.remove(Kind::Pattern, &pattern(n).name)));
        assert!(rules.is_empty() && rules.patterns.is_empty());
    }
}
