//! Reads request bodies, within bounds on the size of each, on the size of all together, and on time.

use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use futures::StreamExt;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

const ALL_BODIES_BYTES: usize = 64 << 20;
const TIMEOUT: Duration = Duration::from_secs(60);
/// Work on more bytes than this could delay the heartbeats that share its thread.
const LONG_WORK_BYTES: usize = 32 << 10;

/// The bytes of request bodies that a process holds at once.
pub(crate) struct Budget(Semaphore);

impl Default for Budget {
    fn default() -> Self {
        Self(Semaphore::new(ALL_BODIES_BYTES))
    }
}

/// A body, which counts against the budget until it is dropped.
pub(crate) struct Received<'a> {
    pub bytes: Vec<u8>,
    share: Option<SemaphorePermit<'a>>,
}

pub(crate) struct BodyError {
    pub status: StatusCode,
    pub message: String,
}

impl Budget {
    pub async fn read(&self, body: Body, limit: usize) -> Result<Received<'_>, BodyError> {
        timeout(TIMEOUT, self.collect(body, limit)).await.map_err(|_| BodyError {
            status: StatusCode::REQUEST_TIMEOUT,
            message: format!("the body did not arrive within {} seconds", TIMEOUT.as_secs()),
        })?
    }

    async fn collect(&self, body: Body, limit: usize) -> Result<Received<'_>, BodyError> {
        let mut chunks = body.into_data_stream();
        let mut received = Received { bytes: Vec::new(), share: None };
        let refusal = loop {
            let Some(chunk) = chunks.next().await else { return Ok(received) };
            let chunk = chunk.map_err(|error| BodyError {
                status: StatusCode::BAD_REQUEST,
                message: format!("the body could not be read: {error}"),
            })?;
            if received.bytes.len() + chunk.len() > limit {
                let message = format!("the body is larger than {} MiB; send less at a time", limit >> 20);
                break BodyError { status: StatusCode::PAYLOAD_TOO_LARGE, message };
            }
            let Ok(more) = self.0.try_acquire_many(chunk.len() as u32) else {
                let message = "too many large requests are in progress; try again".into();
                break BodyError { status: StatusCode::SERVICE_UNAVAILABLE, message };
            };
            match &mut received.share {
                Some(share) => share.merge(more),
                None => received.share = Some(more),
            }
            received.bytes.extend_from_slice(&chunk);
        };
        drop(received);
        discard(Body::from_stream(chunks)).await;
        Err(refusal)
    }
}

/// A client that is cut off while it sends sees a reset, and not the reason.
pub(crate) async fn discard(body: Body) {
    let mut chunks = body.into_data_stream();
    let _ = timeout(TIMEOUT, async { while let Some(Ok(_)) = chunks.next().await {} }).await;
}

/// Runs `work` on `bytes` of input, first handing this thread's other tasks on if it may take long.
pub(crate) fn compute<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    if bytes > LONG_WORK_BYTES { tokio::task::block_in_place(work) } else { work() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn bodies_share_one_budget_and_give_it_back() {
        let budget = Budget(Semaphore::new(10));
        let status = async |size| budget.read(vec![0; size].into(), 8).await.err().map(|error| error.status);
        let held = budget.read(vec![7; 6].into(), 8).await.ok().unwrap();
        assert_eq!(held.bytes, [7; 6]);
        assert_eq!(status(5).await, Some(StatusCode::SERVICE_UNAVAILABLE));
        drop(held);
        assert_eq!(status(8).await, None);
        assert_eq!(status(9).await, Some(StatusCode::PAYLOAD_TOO_LARGE));
    }
}
