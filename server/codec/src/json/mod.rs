//! JSON as PDX, the way Geode's `JSONFormatter` stores it, and stored values as JSON.

mod budget;
mod encode;
mod number;
mod parse;
mod render;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::DecodeError;
pub use budget::JsonTypes;
pub use encode::{JSON_CLASS, JSON_MAP_START, ObjectType, PdxEncoder};
pub use number::format_big_integer;
pub use render::{render_key, render_value};

/// A document, with each number in the Java type that holds it exactly.
#[derive(Clone, Debug)]
pub enum Json {
    Null,
    Boolean(bool),
    Integer(i64),
    /// Big-endian two's complement.
    BigInteger(Vec<u8>),
    Double(f64),
    /// The text of `BigDecimal.toString`.
    BigDecimal(String),
    String(String),
    List(Vec<Json>),
    /// In written order. No two names are the same.
    Object(Vec<(String, Json)>),
}

/// The order of an object's fields does not count.
impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        fn by_name(fields: &[(String, Json)]) -> BTreeMap<&String, &Json> {
            fields.iter().map(|(name, value)| (name, value)).collect()
        }
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::BigInteger(a), Self::BigInteger(b)) => a == b,
            (Self::Double(a), Self::Double(b)) => a == b,
            // Many tools write 2.0 as 2.
            (Self::Integer(integer), Self::Double(double))
            | (Self::Double(double), Self::Integer(integer)) => {
                double.fract() == 0.0 && *double as i128 == i128::from(*integer)
            }
            (Self::BigDecimal(a), Self::BigDecimal(b)) | (Self::String(a), Self::String(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Object(a), Self::Object(b)) => a.len() == b.len() && by_name(a) == by_name(b),
            _ => false,
        }
    }
}

/// Why a stored value cannot be shown as JSON.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RenderError {
    #[error("it holds an object that only its Java class can read; serialize it with PDX to use it as JSON")]
    Opaque,
    #[error("the JSON is longer than its limit")]
    TooLong,
    #[error(transparent)]
    Decode(#[from] DecodeError),
}
