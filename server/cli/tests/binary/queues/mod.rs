//! GatewaySenders and AsyncEventQueues as resources, and the commands that look after them.

mod commands;
mod endpoint;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::Cluster;
use crate::http::Http;
use crate::orders::{fill, orders};
use crate::process::{Druzy, assert_contains, eventually, region};
use endpoint::Endpoint;

const EAST: &str = "/management/v1/resources/gatewaysenders/east";
const AUDIT: &str = "/management/v1/resources/asynceventqueues/audit";

fn sender(spec: &str) -> String {
    region("east", spec).replace("Region", "GatewaySender")
}

/// It dials nothing.
pub fn paused_sender(spec: &str) -> String {
    sender(&format!("remoteSiteId: 2, remoteAddress: 'east.invalid:5000', paused: true, {spec}"))
}

fn audit(endpoint: &Endpoint, spec: &str) -> String {
    let spec = format!("listener: {{http: {{url: '{}'}}}}, {spec}", endpoint.url);
    region("audit", &spec).replace("Region", "AsyncEventQueue")
}

fn small_region(spec: &str) -> String {
    region("orders", &format!("partition: {{totalNumBuckets: 5}}, {spec}"))
}

#[track_caller]
fn await_status(http: &Http, path: &str, field: &str, wanted: impl Into<Value>) -> Value {
    let wanted = wanted.into();
    eventually(&format!("{field} to be {wanted}"), || {
        Some(http.get(path).json(200)["status"].take()).filter(|status| status[field] == wanted)
    })
}

#[test]
fn queues_are_applied_edited_and_deleted() {
    let (endpoint, dev) = (Endpoint::answering(200), Druzy::dev(&[], ""));
    let http = dev.http();
    let feeder = small_region("type: PARTITION, gatewaySenders: [east]");
    dev.apply(&feeder).assert_failed(1, "names GatewaySender `east`, which does not exist");
    let outcomes = |resources: &str| dev.apply(resources).stdout.replace(".druzy.dev", "");
    assert_eq!(outcomes(&audit(&endpoint, "")), "asynceventqueue/audit created\n");
    assert_eq!(
        outcomes(&[feeder, audit(&endpoint, ""), paused_sender("")].concat()),
        "region/orders created\nasynceventqueue/audit unchanged\ngatewaysender/east created\n"
    );
    assert_eq!(outcomes(&paused_sender("batchSize: 100")), "gatewaysender/east unchanged\n");
    assert_eq!(outcomes(&paused_sender("batchSize: 7")), "gatewaysender/east configured\n");
    for (resource, reason) in [
        (paused_sender("enablePersistence: true"), "east: spec.enablePersistence: cannot change"),
        (paused_sender("filter: 'total >'"), "GatewaySender east: spec.filter: "),
        (audit(&endpoint, "projection: 'id,,'"), "AsyncEventQueue audit: spec.projection: "),
    ] {
        dev.apply(&resource).assert_failed(1, reason);
    }

    let index = r#"{"name": "id", "expression": "id"}"#;
    http.call("POST", "/management/v1/regions/orders/indexes", index).expect(201);
    fill(&dev, "orders", &orders(0..3, 0));
    assert_eq!(await_status(&http, EAST, "events", 3)["connection"], "Paused");
    assert_eq!(http.get(EAST).json(200)["spec"]["batchSize"], 7);

    http.call("DELETE", EAST, "").assert_error(409, "while Region `orders` names it");
    assert_eq!(http.get(AUDIT).json(200)["status"]["connection"], "Unused");
    http.call("DELETE", AUDIT, "").expect(200);
    http.call("DELETE", AUDIT, "").assert_error(404, "there is no AsyncEventQueue `audit`");
    let listed = http.get("/management/v1/resources").json(200);
    let kinds: Value = listed.as_array().unwrap().iter().map(|resource| resource["kind"].clone()).collect();
    assert_eq!(kinds, json!(["GatewaySender", "Region"]));
}

#[test]
fn undelivered_events_are_dropped_only_on_request() {
    let cluster = Cluster::new();
    let [server] = cluster.servers(["a"]);
    let (http, endpoint) = (cluster.http(), Endpoint::answering(503));
    let with = |queues: &str| small_region(&format!("type: PARTITION, {queues}"));
    let both = with("gatewaySenders: [east], asyncEventQueues: [audit]");
    server.declare(&[paused_sender(""), audit(&endpoint, ""), both].concat());

    // No server has reported these yet.
    fill(&server, "orders", &orders(0..4, 0));
    let refusal = "Region orders cannot give up AsyncEventQueue `audit`: the queue ";
    server.apply(&with("gatewaySenders: [east]")).assert_failed(1, refusal);
    assert_contains(await_status(&http, AUDIT, "connection", "Failing")["message"].as_str().unwrap(), "503");
    endpoint.answer(200);
    await_status(&http, AUDIT, "events", 0);
    server.declare(&with("gatewaySenders: [east]"));
    assert_eq!(endpoint.accepted_keys(), ["0", "1", "2", "3"]);

    let destroy = http.call("DELETE", "/management/v1/regions/orders", "");
    destroy.assert_error(409, "while it feeds GatewaySender `east`: the queue has undelivered events");
    await_status(&http, EAST, "events", 4);
    server.declare(&(with("") + &paused_sender("detachPolicy: Discard")));
    server.declare(&with("gatewaySenders: [east]"));
    await_status(&http, EAST, "events", 0);
}

#[test]
fn a_stopped_servers_store_shows_queues_apart_from_regions() {
    let cluster = Cluster::new();
    let [mut server] = cluster.servers(["a"]);
    server
        .declare(&(paused_sender("") + &small_region("type: PARTITION_PERSISTENT, gatewaySenders: [east]")));
    fill(&server, "orders", &orders(0..4, 1000));
    server.stop(Signal::TERM);
    let store = cluster.store("a", "default");
    let ended = Druzy::run(&["describe", "offline-disk-store", store.to_str().unwrap(), "-o", "json"], "");
    let found: Value = serde_json::from_str(&ended.stdout).unwrap();
    let ([region], [queue]) =
        (&found["regions"].as_array().unwrap()[..], &found["queues"].as_array().unwrap()[..])
    else {
        panic!("{found}")
    };
    assert_eq!([&region["path"], &queue["region"], &queue["queue"]], ["orders", "orders", "gateway:east"]);
    assert!(queue["liveBytes"].as_u64().unwrap() > 4000, "{found}");
}
