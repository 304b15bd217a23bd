use druzy_codec::{DecodeError, JavaString, Reader, ValueForm, code};

use super::{BYTES_PART, EMPTY_ARRAY_PART, OBJECT_PART};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<'a> {
    Null,
    Bytes(&'a [u8]),
    Object(&'a [u8]),
}

impl<'a> Part<'a> {
    pub fn as_value(self) -> Option<(ValueForm, &'a [u8])> {
        match self {
            Self::Null => None,
            Self::Bytes(bytes) => Some((ValueForm::Bytes, bytes)),
            Self::Object(bytes) => Some((ValueForm::Object, bytes)),
        }
    }
}

/// The parts of a request that have not been read yet.
#[derive(Clone)]
pub struct Parts<'a> {
    reader: Reader<'a>,
    remaining: usize,
}

impl<'a> Parts<'a> {
    pub fn new(payload: &'a [u8], count: usize) -> Self {
        Self { reader: Reader::new(payload), remaining: count }
    }

    pub fn remaining(&self) -> usize {
        self.remaining
    }

    pub fn part(&mut self) -> Result<Part<'a>, DecodeError> {
        self.remaining = self.remaining.checked_sub(1).ok_or(DecodeError::Malformed("a part is missing"))?;
        let length = self.reader.length()?;
        match (self.reader.u8()?, self.reader.take(length)?) {
            (BYTES_PART | OBJECT_PART, []) | (OBJECT_PART, [code::NULL]) => Ok(Part::Null),
            (BYTES_PART, bytes) | (EMPTY_ARRAY_PART, bytes @ []) => Ok(Part::Bytes(bytes)),
            (OBJECT_PART, bytes) => Ok(Part::Object(bytes)),
            _ => Err(DecodeError::Malformed("a part is of an unknown kind")),
        }
    }

    /// A trailing part that the client leaves out when it is null.
    pub fn optional(&mut self) -> Result<Part<'a>, DecodeError> {
        if self.remaining == 0 { Ok(Part::Null) } else { self.part() }
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], DecodeError> {
        match self.part()? {
            Part::Bytes(bytes) => Ok(bytes),
            _ => Err(DecodeError::Malformed("a part of raw bytes was expected")),
        }
    }

    pub fn object(&mut self) -> Result<&'a [u8], DecodeError> {
        match self.part()? {
            Part::Object(bytes) => Ok(bytes),
            _ => Err(DecodeError::Malformed("an object part was expected")),
        }
    }

    pub fn byte(&mut self) -> Result<u8, DecodeError> {
        Reader::new(self.bytes()?).u8()
    }

    pub fn flag(&mut self) -> Result<bool, DecodeError> {
        Ok(self.byte()? != 0)
    }

    pub fn int(&mut self) -> Result<i32, DecodeError> {
        Reader::new(self.bytes()?).i32()
    }

    pub fn text(&mut self) -> Result<JavaString<'a>, DecodeError> {
        JavaString::from_modified_utf8(self.bytes()?)
    }
}
