//! A select over one region, run on one entry.

use std::cell::Cell;

use bumpalo::Bump;
use druzy_codec::ValueForm;
use druzy_store::{Content, Entry, Stamp};

use crate::error::Result;
use crate::execute::{Execution, Item, Scope};
use crate::program::{Binder, Parts, Select, Slot, Source};
use crate::syntax::{self, Column, Expression, Range};
use crate::{Cluster, ErrorKind, Flow, QueryError, Share, Table, Types};

/// Later events wait meanwhile. This is about a million steps.
const MAX_CHECKPOINTS: u32 = 8_000;
/// Besides room for copies of the value.
const MAX_BYTES: usize = 16 << 20;
/// The name under which a filter or a projection finds the key and the whole value.
const ENTRY: &str = "entry";

/// A key and its value. Make it once, however many conditions look at it.
pub struct Row(Entry);

impl Row {
    /// `key` is in its stored form.
    pub fn new(key: &[u8], form: ValueForm, value: &[u8]) -> Result<Self> {
        Entry::new(key, Content::Value(form, value), Stamp::default())
            .map(Self)
            .map_err(|error| ErrorKind::LowMemory.because(error.to_string()))
    }
}

pub(super) struct Compiled {
    pub parts: Parts,
    /// Its own iterator, after any that encloses it. All stand at the same entry.
    slots: Vec<Slot>,
}

/// `SELECT columns FROM /region WHERE filter`, for whichever region.
pub(super) fn select_of(columns: Vec<Column>, filter: Option<Expression>) -> syntax::Select {
    let from = vec![Range { collection: Expression::Region("region".into()), name: None, type_name: None }];
    let (group_by, order_by) = (Vec::new(), Vec::new());
    syntax::Select { is_distinct: false, columns, from, filter, group_by, order_by, limit: None }
}

impl Compiled {
    /// `what` names it in errors.
    pub fn new(select: syntax::Select, what: &str) -> Result<Self> {
        Self::within(&[], select, what)
    }

    /// With `entry.key` and `entry.value` in scope.
    pub fn with_entry(select: syntax::Select, what: &str) -> Result<Self> {
        let collection = Expression::Attribute(select.from[0].collection.clone().into(), "entries".into());
        Self::within(&[Range { collection, name: Some(ENTRY.into()), type_name: None }], select, what)
    }

    fn within(outer: &[Range], select: syntax::Select, what: &str) -> Result<Self> {
        let refuse = |feature: &str| Err(ErrorKind::Invalid.because(format!("{what} cannot {feature}")));
        let mut binder = Binder::default();
        let slots = binder.enter(outer)?;
        binder.bind(&Expression::Select(select.into()))?;
        let (parts, parameters) = binder.finish();
        let mut compiled = Self { parts, slots };
        compiled.slots.push(compiled.select().from[0]);
        let regions = compiled.parts.sources.iter().filter(|source| matches!(source, Source::Region { .. }));
        if parameters > 0 {
            refuse("take parameters")
        } else if regions.count() > compiled.slots.len() {
            refuse("refer to a region in an expression")
        } else if compiled.select().grouping.is_some() {
            refuse("use GROUP BY or aggregates")
        } else {
            Ok(compiled)
        }
    }

    /// The outermost is bound last.
    pub fn select(&self) -> &Select {
        &self.parts.selects[self.parts.selects.len() - 1]
    }

    /// With no row, only constants can be evaluated.
    pub fn run<T>(
        &self,
        row: Option<&Row>,
        types: &dyn Types,
        work: impl FnOnce(&Execution<'_>, &Scope<'_>) -> Result<T>,
    ) -> Result<T> {
        let memory_limit = MAX_BYTES + 4 * row.map_or(0, |row| row.0.payload_bytes());
        let (arena, lone) = (Bump::new(), Lone { types, memory_limit, checkpoints: Cell::new(0) });
        let execution = Execution::new(&self.parts, &[], &lone, &arena);
        execution.work_out_shared()?;
        let root = Scope::root(&arena);
        let Some(item) = row.map(|row| Item::Entry(&row.0)) else { return work(&execution, &root) };
        let outer = root.with(self.slots[0], item, &arena);
        work(&execution, &outer.with(self.slots[self.slots.len() - 1], item, &arena))
    }
}

/// Unlike an index's expression, this one sees every version of a class, as a query does.
struct Lone<'a> {
    types: &'a dyn Types,
    memory_limit: usize,
    checkpoints: Cell<u32>,
}

fn no_regions() -> QueryError {
    ErrorKind::Invalid.because("an expression on one entry cannot read a region")
}

impl Cluster for Lone<'_> {
    fn types(&self) -> &dyn Types {
        self.types
    }

    fn table(&self, _: &str) -> Result<Box<dyn Table + '_>> {
        Err(no_regions())
    }

    fn memory_limit(&self) -> usize {
        self.memory_limit
    }

    fn checkpoint(&self, _: usize) -> Result<()> {
        self.checkpoints.update(|count| count + 1);
        if self.checkpoints.get() > MAX_CHECKPOINTS {
            return Err(ErrorKind::Timeout.because("the expression takes too many steps for one entry"));
        }
        Ok(())
    }

    fn distribute(
        &self,
        _: &str,
        _: Vec<u32>,
        _: &dyn Fn() -> Vec<u8>,
        _: &mut dyn FnMut(Share<'_>) -> Result<Flow>,
    ) -> Result<()> {
        Err(no_regions())
    }
}
