//! Placing the copies of regions that persist or overflow.

use druzy_peer::catalog::{
    DiskReport, DiskStoreUsage, DiskUse, Eviction, EvictionAction, EvictionLimit, Recovered, RecoveredCopy,
    RegionConfig,
};

use super::{Leader, assert_contains, orders};
use crate::catalog::testing::{ids, persistent, server_info};
use crate::catalog::{Catalog, Command};

fn with_persistent_orders(servers: u64) -> Leader {
    let mut leader = Leader::new(Catalog::with_servers(servers));
    leader.apply(persistent(orders(|_| {})));
    leader
}

#[test]
fn after_a_restart_of_all_in_any_order_each_server_has_its_own_buckets_back() {
    let names = ["s1", "s2", "s3", "s4"];
    for (order, stopped_together) in [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0, 3, 1]]
        .into_iter()
        .flat_map(|order| [(order, true), (order, false)])
    {
        let mut leader = with_persistent_orders(4);
        let held = names.map(|name| leader.held_by(name));
        let born = leader.catalog.buckets()[0].born;
        if stopped_together {
            leader.run(Command::MarkDown(ids([1, 2, 3, 4])));
        } else {
            names.into_iter().for_each(|name| assert_eq!(leader.down(name), 0));
        }
        for server in order {
            leader.after(20);
            let copies = held[server].iter().map(|&bucket| RecoveredCopy { bucket, born, is_intact: true });
            let recovered = Recovered { copies: copies.collect(), ..Recovered::default() };
            leader.run(leader.catalog.registration_with(server_info(names[server]), recovered));
        }
        assert_eq!(names.map(|name| leader.held_by(name)), held, "{order:?}");
        assert_eq!(leader.catalog.view.tables.values().map(|table| table.buckets_lost).sum::<u64>(), 0);
    }
}

#[test]
fn a_server_that_lost_its_store_is_the_first_choice_for_its_buckets() {
    let mut leader = with_persistent_orders(4);
    let held = leader.held_by("s2");
    let recovered = Recovered { doubtful_stores: vec!["default".into()], ..Recovered::default() };
    assert_eq!(leader.run(leader.catalog.registration_with(server_info("s2"), recovered)), held.len());
    assert_eq!(leader.held_by("s2"), held);
}

#[test]
fn a_full_store_is_sent_nothing_until_it_has_room() {
    let mut leader = with_persistent_orders(1);
    let copy = leader.catalog.start_server("s2");
    let mut report = |is_full| {
        let stores = vec![DiskStoreUsage { name: "default".into(), is_full, ..DiskStoreUsage::default() }];
        leader.usage.disks.record(&leader.catalog.view, copy, DiskReport { stores, ..DiskReport::default() });
        (leader.after(2), leader.shortfall())
    };
    let (transfers, shortfall) = report(true);
    assert_contains(&shortfall, "full disk");
    assert_eq!((transfers, report(false)), (0, (120, String::new())));
}

#[test]
fn values_that_can_overflow_need_no_room() {
    let overflowing = RegionConfig {
        eviction: Some(Eviction {
            limit: EvictionLimit::MemoryPercent(65),
            action: EvictionAction::Overflow,
        }),
        disk: Some(DiskUse { store: "default".into(), persistent: false, synchronous: true }),
        ..orders(|_| {})
    };
    for (config, fits) in [(overflowing, true), (orders(|_| {}), false)] {
        let mut leader = Leader::new(Catalog::with_servers(1));
        (leader.bytes, leader.entry_bytes) = (Some(10 << 20), 4096);
        leader.apply(config);
        assert_eq!(leader.arrive("s2") == 120, fits);
    }
}
