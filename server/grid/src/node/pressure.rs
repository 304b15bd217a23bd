//! What one server has no more room for. Backups never refuse a record, so primaries refuse for them.

use std::sync::atomic::{AtomicBool, Ordering};

use druzy_peer::catalog::Region;
use druzy_peer::data::{Ping, Rejection};
use parking_lot::Mutex;

#[derive(Default)]
pub struct Pressure {
    low_memory: AtomicBool,
    /// The ids of the regions that have reached their `localMaxMemory`.
    full_regions: Mutex<Vec<u32>>,
}

impl Pressure {
    /// Returns what it replaces.
    pub fn set(&self, low_memory: bool, full_regions: Vec<u32>) -> (bool, Vec<u32>) {
        let was_low = self.low_memory.swap(low_memory, Ordering::Relaxed);
        (was_low, std::mem::replace(&mut self.full_regions.lock(), full_regions))
    }

    pub fn is_felt(&self) -> bool {
        self.low_memory.load(Ordering::Relaxed) || !self.full_regions.lock().is_empty()
    }

    pub fn ping(&self, sent_at: u64, version: u64) -> Ping {
        let (low_memory, full_regions) =
            (self.low_memory.load(Ordering::Relaxed), self.full_regions.lock().clone());
        Ping { sent_at, version, low_memory, full_regions }
    }

    /// Why the server can take no put to the region.
    pub fn objection(&self, region: &Region) -> Option<Rejection> {
        if self.low_memory.load(Ordering::Relaxed) {
            return Some(Rejection::LowMemory);
        }
        let has_limit = region.config.rules.local_max_memory.is_some();
        (has_limit && self.full_regions.lock().contains(&region.id.0)).then_some(Rejection::RegionFull)
    }
}
