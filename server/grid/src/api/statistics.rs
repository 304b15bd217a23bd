//! How an entry has been used.

use druzy_codec::Key;
use druzy_peer::catalog::Region;
use druzy_store::Entry;

use super::{Grid, GridError};
use crate::routing::bucket_for;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statistics {
    /// Gets that found a value.
    pub hits: u64,
    /// Gets that found the entry invalid.
    pub misses: u64,
    /// The last read or write, in Unix milliseconds.
    pub accessed_at: u64,
}

impl Grid {
    /// Summed over the copies that can be reached. `entry` is the key's. `None` if the region keeps no statistics.
    pub async fn statistics(
        &self,
        region: &Region,
        key: &Key,
        entry: &Entry,
    ) -> Result<Option<Statistics>, GridError> {
        if !region.config.statistics {
            return Ok(None);
        }
        let accesses = self.node.accesses_of(region.id, bucket_for(region, key, self)?, entry).await;
        Ok(Some(Statistics {
            hits: accesses.iter().map(|access| u64::from(access.hits)).sum(),
            misses: accesses.iter().map(|access| u64::from(access.misses)).sum(),
            accessed_at: accesses
                .iter()
                .map(|access| access.read_at)
                .fold(entry.stamp().unix_millis, u64::max),
        }))
    }
}
