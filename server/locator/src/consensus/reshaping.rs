//! How the leader makes the wanted locators the voters.
//!
//! Each step follows from the log and from who is heard, so any leader can go on from where another stopped.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Address;
use openraft::{ChangeMembers, Precondition};
use tokio::time::{Instant, sleep, timeout};

use super::member::{HAND_OVER_DEADLINE, Member};
use super::raft::{JUST_NOW, Location, Membership, Metrics, NodeId, Raft, is_heard_within};
use super::roster::newest_voters;
use super::{PROPOSAL_DEADLINE, StateMachine};

const STEP_INTERVAL: Duration = Duration::from_millis(50);
/// A node that is no more entries behind than this has caught up. A busy log never stands still for it.
const TOLERATED_LAG: u64 = 32;

type Change = ChangeMembers<NodeId, Location>;

enum Step {
    Change(Change),
    /// Those that lose their vote stay as learners, so that they hear of it.
    Resize(BTreeSet<NodeId>),
    HandOver(NodeId),
}

impl<S: StateMachine> Member<S> {
    /// Never returns.
    pub async fn reshape(&self, raft: &Raft<S>) {
        let (mut last_wanted, mut wanted_since) = (Vec::new(), Instant::now());
        loop {
            sleep(STEP_INTERVAL).await;
            let one_step_at_a_time = self.changing.lock().await;
            let Some(metrics) = self.leader_metrics() else { continue };
            let membership = metrics.membership_config.membership();
            let wanted = self.wanted(membership);
            if wanted != last_wanted {
                (last_wanted, wanted_since) = (wanted.clone(), Instant::now());
            }
            // A locator that died just before the wish must not be counted on.
            let lately = wanted_since.elapsed().min(JUST_NOW);
            let survey = Survey { metrics: &metrics, membership, me: &self.me, wanted: &wanted, lately };
            match survey.next_step() {
                None => {}
                Some(Step::Change(change)) => self.change_membership(raft, &metrics, change, false).await,
                Some(Step::Resize(voters)) => {
                    self.change_membership(raft, &metrics, Change::ReplaceAllVoters(voters), true).await
                }
                Some(Step::HandOver(heir)) => {
                    drop(one_step_at_a_time);
                    tracing::info!(heir, "this locator is not wanted, and hands its leadership over");
                    timeout(HAND_OVER_DEADLINE, self.hand_over_to(raft, heir)).await.ok();
                }
            }
        }
    }

    /// Applies only if the leader and the membership are still those of `metrics`. The caller holds `changing`.
    pub async fn change_membership(&self, raft: &Raft<S>, metrics: &Metrics, change: Change, retain: bool) {
        let unchanged = [
            Precondition::CommittedLeaderId { committed_leader_id: metrics.vote.leader_id },
            Precondition::LastMembershipLogId { last_membership_log_id: *metrics.membership_config.log_id() },
        ];
        match timeout(PROPOSAL_DEADLINE, raft.change_membership_if(change.clone(), retain, unchanged)).await {
            Ok(Ok(_)) => tracing::info!(?change, "changed the locators' membership"),
            Ok(Err(error)) => tracing::debug!(?change, %error, "the locators' membership did not change"),
            Err(_) => tracing::warn!(?change, "a change of the locators' membership waits for a majority"),
        }
    }
}

/// What the leader knows at one moment.
struct Survey<'a> {
    metrics: &'a Metrics,
    membership: &'a Membership,
    me: &'a Address,
    wanted: &'a [Address],
    /// A node counts as heard only if it has answered within this time.
    lately: Duration,
}

impl Survey<'_> {
    fn next_step(&self) -> Option<Step> {
        let voters = newest_voters(self.membership);
        if self.membership.get_joint_config().len() > 1 {
            return Some(Step::Resize(voters));
        }
        let repair = || self.record_move().or_else(|| self.replace_emptied(&voters));
        let tidy = || self.drop_learners(&voters);
        (repair().or_else(tidy).map(Step::Change))
            .or_else(|| self.heir(&voters).map(Step::HandOver))
            .or_else(|| self.wanted_voters(&voters).map(Step::Resize))
    }

    /// Before a single locator that has moved gets company, the log must say where it is.
    fn record_move(&self) -> Option<Change> {
        (self.address(self.metrics.id)? != self.me)
            .then(|| Change::SetNodes(BTreeMap::from([(self.metrics.id, Location(self.me.clone()))])))
    }

    /// A learner at a voter's address is that locator with a new directory.
    fn replace_emptied(&self, voters: &BTreeSet<NodeId>) -> Option<Change> {
        voters.iter().filter(|&&old| !self.is_heard(old)).find_map(|&old| {
            let new = self.ready_learner_at(self.address(old)?)?;
            let others = voters.iter().copied().filter(|&voter| voter != old);
            Some(Change::ReplaceAllVoters(others.chain([new]).collect()))
        })
    }

    /// Forgets the learners that have no seat to take, once those that listen know that they have no vote.
    fn drop_learners(&self, voters: &BTreeSet<NodeId>) -> Option<Change> {
        let has_prospect = |address: &Address| match self.voter_at(voters, address) {
            Some(voter) => voter != self.metrics.id && !is_heard_within(self.metrics, voter, JUST_NOW),
            None => self.wanted.contains(address),
        };
        let is_done_with = |&learner: &NodeId| {
            learner != self.metrics.id
                && !self.address(learner).is_some_and(has_prospect)
                && (self.has_caught_up(learner) || !is_heard_within(self.metrics, learner, JUST_NOW))
        };
        let dropped: BTreeSet<_> = self.membership.learner_ids().filter(is_done_with).collect();
        (!dropped.is_empty()).then_some(Change::RemoveNodes(dropped))
    }

    fn heir(&self, voters: &BTreeSet<NodeId>) -> Option<NodeId> {
        if self.wanted.contains(self.me) && voters.contains(&self.metrics.id) {
            return None;
        }
        let wanted = self.wanted.iter().filter_map(|address| self.voter_at(voters, address));
        wanted.filter(|&voter| self.is_ready(voter)).max_by_key(|&voter| self.matched(voter))
    }

    /// All newcomers get their votes together, so that the count is never even.
    fn wanted_voters(&self, voters: &BTreeSet<NodeId>) -> Option<BTreeSet<NodeId>> {
        let node_at = |address| self.voter_at(voters, address).or_else(|| self.ready_learner_at(address));
        let wanted: BTreeSet<_> = self.wanted.iter().map(node_at).collect::<Option<_>>()?;
        let ready = wanted.iter().filter(|&&node| self.is_ready(node)).count();
        (wanted != *voters && ready > wanted.len() / 2).then_some(wanted)
    }

    fn address(&self, node: NodeId) -> Option<&Address> {
        self.membership.get_node(&node).map(|location| &location.0)
    }

    fn voter_at(&self, voters: &BTreeSet<NodeId>, address: &Address) -> Option<NodeId> {
        voters.iter().copied().find(|&voter| self.address(voter) == Some(address))
    }

    fn ready_learner_at(&self, address: &Address) -> Option<NodeId> {
        let mut learners = self.membership.learner_ids();
        learners.find(|&learner| self.address(learner) == Some(address) && self.is_ready(learner))
    }

    fn is_ready(&self, node: NodeId) -> bool {
        node == self.metrics.id || self.is_heard(node) && self.has_caught_up(node)
    }

    fn is_heard(&self, node: NodeId) -> bool {
        node == self.metrics.id || is_heard_within(self.metrics, node, self.lately)
    }

    fn has_caught_up(&self, node: NodeId) -> bool {
        let members_since = self.metrics.membership_config.log_id().map_or(0, |id| id.index);
        let near_the_end = self.metrics.last_log_index.unwrap_or(0).saturating_sub(TOLERATED_LAG);
        self.matched(node) >= Some(members_since.max(near_the_end))
    }

    /// The index of the last entry that the node is known to have.
    fn matched(&self, node: NodeId) -> Option<u64> {
        self.metrics.replication.as_ref()?.get(&node)?.map(|id| id.index)
    }
}
