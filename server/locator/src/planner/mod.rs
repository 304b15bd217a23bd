//! Puts the catalog to `druzy_placement`, and turns the answers into commands. It is handed the time.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, BucketId, CopyId, Layout, RegionConfig, TableId};
use druzy_placement::{Bucket, Copies, Server, Step, Table};

use crate::catalog::{Catalog, Reassignment};

/// How long a server that went down may take to return before its copies are made again. Outlasts a pod's restart.
const RECOVERY_DELAY: Duration = Duration::from_secs(120);
const MAX_TRANSFERS_TO_A_SERVER: usize = 8;

/// Times the wait for servers that went down. Followers run it too, so a change of leader does not start it again.
#[derive(Default)]
pub(crate) struct RecoveryClock {
    /// When this locator first saw each of the catalog's departures.
    seen: BTreeMap<(CopyId, u64), Moment>,
}

impl RecoveryClock {
    /// The servers that are still waited for.
    pub fn awaited(&mut self, catalog: &Catalog, now: Moment) -> BTreeSet<CopyId> {
        let departures = catalog.departures.iter().map(|(&copy, &version)| (copy, version));
        self.seen = departures.map(|key| (key, self.seen.get(&key).copied().unwrap_or(now))).collect();
        self.seen
            .iter()
            .filter(|&(_, &seen)| now.since(seen) < RECOVERY_DELAY)
            .map(|(&(copy, _), _)| copy)
            .collect()
    }
}

/// The holders of each bucket of each new region.
pub(crate) fn place(catalog: &Catalog, new: &[&RegionConfig]) -> Vec<Vec<Vec<CopyId>>> {
    let problem = Problem::new(catalog, &BTreeSet::new());
    let shapes: Vec<_> =
        new.iter().map(|config| (copies(&config.layout), config.layout.buckets() as usize)).collect();
    let tables = druzy_placement::place(&problem.servers, &problem.tables, &shapes);
    let holders =
        |table: &Table| table.buckets.iter().map(|bucket| problem.ids_of(&bucket.in_sync)).collect();
    tables.iter().map(holders).collect()
}

/// The next steps towards the right layout. Empty when there are none, or transfers must finish first.
pub(crate) fn plan(catalog: &Catalog, awaited: &BTreeSet<CopyId>) -> Vec<Reassignment> {
    let problem = Problem::new(catalog, awaited);
    let reassignment = |Step { table, index, bucket: planned }| {
        let bucket = BucketId { table: problem.table_ids[table], index: index as u32 };
        Some(Reassignment {
            bucket,
            epoch: catalog.view.assignment(bucket)?.epoch,
            in_sync: problem.ids_of(&planned.in_sync),
            joining: problem.ids_of(&planned.joining),
            leaving: planned.leaving.map(|server| problem.server_ids[server]),
        })
    };
    let steps = druzy_placement::plan(&problem.servers, &problem.tables, MAX_TRANSFERS_TO_A_SERVER);
    steps.into_iter().filter_map(reassignment).collect()
}

/// The catalog in placement's terms, where servers and tables are known by their places.
struct Problem {
    /// In order.
    server_ids: Vec<CopyId>,
    servers: Vec<Server>,
    table_ids: Vec<TableId>,
    tables: Vec<Table>,
}

impl Problem {
    fn new(catalog: &Catalog, awaited: &BTreeSet<CopyId>) -> Self {
        let view = &catalog.view;
        let (server_ids, servers): (Vec<_>, Vec<_>) = view
            .servers_up()
            .map(|(id, up)| {
                (id, Server { zone: up.info.redundancy_zone.clone(), capacity: up.info.max_memory })
            })
            .unzip();
        let place_of = |copy: &CopyId| server_ids.binary_search(copy).ok();
        let places_of = |copies: &[CopyId]| copies.iter().filter_map(place_of).collect();
        let bucket = |id: BucketId, assignment: &Assignment| {
            let former = catalog.note(id).map_or(&[][..], |note| &note.former);
            Bucket {
                in_sync: places_of(&assignment.in_sync),
                joining: places_of(&assignment.joining),
                leaving: catalog.note(id).and_then(|note| place_of(&note.leaving?)),
                former: places_of(former),
                awaited: former.iter().filter(|copy| awaited.contains(copy)).count(),
            }
        };
        let (table_ids, tables) = view
            .regions
            .values()
            .filter_map(|region| {
                let assignments = (0..).zip(&view.tables.get(&region.table)?.buckets);
                let buckets =
                    assignments.map(|(index, now)| bucket(BucketId { table: region.table, index }, now));
                Some((
                    region.table,
                    Table { copies: copies(&region.config.layout), buckets: buckets.collect() },
                ))
            })
            .unzip();
        Self { server_ids, servers, table_ids, tables }
    }

    fn ids_of(&self, servers: &[usize]) -> Vec<CopyId> {
        servers.iter().map(|&server| self.server_ids[server]).collect()
    }
}

fn copies(layout: &Layout) -> Copies {
    match layout {
        Layout::Partitioned(partitioning) => Copies::Count(usize::from(partitioning.redundant_copies) + 1),
        Layout::Replicated => Copies::Everywhere,
    }
}
