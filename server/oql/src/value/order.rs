//! Sort keys: bytes that order as their values do, and that say where they end. Indexes keep the start of them.

use bytes::BufMut;

use super::{Value, one_nan};
use crate::error::Result;
use crate::{ErrorKind, Types};

/// The first byte of a sort key. Lower numbers are left to indexes.
pub mod class {
    pub const NULL: u8 = 8;
    pub const UNDEFINED: u8 = 9;
    pub const BOOLEAN: u8 = 10;
    pub const NUMBER: u8 = 11;
    pub const TIME: u8 = 12;
    pub const CHARACTER: u8 = 13;
    pub const STRING: u8 = 14;
    pub const UUID: u8 = 15;
    pub const ENUM: u8 = 16;
}

const SIGN: u64 = 1 << 63;
/// Every whole number below it has a double of its own.
pub const EXACT_DOUBLES: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
pub const EXACT_FLOATS: f32 = (1u32 << f32::MANTISSA_DIGITS) as f32;

impl Value<'_> {
    pub fn sort_key(self, types: &dyn Types) -> Result<Vec<u8>> {
        let mut key = Vec::new();
        self.write_sort_key(types, &mut key).map(|()| key)
    }

    pub fn write_sort_key(self, types: &dyn Types, out: &mut Vec<u8>) -> Result<()> {
        if self.write_plain_sort_key(out) {
            return Ok(());
        }
        let Some(constant) = self.as_enum(types)? else {
            self.require_readable(types)?;
            let class = self.class_name(types);
            return Err(ErrorKind::TypeMismatch.because(format!("values of {class} have no order")));
        };
        // Java's serialization leaves the ordinal out.
        let ordinal = types.ordinal_of(&constant.class_name, &constant.name).unwrap_or(constant.ordinal);
        out.put_u8(class::ENUM);
        out.put_i32(ordinal);
        out.put_slice(constant.name.as_bytes());
        out.put_u8(0);
        Ok(())
    }

    /// Writes nothing, and returns false, for a value whose own bytes give it no order.
    pub fn write_plain_sort_key(self, out: &mut Vec<u8>) -> bool {
        match self {
            Self::Null => out.put_u8(class::NULL),
            Self::Undefined => out.put_u8(class::UNDEFINED),
            Self::Boolean(value) => out.put_slice(&[class::BOOLEAN, value.into()]),
            Self::Character(unit) => {
                out.put_u8(class::CHARACTER);
                out.put_u16(unit);
            }
            Self::Date(time) | Self::Timestamp(time) => {
                out.put_u8(class::TIME);
                out.put_u64(time as u64 ^ SIGN);
            }
            Self::String(text) => {
                write_text(text, out);
                out.put_u16(0);
            }
            _ => match (self.as_double(), self.as_uuid()) {
                (Some(number), _) => {
                    write_double(number, out);
                    write_tiebreak(self, number, out);
                }
                (_, Some(bits)) => {
                    out.put_u8(class::UUID);
                    // Java compares the halves as signed numbers.
                    out.put_u128(bits ^ (u128::from(SIGN) << 64 | u128::from(SIGN)));
                }
                _ => return false,
            },
        }
        true
    }
}

/// The start of the sort key of every string that starts with `text`.
pub fn write_text(text: &[u8], out: &mut Vec<u8>) {
    out.put_u8(class::STRING);
    let start = out.len();
    out.put_slice(text);
    // NUL is C0 80, and C0 has no other use.
    out[start..].iter_mut().filter(|byte| **byte == 0xC0).for_each(|byte| *byte = 0);
}

/// The start of the sort key of every number that rounds to this one.
pub fn write_double(number: f64, out: &mut Vec<u8>) {
    let bits = one_nan(number).to_bits();
    out.put_u8(class::NUMBER);
    out.put_u64(if bits & SIGN == 0 { bits | SIGN } else { !bits });
}

/// Orders the numbers that round to one double by their decimal digits.
fn write_tiebreak(value: Value<'_>, rounded: f64, out: &mut Vec<u8>) {
    const BELOW: u8 = 0;
    const EXACT: u8 = 1;
    const ABOVE: u8 = 2;
    let text = match value {
        Value::Long(number) if rounded.abs() >= EXACT_DOUBLES => number.to_string(),
        Value::Stored(_) => value.big_number().unwrap_or_default(),
        _ => return out.put_u8(EXACT),
    };
    let digits = decimal_key(&text);
    // A small double stands for its shortest text, as 0.1 does, and a large one for the whole number that it is.
    let own = if rounded.abs() < EXACT_DOUBLES { format!("{rounded:e}") } else { format!("{rounded:.0}") };
    let side = if rounded.is_finite() { digits.cmp(&decimal_key(&own)) } else { 0f64.total_cmp(&rounded) };
    if side.is_eq() {
        return out.put_u8(EXACT);
    }
    out.put_u8(if side.is_lt() { BELOW } else { ABOVE });
    out.extend(digits);
}

fn decimal_key(text: &str) -> Vec<u8> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.trim_start_matches(['-', '+']);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    let significant = digits.trim_start_matches('0');
    if significant.is_empty() {
        return vec![0x80];
    }
    let places = significant.len() as i64 - fraction.len() as i64;
    let mut key = vec![0xFF];
    key.put_u64(places.saturating_add(exponent.parse().unwrap_or(0)) as u64 ^ SIGN);
    key.put_slice(significant.trim_end_matches('0').as_bytes());
    key.put_u8(0);
    if text.starts_with('-') {
        invert(&mut key);
    }
    key
}

/// Reverses the order of sort keys.
pub fn invert(key: &mut [u8]) {
    key.iter_mut().for_each(|byte| *byte = !*byte);
}
