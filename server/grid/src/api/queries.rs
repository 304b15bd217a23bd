//! Queries over the whole cluster.

use std::time::Duration;

use druzy_codec::Value;
use druzy_oql::{Datum, Program, QueryError};
use druzy_peer::catalog::IndexConfig;

use super::Grid;
use crate::node::compile_index;

/// What one query may take.
#[derive(Clone, Copy, Debug)]
pub struct QueryLimits {
    pub timeout: Duration,
    /// On each server that works on it. `None` is an eighth of the server's memory, and at most 1 GiB.
    pub memory_bytes: Option<u64>,
}

impl Default for QueryLimits {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(300), memory_bytes: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub text: String,
    /// `$1` is the first.
    pub parameters: Vec<Value>,
    /// Counts only if it is shorter than the server's own limit.
    pub timeout: Option<Duration>,
}

impl Grid {
    /// A `SELECT` gives a [`Datum::Collection`], and so does `EXPLAIN`, with a string for each line. Dropping the
    /// future ends the query.
    pub async fn query(&self, query: Query) -> Result<Datum, QueryError> {
        self.node.query(query).await
    }
}

/// Whether the text is a query, whatever regions exist.
pub fn check_query(text: &str) -> Result<(), QueryError> {
    Program::compile(text).map(drop)
}

pub fn check_index(region_path: &str, index: &IndexConfig) -> Result<(), QueryError> {
    compile_index(region_path, index).map(drop)
}
