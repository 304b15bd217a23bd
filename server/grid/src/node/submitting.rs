//! Hands a write to the local copy, with what it must know of the world outside its bucket.

use std::collections::HashSet;

use druzy_codec::key_identity;
use druzy_peer::catalog::{BucketId, Region, RegionId};
use druzy_peer::data::{Rejection, WriteBatch};
use druzy_store::{Entry, MAX_VALUE_BYTES};

use super::Node;
use super::disk::Repair;
use super::routes::{Route, Routes};
use crate::api::GridError;
use crate::replica::{Caller, Circumstances, Reader, find_value, needs_value, rejected, sort_values};

impl Node {
    /// The copy answers `caller`.
    pub(super) fn submit(&self, region: RegionId, bucket: u32, batch: &WriteBatch, caller: Caller) {
        let Some((caller, evicted)) = self.submit_with(region, bucket, batch, (&[], true), caller) else {
            return;
        };
        let batch = batch.clone();
        self.spawn(|node| async move { node.load_and_submit(region, bucket, &batch, evicted, caller).await });
    }

    async fn load_and_submit(
        &self,
        region: RegionId,
        bucket: u32,
        batch: &WriteBatch,
        evicted: Vec<Entry>,
        caller: Caller,
    ) {
        let load = |entries| self.load_all(region, bucket, entries, Repair::FromPeers);
        let needed: HashSet<&[u8]> = batch
            .writes
            .iter()
            .filter(|write| needs_value(write))
            .map(|write| key_identity(&write.key))
            .collect();
        let (needed, wanted): (Vec<_>, Vec<_>) =
            evicted.into_iter().partition(|entry| needed.contains(key_identity(entry.key())));
        let mut loaded: Vec<Entry> = match load(needed).await {
            Ok(loaded) => loaded.into_iter().flatten().collect(),
            Err(GridError::Damaged(_)) => return self.answer(caller, rejected(Rejection::Damaged)),
            Err(_) => Vec::new(),
        };
        // A writer is never refused for a subscriber's sake. One that misses an old value reloads.
        let is_affordable = wanted.iter().map(Entry::weight).sum::<usize>() <= MAX_VALUE_BYTES;
        let for_subscribers = if is_affordable { Some(load(wanted).await) } else { None };
        let with_subscribers = !matches!(for_subscribers, None | Some(Err(GridError::Damaged(_))));
        loaded.extend(for_subscribers.into_iter().flatten().flatten().flatten());
        sort_values(&mut loaded);
        if let Some((caller, _)) =
            self.submit_with(region, bucket, batch, (&loaded, with_subscribers), caller)
        {
            self.answer(caller, rejected(Rejection::Retry));
        }
    }

    /// If the batch needs values that are neither in memory nor `loaded`, gives back the caller and their entries.
    /// `with_subscribers` counts the old values that subscribers ask for as needed.
    fn submit_with(
        &self,
        region: RegionId,
        bucket: u32,
        batch: &WriteBatch,
        (loaded, with_subscribers): (&[Entry], bool),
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
        if batch.ledger.as_ref().is_some_and(|edit| edit.born != 0 && edit.born != route.born) {
            self.answer(caller, rejected(Rejection::LateDuplicate));
            return None;
        }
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
            let mut values = replica.values_for(region, batch, with_subscribers);
            for value in values.iter_mut().filter(|value| value.is_withheld()) {
                if let Some(loaded) = find_value(loaded, value) {
                    *value = loaded.clone();
                }
            }
            if values.iter().any(Entry::is_withheld) {
                return Some((caller, values));
            }
            sort_values(&mut values);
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
