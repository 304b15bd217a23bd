//! Backups, restores, exports and imports. A server does the work, and any other member relays to it.

mod jobs;
mod streams;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};
use druzy_backup::Jobs;
use tokio::sync::Semaphore;

use super::{Failure, NoParameters, parameters};
use crate::Process;

const STREAMS_AT_ONCE: usize = 4;

pub(crate) struct Backups {
    jobs: Jobs,
    /// For exports and imports.
    streams: Arc<Semaphore>,
}

impl Default for Backups {
    fn default() -> Self {
        Self { jobs: Jobs::default(), streams: Arc::new(Semaphore::new(STREAMS_AT_ONCE)) }
    }
}

pub(super) fn routes() -> Router<Process> {
    Router::new()
        .route("/backups", get(jobs::list_backups))
        .route("/backup-jobs", get(jobs::list).post(jobs::start))
        .route("/backup-jobs/{id}", get(jobs::get))
        .route("/backup-jobs/{id}/cancel", post(jobs::cancel))
        .route("/regions/{id}/export", get(streams::export))
        .route("/regions/{id}/import", post(streams::import))
}

impl From<druzy_backup::Error> for Failure {
    fn from(error: druzy_backup::Error) -> Self {
        Self(error.into())
    }
}
