//! The decoder for `DataSerializer` objects.

use crate::{DecodeError, FieldType, JavaString, PdxInstance, Reader, code, java_stream};

/// How deeply objects may nest.
pub const MAX_DEPTH: usize = 128;
/// How many objects one decoding may produce, since one byte of input can cost a whole `Object`.
pub const MAX_OBJECTS: usize = 2_000_000;

/// A decoded object that borrows from its bytes. A PDX instance is left unread until a field is asked for.
#[derive(Clone, Debug, PartialEq)]
pub enum Object<'a> {
    Null,
    Boolean(bool),
    Character(u16),
    Byte(i8),
    Short(i16),
    Integer(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    /// Milliseconds since 1970.
    Date(i64),
    /// Milliseconds since 1970.
    Timestamp(i64),
    Uuid(u128),
    String(JavaString<'a>),
    /// Big-endian two's complement.
    BigInteger(&'a [u8]),
    /// The text of `BigDecimal.toString`.
    BigDecimal(JavaString<'a>),
    PrimitiveArray(PrimitiveArray<'a>),
    /// An array of objects, strings or byte arrays.
    Array(Vec<Object<'a>>),
    List(Vec<Object<'a>>),
    Set(Vec<Object<'a>>),
    Map(Vec<(Object<'a>, Object<'a>)>),
    Pdx(PdxInstance<'a>),
    /// An enum constant, by its id in the type registry.
    PdxEnum(i32),
    Enum {
        class_name: JavaString<'a>,
        name: JavaString<'a>,
    },
    /// An object that is not interpreted, such as a Java-serialized one. The bytes include its code.
    Opaque(&'a [u8]),
}

/// An array of a Java primitive type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrimitiveArray<'a> {
    pub element_type: FieldType,
    /// The big-endian elements.
    pub bytes: &'a [u8],
}

impl<'a> PrimitiveArray<'a> {
    pub fn elements(&self) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let (element_type, mut reader) = (self.element_type, Reader::new(self.bytes));
        std::iter::from_fn(move || read_primitive(element_type, &mut reader).ok())
    }
}

impl<'a> Object<'a> {
    /// Decodes bytes that hold exactly one object.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Self::decode_field(FieldType::Object, bytes)
    }

    /// Decodes the next object, when more may follow it.
    pub fn read(reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        Decoder::new(reader).object(false)
    }

    pub(crate) fn decode_field(field_type: FieldType, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let object = Decoder::new(&mut reader).field(field_type, true)?;
        reader.expect_end()?;
        Ok(object)
    }

    pub(crate) fn byte_array(bytes: &'a [u8]) -> Self {
        Self::PrimitiveArray(PrimitiveArray { element_type: FieldType::Byte, bytes })
    }
}

fn read_primitive<'a>(field_type: FieldType, reader: &mut Reader<'a>) -> Result<Object<'a>, DecodeError> {
    Ok(match field_type {
        FieldType::Boolean => Object::Boolean(reader.u8()? != 0),
        FieldType::Byte => Object::Byte(reader.i8()?),
        FieldType::Char => Object::Character(reader.u16()?),
        FieldType::Short => Object::Short(reader.i16()?),
        FieldType::Int => Object::Integer(reader.i32()?),
        FieldType::Long => Object::Long(reader.i64()?),
        FieldType::Float => Object::Float(reader.f32()?),
        FieldType::Double => Object::Double(reader.f64()?),
        FieldType::Date => match reader.i64()? {
            -1 => Object::Null,
            milliseconds => Object::Date(milliseconds),
        },
        _ => return Err(DecodeError::Malformed("a primitive type was expected")),
    })
}

/// The PDX field type whose bytes are the same as those after this code.
fn field_type_of(tag: u8) -> Option<FieldType> {
    Some(match tag {
        code::BOOLEAN => FieldType::Boolean,
        code::BYTE => FieldType::Byte,
        code::CHARACTER => FieldType::Char,
        code::SHORT => FieldType::Short,
        code::INTEGER => FieldType::Int,
        code::LONG => FieldType::Long,
        code::FLOAT => FieldType::Float,
        code::DOUBLE => FieldType::Double,
        code::DATE => FieldType::Date,
        code::BOOLEAN_ARRAY => FieldType::BooleanArray,
        code::CHAR_ARRAY => FieldType::CharArray,
        code::BYTE_ARRAY => FieldType::ByteArray,
        code::SHORT_ARRAY => FieldType::ShortArray,
        code::INT_ARRAY => FieldType::IntArray,
        code::LONG_ARRAY => FieldType::LongArray,
        code::FLOAT_ARRAY => FieldType::FloatArray,
        code::DOUBLE_ARRAY => FieldType::DoubleArray,
        code::STRING_ARRAY => FieldType::StringArray,
        code::OBJECT_ARRAY => FieldType::ObjectArray,
        code::ARRAY_OF_BYTE_ARRAYS => FieldType::ArrayOfByteArrays,
        _ => return None,
    })
}

/// In each method, `is_last` says that the input ends where the thing being read does. Only then can an
/// object with no length be delimited.
struct Decoder<'reader, 'a> {
    reader: &'reader mut Reader<'a>,
    depth: usize,
    objects: usize,
}

impl<'reader, 'a> Decoder<'reader, 'a> {
    fn new(reader: &'reader mut Reader<'a>) -> Self {
        Self { reader, depth: 0, objects: 0 }
    }

    fn field(&mut self, field_type: FieldType, is_last: bool) -> Result<Object<'a>, DecodeError> {
        match field_type {
            FieldType::Object => self.object(is_last),
            FieldType::String => Ok(self.reader.string()?.map_or(Object::Null, Object::String)),
            _ => match field_type.element_type() {
                Some(element_type) => self.array(element_type, is_last),
                None => read_primitive(field_type, self.reader),
            },
        }
    }

    fn array(&mut self, element_type: FieldType, is_last: bool) -> Result<Object<'a>, DecodeError> {
        let Some(length) = self.reader.array_length()? else { return Ok(Object::Null) };
        if let Some(width) = element_type.width() {
            let bytes = self.reader.take(length.saturating_mul(width))?;
            return Ok(Object::PrimitiveArray(PrimitiveArray { element_type, bytes }));
        }
        if element_type == FieldType::Object {
            self.reader.class_name()?;
        }
        self.elements(element_type, length, is_last).map(Object::Array)
    }

    fn elements(
        &mut self,
        element_type: FieldType,
        length: usize,
        is_last: bool,
    ) -> Result<Vec<Object<'a>>, DecodeError> {
        if length > self.reader.rest().len() {
            return Err(DecodeError::Truncated);
        }
        self.objects += length;
        if self.objects > MAX_OBJECTS {
            return Err(DecodeError::TooLarge);
        }
        (1..=length).map(|position| self.field(element_type, is_last && position == length)).collect()
    }

    fn collection(&mut self, tag: u8, is_last: bool) -> Result<Object<'a>, DecodeError> {
        let Some(length) = self.reader.array_length()? else { return Ok(Object::Null) };
        if matches!(tag, code::TREE_MAP | code::TREE_SET) {
            // The comparator.
            self.object(is_last && length == 0)?;
        }
        match tag {
            code::ARRAY_LIST | code::LINKED_LIST | code::VECTOR | code::STACK => {
                self.elements(FieldType::Object, length, is_last).map(Object::List)
            }
            code::HASH_SET | code::LINKED_HASH_SET | code::TREE_SET => {
                self.elements(FieldType::Object, length, is_last).map(Object::Set)
            }
            _ => {
                let mut flat =
                    self.elements(FieldType::Object, length.saturating_mul(2), is_last)?.into_iter();
                Ok(Object::Map(std::iter::from_fn(|| flat.next().zip(flat.next())).collect()))
            }
        }
    }

    fn object(&mut self, is_last: bool) -> Result<Object<'a>, DecodeError> {
        if self.depth == MAX_DEPTH {
            return Err(DecodeError::TooDeep);
        }
        self.depth += 1;
        let start = self.reader.rest();
        let object = match self.reader.u8()? {
            tag @ (code::ARRAY_LIST
            | code::LINKED_LIST
            | code::VECTOR
            | code::STACK
            | code::HASH_SET
            | code::LINKED_HASH_SET
            | code::TREE_SET
            | code::HASH_MAP
            | code::HASH_TABLE
            | code::IDENTITY_HASH_MAP
            | code::CONCURRENT_HASH_MAP
            | code::PROPERTIES
            | code::TREE_MAP) => self.collection(tag, is_last),
            tag => match field_type_of(tag) {
                Some(field_type) => self.field(field_type, is_last),
                None => self.leaf(tag, start, is_last),
            },
        };
        self.depth -= 1;
        object
    }

    fn leaf(&mut self, tag: u8, start: &'a [u8], is_last: bool) -> Result<Object<'a>, DecodeError> {
        let reader = &mut *self.reader;
        Ok(match tag {
            code::NULL
            | code::NULL_STRING
            | code::STRING
            | code::ASCII_STRING
            | code::HUGE_ASCII_STRING
            | code::HUGE_STRING => reader.string_after(tag)?.map_or(Object::Null, Object::String),
            code::TIMESTAMP => Object::Timestamp(reader.i64()?),
            code::UUID => Object::Uuid(reader.u128()?),
            code::BIG_INTEGER => reader.byte_array()?.map_or(Object::Null, Object::BigInteger),
            code::BIG_DECIMAL => reader.string()?.map_or(Object::Null, Object::BigDecimal),
            code::PDX => {
                let length = reader.length()?;
                Object::Pdx(PdxInstance::new(reader.i32()?, reader.take(length)?))
            }
            code::PDX_ENUM => {
                let site = i32::from(reader.i8()?);
                let number = reader.array_length()?.unwrap_or(usize::MAX) & 0xFF_FFFF;
                Object::PdxEnum(site << 24 | number as i32)
            }
            code::GEODE_ENUM | code::INLINE_ENUM => {
                let (class_name, name) = (reader.required_string()?, reader.required_string()?);
                if tag == code::INLINE_ENUM {
                    // The ordinal.
                    reader.array_length()?;
                }
                Object::Enum { class_name, name }
            }
            _ => {
                skip_opaque(tag, reader, is_last)?;
                Object::Opaque(reader.since(start))
            }
        })
    }
}

fn skip_opaque(tag: u8, reader: &mut Reader<'_>, is_last: bool) -> Result<(), DecodeError> {
    match tag {
        code::BOOLEAN_TYPE..=code::VOID_TYPE => Ok(()),
        code::CLASS | code::FILE => reader.string().map(drop),
        code::INET_ADDRESS => reader.byte_array().map(drop),
        code::TIME_UNIT => reader.u8().map(drop),
        code::SERIALIZABLE if !is_last => java_stream::skip(reader),
        code::SERIALIZABLE
        | code::DATA_SERIALIZABLE
        | code::FIXED_ID_BYTE..=code::USER_CLASS_INT
        | code::INSTANTIATED_INT..=code::USER_CLASS_BYTE => {
            if !is_last {
                return Err(DecodeError::Undelimited);
            }
            reader.take_rest();
            Ok(())
        }
        _ => Err(DecodeError::UnknownCode(tag)),
    }
}
