//! Bounds the memory that requests take while they are served.

use std::pin::pin;
use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::{Grid, GridError};

/// A client that takes longer to send its request, or to take its answer, no longer holds up the others.
const LONGEST_TURN: Duration = Duration::from_secs(2);

/// A request's part of the memory that is set aside for requests, until it is dropped.
#[derive(Default)]
pub struct Reservation {
    part: Option<OwnedSemaphorePermit>,
}

impl Reservation {
    pub fn is_held(&self) -> bool {
        self.part.is_some()
    }

    /// Keeps it while `work` runs, but not for long. By then, what the work takes counts as resident.
    pub async fn keep_during<T>(self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        if let Ok(result) = timeout(LONGEST_TURN, &mut work).await {
            return result;
        }
        drop(self);
        work.await
    }
}

impl Grid {
    /// A request that takes less needs no [`Reservation`].
    pub const SMALL_REQUEST_BYTES: u64 = 64 << 10;

    /// Waits for the turn of a request that will take about `bytes`, and then runs `receive`, which reads it.
    /// Fails, without starting that, if the request could get the process killed.
    pub async fn receive_within_memory<T>(
        &self,
        bytes: u64,
        receive: impl Future<Output = T>,
    ) -> Result<(T, Reservation), GridError> {
        let Some(part) = self.node.reserve_for_request(bytes).await else {
            return Ok((receive.await, Reservation::default()));
        };
        if !self.has_memory_for(bytes) {
            return Err(GridError::RequestTooLarge { bytes });
        }
        let mut receive = pin!(receive);
        if let Ok(received) = timeout(LONGEST_TURN, &mut receive).await {
            return Ok((received, Reservation { part: Some(part) }));
        }
        let promise = self.node.memory.promise(bytes);
        drop(part);
        let received = receive.await;
        drop(promise);
        Ok((received, Reservation { part: self.node.reserve_for_request(bytes).await }))
    }

    /// Whether the process can take this much more and stay within its limit.
    pub fn has_memory_for(&self, bytes: u64) -> bool {
        self.node.has_memory_for(bytes)
    }

    /// What the process could take before it reached its limit. `None` if only entries are counted.
    pub fn spare_memory(&self) -> Option<u64> {
        self.node.spare_memory()
    }
}
