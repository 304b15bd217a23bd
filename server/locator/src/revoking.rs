//! How the leader ends the wait of persistent buckets: by itself once the copies are compared, and on request.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{Answer, BucketId, Revoked, View};
use tokio::time::{sleep, timeout};

use crate::catalog::{Catalog, Command, Rebirth};
use crate::limits;
use crate::node::Node;
use crate::planner::{Orphans, fallback};
use crate::requests::{Outcome, report_losses, unchanged};

const TICK: Duration = Duration::from_millis(100);
/// Servers report every second, and a caller gives up after eight.
const FRESH_REPORTS_PATIENCE: Duration = Duration::from_secs(3);

pub(crate) async fn revoke(node: &Node, name: String, confirm: bool) -> Outcome {
    limits::check_server_names(std::slice::from_ref(&name))?;
    let catalog = node.latest_catalog().await?;
    let (view, buckets) = (&catalog.view, catalog.revocable(&name)?);
    // Otherwise the list would say that there is nothing to fall back to.
    let newest = buckets.iter().filter_map(|&bucket| view.assignment(bucket)).max_by_key(|now| now.epoch);
    let all_have_reported = || {
        let disks = node.disks();
        view.servers_up().all(|(server, _)| newest.is_none_or(|now| disks.has_reported(server, now)))
    };
    let fresh_reports = async {
        while !all_have_reported() {
            sleep(TICK).await;
        }
    };
    timeout(FRESH_REPORTS_PATIENCE, fresh_reports).await.ok();

    let before = node.catalog();
    let answer = Answer::Revoked(consequences(node, &before, &name, before.revocable(&name)?));
    if !confirm {
        return Ok(unchanged(&before, answer));
    }
    node.propose(Command::Revoke(name.clone())).await?;
    tracing::warn!(server = name, "a member's disk stores are revoked");
    let after = node.catalog();
    report_losses(&before.view, &after.view, &name, "was revoked");
    Ok(unchanged(&after, answer))
}

fn consequences(node: &Node, catalog: &Catalog, name: &str, buckets: Vec<BucketId>) -> Vec<Revoked> {
    let (view, sizes, disks) = (&catalog.view, node.sizes(catalog), node.disks());
    let consequence = |bucket: BucketId| {
        let proposed = catalog.without(name, view.assignment(bucket)?);
        let regions = view.declared_regions().filter(|region| region.table == bucket.table);
        let known = regions.filter_map(|region| {
            let size = sizes.of(region.id).get(bucket.index as usize).copied()??;
            Some((region.id, size.entries, size.bytes))
        });
        Some(Revoked { bucket, fallback: fallback(view, &disks, bucket, &proposed), sizes: known.collect() })
    };
    buckets.into_iter().filter_map(consequence).collect()
}

/// Every locator keeps the time, and only the leader proposes.
pub(crate) async fn revive_orphans(node: Arc<Node>) {
    let mut orphans = Orphans::default();
    loop {
        sleep(TICK).await;
        let before = node.catalog();
        if !orphans.observe(&before.view, node.now()) || !node.leads() {
            continue;
        }
        let rebirths = orphans.rebirths(&before.view, &node.disks(), node.now());
        if !rebirths.is_empty() && node.propose(Command::Revive(rebirths.clone())).await.is_ok() {
            report(&before.view, &node.catalog().view, &rebirths);
        }
    }
}

fn report(before: &View, after: &View, rebirths: &[Rebirth]) {
    for &Rebirth { bucket: id, heir, .. } in rebirths {
        let region = after.declared_regions().find(|region| region.table == id.table);
        let Some((region, _)) = region.zip(after.assignment(id).filter(|now| !now.orphaned)) else {
            continue;
        };
        let (region, bucket) = (&region.config.path, id.index);
        let was_awaited = before.assignment(id).is_some_and(|then| !then.awaited.is_empty());
        match heir.and_then(|(copy, _)| after.servers.get(&copy)).map(|server| &server.info.name) {
            Some(server) if was_awaited => {
                tracing::info!(region, bucket, server, "a bucket goes on from the latest of its copies");
            }
            Some(server) => tracing::warn!(region, bucket, server, "a bucket goes on from a spare copy"),
            None => {
                tracing::warn!(region, bucket, "a bucket has no copy on any disk, and is made again, empty")
            }
        }
    }
    for region in after.declared_regions() {
        let buckets = after.buckets_lost(region).saturating_sub(before.buckets_lost(region));
        if buckets > 0 {
            let region = &region.config.path;
            tracing::warn!(
                region,
                buckets,
                "data is lost: the region is not persistent, and its holders restarted"
            );
        }
    }
}
