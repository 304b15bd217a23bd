//! Bounds the memory that requests take while they are served.

use std::pin::pin;
use std::time::Duration;

use druzy_peer::catalog::Region;
use druzy_store::Entry;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::{Grid, GridError};

/// A client that takes longer to send its request no longer holds up the others meanwhile.
const SENDING_TIME: Duration = Duration::from_secs(2);
const MAX_KEYS_A_READ: usize = 1024;
/// Values on disk are read about this much at a time.
const READ_BYTES: usize = 512 << 10;
const READ_GROWTH: usize = 4;

/// A request's part of the memory that is set aside for requests, until it is dropped.
#[derive(Default)]
pub struct Reservation {
    _part: Option<OwnedSemaphorePermit>,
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
        if let Ok(received) = timeout(SENDING_TIME, &mut receive).await {
            return Ok((received, Reservation { _part: Some(part) }));
        }
        drop(part);
        let received = receive.await;
        Ok((received, Reservation { _part: self.node.reserve_for_request(bytes).await }))
    }

    /// Whether the process can take this much more and stay within its limit.
    pub fn has_memory_for(&self, bytes: u64) -> bool {
        self.node.has_memory_for(bytes)
    }

    /// What the process could take before it reached its limit. `None` if only entries are counted.
    pub fn spare_memory(&self) -> Option<u64> {
        self.node.spare_memory()
    }

    /// How many of a long list's keys to give [`Grid::get_all`] next, so that their values are never all held at
    /// once. `previous` is its last answer, if there is one.
    pub fn keys_to_read(region: &Region, previous: &[Option<Entry>]) -> usize {
        if !region.config.overflows() {
            return MAX_KEYS_A_READ;
        }
        let largest = previous.iter().flatten().map(Entry::weight).max().unwrap_or(1);
        (READ_BYTES / largest).min(previous.len() * READ_GROWTH).clamp(1, MAX_KEYS_A_READ)
    }
}
