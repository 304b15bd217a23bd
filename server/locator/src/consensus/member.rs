//! One locator's Raft node, from opening its storage to releasing it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use druzy_peer::catalog::ClusterId;
use druzy_peer::{Address, Tasks};
use futures::future::join;
use openraft::Instant;
use openraft::rt::WatchReceiver;
use tokio::sync::{Mutex, watch};
use tokio::time::{sleep, timeout};

use super::disk::{Disk, Key};
use super::format::Charter;
use super::founding::Founding;
use super::link::{Dialer, Warnings};
use super::log::Log;
use super::machine::Machine;
use super::raft::{self, Metrics, NodeId, Raft, Runtime, SILENCE, is_heard_within};
use super::roster::{LOCATOR_COUNTS, duplicate, memberships};
use super::{ConsensusConfig, ConsensusError, StateMachine};

/// How often leadership is judged when nothing happens, as nothing does when the majority is gone.
const REVIEW_INTERVAL: Duration = Duration::from_millis(100);
const FIRST_ELECTION_INTERVAL: Duration = Duration::from_millis(100);
const FIRST_ELECTION_ATTEMPTS: u32 = 10;
pub const HAND_OVER_DEADLINE: Duration = Duration::from_secs(2);

pub struct Member<S: StateMachine> {
    pub tasks: Tasks,
    pub me: Address,
    /// What it was started with, which matters only until it has a charter. In order, so that founders have the
    /// same list however it was written.
    pub locators: Vec<Address>,
    pub node: NodeId,
    pub disk: Disk,
    pub warnings: Warnings,
    pub charter: OnceLock<Charter>,
    pub founding: Mutex<Founding>,
    /// Held while the wish or the membership changes, so that no step rests on a wish that has been replaced.
    pub changing: Mutex<()>,
    pub wish: watch::Sender<Option<Vec<Address>>>,
    pub state: watch::Sender<Arc<S>>,
    pub leading: watch::Sender<bool>,
    raft: OnceLock<Raft<S>>,
    has_known_leader: AtomicBool,
    /// Set once the storage is released.
    ended: watch::Sender<Option<Result<(), ConsensusError>>>,
}

impl<S: StateMachine> Member<S> {
    pub async fn start(tasks: Tasks, config: ConsensusConfig) -> Result<Arc<Self>, ConsensusError> {
        let locators = checked_list(config.locators)?;
        let disk = Disk::open(config.storage).await?;
        let (node, charter) = identity(&disk, tasks.host().random()).await?;
        let has_state = charter.is_some();
        if !has_state && !locators.contains(&config.me) {
            return Err(ConsensusError::NotListed(config.me));
        }
        let member = Arc::new(Self {
            tasks,
            me: config.me,
            locators,
            node,
            disk,
            warnings: Warnings::default(),
            charter: charter.map_or_else(OnceLock::new, OnceLock::from),
            founding: Mutex::default(),
            changing: Mutex::default(),
            wish: watch::Sender::default(),
            state: watch::Sender::default(),
            leading: watch::Sender::new(false),
            raft: OnceLock::new(),
            has_known_leader: AtomicBool::new(false),
            ended: watch::Sender::new(None),
        });
        if has_state || member.locators.len() == 1 {
            let raft = member.start_raft().await?;
            if let Err(error) = member.check_place(raft).await {
                member.release().await;
                return Err(error);
            }
        }
        // Not one of `tasks`, because it cleans up after they have stopped.
        member.tasks.host().spawn(Box::pin(member.clone().run()));
        Ok(member)
    }

    pub fn raft(&self) -> Option<&Raft<S>> {
        self.raft.get()
    }

    pub fn cluster(&self) -> Option<ClusterId> {
        self.charter.get().map(|charter| charter.cluster)
    }

    pub fn others(&self) -> impl Iterator<Item = &Address> {
        self.locators.iter().filter(|address| **address != self.me)
    }

    pub fn dialer(&self) -> Dialer {
        Dialer { tasks: self.tasks.clone(), cluster: self.cluster(), warnings: self.warnings.clone() }
    }

    pub fn is_member(&self) -> bool {
        let votes = |metrics: Metrics| {
            let both = [metrics.committed_membership_config, metrics.membership_config];
            // A newcomer does not count half-way through a change, when the old voters still need their own majority.
            both.iter().all(|stored| {
                let sets = stored.get_joint_config();
                !sets.is_empty() && sets.iter().all(|voters| voters.contains(&self.node))
            })
        };
        self.has_known_leader.load(Ordering::Relaxed) && self.metrics().is_some_and(votes)
    }

    pub fn unreachable(&self) -> Vec<Address> {
        let Some(metrics) = self.metrics().filter(|metrics| metrics.state.is_leader()) else {
            return Vec::new();
        };
        let answers = |address: &Address| {
            let mut nodes = metrics.membership_config.nodes();
            nodes.any(|(node, location)| location.0 == *address && is_heard_within(&metrics, *node, SILENCE))
        };
        let mut silent = self.present(metrics.membership_config.membership());
        silent.retain(|address| *address != self.me && !answers(address));
        silent
    }

    pub async fn failed(&self) -> ConsensusError {
        match self.end().await {
            Ok(()) => std::future::pending().await,
            Err(error) => error,
        }
    }

    pub async fn shutdown(&self) {
        if timeout(HAND_OVER_DEADLINE, self.hand_over()).await.is_err() {
            tracing::warn!("no other locator took over as leader in time");
        }
        self.tasks.stop();
        self.end().await.ok();
    }

    pub fn metrics(&self) -> Option<Metrics> {
        Some(self.raft()?.metrics().borrow_watched().clone())
    }

    /// `None` unless this locator leads, and so has applied every earlier leader's wish.
    pub fn leader_metrics(&self) -> Option<Metrics> {
        self.metrics().filter(|metrics| self.leads(metrics))
    }

    async fn end(&self) -> Result<(), ConsensusError> {
        let mut ended = self.ended.subscribe();
        ended.wait_for(Option::is_some).await.ok().and_then(|ended| ended.clone()).unwrap_or(Ok(()))
    }

    async fn start_raft(&self) -> Result<&Raft<S>, ConsensusError> {
        if let Some(raft) = self.raft() {
            return Ok(raft);
        }
        if self.charter.get().is_none() {
            self.obtain_charter().await?;
        }
        let machine = Machine::open(self.disk.clone(), self.state.clone(), self.wish.clone())
            .await
            .map_err(ConsensusError::storage)?;
        let log = Log(self.disk.clone());
        let starting = Raft::new(self.node, Arc::new(raft::config()), self.dialer(), log, machine);
        let raft = Runtime::scope(self.tasks.host().random(), Box::pin(starting)).await;
        let raft = raft.map_err(ConsensusError::storage)?;
        Ok(self.raft.get_or_init(|| raft))
    }

    async fn run(self: Arc<Self>) {
        let outcome = tokio::select! {
            biased;
            () = self.tasks.stopped() => Ok(()),
            outcome = self.take_part() => outcome,
        };
        if let Err(error) = &outcome {
            tracing::error!(%error, "this locator leaves the consensus");
        }
        self.release().await;
        self.ended.send_replace(Some(outcome));
    }

    async fn release(&self) {
        self.tasks.stop();
        self.has_known_leader.store(false, Ordering::Relaxed);
        self.leading.send_if_modified(std::mem::take);
        if let Some(raft) = self.raft() {
            raft.shutdown().await.ok();
        }
        if let Err(error) = self.disk.close().await {
            tracing::warn!(%error, "the locator's storage did not close cleanly");
        }
    }

    /// Ends only with a fault.
    async fn take_part(&self) -> Result<(), ConsensusError> {
        let raft = self.start_raft().await?;
        let chores = async {
            self.hasten_election(raft).await;
            join(self.admit_learners(raft), self.reshape(raft)).await;
            std::future::pending().await
        };
        tokio::select! {
            biased;
            error = self.follow_leadership(raft) => Err(error),
            outcome = chores => outcome,
        }
    }

    /// Skips the election timeout where there can be no leader to wait for.
    async fn hasten_election(&self, raft: &Raft<S>) {
        if memberships(raft).await.is_ok_and(|[_, latest]| self.is_sole_voter(&latest)) {
            raft.trigger().elect(false).await.ok();
        } else if self.is_founder() {
            for _ in 0..FIRST_ELECTION_ATTEMPTS {
                sleep(FIRST_ELECTION_INTERVAL).await;
                let is_first = |metrics: Metrics| {
                    metrics.current_term == 0 && metrics.membership_config.get_node(&self.node).is_some()
                };
                if !self.metrics().is_some_and(is_first) {
                    return;
                }
                raft.trigger().elect(true).await.ok();
            }
        }
    }

    async fn follow_leadership(&self, raft: &Raft<S>) -> ConsensusError {
        let mut updates = raft.metrics();
        let mut led_term = None;
        loop {
            let metrics = updates.borrow_watched().clone();
            if let Err(fatal) = &metrics.running_state {
                return ConsensusError::storage(fatal);
            }
            let leads = self.leads(&metrics);
            if leads
                || metrics.current_leader.is_some_and(|leader| leader != self.node)
                    && has_heard_leader(&metrics)
            {
                self.has_known_leader.store(true, Ordering::Relaxed);
            }
            let term = leads.then_some(metrics.current_term);
            if term != led_term {
                led_term = term;
                self.leading.send_replace(leads);
                match term {
                    Some(term) => tracing::info!(term, "this locator is the leader"),
                    None => tracing::info!("this locator is no longer the leader"),
                }
            }
            if let Ok(Err(_)) = timeout(REVIEW_INTERVAL, updates.changed()).await {
                let fatal = updates.borrow_watched().running_state.clone().err();
                return fatal
                    .map_or_else(|| ConsensusError::storage("Raft has stopped"), ConsensusError::storage);
            }
        }
    }

    fn leads(&self, metrics: &Metrics) -> bool {
        let hears_majority = metrics.last_quorum_acked.is_some_and(|heard| heard.elapsed() < SILENCE);
        let caught_up =
            metrics.last_applied.is_some_and(|applied| applied.leader_id == metrics.vote.leader_id);
        let is_alone = self.is_sole_voter(metrics.membership_config.membership());
        metrics.state.is_leader() && caught_up && (hears_majority || is_alone)
    }

    async fn hand_over(&self) -> Option<()> {
        let (raft, metrics) = (self.raft()?, self.metrics()?);
        if !*self.leading.borrow() {
            return None;
        }
        let matched = metrics.replication.as_ref()?;
        let voters = metrics.membership_config.voter_ids();
        let heirs = voters.filter(|node| *node != self.node && is_heard_within(&metrics, *node, SILENCE));
        self.hand_over_to(raft, heirs.max_by_key(|node| matched.get(node))?).await
    }

    pub async fn hand_over_to(&self, raft: &Raft<S>, heir: NodeId) -> Option<()> {
        raft.trigger().transfer_leader(heir).await.ok()?;
        let succeeded = |metrics: &Metrics| metrics.current_leader.is_some_and(|leader| leader != self.node);
        raft.wait(None).metrics(succeeded, "another leader").await.ok().map(drop)
    }
}

/// The stored vote names a leader straight after a restart, but only a live one tells of the cluster's commit.
fn has_heard_leader(metrics: &Metrics) -> bool {
    metrics.cluster_committed.is_some()
}

fn checked_list(mut locators: Vec<Address>) -> Result<Vec<Address>, ConsensusError> {
    locators.sort();
    if let Some(address) = duplicate(&locators) {
        return Err(ConsensusError::DuplicateLocator(address));
    }
    if !LOCATOR_COUNTS.contains(&locators.len()) {
        return Err(ConsensusError::LocatorCount(locators.len()));
    }
    Ok(locators)
}

/// The directory's node id, which a new directory takes from `random`, and its charter.
async fn identity(disk: &Disk, random: u64) -> Result<(NodeId, Option<Charter>), ConsensusError> {
    let read = async {
        let node = match disk.get(Key::NODE).await? {
            Some(node) => node,
            None => disk.set(Key::NODE, random).await.map(|()| random)?,
        };
        std::io::Result::Ok((node, disk.get(Key::CHARTER).await?))
    };
    read.await.map_err(ConsensusError::storage)
}
