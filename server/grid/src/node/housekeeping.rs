//! Slow, periodic work: measuring memory, and forgetting old receipts.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{BucketId, BucketUsage, Region, ToLocator};
use druzy_store::Usage;
use tokio::time::sleep;

use super::{Node, Routes};

const MEASURE_INTERVAL: Duration = Duration::from_millis(250);
const MEASUREMENTS_A_REPORT: u32 = 4;
const RECEIPT_SWEEP_INTERVAL: Duration = Duration::from_secs(30);
/// Puts are refused while entries take more than this share of the server's memory.
const CRITICAL_MEMORY_PERCENT: u64 = 90;

pub async fn measure(node: Arc<Node>) {
    for round in (0..MEASUREMENTS_A_REPORT).cycle() {
        sleep(MEASURE_INTERVAL).await;
        let routes = node.routes();
        update_pressure(&node, &routes);
        if round == 0 {
            node.session.tell_all(&ToLocator::Usage(primary_usage(&node, &routes)));
        }
    }
}

fn update_pressure(node: &Node, routes: &Routes) {
    let bytes = routes.usage().bytes;
    let low = bytes > node.config.server.max_memory / 100 * CRITICAL_MEMORY_PERCENT;
    let is_full = |region: &&Arc<Region>| {
        region.config.rules.local_max_memory.is_some_and(|limit| routes.usage_of(region).bytes >= limit)
    };
    let full: Vec<_> = routes.view.regions.values().filter(is_full).collect();
    let (was_low, was_full) = node.pressure.set(low, full.iter().map(|region| region.id.0).collect());
    match (was_low, low) {
        (false, true) => tracing::warn!(bytes, "memory is low: puts to this server's buckets are refused"),
        (true, false) => tracing::info!(bytes, "memory is no longer low"),
        _ => {}
    }
    for region in full.iter().filter(|region| !was_full.contains(&region.id.0)) {
        tracing::warn!(
            region = region.config.path,
            "localMaxMemory is reached: puts to its buckets here are refused"
        );
    }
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
