//! Turns the body of a request to run a query into the values of `$1`, `$2` and so on.

use druzy_codec::json::{Json, format_big_integer};
use druzy_codec::{Value, ValueForm, WriteData, code};

use super::RestError;

const TYPES: &str = "byte, short, int, long, float, double, boolean or string";

/// Takes an array of arguments, one argument, or nothing.
pub(super) fn parse(body: &str) -> Result<Vec<Value>, RestError> {
    if body.trim().is_empty() {
        return Ok(Vec::new());
    }
    let arguments = match Json::parse(body) {
        Ok(Json::List(arguments)) => arguments,
        // Geode insists on a body, so its clients send this for a query without parameters.
        Ok(Json::Object(fields)) if fields.is_empty() => Vec::new(),
        Ok(argument) => vec![argument],
        Err(error) => return Err(RestError::invalid(format!("the body cannot be read as JSON: {error}"))),
    };
    let encode = |(number, argument): (usize, &Json)| {
        let mut out = Vec::new();
        put_argument(argument, &mut out).map_err(|fault| RestError::invalid(format!("${number} {fault}")))?;
        Ok(Value { form: ValueForm::Object, bytes: out.into() })
    };
    (1..).zip(&arguments).map(encode).collect()
}

/// A plain number gets the type that it would have as a literal in the query.
fn put_argument(argument: &Json, out: &mut Vec<u8>) -> Result<(), String> {
    match argument {
        Json::Null => out.push(code::NULL),
        Json::Boolean(value) => put(code::BOOLEAN, [(*value).into()], out),
        Json::Integer(value) => match i32::try_from(*value) {
            Ok(value) => put(code::INTEGER, value.to_be_bytes(), out),
            Err(_) => put(code::LONG, value.to_be_bytes(), out),
        },
        Json::Double(value) => put(code::DOUBLE, value.to_be_bytes(), out),
        Json::BigInteger(bytes) => {
            out.push(code::BIG_INTEGER);
            out.put_byte_array(bytes);
        }
        Json::BigDecimal(text) => {
            out.push(code::BIG_DECIMAL);
            out.put_string(text);
        }
        Json::String(text) => out.put_string(text),
        Json::List(items) => {
            out.push(code::ARRAY_LIST);
            out.put_array_length(items.len());
            items.iter().try_for_each(|item| put_argument(item, out))?;
        }
        Json::Object(fields) => {
            let field = |wanted| fields.iter().find(|(name, _)| name == wanted).map(|(_, value)| value);
            let (Some(Json::String(name)), Some(value), 2) = (field("@type"), field("@value"), fields.len())
            else {
                return Err(format!(r#"must be {{"@type": TYPE, "@value": VALUE}}, where TYPE is {TYPES}"#));
            };
            put_typed(name, value, out)?;
        }
    }
    Ok(())
}

fn put_typed(type_name: &str, value: &Json, out: &mut Vec<u8>) -> Result<(), String> {
    let unfit = || format!("has a @value that is no {type_name}");
    let text = match value {
        Json::Boolean(value) => value.to_string(),
        Json::Integer(value) => value.to_string(),
        Json::Double(value) => format!("{value:?}"),
        Json::BigInteger(bytes) => format_big_integer(bytes).map_err(|_| unfit())?,
        Json::BigDecimal(text) | Json::String(text) => text.clone(),
        Json::Null | Json::List(_) | Json::Object(_) => return Err(unfit()),
    };
    macro_rules! number {
        ($code:expr, $number:ty) => {
            put($code, text.parse::<$number>().map_err(|_| unfit())?.to_be_bytes(), out)
        };
    }
    match type_name.to_ascii_lowercase().as_str() {
        "byte" => number!(code::BYTE, i8),
        "short" => number!(code::SHORT, i16),
        "int" => number!(code::INTEGER, i32),
        "long" => number!(code::LONG, i64),
        "float" => number!(code::FLOAT, f32),
        "double" => number!(code::DOUBLE, f64),
        "boolean" => {
            let value: bool = text.to_ascii_lowercase().parse().map_err(|_| unfit())?;
            put(code::BOOLEAN, [value.into()], out);
        }
        "string" => out.put_string(&text),
        _ => return Err(format!("has the @type {type_name:?}; use {TYPES}")),
    }
    Ok(())
}

fn put<const N: usize>(code: u8, bytes: [u8; N], out: &mut Vec<u8>) {
    out.push(code);
    out.extend(bytes);
}
