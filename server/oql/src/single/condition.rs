//! A `WHERE` clause.

use std::sync::Arc;

use super::compiled::{Compiled, select_of};
use super::guard::guards_of;
use super::{Guard, Row};
use crate::error::Result;
use crate::plan::path_of;
use crate::{Types, syntax};

/// Cheap to clone.
#[derive(Clone)]
pub struct Condition {
    compiled: Arc<Compiled>,
    identity: Arc<str>,
}

impl Condition {
    /// A queue's filter. The value's fields are in scope, and so are `entry.key` and `entry.value`.
    pub fn compile(text: &str) -> Result<Self> {
        let select = select_of(Vec::new(), Some(syntax::parse_condition(text)?));
        Ok(Self::new(Compiled::with_entry(select, "a filter")?, text))
    }

    pub(super) fn new(compiled: Compiled, text: &str) -> Self {
        let select = compiled.select();
        let paths: Option<Vec<String>> =
            select.conditions.iter().map(|node| path_of(node, select.from[0], &compiled.parts)).collect();
        let identity = paths.map_or_else(|| format!("text {text}"), |paths| format!("{paths:?}"));
        Self { compiled: compiled.into(), identity: identity.into() }
    }

    /// Whether a query with this clause would give the row.
    ///
    /// A term of the outermost `AND` that fails counts only if no other rules the row out. So the answer is the same
    /// whichever term an index tries first.
    pub fn test(&self, row: &Row, types: &dyn Types) -> Result<bool> {
        self.compiled.run(Some(row), types, |execution, scope| {
            let mut outcome = Ok(true);
            for term in &self.compiled.select().conditions {
                match execution.meets(&[term], scope) {
                    Ok(false) => return Ok(false),
                    met => outcome = outcome.and(met),
                }
            }
            outcome
        })
    }

    /// Conditions that have the same one give the same answers. Spacing and the iterator's name make no difference.
    pub fn identity(&self) -> &Arc<str> {
        &self.identity
    }

    /// One for each field that an equality, an `IN` or a range narrows down. A row must pass them all.
    pub fn guards(&self) -> Vec<Guard> {
        guards_of(&self.compiled)
    }
}
