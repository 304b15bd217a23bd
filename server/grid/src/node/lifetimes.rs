//! Starts and stops the work for each region that evicts, expires or has statistics.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use arc_swap::ArcSwap;
use bytes::Bytes;
use druzy_peer::catalog::{BucketId, Region, RegionConfig, RegionId};
use druzy_peer::data::{Cause, ChangeKind, Write, WriteBatch};
use druzy_store::{Entry, Watch};

use super::accesses::{self, Untold};
use super::expiry::{self, Timeouts};
use super::{Node, Routes, eviction};

pub type Lifetimes = ArcSwap<BTreeMap<RegionId, Arc<Lifetime>>>;

/// One region on this server, for as long as these settings of it stay the same.
pub struct Lifetime {
    pub region: Arc<Region>,
    pub watch: Arc<Watch>,
    pub timeouts: Timeouts,
    pub untold: Untold,
    /// What eviction could free now, as far as its last round showed.
    pub evictable_bytes: AtomicU64,
    has_ended: AtomicBool,
}

impl Lifetime {
    /// Its tasks end by themselves, so that none is stopped halfway through a write.
    pub fn is_current(&self) -> bool {
        !self.has_ended.load(Ordering::Relaxed)
    }

    fn suits(&self, new: &RegionConfig) -> bool {
        let old = &self.region.config;
        (old.eviction, &old.expiration, old.statistics, &old.disk)
            == (new.eviction, &new.expiration, new.statistics, &new.disk)
    }
}

impl Node {
    /// Called before `new` comes into force.
    pub(super) fn watch_lifetimes(self: &Arc<Self>, old: &Routes, new: &Routes) {
        let (before, mut after, now) = (self.lifetimes.load(), BTreeMap::new(), self.host().unix_millis());
        let mut started = Vec::new();
        for region in new.view.regions.values() {
            let (config, known) = (&region.config, before.get(&region.id));
            let is_needed = config.eviction.is_some() || !config.expiration.is_none() || config.statistics;
            let lifetime = known.filter(|known| known.suits(config)).cloned().or_else(|| {
                let lifetime = is_needed.then(|| self.new_lifetime(region, new.view.version))?;
                started.push(lifetime.clone());
                Some(lifetime)
            });
            if lifetime.is_none() && known.is_none() {
                continue;
            }
            for (index, _, entries) in new.copies_of(region) {
                entries.set_watch(lifetime.as_ref().map(|lifetime| &lifetime.watch), now);
                let bucket = BucketId { table: region.table, index };
                if self.is_holder(new, bucket) && !self.is_holder(old, bucket) {
                    entries.miss_reads_before(now);
                }
            }
            after.extend(lifetime.map(|lifetime| (region.id, lifetime)));
        }
        for (id, lifetime) in before.iter() {
            if after.get(id).is_none_or(|successor| !Arc::ptr_eq(successor, lifetime)) {
                lifetime.has_ended.store(true, Ordering::Relaxed);
            }
        }
        self.lifetimes.store(Arc::new(after));
        for lifetime in started {
            let (node, version) = (self.clone(), new.view.version);
            self.tasks.spawn(async move {
                if node.in_force.subscribe().wait_for(|view| view.version >= version).await.is_ok() {
                    let (node, lifetime) = (&*node, &*lifetime);
                    futures::join!(
                        eviction::run(node, lifetime),
                        expiry::run(node, lifetime),
                        accesses::tell_holders(node, lifetime)
                    );
                }
            });
        }
    }

    fn new_lifetime(&self, region: &Arc<Region>, catalog_version: u64) -> Arc<Lifetime> {
        let (config, previous) = (&region.config, self.lifetimes.load().get(&region.id).cloned());
        let previous = previous.as_ref().map(|previous| &previous.timeouts);
        let timeouts = Timeouts::new(&config.expiration, previous, catalog_version);
        let watch = Watch {
            eviction: config.eviction.map(|eviction| eviction::allowance(self, eviction)),
            shortest_timeout_millis: timeouts.shortest_millis(),
            has_idle_time: config.expiration.entry_idle_time.is_some(),
        };
        Arc::new(Lifetime {
            region: region.clone(),
            watch: Arc::new(watch),
            timeouts,
            untold: Untold::default(),
            evictable_bytes: AtomicU64::new(0),
            has_ended: AtomicBool::new(false),
        })
    }

    /// Whether this server's copy is in sync or joining, as opposed to left over.
    pub(super) fn is_holder(&self, routes: &Routes, bucket: BucketId) -> bool {
        routes
            .view
            .assignment(bucket)
            .is_some_and(|assignment| assignment.holders().any(|copy| copy == self.me))
    }

    /// Writes a [`batch_for`], and returns how many entries it changed. `None` if the bucket is unavailable.
    pub(super) async fn write_unless_changed(
        &self,
        region: &Region,
        bucket: u32,
        batch: &WriteBatch,
    ) -> Option<u64> {
        let written = self.write(region, bucket, batch).await.ok()?;
        // The other copies free the memory only when they hear of the commit, and would evict more meanwhile.
        if let Some(copy) = self.routes().route_of(region.id, bucket).and_then(|route| route.local.as_ref()) {
            self.drive(copy, |replica, effects| replica.announce_commit(effects));
        }
        Some(written.value.iter().filter(|outcome| outcome.stamp.is_some()).count() as u64)
    }
}

/// Changes to exactly these entries: a key that has been written since is left alone.
pub fn batch_for<'a>(cause: Cause, changes: impl Iterator<Item = (ChangeKind, &'a Entry)>) -> WriteBatch {
    let write = |(kind, entry): (ChangeKind, &Entry)| Write {
        kind: kind.into(),
        key: Bytes::copy_from_slice(entry.key()),
        target_sequence: entry.stamp().sequence,
        ..Write::default()
    };
    WriteBatch { writes: changes.map(write).collect(), cause: cause.into(), ..WriteBatch::default() }
}
