//! One running server: the shared state that its requests and background tasks work on.

mod accesses;
mod assigning;
mod disk;
mod effects;
mod eviction;
mod expiry;
mod fields;
mod heartbeat;
mod holding;
mod housekeeping;
mod inbound;
mod indexing;
mod lifetimes;
mod link;
mod memory;
mod pacing;
mod peer;
mod pressure;
mod querying;
mod queues;
mod reading;
mod requests;
mod routes;
mod submitting;
mod tombstones;

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Weak};

use arc_swap::{ArcSwap, Guard};
use druzy_peer::catalog::{Answer, CopyId, Refusal, Request, Session, View};
use druzy_peer::{Host, Listener, Moment, Tasks};
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

pub use disk::{Recovery, recover};
pub use heartbeat::announce_until_heard;
pub use indexing::compile as compile_index;
pub use queues::Backlog;
pub use routes::Routes;

use crate::api::{GridConfig, StartError};
use crate::definitions::Definitions;
use crate::leases::Leases;
use crate::metrics::Metrics;
use crate::own_events::OwnEvents;

pub struct Node {
    pub me: CopyId,
    pub config: GridConfig,
    pub session: Session,
    pub definitions: Arc<Definitions>,
    pub metrics: Metrics,
    pub own_events: OwnEvents,
    /// The newest catalog that every local copy obeys.
    pub in_force: watch::Sender<Arc<View>>,
    pub leaving: AtomicBool,
    pub client_connections: AtomicU32,
    pub disks: disk::Disks,
    pub queries: querying::Queries,
    pub queue_metrics: queues::QueueMetrics,
    pub links: queues::Links,
    indexes: indexing::Indexes,
    this: Weak<Node>,
    pub tasks: Tasks,
    routes: ArcSwap<Routes>,
    leases: Mutex<Leases>,
    /// Wakes the assigning task when the fence may have moved.
    peer_caught_up: Notify,
    admissions: effects::Petitions,
    demotions: effects::Petitions,
    pressure: pressure::Pressure,
    pub memory: memory::Memory,
    lifetimes: lifetimes::Lifetimes,
    pacer: Option<Mutex<pacing::Pacer>>,
}

impl Node {
    pub fn start(
        tasks: &Tasks,
        config: GridConfig,
        session: Session,
        me: CopyId,
        listener: Box<dyn Listener>,
        recovery: Recovery,
        started: Moment,
    ) -> Result<Arc<Self>, StartError> {
        let (metrics, disks) = (Metrics::new(&config.tombstones)?, disk::Disks::new()?);
        let (queries, queue_metrics) = (querying::Queries::new()?, queues::QueueMetrics::new()?);
        let node = Arc::new_cyclic(|this| Self {
            me,
            pacer: config.transfer_rate.map(|rate| Mutex::new(pacing::Pacer::new(rate))),
            memory: memory::Memory::new(config.server.max_memory),
            metrics,
            disks,
            this: this.clone(),
            config,
            session,
            definitions: Arc::default(),
            indexes: indexing::Indexes::default(),
            queries,
            queue_metrics,
            links: queues::Links::default(),
            own_events: OwnEvents::new(me),
            in_force: watch::Sender::default(),
            leaving: AtomicBool::new(false),
            client_connections: AtomicU32::new(0),
            tasks: tasks.clone(),
            routes: ArcSwap::default(),
            leases: Mutex::default(),
            peer_caught_up: Notify::new(),
            admissions: effects::Petitions::default(),
            demotions: effects::Petitions::default(),
            pressure: pressure::Pressure::default(),
            lifetimes: lifetimes::Lifetimes::default(),
        });
        tasks.spawn(assigning::Assigner::start(node.clone(), recovery.install(&node), started).run());
        tasks.spawn(link::accept(node.clone(), listener));
        tasks.spawn(heartbeat::beat(node.clone()));
        tasks.spawn(heartbeat::rejoin_when_heard(node.clone()));
        tasks.spawn(effects::petition(node.clone(), |node| &node.admissions, Request::Admit));
        tasks.spawn(effects::petition(node.clone(), |node| &node.demotions, Request::Demote));
        tasks.spawn(disk::report(node.clone()));
        tasks.spawn(housekeeping::measure(node.clone()));
        tasks.spawn(housekeeping::expire_receipts(node.clone()));
        tasks.spawn(indexing::maintain(node.clone()));
        tasks.spawn(memory::guard(node.clone()));
        tasks.spawn(memory::repack(node.clone()));
        tasks.spawn(queues::expire_cursors(node.clone()));
        tasks.spawn(queues::pack(node.clone()));
        tasks.spawn(queues::report(node.clone()));
        tasks.spawn(queues::sweep(node.clone()));
        tasks.spawn(tombstones::collect(node.clone()));
        tasks.spawn(tombstones::collect_early(node.clone()));
        Ok(node)
    }

    /// The current routes. Do not hold them across an await.
    pub fn routes(&self) -> Guard<Arc<Routes>> {
        self.routes.load()
    }

    fn host(&self) -> &dyn Host {
        &**self.tasks.host()
    }

    /// For work that outlasts the call that starts it.
    fn spawn<T: Future<Output = ()> + Send + 'static>(&self, task: impl FnOnce(Arc<Self>) -> T) {
        if let Some(node) = self.this.upgrade() {
            self.tasks.spawn(task(node));
        }
    }

    /// Asks the locators, and returns once the answer is in force on this server.
    pub async fn ask_catalog(&self, request: Request) -> Result<Answer, Refusal> {
        let answer = self.session.request(request).await?;
        let version = self.session.view().version;
        self.in_force
            .subscribe()
            .wait_for(|view| view.version >= version)
            .await
            .map_err(|_| Refusal::NoLeader)?;
        Ok(answer)
    }
}
