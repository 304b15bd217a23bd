//! Java's arithmetic, with its promotions and its wrapping.

use druzy_codec::TypeRegistry;

use super::Value;
use crate::ErrorKind;
use crate::error::Result;
use crate::syntax::Operator;

impl Operator {
    pub fn apply(
        self,
        left: Value<'_>,
        right: Value<'_>,
        types: &dyn TypeRegistry,
    ) -> Result<Value<'static>> {
        let (Some(left_real), Some(right_real)) = (left.as_double(), right.as_double()) else {
            let wrong = if left.as_double().is_none() { left } else { right };
            wrong.require_readable(types)?;
            let class = wrong.class_name(types);
            return Err(ErrorKind::TypeMismatch.because(format!("arithmetic takes numbers, not {class}")));
        };
        Ok(match (left, right, left.as_whole().zip(right.as_whole())) {
            (Value::Long(_), _, Some((left, right))) | (_, Value::Long(_), Some((left, right))) => {
                Value::Long(self.on_longs(left, right)?)
            }
            (_, _, Some((left, right))) => Value::Integer(self.on_longs(left, right)? as i32),
            (Value::Double(_) | Value::Stored(_), ..) | (_, Value::Double(_) | Value::Stored(_), _) => {
                Value::Double(self.on_doubles(left_real, right_real))
            }
            // A double has enough digits that rounding twice gives the float's result.
            _ => Value::Float(self.on_doubles((left_real as f32).into(), (right_real as f32).into()) as f32),
        })
    }

    fn on_longs(self, left: i64, right: i64) -> Result<i64> {
        Ok(match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            _ if right == 0 => {
                return Err(ErrorKind::Invocation.because("a whole number was divided by zero"));
            }
            Self::Divide => left.wrapping_div(right),
            Self::Remainder => left.wrapping_rem(right),
        })
    }

    fn on_doubles(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left % right,
        }
    }
}

impl Value<'_> {
    pub fn negated(self, types: &dyn TypeRegistry) -> Result<Value<'static>> {
        Ok(match self {
            Self::Null | Self::Undefined => Value::Undefined,
            Self::Byte(number) => Value::Byte(number.wrapping_neg()),
            Self::Short(number) => Value::Short(number.wrapping_neg()),
            _ => Operator::Multiply.apply(self, Value::Integer(-1), types)?,
        })
    }
}
