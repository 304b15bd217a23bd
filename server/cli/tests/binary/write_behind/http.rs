//! Batches that are posted to an endpoint.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::endpoint::Endpoint;
use super::*;
use crate::harness::Cluster;

/// One bucket and one dispatcher, so that all events are in one order.
const ONE_BUCKET: &str = "partition: {totalNumBuckets: 1}";

fn to(endpoint: &Endpoint, name: &str, spec: &str) -> String {
    let http = format!("http: {{url: '{}', bearerTokenEnv: {SECRET_VARIABLE}}}", endpoint.url);
    queue(name, &format!("listener: {{{http}}}, dispatcherThreads: 1, {spec}"))
}

/// Each reads `OPERATION KEY VALUE`.
fn told(events: &[Value]) -> Vec<String> {
    let tell = |event: &Value| format!("{} {} {}", event["operation"], event["key"], event["value"]);
    events.iter().map(|event| tell(event).replace('"', "")).collect()
}

#[test]
fn events_arrive_as_documented_and_not_through_a_proxy() {
    let (endpoint, proxy) = (Endpoint::start(), Endpoint::start());
    let variables = ["HTTP_PROXY", "http_proxy", "ALL_PROXY"].map(|variable| (variable, &*proxy.url));
    let dev = dev_with(&(to(&endpoint, "audit", "") + &orders("audit", "")), &variables);
    await_status(&dev, "audit", "connection", "Connected");
    let before = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as u64;
    put(&dev, "7", json!({"id": 7, "lines": [{"count": 1.5}]}));
    put(&dev, "7", json!({"id": 8}));
    destroy(&dev, "7");

    let mut events = endpoint.await_acknowledged(3);
    assert_eq!(told(&events), ["create 7 {id:7,lines:[{count:1.5}]}", "update 7 {id:8}", "destroy 7 null"]);
    let mut positions = Vec::new();
    for event in &mut events {
        let id = event["id"].take();
        let (place, position) = id.as_str().unwrap().rsplit_once(':').unwrap();
        assert!(place.starts_with("0:orders:") && event["timestamp"].take().as_u64().unwrap() >= before);
        positions.push(position.parse::<u64>().unwrap());
    }
    assert!(positions.is_sorted_by(|a, b| a < b), "{positions:?}");
    let expected = json!({
        "id": null, "possibleDuplicate": false, "outdated": false, "region": "orders", "operation": "destroy",
        "cause": "client", "timestamp": null, "site": 0, "key": "7",
    });
    assert_eq!(events[2], expected);
    let post = &endpoint.posts()[0];
    assert_eq!(post.body["queue"], "audit");
    for line in
        ["POST /events ", "content-type: application/json\r", &format!("authorization: Bearer {SECRET}\r")]
    {
        assert_contains(&post.head, line);
    }
    assert!(proxy.posts().is_empty());
    assert_secret_is_kept(&dev);
}

#[test]
fn a_batch_is_repeated_ever_more_slowly_until_it_is_acknowledged() {
    let endpoint = Endpoint::start();
    endpoint.answers(|_| Some(503));
    let audit = to(&endpoint, "audit", "").replace("listener: {", "listener: {timeout: 2s, ");
    let dev = dev_with(&(audit + &orders("audit", ONE_BUCKET)), &[]);
    put(&dev, "1", json!([1]));
    let posts = endpoint.await_posts(5);
    assert!(posts[4].at - posts[3].at > Duration::from_millis(200), "it does not back off");
    put(&dev, "1", json!([2]));
    await_failure(&dev, "audit", "503");
    await_status(&dev, "audit", "events", 2);

    endpoint.answers(|_| Some(200));
    let events = endpoint.await_acknowledged(2);
    assert_eq!(told(&events), ["create 1 [1]", "update 1 [2]"]);
    let first = &posts[0].events()[0];
    assert_eq!((&events[0]["id"], &events[0]["possibleDuplicate"]), (&first["id"], &json!(true)));
    await_status(&dev, "audit", "events", 0);

    endpoint.answers(|_| None);
    let answered = endpoint.posts().len();
    put(&dev, "1", json!([3]));
    endpoint.await_posts(answered + 1);
    endpoint.answers(|_| Some(200));
    eventually("the unanswered batch", || (endpoint.acknowledged().last()?["value"][0] == 3).then_some(()));
    await_status(&dev, "audit", "connection", "Connected");
    assert_eq!(status(&dev, "audit")["parkedEvents"], 0);
    assert_secret_is_kept(&dev);
}

#[test]
fn only_the_event_that_is_refused_is_parked() {
    let endpoint = Endpoint::start();
    endpoint.answers(|events| {
        Some(if events.iter().any(|event| event["value"][0] == "bad") { 422 } else { 200 })
    });
    let dev = dev_with(&(to(&endpoint, "audit", "paused: true") + &orders("audit", ONE_BUCKET)), &[]);
    (0..10).for_each(|key| put(&dev, &key.to_string(), json!([if key % 4 == 3 { "bad" } else { "good" }])));
    put(&dev, "7", json!(["mended"]));
    dev.declare(&to(&endpoint, "audit", ""));

    let parked = await_parked(&dev, "audit", 2);
    for key in ["3", "7"] {
        assert_contains(parked[key].as_str().unwrap(), "422 Unprocessable Entity: POST /events");
        assert_contains(parked[key].as_str().unwrap(), "Bearer ***");
    }
    let keys: Value = endpoint.await_acknowledged(9).iter().map(|event| event["key"].clone()).collect();
    assert_eq!(keys, json!(["0", "1", "2", "4", "5", "6", "8", "9", "7"]));

    endpoint.answers(|_| Some(200));
    replay(&dev, "audit");
    let events = endpoint.await_acknowledged(11);
    let replayed =
        events[9..].iter().map(|event| (event["key"].as_str().unwrap(), event["outdated"].clone()));
    assert_eq!(replayed.collect::<Value>(), json!({"3": false, "7": true}));
    await_status(&dev, "audit", "parkedEvents", 0);
    assert_secret_is_kept(&dev);
}

#[test]
fn a_filter_a_projection_and_conflation_trim_what_is_delivered() {
    let endpoint = Endpoint::start();
    let spec = "filter: 'total > 10', projection: 'entry.key, total, 100 / count AS share', \
        enableBatchConflation: true, batchTimeInterval: 300ms";
    let paused = to(&endpoint, "audit", &format!("{spec}, paused: true"));
    let dev = dev_with(&(paused + &orders("audit", ONE_BUCKET)), &[]);
    let order = |total: Value, count: u32| json!({"total": total, "count": count, "card": "private"});
    put(&dev, "small", order(json!(5), 1));
    (11..=15).for_each(|total| put(&dev, "large", order(json!(total), 4)));
    put(&dev, "unfiltered", order(json!("many"), 1));
    put(&dev, "unprojected", order(json!(20), 0));
    destroy(&dev, "small");
    dev.declare(&to(&endpoint, "audit", spec));

    let parked = await_parked(&dev, "audit", 2);
    assert_contains(parked["unfiltered"].as_str().unwrap(), "have no order");
    assert_contains(parked["unprojected"].as_str().unwrap(), "the projection failed");
    let events = endpoint.await_acknowledged(3);
    let values: Value = events.iter().map(|event| json!([event["operation"], event["value"]])).collect();
    let large = |total: u32| json!({"key": "large", "total": total, "share": 25});
    assert_eq!(values, json!([["create", large(11)], ["update", large(15)], ["destroy", null]]));
}

#[test]
fn expirations_are_delivered_only_on_request() {
    let (with, without) = (Endpoint::start(), Endpoint::start());
    let queues = to(&with, "with", "forwardExpirationDestroy: true") + &to(&without, "without", "");
    let expiration = "expiration: {entryTimeToLive: {timeout: 1s, action: Destroy}}";
    let dev = dev_with(&(queues + &orders("with, without", expiration)), &[]);
    put(&dev, "1", json!([1]));
    let events = with.await_acknowledged(2);
    assert_eq!(told(&events), ["create 1 [1]", "destroy 1 null"]);
    assert_eq!(events[1]["cause"], "expiration");
    put(&dev, "1", json!([2]));
    assert_eq!(told(&without.await_acknowledged(2)), ["create 1 [1]", "create 1 [2]"]);
}

#[test]
fn events_wait_while_the_token_is_missing() {
    let endpoint = Endpoint::start();
    let audit = to(&endpoint, "audit", "");
    let dev = dev_with(&(audit.replace(SECRET_VARIABLE, "DRUZY_SECRET_UNSET") + &orders("audit", "")), &[]);
    put(&dev, "1", json!([1]));
    await_failure(&dev, "audit", "DRUZY_SECRET_UNSET is not set");
    assert!(endpoint.posts().is_empty());
    dev.declare(&audit);
    assert_eq!(told(&endpoint.await_acknowledged(1)), ["create 1 [1]"]);
}

#[test]
fn what_a_killed_server_had_in_flight_comes_again_as_possible_duplicates() {
    let (cluster, endpoint) = (Cluster::new(), Endpoint::start());
    let [mut a, b] = cluster.servers(["a", "b"]);
    let audit = queue("audit", &format!("listener: {{timeout: 2s, http: {{url: '{}'}}}}", endpoint.url));
    b.declare(&(audit + &orders("audit", "partition: {totalNumBuckets: 8}")));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    let write = |value: u32| (0..40).for_each(|key| put(&b, &key.to_string(), json!([value])));
    write(0);
    endpoint.await_acknowledged(40);
    endpoint.answers(|_| None);
    write(1);
    eventually("both servers to have sent all", || {
        let posts = endpoint.posts();
        let sent = posts.iter().flat_map(|post| post.events()).filter(|event| event["value"][0] == 1);
        (sent.map(|event| event["key"].as_str()).collect::<BTreeSet<_>>().len() == 40).then_some(())
    });
    cluster.kill("a", &mut a);
    endpoint.answers(|_| Some(200));
    write(2);

    let values_by_key = || {
        let (mut seen, mut values) = (BTreeSet::new(), BTreeMap::<String, Vec<Value>>::new());
        for event in endpoint.acknowledged() {
            if seen.insert(event["id"].to_string()) {
                values.entry(event["key"].to_string()).or_default().push(event["value"][0].clone());
            }
        }
        (seen.len() >= 120).then_some(values)
    };
    let values = eventually("every event", values_by_key);
    assert!(values.len() == 40 && values.values().all(|values| *values == [0, 1, 2]), "{values:?}");
    let (posts, mut sent) = (endpoint.posts(), BTreeMap::new());
    for event in posts.iter().flat_map(|post| post.events()) {
        if let Some(first) = sent.insert(event["id"].to_string(), event) {
            assert!(event["possibleDuplicate"] == true && event["value"] == first["value"], "{event}");
        }
    }
    assert!(posts.iter().map(|post| post.events().len()).sum::<usize>() > sent.len());
}
