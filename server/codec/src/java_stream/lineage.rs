//! Finds the class of a stream's object.

use super::grammar::{
    self, CLASS_DESCRIPTION, END_OF_BLOCKS, ENUM, MALFORMED, OBJECT, REFERENCE, STRING, primitive_width,
};
use crate::{DecodeError, JavaString, MAX_DEPTH, Reader};

/// The class that a stream's object was written as, and then its serializable superclasses.
pub(crate) fn lineage(reader: &mut Reader<'_>) -> Result<Vec<String>, DecodeError> {
    let mut names = Vec::new();
    grammar::header(reader)?;
    if !matches!(reader.u8()?, OBJECT | ENUM) {
        return Ok(names);
    }
    while names.len() < MAX_DEPTH && reader.u8()? == CLASS_DESCRIPTION {
        let heading = grammar::heading(reader)?;
        names.push(JavaString::from_modified_utf8(heading.name)?.to_string());
        for _ in 0..heading.field_count {
            let (type_code, _name) = (reader.u8()?, reader.utf()?);
            match primitive_width(type_code).is_none().then(|| reader.u8()).transpose()? {
                None => {}
                Some(STRING) => drop(reader.utf()?),
                Some(REFERENCE) => drop(reader.i32()?),
                Some(_) => return Err(MALFORMED),
            }
        }
        // An annotation hides the superclasses.
        if reader.u8()? != END_OF_BLOCKS {
            break;
        }
    }
    Ok(names)
}
