//! Servers that die, and readers that stall.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::Signal;

use super::{PARTITIONED, Stream, await_metric, put};
use crate::harness::Cluster;
use crate::process::{Druzy, assert_contains, eventually, region};

#[test]
fn initial_data_and_events_leave_no_gap_though_the_server_is_killed_under_load() {
    const KEYS: u64 = 10;
    let cluster = Cluster::new();
    let [mut a, b] = cluster.servers(["a", "b"]);
    cluster.locator.declare(&region("orders", PARTITIONED));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    (0..KEYS).for_each(|key| put(&b, &key.to_string(), "[0]"));
    let (done, http, path) = (AtomicBool::new(false), b.http(), "regions/orders?initial=true");
    let write = || {
        for n in (KEYS..).take_while(|_| !done.load(Ordering::Relaxed)) {
            http.call("PUT", &format!("/geode/v1/orders/{}", n % KEYS), &format!("[{}]", n / KEYS))
                .expect(200);
        }
    };
    let read = || {
        let (mut values, mut positions) = (BTreeMap::new(), BTreeMap::new());
        let (mut stream, mut updates, mut has_resumed) = (Stream::connect(&a, path, ""), 0, false);
        while updates < 200 || !has_resumed {
            let Some((name, data)) = stream.next() else {
                stream = Stream::connect(&b, path, &stream.last_id);
                stream.expect(&["open true"]);
                (updates, has_resumed) = (0, true);
                continue;
            };
            let (key, value) = (data["key"].to_string(), data["value"][0].as_u64());
            let position = data["position"].as_str().map(|text| text.parse::<u64>().unwrap());
            let last = positions.entry(data["bucket"].as_u64()).or_default();
            match name.as_str() {
                "entry" => drop(values.insert(key, (value.unwrap(), false))),
                "update" if position > *last => {
                    // The first events may repeat what the initial data had.
                    let ((held, is_exact), value) = (values[&key], value.unwrap());
                    assert!(
                        value == held + 1 || value <= held && !is_exact,
                        "{key} went from {held} to {value}"
                    );
                    (*last, updates) = (position, updates + 1);
                    values.insert(key, (value, true));
                    if updates == 200 && !has_resumed {
                        a.stop(Signal::KILL);
                    }
                }
                "update" => assert!(has_resumed),
                other => assert!(["open", "live"].contains(&other), "{other} {data}"),
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(write);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn a_subscriber_whose_buckets_are_lost_is_told_to_reload() {
    let cluster = Cluster::new();
    let [a, mut b] = cluster.servers(["a", "b"]);
    cluster.locator.declare(&region("orders", "type: PARTITION, partition: {totalNumBuckets: 7}"));
    let mut stream = Stream::live(&a, "regions/orders");
    cluster.kill("b", &mut b);
    let _back = cluster.servers(["b"]);
    stream.expect(&["reload", "end"]);
}

#[test]
fn a_stalled_reader_spills_and_catches_up_or_is_dropped_while_others_go_on() {
    const MEBIBYTE: f64 = (1 << 20) as f64;
    let server = Druzy::dev(&["-f", "-", "--subscription-lag-limit", "64Mi"], &region("orders", PARTITIONED));
    let [mut prompt, mut stalled] =
        ["regions/orders?values=false", "regions/orders"].map(|path| Stream::live(&server, path));
    let mut count = 0;
    let mut write = || {
        put(&server, "k", &format!("[{count},\"{}\"]", "x".repeat(500_000)));
        prompt.expect(&["invalidate k"]);
        count += 1;
        count
    };
    write();
    let mut late = Stream::live(&server, "regions/orders");
    let written = (0..100).map(|_| write()).max().unwrap();
    let metric = |series| server.http().metric(series);
    assert!(metric("druzy_queue_bytes") > 45.0 * MEBIBYTE);
    eventually("the backlog to spill", || {
        (metric("druzy_queue_memory_bytes") < 36.0 * MEBIBYTE).then_some(())
    });
    let mut expect = |n: u64| assert_eq!(late.next().unwrap().1["value"][0], n);
    (1..written).for_each(&mut expect);

    eventually("the stalled reader to be dropped", || {
        (0..10).for_each(|_| expect(write() - 1));
        (metric("druzy_queue_overruns_total") > 0.0).then_some(())
    });
    await_metric(&server, "druzy_subscribers", 2.0);
    expect(write() - 1);
    let mut values = 0..;
    let (name, data) = loop {
        match stalled.next().unwrap() {
            (_, data) if data["key"] == "k" => assert_eq!(data["value"][0], values.next().unwrap()),
            last => break last,
        }
    };
    assert_eq!(name, "reload");
    assert_contains(data["reason"].as_str().unwrap(), "too far behind");
    stalled.expect(&["end"]);
}
