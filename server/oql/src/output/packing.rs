//! The form in which output and shared values pass between servers. [`VERSION`] covers it.

use std::sync::Arc;

use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData};

use crate::{Collection, CollectionKind, Datum};

/// Raise it whenever this form changes, or the numbering in a compiled program does. A server that is sent another
/// declines, and the sender reads its buckets itself.
pub const VERSION: u8 = 1;

const UNDEFINED: u8 = 0;
const OBJECT: u8 = 1;
const STRUCT: u8 = 2;
const COLLECTION: u8 = 3;
const KINDS: [CollectionKind; 4] =
    [CollectionKind::Bag, CollectionKind::Set, CollectionKind::List, CollectionKind::OrderedSet];
/// Above the nesting that a query can make.
const MAX_DEPTH: usize = 256;
const MALFORMED: DecodeError = DecodeError::Malformed("another server's part of the query is not understood");

pub struct Packer<'a> {
    pub bytes: Vec<u8>,
    pub shapes: &'a [Arc<[String]>],
}

impl Packer<'_> {
    pub fn count(&mut self, count: usize) {
        self.bytes.put_array_length(count);
    }

    pub fn slice(&mut self, bytes: &[u8]) {
        self.bytes.put_byte_array(bytes);
    }

    pub fn datum(&mut self, datum: &Datum) {
        let (tag, number, items) = match datum {
            Datum::Undefined => return self.bytes.put_u8(UNDEFINED),
            Datum::Object(bytes) => {
                self.bytes.put_u8(OBJECT);
                return self.slice(bytes);
            }
            Datum::Struct(names, fields) => {
                (STRUCT, self.shapes.iter().position(|shape| shape == names), fields)
            }
            Datum::Collection(made) => {
                (COLLECTION, KINDS.iter().position(|&kind| kind == made.kind), &made.items)
            }
        };
        self.bytes.put_u8(tag);
        // A map's entry has a shape that the program may not list.
        self.count(number.unwrap_or(self.shapes.len()));
        self.count(items.len());
        items.iter().for_each(|item| self.datum(item));
    }
}

pub struct Unpacker<'a> {
    pub reader: Reader<'a>,
    pub shapes: &'a [Arc<[String]>],
}

impl<'a> Unpacker<'a> {
    pub fn count(&mut self) -> Result<usize, DecodeError> {
        self.reader.array_length()?.ok_or(MALFORMED)
    }

    pub fn slice(&mut self) -> Result<&'a [u8], DecodeError> {
        self.reader.byte_array()?.ok_or(MALFORMED)
    }

    pub fn datum(&mut self) -> Result<Datum, DecodeError> {
        self.nested(0)
    }

    fn nested(&mut self, depth: usize) -> Result<Datum, DecodeError> {
        let tag = self.reader.u8()?;
        match tag {
            UNDEFINED => return Ok(Datum::Undefined),
            OBJECT => return Ok(Datum::Object(self.slice()?.to_vec())),
            STRUCT | COLLECTION if depth < MAX_DEPTH => {}
            _ => return Err(MALFORMED),
        }
        let number = self.count()?;
        let items: Vec<Datum> =
            (0..self.count()?).map(|_| self.nested(depth + 1)).collect::<Result<_, _>>()?;
        if tag == COLLECTION {
            let kind = *KINDS.get(number).ok_or(MALFORMED)?;
            return Ok(Datum::Collection(Collection { kind, columns: None, items }.into()));
        }
        let names = self.shapes.get(number).unwrap_or(crate::value::Value::entry_names());
        if names.len() == items.len() { Ok(Datum::Struct(names.clone(), items)) } else { Err(MALFORMED) }
    }
}
