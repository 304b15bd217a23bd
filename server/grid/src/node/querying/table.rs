//! Reads a region for a query: from a local copy while that lasts, and else from whichever server has the bucket.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_codec::Key;
use druzy_oql::{Candidates, Cluster, Flow, IndexDefinition, QueryError, Search, Table, Visitor};
use druzy_peer::catalog::Region;
use druzy_peer::data::{Read, ReadKind};
use druzy_store::{Entries, Entry};
use tokio::time::sleep;

use super::worker::Worker;
use crate::api::GridError;
use crate::node::disk::Repair;
use crate::node::reading::{CurrentCopy, Fetched};
use crate::routing::bucket_for;

/// Values are read from disk in batches of about this size.
const LOAD_BYTES: usize = 1 << 20;
const KEYS_A_READ: usize = 256;
/// A primary's lease lapses in a failover. Waiting for it costs less than reading the bucket without its indexes.
const LEASE_POLL: Duration = Duration::from_millis(10);
const LEASE_POLLS: u32 = 400;

pub struct RegionTable<'w, 'n> {
    worker: &'w Worker<'n>,
    region: Arc<Region>,
    indexes: Arc<[Arc<IndexDefinition>]>,
    /// The copy that was read last. It had every write that was acknowledged before the query began.
    copy: RefCell<Option<(u32, CurrentCopy)>>,
    entries_read: Cell<u64>,
    /// For each index.
    was_searched: Vec<Cell<bool>>,
}

impl<'w, 'n> RegionTable<'w, 'n> {
    pub fn new(worker: &'w Worker<'n>, region: Arc<Region>) -> Self {
        let indexes = worker.node.indexes.of(&region);
        let was_searched = indexes.iter().map(|_| Cell::new(false)).collect();
        Self { worker, region, indexes, copy: RefCell::default(), entries_read: Cell::new(0), was_searched }
    }

    /// `None` unless a local copy was whole from before the read until after it.
    fn locally<T>(&self, bucket: u32, read: impl FnOnce(&Entries) -> T) -> Option<T> {
        let mut held = self.copy.borrow_mut();
        held.take_if(|(own, copy)| *own != bucket || !copy.is_whole());
        if held.is_none() {
            *held = Some((bucket, self.await_copy(bucket)?));
        }
        let (_, copy) = held.as_ref()?;
        Some(read(&copy.entries)).filter(|_| copy.is_whole())
    }

    fn await_copy(&self, bucket: u32) -> Option<CurrentCopy> {
        let node = self.worker.node;
        for _ in 0..LEASE_POLLS {
            if let Some(copy) = node.current_copy(self.region.id, bucket) {
                return Some(copy);
            }
            node.routes().route_of(self.region.id, bucket).filter(|route| route.primary == Some(node.me))?;
            self.worker.wait(async { sleep(LEASE_POLL).await }).ok()?;
        }
        None
    }

    fn read(&self, bucket: u32, read: &Read) -> Result<Fetched, QueryError> {
        Ok(self.worker.wait(self.worker.node.read(&self.region, bucket, read))??.value)
    }

    fn show(&self, entries: &[Entry], visit: &mut Visitor<'_>) -> Result<Flow, QueryError> {
        self.entries_read.update(|count| count + entries.len() as u64);
        self.worker.checkpoint(0)?;
        visit(entries)
    }

    /// For entries of a local copy, whose values may be on disk. Those stay there, so that a scan evicts nothing.
    fn show_loaded(
        &self,
        bucket: u32,
        mut entries: Vec<Entry>,
        wants_values: bool,
        visit: &mut Visitor<'_>,
    ) -> Result<Flow, QueryError> {
        let mut on_disk: Vec<Entry> =
            entries.extract_if(.., |entry| wants_values && entry.is_withheld()).collect();
        let mut flow = self.show(&entries, visit)?;
        on_disk.sort_by_key(Entry::location);
        let mut on_disk = on_disk.into_iter().peekable();
        while flow.is_continue() && on_disk.peek().is_some() {
            let mut bytes = 0;
            let next = || {
                on_disk.next_if(|entry| {
                    bytes < LOAD_BYTES && {
                        bytes += entry.weight();
                        true
                    }
                })
            };
            let batch: Vec<Entry> = std::iter::from_fn(next).collect();
            let loading = self.worker.node.load_all(self.region.id, bucket, batch.clone(), Repair::FromPeers);
            let loaded = match self.worker.wait(loading)? {
                Err(GridError::Unavailable { .. }) => vec![None; batch.len()],
                loaded => loaded?,
            };
            let replaced = batch.iter().zip(&loaded).filter(|(_, loaded)| loaded.is_none());
            let replaced: Vec<Vec<u8>> = replaced.map(|(entry, _)| entry.key().into()).collect();
            flow = self.show(&loaded.into_iter().flatten().collect::<Vec<_>>(), visit)?;
            if flow.is_continue() {
                flow = self.get_anywhere(bucket, &replaced, true, visit)?;
            }
        }
        Ok(flow)
    }

    fn get_anywhere(
        &self,
        bucket: u32,
        mut keys: &[Vec<u8>],
        wants_values: bool,
        visit: &mut Visitor<'_>,
    ) -> Result<Flow, QueryError> {
        let kind = if wants_values { ReadKind::Get } else { ReadKind::Peek };
        while !keys.is_empty() {
            let asked = keys.iter().take(KEYS_A_READ).map(|key| Bytes::copy_from_slice(key)).collect();
            let found =
                self.read(bucket, &Read { kind: kind.into(), keys: asked, ..Read::default() })?.entries;
            keys = keys.get(found.len()..).filter(|_| !found.is_empty()).ok_or(GridError::Malformed)?;
            if self.show(&found.into_iter().flatten().collect::<Vec<_>>(), visit)?.is_break() {
                return Ok(Flow::Break(()));
            }
        }
        Ok(Flow::Continue(()))
    }
}

impl Table for RegionTable<'_, '_> {
    fn buckets(&self) -> u32 {
        self.region.config.layout.buckets()
    }

    fn partitioning(&self) -> Option<u32> {
        self.region.config.layout.partitioning().map(|_| self.region.table.0)
    }

    fn indexes(&self) -> &[Arc<IndexDefinition>] {
        &self.indexes
    }

    fn bucket_for(&self, key: &Key) -> Option<u32> {
        bucket_for(&self.region, key, self.worker).ok()
    }

    fn is_resident(&self, bucket: u32) -> bool {
        !self.region.config.overflows() && self.locally(bucket, |_| ()).is_some()
    }

    fn scan(&self, bucket: u32, wants_values: bool, visit: &mut Visitor<'_>) -> Result<Flow, QueryError> {
        let kind = if wants_values { ReadKind::ScanEntries } else { ReadKind::ScanKeys };
        let (mut next, mut flow) = (Some(0), Flow::Continue(()));
        // Every copy agrees on positions, so the scan can go on in another after a move or a failover.
        while let Some(from) = next.filter(|_| flow.is_continue()) {
            (next, flow) = match self.locally(bucket, |entries| entries.scan_segment(from)) {
                Some(page) => (page.next, self.show_loaded(bucket, page.entries, wants_values, visit)?),
                None => {
                    let page = self.read(bucket, &Read { kind: kind.into(), from, ..Read::default() })?;
                    (page.next, self.show(&page.entries.into_iter().flatten().collect::<Vec<_>>(), visit)?)
                }
            };
        }
        Ok(flow)
    }

    fn get(
        &self,
        bucket: u32,
        keys: &[Vec<u8>],
        wants_values: bool,
        visit: &mut Visitor<'_>,
    ) -> Result<Flow, QueryError> {
        match self.locally(bucket, |entries| keys.iter().filter_map(|key| entries.get(key)).collect()) {
            Some(entries) => self.show_loaded(bucket, entries, wants_values, visit),
            None => self.get_anywhere(bucket, keys, wants_values, visit),
        }
    }

    fn search(&self, bucket: u32, searches: &[Search<'_>]) -> Option<Candidates> {
        let found = self.locally(bucket, |entries| Candidates::find(entries, searches))??;
        for (index, was_searched) in self.indexes.iter().zip(&self.was_searched) {
            was_searched.update(|was| was || searches.iter().any(|search| Arc::ptr_eq(search.index, index)));
        }
        Some(found)
    }
}

impl Drop for RegionTable<'_, '_> {
    fn drop(&mut self) {
        let (metrics, path) = (&self.worker.node.queries.metrics, &self.region.config.path);
        metrics.count_entries_read(path, self.entries_read.get());
        for (index, _) in
            self.indexes.iter().zip(&self.was_searched).filter(|(_, was_searched)| was_searched.get())
        {
            metrics.count_lookups(path, index.name(), 1);
        }
    }
}
