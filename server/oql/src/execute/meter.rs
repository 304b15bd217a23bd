//! Keeps a query within its time and its memory.

use std::cell::Cell;

use crate::error::Result;
use crate::{Cluster, ErrorKind, QueryError};

const STEPS_A_CHECKPOINT: u32 = 64;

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

    pub fn checkpoint(&self) -> Result<()> {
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
