//! Shows stored keys and values as JSON.

use super::{RenderError, number};
use crate::{DecodeError, JavaString, KeyForm, MAX_DEPTH, Object, PdxInstance, TypeRegistry, ValueForm};

/// Appends a value to `out`, and fails once `out` is longer than `limit`. After an error, `out` ends in a fragment.
pub fn render_value(
    (form, bytes): (ValueForm, &[u8]),
    types: &dyn TypeRegistry,
    out: &mut String,
    limit: usize,
) -> Result<(), RenderError> {
    let object = match form {
        ValueForm::Bytes => Object::byte_array(bytes),
        ValueForm::Object => Object::decode(bytes)?,
    };
    Renderer { types, out, limit, depth: 0 }.object(&object)
}

/// Like [`render_value`].
pub fn render_key(
    key: KeyForm<'_>,
    types: &dyn TypeRegistry,
    out: &mut String,
    limit: usize,
) -> Result<(), RenderError> {
    match key {
        KeyForm::Text(text) => Renderer { types, out, limit, depth: 0 }.object(&Object::String(text)),
        KeyForm::Object(bytes) => render_value((ValueForm::Object, bytes), types, out, limit),
    }
}

struct Renderer<'a> {
    types: &'a dyn TypeRegistry,
    out: &'a mut String,
    limit: usize,
    /// Counted here too, since each field of a PDX value is decoded afresh.
    depth: usize,
}

impl Renderer<'_> {
    fn object(&mut self, object: &Object<'_>) -> Result<(), RenderError> {
        match object {
            Object::Null => self.out.push_str("null"),
            Object::Boolean(value) => self.plain(value),
            Object::Byte(value) => self.plain(value),
            Object::Short(value) => self.plain(value),
            Object::Integer(value) => self.plain(value),
            Object::Long(value) => self.plain(value),
            // Widening the float itself would show 0.1 as 0.10000000149011612.
            Object::Float(value) => self.double(format!("{value:e}").parse().unwrap_or(f64::from(*value))),
            Object::Double(value) => self.double(*value),
            Object::BigInteger(bytes) => self.plain(number::format_big_integer(bytes)?),
            Object::BigDecimal(text) if number::is_json_number(&text.to_text()) => self.plain(text),
            Object::BigDecimal(_) => {
                return Err(DecodeError::Malformed("a BigDecimal is not a number").into());
            }
            Object::Character(unit) => self.units([*unit].into_iter()),
            Object::String(text) | Object::Enum { name: text, .. } => self.string(text),
            Object::Date(milliseconds) | Object::Timestamp(milliseconds) => {
                self.text(&format_time(*milliseconds))
            }
            Object::Uuid(bits) => self.text(&format_uuid(*bits)),
            Object::PdxEnum(id) => {
                self.text(&self.types.pdx_enum(*id).ok_or(DecodeError::UnknownPdxEnum(*id))?.name)
            }
            Object::PrimitiveArray(array) => {
                self.group("[]", array.elements(), |this, next| this.object(&next))?
            }
            Object::Array(elements) | Object::List(elements) | Object::Set(elements) => {
                self.group("[]", elements.iter(), Self::object)?;
            }
            Object::Map(entries) => self.group("{}", entries.iter(), |this, (key, value)| {
                this.map_key(key)?;
                this.object(value)
            })?,
            Object::Pdx(instance) => self.pdx(instance)?,
            Object::Opaque(_) => return Err(RenderError::Opaque),
        }
        if self.out.len() > self.limit { Err(RenderError::TooLong) } else { Ok(()) }
    }

    fn pdx(&mut self, instance: &PdxInstance<'_>) -> Result<(), RenderError> {
        let id = instance.type_id();
        let pdx_type = self.types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?;
        let fields = pdx_type.fields().iter().enumerate().filter(|(_, field)| !field.is_deleted);
        self.group("{}", fields, |this, (index, field)| {
            this.text(&field.name);
            this.out.push(':');
            this.object(&instance.field(&pdx_type, index)?)
        })
    }

    fn group<T>(
        &mut self,
        brackets: &str,
        items: impl Iterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        if self.depth == MAX_DEPTH {
            return Err(DecodeError::TooDeep.into());
        }
        self.depth += 1;
        let (open, close) = brackets.split_at(1);
        self.out.push_str(open);
        for (index, item) in items.enumerate() {
            self.out.extend((index > 0).then_some(','));
            write(self, item)?;
        }
        self.out.push_str(close);
        self.depth -= 1;
        Ok(())
    }

    /// A key that is not a string becomes one that holds its JSON.
    fn map_key(&mut self, key: &Object<'_>) -> Result<(), RenderError> {
        let start = self.out.len();
        self.object(key)?;
        if !self.out[start..].starts_with('"') {
            let json = self.out.split_off(start);
            self.text(&json);
        }
        self.out.push(':');
        Ok(())
    }

    fn plain(&mut self, value: impl ToString) {
        self.out.push_str(&value.to_string());
    }

    /// JSON has no number for the three special values, so they are strings, as Jackson writes them.
    fn double(&mut self, value: f64) {
        match value {
            f64::INFINITY => self.text("Infinity"),
            f64::NEG_INFINITY => self.text("-Infinity"),
            _ if value.is_nan() => self.text("NaN"),
            _ => self.out.push_str(&number::format_double(value)),
        }
    }

    fn text(&mut self, text: &str) {
        self.string(&text.into());
    }

    fn string(&mut self, text: &JavaString<'_>) {
        let is_plain = |text: &str| text.bytes().all(|byte| byte >= b' ' && byte != b'"' && byte != b'\\');
        match str::from_utf8(text.as_modified_utf8()) {
            Ok(text) if is_plain(text) => self.out.extend(["\"", text, "\""]),
            _ => self.units(text.units()),
        }
    }

    /// An unpaired surrogate is kept, as an escape.
    fn units(&mut self, units: impl Iterator<Item = u16>) {
        self.out.push('"');
        for character in char::decode_utf16(units) {
            // The caller reports it.
            if self.out.len() > self.limit {
                break;
            }
            match character {
                Ok(character @ ('"' | '\\')) => self.out.extend(['\\', character]),
                Ok('\n') => self.out.push_str("\\n"),
                Ok('\r') => self.out.push_str("\\r"),
                Ok('\t') => self.out.push_str("\\t"),
                Ok(control @ ..' ') => self.plain(format_args!("\\u{:04x}", u32::from(control))),
                Ok(character) => self.out.push(character),
                Err(error) => self.plain(format_args!("\\u{:04x}", error.unpaired_surrogate())),
            }
        }
        self.out.push('"');
    }
}

fn format_uuid(bits: u128) -> String {
    let hex = format!("{bits:032x}");
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

/// ISO 8601, in UTC.
fn format_time(unix_millis: i64) -> String {
    const DAY: i64 = 86_400_000;
    const DAYS_IN_400_YEARS: i64 = 146_097;
    let (days, time) = (unix_millis.div_euclid(DAY), unix_millis.rem_euclid(DAY));
    let mut year = 1970 + 400 * days.div_euclid(DAYS_IN_400_YEARS);
    let mut day = days.rem_euclid(DAYS_IN_400_YEARS);
    let leap_day = |year: i64| i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
    while day >= 365 + leap_day(year) {
        day -= 365 + leap_day(year);
        year += 1;
    }
    let mut month = 1;
    for length in [31, 28 + leap_day(year), 31, 30, 31, 30, 31, 31, 30, 31, 30] {
        if day < length {
            break;
        }
        (day, month) = (day - length, month + 1);
    }
    let year = if (0..=9999).contains(&year) { format!("{year:04}") } else { format!("{year:+05}") };
    let (hour, minute, second) = (time / 3_600_000, time / 60_000 % 60, time / 1000 % 60);
    format!("{year}-{month:02}-{:02}T{hour:02}:{minute:02}:{second:02}.{:03}Z", day + 1, time % 1000)
}
