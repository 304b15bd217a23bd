//! What holds for any servers, tables and history.

use druzy_placement::{Aim, Copies, FULL_PERCENT, Server, Table};
use proptest::prelude::*;

use crate::model::{Cluster, equal, server, spread, table};
use crate::noise;

fn any_server() -> impl Strategy<Value = Server> {
    let zone = proptest::option::of((0..4u8).prop_map(|zone| zone.to_string()));
    let capacity = prop_oneof![3 => Just(1000), 1 => 100..8000u64];
    (zone, 0..6usize, capacity, 1..9usize).prop_map(|(zone, host, capacity, max_transfers)| Server {
        zone,
        capacity: capacity << 30,
        max_transfers,
        ..server(host)
    })
}

fn any_tables() -> impl Strategy<Value = Vec<Table>> {
    let partitioned = (1..=4usize, 1..60usize, any::<bool>())
        .prop_map(|(copies, buckets, unique_host)| Table { unique_host, ..table(copies, buckets) });
    prop::collection::vec(prop_oneof![3 => partitioned, 1 => Just(Table::new(Copies::Everywhere, 1))], 1..4)
}

/// No two copies clash, and no server could take one that is missing.
fn assert_sound(cluster: &Cluster) {
    for table in &cluster.tables {
        let clash = |one, other| cluster.clash(table, one, other);
        for holders in
            table.buckets.iter().map(|bucket| &bucket.in_sync).filter(|holders| !holders.is_empty())
        {
            let Copies::Count(copies) = table.copies else {
                assert_eq!(holders.len(), cluster.servers.len());
                continue;
            };
            let has_no_place = |server| holders.iter().any(|&holder| clash(holder, server));
            assert!(
                holders.len() == copies
                    || holders.len() < copies && (0..cluster.servers.len()).all(has_no_place)
            );
            for (place, &one) in holders.iter().enumerate() {
                assert!(!holders[..place].iter().any(|&other| clash(one, other)), "{holders:?}");
            }
        }
    }
}

proptest! {
    #[test]
    fn a_new_layout_is_sound(servers in prop::collection::vec(any_server(), 1..9), tables in any_tables()) {
        let mut cluster = Cluster::new(servers, tables);
        prop_assert!(cluster.buckets().all(|bucket| !bucket.unborn));
        assert_sound(&cluster);
    }

    #[test]
    fn arrivals_during_rebalances_end_sound_and_at_rest(
        servers in prop::collection::vec(any_server(), 1..5),
        tables in any_tables(),
        arrivals in prop::collection::vec((any_server(), 0..4usize), 1..5),
        largest in prop_oneof![Just(1), Just(1_000_000u64)],
    ) {
        let mut cluster = Cluster::new(servers, tables);
        cluster.weigh(|number| noise(number, largest));
        for (server, rounds) in arrivals {
            cluster.servers.push(server);
            let goals = cluster.plan(Aim::rebalance(cluster.servers.len()));
            (0..rounds).for_each(|_| _ = cluster.advance(&goals, 2));
        }
        let is_at_rest = (0..5).any(|_| {
            cluster.rebalance();
            cluster.transfers == 0
        });
        prop_assert!(is_at_rest);
        assert_sound(&cluster);
    }

    #[test]
    fn no_step_of_any_history_loses_redundancy_or_overfills_a_server(
        servers in prop::collection::vec(any_server(), 1..6),
        tables in any_tables(),
        events in prop::collection::vec((0..5u8, any_server(), any::<prop::sample::Index>(), 0..5usize), 1..10),
    ) {
        let mut cluster = Cluster::new(servers, tables);
        cluster.weigh(|number| noise(number, 50 << 30));
        for (kind, server, chosen, rounds) in events {
            let chosen = chosen.index(cluster.servers.len());
            match kind {
                0 if cluster.servers.len() > 1 => drop(cluster.lose_last()),
                1 => cluster.servers[chosen].stores ^= true,
                2 => cluster.servers[chosen].reserved ^= true,
                _ => cluster.servers.push(server),
            }
            let goals = cluster.plan(Aim::rebalance(cluster.servers.len()));
            let mut held = cluster.bytes();
            for bucket in cluster.buckets() {
                bucket.joining.iter().for_each(|&server| held[server] += bucket.bytes);
            }
            for _ in 0..rounds {
                cluster.advance(&goals, 2);
                for ((now, before), server) in cluster.bytes().into_iter().zip(&held).zip(&cluster.servers) {
                    prop_assert!(now <= *before || server.stores && now * 100 <= server.capacity * FULL_PERCENT);
                }
            }
        }
        cluster.rebalance();
    }

    #[test]
    fn equal_servers_end_within_one_of_each_other(
        (before, after) in (1..7usize, 1..10usize),
        (copies, buckets) in (1..=4usize, 1..150usize),
    ) {
        let mut cluster = Cluster::new(equal(before), vec![table(copies, buckets)]);
        cluster.servers = equal(before.max(after));
        cluster.rebalance();
        prop_assert!(spread(&cluster.copies()) <= 1);
        prop_assert!(spread(&cluster.primaries()) <= 1, "{:?}", cluster.primaries());
        prop_assert_eq!(cluster.transfers, cluster.copies()[before..].iter().sum::<u64>());
    }
}
