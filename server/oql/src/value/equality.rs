//! Java's `equals`, which `DISTINCT` and collections use. Unlike `=`, it tells an `Integer` from a `Long`.

use bytes::BufMut;
use druzy_codec::{DecodeError, TypeRegistry, code, write_canonical};

use super::Value;
use crate::error::Result;

const UNDEFINED: u8 = 0xF0;
const STRUCT: u8 = 0xF1;
const UNREADABLE: u8 = 0xF2;

impl Value<'_> {
    pub fn java_equals(self, other: Value<'_>, types: &dyn TypeRegistry) -> Result<bool> {
        match (self, other) {
            (Value::String(left), Value::String(right)) => return Ok(left == right),
            (Value::String(_), _) | (_, Value::String(_)) => return Ok(false),
            (Value::Integer(left), Value::Integer(right)) => return Ok(left == right),
            _ => {}
        }
        let (mut left, mut right) = (Vec::new(), Vec::new());
        self.write_identity(types, &mut left)?;
        other.write_identity(types, &mut right)?;
        Ok(left == right)
    }

    /// Appends bytes that are the same exactly for equal values, and that say where they end.
    pub fn write_identity(self, types: &dyn TypeRegistry, out: &mut Vec<u8>) -> Result<()> {
        let mut fixed = |tag: u8, bits: u64| {
            out.put_u8(tag);
            out.put_u64(bits);
        };
        match self {
            Self::Undefined => out.put_u8(UNDEFINED),
            Self::Null => out.put_u8(code::NULL),
            Self::Boolean(value) => fixed(code::BOOLEAN, value.into()),
            Self::Character(unit) => fixed(code::CHARACTER, unit.into()),
            Self::Byte(number) => fixed(code::BYTE, number as u64),
            Self::Short(number) => fixed(code::SHORT, number as u64),
            Self::Integer(number) => fixed(code::INTEGER, number as u64),
            Self::Long(number) => fixed(code::LONG, number as u64),
            Self::Float(number) => fixed(code::FLOAT, one_nan(number.into()).to_bits()),
            Self::Double(number) => fixed(code::DOUBLE, one_nan(number).to_bits()),
            Self::Date(time) => fixed(code::DATE, time as u64),
            Self::Timestamp(time) => fixed(code::TIMESTAMP, time as u64),
            Self::String(text) => {
                fixed(code::STRING, text.len() as u64);
                out.put_slice(text);
            }
            Self::Stored(bytes) => {
                let start = out.len();
                match write_canonical(bytes, types, out) {
                    Err(DecodeError::Undelimited) => {
                        out.truncate(start);
                        out.put_u8(UNREADABLE);
                        out.put_u64(bytes.len() as u64);
                        out.put_slice(bytes);
                    }
                    written => written?,
                }
            }
            Self::Struct(row) => {
                fixed(STRUCT, row.fields.len() as u64);
                row.fields.iter().try_for_each(|field| field.write_identity(types, out))?;
            }
            Self::Collection(made) => {
                let identity = |item: &Value<'_>| {
                    let mut bytes = Vec::new();
                    item.write_identity(types, &mut bytes).map(|()| bytes)
                };
                let mut items = made.items.iter().map(identity).collect::<Result<Vec<_>>>()?;
                if !self.is_list() {
                    items.sort_unstable();
                }
                fixed(STRUCT + 2 + u8::from(self.is_list()), items.len() as u64);
                items.iter().for_each(|item| out.put_slice(item));
            }
        }
        Ok(())
    }
}

/// Java counts every NaN as the same one, and as the greatest number.
pub fn one_nan(number: f64) -> f64 {
    if number.is_nan() { f64::NAN.copysign(1.0) } else { number }
}
