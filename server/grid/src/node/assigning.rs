//! Puts each new catalog into force: peers, routes, then the local copies' roles, and only then leases.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, BucketId, CopyId, RegionId, Table, TableId, View};
use druzy_store::Entries;
use parking_lot::Mutex;
use tokio::time::sleep;

use super::peer::Peer;
use super::routes::{LocalCopy, Route, Routes};
use super::{Node, heartbeat, link};
use crate::replica::Replica;

const FENCE_POLL: Duration = Duration::from_millis(10);
const IDLE_POLL: Duration = Duration::from_secs(10);
/// After being counted as down, a server keeps the copies that it lost for this long, to catch them up cheaply.
const STALE_COPIES_KEPT: Duration = Duration::from_secs(60);

type Peers = BTreeMap<CopyId, Arc<Peer>>;

pub struct Assigner {
    node: Arc<Node>,
    keep_stale_until: Option<Moment>,
    awaiting_fence: Vec<Arc<LocalCopy>>,
}

impl Assigner {
    /// Returns with the session's current catalog in force.
    pub fn start(node: Arc<Node>) -> Self {
        let mut assigner = Self { node, keep_stale_until: None, awaiting_fence: Vec::new() };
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
            }
        }
    }

    fn pass_fence(&mut self) {
        let node = &self.node;
        let fence = node.leases.lock().fence(node.host().now());
        self.awaiting_fence
            .retain(|copy| !node.drive(copy, |replica, effects| replica.pass_fence(fence, effects)));
    }

    fn catch_up(&mut self) {
        let node = self.node.clone();
        let (old, view, now) = (node.routes.load_full(), node.session.view(), node.host().now());
        if !view.is_up(node.me) {
            self.keep_stale_until = Some(now + STALE_COPIES_KEPT);
        }
        let drop_stale = self.keep_stale_until.take_if(|until| *until <= now).is_some();
        if view.version == old.view.version && !drop_stale {
            return;
        }
        node.definitions.add(view.definitions_since(old.view.version));
        let new = Arc::new(self.build_routes(&old, view.clone(), drop_stale));
        // Before any copy speaks in its new epoch, so that the answers find it.
        node.routes.store(new.clone());
        self.assign_roles(&old, &new);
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
        node.in_force.send_replace(view);
    }

    fn build_routes(&self, old: &Routes, view: Arc<View>, drop_stale: bool) -> Routes {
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
                && regions == regions_in(&old.view, id);
            let routes = match old.tables.get(&id) {
                Some(routes) if unchanged && !drop_stale => routes.clone(),
                _ => (0..)
                    .zip(&table.buckets)
                    .map(|(index, assignment)| {
                        let bucket = BucketId { table: id, index };
                        self.build_route(bucket, table, assignment, &regions, old.route(bucket), &peers)
                    })
                    .collect(),
            };
            tables.insert(id, routes);
        }
        let by_path =
            view.regions.values().map(|region| (region.config.path.clone(), region.clone())).collect();
        Routes { view, by_path, peers, tables }
    }

    fn build_route(
        &self,
        bucket: BucketId,
        table: &Table,
        assignment: &Assignment,
        regions: &[RegionId],
        old: Option<&Route>,
        peers: &Peers,
    ) -> Route {
        let me = self.node.me;
        let in_sync_here = assignment.in_sync.contains(&me);
        let holds = assignment.holders().any(|copy| copy == me);
        let kept = old.filter(|old| {
            (holds || self.keep_stale_until.is_some())
                && old.local.as_ref().is_some_and(|copy| copy.born == assignment.born)
        });
        let local = kept.and_then(|old| old.local.clone()).or_else(|| {
            let replica = holds.then(|| Replica::new(me, in_sync_here))?;
            Some(Arc::new(LocalCopy {
                bucket,
                born: assignment.born,
                gate: replica.gate(),
                replica: Mutex::new(replica),
            }))
        });
        let entries_of = |&region: &RegionId| {
            let empty = || Arc::new(Entries::new(table.buckets.len() as u32, self.node.host().random()));
            (region, kept.and_then(|old| old.entries.get(&region).cloned()).unwrap_or_else(empty))
        };
        let others = assignment.holders().filter(|&copy| holds && copy != me);
        Route {
            primary: assignment.primary(),
            in_sync_here,
            epoch: assignment.epoch,
            entries: regions.iter().filter(|_| local.is_some()).map(entries_of).collect(),
            local,
            other_holders: others.map(|copy| peers.get(&copy).cloned()).collect(),
        }
    }

    fn assign_roles(&mut self, old: &Routes, new: &Routes) {
        for copy in changed_routes(old, new).filter_map(|route| route.local.as_ref()) {
            let successor = new.route(copy.bucket).and_then(|route| route.local.as_ref());
            if successor.is_none_or(|successor| !Arc::ptr_eq(successor, copy)) {
                self.node.drive(copy, |replica, effects| replica.retire(effects));
            }
        }
        for route in changed_routes(new, old) {
            let Some(copy) = &route.local else { continue };
            let Some(assignment) = new.view.assignment(copy.bucket) else { continue };
            self.node.drive(copy, |replica, effects| {
                replica.set_regions(route.entries.clone());
                replica.assign(assignment, effects);
            });
            if old.route(copy.bucket).is_none_or(|before| before.epoch != route.epoch) {
                self.awaiting_fence.push(copy.clone());
            }
        }
    }

    fn report_changes(&self, old: &Routes, new: &Routes) {
        let node = &self.node;
        for region in old.view.regions.values().filter(|region| !new.view.regions.contains_key(&region.id)) {
            node.metrics.forget_region(&region.config.path);
        }
        for region in new.view.regions.values() {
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

fn regions_in(view: &View, table: TableId) -> Vec<RegionId> {
    view.regions.values().filter(|region| region.table == table).map(|region| region.id).collect()
}

/// The routes of the tables in `routes` that `other` does not share.
fn changed_routes<'a>(routes: &'a Routes, other: &'a Routes) -> impl Iterator<Item = &'a Route> {
    let changed = routes
        .tables
        .iter()
        .filter(|(id, table)| other.tables.get(id).is_none_or(|same| !Arc::ptr_eq(same, table)));
    changed.flat_map(|(_, table)| table.iter())
}
