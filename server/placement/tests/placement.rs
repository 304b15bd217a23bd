//! Runs plans to their end against a model of the catalog.

use std::collections::BTreeSet;

use druzy_placement::{Bucket, Copies, Server, Table, place, plan};
use proptest::prelude::*;

const MAX_TRANSFERS: usize = 8;

fn equal(count: usize) -> Vec<Server> {
    vec![Server { zone: None, capacity: 1 << 30 }; count]
}

fn zoned(zones: &str) -> Vec<Server> {
    zones.chars().map(|zone| Server { zone: Some(zone.into()), capacity: 1 << 30 }).collect()
}

fn sized(capacities: &[u64]) -> Vec<Server> {
    capacities.iter().map(|&capacity| Server { zone: None, capacity }).collect()
}

struct Cluster {
    servers: Vec<Server>,
    tables: Vec<Table>,
    transfers: usize,
}

impl Cluster {
    fn new(servers: Vec<Server>, shapes: &[(Copies, usize)]) -> Self {
        Self { tables: place(&servers, &[], shapes), servers, transfers: 0 }
    }

    fn buckets(&mut self) -> impl Iterator<Item = &mut Bucket> {
        self.tables.iter_mut().flat_map(|table| &mut table.buckets)
    }

    fn count(&self, of: impl Fn(&Bucket) -> &[usize], tables: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut counts = vec![0; self.servers.len()];
        for (_, table) in self.tables.iter().enumerate().filter(|&(index, _)| tables(index)) {
            table.buckets.iter().flat_map(&of).for_each(|&server| counts[server] += 1);
        }
        counts
    }

    fn copies(&self, table: usize) -> Vec<usize> {
        self.count(|bucket| &bucket.in_sync, |index| index == table)
    }

    fn primaries(&self) -> Vec<usize> {
        self.count(|bucket| bucket.in_sync.get(..1).unwrap_or_default(), |_| true)
    }

    fn zones(&self, servers: &[usize]) -> usize {
        let zone = |&server: &usize| self.servers[server].zone.clone().ok_or(server);
        servers.iter().map(zone).collect::<BTreeSet<_>>().len()
    }

    fn wanted(&self, table: &Table) -> usize {
        match table.copies {
            Copies::Count(copies) => copies.min(self.zones(&(0..self.servers.len()).collect::<Vec<_>>())),
            Copies::Everywhere => self.servers.len(),
        }
    }

    /// Takes the last server out, as if it had gone down.
    fn lose_last(&mut self) -> Server {
        let lost = self.servers.len() - 1;
        for bucket in self.buckets() {
            if bucket.in_sync.contains(&lost) || bucket.joining.contains(&lost) {
                bucket.leaving = None;
            }
            bucket.in_sync.retain(|&server| server != lost);
            bucket.joining.retain(|&server| server != lost && !bucket.in_sync.is_empty());
            bucket.former.retain(|&server| server != lost);
        }
        self.servers.remove(lost)
    }

    /// Applies one plan, checking each step. False if it is empty.
    fn step(&mut self) -> bool {
        let steps = plan(&self.servers, &self.tables, MAX_TRANSFERS);
        for step in &steps {
            let table = &self.tables[step.table];
            let (old, new) = (&table.buckets[step.index], &step.bucket);
            assert!(new.in_sync.iter().all(|server| old.in_sync.contains(server)), "{old:?} to {new:?}");
            let holders: BTreeSet<_> = new.in_sync.iter().chain(&new.joining).collect();
            assert_eq!(holders.len(), new.in_sync.len() + new.joining.len(), "{new:?}");
            assert!(new.in_sync.len() >= self.wanted(table).min(old.in_sync.len()), "{old:?} to {new:?}");
            assert!(self.zones(&new.in_sync) >= self.wanted(table).min(self.zones(&old.in_sync)));
            self.transfers += new.joining.iter().filter(|server| !old.joining.contains(server)).count();
            self.tables[step.table].buckets[step.index] = new.clone();
        }
        let partitioned = |index: usize| self.tables[index].copies != Copies::Everywhere;
        assert!(
            self.count(|bucket| &bucket.joining, partitioned).iter().all(|&count| count <= MAX_TRANSFERS)
        );
        !steps.is_empty()
    }

    /// Admits every `stride`th joiner. False if there is none.
    fn admit(&mut self, stride: usize) -> bool {
        let joining = self.buckets().filter(|bucket| !bucket.joining.is_empty()).step_by(stride);
        joining.map(|bucket| bucket.in_sync.push(bucket.joining.remove(0))).count() > 0
    }

    fn settle(&mut self, stride: usize) {
        for _ in 0..10_000 {
            if !(self.step() | self.admit(stride)) {
                return;
            }
        }
        unreachable!("planning does not end");
    }

    fn assert_sound(&self) {
        for table in &self.tables {
            for bucket in table.buckets.iter().filter(|bucket| !bucket.in_sync.is_empty()) {
                assert_eq!((bucket.joining.len(), bucket.leaving), (0, None));
                match table.copies {
                    Copies::Count(_) => {
                        assert_eq!(self.zones(&bucket.in_sync), self.wanted(table), "{bucket:?}")
                    }
                    Copies::Everywhere => assert_eq!(bucket.in_sync.len(), self.servers.len()),
                }
            }
        }
    }
}

fn spread(counts: &[usize]) -> usize {
    counts.iter().max().unwrap_or(&0) - counts.iter().min().unwrap_or(&0)
}

#[test]
fn new_tables_are_shared_by_capacity_within_the_zone_rule() {
    let cases = [
        (equal(3), 2, vec![80, 80, 80], vec![40, 40, 40]),
        (equal(2), 4, vec![120, 120], vec![60, 60]),
        (sized(&[100, 200, 300]), 1, vec![20, 40, 60], vec![20, 40, 60]),
        (sized(&[1000, 1040, 1020]), 1, vec![40, 40, 40], vec![40, 40, 40]),
        (sized(&[0, 0]), 1, vec![60, 60], vec![60, 60]),
        (sized(&[u64::MAX, u64::MAX]), 1, vec![60, 60], vec![60, 60]),
        (sized(&[100, 100, 1000]), 2, vec![60, 60, 120], vec![10, 10, 100]),
        (zoned("abbb"), 2, vec![120, 40, 40, 40], vec![30, 30, 30, 30]),
        (zoned("aaa"), 2, vec![40, 40, 40], vec![40, 40, 40]),
        (zoned("aabbcc"), 2, vec![40; 6], vec![20; 6]),
    ];
    for (servers, copies, expected_copies, expected_primaries) in cases {
        let cluster = Cluster::new(servers, &[(Copies::Count(copies), 120)]);
        cluster.assert_sound();
        assert_eq!((cluster.copies(0), cluster.primaries()), (expected_copies, expected_primaries));
    }
}

#[test]
fn with_no_servers_nothing_is_placed_or_planned() {
    let mut cluster = Cluster::new(Vec::new(), &[(Copies::Count(2), 3), (Copies::Everywhere, 1)]);
    assert_eq!(cluster.buckets().filter(|bucket| bucket.in_sync.is_empty()).count(), 4);
    assert!(!cluster.step());
}

#[test]
fn one_bucket_tables_take_turns() {
    for copies in [Copies::Count(1), Copies::Everywhere] {
        assert_eq!(Cluster::new(equal(3), &[(copies, 1); 9]).primaries(), [3, 3, 3]);
    }
}

#[test]
fn the_backups_of_one_servers_primaries_are_on_all_the_others() {
    let cluster = Cluster::new(equal(6), &[(Copies::Count(2), 240)]);
    for server in 0..6 {
        let led = cluster.tables[0].buckets.iter().filter(|bucket| bucket.in_sync[0] == server);
        assert_eq!(led.map(|bucket| bucket.in_sync[1]).collect::<BTreeSet<_>>().len(), 5);
    }
}

#[test]
fn a_fourth_server_is_sent_its_share_and_nothing_else_moves() {
    for copies in 1..=3 {
        let mut cluster = Cluster::new(equal(3), &[(Copies::Count(copies), 113)]);
        cluster.servers = equal(4);
        cluster.settle(3);
        assert_eq!((cluster.transfers, cluster.copies(0)[3]), (113 * copies / 4, 113 * copies / 4));
        assert_eq!((spread(&cluster.copies(0)), spread(&cluster.primaries())), (1, 1));
    }
}

#[test]
fn a_returning_server_gets_the_buckets_that_it_held() {
    for was_replaced in [false, true] {
        let mut cluster = Cluster::new(equal(5), &[(Copies::Count(2), 113)]);
        let held: Vec<bool> = cluster.buckets().map(|bucket| bucket.in_sync.contains(&4)).collect();
        let server = cluster.lose_last();
        if was_replaced {
            cluster.settle(1);
        }
        cluster.servers.push(server);
        cluster.buckets().zip(&held).filter(|(_, held)| **held).for_each(|(bucket, _)| bucket.former.push(4));
        cluster.transfers = 0;
        cluster.settle(2);
        let strangers =
            cluster.buckets().zip(&held).filter(|(bucket, held)| bucket.in_sync.contains(&4) && !**held);
        // The survivors' quotas can rule out the last few.
        assert!(strangers.count() <= if was_replaced { 3 } else { 0 });
        assert_eq!((cluster.transfers, cluster.copies(0)[4]), (45, 45));
    }
}

#[test]
fn nothing_happens_while_a_lost_copy_is_awaited() {
    let mut cluster = Cluster::new(equal(4), &[(Copies::Count(2), 113)]);
    cluster.lose_last();
    cluster.buckets().for_each(|bucket| bucket.awaited = 2 - bucket.in_sync.len());
    assert!(!cluster.step());
    cluster.buckets().for_each(|bucket| bucket.awaited = 0);
    cluster.settle(1);
    cluster.assert_sound();
    assert!(cluster.transfers <= 57 + 2, "{}", cluster.transfers);
}

#[test]
fn a_copy_is_relayed_when_no_single_move_helps() {
    // The first server is over its share, but the third, which is under, has all of its buckets.
    let layout = [[0, 2], [0, 2], [0, 2], [1, 3], [1, 3], [1, 2]];
    let buckets = layout.map(|holders| Bucket { in_sync: holders.into(), ..Bucket::default() }).into();
    let tables = vec![Table { copies: Copies::Count(2), buckets }];
    let mut cluster = Cluster { servers: sized(&[200, 300, 500, 200]), tables, transfers: 0 };
    cluster.settle(1);
    assert_eq!((cluster.copies(0), cluster.transfers), (vec![2, 3, 5, 2], 2));
}

#[test]
fn a_large_cluster_is_placed_evenly() {
    let mut cluster = Cluster::new(equal(200), &[(Copies::Count(2), 1009); 5]);
    assert!(!cluster.step());
    assert_eq!(spread(&cluster.count(|bucket| &bucket.in_sync, |_| true)), 1);
}

fn any_server() -> impl Strategy<Value = Server> {
    let zone = proptest::option::of((0..4).prop_map(|zone: u8| zone.to_string()));
    (zone, prop_oneof![3 => Just(1000), 1 => 100..8000u64])
        .prop_map(|(zone, capacity)| Server { zone, capacity })
}

fn any_shapes() -> impl Strategy<Value = Vec<(Copies, usize)>> {
    let partitioned = ((1..=4usize).prop_map(Copies::Count), 1..60usize);
    prop::collection::vec(prop_oneof![3 => partitioned, 1 => Just((Copies::Everywhere, 1))], 1..4)
}

proptest! {
    #[test]
    fn a_new_layout_needs_no_plan(servers in prop::collection::vec(any_server(), 1..9), shapes in any_shapes()) {
        let mut cluster = Cluster::new(servers, &shapes);
        cluster.assert_sound();
        prop_assert!(!cluster.step());
    }

    #[test]
    fn any_history_ends_sound_and_as_even_as_a_new_layout(
        servers in prop::collection::vec(any_server(), 1..5),
        shapes in any_shapes(),
        events in prop::collection::vec((proptest::option::weighted(0.6, any_server()), 0..4usize), 1..8),
        stride in 1..4usize,
    ) {
        let mut cluster = Cluster::new(servers, &shapes);
        for (arrival, rounds) in events {
            match arrival {
                Some(server) => cluster.servers.push(server),
                None if cluster.servers.len() > 1 => drop(cluster.lose_last()),
                None => {}
            }
            for _ in 0..rounds {
                cluster.step();
                cluster.admit(stride);
            }
        }
        cluster.settle(stride);
        cluster.assert_sound();
        for (index, table) in cluster.tables.iter().enumerate() {
            let available: Vec<_> = table.buckets.iter().filter(|bucket| !bucket.in_sync.is_empty()).collect();
            // With too few zones, a copy that an interrupted move left behind is kept.
            if available.iter().all(|bucket| bucket.in_sync.len() == cluster.wanted(table)) {
                let fresh = Cluster::new(cluster.servers.clone(), &[(table.copies, available.len())]);
                let (actual, ideal) = (cluster.copies(index), fresh.copies(0));
                prop_assert!(actual.iter().zip(&ideal).all(|(a, b)| a.abs_diff(*b) <= 1), "{actual:?} {ideal:?}");
            }
        }
    }

    #[test]
    fn equal_servers_end_within_one_of_each_other(
        (before, after) in (1..7usize, 1..10usize),
        (copies, buckets) in (1..=4usize, 1..150usize),
    ) {
        let mut cluster = Cluster::new(equal(before), &[(Copies::Count(copies), buckets)]);
        cluster.servers = equal(before.max(after));
        cluster.settle(2);
        prop_assert!(spread(&cluster.copies(0)) <= 1);
        prop_assert!(spread(&cluster.primaries()) <= 1, "{:?}", cluster.primaries());
        prop_assert_eq!(cluster.transfers, cluster.copies(0)[before..].iter().sum::<usize>());
    }
}
