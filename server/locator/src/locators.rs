//! The locators as the catalog lists them, and the requests that change their number.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::Address;
use druzy_peer::catalog::{Answer, LocatorInfo, Refusal, Request, Session, SessionConfig, View};
use tokio::time::timeout;

use crate::catalog::Command;
use crate::consensus::WishError;
use crate::limits;
use crate::node::Node;
use crate::requests::{Outcome, unchanged};

const REVIEW_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) async fn describe(node: &Node) -> Outcome {
    let mut quorum = node.consensus.quorum().await.map_err(|_| Refusal::NoLeader)?;
    let catalog = node.catalog();
    // Members find the locators through the catalog, so none may be stopped before it lists the right ones.
    quorum.settled &=
        catalog.view.locators.len() == quorum.wanted.len() && lists_only(&catalog.view, &quorum.wanted);
    Ok(unchanged(&catalog, Answer::Locators(quorum)))
}

pub(crate) async fn want(node: &Node, locators: Vec<Address>) -> Outcome {
    locators.iter().try_for_each(limits::check_dialable)?;
    match node.consensus.want(locators).await {
        Ok(()) => describe(node).await,
        Err(WishError::NotLeader(_)) => Err(Refusal::NoLeader),
        Err(error) => Err(Refusal::Invalid(error.to_string())),
    }
}

/// Also forgets the locators that have been removed.
pub(crate) async fn record(node: &Node, locator: LocatorInfo) -> Outcome {
    limits::check_locator(&locator)?;
    let listed = node.consensus.locators();
    if !listed.contains(&locator.peer_address) {
        return Err(Refusal::Invalid(format!(
            "{} is not one of the cluster's locators",
            locator.peer_address
        )));
    }
    node.propose(Command::RecordLocator { locator, listed }).await
}

/// Keeps this locator's addresses in the catalog while it votes, and as leader keeps removed locators out.
pub(crate) async fn keep_listed(node: Arc<Node>) {
    let mut changes = node.changes();
    loop {
        let catalog = node.catalog();
        let is_recorded = catalog.view.locators.contains(&node.info);
        if node.leads() {
            if !is_recorded || !lists_only(&catalog.view, &node.consensus.locators()) {
                record(&node, node.info.clone()).await.ok();
            }
        } else if !is_recorded && catalog.is_founded() && node.consensus.is_member() {
            ask_leader_to_record(&node).await;
        }
        timeout(REVIEW_INTERVAL, changes.next()).await.ok();
    }
}

fn lists_only(view: &View, locators: &[Address]) -> bool {
    view.locators.iter().all(|listed| locators.contains(&listed.peer_address))
}

async fn ask_leader_to_record(node: &Node) {
    let tasks = node.tasks.child();
    let config = SessionConfig { locators: node.consensus.locators(), cluster: node.consensus.cluster() };
    let session = Session::start(&tasks, config);
    if let Err(refusal) = session.request(Request::RecordLocator(node.info.clone())).await {
        tracing::warn!(%refusal, "this locator is not in the catalog yet; retrying");
    }
    tasks.stop();
}
