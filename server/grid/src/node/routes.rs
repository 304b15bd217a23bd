//! The catalog in the shape that requests need: an immutable snapshot, replaced whole on each change.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use druzy_peer::catalog::{BucketId, CopyId, Region, RegionId, TableId, View};
use druzy_store::{Entries, Usage};
use parking_lot::Mutex;

use super::disk::Store;
use super::peer::Peer;
use super::queues::{Backlog, Backlogs};
use crate::replica::{Gate, Replica};

#[derive(Default)]
pub struct Routes {
    pub view: Arc<View>,
    pub backlogs: Backlogs,
    pub(super) backlogs_by_source: BTreeMap<RegionId, Vec<Backlog>>,
    pub(super) by_path: HashMap<String, Arc<Region>>,
    pub(super) peers: BTreeMap<CopyId, Arc<Peer>>,
    pub(super) tables: BTreeMap<TableId, Arc<[Route]>>,
}

/// One bucket, as seen from this server.
#[derive(Clone)]
pub struct Route {
    pub primary: Option<CopyId>,
    pub in_sync_here: bool,
    pub(super) epoch: u64,
    pub(super) local: Option<Arc<LocalCopy>>,
    /// Of the local copy. A spare's may be earlier than the bucket's.
    pub(super) born: u64,
    pub(super) entries: BTreeMap<RegionId, Arc<Entries>>,
    /// A local read needs a lease from each. Joiners count, since one may be admitted and outlive the rest before
    /// this server hears of it. `None` stands for a holder that the catalog does not list, and grants nothing.
    pub(super) other_holders: Vec<Option<Arc<Peer>>>,
}

pub(super) struct LocalCopy {
    pub bucket: BucketId,
    pub gate: Arc<Gate>,
    pub replica: Mutex<Replica>,
    /// For a table with a persistent region.
    pub store: Option<Arc<Store>>,
    /// It is on its store's list of those that wait.
    pub awaits_disk: AtomicBool,
}

impl LocalCopy {
    pub fn new(bucket: BucketId, replica: Replica, store: Option<Arc<Store>>) -> Arc<Self> {
        let (gate, replica) = (replica.gate(), Mutex::new(replica));
        Arc::new(Self { bucket, gate, replica, store, awaits_disk: AtomicBool::new(false) })
    }
}

/// A local copy and its entries, as they pass from one catalog to the next.
pub(super) struct Holding {
    pub copy: Arc<LocalCopy>,
    pub born: u64,
    pub entries: BTreeMap<RegionId, Arc<Entries>>,
}

impl Route {
    pub(super) fn holding(&self) -> Option<Holding> {
        Some(Holding { copy: self.local.clone()?, born: self.born, entries: self.entries.clone() })
    }
}

impl Routes {
    pub fn region_at(&self, path: &str) -> Option<Arc<Region>> {
        self.by_path.get(path).cloned()
    }

    /// The region's buckets that have entries on this server, in sync or not.
    pub fn copies_of<'a>(
        &'a self,
        region: &'a Region,
    ) -> impl Iterator<Item = (u32, &'a Route, &'a Arc<Entries>)> {
        let routes = self.tables.get(&region.table).into_iter().flat_map(|routes| routes.iter());
        (0..).zip(routes).filter_map(|(index, route)| Some((index, route, route.entries.get(&region.id)?)))
    }

    /// Of all the region's copies on this server.
    pub fn usage_of(&self, region: &Region) -> Usage {
        self.copies_of(region).fold(Usage::default(), |sum, (_, _, entries)| sum + entries.usage())
    }

    pub fn usage(&self) -> Usage {
        self.view.regions.values().fold(Usage::default(), |sum, region| sum + self.usage_of(region))
    }

    pub(super) fn route(&self, bucket: BucketId) -> Option<&Route> {
        self.tables.get(&bucket.table)?.get(bucket.index as usize)
    }

    pub(super) fn route_of(&self, region: RegionId, index: u32) -> Option<&Route> {
        self.route(BucketId { table: self.view.regions.get(&region)?.table, index })
    }

    pub(super) fn entries_of(&self, region: RegionId, index: u32) -> Option<&Arc<Entries>> {
        self.route_of(region, index)?.entries.get(&region)
    }

    pub(super) fn local_copies(&self) -> impl Iterator<Item = &Arc<LocalCopy>> {
        self.tables.values().flat_map(|routes| routes.iter()).filter_map(|route| route.local.as_ref())
    }
}
