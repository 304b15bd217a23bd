//! Keeps a query within its time and its memory.

use std::cell::Cell;

use bumpalo::Bump;

use crate::error::Result;
use crate::value::{Items, Struct, Value};
use crate::{Cluster, ErrorKind, QueryError};

const STEPS_A_CHECKPOINT: u32 = 128;
const MAX_NESTING: usize = 100;

pub struct Meter<'x> {
    cluster: &'x dyn Cluster,
    limit: usize,
    held: Cell<usize>,
    steps: Cell<u32>,
}

/// Memory that counts until this is dropped.
pub struct Holding<'m> {
    meter: &'m Meter<'m>,
    bytes: usize,
}

impl<'x> Meter<'x> {
    pub fn new(cluster: &'x dyn Cluster) -> Self {
        Self { cluster, limit: cluster.memory_limit(), held: Cell::new(0), steps: Cell::new(0) }
    }

    #[inline]
    pub fn step(&self) -> Result<()> {
        self.steps.update(|steps| steps.wrapping_add(1));
        if self.steps.get().is_multiple_of(STEPS_A_CHECKPOINT) { self.checkpoint() } else { Ok(()) }
    }

    /// A step within one row, whose arena counts too.
    #[inline]
    pub fn pace(&self, arena: &Bump) -> Result<()> {
        self.allow(arena.allocated_bytes())?;
        self.step()
    }

    /// For a value that the query has made. Its parts may be shared, so a copy can be far larger than it is.
    pub fn admit<'a>(&self, value: Value<'a>) -> Result<Value<'a>> {
        self.weigh(value, 0, &mut 0).map(|()| value)
    }

    /// Adds the size of a copy of the value to `bytes`, and fails once there is no room for them.
    pub fn weigh(&self, value: Value<'_>, depth: usize, bytes: &mut usize) -> Result<()> {
        *bytes += size_of::<Value<'_>>();
        match value {
            Value::String(own) | Value::Stored(own) => *bytes += own.len(),
            Value::Struct(Struct { fields: items, .. }) | Value::Collection(Items { items, .. }) => {
                if depth == MAX_NESTING {
                    let message = format!("the query makes a value that is nested over {MAX_NESTING} deep");
                    return Err(ErrorKind::Invalid.because(message));
                }
                self.step()?;
                items.iter().try_for_each(|item| self.weigh(*item, depth + 1, bytes))?;
            }
            _ => {}
        }
        self.allow(*bytes)
    }

    fn checkpoint(&self) -> Result<()> {
        self.cluster.checkpoint(self.held.get())
    }

    /// Fails unless there is room for this much more.
    #[inline]
    pub fn allow(&self, bytes: usize) -> Result<()> {
        if self.held.get().saturating_add(bytes) > self.limit { Err(self.exceeded()) } else { Ok(()) }
    }

    pub fn hold_for_good(&self, bytes: usize) -> Result<()> {
        self.allow(bytes).map(|()| self.held.update(|held| held + bytes))
    }

    pub fn release(&self, bytes: usize) {
        self.held.update(|held| held.saturating_sub(bytes));
    }

    pub fn holding(&self) -> Holding<'_> {
        Holding { meter: self, bytes: 0 }
    }

    #[cold]
    fn exceeded(&self) -> QueryError {
        ErrorKind::LowMemory.because(format!(
            "the query needs more than its {:.1} MiB of memory; ask for fewer rows or columns, add a LIMIT, join \
             colocated regions under <HINT 'colocated'>, or raise --query-memory",
            self.limit as f64 / f64::from(1 << 20)
        ))
    }
}

impl Holding<'_> {
    #[inline]
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        if bytes != self.bytes {
            self.meter.release(std::mem::take(&mut self.bytes));
            self.meter.hold_for_good(bytes)?;
            self.bytes = bytes;
        }
        Ok(())
    }
}

impl Drop for Holding<'_> {
    fn drop(&mut self) {
        self.meter.release(self.bytes);
    }
}
