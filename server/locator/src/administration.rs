//! How the leader serves the requests of people and of the operator: operations, and taking servers out of service.

use std::time::Duration;

use druzy_peer::catalog::{
    Answer, BucketId, BucketUsage, CopyId, Operation, OperationId, OperationState, Refusal, RegionId, Task,
    View,
};
use tokio::time::{sleep, timeout};

use crate::catalog::{Catalog, Command};
use crate::node::Node;
use crate::presence::Hearing;
use crate::requests::{Outcome, report_losses, unchanged};
use crate::{limits, planner};

/// Primaries report every second, and a caller gives up after eight.
const FRESH_SIZES_PATIENCE: Duration = Duration::from_secs(3);
const RECHECK_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) async fn start(node: &Node, nonce: String, task: Task, operator: Option<String>) -> Outcome {
    limits::check_operation(&nonce, &task, operator.as_deref())?;
    let (asked, catalog) = (node.now(), node.latest_catalog().await?);
    if let Some(job) = catalog.started(&nonce, &task)? {
        return Ok(unchanged(&catalog, job.answer()));
    }
    // What was written before the request must count in its plan.
    let fresh_sizes = async {
        while !node.sizes(&node.catalog()).are_known_since(&node.catalog().view, asked) {
            sleep(RECHECK_INTERVAL).await;
        }
    };
    timeout(FRESH_SIZES_PATIENCE, fresh_sizes).await.ok();
    let catalog = node.catalog();
    if let Some(job) = catalog.started(&nonce, &task)? {
        return Ok(unchanged(&catalog, job.answer()));
    }
    let job = planner::job_for(&catalog, &node.sizes(&catalog), (nonce, task, operator), node.unix_millis())?;
    let response = node.propose(Command::Start { landscape: catalog.landscape, job: Box::new(job) }).await?;
    if let Answer::Operation(operation) = &response.answer {
        tracing::info!(id = %operation.id, task = ?operation.task, "an operation has started");
    }
    Ok(response)
}

pub(crate) async fn cancel(node: &Node, id: OperationId) -> Outcome {
    let catalog = node.latest_catalog().await?;
    let verdict = (OperationState::Cancelled, None);
    node.propose(planner::end(&catalog, &node.sizes(&catalog), catalog.job(id)?, verdict, node.unix_millis()))
        .await
}

pub(crate) fn operations(catalog: &Catalog) -> Vec<Operation> {
    let brief = |operation: &Operation| {
        let (before, after) = Default::default();
        Operation { before, after, ..operation.clone() }
    };
    catalog.jobs().map(|job| brief(&job.operation)).collect()
}

pub(crate) async fn can_stop(node: &Node, servers: Vec<String>, reserve: bool) -> Outcome {
    limits::check_server_names(&servers)?;
    let catalog = node.latest_catalog().await?;
    let unheard = unheard(node, &catalog.view);
    if reserve {
        return node.propose(Command::Reserve { servers, unheard }).await;
    }
    Ok(unchanged(&catalog, Answer::CanStop(catalog.stop_obstacles(&servers, &unheard)?)))
}

pub(crate) fn unheard(node: &Node, view: &View) -> Vec<CopyId> {
    let (presence, now) = (node.presence.lock(), node.now());
    let is_unheard =
        |&copy: &CopyId| matches!(presence.hearing(copy, now), Hearing::Disconnected | Hearing::Silent);
    view.servers.keys().copied().filter(is_unheard).collect()
}

/// Proposes a command about one server, unless its name is one that no server can have.
pub(crate) async fn change_server(node: &Node, name: String, command: fn(String) -> Command) -> Outcome {
    limits::check_server_names(std::slice::from_ref(&name))?;
    node.propose(command(name)).await
}

pub(crate) async fn retire(node: &Node, server: String, force: bool, may_return: bool) -> Outcome {
    limits::check_server_names(std::slice::from_ref(&server))?;
    let before = node.catalog();
    let response = node.propose(Command::Retire { server: server.clone(), force, may_return }).await?;
    tracing::info!(server, "a server is retired");
    report_losses(&before.view, &node.catalog().view, &server, "was retired");
    Ok(response)
}

pub(crate) async fn bucket_sizes(node: &Node, region: RegionId) -> Outcome {
    let catalog = node.latest_catalog().await?;
    let destroyed = || Refusal::NotFound("the region has just been destroyed".into());
    let table = catalog.view.regions.get(&region).ok_or_else(destroyed)?.table;
    let sizes = node.sizes(&catalog);
    let usage = (0..).zip(sizes.of(region)).map(|(index, size)| {
        let size = size.unwrap_or_default();
        BucketUsage { bucket: BucketId { table, index }, region, entries: size.entries, bytes: size.bytes }
    });
    Ok(unchanged(&catalog, Answer::BucketSizes(usage.collect())))
}
