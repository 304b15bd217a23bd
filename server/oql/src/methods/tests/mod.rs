mod patterns;
mod strings;
mod values;

use std::sync::Arc;

use bumpalo::Bump;
use druzy_codec::{FieldType, JavaString, PdxEnum, PdxField, PdxType, TypeRegistry};

use super::call;
use crate::error::Result;
use crate::syntax::{Expression, Literal, parse};
use crate::value::{Context, Value};

struct Types;

impl TypeRegistry for Types {
    fn pdx_type(&self, _: i32) -> Option<Arc<PdxType>> {
        let fields = vec![PdxField::new("id", FieldType::Int), PdxField::new("active", FieldType::Boolean)];
        PdxType::new("Order", true, fields).ok().map(Arc::new)
    }

    fn pdx_enum(&self, _: i32) -> Option<Arc<PdxEnum>> {
        Some(Arc::new(PdxEnum { class_name: "Colour".into(), name: "RED".into(), ordinal: 2 }))
    }
}

/// Of literals and methods, where `$1` is `given`.
fn evaluate<'a>(
    expression: &Expression,
    given: Value<'a>,
    context: Context<'a>,
) -> Result<Option<Value<'a>>> {
    Ok(Some(match *expression {
        Expression::Method(Some(ref receiver), ref name, ref arguments) => {
            let operand = |operand| evaluate(operand, given, context).unwrap().unwrap();
            return call(
                operand(receiver),
                name,
                &arguments.iter().map(operand).collect::<Vec<_>>(),
                context,
            );
        }
        Expression::Literal(Literal::String(ref text)) => {
            Value::string(&JavaString::from(&**text), context.arena)
        }
        Expression::Literal(Literal::Null) => Value::Null,
        Expression::Literal(Literal::Boolean(value)) => Value::Boolean(value),
        Expression::Literal(Literal::Character(unit)) => Value::Character(unit),
        Expression::Literal(Literal::Integer(number)) => Value::Integer(number),
        Expression::Literal(Literal::Long(number)) => Value::Long(number),
        Expression::Literal(Literal::Float(number)) => Value::Float(number),
        Expression::Literal(Literal::Double(number)) => Value::Double(number),
        Expression::Literal(Literal::Date(time)) => Value::Date(time),
        Expression::Literal(Literal::Timestamp(time)) => Value::Timestamp(time),
        _ => given,
    }))
}

/// The result's `toString`, or the kind of the error.
fn outcome(text: &str, given: Value<'_>) -> String {
    let context = Context { arena: &Bump::new(), types: &Types };
    match evaluate(&parse(text).unwrap().body, given, context) {
        Ok(Some(value)) => super::to_string::of(value, context).unwrap().as_string().unwrap().to_string(),
        Ok(None) => "no method".to_owned(),
        Err(error) => format!("{:?}", error.kind()),
    }
}

/// Each line is an expression, `=>` and its outcome.
fn check(given: Value<'_>, table: &str) {
    for (text, expected) in table.lines().filter_map(|line| line.split_once("=>")) {
        assert_eq!(outcome(text, given), expected.trim_start(), "{}", text.trim());
    }
}
