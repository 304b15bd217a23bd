//! Between the API's types, the store's and the peer protocol's.

use bytes::Bytes;
use druzy_codec::{Value, ValueForm, key_identity};
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{self, Cause, ChangeKind, EntryImage, Payload, WriteBatch};
use druzy_store::{Content, Entry, Fields, Stamp, TooLarge};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::api::{Action, Condition, Origin, Outcome, Write};

pub fn write(region: RegionId, write: Write) -> Result<data::Write, TooLarge> {
    let (kind, value) = match write.action {
        Action::Put(value) => (ChangeKind::Put, value.map(payload)),
        Action::Invalidate => (ChangeKind::Invalidate, None),
        Action::Destroy => (ChangeKind::Destroy, None),
    };
    let (condition, expected) = match write.condition {
        Condition::Always => (data::Condition::Always, None),
        Condition::Absent => (data::Condition::Absent, None),
        Condition::Present => (data::Condition::Present, None),
        Condition::HasValue => (data::Condition::HasValue, None),
        Condition::Equals(expected) => (data::Condition::Equals, expected.map(payload)),
    };
    let key = write.key.stored().clone();
    let write = data::Write {
        token: xxh3_64_with_seed(key_identity(&key), region.0.into()),
        kind: kind.into(),
        key,
        value,
        condition: condition.into(),
        expected,
        wants_previous: write.wants_previous,
        target_sequence: 0,
        remote: None,
    };
    check_size(&write).map(|()| write)
}

pub fn check_size(write: &data::Write) -> Result<(), TooLarge> {
    TooLarge::check(&write.key, &[])?;
    write.value.iter().chain(&write.expected).try_for_each(|value| TooLarge::check(&[], &value.bytes))
}

pub fn batch(event: data::EventId, origin: &Origin, writes: Vec<data::Write>) -> WriteBatch {
    let callback_argument = origin.callback_argument.clone().map(payload);
    WriteBatch { event: Some(event), callback_argument, writes, cause: Cause::Client.into(), ledger: None }
}

pub fn outcome(outcome: data::Outcome) -> Outcome {
    Outcome {
        stamp: outcome.stamp.map(stamp),
        found: outcome.found(),
        previous: outcome.previous.map(|previous| Value { form: form(&previous), bytes: previous.bytes }),
    }
}

pub fn form(payload: &Payload) -> ValueForm {
    if payload.is_object { ValueForm::Object } else { ValueForm::Bytes }
}

fn payload(value: Value) -> Payload {
    Payload { is_object: value.form == ValueForm::Object, bytes: value.bytes }
}

pub fn value_of(entry: &Entry) -> Option<Payload> {
    match entry.content() {
        Content::Value(form, bytes) => Some(payload(Value { form, bytes: Bytes::copy_from_slice(bytes) })),
        Content::Withheld | Content::Invalid | Content::Tombstone => None,
    }
}

pub fn content(value: Option<&Payload>, tombstone: bool) -> Content<'_> {
    match value {
        _ if tombstone => Content::Tombstone,
        Some(value) => Content::Value(form(value), &value.bytes),
        None => Content::Invalid,
    }
}

pub fn stamp(data::Stamp { version, sequence, unix_millis, site_id }: data::Stamp) -> Stamp {
    Stamp { version, sequence, unix_millis, site_id: site_id as u8 }
}

pub fn authorship(stamp: Stamp) -> data::Authorship {
    data::Authorship { unix_millis: stamp.unix_millis, site_id: stamp.site_id.into() }
}

pub fn image(entry: &Entry, with_value: bool) -> EntryImage {
    let Stamp { version, sequence, unix_millis, site_id } = entry.stamp();
    let value = with_value.then(|| value_of(entry)).flatten();
    EntryImage {
        key: Bytes::copy_from_slice(entry.key()),
        withheld: value.is_none() && matches!(entry.content(), Content::Value(..) | Content::Withheld),
        value,
        tombstone: entry.is_tombstone(),
        read_at: entry.read_at(),
        stamp: data::Stamp { version, sequence, unix_millis, site_id: site_id.into() },
    }
}

pub fn entry(image: &EntryImage, fields: Fields) -> Result<Entry, TooLarge> {
    let content =
        if image.withheld { Content::Withheld } else { content(image.value.as_ref(), image.tombstone) };
    let entry = Entry::with_fields(&image.key, content, stamp(image.stamp), fields)?;
    entry.advance_read_at(image.read_at);
    Ok(entry)
}
