//! Hands a write to the local copy, with what it must know of the world outside its bucket.

use druzy_peer::catalog::{BucketId, Region, RegionId};
use druzy_peer::data::{Rejection, WriteBatch};
use druzy_store::Entry;

use super::Node;
use super::disk::Repair;
use super::routes::{Route, Routes};
use crate::api::GridError;
use crate::replica::{Caller, Circumstances, Reader, rejected};

impl Node {
    /// The copy answers `caller`.
    pub(super) fn submit(&self, region: RegionId, bucket: u32, batch: &WriteBatch, caller: Caller) {
        let Some((caller, evicted)) = self.submit_with(region, bucket, batch, &[], caller) else { return };
        let batch = batch.clone();
        self.spawn(|node| async move {
            let loaded: Vec<Entry> = match node.load_all(region, bucket, evicted, Repair::FromPeers).await {
                Ok(loaded) => loaded.into_iter().flatten().collect(),
                Err(GridError::Damaged(_)) => return node.answer(caller, rejected(Rejection::Damaged)),
                Err(_) => Vec::new(),
            };
            if let Some((caller, _)) = node.submit_with(region, bucket, &batch, &loaded, caller) {
                node.answer(caller, rejected(Rejection::Retry));
            }
        });
    }

    /// If the batch needs values that are neither in memory nor `loaded`, gives back the caller and their entries.
    fn submit_with(
        &self,
        region: RegionId,
        bucket: u32,
        batch: &WriteBatch,
        loaded: &[Entry],
        caller: Caller,
    ) -> Option<(Caller, Vec<Entry>)> {
        let routes = self.routes();
        let found = routes.view.regions.get(&region).and_then(|region| {
            let route = routes.route(BucketId { table: region.table, index: bucket })?;
            Some((region, route, route.local.as_ref()?))
        });
        let Some((declared, route, copy)) = found else {
            self.answer(caller, rejected(Rejection::Retry));
            return None;
        };
        let circumstances = Circumstances {
            now: self.host().now(),
            unix_millis: self.host().unix_millis(),
            site_id: routes.view.site_id,
            pressure: self.objection(&routes, declared, route),
            min_copies: declared.config.rules.min_copies,
            types: &*self.definitions,
            values: &[],
        };
        self.drive(copy, |replica, effects| {
            let mut values = replica.values_for(region, batch);
            for value in values.iter_mut().filter(|value| value.is_withheld()) {
                if let Some(loaded) = loaded.iter().find(|loaded| loaded.is_same_change(value)) {
                    *value = loaded.clone();
                }
            }
            if values.iter().any(Entry::is_withheld) {
                return Some((caller, values));
            }
            replica.submit(
                region,
                batch,
                &Circumstances { values: &values, ..circumstances },
                caller,
                effects,
            );
            None
        })
    }

    /// Why some holder of the bucket has no room for a put, or for its events. Subscribers never hold up a writer.
    fn objection(&self, routes: &Routes, region: &Region, route: &Route) -> Option<Rejection> {
        let queues =
            routes.backlogs_of(region.id).filter(|backlog| backlog.tap.reader != Reader::Subscribers);
        [region].into_iter().chain(queues.map(|backlog| &*backlog.events)).find_map(|region| {
            let others = route.other_holders.iter().flatten().map(|peer| &peer.pressure);
            others.chain([&self.pressure]).find_map(|pressure| pressure.objection(region))
        })
    }
}
