use crate::code;

/// The type of a PDX field. The numbers are Geode's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum FieldType {
    Boolean = 0,
    Byte,
    Char,
    Short,
    Int,
    Long,
    Float,
    Double,
    Date,
    String,
    Object,
    BooleanArray,
    CharArray,
    ByteArray,
    ShortArray,
    IntArray,
    LongArray,
    FloatArray,
    DoubleArray,
    StringArray,
    ObjectArray,
    ArrayOfByteArrays,
}

impl FieldType {
    pub(crate) fn from_number(number: u8) -> Option<Self> {
        use FieldType::*;
        #[rustfmt::skip]
        const ALL: [FieldType; 22] = [
            Boolean, Byte, Char, Short, Int, Long, Float, Double, Date, String, Object, BooleanArray,
            CharArray, ByteArray, ShortArray, IntArray, LongArray, FloatArray, DoubleArray, StringArray,
            ObjectArray, ArrayOfByteArrays,
        ];
        ALL.get(usize::from(number)).copied()
    }

    /// The size in bytes, or `None` where it varies.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Boolean | Self::Byte => Some(1),
            Self::Char | Self::Short => Some(2),
            Self::Int | Self::Float => Some(4),
            Self::Long | Self::Double | Self::Date => Some(8),
            _ => None,
        }
    }

    pub(crate) fn element_type(self) -> Option<Self> {
        Some(match self {
            Self::BooleanArray => Self::Boolean,
            Self::CharArray => Self::Char,
            Self::ByteArray => Self::Byte,
            Self::ShortArray => Self::Short,
            Self::IntArray => Self::Int,
            Self::LongArray => Self::Long,
            Self::FloatArray => Self::Float,
            Self::DoubleArray => Self::Double,
            Self::StringArray => Self::String,
            Self::ObjectArray => Self::Object,
            Self::ArrayOfByteArrays => Self::ByteArray,
            _ => return None,
        })
    }

    /// Whether these bytes are what a reader assumes for a field that the writer's type lacked.
    pub(crate) fn is_default(self, bytes: &[u8]) -> bool {
        match self {
            Self::Date => bytes == [0xFF; 8],
            Self::String | Self::Object => matches!(bytes, [code::NULL | code::NULL_STRING]),
            _ if self.width().is_some() => bytes.iter().all(|&byte| byte == 0),
            _ => bytes == [0xFF],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PdxField {
    pub name: String,
    pub field_type: FieldType,
    /// If any field is marked, only the marked ones decide equality.
    pub is_identity: bool,
    /// A deleted field keeps its place in the bytes, but is hidden from readers.
    pub is_deleted: bool,
}

impl PdxField {
    pub fn new(name: impl Into<String>, field_type: FieldType) -> Self {
        Self { name: name.into(), field_type, is_identity: false, is_deleted: false }
    }
}
