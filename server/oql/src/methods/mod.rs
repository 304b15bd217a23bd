//! The methods of Java's own classes that a query may call, and the patterns of `LIKE` and `TO_DATE`.

mod big_number;
mod collection;
mod date;
mod date_pattern;
mod like;
mod number;
mod other;
mod regex;
mod string;
#[cfg(test)]
mod tests;
mod text;
mod to_string;

use crate::error::{ErrorKind, QueryError, Result};
use crate::value::{Context, Value};
pub use date_pattern::to_date;
pub use like::Like;
pub use regex::WholePattern;

/// Every method that [`call`] has for some receiver.
const NAMES: &str = "\
    after before booleanValue byteValue charAt charValue compareTo compareToIgnoreCase concat contains containsAll \
    containsKey containsValue doubleValue endsWith entries entrySet equalsIgnoreCase floatValue get getOrDefault \
    indexOf intValue isBlank isEmpty isInfinite isNaN keySet keys lastIndexOf length longValue matches name ordinal \
    replace replaceAll replaceFirst scale shortValue signum size split startsWith strip substring toArray \
    toLowerCase toUpperCase trim values";

pub fn exists(name: &str) -> bool {
    NAMES.split(' ').any(|known| known == name)
}

/// `None` if the receiver has no such method for such arguments.
pub fn call<'a>(
    receiver: Value<'a>,
    name: &str,
    arguments: &[Value<'a>],
    context: Context<'a>,
) -> Result<Option<Value<'a>>> {
    match (receiver, name, arguments) {
        (_, "equals", [other]) => Ok(Some(Value::Boolean(receiver.java_equals(*other, context.types)?))),
        (_, "toString", []) => to_string::of(receiver, context).map(Some),
        (Value::String(text), ..) => string::call(text, name, arguments, context.arena),
        (Value::Date(time) | Value::Timestamp(time), ..) => date::call(receiver, time, name, arguments),
        _ if number::is_number(receiver) => number::call(receiver, name, arguments),
        _ if receiver.is_map() => collection::call_on_map(receiver, name, arguments, context),
        _ => match collection::call(receiver, name, arguments, context)? {
            None => other::call(receiver, name, arguments, context),
            found => Ok(found),
        },
    }
}

/// Of a value that Java would widen to an `int` parameter.
fn as_int(value: Value<'_>) -> Option<i32> {
    match value {
        Value::Character(unit) => Some(unit.into()),
        Value::Byte(number) => Some(number.into()),
        Value::Short(number) => Some(number.into()),
        Value::Integer(number) => Some(number),
        _ => None,
    }
}

/// A length, or a position that is -1 if there is none.
fn int_of<'a>(count: impl Into<Option<usize>>) -> Value<'a> {
    Value::Integer(count.into().map_or(-1, |count| i32::try_from(count).unwrap_or(i32::MAX)))
}

fn null_argument(method: &str) -> QueryError {
    ErrorKind::Invocation.because(format!("an argument of {method} is null"))
}

fn out_of_bounds(method: &str, index: i32, length: usize) -> QueryError {
    ErrorKind::Invocation.because(format!("{method}: index {index} is out of bounds for length {length}"))
}

/// Java's `compareTo` takes only the receiver's own class.
fn not_comparable(argument: Value<'_>) -> QueryError {
    match argument {
        Value::Null => null_argument("compareTo"),
        _ => ErrorKind::Invocation.because("the argument of compareTo is not of the class of its receiver"),
    }
}
