//! Writes documents as PDX, byte for byte as `JSONFormatter.fromJSON` would. An object with no type becomes a map.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use bytes::BufMut;

use super::Json;
use crate::{DecodeError, FieldType, PdxField, PdxInstance, PdxType, Value, ValueForm, WriteData, code};

pub const JSON_CLASS: &str = "__GEMFIRE_JSON";
/// Marks a map that stands for an object, so that a query reads `size` as its field. The rest of the length follows.
/// Java reads a length in this long form, but never writes a short one so.
pub const JSON_MAP_START: [u8; 4] = [code::HASH_MAP, 0xFD, 0, 0];
/// Names the class that `PdxInstance.getObject` makes.
const CLASS_FIELD: &str = "@type";

/// An object's field names and types, in order. Each shape is a PDX type.
type Shape<'a> = Vec<(&'a str, FieldType)>;

/// The type of the objects of one shape.
pub struct ObjectType {
    pub pdx_type: PdxType,
    /// One of them is a whole document.
    pub is_outermost: bool,
}

impl ObjectType {
    /// A map would not turn into that class in Java.
    pub fn names_a_class(&self) -> bool {
        self.pdx_type.field_index(CLASS_FIELD).is_some()
    }
}

/// Encodes in two steps, since the caller must register the types in between.
pub struct PdxEncoder<'a> {
    documents: &'a [Json],
    types: Vec<ObjectType>,
    /// Indexes into `types`.
    shapes: HashMap<Shape<'a>, usize>,
}

impl<'a> PdxEncoder<'a> {
    pub fn new(documents: &'a [Json]) -> Result<Self, DecodeError> {
        let mut encoder = Self { documents, types: Vec::new(), shapes: HashMap::new() };
        documents.iter().try_for_each(|document| encoder.learn(document, true))?;
        Ok(encoder)
    }

    /// The distinct types that the documents use.
    pub fn types(&self) -> &[ObjectType] {
        &self.types
    }

    /// A value for each document, given the id of each of [`Self::types`] that has one.
    pub fn encode(&self, ids: &[Option<i32>]) -> Result<Vec<Value>, DecodeError> {
        let encode = |document| {
            let mut out = Vec::new();
            // Geode's REST API keeps an outermost array in an ArrayList, and the formatter others in a LinkedList.
            self.write_object(document, code::ARRAY_LIST, ids, &mut out)?;
            Ok(Value { form: ValueForm::Object, bytes: out.into() })
        };
        self.documents.iter().map(encode).collect()
    }

    fn learn(&mut self, json: &'a Json, is_outermost: bool) -> Result<(), DecodeError> {
        match json {
            Json::List(elements) => elements.iter().try_for_each(|element| self.learn(element, false)),
            Json::Object(fields) => {
                match self.shapes.entry(shape_of(fields)) {
                    Entry::Occupied(known) => self.types[*known.get()].is_outermost |= is_outermost,
                    Entry::Vacant(new) => {
                        let fields =
                            new.key().iter().map(|&(name, field_type)| PdxField::new(name, field_type));
                        let pdx_type = PdxType::new(JSON_CLASS, false, fields.collect())?;
                        new.insert(self.types.len());
                        self.types.push(ObjectType { pdx_type, is_outermost });
                    }
                }
                fields.iter().try_for_each(|(_, value)| self.learn(value, false))
            }
            _ => Ok(()),
        }
    }

    fn write_object(
        &self,
        json: &Json,
        list_code: u8,
        ids: &[Option<i32>],
        out: &mut Vec<u8>,
    ) -> Result<(), DecodeError> {
        out.extend(match field_type_of(json) {
            FieldType::Boolean => Some(code::BOOLEAN),
            FieldType::Byte => Some(code::BYTE),
            FieldType::Short => Some(code::SHORT),
            FieldType::Int => Some(code::INTEGER),
            FieldType::Long => Some(code::LONG),
            FieldType::Double => Some(code::DOUBLE),
            _ => None,
        });
        self.write_field(json, list_code, ids, out)
    }

    /// A primitive is written with no code before it.
    fn write_field(
        &self,
        json: &Json,
        list_code: u8,
        ids: &[Option<i32>],
        out: &mut Vec<u8>,
    ) -> Result<(), DecodeError> {
        match json {
            Json::Null => out.put_u8(code::NULL),
            Json::Boolean(value) => out.put_u8((*value).into()),
            Json::Integer(value) => out.put_int(*value, field_type_of(json).width().unwrap_or(8)),
            Json::Double(value) => out.put_f64(*value),
            Json::BigInteger(bytes) => {
                out.put_u8(code::BIG_INTEGER);
                out.put_byte_array(bytes);
            }
            Json::BigDecimal(text) => {
                out.put_u8(code::BIG_DECIMAL);
                out.put_string(text);
            }
            Json::String(text) => out.put_string(text),
            Json::List(elements) => {
                out.put_u8(list_code);
                out.put_array_length(elements.len());
                for element in elements {
                    self.write_object(element, code::LINKED_LIST, ids, out)?;
                }
            }
            Json::Object(fields) => {
                let index = self.shapes.get(&shape_of(fields));
                let typed = index.and_then(|&index| self.types.get(index).zip(*ids.get(index)?));
                let Some((ObjectType { pdx_type, .. }, id)) = typed else {
                    return self.write_map(fields, ids, out);
                };
                let mut written = vec![Vec::new(); fields.len()];
                for ((_, value), bytes) in fields.iter().zip(&mut written) {
                    self.write_field(value, code::LINKED_LIST, ids, bytes)?;
                }
                PdxInstance::write(out, id, pdx_type, &written)?;
            }
        }
        Ok(())
    }

    /// The bytes keep the fields' order, though a `HashMap` in Java does not.
    fn write_map(
        &self,
        fields: &[(String, Json)],
        ids: &[Option<i32>],
        out: &mut Vec<u8>,
    ) -> Result<(), DecodeError> {
        out.put_slice(&JSON_MAP_START[..2]);
        out.put_u32(fields.len() as u32);
        fields.iter().try_for_each(|(name, value)| {
            out.put_string(name);
            self.write_object(value, code::LINKED_LIST, ids, out)
        })
    }
}

fn shape_of(fields: &[(String, Json)]) -> Shape<'_> {
    fields.iter().map(|(name, value)| (name.as_str(), field_type_of(value))).collect()
}

fn field_type_of(json: &Json) -> FieldType {
    match *json {
        Json::Boolean(_) => FieldType::Boolean,
        Json::Integer(value) if i8::try_from(value).is_ok() => FieldType::Byte,
        Json::Integer(value) if i16::try_from(value).is_ok() => FieldType::Short,
        Json::Integer(value) if i32::try_from(value).is_ok() => FieldType::Int,
        Json::Integer(_) => FieldType::Long,
        Json::Double(_) => FieldType::Double,
        _ => FieldType::Object,
    }
}
