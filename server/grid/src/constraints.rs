//! A region's key and value constraints. Only puts are checked, so entries from before a constraint can be removed.

use druzy_codec::{JavaClass, TypeRegistry, ValueForm};
use druzy_peer::catalog::Region;

use crate::api::{Action, GridError, Write};

#[inline]
pub fn check(region: &Region, write: &Write, types: &dyn TypeRegistry) -> Result<(), GridError> {
    let (Action::Put(value), rules) = (&write.action, &region.config.rules) else { return Ok(()) };
    if let Some(required) = &rules.key_constraint {
        let mut key = Vec::new();
        write.key.form().write_object(&mut key);
        require(region, "key", JavaClass::of(ValueForm::Object, &key, types)?, required)?;
    }
    if let Some((required, value)) = rules.value_constraint.as_ref().zip(value.as_ref()) {
        require(region, "value", JavaClass::of(value.form, &value.bytes, types)?, required)?;
    }
    Ok(())
}

fn require(region: &Region, part: &'static str, class: JavaClass, required: &str) -> Result<(), GridError> {
    if class.is_a(required) {
        return Ok(());
    }
    let found = class.name().filter(|name| !name.is_empty()).unwrap_or("a class that its bytes do not name");
    Err(GridError::WrongClass(format!(
        "the {part} ({found}) does not satisfy the {part}Constraint of region /{} ({required})",
        region.config.path
    )))
}
