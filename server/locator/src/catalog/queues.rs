//! Declaring and deleting queues, and giving each region the hidden regions of its backlogs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    ApplyOutcome, Consumer, DiskStoreConfig, DiskUse, Eviction, EvictionAction, EvictionLimit, Hidden,
    QueueConfig, QueueId, QueueKind, Refusal, Region, RegionConfig, RegionId, TableId,
};

use super::{Catalog, Next};

/// For the subscribers of one region, on each server.
const SUBSCRIPTION_MEMORY: u64 = 32 << 20;
/// Eviction aims at this share of a queue's memory, since writers may get ahead of it.
const EVICTION_PERCENT: u64 = 75;

/// What one backlog's hidden regions are made from.
struct Backlog {
    source: Arc<Region>,
    queue: QueueId,
    disk: DiskUse,
    max_memory: u64,
}

impl Catalog {
    /// What applying each queue would do. `stores` are the disk stores that are applied with them.
    pub(super) fn queue_outcomes(
        &self,
        queues: &[QueueConfig],
        stores: &BTreeSet<&String>,
    ) -> Result<Vec<ApplyOutcome>, Refusal> {
        let mut named = BTreeSet::new();
        let outcome = |queue: &QueueConfig| {
            let (id, store) = (queue.id(), &queue.disk.store);
            if !named.insert(id.clone()) {
                return Err(Refusal::Invalid(format!("{id} is given twice; remove one")));
            }
            if !stores.contains(store) && self.view.disk_store(store).is_none() {
                return Err(Refusal::Invalid(format!(
                    "{id} names the disk store `{store}`, which does not exist; apply a DiskStore of that name, or \
                     leave diskStore out to use the default one"
                )));
            }
            if remote_site(queue) == Some(self.view.site_id) {
                return Err(Refusal::Invalid(format!(
                    "{id} sends to site {}, which is this cluster's own id; each site needs its own siteId",
                    self.view.site_id
                )));
            }
            self.view.queue(&id).map_or(Ok(ApplyOutcome::Created), |old| compare(old, queue))
        };
        queues.iter().map(outcome).collect()
    }

    pub(super) fn check_queues_exist(
        &self,
        region: &RegionConfig,
        applied: &[QueueConfig],
    ) -> Result<(), Refusal> {
        let exists =
            |id: &&QueueId| self.view.queue(id).is_some() || applied.iter().any(|queue| queue.id() == **id);
        region.queues.iter().find(|id| !exists(id)).map_or(Ok(()), |id| {
            Err(Refusal::Invalid(format!(
                "Region `{}` names {id}, which does not exist; apply it first, or together with the region",
                region.name
            )))
        })
    }

    pub(super) fn put_queue(&mut self, queue: QueueConfig, next: Next) {
        let queues = &mut self.change(next).queues;
        match queues.binary_search_by_key(&queue.id(), |known| known.id()) {
            Ok(index) => queues[index] = Arc::new(queue),
            Err(index) => queues.insert(index, Arc::new(queue)),
        }
    }

    pub(super) fn delete_queue(&mut self, id: &QueueId, next: Next) -> Result<(), Refusal> {
        if let Some(user) = self.view.declared_regions().find(|region| region.config.queues.contains(id)) {
            return Err(Refusal::Conflict(format!(
                "{id} cannot be deleted while Region `{}` names it; let the queue drain, and take it out of that \
                 region first",
                user.config.name
            )));
        }
        if self.view.queue(id).is_some() {
            self.change(next).queues.retain(|queue| queue.id() != *id);
        }
        Ok(())
    }

    pub(super) fn enable_subscriptions(&mut self, region: RegionId, next: Next) -> Result<(), Refusal> {
        let source = self.view.declared_regions().find(|known| known.id == region).cloned();
        let source = source.ok_or_else(|| Refusal::NotFound("the region has been destroyed".into()))?;
        let backlog = subscription_backlog(&source);
        if self.events_of(&backlog).is_none() {
            self.put_backlog(backlog, next);
        }
        Ok(())
    }

    /// Makes, changes and removes hidden regions to suit the declared ones. Tables after `last_old_table` are new.
    /// A refusal may leave it half done.
    pub(super) fn settle_backlogs(&mut self, last_old_table: TableId, next: Next) -> Result<(), Refusal> {
        let wanted = self.wanted_backlogs()?;
        let mut kept = BTreeSet::new();
        for backlog in wanted {
            if backlog.disk.persistent {
                self.make_persistent(&backlog, last_old_table, next)?;
            }
            kept.extend(self.put_backlog(backlog, next));
        }
        let is_needed = |region: &Region| {
            matches!(region.config.hidden, None | Some(Hidden::Anchor)) || kept.contains(&region.id)
        };
        if !self.view.regions.values().all(|region| is_needed(region)) {
            self.reshape(next).regions.retain(|_, region| is_needed(region));
        }
        let is_anchor = |region: &&Arc<Region>| region.config.hidden == Some(Hidden::Anchor);
        for anchor in self.view.regions.values().filter(is_anchor).cloned().collect::<Vec<_>>() {
            if let Some(root) = self.root_of(anchor.table) {
                let config = RegionConfig { layout: root.config.layout.clone(), ..anchor.config.clone() };
                self.put_hidden(Some(anchor.id), anchor.table, config, next);
            }
        }
        Ok(())
    }

    fn wanted_backlogs(&self) -> Result<Vec<Backlog>, Refusal> {
        let mut sharers: BTreeMap<&QueueId, u64> = BTreeMap::new();
        let uses = self.view.declared_regions().flat_map(|region| &region.config.queues);
        uses.for_each(|id| *sharers.entry(id).or_default() += 1);
        let mut wanted = Vec::new();
        for source in self.view.declared_regions() {
            for queue in source.config.queues.iter().filter_map(|id| self.view.queue(id)) {
                let (id, disk) = (queue.id(), disk_for(source, queue)?);
                let max_memory = queue.max_memory / sharers.get(&id).unwrap_or(&1);
                wanted.push(Backlog { source: source.clone(), queue: id, disk, max_memory });
            }
            let subscriptions = subscription_backlog(source);
            // One that overflows keeps the store that it began with.
            if let Some(disk) = self.events_of(&subscriptions).and_then(|events| events.config.disk.as_ref())
            {
                let disk = DiskUse { store: disk.store.clone(), ..subscriptions.disk };
                wanted.push(Backlog { disk, ..subscriptions });
            }
        }
        Ok(wanted)
    }

    /// A copy is given its place on disk when it is made, so only a new table can become persistent.
    fn make_persistent(
        &mut self,
        backlog: &Backlog,
        last_old_table: TableId,
        next: Next,
    ) -> Result<(), Refusal> {
        let Backlog { source, queue, disk, .. } = backlog;
        let name = &source.config.name;
        match self.view.store_of(source.table) {
            Some(store) if store == disk.store => Ok(()),
            Some(store) => Err(Refusal::Conflict(format!(
                "Region `{name}` has its buckets in the disk store `{store}`, so {queue} must persist there too, not \
                 in `{}`",
                disk.store
            ))),
            None if source.table <= last_old_table => Err(Refusal::Conflict(format!(
                "Region `{name}` is in memory only, and cannot be given {queue}, which is persistent; create a new \
                 Region that names the queue from the start, or use a queue that is not persistent"
            ))),
            None => {
                let root = self.root_of(source.table).unwrap_or_else(|| source.clone());
                let config = hidden_config(&root, "anchor", Hidden::Anchor, Some(disk.clone()));
                self.put_hidden(None, source.table, config, next);
                Ok(())
            }
        }
    }

    fn root_of(&self, table: TableId) -> Option<Arc<Region>> {
        let is_root = |region: &&Arc<Region>| region.table == table && region.config.colocated_with.is_none();
        self.view.declared_regions().find(is_root).cloned()
    }

    fn events_of(&self, backlog: &Backlog) -> Option<&Arc<Region>> {
        self.view.regions.values().find(|region| {
            matches!(&region.config.hidden, Some(Hidden::Events { source, queue, .. })
                if *source == backlog.source.id && *queue == backlog.queue)
        })
    }

    /// Returns its two hidden regions.
    fn put_backlog(&mut self, backlog: Backlog, next: Next) -> [RegionId; 2] {
        let known = self.events_of(&backlog).and_then(|events| match events.config.hidden {
            Some(Hidden::Events { ledger, .. }) => Some((events.id, ledger)),
            _ => None,
        });
        let (events, ledger) = known.unzip();
        let Backlog { source, queue, disk, max_memory } = backlog;
        let name = match queue.kind {
            QueueKind::Subscription => "subscriptions".into(),
            kind => format!("{}:{}", kind.label(), queue.name),
        };
        let stored = Some(disk.clone()).filter(|disk| disk.persistent);
        let config = hidden_config(&source, &format!("{name}#ledger"), Hidden::Ledger, stored);
        let ledger = self.put_hidden(ledger, source.table, config, next);
        let limit = EvictionLimit::Bytes(max_memory / 100 * EVICTION_PERCENT);
        let config = RegionConfig {
            eviction: Some(Eviction { limit, action: EvictionAction::Overflow }),
            ..hidden_config(&source, &name, Hidden::Events { source: source.id, queue, ledger }, Some(disk))
        };
        [self.put_hidden(events, source.table, config, next), ledger]
    }

    fn put_hidden(
        &mut self,
        id: Option<RegionId>,
        table: TableId,
        config: RegionConfig,
        next: Next,
    ) -> RegionId {
        let Some(id) = id else { return self.create_region(config, Some(table), next) };
        if self.view.regions.get(&id).is_some_and(|known| known.config != config) {
            self.reshape(next).regions.insert(id, Arc::new(Region { id, table, config }));
        }
        id
    }
}

/// Its path is below its source's, so that the two are destroyed together.
fn hidden_config(source: &Region, name: &str, hidden: Hidden, disk: Option<DiskUse>) -> RegionConfig {
    let RegionConfig { path, layout, .. } = &source.config;
    RegionConfig {
        colocated_with: Some(path.clone()),
        disk,
        hidden: Some(hidden),
        ..RegionConfig::new(&format!("{path}/#{name}"), layout.clone())
    }
}

fn subscription_backlog(source: &Arc<Region>) -> Backlog {
    let overflow =
        DiskUse { store: DiskStoreConfig::DEFAULT_NAME.into(), persistent: false, synchronous: true };
    Backlog {
        source: source.clone(),
        queue: QueueId { kind: QueueKind::Subscription, name: source.config.path.clone() },
        disk: source.config.disk.clone().unwrap_or(overflow),
        max_memory: SUBSCRIPTION_MEMORY,
    }
}

/// A record is written once, so the backlog of a persistent region is where that region is.
fn disk_for(source: &Region, queue: &QueueConfig) -> Result<DiskUse, Refusal> {
    let Some(disk) = source.config.disk.as_ref().filter(|disk| disk.persistent) else {
        return Ok(queue.disk.clone());
    };
    if ![disk.store.as_str(), DiskStoreConfig::DEFAULT_NAME].contains(&queue.disk.store.as_str()) {
        return Err(Refusal::Conflict(format!(
            "Region `{}` persists in the disk store `{}`, so {} must too, not in `{}`; leave the queue's diskStore out",
            source.config.name,
            disk.store,
            queue.id(),
            queue.disk.store
        )));
    }
    Ok(disk.clone())
}

fn remote_site(queue: &QueueConfig) -> Option<u8> {
    match &queue.consumer {
        Consumer::Site(remote) => Some(remote.site_id),
        Consumer::Listener(_) => None,
    }
}

fn compare(old: &QueueConfig, new: &QueueConfig) -> Result<ApplyOutcome, Refusal> {
    let fixed_settings = [
        ("persistence", old.disk.persistent == new.disk.persistent),
        ("disk store", old.disk.store == new.disk.store),
        ("remote site id", remote_site(old) == remote_site(new)),
    ];
    if let Some((setting, _)) = fixed_settings.into_iter().find(|(_, is_same)| !is_same) {
        return Err(Refusal::Conflict(format!(
            "{} cannot change its {setting}; create another, and let this one drain",
            old.id()
        )));
    }
    Ok(if old == new { ApplyOutcome::Unchanged } else { ApplyOutcome::Configured })
}
