//! `druzy queue` and `druzy gateway`, through a locator.

use serde_json::json;

use super::{AUDIT, Endpoint, audit, await_status, paused_sender, sender, small_region};
use crate::harness::Cluster;
use crate::orders::{fill, order, orders, values};
use crate::process::{Druzy, assert_contains, region};

#[test]
fn parked_events_are_listed_replayed_and_discarded() {
    let cluster = Cluster::new();
    let [server, _other] = cluster.servers(["a", "b"]);
    let (http, endpoint) = (cluster.http(), Endpoint::answering(422));
    server.declare(&(audit(&endpoint, "") + &small_region("type: PARTITION, asyncEventQueues: [audit]")));
    fill(&server, "orders", &orders(0..5, 0));
    await_status(&http, AUDIT, "parkedEvents", 5);
    await_status(&http, AUDIT, "events", 0);
    let listed = cluster.json("queue list");
    assert_eq!([&listed[0]["regions"], &listed[0]["parkedEvents"]], [&json!(["/orders"]), &json!(5)]);
    assert_contains(&cluster.text("status"), "audit  async  /orders  0       0s   5");

    let first = cluster.json("queue parked audit --limit 2");
    let rest = cluster.json(&format!("queue parked audit --after {}", first["next"].as_str().unwrap()));
    let mut parked = [&first, &rest].map(|page| page["events"].as_array().unwrap().clone()).concat();
    assert_eq!((first["events"].as_array().unwrap().len(), parked.len()), (2, 5));
    parked.sort_by_key(|event| event["value"]["id"].as_u64());
    assert_eq!([&parked[3]["key"], &parked[3]["value"]], [&json!("3"), &order(3, 0)]);
    assert_contains(&cluster.text("queue parked audit"), "said so");
    let id = |index: usize| parked[index]["id"].as_str().unwrap();

    cluster.run("queue replay audit --all").assert_failed(4, "still parked: 5");
    endpoint.answer(503);
    cluster.run("queue replay audit --all").assert_failed(3, "503");
    endpoint.answer(200);
    server.apply(&small_region("type: PARTITION")).assert_failed(1, "the queue has parked events");
    assert_eq!(cluster.text(&format!("queue discard audit {} {}", id(0), id(1))), "discarded: 2\n");
    cluster
        .run(&format!("queue replay audit {} {}", id(0), id(2)))
        .assert_failed(1, "1 of those ids named no");
    assert_eq!(endpoint.accepted_keys(), ["2"]);

    cluster.run("queue discard audit").assert_failed(2, "required");
    cluster.run("queue discard audit 7").assert_failed(1, "not an event's id");
    cluster.run("queue parked other").assert_failed(1, "no such queue");
    http.call("POST", "/management/v1/queues/async/audit/discard", "").assert_error(400, "or all: true");
    server.declare(&paused_sender("").replace("name: east", "name: audit"));
    cluster.run("queue discard audit --all").assert_failed(2, "add --kind");
    assert_eq!(cluster.text("queue replay audit --all --kind async"), "replayed: 2\n");
    assert_eq!(endpoint.accepted_keys(), ["3", "4"]);
    assert_eq!(cluster.json("queue parked audit --kind async")["events"], json!([]));
}

#[test]
fn a_region_is_copied_to_another_site() {
    let cluster = Cluster::new();
    let [server] = cluster.servers(["a"]);
    let plain = small_region("type: PARTITION");
    let east = Druzy::dev(
        &["-f", "-", "--site-id", "2", "--gateway-port", "0"],
        &region("other", "type: REPLICATE"),
    );
    let address = east.address("gateway  ");
    server.declare(&plain);
    fill(&server, "orders", &orders(0..40, 0));
    let to_east = sender(&format!("remoteSiteId: 2, remoteAddress: '{address}', filter: 'id < 30'"));
    server.declare(&(to_east + &small_region("type: PARTITION, gatewaySenders: [east]")));

    cluster.run("gateway copy --region orders --sender west").assert_failed(1, "no GatewaySender `west`");
    cluster.run("gateway copy --region other --sender east").assert_failed(1, "other");
    cluster.run("gateway copy --region orders --sender east").assert_failed(4, "orders");
    east.declare(&plain);
    let copied = cluster.json("gateway copy --region /orders --sender east");
    assert_eq!(copied, json!({"sent": 30, "skipped": 10, "rejected": 0, "buckets": 5}));
    assert_eq!(values(&east, "orders"), orders(0..30, 0));

    assert_eq!(cluster.text("gateway forget-site 9"), "site 9 is forgotten\n");
    cluster.http().call("POST", "/management/v1/sites/256/forget", "").assert_error(400, "from 0 to 255");
}
