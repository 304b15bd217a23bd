//! What happens unasked.

use std::time::Duration;

use druzy_peer::catalog::{Layout, ServerInfo};

use super::{Leader, assert_contains, orders};
use crate::catalog::testing::{partitioned, pinned, region, server_info};
use crate::catalog::{Catalog, Command};

/// Its zone is the first letter of its name.
fn zoned(name: &str) -> ServerInfo {
    ServerInfo { redundancy_zone: Some(name[..1].into()), ..server_info(name) }
}

fn with(servers: impl IntoIterator<Item = ServerInfo>) -> Leader {
    let mut catalog = Catalog::with_servers(0);
    servers.into_iter().for_each(|server| _ = catalog.start_with(server));
    Leader::new(catalog)
}

#[test]
fn lost_copies_are_made_again_after_two_minutes() {
    let mut leader = Leader::with_orders(3, |_| {});
    assert_eq!((leader.down("s3"), leader.after(119)), (0, 0));
    assert_contains(&leader.shortfall(), "waiting for a server");
    assert_eq!((leader.after(1), leader.after(1)), (80, 0));
    assert_eq!((leader.shares(), leader.shortfall()), (vec![(120, 60); 2], String::new()));
}

#[test]
fn a_server_that_returns_gets_its_own_buckets_after_the_startup_delay() {
    for (restarts, delay) in [(false, 0), (true, 0), (false, 30), (true, 30)] {
        let mut leader =
            Leader::with_orders(4, |one| one.startup_recovery_delay = Some(Duration::from_secs(delay)));
        let held = leader.held_by("s2");
        assert_eq!((leader.after(500), leader.down("s2"), leader.after(10)), (0, 0, 0));
        let mut transfers =
            if restarts { leader.arrive("s2") } else { leader.run(Command::Rejoin(leader.copy("s2"))) };
        if delay > 0 {
            assert_eq!((transfers, leader.after(delay - 1)), (0, 0));
            transfers = leader.after(1);
        }
        assert_eq!((transfers, leader.held_by("s2"), leader.shares()), (60, held, vec![(60, 30); 4]));
    }
}

#[test]
fn a_delay_that_is_off_never_fires() {
    let mut leader = Leader::with_orders(3, |one| one.recovery_delay = None);
    assert_eq!((leader.down("s3"), leader.after(100_000)), (0, 0));
    assert_eq!(leader.run(Command::Retire { server: "s3".into(), force: false, may_return: false }), 0);
    assert_contains(&leader.shortfall(), "recovery is off");
    leader.catalog.start_with(ServerInfo { accessor: true, ..server_info("accessor") });
    assert_eq!((leader.settle(), leader.arrive("s4")), (0, 80));

    let mut leader = Leader::with_orders(3, |one| one.startup_recovery_delay = None);
    assert_eq!((leader.down("s3"), leader.after(20), leader.arrive("s3"), leader.after(99)), (0, 0, 0, 0));
    assert_eq!((leader.after(1), leader.held_by("s3").len()), (80, 80));

    let mut leader = Leader::with_orders(2, |one| one.startup_recovery_delay = None);
    assert_eq!((leader.down("s2"), leader.after(500), leader.arrive("s3"), leader.after(500)), (0, 0, 0, 0));
    assert_contains(&leader.shortfall(), "recovery is off");
}

#[test]
fn a_new_server_or_a_retirement_ends_the_wait() {
    let mut leader = Leader::with_orders(3, |_| {});
    assert_eq!((leader.down("s3"), leader.arrive("s4"), leader.shares()), (0, 80, vec![(80, 40); 3]));
    leader.down("s4");
    assert_eq!(leader.run(Command::Retire { server: "s4".into(), force: false, may_return: false }), 80);
}

#[test]
fn the_first_server_of_a_zone_to_return_leaves_the_others_copies_alone() {
    let mut leader = with(["a1", "a2", "b1", "b2"].map(zoned));
    leader.apply(orders(|_| {}));
    assert_eq!((leader.down("a1"), leader.down("a2")), (0, 0));
    assert_eq!(leader.shortfall(), "2 copies need 2 zones, but only zone b has servers up");
    for name in ["a1", "a2"] {
        leader.catalog.start_with(zoned(name));
        assert_eq!(leader.after(10), 60);
    }
    assert_eq!(leader.shares(), [(60, 30); 4]);
}

#[test]
fn a_server_that_fails_again_while_it_catches_up_is_waited_for_again() {
    let mut leader = Leader::with_orders(3, |_| {});
    assert_eq!((leader.down("s2"), leader.after(100)), (0, 0));
    leader.catalog.start_with(ServerInfo { max_transfers: 3, ..server_info("s2") });
    leader.plan();
    assert_eq!((leader.catalog.admissions().len(), leader.shortfall()), (3, "copies are being made".into()));
    assert_eq!((leader.down("s2"), leader.after(119), leader.after(1)), (0, 0, 80));
}

#[test]
fn redundancy_changes_at_once_whatever_the_delays() {
    let config = |copies| {
        orders(|one| {
            (one.redundant_copies, one.recovery_delay, one.startup_recovery_delay) = (copies, None, None)
        })
    };
    let mut leader = Leader::new(Catalog::with_servers(4));
    assert_eq!(
        (leader.apply(config(0)), leader.apply(config(2)), leader.shares()),
        (0, 240, vec![(90, 30); 4])
    );
    assert_eq!(leader.apply(config(1)), 0);
    assert!(leader.shares().iter().all(|&(copies, primaries)| copies.abs_diff(60) <= 1 && primaries == 30));
}

#[test]
fn only_tables_that_are_known_to_be_empty_are_balanced() {
    for (bytes, expected) in
        [(Some(0), [(7, 5); 3]), (Some(1000), [(15, 13), (3, 1), (3, 1)]), (None, [(15, 13), (3, 1), (3, 1)])]
    {
        let mut leader = Leader { bytes, ..Leader::new(Catalog::with_servers(0)) };
        leader.apply(partitioned("orders", 12, 0));
        ["a", "b", "c"].into_iter().for_each(|path| _ = leader.apply(region(path, Layout::Replicated)));
        assert_eq!(leader.shortfall(), "no server that stores data is up");
        ["s1", "s2", "s3"].into_iter().for_each(|name| _ = leader.arrive(name));
        assert_eq!((leader.after(10), leader.shares()), (0, expected.into()));
    }
}

#[test]
fn buckets_wait_for_their_pins_and_follow_them() {
    let mut leader = Leader::new(Catalog::with_servers(2));
    leader.apply(pinned("orders", 12, 0, &["s3"]));
    assert_eq!(leader.shortfall(), "within the pins of partition all, no server that stores data is up");
    assert_eq!((leader.arrive("s3"), leader.shares()), (0, vec![(0, 0), (0, 0), (12, 12)]));
    assert_eq!(leader.apply(pinned("orders", 12, 0, &["s1", "s2"])), 12);
    assert_eq!(leader.shares(), [(6, 6), (6, 6), (0, 0)]);
}

#[test]
fn unmet_redundancy_has_its_reason() {
    let mut leader = with(["s1", "s2"].map(|name| ServerInfo { host: "one".into(), ..server_info(name) }));
    leader.apply(orders(|_| {}));
    assert_eq!(leader.shortfall(), "");
    leader.apply(orders(|one| one.enforce_unique_host = true));
    assert_eq!(
        leader.shortfall(),
        "2 copies need 2 hosts with enforceUniqueHost, but only host one has servers up"
    );

    let mut leader = Leader::with_orders(1, |_| {});
    assert_eq!(leader.shortfall(), "2 copies need 2 servers that store data, but only 1 is up");
    leader.catalog.start_with(ServerInfo { max_memory: 100_000, ..server_info("small") });
    assert_eq!(leader.settle(), 85);
    assert_contains(&leader.shortfall(), "has room");
    leader.bytes = Some(500);
    assert_eq!((leader.after(1), leader.shortfall()), (35, String::new()));

    let mut leader = Leader::with_orders(2, |one| one.redundant_copies = 0);
    leader.down("s2");
    assert_contains(&leader.shortfall(), "last copy of some buckets: s2");
}
