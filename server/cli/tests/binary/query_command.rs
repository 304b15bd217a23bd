use serde_json::Value;

use crate::harness::Cluster;
use crate::process::{Druzy, Ended, assert_contains, cache_cluster, eventually, region};

pub fn query(member: &Druzy, arguments: &[&str]) -> Ended {
    Druzy::run(&[&["query", "--url", &member.http().url("")], arguments].concat(), "")
}

#[test]
fn a_query_finds_a_server_and_prints_a_table_or_json() {
    let cluster = Cluster::new();
    let select = "SELECT o.item, o.n FROM /orders o WHERE o.item >= 'a & b' ORDER BY o.item";
    query(&cluster.locator, &[select]).assert_failed(3, "no server is up");
    let [server] = cluster.servers(["one"]);
    server.declare(&region("orders", "type: PARTITION"));
    let orders =
        r#"[{"item": "a & b", "n": 123456789012345678901}, {"item": "opal", "n": 2}, {"item": "a"}]"#;
    server.http().call("PUT", "/geode/v1/orders/1,2,3", orders).expect(200);

    for member in [&cluster.locator, &server] {
        assert_eq!(query(member, &[select]).stdout, "item   n\na & b  123456789012345678901\nopal   2\n");
    }
    let json = query(&server, &[select, "-o", "json"]).stdout;
    assert_contains(&json, "123456789012345678901");
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()[1]["item"], "opal");
    query(&cluster.locator, &["SELECT * FROM"]).assert_failed(1, "line 1");

    server.declare(&region("orders", "type: PARTITION, indexes: [{name: by_item, expression: item}]"));
    let explain = "EXPLAIN SELECT * FROM /orders o WHERE o.item = 'opal'";
    eventually("the index", || query(&server, &[explain]).stdout.contains("index by_item").then_some(()));
}

#[test]
fn the_limits_come_from_a_flag_or_else_from_the_cachecluster() {
    let resources = cache_cluster("servers: {queries: {memory: 1Ki}}") + &region("orders", "type: REPLICATE");
    let select = |flags: &[&str]| {
        let dev = Druzy::dev(&[&["-f", "-"], flags].concat(), &resources);
        let large = format!(r#"{{"text": "{}"}}"#, "x".repeat(2 << 20));
        dev.http().call("PUT", "/geode/v1/orders/1", &large).expect(200);
        query(&dev, &["SELECT DISTINCT o.text FROM /orders o"])
    };
    assert_contains(&select(&[]).stderr, "memory");
    assert_eq!(select(&["--query-memory", "64Mi"]).code, Some(0));
    for flag in ["--query-timeout=0s", "--query-memory=0Mi"] {
        Druzy::run(&["dev", flag], "").assert_failed(2, "with a unit");
    }
}

#[test]
fn a_traced_query_is_logged_with_its_plan() {
    let dev = Druzy::dev(&["-f", "-"], &region("orders", "type: REPLICATE"));
    assert_eq!(query(&dev, &["SELECT o.untraced FROM /orders o"]).code, Some(0));
    assert_eq!(query(&dev, &["<TRACE> SELECT o.item FROM /orders o"]).code, Some(0));
    let log = eventually("the trace", || Some(dev.stderr()).filter(|log| log.contains("/orders o: scan")));
    assert_contains(&log, "SELECT o.item");
    assert!(!log.contains("untraced"), "{log}");
}
