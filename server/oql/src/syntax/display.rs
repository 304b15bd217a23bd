//! From a tree to a text that parses back to it.

use std::fmt::{Display, Formatter, Result, from_fn};

use chrono::DateTime;

use super::expressions::{Infix, Precedence};
use super::literals::DAY_MILLIS;
use super::operands::is_function;
use super::tokens::{is_among, is_in_region_name, is_reserved, is_word};
use super::type_names::is_built_in;
use super::{
    Aggregate, AggregateFunction, Column, Comparison, Expression, Literal, Operator, Ordering, Range, Select,
};

impl Display for Expression {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Literal(literal) => literal.fmt(out),
            Self::Parameter(position) => write!(out, "${}", position.saturating_add(1)),
            Self::Region(path) if is_plain_path(path) => write!(out, "/{path}"),
            Self::Region(path) => write!(out, "/{}", string(path)),
            Self::Name(text) => name(text, false).fmt(out),
            Self::Attribute(of, text) => write!(out, "{}.{}", receiver(of), member(text)),
            Self::Method(Some(of), text, arguments) => {
                write!(out, "{}.{}({})", receiver(of), member(text), items(arguments))
            }
            Self::Method(None, text, arguments) => {
                write!(out, "{}({})", name(text, is_function(text)), items(arguments))
            }
            Self::Subscript(of, key) => write!(out, "{}[{}]", receiver(of), item(key)),
            Self::MapKeys(of, keys) if keys.is_empty() => write!(out, "{}[*]", receiver(of)),
            Self::MapKeys(of, keys) => write!(out, "{}[{}]", receiver(of), items(keys)),
            Self::Negate(operand) => write!(out, "-{}", receiver(operand)),
            Self::Not(operand) => match &**operand {
                Self::IsDefined(operand) => write!(out, "IS_UNDEFINED({operand})"),
                Self::In(left, right) => binary(out, left, "NOT IN", right, precedence(self)),
                Self::Like(left, right) => binary(out, left, "NOT LIKE", right, precedence(self)),
                _ => write!(out, "NOT {}", above(Precedence::In, operand)),
            },
            Self::And(terms) => joined(terms, " AND ", |term| above(Precedence::And, term)).fmt(out),
            Self::Or(terms) => joined(terms, " OR ", |term| above(Precedence::Or, term)).fmt(out),
            Self::Compare(how, left, right) => binary(out, left, how.symbol(), right, precedence(self)),
            Self::Arithmetic(how, left, right) => binary(out, left, how.symbol(), right, precedence(self)),
            Self::In(left, right) => binary(out, left, "IN", right, precedence(self)),
            Self::Like(left, right) => binary(out, left, "LIKE", right, precedence(self)),
            Self::Set(members) => write!(out, "SET({})", items(members)),
            Self::Nvl(value, otherwise) => write!(out, "NVL({}, {})", item(value), item(otherwise)),
            Self::Element(collection) => write!(out, "ELEMENT({collection})"),
            Self::ToDate(text, pattern) => write!(out, "TO_DATE({}, {})", item(text), item(pattern)),
            Self::IsDefined(operand) => write!(out, "IS_DEFINED({operand})"),
            Self::Cast(class, operand) => {
                let looks_like_infix =
                    precedence(operand) < Precedence::Postfix || starts_with_slash(operand);
                write!(out, "({}) {}", type_name(class), enclosed(looks_like_infix, operand))
            }
            Self::Aggregate(aggregate) => aggregate.fmt(out),
            Self::Select(select) => select.fmt(out),
        }
    }
}

impl Display for Literal {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let moment = |millis: i64| DateTime::from_timestamp_millis(millis).unwrap_or_default().naive_utc();
        let infinity = |is_negative: bool| if is_negative { "-1e999" } else { "1e999" };
        match *self {
            Self::Undefined => out.write_str("UNDEFINED"),
            Self::Null => out.write_str("NULL"),
            Self::Boolean(value) => out.write_str(if value { "TRUE" } else { "FALSE" }),
            Self::Character(unit) => write!(out, "CHAR {}", string(&String::from_utf16_lossy(&[unit]))),
            Self::Integer(number) => write!(out, "{number}"),
            Self::Long(number) => write!(out, "{number}L"),
            Self::Float(number) if number.is_infinite() => write!(out, "{}F", infinity(number < 0.0)),
            Self::Float(number) => write!(out, "{number:?}F"),
            Self::Double(number) if number.is_infinite() => out.write_str(infinity(number < 0.0)),
            Self::Double(number) => write!(out, "{number:?}"),
            Self::String(ref text) => out.write_str(&string(text)),
            Self::Date(millis @ 1..DAY_MILLIS) => write!(out, "TIME '{}'", moment(millis).time()),
            Self::Date(millis) => write!(out, "DATE '{}'", moment(millis).date()),
            Self::Timestamp(millis) => write!(out, "TIMESTAMP '{}'", moment(millis)),
        }
    }
}

impl Display for Aggregate {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let function = match self.function {
            AggregateFunction::Count => "COUNT",
            AggregateFunction::Sum => "SUM",
            AggregateFunction::Avg => "AVG",
            AggregateFunction::Min => "MIN",
            AggregateFunction::Max => "MAX",
        };
        let distinct = if self.is_distinct { "DISTINCT " } else { "" };
        match &self.argument {
            Some(argument) => write!(out, "{function}({distinct}{})", item(argument)),
            None => write!(out, "{function}(*)"),
        }
    }
}

impl Display for Select {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let distinct = if self.is_distinct { "DISTINCT " } else { "" };
        let star = if self.columns.is_empty() { "*" } else { "" };
        write!(out, "SELECT {distinct}{star}{}", joined(&self.columns, ", ", |column| column))?;
        write!(out, " FROM {}", joined(&self.from, ", ", |range| range))?;
        if let Some(filter) = &self.filter {
            write!(out, " WHERE {}", item(filter))?;
        }
        if !self.group_by.is_empty() {
            write!(out, " GROUP BY {}", items(&self.group_by))?;
        }
        if !self.order_by.is_empty() {
            write!(out, " ORDER BY {}", joined(&self.order_by, ", ", |ordering| ordering))?;
        }
        self.limit.iter().try_for_each(|limit| write!(out, " LIMIT {limit}"))
    }
}

impl Display for Column {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        item(&self.expression).fmt(out)?;
        self.alias.iter().try_for_each(|alias| write!(out, " AS {}", name(alias, false)))
    }
}

impl Display for Range {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        // A bare `a IN b` would name an iterator.
        above(Precedence::In, &self.collection).fmt(out)?;
        self.name.iter().try_for_each(|alias| write!(out, " {}", name(alias, false)))?;
        self.type_name.iter().try_for_each(|class| write!(out, " TYPE {}", type_name(class)))
    }
}

impl Display for Ordering {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}{}", item(&self.expression), if self.is_descending { " DESC" } else { "" })
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        }
    }
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }
}

fn precedence(expression: &Expression) -> Precedence {
    use Literal::{Double, Float, Integer, Long};
    match expression {
        Expression::Select(_) => Precedence::Select,
        Expression::Or(_) => Precedence::Or,
        Expression::And(_) => Precedence::And,
        Expression::Like(..) => Infix::Like.precedence(),
        Expression::In(..) => Precedence::In,
        Expression::Compare(how, ..) => Infix::Compare(*how).precedence(),
        Expression::Arithmetic(how, ..) => Infix::Arithmetic(*how).precedence(),
        Expression::Not(operand) => match **operand {
            Expression::In(..) | Expression::Like(..) | Expression::IsDefined(_) => precedence(operand),
            _ => Precedence::Prefix,
        },
        Expression::Negate(_) | Expression::Cast(..) => Precedence::Prefix,
        // A minus before a number, or a dot after it, would become part of it.
        Expression::Literal(Integer(_) | Long(_) | Float(_) | Double(_)) => Precedence::Prefix,
        _ => Precedence::Postfix,
    }
}

fn starts_with_slash(expression: &Expression) -> bool {
    match expression {
        Expression::Attribute(of, _)
        | Expression::Method(Some(of), ..)
        | Expression::Subscript(of, _)
        | Expression::MapKeys(of, _) => starts_with_slash(of),
        _ => matches!(expression, Expression::Region(_)),
    }
}

fn binary(
    out: &mut Formatter<'_>,
    left: &Expression,
    symbol: &str,
    right: &Expression,
    own: Precedence,
) -> Result {
    write!(out, "{} {symbol} {}", enclosed(precedence(left) < own, left), above(own, right))
}

fn enclosed(needs_parentheses: bool, expression: &Expression) -> impl Display {
    from_fn(move |out| if needs_parentheses { write!(out, "({expression})") } else { expression.fmt(out) })
}

fn above(floor: Precedence, expression: &Expression) -> impl Display {
    enclosed(precedence(expression) <= floor, expression)
}

fn receiver(expression: &Expression) -> impl Display {
    above(Precedence::Prefix, expression)
}

fn item(expression: &Expression) -> impl Display {
    above(Precedence::Select, expression)
}

fn items(expressions: &[Expression]) -> impl Display {
    joined(expressions, ", ", item)
}

fn joined<'a, T, D: Display>(all: &'a [T], separator: &'a str, show: impl Fn(&'a T) -> D) -> impl Display {
    from_fn(move |out| {
        let mut numbered = all.iter().enumerate();
        numbered
            .try_for_each(|(at, one)| write!(out, "{}{}", if at == 0 { "" } else { separator }, show(one)))
    })
}

fn is_plain_path(path: &str) -> bool {
    path.split('/').all(|part| !part.is_empty() && part.chars().all(is_in_region_name))
}

fn string(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn quoted_name(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn member(text: &str) -> String {
    if is_word(text) { text.to_owned() } else { quoted_name(text) }
}

fn name(text: &str, is_keyword_here: bool) -> String {
    let is_keyword = is_keyword_here || is_reserved(text) || is_among(text, &["TYPE", "EXPLAIN"]);
    if is_keyword { quoted_name(text) } else { member(text) }
}

fn type_name(class: &str) -> String {
    name(class, is_built_in(class))
}
