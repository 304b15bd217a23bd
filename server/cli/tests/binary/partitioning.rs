//! The settings of a region, as a user of REST meets them.

use rustix::process::Signal;

use crate::http::Http;
use crate::process::{Druzy, assert_contains, eventually, region};

fn put(http: &Http, path: &str) -> crate::http::Answer {
    http.call("PUT", &format!("/geode/v1/{path}"), "[1]")
}

fn entries(http: &Http, region: &str, server: &str) -> f64 {
    http.metric(&format!("druzy_region_entries{{region=\"{region}\",server=\"{server}\"}}"))
}

fn copies(http: &Http, region: &str) -> f64 {
    http.metric(&format!("druzy_buckets{{region=\"{region}\""))
}

fn customers(copies: u8) -> String {
    region(
        "customers",
        &format!("type: PARTITION, partition: {{totalNumBuckets: 7, redundantCopies: {copies}}}"),
    )
}

fn orders(settings: &str) -> String {
    region("orders", &format!("type: PARTITION, partition: {{colocatedWith: customers, {settings}}}"))
}

#[test]
fn colocated_entries_share_a_server_and_follow_their_parents_redundancy() {
    let resources = orders("resolver: {type: StringPrefix}") + &customers(0);
    let dev = Druzy::dev(&["-f", "-", "--servers", "3"], &resources);
    let http = dev.http();
    for n in 0..20 {
        put(&http, &format!("customers/c{n}")).expect(200);
        put(&http, &format!("orders/c{n}%7Ca")).expect(200);
        put(&http, &format!("orders/c{n}%7Cb")).expect(200);
        for server in ["server-0", "server-1", "server-2"] {
            assert_eq!(entries(&http, "orders", server), 2.0 * entries(&http, "customers", server));
        }
    }
    put(&http, "orders/c1").assert_error(400, "with a |");

    for redundant in [2, 1] {
        dev.declare(&customers(redundant));
        eventually("the new number of copies", || {
            (copies(&http, "orders") == 7.0 * f64::from(redundant + 1)).then_some(())
        });
    }
    assert_eq!(http.get("/geode/v1/orders/c19%7Cb").expect(200).body, "[1]");
    http.call("DELETE", "/management/v1/resources/regions/customers", "").assert_error(409, "orders");
}

#[test]
fn colocation_that_cannot_hold_is_refused() {
    let dev = Druzy::dev(&["-f", "-"], &(customers(0) + &region("rates", "type: REPLICATE")));
    let with =
        |name, parent| region(name, &format!("type: PARTITION, partition: {{colocatedWith: {parent}}}"));
    for (resources, reason) in [
        (
            orders("totalNumBuckets: 113"),
            "totalNumBuckets: is 113, but it is colocated with /customers, which has 7",
        ),
        (orders("redundantCopies: 1"), "redundantCopies: is 1"),
        (orders("").replace("PARTITION", "PARTITION_REDUNDANT"), "redundantCopies: is 1"),
        (
            orders("recoveryDelay: Never"),
            "recoveryDelay: is Never, but it is colocated with /customers, which has 120s",
        ),
        (orders("minCopies: 2"), "minCopies: must be at most 1"),
        (with("a", "rates"), "is replicated"),
        (with("a", "absent"), "there is no region /absent"),
        (with("a", "b") + &with("b", "a"), "in a circle"),
    ] {
        dev.apply(&resources).assert_failed(1, reason);
    }
    dev.declare(&orders("redundantCopies: 0"));
    dev.apply(&customers(1)).assert_failed(1, "Region orders: spec.partition.redundantCopies: is 0");
    dev.declare(&(customers(1) + &orders("redundantCopies: 1")));
}

#[test]
fn fixed_partitions_stay_where_they_are_pinned_until_the_pin_changes() {
    let pinned = |europe| {
        let partitions = format!(
            "[{{name: eu, prefixes: [eu-], numBuckets: 4, servers: [{europe}]}}, {{name: hq, values: [hq], servers: [server-0]}}]"
        );
        region("sites", &format!("type: PARTITION, partition: {{fixedPartitions: {partitions}}}"))
    };
    let dev = Druzy::dev(&["-f", "-", "--servers", "3"], &pinned("server-1"));
    let http = dev.http();
    let spread = || ["server-0", "server-1", "server-2"].map(|server| entries(&http, "sites", server));
    (0..10).for_each(|n| drop(put(&http, &format!("sites/eu-{n}")).expect(200)));
    put(&http, "sites/hq").expect(200);
    put(&http, "sites/us-1").assert_error(400, "no fixed partition matches");
    assert_eq!(spread(), [1.0, 10.0, 0.0]);
    dev.declare(&pinned("server-2"));
    eventually("the move", || (spread() == [1.0, 0.0, 10.0]).then_some(()));
}

#[test]
fn constraints_refuse_puts_and_leave_older_entries_usable() {
    let dev = Druzy::dev(&["-f", "-"], &region("r", "type: REPLICATE, scope: GLOBAL"));
    let http = dev.http();
    put(&http, "r/old").expect(200);
    dev.declare(&region("r", "type: REPLICATE, valueConstraint: __GEMFIRE_JSON"));
    put(&http, "r/new")
        .assert_error(400, "the value (java.util.ArrayList) does not satisfy the valueConstraint");
    http.call("PUT", "/geode/v1/r/new", r#"{"a": 1}"#).expect(200);
    dev.declare(&region("r", "type: REPLICATE, keyConstraint: java.lang.Long"));
    put(&http, "r/1").assert_error(400, "the key (java.lang.String)");
    assert_eq!(http.get("/geode/v1").json(200)["regions"][0]["key-constraint"], "java.lang.Long");
    http.call("POST", "/management/v1/regions", r#"{"name": "s", "valueConstraint": "a.B"}"#).expect(201);
    put(&http, "s/1").assert_error(400, "valueConstraint of region /s (a.B)");
    http.get("/geode/v1/r/old").expect(200);
    http.call("DELETE", "/geode/v1/r/old", "").expect(200);
}

#[test]
fn a_region_at_its_local_max_memory_refuses_puts_until_there_is_room() {
    let limited =
        region("small", "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 1, localMaxMemory: 100Ki}");
    let dev = Druzy::dev(&["-f", "-", "--servers", "2"], &(limited + &region("other", "type: REPLICATE")));
    let http = dev.http();
    http.call("PUT", "/geode/v1/small/big", &format!("[\"{}\"]", "x".repeat(200_000))).expect(200);
    let refused =
        eventually("a refusal", || Some(put(&http, "small/k")).filter(|answer| answer.status != 200));
    refused.assert_error(507, "localMaxMemory");
    put(&http, "other/k").expect(200);
    assert!(http.metric("druzy_bucket_largest_bytes{region=\"small\"") > 200_000.0);
    http.call("DELETE", "/geode/v1/small/big", "").expect(200);
    eventually("room", || (put(&http, "small/k").status == 200).then_some(()));
}

#[test]
fn tombstones_are_collected_once_enough_have_expired_or_memory_is_short() {
    let start = |flags: &[&str]| {
        let flags = [&["-f", "-", "--servers", "2", "--tombstone-timeout", "100ms"], flags].concat();
        Druzy::dev(&flags, &region("r", "type: REPLICATE"))
    };
    let destroy = |http: &Http, key: u32| {
        put(http, &format!("r/{key}")).expect(200);
        http.call("DELETE", &format!("/geode/v1/r/{key}"), "").expect(200);
    };
    let await_metric =
        |http: &Http, name: &str, value: f64| eventually(name, || (http.metric(name) == value).then_some(()));

    let counting = start(&["--tombstone-collection-threshold", "3"]);
    let http = counting.http();
    (0..2).for_each(|key| destroy(&http, key));
    await_metric(&http, "druzy_tombstones_expired", 4.0);
    assert_eq!(http.metric("druzy_tombstone_gc_total"), 0.0);
    destroy(&http, 2);
    await_metric(&http, "druzy_tombstone_gc_total", 3.0);
    await_metric(&http, "druzy_tombstones{", 0.0);

    let pressed = start(&["--tombstone-memory-percent", "0"]);
    destroy(&pressed.http(), 0);
    await_metric(&pressed.http(), "druzy_tombstone_gc_total", 1.0);
}

#[test]
fn an_accessor_stores_nothing_and_min_copies_holds_writes_back() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let locator = Druzy::member("locator", "locator", &root.join("locator"), &[]).ready();
    let accessor = Druzy::server(root, "front", &locator.address("peers"), &["--accessor"]).ready();
    let zoned = |name, zone| {
        Druzy::server(root, name, &locator.address("peers"), &["--redundancy-zone", zone]).ready()
    };
    let (_a, _b) = (zoned("a", "east"), zoned("b", "east"));
    let careful =
        region("careful", "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 5, minCopies: 2}");
    locator.declare(&(careful + &region("rates", "type: REPLICATE")));
    let http = accessor.http();
    let status = || http.get("/management/v1/resources/regions/careful").json(200)["status"].clone();

    put(&http, "careful/k").assert_error(503, "minCopies");
    assert_contains(status()["redundancyShortfall"].as_str().unwrap(), "zone");
    let mut west = zoned("c", "west");
    eventually("a second copy", || (put(&http, "careful/k").status == 200).then_some(()));
    put(&http, "rates/k").expect(200);
    assert_eq!((http.metric("druzy_buckets{"), http.metric("druzy_region_bytes")), (0.0, 0.0));

    west.stop(Signal::KILL);
    put(&http, "careful/k").assert_error(503, "minCopies");
    assert_eq!(http.get("/geode/v1/careful/k").expect(200).body, "[1]");
}
