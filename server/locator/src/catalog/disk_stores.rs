//! Declaring and deleting disk stores.

use std::collections::BTreeSet;
use std::sync::Arc;

use druzy_peer::catalog::{ApplyOutcome, DiskStoreConfig, QueueConfig, Refusal, RegionConfig, TableId};

use super::{Catalog, Next};

impl Catalog {
    /// What applying each store, then each queue and then each region would do. The first that cannot be applied refuses them all.
    pub fn outcomes(
        &self,
        stores: &[DiskStoreConfig],
        queues: &[QueueConfig],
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
        outcomes.extend(self.queue_outcomes(queues, &named)?);
        for region in regions {
            self.check_queues_exist(region, queues)?;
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
        queues: Vec<QueueConfig>,
        regions: Vec<RegionConfig>,
        next: Next,
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let outcomes = self.outcomes(&stores, &queues, &regions)?;
        let (of_stores, rest) = outcomes.split_at(stores.len());
        let (of_queues, of_regions) = rest.split_at(queues.len());
        // Whether the backlogs fit shows only once the regions have their tables.
        let mut new = self.clone();
        for store in changed(stores, of_stores) {
            new.change(next).disk_stores.insert(store.name.clone(), Arc::new(store));
        }
        changed(queues, of_queues).for_each(|queue| new.put_queue(queue, next));
        new.apply_regions(regions, of_regions, next);
        new.settle_backlogs(TableId(self.last_table), next)?;
        *self = new;
        Ok(outcomes)
    }

    pub(super) fn delete_disk_store(&mut self, name: &str, next: Next) -> Result<(), Refusal> {
        if let Some(queue) = self.view.queues.iter().find(|queue| queue.disk.store == name) {
            return Err(Refusal::Conflict(format!(
                "DiskStore `{name}` cannot be deleted while {} uses it; delete that queue first",
                queue.id()
            )));
        }
        let mut regions = self.view.regions.values().map(|region| &region.config);
        if let Some(user) = regions.find(|region| region.disk.as_ref().is_some_and(|disk| disk.store == name))
        {
            return Err(Refusal::Conflict(format!(
                "DiskStore `{name}` cannot be deleted while Region `{}` uses it; destroy that region first",
                user.hidden.as_ref().and(user.colocated_with.as_ref()).unwrap_or(&user.name)
            )));
        }
        if self.view.disk_stores.contains_key(name) {
            self.change(next).disk_stores.remove(name);
        }
        Ok(())
    }
}

fn changed<T>(resources: Vec<T>, outcomes: &[ApplyOutcome]) -> impl Iterator<Item = T> {
    let pairs = resources.into_iter().zip(outcomes);
    pairs.filter(|(_, outcome)| **outcome != ApplyOutcome::Unchanged).map(|(resource, _)| resource)
}
