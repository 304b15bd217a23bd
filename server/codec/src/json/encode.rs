//! Writes documents as PDX, byte for byte as `JSONFormatter.fromJSON` would.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use bytes::BufMut;

use super::Json;
use crate::{DecodeError, FieldType, PdxField, PdxInstance, PdxType, Value, ValueForm, WriteData, code};

const JSON_CLASS: &str = "__GEMFIRE_JSON";

/// An object's field names and types, in order. Each shape is a PDX type.
type Shape<'a> = Vec<(&'a str, FieldType)>;

/// Encodes in two steps, since the caller must register the types in between.
pub struct PdxEncoder<'a> {
    documents: &'a [Json],
    types: Vec<PdxType>,
    /// Indexes into `types`.
    shapes: HashMap<Shape<'a>, usize>,
}

impl<'a> PdxEncoder<'a> {
    pub fn new(documents: &'a [Json]) -> Result<Self, DecodeError> {
        let mut encoder = Self { documents, types: Vec::new(), shapes: HashMap::new() };
        documents.iter().try_for_each(|document| encoder.learn(document))?;
        Ok(encoder)
    }

    /// The distinct types that the documents use.
    pub fn types(&self) -> &[PdxType] {
        &self.types
    }

    /// A value for each document, given the id of each of [`Self::types`].
    pub fn encode(&self, ids: &[i32]) -> Result<Vec<Value>, DecodeError> {
        let encode = |document| {
            let mut out = Vec::new();
            // Geode's REST API keeps an outermost array in an ArrayList, and the formatter others in a LinkedList.
            self.write_object(document, code::ARRAY_LIST, ids, &mut out)?;
            Ok(Value { form: ValueForm::Object, bytes: out.into() })
        };
        self.documents.iter().map(encode).collect()
    }

    fn learn(&mut self, json: &'a Json) -> Result<(), DecodeError> {
        match json {
            Json::List(elements) => elements.iter().try_for_each(|element| self.learn(element)),
            Json::Object(fields) => {
                if let Entry::Vacant(new) = self.shapes.entry(shape_of(fields)) {
                    let fields = new.key().iter().map(|&(name, field_type)| PdxField::new(name, field_type));
                    self.types.push(PdxType::new(JSON_CLASS, false, fields.collect())?);
                    new.insert(self.types.len() - 1);
                }
                fields.iter().try_for_each(|(_, value)| self.learn(value))
            }
            _ => Ok(()),
        }
    }

    fn write_object(
        &self,
        json: &Json,
        list_code: u8,
        ids: &[i32],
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
        ids: &[i32],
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
                let (pdx_type, id) = index
                    .and_then(|&index| self.types.get(index).zip(ids.get(index)))
                    .ok_or(DecodeError::Malformed("a PDX type has no id"))?;
                let mut written = vec![Vec::new(); fields.len()];
                for ((_, value), bytes) in fields.iter().zip(&mut written) {
                    self.write_field(value, code::LINKED_LIST, ids, bytes)?;
                }
                PdxInstance::write(out, *id, pdx_type, &written)?;
            }
        }
        Ok(())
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
