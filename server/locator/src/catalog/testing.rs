//! Shorthand for the tests that drive a catalog.

use std::collections::BTreeSet;

use druzy_peer::Address;
use druzy_peer::catalog::{
    Admission, Answer, Assignment, ClusterId, CopyId, Layout, Refusal, RegionConfig, ServerInfo,
};

use super::{Catalog, Command, PlacedRegion};
use crate::consensus::StateMachine;
use crate::planner;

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

    pub fn registration(&self, name: &str) -> Command {
        Command::Register {
            nonce: self.view.version,
            server: server_info(name),
            replaces: self.server_named(name),
        }
    }

    pub fn start_server(&mut self, name: &str) -> CopyId {
        match self.run(self.registration(name)) {
            Ok(Answer::Registered(copy)) => copy,
            other => panic!("{other:?}"),
        }
    }

    pub fn creation(&self, config: RegionConfig) -> Command {
        let buckets = planner::place(self, &[&config]).remove(0);
        Command::ApplyRegions(vec![PlacedRegion { config, buckets }])
    }

    pub fn create(&mut self, config: RegionConfig) {
        self.run(self.creation(config)).unwrap();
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

    /// Plans and admits until there is nothing to do. Returns the number of transfers.
    pub fn converge(&mut self, awaited: &BTreeSet<CopyId>) -> usize {
        let mut transfers = 0;
        for _ in 0..1000 {
            let (steps, version) = (planner::plan(self, awaited), self.view.version);
            self.run(Command::Reassign(steps.clone())).unwrap();
            let changed = self.view.assignments().filter(|(_, assignment)| assignment.epoch > version);
            assert_eq!(changed.count(), steps.len(), "the catalog ignores some of {steps:?}");
            let admissions = self.admissions();
            if steps.is_empty() && admissions.is_empty() {
                return transfers;
            }
            transfers += admissions.len();
            self.run(Command::Admit(admissions)).unwrap();
        }
        panic!("planning does not end");
    }

    /// As after a snapshot has been stored and read.
    pub fn reloaded(&self) -> Self {
        serde_json::from_str(&serde_json::to_string(self).unwrap()).unwrap()
    }
}
