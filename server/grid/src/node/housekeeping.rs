//! Slow, periodic work: measuring memory, and forgetting what has expired.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::catalog::{BucketId, BucketUsage, Region, ToLocator};
use druzy_peer::data::{Cause, ChangeKind, Write, WriteBatch};
use druzy_store::{Entries, Entry, Usage};
use tokio::task::yield_now;
use tokio::time::sleep;

use super::{Node, Routes};

const MEASURE_INTERVAL: Duration = Duration::from_millis(250);
const MEASUREMENTS_A_REPORT: u32 = 4;
const RECEIPT_SWEEP_INTERVAL: Duration = Duration::from_secs(30);
/// Puts are refused while entries take more than this share of the server's memory.
const CRITICAL_MEMORY_PERCENT: u64 = 90;
const TOMBSTONE_SWEEPS_A_TIMEOUT: u32 = 10;
const COLLECTION_BYTES: usize = 64 << 10;

pub async fn measure(node: Arc<Node>) {
    for round in (0..MEASUREMENTS_A_REPORT).cycle() {
        sleep(MEASURE_INTERVAL).await;
        let routes = node.routes();
        let bytes = total_usage(&routes).bytes;
        let low = bytes > node.config.server.max_memory / 100 * CRITICAL_MEMORY_PERCENT;
        match (node.low_memory.swap(low, Ordering::Relaxed), low) {
            (false, true) => {
                tracing::warn!(bytes, "memory is low: puts to this server's buckets are refused")
            }
            (true, false) => tracing::info!(bytes, "memory is no longer low"),
            _ => {}
        }
        if round == 0 {
            node.session.tell_all(&ToLocator::Usage(primary_usage(&node, &routes)));
        }
    }
}

fn total_usage(routes: &Routes) -> Usage {
    let copies = routes.view.regions.values().flat_map(|region| routes.copies_of(region));
    copies.fold(Usage::default(), |sum, (_, _, entries)| sum + entries.usage())
}

fn primary_usage(node: &Node, routes: &Routes) -> Vec<BucketUsage> {
    let mut report = Vec::new();
    for region in routes.view.regions.values() {
        for (index, _, entries) in
            routes.copies_of(region).filter(|(_, route, _)| route.primary == Some(node.me))
        {
            let Usage { entries, bytes, .. } = entries.usage();
            report.push(BucketUsage {
                bucket: BucketId { table: region.table, index },
                region: region.id,
                entries,
                bytes,
            });
        }
    }
    report
}

pub async fn expire_receipts(node: Arc<Node>) {
    loop {
        sleep(RECEIPT_SWEEP_INTERVAL).await;
        let now = node.host().now();
        node.routes().local_copies().for_each(|copy| copy.replica.lock().expire_receipts(now));
    }
}

/// Primaries collect through records, so that all copies drop the same tombstones.
pub async fn collect_tombstones(node: Arc<Node>) {
    let policy = node.config.tombstones;
    loop {
        sleep(MEASURE_INTERVAL.max(policy.timeout / TOMBSTONE_SWEEPS_A_TIMEOUT)).await;
        let routes = node.routes.load_full();
        if total_usage(&routes).tombstones < policy.collection_threshold
            && !node.low_memory.load(Ordering::Relaxed)
        {
            continue;
        }
        let expired_at = node.host().unix_millis().saturating_sub(policy.timeout.as_millis() as u64);
        for region in routes.view.regions.values() {
            for (bucket, route, entries) in routes.copies_of(region) {
                if route.primary == Some(node.me) && entries.usage().tombstones > 0 {
                    collect_in_bucket(&node, region, bucket, entries, expired_at).await;
                }
            }
        }
    }
}

async fn collect_in_bucket(node: &Node, region: &Region, bucket: u32, entries: &Entries, expired_at: u64) {
    let collect = |tombstone: &Entry| Write {
        kind: ChangeKind::Collect.into(),
        key: Bytes::copy_from_slice(tombstone.key()),
        tombstone_sequence: tombstone.stamp().sequence,
        ..Write::default()
    };
    let mut next = Some(0);
    while let Some(from) = next {
        let page = entries.scan(from, COLLECTION_BYTES, |entry| {
            entry.is_tombstone() && entry.stamp().unix_millis <= expired_at
        });
        next = page.next;
        if page.entries.is_empty() {
            yield_now().await;
            continue;
        }
        let writes = page.entries.iter().map(collect).collect();
        let batch = WriteBatch { writes, cause: Cause::TombstoneCollection.into(), ..WriteBatch::default() };
        // The next sweep finds whatever a failover leaves.
        let Ok(written) = node.write(region, bucket, &batch).await else { return };
        let collected = written.value.iter().filter(|outcome| outcome.stamp.is_some()).count();
        node.metrics.count_collected(&region.config.path, collected as u64);
    }
}
