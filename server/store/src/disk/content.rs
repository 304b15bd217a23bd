//! The bodies of the frames that hold a copy's contents.

use druzy_codec::ValueForm;

use super::frame::{Input, put_bytes, put_number};
use crate::{Content, Stamp};

/// How far a copy has committed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    pub committed: u64,
    /// The epoch in which that record was ordered.
    pub epoch: u64,
    /// The last committed record that removed entries without leaving tombstones.
    pub last_erasure: u64,
    /// The timestamp of the last record.
    pub clock_millis: u64,
}

/// A copy drops its uncommitted records and its receipts, to be filled from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restart {
    KeepingEntries,
    Empty,
}

impl Progress {
    pub(super) fn encode(self, restart: Option<Restart>, out: &mut Vec<u8>) {
        for number in [self.committed, self.epoch, self.last_erasure, self.clock_millis] {
            put_number(out, number);
        }
        out.push(restart.map_or(0, |restart| 1 + restart as u8));
    }

    pub(super) fn decode(input: &mut Input<'_>) -> Option<(Self, Option<Restart>)> {
        let progress = Self {
            committed: input.number()?,
            epoch: input.number()?,
            last_erasure: input.number()?,
            clock_millis: input.number()?,
        };
        let restarts = [None, Some(Restart::KeepingEntries), Some(Restart::Empty)];
        Some((progress, *restarts.get(usize::from(input.byte()?))?))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordHead {
    pub sequence: u64,
    pub epoch: u64,
    pub unix_millis: u64,
    pub site_id: u8,
    pub cause: u8,
}

impl RecordHead {
    pub(super) fn encode(self, out: &mut Vec<u8>) {
        [self.sequence, self.epoch, self.unix_millis].into_iter().for_each(|number| put_number(out, number));
        out.extend([self.site_id, self.cause]);
    }

    pub(super) fn decode(input: &mut Input<'_>) -> Option<Self> {
        Some(Self {
            sequence: input.number()?,
            epoch: input.number()?,
            unix_millis: input.number()?,
            site_id: input.byte()?,
            cause: input.byte()?,
        })
    }
}

/// A client thread's latest operation, and its result.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Receipt {
    pub client: u128,
    pub thread: i64,
    pub sequence: i64,
    /// Opaque here. The results of one operation's several records are joined.
    pub outcomes: Vec<u8>,
}

impl Receipt {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.extend(self.client.to_le_bytes());
        put_number(out, self.thread.cast_unsigned());
        put_number(out, self.sequence.cast_unsigned());
        put_bytes(out, &self.outcomes);
    }

    pub(super) fn decode(input: &mut Input<'_>) -> Option<Self> {
        Some(Self {
            client: u128::from_le_bytes(input.array()?),
            thread: input.number::<u64>()?.cast_signed(),
            sequence: input.number::<u64>()?.cast_signed(),
            outcomes: input.bytes()?.to_vec(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change<'a> {
    pub region: u32,
    pub key: &'a [u8],
    pub version: u32,
    pub effect: Effect<'a>,
    /// Its time and site, where they differ from its record's.
    pub authorship: Option<(u64, u8)>,
}

/// Set in the tag of a change that has an authorship.
const AUTHORED: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect<'a> {
    /// Never [`Content::Withheld`].
    Set(Content<'a>),
    /// Removes all of the region's entries and tombstones.
    Clear,
    /// Removes the key, leaving no tombstone.
    Remove,
}

impl<'a> Change<'a> {
    /// The value comes last. Returns its length.
    pub(super) fn encode(self, out: &mut Vec<u8>) -> usize {
        let (tag, value) = match self.effect {
            Effect::Set(Content::Value(ValueForm::Bytes, value)) => (0, value),
            Effect::Set(Content::Value(ValueForm::Object, value)) => (1, value),
            Effect::Set(Content::Invalid | Content::Withheld) => (2, &[][..]),
            Effect::Set(Content::Tombstone) => (3, &[][..]),
            Effect::Clear => (4, &[][..]),
            Effect::Remove => (5, &[][..]),
        };
        debug_assert_ne!(self.effect, Effect::Set(Content::Withheld));
        out.push(if self.authorship.is_some() { tag | AUTHORED } else { tag });
        if let Some((unix_millis, site_id)) = self.authorship {
            put_number(out, unix_millis);
            out.push(site_id);
        }
        put_number(out, self.region);
        put_number(out, self.version);
        put_bytes(out, self.key);
        put_bytes(out, value);
        value.len()
    }

    pub(super) fn decode(input: &mut Input<'a>) -> Option<(Self, usize)> {
        let tag = input.byte()?;
        let authorship = if tag & AUTHORED == 0 { None } else { Some((input.number()?, input.byte()?)) };
        let (region, version) = (input.number()?, input.number()?);
        let (key, value) = (input.bytes()?, input.bytes()?);
        let effect = match tag & !AUTHORED {
            0 => Effect::Set(Content::Value(ValueForm::Bytes, value)),
            1 => Effect::Set(Content::Value(ValueForm::Object, value)),
            2 => Effect::Set(Content::Invalid),
            3 => Effect::Set(Content::Tombstone),
            4 => Effect::Clear,
            5 => Effect::Remove,
            _ => return None,
        };
        Some((Self { region, key, version, effect, authorship }, value.len()))
    }
}

/// What precedes each change in a frame of entries.
pub(super) fn put_origin(out: &mut Vec<u8>, stamp: Stamp) {
    put_number(out, stamp.sequence);
    put_number(out, stamp.unix_millis);
    out.push(stamp.site_id);
}

pub(super) fn origin(input: &mut Input<'_>) -> Option<Stamp> {
    Some(Stamp {
        sequence: input.number()?,
        unix_millis: input.number()?,
        site_id: input.byte()?,
        version: 0,
    })
}
