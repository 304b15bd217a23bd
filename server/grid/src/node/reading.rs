//! Reads from this server's own copies, when they are provably current.

use bytes::Bytes;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{Found, Read, ReadKind, Slot};
use druzy_store::{Entries, Entry, TooLarge};

use super::Node;
use crate::convert;

/// A read's answer ends after about this much.
const PAGE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Fetched {
    pub entries: Vec<Option<Entry>>,
    pub count: u64,
    pub next: Option<u64>,
}

impl Fetched {
    pub(super) fn into_message(self, read: &Read) -> Found {
        let image = |entry: &Entry| convert::image(entry, read.kind() != ReadKind::ScanKeys);
        let slots = self.entries.iter().map(|entry| Slot { entry: entry.as_ref().map(image) }).collect();
        Found { slots, count: self.count, next: self.next }
    }

    pub(super) fn from_message(found: &Found) -> Result<Self, TooLarge> {
        let entries = found.slots.iter().map(|slot| slot.entry.as_ref().map(convert::entry).transpose());
        Ok(Self { entries: entries.collect::<Result<_, _>>()?, count: found.count, next: found.next })
    }
}

impl Node {
    /// `None` if this server cannot answer now.
    pub fn get_locally(&self, region: RegionId, bucket: u32, key: &Bytes) -> Option<Option<Entry>> {
        self.if_current(region, bucket, Some(std::slice::from_ref(key)), |entries| entries.get(key))
    }

    pub(super) fn read_locally(&self, region: RegionId, bucket: u32, read: &Read) -> Option<Fetched> {
        let keys = (read.kind() == ReadKind::Get).then_some(&read.keys[..]);
        self.if_current(region, bucket, keys, |entries| match read.kind() {
            ReadKind::Get => Fetched { entries: get_page(entries, &read.keys), ..Fetched::default() },
            ReadKind::Count => Fetched { count: entries.usage().entries, ..Fetched::default() },
            ReadKind::ScanKeys | ReadKind::ScanEntries => {
                let page = entries.scan(read.from, PAGE_BYTES, |entry| !entry.is_tombstone());
                Fetched { entries: page.entries.into_iter().map(Some).collect(), count: 0, next: page.next }
            }
        })
    }

    /// Runs `read` if the local copy has every acknowledged write to `keys`, or with `None`, to the whole bucket.
    fn if_current<T>(
        &self,
        region: RegionId,
        bucket: u32,
        keys: Option<&[Bytes]>,
        read: impl FnOnce(&Entries) -> T,
    ) -> Option<T> {
        let routes = self.routes();
        let route = routes.route_of(region, bucket)?;
        let copy = route.local.as_ref()?;
        if !copy.gate.at(route.epoch)?.settled {
            let (keys, replica) = (keys?, copy.replica.lock());
            if keys.iter().any(|key| replica.is_changing(region, key)) {
                return None;
            }
        }
        let result = read(route.entries.get(&region)?);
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
        copy.gate.at(route.epoch).map(|_| result)
    }
}

fn get_page(entries: &Entries, keys: &[Bytes]) -> Vec<Option<Entry>> {
    let mut bytes = 0;
    let fetch = |key: &Bytes| {
        let entry = (bytes < PAGE_BYTES).then(|| entries.get(key))?;
        bytes += entry.as_ref().map_or(0, Entry::footprint);
        Some(entry)
    };
    keys.iter().map_while(fetch).collect()
}
