//! What both controllers share: clients, pacing and the handling of a failed pass.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kube::Resource;
use kube::api::PatchParams;
use kube::runtime::controller::{self, Action};
use kube::runtime::watcher;

use crate::management::Management;
use crate::metrics::Metrics;
use crate::names;

/// A cluster's own state cannot be watched, so it is polled: sooner while something is awaited.
const POLL_SETTLED: Duration = Duration::from_secs(10);
const POLL_WAITING: Duration = Duration::from_secs(3);

/// The Kubernetes client has no deadline of its own, and a stuck pass would block its resource for good.
const PASS_DEADLINE: Duration = Duration::from_secs(90);

pub struct Context {
    pub client: kube::Client,
    pub management: Management,
    pub metrics: Metrics,
    pub default_image: String,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Kubernetes(#[from] kube::Error),
    #[error("gave up after {PASS_DEADLINE:?}")]
    Deadline,
}

impl Context {
    /// Runs one reconciliation of a `kind`, bounded and measured.
    pub async fn pass(
        &self,
        kind: &str,
        work: impl Future<Output = kube::Result<Action>>,
    ) -> Result<Action, Error> {
        let started = Instant::now();
        let result = match tokio::time::timeout(PASS_DEADLINE, work).await {
            Ok(result) => result.map_err(Error::from),
            Err(_) => Err(Error::Deadline),
        };
        self.metrics.record_pass(kind, started.elapsed(), result.is_ok());
        result
    }

    /// Counts and logs a write to Kubernetes that is about to be made.
    pub fn note_write<K: Resource<DynamicType = ()>>(&self, object: &K, what: &str) {
        let (kind, metadata) = (K::kind(&()), object.meta());
        tracing::info!(%kind, namespace = metadata.namespace, name = metadata.name, "writing {what}");
        self.metrics.record_write(&kind);
    }
}

pub fn controller_config() -> controller::Config {
    controller::Config::default().concurrency(16).debounce(Duration::from_millis(200))
}

pub fn server_side_apply() -> PatchParams {
    PatchParams::apply(names::MANAGER).force()
}

pub fn poll_again(is_settled: bool) -> Action {
    Action::requeue(if is_settled { POLL_SETTLED } else { POLL_WAITING })
}

pub fn retry<K>(_: Arc<K>, _: &Error, _: Arc<Context>) -> Action {
    poll_again(false)
}

pub async fn log_failure<T>(result: Result<T, controller::Error<Error, watcher::Error>>) {
    match result {
        Ok(_) | Err(controller::Error::ObjectNotFound(_)) => {}
        Err(error) => tracing::warn!("{error}"),
    }
}
