//! The methods of `Boolean`, `Character` and enums.

use druzy_codec::JavaString;

use super::not_comparable;
use crate::error::Result;
use crate::value::{Context, Value};

pub fn call<'a>(
    receiver: Value<'a>,
    name: &str,
    arguments: &[Value<'a>],
    context: Context<'a>,
) -> Result<Option<Value<'a>>> {
    use Value::{Boolean, Character, Integer};
    let constant = || receiver.as_enum(context.types);
    Ok(match (receiver, name, arguments) {
        (Boolean(_), "booleanValue", []) | (Character(_), "charValue", []) => Some(receiver),
        (Boolean(own), "compareTo", [Boolean(other)]) => Some(Integer(own.cmp(other) as i32)),
        (Character(own), "compareTo", [Character(other)]) => {
            Some(Integer(i32::from(own) - i32::from(*other)))
        }
        (Boolean(_) | Character(_), "compareTo", [other]) => return Err(not_comparable(*other)),
        (_, "name" | "getName", []) => {
            constant()?.map(|constant| Value::string(&JavaString::from(&*constant.name), context.arena))
        }
        (_, "ordinal" | "getOrdinal", []) => constant()?.map(|constant| Integer(constant.ordinal)),
        _ => None,
    })
}
