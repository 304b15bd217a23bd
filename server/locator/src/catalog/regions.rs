//! Making, configuring and destroying regions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    ApplyOutcome, Assignment, CopyId, Layout, Refusal, Region, RegionConfig, RegionId, Table, TableId,
};

use super::{Catalog, Next, PlacedRegion};

impl Catalog {
    /// What applying each region would do. The first that cannot be applied refuses them all.
    pub fn outcomes<'a>(
        &self,
        configs: impl Iterator<Item = &'a RegionConfig>,
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let existing = || self.view.regions.values().map(|region| &region.config);
        let by_name: BTreeMap<&str, &RegionConfig> = existing().map(|old| (old.name.as_str(), old)).collect();
        let mut owners: BTreeMap<&str, &str> =
            existing().map(|old| (old.path.as_str(), old.name.as_str())).collect();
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
            if let Some(owner) = owners.insert(path, name).filter(|owner| owner != name) {
                return Err(Refusal::Conflict(format!(
                    "Region `{name}` cannot have the path /{path}, which Region `{owner}` has; choose another"
                )));
            }
        }
        Ok(outcomes)
    }

    pub(super) fn apply_regions(
        &mut self,
        regions: Vec<PlacedRegion>,
        next: Next,
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let outcomes = self.outcomes(regions.iter().map(|region| &region.config))?;
        for (placed, outcome) in regions.into_iter().zip(&outcomes) {
            match outcome {
                ApplyOutcome::Created => self.create_region(placed, next),
                ApplyOutcome::Configured => {
                    let mut regions = self.change(next).regions.values_mut();
                    if let Some(region) = regions.find(|region| region.config.name == placed.config.name) {
                        Arc::make_mut(region).config = placed.config;
                    }
                }
                ApplyOutcome::Unchanged => {}
            }
        }
        Ok(outcomes)
    }

    fn create_region(&mut self, PlacedRegion { config, buckets }: PlacedRegion, next: Next) {
        // Servers may have come or gone since the leader chose. Any that is up will do until it plans again.
        let fallback = self.view.servers_up().next().map(|(copy, _)| copy);
        let assignment = |holders: Vec<CopyId>| {
            let mut in_sync: Vec<CopyId> =
                holders.into_iter().filter(|&copy| self.view.is_up(copy)).collect();
            in_sync.extend(fallback.filter(|_| in_sync.is_empty()));
            Assignment { epoch: next.0, born: next.0, in_sync, joining: Vec::new() }
        };
        let holders = buckets.into_iter().chain(std::iter::repeat(Vec::new()));
        let buckets = holders.take(config.layout.buckets() as usize).map(assignment).collect();
        self.last_region += 1;
        self.last_table += 1;
        let (id, table) = (RegionId(self.last_region), TableId(self.last_table));
        let view = self.change(next);
        view.tables.insert(table, Arc::new(Table { buckets, buckets_lost: 0 }));
        view.regions.insert(id, Arc::new(Region { id, table, config }));
    }

    pub(super) fn destroy_region(&mut self, id: RegionId, next: Next) {
        let Some(region) = self.view.regions.get(&id) else { return };
        let below = format!("{}/", region.config.path);
        let view = self.change(next);
        view.regions.retain(|_, region| region.id != id && !region.config.path.starts_with(&below));
        let used: BTreeSet<TableId> = view.regions.values().map(|region| region.table).collect();
        view.tables.retain(|table, _| used.contains(table));
        self.notes.retain(|table, _| used.contains(table));
    }
}

fn compare(old: &RegionConfig, new: &RegionConfig) -> Result<ApplyOutcome, Refusal> {
    if (&old.path, &old.layout) != (&new.path, &new.layout) {
        return Err(Refusal::Conflict(format!(
            "Region `{}` is {} and cannot become {}; create another Region and copy the entries to it",
            old.name,
            describe(old),
            describe(new)
        )));
    }
    Ok(if old.resource == new.resource { ApplyOutcome::Unchanged } else { ApplyOutcome::Configured })
}

fn describe(config: &RegionConfig) -> String {
    match config.layout {
        Layout::Partitioned(druzy_peer::catalog::Partitioning { buckets, redundant_copies, .. }) => {
            format!(
                "/{} (partitioned, totalNumBuckets {buckets}, redundantCopies {redundant_copies})",
                config.path
            )
        }
        Layout::Replicated => format!("/{} (replicated)", config.path),
    }
}
