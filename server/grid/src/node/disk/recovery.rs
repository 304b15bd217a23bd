//! What a starting server finds in its disk stores.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::Host;
use druzy_peer::catalog::{BucketId, Recovered, RecoveredCopy, RegionId, ServerInfo, TableId};
use druzy_store::disk::{self, Completeness, Contents, Disk, DiskError, Journal, Label, offload};

use super::{Store, settings_of};
use crate::api::DiskConfig;
use crate::node::Node;
use crate::node::routes::{Holding, LocalCopy};
use crate::replica::Replica;

/// Values that would take memory past this share stay on disk.
const REPLAY_MEMORY_PERCENT: u64 = 90;

/// Stores that are open, and to which nothing is written before the locators know what they held.
#[derive(Default)]
pub struct Recovery(Vec<(String, Journal, Contents)>);

pub async fn recover(
    config: Option<&DiskConfig>,
    server: &ServerInfo,
    host: &dyn Host,
) -> Result<Recovery, DiskError> {
    let Some(config) = config else { return Ok(Recovery::default()) };
    let (started, own) = (host.now(), config.clone());
    let mut stores: Vec<(String, Journal, Contents)> = Vec::new();
    for name in offload(&config.disk, move |_| own.store_names()).await?? {
        let tables = stores
            .iter()
            .flat_map(|(.., contents)| contents.copies.values())
            .flat_map(|copy| copy.regions.values());
        let used: u64 = tables.map(|entries| entries.usage().bytes).sum();
        let memory_bytes = (server.max_memory / 100 * REPLAY_MEMORY_PERCENT).saturating_sub(used);
        let (place, overflow) =
            (config.place(&name, server.member), config.overflow_place(&name, server.member));
        let (disk, random) = (config.disk.clone(), [host.random(), host.random()]);
        let open = move |_: &dyn Disk| {
            let recovered = disk::recover(&disk, place, memory_bytes, random)?;
            Journal::discard(&*disk, &overflow.folder).map(|()| recovered)
        };
        let (journal, contents) = offload(&config.disk, open).await??;
        if let Some((tail, bytes)) = &contents.torn_tail {
            tracing::warn!(store = name, %tail, bytes, "cut off a torn tail");
        }
        for damage in &contents.damage {
            tracing::error!(store = name, %damage, "a disk store is damaged; the copies that it affects are not served");
        }
        let (copies, seconds) = (contents.copies.len(), host.now().since(started).as_secs_f32());
        tracing::info!(store = name, copies, bytes = journal.bytes(), seconds, "recovered a disk store");
        stores.push((name, journal, contents));
    }
    Ok(Recovery(stores))
}

fn bucket_of(label: &Label) -> BucketId {
    BucketId { table: TableId(label.table), index: label.bucket }
}

impl Recovery {
    pub fn claims(&self) -> Recovered {
        let claim = |label: &Label| RecoveredCopy {
            bucket: bucket_of(label),
            born: label.born,
            is_intact: label.completeness == Completeness::Whole && !label.may_lag && !label.is_damaged,
        };
        // Damage can hide the end of a copy. Its successor has the higher number, and counts.
        let labels =
            self.0.iter().flat_map(|(.., contents)| contents.copies.values()).map(|copy| &copy.label);
        let copies: BTreeMap<_, _> = labels.map(|label| (bucket_of(label), claim(label))).collect();
        let doubtful = self.0.iter().filter(|(.., contents)| !contents.damage.is_empty());
        let lagging =
            self.0.iter().filter(|(.., contents)| contents.copies.values().any(|copy| copy.label.may_lag));
        Recovered {
            catalog_version: self.0.iter().map(|(.., contents)| contents.catalog_version).max().unwrap_or(0),
            lagging_since: lagging.map(|(.., contents)| contents.catalog_version).min(),
            copies: copies.into_values().collect(),
            doubtful_stores: doubtful.map(|(name, ..)| name.clone()).collect(),
        }
    }

    /// Starts the stores, and returns their copies.
    pub(in crate::node) fn install(self, node: &Arc<Node>) -> BTreeMap<BucketId, Holding> {
        let mut holdings = BTreeMap::new();
        let Some(config) = &node.config.disk else { return holdings };
        for (name, journal, contents) in self.0 {
            let store = Arc::new(Store::new(&name, journal, config, node.config.server.member));
            store.configure(&settings_of(&node.session.view(), &name));
            contents.damage.into_iter().for_each(|damage| store.note_damage(damage));
            for (number, stored) in contents.copies {
                let (bucket, born) = (bucket_of(&stored.label), stored.label.born);
                let entries =
                    stored.regions.iter().map(|(&id, entries)| (RegionId(id), entries.clone())).collect();
                let replica =
                    Replica::recovered(node.me, store.journal.clone(), number, stored, node.host().now());
                let copy = LocalCopy::new(bucket, replica, Some(store.clone()));
                store.add(&copy);
                if let Some(earlier) = holdings.insert(bucket, Holding { copy, born, entries }) {
                    node.discard(&earlier.copy);
                }
            }
            node.start_store(store);
        }
        holdings
    }
}
