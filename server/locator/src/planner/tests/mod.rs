//! The planner and the catalog together, with servers that copy at once.

mod disks;
mod operations;
mod rebirth;
mod recovery;

use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{BucketId, BucketUsage, CopyId, Layout, Partitioning, RegionConfig};

use super::Planner;
use crate::catalog::testing::region;
use crate::catalog::{Catalog, Command};
use crate::usage::Usage;

pub struct Leader {
    pub catalog: Catalog,
    planner: Planner,
    usage: Usage,
    now: Moment,
    /// Of every bucket of every region. `None` is not reported.
    bytes: Option<u64>,
    entry_bytes: u64,
}

impl Leader {
    pub fn new(catalog: Catalog) -> Self {
        Self {
            catalog,
            planner: Planner::default(),
            usage: Usage::default(),
            now: Moment::default(),
            bytes: Some(1000),
            entry_bytes: 100,
        }
    }

    /// Servers that share `orders`, which has 120 buckets with one redundant copy.
    fn with_orders(servers: u64, edit: impl FnOnce(&mut Partitioning)) -> Self {
        let mut leader = Self::new(Catalog::with_servers(servers));
        leader.apply(orders(edit));
        leader
    }

    fn apply(&mut self, config: RegionConfig) -> usize {
        self.run(Command::ApplyRegions(vec![config]))
    }

    fn run(&mut self, command: Command) -> usize {
        self.catalog.run(command).unwrap();
        self.settle()
    }

    fn arrive(&mut self, name: &str) -> usize {
        self.catalog.start_server(name);
        self.settle()
    }

    fn down(&mut self, name: &str) -> usize {
        self.run(Command::MarkDown(vec![self.copy(name)]))
    }

    pub fn after(&mut self, seconds: u64) -> usize {
        self.now = self.now + Duration::from_secs(seconds);
        self.settle()
    }

    fn report(&mut self) {
        let (view, Some(bytes)) = (&self.catalog.view, self.bytes) else { return };
        for region in view.regions.values() {
            for (bucket, now) in view.assignments().filter(|(bucket, _)| bucket.table == region.table) {
                let report =
                    vec![BucketUsage { bucket, region: region.id, entries: bytes / self.entry_bytes, bytes }];
                self.usage.record(view, now.primary().unwrap_or_default(), report, self.now);
            }
        }
    }

    /// Carries out commands until the planner waits.
    fn plan(&mut self) {
        for _ in 0..1000 {
            self.report();
            let sizes = || self.usage.sizes(&self.catalog.view);
            let Some(command) = self.planner.next(&self.catalog, sizes, self.now, self.now.0 / 1000) else {
                return;
            };
            let version = self.catalog.view.version;
            self.catalog.run(command.clone()).unwrap();
            assert_eq!(self.catalog.view.version, version + 1, "the catalog ignores {command:?}");
        }
        panic!("planning does not end");
    }

    fn admit(&mut self) -> usize {
        let admissions = self.catalog.admissions();
        self.catalog.run(Command::Admit(admissions.clone())).unwrap();
        admissions.len()
    }

    /// Plans and admits until there is nothing to do. Returns the number of transfers.
    pub fn settle(&mut self) -> usize {
        let mut transfers = 0;
        for _ in 0..1000 {
            self.plan();
            match self.admit() {
                0 => return transfers,
                admitted => transfers += admitted,
            }
        }
        panic!("transfers do not end");
    }

    fn copy(&self, name: &str) -> CopyId {
        self.catalog.server_named(name).unwrap()
    }

    fn held_by(&self, name: &str) -> Vec<BucketId> {
        let held = self.catalog.view.assignments().filter(|(_, now)| now.in_sync.contains(&self.copy(name)));
        held.map(|(bucket, _)| bucket).collect()
    }

    /// The copies and the primaries of each server that is up, by name.
    fn shares(&self) -> Vec<(u64, u64)> {
        let view = &self.catalog.view;
        let holdings = self.usage.sizes(view).holdings(view, |_| true);
        let mut servers: Vec<_> =
            view.servers_up().map(|(copy, one)| (&one.info.name, holdings[&copy])).collect();
        servers.sort_by_key(|&(name, _)| name);
        servers.into_iter().map(|(_, holding)| (holding.copies, holding.primaries)).collect()
    }

    /// Empty if `orders` has all of its copies.
    fn shortfall(&self) -> String {
        self.catalog.view.redundancy_shortfall(self.catalog.region_at("orders").unwrap()).unwrap_or_default()
    }
}

fn orders(edit: impl FnOnce(&mut Partitioning)) -> RegionConfig {
    let mut partitioning = Partitioning::new(120, 1);
    edit(&mut partitioning);
    region("orders", Layout::Partitioned(partitioning))
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
