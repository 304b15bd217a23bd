//! The world as an index's expression sees it: one entry, no region, and nothing that can change later.

use std::cell::Cell;
use std::sync::Arc;

use druzy_codec::{FieldType, PdxEnum, PdxType, TypeRegistry};

use crate::error::Result;
use crate::{Cluster, ErrorKind, Flow, QueryError, Share, Table, Types};

/// Writes wait for indexing, so an entry that takes more is left for queries to read.
const MAX_CHECKPOINTS: u32 = 200;
const MAX_BYTES: usize = 2 << 20;

pub struct Alone<'a> {
    types: Option<&'a dyn TypeRegistry>,
    checkpoints: Cell<u32>,
    /// It was asked for what a later type could change.
    pub was_unsure: Cell<bool>,
}

impl<'a> Alone<'a> {
    pub fn new(types: Option<&'a dyn TypeRegistry>) -> Self {
        Self { types, checkpoints: Cell::new(0), was_unsure: Cell::new(false) }
    }
}

impl TypeRegistry for Alone<'_> {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.types?.pdx_type(id)
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.types?.pdx_enum(id)
    }
}

impl Types for Alone<'_> {
    fn field_in_any_version(&self, _: &str, _: &str) -> Option<FieldType> {
        self.was_unsure.set(true);
        None
    }

    fn ordinal_of(&self, _: &str, _: &str) -> Option<i32> {
        self.was_unsure.set(true);
        None
    }
}

fn out_of_bounds() -> QueryError {
    ErrorKind::Invalid.because("an index cannot do this much for one entry")
}

impl Cluster for Alone<'_> {
    fn types(&self) -> &dyn Types {
        self
    }

    fn table(&self, _: &str) -> Result<Box<dyn Table + '_>> {
        Err(out_of_bounds())
    }

    fn memory_limit(&self) -> usize {
        MAX_BYTES
    }

    fn checkpoint(&self, _: usize) -> Result<()> {
        self.checkpoints.update(|count| count + 1);
        if self.checkpoints.get() > MAX_CHECKPOINTS { Err(out_of_bounds()) } else { Ok(()) }
    }

    fn distribute(
        &self,
        _: &str,
        _: Vec<u32>,
        _: &dyn Fn() -> Vec<u8>,
        _: &mut dyn FnMut(Share<'_>) -> Result<Flow>,
    ) -> Result<()> {
        Err(out_of_bounds())
    }
}
