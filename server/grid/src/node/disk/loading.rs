//! Reads values that are on disk only. One that is damaged comes from another copy.

use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::catalog::{BucketId, Region, RegionId};
use druzy_peer::data::{Answer, Forward, Read, ReadKind, Request};
use druzy_store::Entry;
use druzy_store::disk::Unread;
use tokio::time::timeout;

use crate::api::GridError;
use crate::convert;
use crate::node::Node;

const REPAIR_TIMEOUT: Duration = Duration::from_secs(2);

/// What to do about a damaged value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repair {
    FromPeers,
    /// A peer is asking, so it must not be asked back.
    Never,
}

impl Node {
    /// The entry with its value, which stays out of the table. `None` if the entry has changed and its value is gone.
    pub async fn load(
        &self,
        region: RegionId,
        bucket: u32,
        entry: &Entry,
    ) -> Result<Option<Entry>, GridError> {
        Ok(self.load_all(region, bucket, vec![entry.clone()], Repair::FromPeers).await?.pop().flatten())
    }

    /// As [`Node::load`], for each entry in turn.
    pub async fn load_all(
        &self,
        region: RegionId,
        bucket: u32,
        entries: Vec<Entry>,
        repair: Repair,
    ) -> Result<Vec<Option<Entry>>, GridError> {
        let mut entries: Vec<Option<Entry>> = entries.into_iter().map(Some).collect();
        let region = self.routes().view.regions.get(&region).cloned();
        let store = region.as_ref().and_then(|region| self.disks.store(&region.config.disk.as_ref()?.store));
        // A second round reads what compaction moved during the first.
        for _ in 0..2 {
            let mut wanted: Vec<_> =
                entries.iter_mut().filter(|slot| slot.as_ref().is_some_and(Entry::is_withheld)).collect();
            let Some((region, store)) = region.as_ref().zip(store.as_ref()).filter(|_| !wanted.is_empty())
            else {
                break;
            };
            wanted.sort_by_cached_key(|slot| slot.as_ref().and_then(Entry::location));
            let results = {
                let _turn = self.disks.reads.acquire().await;
                store.journal_of(region).read(wanted.iter().flat_map(|slot| (**slot).clone()).collect()).await
            };
            store.counts.values_read.fetch_add(wanted.len() as u64, Ordering::Relaxed);
            for (slot, result) in wanted.into_iter().zip(results.unwrap_or_default()) {
                let Some(evicted) = slot.take() else { continue };
                *slot = match result {
                    Ok(loaded) => Some(loaded),
                    Err(Unread::Moved) => self.still_held(region.id, bucket, &evicted),
                    Err(Unread::Damaged(damage)) => {
                        let (path, key) = (&region.config.path, evicted.key().escape_ascii());
                        tracing::error!(store = store.name, %damage, region = path, %key, "a disk store is damaged");
                        store.note_damage(damage);
                        let peers = if repair == Repair::FromPeers {
                            self.ask_peers(region, bucket, &evicted).await
                        } else {
                            None
                        };
                        match peers {
                            None if self.still_held(region.id, bucket, &evicted).is_some() => {
                                return Err(GridError::Damaged(path.clone()));
                            }
                            repaired => repaired,
                        }
                    }
                };
            }
        }
        // Nobody may take an entry that compaction has moved twice for one that has changed.
        match region.filter(|_| entries.iter().flatten().any(Entry::is_withheld)) {
            Some(region) => Err(GridError::Unavailable { region: region.config.path.clone(), bucket }),
            None => Ok(entries.into_iter().map(|slot| slot.filter(|entry| !entry.is_withheld())).collect()),
        }
    }

    fn still_held(&self, region: RegionId, bucket: u32, entry: &Entry) -> Option<Entry> {
        self.routes().entries_of(region, bucket)?.still_held(entry)
    }

    async fn ask_peers(&self, region: &Region, bucket: u32, evicted: &Entry) -> Option<Entry> {
        let routes = self.routes.load_full();
        let holders = &routes.view.assignment(BucketId { table: region.table, index: bucket })?.in_sync;
        for peer in holders.iter().filter_map(|holder| routes.peers.get(holder)) {
            let read = Read {
                kind: ReadKind::Repair.into(),
                keys: vec![Bytes::copy_from_slice(evicted.key())],
                ..Read::default()
            };
            let call =
                peer.call(Forward { id: 0, region: region.id.0, bucket, request: Some(Request::Read(read)) });
            let Ok(Ok(Answer::Found(found))) = timeout(REPAIR_TIMEOUT, call).await else { continue };
            let images = found.slots.iter().flat_map(|slot| &slot.entry);
            let mut same = images.filter(|image| convert::stamp(image.stamp) == evicted.stamp());
            if let Some(repaired) = same.find_map(|image| evicted.restored(&image.value.as_ref()?.bytes)) {
                return Some(repaired);
            }
        }
        None
    }

    /// Keeps a value that was just read in memory again. Its place on disk stays good, so it is not written twice.
    pub(in crate::node) fn bring_back(&self, region: RegionId, bucket: u32, loaded: &Entry) {
        let routes = self.routes();
        let Some(entries) = routes.entries_of(region, bucket) else {
            return;
        };
        entries.revise(loaded, |held| {
            loaded.set_location(held.location().filter(|_| held.is_withheld())?);
            Some(loaded.clone())
        });
    }
}
