//! Which locators the cluster has, and which it is to have.

use std::collections::BTreeSet;

use druzy_peer::Address;
use druzy_peer::catalog::Quorum;
use openraft::ReadPolicy;
use openraft::errors::Fatal;
use tokio::time::timeout;

use super::error::{NotLeader, WishError, join};
use super::format::{Charter, Proposal};
use super::member::Member;
use super::raft::{Membership, Metrics, NodeId, Raft, Types};
use super::{ConsensusError, PROPOSAL_DEADLINE, StateMachine};

pub const LOCATOR_COUNTS: [usize; 3] = [1, 3, 5];

pub fn duplicate(sorted: &[Address]) -> Option<Address> {
    sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0].clone())
}

/// The voters, or half-way through a change the new ones.
pub fn newest_voters(membership: &Membership) -> BTreeSet<NodeId> {
    membership.get_joint_config().last().cloned().unwrap_or_default()
}

impl<S: StateMachine> Member<S> {
    /// A single locator may have moved, so its own word counts for more than the log's.
    fn addresses(&self, membership: &Membership, nodes: &BTreeSet<NodeId>) -> Vec<Address> {
        let found = membership.nodes().filter(|(node, _)| nodes.contains(node));
        let addresses = found.map(|(node, location)| if *node == self.node { &self.me } else { &location.0 });
        addresses.cloned().collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn is_sole_voter(&self, membership: &Membership) -> bool {
        membership.voter_ids().eq([self.node])
    }

    /// In order.
    pub fn present(&self, membership: &Membership) -> Vec<Address> {
        self.addresses(membership, &newest_voters(membership))
    }

    /// The last wish, or else the founders. In order.
    pub fn wanted(&self, membership: &Membership) -> Vec<Address> {
        let wish = self.wish.borrow().clone();
        match wish.or_else(|| self.charter.get().map(Charter::locators)).unwrap_or_default() {
            // Every wish keeps a voter, so this is that locator, at whatever address it had then.
            one if one.len() == 1 && self.is_sole_voter(membership) => vec![self.me.clone()],
            wanted => wanted,
        }
    }

    /// The addresses that may have a node. A voter that is not wanted keeps its seat until the change is made.
    pub fn seats(&self, metrics: &Metrics) -> BTreeSet<Address> {
        let membership = metrics.membership_config.membership();
        self.wanted(membership).into_iter().chain(self.present(membership)).collect()
    }

    /// Compares what a restarted locator was told with what it has stored.
    pub async fn check_place(&self, raft: &Raft<S>) -> Result<(), ConsensusError> {
        let [_, membership] = memberships(raft).await.map_err(ConsensusError::storage)?;
        // Nobody dials a single locator for consensus, so its address is free to change.
        if let Some(stored) = membership.get_node(&self.node).filter(|stored| stored.0 != self.me)
            && !self.is_sole_voter(&membership)
        {
            return Err(ConsensusError::Moved { me: self.me.clone(), stored: stored.0.clone() });
        }
        let present = self.present(&membership);
        if present != self.locators {
            let (listed, stored) = (join(&self.locators), join(&present));
            tracing::info!(listed, stored, "--locators differs from the stored locators, which are used");
        }
        Ok(())
    }

    pub async fn quorum(&self) -> Result<Quorum, NotLeader> {
        let _no_step_under_way = self.changing.lock().await;
        let [committed, effective] = self.confirmed_memberships().await?;
        let wanted = self.wanted(&effective);
        let mut voter_sets = Vec::new();
        for membership in [&committed, &effective] {
            let sets = membership.get_joint_config().iter();
            voter_sets.extend(sets.map(|voters| self.addresses(membership, voters)));
        }
        let settled = wanted.contains(&self.me) && voter_sets.iter().all(|voters| *voters == wanted);
        let voters: BTreeSet<_> = voter_sets.into_iter().flatten().collect();
        Ok(Quorum { wanted, voters: voters.into_iter().collect(), settled })
    }

    pub async fn want(&self, mut locators: Vec<Address>) -> Result<(), WishError> {
        locators.sort();
        if let Some(address) = duplicate(&locators) {
            return Err(WishError::Duplicate(address));
        }
        if !LOCATOR_COUNTS.contains(&locators.len()) {
            return Err(WishError::Count(locators.len()));
        }
        let _no_step_under_way = self.changing.lock().await;
        let [_, membership] = self.confirmed_memberships().await?;
        let present = self.present(&membership);
        if !present.iter().any(|voter| locators.contains(voter)) {
            return Err(WishError::KeepsNoVoter(present));
        }
        // Written even if it looks like a repeat, since a different wish may be in the log, not yet committed.
        let writing = self.raft().ok_or(NotLeader)?.client_write(Proposal::Wish(locators.clone()));
        timeout(PROPOSAL_DEADLINE, writing).await.ok().and_then(Result::ok).ok_or(NotLeader)?;
        tracing::info!(wanted = join(&locators), present = join(&present), "recorded the wanted locators");
        Ok(())
    }

    async fn confirmed_memberships(&self) -> Result<[Membership; 2], NotLeader> {
        let raft = self.raft().ok_or(NotLeader)?;
        let confirming = timeout(PROPOSAL_DEADLINE, raft.ensure_linearizable(ReadPolicy::ReadIndex));
        confirming.await.ok().and_then(Result::ok).ok_or(NotLeader)?;
        memberships(raft).await.map_err(|_| NotLeader)
    }
}

/// The committed membership and the latest, from Raft itself, because its metrics trail.
pub async fn memberships<S: StateMachine>(raft: &Raft<S>) -> Result<[Membership; 2], Fatal<Types>> {
    raft.with_raft_state(|state| {
        let both = [state.membership_state.committed(), state.membership_state.effective()];
        both.map(|stored| stored.membership().clone())
    })
    .await
}
