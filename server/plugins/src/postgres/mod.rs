//! Writes each batch to a PostgreSQL table, in one transaction.

mod columns;
mod connection;
mod log;
mod mirror;
mod names;
mod settings;

use std::time::Duration;

use druzy_peer::catalog::TableMode;
use futures::FutureExt;
use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio_postgres::{Client, Error};

use crate::change::Change;
use crate::listener::{Destination, Failure, describe};
use crate::secret::Secret;
use connection::{Connection, Connector};
use names::TableName;

/// The classes of SQLSTATE that blame a row: bad data, a constraint, a view's check, a size limit, and a trigger's
/// `RAISE EXCEPTION`.
const REFUSALS: [&str; 5] = ["22", "23", "44", "54", "P0"];

pub struct Table {
    connector: Connector,
    name: TableName,
    mode: TableMode,
    timeout: Duration,
    /// A call takes one out, so one that is cancelled closes its connection, and its transaction with it.
    idle: Mutex<Vec<Connection>>,
}

impl Table {
    pub fn new(
        url: &str,
        table: &str,
        mode: TableMode,
        password: Option<Secret>,
        timeout: Duration,
    ) -> Result<Self, String> {
        let (connector, name) = (Connector::new(url, password)?, TableName::parse(table)?);
        Ok(Self { connector, name, mode, timeout, idle: Mutex::default() })
    }

    async fn connection(&self) -> Result<Connection, String> {
        let idle = std::iter::from_fn(|| self.idle.lock().pop()).find(|idle| !idle.client.is_closed());
        if let Some(connection) = idle {
            return Ok(connection);
        }
        let connection = self.connector.connect().await?;
        self.create_missing_tables(&connection.client).await.map_err(|error| reason(&error))?;
        Ok(connection)
    }

    /// The limits free the locks of a server that has hung or been cut off.
    async fn begin(&self, client: &Client) -> Result<(), Error> {
        let millis = self.timeout.as_millis().clamp(1, i32::MAX as u128);
        let begin = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = {millis}; \
             SET LOCAL idle_in_transaction_session_timeout = {millis}"
        );
        client.batch_execute(&begin).await
    }

    /// It looks first, since `IF NOT EXISTS` needs the right to create, and fails if two do it at once.
    async fn create_missing_tables(&self, client: &Client) -> Result<(), Error> {
        let tables = match self.mode {
            TableMode::Mirror => mirror::tables(&self.name),
            TableMode::Log => log::tables(&self.name),
        };
        self.begin(client).await?;
        client.batch_execute(&format!("SELECT pg_advisory_xact_lock({})", self.name.lock_number())).await?;
        for (name, creation) in tables {
            if name.is_missing(client).await? {
                client.batch_execute(&creation).await?;
            }
        }
        client.batch_execute("COMMIT").await
    }

    async fn commit(&self, client: &Client, changes: &[Change]) -> Result<(), Failure> {
        self.begin(client).await?;
        match self.mode {
            TableMode::Mirror => mirror::write(client, &self.name, changes).await?,
            TableMode::Log => log::write(client, &self.name, changes).await?,
        }
        Ok(client.batch_execute("COMMIT").await?)
    }

    async fn write_batch(&self, changes: &[Change]) -> Result<(), Failure> {
        let connection = self.connection().await.map_err(Failure::Passing)?;
        let outcome = self.commit(&connection.client, changes).await;
        let is_reusable = match outcome {
            Ok(()) => true,
            Err(Failure::Content(_)) => connection.client.batch_execute("ROLLBACK").await.is_ok(),
            // A new one finds the primary again, and makes a table that was dropped.
            Err(Failure::Passing(_)) => false,
        };
        self.idle.lock().extend(is_reusable.then_some(connection));
        outcome
    }

    async fn reach(&self) -> Result<(), String> {
        let connection = self.connection().await?;
        connection.client.check_connection().await.map_err(|error| reason(&error))?;
        self.idle.lock().push(connection);
        Ok(())
    }
}

impl Destination for Table {
    fn write<'a>(&'a self, changes: &'a [Change]) -> BoxFuture<'a, Result<(), Failure>> {
        self.write_batch(changes).boxed()
    }

    fn probe(&self) -> BoxFuture<'_, Result<(), String>> {
        self.reach().boxed()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let state = error.code().map_or("", |state| state.code());
        let is_refusal = REFUSALS.iter().any(|class| state.starts_with(class));
        if is_refusal { Self::Content(reason(&error)) } else { Self::Passing(reason(&error)) }
    }
}

/// It leaves out the detail, which quotes the row.
fn reason(error: &Error) -> String {
    match error.as_db_error() {
        Some(error) => format!("PostgreSQL answered {}: {}", error.code().code(), error.message()),
        None => format!("PostgreSQL: {}", describe(error)),
    }
}
