//! Operations on one key.

use std::sync::Arc;

use druzy_codec::{DecodeError, Key};
use druzy_peer::catalog::Region;
use druzy_peer::data::{Read, ReadKind};
use druzy_store::Entry;

use super::{Grid, GridError, Origin, Outcome, Routed, Write};
use crate::routing::bucket_for;
use crate::{constraints, convert};

impl Grid {
    /// The region at `path`, with or without its leading slash.
    pub fn region(&self, path: &str) -> Result<Arc<Region>, GridError> {
        let path = path.strip_prefix('/').unwrap_or(path);
        self.node.routes().region_at(path).ok_or_else(|| GridError::RegionNotFound(path.to_owned()))
    }

    pub fn bucket_of(&self, region: &Region, key: &Key) -> Result<u32, GridError> {
        bucket_for(region, key, self)
    }

    /// The key's entry, which may be invalid or a tombstone. A local read from memory never suspends.
    pub async fn get(&self, region: &Region, key: &Key) -> Result<Routed<Option<Entry>>, GridError> {
        let bucket = bucket_for(region, key, self)?;
        if let Some(value) = self.node.get_locally(region.id, bucket, key.stored()) {
            return Ok(Routed { value, forwarded: false });
        }
        // Boxed, so that the common path does not carry this future's size.
        Box::pin(self.read_one(region, bucket, ReadKind::Get, key)).await
    }

    /// As [`Grid::get`], but it does not count as an access, and the value may be withheld.
    pub async fn peek(&self, region: &Region, key: &Key) -> Result<Routed<Option<Entry>>, GridError> {
        Box::pin(self.read_one(region, bucket_for(region, key, self)?, ReadKind::Peek, key)).await
    }

    async fn read_one(
        &self,
        region: &Region,
        bucket: u32,
        kind: ReadKind,
        key: &Key,
    ) -> Result<Routed<Option<Entry>>, GridError> {
        let read = Read { kind: kind.into(), keys: vec![key.stored().clone()], ..Read::default() };
        let Routed { value: mut found, forwarded } = self.node.read(region, bucket, &read).await?;
        self.node.metrics.count_forwarded(forwarded);
        Ok(Routed { value: found.entries.pop().ok_or(GridError::Malformed)?, forwarded })
    }

    /// Returns once every in-sync copy has the write.
    pub async fn write(
        &self,
        region: &Region,
        write: Write,
        origin: Origin,
    ) -> Result<Routed<Outcome>, GridError> {
        let bucket = self.admit(region, &write).await?;
        let event = self.node.own_events.or_borrow(origin.event);
        let batch = convert::batch(event.id, &origin, vec![convert::write(region.id, write)?]);
        let written = self.node.write(region, bucket, &batch).await?;
        self.node.metrics.count_forwarded(written.forwarded);
        let outcome = written.value.into_iter().next().ok_or(GridError::Malformed)?;
        Ok(Routed { value: convert::outcome(outcome), forwarded: written.forwarded })
    }

    /// The write's bucket, if the region's constraints allow it.
    pub(super) async fn admit(&self, region: &Region, write: &Write) -> Result<u32, GridError> {
        if let Err(error) = constraints::check(region, write, self) {
            let GridError::Unreadable(DecodeError::UnknownPdxType(_) | DecodeError::UnknownPdxEnum(_)) =
                error
            else {
                return Err(error);
            };
            // The client may have registered the type through another server a moment ago.
            Box::pin(self.refresh()).await?;
            constraints::check(region, write, self)?;
        }
        bucket_for(region, &write.key, self)
    }
}
