//! One running server: the shared state that its requests and background tasks work on.

mod assigning;
mod effects;
mod fields;
mod heartbeat;
mod housekeeping;
mod inbound;
mod link;
mod memory;
mod pacing;
mod peer;
mod pressure;
mod reading;
mod requests;
mod routes;
mod tombstones;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32};

use arc_swap::{ArcSwap, Guard};
use druzy_peer::catalog::{Admission, Answer, CopyId, Refusal, Request, Session, View};
use druzy_peer::{Host, Listener, Tasks};
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

pub use heartbeat::announce_until_heard;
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
    pub definitions: Definitions,
    pub metrics: Metrics,
    pub own_events: OwnEvents,
    /// The newest catalog that every local copy obeys.
    pub in_force: watch::Sender<Arc<View>>,
    pub leaving: AtomicBool,
    pub client_connections: AtomicU32,
    tasks: Tasks,
    routes: ArcSwap<Routes>,
    leases: Mutex<Leases>,
    /// Wakes the assigning task when the fence may have moved.
    peer_caught_up: Notify,
    admissions: Mutex<Vec<Admission>>,
    admission_added: Notify,
    pressure: pressure::Pressure,
    pacer: Option<Mutex<pacing::Pacer>>,
}

impl Node {
    pub fn start(
        tasks: &Tasks,
        config: GridConfig,
        session: Session,
        me: CopyId,
        listener: Box<dyn Listener>,
    ) -> Result<Arc<Self>, StartError> {
        let node = Arc::new(Self {
            me,
            pacer: config.transfer_rate.map(|rate| Mutex::new(pacing::Pacer::new(rate))),
            metrics: Metrics::new(&config.tombstones)?,
            config,
            session,
            definitions: Definitions::default(),
            own_events: OwnEvents::new(me),
            in_force: watch::Sender::default(),
            leaving: AtomicBool::new(false),
            client_connections: AtomicU32::new(0),
            tasks: tasks.clone(),
            routes: ArcSwap::default(),
            leases: Mutex::default(),
            peer_caught_up: Notify::new(),
            admissions: Mutex::default(),
            admission_added: Notify::new(),
            pressure: pressure::Pressure::default(),
        });
        tasks.spawn(assigning::Assigner::start(node.clone()).run());
        tasks.spawn(link::accept(node.clone(), listener));
        tasks.spawn(heartbeat::beat(node.clone()));
        tasks.spawn(heartbeat::rejoin_when_heard(node.clone()));
        tasks.spawn(effects::request_admissions(node.clone()));
        tasks.spawn(housekeeping::measure(node.clone()));
        tasks.spawn(housekeeping::expire_receipts(node.clone()));
        tasks.spawn(tombstones::collect(node.clone()));
        Ok(node)
    }

    /// The current routes. Do not hold them across an await.
    pub fn routes(&self) -> Guard<Arc<Routes>> {
        self.routes.load()
    }

    fn host(&self) -> &dyn Host {
        &**self.tasks.host()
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
