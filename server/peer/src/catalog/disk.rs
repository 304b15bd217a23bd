//! Disk stores, and what the catalog must know of the copies in them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{BucketId, MemberId, RegionId, View};

/// How a region uses a disk store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiskUse {
    /// The persistent regions of one table share a store, since a record is written once.
    pub store: String,
    /// Otherwise the store only takes the values that overflow.
    pub persistent: bool,
    /// A write waits for the disk, as the store's [`SyncPolicy`] defines it.
    pub synchronous: bool,
}

/// All of it can change on a live store.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DiskStoreConfig {
    pub name: String,
    pub max_log_bytes: u64,
    pub auto_compact: bool,
    /// Compaction starts when live data is less than this percentage of the logs.
    pub compaction_threshold: u8,
    pub sync: SyncPolicy,
    /// Of the volume in use.
    pub warning_percent: u8,
    pub critical_percent: u8,
    /// The resource as it was applied, kept only to be shown again.
    pub resource: serde_json::Value,
}

impl DiskStoreConfig {
    /// The store that exists without being declared.
    pub const DEFAULT_NAME: &str = "default";

    /// A store with every default.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            max_log_bytes: 128 << 20,
            auto_compact: true,
            compaction_threshold: 50,
            sync: SyncPolicy::Always,
            warning_percent: 90,
            critical_percent: 99,
            resource: serde_json::Value::Null,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SyncPolicy {
    /// A write is acknowledged after an fsync.
    Always,
    /// A write is acknowledged once the operating system has it, and an fsync follows within this time.
    Interval(Duration),
}

/// What a starting server found in its disk stores.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recovered {
    pub copies: Vec<RecoveredCopy>,
    /// Stores that are damaged or gone. In any other store, even one that was never made, a bucket that has no copy
    /// is one for which this member never acknowledged a record.
    pub doubtful_stores: Vec<String>,
    /// The newest catalog that they were written under. An older one would not know which copies are current.
    pub catalog_version: u64,
    /// If some copies may have lost unsynced writes: they have all that came before this catalog version.
    pub lagging_since: Option<u64>,
}

impl Recovered {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecoveredCopy {
    pub bucket: BucketId,
    pub born: u64,
    /// It has every record that it ever acknowledged, for every region of its table.
    pub is_intact: bool,
}

/// A member whose disk should have a bucket's latest copy, but which could not prove that when it restarted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Awaited {
    pub member: MemberId,
    pub name: String,
    /// It had left the bucket, but may have what a last holder had not synced. Any report of it will do.
    pub is_former: bool,
}

/// The copy that a bucket was last born from, instead of being born empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inheritance {
    pub born: u64,
    /// Another copy of that birth is still of use if it has committed no more than this. Zero if none is.
    pub through: u64,
}

/// What a server tells the locators of its disks, every second and after each change to an orphaned bucket.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiskReport {
    /// The catalog version that was in force before the spares were looked at.
    pub version: u64,
    pub stores: Vec<DiskStoreUsage>,
    pub spares: Vec<SpareCopy>,
}

/// One disk store on one server.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiskStoreUsage {
    pub name: String,
    /// The size of its files.
    pub bytes: u64,
    /// The keys and values in them that are current.
    pub live_bytes: u64,
    pub volume_bytes: u64,
    pub volume_free_bytes: u64,
    /// The volume has passed the warning level.
    pub is_filling: bool,
    /// The volume has passed the critical level, so puts are refused.
    pub is_full: bool,
    /// The damage that this run has found, each with its file and offset. At most a few.
    pub damage: Vec<String>,
}

/// A persistent copy that a server keeps of a bucket that has no in-sync copy up, and of which it is no holder.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SpareCopy {
    pub bucket: BucketId,
    pub born: u64,
    /// The epoch and sequence of its last record. Of two copies, the greater has all that the other acknowledged.
    pub last: (u64, u64),
    /// What [`Inheritance::through`] is if the bucket is born from it.
    pub committed: u64,
    /// The time of its last record.
    pub unix_millis: u64,
    /// Otherwise it was being filled.
    pub is_whole: bool,
    pub is_damaged: bool,
    pub entries: Vec<(RegionId, u64)>,
}

impl View {
    /// `None` for a store that is neither declared nor the default one.
    pub fn disk_store(&self, name: &str) -> Option<DiskStoreConfig> {
        let implicit = || (name == DiskStoreConfig::DEFAULT_NAME).then(|| DiskStoreConfig::new(name));
        self.disk_stores.get(name).map(|store| (**store).clone()).or_else(implicit)
    }

    /// The store that holds the table's copies, if any of its regions is persistent.
    pub fn store_of(&self, table: super::TableId) -> Option<&str> {
        let mut regions = self.regions.values().filter(|region| region.table == table);
        regions.find_map(|region| region.config.persistent_in())
    }
}
