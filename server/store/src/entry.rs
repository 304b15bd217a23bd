//! An entry: its stamp, key and value in one allocation.
//!
//! ```text
//! | 128 bits: sequence 48, timestamp 44, version 24, site 8, content kind 4 | key length 16 | key | value | fields |
//! ```
//!
//! An entry whose value has left memory has the value's [`Outline`] in its place.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use druzy_codec::{ValueForm, key_identity};

use crate::block::Block;
use crate::fields::{Field, Fields, Location, Outline};

pub const MAX_KEY_BYTES: usize = u16::MAX as usize;
pub const MAX_VALUE_BYTES: usize = 64 << 20;

const STAMP_BYTES: usize = 16;
const HEADER_BYTES: usize = STAMP_BYTES + 2;

const WITHHELD: u64 = 4;
const READ_AHEAD: usize = 16;

/// Bit fields of the stamp, as (lowest bit, width).
const KIND: (u32, u32) = (0, 4);
const SITE: (u32, u32) = (4, 8);
const VERSION: (u32, u32) = (12, 24);
const TIMESTAMP: (u32, u32) = (36, 44);
const SEQUENCE: (u32, u32) = (80, 48);

/// Which change made an entry what it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// Counts the changes of this key, in 24 bits, as Geode's clients expect.
    pub version: u32,
    /// The place of the change's record in its bucket's sequence.
    pub sequence: u64,
    pub unix_millis: u64,
    pub site_id: u8,
}

impl Stamp {
    /// The version that follows `version`. It wraps, and skips zero, which tells a client "no version".
    pub fn version_after(version: u32) -> u32 {
        version % ((1 << VERSION.1) - 1) + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content<'a> {
    Value(ValueForm, &'a [u8]),
    /// There is a value, but it is not at hand: it is on disk, or the reader asked for no values.
    Withheld,
    /// The key exists, with no value.
    Invalid,
    /// The key was destroyed. The entry remains so that its version goes on counting.
    Tombstone,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TooLarge {
    Key(usize),
    Value(usize),
}

impl TooLarge {
    pub fn check(key: &[u8], value: &[u8]) -> Result<(), TooLarge> {
        match (key.len(), value.len()) {
            (bytes, _) if bytes > MAX_KEY_BYTES => Err(Self::Key(bytes)),
            (_, bytes) if bytes > MAX_VALUE_BYTES => Err(Self::Value(bytes)),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for TooLarge {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, bytes, limit) = match self {
            Self::Key(bytes) => ("key", bytes, MAX_KEY_BYTES),
            Self::Value(bytes) => ("value", bytes, MAX_VALUE_BYTES),
        };
        write!(formatter, "the {what} takes {bytes} bytes, and the limit is {limit}")
    }
}

impl std::error::Error for TooLarge {}

/// Cheap to clone, and immutable apart from its [`Field`]s.
#[derive(Clone)]
pub struct Entry(Block);

impl Entry {
    /// `key` is in its stored form.
    pub fn new(key: &[u8], content: Content<'_>, stamp: Stamp) -> Result<Self, TooLarge> {
        Self::with_fields(key, content, stamp, Fields::NONE)
    }

    pub fn with_fields(
        key: &[u8],
        content: Content<'_>,
        stamp: Stamp,
        fields: Fields,
    ) -> Result<Self, TooLarge> {
        let (kind, value) = match content {
            Content::Value(ValueForm::Bytes, value) => (0, value),
            Content::Value(ValueForm::Object, value) => (1, value),
            Content::Invalid => (2, &[][..]),
            Content::Tombstone => (3, &[][..]),
            Content::Withheld => (WITHHELD, &[][..]),
        };
        Self::build(key, kind, value, stamp, fields)
    }

    /// An entry whose value is on disk only.
    pub fn outlined(key: &[u8], outline: Outline, stamp: Stamp, fields: Fields) -> Result<Self, TooLarge> {
        Self::build(key, WITHHELD, &outline.to_bytes(), stamp, fields)
    }

    /// The same entry without its value, which must be on disk at its location. `None` if it has no value in memory.
    pub fn evicted(&self) -> Option<Self> {
        let Content::Value(form, value) = self.content() else { return None };
        let evicted =
            Self::outlined(self.key(), Outline::of(form, value), self.stamp(), self.fields()).ok()?;
        Some(evicted.with_fields_of(self))
    }

    /// The same entry with its value again. `None` if `value` is not the one that left.
    pub fn restored(&self, value: &[u8]) -> Option<Self> {
        let form = self.outline().filter(|outline| *outline == Outline::of(outline.form, value))?.form;
        let restored =
            Self::with_fields(self.key(), Content::Value(form, value), self.stamp(), self.fields());
        Some(restored.ok()?.with_fields_of(self))
    }

    /// The same entry in a new allocation, with these fields. Those that it had keep their values.
    pub fn rebuilt(&self, fields: Fields) -> Self {
        let block = Block::concat([self.0.bytes()], fields.bits());
        block.map_or_else(|| self.clone(), |block| Self(block).with_fields_of(self))
    }

    fn with_fields_of(self, other: &Self) -> Self {
        for field in Field::ALL {
            if let Some((new, old)) = self.word(field).zip(other.word(field)) {
                new.store(old.load(Ordering::Relaxed), Ordering::Relaxed);
            }
        }
        self
    }

    fn build(key: &[u8], kind: u64, value: &[u8], stamp: Stamp, fields: Fields) -> Result<Self, TooLarge> {
        TooLarge::check(key, value)?;
        let place =
            |number: u64, (shift, width): (u32, u32)| u128::from(number & ((1 << width) - 1)) << shift;
        let packed = place(kind, KIND)
            | place(stamp.site_id.into(), SITE)
            | place(stamp.version.into(), VERSION)
            | place(stamp.unix_millis, TIMESTAMP)
            | place(stamp.sequence, SEQUENCE);
        let parts = [&packed.to_le_bytes(), &(key.len() as u16).to_le_bytes()[..], key, value];
        Block::concat(parts, fields.bits()).map(Self).ok_or(TooLarge::Value(value.len()))
    }

    /// Whether both show one change of one key, however each is held.
    pub fn is_same_change(&self, other: &Self) -> bool {
        self.stamp() == other.stamp() && self.identity() == other.identity()
    }

    pub fn is_withheld(&self) -> bool {
        self.field(KIND) == WITHHELD
    }

    pub fn fields(&self) -> Fields {
        Fields::from_bits(self.0.words())
    }

    /// `None` if the entry was made without the field. It starts at zero.
    pub fn word(&self, field: Field) -> Option<&AtomicU64> {
        self.0.word(field as u8)
    }

    /// Where a disk store has this entry's value.
    pub fn location(&self) -> Option<Location> {
        Some(self.word(Field::Location)?.load(Ordering::Relaxed)).filter(|&word| word != 0).map(Location)
    }

    /// For an entry in a table, only within [`crate::Entries::revise`], which keeps the table's sums right.
    pub fn set_location(&self, location: Location) {
        self.word(Field::Location).inspect(|word| word.store(location.0, Ordering::Relaxed));
    }

    /// What is known of a value that is on disk only.
    pub fn outline(&self) -> Option<Outline> {
        self.is_withheld().then(|| Outline::from_bytes(&self.0.bytes()[self.value_offset()..]))?
    }

    /// The size of the key and the value, wherever the value is.
    pub fn payload_bytes(&self) -> usize {
        let own = || self.0.bytes().len() - HEADER_BYTES;
        self.outline().map_or_else(own, |outline| self.key().len() + outline.length as usize)
    }

    /// About the memory that the entry takes with its value.
    pub fn weight(&self) -> usize {
        self.footprint() + self.outline().map_or(0, |outline| outline.length as usize)
    }

    /// The key in its stored form.
    pub fn key(&self) -> &[u8] {
        &self.0.bytes()[HEADER_BYTES..self.value_offset()]
    }

    pub fn content(&self) -> Content<'_> {
        let value = &self.0.bytes()[self.value_offset()..];
        match self.field(KIND) {
            0 => Content::Value(ValueForm::Bytes, value),
            1 => Content::Value(ValueForm::Object, value),
            2 => Content::Invalid,
            WITHHELD => Content::Withheld,
            _ => Content::Tombstone,
        }
    }

    pub fn is_tombstone(&self) -> bool {
        self.content() == Content::Tombstone
    }

    pub fn stamp(&self) -> Stamp {
        Stamp {
            version: self.field(VERSION) as u32,
            sequence: self.field(SEQUENCE),
            unix_millis: self.field(TIMESTAMP),
            site_id: self.field(SITE) as u8,
        }
    }

    /// The memory that the entry takes, apart from its place in a table.
    pub fn footprint(&self) -> usize {
        self.0.footprint()
    }

    /// When this copy last saw the entry read, in Unix milliseconds. Zero if never, or if it keeps no such time.
    pub fn read_at(&self) -> u64 {
        self.word(Field::Access).map_or(0, |word| word.load(Ordering::Relaxed))
    }

    /// Returns the time that it had. For an entry in a table, only within [`crate::Entries::revise`].
    pub fn advance_read_at(&self, unix_millis: u64) -> u64 {
        self.word(Field::Access).map_or(0, |word| word.fetch_max(unix_millis, Ordering::Relaxed))
    }

    /// Orders entries by their last read or write. Within a millisecond, writes keep their bucket's order.
    pub fn recency(&self) -> u64 {
        let (order_bits, order_mask) = (u64::BITS - TIMESTAMP.1, u64::MAX >> TIMESTAMP.1);
        let written = self.field(TIMESTAMP) << order_bits | self.field(SEQUENCE) & order_mask;
        written.max(self.read_at() << order_bits | order_mask)
    }

    /// The entries in turn, with the first `lines` cache lines of later ones already on their way from memory.
    #[inline]
    pub fn read_ahead<'a>(
        entries: impl Iterator<Item = &'a Self> + Clone,
        lines: usize,
    ) -> impl Iterator<Item = &'a Self> {
        let mut ahead = entries.clone().skip(READ_AHEAD);
        entries.inspect(move |_| _ = ahead.next().inspect(|later| later.0.prefetch(lines)))
    }

    pub(crate) fn is_on_draining_page(&self) -> bool {
        self.0.is_on_draining_page()
    }

    pub(crate) fn identity(&self) -> &[u8] {
        key_identity(self.key())
    }

    fn value_offset(&self) -> usize {
        let bytes = self.0.bytes();
        HEADER_BYTES + usize::from(u16::from_le_bytes([bytes[STAMP_BYTES], bytes[STAMP_BYTES + 1]]))
    }

    fn field(&self, (shift, width): (u32, u32)) -> u64 {
        let packed = self.0.bytes().first_chunk().map_or(0, |stamp| u128::from_le_bytes(*stamp));
        (packed >> shift) as u64 & ((1 << width) - 1)
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.0.bytes() == other.0.bytes()
    }
}

impl Eq for Entry {}

impl fmt::Debug for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Entry").field(&self.key()).field(&self.content()).field(&self.stamp()).finish()
    }
}

#[cfg(test)]
mod tests {
    use druzy_codec::Key;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn an_entry_gives_back_what_it_was_made_of(
            key: Vec<u8>, value: Vec<u8>, kind in 0..4usize, site_id: u8,
            version in 0..1u32 << 24, sequence in 0..1u64 << 48, unix_millis in 0..1u64 << 44,
        ) {
            let forms = [ValueForm::Bytes, ValueForm::Object].map(|form| Content::Value(form, &value));
            let content = [forms[0], forms[1], Content::Invalid, Content::Tombstone][kind];
            let stamp = Stamp { version, sequence, unix_millis, site_id };
            let entry = Entry::new(&key, content, stamp).unwrap();
            prop_assert_eq!((entry.key(), entry.content(), entry.stamp()), (&key[..], content, stamp));
        }
    }

    #[test]
    fn a_typical_entry_takes_28_bytes_beyond_its_key_and_value() {
        let key = Key::text("sixteen-letters!");
        let entry = Entry::new(key.stored(), Content::Value(ValueForm::Bytes, &[0; 100]), Stamp::default());
        assert_eq!(entry.unwrap().footprint(), 116 + 28);
    }

    #[test]
    fn an_oversized_key_is_refused() {
        let key = vec![0; MAX_KEY_BYTES + 1];
        assert_eq!(Entry::new(&key, Content::Invalid, Stamp::default()), Err(TooLarge::Key(key.len())));
    }

    #[test]
    fn versions_wrap_past_zero() {
        assert_eq!([0, 1, 0xFF_FFFE, 0xFF_FFFF].map(Stamp::version_after), [1, 2, 0xFF_FFFF, 1]);
    }
}
