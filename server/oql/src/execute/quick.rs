//! Constants, and plain fields of stored PDX values: nearly all that a scan evaluates. Here they stay in registers,
//! where the general evaluator copies a value through memory at every step.

use druzy_codec::{FieldType, PdxInstance, code};

use super::expression::value_of;
use super::{Execution, Scope};
use crate::program::{Node, Op};
use crate::value::Value;

impl Execution<'_> {
    /// The same as [`Execution::operand`], or `None` if only that can tell.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn quick<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Option<Value<'a>> {
        Some(match &node.op {
            Op::Attribute(name) => match self.stored_field(&node.operands[0], *name, scope)? {
                (FieldType::Int, bytes) => Value::Integer(i32::from_be_bytes(bytes.try_into().ok()?)),
                (FieldType::Long, bytes) => Value::Long(i64::from_be_bytes(bytes.try_into().ok()?)),
                (FieldType::Double, bytes) => Value::Double(f64::from_be_bytes(bytes.try_into().ok()?)),
                (FieldType::Short, bytes) => Value::Short(i16::from_be_bytes(bytes.try_into().ok()?)),
                (FieldType::Byte, &[byte]) => Value::Byte(byte as i8),
                (FieldType::Boolean, &[byte]) => Value::Boolean(byte != 0),
                (FieldType::String | FieldType::Object, bytes) => Value::String(Value::plain_ascii(bytes)?),
                _ => return None,
            },
            Op::Text(text) => Value::String(text),
            Op::Literal(literal) => value_of(literal),
            Op::Shared(number) => match *self.shared[*number].value.get()? {
                Value::Stored(_) | Value::Collection(_) | Value::Struct(_) => return None,
                value => value,
            },
            _ => return None,
        })
    }

    fn stored_field<'a>(
        &self,
        receiver: &Node,
        name: usize,
        scope: &Scope<'a>,
    ) -> Option<(FieldType, &'a [u8])> {
        let object = match receiver.op {
            Op::Value(slot) | Op::Element(slot) => scope.object(slot)?,
            Op::Attribute(outer) => match self.stored_field(&receiver.operands[0], outer, scope)? {
                (FieldType::Object, bytes) => bytes,
                _ => return None,
            },
            _ => return None,
        };
        if object.first() != Some(&code::PDX) {
            return None;
        }
        self.fields.known_field(PdxInstance::decode(object).ok()?, name)
    }
}
