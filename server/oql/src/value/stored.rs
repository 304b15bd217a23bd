//! Between values and their serialized form.

use std::sync::Arc;

use bumpalo::Bump;
use druzy_codec::json::format_big_integer;
use druzy_codec::{
    DecodeError, FieldType, JavaString, Object, PdxEnum, Reader, TypeRegistry, WriteData, code,
};

use super::{Struct, Value};
use crate::error::Result;
use crate::{Collection, CollectionKind, Datum};

impl<'a> Value<'a> {
    /// Of bytes that hold exactly one object.
    #[inline]
    pub fn read(bytes: &'a [u8], arena: &'a Bump) -> Result<Self> {
        match Self::plain_ascii(bytes) {
            Some(text) => Ok(Self::String(text)),
            None if bytes.first() == Some(&code::PDX) => Ok(Self::Stored(bytes)),
            None => Self::read_rare(bytes, arena),
        }
    }

    /// The text of a serialized string, if it can be used where it lies.
    #[inline(always)]
    pub fn plain_ascii(bytes: &[u8]) -> Option<&[u8]> {
        let [code::ASCII_STRING, high, low, text @ ..] = bytes else { return None };
        let is_whole = usize::from(u16::from_be_bytes([*high, *low])) == text.len();
        (is_whole && text.iter().all(|byte| (1..0x80).contains(byte))).then_some(text)
    }

    fn read_rare(bytes: &'a [u8], arena: &'a Bump) -> Result<Self> {
        match *bytes.first().ok_or(DecodeError::Truncated)? {
            code::NULL | code::NULL_STRING => Ok(Self::Null),
            code::STRING
            | code::ASCII_STRING
            | code::HUGE_ASCII_STRING
            | code::HUGE_STRING
            | code::BOOLEAN..=code::DATE
            | code::TIMESTAMP => Ok(Self::scalar(&Object::decode(bytes)?, arena)),
            _ => Ok(Self::Stored(bytes)),
        }
    }

    fn scalar(object: &Object<'_>, arena: &'a Bump) -> Self {
        match *object {
            Object::Boolean(value) => Self::Boolean(value),
            Object::Character(unit) => Self::Character(unit),
            Object::Byte(number) => Self::Byte(number),
            Object::Short(number) => Self::Short(number),
            Object::Integer(number) => Self::Integer(number),
            Object::Long(number) => Self::Long(number),
            Object::Float(number) => Self::Float(number),
            Object::Double(number) => Self::Double(number),
            Object::Date(time) => Self::Date(time),
            Object::Timestamp(time) => Self::Timestamp(time),
            Object::String(ref text) => Self::string(text, arena),
            _ => Self::Null,
        }
    }

    /// Of the bytes of a PDX field.
    #[inline]
    pub fn read_field(field_type: FieldType, bytes: &'a [u8], arena: &'a Bump) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let array = |tag: u8| if bytes == [0xFF] { Self::Null } else { Self::tagged(tag, bytes, arena) };
        Ok(match field_type {
            FieldType::Boolean => Self::Boolean(reader.u8()? != 0),
            FieldType::Byte => Self::Byte(reader.i8()?),
            FieldType::Char => Self::Character(reader.u16()?),
            FieldType::Short => Self::Short(reader.i16()?),
            FieldType::Int => Self::Integer(reader.i32()?),
            FieldType::Long => Self::Long(reader.i64()?),
            FieldType::Float => Self::Float(reader.f32()?),
            FieldType::Double => Self::Double(reader.f64()?),
            FieldType::Date => Some(reader.i64()?).filter(|&time| time != -1).map_or(Self::Null, Self::Date),
            FieldType::String | FieldType::Object => return Self::read(bytes, arena),
            FieldType::BooleanArray => array(code::BOOLEAN_ARRAY),
            FieldType::CharArray => array(code::CHAR_ARRAY),
            FieldType::ByteArray => array(code::BYTE_ARRAY),
            FieldType::ShortArray => array(code::SHORT_ARRAY),
            FieldType::IntArray => array(code::INT_ARRAY),
            FieldType::LongArray => array(code::LONG_ARRAY),
            FieldType::FloatArray => array(code::FLOAT_ARRAY),
            FieldType::DoubleArray => array(code::DOUBLE_ARRAY),
            FieldType::StringArray => array(code::STRING_ARRAY),
            FieldType::ObjectArray => array(code::OBJECT_ARRAY),
            FieldType::ArrayOfByteArrays => array(code::ARRAY_OF_BYTE_ARRAYS),
        })
    }

    fn tagged(tag: u8, rest: &[u8], arena: &'a Bump) -> Self {
        let bytes = arena.alloc_slice_fill_copy(rest.len() + 1, tag);
        bytes[1..].copy_from_slice(rest);
        Self::Stored(bytes)
    }

    pub fn byte_array(bytes: &[u8], arena: &'a Bump) -> Self {
        let mut sized = Vec::with_capacity(bytes.len() + 5);
        sized.put_byte_array(bytes);
        Self::tagged(code::BYTE_ARRAY, &sized, arena)
    }

    /// The serialization code of a [`Value::Stored`].
    pub fn code(self) -> Option<u8> {
        match self {
            Self::Stored(bytes) => bytes.first().copied(),
            _ => None,
        }
    }

    pub fn is_opaque(self) -> bool {
        matches!(
            self.code(),
            Some(
                code::SERIALIZABLE
                | code::DATA_SERIALIZABLE
                | code::FIXED_ID_BYTE..=code::USER_CLASS_INT
                | code::INSTANTIATED_INT..=code::USER_CLASS_BYTE,
            )
        )
    }

    pub fn is_array(self) -> bool {
        matches!(
            self.code(),
            Some(
                code::BOOLEAN_ARRAY | code::CHAR_ARRAY | code::BYTE_ARRAY
                    ..=code::OBJECT_ARRAY | code::STRING_ARRAY | code::ARRAY_OF_BYTE_ARRAYS
            )
        )
    }

    pub fn is_list(self) -> bool {
        matches!(self.code(), Some(code::ARRAY_LIST | code::LINKED_LIST | code::VECTOR | code::STACK))
            || matches!(self, Self::Collection(made) if made.kind == CollectionKind::List)
    }

    pub fn is_map(self) -> bool {
        matches!(
            self.code(),
            Some(
                code::HASH_MAP
                    | code::HASH_TABLE
                    | code::IDENTITY_HASH_MAP
                    | code::CONCURRENT_HASH_MAP
                    | code::PROPERTIES
                    | code::TREE_MAP
            )
        )
    }

    /// A list, a set or an array.
    pub fn has_elements(self) -> bool {
        matches!(
            self,
            Self::Collection(_) | Self::Stored([code::HASH_SET | code::LINKED_HASH_SET | code::TREE_SET, ..])
        ) || self.is_array()
            || self.is_list()
    }

    /// The elements of a list, set or array. `None` for any other value.
    pub fn elements(self, arena: &'a Bump) -> Result<Option<&'a [Value<'a>]>> {
        match self {
            Self::Collection(made) => Ok(Some(made.items)),
            Self::Stored(bytes) if self.has_elements() => split(bytes, 1, arena).map(Some),
            _ => Ok(None),
        }
    }

    /// The keys and values of a map. `None` for any other value.
    pub fn pairs(self, arena: &'a Bump) -> Result<Option<&'a [[Value<'a>; 2]]>> {
        match self {
            Self::Stored(bytes) if self.is_map() => Ok(Some(split(bytes, 2, arena)?.as_chunks().0)),
            _ => Ok(None),
        }
    }

    /// The text of a `BigInteger` or a `BigDecimal`.
    pub fn big_number(self) -> Option<String> {
        let Self::Stored(bytes @ [code::BIG_INTEGER | code::BIG_DECIMAL, ..]) = self else { return None };
        match Object::decode(bytes).ok()? {
            Object::BigInteger(bytes) => format_big_integer(bytes).ok(),
            Object::BigDecimal(text) => Some(text.to_string()),
            _ => None,
        }
    }

    pub fn as_uuid(self) -> Option<u128> {
        match self {
            Self::Stored([code::UUID, bits @ ..]) => Reader::new(bits).u128().ok(),
            _ => None,
        }
    }

    pub fn as_enum(self, types: &dyn TypeRegistry) -> Result<Option<PdxEnum>> {
        let Self::Stored(bytes @ [code::PDX_ENUM | code::GEODE_ENUM | code::INLINE_ENUM, rest @ ..]) = self
        else {
            return Ok(None);
        };
        if let Object::PdxEnum(id) = Object::decode(bytes)? {
            return Ok(Some((*types.pdx_enum(id).ok_or(DecodeError::UnknownPdxEnum(id))?).clone()));
        }
        let mut reader = Reader::new(rest);
        let mut text = || reader.string().map(|text| text.map(|text| text.to_string()).unwrap_or_default());
        let (class_name, name) = (text()?, text()?);
        let ordinal = reader.array_length().ok().flatten().unwrap_or(0) as i32;
        Ok(Some(PdxEnum { class_name, name, ordinal }))
    }

    /// Java's serialization of a well-known JDK class becomes readable. Results show a value as it was, unopened.
    #[inline(always)]
    pub fn opened(self, arena: &'a Bump) -> Result<Self> {
        match self {
            Self::Stored(bytes @ [code::SERIALIZABLE, ..]) => Self::open(bytes, arena),
            _ => Ok(self),
        }
    }

    #[cold]
    fn open(bytes: &'a [u8], arena: &'a Bump) -> Result<Self> {
        match druzy_codec::plain_form(bytes) {
            Some(plain) => Self::read(arena.alloc_slice_copy(&plain), arena),
            None => Ok(Self::Stored(bytes)),
        }
    }

    /// A copy. `shapes` has the names of every struct in it.
    pub fn of_datum(datum: &Datum, shapes: &'a [Arc<[String]>], arena: &'a Bump) -> Result<Self> {
        let all = |items: &[Datum]| {
            arena.alloc_slice_try_fill_iter(items.iter().map(|item| Self::of_datum(item, shapes, arena)))
        };
        Ok(match datum {
            Datum::Undefined => Self::Undefined,
            Datum::Object(bytes) => Self::read(arena.alloc_slice_copy(bytes), arena)?,
            Datum::Struct(names, fields) => {
                let names = shapes.iter().find(|shape| *shape == names).unwrap_or(Self::entry_names());
                Self::Struct(arena.alloc(Struct { names, fields: all(fields)? }))
            }
            Datum::Collection(made) => Self::collection(made.kind, all(&made.items)?, arena),
        })
    }

    pub fn to_datum(self) -> Datum {
        let all = |items: &[Value<'_>]| items.iter().map(|item| item.to_datum()).collect();
        let fixed = |tag: u8, bytes: &[u8]| [&[tag], bytes].concat();
        Datum::Object(match self {
            Self::Undefined => return Datum::Undefined,
            Self::Struct(row) => return Datum::Struct(row.names.clone(), all(row.fields)),
            Self::Collection(made) => {
                let collection = Collection { kind: made.kind, columns: None, items: all(made.items) };
                return Datum::Collection(collection.into());
            }
            Self::Null => vec![code::NULL],
            Self::Boolean(value) => fixed(code::BOOLEAN, &[value.into()]),
            Self::Character(unit) => fixed(code::CHARACTER, &unit.to_be_bytes()),
            Self::Byte(number) => fixed(code::BYTE, &number.to_be_bytes()),
            Self::Short(number) => fixed(code::SHORT, &number.to_be_bytes()),
            Self::Integer(number) => fixed(code::INTEGER, &number.to_be_bytes()),
            Self::Long(number) => fixed(code::LONG, &number.to_be_bytes()),
            Self::Float(number) => fixed(code::FLOAT, &number.to_be_bytes()),
            Self::Double(number) => fixed(code::DOUBLE, &number.to_be_bytes()),
            Self::Date(time) => fixed(code::DATE, &time.to_be_bytes()),
            Self::Timestamp(time) => fixed(code::TIMESTAMP, &time.to_be_bytes()),
            Self::Stored(bytes) => bytes.to_vec(),
            Self::String(text) => {
                let mut bytes = Vec::with_capacity(text.len() + 3);
                bytes.put_java_string(&JavaString::from_normalized(text));
                bytes
            }
        })
    }
}

/// The objects in a collection, which has `width` of them for each that it counts.
fn split<'a>(bytes: &'a [u8], width: usize, arena: &'a Bump) -> Result<&'a [Value<'a>]> {
    let mut reader = Reader::new(bytes);
    let tag = reader.u8()?;
    let count = reader.array_length()?.unwrap_or(0).saturating_mul(width);
    if count > reader.rest().len() {
        return Err(DecodeError::Truncated.into());
    }
    if count > druzy_codec::MAX_OBJECTS {
        return Err(DecodeError::TooLarge.into());
    }
    match tag {
        _ if count == 0 => return Ok(&[]),
        code::BOOLEAN_ARRAY | code::CHAR_ARRAY | code::BYTE_ARRAY..=code::DOUBLE_ARRAY => {
            let Object::PrimitiveArray(array) = Object::decode(bytes)? else { return Ok(&[]) };
            let mut elements = array.elements();
            let next = |_| elements.next().map_or(Value::Null, |element| Value::scalar(&element, arena));
            return Ok(arena.alloc_slice_fill_with(count, next));
        }
        code::OBJECT_ARRAY => drop(reader.class_name()?),
        // The comparator.
        code::TREE_MAP | code::TREE_SET => drop(Object::read(&mut reader)?),
        _ => {}
    }
    let next = |position: usize| {
        if tag == code::ARRAY_OF_BYTE_ARRAYS {
            return Ok(reader.byte_array()?.map_or(Value::Null, |bytes| Value::byte_array(bytes, arena)));
        }
        let rest = reader.rest();
        // The last may be an object that has no length.
        if position + 1 == count {
            return Value::read(rest, arena);
        }
        Object::read(&mut reader)?;
        Value::read(&rest[..rest.len() - reader.rest().len()], arena)
    };
    arena.alloc_slice_try_fill_with(count, next).map(|values| &*values)
}
