//! Puts each new catalog into force: peers, routes, then the local copies' roles, and only then leases.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, BucketId, CopyId, Region, TableId, View};
use tokio::time::sleep;

use super::disk::AbsentStores;
use super::fields::fields_for;
use super::holding::Terms;
use super::peer::Peer;
use super::queues::{backlogs_in, by_source};
use super::routes::{Holding, LocalCopy, Route, Routes};
use super::{Node, heartbeat, link};
use crate::leases::GRANT;

const FENCE_POLL: Duration = Duration::from_millis(10);
const ABSENCE_POLL: Duration = Duration::from_millis(500);
const IDLE_POLL: Duration = Duration::from_secs(10);
/// After being counted as down, a server keeps the copies that it lost for this long, to catch them up cheaply.
const STALE_COPIES_KEPT: Duration = Duration::from_secs(60);

type Peers = BTreeMap<CopyId, Arc<Peer>>;

pub struct Assigner {
    node: Arc<Node>,
    keep_stale_until: Option<Moment>,
    awaiting_fence: Vec<Arc<LocalCopy>>,
    /// The copies from disk, until the first catalog has judged them.
    recovered: BTreeMap<BucketId, Holding>,
    /// Until then, someone may be reading a persistent bucket under a lease from this server's previous run.
    earlier_leases_end: Moment,
    absent_stores: AbsentStores,
}

impl Assigner {
    /// Returns with the session's current catalog in force. The previous run had ended by `started`.
    pub fn start(node: Arc<Node>, recovered: BTreeMap<BucketId, Holding>, started: Moment) -> Self {
        let earlier_leases_end = if recovered.is_empty() { started } else { started + GRANT };
        let absent = node.config.disk.as_ref().map(|disk| disk.absent_stores.clone()).unwrap_or_default();
        let absent_stores = AbsentStores::new(absent, node.host().now());
        let mut assigner = Self {
            node,
            keep_stale_until: None,
            awaiting_fence: Vec::new(),
            recovered,
            earlier_leases_end,
            absent_stores,
        };
        assigner.catch_up();
        assigner
    }

    pub async fn run(mut self) {
        let mut views = self.node.session.watch();
        loop {
            self.catch_up();
            self.pass_fence();
            tokio::select! {
                biased;
                _ = views.changed() => {}
                () = self.node.peer_caught_up.notified(), if !self.awaiting_fence.is_empty() => {}
                () = sleep(if self.awaiting_fence.is_empty() { IDLE_POLL } else { FENCE_POLL }) => {}
                () = sleep(ABSENCE_POLL), if !self.absent_stores.is_empty() => {}
            }
        }
    }

    fn pass_fence(&mut self) {
        let node = &self.node;
        let now = node.host().now();
        let fence = node.leases.lock().fence(now);
        self.awaiting_fence.retain(|copy| {
            copy.store.is_some() && now < self.earlier_leases_end
                || !node.drive(copy, |replica, effects| replica.pass_fence(fence, effects))
        });
    }

    fn catch_up(&mut self) {
        let node = self.node.clone();
        let (old, view, now) = (node.routes.load_full(), node.session.view(), node.host().now());
        if !view.is_up(node.me) {
            self.keep_stale_until = Some(now + STALE_COPIES_KEPT);
        }
        let drop_stale = self.keep_stale_until.take_if(|until| *until <= now).is_some();
        let rebuild_all = self.absent_stores.give_up_unneeded(&view, now) || drop_stale;
        if view.version == old.view.version && !rebuild_all {
            return;
        }
        node.definitions.add(view.definitions_since(old.view.version));
        node.configure_stores(&view);
        let new = Arc::new(self.build_routes(&old, view.clone(), rebuild_all));
        node.watch_lifetimes(&old, &new);
        node.attach_indexes(&old, &new);
        new.watch_backlogs();
        // Before any copy speaks in its new epoch, so that the answers find it.
        node.routes.store(new.clone());
        self.assign_roles(&old, &new);
        node.disks.note_catalog(view.version);
        for (id, peer) in &old.peers {
            if !new.peers.contains_key(id) {
                peer.forget();
            }
        }
        for peer in new.peers.values().filter(|peer| !old.peers.contains_key(&peer.id)) {
            peer.tasks.spawn(link::keep_linked(node.clone(), peer.clone()));
        }
        self.report_changes(&old, &new);

        node.leases.lock().put_into_force(view.version);
        heartbeat::announce(&node);
        let has_orphans = view.assignments().any(|(_, assignment)| assignment.orphaned);
        node.in_force.send_replace(view);
        if has_orphans {
            node.disks.report_due.notify_one();
        }
    }

    fn build_routes(&self, old: &Routes, view: Arc<View>, rebuild_all: bool) -> Routes {
        let others = view.servers.iter().filter(|&(&id, _)| id != self.node.me);
        let peers: Peers = others
            .map(|(&id, server)| {
                let new_peer = || Arc::new(Peer::new(id, &server.info, self.node.tasks.child()));
                (id, old.peers.get(&id).cloned().unwrap_or_else(new_peer))
            })
            .collect();
        let mut tables = BTreeMap::new();
        for (&id, table) in &view.tables {
            let regions = regions_in(&view, id);
            let unchanged = old.view.tables.get(&id).is_some_and(|known| Arc::ptr_eq(known, table))
                && regions == regions_in(&old.view, id)
                && view.disk_stores == old.view.disk_stores
                && view.queues == old.view.queues;
            let store = view.store_of(id).and_then(|name| self.node.disks.store(name));
            let is_store_absent = view.store_of(id).is_some_and(|name| self.absent_stores.contains(name));
            let terms = Terms {
                view: &view,
                regions: &regions,
                store,
                is_store_absent,
                keeps_stale: self.keep_stale_until.is_some(),
            };
            let route = |(index, assignment)| {
                let bucket = BucketId { table: id, index };
                self.build_route(&terms, bucket, assignment, old.route(bucket), &peers)
            };
            let routes = match old.tables.get(&id) {
                Some(routes) if unchanged && !rebuild_all => routes.clone(),
                _ => (0..).zip(&table.buckets).map(route).collect(),
            };
            tables.insert(id, routes);
        }
        let by_path =
            view.declared_regions().map(|region| (region.config.path.clone(), region.clone())).collect();
        let backlogs = backlogs_in(&view, &old.backlogs);
        Routes { view, backlogs_by_source: by_source(&backlogs), backlogs, by_path, peers, tables }
    }

    fn build_route(
        &self,
        terms: &Terms<'_>,
        bucket: BucketId,
        assignment: &Assignment,
        old: Option<&Route>,
        peers: &Peers,
    ) -> Route {
        let (me, old) = (self.node.me, old.and_then(Route::holding));
        let holding =
            self.node.holding(terms, bucket, assignment, old.as_ref().or(self.recovered.get(&bucket)));
        let (local, born, entries) =
            holding.map_or_else(Default::default, |held| (Some(held.copy), held.born, held.entries));
        let holds = assignment.holders().any(|copy| copy == me);
        let others = assignment.holders().filter(|&copy| holds && copy != me);
        Route {
            primary: assignment.primary(),
            in_sync_here: assignment.in_sync.contains(&me),
            epoch: assignment.epoch,
            local,
            born,
            entries,
            other_holders: others.map(|copy| peers.get(&copy).cloned()).collect(),
        }
    }

    fn assign_roles(&mut self, old: &Routes, new: &Routes) {
        let recovered = std::mem::take(&mut self.recovered).into_values();
        for Holding { copy, entries, .. } in
            changed_routes(old, new).filter_map(Route::holding).chain(recovered)
        {
            let successor = new.route(copy.bucket).and_then(|route| route.local.as_ref());
            if successor.is_none_or(|successor| !Arc::ptr_eq(successor, &copy)) {
                self.node.discard(&copy);
            }
            for (region, entries) in
                entries.iter().filter(|(region, _)| !new.view.regions.contains_key(region))
            {
                let named = old.view.regions.get(region).and_then(|region| region.config.disk.as_ref());
                let store = named.and_then(|disk| self.node.disks.store(&disk.store)).or(copy.store.clone());
                store.inspect(|store| store.note_abandoned(entries.usage()));
            }
        }
        let mut persistence = BTreeMap::new();
        for route in changed_routes(new, old) {
            let Some(copy) = &route.local else { continue };
            let Some(assignment) = new.view.assignment(copy.bucket) else { continue };
            let persistence = copy.store.as_ref().map(|store| {
                store.add(copy);
                &*persistence
                    .entry(copy.bucket.table)
                    .or_insert_with(|| store.persistence(&new.view, copy.bucket.table))
            });
            self.node.drive(copy, |replica, effects| {
                for (region, entries) in &route.entries {
                    new.view
                        .regions
                        .get(region)
                        .inspect(|region| entries.set_fields(fields_for(&region.config)));
                }
                replica.set_regions(route.entries.clone());
                replica.set_taps(new.taps_in(copy.bucket.table));
                persistence.inspect(|persistence| replica.set_persistence(persistence));
                replica.assign(assignment, effects);
            });
            if old
                .route(copy.bucket)
                .is_none_or(|before| before.epoch != route.epoch || before.local.is_none())
            {
                self.awaiting_fence.push(copy.clone());
            }
        }
    }

    fn report_changes(&self, old: &Routes, new: &Routes) {
        let node = &self.node;
        for region in old.view.regions.values().filter(|region| !new.view.regions.contains_key(&region.id)) {
            node.metrics.forget_region(&region.config.path);
            node.queue_metrics.forget_region(&region.config.path);
        }
        for region in new.view.declared_regions() {
            let was_joining = |index| {
                let before = old.view.assignment(BucketId { table: region.table, index });
                before.is_some_and(|before| before.joining.contains(&node.me))
            };
            let received =
                new.copies_of(region).filter(|(index, route, _)| route.in_sync_here && was_joining(*index));
            node.metrics.count_transfers(&region.config.path, received.count() as u64);
        }
        match (old.view.is_up(node.me), new.view.is_up(node.me)) {
            (false, true) => tracing::info!(id = %node.me, "this server is up in the cluster"),
            (true, false) => tracing::info!(id = %node.me, "the cluster counts this server as down"),
            _ => {}
        }
    }
}

fn regions_in(view: &View, table: TableId) -> Vec<&Region> {
    view.regions.values().map(|region| &**region).filter(|region| region.table == table).collect()
}

/// The routes of the tables in `routes` that `other` does not share.
fn changed_routes<'a>(routes: &'a Routes, other: &'a Routes) -> impl Iterator<Item = &'a Route> {
    let changed = routes
        .tables
        .iter()
        .filter(|(id, table)| other.tables.get(id).is_none_or(|same| !Arc::ptr_eq(same, table)));
    changed.flat_map(|(_, table)| table.iter())
}
