//! Operations on many keys, or on a whole region. Each is atomic for a key, not as a whole.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use druzy_peer::catalog::{Region, Request};
use druzy_peer::data::{self, ChangeKind, Read, ReadKind, WriteBatch};
use druzy_store::Entry;
use futures::future::{join_all, try_join_all};
use prost::Message;

use super::{Grid, GridError, Origin, Outcome, Routed, Write};
use crate::convert;
use crate::replica::EVENT_OVERHEAD_BYTES;

/// A bulk write is cut into records of about this size, so that none holds up a link for long.
const BATCH_BYTES: usize = 1 << 20;

impl Grid {
    /// Each write's result, in their order. Some may fail while others take effect.
    pub async fn write_all(
        &self,
        region: &Region,
        writes: Vec<Write>,
        origin: Origin,
    ) -> Routed<Vec<Result<Outcome, GridError>>> {
        let event = self.node.own_events.or_borrow(origin.event);
        let mut routed = Vec::with_capacity(writes.len());
        let mut tokens = HashSet::with_capacity(writes.len());
        for (index, write) in writes.into_iter().enumerate() {
            routed.push(self.admit(region, &write).await.and_then(|bucket| {
                let mut write = convert::write(region.id, write)?;
                // A key that is named again is a write of its own, not a retry.
                if !tokens.insert(write.token) {
                    write.token = write.token.wrapping_add(index as u64);
                }
                Ok((bucket, write))
            }));
        }
        let template = convert::batch(event.id, &origin, Vec::new());
        let Routed { value, forwarded } = self.write_by_bucket(region, routed, &template).await;
        self.node.metrics.count_forwarded(forwarded);
        Routed { value: value.into_iter().map(|result| result.map(convert::outcome)).collect(), forwarded }
    }

    /// Sends each write to its bucket, in batches like `template`.
    pub(super) async fn write_by_bucket(
        &self,
        region: &Region,
        writes: Vec<Result<(u32, data::Write), GridError>>,
        template: &WriteBatch,
    ) -> Routed<Vec<Result<data::Outcome, GridError>>> {
        let mut result = Routed { value: vec![Err(GridError::Malformed); writes.len()], forwarded: false };
        let mut by_bucket: BTreeMap<u32, (Vec<usize>, Vec<data::Write>)> = BTreeMap::new();
        for (index, write) in writes.into_iter().enumerate() {
            match write {
                Ok((bucket, write)) => {
                    let (indexes, writes) = by_bucket.entry(bucket).or_default();
                    indexes.push(index);
                    writes.push(write);
                }
                Err(error) => result.value[index] = Err(error),
            }
        }
        let buckets = by_bucket.into_iter().map(|(bucket, (indexes, writes))| async move {
            (indexes, self.write_in_batches(region, bucket, writes, template).await)
        });
        for (indexes, written) in join_all(buckets).await {
            result.forwarded |= written.forwarded;
            indexes.into_iter().zip(written.value).for_each(|(index, outcome)| result.value[index] = outcome);
        }
        result
    }

    async fn write_in_batches(
        &self,
        region: &Region,
        bucket: u32,
        writes: Vec<data::Write>,
        template: &WriteBatch,
    ) -> Routed<Vec<Result<data::Outcome, GridError>>> {
        let total = writes.len();
        let argument = template.callback_argument.as_ref().map_or(0, |argument| argument.bytes.len());
        let has_backlog = self.node.routes().backlogs_of(region.id).next().is_some();
        let queued_bytes = if has_backlog { argument + EVENT_OVERHEAD_BYTES } else { 0 };
        let mut result = Routed { value: Vec::with_capacity(total), forwarded: false };
        let mut writes = writes.into_iter();
        while writes.len() > 0 {
            let (mut batch, mut bytes) = (template.clone(), 0);
            while bytes < BATCH_BYTES
                && let Some(write) = writes.next()
            {
                bytes += write.encoded_len() + queued_bytes;
                batch.writes.push(write);
            }
            match self.node.write(region, bucket, &batch).await {
                Ok(written) => {
                    result.forwarded |= written.forwarded;
                    result.value.extend(written.value.into_iter().map(Ok));
                }
                Err(error) => {
                    result.value.resize(total, Err(error));
                    break;
                }
            }
        }
        result
    }

    /// How many keys the region has, invalid entries included.
    pub async fn size(&self, region: &Region) -> Result<u64, GridError> {
        let count = Read { kind: ReadKind::Count.into(), ..Read::default() };
        let buckets =
            (0..region.config.layout.buckets()).map(|bucket| self.node.read(region, bucket, &count));
        Ok(try_join_all(buckets).await?.iter().map(|found| found.value.count).sum())
    }

    /// Walks the region's entries, tombstones left out. Without `values`, only each entry's key is meaningful.
    pub fn scan(&self, region: Arc<Region>, values: bool) -> Scan {
        let kind = if values { ReadKind::ScanEntries } else { ReadKind::ScanKeys };
        Scan { grid: self.clone(), region, bucket: 0, read: Read { kind: kind.into(), ..Read::default() } }
    }

    /// Removes every entry that was written before the call.
    pub async fn clear(&self, region: &Region, origin: Origin) -> Result<(), GridError> {
        let event = self.node.own_events.or_borrow(origin.event);
        let clear =
            data::Write { kind: ChangeKind::Clear.into(), token: region.id.0.into(), ..Default::default() };
        let batch = convert::batch(event.id, &origin, vec![clear]);
        let buckets =
            (0..region.config.layout.buckets()).map(|bucket| self.node.write(region, bucket, &batch));
        join_all(buckets).await.into_iter().try_for_each(|written| written.map(drop))
    }

    /// Destroys the region, the regions below its path, and their data.
    pub async fn destroy_region(&self, region: &Region) -> Result<(), GridError> {
        self.node.ask_catalog(Request::DestroyRegion { region: region.id }).await?;
        Ok(())
    }
}

/// A walk over a region. It sees once each key that is there throughout, even across a failover.
pub struct Scan {
    grid: Grid,
    region: Arc<Region>,
    bucket: u32,
    read: Read,
}

impl Scan {
    pub fn with_tombstones(mut self) -> Self {
        self.read.wants_tombstones = true;
        self
    }

    /// The bucket that it has reached, and how far it is in that. Any server can go on from there.
    pub fn position(&self) -> (u32, u64) {
        (self.bucket, self.read.from)
    }

    pub fn seek(&mut self, position: (u32, u64)) {
        (self.bucket, self.read.from) = position;
    }

    /// The next entries: at least one, and about a megabyte at most. `None` at the end.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Entry>>, GridError> {
        while self.bucket < self.region.config.layout.buckets() {
            let found = self.grid.node.read(&self.region, self.bucket, &self.read).await?.value;
            self.read.from = found.next.unwrap_or(0);
            self.bucket += u32::from(found.next.is_none());
            let entries: Vec<Entry> = found.entries.into_iter().flatten().collect();
            if !entries.is_empty() {
                return Ok(Some(entries));
            }
        }
        Ok(None)
    }
}
