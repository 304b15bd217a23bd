//! Reads a list of keys, without ever holding many of their values at once.

use std::collections::{BTreeMap, VecDeque};

use druzy_codec::Key;
use druzy_peer::catalog::Region;
use druzy_peer::data::{Read, ReadKind};
use druzy_store::Entry;
use futures::future::try_join_all;

use super::{Grid, GridError, Routed};
use crate::routing::bucket_for;

/// The buckets share this much for the values that are read ahead.
const READ_AHEAD_BYTES: usize = 2 << 20;
/// One request names keys of about this size in all.
const KEY_BYTES_A_READ: usize = 256 << 10;

pub struct Lookup<'a> {
    grid: Grid,
    region: &'a Region,
    keys: &'a [Key],
    kind: ReadKind,
    /// Each key's bucket, and its entry from when it is read until it is handed out.
    slots: Vec<(u32, Option<Option<Entry>>)>,
    handed_out: usize,
    /// By bucket, the places of the keys that are still to be read.
    unread: BTreeMap<u32, VecDeque<usize>>,
    forwarded: bool,
}

impl Grid {
    /// Starts to get the keys. All buckets are asked at once, so small values take one round trip.
    pub async fn look_up<'a>(&self, region: &'a Region, keys: &'a [Key]) -> Result<Lookup<'a>, GridError> {
        Lookup::start(self, region, keys, ReadKind::Get).await
    }

    /// The keys' entries, in their order. For a client's list, use [`Grid::look_up`].
    pub async fn get_all(
        &self,
        region: &Region,
        keys: &[Key],
    ) -> Result<Routed<Vec<Option<Entry>>>, GridError> {
        self.look_up(region, keys).await?.collect().await
    }

    /// As [`Grid::peek`], for each key in turn.
    pub async fn peek_all(&self, region: &Region, keys: &[Key]) -> Result<Vec<Option<Entry>>, GridError> {
        Ok(Lookup::start(self, region, keys, ReadKind::Peek).await?.collect().await?.value)
    }
}

impl<'a> Lookup<'a> {
    async fn start(
        grid: &Grid,
        region: &'a Region,
        keys: &'a [Key],
        kind: ReadKind,
    ) -> Result<Self, GridError> {
        let (slots, handed_out, unread, forwarded) = Default::default();
        let mut lookup =
            Self { grid: grid.clone(), region, keys, kind, slots, handed_out, unread, forwarded };
        for (place, key) in keys.iter().enumerate() {
            let bucket = bucket_for(region, key, grid)?;
            let local = || grid.node.get_locally(region.id, bucket, key.stored());
            let found = (kind == ReadKind::Get).then(local).flatten();
            if found.is_none() {
                lookup.unread.entry(bucket).or_default().push_back(place);
            }
            lookup.slots.push((bucket, found));
        }
        for page in try_join_all(lookup.unread.keys().map(|&bucket| lookup.read(bucket, true))).await? {
            lookup.keep(page);
        }
        Ok(lookup)
    }

    /// The entries of the next keys, at least one. `None` at the end.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Option<Entry>>>, GridError> {
        match self.slots.get(self.handed_out) {
            None => return Ok(None),
            Some(&(bucket, None)) => {
                let page = self.read(bucket, false).await?;
                self.keep(page);
            }
            Some(_) => {}
        }
        let page: Vec<_> =
            self.slots[self.handed_out..].iter_mut().map_while(|(_, found)| found.take()).collect();
        self.handed_out += page.len();
        if self.handed_out == self.slots.len() {
            self.grid.node.metrics.count_forwarded(self.forwarded);
        }
        Ok(Some(page))
    }

    async fn collect(mut self) -> Result<Routed<Vec<Option<Entry>>>, GridError> {
        let mut value = Vec::with_capacity(self.keys.len());
        while let Some(page) = self.next_page().await? {
            value.extend(page);
        }
        Ok(Routed { value, forwarded: self.forwarded })
    }

    /// The bucket's next entries, as many as fit into its share.
    async fn read(&self, bucket: u32, may_be_empty: bool) -> Result<Page, GridError> {
        let mut bytes = 0;
        let unread = self.unread.get(&bucket).into_iter().flatten().map(|&place| self.keys[place].stored());
        let keys = unread.take_while(|key| {
            bytes += key.len();
            bytes - key.len() < KEY_BYTES_A_READ
        });
        let max_bytes = (READ_AHEAD_BYTES / self.unread.len().max(1)).max(1) as u32;
        let read =
            Read { kind: self.kind.into(), keys: keys.cloned().collect(), from: 0, max_bytes, may_be_empty };
        let Routed { value, forwarded } = self.grid.node.read(self.region, bucket, &read).await?;
        if !(usize::from(!may_be_empty)..=read.keys.len()).contains(&value.entries.len()) {
            return Err(GridError::Malformed);
        }
        Ok(Page { bucket, entries: value.entries, forwarded })
    }

    fn keep(&mut self, Page { bucket, entries, forwarded }: Page) {
        self.forwarded |= forwarded;
        let places = self.unread.entry(bucket).or_default();
        for (entry, place) in entries.into_iter().zip(std::iter::from_fn(|| places.pop_front())) {
            self.slots[place].1 = Some(entry);
        }
    }
}

struct Page {
    bucket: u32,
    entries: Vec<Option<Entry>>,
    forwarded: bool,
}
