//! Collects expired tombstones. Primaries do it through records, so that all copies drop the same ones.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::catalog::Region;
use druzy_peer::data::{Cause, ChangeKind, Write, WriteBatch};
use druzy_store::{Entries, Entry};
use tokio::task::yield_now;
use tokio::time::sleep;

use super::{Node, Routes};

const SWEEPS_A_TIMEOUT: u32 = 10;
const SHORTEST_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);
const COLLECTION_BYTES: usize = 64 << 10;

pub async fn collect(node: Arc<Node>) {
    let policy = node.config.tombstones;
    loop {
        sleep((policy.timeout / SWEEPS_A_TIMEOUT).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)).await;
        let routes = node.routes.load_full();
        let cutoff = node.host().unix_millis().saturating_sub(policy.timeout.as_millis() as u64);
        let is_expired = move |entry: &Entry| entry.is_tombstone() && entry.stamp().unix_millis <= cutoff;
        let expired = count(&node, &routes, is_expired).await;
        let pressure_bytes = node.config.server.max_memory / 100 * u64::from(policy.memory_percent);
        let is_pressed = routes.usage().bytes >= pressure_bytes || node.pressure.is_felt();
        if expired == 0 || (expired < policy.collection_threshold && !is_pressed) {
            continue;
        }
        for region in routes.view.regions.values() {
            for (bucket, route, entries) in routes.copies_of(region) {
                if route.primary == Some(node.me) && entries.usage().tombstones > 0 {
                    collect_in_bucket(&node, region, bucket, entries, is_expired).await;
                }
            }
        }
        count(&node, &routes, is_expired).await;
    }
}

/// Counts the expired tombstones in all of this server's copies, and publishes each region's number.
async fn count(node: &Node, routes: &Routes, is_expired: impl Fn(&Entry) -> bool) -> u64 {
    let mut total = 0;
    for region in routes.view.regions.values() {
        let mut expired = 0;
        for (_, _, entries) in routes.copies_of(region) {
            let mut next = (entries.usage().tombstones > 0).then_some(0);
            while let Some(from) = next {
                (expired, next) = count_page(entries, from, expired, &is_expired);
                yield_now().await;
            }
        }
        if node.routes().view.regions.contains_key(&region.id) {
            node.metrics.set_expired_tombstones(&region.config.path, expired);
        }
        total += expired;
    }
    total
}

fn count_page(
    entries: &Entries,
    from: u64,
    before: u64,
    is_expired: impl Fn(&Entry) -> bool,
) -> (u64, Option<u64>) {
    let count = Cell::new(before);
    let page = entries.scan(from, COLLECTION_BYTES, |entry| {
        count.set(count.get() + u64::from(is_expired(entry)));
        false
    });
    (count.get(), page.next)
}

async fn collect_in_bucket(
    node: &Node,
    region: &Region,
    bucket: u32,
    entries: &Entries,
    is_expired: impl Fn(&Entry) -> bool,
) {
    let collect = |tombstone: &Entry| Write {
        kind: ChangeKind::Collect.into(),
        key: Bytes::copy_from_slice(tombstone.key()),
        tombstone_sequence: tombstone.stamp().sequence,
        ..Write::default()
    };
    let mut next = Some(0);
    while let Some(from) = next {
        let page = entries.scan(from, COLLECTION_BYTES, &is_expired);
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
