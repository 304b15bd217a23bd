//! Subscriptions and continuous queries, through server-sent events.

mod client;
mod faults;
mod resuming;

use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};

use self::client::Stream;
use crate::process::{Druzy, assert_contains, eventually, region};

const PARTITIONED: &str = "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 7}";

fn dev(spec: &str, servers: &str) -> Druzy {
    Druzy::dev(&["-f", "-", "--servers", servers], &region("orders", spec))
}

fn put(server: &Druzy, key: &str, json: &str) {
    server.http().call("PUT", &format!("/geode/v1/orders/{key}"), json).expect(200);
}

fn delete(server: &Druzy, path: &str) {
    server.http().call("DELETE", &format!("/geode/v1/{path}"), "").expect(200);
}

fn query(condition: &str) -> String {
    let text = format!("SELECT * FROM /orders WHERE {condition}");
    format!("query?q={}", text.replace(' ', "+").replace('>', "%3E"))
}

fn await_metric(server: &Druzy, series: &str, wanted: f64) {
    eventually(series, || (server.http().metric(series) == wanted).then_some(()));
}

#[test]
fn each_kind_of_interest_gets_its_initial_data_and_then_its_changes() {
    let mut server = dev(PARTITIONED, "2");
    ["a1", "a2", "b1"].iter().for_each(|key| put(&server, key, "[0]"));
    let mut all = Stream::live(&server, "regions/orders");
    let [mut listed, mut matched] = ["keys=a1,b1,c1", "regex=a.&values=false"]
        .map(|selection| Stream::connect(&server, &format!("regions/orders?initial=true&{selection}"), ""));
    listed.expect_all(&["entry a1 [0]", "entry b1 [0]", "open false"]);
    matched.expect_all(&["entry a1", "entry a2", "open false"]);
    [&mut listed, &mut matched].into_iter().for_each(|stream| stream.expect(&["live"]));
    assert_eq!(server.http().metric("druzy_subscribers"), 3.0);

    put(&server, "a1", "[1]");
    put(&server, "xa1", "[2]");
    put(&server, "c1", "[3]");
    delete(&server, "orders/a2");
    delete(&server, "orders");
    put(&server, "a1", "[4]");
    all.expect_all(&["create c1 [3]", "create xa1 [2]", "destroy a2", "update a1 [1]"]);
    listed.expect_all(&["create c1 [3]", "update a1 [1]"]);
    matched.expect_all(&["destroy a2", "invalidate a1"]);
    all.expect(&["clear", "create a1 [4]"]);
    listed.expect(&["clear", "create a1 [4]"]);
    matched.expect(&["clear", "invalidate a1"]);
    assert_eq!(server.http().metric("druzy_queue_delivered_total"), 14.0);

    drop((listed, matched));
    await_metric(&server, "druzy_subscribers", 1.0);
    let ended = server.stop(Signal::TERM);
    assert!(ended.code == Some(0) && !ended.stderr.contains("still in flight"), "{}", ended.stderr);
    all.expect(&["end"]);
}

#[test]
fn a_query_hears_of_entries_that_enter_change_and_leave_its_results() {
    let server = dev(PARTITIONED, "2");
    put(&server, "in", r#"{"n": 6}"#);
    put(&server, "out", r#"{"n": 1}"#);
    let mut stream = Stream::connect(&server, &format!("{}&initial=true", query("n > 5")), "");
    stream.expect(&["open false", "entry in {n:6}", "live"]);
    [2, 7, 8, 3, 4, 9].iter().for_each(|n| put(&server, "out", &format!(r#"{{"n": {n}}}"#)));
    delete(&server, "orders/out");
    stream.expect(&[
        "create out {n:7}",
        "update out {n:8}",
        "destroy out",
        "create out {n:9}",
        "destroy out",
    ]);
    put(&server, "in", r#"{"n": "six"}"#);
    let (name, data) = stream.next().unwrap();
    assert!(name == "failure" && data["key"] == "in" && data["reason"].is_string(), "{name} {data}");
    delete(&server, "orders");
    stream.expect(&["clear"]);
    assert_eq!(server.http().metric("druzy_continuous_queries"), 1.0);

    server.http().call("DELETE", "/management/v1/regions/orders", "").expect(200);
    stream.expect(&["region-destroy", "end"]);
    await_metric(&server, "druzy_continuous_queries", 0.0);
}

#[test]
fn expiry_and_eviction_come_with_their_cause() {
    let spec = "type: REPLICATE_HEAP_LRU, eviction: {algorithm: EntryCount, maximum: 1}";
    let expiring = "type: REPLICATE, expiration: {entryTimeToLive: {timeout: 1s, action: Invalidate}}";
    let server = Druzy::dev(&["-f", "-"], &(region("orders", spec) + &region("brief", expiring)));
    let [mut orders, mut brief] = ["regions/orders", "regions/brief"].map(|path| Stream::live(&server, path));
    server.http().call("PUT", "/geode/v1/brief/a", "[1]").expect(200);
    brief.expect(&["create a [1]", "invalidate a expiration"]);
    ["a", "b"].iter().for_each(|key| put(&server, key, "[1]"));
    orders.expect(&["create a [1]", "create b [1]"]);
    let (name, data) = orders.next().unwrap();
    assert!(name == "destroy" && data["cause"] == "eviction", "{name} {data}");
}

#[test]
fn a_thousand_queries_on_one_field_cost_few_evaluations_a_put() {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).unwrap();
    let server = dev("type: REPLICATE", "1");
    let mut streams: Vec<_> = (0..1000).map(|n| Stream::live(&server, &query(&format!("n = {n}")))).collect();
    assert_eq!(server.http().metric("druzy_continuous_queries"), 1000.0);
    for (n, stream) in streams.iter_mut().enumerate().take(20) {
        put(&server, "k", &format!(r#"{{"n": {n}}}"#));
        stream.expect(&[&format!("create k {{n:{n}}}")]);
    }
    streams[0].expect(&["destroy k"]);
    // For the old value and the new, it reads the field and evaluates the one query that is filed under it.
    assert_eq!(server.http().metric("druzy_cq_evaluations_total"), 2.0 + 19.0 * 4.0);
}

#[test]
fn a_bad_request_is_refused_with_its_reason() {
    let server = dev(PARTITIONED, "1");
    for (path, status, reason) in [
        ("regions/nothing", 404, "does not exist"),
        ("regions/orders/1", 404, "the routes are"),
        ("regions/orders?regex=(", 400, "regular expression"),
        ("regions/orders?regex=a&key=a", 400, "not both"),
        ("regions/orders?keys=a,", 400, "key is empty"),
        ("regions/orders?initial=yes", 400, "true or false"),
        ("regions/orders?timeout=5s", 400, "durable"),
        ("regions/orders?durable=d&timeout=soon", 400, "timeout"),
        ("regions/orders?lastEventId=7", 400, "last event id"),
        ("regions/orders?kyes=a", 400, "no parameter named"),
        ("query", 400, "parameter q"),
        ("query?q=SELECT+n+FROM+/orders", 400, "projections"),
        ("query?q=SELECT+*+FROM+/orders&conflate=true", 400, "no parameter named"),
        ("query?q=SELECT+*+FROM+/nothing", 404, "does not exist"),
    ] {
        server.http().get(&format!("/events/v1/{path}")).assert_error(status, reason);
    }
    server.http().call("DELETE", "/events/v1/regions/orders", "").assert_error(400, "durable");
    server.http().call("POST", "/events/v1/query", "").assert_error(405, "POST");
    assert_eq!(server.http().metric("druzy_subscribers"), 0.0);
    assert_contains(&Druzy::run(&["dev", "--subscription-lag-limit", "64"], "").stderr, "add a unit");
}
