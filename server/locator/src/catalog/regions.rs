//! Making, configuring and destroying regions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    ApplyOutcome, Assignment, BucketId, FixedPartition, FixedPartitioning, Layout, Partitioning, Refusal,
    Region, RegionConfig, RegionId, Table, TableId,
};

use super::{Catalog, Next};

type ByPath<'a> = BTreeMap<&'a str, &'a RegionConfig>;

impl Catalog {
    pub fn region_at(&self, path: &str) -> Option<&Arc<Region>> {
        self.view.declared_regions().find(|region| region.config.path == path)
    }

    /// What applying each region would do. The first that cannot be applied refuses them all.
    pub(super) fn region_outcomes(&self, configs: &[RegionConfig]) -> Result<Vec<ApplyOutcome>, Refusal> {
        let existing = || self.view.declared_regions().map(|region| &region.config);
        let by_name: BTreeMap<&str, &RegionConfig> = existing().map(|old| (old.name.as_str(), old)).collect();
        let mut by_path: ByPath = existing().map(|old| (old.path.as_str(), old)).collect();
        let mut named = BTreeSet::new();
        let mut outcomes = Vec::new();
        for config in configs {
            let RegionConfig { name, path, .. } = config;
            if !named.insert(name) {
                return Err(Refusal::Invalid(format!("Region `{name}` is given twice; remove one")));
            }
            outcomes.push(match by_name.get(name.as_str()) {
                Some(old) => compare(old, config)?,
                None => ApplyOutcome::Created,
            });
            if let Some(owner) = by_path.insert(path, config).filter(|owner| owner.name != *name) {
                return Err(Refusal::Conflict(format!(
                    "Region `{name}` cannot have the path /{path}, which Region `{}` has; choose another",
                    owner.name
                )));
            }
        }
        by_path.values().try_for_each(|config| check_colocation(config, &by_path))?;
        Ok(outcomes)
    }

    pub(super) fn apply_regions(
        &mut self,
        configs: Vec<RegionConfig>,
        outcomes: &[ApplyOutcome],
        next: Next,
    ) {
        let mut new = Vec::new();
        for (config, outcome) in configs.into_iter().zip(outcomes) {
            match outcome {
                ApplyOutcome::Created => new.push(config),
                ApplyOutcome::Configured => self.configure_region(config, next),
                ApplyOutcome::Unchanged => {}
            }
        }
        // Each round makes those whose parents exist. There is no cycle, so the rounds end.
        while !new.is_empty() {
            for config in std::mem::take(&mut new) {
                match config.colocated_with.as_deref().map(|parent| self.region_at(parent)) {
                    None => _ = self.create_region(config, None, next),
                    Some(Some(parent)) => _ = self.create_region(config, Some(parent.table), next),
                    Some(None) => new.push(config),
                }
            }
        }
    }

    fn configure_region(&mut self, config: RegionConfig, next: Next) {
        let mut regions = self.reshape(next).regions.values_mut();
        let Some(region) = regions.find(|region| region.config.name == config.name) else { return };
        let layouts = region.config.layout.partitioning().zip(config.layout.partitioning());
        let makes_places = layouts.is_some_and(|(old, new)| {
            new.redundant_copies > old.redundant_copies
                || new.fixed != old.fixed
                || old.enforce_unique_host && !new.enforce_unique_host
        });
        Arc::make_mut(region).config = config;
        let table = region.table;
        if makes_places {
            self.hastened.insert(table, next.0);
        }
    }

    pub(super) fn create_region(
        &mut self,
        config: RegionConfig,
        shared: Option<TableId>,
        next: Next,
    ) -> RegionId {
        let count = config.layout.buckets();
        let table = shared.unwrap_or_else(|| {
            self.last_table += 1;
            let table = TableId(self.last_table);
            let unborn = Assignment { born: next.0, ..Assignment::default() };
            let content = Table { buckets: vec![unborn; count as usize], ..Table::default() };
            self.change(next).tables.insert(table, Arc::new(content));
            table
        });
        // By the new epoch, every copy of a shared bucket knows of the region before it takes a record for it.
        (0..count).for_each(|index| self.edit(BucketId { table, index }, next, |_| {}));
        self.last_region += 1;
        let id = RegionId(self.last_region);
        self.reshape(next).regions.insert(id, Arc::new(Region { id, table, config }));
        id
    }

    pub(super) fn destroy_region(&mut self, id: RegionId, next: Next) -> Result<(), Refusal> {
        let Some(region) = self.view.regions.get(&id) else { return Ok(()) };
        let (path, below) = (region.config.path.clone(), format!("{}/", region.config.path));
        let goes = |other: &str| other == path || other.starts_with(&below);
        let mut staying =
            self.view.regions.values().map(|other| &other.config).filter(|other| !goes(&other.path));
        let orphan =
            staying.find_map(|other| Some((other, other.colocated_with.as_deref().filter(|p| goes(p))?)));
        if let Some((child, parent)) = orphan {
            return Err(Refusal::Conflict(format!(
                "/{path} cannot be destroyed while Region `{}` is colocated with /{parent}; destroy that one first",
                child.name
            )));
        }
        let view = self.reshape(next);
        view.regions.retain(|_, region| !goes(&region.config.path));
        let used: BTreeSet<TableId> = view.regions.values().map(|region| region.table).collect();
        view.tables.retain(|table, _| used.contains(table));
        self.notes.retain(|table, _| used.contains(table));
        self.hastened.retain(|table, _| used.contains(table));
        self.hand_placed.retain(|table| used.contains(table));
        // The queues' other regions get its share of their memory. Nothing is added, so nothing can be refused.
        self.settle_backlogs(TableId(self.last_table), next)
    }
}

fn check_colocation(config: &RegionConfig, all: &ByPath) -> Result<(), Refusal> {
    let Some(path) = config.colocated_with.as_deref() else { return Ok(()) };
    let refuse = |reason: &str| {
        Err(Refusal::Invalid(format!("Region `{}` cannot be colocated with /{path}: {reason}", config.name)))
    };
    let Some(&parent) = all.get(path) else {
        return refuse("there is no such region; apply it first, or together with this one");
    };
    if config.layout == Layout::Replicated || parent.layout == Layout::Replicated {
        return refuse("only partitioned regions are colocated");
    }
    let parent_of = |child: &&RegionConfig| all.get(child.colocated_with.as_deref()?).copied();
    if std::iter::successors(Some(parent), parent_of).nth(all.len()).is_some() {
        return refuse("the chain of colocatedWith runs in a circle");
    }
    if config.layout != parent.layout {
        return refuse(
            "colocated regions need the same buckets, redundancy, delays, enforceUniqueHost and fixed partitions; \
             change them all together",
        );
    }
    // So the root decides for good whether a table is persistent, and where.
    let root = std::iter::successors(Some(parent), parent_of).last().unwrap_or(parent);
    if config.persistent_in().is_some_and(|store| root.persistent_in() != Some(store)) {
        return refuse("a persistent region needs a root that persists in the same disk store");
    }
    Ok(())
}

fn compare(old: &RegionConfig, new: &RegionConfig) -> Result<ApplyOutcome, Refusal> {
    let refuse = |reason: String| {
        Err(Refusal::Conflict(format!(
            "Region `{}` {reason}; create another Region and copy the entries to it",
            old.name
        )))
    };
    let (was, becomes) = (old.layout.partitioning(), new.layout.partitioning());
    let buckets = |partitioning: Option<&Partitioning>| partitioning.map(|known| known.buckets);
    if (&old.path, buckets(was)) != (&new.path, buckets(becomes)) {
        return refuse(format!("is {} and cannot become {}", describe(old), describe(new)));
    }
    let store = |config: &RegionConfig| config.disk.as_ref().map(|disk| disk.store.clone());
    let actions = old.eviction.zip(new.eviction);
    let fixed_settings = [
        ("colocatedWith", old.colocated_with == new.colocated_with),
        ("persistence", old.persistent_in().is_some() == new.persistent_in().is_some()),
        ("eviction action", actions.is_none_or(|(old, new)| old.action == new.action)),
        ("overflow to disk", new.overflows() || !old.overflows()),
        ("disk store", store(old).is_none_or(|name| store(new) == Some(name))),
        ("resolver", old.resolver == new.resolver),
        ("fixed partitions, apart from their zones and servers", was.map(unpinned) == becomes.map(unpinned)),
    ];
    if let Some((setting, _)) = fixed_settings.into_iter().find(|(_, is_same)| !is_same) {
        return refuse(format!("cannot change its {setting}"));
    }
    Ok(if old == new { ApplyOutcome::Unchanged } else { ApplyOutcome::Configured })
}

/// What of the fixed partitions decides a key's bucket.
fn unpinned(partitioning: &Partitioning) -> Option<FixedPartitioning> {
    let mut fixed = partitioning.fixed.clone()?;
    for FixedPartition { zones, servers, .. } in &mut fixed.partitions {
        (*zones, *servers) = Default::default();
    }
    Some(fixed)
}

fn describe(config: &RegionConfig) -> String {
    match &config.layout {
        Layout::Partitioned(partitioning) => {
            format!("/{} (partitioned, totalNumBuckets {})", config.path, partitioning.buckets)
        }
        Layout::Replicated => format!("/{} (replicated)", config.path),
    }
}
