//! `=`, `<` and their kin, by Geode's rules.

use std::cmp::Ordering;

use super::{Value, one_nan};
use crate::error::Result;
use crate::syntax::Comparison;
use crate::{ErrorKind, Types};

impl Comparison {
    fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }

    /// What `NOT` makes of it. That differs from negating its result, since `<>` is true of UNDEFINED.
    pub fn opposite(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// The same test with its operands swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }

    /// `None` stands for UNDEFINED.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn test(self, left: Value<'_>, right: Value<'_>, types: &dyn Types) -> Result<Option<bool>> {
        match (left, right, self) {
            (Value::String(left), Value::String(right), Self::Equal | Self::NotEqual) => {
                Ok(Some((left == right) == (self == Self::Equal)))
            }
            (Value::Long(left), Value::Long(right), _) => Ok(Some(self.holds(left.cmp(&right)))),
            (Value::Integer(left), Value::Integer(right), _) => Ok(Some(self.holds(left.cmp(&right)))),
            _ => self.test_any(left, right, types),
        }
    }

    fn test_any(self, left: Value<'_>, right: Value<'_>, types: &dyn Types) -> Result<Option<bool>> {
        let is_equality = matches!(self, Self::Equal | Self::NotEqual);
        let equality = |is_equal: bool| is_equal == (self == Self::Equal);
        Ok(match (left, right) {
            (Value::Null, other) | (other, Value::Null) => {
                is_equality.then(|| equality(matches!(other, Value::Null)))
            }
            (Value::Undefined, Value::Undefined) => (self == Self::Equal).then_some(true),
            (Value::Undefined, _) | (_, Value::Undefined) => (self == Self::NotEqual).then_some(true),
            _ => Some(match order_of_scalars(left, right) {
                Some(ordering) => self.holds(ordering),
                None if is_equality => equality(are_equal_objects(left, right, types)?),
                None => self.holds(order_of_objects(left, right, types)?),
            }),
        })
    }
}

fn order_of_scalars(left: Value<'_>, right: Value<'_>) -> Option<Ordering> {
    use Value::*;
    let real = |value: Value<'_>| value.as_double().map(one_nan);
    Some(match (left, right) {
        (String(left), String(right)) if left.contains(&0xC0) || right.contains(&0xC0) => {
            // NUL is the one unit whose bytes are out of order.
            let [left, right] = [left, right].map(druzy_codec::JavaString::from_normalized);
            left.units().cmp(right.units())
        }
        (String(left), String(right)) => left.cmp(right),
        (Character(left), Character(right)) => left.cmp(&right),
        (Date(left) | Timestamp(left), Date(right) | Timestamp(right)) => left.cmp(&right),
        (Double(_), _) | (_, Double(_)) => real(left)?.total_cmp(&real(right)?),
        (Float(_), _) | (_, Float(_)) => {
            f64::from(real(left)? as f32).total_cmp(&f64::from(real(right)? as f32))
        }
        _ => left.as_whole()?.cmp(&right.as_whole()?),
    })
}

fn are_equal_objects(left: Value<'_>, right: Value<'_>, types: &dyn Types) -> Result<bool> {
    match (left, right) {
        (Value::Boolean(left), Value::Boolean(right)) => Ok(left == right),
        _ if left.as_double().and(right.as_double()).is_some() => {
            order_of_objects(left, right, types).map(Ordering::is_eq)
        }
        _ => left.java_equals(right, types),
    }
}

/// Of big numbers, enums and UUIDs.
fn order_of_objects(left: Value<'_>, right: Value<'_>, types: &dyn Types) -> Result<Ordering> {
    let class_of =
        |value: Value<'_>| value.as_enum(types).map(|constant| constant.map(|found| found.class_name));
    let are_alike = left.as_double().and(right.as_double()).is_some()
        || left.as_uuid().and(right.as_uuid()).is_some()
        || class_of(left)?.zip(class_of(right)?).is_some_and(|(left, right)| left == right);
    if !are_alike {
        left.require_readable(types)?;
        right.require_readable(types)?;
        return Err(ErrorKind::TypeMismatch.because(format!(
            "a {} and a {} have no order; only = and <> can compare them",
            left.class_name(types),
            right.class_name(types)
        )));
    }
    Ok(left.sort_key(types)?.cmp(&right.sort_key(types)?))
}
