//! `VersionedObjectList`, the reply to bulk operations, in the request's order, and to registering interest.

use bytes::BufMut;
use druzy_codec::{KeyForm, ValueForm, WriteData, code};
use druzy_grid::{Content, Entry, Stamp};

use super::version_tag::put_tag_fields;
use super::{put_content, put_variable_length};

const VERSIONED_OBJECT_LIST: i16 = 7;
const HAS_KEYS: u8 = 0x01;
const HAS_OBJECTS: u8 = 0x02;
const HAS_TAGS: u8 = 0x04;
const REGION_IS_VERSIONED: u8 = 0x08;
const OBJECTS_HAVE_LENGTHS: u8 = 0x10;
const BYTES_SLOT: u8 = 0;
const OBJECT_SLOT: u8 = 1;
const ABSENT_SLOT: u8 = 3;
const NULL_ARRAY: u8 = 0xFF;
const NO_TAG: u8 = 0;
const TAG_WITH_NEW_MEMBER: u8 = 2;
const TAG_WITH_EARLIER_MEMBER: u8 = 3;

pub fn put_entry_list(entries: &[Option<Entry>], out: &mut Vec<u8>) {
    out.put_fixed_id(VERSIONED_OBJECT_LIST);
    out.put_u8(HAS_OBJECTS | HAS_TAGS | REGION_IS_VERSIONED);
    put_variable_length(entries.len() as u64, out);
    for entry in entries {
        match entry.as_ref().map(Entry::content) {
            None | Some(Content::Tombstone) => out.extend([ABSENT_SLOT, code::NULL]),
            Some(content) => {
                out.put_u8(OBJECT_SLOT);
                put_content(content, out);
            }
        }
    }
    put_tags(entries.iter().map(|entry| entry.as_ref().map(Entry::stamp)), out);
}

/// With keys, and with values that the client can store without deserializing them.
pub fn put_initial_entries(entries: &[Entry], out: &mut Vec<u8>) {
    out.put_fixed_id(VERSIONED_OBJECT_LIST);
    out.put_u8(HAS_KEYS | HAS_OBJECTS | HAS_TAGS | REGION_IS_VERSIONED | OBJECTS_HAVE_LENGTHS);
    put_variable_length(entries.len() as u64, out);
    entries.iter().for_each(|entry| KeyForm::from_stored(entry.key()).write_object(out));
    put_variable_length(entries.len() as u64, out);
    for entry in entries {
        match entry.content() {
            Content::Value(form, bytes) => {
                out.put_u8(if form == ValueForm::Bytes { BYTES_SLOT } else { OBJECT_SLOT });
                out.put_byte_array(bytes);
            }
            Content::Withheld | Content::Invalid => out.extend([OBJECT_SLOT, NULL_ARRAY]),
            Content::Tombstone => out.extend([ABSENT_SLOT, NULL_ARRAY]),
        }
    }
    put_tags(entries.iter().map(|entry| Some(entry.stamp())), out);
}

pub fn put_version_list(stamps: &[Option<Stamp>], out: &mut Vec<u8>) {
    out.put_fixed_id(VERSIONED_OBJECT_LIST);
    out.put_u8(HAS_TAGS | REGION_IS_VERSIONED);
    put_tags(stamps.iter().copied(), out);
}

fn put_tags(stamps: impl ExactSizeIterator<Item = Option<Stamp>>, out: &mut Vec<u8>) {
    put_variable_length(stamps.len() as u64, out);
    let mut is_first = true;
    for stamp in stamps {
        match stamp {
            None => out.put_u8(NO_TAG),
            Some(stamp) if std::mem::take(&mut is_first) => {
                out.put_u8(TAG_WITH_NEW_MEMBER);
                put_tag_fields(stamp, true, out);
            }
            Some(stamp) => {
                out.put_u8(TAG_WITH_EARLIER_MEMBER);
                put_tag_fields(stamp, false, out);
                put_variable_length(0, out);
            }
        }
    }
}
