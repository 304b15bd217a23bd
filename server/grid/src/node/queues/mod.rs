//! The backlogs of a running server: finding them in the catalog, reading them, and keeping them small.

mod marks;
mod metrics;
mod packing;
mod reading;
mod report;
mod upkeep;

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::catalog::{BucketId, Consumer, Hidden, QueueId, QueueKind, Region, RegionId, TableId, View};
use druzy_peer::data::{Cause, Ledger, LedgerEdit, Write, WriteBatch};
use prost::Message;
use tokio::sync::Notify;

pub use self::metrics::QueueMetrics;
pub use self::packing::pack;
pub use self::report::{Links, report};
pub use self::upkeep::{expire_cursors, sweep};
use super::{Node, Routes};
use crate::api::GridError;
use crate::replica::{Reader, Tap};

/// What one queue holds for one region. It has that region's buckets. Cheap to clone.
#[derive(Clone)]
pub struct Backlog {
    queue: QueueId,
    source: Arc<Region>,
    pub(crate) events: Arc<Region>,
    pub(crate) tap: Tap,
    /// Wakes the readers on this server.
    grown: Arc<Notify>,
}

impl Backlog {
    /// Never reused.
    pub fn id(&self) -> RegionId {
        self.events.id
    }

    pub fn queue(&self) -> &QueueId {
        &self.queue
    }

    /// The region whose changes it has.
    pub fn region(&self) -> &Arc<Region> {
        &self.source
    }

    pub fn buckets(&self) -> u32 {
        self.source.config.layout.buckets()
    }

    fn is_subscriptions(&self) -> bool {
        self.queue.kind == QueueKind::Subscription
    }
}

/// By their ids.
pub type Backlogs = BTreeMap<RegionId, Backlog>;

pub fn backlogs_in(view: &View, old: &Backlogs) -> Backlogs {
    let backlog = |events: &Arc<Region>| {
        let Some(Hidden::Events { source, queue, ledger }) = &events.config.hidden else { return None };
        let reader = match view.queue(queue).map(|queue| &queue.consumer) {
            Some(Consumer::Site(remote)) => Reader::Site(remote.site_id),
            Some(Consumer::Listener(listener)) => {
                Reader::Listener { wants_expirations: listener.forward_expiration_destroy }
            }
            None => Reader::Subscribers,
        };
        Some(Backlog {
            queue: queue.clone(),
            source: view.regions.get(source)?.clone(),
            events: events.clone(),
            tap: Tap { source: *source, events: events.id, ledger: *ledger, reader },
            grown: old.get(&events.id).map(|known| known.grown.clone()).unwrap_or_default(),
        })
    };
    view.regions.values().filter_map(backlog).map(|backlog| (backlog.id(), backlog)).collect()
}

pub fn by_source(backlogs: &Backlogs) -> BTreeMap<RegionId, Vec<Backlog>> {
    let mut by_source: BTreeMap<_, Vec<_>> = BTreeMap::new();
    backlogs
        .values()
        .for_each(|backlog| by_source.entry(backlog.tap.source).or_default().push(backlog.clone()));
    by_source
}

impl Routes {
    pub fn backlogs_of(&self, source: RegionId) -> impl Iterator<Item = &Backlog> {
        self.backlogs_by_source.get(&source).into_iter().flatten()
    }

    pub(super) fn taps_in(&self, table: TableId) -> Vec<Tap> {
        self.backlogs.values().filter(|backlog| backlog.events.table == table).map(|one| one.tap).collect()
    }
}

impl Node {
    /// Returns the new ledger. `pages` go with an edit that packs.
    pub async fn edit_ledger(
        &self,
        backlog: &Backlog,
        bucket: u32,
        edit: LedgerEdit,
        pages: Vec<Write>,
    ) -> Result<Ledger, GridError> {
        let has_positions = edit.delivered > 0 || edit.cursors.iter().any(|cursor| cursor.position > 0);
        let assignment =
            self.routes().view.assignment(BucketId { table: backlog.events.table, index: bucket }).cloned();
        let born =
            assignment.filter(|_| has_positions || !pages.is_empty()).map_or(0, |assignment| assignment.born);
        let (ledger, cause) = (Some(Box::new(LedgerEdit { born, ..edit })), Cause::Queue.into());
        let batch = WriteBatch { writes: pages, ledger, cause, ..WriteBatch::default() };
        let outcome = self.write(&backlog.events, bucket, &batch).await?.value.pop();
        let encoded = outcome.and_then(|outcome| outcome.previous).ok_or(GridError::Malformed)?;
        Ledger::decode(encoded.bytes).map_err(|_| GridError::Malformed)
    }

    /// Resolves once there is a backlog to look after.
    async fn routes_with_backlogs(&self) -> Arc<Routes> {
        let mut views = self.in_force.subscribe();
        while self.routes().backlogs.is_empty() && views.changed().await.is_ok() {}
        self.routes.load_full()
    }
}
