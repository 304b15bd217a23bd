//! Plans for chosen clusters, followed to their end.
#![allow(clippy::unwrap_used)]

mod model;
mod properties;
mod rules;

use std::collections::BTreeSet;

use druzy_placement::{Aim, Copies, Table, choose_share};
use model::{Cluster, equal, hosted, sized, spread, table, zoned};

/// The same on every run, with no pattern.
fn noise(number: u64, below: u64) -> u64 {
    let mixed = (number + 1).wrapping_mul(0x2545_F491_4F6C_DD1D);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 20) % below
}

#[test]
fn new_tables_are_shared_by_capacity_within_the_zone_and_host_rules() {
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
        (hosted("abbb"), 2, vec![120, 40, 40, 40], vec![30, 30, 30, 30]),
        (hosted("aaa"), 2, vec![80, 80, 80], vec![40, 40, 40]),
    ];
    for (servers, copies, expected_copies, expected_primaries) in cases {
        let cluster = Cluster::new(servers, vec![table(copies, 120)]);
        assert_eq!((cluster.copies(), cluster.primaries()), (expected_copies, expected_primaries));
    }
}

#[test]
fn with_no_servers_nothing_is_placed() {
    let mut cluster = Cluster::new(Vec::new(), vec![table(2, 3), Table::new(Copies::Everywhere, 1)]);
    cluster.rebalance();
    assert_eq!(cluster.buckets().filter(|bucket| bucket.unborn).count(), 4);
}

#[test]
fn one_bucket_tables_take_turns() {
    for copies in [Copies::Count(1), Copies::Everywhere] {
        assert_eq!(Cluster::new(equal(3), vec![Table::new(copies, 1); 9]).primaries(), [3, 3, 3]);
    }
}

#[test]
fn the_backups_of_one_servers_primaries_are_on_all_the_others() {
    let cluster = Cluster::new(equal(6), vec![table(2, 240)]);
    for server in 0..6 {
        let led = cluster.tables[0].buckets.iter().filter(|bucket| bucket.in_sync[0] == server);
        assert_eq!(led.map(|bucket| bucket.in_sync[1]).collect::<BTreeSet<_>>().len(), 5);
    }
}

#[test]
fn a_fourth_server_is_sent_little_more_than_the_least_that_evens_the_bytes() {
    let sizes: [fn(u64) -> u64; 4] = [
        |_| 1 << 20,
        |number| 900_000 + noise(number, 200_000),
        |number| 1000 + noise(number, 2_000_000),
        // The largest is eleven times the smallest.
        |number| 11_000_000 / (1 + noise(number, 11)),
    ];
    for (kind, size) in sizes.into_iter().enumerate() {
        for (copies, seed) in (1..=3).flat_map(|copies| (0..20).map(move |seed| (copies, seed))) {
            let mut cluster = Cluster::new(equal(3), vec![table(copies, 113)]);
            cluster.weigh(|number| size(number + seed * 1000));
            let share = cluster.bytes().iter().sum::<u64>() / 4;
            let least: u64 = cluster.bytes().iter().map(|bytes| bytes.saturating_sub(share)).sum();
            cluster.servers = equal(4);
            cluster.rebalance();
            let (bytes, sent) = (cluster.bytes(), cluster.bytes_sent);
            let case =
                format!("sizes {kind}, {copies} copies, seed {seed}: sent {sent} for {least}, {bytes:?}");
            assert!(sent * 10 <= least * 11 && spread(&bytes) * 10 <= *bytes.iter().min().unwrap(), "{case}");
            assert!(copies == 1 || spread(&cluster.primaries()) <= 1, "{case}");
            cluster.rebalance();
            assert_eq!(cluster.transfers, 0, "{case}");
        }
    }
}

#[test]
fn a_giant_bucket_stays_and_the_others_make_room() {
    let mut cluster = Cluster::new(equal(4), vec![table(1, 101)]);
    cluster.weigh(|number| if number == 0 { 100 << 20 } else { 1 << 20 });
    let home = cluster.tables[0].buckets[0].in_sync[0];
    let others = cluster.copies()[home] - 1;
    cluster.rebalance();
    assert_eq!((cluster.copies()[home], cluster.transfers), (1, others));
}

#[test]
fn the_totals_are_balanced_when_no_table_can_be() {
    for bytes in [0, 1 << 20] {
        let mut cluster = Cluster::new(equal(1), vec![table(1, 1); 12]);
        cluster.weigh(|number| bytes + bytes * number / 1000);
        cluster.servers = equal(4);
        cluster.rebalance();
        assert_eq!((cluster.copies(), cluster.transfers), (vec![3; 4], 9));
    }
}

#[test]
fn the_totals_are_balanced_when_buckets_outweigh_their_tables_shares() {
    let mut cluster = Cluster::new(equal(40), vec![table(2, 200); 30]);
    cluster.weigh(|number| (200 << 20) / (1 + noise(number, 200)));
    cluster.rebalance();
    assert!(spread(&cluster.bytes()) * 10 <= *cluster.bytes().iter().min().unwrap(), "{:?}", cluster.bytes());
}

#[test]
fn tables_that_each_fill_a_server_are_spread_although_the_totals_are_even() {
    let mut cluster = Cluster::new(equal(1), vec![table(1, 100); 2]);
    cluster.tables[1].buckets.iter_mut().for_each(|bucket| bucket.in_sync = vec![1]);
    cluster.servers = equal(2);
    cluster.weigh(|_| 1 << 20);
    cluster.rebalance();
    for table in &cluster.tables {
        let on_first = table.buckets.iter().filter(|bucket| bucket.in_sync == [0]).count();
        assert!(on_first.abs_diff(50) <= 1, "{on_first}");
    }
}

#[test]
fn a_returning_server_gets_the_buckets_that_it_held() {
    let mut cluster = Cluster::new(equal(5), vec![table(2, 113)]);
    let held: Vec<bool> = cluster.buckets().map(|bucket| bucket.in_sync.contains(&4)).collect();
    let server = cluster.lose_last();
    cluster.servers.push(server);
    cluster.buckets().zip(&held).filter(|(_, held)| **held).for_each(|(bucket, _)| bucket.former.push(4));
    cluster.restore();
    assert_eq!(cluster.buckets().map(|bucket| bucket.in_sync.contains(&4)).collect::<Vec<_>>(), held);
    assert_eq!(cluster.transfers, cluster.copies()[4]);
}

#[test]
fn lost_copies_are_made_evenly_unless_they_are_awaited() {
    let mut cluster = Cluster::new(equal(4), vec![table(2, 120)]);
    cluster.lose_last();
    cluster.buckets().for_each(|bucket| bucket.awaited = 2 - bucket.in_sync.len());
    cluster.restore();
    assert_eq!(cluster.transfers, 0);
    cluster.buckets().for_each(|bucket| bucket.awaited = 0);
    cluster.run(Aim::default());
    assert_eq!(cluster.transfers, 0);
    cluster.restore();
    assert_eq!((cluster.transfers, cluster.copies(), cluster.primaries()), (60, vec![80; 3], vec![40; 3]));
}

#[test]
fn surplus_copies_are_dropped_evenly() {
    let mut cluster = Cluster::new(equal(4), vec![table(3, 120)]);
    cluster.tables[0].copies = Copies::Count(1);
    cluster.run(Aim::default());
    assert!(spread(&cluster.copies()) <= 2, "{:?}", cluster.copies());
    assert_eq!((cluster.transfers, cluster.copies().iter().sum::<u64>()), (0, 120));
}

#[test]
fn a_share_is_chosen_from_the_buckets_that_can_go() {
    let mut cluster = Cluster::new(equal(3), vec![table(2, 120)]);
    cluster.weigh(|_| 1000);
    let share = |fraction| choose_share(&cluster.servers, &cluster.tables, &[true], (0, 1), fraction);
    let movable = |holders: &[usize]| holders.contains(&0) && !holders.contains(&1);
    assert_eq!((share(0.25).0.len(), share(0.25).1), (20, true));
    assert!(share(0.25).0.iter().all(|&(_, index)| movable(&cluster.tables[0].buckets[index].in_sync)));
    assert_eq!((share(1.0).0.len(), share(1.0).1), (40, false));
}

#[test]
fn a_large_cluster_is_placed_evenly() {
    let mut cluster = Cluster::new(equal(200), vec![table(2, 1009); 5]);
    assert_eq!(spread(&cluster.copies()), 1);
    cluster.rebalance();
    assert_eq!(cluster.transfers, 0);
}
