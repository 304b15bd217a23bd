use std::borrow::Cow;
use std::fmt;

use crate::DecodeError;

/// A Java string, which may hold unpaired surrogates.
///
/// It is kept in the shortest modified UTF-8, so equal strings have equal bytes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct JavaString<'a>(Cow<'a, [u8]>);

#[inline]
fn is_plain_ascii(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (1..0x80).contains(byte))
}

/// Splits off one UTF-16 unit.
#[inline]
fn next_unit(bytes: &[u8]) -> Option<(u16, &[u8])> {
    let low = |byte: &u8| u16::from(byte & 0x3F);
    match bytes {
        [first @ 0..=0x7F, rest @ ..] => Some(((*first).into(), rest)),
        [first @ 0xC0..=0xDF, second @ 0x80..=0xBF, rest @ ..] => {
            Some((u16::from(first & 0x1F) << 6 | low(second), rest))
        }
        [first @ 0xE0..=0xEF, second @ 0x80..=0xBF, third @ 0x80..=0xBF, rest @ ..] => {
            Some((u16::from(first & 0x0F) << 12 | low(second) << 6 | low(third), rest))
        }
        _ => None,
    }
}

impl<'a> JavaString<'a> {
    #[inline]
    pub fn from_modified_utf8(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        if is_plain_ascii(bytes) {
            return Ok(Self(Cow::Borrowed(bytes)));
        }
        let mut rest = bytes;
        let text = Self::from_units(std::iter::from_fn(|| {
            let unit;
            (unit, rest) = next_unit(rest)?;
            Some(unit)
        }));
        if rest.is_empty() { Ok(text) } else { Err(DecodeError::Malformed("a string is not modified UTF-8")) }
    }

    /// For bytes that `as_modified_utf8` returned.
    pub fn from_normalized(bytes: &'a [u8]) -> Self {
        Self(Cow::Borrowed(bytes))
    }

    pub(crate) fn from_latin1(bytes: &'a [u8]) -> Self {
        if is_plain_ascii(bytes) {
            Self(Cow::Borrowed(bytes))
        } else {
            Self::from_units(bytes.iter().map(|&byte| byte.into()))
        }
    }

    pub fn from_units(units: impl Iterator<Item = u16>) -> Self {
        let mut bytes = Vec::new();
        for unit in units {
            let low = |shift: u16| 0x80 | (unit >> shift) as u8 & 0x3F;
            match unit {
                1..=0x7F => bytes.push(unit as u8),
                0 | 0x80..=0x7FF => bytes.extend([0xC0 | (unit >> 6) as u8, low(0)]),
                _ => bytes.extend([0xE0 | (unit >> 12) as u8, low(6), low(0)]),
            }
        }
        Self(Cow::Owned(bytes))
    }

    #[inline]
    pub fn as_modified_utf8(&self) -> &[u8] {
        &self.0
    }

    /// The UTF-16 units, which Java hashes and orders by.
    pub fn units(&self) -> impl Iterator<Item = u16> + '_ {
        let mut rest = &*self.0;
        std::iter::from_fn(move || {
            let unit;
            (unit, rest) = next_unit(rest)?;
            Some(unit)
        })
    }

    /// The text, with U+FFFD for each unpaired surrogate.
    #[inline]
    pub fn to_text(&self) -> Cow<'_, str> {
        match std::str::from_utf8(&self.0) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => char::decode_utf16(self.units())
                .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
        }
    }

    /// `String.hashCode`.
    #[inline]
    pub fn java_hash(&self) -> i32 {
        self.units().fold(0, |hash: i32, unit| hash.wrapping_mul(31).wrapping_add(unit.into()))
    }
}

impl<'a> From<&'a str> for JavaString<'a> {
    fn from(text: &'a str) -> Self {
        // The two encodings differ only in NUL and in characters of four bytes.
        if text.bytes().all(|byte| (1..0xF0).contains(&byte)) {
            Self(Cow::Borrowed(text.as_bytes()))
        } else {
            Self::from_units(text.encode_utf16())
        }
    }
}

impl fmt::Display for JavaString<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.to_text())
    }
}

impl fmt::Debug for JavaString<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_text(), formatter)
    }
}
