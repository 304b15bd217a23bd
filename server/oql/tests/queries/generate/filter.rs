//! A simple subset of conditions, and what they mean in plain Rust.

use std::cmp::Ordering;

use super::{Dice, SUBJECTS, Subject, values};
use crate::fixture::{Class, Java};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Number(&'static str),
    Text,
    Attribute,
}

#[derive(Clone, Debug)]
pub enum Filter {
    /// With the orderings that pass.
    Compare(Field, &'static [Ordering], Java),
    In(Field, Vec<Java>),
    StartsWith(String),
    HasTag(Java),
    KeyIs(Java),
    Not(Box<Filter>),
    And(Box<[Filter; 2]>),
    Or(Box<[Filter; 2]>),
}

const COMPARISONS: [(&str, &[Ordering]); 6] = {
    use Ordering::*;
    [
        ("=", &[Equal]),
        ("<>", &[Less, Greater]),
        ("<", &[Less]),
        ("<=", &[Less, Equal]),
        (">", &[Greater]),
        (">=", &[Equal, Greater]),
    ]
};

/// `None` is UNDEFINED.
fn member(value: &Java, name: &str) -> Option<Java> {
    let given =
        |fields: &[(&str, Java)]| fields.iter().find(|(own, _)| *own == name).map(|(_, value)| value.clone());
    match (value, name) {
        (Java::Json(_, fields), _) => given(fields).map(as_in_json),
        // The fields that later versions added.
        (Java::Pdx(Class::First, _), "n" | "l") => Some(Java::Integer(0)),
        (Java::Pdx(Class::First, _), "d") => Some(Java::Double(0.0)),
        (Java::Pdx(Class::First, _), "f") => Some(Java::Float(0.0)),
        (Java::Pdx(_, fields) | Java::Map(fields), _) => given(fields),
        _ => None,
    }
}

fn as_in_json(value: Java) -> Java {
    match value {
        Java::Float(number) => Java::Double(number.into()),
        Java::Map(pairs) => Java::Json(true, pairs),
        other => other,
    }
}

/// Java's order, after its promotion of numbers. `None` for values of different kinds.
fn order(left: &Java, right: &Java) -> Option<Ordering> {
    let double = |value: &Java| match *value {
        Java::Double(number) => Some(number),
        Java::Float(number) => Some(number.into()),
        _ => value.whole().map(|number| number as f64),
    };
    let float = |value: &Java| double(value).map(|number| f64::from(number as f32));
    let reals = |left: f64, right: f64| match (left.is_nan(), right.is_nan()) {
        (false, false) => left.total_cmp(&right),
        (left, right) => left.cmp(&right),
    };
    Some(match (left, right) {
        (Java::Text(left), Java::Text(right)) => left.encode_utf16().cmp(right.encode_utf16()),
        (Java::Date(left) | Java::Timestamp(left), Java::Date(right) | Java::Timestamp(right)) => {
            left.cmp(right)
        }
        (Java::Double(_), _) | (_, Java::Double(_)) => reals(double(left)?, double(right)?),
        (Java::Float(_), _) | (_, Java::Float(_)) => reals(float(left)?, float(right)?),
        _ => left.whole()?.cmp(&right.whole()?),
    })
}

fn are_equal(left: &Java, right: &Java) -> bool {
    order(left, right) == Some(Ordering::Equal)
}

impl Field {
    pub const ALL: [Self; 6] = [
        Self::Number("n"),
        Self::Number("l"),
        Self::Number("d"),
        Self::Number("f"),
        Self::Text,
        Self::Attribute,
    ];

    pub fn path(self) -> String {
        match self {
            Self::Number(name) => name.into(),
            Self::Text => "s".into(),
            Self::Attribute => "attrs['a']".into(),
        }
    }

    /// Those whose indexes serve these fields and the tags.
    pub fn subjects(fields: &[Self]) -> Vec<Subject> {
        let is_meant = |subject: &&Subject| {
            subject.collection == Some("tags")
                || fields.iter().any(|field| subject.expression == format!("@.{}", field.path()))
        };
        SUBJECTS.iter().filter(is_meant).copied().collect()
    }

    fn of(self, value: &Java) -> Option<Java> {
        match self {
            Self::Attribute => member(&member(value, "attrs")?, "a"),
            _ => member(value, &self.path()),
        }
    }

    /// The order of ORDER BY, for a field that has one type.
    pub fn order(self, left: &Java, right: &Java) -> Ordering {
        let [left, right] = [left, right].map(|value| self.of(value));
        let rank = |field: &Option<Java>| (*field != Some(Java::Null), field.is_some());
        left.as_ref()
            .zip(right.as_ref())
            .and_then(|(left, right)| order(left, right))
            .unwrap_or(rank(&left).cmp(&rank(&right)))
    }

    fn constant(self, dice: &mut Dice) -> Java {
        match self {
            Self::Text => Java::Text(values::text(dice)),
            Self::Number("n") if !dice.one_in(4) => Java::Integer(values::small(dice)),
            _ => values::primitive(dice),
        }
    }
}

impl Filter {
    pub fn new(dice: &mut Dice, fields: &[Field], depth: usize) -> Self {
        let field = dice.pick(fields);
        let inner = |dice: &mut Dice| Self::new(dice, fields, depth - 1);
        match dice.below(if depth == 0 { 10 } else { 16 }) {
            0 => Self::In(field, dice.several(1, 24, |dice| field.constant(dice))),
            1 => Self::StartsWith(values::prefix(dice)),
            2 => Self::HasTag(values::tag(dice)),
            3 => Self::KeyIs(values::key(dice)),
            4..10 => Self::Compare(field, dice.pick(&COMPARISONS).1, field.constant(dice)),
            10 => Self::Not(inner(dice).into()),
            11 | 12 => Self::And([inner(dice), inner(dice)].into()),
            _ => Self::Or([inner(dice), inner(dice)].into()),
        }
    }

    /// For the entries of a region, under the name `e`.
    pub fn text(&self, parameters: &mut Vec<Java>) -> String {
        let mut spell = |value: &Java| {
            value.literal().unwrap_or_else(|| {
                parameters.push(value.clone());
                format!("${}", parameters.len())
            })
        };
        match self {
            Self::Compare(field, passing, value) => {
                let (sign, _) = COMPARISONS.iter().find(|(_, own)| own == passing).unwrap();
                format!("e.value.{} {sign} {}", field.path(), spell(value))
            }
            Self::In(field, items) => {
                format!(
                    "e.value.{} IN SET({})",
                    field.path(),
                    items.iter().map(spell).collect::<Vec<_>>().join(", ")
                )
            }
            Self::StartsWith(start) => format!("e.value.s LIKE {}", spell(&Java::Text(format!("{start}%")))),
            Self::HasTag(tag) => format!("{} IN e.value.tags", spell(tag)),
            Self::KeyIs(key) => format!("e.key = {}", spell(key)),
            Self::Not(inner) => format!("NOT ({})", inner.text(parameters)),
            Self::And(both) => format!("({} AND {})", both[0].text(parameters), both[1].text(parameters)),
            Self::Or(both) => format!("({} OR {})", both[0].text(parameters), both[1].text(parameters)),
        }
    }

    /// An invalid entry's value is null.
    pub fn matches(&self, key: &Java, value: &Java) -> bool {
        self.truth(key, value) == Some(true)
    }

    fn truth(&self, key: &Java, value: &Java) -> Option<bool> {
        let junction = |both: &[Self; 2], decisive: bool| {
            let answers = both.each_ref().map(|inner| inner.truth(key, value));
            if answers.contains(&Some(decisive)) { Some(decisive) } else { answers[0].and(answers[1]) }
        };
        match self {
            Self::Compare(field, passing, constant) => {
                match field.of(value).and_then(|own| order(&own, constant)) {
                    Some(ordering) => Some(passing.contains(&ordering)),
                    // What is absent differs from every value, and has no order.
                    None if *passing == COMPARISONS[0].1 => Some(false),
                    None => (*passing == COMPARISONS[1].1).then_some(true),
                }
            }
            Self::In(field, items) => {
                Some(field.of(value).is_some_and(|own| items.iter().any(|item| are_equal(&own, item))))
            }
            Self::StartsWith(start) => match Field::Text.of(value) {
                Some(Java::Null) => None,
                own => Some(matches!(own, Some(Java::Text(text)) if text.starts_with(start))),
            },
            Self::HasTag(tag) => match member(value, "tags") {
                Some(Java::List(tags)) => Some(tags.contains(tag)),
                _ => None,
            },
            Self::KeyIs(wanted) => Some(are_equal(key, wanted)),
            Self::Not(inner) => inner.truth(key, value).map(|truth| !truth),
            Self::And(both) => junction(both, false),
            Self::Or(both) => junction(both, true),
        }
    }
}
