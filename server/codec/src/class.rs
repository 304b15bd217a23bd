//! The Java class of a serialized object, as far as its bytes tell.

use std::borrow::Cow;

use crate::{DecodeError, Object, Reader, TypeRegistry, ValueForm, code, java_stream};

const NUMBER: &str = "java.lang.Number";
const COLLECTION: &str = "java.util.Collection";
const LIST: &str = "java.util.List";
const SET: &str = "java.util.Set";
const MAP: &str = "java.util.Map";
const ENUM: &str = "java.lang.Enum";
const PDX_INSTANCE: &str = "org.apache.geode.pdx.PdxInstance";

/// An object's class, and then those of its supertypes that are known. Empty if its bytes name no class.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct JavaClass(Vec<Cow<'static, str>>);

impl JavaClass {
    pub fn of(form: ValueForm, bytes: &[u8], types: &dyn TypeRegistry) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let tag = if form == ValueForm::Bytes { code::BYTE_ARRAY } else { reader.u8()? };
        let named = |name: &str, parent: &'static str| Self(vec![name.to_owned().into(), parent.into()]);
        Ok(match tag {
            code::SERIALIZABLE => {
                Self(java_stream::lineage(&mut reader)?.into_iter().map(Cow::Owned).collect())
            }
            code::DATA_SERIALIZABLE => {
                Self(reader.class_name()?.map(|name| name.to_string().into()).into_iter().collect())
            }
            code::PDX | code::PDX_ENUM | code::GEODE_ENUM | code::INLINE_ENUM => match Object::decode(bytes)?
            {
                Object::Pdx(instance) => {
                    let id = instance.type_id();
                    named(
                        types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?.class_name(),
                        PDX_INSTANCE,
                    )
                }
                Object::PdxEnum(id) => {
                    named(&types.pdx_enum(id).ok_or(DecodeError::UnknownPdxEnum(id))?.class_name, ENUM)
                }
                Object::Enum { class_name, .. } => named(&class_name.to_text(), ENUM),
                _ => Self::default(),
            },
            _ => Self(built_in(tag).iter().copied().map(Cow::Borrowed).collect()),
        })
    }

    pub fn name(&self) -> Option<&str> {
        self.0.first().map(AsRef::as_ref)
    }

    pub fn is_a(&self, class_name: &str) -> bool {
        class_name == "java.lang.Object" || self.0.iter().any(|name| name == class_name)
    }
}

fn built_in(tag: u8) -> &'static [&'static str] {
    match tag {
        code::STRING | code::ASCII_STRING | code::HUGE_STRING | code::HUGE_ASCII_STRING => {
            &["java.lang.String", "java.lang.CharSequence"]
        }
        code::BOOLEAN => &["java.lang.Boolean"],
        code::CHARACTER => &["java.lang.Character"],
        code::BYTE => &["java.lang.Byte", NUMBER],
        code::SHORT => &["java.lang.Short", NUMBER],
        code::INTEGER => &["java.lang.Integer", NUMBER],
        code::LONG => &["java.lang.Long", NUMBER],
        code::FLOAT => &["java.lang.Float", NUMBER],
        code::DOUBLE => &["java.lang.Double", NUMBER],
        code::BIG_INTEGER => &["java.math.BigInteger", NUMBER],
        code::BIG_DECIMAL => &["java.math.BigDecimal", NUMBER],
        code::DATE => &["java.util.Date"],
        code::TIMESTAMP => &["java.sql.Timestamp", "java.util.Date"],
        code::UUID => &["java.util.UUID"],
        code::CLASS => &["java.lang.Class"],
        code::FILE => &["java.io.File"],
        code::INET_ADDRESS => &["java.net.InetAddress"],
        code::TIME_UNIT => &["java.util.concurrent.TimeUnit", ENUM],
        code::BOOLEAN_ARRAY => &["boolean[]"],
        code::CHAR_ARRAY => &["char[]"],
        code::BYTE_ARRAY => &["byte[]"],
        code::SHORT_ARRAY => &["short[]"],
        code::INT_ARRAY => &["int[]"],
        code::LONG_ARRAY => &["long[]"],
        code::FLOAT_ARRAY => &["float[]"],
        code::DOUBLE_ARRAY => &["double[]"],
        code::STRING_ARRAY => &["java.lang.String[]", "java.lang.Object[]"],
        code::ARRAY_OF_BYTE_ARRAYS => &["byte[][]", "java.lang.Object[]"],
        code::OBJECT_ARRAY => &["java.lang.Object[]"],
        code::ARRAY_LIST => &["java.util.ArrayList", LIST, COLLECTION],
        code::LINKED_LIST => &["java.util.LinkedList", LIST, COLLECTION],
        code::VECTOR => &["java.util.Vector", LIST, COLLECTION],
        code::STACK => &["java.util.Stack", "java.util.Vector", LIST, COLLECTION],
        code::HASH_SET => &["java.util.HashSet", SET, COLLECTION],
        code::LINKED_HASH_SET => &["java.util.LinkedHashSet", "java.util.HashSet", SET, COLLECTION],
        code::TREE_SET => &["java.util.TreeSet", "java.util.SortedSet", SET, COLLECTION],
        code::HASH_MAP => &["java.util.HashMap", MAP],
        code::HASH_TABLE => &["java.util.Hashtable", MAP],
        code::PROPERTIES => &["java.util.Properties", "java.util.Hashtable", MAP],
        code::IDENTITY_HASH_MAP => &["java.util.IdentityHashMap", MAP],
        code::CONCURRENT_HASH_MAP => &["java.util.concurrent.ConcurrentHashMap", MAP],
        code::TREE_MAP => &["java.util.TreeMap", "java.util.SortedMap", MAP],
        _ => &[],
    }
}
