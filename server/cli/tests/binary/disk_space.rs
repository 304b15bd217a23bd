//! Getting disk space back.

use std::fs;
use std::path::Path;

use rustix::process::Signal;

use crate::harness::Cluster;
use crate::orders::{fill, orders, values};
use crate::process::{disk_store, eventually, region};

/// The size of each log. One may be removed meanwhile.
fn logs(store: &Path) -> Vec<u64> {
    let paths = fs::read_dir(store).unwrap().map(|item| item.unwrap().path());
    let logs = paths.filter(|path| path.extension().is_some_and(|ending| ending == "log"));
    logs.filter_map(|log| Some(fs::metadata(log).ok()?.len())).collect()
}

fn bytes(store: &Path) -> u64 {
    logs(store).iter().sum()
}

#[test]
fn logs_roll_at_their_size_and_are_compacted_only_on_request_if_so_declared() {
    let cluster = Cluster::new();
    let [mut a, _b] = cluster.servers(["a", "b"]);
    let manual = disk_store("manual", "maxOplogSize: 1Mi, autoCompact: false");
    cluster.locator.declare(&(region("orders", "type: REPLICATE_PERSISTENT, diskStore: manual") + &manual));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    (0..10).for_each(|_| fill(&a, "orders", &orders(0..100, 5000)));
    let store = cluster.store("a", "manual");
    assert!(
        logs(&store).len() >= 4 && logs(&store).iter().all(|&size| size < 1_400_000),
        "{:?}",
        logs(&store)
    );
    assert!(bytes(&store) > 5_000_000);

    cluster.run("compact disk-store other").assert_failed(1, "there is no DiskStore other");
    cluster.run("compact disk-store --server c").assert_failed(1, "there is no server c");
    assert_eq!(cluster.text("compact disk-store manual").lines().count(), 3);
    assert!(
        ["a", "b"].iter().all(|name| (500_000..600_000).contains(&bytes(&cluster.store(name, "manual"))))
    );
    a.stop(Signal::KILL);
    assert!(values(&cluster.servers(["a"])[0], "orders") == orders(0..100, 5000));
    cluster
        .http()
        .call("DELETE", "/management/v1/resources/diskstores/manual", "")
        .assert_error(409, "orders");
}

#[test]
fn a_destroyed_region_frees_its_disk_space_and_tombstones_and_stays_destroyed() {
    let cluster = Cluster::new();
    let [mut a] = cluster.servers(["a"]);
    let spilled =
        region("spilled", "type: REPLICATE_OVERFLOW, eviction: {algorithm: EntryCount, maximum: 1}");
    let all = region("orders", "type: PARTITION_PERSISTENT")
        + &region("kept", "type: REPLICATE_PERSISTENT")
        + &spilled;
    cluster.locator.declare(&all);
    for (name, count) in [("orders", 400), ("spilled", 400), ("kept", 3)] {
        fill(&a, name, &orders(0..count, 5000));
    }
    a.http().call("DELETE", "/geode/v1/orders/1,2,3", "").expect(200);
    let (store, overflow) = (cluster.store("a", "default"), cluster.store("a", "default/overflow"));
    eventually("overflow", || (overflow.exists() && bytes(&overflow) > 1_900_000).then_some(()));
    assert_eq!(a.http().metric("druzy_tombstones{"), 3.0);
    eventually("its report", || cluster.text("status").contains("DISK STORE").then_some(()));

    for name in ["orders", "spilled"] {
        cluster.http().call("DELETE", &format!("/management/v1/regions/{name}"), "").expect(200);
    }
    eventually("the space", || (bytes(&store) + bytes(&overflow) < 30_000).then_some(()));
    assert_eq!(a.http().metric("druzy_tombstones{"), 0.0);
    cluster.locator.declare(&all);
    a.stop(Signal::KILL);
    let [a] = cluster.servers(["a"]);
    assert_eq!((values(&a, "orders").len(), values(&a, "kept")), (0, orders(0..3, 5000)));
}
