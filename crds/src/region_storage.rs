//! The rules that tie a region's type to its disk, eviction and expiration settings.

use kube::core::Rule;

use crate::disk_store::NAME_RULE;
use crate::invalid::{Invalid, is_object_name, require};
use crate::region::FIXED;
use crate::{DEFAULT_DISK_STORE, EvictionAction, EvictionLimit, Region, RegionSpec, expiration};

const STORE_IS_UNUSED: &str = "has no effect on a region that neither persists nor overflows; remove it, or choose \
    a PERSISTENT or OVERFLOW type";
const ONLY_PERSISTENT: &str = "applies only to PERSISTENT types; remove it";
const NEEDS_ACTION: &str =
    "is required: OverflowToDisk keeps evicted values on disk, and Destroy removes their entries";
const AGAINST_THE_TYPE: &str = "contradicts the type: an OVERFLOW type overflows to disk, and a HEAP_LRU type \
    destroys; remove it, or choose another type";
const NEVER_REACHED: &str = "must be below partition.localMaxMemory, since puts are refused there before anything is \
    evicted";
const ACTION_IS_FIXED: &str = "cannot change on a live region, and overflow cannot be removed; change the maximum, \
    or create another Region and copy the entries to it";

impl RegionSpec {
    /// What the type or the `eviction` field asks for.
    pub fn eviction_action(&self) -> Option<EvictionAction> {
        self.region_type.eviction_action().or_else(|| self.eviction.as_ref()?.action)
    }

    /// Of use only where there is an [`eviction_action`](Self::eviction_action).
    pub fn eviction_limit(&self) -> Result<EvictionLimit, Invalid> {
        self.eviction.as_ref().map_or(Ok(EvictionLimit::default()), |eviction| eviction.limit())
    }

    pub fn uses_disk(&self) -> bool {
        self.region_type.is_persistent() || self.eviction_action() == Some(EvictionAction::OverflowToDisk)
    }

    /// A persistent region that is colocated has its root's instead.
    pub fn disk_store_name(&self) -> &str {
        self.disk_store.as_deref().unwrap_or(DEFAULT_DISK_STORE)
    }
}

pub(crate) fn validate(spec: &RegionSpec) -> Result<(), Invalid> {
    if let Some(eviction) = &spec.eviction {
        let limit = eviction.limit()?;
        require(spec.eviction_action().is_some(), "spec.eviction.action", NEEDS_ACTION)?;
        let agrees = eviction.action.is_none() || eviction.action == spec.eviction_action();
        require(agrees, "spec.eviction.action", AGAINST_THE_TYPE)?;
        if let (EvictionLimit::Bytes(bytes), Some(partition)) = (limit, &spec.partition) {
            let is_reached = partition.local_max_memory_bytes()?.is_none_or(|most| bytes < most);
            require(is_reached, "spec.eviction.maximum", NEVER_REACHED)?;
        }
    }
    require(is_object_name(spec.disk_store_name()), "spec.diskStore", NAME_RULE)?;
    require(spec.disk_store.is_none() || spec.uses_disk(), "spec.diskStore", STORE_IS_UNUSED)?;
    let is_persistent = spec.region_type.is_persistent();
    require(spec.disk_synchronous.is_none() || is_persistent, "spec.diskSynchronous", ONLY_PERSISTENT)?;
    spec.expiration.iter().try_for_each(|expiration| expiration.validate(spec.region_type.is_partitioned()))
}

pub(crate) fn validate_update(region: &Region, live: &Region) -> Result<(), Invalid> {
    let keeps_action = match (live.spec.eviction_action(), region.spec.eviction_action()) {
        (None, _) | (Some(EvictionAction::Destroy), None) => true,
        (old, new) => old == new,
    };
    require(keeps_action, "spec.eviction.action", ACTION_IS_FIXED)?;
    // The cluster holds a persistent colocated region to its root's store.
    let is_inherited = region.spec.region_type.is_persistent() && region.parent().is_some();
    let keeps_store = region.spec.disk_store_name() == live.spec.disk_store_name();
    require(keeps_store || is_inherited || !live.spec.uses_disk(), "spec.diskStore", FIXED)
}

/// The same rules for the API server, on the spec.
pub(crate) fn rules() -> Vec<Rule> {
    let action = |spec: &str| {
        format!(
            "({spec}.type.endsWith('OVERFLOW') ? 'OverflowToDisk' : {spec}.type.endsWith('HEAP_LRU') ? 'Destroy' : \
             has({spec}.eviction) && has({spec}.eviction.action) ? {spec}.eviction.action : '')"
        )
    };
    let uses_disk =
        |spec: &str| format!("({spec}.type.contains('PERSISTENT') || {} == 'OverflowToDisk')", action(spec));
    let store = |spec: &str| format!("(has({spec}.diskStore) ? {spec}.diskStore : '{DEFAULT_DISK_STORE}')");
    let (new, old) = (action("self"), action("oldSelf"));
    let rules = [
        (".eviction.action", NEEDS_ACTION, format!("!has(self.eviction) || {new} != ''")),
        (
            ".eviction.action",
            AGAINST_THE_TYPE,
            format!("!has(self.eviction) || !has(self.eviction.action) || self.eviction.action == {new}"),
        ),
        (
            ".eviction.maximum",
            NEVER_REACHED,
            "!has(self.eviction) || self.eviction.algorithm != 'MemorySize' || !has(self.eviction.maximum) || \
             type(self.eviction.maximum) != string || !has(self.partition) || !has(self.partition.localMaxMemory) || \
             !isQuantity(self.eviction.maximum) || !isQuantity(self.partition.localMaxMemory) || \
             quantity(self.eviction.maximum).isLessThan(quantity(self.partition.localMaxMemory))"
                .into(),
        ),
        (".diskStore", STORE_IS_UNUSED, format!("!has(self.diskStore) || {}", uses_disk("self"))),
        (".diskSynchronous", ONLY_PERSISTENT, "!has(self.diskSynchronous) || self.type.contains('PERSISTENT')".into()),
        (
            ".expiration",
            expiration::ONLY_REPLICATED,
            "self.type.startsWith('REPLICATE') || !has(self.expiration) || \
             !has(self.expiration.regionTimeToLive) && !has(self.expiration.regionIdleTime)"
                .into(),
        ),
        (
            ".eviction.action",
            ACTION_IS_FIXED,
            format!("{old} == '' || {old} == {new} || {old} == 'Destroy' && {new} == ''"),
        ),
        (
            ".diskStore",
            FIXED,
            format!(
                "{} == {} || !{} || \
                 self.type.contains('PERSISTENT') && has(self.partition) && has(self.partition.colocatedWith)",
                store("self"),
                store("oldSelf"),
                uses_disk("oldSelf")
            ),
        ),
    ];
    rules
        .into_iter()
        .map(|(field, message, rule)| Rule::new(rule).message(message).field_path(field))
        .collect()
}
