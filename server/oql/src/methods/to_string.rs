//! `toString`, of every value that can be read.

use std::sync::Arc;

use druzy_codec::{DecodeError, JavaString, MAX_DEPTH, Object, PdxInstance};

use super::big_number::text_of;
use super::date::{format_date, format_timestamp};
use super::number::{format_fraction, is_big};
use super::text::Builder;
use crate::error::{ErrorKind, Result};
use crate::value::{Context, Struct, Value};

pub fn of<'a>(value: Value<'a>, context: Context<'a>) -> Result<Value<'a>> {
    if let Value::String(_) = value {
        return Ok(value);
    }
    let mut writer = Writer { out: Builder::default(), context, depth: 0 };
    writer.value(value)?;
    Ok(writer.out.finish(context.arena))
}

struct Writer<'a> {
    out: Builder,
    context: Context<'a>,
    depth: usize,
}

impl<'a> Writer<'a> {
    fn value(&mut self, value: Value<'a>) -> Result<()> {
        let text = match value {
            Value::String(text) => return self.out.push(text),
            Value::Character(unit) => {
                return self.out.push(JavaString::from_units([unit].into_iter()).as_modified_utf8());
            }
            Value::Undefined => "UNDEFINED".to_owned(),
            Value::Null => "null".to_owned(),
            Value::Boolean(value) => value.to_string(),
            Value::Byte(number) => number.to_string(),
            Value::Short(number) => number.to_string(),
            Value::Integer(number) => number.to_string(),
            Value::Long(number) => number.to_string(),
            Value::Float(number) => format_fraction(number),
            Value::Double(number) => format_fraction(number),
            Value::Date(time) => format_date(time)?,
            Value::Timestamp(time) => format_timestamp(time)?,
            Value::Struct(row) => return self.row(row),
            Value::Stored(_) | Value::Collection(_) => return self.object(value),
        };
        self.out.push_str(&text)
    }

    fn object(&mut self, value: Value<'a>) -> Result<()> {
        let Context { arena, types } = self.context;
        value.require_readable(types)?;
        if let Some(elements) = value.elements(arena)? {
            self.list(["[", ", ", "]"], elements, |writer, element| writer.value(*element))
        } else if let Some(pairs) = value.pairs(arena)? {
            self.list(["{", ", ", "}"], pairs, |writer, pair| writer.entry(pair))
        } else if let Some(constant) = value.as_enum(types)? {
            self.out.push_str(&constant.name)
        } else if let Some(bits) = value.as_uuid() {
            self.out.push_str(&format_uuid(bits))
        } else if is_big(value) {
            self.out.push_str(&text_of::<String>(value)?)
        } else if let Value::Stored(bytes) = value
            && let Object::Pdx(instance) = Object::decode(bytes)?
        {
            self.pdx(&instance)
        } else {
            Err(ErrorKind::Opaque
                .because(format!("toString of {} is not supported", value.class_name(types))))
        }
    }

    fn entry(&mut self, pair: &[Value<'a>]) -> Result<()> {
        self.list(["", "=", ""], pair, |writer, side| writer.value(*side))
    }

    fn row(&mut self, row: &Struct<'a>) -> Result<()> {
        if Arc::ptr_eq(row.names, Value::entry_names()) {
            return self.entry(row.fields);
        }
        self.list(["struct(", ",", ")"], row.names.iter().zip(row.fields), |writer, (name, field)| {
            writer.out.push_str(&format!("{name}:"))?;
            writer.value(*field)
        })
    }

    fn pdx(&mut self, instance: &PdxInstance<'a>) -> Result<()> {
        let id = instance.type_id();
        let pdx_type = self.context.types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?;
        let mut fields: Vec<_> =
            pdx_type.fields().iter().enumerate().filter(|(_, field)| !field.is_deleted).collect();
        fields.sort_by_key(|(_, field)| &field.name);
        let start = format!("PDX[{id},{}]{{", pdx_type.class_name());
        self.list([&start, ", ", "}"], fields, |writer, (index, field)| {
            writer.out.push_str(&format!("{}=", field.name))?;
            let bytes = instance.field_bytes(&pdx_type, index)?;
            writer.value(Value::read_field(field.field_type, bytes, writer.context.arena)?)
        })
    }

    fn list<T>(
        &mut self,
        [start, separator, end]: [&str; 3],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        if self.depth == MAX_DEPTH {
            return Err(ErrorKind::Invocation.because("toString: the value is nested too deeply"));
        }
        self.depth += 1;
        self.out.push_str(start)?;
        for (index, item) in items.into_iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { separator })?;
            write(self, item)?;
        }
        self.depth -= 1;
        self.out.push_str(end)
    }
}

fn format_uuid(bits: u128) -> String {
    let [first, second, third] = [80, 64, 48].map(|shift| (bits >> shift) as u16);
    format!("{:08x}-{first:04x}-{second:04x}-{third:04x}-{:012x}", bits >> 96, bits & 0xFFFF_FFFF_FFFF)
}
