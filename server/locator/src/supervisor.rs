//! What a locator does unasked. Every locator keeps watch, and only the leader proposes.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{Answer, CopyId, Request, Response, Session, SessionConfig, View};
use tokio::time::{sleep, timeout};

use crate::accusations::Verdict;
use crate::catalog::Command;
use crate::node::Node;
use crate::planner::Planner;
use crate::revoking;

const TICK: Duration = Duration::from_millis(100);

pub(crate) fn start(node: &Arc<Node>) {
    node.tasks.spawn(keep_time(node.clone()));
    node.tasks.spawn(settle_accusations(node.clone()));
    node.tasks.spawn(keep_layout(node.clone()));
    node.tasks.spawn(revoking::revive_orphans(node.clone()));
    node.tasks.spawn(introduce(node.clone()));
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

/// Founds the catalog if it falls to this locator, and then puts its own addresses in it.
async fn introduce(node: Arc<Node>) {
    let mut changes = node.changes();
    while !node.catalog().is_founded() {
        let is_leader = *node.consensus.is_leader().borrow();
        if let Some(cluster) = node.consensus.cluster().filter(|_| is_leader) {
            node.propose(Command::Found { cluster, site_id: node.site_id }).await.ok();
        }
        timeout(TICK, changes.next()).await.ok();
    }
    let is_recorded = || node.catalog().view.locators.contains(&node.info);
    // The stored catalog may be behind, so a record in it counts only once a leader has been heard.
    while !node.consensus.is_member() {
        timeout(TICK, changes.next()).await.ok();
    }
    while !is_recorded() {
        if node.leads() {
            let command =
                Command::RecordLocator { locator: node.info.clone(), listed: node.locators.clone() };
            node.propose(command).await.ok();
        } else {
            ask_leader_to_record(&node).await;
        }
        timeout(TICK, changes.next()).await.ok();
    }
}

async fn ask_leader_to_record(node: &Node) {
    let tasks = node.tasks.child();
    let config = SessionConfig { locators: node.locators.clone(), cluster: node.consensus.cluster() };
    if let Err(refusal) =
        Session::start(&tasks, config).request(Request::RecordLocator(node.info.clone())).await
    {
        tracing::warn!(%refusal, "this locator is not in the catalog yet; retrying");
    }
    tasks.stop();
}
