//! Turns runs of events into what subscribers share: each event decoded once, and matched once against all queries.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_grid::{Grid, Region, Run, form_of};
use druzy_oql::Row;
use druzy_peer::data::{ChangeKind, Event, Payload, Presence};
use parking_lot::RwLock;
use prometheus::IntCounter;
use prost::Message;

use super::{Change, Operation, Place, QueryOutcome};
use crate::matching::{Matches, QuerySet};

/// About what an event takes in memory beyond its encoding.
const EVENT_OVERHEAD_BYTES: usize = 400;

/// A stream's number on this server, and the name of one of its queries.
pub type QueryId = (u64, Arc<str>);

pub struct Judged {
    pub change: Arc<Change>,
    /// In order.
    pub outcomes: Vec<(QueryId, QueryOutcome)>,
    pub bytes: usize,
}

#[derive(Default)]
pub struct Batch {
    /// Where runs start that follow a gap.
    pub gaps: Vec<Place>,
    /// Each has consecutive events of one bucket.
    pub runs: Vec<Vec<Judged>>,
    pub bytes: usize,
}

/// The running queries of one region on this server.
pub struct Judge {
    pub grid: Grid,
    pub region: Arc<Region>,
    pub queries: RwLock<QuerySet<QueryId>>,
    pub evaluations: IntCounter,
}

impl Change {
    /// The position of a region's destruction: the same on every server, and after any other.
    pub(super) const DESTRUCTION: u64 = i64::MAX as u64;

    pub(super) fn new(region: &Arc<Region>, bucket: u32, position: u64, event: Event) -> Arc<Self> {
        let (place, (for_geode, for_http)) =
            (Place { region: region.id, bucket, position }, Default::default());
        Arc::new(Self { region: region.clone(), place, event, for_geode, for_http })
    }

    /// What it did to the region.
    pub fn operation(&self) -> Operation {
        match self.event.kind() {
            _ if self.place.position == Self::DESTRUCTION => Operation::RegionDestroy,
            ChangeKind::Put if self.event.found() == Presence::Absent => Operation::Create,
            ChangeKind::Put => Operation::Update,
            ChangeKind::Invalidate => Operation::Invalidate,
            ChangeKind::Destroy | ChangeKind::Collect => Operation::Destroy,
            ChangeKind::Clear => Operation::Clear,
        }
    }
}

impl Judge {
    pub async fn batch(&self, runs: Vec<Run>) -> Batch {
        let (mut batch, mut has_refreshed) = (Batch::default(), false);
        for Run { bucket, first, events, follows_gap, .. } in runs {
            batch.gaps.extend(follows_gap.then_some(Place {
                region: self.region.id,
                bucket,
                position: first,
            }));
            let mut run = Vec::with_capacity(events.len());
            for (position, event) in (first..).zip(events) {
                let mut found = self.matches(&event);
                if found.iter().any(Matches::lacks_types) && !has_refreshed {
                    // If it fails, the queries report the unknown type.
                    drop(self.grid.refresh().await);
                    (found, has_refreshed) = (self.matches(&event), true);
                }
                let outcomes = outcomes(found);
                let bytes = event.encoded_len() + EVENT_OVERHEAD_BYTES + size_of_val(&outcomes[..]);
                batch.bytes += bytes;
                run.push(Judged {
                    change: Change::new(&self.region, bucket, position, event),
                    outcomes,
                    bytes,
                });
                tokio::task::consume_budget().await;
            }
            batch.runs.push(run);
        }
        batch
    }

    /// Of the old value and the new.
    fn matches(&self, event: &Event) -> [Matches<QueryId>; 2] {
        let queries = self.queries.read();
        let of = |payload: &Payload| {
            let matches = match Row::new(&event.key, form_of(payload), &payload.bytes) {
                Ok(row) => queries.matches(&row, &self.grid),
                Err(error) => queries.all_fail(&error),
            };
            self.evaluations.inc_by(matches.evaluations);
            matches
        };
        [&event.previous, &event.value]
            .map(|value| value.as_ref().filter(|_| !queries.is_empty()).map(of).unwrap_or_default())
    }
}

/// An old value that could not be judged was never in the results.
fn outcomes([old, new]: [Matches<QueryId>; 2]) -> Vec<(QueryId, QueryOutcome)> {
    let mut outcomes: BTreeMap<_, _> =
        old.matched.into_iter().map(|id| (id, Ok(Operation::Destroy))).collect();
    for id in new.matched {
        outcomes.entry(id).and_modify(|left| *left = Ok(Operation::Update)).or_insert(Ok(Operation::Create));
    }
    outcomes.extend(new.failed.into_iter().map(|(id, error)| (id, Err(error.to_string().into()))));
    outcomes.into_iter().collect()
}

#[cfg(test)]
pub mod tests {
    use druzy_oql::ErrorKind;
    use druzy_peer::catalog::{Layout, RegionConfig};

    use super::*;

    pub fn judged(bucket: u32, position: u64, event: Event) -> Judged {
        let config =
            RegionConfig::new("r", Layout::Partitioned(druzy_peer::catalog::Partitioning::new(2, 0)));
        let region = Arc::new(Region { id: Default::default(), table: Default::default(), config });
        Judged { change: Change::new(&region, bucket, position, event), outcomes: Vec::new(), bytes: 1 }
    }

    #[test]
    fn an_outcome_follows_from_the_old_match_and_the_new() {
        let id = |name: &str| (1, Arc::from(name));
        let old = Matches { matched: vec![id("broke"), id("left"), id("stayed")], ..Matches::default() };
        let failed = vec![(id("broke"), ErrorKind::TypeMismatch.because("no"))];
        let new = Matches { matched: vec![id("came"), id("stayed")], failed, evaluations: 0 };
        let expected = [
            (id("broke"), Err("no".into())),
            (id("came"), Ok(Operation::Create)),
            (id("left"), Ok(Operation::Destroy)),
            (id("stayed"), Ok(Operation::Update)),
        ];
        assert_eq!(outcomes([old, new]), expected);
    }
}
