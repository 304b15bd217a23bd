//! Gives every local copy the indexes that its region declares. They are never stored or sent: each server builds
//! its own while writes go on, and until then queries scan.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_oql::{BucketIndex, IndexDefinition, QueryError};
use druzy_peer::catalog::{IndexConfig, IndexKind, Region, RegionId};
use druzy_store::{Entries, Entry};
use parking_lot::Mutex;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::disk::Repair;
use super::{Node, Routes};

/// How often indexes are checked for values that they could not read.
const SETTLE_INTERVAL: Duration = Duration::from_secs(1);
const PENDING_A_BATCH: usize = 256;
const LOAD_BYTES: usize = 1 << 20;
/// Building pauses unless the server has this much to spare.
const SPARE_BYTES: u64 = 4 << 20;

type Compiled = Arc<[Arc<IndexDefinition>]>;

/// By region. A definition is kept for as long as it is declared, since copies know their indexes by its address.
#[derive(Default)]
pub struct Indexes(Mutex<BTreeMap<RegionId, (Vec<IndexConfig>, Compiled)>>);

pub fn compile(region_path: &str, index: &IndexConfig) -> Result<IndexDefinition, QueryError> {
    let kind = match index.kind {
        IndexKind::Range => druzy_oql::IndexKind::Range,
        IndexKind::Hash => druzy_oql::IndexKind::Hash,
        IndexKind::Key => druzy_oql::IndexKind::Key,
    };
    IndexDefinition::new(region_path, &index.name, kind, &index.expression, index.from.as_deref())
}

impl Indexes {
    pub fn of(&self, region: &Region) -> Compiled {
        self.0.lock().get(&region.id).map(|(_, compiled)| compiled.clone()).unwrap_or_default()
    }

    fn declare(&self, region: &Region) {
        let (path, declared) = (&region.config.path, &region.config.indexes);
        let (known, compiled) = self.0.lock().get(&region.id).cloned().unwrap_or_default();
        if known == *declared {
            return;
        }
        let definition = |index: &IndexConfig| {
            let kept = compiled.iter().find(|kept| kept.name() == index.name && known.contains(index));
            let warn = |error: &QueryError| tracing::warn!(region = path, index = index.name, %error, "an index is left out");
            kept.cloned().or_else(|| compile(path, index).inspect_err(warn).ok().map(Arc::new))
        };
        let compiled = declared.iter().filter_map(definition).collect();
        self.0.lock().insert(region.id, (declared.clone(), compiled));
    }
}

impl Node {
    /// Before the new routes are in force, so that a new copy is indexed as it fills.
    pub(super) fn attach_indexes(&self, old: &Routes, new: &Routes) {
        for (id, before) in &old.view.regions {
            self.queries
                .metrics
                .forget(&before.config, new.view.regions.get(id).map(|region| &region.config));
        }
        self.indexes.0.lock().retain(|id, _| new.view.regions.contains_key(id));
        for region in new.view.regions.values() {
            let before = self.indexes.of(region);
            self.indexes.declare(region);
            let now = self.indexes.of(region);
            for (_, _, entries) in new.copies_of(region).filter(|_| before.len() + now.len() > 0) {
                let dropped = before.iter().filter(|old| !now.iter().any(|new| Arc::ptr_eq(old, new)));
                for index in dropped.filter_map(|definition| BucketIndex::of(entries, definition)) {
                    entries.remove_observer(&*index);
                    // Freeing a large one takes a while.
                    spawn_blocking(|| drop(index));
                }
                for definition in
                    now.iter().filter(|definition| BucketIndex::of(entries, definition).is_none())
                {
                    BucketIndex::attach(entries, definition.clone(), self.definitions.clone());
                }
            }
        }
    }

    /// False if it had to stop.
    async fn build(&self, entries: &Arc<Entries>, index: &Arc<BucketIndex>) -> bool {
        while !index.is_built() {
            let is_dropped = BucketIndex::of(entries, index.definition()).is_none();
            if is_dropped || !self.has_memory_for(SPARE_BYTES) {
                return false;
            }
            let (entries, index) = (entries.clone(), index.clone());
            if spawn_blocking(move || index.build_more(&entries)).await.is_err() {
                return false;
            }
        }
        true
    }

    /// Indexes the values that were on disk, or whose type was unknown. False if it had to stop.
    async fn settle(&self, region: RegionId, bucket: u32, entries: &Entries, index: &BucketIndex) -> bool {
        let mut last: Option<Vec<u8>> = None;
        loop {
            let (mut batch, mut bytes, before) = (Vec::<Entry>::new(), 0, last.take());
            for key in index.pending(before.as_deref(), PENDING_A_BATCH) {
                if bytes < LOAD_BYTES {
                    batch.extend(entries.get(&key).inspect(|entry| bytes += entry.weight()));
                    last = Some(key);
                }
            }
            if last.is_none() || !self.has_memory_for(SPARE_BYTES) {
                return last.is_none();
            }
            // A value that cannot be read stays pending, and the queries that need it say why.
            let loaded = self.load_all(region, bucket, batch, Repair::FromPeers).await.unwrap_or_default();
            loaded.iter().flatten().for_each(|entry| index.settle(entries, entry));
            tokio::task::yield_now().await;
        }
    }
}

pub async fn maintain(node: Arc<Node>) {
    let mut catalogs = node.in_force.subscribe();
    loop {
        catalogs.mark_unchanged();
        let mut indexes = Vec::new();
        let routes = node.routes.load_full();
        for region in routes.view.regions.values().filter(|region| !region.config.indexes.is_empty()) {
            let definitions = node.indexes.of(region);
            for (bucket, _, entries) in routes.copies_of(region) {
                let attached =
                    definitions.iter().filter_map(|definition| BucketIndex::of(entries, definition));
                indexes.extend(
                    attached
                        .map(|index| (region.id, bucket, Arc::downgrade(entries), Arc::downgrade(&index))),
                );
            }
        }
        drop(routes);
        // Weak, so that a long build keeps no dropped copy in memory.
        for (region, bucket, entries, index) in &indexes {
            if let Some((entries, index)) = entries.upgrade().zip(index.upgrade())
                && !(node.build(&entries, &index).await
                    && node.settle(*region, *bucket, &entries, &index).await)
            {
                break;
            }
        }
        let changed = catalogs.changed();
        let _ = if indexes.is_empty() { Ok(changed.await) } else { timeout(SETTLE_INTERVAL, changed).await };
    }
}
