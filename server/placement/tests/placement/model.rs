//! A model of the catalog, which follows plans to their end and checks every step.

use std::collections::BTreeSet;

use druzy_placement::{Aim, Bucket, Copies, Goal, Server, Table, plan, steps};

pub fn server(number: usize) -> Server {
    Server {
        zone: None,
        host: number.to_string(),
        capacity: 1 << 40,
        max_transfers: 8,
        stores: true,
        reserved: false,
    }
}

pub fn equal(count: usize) -> Vec<Server> {
    (0..count).map(server).collect()
}

pub fn zoned(zones: &str) -> Vec<Server> {
    zones
        .chars()
        .enumerate()
        .map(|(number, zone)| Server { zone: Some(zone.into()), ..server(number) })
        .collect()
}

pub fn hosted(hosts: &str) -> Vec<Server> {
    hosts.chars().map(|host| Server { host: host.into(), ..server(0) }).collect()
}

pub fn sized(capacities: &[u64]) -> Vec<Server> {
    capacities.iter().enumerate().map(|(number, &capacity)| Server { capacity, ..server(number) }).collect()
}

pub fn table(copies: usize, buckets: usize) -> Table {
    Table::new(Copies::Count(copies), buckets)
}

pub fn spread(counts: &[u64]) -> u64 {
    counts.iter().max().unwrap() - counts.iter().min().unwrap()
}

pub struct Cluster {
    pub servers: Vec<Server>,
    pub tables: Vec<Table>,
    pub transfers: u64,
    pub bytes_sent: u64,
}

impl Cluster {
    pub fn new(servers: Vec<Server>, tables: Vec<Table>) -> Self {
        let mut cluster = Self { servers, tables, transfers: 0, bytes_sent: 0 };
        cluster.run(Aim::default());
        cluster
    }

    pub fn buckets(&mut self) -> impl Iterator<Item = &mut Bucket> {
        self.tables.iter_mut().flat_map(|table| &mut table.buckets)
    }

    pub fn weigh(&mut self, bytes: impl Fn(u64) -> u64) {
        self.buckets().zip(0..).for_each(|(bucket, number)| bucket.bytes = bytes(number));
    }

    fn sum(&self, amount: impl Fn(&Bucket, usize) -> u64) -> Vec<u64> {
        let buckets = || self.tables.iter().flat_map(|table| &table.buckets);
        (0..self.servers.len()).map(|server| buckets().map(|bucket| amount(bucket, server)).sum()).collect()
    }

    pub fn copies(&self) -> Vec<u64> {
        self.sum(|bucket, server| bucket.in_sync.contains(&server).into())
    }

    pub fn bytes(&self) -> Vec<u64> {
        self.sum(|bucket, server| if bucket.in_sync.contains(&server) { bucket.bytes } else { 0 })
    }

    pub fn primaries(&self) -> Vec<u64> {
        self.sum(|bucket, server| (bucket.in_sync.first() == Some(&server)).into())
    }

    /// Whether the strict rules forbid copies on both.
    pub fn clash(&self, table: &Table, one: usize, other: usize) -> bool {
        let (first, second) = (&self.servers[one], &self.servers[other]);
        one == other
            || first.zone.is_some() && first.zone == second.zone
            || table.unique_host && first.host == second.host
    }

    /// The most of these copies of which no two clash.
    fn independent(&self, table: &Table, servers: &[usize]) -> usize {
        let Some((&first, rest)) = servers.split_first() else { return 0 };
        let beside: Vec<usize> =
            rest.iter().copied().filter(|&other| !self.clash(table, first, other)).collect();
        self.independent(table, rest).max(1 + self.independent(table, &beside))
    }

    /// Takes the last server out, as if it had gone down.
    pub fn lose_last(&mut self) -> Server {
        let lost = self.servers.len() - 1;
        for bucket in self.buckets() {
            if bucket.in_sync.contains(&lost) || bucket.joining.contains(&lost) {
                bucket.leaving.clear();
            }
            bucket.in_sync.retain(|&server| server != lost);
            bucket.joining.retain(|&server| server != lost && !bucket.in_sync.is_empty());
            bucket.former.retain(|&server| server != lost);
        }
        self.servers.remove(lost)
    }

    pub fn plan(&mut self, aim: Aim) -> Vec<Goal> {
        let goals = plan(&self.servers, &self.tables, &vec![aim; self.tables.len()]);
        for (bucket, holders) in self.buckets().zip(goals.iter().flat_map(|goal| &goal.holders)) {
            if bucket.unborn && !holders.is_empty() {
                (bucket.in_sync, bucket.unborn) = (holders.clone(), false);
            }
        }
        goals
    }

    /// Takes the next steps, and admits every `stride`th joiner. False if there was neither.
    pub fn advance(&mut self, goals: &[Goal], stride: usize) -> bool {
        let steps = steps(&self.servers, &self.tables, goals);
        for step in &steps {
            let old = &self.tables[step.table].buckets[step.index];
            let goal = &goals[step.table].holders[step.index];
            assert!(step.in_sync.iter().all(|server| old.in_sync.contains(server)), "{old:?} to {step:?}");
            assert!(step.in_sync.len() >= goal.len().min(old.in_sync.len()).max(1), "{old:?} to {step:?}");
            let holders: BTreeSet<_> = step.in_sync.iter().chain(&step.joining).collect();
            assert_eq!(holders.len(), step.in_sync.len() + step.joining.len(), "{step:?}");
            let table = &self.tables[step.table];
            // Where the one lasting copy blocks two reserved ones, it is the one to keep.
            let is_dilemma = table.unique_host && old.in_sync.iter().any(|&one| self.servers[one].reserved);
            if let (Copies::Count(copies), false) = (table.copies, is_dilemma) {
                let before = self.independent(table, &old.in_sync).min(copies);
                let before = before.min(old.in_sync.len() - old.leaving.len());
                assert!(self.independent(table, &step.in_sync) >= before, "{old:?} to {step:?}");
            }
            let lasting = |servers: &[usize]| servers.iter().any(|&server| !self.servers[server].reserved);
            assert!(lasting(&step.in_sync) || !lasting(&old.in_sync), "{old:?} to {step:?}");
            let started = step.joining.iter().filter(|server| !old.joining.contains(server)).count() as u64;
            (self.transfers, self.bytes_sent) =
                (self.transfers + started, self.bytes_sent + started * old.bytes);
            let bucket = &mut self.tables[step.table].buckets[step.index];
            (bucket.in_sync, bucket.joining) = (step.in_sync.clone(), step.joining.clone());
            bucket.leaving = step.leaving.clone();
        }
        for (number, server) in self.servers.iter().enumerate() {
            let partitioned = self.tables.iter().filter(|table| table.copies != Copies::Everywhere);
            let joins =
                partitioned.flat_map(|table| &table.buckets).filter(|one| one.joining.contains(&number));
            assert!(joins.count() <= server.max_transfers);
        }
        let joining = self.buckets().filter(|bucket| !bucket.joining.is_empty()).step_by(stride);
        joining.map(|bucket| bucket.in_sync.push(bucket.joining.remove(0))).count() + steps.len() > 0
    }

    /// Follows one plan to its end. The counts of what was sent start anew.
    pub fn run(&mut self, aim: Aim) -> Vec<Goal> {
        (self.transfers, self.bytes_sent) = (0, 0);
        let goals = self.plan(aim);
        assert!((0..10_000).any(|_| !self.advance(&goals, 2)), "the steps do not end");
        let sorted =
            |servers: &[usize]| (servers.first().copied(), servers.iter().copied().collect::<BTreeSet<_>>());
        for (bucket, goal) in self.buckets().zip(goals.iter().flat_map(|goal| &goal.holders)) {
            assert_eq!((sorted(&bucket.in_sync), bucket.leaving.len()), (sorted(goal), 0));
        }
        goals
    }

    pub fn rebalance(&mut self) -> Vec<Goal> {
        self.run(Aim::rebalance(self.servers.len()))
    }

    pub fn restore(&mut self) -> Vec<Goal> {
        self.run(Aim { balance: false, ..Aim::rebalance(self.servers.len()) })
    }
}
