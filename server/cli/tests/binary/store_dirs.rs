//! Disk stores in folders of their own.

use std::fs;
use std::path::Path;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::harness::Cluster;
use crate::orders::{fill, orders, values};
use crate::process::{Druzy, assert_contains, disk_store, eventually, region};

const BEGINS_AGAIN: &str = "begins again, empty";

/// On another file system than the servers' directories, where the machine has one.
fn volume() -> TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn start_a(cluster: &Cluster, store: &str, folder: &Path) -> Druzy {
    cluster.server("a", &["--disk-store-dir", &format!("{store}={}", folder.display())]).ready()
}

fn await_status(cluster: &Cluster, text: &str) {
    eventually(text, || cluster.text("status").contains(text).then_some(()));
}

fn await_copies_of_rates(cluster: &Cluster, server: &Druzy) {
    eventually("a transfer", || (server.http().metric("druzy_transfer_entries_total") > 0.0).then_some(()));
    eventually("redundancy", || {
        let rates = cluster.http().get("/management/v1/resources/regions/rates").json(200);
        (rates["status"]["bucketsWithoutRedundancy"] == 0).then_some(())
    });
}

#[test]
fn a_store_moves_to_its_own_volume_and_is_missed_without_it() {
    let (cluster, volume) = (Cluster::new(), volume());
    let own = volume.path().join("archive/store");
    let [mut a] = cluster.servers(["a"]);
    cluster.locator.declare(&disk_store("archive", "maxOplogSize: 1Mi"));
    let spec = "type: PARTITION_PERSISTENT, diskStore: archive, partition: {totalNumBuckets: 4}";
    cluster.locator.declare(&(region("orders", spec) + &region("rates", "type: REPLICATE_PERSISTENT")));
    fill(&a, "orders", &orders(0..200, 10_000));
    fill(&a, "rates", &orders(0..5, 1));
    a.stop(Signal::KILL);

    let mut a = start_a(&cluster, "archive", &own);
    assert_contains(&a.stderr(), "moved a disk store");
    assert!(!cluster.store("a", "archive").exists() && own.join("0000000002.log").exists());
    fill(&a, "orders", &orders(200..210, 10_000));
    assert!(values(&a, "orders") == orders(0..210, 10_000));
    let space = rustix::fs::statvfs(&own).unwrap();
    let own_bytes = ((space.f_blocks - space.f_bfree + space.f_bavail) * space.f_frsize) as f64;
    let measured = a.http().metric("druzy_disk_volume_bytes{store=\"archive\"}");
    assert!((measured / own_bytes - 1.0).abs() < 0.01, "{measured} is not {own_bytes}");
    a.stop(Signal::KILL);
    for (verb, text) in [("validate", "sound: format 1"), ("describe", "/orders")] {
        assert_contains(&Druzy::run(&[verb, "offline-disk-store", own.to_str().unwrap()], "").stdout, text);
    }

    let empty = format!("archive={}", volume.path().join("empty").display());
    for flags in [&[][..], &["--disk-store-dir", &empty]] {
        let mut a = cluster.server("a", flags).ready();
        await_status(&cluster, "the store's logs are gone");
        a.http().get("/geode/v1/orders/0").expect(503);
        assert_eq!(values(&a, "rates"), orders(0..5, 1));
        a.stop(Signal::KILL);
    }
    let a = start_a(&cluster, "archive", &own);
    assert!(values(&a, "orders") == orders(0..210, 10_000));
    assert_eq!(cluster.orders()["bucketsLost"], 0);
}

#[test]
fn an_absent_store_takes_no_copies_until_no_bucket_waits_for_it() {
    let (cluster, volume) = (Cluster::new(), volume());
    let mut a = start_a(&cluster, "default", volume.path());
    let [mut b] = cluster.servers(["b"]);
    let spec = "type: PARTITION_PERSISTENT, partition: {totalNumBuckets: 4}";
    cluster.locator.declare(&(region("orders", spec) + &region("rates", "type: REPLICATE_PERSISTENT")));
    fill(&a, "orders", &orders(0..50, 1));
    fill(&a, "rates", &orders(0..5, 1));
    cluster.kill("a", &mut a);

    let [mut a] = cluster.servers(["a"]);
    await_status(&cluster, "druzy revoke missing-disk-store a");
    // Past the time for which it waits in any case.
    std::thread::sleep(std::time::Duration::from_secs(7));
    fill(&a, "rates", &orders(5..10, 1));
    assert!(!cluster.store("a", "default").exists() && !a.stderr().contains(BEGINS_AGAIN));
    cluster.kill("a", &mut a);
    let mut a = start_a(&cluster, "default", volume.path());
    assert_eq!(values(&a, "orders"), orders(0..50, 1));
    assert_eq!(cluster.orders()["bucketsLost"], 0);
    cluster.kill("a", &mut a);

    let [a] = cluster.servers(["a"]);
    await_status(&cluster, "the store's logs are gone");
    cluster.text("revoke missing-disk-store a --yes");
    fill(&a, "orders", &orders(0..50, 2));
    assert_eq!(values(&a, "orders"), orders(0..50, 2));
    await_copies_of_rates(&cluster, &a);
    cluster.kill("b", &mut b);
    assert_eq!(values(&a, "rates"), orders(0..10, 1));
}

#[test]
fn a_store_whose_buckets_have_other_copies_is_filled_again_and_can_return_to_its_volume() {
    let (cluster, volume) = (Cluster::new(), volume());
    let mut a = start_a(&cluster, "default", volume.path());
    let [mut b] = cluster.servers(["b"]);
    cluster.locator.declare(&region("rates", "type: REPLICATE_PERSISTENT"));
    fill(&a, "rates", &orders(0..5, 1));
    cluster.kill("a", &mut a);

    let [mut a] = cluster.servers(["a"]);
    await_copies_of_rates(&cluster, &a);
    assert_contains(&a.stderr(), BEGINS_AGAIN);
    cluster.kill("b", &mut b);
    fill(&a, "rates", &orders(0..10, 2));
    a.stop(Signal::KILL);

    let a = start_a(&cluster, "default", volume.path());
    assert_contains(&a.stderr(), "set aside");
    assert_eq!(values(&a, "rates"), orders(0..10, 2));
}

#[test]
fn folders_that_cannot_work_are_refused_before_any_is_made() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().to_str().unwrap();
    std::os::unix::fs::symlink(root.path(), root.path().join("link")).unwrap();
    for (value, reason) in [
        ("archive", "write it as NAME=PATH"),
        ("Archive=@/x", "NAME must be"),
        ("../x=@/x", "NAME must be"),
        ("=@/x", "NAME must be"),
        ("a=", "PATH must start with /"),
        ("a=x", "PATH must start with /"),
        ("a=@/x/../y", "have no .."),
        ("a=@/x,a=@/y", "names the store a twice"),
        ("a=@/x,b=@/x/", "is also the folder of the store a"),
        ("a=@/x,b=@/link/x", "is also the folder of the store a"),
        ("a=@/x,b=@/x/y", "is inside the folder of the store a"),
        ("a=@/x/y,b=@/x", "contains the folder of the store a"),
        ("a=@/dir/stores/a", "is inside the folder of --dir"),
        ("a=@", "contains the folder of --dir"),
    ] {
        let variables = [("DRUZY_DISK_STORE_DIR", &*value.replace('@', path))];
        let mut server = Druzy::start_with(&["server", "--dir", &format!("{path}/dir")], "", &variables);
        server.end().assert_failed(2, reason);
    }
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 1);
}

#[test]
fn an_absent_store_is_kept_as_the_fallback_of_a_bucket_that_waits_for_another() {
    let (cluster, volume) = (Cluster::new(), volume());
    let mut a = start_a(&cluster, "default", volume.path());
    let [mut b] = cluster.servers(["b"]);
    // It notices that the others have died.
    let _witness = cluster.server("c", &["--accessor"]).ready();
    cluster.locator.declare(&region("rates", "type: REPLICATE_PERSISTENT"));
    fill(&a, "rates", &orders(0..5, 1));
    cluster.kill("a", &mut a);
    cluster.kill("b", &mut b);

    let [mut a] = cluster.servers(["a"]);
    // Past the time for which it waits in any case.
    std::thread::sleep(std::time::Duration::from_secs(7));
    assert!(!a.stderr().contains(BEGINS_AGAIN));
    cluster.kill("a", &mut a);
    let a = start_a(&cluster, "default", volume.path());
    let has_spare = || cluster.run("revoke missing-disk-store b").stdout.contains("the older copy on a");
    eventually("the spare", || has_spare().then_some(()));
    cluster.text("revoke missing-disk-store b --yes");
    assert_eq!(values(&a, "rates"), orders(0..5, 1));
}
