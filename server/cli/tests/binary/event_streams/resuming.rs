//! Streams that come back, to the same server or another.

use super::{PARTITIONED, Stream, await_metric, delete, dev, put, query};
use crate::harness::Cluster;
use crate::process::region;

#[test]
fn a_durable_query_is_kept_for_one_client_at_a_time_on_any_server() {
    let cluster = Cluster::new();
    let [a, b] = cluster.servers(["a", "b"]);
    cluster.locator.declare(&region("orders", PARTITIONED));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    let path = format!("{}&durable=till", query("n > 5"));
    let url = format!("/events/v1/{path}");
    let mut stream = Stream::live(&a, &path);
    b.http().get(&url).assert_error(409, "another client");
    put(&a, "k", r#"{"n": 6}"#);
    stream.expect(&["create k {n:6}"]);
    let id = stream.leave();
    await_metric(&a, "druzy_subscribers", 0.0);

    [7, 1].iter().for_each(|n| put(&a, "k", &format!(r#"{{"n": {n}}}"#)));
    delete(&a, "orders");
    let mut stream = Stream::connect(&b, &path, &id);
    put(&a, "k", r#"{"n": 8}"#);
    stream.expect(&["open true", "update k {n:7}", "destroy k", "clear", "live", "create k {n:8}"]);
    drop(stream);

    // With no id, it may be sent again what it had.
    put(&a, "k", r#"{"n": 9}"#);
    let mut stream = Stream::connect(&a, &path, "");
    stream.expect(&["open true"]);
    let replay: Vec<_> =
        std::iter::repeat_with(|| stream.brief()).take_while(|event| event != "live").take(9).collect();
    assert_eq!(replay.last().unwrap(), "update k {n:9}");
    drop(stream);
    b.http().call("DELETE", &url, "").expect(204);
    await_metric(&a, "druzy_queue_events", 0.0);
    Stream::connect(&a, &format!("{path}&initial=true"), &id).expect(&[
        "reload",
        "open false",
        "entry k {n:9}",
        "live",
    ]);
}

#[test]
fn a_subscriber_that_is_away_for_too_long_is_told_to_reload() {
    let server = dev(PARTITIONED, "1");
    let path = "regions/orders?durable=till&timeout=1s";
    let mut stream = Stream::live(&server, path);
    put(&server, "k", "[1]");
    stream.expect(&["create k [1]"]);
    let id = stream.leave();
    put(&server, "k", "[2]");
    await_metric(&server, "druzy_queue_events", 0.0);
    let mut stream = Stream::connect(&server, path, &id);
    stream.expect(&["reload", "open false", "live"]);
    put(&server, "k", "[3]");
    stream.expect(&["update k [3]"]);
}

#[test]
fn a_stream_takes_over_from_its_old_connection_and_conflates_what_it_missed() {
    let server = dev(PARTITIONED, "1");
    let mut old = Stream::live(&server, "regions/orders");
    let id = old.last_id.clone();
    (1..=4).for_each(|n| put(&server, "k", &format!("[{n}]")));
    old.expect(&["create k [1]", "update k [2]", "update k [3]", "update k [4]"]);
    let mut new = Stream::connect(&server, "regions/orders?conflate=true", &id);
    old.expect(&["replaced", "end"]);
    new.expect(&["open true", "live", "create k [1]", "update k [4]"]);
    assert_eq!(server.http().metric("druzy_queue_conflated_total"), 2.0);
    Stream::connect(&server, "regions/orders?key=k", &id).expect(&["reload", "open false"]);
}
