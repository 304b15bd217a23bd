//! The tags of a stream, and the pieces of it that hold no other object.

use crate::{DecodeError, Reader};

const HEADER: &[u8] = &[0xAC, 0xED, 0, 5];
pub(super) const NULL: u8 = 0x70;
pub(super) const REFERENCE: u8 = 0x71;
pub(super) const CLASS_DESCRIPTION: u8 = 0x72;
pub(super) const OBJECT: u8 = 0x73;
pub(super) const STRING: u8 = 0x74;
pub(super) const ARRAY: u8 = 0x75;
pub(super) const CLASS: u8 = 0x76;
pub(super) const BLOCK: u8 = 0x77;
pub(super) const END_OF_BLOCKS: u8 = 0x78;
pub(super) const LONG_BLOCK: u8 = 0x7A;
pub(super) const LONG_STRING: u8 = 0x7C;
pub(super) const PROXY_DESCRIPTION: u8 = 0x7D;
pub(super) const ENUM: u8 = 0x7E;
const FIRST_HANDLE: usize = 0x7E_0000;

pub(super) const HAS_WRITE_METHOD: u8 = 1;
pub(super) const IS_EXTERNALIZABLE: u8 = 4;
pub(super) const WRITES_BLOCKS: u8 = 8;
pub(super) const IS_ENUM: u8 = 16;

pub(super) const MALFORMED: DecodeError =
    DecodeError::Malformed("the end of a Java-serialized object cannot be found");

pub(super) fn primitive_width(type_code: u8) -> Option<usize> {
    match type_code {
        b'B' | b'Z' => Some(1),
        b'C' | b'S' => Some(2),
        b'I' | b'F' => Some(4),
        b'J' | b'D' => Some(8),
        _ => None,
    }
}

pub(super) fn header(reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    if reader.take(HEADER.len())? == HEADER { Ok(()) } else { Err(MALFORMED) }
}

pub(super) fn peek(reader: &Reader<'_>) -> Result<u8, DecodeError> {
    reader.clone().u8()
}

pub(super) fn short_bytes<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], DecodeError> {
    let length = reader.u16()?;
    reader.take(length.into())
}

/// What follows `STRING` or `LONG_STRING`.
pub(super) fn string_after<'a>(tag: u8, reader: &mut Reader<'a>) -> Result<&'a [u8], DecodeError> {
    if tag == STRING {
        return short_bytes(reader);
    }
    let length = usize::try_from(reader.i64()?).map_err(|_| MALFORMED)?;
    reader.take(length)
}

/// What follows `REFERENCE`, counted from zero.
pub(super) fn handle(reader: &mut Reader<'_>) -> Result<usize, DecodeError> {
    Ok(reader.length()?.wrapping_sub(FIRST_HANDLE))
}

/// A piece of what a class wrote for itself.
pub(super) enum Piece<'a> {
    Block(&'a [u8]),
    /// An object, which is left unread.
    Object,
    End,
}

pub(super) fn piece<'a>(reader: &mut Reader<'a>) -> Result<Piece<'a>, DecodeError> {
    if !matches!(peek(reader)?, BLOCK | LONG_BLOCK | END_OF_BLOCKS) {
        return Ok(Piece::Object);
    }
    let length = match reader.u8()? {
        BLOCK => reader.u8()?.into(),
        LONG_BLOCK => reader.length()?,
        _ => return Ok(Piece::End),
    };
    reader.take(length).map(Piece::Block)
}

/// The part of a class description that comes before its fields.
pub(super) struct Heading<'a> {
    pub name: &'a [u8],
    pub flags: u8,
    pub field_count: u16,
}

pub(super) fn heading<'a>(reader: &mut Reader<'a>) -> Result<Heading<'a>, DecodeError> {
    let (name, _serial_version) = (short_bytes(reader)?, reader.i64()?);
    Ok(Heading { name, flags: reader.u8()?, field_count: reader.u16()? })
}
