//! Modified UTF-8, measured in Java's UTF-16 units. Each unit is encoded alone, so bytes can be searched and cut.

use bumpalo::Bump;
use druzy_codec::JavaString;

use crate::error::{ErrorKind, Result};
use crate::value::Value;

const MAX_BUILT_BYTES: usize = 64 << 20;

pub fn starts_unit(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

pub fn length(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { text.iter().filter(|&&byte| starts_unit(byte)).count() }
}

/// Before and from the unit at `index`. `None` if that is past the end.
pub fn split_at(text: &[u8], index: usize) -> Option<(&[u8], &[u8])> {
    if text.get(..text.len().min(index.saturating_add(1)))?.is_ascii() {
        return text.split_at_checked(index);
    }
    let starts = text.iter().enumerate().filter(|&(_, &byte)| starts_unit(byte)).map(|(offset, _)| offset);
    text.split_at_checked(starts.chain([text.len()]).nth(index)?)
}

/// The bytes of each unit.
pub fn units(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.chunk_by(|_, &next| !starts_unit(next))
}

pub fn first_unit(text: &[u8]) -> Option<u16> {
    JavaString::from_normalized(text).units().next()
}

/// A string that a method makes, which may not grow without bound.
#[derive(Default)]
pub struct Builder(Vec<u8>);

impl Builder {
    pub fn push(&mut self, piece: &[u8]) -> Result<()> {
        require_room(self.0.len().saturating_add(piece.len()))?;
        self.0.extend_from_slice(piece);
        Ok(())
    }

    pub fn push_str(&mut self, piece: &str) -> Result<()> {
        self.push(JavaString::from(piece).as_modified_utf8())
    }

    pub fn finish(self, arena: &Bump) -> Value<'_> {
        Value::String(arena.alloc_slice_copy(&self.0))
    }
}

pub fn require_room(bytes: usize) -> Result<()> {
    if bytes > MAX_BUILT_BYTES {
        return Err(ErrorKind::LowMemory.because("a method would make a string of more than 64 MiB"));
    }
    Ok(())
}
