//! Starts a job, and follows it to its end.

use std::hash::{BuildHasher, RandomState};
use std::io::{Write, stderr};
use std::time::Duration;

use druzy_crds::backups::{JOBS_PATH, Job, JobRequest};
use druzy_crds::operations::{IDEMPOTENCY_HEADER, OperationState};
use tokio::time::{Instant, sleep};

use super::report;
use crate::admin::Common;
use crate::client::segment;
use crate::failure::Failure;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);
/// How long a wait goes on with no answer. It outlasts the restart of the member at `--url`.
const OUTAGE_PATIENCE: Duration = Duration::from_secs(60);

pub fn path(id: &str) -> String {
    format!("{JOBS_PATH}/{}", segment(id))
}

pub async fn start(common: &Common, request: &JobRequest, no_wait: bool) -> Result<(), Failure> {
    let key = format!("{:x}", RandomState::new().hash_one(0u8));
    let headers = [(IDEMPOTENCY_HEADER, key.as_str())];
    let start = || common.api.post_with(JOBS_PATH, &headers, request);
    let job: Job = match start().await {
        // It may have started all the same, and the key makes it safe to find out.
        Err(failure) if failure.is_unavailable() => start().await?,
        result => result?,
    };
    if no_wait && job.state == OperationState::Running {
        return common.print(&job, report::headline);
    }
    finish(common, job).await
}

/// Fails unless the job succeeds.
pub async fn finish(common: &Common, job: Job) -> Result<(), Failure> {
    let job = await_end(common, job).await?;
    common.print(&job, report::details)?;
    match &job.message {
        _ if job.state == OperationState::Succeeded => Ok(()),
        Some(reason) => Err(Failure::new(format!("on server {}: {reason}", job.server))),
        None => Err(Failure::new(report::headline(&job))),
    }
}

pub async fn await_end(common: &Common, mut job: Job) -> Result<Job, Failure> {
    let (mut answered, mut shown) = (Instant::now(), None);
    while job.state == OperationState::Running {
        let is_news =
            |(at, progress): (Instant, _)| at.elapsed() >= PROGRESS_INTERVAL && progress != job.progress;
        if shown.is_none_or(is_news) {
            let line = if shown.is_none() { report::headline(&job) } else { report::progress(&job.progress) };
            let _ = writeln!(stderr(), "{line}");
            shown = Some((Instant::now(), job.progress));
        }
        sleep(POLL_INTERVAL).await;
        match common.api.get(&path(&job.id)).await {
            Ok(latest) => (job, answered) = (latest, Instant::now()),
            Err(failure) if !failure.is_unavailable() => return Err(failure),
            Err(_) if answered.elapsed() < OUTAGE_PATIENCE => {}
            Err(failure) => {
                return Err(
                    failure.noting(format!("it may still be running; see `druzy backups show {}`", job.id))
                );
            }
        }
    }
    Ok(job)
}
