//! How a locator that lost its disk becomes a voter again: it learns the log under its new node id, and then
//! takes the place of the old id at its address.
//!
//! The newcomer asks until it is done, and the leader takes one step each time, so either may fail at any point.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Address;
use openraft::rt::WatchReceiver;
use openraft::{ChangeMembers, Precondition};
use tokio::time::{sleep, timeout};

use super::disk::Fault;
use super::member::Member;
use super::message::{Reply, Request};
use super::raft::{Location, Metrics, NodeId, Raft};
use super::{PROPOSAL_DEADLINE, StateMachine};

const ASKING_INTERVAL: Duration = Duration::from_millis(100);

/// Whether `node` votes, and no replacement is half done.
fn is_settled(metrics: &Metrics, node: NodeId) -> bool {
    matches!(metrics.membership_config.get_joint_config().as_slice(), [voters] if voters.contains(&node))
}

impl<S: StateMachine> Member<S> {
    /// Asks `other`, in case it leads, whenever this locator's place is not settled.
    pub async fn seek_admission(&self, raft: &Raft<S>, other: &Address) {
        let link = self.dialer().link(other);
        let mut metrics = raft.metrics();
        while metrics.changed().await.is_ok() {
            while !is_settled(&metrics.borrow_watched(), self.node) {
                let request = Request::Admit { node: self.node, address: self.me.clone() };
                if let Err(error) = link.call(request).await {
                    tracing::debug!(%other, %error, "not admitted yet");
                }
                sleep(ASKING_INTERVAL).await;
            }
        }
    }

    pub async fn admit(&self, raft: &Raft<S>, node: NodeId, address: Address) -> Result<Reply, Fault> {
        let _one_at_a_time = self.admitting.try_lock().map_err(|_| "it is admitting a locator already")?;
        let metrics = raft.metrics().borrow_watched().clone();
        if !metrics.state.is_leader() || address == self.me {
            return Err("it is not the leader".into());
        }
        if let Some(step) = next_step(&metrics, node, &address) {
            let last_membership_log_id = *metrics.membership_config.log_id();
            let unchanged = [Precondition::LastMembershipLogId { last_membership_log_id }];
            timeout(PROPOSAL_DEADLINE, raft.change_membership_if(step.clone(), false, unchanged)).await??;
            tracing::info!(%address, node, ?step, "changed the locators' membership");
        }
        Ok(Reply::Done)
    }
}

fn next_step(metrics: &Metrics, node: NodeId, address: &Address) -> Option<ChangeMembers<NodeId, Location>> {
    let membership = &metrics.membership_config;
    let voters = match membership.get_joint_config().as_slice() {
        [voters] => voters,
        joint => return joint.last().cloned().map(ChangeMembers::ReplaceAllVoters),
    };
    if voters.contains(&node) {
        return None;
    }
    let at_address: BTreeSet<_> =
        membership.nodes().filter(|(_, location)| location.0 == *address).map(|(node, _)| *node).collect();
    if !at_address.contains(&node) {
        // A learner that is there already lost its disk too, before it could vote.
        let abandoned = ChangeMembers::RemoveNodes(&at_address - voters);
        let learner = ChangeMembers::AddNodes(BTreeMap::from([(node, Location(address.clone()))]));
        return Some(ChangeMembers::Batch(vec![abandoned, learner]));
    }
    let matched = metrics.replication.as_ref()?.get(&node)?;
    (matched >= membership.log_id()).then(|| {
        ChangeMembers::ReplaceAllVoters(voters.difference(&at_address).copied().chain([node]).collect())
    })
}
