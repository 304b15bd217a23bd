use bytes::BufMut;

use crate::{DecodeError, Reader, WriteData, code};

const ENUM_INFO_ID: u8 = 9;

/// One constant of a Java enum, as the registry holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PdxEnum {
    pub class_name: String,
    pub name: String,
    pub ordinal: i32,
}

impl PdxEnum {
    /// Reads a serialized `EnumInfo` object.
    pub fn parse(serialized: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(serialized);
        if reader.take(2)? != [code::FIXED_ID_BYTE, ENUM_INFO_ID] {
            return Err(DecodeError::Malformed("a PDX enum definition was expected"));
        }
        let class_name = reader.required_string()?.to_string();
        let name = reader.required_string()?.to_string();
        let ordinal = reader.i32()?;
        reader.expect_end()?;
        Ok(Self { class_name, name, ordinal })
    }

    pub fn serialize(&self) -> Vec<u8> {
        let mut out = vec![code::FIXED_ID_BYTE, ENUM_INFO_ID];
        out.extend(self.identity());
        out.put_i32(self.ordinal);
        out
    }

    /// Equal exactly when Geode treats two definitions as the same constant. It leaves out the ordinal,
    /// which Geode requires to stay the same.
    pub fn identity(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_string(&self.class_name);
        out.put_string(&self.name);
        out
    }
}
