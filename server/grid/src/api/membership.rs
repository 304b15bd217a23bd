//! A server's life in its cluster.

use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_peer::catalog::{Answer, CopyId, Recovered, Refusal, Request, ServerInfo, Session, View};
use druzy_peer::{Listener, Tasks};
use prometheus::Histogram;
use prometheus::proto::MetricFamily;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::{DiskConfig, Grid, GridError, QueryLimits};
use crate::node::{Node, announce_until_heard, recover};

/// How long a new run waits for an earlier one under its name to fall silent.
const NAME_CONFLICT_PATIENCE: Duration = Duration::from_secs(10);
const REGISTER_RETRY_DELAY: Duration = Duration::from_millis(250);
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub struct GridConfig {
    pub server: ServerInfo,
    pub tombstones: TombstonePolicy,
    /// The most bytes a second that the server takes in to fill its copies.
    pub transfer_rate: Option<NonZeroU64>,
    /// A server with none fails once a region needs a disk.
    pub disk: Option<DiskConfig>,
    pub queries: QueryLimits,
    /// The most that this server's primaries hold for one region's subscribers. Past it, the slowest must reload.
    pub subscription_lag_bytes: u64,
}

impl GridConfig {
    pub fn new(server: ServerInfo) -> Self {
        Self {
            server,
            tombstones: TombstonePolicy::default(),
            transfer_rate: None,
            disk: None,
            queries: QueryLimits::default(),
            subscription_lag_bytes: 1 << 30,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TombstonePolicy {
    /// A tombstone is kept at least this long.
    pub timeout: Duration,
    /// Expired tombstones are collected once the server holds this many of them.
    pub collection_threshold: u64,
    /// They are also collected while entries take this share of the server's memory.
    pub memory_percent: u8,
}

impl Default for TombstonePolicy {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(600), collection_threshold: 100_000, memory_percent: 70 }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("this server cannot join the cluster: {0}")]
    Refused(String),
    #[error(transparent)]
    Disk(#[from] druzy_store::disk::DiskError),
    #[error("the metrics cannot be set up: {0}")]
    Metrics(#[from] prometheus::Error),
}

impl Grid {
    /// Replays the disk stores and joins the cluster, waiting for as long as the locators take to come up. It runs until `tasks` stop.
    /// `session` must be this server's alone.
    pub async fn start(
        tasks: &Tasks,
        config: GridConfig,
        session: Session,
        peers: Box<dyn Listener>,
    ) -> Result<Self, StartError> {
        let started = tasks.host().now();
        let recovery = recover(config.disk.as_ref(), &config.server, &**tasks.host()).await?;
        let copy = tokio::select! {
            biased;
            reason = session.refused() => Err(reason),
            registered = register(&session, tasks.host().random(), &config.server, recovery.claims()) => registered,
        };
        let copy = copy.map_err(StartError::Refused)?;
        let node = Node::start(tasks, config, session, copy, peers, recovery, started)?;
        Ok(Self { node })
    }

    /// Distinct for every run of every server of the cluster.
    pub fn id(&self) -> CopyId {
        self.node.me
    }

    pub fn info(&self) -> &ServerInfo {
        &self.node.config.server
    }

    /// The catalog, as this server has put it into force.
    pub fn view(&self) -> Arc<View> {
        self.node.routes().view.clone()
    }

    pub fn watch(&self) -> watch::Receiver<Arc<View>> {
        self.node.in_force.subscribe()
    }

    /// Whether the cluster counts this server as up, and it is not leaving.
    pub fn is_ready(&self) -> bool {
        !self.node.leaving.load(Ordering::Relaxed) && self.node.routes().view.is_up(self.node.me)
    }

    /// Resolves, with the reason, if the cluster no longer accepts this run of the server. It should then exit.
    pub async fn expelled(&self) -> String {
        let mut views = self.watch();
        let removed = async { drop(views.wait_for(|view| !view.servers.contains_key(&self.node.me)).await) };
        tokio::select! {
            biased;
            reason = self.node.session.refused() => return reason,
            () = removed => {}
        }
        let (view, ServerInfo { name, member, .. }) = (self.view(), self.info());
        let mut others = view.servers.values().map(|server| &server.info);
        match others.find(|other| other.name == *name || other.member == *member) {
            Some(other) if other.name == *name => format!("another server has joined under the name {name}"),
            Some(other) => {
                format!("the server {} has joined with this one's --dir, or a copy of it", other.name)
            }
            None => format!(
                "the server {name} has been retired; empty its --dir, and any --disk-store-dir, to join as a new server"
            ),
        }
    }

    /// Hands this server's primaries to other copies. It goes on forwarding requests until its tasks stop.
    pub async fn leave(&self) -> Result<(), GridError> {
        self.node.leaving.store(true, Ordering::Relaxed);
        let handover = self.node.ask_catalog(Request::Leave { copy: self.node.me });
        timeout(HANDOVER_TIMEOUT, handover).await.unwrap_or(Err(Refusal::NoLeader))?;
        announce_until_heard(&self.node).await;
        Ok(())
    }

    /// Counts a client connection, for the locators' load balancing, until the result is dropped.
    pub fn client_connected(&self) -> ClientConnection {
        self.node.client_connections.fetch_add(1, Ordering::Relaxed);
        ClientConnection(self.clone())
    }

    /// The series of `druzy_request_duration_seconds` for one `op`. Look it up once, not for each request.
    pub fn request_duration(&self, op: &str) -> Histogram {
        self.node.metrics.request_duration(op)
    }

    pub fn gather_metrics(&self) -> Vec<MetricFamily> {
        let routes = self.node.routes();
        let node = &self.node;
        let queries = node.queries.metrics.gather(node);
        let (disks, queues) = (node.disks.gather_metrics(&routes.view), node.queue_metrics.gather(node));
        [node.metrics.gather(&routes, node.me), disks, queries, queues].concat()
    }
}

pub struct ClientConnection(Grid);

impl Drop for ClientConnection {
    fn drop(&mut self) {
        self.0.node.client_connections.fetch_sub(1, Ordering::Relaxed);
    }
}

async fn register(
    session: &Session,
    nonce: u64,
    server: &ServerInfo,
    recovered: Recovered,
) -> Result<CopyId, String> {
    let mut first_conflict = None;
    loop {
        match session
            .request(Request::Register { recovered: recovered.clone(), nonce, server: server.clone() })
            .await
        {
            Ok(Answer::Registered(copy)) => return Ok(copy),
            Ok(other) => return Err(format!("the locators answered {other:?}")),
            Err(Refusal::NoLeader) => tracing::info!("waiting for a majority of the locators"),
            Err(Refusal::Conflict(_))
                if first_conflict.get_or_insert_with(Instant::now).elapsed() < NAME_CONFLICT_PATIENCE => {}
            Err(refusal) => return Err(refusal.to_string()),
        }
        sleep(REGISTER_RETRY_DELAY).await;
    }
}
