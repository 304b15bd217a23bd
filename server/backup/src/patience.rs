//! Waits out the troubles that pass, such as a failover.

use std::time::Duration;

use druzy_grid::GridError;
use druzy_peer::catalog::Refusal;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::Error;

const RETRY_DELAY: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Patience {
    pub limit: Duration,
    pub cancel: CancellationToken,
}

impl Default for Patience {
    fn default() -> Self {
        Self { limit: Duration::from_secs(60), cancel: CancellationToken::new() }
    }
}

impl Patience {
    /// Called between steps. It lets requests run, since work on local copies never suspends.
    pub async fn pause(&self) -> Result<(), Error> {
        tokio::task::yield_now().await;
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Returns when a step that was first tried at `since` should be tried again.
    pub async fn endure(&self, error: GridError, since: Instant) -> Result<(), Error> {
        let may_pass = matches!(
            error,
            GridError::Unavailable { .. }
                | GridError::LowMemory(_)
                | GridError::RegionFull(_)
                | GridError::DiskFull(_)
                | GridError::TooFewCopies { .. }
                | GridError::TooManyThreads(_)
                | GridError::Catalog(Refusal::NoLeader)
        );
        if !may_pass {
            return Err(error.into());
        }
        if since.elapsed() >= self.limit {
            return Err(Error::Unavailable(format!(
                "gave up after {} s: {error}",
                since.elapsed().as_secs()
            )));
        }
        self.cancel.run_until_cancelled(sleep(RETRY_DELAY)).await.ok_or(Error::Cancelled)
    }

    pub async fn retry<T, F>(&self, attempt: impl Fn() -> F) -> Result<T, Error>
    where
        F: Future<Output = Result<T, GridError>>,
    {
        let since = Instant::now();
        loop {
            match attempt().await {
                Ok(value) => return Ok(value),
                Err(error) => self.endure(error, since).await?,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[tokio::test]
    async fn only_what_may_pass_is_tried_again() {
        let (patience, tries) = (Patience::default(), Cell::new(0));
        let failing_twice = |error: GridError| {
            tries.set(tries.get() + 1);
            std::future::ready(if tries.get() > 2 { Ok(tries.take()) } else { Err(error) })
        };
        assert_eq!(patience.retry(|| failing_twice(GridError::LowMemory("r".into()))).await, Ok(3));
        let gone = patience.retry(|| failing_twice(GridError::RegionNotFound("r".into()))).await;
        assert_eq!((gone, tries.take()), (Err(Error::NotFound("region /r does not exist".into())), 1));
        patience.cancel.cancel();
        let cancelled = patience.retry(|| failing_twice(GridError::LowMemory("r".into()))).await;
        assert_eq!(cancelled, Err(Error::Cancelled));
    }
}
