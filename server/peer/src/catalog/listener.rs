//! Where an async event queue delivers.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ListenerConfig {
    pub sink: Sink,
    /// For one batch.
    pub timeout: Duration,
    pub forward_expiration_destroy: bool,
    /// An OQL select list. Its fields are delivered instead of the whole value.
    pub projection: Option<String>,
}

/// A secret is named by a variable of the servers' environment, so the catalog never holds one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sink {
    Http { url: String, bearer_token_env: Option<String> },
    Postgres { url: String, table: String, mode: TableMode, password_env: Option<String> },
}

impl Sink {
    /// No other variable can be named, since its value is sent to the sink.
    pub const SECRET_PREFIX: &str = "DRUZY_SECRET_";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TableMode {
    /// One row for each key, with its latest value. A destroy deletes the row.
    Mirror,
    /// One row for each event.
    Log,
}
