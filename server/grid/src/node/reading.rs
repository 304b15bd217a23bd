//! Reads from this server's own copies, when they are provably current.

use std::sync::Arc;

use bytes::Bytes;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{Found, Read, ReadKind, Slot};
use druzy_store::{Entries, Entry, Fields, TooLarge};

use super::disk::Repair;
use super::{Node, Routes};
use crate::api::GridError;
use crate::convert;
use crate::replica::Gate;

/// A read's answer ends after about this much.
const PAGE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Fetched {
    pub entries: Vec<Option<Entry>>,
    pub count: u64,
    pub next: Option<u64>,
}

impl Fetched {
    /// Whether the read wants values that are on disk only.
    pub(super) fn lacks_values(&self, read: &Read) -> bool {
        wants_values(read) && self.entries.iter().flatten().any(Entry::is_withheld)
    }

    pub(super) fn into_message(self, read: &Read) -> Found {
        let image = |entry: &Entry| convert::image(entry, wants_values(read));
        let slots = self.entries.iter().map(|entry| Slot { entry: entry.as_ref().map(image) }).collect();
        Found { slots, count: self.count, next: self.next }
    }

    pub(super) fn from_message(found: &Found) -> Result<Self, TooLarge> {
        let entries = found
            .slots
            .iter()
            .map(|slot| slot.entry.as_ref().map(|image| convert::entry(image, Fields::NONE)).transpose());
        Ok(Self { entries: entries.collect::<Result<_, _>>()?, count: found.count, next: found.next })
    }
}

/// A local copy that had every acknowledged write when it was taken.
pub struct CurrentCopy {
    pub entries: Arc<Entries>,
    gate: Arc<Gate>,
    epoch: u64,
}

impl CurrentCopy {
    /// Whether it still has them. A copy is emptied or rebuilt only in a later epoch.
    pub fn is_whole(&self) -> bool {
        self.gate.at(self.epoch).is_some()
    }
}

impl Node {
    pub(super) fn current_copy(&self, region: RegionId, bucket: u32) -> Option<CurrentCopy> {
        let routes = self.routes();
        self.if_current(&routes, region, bucket, None, |_| ())?;
        let route = routes.route_of(region, bucket)?;
        let (entries, gate) = (route.entries.get(&region)?.clone(), route.local.as_ref()?.gate.clone());
        Some(CurrentCopy { entries, gate, epoch: route.epoch })
    }

    /// `None` if this server cannot answer now from memory.
    pub fn get_locally(&self, region: RegionId, bucket: u32, key: &Bytes) -> Option<Option<Entry>> {
        let routes = self.routes();
        let (entries, entry) =
            self.if_current(&routes, region, bucket, Some(std::slice::from_ref(key)), |entries| {
                entries.get(key)
            })?;
        if entry.as_ref().is_some_and(Entry::is_withheld) {
            return None;
        }
        self.note_read(region, bucket, entries, entry.as_ref());
        Some(entry)
    }

    pub(super) fn read_locally(&self, region: RegionId, bucket: u32, read: &Read) -> Option<Fetched> {
        let keys = matches!(read.kind(), ReadKind::Get | ReadKind::Peek | ReadKind::Repair)
            .then_some(&read.keys[..]);
        let routes = self.routes();
        let (entries, fetched) =
            self.if_current(&routes, region, bucket, keys, |entries| match read.kind() {
                ReadKind::Get | ReadKind::Peek | ReadKind::Repair => {
                    Fetched { entries: get_page(entries, read), ..Fetched::default() }
                }
                ReadKind::Count => Fetched { count: entries.usage().entries, ..Fetched::default() },
                ReadKind::ScanKeys | ReadKind::ScanEntries => {
                    let page = entries
                        .scan(read.from, PAGE_BYTES, |entry| read.wants_tombstones || !entry.is_tombstone());
                    Fetched {
                        entries: page.entries.into_iter().map(Some).collect(),
                        count: 0,
                        next: page.next,
                    }
                }
            })?;
        for entry in fetched.entries.iter().filter(|_| read.kind() == ReadKind::Get) {
            self.note_read(region, bucket, entries, entry.as_ref());
        }
        Some(fetched)
    }

    /// Adds the values that are on disk only. `None` if one has been replaced, so that the read must be repeated.
    pub(super) async fn complete(
        &self,
        region: RegionId,
        bucket: u32,
        read: &Read,
        mut fetched: Fetched,
    ) -> Result<Option<Fetched>, GridError> {
        if read.kind() == ReadKind::Get {
            self.await_eviction(region).await;
        }
        let lacking: Vec<_> =
            fetched.entries.iter_mut().flatten().filter(|entry| entry.is_withheld()).collect();
        let repair = if read.kind() == ReadKind::Repair { Repair::Never } else { Repair::FromPeers };
        let evicted = lacking.iter().map(|entry| (**entry).clone()).collect();
        let loaded = match self.load_all(region, bucket, evicted, repair).await {
            Err(GridError::Unavailable { .. }) => return Ok(None),
            loaded => loaded?,
        };
        let keeps = read.kind() == ReadKind::Get && self.has_room_for_transfers();
        for (slot, loaded) in lacking.into_iter().zip(loaded) {
            let Some(loaded) = loaded else { return Ok(None) };
            if keeps {
                self.bring_back(region, bucket, &loaded);
            }
            *slot = loaded;
        }
        Ok(Some(fetched))
    }

    /// Runs `read` if the local copy has every acknowledged write to `keys`, or with `None`, to the whole bucket.
    fn if_current<'a, T>(
        &self,
        routes: &'a Routes,
        region: RegionId,
        bucket: u32,
        keys: Option<&[Bytes]>,
        read: impl FnOnce(&Entries) -> T,
    ) -> Option<(&'a Entries, T)> {
        let route = routes.route_of(region, bucket)?;
        let copy = route.local.as_ref()?;
        if !copy.gate.at(route.epoch)?.settled {
            let (keys, replica) = (keys?, copy.replica.lock());
            if keys.iter().any(|key| replica.is_changing(region, key)) {
                return None;
            }
        }
        let entries = &**route.entries.get(&region)?;
        let result = read(entries);
        // Checked after the read, so that a pause in between cannot outlast a lease. The gate is checked last: a
        // lease may have been renewed under a later catalog, which this route does not show.
        if !route.other_holders.is_empty() {
            let now = self.host().now();
            route
                .other_holders
                .iter()
                .all(|peer| peer.as_ref().is_some_and(|peer| peer.has_leased(now)))
                .then_some(())?;
        }
        copy.gate.at(route.epoch).map(|_| (entries, result))
    }
}

fn wants_values(read: &Read) -> bool {
    matches!(read.kind(), ReadKind::Get | ReadKind::Repair | ReadKind::ScanEntries)
}

fn get_page(entries: &Entries, read: &Read) -> Vec<Option<Entry>> {
    let most = if read.max_bytes == 0 { PAGE_BYTES } else { PAGE_BYTES.min(read.max_bytes as usize) };
    let weigh = |entry: &Entry| if wants_values(read) { entry.weight() } else { entry.key().len() };
    let mut bytes = 0;
    let fetch = |(place, key): (usize, &Bytes)| {
        let entry = entries.get(key);
        bytes += entry.as_ref().map_or(0, weigh);
        (bytes <= most || place == 0 && !read.may_be_empty).then_some(entry)
    };
    read.keys.iter().enumerate().map_while(fetch).collect()
}
