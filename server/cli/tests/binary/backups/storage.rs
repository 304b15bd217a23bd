//! Regions that keep their entries on disk, or expire them.

use rustix::process::Signal;

use super::*;
use crate::process::{disk_store, region};

#[test]
fn a_persistent_overflow_region_is_restored_with_its_disk_store() {
    let (_root, path) = folder();
    let store = disk_store("fast", "compactionThreshold: 40");
    let spec = "type: PARTITION_PERSISTENT_OVERFLOW, diskStore: fast, partition: {totalNumBuckets: 5}, \
                eviction: {algorithm: EntryCount, maximum: 10}";
    let old = dev(&(store + &region("orders", spec)));
    let saved = orders(0..300, 5000);
    fill(&old, "orders", &saved);
    eventually("values to overflow", || (old.http().metric("druzy_evictions_total") >= 200.0).then_some(()));
    succeed(&old, &format!("backup one --target {path}"));

    let flags = ["--dir", &format!("{path}/new"), "--servers", "2"];
    let mut new = Druzy::dev(&flags, "");
    succeed(&new, &format!("restore one --target {path}"));
    new.stop(Signal::KILL);
    let new = Druzy::dev(&flags, "");
    assert_eq!(resources(&new), resources(&old));
    assert_eq!(resources(&new)[0]["spec"], json!({"compactionThreshold": 40}));
    assert!(values(&new, "orders") == saved);
}

#[test]
fn restored_entries_expire() {
    let (_root, path) = folder();
    let old = dev(&region("orders", "type: REPLICATE"));
    fill(&old, "orders", &orders(0..5, 0));
    succeed(&old, &format!("backup one --target {path}"));
    let new = dev(&region(
        "orders",
        "type: REPLICATE, expiration: {entryTimeToLive: {timeout: 1s, action: Destroy}}",
    ));
    succeed(&new, &format!("restore one --target {path}"));
    eventually("their expiry", || (new.http().metric("druzy_expirations_total") == 5.0).then_some(()));
    assert_eq!(values(&new, "orders"), [Value::Null; 0]);
}
