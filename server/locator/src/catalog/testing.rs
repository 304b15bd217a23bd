//! Shorthand for the tests that drive a catalog.

use druzy_peer::catalog::{
    Admission, Answer, Assignment, ClusterId, CopyId, DiskStoreConfig, DiskUse, FixedPartition,
    FixedPartitioning, Layout, Partitioning, Recovered, Refusal, RegionConfig, ServerInfo,
};
use druzy_peer::{Address, Moment};

use super::{Advance, Catalog, Command, Reassignment};
use crate::consensus::StateMachine;
use crate::planner::Planner;
use crate::usage::Usage;

pub fn server_info(name: &str) -> ServerInfo {
    ServerInfo {
        client_address: Address::new(name, 2),
        http_address: Address::new(name, 3),
        ..ServerInfo::new(name, &Address::new(name, 1), 1 << 30)
    }
}

pub fn region(path: &str, layout: Layout) -> RegionConfig {
    RegionConfig { name: path.replace('/', "-"), ..RegionConfig::new(path, layout) }
}

pub fn partitioned(path: &str, buckets: u32, redundant_copies: u8) -> RegionConfig {
    region(path, Layout::partitioned(buckets, redundant_copies))
}

/// In the default store.
pub fn persistent(config: RegionConfig) -> RegionConfig {
    let disk = DiskUse { store: DiskStoreConfig::DEFAULT_NAME.into(), persistent: true, synchronous: true };
    RegionConfig { disk: Some(disk), ..config }
}

/// With seven buckets.
pub fn colocated(path: &str, parent: &str, redundant_copies: u8) -> RegionConfig {
    RegionConfig { colocated_with: Some(parent.into()), ..partitioned(path, 7, redundant_copies) }
}

/// With one fixed partition, `all`.
pub fn pinned(path: &str, buckets: u32, redundant_copies: u8, servers: &[&str]) -> RegionConfig {
    let servers = servers.iter().map(|&name| name.into()).collect();
    let all = FixedPartition { name: "all".into(), buckets, servers, ..FixedPartition::default() };
    let fixed = Some(FixedPartitioning { field: None, partitions: vec![all] });
    region(path, Layout::Partitioned(Partitioning { fixed, ..Partitioning::new(buckets, redundant_copies) }))
}

pub fn ids<const N: usize>(numbers: [u64; N]) -> Vec<CopyId> {
    numbers.map(CopyId).into()
}

impl Catalog {
    /// Site 3, with the servers `s1`, `s2` and so on, whose ids are their numbers.
    pub fn with_servers(count: u64) -> Self {
        let mut catalog = Self::default();
        catalog.run(Command::Found { cluster: ClusterId(7), site_id: 3 }).unwrap();
        for number in 1..=count {
            assert_eq!(catalog.start_server(&format!("s{number}")), CopyId(number));
        }
        catalog
    }

    pub fn run(&mut self, command: Command) -> Result<Answer, Refusal> {
        self.apply(command).map(|response| response.answer)
    }

    pub fn registration(&self, server: ServerInfo) -> Command {
        self.registration_with(server, Recovered::default())
    }

    pub fn registration_with(&self, server: ServerInfo, recovered: Recovered) -> Command {
        Command::Register {
            nonce: self.view.version,
            replaces: self.earlier_runs(&server),
            server,
            recovered,
        }
    }

    pub fn start_server(&mut self, name: &str) -> CopyId {
        self.start_with(server_info(name))
    }

    pub fn start_with(&mut self, server: ServerInfo) -> CopyId {
        match self.run(self.registration(server)) {
            Ok(Answer::Registered(copy)) => copy,
            other => panic!("{other:?}"),
        }
    }

    /// What a new leader that knows no sizes would do first.
    pub fn planned(&self) -> Option<Command> {
        Planner::default().next(self, || Usage::default().sizes(&self.view), Moment::default(), 0)
    }

    /// Also places its buckets.
    pub fn create(&mut self, config: RegionConfig) {
        self.run(Command::ApplyRegions(vec![config])).unwrap();
        self.planned().into_iter().for_each(|births| drop(self.run(births).unwrap()));
    }

    pub fn advance_by(&mut self, steps: Vec<Reassignment>) {
        self.run(Command::Advance(Advance { landscape: self.landscape, steps, ..Advance::default() }))
            .unwrap();
    }

    pub fn buckets(&self) -> Vec<Assignment> {
        self.view.assignments().map(|(_, assignment)| assignment.clone()).collect()
    }

    /// One for every joiner.
    pub fn admissions(&self) -> Vec<Admission> {
        let all = self.view.assignments().flat_map(|(bucket, assignment)| {
            assignment.joining.iter().map(move |&copy| Admission { bucket, epoch: assignment.epoch, copy })
        });
        all.collect()
    }

    /// As after a snapshot has been stored and read.
    pub fn reloaded(&self) -> Self {
        serde_json::from_str(&serde_json::to_string(self).unwrap()).unwrap()
    }
}
