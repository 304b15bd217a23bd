//! One form for all the serializations of objects that Java finds equal, and their hash code.
//!
//! Stored keys contain this form and are placed by this hash, so neither may change.

use bytes::BufMut;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    DecodeError, FieldType, JavaString, MAX_DEPTH, Object, PdxInstance, TypeRegistry, WriteData, code,
};

/// Names from the registry, and fields that overlap, can make the form far larger than its source.
const MAX_WORK_BYTES: usize = 256 << 20;
/// Starts an uninterpreted object.
const OPAQUE: u8 = 0;

/// A hash that depends only on the canonical form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hash {
    pub value: i32,
    /// Whether every Java client is sure to compute the same.
    pub is_javas: bool,
}

impl Hash {
    fn java(value: i32) -> Self {
        Self { value, is_javas: true }
    }

    pub fn substitute(identity: &[u8]) -> Self {
        Self { value: xxh3_64(identity) as i32, is_javas: false }
    }

    fn combine(self, other: Self, operation: impl Fn(i32, i32) -> i32) -> Self {
        Self { value: operation(self.value, other.value), is_javas: self.is_javas && other.is_javas }
    }

    /// One step of the hash of a sequence.
    fn then(self, next: Self) -> Self {
        self.combine(next, |hash, next| hash.wrapping_mul(31).wrapping_add(next))
    }

    /// The hash of a boxed primitive, date, UUID or string.
    pub fn of_scalar(object: &Object<'_>) -> Option<Self> {
        let halves = |bits: i64| (bits ^ (bits >> 32)) as i32;
        Some(Self::java(match *object {
            Object::Null => 0,
            Object::Boolean(true) => 1231,
            Object::Boolean(false) => 1237,
            Object::Character(unit) => unit.into(),
            Object::Byte(number) => number.into(),
            Object::Short(number) => number.into(),
            Object::Integer(number) => number,
            Object::Long(number) | Object::Date(number) | Object::Timestamp(number) => halves(number),
            Object::Float(number) => number.to_bits() as i32,
            Object::Double(number) => halves(number.to_bits() as i64),
            Object::Uuid(bits) => halves((bits >> 64) as i64 ^ bits as i64),
            Object::String(ref text) => text.java_hash(),
            _ => return None,
        }))
    }
}

/// Appends the canonical form, which is self-delimiting.
pub(crate) fn write(
    object: &Object<'_>,
    types: &dyn TypeRegistry,
    out: &mut Vec<u8>,
) -> Result<Hash, DecodeError> {
    Writer { types, work_bytes: 0 }.object(object, 0, out)
}

struct Writer<'types> {
    types: &'types dyn TypeRegistry,
    work_bytes: usize,
}

impl Writer<'_> {
    fn charge(&mut self, bytes: usize) -> Result<(), DecodeError> {
        self.work_bytes += bytes;
        if self.work_bytes > MAX_WORK_BYTES { Err(DecodeError::TooLarge) } else { Ok(()) }
    }

    fn object(&mut self, object: &Object<'_>, depth: usize, out: &mut Vec<u8>) -> Result<Hash, DecodeError> {
        if depth == MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        let depth = depth + 1;
        match object {
            Object::List(items) => self.sequence(code::ARRAY_LIST, items, depth, out),
            // An array's own hash code is its address.
            Object::Array(items) => {
                Ok(Hash { is_javas: false, ..self.sequence(code::OBJECT_ARRAY, items, depth, out)? })
            }
            Object::Set(items) => {
                self.unordered(code::HASH_SET, items.iter().map(|item| (item, None)), depth, out)
            }
            Object::Map(entries) => self.unordered(
                code::HASH_MAP,
                entries.iter().map(|(key, value)| (key, Some(value))),
                depth,
                out,
            ),
            Object::Pdx(instance) => self.pdx(instance, depth, out),
            _ => {
                let start = out.len();
                self.leaf(object, out)?;
                self.charge(out.len() - start)?;
                Ok(Hash::of_scalar(object).unwrap_or_else(|| Hash::substitute(&out[start..])))
            }
        }
    }

    fn leaf(&self, object: &Object<'_>, out: &mut Vec<u8>) -> Result<(), DecodeError> {
        let mut fixed = |tag: u8, bytes: &[u8]| out.extend([tag].iter().chain(bytes));
        match object {
            Object::Boolean(value) => fixed(code::BOOLEAN, &[(*value).into()]),
            Object::Character(unit) => fixed(code::CHARACTER, &unit.to_be_bytes()),
            Object::Byte(number) => fixed(code::BYTE, &number.to_be_bytes()),
            Object::Short(number) => fixed(code::SHORT, &number.to_be_bytes()),
            Object::Integer(number) => fixed(code::INTEGER, &number.to_be_bytes()),
            Object::Long(number) => fixed(code::LONG, &number.to_be_bytes()),
            Object::Float(number) => fixed(code::FLOAT, &number.to_be_bytes()),
            Object::Double(number) => fixed(code::DOUBLE, &number.to_be_bytes()),
            Object::Date(time) => fixed(code::DATE, &time.to_be_bytes()),
            Object::Timestamp(time) => fixed(code::TIMESTAMP, &time.to_be_bytes()),
            Object::Uuid(bits) => fixed(code::UUID, &bits.to_be_bytes()),
            Object::String(text) => put_sized(out, code::STRING, text.as_modified_utf8()),
            Object::BigDecimal(text) => put_sized(out, code::BIG_DECIMAL, text.as_modified_utf8()),
            Object::BigInteger(bytes) => put_sized(out, code::BIG_INTEGER, bytes),
            Object::Opaque(bytes) => put_sized(out, OPAQUE, bytes),
            Object::PrimitiveArray(array) => {
                out.put_u8(code::BYTE_ARRAY);
                put_sized(out, array.element_type as u8, array.bytes);
            }
            Object::Enum { class_name, name } => put_enum(out, class_name, name),
            Object::PdxEnum(id) => {
                let constant = self.types.pdx_enum(*id).ok_or(DecodeError::UnknownPdxEnum(*id))?;
                put_enum(out, &constant.class_name.as_str().into(), &constant.name.as_str().into());
            }
            Object::Null => out.put_u8(code::NULL),
            Object::Array(_) | Object::List(_) | Object::Set(_) | Object::Map(_) | Object::Pdx(_) => {
                return Err(DecodeError::Malformed("a single value was expected"));
            }
        }
        Ok(())
    }

    fn sequence(
        &mut self,
        tag: u8,
        items: &[Object<'_>],
        depth: usize,
        out: &mut Vec<u8>,
    ) -> Result<Hash, DecodeError> {
        out.put_u8(tag);
        out.put_array_length(items.len());
        items.iter().try_fold(Hash::java(1), |hash, item| Ok(hash.then(self.object(item, depth, out)?)))
    }

    fn unordered<'a>(
        &mut self,
        tag: u8,
        entries: impl Iterator<Item = (&'a Object<'a>, Option<&'a Object<'a>>)>,
        depth: usize,
        out: &mut Vec<u8>,
    ) -> Result<Hash, DecodeError> {
        let mut sum = Hash::java(0);
        let mut forms = Vec::new();
        for (key, value) in entries {
            let mut form = Vec::new();
            let mut hash = self.object(key, depth, &mut form)?;
            if let Some(value) = value {
                hash = hash.combine(self.object(value, depth, &mut form)?, |key, value| key ^ value);
            }
            sum = sum.combine(hash, i32::wrapping_add);
            forms.push(form);
        }
        forms.sort_unstable();
        out.put_u8(tag);
        out.put_array_length(forms.len());
        forms.iter().for_each(|form| out.put_slice(form));
        Ok(sum)
    }

    /// Leaves out fields that hold their default, so that versions of a class with and without them agree.
    fn pdx(
        &mut self,
        instance: &PdxInstance<'_>,
        depth: usize,
        out: &mut Vec<u8>,
    ) -> Result<Hash, DecodeError> {
        let id = instance.type_id();
        let pdx_type = self.types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?;
        let class_name = pdx_type.class_name();
        self.charge(class_name.len() + pdx_type.fields().len())?;
        put_sized(out, code::PDX, class_name.as_bytes());
        // A domain object is routed by its class's own `hashCode`.
        let mut hash = Hash { value: 1, is_javas: !pdx_type.has_domain_class() };
        for (index, field) in pdx_type.identity_fields() {
            let bytes = instance.field_bytes(&pdx_type, index)?;
            let is_default = field.field_type.is_default(bytes);
            // Types with no class name are not versions of each other.
            if is_default && !class_name.is_empty() {
                continue;
            }
            self.charge(field.name.len() + bytes.len())?;
            put_sized(out, field.field_type as u8, field.name.as_bytes());
            let field_hash = self.field(field.field_type, bytes, depth, out)?;
            if !is_default {
                hash = hash.then(field_hash);
            }
        }
        out.put_u8(u8::MAX);
        Ok(Hash { value: if hash.value == 0 { 1 } else { hash.value }, ..hash })
    }

    fn field(
        &mut self,
        field_type: FieldType,
        bytes: &[u8],
        depth: usize,
        out: &mut Vec<u8>,
    ) -> Result<Hash, DecodeError> {
        if !matches!(field_type, FieldType::Object | FieldType::ObjectArray) {
            out.put_byte_array(bytes);
            let signed = bytes.iter().rev().map(|&byte| Hash::java((byte as i8).into()));
            return Ok(signed.fold(Hash::java(1), Hash::then));
        }
        match Object::decode_field(field_type, bytes) {
            Ok(Object::Array(items)) => self.sequence(code::OBJECT_ARRAY, &items, depth, out),
            Ok(object) => self.object(&object, depth, out),
            Err(DecodeError::Undelimited) => self.object(&Object::Opaque(bytes), depth, out),
            Err(error) => Err(error),
        }
    }
}

fn put_sized(out: &mut Vec<u8>, tag: u8, bytes: &[u8]) {
    out.put_u8(tag);
    out.put_byte_array(bytes);
}

fn put_enum(out: &mut Vec<u8>, class_name: &JavaString<'_>, name: &JavaString<'_>) {
    put_sized(out, code::INLINE_ENUM, class_name.as_modified_utf8());
    out.put_byte_array(name.as_modified_utf8());
}
