use std::sync::Arc;

use druzy_grid::{Grid, GridError};
use druzy_peer::catalog::{QueueConfig, QueueId};

/// Why an administrator's request about a queue failed.
#[derive(Debug, thiserror::Error)]
pub enum QueueError {
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Invalid(String),
    /// The remote site or the listener cannot take events now.
    #[error("{0}")]
    Consumer(String),
    #[error(transparent)]
    Grid(#[from] GridError),
}

impl QueueError {
    pub(crate) fn unless_declared(grid: &Grid, queue: &QueueId) -> Result<Arc<QueueConfig>, Self> {
        grid.view().queue(queue).cloned().ok_or_else(|| Self::NotFound(format!("{queue} does not exist")))
    }
}
