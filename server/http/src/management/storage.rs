//! Turns DiskStores, and a Region's disk, eviction and expiration settings, into what the engine needs.

use druzy_crds::{self as crds, DiskStore, Invalid, Region, RegionSpec, kept_metadata};
use druzy_peer::catalog::{
    DiskStoreConfig, DiskUse, Eviction, EvictionAction, EvictionLimit, Expiration, Expiry, ExpiryAction,
    SyncPolicy,
};

pub(super) fn disk_store(store: &DiskStore) -> Result<DiskStoreConfig, Invalid> {
    let (name, spec) = (store.metadata.name.as_deref().unwrap_or_default(), &store.spec);
    let kept = DiskStore { metadata: kept_metadata(&store.metadata), spec: spec.clone(), status: None };
    Ok(DiskStoreConfig {
        name: name.into(),
        max_log_bytes: spec.max_oplog_bytes()?,
        auto_compact: spec.auto_compact.unwrap_or(true),
        compaction_threshold: spec.threshold(),
        sync: spec.sync_interval()?.map_or(SyncPolicy::Always, SyncPolicy::Interval),
        warning_percent: spec.warning_percentage(),
        critical_percent: spec.critical_percentage(),
        resource: serde_json::to_value(kept).map_err(|error| Invalid::new("", error.to_string()))?,
    })
}

/// `root` is the region at the end of the chain of `colocatedWith`, which may be `region` itself.
pub(super) fn disk_use(region: &Region, root: &Region) -> Result<Option<DiskUse>, Invalid> {
    let spec = &region.spec;
    let persistent = spec.region_type.is_persistent();
    if persistent && !root.spec.region_type.is_persistent() {
        let message = format!(
            "is persistent, but it is colocated with /{}, which is not; both must be, or this one must not",
            root.path()
        );
        return Err(Invalid::new("spec.type", message));
    }
    let store = if persistent { &root.spec } else { spec }.disk_store_name();
    if let Some(stated) = spec.disk_store.as_deref().filter(|stated| *stated != store) {
        let message = format!(
            "is {stated}, but it is colocated with /{}, which persists in {store}; leave the field out to follow \
             that region",
            root.path()
        );
        return Err(Invalid::new("spec.diskStore", message));
    }
    let synchronous = spec.disk_synchronous.unwrap_or(true);
    Ok(spec.uses_disk().then(|| DiskUse { store: store.into(), persistent, synchronous }))
}

pub(super) fn eviction(spec: &RegionSpec) -> Result<Option<Eviction>, Invalid> {
    let action = match spec.eviction_action() {
        None => return Ok(None),
        Some(crds::EvictionAction::OverflowToDisk) => EvictionAction::Overflow,
        Some(crds::EvictionAction::Destroy) => EvictionAction::Destroy,
    };
    let limit = match spec.eviction_limit()? {
        crds::EvictionLimit::Entries(entries) => EvictionLimit::Entries(entries),
        crds::EvictionLimit::Bytes(bytes) => EvictionLimit::Bytes(bytes),
        crds::EvictionLimit::Percentage(percentage) => EvictionLimit::MemoryPercent(percentage),
    };
    Ok(Some(Eviction { limit, action }))
}

pub(super) fn expiration(spec: &RegionSpec) -> Expiration {
    let expiry = |declared: crds::Expiry| Expiry {
        timeout: declared.duration(),
        action: match declared.action.unwrap_or_default() {
            crds::ExpiryAction::Invalidate => ExpiryAction::Invalidate,
            crds::ExpiryAction::Destroy => ExpiryAction::Destroy,
        },
        timeout_field: declared.timeout_field,
    };
    let declared = spec.expiration.clone().unwrap_or_default();
    Expiration {
        entry_time_to_live: declared.entry_time_to_live.map(expiry),
        entry_idle_time: declared.entry_idle_time.map(expiry),
        region_time_to_live: declared.region_time_to_live.map(expiry),
        region_idle_time: declared.region_idle_time.map(expiry),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declared_store_has_the_defaults_of_an_undeclared_one() {
        let declared = disk_store(&DiskStore::new(crds::DEFAULT_DISK_STORE, Default::default())).unwrap();
        let undeclared = DiskStoreConfig::new(DiskStoreConfig::DEFAULT_NAME);
        assert_eq!(DiskStoreConfig { resource: Default::default(), ..declared }, undeclared);
    }
}
