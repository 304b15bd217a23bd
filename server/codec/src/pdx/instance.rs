use bytes::BufMut;

use super::pdx_type::Position;
use crate::{DecodeError, Object, PdxType, Reader, code};

const MISMATCH: DecodeError = DecodeError::Malformed("a PDX value does not match its type");

/// A PDX value whose fields are read in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PdxInstance<'a> {
    type_id: i32,
    /// The fields, then the offset table with its last entry first.
    body: &'a [u8],
}

/// The size of an entry in the offset table of a body this long.
fn entry_width(body_length: usize) -> usize {
    match body_length {
        0..=0xFF => 1,
        0x100..=0xFFFF => 2,
        _ => 4,
    }
}

impl<'a> PdxInstance<'a> {
    pub(crate) fn new(type_id: i32, body: &'a [u8]) -> Self {
        Self { type_id, body }
    }

    /// Of a whole PDX object, its code included.
    #[inline]
    pub fn decode(object: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(object);
        let (tag, length, type_id) = (reader.u8()?, reader.length()?, reader.i32()?);
        if tag == code::PDX && length == reader.rest().len() {
            Ok(Self::new(type_id, reader.rest()))
        } else {
            Err(MISMATCH)
        }
    }

    pub fn type_id(&self) -> i32 {
        self.type_id
    }

    /// Decodes the field at this index of `pdx_type.fields()`.
    pub fn field(&self, pdx_type: &PdxType, index: usize) -> Result<Object<'a>, DecodeError> {
        let field = pdx_type.fields().get(index).ok_or(MISMATCH)?;
        Object::decode_field(field.field_type, self.field_bytes(pdx_type, index)?)
    }

    pub fn field_bytes(&self, pdx_type: &PdxType, index: usize) -> Result<&'a [u8], DecodeError> {
        self.locate(pdx_type, index).ok_or(MISMATCH)
    }

    /// `None` if the bytes do not match the type.
    #[inline]
    pub fn locate(&self, pdx_type: &PdxType, index: usize) -> Option<&'a [u8]> {
        let width = entry_width(self.body.len());
        let (fields, table) =
            self.body.split_at(self.body.len().checked_sub(pdx_type.table_entries * width)?);
        let resolve = |position: &Position| match *position {
            Position::FromStart(offset) => Some(offset),
            Position::BeforeTable(distance) => fields.len().checked_sub(distance),
            Position::BeforeEntry { entry, distance } => {
                let bytes = table.get(table.len().checked_sub(entry * width)?..)?.get(..width)?;
                bytes.iter().fold(0, |offset, &byte| offset << 8 | usize::from(byte)).checked_sub(distance)
            }
        };
        let start = resolve(pdx_type.positions.get(index)?)?;
        let end = pdx_type.positions.get(index + 1).map_or(Some(fields.len()), resolve)?;
        fields.get(start..end)
    }

    /// Appends a whole PDX object, given the bytes of each of the type's fields in order.
    pub fn write(
        out: &mut Vec<u8>,
        type_id: i32,
        pdx_type: &PdxType,
        fields: &[impl AsRef<[u8]>],
    ) -> Result<(), DecodeError> {
        if fields.len() != pdx_type.fields().len() {
            return Err(MISMATCH);
        }
        let mut offsets = Vec::new();
        let mut length = 0;
        for (field, bytes) in pdx_type.fields().iter().zip(fields) {
            match field.field_type.width() {
                None => offsets.push(length),
                Some(width) if width == bytes.as_ref().len() => {}
                Some(_) => return Err(MISMATCH),
            }
            length += bytes.as_ref().len();
        }
        let with_table = |width: usize| length + pdx_type.table_entries * width;
        let width = [1, 2].into_iter().find(|&width| entry_width(with_table(width)) <= width).unwrap_or(4);
        let body_length = i32::try_from(with_table(width)).map_err(|_| DecodeError::TooLarge)?;
        out.put_u8(code::PDX);
        out.put_i32(body_length);
        out.put_i32(type_id);
        fields.iter().for_each(|bytes| out.put_slice(bytes.as_ref()));
        offsets.iter().skip(1).rev().for_each(|&offset| out.put_uint(offset as u64, width));
        Ok(())
    }
}
