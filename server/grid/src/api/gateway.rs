//! What a gateway receiver does with the changes of other sites.

use std::time::Duration;

use druzy_codec::{Key, Value};
use druzy_peer::catalog::Region;
use druzy_peer::data::{self, Authorship, Cause, ChangeKind, Event, RemoteOrigin, WriteBatch};

use super::{Action, Grid, GridError, Write};
use crate::convert;

/// An entry has 44 bits for its time, and a later write adds one.
const LATEST_MILLIS: u64 = 1 << 43;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merged {
    Applied,
    /// The key holds this very change.
    Repeat,
    /// The key holds a later change.
    Discarded,
}

impl Grid {
    pub fn tombstone_timeout(&self) -> Duration {
        self.node.config.tombstones.timeout
    }

    /// Each event's result, in their order, once every copy has it. Those of one bucket apply in that order, and the
    /// buckets side by side. An event that applies goes on to this site's own queues, but to no site that it has visited.
    pub async fn merge(
        &self,
        region: &Region,
        from_site: u8,
        events: Vec<Event>,
    ) -> Vec<Result<Merged, GridError>> {
        let mut writes = Vec::with_capacity(events.len());
        for event in events {
            writes.push(self.remote_write(region, from_site, event).await);
        }
        let template = WriteBatch { cause: Cause::Gateway.into(), ..WriteBatch::default() };
        let merged = |outcome: data::Outcome| match outcome.stamp {
            Some(_) => Merged::Applied,
            None if outcome.is_superseded => Merged::Discarded,
            None => Merged::Repeat,
        };
        let outcomes = self.write_by_bucket(region, writes, &template).await.value;
        let results: Vec<_> = outcomes.into_iter().map(|outcome| outcome.map(merged)).collect();
        let discarded = results.iter().filter(|result| **result == Ok(Merged::Discarded)).count() as u64;
        let received = results.iter().flatten().count() as u64;
        self.node.queue_metrics.count_received(&region.config.path, received, discarded);
        results
    }

    async fn remote_write(
        &self,
        region: &Region,
        from_site: u8,
        event: Event,
    ) -> Result<(u32, data::Write), GridError> {
        let data::Stamp { unix_millis, site_id, .. } = event.stamp;
        let value = |payload: data::Payload| Value { form: convert::form(&payload), bytes: payload.bytes };
        let action = match ChangeKind::try_from(event.kind) {
            _ if unix_millis > LATEST_MILLIS || site_id > u8::MAX.into() => {
                return Err(GridError::ForeignEvent);
            }
            Ok(ChangeKind::Put) => Action::Put(event.value.map(value)),
            Ok(ChangeKind::Destroy) => Action::Destroy,
            _ => return Err(GridError::ForeignEvent),
        };
        let write = Write::new(Key::from_stored(event.key)?, action);
        let bucket = self.admit(region, &write).await?;
        let mut visited = [&event.visited[..], &[from_site]].concat();
        visited.sort_unstable();
        visited.dedup();
        let remote = RemoteOrigin {
            authorship: Authorship { unix_millis, site_id },
            visited: visited.into(),
            author: event.author,
            callback_argument: event.callback_argument,
        };
        Ok((bucket, data::Write { remote: Some(Box::new(remote)), ..convert::write(region.id, write)? }))
    }
}
