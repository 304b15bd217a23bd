use crate::{DecodeError, JavaString, code};

/// A cursor over bytes that Java's `DataOutput` wrote.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
}

macro_rules! big_endian {
    ($($number:ident),*) => {$(
        #[inline]
        pub fn $number(&mut self) -> Result<$number, DecodeError> {
            let (bytes, rest) = self.rest.split_first_chunk().ok_or(DecodeError::Truncated)?;
            self.rest = rest;
            Ok($number::from_be_bytes(*bytes))
        }
    )*};
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes not read yet.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The bytes read since `rest()` returned `earlier`.
    pub(crate) fn since(&self, earlier: &'a [u8]) -> &'a [u8] {
        &earlier[..earlier.len().saturating_sub(self.rest.len())]
    }

    pub(crate) fn take_rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.rest)
    }

    pub(crate) fn expect_end(&self) -> Result<(), DecodeError> {
        if self.rest.is_empty() { Ok(()) } else { Err(DecodeError::Malformed("bytes follow the object")) }
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], DecodeError> {
        let (taken, rest) = self.rest.split_at_checked(length).ok_or(DecodeError::Truncated)?;
        self.rest = rest;
        Ok(taken)
    }

    big_endian!(u8, i8, u16, i16, i32, i64, u128, f32, f64);

    /// A four-byte length.
    #[inline]
    pub fn length(&mut self) -> Result<usize, DecodeError> {
        usize::try_from(self.i32()?).map_err(|_| DecodeError::Malformed("a length is negative"))
    }

    /// Geode's length of one, three or five bytes. `None` stands for a null array.
    pub fn array_length(&mut self) -> Result<Option<usize>, DecodeError> {
        Ok(match self.u8()? {
            0xFF => None,
            0xFE => Some(self.u16()?.into()),
            0xFD => Some(self.length()?),
            length => Some(length.into()),
        })
    }

    pub fn byte_array(&mut self) -> Result<Option<&'a [u8]>, DecodeError> {
        self.array_length()?.map(|length| self.take(length)).transpose()
    }

    /// The form of `DataOutput.writeUTF`.
    pub fn utf(&mut self) -> Result<JavaString<'a>, DecodeError> {
        let length = self.u16()?;
        JavaString::from_modified_utf8(self.take(length.into())?)
    }

    /// A tagged string in any of its encodings, or null.
    pub fn string(&mut self) -> Result<Option<JavaString<'a>>, DecodeError> {
        let tag = self.u8()?;
        self.string_after(tag)
    }

    pub(crate) fn required_string(&mut self) -> Result<JavaString<'a>, DecodeError> {
        self.string()?.ok_or(DecodeError::Malformed("a name is null"))
    }

    pub(crate) fn string_after(&mut self, tag: u8) -> Result<Option<JavaString<'a>>, DecodeError> {
        Ok(Some(match tag {
            code::NULL_STRING | code::NULL => return Ok(None),
            code::STRING => self.utf()?,
            code::ASCII_STRING => {
                let length = self.u16()?;
                JavaString::from_latin1(self.take(length.into())?)
            }
            code::HUGE_ASCII_STRING => {
                let length = self.length()?;
                JavaString::from_latin1(self.take(length)?)
            }
            code::HUGE_STRING => {
                let length = self.length()?;
                let (pairs, _) = self.take(length.saturating_mul(2))?.as_chunks();
                JavaString::from_units(pairs.iter().map(|pair| u16::from_be_bytes(*pair)))
            }
            _ => return Err(DecodeError::Malformed("a string was expected")),
        }))
    }

    /// The name of a class, or `None` for a primitive class.
    pub fn class_name(&mut self) -> Result<Option<JavaString<'a>>, DecodeError> {
        match self.u8()? {
            code::CLASS => self.required_string().map(Some),
            code::BOOLEAN_TYPE..=code::VOID_TYPE | code::NULL => Ok(None),
            _ => Err(DecodeError::Malformed("a class was expected")),
        }
    }
}
