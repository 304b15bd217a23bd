//! The classes that have a plain form, and where each keeps its data.

use std::rc::Rc;

use super::big_number;
use super::node::{Draft, Node, items_per_entry};
use crate::{FieldType, JavaString, Object, PrimitiveArray, Reader, WriteData, code};

/// A `u8` is the code to write.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Allowed only as a superclass.
    Abstract,
    /// The code and the width of the value.
    Boxed(u8, usize),
    Date,
    Timestamp,
    Uuid,
    BigInteger,
    BigDecimal,
    /// A collection that writes its size last, and then its items.
    Counted(u8),
    /// The same, with a comparator.
    Sorted(u8),
    /// The stand-in for `List.of` and its kin.
    Immutable,
    /// A collection whose items are these fields.
    Fields(u8, &'static [&'static str]),
    /// A view of the collection or array in this field.
    View(u8, &'static str),
}

impl Shape {
    pub fn of(class_name: &[u8]) -> Option<Self> {
        let name = class_name.strip_prefix(b"java.")?;
        if let Some(name) = name.strip_prefix(b"util.Collections$") {
            return Self::of_collections_member(name);
        }
        Some(match name {
            b"lang.Number" | b"lang.Enum" => Self::Abstract,
            b"lang.Boolean" => Self::Boxed(code::BOOLEAN, 1),
            b"lang.Byte" => Self::Boxed(code::BYTE, 1),
            b"lang.Character" => Self::Boxed(code::CHARACTER, 2),
            b"lang.Short" => Self::Boxed(code::SHORT, 2),
            b"lang.Integer" => Self::Boxed(code::INTEGER, 4),
            b"lang.Float" => Self::Boxed(code::FLOAT, 4),
            b"lang.Long" => Self::Boxed(code::LONG, 8),
            b"lang.Double" => Self::Boxed(code::DOUBLE, 8),
            b"util.Date" | b"sql.Date" | b"sql.Time" => Self::Date,
            b"sql.Timestamp" => Self::Timestamp,
            b"util.UUID" => Self::Uuid,
            b"math.BigInteger" => Self::BigInteger,
            b"math.BigDecimal" => Self::BigDecimal,
            b"util.ArrayList" | b"util.ArrayDeque" | b"util.concurrent.CopyOnWriteArrayList" => {
                Self::Counted(code::ARRAY_LIST)
            }
            b"util.LinkedList" => Self::Counted(code::LINKED_LIST),
            b"util.HashSet" => Self::Counted(code::HASH_SET),
            b"util.LinkedHashSet" => Self::Counted(code::LINKED_HASH_SET),
            b"util.HashMap" | b"util.LinkedHashMap" => Self::Counted(code::HASH_MAP),
            b"util.TreeSet" => Self::Sorted(code::TREE_SET),
            b"util.TreeMap" => Self::Sorted(code::TREE_MAP),
            b"util.CollSer" => Self::Immutable,
            b"util.Arrays$ArrayList" => Self::View(code::ARRAY_LIST, "a"),
            _ => return None,
        })
    }

    fn of_collections_member(name: &[u8]) -> Option<Self> {
        let viewed = name.strip_prefix(b"Unmodifiable").or_else(|| name.strip_prefix(b"Synchronized"));
        Some(match (name, viewed.unwrap_or_default()) {
            (b"EmptyList", _) => Self::Fields(code::ARRAY_LIST, &[]),
            (b"EmptySet", _) => Self::Fields(code::HASH_SET, &[]),
            (b"EmptyMap", _) => Self::Fields(code::HASH_MAP, &[]),
            (b"SingletonList", _) => Self::Fields(code::ARRAY_LIST, &["element"]),
            (b"SingletonSet", _) => Self::Fields(code::HASH_SET, &["element"]),
            (b"SingletonMap", _) => Self::Fields(code::HASH_MAP, &["k", "v"]),
            (_, b"Collection" | b"List") => Self::View(code::ARRAY_LIST, "c"),
            (_, b"Set" | b"SortedSet" | b"NavigableSet" | b"NavigableSet$EmptyNavigableSet") => {
                Self::View(code::HASH_SET, "c")
            }
            (_, b"Map" | b"SortedMap" | b"NavigableMap" | b"NavigableMap$EmptyNavigableMap") => {
                Self::View(code::HASH_MAP, "m")
            }
            _ => return None,
        })
    }
}

/// All that the stream holds for one object, over its class and superclasses.
#[derive(Default)]
pub(super) struct Contents<'a> {
    pub primitives: Vec<(&'a [u8], &'a [u8])>,
    pub fields: Vec<(&'a [u8], Rc<Node>)>,
    pub written_bytes: Vec<u8>,
    pub written_objects: Vec<Rc<Node>>,
}

impl<'a> Contents<'a> {
    pub fn into_draft(mut self, shape: Shape) -> Option<Draft> {
        match shape {
            Shape::Abstract => None,
            Shape::Boxed(code, width) => Some(Draft::leaf(code, self.primitive("value", width)?)),
            // After `DATE`, -1 would read as null.
            Shape::Date => self
                .time()
                .filter(|&time| time != -1)
                .map(|time| Draft::leaf(code::DATE, &time.to_be_bytes())),
            Shape::Timestamp => {
                let time = self.time()?.checked_add((self.int("nanos")? / 1_000_000).into())?;
                Some(Draft::leaf(code::TIMESTAMP, &time.to_be_bytes()))
            }
            Shape::Uuid => {
                let halves = [self.primitive("mostSigBits", 8)?, self.primitive("leastSigBits", 8)?];
                Some(Draft::leaf(code::UUID, &halves.concat()))
            }
            Shape::BigInteger => self.big_integer(),
            Shape::BigDecimal => self.big_decimal(),
            Shape::Counted(code) => self.counted(code, items_per_entry(code)),
            Shape::Sorted(code) => {
                let comparator = match self.field("comparator") {
                    Some(comparator) => comparator.clone(),
                    None if self.written_objects.is_empty() => return None,
                    None => self.written_objects.remove(0),
                };
                (comparator.code() == code::NULL).then(|| self.counted(code, items_per_entry(code)))?
            }
            Shape::Immutable => match self.int("tag")? & 0xFF {
                1 | 4 => self.counted(code::ARRAY_LIST, 1),
                2 => self.counted(code::HASH_SET, 1),
                3 if self.written_objects.len().is_multiple_of(2) => self.counted(code::HASH_MAP, 1),
                _ => None,
            },
            Shape::Fields(code, names) => {
                let items = names.iter().map(|name| self.field(name).cloned()).collect::<Option<_>>()?;
                Some(Draft::collection(code, items))
            }
            Shape::View(code, name) => {
                let viewed = self.field(name)?;
                let fits = match viewed.code() {
                    code::ARRAY_LIST | code::LINKED_LIST | code::OBJECT_ARRAY | code::STRING_ARRAY => {
                        code == code::ARRAY_LIST
                    }
                    code::HASH_SET | code::LINKED_HASH_SET | code::TREE_SET => code != code::HASH_MAP,
                    code::HASH_MAP | code::TREE_MAP => code == code::HASH_MAP,
                    _ => false,
                };
                fits.then(|| Draft::collection(code, viewed.items.clone()))
            }
        }
    }

    fn primitive(&self, name: &str, width: usize) -> Option<&'a [u8]> {
        let (_, bytes) = self.primitives.iter().find(|field| field.0 == name.as_bytes())?;
        (bytes.len() == width).then_some(bytes)
    }

    fn int(&self, name: &str) -> Option<i32> {
        Reader::new(self.primitive(name, 4)?).i32().ok()
    }

    fn field(&self, name: &str) -> Option<&Rc<Node>> {
        self.fields.iter().find(|field| field.0 == name.as_bytes()).map(|field| &field.1)
    }

    fn time(&self) -> Option<i64> {
        Reader::new(&self.written_bytes).i64().ok()
    }

    fn counted(self, code: u8, items_per_count: usize) -> Option<Draft> {
        let count = Reader::new(self.written_bytes.last_chunk::<4>()?).length().ok()?;
        (count.checked_mul(items_per_count)? == self.written_objects.len())
            .then(|| Draft::collection(code, self.written_objects))
    }

    fn big_integer(&self) -> Option<Draft> {
        let Object::PrimitiveArray(PrimitiveArray { element_type: FieldType::Byte, bytes }) =
            Object::decode(&self.field("magnitude")?.head).ok()?
        else {
            return None;
        };
        // Padding would cost time without counting towards the output.
        if bytes.first() == Some(&0) {
            return None;
        }
        let mut draft = Draft::leaf(code::BIG_INTEGER, &[]);
        draft.head.put_byte_array(&big_number::twos_complement(self.int("signum")? < 0, bytes));
        Some(draft)
    }

    fn big_decimal(&self) -> Option<Draft> {
        let Object::BigInteger(unscaled) = Object::decode(&self.field("intVal")?.head).ok()? else {
            return None;
        };
        let mut draft = Draft::leaf(code::BIG_DECIMAL, &[]);
        draft.head.put_string(&big_number::decimal_text(unscaled, self.int("scale")?)?);
        Some(draft)
    }
}

pub(super) fn string(modified_utf8: &[u8]) -> Option<Draft> {
    let mut head = Vec::new();
    head.put_java_string(&JavaString::from_modified_utf8(modified_utf8).ok()?);
    Some(Draft { head, items: Vec::new() })
}

pub(super) fn enum_constant(class_name: &[u8], name: &Node) -> Option<Draft> {
    let class_name = string(class_name)?.head;
    name.is_string().then(|| Draft::leaf(code::GEODE_ENUM, &[class_name.as_slice(), &name.head].concat()))
}

pub(super) fn primitive_array(type_code: u8, length: usize, bytes: &[u8]) -> Option<Draft> {
    let mut head = vec![match type_code {
        b'Z' => code::BOOLEAN_ARRAY,
        b'B' => code::BYTE_ARRAY,
        b'C' => code::CHAR_ARRAY,
        b'S' => code::SHORT_ARRAY,
        b'I' => code::INT_ARRAY,
        b'J' => code::LONG_ARRAY,
        b'F' => code::FLOAT_ARRAY,
        b'D' => code::DOUBLE_ARRAY,
        _ => return None,
    }];
    head.put_array_length(length);
    head.extend_from_slice(bytes);
    Some(Draft { head, items: Vec::new() })
}

/// `element` is the name of the array's class without its first bracket.
pub(super) fn object_array(element: &[u8], items: Vec<Rc<Node>>) -> Option<Draft> {
    let class_name = match element {
        b"Ljava.lang.String;" => {
            let fits = items.iter().all(|item| item.is_string() || item.code() == code::NULL);
            return fits.then(|| Draft::collection(code::STRING_ARRAY, items));
        }
        [b'L', name @ .., b';'] | name @ [b'[', ..] => name,
        _ => return None,
    };
    let mut draft = Draft::collection(code::OBJECT_ARRAY, items);
    draft.head.push(code::CLASS);
    draft.head.extend(string(class_name)?.head);
    Some(draft)
}
