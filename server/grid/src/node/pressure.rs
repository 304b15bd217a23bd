//! What one server has no more room for. Backups never refuse a record, so primaries refuse for them.

use std::sync::atomic::{AtomicBool, Ordering};

use druzy_peer::catalog::{Region, RegionId};
use druzy_peer::data::{Ping, Rejection};
use parking_lot::Mutex;

#[derive(Default)]
pub struct Pressure {
    low_memory: AtomicBool,
    /// Memory is low, but should not be for long.
    making_room: AtomicBool,
    /// The ids of the regions that have reached their `localMaxMemory`.
    full_regions: Mutex<Vec<u32>>,
    /// The ids of the regions whose eviction has fallen behind their writers.
    evicting_regions: Mutex<Vec<u32>>,
    /// The names of the disk stores that have passed their critical level.
    full_stores: Mutex<Vec<String>>,
}

impl Pressure {
    /// Returns whether anything changed.
    pub fn set_memory(&self, is_low: bool, is_making_room: bool) -> bool {
        let was_low = self.low_memory.swap(is_low, Ordering::Relaxed);
        (was_low, self.making_room.swap(is_making_room, Ordering::Relaxed)) != (is_low, is_making_room)
    }

    /// Returns what it replaces.
    pub fn set_full_regions(&self, full_regions: Vec<u32>) -> Vec<u32> {
        std::mem::replace(&mut self.full_regions.lock(), full_regions)
    }

    /// Returns whether that is a change.
    pub fn set_evicting(&self, region: RegionId, is_behind: bool) -> bool {
        let mut regions = self.evicting_regions.lock();
        let was_behind = regions.contains(&region.0);
        regions.retain(|&id| id != region.0);
        regions.extend(is_behind.then_some(region.0));
        was_behind != is_behind
    }

    pub fn set_store_full(&self, store: &str, is_full: bool) {
        let mut stores = self.full_stores.lock();
        stores.retain(|other| other != store);
        stores.extend(is_full.then(|| store.to_owned()));
    }

    pub fn is_felt(&self) -> bool {
        self.low_memory.load(Ordering::Relaxed) || !self.full_regions.lock().is_empty()
    }

    pub fn is_short_of_memory(&self) -> bool {
        self.low_memory.load(Ordering::Relaxed) || self.making_room.load(Ordering::Relaxed)
    }

    pub fn is_full(&self, region: RegionId) -> bool {
        self.full_regions.lock().contains(&region.0)
    }

    pub fn is_evicting(&self) -> bool {
        !self.evicting_regions.lock().is_empty()
    }

    pub fn ping(&self, sent_at: u64, version: u64) -> Ping {
        Ping {
            sent_at,
            version,
            low_memory: self.low_memory.load(Ordering::Relaxed),
            making_room: self.making_room.load(Ordering::Relaxed),
            full_regions: self.full_regions.lock().clone(),
            evicting_regions: self.evicting_regions.lock().clone(),
            full_stores: self.full_stores.lock().clone(),
        }
    }

    /// Takes a peer's state from its ping.
    pub fn adopt(&self, ping: &Ping) {
        self.full_stores.lock().clone_from(&ping.full_stores);
        self.set_memory(ping.low_memory, ping.making_room);
        self.full_regions.lock().clone_from(&ping.full_regions);
        self.evicting_regions.lock().clone_from(&ping.evicting_regions);
    }

    /// Why the server can take no put to the region.
    pub fn objection(&self, region: &Region) -> Option<Rejection> {
        if region.config.disk.as_ref().is_some_and(|disk| self.full_stores.lock().contains(&disk.store)) {
            return Some(Rejection::DiskFull);
        }
        if self.low_memory.load(Ordering::Relaxed) {
            return Some(Rejection::LowMemory);
        }
        let has_limit = region.config.rules.local_max_memory.is_some();
        if has_limit && self.is_full(region.id) {
            return Some(Rejection::RegionFull);
        }
        let is_behind =
            region.config.eviction.is_some() && self.evicting_regions.lock().contains(&region.id.0);
        (is_behind || self.making_room.load(Ordering::Relaxed)).then_some(Rejection::Retry)
    }
}
