//! The catalog in placement's terms, where servers and tables are known by their places.

use std::collections::BTreeMap;

use druzy_peer::catalog::{
    BucketId, CopyId, EvictionLimit, Layout, Partitioning, Region, Server as Member, TableId,
};
use druzy_placement::{Bucket, Copies, Limit, Server, Table};

use crate::catalog::{Catalog, Note};
use crate::usage::Sizes;

/// About what an entry keeps in memory once its value is on disk.
const OVERFLOWED_ENTRY_BYTES: u64 = 96;

pub(super) struct Problem<'a> {
    pub catalog: &'a Catalog,
    pub sizes: &'a Sizes,
    /// Those that are up, in order.
    pub server_ids: Vec<CopyId>,
    pub servers: Vec<Server>,
    /// In order.
    pub table_ids: Vec<TableId>,
    /// The regions of each table. None is without.
    pub regions: Vec<Vec<&'a Region>>,
    pub tables: Vec<Table>,
}

impl<'a> Problem<'a> {
    pub fn new(catalog: &'a Catalog, sizes: &'a Sizes) -> Self {
        let server = |(copy, member): (CopyId, &Member)| {
            let server = Server {
                zone: member.info.redundancy_zone.clone(),
                host: member.info.host.clone(),
                capacity: member.info.max_memory,
                max_transfers: member.info.max_transfers as usize,
                stores: member.stores(),
                reserved: catalog.reserved.contains(&copy),
            };
            (copy, server)
        };
        let (server_ids, servers) = catalog.view.servers_up().map(server).unzip();
        let mut regions: BTreeMap<TableId, Vec<&Region>> = BTreeMap::new();
        catalog
            .view
            .regions
            .values()
            .for_each(|region| regions.entry(region.table).or_default().push(region));
        let (table_ids, regions) = regions.into_iter().unzip();
        let mut problem =
            Self { catalog, sizes, server_ids, servers, table_ids, regions, tables: Vec::new() };
        problem.tables = (0..problem.table_ids.len()).map(|table| problem.table(table)).collect();
        problem
    }

    pub fn partitioning(&self, table: usize) -> Option<&'a Partitioning> {
        self.regions[table][0].config.layout.partitioning()
    }

    pub fn bucket_id(&self, table: usize, index: usize) -> BucketId {
        BucketId { table: self.table_ids[table], index: index as u32 }
    }

    pub fn place_of(&self, copy: CopyId) -> Option<usize> {
        self.server_ids.binary_search(&copy).ok()
    }

    pub fn places_of(&self, copies: &[CopyId]) -> Vec<usize> {
        copies.iter().filter_map(|&copy| self.place_of(copy)).collect()
    }

    pub fn ids_of(&self, servers: &[usize]) -> Vec<CopyId> {
        servers.iter().map(|&server| self.server_ids[server]).collect()
    }

    /// The reported size of a bucket, over all of its regions.
    pub fn bytes(&self, table: usize, index: usize) -> u64 {
        self.regions[table]
            .iter()
            .map(|region| self.sizes.bytes(region.id, index))
            .fold(0, u64::saturating_add)
    }

    pub fn is_known_empty(&self, table: usize) -> bool {
        let mut sizes = self.regions[table].iter().flat_map(|region| self.sizes.of(region.id));
        sizes.all(|size| size.is_some_and(|size| size.entries == 0))
    }

    fn table(&self, table: usize) -> Table {
        let (regions, content) = (&self.regions[table], self.catalog.view.tables.get(&self.table_ids[table]));
        let no_note = Note::default();
        let assignments = content.into_iter().flat_map(|content| &content.buckets).enumerate();
        let buckets = assignments.map(|(index, now)| {
            let note = self.catalog.note(self.bucket_id(table, index)).unwrap_or(&no_note);
            Bucket {
                in_sync: self.places_of(&now.in_sync),
                joining: self.places_of(&now.joining),
                leaving: self.places_of(&note.leaving),
                former: self.places_of(&note.former),
                unborn: now.is_unborn(),
                ..Bucket::default()
            }
        });
        let mut result = Table {
            min_copies: regions.iter().map(|region| region.config.rules.min_copies.into()).max().unwrap_or(1),
            buckets: buckets.collect(),
            full: self.full_servers(regions),
            ..Table::new(Copies::Everywhere, 0)
        };
        for region in regions {
            // Values that overflow make way for a new copy, so they take no room that their limit guards.
            let limit =
                region.config.eviction.filter(|_| region.config.overflows()).map(|eviction| eviction.limit);
            let bytes = self.estimates(region, matches!(limit, Some(EvictionLimit::MemoryPercent(_))));
            for (bucket, part) in result.buckets.iter_mut().zip(bytes) {
                bucket.bytes = bucket.bytes.saturating_add(part);
            }
            result.limits.extend(region.config.rules.local_max_memory.map(|max_bytes| Limit {
                max_bytes,
                bytes: self.estimates(region, matches!(limit, Some(EvictionLimit::Bytes(_)))),
            }));
        }
        if let Layout::Partitioned(partitioning) = &regions[0].config.layout {
            result.copies = Copies::Count(usize::from(partitioning.redundant_copies) + 1);
            result.unique_host = partitioning.enforce_unique_host;
            self.pin(&mut result, partitioning);
        }
        result
    }

    /// A bucket that has not been reported is taken for an average one, and one with no entries for nothing.
    fn estimates(&self, region: &Region, keys_only: bool) -> Vec<u64> {
        let bytes = |entries: u64, bytes: u64| match entries {
            0 => 0,
            _ if keys_only => bytes.min(entries.saturating_mul(OVERFLOWED_ENTRY_BYTES)),
            _ => bytes,
        };
        let (sizes, total) = (self.sizes.of(region.id), self.sizes.total(region.id));
        let mean = bytes(total.entries, total.bytes) / sizes.iter().flatten().count().max(1) as u64;
        sizes.iter().map(|size| size.map_or(mean, |size| bytes(size.entries, size.bytes))).collect()
    }

    /// Those on which a disk store of one of the regions refuses puts.
    fn full_servers(&self, regions: &[&Region]) -> Vec<usize> {
        let is_used = |name: &String| {
            let mut needing = regions.iter().filter(|region| !region.config.is_subscription_backlog());
            needing.any(|region| region.config.disk.as_ref().is_some_and(|disk| disk.store == *name))
        };
        let full = self.sizes.full_stores.iter().filter(|(_, name)| is_used(name));
        full.filter_map(|&(server, _)| self.place_of(server)).collect()
    }

    /// Partitions that allow the same servers get one pin, so that they are balanced together.
    fn pin(&self, table: &mut Table, partitioning: &Partitioning) {
        for (partition, range) in partitioning.fixed_partitions() {
            let servers = self.catalog.view.servers_up();
            let allowed: Vec<bool> = servers.map(|(_, server)| partition.allows(&server.info)).collect();
            let pin = table.pins.iter().position(|known| *known == allowed).unwrap_or_else(|| {
                table.pins.push(allowed);
                table.pins.len() - 1
            });
            let buckets = table.buckets.iter_mut().skip(range.start as usize).take(range.len());
            buckets.for_each(|bucket| bucket.pin = Some(pin));
        }
    }
}
