//! A value's *term* is the start of its sort key, so several values may share one. A posting is a term and a key.

use bytes::BufMut;
use druzy_codec::TypeRegistry;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::value::Value;
use crate::value::order::{class, write_text};

/// The value is on disk, or has a type that this server does not know yet.
pub const PENDING: u8 = 1;
/// Evaluating the expression failed, so the query must try for itself.
pub const UNREADABLE: u8 = 2;
/// The class lacks the field. That reads as UNDEFINED, or as a default once some version has the field.
pub const ABSENT: u8 = 3;
/// A hash follows.
pub const UNORDERED: u8 = 4;
/// The hash of a map's key follows, and then the term of its value.
pub const MAPPED: u8 = 5;

pub const MAX_TEXT_BYTES: usize = 64;
const NUMBER_TERM_BYTES: usize = 9;
const HEAD_BYTES: usize = 16;

pub fn write_term(
    value: Value<'_>,
    hashes_text: bool,
    types: &dyn TypeRegistry,
    out: &mut Vec<u8>,
) -> Result<()> {
    let start = out.len();
    match value {
        Value::String(text) if hashes_text => write_hash(UNORDERED, text, out),
        Value::String(text) => {
            write_text(&text[..text.len().min(MAX_TEXT_BYTES)], out);
            out.put_u16(0);
            out.truncate(start + 1 + MAX_TEXT_BYTES);
        }
        _ if value.write_plain_sort_key(out) => {
            if out[start] == class::NUMBER {
                out.truncate(start + NUMBER_TERM_BYTES);
            }
        }
        _ => write_hashed_identity(UNORDERED, value, types, out)?,
    }
    Ok(())
}

pub fn write_hashed_identity(
    class: u8,
    value: Value<'_>,
    types: &dyn TypeRegistry,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut identity = Vec::new();
    value.write_identity(types, &mut identity)?;
    write_hash(class, &identity, out);
    Ok(())
}

fn write_hash(class: u8, bytes: &[u8], out: &mut Vec<u8>) {
    out.put_u8(class);
    out.put_u64(xxh3_64(bytes));
}

/// The term, the key and the term's length. The first bytes are inline, so that most comparisons follow no pointer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    head: [u64; 2],
    rest: Box<[u8]>,
}

impl Posting {
    pub fn new(term: &[u8], key: &[u8]) -> Self {
        Self::bound(&[term, key, &[term.len() as u8]].concat())
    }

    /// Comes just before every posting that starts with these bytes.
    pub fn bound(bytes: &[u8]) -> Self {
        let (start, rest) = bytes.split_at(bytes.len().min(HEAD_BYTES));
        let mut head = [0; HEAD_BYTES];
        head[..start.len()].copy_from_slice(start);
        let head = u128::from_be_bytes(head);
        Self { head: [(head >> 64) as u64, head as u64], rest: rest.into() }
    }

    /// The term and the key.
    pub fn split(&self) -> (Vec<u8>, Vec<u8>) {
        let mut bytes = [&self.head[0].to_be_bytes(), &self.head[1].to_be_bytes(), &*self.rest].concat();
        let term_length = std::iter::from_fn(|| bytes.pop()).find(|&byte| byte != 0).unwrap_or(0);
        let key = bytes.split_off(usize::from(term_length).min(bytes.len()));
        (bytes, key)
    }

    pub fn class(&self) -> u8 {
        (self.head[0] >> 56) as u8
    }

    /// About the memory that it takes in a tree whose nodes are two thirds full.
    pub fn footprint(&self) -> u64 {
        (size_of::<Self>() * 3 / 2 + self.rest.len().next_multiple_of(8)) as u64
    }
}
