use bytes::BufMut;

use crate::{JavaString, code};

/// Writes the pieces that `DataSerializer` reads. Lengths must fit Java's `int`.
pub trait WriteData: BufMut {
    fn put_array_length(&mut self, length: usize) {
        if length <= 252 {
            self.put_u8(length as u8);
        } else if let Ok(length) = u16::try_from(length) {
            self.put_u8(0xFE);
            self.put_u16(length);
        } else {
            self.put_u8(0xFD);
            self.put_u32(length as u32);
        }
    }

    fn put_byte_array(&mut self, bytes: &[u8]) {
        self.put_array_length(bytes.len());
        self.put_slice(bytes);
    }

    /// A tagged string, in the encoding that a Java client would choose.
    fn put_string(&mut self, text: &str) {
        self.put_java_string(&JavaString::from(text));
    }

    fn put_java_string(&mut self, text: &JavaString<'_>) {
        let bytes = text.as_modified_utf8();
        match (bytes.is_ascii(), u16::try_from(bytes.len())) {
            (is_ascii, Ok(length)) => {
                self.put_u8(if is_ascii { code::ASCII_STRING } else { code::STRING });
                self.put_u16(length);
                self.put_slice(bytes);
            }
            (true, Err(_)) => {
                self.put_u8(code::HUGE_ASCII_STRING);
                self.put_u32(bytes.len() as u32);
                self.put_slice(bytes);
            }
            (false, Err(_)) => {
                self.put_u8(code::HUGE_STRING);
                self.put_u32(text.units().count() as u32);
                text.units().for_each(|unit| self.put_u16(unit));
            }
        }
    }

    fn put_class(&mut self, name: &str) {
        self.put_u8(code::CLASS);
        self.put_string(name);
    }

    /// The start of one of Geode's own classes.
    fn put_fixed_id(&mut self, id: i16) {
        if let Ok(id) = i8::try_from(id) {
            self.put_u8(code::FIXED_ID_BYTE);
            self.put_i8(id);
        } else {
            self.put_u8(code::FIXED_ID_SHORT);
            self.put_i16(id);
        }
    }
}

impl<T: BufMut + ?Sized> WriteData for T {}
