//! Rebalancing, moving, draining and retiring, with separate processes that hold data.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::Cluster;
use crate::process::{Druzy, assert_contains, eventually, region};

const ENTRIES: usize = 3000;

impl Cluster {
    /// With `ENTRIES` in the region `orders`.
    fn filled<const N: usize>(names: [&str; N], partition: &str) -> (Self, [Druzy; N]) {
        let cluster = Self::new();
        let servers = cluster.servers(names);
        cluster.locator.declare(&region("orders", &format!("type: PARTITION, partition: {{{partition}}}")));
        for keys in Vec::from_iter(0..ENTRIES).chunks(500) {
            let path: Vec<String> = keys.iter().map(|key| format!("k{key}")).collect();
            let values: Value = keys.iter().map(|key| json!([key, "x".repeat(200)])).collect();
            let path = format!("/geode/v1/orders/{}", path.join(","));
            servers[0].http().call("PUT", &path, &values.to_string()).expect(200);
        }
        cluster.await_orders("entries", ENTRIES);
        (cluster, servers)
    }
}

fn assert_whole(server: &Druzy) {
    let values = server.http().get("/geode/v1/orders?limit=ALL").json(200)["orders"].take();
    let mut keys: Vec<usize> =
        values.as_array().unwrap().iter().map(|one| one[0].as_u64().unwrap() as usize).collect();
    keys.sort_unstable();
    assert_eq!(keys, Vec::from_iter(0..ENTRIES));
}

#[test]
fn a_fourth_server_gets_its_share_when_asked() {
    let (cluster, _servers) = Cluster::filled(["a", "b", "c"], "redundantCopies: 1");
    let fourth = cluster.server("d", &[]).ready();
    let simulated = cluster.json("rebalance --simulate");
    assert_eq!(cluster.number("d", "copies"), 0);
    cluster.run("rebalance --include-region nothing").assert_failed(1, "no region /nothing");

    let done = cluster.json("rebalance");
    assert_eq!((&done["state"], &done["members"]), (&json!("succeeded"), &simulated["members"]));
    let bytes = ["a", "b", "c", "d"].map(|name| cluster.number(name, "bytes"));
    let (least, most) = (bytes.iter().min().unwrap(), bytes.iter().max().unwrap());
    let sent = done["total"]["bucketTransferBytes"].as_u64().unwrap();
    assert!(most * 10 <= least * 11 && sent * 10 <= bytes.iter().sum::<u64>() / 4 * 11, "{sent} {bytes:?}");
    assert_eq!(sent, bytes[3]);
    assert!(["a", "b", "c", "d"].iter().all(|name| (28..=29).contains(&cluster.number(name, "primaries"))));
    assert_whole(&fourth);

    assert_contains(&cluster.text("rebalance"), "operation 3 (rebalance): succeeded, 0 of 0 transfers");
    assert_contains(&cluster.text("operations list"), "simulated rebalance");
    assert_eq!(cluster.json("operations show 2 --wait"), done);
    cluster.run("operations show 9").assert_failed(1, "no operation 9");

    let geode = cluster.http().get("/management/v1/operations/rebalances/2").json(200);
    let result = &geode["operationResult"]["rebalanceRegionResults"][0];
    assert_eq!((&geode["statusCode"], &result["bucketTransferBytes"]), (&json!("OK"), &json!(sent)));
    assert_eq!(geode["operationEnd"].as_str().unwrap().len(), "2000-01-01T00:00:00.000Z".len());
    let started = cluster
        .http()
        .call("POST", "/management/v1/operations/rebalances", r#"{"simulate": true}"#)
        .json(202);
    assert_eq!((&started["statusCode"], &started["operationId"]), (&json!("ACCEPTED"), &json!("4")));
    assert_eq!(
        cluster.http().get("/management/v1/operations/rebalances").json(200)["result"][3]["operationId"],
        "4"
    );
}

#[test]
fn buckets_move_by_key_and_by_share() {
    let (cluster, [a, _b]) = Cluster::filled(["a", "b"], "totalNumBuckets: 40");
    let bucket = || cluster.http().get("/management/v1/regions/orders/buckets?key=k7").json(200)[0].take();
    let (from, to) = if bucket()["primary"] == "a" { ("a", "b") } else { ("b", "a") };
    let command = format!("move --region orders --key k7 --from {from} --to {to}");
    assert_eq!(cluster.json(&command)["request"]["bucket"], bucket()["bucket"]);
    assert_eq!(bucket()["primary"], to);
    cluster.run(&command).assert_failed(1, "has no in-sync copy");
    cluster.run("move --from a --to b").assert_failed(2, "--percent");

    let before = cluster.number("a", "bytes");
    cluster.text("move --from a --to b --percent 50");
    assert!(cluster.number("a", "bytes").abs_diff(before / 2) < before / 20);
    assert_whole(&a);
}

#[test]
fn a_server_is_drained_and_retired() {
    let (cluster, [mut a, b, _c]) = Cluster::filled(["a", "b", "c"], "redundantCopies: 1");
    cluster.run("retire a").assert_failed(1, "drain it first");
    assert_contains(&cluster.text("can-stop a --reserve"), "reserved");
    let refused = cluster.run("can-stop b");
    refused.assert_failed(4, "b cannot stop now");
    assert_contains(&refused.stdout, "reserved to stop");
    cluster.text("can-stop a --release");
    assert_eq!(cluster.json("can-stop b")["canStop"], true);

    cluster.text("drain a");
    cluster.run("drain b").assert_failed(1, "nowhere to go");
    a.stop(Signal::TERM);
    let mut a = cluster.server("a", &[]).ready();
    assert_eq!((cluster.number("a", "copies"), &cluster.member("a")["drained"]), (0, &json!(true)));
    assert_contains(&cluster.text("status"), "up,drained");
    assert_whole(&a);

    cluster.text("retire a");
    a.end().assert_failed(1, "has been retired");
    cluster.server("a", &[]).end().assert_failed(1, "empty its --dir");
    fs::remove_dir_all(cluster.folder.path().join("a")).unwrap();
    let _a = cluster.server("a", &[]).ready();
    assert_eq!(cluster.member("a")["drained"], false);
    assert_whole(&b);
}

#[test]
fn redundancy_is_restored_on_request_and_lost_buckets_are_given_up_only_by_force() {
    let (cluster, [mut a, mut b, c]) =
        Cluster::filled(["a", "b", "c"], "redundantCopies: 1, recoveryDelay: Never");
    cluster.kill("a", &mut a);
    eventually("the reason", || cluster.text("status").contains("recovery is off").then_some(()));
    let restored = cluster.json("restore-redundancy");
    assert_eq!(
        restored["regions"][0]["redundancy"],
        json!({"status": "SATISFIED", "configured": 1, "actual": 1})
    );
    cluster.kill("b", &mut b);
    assert_whole(&c);
    cluster.run("restore-redundancy").assert_failed(1, "2 copies need 2 servers");
    let geode = cluster.http().get("/management/v1/operations/restoreRedundancy/2").json(200);
    assert_eq!(
        geode["operationResult"]["zeroRedundancyRegionResults"]["orders"]["status"],
        "NO_REDUNDANT_COPIES"
    );

    let (cluster, [mut a, _b]) = Cluster::filled(["a", "b"], "totalNumBuckets: 10");
    a.stop(Signal::TERM);
    cluster.run("retire a").assert_failed(1, "would be lost: 5 of /orders");
    cluster.text("retire a --force");
    assert_eq!(
        (&cluster.orders()["bucketsLost"], &cluster.orders()["bucketsUnavailable"]),
        (&json!(5), &json!(0))
    );
    assert_contains(&cluster.locator.stderr(), "data is lost");
}

#[test]
fn a_slow_drain_is_cancelled() {
    let (cluster, [a]) = Cluster::filled(["a"], "totalNumBuckets: 40");
    let _slow = cluster.server("slow", &["--transfer-rate", "1Ki", "--max-transfers", "2"]).ready();
    assert_eq!(cluster.json("drain a --no-wait")["state"], "running");
    let joining = || {
        let buckets = cluster.http().get("/management/v1/regions/orders/buckets").json(200);
        buckets.as_array().unwrap().iter().filter(|bucket| bucket["joining"] == json!(["slow"])).count()
    };
    eventually("transfers", || (joining() == 2).then_some(()));
    cluster.run("rebalance").assert_failed(1, "operation 1, a drain, is running");
    assert_eq!(cluster.json("operations cancel 1")["state"], "cancelled");
    assert_eq!((joining(), &cluster.member("a")["drained"]), (0, &json!(false)));
    cluster.run("operations show 1 --wait").assert_failed(1, "cancelled");
    assert_whole(&a);
}

#[test]
fn bad_requests_are_refused_with_the_reason() {
    let dev = Druzy::dev(&["--servers", "2", "-f", "-"], &region("orders", "type: PARTITION"));
    let both =
        r#"{"kind": "moveBucket", "region": "orders", "key": "1", "bucket": 1, "from": "a", "to": "b"}"#;
    let cases = [
        ("operations", "", 400, "kind"),
        ("operations", r#"{"kind": "rebalance", "dryRun": true}"#, 400, "dryRun"),
        ("operations?simulate=true", r#"{"kind": "rebalance"}"#, 400, "not supported"),
        ("operations", both, 400, "either key or bucket"),
        ("operations", r#"{"kind": "drain", "server": "nobody"}"#, 404, "no server named"),
        ("operations/x/cancel", "", 404, "no operation x"),
        ("operations/restoreRedundancy", r#"{"simulate": true}"#, 400, "simulate"),
        ("can-stop", r#"{"servers": []}"#, 400, "name 1 to"),
        ("servers/server-0/undrain", r#"{"force": true}"#, 400, "force"),
        ("servers/server-0/retire", "", 409, "drain it first"),
    ];
    for (route, body, status, reason) in cases {
        dev.http().call("POST", &format!("/management/v1/{route}"), body).assert_error(status, reason);
    }
}
