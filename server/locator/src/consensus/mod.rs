//! A state machine that the locators replicate with Raft. No type of openraft leaves this module.

mod admission;
mod disk;
mod error;
mod format;
mod founding;
mod link;
mod log;
mod machine;
mod member;
mod message;
mod network;
mod raft;
mod reshaping;
mod roster;
mod service;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{ClusterId, Hello, Quorum};
use druzy_peer::{Address, Tasks, frame};
use openraft::ReadPolicy;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::watch;
use tokio::time::timeout;

pub use error::{ConsensusError, NotLeader, WishError};
use format::{Command, Proposal};
use member::Member;

/// How long a proposal or a read barrier waits for a majority.
const PROPOSAL_DEADLINE: Duration = Duration::from_secs(5);

/// The replicated state. It is cloned for every change, so cloning must be cheap.
pub trait StateMachine: Default + Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    type Command: Clone + Debug + Serialize + DeserializeOwned + Send + Sync + 'static;
    type Output: Send + Sync + 'static;

    /// Must depend on nothing but the state and the command.
    fn apply(&mut self, command: Self::Command) -> Self::Output;
}

/// Where a locator keeps its log, vote and snapshot.
#[derive(Debug)]
pub enum Storage {
    Directory(PathBuf),
    /// A simulated disk. It is called on the async threads, so it must not block.
    Backend(Box<dyn redb::StorageBackend>),
}

#[derive(Debug)]
pub struct ConsensusConfig {
    /// This locator's peer address, as the other locators write it.
    pub me: Address,
    /// The founders, or where an empty locator looks for its cluster. A locator that has state goes by that.
    pub locators: Vec<Address>,
    pub storage: Storage,
}

/// One locator's part in the consensus. It runs until [`Consensus::shutdown`], or until its tasks stop.
#[derive(Clone)]
pub struct Consensus<S: StateMachine> {
    member: Arc<Member<S>>,
}

impl<S: StateMachine> Consensus<S> {
    /// Returns once storage is open and what it holds as committed is applied. Founding or joining goes on in
    /// the background.
    pub async fn start(tasks: &Tasks, config: ConsensusConfig) -> Result<Self, ConsensusError> {
        Ok(Self { member: Member::start(tasks.child(), config).await? })
    }

    /// Answers another locator until the connection ends, then closes `outbox`. The caller runs the writer.
    pub async fn serve(&self, hello: Hello, reader: frame::Reader, outbox: frame::Outbox) {
        self.member.serve(&hello, reader, &outbox).await;
        outbox.close();
    }

    /// The committed state, which never goes back, even across a restart.
    pub fn state(&self) -> watch::Receiver<Arc<S>> {
        self.member.state.subscribe()
    }

    /// True while this locator leads, hears a majority, and has applied all that earlier leaders committed.
    /// Every new term of leadership is marked as a change.
    pub fn is_leader(&self) -> watch::Receiver<bool> {
        self.member.leading.subscribe()
    }

    /// `None` until this locator has founded or joined a cluster.
    pub fn cluster(&self) -> Option<ClusterId> {
        self.member.cluster()
    }

    /// Whether this locator is a voter that has known a leader since it started.
    pub fn is_member(&self) -> bool {
        self.member.is_member()
    }

    /// The voters as this locator knows them, in order. Half-way through a change, the new ones.
    pub fn locators(&self) -> Vec<Address> {
        let metrics = self.member.metrics();
        metrics.map(|metrics| self.member.present(metrics.membership_config.membership())).unwrap_or_default()
    }

    pub async fn quorum(&self) -> Result<Quorum, NotLeader> {
        self.member.quorum().await
    }

    /// Commits the wish for these locators, which replaces any earlier one. Leaders then work towards it.
    pub async fn want(&self, locators: Vec<Address>) -> Result<(), WishError> {
        self.member.want(locators).await
    }

    /// The locators that the leader has not heard lately. Empty on any other locator.
    pub fn unreachable(&self) -> Vec<Address> {
        self.member.unreachable()
    }

    /// Commits and applies a command; [`Consensus::state`] shows it on return. After an error the command may
    /// still take effect.
    pub async fn propose(&self, command: S::Command) -> Result<S::Output, NotLeader> {
        let raft = self.member.raft().ok_or(NotLeader)?;
        let command = Command::encode(&command).map_err(|error| {
            tracing::error!(%error, "a catalog change cannot be written to the log");
            NotLeader
        })?;
        let written = timeout(PROPOSAL_DEADLINE, raft.client_write(Proposal::Command(command))).await;
        let output = written.ok().and_then(|written| written.ok()?.data?.downcast().ok());
        output.map(|output| *output).ok_or(NotLeader)
    }

    /// On success, [`Consensus::state`] shows everything that was committed before the call.
    pub async fn confirm_leadership(&self) -> Result<(), NotLeader> {
        let raft = self.member.raft().ok_or(NotLeader)?;
        match timeout(PROPOSAL_DEADLINE, raft.ensure_linearizable(ReadPolicy::ReadIndex)).await {
            Ok(Ok(_)) => Ok(()),
            _ => Err(NotLeader),
        }
    }

    /// Resolves if a storage fault ends this locator's part. It never resolves for a shutdown.
    pub async fn failed(&self) -> ConsensusError {
        self.member.failed().await
    }

    /// Hands leadership over, stops, and releases the directory. Keep serving connections until it returns.
    pub async fn shutdown(&self) {
        self.member.shutdown().await;
    }
}
