//! Declaring and deleting disk stores.

use std::collections::BTreeSet;
use std::sync::Arc;

use druzy_peer::catalog::{ApplyOutcome, DiskStoreConfig, Refusal, RegionConfig};

use super::{Catalog, Next};

impl Catalog {
    /// What applying each store and then each region would do. The first that cannot be applied refuses them all.
    pub fn outcomes(
        &self,
        stores: &[DiskStoreConfig],
        regions: &[RegionConfig],
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let mut named = BTreeSet::new();
        let mut outcomes = Vec::new();
        for store in stores {
            if !named.insert(&store.name) {
                return Err(Refusal::Invalid(format!(
                    "DiskStore `{}` is given twice; remove one",
                    store.name
                )));
            }
            outcomes.push(match self.view.disk_stores.get(&store.name) {
                None => ApplyOutcome::Created,
                Some(old) if **old == *store => ApplyOutcome::Unchanged,
                Some(_) => ApplyOutcome::Configured,
            });
        }
        for region in regions {
            if let Some(store) = region.disk.as_ref().map(|disk| &disk.store)
                && !named.contains(store)
                && self.view.disk_store(store).is_none()
            {
                return Err(Refusal::Invalid(format!(
                    "Region `{}` names the disk store `{store}`, which does not exist; apply a DiskStore of that \
                     name with `druzy apply`, or leave diskStore out to use the default one",
                    region.name
                )));
            }
        }
        outcomes.extend(self.region_outcomes(regions)?);
        Ok(outcomes)
    }

    pub(super) fn apply_resources(
        &mut self,
        stores: Vec<DiskStoreConfig>,
        regions: Vec<RegionConfig>,
        next: Next,
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let outcomes = self.outcomes(&stores, &regions)?;
        let (of_stores, of_regions) = outcomes.split_at(stores.len());
        for (store, _) in
            stores.into_iter().zip(of_stores).filter(|(_, one)| **one != ApplyOutcome::Unchanged)
        {
            self.change(next).disk_stores.insert(store.name.clone(), Arc::new(store));
        }
        self.apply_regions(regions, of_regions, next);
        Ok(outcomes)
    }

    pub(super) fn delete_disk_store(&mut self, name: &str, next: Next) -> Result<(), Refusal> {
        let mut regions = self.view.regions.values().map(|region| &region.config);
        if let Some(user) = regions.find(|region| region.disk.as_ref().is_some_and(|disk| disk.store == name))
        {
            return Err(Refusal::Conflict(format!(
                "DiskStore `{name}` cannot be deleted while Region `{}` uses it; destroy that region first",
                user.name
            )));
        }
        if self.view.disk_stores.contains_key(name) {
            self.change(next).disk_stores.remove(name);
        }
        Ok(())
    }
}
