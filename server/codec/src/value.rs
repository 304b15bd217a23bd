use bytes::Bytes;

use crate::{DecodeError, Object, TypeRegistry, canonical};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueForm {
    /// A raw `byte[]`, which may be empty.
    Bytes,
    /// A `DataSerializer` object.
    Object,
}

/// A value in the bytes that the client sent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub form: ValueForm,
    pub bytes: Bytes,
}

/// Whether Java would find two values equal, as far as that can be known without their classes.
///
/// A value that cannot be read equals only the same bytes.
pub fn values_equal(a: (ValueForm, &[u8]), b: (ValueForm, &[u8]), types: &dyn TypeRegistry) -> bool {
    try_values_equal(a, b, types).unwrap_or(false)
}

/// Like [`values_equal`], but fails where the answer depends on a type that the registry lacks.
pub fn try_values_equal(
    a: (ValueForm, &[u8]),
    b: (ValueForm, &[u8]),
    types: &dyn TypeRegistry,
) -> Result<bool, DecodeError> {
    if a == b {
        return Ok(true);
    }
    if a.0 == ValueForm::Bytes && b.0 == ValueForm::Bytes {
        return Ok(false);
    }
    match canonical_form(a, types).and_then(|a| Ok(a == canonical_form(b, types)?)) {
        Err(error) if !error.is_unknown_type() => Ok(false),
        answer => answer,
    }
}

/// Appends bytes that are the same for all the objects that Java finds equal to this one.
pub fn write_canonical(
    object: &[u8],
    types: &dyn TypeRegistry,
    out: &mut Vec<u8>,
) -> Result<(), DecodeError> {
    canonical::write(&Object::decode(object)?, types, out).map(drop)
}

fn canonical_form(
    (form, bytes): (ValueForm, &[u8]),
    types: &dyn TypeRegistry,
) -> Result<Vec<u8>, DecodeError> {
    let object = match form {
        ValueForm::Bytes => Object::byte_array(bytes),
        ValueForm::Object => Object::decode(bytes)?,
    };
    let mut out = Vec::new();
    canonical::write(&object, types, &mut out)?;
    Ok(out)
}
