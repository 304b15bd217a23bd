#![allow(clippy::unwrap_used, clippy::panic)]

use std::time::Duration;

use druzy_crds::files::read;
use druzy_crds::{AsyncEventQueue, DetachPolicy, GatewaySender, OrderPolicy, QueueSettings, Resource};

const REMOTE: &str = "remoteSiteId: 2, remoteAddress: 'east:5000'";
const HTTP: &str = "listener: {http: {url: 'https://audit/events'}}";

fn resource(kind: &str, name: &str, spec: &str) -> Result<Resource, String> {
    let text =
        format!("apiVersion: druzy.dev/v1\nkind: {kind}\nmetadata: {{name: '{name}'}}\nspec: {{{spec}}}");
    read(text.as_bytes()).map(|mut resources| resources.remove(0)).map_err(|error| error.to_string())
}

fn sender(spec: &str) -> GatewaySender {
    let Resource::GatewaySender(sender) = resource("GatewaySender", "east", spec).unwrap() else {
        panic!("not a GatewaySender")
    };
    sender
}

fn queue(spec: &str) -> AsyncEventQueue {
    let Resource::AsyncEventQueue(queue) = resource("AsyncEventQueue", "audit", spec).unwrap() else {
        panic!("not an AsyncEventQueue")
    };
    queue
}

#[track_caller]
fn assert_refused(kind: &str, spec: &str, expected: &str) -> String {
    let message = resource(kind, "one", spec).unwrap_err();
    assert!(message.contains(expected), "{spec} gave: {message}");
    message
}

#[test]
fn both_kinds_have_the_same_defaults() {
    let defaults = QueueSettings {
        cluster: None,
        parallel: true,
        batch_size: 100,
        batch_time_interval: "5ms",
        enable_batch_conflation: false,
        enable_persistence: false,
        disk_store: "default",
        disk_synchronous: true,
        maximum_queue_memory: "100Mi",
        dispatcher_threads: 5,
        order_policy: OrderPolicy::Key,
        filter: None,
        paused: false,
        detach_policy: DetachPolicy::WhenDrained,
    };
    assert_eq!((sender(REMOTE).spec.queue(), queue(HTTP).spec.queue()), (defaults, defaults));
    assert_eq!(queue(HTTP).spec.listener.batch_timeout(), Ok(Duration::from_secs(30)));
}

#[test]
fn both_kinds_refuse_bad_queue_settings() {
    for (kind, own) in [("GatewaySender", REMOTE), ("AsyncEventQueue", HTTP)] {
        for (setting, expected) in [
            ("batchSize: 0", "spec.batchSize: must be from 1 to 100000"),
            ("batchSize: -1", "spec.batchSize"),
            ("dispatcherThreads: 65", "spec.dispatcherThreads: must be from 1 to 64"),
            ("batchTimeInterval: 5", "spec.batchTimeInterval: must be a duration with a unit"),
            ("batchTimeInterval: 61s", "spec.batchTimeInterval"),
            ("maximumQueueMemory: 100", "spec.maximumQueueMemory: must be a size of at least 8Mi"),
            ("maximumQueueMemory: 8M", "spec.maximumQueueMemory"),
            ("orderPolicy: Thread", "spec.orderPolicy: can be Thread only with parallel: false"),
            ("orderPolicy: KEY", "spec.orderPolicy"),
            ("diskSynchronous: false", "spec.diskSynchronous: can be false only with enablePersistence"),
            ("diskStore: Big", "spec.diskStore"),
            ("filter: ''", "spec.filter"),
            ("cluster: Shop", "spec.cluster"),
            ("manualStart: true", "manualStart"),
        ] {
            assert_refused(kind, &format!("{own}, {setting}"), expected);
        }
        assert!(resource(kind, "a.b", own).unwrap_err().contains("metadata.name"));
        let edges = "parallel: false, orderPolicy: Thread, batchTimeInterval: 0ms, maximumQueueMemory: 8Mi";
        resource(kind, "one", &format!("{own}, {edges}")).unwrap();
    }
}

#[test]
fn a_sender_needs_a_site_and_one_address() {
    let at = |address: &str| format!("remoteSiteId: 2, remoteAddress: '{address}'");
    assert_eq!(sender(&at("[::1]:65535")).spec.remote_host_and_port(), Ok(("::1", 65535)));
    for address in ["east", "east:0", "east:65536", ":1", "::1:5", "tcp://east:1", "a:1,b:1", "east[5000]"] {
        assert_refused("GatewaySender", &at(address), "spec.remoteAddress: must be HOST:PORT");
    }
    assert_refused("GatewaySender", "remoteAddress: 'east:1'", "remoteSiteId");
    assert_refused("GatewaySender", "remoteSiteId: 256, remoteAddress: 'east:1'", "spec.remoteSiteId");
}

#[test]
fn a_listener_is_checked_and_holds_no_secret() {
    let postgres = |url: &str, rest: &str| format!("postgres: {{url: '{url}', {rest}}}");
    let database = "postgresql://me@db:5432/shop?sslmode=require";
    queue(&format!("listener: {{{}}}", postgres(database, "table: a.b, passwordEnv: DRUZY_SECRET_DB")));
    for (listener, expected) in [
        (String::new(), "exactly one of http and postgres"),
        (format!("http: {{url: 'http://a'}}, {}", postgres(database, "table: t")), "exactly one"),
        ("timeout: 0s, http: {url: 'http://a'}".into(), "spec.listener.timeout"),
        ("http: {url: 'audit/events'}".into(), "spec.listener.http.url"),
        ("http: {url: 'http:///events'}".into(), "spec.listener.http.url"),
        ("http: {url: 'http://me:hunter2@a/'}".into(), "no user or password"),
        ("http: {url: 'http://a', bearerTokenEnv: HOME}".into(), "starts with DRUZY_SECRET_"),
        ("http: {url: 'http://a', bearerTokenEnv: hunter2}".into(), "starts with DRUZY_SECRET_"),
        (postgres("host=db password=hunter2", "table: t"), "must be a URL"),
        (postgres("postgresql://me:hunter2@db/shop", "table: t"), "must not hold a password"),
        (postgres("postgres://db/shop?user=me&password=hunter2", "table: t"), "must not hold a password"),
        (postgres("postgres://db/shop?pass%77ord=hunter2", "table: t"), "must not hold a password"),
        (postgres(database, "table: t, passwordEnv: PGPASSWORD"), "starts with DRUZY_SECRET_"),
        (postgres(database, "table: 'my orders'"), "spec.listener.postgres.table"),
        (postgres(database, "table: a.b.c"), "spec.listener.postgres.table"),
    ] {
        let message = assert_refused("AsyncEventQueue", &format!("listener: {{{listener}}}"), expected);
        assert!(!message.contains("hunter2"), "{message}");
    }
}

#[test]
fn what_decides_where_events_are_kept_cannot_change() {
    let live = sender(REMOTE);
    let update = |spec: &str| sender(spec).validate_update(&live).map_err(|invalid| invalid.field);
    assert_eq!(
        update("remoteSiteId: 2, remoteAddress: 'west:1', parallel: false, diskStore: default"),
        Ok(())
    );
    assert_eq!(update("remoteSiteId: 3, remoteAddress: 'east:5000'"), Err("spec.remoteSiteId".into()));
    assert_eq!(update(&format!("{REMOTE}, diskStore: big")), Err("spec.diskStore".into()));
    let persistent = queue(&format!("{HTTP}, enablePersistence: true"));
    assert_eq!(persistent.validate_update(&queue(HTTP)).unwrap_err().field, "spec.enablePersistence");
}

#[test]
fn regions_and_receivers_are_checked() {
    assert_refused("Region", "type: PARTITION, gatewaySenders: [a, a]", "spec.gatewaySenders: must list");
    assert_refused(
        "Region",
        "type: PARTITION, asyncEventQueues: [Audit]",
        "spec.asyncEventQueues: must list",
    );
    for port in [0, 80, 7070, 40404] {
        assert_refused(
            "CacheCluster",
            &format!("gatewayReceiver: {{port: {port}}}"),
            "spec.gatewayReceiver.port",
        );
    }
    let ranges = "gatewayReceiver: {service: {loadBalancerSourceRanges: [10.0.0.0/8]}}";
    assert_refused("CacheCluster", ranges, "applies only to the type LoadBalancer");
    let Ok(Resource::CacheCluster(cluster)) = resource("CacheCluster", "shop", "gatewayReceiver: {}") else {
        panic!("an empty receiver is refused")
    };
    assert_eq!(cluster.spec.gateway_receiver.unwrap().port, 5000);
}
