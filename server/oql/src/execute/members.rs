//! Attributes, methods and subscripts.

use std::cell::RefCell;
use std::sync::Arc;

use druzy_codec::json::{JSON_CLASS, JSON_MAP_START};
use druzy_codec::{DecodeError, FieldType, JavaString, PdxInstance, PdxType, code};
use hashbrown::HashTable;

use super::{Execution, Scope};
use crate::ErrorKind;
use crate::error::Result;
use crate::methods::{self, Like};
use crate::program::{Node, property_of};
use crate::value::Value;

const MAX_PLACES: usize = 10_000;

/// What is looked up for every row.
#[derive(Default)]
pub struct Fields {
    places: RefCell<HashTable<Place>>,
    last_pattern: RefCell<Option<(Vec<u8>, Like)>>,
}

/// Where one type has the field of one name.
struct Place {
    name: usize,
    type_id: i32,
    pdx_type: Arc<PdxType>,
    field: Option<(usize, FieldType)>,
}

fn hash(name: usize, type_id: i32) -> u64 {
    ((name as u64) << 32 ^ u64::from(type_id as u32)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26)
}

impl Fields {
    /// `None` unless the type has the field, and it has been read before.
    #[inline(always)]
    pub fn known_field<'a>(&self, instance: PdxInstance<'a>, name: usize) -> Option<(FieldType, &'a [u8])> {
        let (type_id, places) = (instance.type_id(), self.places.borrow());
        let place =
            places.find(hash(name, type_id), |place| place.type_id == type_id && place.name == name)?;
        let (index, field_type) = place.field?;
        Some((field_type, instance.locate(&place.pdx_type, index)?))
    }

    pub fn with_pattern<T>(&self, pattern: &[u8], apply: impl FnOnce(&Like) -> T) -> T {
        let mut last = self.last_pattern.borrow_mut();
        last.take_if(|(text, _)| text != pattern);
        apply(&last.get_or_insert_with(|| (pattern.into(), Like::new(pattern))).1)
    }
}

/// Java's code is not here to ask, so a getter stands for the field that it would read.
fn field_named(pdx_type: &PdxType, name: &str) -> Option<usize> {
    let getter = || pdx_type.field_index(&property_of(name, "get").or_else(|| property_of(name, "is"))?);
    let other_case = || {
        let lower = pdx_type.field_index(&name.to_lowercase()).filter(|_| name == name.to_uppercase());
        lower
            .or_else(|| pdx_type.field_index(&capitalized(name)))
            .filter(|_| pdx_type.class_name() != JSON_CLASS)
    };
    pdx_type.field_index(name).or_else(getter).or_else(other_case)
}

fn capitalized(name: &str) -> String {
    let mut letters = name.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn is_json_map(value: Value<'_>) -> bool {
    matches!(value, Value::Stored(bytes) if bytes.starts_with(&JSON_MAP_START))
}

#[inline]
fn as_pdx(value: Value<'_>) -> Option<Result<PdxInstance<'_>>> {
    match value {
        Value::Stored(bytes @ [code::PDX, ..]) => Some(PdxInstance::decode(bytes).map_err(Into::into)),
        _ => None,
    }
}

impl Execution<'_> {
    #[inline]
    pub fn attribute<'a>(&'a self, receiver: Value<'a>, name: usize, scope: &Scope<'a>) -> Result<Value<'a>> {
        match as_pdx(receiver) {
            Some(instance) => Ok(self.field(instance?, name, scope)?.unwrap_or(Value::Undefined)),
            None => self.plain_attribute(receiver, name, scope),
        }
    }

    fn plain_attribute<'a>(
        &'a self,
        receiver: Value<'a>,
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Value<'a>> {
        match (self.property(receiver, name, scope)?, receiver) {
            (Some(value), _) => Ok(value),
            (None, Value::Struct(row)) => Err(ErrorKind::NameNotFound.because(format!(
                "there is no column {} among {}",
                self.parts.names[name],
                row.names.join(", ")
            ))),
            (None, _) => receiver.require_readable(self.types).map(|()| Value::Undefined),
        }
    }

    /// `None` if the value has nothing of that name.
    fn property<'a>(
        &'a self,
        receiver: Value<'a>,
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Option<Value<'a>>> {
        if let Some(instance) = as_pdx(receiver) {
            return self.field(instance?, name, scope);
        }
        let name = &self.parts.names[name];
        if let Value::Struct(row) = receiver {
            let place = |name: &str| row.names.iter().position(|column| column == name);
            let place = place(name).or_else(|| place(&property_of(name, "get")?));
            return Ok(place.and_then(|place| row.fields.get(place)).copied());
        }
        if receiver.is_absent() || receiver.is_opaque() {
            return Ok(None);
        }
        let call = |name: &str| methods::call(receiver, name, &[], self.context(scope));
        if !is_json_map(receiver)
            && let Some(value) = call(name)?
        {
            return Ok(Some(value));
        }
        match receiver.pairs(scope.arena)? {
            Some(pairs) => {
                self.in_map(pairs, Value::string(&JavaString::from(name.as_str()), scope.arena), scope)
            }
            None => call(&format!("get{}", capitalized(name))),
        }
    }

    #[inline]
    fn field<'a>(
        &self,
        instance: PdxInstance<'a>,
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Option<Value<'a>>> {
        let (type_id, mut places) = (instance.type_id(), self.fields.places.borrow_mut());
        let place =
            match places.find(hash(name, type_id), |place| place.type_id == type_id && place.name == name) {
                Some(place) => place,
                None => self.locate(&mut places, name, type_id)?,
            };
        match place.field {
            Some((index, field_type)) => {
                Value::read_field(field_type, instance.field_bytes(&place.pdx_type, index)?, scope.arena)
                    .map(Some)
            }
            None => self.default_of(&place.pdx_type, name, scope),
        }
    }

    #[cold]
    fn locate<'p>(&self, places: &'p mut HashTable<Place>, name: usize, type_id: i32) -> Result<&'p Place> {
        if places.len() == MAX_PLACES {
            places.clear();
        }
        let pdx_type = self.pdx_type(type_id)?;
        let field = field_named(&pdx_type, &self.parts.names[name])
            .map(|index| (index, pdx_type.fields()[index].field_type));
        let place = Place { name, type_id, pdx_type, field };
        Ok(places
            .insert_unique(hash(name, type_id), place, |place| hash(place.name, place.type_id))
            .into_mut())
    }

    fn pdx_type(&self, id: i32) -> Result<Arc<PdxType>> {
        Ok(self.types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?)
    }

    /// What a field reads as in a version of the class that lacks it.
    fn default_of<'a>(
        &self,
        pdx_type: &PdxType,
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Option<Value<'a>>> {
        if pdx_type.class_name() == JSON_CLASS {
            return Ok(None);
        }
        let default = |field_type: FieldType| match field_type.width() {
            Some(width) if field_type != FieldType::Date => {
                Value::read_field(field_type, &[0; 8][..width], scope.arena)
            }
            _ => Ok(Value::Null),
        };
        self.types
            .field_in_any_version(pdx_type.class_name(), &self.parts.names[name])
            .map(default)
            .transpose()
    }

    pub(super) fn owner<'a>(
        &'a self,
        candidates: &'a [Node],
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Value<'a>> {
        let mut opaque = Value::Undefined;
        for candidate in candidates {
            let value = self.operand(candidate, scope)?;
            if self.property(value, name, scope)?.is_some() {
                return Ok(value);
            }
            opaque = if value.is_opaque() { value } else { opaque };
        }
        Ok(opaque)
    }

    pub(super) fn method<'a>(
        &'a self,
        operands: &'a [Node],
        name: usize,
        scope: &Scope<'a>,
    ) -> Result<Value<'a>> {
        let values = scope.arena.alloc_slice_fill_copy(operands.len(), Value::Null);
        for (value, operand) in values.iter_mut().zip(operands) {
            *value = self.operand(operand, scope)?;
            self.meter.pace(scope.arena)?;
        }
        let (receiver, arguments, text) = (values[0], &values[1..], &self.parts.names[name]);
        if receiver.is_absent() || arguments.iter().any(|argument| matches!(argument, Value::Undefined)) {
            return Ok(Value::Undefined);
        }
        let has_fields = matches!(receiver, Value::Struct(_)) || receiver.code() == Some(code::PDX);
        let field = match arguments {
            [] if has_fields => self.property(receiver, name, scope)?,
            [key @ Value::String(_)] if has_fields && matches!(text.as_str(), "get" | "getField") => {
                Some(self.subscript(receiver, *key, scope)?)
            }
            _ => None,
        };
        receiver.require_readable(self.types)?;
        let result = match field {
            None => methods::call(receiver, text, arguments, self.context(scope))?,
            found => found,
        };
        self.meter.allow(scope.arena.allocated_bytes())?;
        // As with an attribute, a value of another class has no such method. One that no class has here is an error.
        let elsewhere = || (!has_fields && methods::exists(text)).then_some(Value::Undefined);
        result.or_else(elsewhere).ok_or_else(|| {
            let note = if has_fields {
                "; no Java runs in the server, so it has only the getters of its fields"
            } else {
                ""
            };
            let classes: Vec<_> = arguments.iter().map(|argument| argument.class_name(self.types)).collect();
            let class = receiver.class_name(self.types);
            ErrorKind::NameNotFound
                .because(format!("{class} has no method {text}({}){note}", classes.join(", ")))
        })
    }

    pub(super) fn subscript<'a>(
        &'a self,
        receiver: Value<'a>,
        index: Value<'a>,
        scope: &Scope<'a>,
    ) -> Result<Value<'a>> {
        if receiver.is_absent() {
            return Ok(Value::Undefined);
        }
        let element = match (receiver, index) {
            (Value::String(text), Value::Integer(place)) => {
                let units = JavaString::from_normalized(text);
                usize::try_from(place).ok().and_then(|place| units.units().nth(place)).map(Value::Character)
            }
            (_, Value::Integer(place)) if receiver.is_list() || receiver.is_array() => {
                let elements = receiver.elements(scope.arena)?.unwrap_or_default();
                usize::try_from(place).ok().and_then(|place| elements.get(place)).copied()
            }
            _ if receiver.is_list() || receiver.is_array() || matches!(receiver, Value::String(_)) => {
                return Err(
                    self.mismatch("the subscript of a list, an array or a string must be an integer", index)
                );
            }
            _ => {
                let missing =
                    if receiver.is_map() && !is_json_map(receiver) { Value::Null } else { Value::Undefined };
                return Ok(self.in_map(self.subscripts(receiver, scope)?, index, scope)?.unwrap_or(missing));
            }
        };
        element.ok_or_else(|| ErrorKind::Invocation.because("a subscript is out of bounds"))
    }

    /// Each key of a map with its value, or each name of a field.
    pub fn subscripts<'a>(&self, receiver: Value<'a>, scope: &Scope<'a>) -> Result<&'a [[Value<'a>; 2]]> {
        let text = |name: &str| Value::string(&JavaString::from(name), scope.arena);
        let pairs: Vec<[Value<'a>; 2]> = match receiver {
            Value::Null | Value::Undefined => Vec::new(),
            Value::Struct(row) => {
                row.names.iter().zip(row.fields).map(|(name, field)| [text(name), *field]).collect()
            }
            Value::Stored(bytes @ [code::PDX, ..]) => {
                let instance = PdxInstance::decode(bytes)?;
                let pdx_type = self.pdx_type(instance.type_id())?;
                let pair = |(index, field): (usize, &druzy_codec::PdxField)| {
                    let bytes = instance.field_bytes(&pdx_type, index)?;
                    Ok([text(&field.name), Value::read_field(field.field_type, bytes, scope.arena)?])
                };
                let fields = pdx_type.fields().iter().enumerate().filter(|(_, field)| !field.is_deleted);
                fields.map(pair).collect::<Result<_>>()?
            }
            _ => {
                return receiver
                    .pairs(scope.arena)?
                    .ok_or_else(|| self.mismatch("[ ] takes a map, a list or an array", receiver));
            }
        };
        Ok(scope.arena.alloc_slice_copy(&pairs))
    }

    fn in_map<'a>(
        &self,
        pairs: &[[Value<'a>; 2]],
        wanted: Value<'a>,
        scope: &Scope<'a>,
    ) -> Result<Option<Value<'a>>> {
        for &[key, value] in pairs {
            if key.opened(scope.arena)?.java_equals(wanted, self.types)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}
