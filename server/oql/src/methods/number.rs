//! The methods of `Number` and its subclasses.

use std::fmt::{Display, LowerExp};

use druzy_codec::code;

use super::big_number::{BigNumber, text_of};
use super::not_comparable;
use crate::error::Result;
use crate::value::{Value, one_nan};

pub fn is_number(value: Value<'_>) -> bool {
    value.as_whole().is_some() || matches!(value, Value::Float(_) | Value::Double(_)) || is_big(value)
}

pub fn is_big(value: Value<'_>) -> bool {
    matches!(value.code(), Some(code::BIG_INTEGER | code::BIG_DECIMAL))
}

pub fn call<'a>(number: Value<'a>, name: &str, arguments: &[Value<'a>]) -> Result<Option<Value<'a>>> {
    let fraction = match number {
        Value::Float(number) => Some(f64::from(number)),
        Value::Double(number) => Some(number),
        _ => None,
    };
    let long = || match (fraction, number.as_whole()) {
        (Some(fraction), _) => Ok(fraction as i64),
        (_, Some(whole)) => Ok(whole),
        _ => BigNumber::of(number).map(|big| big.low_bits()),
    };
    // A fraction stops at the greatest int, where a whole number wraps.
    let int = || fraction.map_or_else(|| long().map(|long| long as i32), |fraction| Ok(fraction as i32));
    Ok(Some(match (name, arguments) {
        ("longValue", []) => Value::Long(long()?),
        ("intValue", []) => Value::Integer(int()?),
        ("shortValue", []) => Value::Short(int()? as i16),
        ("byteValue", []) => Value::Byte(int()? as i8),
        ("doubleValue", []) => Value::Double(number.as_double().map_or_else(|| text_of(number), Ok)?),
        ("floatValue", []) => Value::Float(match (fraction, number.as_whole()) {
            (Some(fraction), _) => fraction as f32,
            (_, Some(whole)) => whole as f32,
            _ => text_of(number)?,
        }),
        ("isNaN", []) => return Ok(fraction.map(|fraction| Value::Boolean(fraction.is_nan()))),
        ("isInfinite", []) => return Ok(fraction.map(|fraction| Value::Boolean(fraction.is_infinite()))),
        ("signum", []) if is_big(number) => Value::Integer(BigNumber::of(number)?.signum),
        ("scale", []) if number.code() == Some(code::BIG_DECIMAL) => {
            Value::Integer(BigNumber::of(number)?.scale)
        }
        ("compareTo", [other]) => Value::Integer(compare(number, *other)?),
        _ => return Ok(None),
    }))
}

fn compare(left: Value<'_>, right: Value<'_>) -> Result<i32> {
    let fractions = |left: f64, right: f64| one_nan(left).total_cmp(&one_nan(right)) as i32;
    Ok(match (left, right) {
        (Value::Byte(left), Value::Byte(right)) => i32::from(left) - i32::from(right),
        (Value::Short(left), Value::Short(right)) => i32::from(left) - i32::from(right),
        (Value::Integer(left), Value::Integer(right)) => left.cmp(&right) as i32,
        (Value::Long(left), Value::Long(right)) => left.cmp(&right) as i32,
        (Value::Float(left), Value::Float(right)) => fractions(left.into(), right.into()),
        (Value::Double(left), Value::Double(right)) => fractions(left, right),
        _ if is_big(left) && left.code() == right.code() => {
            BigNumber::of(left)?.compare(&BigNumber::of(right)?) as i32
        }
        _ => return Err(not_comparable(right)),
    })
}

/// `Double.toString` and `Float.toString`.
pub fn format_fraction(number: impl Copy + Display + LowerExp + Into<f64>) -> String {
    let with_point = |digits: &str| format!("{digits}{}", if digits.contains('.') { "" } else { ".0" });
    match format!("{number:e}").split_once('e') {
        Some((_, exponent)) if matches!(exponent.parse(), Ok(-3..7)) => with_point(&number.to_string()),
        Some((digits, exponent)) => format!("{}E{exponent}", with_point(digits)),
        None if number.into().is_nan() => "NaN".to_owned(),
        None => if number.into() < 0.0 { "-Infinity" } else { "Infinity" }.to_owned(),
    }
}
