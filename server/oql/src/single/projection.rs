//! A select list.

use std::sync::Arc;

use super::Row;
use super::compiled::{Compiled, select_of};
use crate::error::Result;
use crate::program::column_names;
use crate::{Datum, ErrorKind, Types, syntax};

/// Cheap to clone.
#[derive(Clone)]
pub struct Projection(Arc<Compiled>);

impl Projection {
    /// The value's fields are in scope, and so are `entry.key` and `entry.value`.
    pub fn compile(text: &str) -> Result<Self> {
        let mut select = select_of(syntax::parse_columns(text)?, None);
        let names = column_names(&select);
        // A lone column makes a struct only if it has an alias.
        for (column, name) in select.columns.iter_mut().zip(&*names) {
            column.alias = Some(name.clone());
        }
        let compiled = Compiled::with_entry(select, "a projection")?;
        match names.iter().enumerate().find(|(place, name)| names[..*place].contains(name)) {
            Some((_, name)) => Err(ErrorKind::Invalid
                .because(format!("a projection has two columns named {name}; rename one with AS"))),
            None => Ok(Self(compiled.into())),
        }
    }

    /// A [`Datum::Struct`] with a field for each column. See [`Datum::render_json`].
    pub fn apply(&self, row: &Row, types: &dyn Types) -> Result<Datum> {
        self.0.run(Some(row), types, |execution, scope| {
            execution.evaluate(&self.0.select().row, scope).map(|fields| fields.to_datum())
        })
    }
}
