//! The servers' disk stores and spare copies, as they report them to every locator.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    Absence, Assignment, BucketId, CopyId, DiskReport, DiskStoreUsage, SpareCopy, View,
};

/// Cheap to clone, for use without the lock.
#[derive(Clone, Default)]
pub(crate) struct Disks(BTreeMap<CopyId, Arc<DiskReport>>);

/// A server, and its copy of a bucket.
pub(crate) type Spare<'a> = (CopyId, &'a SpareCopy);

impl Disks {
    pub fn record(&mut self, view: &View, reporter: CopyId, mut report: DiskReport) {
        // A session that the server has given up on may still have reports to deliver.
        if self.0.get(&reporter).is_none_or(|known| known.version <= report.version) {
            report.spares.sort_by_key(|spare| spare.bucket);
            self.0.insert(reporter, Arc::new(report));
        }
        self.0.retain(|copy, _| view.servers.contains_key(copy));
    }

    /// Of the servers that are up.
    pub fn stores(&self, view: &View) -> BTreeMap<CopyId, Vec<DiskStoreUsage>> {
        self.of_servers_up(view).map(|(copy, report)| (copy, report.stores.clone())).collect()
    }

    /// The stores that refuse puts, by server and name.
    pub fn full_stores(&self, view: &View) -> BTreeSet<(CopyId, String)> {
        let stores = self.of_servers_up(view).flat_map(|(copy, report)| {
            report.stores.iter().filter(|store| store.is_full).map(move |store| (copy, store.name.clone()))
        });
        stores.collect()
    }

    /// Whether the server has looked for spares since the bucket last changed.
    pub fn has_reported(&self, server: CopyId, now: &Assignment) -> bool {
        self.0.get(&server).is_some_and(|report| report.version >= now.epoch)
    }

    /// The copies of the bucket's history on the servers that are up, best first.
    pub fn spares<'a>(&'a self, view: &View, bucket: BucketId, now: &Assignment) -> Vec<Spare<'a>> {
        let servers =
            view.servers_up().filter_map(|(server, _)| Some((server, self.spare(server, bucket, now)?)));
        let mut spares: Vec<Spare> = servers.collect();
        spares.sort_by_key(|(_, spare)| Reverse(rank(spare)));
        spares
    }

    /// What is wrong with an awaited server's copy. [`Absence::Comparing`] if nothing is known to be.
    pub fn judge(&self, view: &View, server: CopyId, bucket: BucketId) -> Absence {
        let Some(now) = view.assignment(bucket).filter(|now| self.has_reported(server, now)) else {
            return Absence::Comparing;
        };
        let spare = self.spare(server, bucket, now);
        if spare.is_some_and(|spare| !spare.is_damaged) {
            return Absence::Comparing;
        }
        let mut stores = self.0.get(&server).into_iter().flat_map(|report| &report.stores);
        let name = view.store_of(bucket.table);
        let damage = stores.find(|store| Some(&*store.name) == name).map(|store| store.damage.clone());
        match (spare, damage.unwrap_or_default()) {
            (None, damage) if damage.is_empty() => Absence::WithoutStore,
            (_, damage) => Absence::Damaged(damage),
        }
    }

    fn spare(&self, server: CopyId, bucket: BucketId, now: &Assignment) -> Option<&SpareCopy> {
        let spares = &self.0.get(&server).filter(|_| self.has_reported(server, now))?.spares;
        let from_first = &spares[spares.partition_point(|spare| spare.bucket < bucket)..];
        let of_bucket = from_first.iter().take_while(|spare| spare.bucket == bucket);
        of_bucket.filter(|spare| now.descends_from(spare.born)).max_by_key(|spare| rank(spare))
    }

    fn of_servers_up<'a>(&'a self, view: &'a View) -> impl Iterator<Item = (CopyId, &'a DiskReport)> {
        self.0.iter().filter(|(copy, _)| view.is_up(**copy)).map(|(&copy, report)| (copy, &**report))
    }
}

fn rank(spare: &SpareCopy) -> impl Ord + use<> {
    (spare.is_whole, spare.last, spare.committed, !spare.is_damaged)
}
