//! How a locator becomes a learner: the leader asks who is at each seat from which it hears nothing.
//!
//! That finds a new locator, one that lost its disk and so has a new node id, and one that was removed and is
//! wanted again. None of them needs to know where the leader is.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Address;
use futures::future::join_all;
use openraft::ChangeMembers;
use tokio::time::sleep;

use super::StateMachine;
use super::link::Link;
use super::member::Member;
use super::message::{Reply, Request};
use super::raft::{JUST_NOW, Location, Metrics, NodeId, Raft, is_heard_within};

const SEARCH_INTERVAL: Duration = Duration::from_millis(100);

impl<S: StateMachine> Member<S> {
    /// Never returns.
    pub async fn admit_learners(&self, raft: &Raft<S>) {
        let mut links = BTreeMap::new();
        loop {
            sleep(SEARCH_INTERVAL).await;
            let silent = self.leader_metrics().map(|metrics| self.silent_seats(&metrics)).unwrap_or_default();
            links.retain(|address, _| silent.contains(address));
            for address in silent {
                links.entry(address).or_insert_with_key(|address| self.dialer().link(address));
            }
            join_all(links.iter().map(|(address, link)| self.admit(raft, address, link))).await;
        }
    }

    fn silent_seats(&self, metrics: &Metrics) -> BTreeSet<Address> {
        let mut seats = self.seats(metrics);
        seats.remove(&self.me);
        for (node, location) in metrics.membership_config.nodes() {
            if is_heard_within(metrics, *node, JUST_NOW) {
                seats.remove(&location.0);
            }
        }
        seats
    }

    async fn admit(&self, raft: &Raft<S>, dialled: &Address, link: &Link) {
        let Ok(Reply::Identity { node, address }) = link.call(Request::Identify).await else { return };
        if address != *dialled {
            return self.warnings.warn(format!(
                "the locator at {dialled} calls itself {address}; write it the same way in its --locators"
            ));
        }
        let _one_step_at_a_time = self.changing.lock().await;
        if let Some(metrics) = self.leader_metrics()
            && self.seats(&metrics).contains(&address)
            && metrics.membership_config.get_node(&node).is_none()
        {
            self.change_membership(raft, &metrics, add_learner(&metrics, node, address), false).await;
        }
    }
}

fn add_learner(metrics: &Metrics, node: NodeId, address: Address) -> ChangeMembers<NodeId, Location> {
    let membership = metrics.membership_config.membership();
    // A learner that is there already lost its disk too, before it could vote.
    let is_there = |learner: &NodeId| membership.get_node(learner).is_some_and(|at| at.0 == address);
    let abandoned = ChangeMembers::RemoveNodes(membership.learner_ids().filter(is_there).collect());
    ChangeMembers::Batch(vec![
        abandoned,
        ChangeMembers::AddNodes(BTreeMap::from([(node, Location(address))])),
    ])
}
