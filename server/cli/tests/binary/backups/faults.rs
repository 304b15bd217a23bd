//! Backups of a cluster that is busy or in trouble.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rustix::process::Signal;
use serde_json::json;

use super::*;
use crate::process::{assert_contains, region};

fn server(root: &Path, name: &str, locator: &Druzy) -> Druzy {
    Druzy::server(root, name, &locator.address("peers "), &[]).ready()
}

fn cluster(root: &Path, resources: &str) -> (Druzy, [Druzy; 3]) {
    let locator = Druzy::member("locator", "locator", &root.join("locator"), &[]).ready();
    let servers = ["a", "b", "c"].map(|name| server(root, name, &locator));
    assert_eq!(locator.apply(resources).code, Some(0));
    eventually("every copy", || {
        let regions = locator.http().get("/management/v1/resources").json(200);
        let is_whole = |region: &Value| region["status"]["bucketsWithoutRedundancy"] == 0;
        regions.as_array().unwrap().iter().all(is_whole).then_some(())
    });
    (locator, servers)
}

#[test]
fn a_backup_under_load_and_through_a_failover_restores_into_other_sizes() {
    let (root, path) = folder();
    let declared = [
        region("orders", "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 13}"),
        region("live", "type: PARTITION_REDUNDANT, partition: {colocatedWith: orders}"),
        region("products", "type: REPLICATE"),
        region("empty", "type: REPLICATE, name: root/empty"),
    ];
    let (locator, [a, b, c]) = cluster(root.path(), &declared.concat());
    let (large, small) = (orders(0..100, 50_000), orders(0..700, 0));
    fill(&a, "orders", &large);
    fill(&a, "products", &small);

    let (acknowledged, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let (before, ended) = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            // It also ends by itself, should the test fail first.
            for id in (0..20_000).take_while(|_| !done.load(Ordering::Relaxed)) {
                // New types go on being defined.
                fill(&b, "live", &[json!({"id": id, format!("field{}", id / 10): true})]);
                acknowledged.store(id + 1, Ordering::Relaxed);
            }
        });
        eventually("writes", || {
            (acknowledged.load(Ordering::Relaxed) >= 50 || writer.is_finished()).then_some(())
        });
        // Its buckets answer nothing until it has been silent for long enough to be replaced.
        c.signal(Signal::STOP);
        let before = acknowledged.load(Ordering::Relaxed);
        let ended = run(&locator, &format!("backup busy --target {path}/backups"));
        done.store(true, Ordering::Relaxed);
        (before, ended)
    });
    assert_eq!(ended.code, Some(0), "{}", ended.stderr);
    assert_contains(&ended.stdout, &format!("on a: backup {path}/backups/busy succeeded"));
    assert_eq!(listed(&b, &format!("{path}/backups")), ["busy complete"]);
    assert!(files_in(root.path().join("backups/busy")).iter().any(|name| name.ends_with("-000001.druzy")));

    // A locator holds no data, so it relays both streams.
    assert_eq!(
        succeed(&locator, &format!("export data --region orders --file {path}/export"))["entries"],
        100
    );
    assert_eq!(
        succeed(&locator, &format!("import data --region root/empty --file {path}/export"))["entries"],
        100
    );
    assert_eq!(b.http().get("/geode/v1/root%2Fempty/99").json(200), large[99]);

    for servers in ["1", "4"] {
        let new = Druzy::dev(&["--servers", servers], "");
        let job = succeed(&new, &format!("restore busy --target {path}/backups"));
        assert_eq!(job["remappedIds"], 0);
        assert_eq!(job["progress"]["entriesDone"], job["progress"]["entriesTotal"]);
        assert_eq!(resources(&new), resources(&locator));
        assert!(values(&new, "orders") == large && values(&new, "products") == small);
        let (restored, written) = (values(&new, "live"), values(&b, "live"));
        assert_eq!(restored[..before], written[..before]);
        assert!(restored.iter().all(|value| written.contains(value)));
    }
}

#[test]
fn an_unavailable_or_lost_bucket_fails_a_backup_and_an_export() {
    let (root, path) = folder();
    let (locator, [a, b, mut c]) =
        cluster(root.path(), &region("orders", "type: PARTITION, partition: {totalNumBuckets: 6}"));
    fill(&a, "orders", &orders(0..60, 0));
    c.stop(Signal::KILL);
    let (target, exports) = (format!("{path}/backups"), root.path().join("exports"));
    std::fs::create_dir(&target).unwrap();
    std::fs::create_dir(&exports).unwrap();

    let mut export = start(&locator, &format!("export data --region orders --file {path}/exports/orders"));
    let mut impatient = start(&a, &format!("backup impatient --target {target} --patience 1s --server b"));
    let post = |name: &str| {
        let body = json!({"kind": "backup", "target": target, "name": name}).to_string();
        let headers = format!("Idempotency-Key: {name}\r\nContent-Length: {}", body.len());
        let mut request = b.http().begin("POST", JOBS, &headers);
        std::io::Write::write_all(&mut request, body.as_bytes()).unwrap();
        crate::http::Answer::read(request)
    };
    let waiting = post("cancelled").json(202);
    assert_eq!(post("cancelled").json(202)["id"], waiting["id"]);
    post("second").assert_error(409, "a is running a backup");
    eventually("the claim", || {
        listed(&locator, &target).contains(&"cancelled unfinished".into()).then_some(())
    });
    let cancelled = succeed(&locator, &format!("backups cancel {}", waiting["id"].as_str().unwrap()));
    assert_eq!(cancelled["state"], "cancelled");
    impatient.end().assert_failed(1, "of region /orders is unavailable");
    assert_eq!(files_in(&target), [""; 0]);

    // The server comes back empty, so its buckets are made again and answer with no entries.
    let patient = post("patient").json(202);
    eventually("the claim", || (listed(&locator, &target) == ["patient unfinished"]).then_some(()));
    let _c = server(root.path(), "c", &locator);
    let failed = await_job(&locator, &patient);
    assert_eq!(failed["state"], "failed");
    assert_contains(failed["message"].as_str().unwrap(), "lost every copy");
    export.end().assert_failed(3, "lost every copy");
    assert_eq!([files_in(&target), files_in(&exports)].concat(), [""; 0]);
    assert_eq!(succeed(&b, "backups jobs").as_array().unwrap().len(), 2);
}

#[test]
fn a_backup_whose_server_dies_stays_unfinished() {
    let (root, path) = folder();
    let (locator, [mut a, b, mut c]) =
        cluster(root.path(), &region("orders", "type: PARTITION, partition: {totalNumBuckets: 6}"));
    c.stop(Signal::KILL);
    let mut backup = start(&locator, &format!("backup cut --target {path}"));
    eventually("the claim", || (listed(&b, &path) == ["cut unfinished"]).then_some(()));
    eventually("the job's id", || backup.stderr().contains("running").then_some(()));
    a.stop(Signal::KILL);
    let a = server(root.path(), "a", &locator);
    backup.end().assert_failed(1, "forgotten when its server stops");

    run(&a, &format!("restore cut --target {path}")).assert_failed(1, "cut is unfinished");
    run(&a, &format!("backup cut --target {path}")).assert_failed(1, "exists already");
    std::fs::write(root.path().join("cut/region-0000-000000.druzy#1"), "half a part").unwrap();
    succeed(&a, &format!("backups delete cut --target {path}"));
    assert!(!root.path().join("cut").exists());
}

#[test]
fn a_restore_waits_for_room_and_can_be_run_again() {
    let (_root, path) = folder();
    let limited =
        |limit: &str| region("orders", &format!("type: PARTITION, partition: {{localMaxMemory: {limit}}}"));
    let (old, new) = (dev(&limited("100Mi")), dev(&limited("1Mi")));
    fill(&old, "orders", &orders(0..20, 100));
    succeed(&old, &format!("backup small --target {path}"));
    new.http().call("PUT", "/geode/v1/orders/big", &order(99, 2 << 20).to_string()).expect(200);
    let is_full = || new.http().call("PUT", "/geode/v1/orders/0", "[]").status != 200;
    eventually("the region to be full", || is_full().then_some(()));

    let failed = run(&new, &format!("restore small --target {path} --merge --patience 1s"));
    failed.assert_failed(1, "has reached its localMaxMemory");
    failed.assert_failed(1, "restore again");
    let job = succeed(&new, &format!("restore small --target {path} --merge --no-wait"));
    assert_eq!(new.apply(&limited("100Mi")).code, Some(0));
    assert_eq!(await_job(&new, &job)["state"], "succeeded");
    assert!(values(&new, "orders") == [orders(0..20, 100), vec![order(99, 2 << 20)]].concat());
}
