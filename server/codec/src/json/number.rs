//! Numbers, between JSON's decimal text and Java's types.

use std::fmt::Write;

use super::Json;
use crate::DecodeError;

pub(super) const MAX_NUMBER_LENGTH: usize = 1000;
/// Converting to decimal takes quadratic time.
const MAX_BIG_INTEGER_BYTES: usize = 1024;
const BILLION: u64 = 1_000_000_000;

/// `text` is a valid JSON number. `None` if no Java type holds it.
pub(super) fn parse(text: &str) -> Option<Json> {
    if !text.contains(['.', 'e', 'E']) {
        return Some(text.parse().map_or_else(|_| Json::BigInteger(twos_complement(text)), Json::Integer));
    }
    let (written, double) = (Decimal::parse(text)?, text.parse::<f64>().ok()?);
    // Geode always takes a double, and drops the digits that do not fit.
    let reads_back = |text: String| Decimal::parse(&text).is_some_and(|read| read.value() == written.value());
    Some(if reads_back(format_double(double)) || reads_back(format!("{double:e}")) {
        Json::Double(double)
    } else {
        Json::BigDecimal(written.to_java_text())
    })
}

/// The shortest text that reads as the same double. `null` if it is not finite.
pub(super) fn format_double(double: f64) -> String {
    serde_json::Value::from(double).to_string()
}

/// `digits` times ten to the power of minus `scale`, as in Java.
struct Decimal {
    is_negative: bool,
    /// With no leading zero, so empty for zero.
    digits: String,
    scale: i32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole.trim_start_matches('-'), fraction].concat().trim_start_matches('0').to_owned();
        let scale = i32::try_from(fraction.len()).ok()?.checked_sub(exponent.parse().ok()?)?;
        Some(Self { is_negative: whole.starts_with('-'), digits, scale })
    }

    /// The power of ten of the first digit.
    fn exponent(&self) -> i64 {
        self.digits.len() as i64 - 1 - i64::from(self.scale)
    }

    /// Equal for two spellings of one number.
    fn value(&self) -> Option<(bool, &str, i64)> {
        (!self.digits.is_empty())
            .then(|| (self.is_negative, self.digits.trim_end_matches('0'), self.exponent()))
    }

    fn to_java_text(&self) -> String {
        let (sign, exponent) = (if self.is_negative { "-" } else { "" }, self.exponent());
        let (digits, suffix, places) = match usize::try_from(self.scale) {
            Ok(scale) if exponent >= -6 => (format!("{:0>1$}", self.digits, scale + 1), String::new(), scale),
            _ => (self.digits.clone(), format!("E{exponent:+}"), self.digits.len().saturating_sub(1)),
        };
        let (whole, fraction) = digits.split_at(digits.len() - places);
        format!("{sign}{whole}{}{fraction}{suffix}", if places == 0 { "" } else { "." })
    }
}

fn negate(bytes: &mut [u8]) {
    let mut carry = true;
    for byte in bytes.iter_mut().rev() {
        (*byte, carry) = (!*byte).overflowing_add(carry.into());
    }
}

/// The bytes of `BigInteger.toByteArray`.
fn twos_complement(text: &str) -> Vec<u8> {
    let mut bytes = vec![0_u8; text.len() / 2 + 2];
    for digit in text.bytes().filter(u8::is_ascii_digit) {
        let mut carry = u16::from(digit - b'0');
        for byte in bytes.iter_mut().rev() {
            carry += u16::from(*byte) * 10;
            (*byte, carry) = (carry as u8, carry >> 8);
        }
    }
    if text.starts_with('-') {
        negate(&mut bytes);
    }
    let repeats_sign = |pair: &&[u8]| matches!(pair, [0, 0..0x80] | [0xFF, 0x80..=0xFF]);
    let padding = bytes.windows(2).take_while(repeats_sign).count();
    bytes.split_off(padding)
}

/// The decimal text of big-endian two's complement.
pub fn format_big_integer(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.len() > MAX_BIG_INTEGER_BYTES {
        return Err(DecodeError::TooLarge);
    }
    let is_negative = bytes.first().is_some_and(|&first| first >= 0x80);
    let mut magnitude = bytes.to_vec();
    if is_negative {
        negate(&mut magnitude);
    }
    // Nine digits each, the lowest first.
    let mut groups = vec![0_u64];
    for byte in magnitude {
        let mut carry = u64::from(byte);
        for group in &mut groups {
            carry += *group << 8;
            (*group, carry) = (carry % BILLION, carry / BILLION);
        }
        groups.extend((carry > 0).then_some(carry));
    }
    let mut text = String::from(if is_negative { "-" } else { "" });
    for (index, group) in groups.iter().rev().enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{group:0width$}", width = if index == 0 { 1 } else { 9 });
    }
    Ok(text)
}

/// Whether text from a stored value may be copied into JSON as a number.
pub(super) fn is_json_number(text: &str) -> bool {
    text.starts_with(|first: char| first == '-' || first.is_ascii_digit())
        && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}
