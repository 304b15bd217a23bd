//! How a seed's regions use disks.

use druzy_peer::catalog::{
    DiskStoreConfig, DiskUse, Eviction, EvictionAction, EvictionLimit, RegionConfig, SyncPolicy,
};

use crate::dice::Dice;

/// What a copy keeps of the writes that it has acknowledged. Each keeps more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Survives {
    Nothing,
    PlannedStop,
    Kill,
    PowerLoss,
}

impl Survives {
    pub fn of(region: &RegionConfig, store: &DiskStoreConfig) -> Self {
        match region.disk.as_ref().filter(|disk| disk.persistent) {
            None => Self::Nothing,
            Some(disk) if !disk.synchronous => Self::PlannedStop,
            Some(_) if store.sync == SyncPolicy::Always => Self::PowerLoss,
            Some(_) => Self::Kill,
        }
    }
}

/// Logs are tiny, so that rolling and compaction meet the faults.
pub fn draw_store(dice: &mut Dice) -> DiskStoreConfig {
    DiskStoreConfig {
        max_log_bytes: dice.one_of([1 << 10, 8 << 10, 1 << 20]),
        compaction_threshold: dice.one_of([10, 50, 90]),
        sync: if dice.percent(20) {
            SyncPolicy::Interval(dice.millis(50..=3000))
        } else {
            SyncPolicy::Always
        },
        ..DiskStoreConfig::new(DiskStoreConfig::DEFAULT_NAME)
    }
}

pub fn give_disks(regions: &mut [RegionConfig], dice: &mut Dice) {
    let mut is_first_persistent = false;
    for (place, region) in regions.iter_mut().enumerate() {
        let persistent = dice.percent(80) && (region.colocated_with.is_none() || is_first_persistent);
        is_first_persistent |= persistent && place == 0;
        let limit = EvictionLimit::Entries(dice.between(1..=3) as u64);
        region.eviction = dice.percent(40).then_some(Eviction { limit, action: EvictionAction::Overflow });
        let (store, synchronous) = (DiskStoreConfig::DEFAULT_NAME.into(), !persistent || dice.percent(85));
        region.disk =
            (persistent || region.overflows()).then_some(DiskUse { store, persistent, synchronous });
    }
}
