//! Turns Region resources into what the engine needs, filling in defaults and what colocated regions inherit.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::{Index, IndexType, Invalid, Partition, Region, ResolverType, kept_metadata};
use druzy_peer::catalog::{
    FixedPartition, FixedPartitioning, IndexConfig, IndexKind, Layout, Partitioning, RegionConfig, Resolver,
    View, WriteRules,
};

use super::resources::declared;
use super::{invalid, queues, storage};

/// Every region that the cluster would have, by path.
type Regions<'a> = BTreeMap<&'a str, &'a Region>;

/// The configuration of each of `applied`, in order, and then of the live regions that inherit a change from them.
pub(super) fn configure(applied: &[&Region], view: &View) -> Result<Vec<RegionConfig>, ApiError> {
    let by_name: BTreeMap<&str, _> =
        view.declared_regions().map(|live| (live.config.name.as_str(), live)).collect();
    for region in applied {
        if let Some(live) = by_name.get(name_of(region)) {
            let conflict = |reason| ApiError::new(ErrorCode::EntityExists, complaint(region, &reason));
            region.validate_update(&declared(live)?).map_err(conflict)?;
        }
    }
    let names: BTreeSet<&str> = applied.iter().map(|region| name_of(region)).collect();
    let paths: BTreeSet<&str> =
        applied.iter().flat_map(|new| new.parent().into_iter().chain([new.path()])).collect();
    let named = view.declared_regions().filter(|live| paths.contains(live.config.path.as_str()));
    let tables: BTreeSet<_> = named.map(|live| live.table).collect();
    let related = view
        .declared_regions()
        .filter(|live| tables.contains(&live.table) && !names.contains(live.config.name.as_str()));
    let related =
        related.map(|live| Ok((&live.config, declared(live)?))).collect::<Result<Vec<_>, ApiError>>()?;
    let all = related.iter().map(|(_, region)| region).chain(applied.iter().copied());
    let regions: Regions = all.map(|region| (region.path(), region)).collect();

    for region in applied {
        check_indexes(region).map_err(|reason| invalid(complaint(region, &reason)))?;
    }
    let resolve =
        |region: &Region| config_of(region, &regions).map_err(|reason| invalid(complaint(region, &reason)));
    let mut configs = applied.iter().map(|region| resolve(region)).collect::<Result<Vec<_>, _>>()?;
    for (live, region) in &related {
        // The locators refuse a second owner of a path, and say so better.
        if regions.get(region.path()).is_some_and(|owner| name_of(owner) == live.name) {
            configs.extend(Some(resolve(region)?).filter(|config| config.layout != live.layout));
        }
    }
    Ok(configs)
}

fn name_of(region: &Region) -> &str {
    region.metadata.name.as_deref().unwrap_or_default()
}

fn complaint(region: &Region, reason: &Invalid) -> String {
    format!("Region {}: {reason}", name_of(region))
}

fn config_of(region: &Region, regions: &Regions) -> Result<RegionConfig, Invalid> {
    let partition = region.spec.partition.clone().unwrap_or_default();
    let root = root_of(region, regions)?;
    let layout = if region.spec.region_type.is_partitioned() {
        Layout::Partitioned(partitioning(region, &partition, root)?)
    } else {
        Layout::Replicated
    };
    let resolver = match &partition.resolver {
        None => Resolver::WholeKey,
        Some(resolver) if resolver.resolver_type == ResolverType::StringPrefix => Resolver::StringPrefix,
        Some(resolver) => Resolver::PdxField(resolver.field.clone().unwrap_or_default()),
    };
    let rules = WriteRules {
        key_constraint: region.spec.key_constraint.clone(),
        value_constraint: region.spec.value_constraint.clone(),
        min_copies: partition.min_copies.unwrap_or(1),
        local_max_memory: partition.local_max_memory_bytes()?,
    };
    if let Some(partitioning) = layout.partitioning() {
        partition.require_enough_copies(partitioning.redundant_copies)?;
    }
    let kept = Region { metadata: kept_metadata(&region.metadata), spec: region.spec.clone(), status: None };
    Ok(RegionConfig {
        queues: queues::named_by(&region.spec),
        hidden: None,
        name: name_of(region).into(),
        path: region.path().into(),
        layout,
        colocated_with: region.parent().map(Into::into),
        resolver,
        rules,
        disk: storage::disk_use(region, root)?,
        eviction: storage::eviction(&region.spec)?,
        expiration: storage::expiration(&region.spec),
        statistics: region.spec.statistics_enabled.unwrap_or(false),
        indexes: region.indexes().iter().map(index_config).collect(),
        resource: serde_json::to_value(kept).map_err(|error| Invalid::new("", error.to_string()))?,
    })
}

fn check_indexes(region: &Region) -> Result<(), Invalid> {
    region.indexes().iter().enumerate().try_for_each(|(position, index)| {
        druzy_grid::check_index(region.path(), &index_config(index)).map_err(|error| {
            Invalid::new(
                format!("spec.indexes[{position}]"),
                format!("{} cannot be built: {error}", index.name),
            )
        })
    })
}

fn index_config(index: &Index) -> IndexConfig {
    let kind = match index.index_type {
        IndexType::Range => IndexKind::Range,
        IndexType::Hash => IndexKind::Hash,
        IndexType::Key => IndexKind::Key,
    };
    IndexConfig {
        name: index.name.clone(),
        kind,
        expression: index.expression.clone(),
        from: index.from.clone(),
    }
}

fn partitioning(region: &Region, own: &Partition, root: &Region) -> Result<Partitioning, Invalid> {
    let shared = declared_partitioning(root)?;
    // A type that is REDUNDANT where the root's is not, or the reverse, asks for its own redundancy.
    let differs = region.spec.region_type.is_redundant() != root.spec.region_type.is_redundant();
    let copies = own.redundant_copies.or(differs.then(|| region.redundant_copies()));
    must_match("redundantCopies", copies, shared.redundant_copies, root)?;
    must_match("totalNumBuckets", own.stated_buckets(), shared.buckets, root)?;
    must_match("enforceUniqueHost", own.enforce_unique_host, shared.enforce_unique_host, root)?;
    for (field, stated, delay) in [
        ("recoveryDelay", own.stated_recovery_delay()?, shared.recovery_delay),
        ("startupRecoveryDelay", own.stated_startup_recovery_delay()?, shared.startup_recovery_delay),
    ] {
        must_match(field, stated.map(Delay), Delay(delay), root)?;
    }
    Ok(shared)
}

#[derive(PartialEq)]
struct Delay(Option<std::time::Duration>);

impl Debug for Delay {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            Some(delay) => delay.fmt(formatter),
            None => formatter.write_str("Never"),
        }
    }
}

fn must_match<T: PartialEq + Debug>(
    field: &str,
    stated: Option<T>,
    shared: T,
    root: &Region,
) -> Result<(), Invalid> {
    let Some(stated) = stated.filter(|stated| *stated != shared) else { return Ok(()) };
    let message = format!(
        "is {stated:?}, but it is colocated with /{}, which has {shared:?}; to follow that region, leave the field \
         out, and give this one a type that is REDUNDANT only if that one's is",
        root.path()
    );
    Err(Invalid::new(format!("spec.partition.{field}"), message))
}

/// The region at the end of the chain of `colocatedWith`.
fn root_of<'a>(mut region: &'a Region, regions: &Regions<'a>) -> Result<&'a Region, Invalid> {
    let refuse = |message: String| Invalid::new("spec.partition.colocatedWith", message);
    for _ in 0..=regions.len() {
        let Some(path) = region.parent() else { return Ok(region) };
        region = regions
            .get(path)
            .ok_or_else(|| refuse(format!("there is no region /{path}; create it first")))?;
        if !region.spec.region_type.is_partitioned() {
            return Err(refuse(format!(
                "/{path} is replicated, so every server has it already; remove the field"
            )));
        }
    }
    Err(refuse("these regions are colocated in a circle; remove the field from one".into()))
}

fn declared_partitioning(region: &Region) -> Result<Partitioning, Invalid> {
    let partition = region.spec.partition.clone().unwrap_or_default();
    let defaults = Partitioning::new(region.bucket_count(), region.redundant_copies());
    let fixed_partition = |declared: &druzy_crds::FixedPartition| FixedPartition {
        name: declared.name.clone(),
        buckets: declared.num_buckets,
        values: sorted(&declared.values),
        prefixes: sorted(&declared.prefixes),
        zones: declared.zones.clone(),
        servers: declared.servers.clone(),
    };
    Ok(Partitioning {
        recovery_delay: partition.stated_recovery_delay()?.unwrap_or(defaults.recovery_delay),
        startup_recovery_delay: partition
            .stated_startup_recovery_delay()?
            .unwrap_or(defaults.startup_recovery_delay),
        enforce_unique_host: partition.enforce_unique_host.unwrap_or(defaults.enforce_unique_host),
        fixed: partition.fixed_partitions.as_ref().map(|partitions| FixedPartitioning {
            field: partition.fixed_partition_field.clone(),
            partitions: partitions.iter().map(fixed_partition).collect(),
        }),
        ..defaults
    })
}

/// So that listing the same rules in another order is no change.
fn sorted(texts: &[String]) -> Vec<String> {
    texts.iter().cloned().collect::<BTreeSet<_>>().into_iter().collect()
}
