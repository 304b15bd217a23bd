//! A server's disk stores: finding them at start, keeping them running, and reading values back.

mod absence;
mod compaction;
mod loading;
mod metrics;
mod overflow;
mod recovery;
mod report;
mod store;

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::catalog::{DiskStoreConfig, View};
use druzy_store::disk::Journal;
use parking_lot::RwLock;
use prometheus::proto::MetricFamily;
use tokio::sync::{Notify, Semaphore, watch};

pub use self::absence::AbsentStores;
pub use self::loading::Repair;
pub use self::recovery::{Recovery, recover};
pub use self::report::report;
pub use self::store::Store;
use super::Node;
use crate::api::{Compacted, GridError};

/// How many threads may wait for the disk on behalf of readers.
const MAX_CONCURRENT_READS: usize = 16;

pub struct Disks {
    stores: RwLock<BTreeMap<String, Arc<Store>>>,
    failure: watch::Sender<Option<String>>,
    reads: Semaphore,
    /// The locators should hear of the spares without delay.
    pub report_due: Notify,
    metrics: metrics::Metrics,
}

impl Disks {
    pub fn new() -> prometheus::Result<Self> {
        let (stores, failure, report_due) = Default::default();
        let (reads, metrics) = (Semaphore::new(MAX_CONCURRENT_READS), metrics::Metrics::new()?);
        Ok(Self { stores, failure, reads, report_due, metrics })
    }

    pub fn store(&self, name: &str) -> Option<Arc<Store>> {
        self.stores.read().get(name).cloned()
    }

    fn all(&self) -> Vec<Arc<Store>> {
        self.stores.read().values().cloned().collect()
    }

    fn fail(&self, reason: String) {
        tracing::error!(reason, "a disk store has failed");
        self.failure.send_modify(|first| _ = first.get_or_insert(reason));
    }

    /// Resolves, with the reason, once a store can no longer be written.
    pub async fn failed(&self) -> String {
        let mut failure = self.failure.subscribe();
        failure.wait_for(Option::is_some).await.ok().and_then(|reason| reason.clone()).unwrap_or_default()
    }

    /// Once no copy takes records under an earlier catalog.
    pub fn note_catalog(&self, version: u64) {
        self.all().iter().for_each(|store| store.journal.note_catalog(version));
    }

    pub fn count_received(&self, entries: usize) {
        self.metrics.entries_received.inc_by(entries as u64);
    }

    pub fn gather_metrics(&self, view: &View) -> Vec<MetricFamily> {
        self.metrics.gather(&self.all(), view)
    }
}

impl Drop for Disks {
    fn drop(&mut self) {
        self.all().iter().for_each(|store| store.forget_copies());
    }
}

impl Node {
    /// Opens the stores that the catalog's regions use, and gives every store its settings.
    pub(super) fn configure_stores(self: &Arc<Self>, view: &View) {
        for name in view.regions.values().filter_map(|region| Some(&region.config.disk.as_ref()?.store)) {
            if self.disks.store(name).is_some() {
                continue;
            }
            let Some(config) = &self.config.disk else {
                return self
                    .disks
                    .fail(format!("a region uses the disk store {name}, and this server has no directory"));
            };
            let owner = self.config.server.member;
            let journal = Journal::new(config.disk.clone(), config.place(name, owner), self.host().random());
            self.start_store(Arc::new(Store::new(name, journal, config, owner)));
        }
        for store in self.disks.all() {
            store.configure(&settings_of(view, &store.name));
        }
    }

    fn start_store(self: &Arc<Self>, store: Arc<Store>) {
        self.disks.stores.write().insert(store.name.clone(), store.clone());
        for journal in [&store.journal, &store.overflow] {
            let (node, journal) = (self.clone(), journal.clone());
            self.tasks.spawn(async move { node.disks.fail(journal.run().await.to_string()) });
        }
        self.tasks.spawn(store::follow_progress(self.clone(), store.clone()));
        self.tasks.spawn(compaction::keep_compact(self.clone(), store));
    }

    /// Compacts one store, or all, whatever their thresholds.
    pub async fn compact(&self, name: Option<&str>) -> Result<Vec<Compacted>, GridError> {
        let mut results = Vec::new();
        for store in self.disks.all().iter().filter(|store| name.is_none_or(|name| store.name == name)) {
            let bytes_before = store.bytes();
            let failed = |reason| GridError::NotCompacted { store: store.name.clone(), reason };
            compaction::compact(self, store).await.map_err(failed)?;
            results.push(Compacted { store: store.name.clone(), bytes_before, bytes_after: store.bytes() });
        }
        Ok(results)
    }

    /// Stops the persistent copies, and makes all that they have durable.
    pub async fn close_stores(&self) {
        for store in self.disks.all() {
            store
                .copies()
                .iter()
                .for_each(|copy| self.drive(copy, |replica, effects| replica.close(effects)));
        }
        for store in self.disks.all() {
            store.journal.close().await;
        }
    }
}

/// A store that is no longer declared keeps the defaults while it empties.
fn settings_of(view: &View, name: &str) -> DiskStoreConfig {
    view.disk_store(name).unwrap_or_else(|| DiskStoreConfig::new(name))
}
