//! Eviction, expiration and statistics.
//!
//! A busy machine can delay anything, so a test asserts that a thing never comes early, and waits for it to come.

use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use serde_json::json;

use crate::harness::Cluster;
use crate::orders::{fill, order, orders, values};
use crate::process::{Druzy, eventually, region};

fn dev(spec: &str, servers: &str) -> Druzy {
    Druzy::dev(&["-f", "-", "--servers", servers], &region("orders", spec))
}

fn await_metric(member: &Druzy, series: &str, wanted: f64) {
    eventually(series, || (member.http().metric(series) == wanted).then_some(()));
}

fn has(member: &Druzy, id: usize) -> bool {
    let status = member.http().get(&format!("/geode/v1/orders/{id}")).status;
    assert!([200, 404].contains(&status), "{status}");
    status == 200
}

fn keys(member: &Druzy) -> usize {
    member.http().get("/geode/v1/orders/keys").json(200)["keys"].as_array().unwrap().len()
}

#[test]
fn destroying_eviction_spares_what_was_read_on_any_copy_and_leaves_the_copies_equal() {
    let cluster = Cluster::new();
    let [mut a, b] = cluster.servers(["a", "b"]);
    cluster.locator.declare(&region(
        "orders",
        "type: REPLICATE_HEAP_LRU, eviction: {algorithm: EntryCount, maximum: 20}",
    ));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    fill(&a, "orders", &orders(0..20, 0));
    sleep(Duration::from_millis(5));
    assert!((0..5).all(|id| has(&a, id)) && (5..10).all(|id| has(&b, id)));
    sleep(Duration::from_millis(5));
    fill(&a, "orders", &orders(20..30, 0));
    let evictions =
        || [&a, &b].map(|server| server.http().metric("druzy_evictions_total")).iter().sum::<f64>();
    eventually("eviction", || (evictions() == 10.0).then_some(()));
    let expected = [orders(0..10, 0), orders(20..30, 0)].concat();
    assert_eq!(values(&a, "orders"), expected);
    cluster.kill("a", &mut a);
    assert_eq!(values(&b, "orders"), expected);
}

#[test]
fn eviction_by_size_keeps_about_that_much_and_follows_a_new_limit() {
    let spec =
        |size| format!("type: PARTITION_HEAP_LRU, eviction: {{algorithm: MemorySize, maximum: {size}}}");
    let dev = dev(&spec("2Mi"), "1");
    fill(&dev, "orders", &orders(0..500, 10_000));
    eventually("eviction", || (170..210).contains(&keys(&dev)).then_some(()));
    assert!(has(&dev, 499) && !has(&dev, 0));
    dev.declare(&region("orders", &spec("1Mi")));
    eventually("more eviction", || (80..105).contains(&keys(&dev)).then_some(()));
}

#[test]
fn a_get_brings_a_value_back_and_a_persistent_one_is_not_written_twice() {
    let dev = dev("type: PARTITION_PERSISTENT_OVERFLOW, eviction: {algorithm: EntryCount, maximum: 10}", "1");
    fill(&dev, "orders", &orders(0..200, 10_000));
    await_metric(&dev, "druzy_region_overflowed_values", 190.0);
    let reads = || dev.http().metric("druzy_disk_values_read_total");
    assert_eq!((keys(&dev), reads()), (200, 0.0));
    assert!(has(&dev, 0) && has(&dev, 0));
    assert_eq!(reads(), 1.0);
    assert!(
        (0..200).all(|id| dev.http().get(&format!("/geode/v1/orders/{id}")).json(200) == order(id, 10_000))
    );
    await_metric(&dev, "druzy_region_overflowed_values", 190.0);
    assert!(dev.http().metric("druzy_disk_bytes") < 1.05 * 200.0 * 10_200.0 + f64::from(512 << 10));
}

#[test]
fn a_time_to_live_counts_from_the_last_write_through_a_failover_and_a_rebalance() {
    let cluster = Cluster::new();
    let [mut a, b] = cluster.servers(["a", "b"]);
    let spec = "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 6}, \
                expiration: {entryTimeToLive: {timeout: 5s, action: Destroy}}";
    cluster.locator.declare(&region("orders", spec));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    let written = Instant::now();
    fill(&a, "orders", &orders(0..60, 0));
    cluster.kill("a", &mut a);
    let [c] = cluster.servers(["c"]);
    cluster.text("rebalance");
    eventually("the first expiry", || (keys(&b) < 60).then_some(()));
    assert!(written.elapsed() >= Duration::from_secs(5));
    eventually("the last expiry", || (keys(&c) == 0).then_some(()));
}

#[test]
fn a_restart_does_not_start_a_time_to_live_again() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["-f", "-", "--dir", folder.path().to_str().unwrap()];
    let spec = |timeout| {
        format!("type: REPLICATE_PERSISTENT, expiration: {{entryTimeToLive: {{timeout: {timeout}}}}}")
    };
    let mut dev = Druzy::dev(&flags, &region("orders", &spec("1h")));
    fill(&dev, "orders", &orders(0..1, 0));
    let modified = |dev: &Druzy| {
        dev.declare(&region("orders", &(spec("1h") + ", statisticsEnabled: true")));
        dev.http().get("/geode/v1/orders/0?statistics=true").json(200)["lastModified"].take()
    };
    let before = modified(&dev);
    dev.stop(Signal::KILL);
    let mut dev = Druzy::dev(&flags, &region("orders", &spec("1h")));
    assert_eq!(modified(&dev), before);
    dev.stop(Signal::KILL);
    let dev = Druzy::dev(&flags, &region("orders", &spec("1s")));
    await_metric(&dev, "druzy_expirations_total", 1.0);
    assert_eq!((has(&dev, 0), keys(&dev)), (false, 1));
}

#[test]
fn reads_on_any_copy_keep_an_entry_or_a_region_from_going_idle() {
    for (setting, others) in [("entryIdleTime", 0), ("regionIdleTime", 1)] {
        let cluster = Cluster::new();
        let servers = cluster.servers(["a", "b"]);
        let spec = format!("type: REPLICATE, expiration: {{{setting}: {{timeout: 2s, action: Destroy}}}}");
        cluster.locator.declare(&region("orders", &spec));
        cluster.await_orders("bucketsWithoutRedundancy", 0);
        let backup = &servers[usize::from(cluster.number("a", "primaries") == 1)];
        let (mut used, mut was_idle) = (Instant::now(), false);
        fill(backup, "orders", &orders(0..2, 0));
        for _ in 0..35 {
            let (asked, is_there) = (Instant::now(), has(backup, 0));
            was_idle |= std::mem::replace(&mut used, asked).elapsed() >= Duration::from_secs(2);
            assert!(is_there || was_idle, "{setting}");
            sleep(Duration::from_millis(100));
        }
        assert!(keys(backup) > others || was_idle, "{setting}");
        eventually("idleness", || (keys(backup) == 0).then_some(()));
    }
}

#[test]
fn reads_keep_an_entry_from_going_idle_after_its_only_copy_has_moved() {
    let cluster = Cluster::new();
    let [a] = cluster.servers(["a"]);
    let spec = "type: PARTITION, partition: {totalNumBuckets: 2}, expiration: {entryIdleTime: {timeout: 3s}}";
    cluster.locator.declare(&region("orders", spec));
    let mut used = Instant::now();
    fill(&a, "orders", &orders(0..1, 0));
    let [b] = cluster.servers(["b"]);
    let mut was_idle = false;
    for round in 0..10 {
        if round == 8 {
            cluster.text("drain a");
        }
        sleep(Duration::from_millis(500));
        let (asked, is_there) = (Instant::now(), has(&b, 0));
        was_idle |= std::mem::replace(&mut used, asked).elapsed() >= Duration::from_secs(3);
        assert!(is_there || was_idle, "round {round}");
    }
    eventually("idleness", || (b.http().metric("druzy_expirations_total") == 1.0 || was_idle).then_some(()));
}

#[test]
fn the_tombstones_of_eviction_do_not_keep_a_region_full() {
    let spec = "type: PARTITION_HEAP_LRU, partition: {totalNumBuckets: 1, localMaxMemory: 100Ki}, \
                eviction: {algorithm: MemorySize, maximum: 99Ki}";
    let dev = dev(spec, "1");
    let put = |id: usize| dev.http().call("PUT", &format!("/geode/v1/orders/{id}"), "{}").status == 200;
    for first in (0..3000).step_by(1000) {
        eventually("room", || put(first).then_some(()));
        let keys: Vec<String> = (first..first + 1000).map(|id| id.to_string()).collect();
        let (path, body) =
            (format!("/geode/v1/orders/{}", keys.join(",")), json!(vec![json!({"a": 1}); 1000]));
        eventually("room", || (dev.http().call("PUT", &path, &body.to_string()).status == 200).then_some(()));
    }
    eventually("eviction", || (dev.http().metric("druzy_evictions_total") > 100.0).then_some(()));
    eventually("collection", || (dev.http().metric("druzy_tombstone_gc_total") > 0.0).then_some(()));
    eventually("room", || put(0).then_some(()));
}

#[test]
fn a_whole_region_expires_after_its_last_write_and_goes_on() {
    let dev = dev("type: REPLICATE, expiration: {regionTimeToLive: {timeout: 1s, action: Destroy}}", "2");
    for round in [1.0, 2.0] {
        let written = Instant::now();
        fill(&dev, "orders", &orders(0..30, 0));
        eventually("expiry", || (!has(&dev, 0)).then_some(()));
        assert!(written.elapsed() >= Duration::from_secs(1));
        await_metric(&dev, "druzy_expirations_total", 30.0 * round);
    }
}

#[test]
fn a_field_of_the_value_gives_its_timeout_even_from_disk() {
    let spec = "type: PARTITION_OVERFLOW, eviction: {algorithm: EntryCount, maximum: 1}, \
                expiration: {entryTimeToLive: {timeout: 1s, timeoutField: ttl, action: Destroy}}";
    let (dev, written) = (dev(spec, "1"), Instant::now());
    let kept = [json!({"id": 0, "ttl": 3600}), json!({"id": 1, "ttl": 0})];
    fill(&dev, "orders", &[json!({"id": 2, "ttl": 3}), json!({"id": 3}), json!({"id": 4, "ttl": "soon"})]);
    fill(&dev, "orders", &kept);
    await_metric(&dev, "druzy_expirations_total", 3.0);
    assert!(written.elapsed() >= Duration::from_secs(3));
    assert_eq!(values(&dev, "orders"), kept);
}

#[test]
fn statistics_sum_the_reads_of_all_copies() {
    let cluster = Cluster::new();
    let [a, b] = cluster.servers(["a", "b"]);
    cluster.locator.declare(&region("orders", "type: REPLICATE"));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    fill(&a, "orders", &orders(0..1, 0));
    let ask = |keys: &str| b.http().get(&format!("/geode/v1/orders/{keys}?statistics=true"));
    ask("0").assert_error(400, "set statisticsEnabled");
    cluster.locator.declare(&region("orders", "type: REPLICATE, statisticsEnabled: true"));
    assert!([&a, &b, &b].iter().all(|server| has(server, 0)));
    for found in [ask("0").json(200), ask("0").json(200)] {
        assert_eq!([&found["hits"], &found["misses"]], [&json!(3), &json!(0)]);
        assert!(found["lastAccessed"].as_str() > found["lastModified"].as_str());
    }
    ask("1").expect(404);
    ask("0,1").assert_error(400, "for one key");
}
