//! Persistent regions through restarts, missing members and damage.

use std::fs;
use std::path::{Path, PathBuf};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::Cluster;
use crate::orders::{fill, order, orders, values};
use crate::process::{Druzy, Ended, assert_contains, eventually, region};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");

/// With 200 orders in eight buckets.
fn filled<const N: usize>(names: [&str; N], spec: &str) -> (Cluster, [Druzy; N]) {
    let cluster = Cluster::new();
    let servers = cluster.servers(names);
    cluster.locator.declare(&region("orders", &format!("{spec}, partition: {{totalNumBuckets: 8}}")));
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    fill(&servers[0], "orders", &orders(0..200, 100));
    cluster.await_orders("entries", 200);
    (cluster, servers)
}

fn offline(verb: &str, store: &Path, flags: &[&str]) -> Ended {
    Druzy::run(&[&[verb, "offline-disk-store", store.to_str().unwrap()], flags].concat(), "")
}

/// Changes a byte in the middle of an order's value.
fn spoil(store: &Path) -> PathBuf {
    let log = store.join("0000000001.log");
    let mut bytes = fs::read(&log).unwrap();
    let offset = bytes.windows(50).position(|run| run == [b'x'; 50]).unwrap();
    bytes[offset] = b'y';
    fs::write(&log, bytes).unwrap();
    log
}

fn await_status(cluster: &Cluster, text: &str) -> String {
    eventually(text, || Some(cluster.text("status")).filter(|status| status.contains(text)))
}

#[test]
fn a_bucket_serves_once_its_own_server_is_back_and_waits_for_a_missing_one_until_that_is_revoked() {
    let (cluster, [mut a, mut b]) = filled(["a", "b"], "type: PARTITION_PERSISTENT");
    cluster.kill("a", &mut a);
    b.stop(Signal::KILL);
    let [a] = cluster.servers(["a"]);
    cluster.await_orders("bucketsUnavailable", 4);
    let holder = |id: &usize| {
        cluster.http().get(&format!("/management/v1/regions/orders/buckets?key={id}")).json(200)[0]["primary"]
            .take()
    };
    let (kept, missing): (Vec<usize>, Vec<usize>) = (0..200).partition(|id| holder(id) == "a");
    assert_eq!(a.http().get(&format!("/geode/v1/orders/{}", kept[0])).json(200), order(kept[0], 100));
    a.http().get(&format!("/geode/v1/orders/{}", missing[0])).expect(503);
    await_status(&cluster, "druzy revoke missing-disk-store b");

    let listed = cluster.run("revoke missing-disk-store b");
    listed.assert_failed(4, "nothing was changed");
    assert_eq!(listed.stdout.matches("made again, empty").count(), 4, "{}", listed.stdout);
    let [mut b] = cluster.servers(["b"]);
    assert_eq!(values(&a, "orders"), orders(0..200, 100));
    cluster.run("revoke missing-disk-store b --yes").assert_failed(1, "no persistent bucket waits");

    cluster.kill("b", &mut b);
    fs::remove_dir_all(cluster.folder.path().join("b")).unwrap();
    let [_empty] = cluster.servers(["b"]);
    await_status(&cluster, "came back without its disk store");
    cluster.text("revoke missing-disk-store b --yes");
    assert_eq!(values(&a, "orders"), Vec::from_iter(kept.into_iter().map(|id| order(id, 100))));
    assert_eq!(cluster.orders()["bucketsLost"], 4);
}

#[test]
fn a_volume_that_is_not_mounted_is_not_taken_for_an_empty_one() {
    let cluster = Cluster::new();
    let [mut a] = cluster.servers(["a"]);
    let longest = "s".repeat(253);
    let store =
        format!("{{apiVersion: druzy.dev/v1, kind: DiskStore, metadata: {{name: {longest}}}, spec: {{}}}}");
    cluster.locator.declare(&store);
    cluster.locator.declare(&region("orders", &format!("type: REPLICATE_PERSISTENT, diskStore: {longest}")));
    fill(&a, "orders", &orders(0..5, 1));
    a.stop(Signal::KILL);

    let [mounted, away] = ["a/stores", "away"].map(|name| cluster.folder.path().join(name));
    fs::rename(&mounted, &away).unwrap();
    let [mut a] = cluster.servers(["a"]);
    await_status(&cluster, "the store's logs are gone");
    a.stop(Signal::KILL);
    fs::remove_dir_all(&mounted).ok();
    fs::rename(&away, &mounted).unwrap();
    let [a] = cluster.servers(["a"]);
    assert_eq!(values(&a, "orders"), orders(0..5, 1));
}

#[test]
fn an_outdated_copy_waits_for_the_latest_and_fetches_only_what_it_missed() {
    let (cluster, [mut a, mut b]) = filled(["a", "b"], "type: PARTITION_REDUNDANT_PERSISTENT");
    assert_eq!(a.stop(Signal::TERM).code, Some(0));
    fill(&b, "orders", &orders(200..207, 100));
    b.http().call("DELETE", "/geode/v1/orders/0,1,2", "").expect(200);
    b.stop(Signal::KILL);

    let [a] = cluster.servers(["a"]);
    await_status(&cluster, "druzy revoke missing-disk-store b");
    assert_eq!(cluster.orders()["bucketsUnavailable"], 8);
    assert_eq!(cluster.run("revoke missing-disk-store b").stdout.matches("the older copy on a").count(), 8);
    let [mut b] = cluster.servers(["b"]);
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    assert_eq!(a.http().metric("druzy_transfer_entries_total"), 10.0);
    cluster.kill("b", &mut b);
    assert_eq!(values(&a, "orders"), orders(3..207, 100));
}

#[test]
fn a_revoked_member_leaves_the_older_copy_in_force_even_when_it_returns() {
    let (cluster, [mut a, mut b]) = filled(["a", "b"], "type: PARTITION_REDUNDANT_PERSISTENT");
    a.stop(Signal::TERM);
    fill(&b, "orders", &orders(200..250, 100));
    b.stop(Signal::KILL);
    let [mut a] = cluster.servers(["a"]);
    await_status(&cluster, "druzy revoke missing-disk-store b");
    cluster.text("revoke missing-disk-store b --yes");
    assert_eq!(values(&a, "orders"), orders(0..200, 100));
    let [b] = cluster.servers(["b"]);
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    cluster.kill("a", &mut a);
    assert_eq!(values(&b, "orders"), orders(0..200, 100));
}

#[test]
fn damage_is_reported_with_its_place_and_healed_from_the_other_copy() {
    let (cluster, [mut a, mut b]) = filled(["a", "b"], "type: PARTITION_REDUNDANT_PERSISTENT");
    let store = cluster.store("a", "default");
    offline("validate", &store, &[]).assert_failed(1, "another process is using");
    a.stop(Signal::TERM);
    assert_contains(&offline("validate", &store, &[]).stdout, "sound: format 1");
    let described: Value =
        serde_json::from_str(&offline("describe", &store, &["-o", "json"]).stdout).unwrap();
    let found = &described["regions"][0];
    assert_eq!(
        [&found["path"], &found["buckets"], &found["entries"]],
        [&json!("orders"), &json!(8), &json!(200)]
    );
    offline("describe", &cluster.folder.path().join("a"), &[]).assert_failed(1, "name a folder in");

    let place = format!("{} at offset ", spoil(&store).display());
    let checked = offline("validate", &store, &[]);
    checked.assert_failed(4, "the store is damaged");
    assert_contains(&checked.stdout, &place);
    let [mut a] = cluster.servers(["a"]);
    assert_contains(&a.stderr(), &place);
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    eventually("the healing", || (a.http().metric("druzy_disk_damaged") == 0.0).then_some(()));
    cluster.kill("b", &mut b);
    assert_eq!(values(&a, "orders"), orders(0..200, 100));
    a.stop(Signal::TERM);
    assert_eq!(offline("validate", &store, &[]).code, Some(0));
}

#[test]
fn damage_to_an_only_copy_stops_that_bucket_alone_until_it_is_accepted() {
    let (cluster, [mut a]) = filled(["a"], "type: PARTITION_PERSISTENT");
    a.stop(Signal::TERM);
    let log = spoil(&cluster.store("a", "default"));
    let [a] = cluster.servers(["a"]);
    await_status(&cluster, &format!("has a damaged disk store ({} at offset", log.display()));
    assert_eq!(cluster.orders()["bucketsUnavailable"], 1);
    cluster.run("compact disk-store").assert_failed(3, "a damaged copy that a bucket waits for");
    assert_contains(&cluster.text("revoke missing-disk-store a --yes"), "the damaged copy on a");
    let left = values(&a, "orders");
    assert!((185..200).contains(&left.len()) && left.iter().all(|one| orders(0..200, 100).contains(one)));
}

#[test]
fn a_value_that_rots_on_disk_comes_from_another_copy_or_is_an_error() {
    let spec = "type: PARTITION_REDUNDANT_PERSISTENT_OVERFLOW, eviction: {algorithm: EntryCount, maximum: 1}";
    let (cluster, [a, mut b]) = filled(["a", "b"], spec);
    let await_overflow = || {
        eventually("overflow", || (a.http().metric("druzy_region_overflowed_values") == 199.0).then_some(()))
    };
    await_overflow();
    let log = spoil(&cluster.store("a", "default"));
    assert_eq!(values(&a, "orders"), orders(0..200, 100));
    assert_contains(&a.stderr(), &format!("{} at offset ", log.display()));
    eventually("the log to be replaced", || (!log.exists()).then_some(()));

    cluster.kill("b", &mut b);
    await_overflow();
    for log in fs::read_dir(cluster.store("a", "default")).unwrap().map(|item| item.unwrap().path()) {
        let bytes = fs::read(&log).unwrap();
        fs::write(log, Vec::from_iter(bytes.into_iter().map(|byte| if byte == b'x' { b'y' } else { byte })))
            .unwrap();
    }
    a.http().get("/geode/v1/orders?limit=ALL").assert_error(500, "is damaged on disk");
    fill(&a, "orders", &orders(0..200, 5));
    assert_eq!(values(&a, "orders"), orders(0..200, 5));
}

#[test]
fn copies_that_may_lag_are_compared_before_one_serves() {
    let (cluster, [mut a, mut b]) =
        filled(["a", "b"], "type: PARTITION_REDUNDANT_PERSISTENT, diskSynchronous: false");
    let log = |server| cluster.store(server, "default").join("0000000001.log");
    let marker = cluster.folder.path().join("a/store-ids/default");
    let (marked, synced) = (fs::read(&marker).unwrap(), fs::metadata(log("a")).unwrap().len());
    fill(&a, "orders", &orders(200..300, 100));
    // Compaction is the one way to wait for such a region's writes.
    cluster.text("compact disk-store --server b");
    for server in [&a, &b] {
        server.signal(Signal::STOP);
    }
    for server in [&mut a, &mut b] {
        server.stop(Signal::KILL);
    }
    fs::OpenOptions::new().write(true).open(log("a")).unwrap().set_len(synced).unwrap();
    fs::write(marker, marked).unwrap();

    let [a] = cluster.servers(["a"]);
    await_status(&cluster, "druzy revoke missing-disk-store b");
    assert_eq!(cluster.orders()["bucketsUnavailable"], 8);
    let [_b] = cluster.servers(["b"]);
    assert_eq!(values(&a, "orders"), orders(0..300, 100));
}

#[test]
fn a_copy_that_may_lag_waits_for_one_that_left_after_its_last_fsync() {
    for (kind, buckets) in
        [("PARTITION_REDUNDANT_PERSISTENT, partition: {totalNumBuckets: 4}", 4), ("REPLICATE_PERSISTENT", 1)]
    {
        let cluster = Cluster::new();
        let [mut a, mut b] = cluster.servers(["a", "b"]);
        cluster.locator.declare(&region("orders", &format!("type: {kind}, diskSynchronous: false")));
        cluster.await_orders("bucketsWithoutRedundancy", 0);
        fill(&a, "orders", &orders(0..300, 0));
        let [own, earlier] = ["a", "earlier"].map(|name| cluster.folder.path().join(name));
        a.signal(Signal::STOP);
        copy_folder(&own, &earlier);
        a.signal(Signal::CONT);
        fill(&a, "orders", &orders(300..400, 0));
        b.stop(Signal::TERM);
        // As a loss of power would leave it.
        a.stop(Signal::KILL);
        fs::remove_dir_all(&own).and_then(|()| fs::rename(earlier, own)).unwrap();

        let [a] = cluster.servers(["a"]);
        await_status(&cluster, "druzy revoke missing-disk-store b");
        std::thread::sleep(std::time::Duration::from_millis(1500));
        assert_eq!(cluster.orders()["bucketsUnavailable"], buckets);
        let [_b] = cluster.servers(["b"]);
        assert_eq!(values(&a, "orders"), orders(0..400, 0));
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for item in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (item.path(), to.join(item.file_name()));
        if from.is_dir() { copy_folder(&from, &to) } else { fs::copy(from, to).map(drop).unwrap() }
    }
}

#[test]
fn a_server_refuses_locators_that_are_older_than_its_data_however_often_it_tries() {
    let (mut cluster, [mut a]) = filled(["a"], "type: PARTITION_PERSISTENT");
    let folder = |name: &str| cluster.folder.path().join(name);
    let older = tempfile::tempdir().unwrap();
    cluster.locator.signal(Signal::STOP);
    copy_folder(&folder("locator"), &older.path().join("locator"));
    cluster.locator.signal(Signal::CONT);
    cluster.locator.declare(&region("later", "type: REPLICATE_PERSISTENT"));
    fill(&a, "later", &orders(0..1, 0));
    a.stop(Signal::KILL);
    copy_folder(&folder("a"), &older.path().join("a"));
    cluster.locator.stop(Signal::KILL);

    let older = Cluster::within(older);
    for _ in 0..4 {
        older.server("a", &[]).end().assert_failed(1, "give the locators their latest directories");
    }
}

/// tests/fixtures/README.md says how it was written.
#[test]
fn the_directories_of_format_1_open_whole() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(Path::new(FIXTURE), folder.path());
    let cluster = Cluster::within(folder);
    for store in ["default", "archive"] {
        assert_contains(&offline("validate", &cluster.store("a", store), &[]).stdout, "sound: format 1");
    }
    let mut expected = [orders(2..10, 7), orders(10..25, 3)].concat();
    for round in 0..2 {
        let [mut a] = cluster.servers(["a"]);
        assert_eq!(values(&a, "orders"), expected);
        assert_eq!(values(&a, "rates"), orders(5..8, 1));
        assert_eq!(values(&a, "history"), orders(0..10, 300));
        expected.push(order(25 + round, 0));
        fill(&a, "orders", &expected[expected.len() - 1..]);
        cluster.text("compact disk-store");
        a.stop(Signal::KILL);
    }
    let resource =
        |path| cluster.http().get(&format!("/management/v1/resources/{path}")).json(200)["spec"].take();
    assert_eq!(
        resource("diskstores/archive"),
        json!({"maxOplogSize": "1Mi", "sync": {"policy": "Interval"}})
    );
    assert_eq!(resource("regions/history")["expiration"]["entryIdleTime"]["timeout"], "36500d");
}
