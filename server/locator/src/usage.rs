//! The sizes of the regions, as their buckets' primaries report them.

use std::collections::BTreeMap;

use druzy_peer::catalog::{BucketId, BucketUsage, CopyId, Region, RegionId, RegionUsage, View};

#[derive(Default)]
pub(crate) struct Usage {
    /// By region and bucket index.
    regions: BTreeMap<RegionId, BTreeMap<u32, Size>>,
}

struct Size {
    /// A bucket that is born again has lost what was reported.
    born: u64,
    entries: u64,
    bytes: u64,
}

impl Usage {
    pub fn record(&mut self, view: &View, reporter: CopyId, report: Vec<BucketUsage>) {
        self.regions.retain(|region, _| view.regions.contains_key(region));
        for BucketUsage { bucket, region, entries, bytes } in report {
            if view.regions.get(&region).is_some_and(|region| region.table == bucket.table)
                && let Some(assignment) = view.assignment(bucket)
                && assignment.primary() == Some(reporter)
            {
                let size = Size { born: assignment.born, entries, bytes };
                self.regions.entry(region).or_default().insert(bucket.index, size);
            }
        }
    }

    pub fn of(&self, view: &View, region: &Region) -> RegionUsage {
        let mut usage = RegionUsage { region: region.id, entries: 0, bytes: 0 };
        for (&index, size) in self.regions.get(&region.id).into_iter().flatten() {
            if view
                .assignment(BucketId { table: region.table, index })
                .is_some_and(|now| now.born == size.born)
            {
                usage.entries = usage.entries.saturating_add(size.entries);
                usage.bytes = usage.bytes.saturating_add(size.bytes);
            }
        }
        usage
    }
}
