use std::sync::{Arc, OnceLock};

use druzy_events::subscriptions::Hub;
use druzy_grid::Grid;
use druzy_peer::catalog::Session;

use crate::body::Budget;
use crate::events::Events;
use crate::management::Backups;
use crate::rest::Rest;

/// What runs in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Locator,
    Server,
    /// A locator and its servers.
    Dev,
}

/// What the routes know of their process. The port is served before the members have joined. Cheap to clone.
#[derive(Clone)]
pub struct Process(Arc<Shared>);

struct Shared {
    role: Role,
    session: Session,
    bodies: Budget,
    backups: Backups,
    started: OnceLock<Started>,
}

struct Started {
    servers: Vec<Grid>,
    rest: Option<Rest>,
    events: Option<Events>,
    is_ready: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Process {
    pub fn new(role: Role, session: Session) -> Self {
        let (bodies, backups) = Default::default();
        Self(Arc::new(Shared { role, session, bodies, backups, started: OnceLock::new() }))
    }

    /// Call it once, when the members have started. The first of `servers` answers REST requests and streams events.
    pub fn started(&self, servers: Vec<Hub>, is_ready: impl Fn() -> bool + Send + Sync + 'static) {
        let events = servers.first().cloned().map(Events::new);
        let servers: Vec<Grid> = servers.iter().map(|hub| hub.grid().clone()).collect();
        let rest = servers.first().cloned().map(Rest::new);
        self.0.started.get_or_init(|| Started { servers, rest, events, is_ready: Box::new(is_ready) });
    }

    pub(crate) fn role(&self) -> Role {
        self.0.role
    }

    pub(crate) fn session(&self) -> &Session {
        &self.0.session
    }

    pub(crate) fn bodies(&self) -> &Budget {
        &self.0.bodies
    }

    pub(crate) fn backups(&self) -> &Backups {
        &self.0.backups
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.0.started.get().is_some_and(|started| (started.is_ready)())
    }

    pub(crate) fn servers(&self) -> &[Grid] {
        self.0.started.get().map_or(&[], |started| &started.servers)
    }

    pub(crate) fn events(&self) -> Option<&Events> {
        self.0.started.get()?.events.as_ref()
    }

    pub(crate) fn rest(&self) -> Option<&Rest> {
        self.0.started.get()?.rest.as_ref()
    }
}
