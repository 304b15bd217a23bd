//! `VersionedObjectList`, the reply to bulk operations. It has no keys: it is in the request's order.

use bytes::BufMut;
use druzy_codec::{WriteData, code};
use druzy_grid::{Content, Entry, Stamp};

use super::version_tag::put_tag_fields;
use super::{put_content, put_variable_length};

const VERSIONED_OBJECT_LIST: i16 = 7;
const HAS_OBJECTS: u8 = 0x02;
const HAS_TAGS: u8 = 0x04;
const REGION_IS_VERSIONED: u8 = 0x08;
const OBJECT_SLOT: u8 = 1;
const ABSENT_SLOT: u8 = 3;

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

pub fn put_version_list(stamps: &[Option<Stamp>], out: &mut Vec<u8>) {
    out.put_fixed_id(VERSIONED_OBJECT_LIST);
    out.put_u8(HAS_TAGS | REGION_IS_VERSIONED);
    put_tags(stamps.iter().copied(), out);
}

fn put_tags(stamps: impl ExactSizeIterator<Item = Option<Stamp>>, out: &mut Vec<u8>) {
    put_variable_length(stamps.len() as u64, out);
    for stamp in stamps {
        out.put_u8(stamp.is_some().into());
        if let Some(stamp) = stamp {
            put_tag_fields(stamp, out);
        }
    }
}
