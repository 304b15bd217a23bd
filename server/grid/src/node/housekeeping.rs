//! Slow, periodic work: measuring regions, and forgetting old receipts.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{BucketId, BucketUsage, ToLocator};
use druzy_store::Usage;
use tokio::time::sleep;

use super::{Node, Routes};

const MEASURE_INTERVAL: Duration = Duration::from_millis(250);
const MEASUREMENTS_A_REPORT: u32 = 4;
const RECEIPT_SWEEP_INTERVAL: Duration = Duration::from_secs(30);

pub async fn measure(node: Arc<Node>) {
    for round in (0..MEASUREMENTS_A_REPORT).cycle() {
        sleep(MEASURE_INTERVAL).await;
        let routes = node.routes();
        update_pressure(&node, &routes);
        release_old_values(&routes);
        if round == 0 {
            node.session.tell_all(&ToLocator::Usage(primary_usage(&node, &routes)));
        }
    }
}

fn update_pressure(node: &Node, routes: &Routes) {
    let (mut entry_bytes, mut full) = (0, Vec::new());
    for region in routes.view.regions.values() {
        let bytes = routes.usage_of(region).bytes;
        entry_bytes += bytes;
        if region.config.rules.local_max_memory.is_some_and(|limit| bytes >= limit) {
            full.push(region);
        }
    }
    node.memory.set_entry_bytes(entry_bytes);
    let was_full = node.pressure.set_full_regions(full.iter().map(|region| region.id.0).collect());
    for region in full.iter().filter(|region| !was_full.contains(&region.id.0)) {
        tracing::warn!(
            region = region.config.path,
            "localMaxMemory is reached: puts to its buckets here are refused"
        );
    }
}

/// Otherwise each client thread could pin a value in every bucket, where eviction cannot free it.
fn release_old_values(routes: &Routes) {
    let mut newest = BTreeMap::new();
    for copy in routes.local_copies() {
        for (thread, sequence) in copy.replica.lock().receipts().heavy() {
            newest.entry(thread).and_modify(|known| *known = sequence.max(*known)).or_insert(sequence);
        }
    }
    if !newest.is_empty() {
        routes.local_copies().for_each(|copy| copy.replica.lock().receipts().release_before(&newest));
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
        node.routes().local_copies().for_each(|copy| copy.replica.lock().receipts().expire(now));
    }
}
