//! A region outside FROM, as in `/orders.size` or `/orders['1']`, stands for a select over it.

use super::binder::invalid;
use super::{Binder, Node, Op, View, property_of};
use crate::error::Result;
use crate::syntax::{self, Aggregate, AggregateFunction, Column, Comparison, Expression, Literal, Range};

/// No query can spell it, and no bare name belongs to it.
pub(super) const ITERATOR: &str = "";

/// The region's path, the name of its member, and the member's arguments.
fn member_of(expression: &Expression) -> Option<(&str, &str, &[Expression])> {
    let (receiver, name, arguments) = match expression {
        Expression::Attribute(receiver, name) => (&**receiver, name.as_str(), &[][..]),
        Expression::Method(Some(receiver), name, arguments) => (&**receiver, name.as_str(), &arguments[..]),
        Expression::Subscript(receiver, key) => (&**receiver, "get", std::slice::from_ref(&**key)),
        _ => (expression, "values", &[][..]),
    };
    match receiver {
        Expression::Region(path) => Some((path, name, arguments)),
        _ => None,
    }
}

pub(super) fn view_of(expression: &Expression) -> Option<(&str, View)> {
    if let Expression::Cast(_, operand) = expression {
        return view_of(operand);
    }
    let (path, name, []) = member_of(expression)? else { return None };
    let view = match name {
        "values" | "getValues" | "asList" | "toArray" => View::Values,
        "keys" | "keySet" | "getKeys" => View::Keys,
        "entries" | "entrySet" | "getEntries" => View::Entries,
        _ => return None,
    };
    Some((path, view))
}

impl Binder {
    /// `None` unless the expression is a region or a member of one.
    pub(super) fn region_operation(&mut self, expression: &Expression) -> Result<Option<Node>> {
        let Some((path, name, arguments)) = member_of(expression) else { return Ok(None) };
        let part = |name: &str| Expression::Attribute(Expression::Name(ITERATOR.into()).into(), name.into());
        let equals = |name, other: &Expression| {
            Some(Expression::Compare(Comparison::Equal, part(name).into(), other.clone().into()))
        };
        let entries = Expression::Attribute(Expression::Region(path.into()).into(), "entries".into());
        let count = |filter| {
            let all = Aggregate { function: AggregateFunction::Count, is_distinct: false, argument: None };
            Expression::Element(select(&entries, Some(Expression::Aggregate(all)), filter).into())
        };
        let has = |comparison, filter| {
            Expression::Compare(
                comparison,
                count(filter).into(),
                Expression::Literal(Literal::Integer(0)).into(),
            )
        };
        let text = |text: &str| Expression::Literal(Literal::String(text.into()));
        let property = property_of(name, "get");
        let meaning = match (property.as_deref().unwrap_or(name), arguments) {
            _ if view_of(expression).is_some() => select(expression, None, None),
            ("asSet", []) => {
                let mut distinct = select(&Expression::Region(path.into()), None, None);
                if let Expression::Select(select) = &mut distinct {
                    select.is_distinct = true;
                }
                distinct
            }
            ("size", []) => count(None),
            ("isEmpty" | "empty", []) => has(Comparison::Equal, None),
            ("containsKey", [key]) => has(Comparison::Greater, equals("key", key)),
            ("containsValue" | "contains", [value]) => has(Comparison::Greater, equals("value", value)),
            ("name", []) => text(path.rsplit('/').next().unwrap_or(path)),
            ("fullPath", []) => text(&format!("/{path}")),
            ("get", [key]) => {
                let found = self.bind(&select(&entries, Some(part("value")), equals("key", key)))?;
                return Ok(Some(Op::FirstOrNull.of([found])));
            }
            _ => {
                return Err(invalid(format!(
                    "a region has no {name} with {} arguments; it has values, keys, entries, size, isEmpty, \
                     get, containsKey, containsValue, name and fullPath",
                    arguments.len()
                )));
            }
        };
        self.bind(&meaning).map(Some)
    }
}

fn select(collection: &Expression, column: Option<Expression>, filter: Option<Expression>) -> Expression {
    Expression::Select(Box::new(syntax::Select {
        is_distinct: false,
        columns: column.map(|expression| Column { expression, alias: None }).into_iter().collect(),
        from: vec![Range { collection: collection.clone(), name: Some(ITERATOR.into()), type_name: None }],
        filter,
        group_by: Vec::new(),
        order_by: Vec::new(),
        limit: None,
    }))
}
