//! Runs queries on threads of their own, so that the threads that serve gets and puts never wait for one.

mod distribution;
mod metrics;
mod parts;
mod table;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use druzy_oql::{Datum, ErrorKind, Program, QueryError};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};

pub use metrics::QueryMetrics;
pub use parts::OpenParts;
use worker::Worker;

use super::Node;
use crate::api::Query;

/// For whole queries, and as many again for parts, which whole ones wait for. Disk reads share the same 512 threads.
const MOST_AT_ONCE: usize = 96;
const MOST_DEFAULT_MEMORY: u64 = 1 << 30;
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 86_400);
const TRACED_CHARACTERS: usize = 2000;

pub struct Queries {
    pub metrics: QueryMetrics,
    wholes: Arc<Semaphore>,
    parts: Arc<Semaphore>,
    /// One for each core. Queries that have run for a while take turns at them.
    turns: Semaphore,
}

impl Queries {
    pub fn new() -> prometheus::Result<Self> {
        let [wholes, parts] = [(); 2].map(|()| Arc::new(Semaphore::new(MOST_AT_ONCE)));
        let turns = Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from));
        Ok(Self { metrics: QueryMetrics::new()?, wholes, parts, turns })
    }
}

impl Node {
    pub async fn query(self: &Arc<Self>, query: Query) -> Result<Datum, QueryError> {
        let Query { text, parameters, timeout } = query;
        let timeout = timeout.unwrap_or(Duration::MAX).min(self.config.queries.timeout);
        let work = move |worker: &Worker| {
            let (started, program) = (Instant::now(), Program::compile(&worker.text)?);
            let result = program.run(&parameters, worker);
            if program.is_traced() {
                let rows = result
                    .as_ref()
                    .map(|found| if let Datum::Collection(rows) = found { rows.items.len() } else { 1 });
                let plan = program.explain(worker).unwrap_or_default();
                let query: String = worker.text.chars().take(TRACED_CHARACTERS).collect();
                tracing::info!(?query, took = ?started.elapsed(), ?rows, ?plan, "a traced query has ended");
            }
            result
        };
        let result = self.on_own_thread(&self.queries.wholes, text, timeout, work).await;
        result.inspect_err(|error| self.queries.metrics.count_failure(error.kind()))
    }

    /// Dropping the future ends the work at its next checkpoint.
    async fn on_own_thread<T: Send + 'static>(
        self: &Arc<Self>,
        admission: &Arc<Semaphore>,
        text: String,
        timeout: Duration,
        work: impl FnOnce(&Worker) -> Result<T, QueryError> + Send + 'static,
    ) -> Result<T, QueryError> {
        let deadline = Instant::now() + timeout.min(LONGEST_TIMEOUT);
        let admitted = timeout_at(deadline, admission.clone().acquire_owned()).await;
        let admitted = admitted.map_err(|_| timed_out())?;
        let (node, life) = (self.clone(), self.tasks.stop_signal().child_token());
        let _ends_the_work = life.clone().drop_guard();
        let running = spawn_blocking(move || {
            let _held = (admitted, node.queries.metrics.running());
            work(&Worker::new(&node, text, deadline, life))
        });
        running
            .await
            .map_err(|error| ErrorKind::Unavailable.because(format!("the query was stopped: {error}")))?
    }

    fn query_memory(&self) -> u64 {
        self.config
            .queries
            .memory_bytes
            .unwrap_or((self.config.server.max_memory / 8).min(MOST_DEFAULT_MEMORY))
    }
}

fn timed_out() -> QueryError {
    ErrorKind::Timeout.because(
        "the query took longer than its time limit; narrow it, add an index, or raise --query-timeout",
    )
}
