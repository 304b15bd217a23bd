//! One locator's Raft node, from opening its storage to releasing it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use druzy_peer::catalog::ClusterId;
use druzy_peer::{Address, Tasks};
use futures::future::join_all;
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
use super::raft::{self, Metrics, NodeId, Raft, Runtime, SILENCE};
use super::{ConsensusConfig, ConsensusError, StateMachine};

/// How often leadership is judged when nothing happens, as nothing does when the majority is gone.
const REVIEW_INTERVAL: Duration = Duration::from_millis(100);
const FIRST_ELECTION_INTERVAL: Duration = Duration::from_millis(100);
const FIRST_ELECTION_ATTEMPTS: u32 = 10;
const HAND_OVER_DEADLINE: Duration = Duration::from_secs(2);

pub struct Member<S: StateMachine> {
    pub tasks: Tasks,
    pub me: Address,
    /// In order, so that every locator has the same list however it was written.
    pub locators: Vec<Address>,
    pub node: NodeId,
    pub disk: Disk,
    pub warnings: Warnings,
    pub charter: OnceLock<Charter>,
    pub founding: Mutex<Founding>,
    pub admitting: Mutex<()>,
    pub state: watch::Sender<Arc<S>>,
    pub leading: watch::Sender<bool>,
    raft: OnceLock<Raft<S>>,
    has_known_leader: AtomicBool,
    /// Set once the storage is released.
    ended: watch::Sender<Option<Result<(), ConsensusError>>>,
}

impl<S: StateMachine> Member<S> {
    pub async fn start(tasks: Tasks, config: ConsensusConfig) -> Result<Arc<Self>, ConsensusError> {
        let locators = checked_list(&config.me, config.locators)?;
        let disk = Disk::open(config.storage).await?;
        let (node, charter) = identity(&disk, tasks.host().random()).await?;
        if let Some(stored) = charter.as_ref().map(Charter::locators) {
            // Nobody dials a single locator for consensus, so its address is free to change.
            if stored != locators && (stored.len(), locators.len()) != (1, 1) {
                return Err(ConsensusError::LocatorsChanged { listed: locators, stored });
            }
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
            admitting: Mutex::default(),
            state: watch::Sender::default(),
            leading: watch::Sender::new(false),
            raft: OnceLock::new(),
            has_known_leader: AtomicBool::new(false),
            ended: watch::Sender::new(None),
        });
        if member.charter.get().is_some() || member.is_alone() {
            member.start_raft().await?;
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
            let voters = metrics.committed_membership_config.get_joint_config();
            matches!(voters.last(), Some(voters) if voters.contains(&self.node))
        };
        self.has_known_leader.load(Ordering::Relaxed) && self.metrics().is_some_and(votes)
    }

    pub fn unreachable(&self) -> Vec<Address> {
        let Some(metrics) = self.metrics().filter(|metrics| metrics.state.is_leader()) else {
            return Vec::new();
        };
        let answers = |address: &Address| {
            let mut nodes = metrics.membership_config.nodes();
            nodes.any(|(node, location)| location.0 == *address && is_heard(&metrics, *node))
        };
        self.others().filter(|address| !answers(address)).cloned().collect()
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

    fn is_alone(&self) -> bool {
        self.locators.len() == 1
    }

    fn metrics(&self) -> Option<Metrics> {
        Some(self.raft()?.metrics().borrow_watched().clone())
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
        let machine =
            Machine::open(self.disk.clone(), self.state.clone()).await.map_err(ConsensusError::storage)?;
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
        self.tasks.stop();
        self.has_known_leader.store(false, Ordering::Relaxed);
        self.leading.send_if_modified(std::mem::take);
        if let Some(raft) = self.raft() {
            raft.shutdown().await.ok();
        }
        if let Err(error) = self.disk.close().await {
            tracing::warn!(%error, "the locator's storage did not close cleanly");
        }
        self.ended.send_replace(Some(outcome));
    }

    /// Ends only with a fault.
    async fn take_part(&self) -> Result<(), ConsensusError> {
        let raft = self.start_raft().await?;
        let chores = async {
            self.hasten_election(raft).await;
            join_all(self.others().map(|other| self.seek_admission(raft, other))).await;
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
        if self.is_alone() {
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
        metrics.state.is_leader() && caught_up && (hears_majority || self.is_alone())
    }

    async fn hand_over(&self) -> Option<()> {
        let (raft, metrics) = (self.raft()?, self.metrics()?);
        if !*self.leading.borrow() {
            return None;
        }
        let matched = metrics.replication.as_ref()?;
        let voters = metrics.membership_config.voter_ids();
        let heirs = voters.filter(|node| *node != self.node && is_heard(&metrics, *node));
        raft.trigger().transfer_leader(heirs.max_by_key(|node| matched.get(node))?).await.ok()?;
        let succeeded = |metrics: &Metrics| metrics.current_leader.is_some_and(|leader| leader != self.node);
        raft.wait(None).metrics(succeeded, "another leader").await.ok().map(drop)
    }
}

/// The stored vote names a leader straight after a restart, but only a live one tells of the cluster's commit.
fn has_heard_leader(metrics: &Metrics) -> bool {
    metrics.cluster_committed.is_some()
}

fn is_heard(metrics: &Metrics, node: NodeId) -> bool {
    let heard = metrics.heartbeat.as_ref().and_then(|heartbeats| *heartbeats.get(&node)?);
    heard.is_some_and(|heard| heard.elapsed() < SILENCE)
}

fn checked_list(me: &Address, mut locators: Vec<Address>) -> Result<Vec<Address>, ConsensusError> {
    locators.sort();
    if let Some(pair) = locators.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(ConsensusError::DuplicateLocator(pair[0].clone()));
    }
    if ![1, 3, 5].contains(&locators.len()) {
        return Err(ConsensusError::LocatorCount(locators.len()));
    }
    if !locators.contains(me) {
        return Err(ConsensusError::NotListed(me.clone()));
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
