//! The parts of a key that a region may route by. Stored entries are placed by these, so none may change.

use crate::{DecodeError, JavaString, Key, KeyForm, Object, TypeRegistry, canonical};

const PREFIX_END: u8 = b'|';

impl Key {
    /// Java's hash of what comes before the first `|`. `None` unless the key is a string that has one.
    pub fn prefix_hash(&self) -> Option<i32> {
        let KeyForm::Text(text) = self.form() else { return None };
        let bytes = text.as_modified_utf8();
        let end = bytes.iter().position(|&byte| byte == PREFIX_END)?;
        Some(JavaString::from_normalized(&bytes[..end]).java_hash())
    }

    /// The hash that the field's value would have as a key. `None` unless it is an identity field with a value.
    pub fn field_hash(&self, name: &str, types: &dyn TypeRegistry) -> Result<Option<i32>, DecodeError> {
        let hash = |value| canonical::write(&value, types, &mut Vec::new()).map(|hash| hash.value);
        self.identity_field(name, types)?.map(hash).transpose()
    }

    /// The key, or one of its identity fields, as text. Only strings, whole numbers, booleans and enums have one.
    pub fn text_of(
        &self,
        field: Option<&str>,
        types: &dyn TypeRegistry,
    ) -> Result<Option<String>, DecodeError> {
        let subject = match (field, self.form()) {
            (Some(name), _) => self.identity_field(name, types)?,
            (None, KeyForm::Text(text)) => Some(Object::String(text)),
            (None, KeyForm::Object(bytes)) => Object::decode(bytes).ok(),
        };
        Ok(match subject {
            Some(Object::String(text) | Object::Enum { name: text, .. }) => Some(text.to_string()),
            Some(Object::PdxEnum(id)) => {
                Some(types.pdx_enum(id).ok_or(DecodeError::UnknownPdxEnum(id))?.name.clone())
            }
            Some(Object::Boolean(value)) => Some(value.to_string()),
            Some(Object::Byte(number)) => Some(number.to_string()),
            Some(Object::Short(number)) => Some(number.to_string()),
            Some(Object::Integer(number)) => Some(number.to_string()),
            Some(Object::Long(number)) => Some(number.to_string()),
            _ => None,
        })
    }

    /// Any other field may differ between equal keys, which would put one entry in two buckets.
    fn identity_field(
        &self,
        name: &str,
        types: &dyn TypeRegistry,
    ) -> Result<Option<Object<'_>>, DecodeError> {
        let KeyForm::Object(bytes) = self.form() else { return Ok(None) };
        let Ok(Object::Pdx(instance)) = Object::decode(bytes) else { return Ok(None) };
        let id = instance.type_id();
        let pdx_type = types.pdx_type(id).ok_or(DecodeError::UnknownPdxType(id))?;
        let index = pdx_type.identity_fields().find(|(_, field)| field.name == name).map(|(index, _)| index);
        let value = index.map(|index| instance.field(&pdx_type, index)).transpose()?;
        Ok(value.filter(|value| *value != Object::Null))
    }
}
