//! What a locator does unasked. Every locator keeps watch, and only the leader proposes.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{Answer, CopyId, Response, View};
use tokio::time::{sleep, timeout};

use crate::accusations::Verdict;
use crate::catalog::Command;
use crate::node::Node;
use crate::planner::Planner;
use crate::{locators, revoking};

const TICK: Duration = Duration::from_millis(100);

pub(crate) fn start(node: &Arc<Node>) {
    node.tasks.spawn(keep_time(node.clone()));
    node.tasks.spawn(settle_accusations(node.clone()));
    node.tasks.spawn(keep_layout(node.clone()));
    node.tasks.spawn(revoking::revive_orphans(node.clone()));
    node.tasks.spawn(found_catalog(node.clone()));
    node.tasks.spawn(locators::keep_listed(node.clone()));
}

/// A task of its own, so that a slow proposal is not taken for a pause.
async fn keep_time(node: Arc<Node>) {
    loop {
        sleep(TICK).await;
        node.presence.lock().tick(node.now());
    }
}

async fn settle_accusations(node: Arc<Node>) {
    loop {
        timeout(TICK, node.evidence.notified()).await.ok();
        let catalog = node.catalog();
        let verdict = node.accusations.lock().settle(&catalog.view, &node.presence.lock(), node.now());
        let (servers, reason) = match verdict.filter(|_| node.leads()) {
            Some(Verdict::Unheard(servers)) => {
                (servers, "neither other servers nor the locator can reach them")
            }
            Some(Verdict::CutOff(server)) => (vec![server], "the network between servers is cut"),
            None => continue,
        };
        let names = names(&catalog.view, &servers);
        if node.propose(Command::MarkDown(servers)).await.is_ok() {
            tracing::warn!(servers = names, reason, "servers are down");
        }
    }
}

fn names(view: &View, servers: &[CopyId]) -> String {
    let servers = servers.iter().filter_map(|copy| view.servers.get(copy));
    servers.map(|server| server.info.name.as_str()).collect::<Vec<_>>().join(",")
}

async fn keep_layout(node: Arc<Node>) {
    let mut changes = node.changes();
    let mut planner = Planner::default();
    loop {
        let catalog = node.catalog();
        if !node.leads() {
            planner.stand_by(&catalog, node.now());
        } else if let Some(command) =
            planner.next(&catalog, || node.sizes(&catalog), node.now(), node.unix_millis())
        {
            match node.propose(command).await {
                Ok(Response { answer: Answer::Operation(operation), .. }) => {
                    let (id, state, reason) = (operation.id, operation.state, operation.message);
                    tracing::info!(%id, ?state, reason, "an operation has ended");
                }
                Ok(Response { version, .. }) => {
                    node.usage.lock().note_births(&node.catalog().view, version, node.now());
                }
                Err(_) => planner.stand_by(&catalog, node.now()),
            }
        }
        node.births_done.send_if_modified(|done| std::mem::replace(done, planner.births_done) != *done);
        timeout(TICK, changes.next()).await.ok();
    }
}

/// Founds the catalog if it falls to this locator.
async fn found_catalog(node: Arc<Node>) {
    let mut changes = node.changes();
    while !node.catalog().is_founded() {
        let is_leader = *node.consensus.is_leader().borrow();
        if let Some(cluster) = node.consensus.cluster().filter(|_| is_leader) {
            node.propose(Command::Found { cluster, site_id: node.site_id }).await.ok();
        }
        timeout(TICK, changes.next()).await.ok();
    }
}
