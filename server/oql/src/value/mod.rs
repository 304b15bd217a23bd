//! A value during evaluation. It borrows from an entry's bytes, or from an arena that lasts for that entry.

mod arithmetic;
mod comparison;
mod equality;
pub mod order;
mod stored;

use std::borrow::Cow;
use std::sync::Arc;

use bumpalo::Bump;
use druzy_codec::{JavaClass, JavaString, TypeRegistry, ValueForm};

use crate::error::Result;
use crate::{CollectionKind, ErrorKind, QueryError};
pub use equality::one_nan;

// With a narrower tag, fields lie at odd offsets, and each copy stalls the processor.
#[repr(u64)]
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Undefined,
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
    Timestamp(i64),
    /// The bytes of [`JavaString::as_modified_utf8`].
    String(&'a [u8]),
    /// Any other `DataSerializer` object, unread: PDX, a collection, an enum, a big number, a UUID, or an opaque one.
    Stored(&'a [u8]),
    Struct(&'a Struct<'a>),
    /// One that the query made.
    Collection(&'a Items<'a>),
}

#[derive(Debug)]
pub struct Struct<'a> {
    pub names: &'a Arc<[String]>,
    pub fields: &'a [Value<'a>],
}

#[derive(Debug)]
pub struct Items<'a> {
    pub kind: CollectionKind,
    pub items: &'a [Value<'a>],
}

/// What making and reading values takes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub arena: &'a Bump,
    pub types: &'a dyn TypeRegistry,
}

static ENTRY_NAMES: std::sync::LazyLock<Arc<[String]>> =
    std::sync::LazyLock::new(|| ["key".into(), "value".into()].into());

impl<'a> Value<'a> {
    pub fn string(text: &JavaString<'_>, arena: &'a Bump) -> Self {
        Self::String(arena.alloc_slice_copy(text.as_modified_utf8()))
    }

    pub fn collection(kind: CollectionKind, items: &'a [Value<'a>], arena: &'a Bump) -> Self {
        Self::Collection(arena.alloc(Items { kind, items }))
    }

    /// An entry of a region or a map.
    pub fn entry(key: Self, value: Self, arena: &'a Bump) -> Self {
        Self::Struct(arena.alloc(Struct { names: Self::entry_names(), fields: arena.alloc([key, value]) }))
    }

    pub fn entry_names() -> &'static Arc<[String]> {
        &ENTRY_NAMES
    }

    /// An Integer if it fits one.
    pub fn narrowed_whole(number: i64) -> Self {
        i32::try_from(number).map_or(Self::Long(number), Self::Integer)
    }

    /// NULL or UNDEFINED.
    pub fn is_absent(self) -> bool {
        matches!(self, Self::Null | Self::Undefined)
    }

    pub fn as_string(self) -> Option<JavaString<'a>> {
        match self {
            Self::String(bytes) => Some(JavaString::from_normalized(bytes)),
            _ => None,
        }
    }

    /// A byte, short, int or long.
    pub fn as_whole(self) -> Option<i64> {
        match self {
            Self::Byte(number) => Some(number.into()),
            Self::Short(number) => Some(number.into()),
            Self::Integer(number) => Some(number.into()),
            Self::Long(number) => Some(number),
            _ => None,
        }
    }

    /// `Number.doubleValue`, of big numbers too.
    #[inline]
    pub fn as_double(self) -> Option<f64> {
        match self {
            Self::Float(number) => Some(number.into()),
            Self::Double(number) => Some(number),
            Self::Stored(_) => self.big_number()?.parse().ok(),
            _ => self.as_whole().map(|number| number as f64),
        }
    }

    /// The Java class, for messages.
    pub fn class_name(self, types: &dyn TypeRegistry) -> Cow<'static, str> {
        Cow::Borrowed(match self {
            Self::Undefined => "UNDEFINED",
            Self::Null => "null",
            Self::Boolean(_) => "java.lang.Boolean",
            Self::Character(_) => "java.lang.Character",
            Self::Byte(_) => "java.lang.Byte",
            Self::Short(_) => "java.lang.Short",
            Self::Integer(_) => "java.lang.Integer",
            Self::Long(_) => "java.lang.Long",
            Self::Float(_) => "java.lang.Float",
            Self::Double(_) => "java.lang.Double",
            Self::Date(_) => "java.util.Date",
            Self::Timestamp(_) => "java.sql.Timestamp",
            Self::String(_) => "java.lang.String",
            Self::Struct(_) => "org.apache.geode.cache.query.Struct",
            Self::Collection(_) => "java.util.Collection",
            Self::Stored(bytes) => {
                let class = JavaClass::of(ValueForm::Object, bytes, types).unwrap_or_default();
                return class.name().unwrap_or("a class that is registered by number").to_owned().into();
            }
        })
    }

    /// Fails if only the value's Java class can read it.
    pub fn require_readable(self, types: &dyn TypeRegistry) -> Result<()> {
        if self.is_opaque() { Err(self.opaque_error(types)) } else { Ok(()) }
    }

    #[cold]
    fn opaque_error(self, types: &dyn TypeRegistry) -> QueryError {
        ErrorKind::Opaque.because(format!(
            "the query must look inside a value of {}, which only its Java class can read; serialize it with PDX \
             (PdxSerializable, or a ReflectionBasedAutoSerializer on the client) or as JSON, and put it again",
            self.class_name(types)
        ))
    }
}
