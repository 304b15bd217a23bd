//! Collects expired tombstones. Primaries do it through records, so that all copies drop the same ones.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::Region;
use druzy_peer::data::{Cause, ChangeKind};
use druzy_store::{Entries, Entry};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::task::yield_now;
use tokio::time::sleep;

use super::lifetimes::batch_for;
use super::{Node, Routes};

const SWEEPS_A_TIMEOUT: u32 = 10;
const SHORTEST_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);
const COLLECTION_BYTES: usize = 64 << 10;
/// A region that evicts by destroying keeps this many tombstones on a server, or one for every two entries.
const EVICTION_TOMBSTONES: u64 = 4096;
/// While memory is short, a bucket's tombstones go once they take this share of it.
const CROWDING_PERCENT: u64 = 1;
const BUCKETS_AT_ONCE: usize = 4;

/// Collects tombstones before their timeout, where they would crowd out entries.
pub async fn collect_early(node: Arc<Node>) {
    loop {
        sleep(SHORTEST_INTERVAL).await;
        let routes = node.routes.load_full();
        for region in routes.view.regions.values() {
            let destroys = region.config.eviction.is_some() && !region.config.overflows();
            let has_too_many = destroys && {
                let usage = routes.usage_of(region);
                let mut pressures = routes.peers.values().map(|peer| &peer.pressure).chain([&node.pressure]);
                usage.tombstones > EVICTION_TOMBSTONES.max(usage.entries / 2)
                    || pressures.any(|pressure| pressure.is_full(region.id))
            };
            let mut collections = FuturesUnordered::new();
            for (bucket, route, entries) in routes.copies_of(region) {
                let is_short = node.memory.is_tight()
                    || route.other_holders.iter().flatten().any(|peer| peer.pressure.is_short_of_memory());
                if route.primary != Some(node.me) || !(is_short || has_too_many) {
                    continue;
                }
                let usage = entries.usage();
                if usage.tombstone_bytes > if has_too_many { 0 } else { usage.bytes * CROWDING_PERCENT / 100 }
                {
                    let horizon = routes
                        .horizon(region.id, bucket)
                        .map_or(u64::MAX, |horizon| horizon.min(node.host().unix_millis()).saturating_sub(1));
                    collections.push(collect_in_bucket(&node, region, bucket, entries, older_than(horizon)));
                }
                if collections.len() >= BUCKETS_AT_ONCE {
                    collections.next().await;
                }
            }
            while collections.next().await.is_some() {}
        }
    }
}

pub async fn collect(node: Arc<Node>) {
    let policy = node.config.tombstones;
    loop {
        sleep((policy.timeout / SWEEPS_A_TIMEOUT).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)).await;
        let routes = node.routes.load_full();
        let now = node.host().unix_millis();
        // Here the timeout also covers the difference between two sites' clocks.
        let cutoff = |region: &Region, bucket| {
            let horizon = routes.horizon(region.id, bucket).map_or(now, |horizon| horizon.min(now));
            horizon.saturating_sub(policy.timeout.as_millis() as u64)
        };
        let expired = count(&node, &routes, cutoff).await;
        let pressure_bytes = node.config.server.max_memory / 100 * u64::from(policy.memory_percent);
        let is_pressed = routes.usage().bytes >= pressure_bytes || node.pressure.is_felt();
        if expired == 0 || (expired < policy.collection_threshold && !is_pressed) {
            continue;
        }
        for region in routes.view.regions.values() {
            for (bucket, route, entries) in routes.copies_of(region) {
                if route.primary == Some(node.me) && entries.usage().tombstones > 0 {
                    collect_in_bucket(&node, region, bucket, entries, older_than(cutoff(region, bucket)))
                        .await;
                }
            }
        }
        count(&node, &routes, cutoff).await;
    }
}

fn older_than(cutoff: u64) -> impl Fn(&Entry) -> bool {
    move |entry| entry.is_tombstone() && entry.stamp().unix_millis <= cutoff
}

/// Counts the expired tombstones in all of this server's copies, and publishes each region's number.
async fn count(node: &Node, routes: &Routes, cutoff: impl Fn(&Region, u32) -> u64) -> u64 {
    let mut total = 0;
    for region in routes.view.regions.values() {
        let mut expired = 0;
        for (bucket, _, entries) in routes.copies_of(region) {
            let mut next = (entries.usage().tombstones > 0).then_some(0);
            while let Some(from) = next {
                (expired, next) = count_page(entries, from, expired, older_than(cutoff(region, bucket)));
                yield_now().await;
            }
        }
        if region.config.hidden.is_none() && node.routes().view.regions.contains_key(&region.id) {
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
    let mut next = Some(0);
    while let Some(from) = next {
        let page = entries.scan(from, COLLECTION_BYTES, &is_expired);
        next = page.next;
        if page.entries.is_empty() {
            yield_now().await;
            continue;
        }
        let changes = page.entries.iter().map(|tombstone| (ChangeKind::Collect, tombstone));
        // The next sweep finds whatever a failover leaves.
        let batch = batch_for(Cause::TombstoneCollection, changes);
        let Some(collected) = node.write_unless_changed(region, bucket, &batch).await else { return };
        if region.config.hidden.is_none() {
            node.metrics.count_collected(&region.config.path, collected);
        }
    }
}
