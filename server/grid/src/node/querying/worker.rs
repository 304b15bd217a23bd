//! The server, as a query on its own thread sees it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use druzy_codec::{FieldType, PdxEnum, PdxType, TypeRegistry};
use druzy_oql::{Cluster, ErrorKind, Flow, QueryError, Share, Table, Types};
use druzy_peer::catalog::{Region, Request};
use tokio::runtime::Handle;
use tokio::sync::SemaphorePermit;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::table::RegionTable;
use super::timed_out;
use crate::api::GridError;
use crate::node::Node;

/// A query runs for this long before it must queue for a core.
const TURN: Duration = Duration::from_millis(10);
/// The server's memory is looked at each time that a query has grown by this much.
const UNCHECKED_BYTES: usize = 1 << 20;

pub struct Worker<'n> {
    pub node: &'n Arc<Node>,
    pub text: String,
    pub deadline: Instant,
    life: CancellationToken,
    turn: RefCell<Option<SemaphorePermit<'n>>>,
    turn_ends: Cell<Instant>,
    checked_bytes: Cell<usize>,
    /// Of types and enums that the catalog has been asked for.
    missed_ids: RefCell<BTreeSet<(bool, i32)>>,
}

impl<'n> Worker<'n> {
    pub fn new(node: &'n Arc<Node>, text: String, deadline: Instant, life: CancellationToken) -> Self {
        let (turn, checked_bytes, missed_ids) = Default::default();
        Self {
            node,
            text,
            deadline,
            life,
            turn,
            turn_ends: Cell::new(Instant::now() + TURN),
            checked_bytes,
            missed_ids,
        }
    }

    /// Blocks, without a turn, until the future is done or the query must end.
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> Result<T, QueryError> {
        if self.turn.take().is_some() {
            self.turn_ends.set(Instant::now());
        }
        Handle::current().block_on(async {
            tokio::select! {
                biased;
                () = self.life.cancelled() => Err(stopped()),
                result = future => Ok(result),
                () = sleep_until(self.deadline) => Err(timed_out()),
            }
        })
    }

    pub fn region(&self, path: &str) -> Result<Arc<Region>, QueryError> {
        let known = || self.node.routes().region_at(path);
        known()
            .or_else(|| self.catch_up().and_then(|()| known()))
            .ok_or_else(|| GridError::RegionNotFound(path.into()).into())
    }

    fn catch_up(&self) -> Option<()> {
        self.wait(self.node.ask_catalog(Request::Sync)).ok()?.ok().map(drop)
    }

    /// A value may reach a server before its type does.
    fn definition<T>(&self, id: (bool, i32), known: impl Fn() -> Option<T>) -> Option<T> {
        known().or_else(|| {
            self.missed_ids.borrow_mut().insert(id).then_some(())?;
            self.catch_up().and_then(|()| known())
        })
    }

    pub fn require_memory(&self, bytes: usize) -> Result<(), QueryError> {
        if bytes <= UNCHECKED_BYTES || self.node.has_memory_for(bytes as u64) {
            return Ok(());
        }
        Err(ErrorKind::LowMemory.because(format!(
            "server {} is too low on memory for the query; ask for fewer rows or columns",
            self.node.config.server.name
        )))
    }
}

fn stopped() -> QueryError {
    ErrorKind::Unavailable.because("the query was stopped, since its caller or its server is going away")
}

impl From<GridError> for QueryError {
    fn from(error: GridError) -> Self {
        let kind = match error {
            GridError::RegionNotFound(_) => ErrorKind::RegionNotFound,
            GridError::Damaged(_) => ErrorKind::Invocation,
            GridError::Unavailable { region, bucket } => {
                return ErrorKind::Unavailable.because(format!(
                    "bucket {bucket} of region /{region} is unavailable: no current copy could be reached in time"
                ));
            }
            _ => ErrorKind::Unavailable,
        };
        kind.because(error.to_string())
    }
}

impl TypeRegistry for Worker<'_> {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.definition((false, id), || self.node.definitions.pdx_type(id))
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.definition((true, id), || self.node.definitions.pdx_enum(id))
    }
}

impl Types for Worker<'_> {
    fn field_in_any_version(&self, class_name: &str, field: &str) -> Option<FieldType> {
        self.node.definitions.field_in_any_version(class_name, field)
    }

    fn ordinal_of(&self, class_name: &str, constant: &str) -> Option<i32> {
        self.node.definitions.ordinal_of(class_name, constant)
    }
}

impl Cluster for Worker<'_> {
    fn types(&self) -> &dyn Types {
        self
    }

    fn table(&self, path: &str) -> Result<Box<dyn Table + '_>, QueryError> {
        Ok(Box::new(RegionTable::new(self, self.region(path)?)))
    }

    fn memory_limit(&self) -> usize {
        usize::try_from(self.node.query_memory()).unwrap_or(usize::MAX)
    }

    fn checkpoint(&self, held_bytes: usize) -> Result<(), QueryError> {
        if held_bytes > self.checked_bytes.get() + UNCHECKED_BYTES {
            self.checked_bytes.set(held_bytes);
            // What it holds is copied once more as it is sent, and a table that grows doubles.
            self.require_memory(held_bytes)?;
        }
        let now = Instant::now();
        if now >= self.deadline {
            return Err(timed_out());
        }
        if now >= self.turn_ends.get() {
            let turn = self.wait(self.node.queries.turns.acquire())?;
            self.turn.replace(turn.ok());
            self.turn_ends.set(Instant::now() + TURN);
        }
        Ok(())
    }

    fn distribute(
        &self,
        path: &str,
        buckets: Vec<u32>,
        fragment: &dyn Fn() -> Vec<u8>,
        take: &mut dyn FnMut(Share<'_>) -> Result<Flow, QueryError>,
    ) -> Result<(), QueryError> {
        self.gather_shares(&*self.region(path)?, buckets, fragment, take)
    }
}
