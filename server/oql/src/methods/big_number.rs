//! The exact value of a `BigInteger` or a `BigDecimal`.

use std::cmp::Ordering;
use std::iter::repeat;
use std::str::FromStr;

use crate::error::{ErrorKind, Result};
use crate::value::Value;

/// Its digits times ten to the power of minus its scale.
pub struct BigNumber {
    pub signum: i32,
    pub scale: i32,
    /// With no leading zero.
    digits: String,
}

/// The text of a big number, read as a `T`.
pub fn text_of<T: FromStr>(number: Value<'_>) -> Result<T> {
    let read = number.big_number().and_then(|text| text.parse().ok());
    read.ok_or_else(|| {
        ErrorKind::Opaque.because("a BigInteger or a BigDecimal is damaged, or too long to read")
    })
}

impl FromStr for BigNumber {
    type Err = ();

    fn from_str(text: &str) -> std::result::Result<Self, ()> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits: String =
            whole.chars().chain(fraction.chars()).skip_while(|&digit| digit == '0').collect();
        let scale = (fraction.len() as i64).checked_sub(exponent.parse().map_err(drop)?).ok_or(())?;
        if !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(());
        }
        let sign = if mantissa.starts_with('-') { -1 } else { 1 };
        Ok(Self {
            signum: if digits.is_empty() { 0 } else { sign },
            scale: scale.try_into().map_err(drop)?,
            digits,
        })
    }
}

impl BigNumber {
    pub fn of(number: Value<'_>) -> Result<Self> {
        text_of(number)
    }

    /// The number of digits before the point, which is negative if zeros follow the point.
    fn magnitude(&self) -> i64 {
        self.digits.len() as i64 - i64::from(self.scale)
    }

    /// The low 64 bits of the whole part, which are all zero after 64 more powers of ten.
    pub fn low_bits(&self) -> i64 {
        let count = self.magnitude().clamp(0, self.digits.len() as i64 + 64) as usize;
        let digits = self.digits.bytes().chain(repeat(b'0')).take(count);
        let bits =
            digits.fold(0, |bits: i64, digit| bits.wrapping_mul(10).wrapping_add((digit - b'0').into()));
        bits.wrapping_mul(self.signum.into())
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        let [own, others] =
            [self, other].map(|number| (number.magnitude(), number.digits.trim_end_matches('0')));
        self.signum.cmp(&other.signum).then_with(|| match self.signum {
            0 => Ordering::Equal,
            1 => own.cmp(&others),
            _ => others.cmp(&own),
        })
    }
}
