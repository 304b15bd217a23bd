//! One disk store on one server.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use druzy_peer::catalog::{BucketId, DiskStoreConfig, MemberId, Region, SyncPolicy, TableId, View};
use druzy_store::Usage;
use druzy_store::disk::{Damage, Journal, RegionLabel, Settings, Space};
use parking_lot::Mutex;
use tokio::sync::{Notify, RwLock};

use super::compaction::BYTES_AN_ENTRY;
use super::settings_of;
use crate::api::DiskConfig;
use crate::node::fields::fields_for;
use crate::node::routes::LocalCopy;
use crate::node::{Node, heartbeat};
use crate::replica::{Durability, Persistence, Replica};

const MAX_DAMAGE_KEPT: usize = 8;

pub struct Store {
    pub name: String,
    /// The persistent regions.
    pub journal: Arc<Journal>,
    /// The values that overflow from other regions. They are of no use after a restart.
    pub overflow: Arc<Journal>,
    /// Every copy that has frames in the journal and has not been dropped there.
    copies: Mutex<BTreeMap<BucketId, Arc<LocalCopy>>>,
    /// Those that wait for the journal.
    waiting: Mutex<Vec<Arc<LocalCopy>>>,
    wait_is_over: Notify,
    pub(super) compacting: tokio::sync::Mutex<()>,
    /// Shared while values have places in the overflow logs that their entries do not show yet.
    pub(super) spilling: RwLock<()>,
    /// Compact at the next chance, whatever the threshold.
    pub(super) is_compaction_due: AtomicBool,
    /// What destroyed regions have left in the logs.
    pub(super) abandoned_bytes: AtomicU64,
    pub(super) damage: Mutex<Vec<Damage>>,
    pub(super) counts: Counts,
}

#[derive(Default)]
pub(super) struct Counts {
    /// As of the last report.
    pub live_bytes: AtomicU64,
    pub compactions: AtomicU64,
    pub damage: AtomicU64,
    pub values_read: AtomicU64,
}

impl Store {
    pub(super) fn new(name: &str, journal: Journal, config: &DiskConfig, owner: MemberId) -> Self {
        Self {
            name: name.into(),
            journal: Arc::new(journal),
            overflow: Arc::new(Journal::new(config.disk.clone(), config.overflow_place(name, owner), 0)),
            copies: Mutex::default(),
            waiting: Mutex::default(),
            wait_is_over: Notify::new(),
            compacting: Default::default(),
            spilling: RwLock::default(),
            is_compaction_due: AtomicBool::new(false),
            abandoned_bytes: AtomicU64::new(0),
            damage: Mutex::default(),
            counts: Counts::default(),
        }
    }

    pub(super) fn configure(&self, config: &DiskStoreConfig) {
        let (max_log_bytes, critical_percent) = (config.max_log_bytes, config.critical_percent);
        let mut settings = Settings { max_log_bytes, critical_percent, ..Settings::default() };
        self.overflow.configure(settings);
        if let SyncPolicy::Interval(interval) = config.sync {
            settings.sync_interval = interval;
        }
        self.journal.configure(settings);
    }

    pub fn persistence(&self, view: &View, table: TableId) -> Persistence {
        let waited_for = match settings_of(view, &self.name).sync {
            SyncPolicy::Always => Durability::Synced,
            SyncPolicy::Interval(_) => Durability::Written,
        };
        let mut persistence = Persistence::default();
        for Region { id, config, .. } in
            view.regions.values().map(|region| &**region).filter(|one| one.table == table)
        {
            let Some(disk) = config.disk.as_ref().filter(|disk| disk.persistent) else {
                persistence.has_memory_regions = true;
                continue;
            };
            let label = RegionLabel {
                id: id.0,
                path: config.path.clone(),
                overflows: config.overflows(),
                fields: fields_for(config),
            };
            persistence.regions.push((label, if disk.synchronous { waited_for } else { Durability::Queued }));
        }
        persistence
    }

    pub(super) fn journal_of(&self, region: &Region) -> &Arc<Journal> {
        if region.config.persistent_in().is_some() { &self.journal } else { &self.overflow }
    }

    /// Before the copy's first frame, and after that of the copy that it replaces.
    pub(in crate::node) fn add(&self, copy: &Arc<LocalCopy>) {
        self.copies.lock().insert(copy.bucket, copy.clone());
    }

    /// After the copy's last frame.
    pub(in crate::node) fn remove(&self, copy: &Arc<LocalCopy>) {
        let mut copies = self.copies.lock();
        if copies.get(&copy.bucket).is_some_and(|known| Arc::ptr_eq(known, copy)) {
            copies.remove(&copy.bucket);
        }
    }

    /// Each refers to this store, so neither would ever be freed.
    pub(super) fn forget_copies(&self) {
        self.copies.lock().clear();
        self.waiting.lock().clear();
    }

    pub(super) fn copies(&self) -> Vec<Arc<LocalCopy>> {
        self.copies.lock().values().cloned().collect()
    }

    /// Sees to it that the replica hears when the journal has come as far as it needs.
    pub(in crate::node) fn watch_for(&self, copy: &Arc<LocalCopy>, replica: &Replica) {
        if replica.awaited().next().is_some() && !copy.awaits_disk.swap(true, Ordering::SeqCst) {
            self.waiting.lock().push(copy.clone());
        }
        // Checked last, since the journal may have got there before the copy was listed.
        if replica.awaited().any(|need| self.journal.has(need)) {
            self.wait_is_over.notify_one();
        }
    }

    pub fn note_abandoned(&self, usage: Usage) {
        self.abandoned_bytes.fetch_add(usage.stored_bytes + usage.stored * BYTES_AN_ENTRY, Ordering::Relaxed);
    }

    pub(super) fn note_damage(&self, damage: Damage) {
        let mut known = self.damage.lock();
        if !known.contains(&damage) {
            self.counts.damage.fetch_add(1, Ordering::Relaxed);
            if known.len() < MAX_DAMAGE_KEPT {
                known.push(damage);
            }
        }
        // That writes everything again, from memory or from another copy.
        self.is_compaction_due.store(true, Ordering::Relaxed);
    }

    pub fn is_full(&self) -> bool {
        self.journal.is_full() || self.overflow.is_full()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.journal.bytes() + self.journal.status().reserve_bytes + self.overflow.bytes()
    }

    /// Zero until something has been written.
    pub(super) fn space(&self) -> Space {
        Some(self.journal.status().space)
            .filter(|space| space.bytes > 0)
            .unwrap_or(self.overflow.status().space)
    }
}

/// After each batch, lets the copies that waited for it go on, and tells the other servers if the disk has filled.
pub(super) async fn follow_progress(node: Arc<Node>, store: Arc<Store>) {
    let (mut batches, mut overflow_batches) = (store.journal.watch(), store.overflow.watch());
    let mut was_full = false;
    loop {
        tokio::select! {
            biased;
            _ = batches.changed() => {}
            _ = overflow_batches.changed() => {}
            () = store.wait_is_over.notified() => {}
        }
        if store.is_full() != was_full {
            was_full = !was_full;
            note_fullness(&node, &store.name, was_full);
        }
        let waiting = std::mem::take(&mut *store.waiting.lock());
        for copy in waiting {
            copy.awaits_disk.store(false, Ordering::SeqCst);
            node.drive(&copy, |replica, effects| replica.disk_advanced(effects));
        }
    }
}

fn note_fullness(node: &Node, store: &str, is_full: bool) {
    node.pressure.set_store_full(store, is_full);
    heartbeat::announce(node);
    if is_full {
        tracing::error!(store, "the disk is nearly full: puts to this store's regions are refused");
    } else {
        tracing::info!(store, "the disk has room again");
    }
}
