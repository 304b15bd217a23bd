//! The sizes of the buckets, as their primaries report them to every locator.

use std::collections::{BTreeMap, BTreeSet};

use druzy_peer::Moment;
use druzy_peer::catalog::{
    Assignment, BucketId, BucketUsage, CopyId, Holding, QueueReport, Region, RegionId, RegionUsage, TableId,
    View,
};

use crate::disks::Disks;

#[derive(Default)]
pub(crate) struct Usage {
    /// By region and bucket index.
    regions: BTreeMap<RegionId, Vec<Option<Size>>>,
    pub disks: Disks,
    queues: BTreeMap<CopyId, Vec<QueueReport>>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    /// A bucket that is born again has lost what was reported.
    born: u64,
    at: Moment,
    pub entries: u64,
    pub bytes: u64,
}

impl Usage {
    pub fn record(&mut self, view: &View, reporter: CopyId, report: Vec<BucketUsage>, now: Moment) {
        self.regions.retain(|region, _| view.regions.contains_key(region));
        for BucketUsage { bucket, region, entries, bytes } in report {
            if let Some(region) = view.regions.get(&region).filter(|region| region.table == bucket.table)
                && let Some(assignment) = view.assignment(bucket)
                && assignment.primary() == Some(reporter)
                && let Some(size) = self.slots(region).get_mut(bucket.index as usize)
            {
                *size = Some(Size { born: assignment.born, at: now, entries, bytes });
            }
        }
    }

    pub fn record_queues(&mut self, view: &View, reporter: CopyId, reports: Vec<QueueReport>) {
        self.queues.insert(reporter, reports);
        self.queues.retain(|copy, _| view.servers.contains_key(copy));
    }

    /// Of the servers that are up.
    pub fn queues(&self, view: &View) -> BTreeMap<CopyId, Vec<QueueReport>> {
        view.servers_up().filter_map(|(copy, _)| Some((copy, self.queues.get(&copy)?.clone()))).collect()
    }

    /// The buckets that were born at `version`, a moment ago, are empty until their primaries say otherwise.
    pub fn note_births(&mut self, view: &View, version: u64, now: Moment) {
        for region in view.regions.values() {
            let buckets = view.tables.get(&region.table).into_iter().flat_map(|table| &table.buckets);
            for (size, assignment) in self.slots(region).iter_mut().zip(buckets) {
                let is_empty = assignment.born == version && assignment.inheritance.is_none();
                if is_empty && size.is_none_or(|size| size.born != version) {
                    *size = Some(Size { born: version, at: now, ..Size::default() });
                }
            }
        }
    }

    fn slots(&mut self, region: &Region) -> &mut Vec<Option<Size>> {
        self.regions.entry(region.id).or_insert_with(|| vec![None; region.config.layout.buckets() as usize])
    }

    /// What is known now, for use without the lock.
    pub fn sizes(&self, view: &View) -> Sizes {
        let of_region = |region: &Region| {
            let reported = self.regions.get(&region.id);
            let buckets = view.tables.get(&region.table).into_iter().flat_map(|table| &table.buckets);
            let size = |(index, assignment): (usize, &Assignment)| {
                if assignment.is_unborn() {
                    return Some(Size::default());
                }
                reported?.get(index).copied()?.filter(|size| size.born == assignment.born)
            };
            (region.id, buckets.enumerate().map(size).collect())
        };
        Sizes {
            regions: view.regions.values().map(|region| of_region(region)).collect(),
            full_stores: self.disks.full_stores(view),
        }
    }
}

pub(crate) struct Sizes {
    /// For each region of one view, the size of each bucket, where it is known.
    regions: BTreeMap<RegionId, Vec<Option<Size>>>,
    /// By server and name.
    pub full_stores: BTreeSet<(CopyId, String)>,
}

impl Sizes {
    pub fn of(&self, region: RegionId) -> &[Option<Size>] {
        self.regions.get(&region).map_or(&[], Vec::as_slice)
    }

    pub fn bytes(&self, region: RegionId, index: usize) -> u64 {
        self.of(region).get(index).copied().flatten().map_or(0, |size| size.bytes)
    }

    /// Whether every available bucket has been reported at `moment` or later.
    pub fn are_known_since(&self, view: &View, moment: Moment) -> bool {
        view.regions.values().all(|region| {
            let buckets = view.tables.get(&region.table).into_iter().flat_map(|table| &table.buckets);
            let mut sizes = buckets.zip(self.of(region.id));
            sizes.all(|(now, size)| size.is_some_and(|size| size.at >= moment) || !view.is_available(now))
        })
    }

    pub fn total(&self, region: RegionId) -> RegionUsage {
        let sum =
            |of: fn(&Size) -> u64| self.of(region).iter().flatten().map(of).fold(0, u64::saturating_add);
        RegionUsage { region, entries: sum(|size| size.entries), bytes: sum(|size| size.bytes) }
    }

    /// What each server holds in sync of the tables that are `counted`.
    pub fn holdings(&self, view: &View, counted: impl Fn(TableId) -> bool) -> BTreeMap<CopyId, Holding> {
        let mut holdings: BTreeMap<_, _> =
            view.servers.keys().map(|&copy| (copy, Holding::default())).collect();
        let mut regions: BTreeMap<TableId, Vec<RegionId>> = BTreeMap::new();
        view.regions.values().for_each(|region| regions.entry(region.table).or_default().push(region.id));
        for (BucketId { table, index }, assignment) in view.assignments().filter(|(id, _)| counted(id.table))
        {
            let parts = regions.get(&table).into_iter().flatten();
            let bytes = parts.map(|&region| self.bytes(region, index as usize)).fold(0, u64::saturating_add);
            for (place, copy) in assignment.in_sync.iter().enumerate() {
                let holding = holdings.entry(*copy).or_default();
                holding.bytes = holding.bytes.saturating_add(bytes);
                holding.copies += 1;
                holding.primaries += u64::from(place == 0);
            }
        }
        holdings
    }
}
