//! What a locator's tasks share.

use std::sync::Arc;

use druzy_peer::catalog::{LocatorInfo, Refusal, Response};
use druzy_peer::{Moment, Tasks};
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use crate::accusations::Accusations;
use crate::catalog::{Catalog, Command};
use crate::consensus::Consensus;
use crate::disks::Disks;
use crate::presence::Presence;
use crate::usage::{Sizes, Usage};

pub(crate) struct Node {
    pub tasks: Tasks,
    pub consensus: Consensus<Catalog>,
    pub info: LocatorInfo,
    pub site_id: u8,
    pub presence: Mutex<Presence>,
    /// Signals that a server has been heard, or that a session has closed.
    pub presence_changed: Notify,
    /// Locked before `presence`, where both are.
    pub accusations: Mutex<Accusations>,
    /// Signals that there may be a verdict to reach.
    pub evidence: Notify,
    pub usage: Mutex<Usage>,
    /// Held from the last look at a name's earlier run until the new run counts as heard.
    pub registering: tokio::sync::Mutex<()>,
    /// Held from the count of JSON types until the new one is in the catalog.
    pub defining_json: tokio::sync::Mutex<()>,
    /// Held from a look at the regions until the change that rests on it is in the catalog.
    pub changing_regions: tokio::sync::Mutex<()>,
    /// The landscape in which the planner has made every bucket that can be born.
    pub births_done: watch::Sender<u64>,
    /// Closed once the peer port is released.
    pub port_users: watch::Sender<()>,
    state: watch::Receiver<Arc<Catalog>>,
    leading: watch::Receiver<bool>,
}

impl Node {
    pub fn new(tasks: Tasks, consensus: Consensus<Catalog>, info: LocatorInfo, site_id: u8) -> Self {
        Self {
            presence: Mutex::new(Presence::new(tasks.host().now())),
            presence_changed: Notify::new(),
            accusations: Mutex::default(),
            evidence: Notify::new(),
            usage: Mutex::default(),
            registering: tokio::sync::Mutex::default(),
            defining_json: tokio::sync::Mutex::default(),
            changing_regions: tokio::sync::Mutex::default(),
            births_done: watch::Sender::default(),
            port_users: watch::Sender::default(),
            state: consensus.state(),
            leading: consensus.is_leader(),
            tasks,
            consensus,
            info,
            site_id,
        }
    }

    pub fn now(&self) -> Moment {
        self.tasks.host().now()
    }

    pub fn unix_millis(&self) -> u64 {
        self.tasks.host().unix_millis()
    }

    pub fn sizes(&self, catalog: &Catalog) -> Sizes {
        self.usage.lock().sizes(&catalog.view)
    }

    pub fn disks(&self) -> Disks {
        self.usage.lock().disks.clone()
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        self.state.borrow().clone()
    }

    /// Whether this locator leads a founded catalog.
    pub fn leads(&self) -> bool {
        let is_leader = *self.leading.borrow();
        is_leader && self.state.borrow().is_founded()
    }

    pub async fn founded(&self) -> Arc<Catalog> {
        // `consensus` holds the sender, so the wait cannot fail.
        self.consensus.state().wait_for(|catalog| catalog.is_founded()).await.ok();
        self.catalog()
    }

    pub async fn propose(&self, command: Command) -> Result<Response, Refusal> {
        self.consensus.propose(command).await.map_err(|_| Refusal::NoLeader)?
    }

    /// The catalog with every change that finished before the call.
    pub async fn latest_catalog(&self) -> Result<Arc<Catalog>, Refusal> {
        self.consensus.confirm_leadership().await.map_err(|_| Refusal::NoLeader)?;
        Ok(self.catalog())
    }

    pub fn changes(&self) -> Changes {
        Changes { state: self.consensus.state(), leading: self.consensus.is_leader() }
    }
}

/// Follows the catalog and this locator's leadership.
pub(crate) struct Changes {
    state: watch::Receiver<Arc<Catalog>>,
    leading: watch::Receiver<bool>,
}

impl Changes {
    /// Resolves if either has changed since it last did. Cancelling the call loses nothing.
    pub async fn next(&mut self) {
        tokio::select! {
            biased;
            Ok(()) = self.leading.changed() => {}
            Ok(()) = self.state.changed() => {}
            else => std::future::pending().await,
        }
    }
}
