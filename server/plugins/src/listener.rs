//! What the listeners share: events become [`Change`]s, and those that cannot are parked.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use druzy_events::dispatch::{Delivery, OpenListener, Sink, Verdict};
use druzy_grid::Grid;
use druzy_oql::Projection;
use druzy_peer::catalog::{self, ListenerConfig, QueueConfig};
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::change::Change;
use crate::http::Endpoint;
use crate::postgres::Table;
use crate::render::{Rendered, render};
use crate::secret::Secret;

pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a connection may be silent before the system checks on it.
pub const KEEPALIVE: Duration = Duration::from_secs(30);

/// Opens the listener that a queue's settings describe.
pub fn listeners() -> OpenListener {
    Arc::new(open)
}

fn open(grid: &Grid, queue: &QueueConfig, config: &ListenerConfig) -> Result<Arc<dyn Sink>, String> {
    let secret = |variable: &Option<String>| variable.as_deref().map(Secret::from_environment).transpose();
    let destination: Box<dyn Destination> = match &config.sink {
        catalog::Sink::Http { url, bearer_token_env } => {
            Box::new(Endpoint::new(&queue.name, url, secret(bearer_token_env)?)?)
        }
        catalog::Sink::Postgres { url, table, mode, password_env } => {
            Box::new(Table::new(url, table, *mode, secret(password_env)?, config.timeout)?)
        }
    };
    let projection = config.projection.as_deref().map(Projection::compile).transpose();
    let projection = projection.map_err(|error| format!("the projection is invalid: {error}"))?;
    Ok(Arc::new(Listener { grid: grid.clone(), projection, destination }))
}

/// Takes all of a batch or none of it. Any call may be cancelled.
pub trait Destination: Send + Sync + 'static {
    fn write<'a>(&'a self, changes: &'a [Change]) -> BoxFuture<'a, Result<(), Failure>>;

    fn probe(&self) -> BoxFuture<'_, Result<(), String>>;
}

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    /// The same batch may succeed later.
    Passing(String),
    /// Something in the batch is at fault.
    Content(String),
}

struct Listener {
    grid: Grid,
    projection: Option<Projection>,
    destination: Box<dyn Destination>,
}

impl Listener {
    /// A large value takes too long for a thread that serves requests.
    async fn render(&self, batch: &[Delivery]) -> Result<Rendered, Failure> {
        let (batch, projection, grid) = (batch.to_vec(), self.projection.clone(), self.grid.clone());
        let work = tokio::task::spawn_blocking(move || render(batch, projection.as_ref(), &grid));
        work.await.map_err(|error| Failure::Passing(error.to_string()))?
    }

    /// Gives the events that were left out.
    async fn write(&self, batch: &[Delivery]) -> Result<Vec<(usize, String)>, Failure> {
        let mut rendered = self.render(batch).await?;
        if rendered.lacks_types {
            self.grid.refresh().await.map_err(|error| Failure::Passing(error.to_string()))?;
            rendered = self.render(batch).await?;
        }
        if !rendered.changes.is_empty() {
            self.destination.write(&rendered.changes).await?;
        }
        Ok(rendered.rejected)
    }
}

impl Sink for Listener {
    fn deliver<'a>(&'a self, batch: &'a [Delivery]) -> BoxFuture<'a, Verdict> {
        let verdict = |outcome: Result<Vec<_>, Failure>| match outcome {
            Ok(rejected) if rejected.is_empty() => Verdict::Done,
            Ok(rejected) => Verdict::Rejected(rejected),
            Err(Failure::Passing(reason)) => Verdict::Retry(reason),
            Err(Failure::Content(reason)) => Verdict::Refused(reason),
        };
        self.write(batch).map(verdict).boxed()
    }

    fn probe(&self) -> BoxFuture<'_, Result<(), String>> {
        self.destination.probe()
    }
}

/// An error with its causes, since the outermost seldom says what to mend.
pub fn describe(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
