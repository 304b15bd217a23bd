//! Reads a list of keys, without ever holding many of their values at once.

use std::collections::BTreeMap;

use druzy_codec::Key;
use druzy_peer::catalog::Region;
use druzy_peer::data::{Read, ReadKind};
use druzy_store::Entry;
use futures::future::try_join_all;

use super::{Grid, GridError, Routed};
use crate::routing::bucket_for;

/// The keys of one round share this much for their values. Only the first may take more.
const ROUND_BYTES: usize = 2 << 20;
const MAX_KEYS_A_ROUND: usize = 1024;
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
    /// The largest entry of the last few rounds.
    largest_bytes: usize,
    forwarded: bool,
}

impl Grid {
    /// Starts to get the keys.
    pub fn look_up<'a>(&self, region: &'a Region, keys: &'a [Key]) -> Result<Lookup<'a>, GridError> {
        Lookup::start(self, region, keys, ReadKind::Get)
    }

    /// The keys' entries, in their order. For a client's list, use [`Grid::look_up`].
    pub async fn get_all(
        &self,
        region: &Region,
        keys: &[Key],
    ) -> Result<Routed<Vec<Option<Entry>>>, GridError> {
        self.look_up(region, keys)?.collect().await
    }

    /// As [`Grid::peek`], for each key in turn.
    pub async fn peek_all(&self, region: &Region, keys: &[Key]) -> Result<Vec<Option<Entry>>, GridError> {
        Ok(Lookup::start(self, region, keys, ReadKind::Peek)?.collect().await?.value)
    }
}

impl<'a> Lookup<'a> {
    fn start(grid: &Grid, region: &'a Region, keys: &'a [Key], kind: ReadKind) -> Result<Self, GridError> {
        let slot = |key: &Key| {
            let bucket = bucket_for(region, key, grid)?;
            let local = || grid.node.get_locally(region.id, bucket, key.stored());
            Ok((bucket, (kind == ReadKind::Get).then(local).flatten()))
        };
        let slots = keys.iter().map(slot).collect::<Result<_, GridError>>()?;
        Ok(Self {
            grid: grid.clone(),
            region,
            keys,
            kind,
            slots,
            handed_out: 0,
            largest_bytes: 0,
            forwarded: false,
        })
    }

    /// The entries of the next keys, at least one. `None` at the end.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Option<Entry>>>, GridError> {
        if self.handed_out == self.slots.len() {
            return Ok(None);
        }
        if self.slots[self.handed_out].1.is_none() {
            self.read_round().await?;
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

    /// Asks the buckets of the next keys all at once, so small values take one round trip.
    async fn read_round(&mut self) -> Result<(), GridError> {
        let count = (ROUND_BYTES / (2 * self.largest_bytes).max(1)).clamp(1, MAX_KEYS_A_ROUND);
        let next = self.slots.iter().enumerate().skip(self.handed_out).take(count);
        let mut unread: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (place, &(bucket, _)) in next.filter(|(_, (_, found))| found.is_none()) {
            unread.entry(bucket).or_default().push(place);
        }
        let share = ROUND_BYTES / unread.values().map(Vec::len).sum::<usize>().max(1);
        let pages =
            try_join_all(unread.iter().map(|(&bucket, places)| self.read(bucket, places, share))).await?;
        self.largest_bytes /= 2;
        for (page, places) in pages.into_iter().zip(unread.into_values()) {
            self.forwarded |= page.forwarded;
            for (entry, place) in page.value.into_iter().zip(places) {
                let is_loaded = |_: &&Entry| self.kind == ReadKind::Get;
                self.largest_bytes =
                    self.largest_bytes.max(entry.as_ref().filter(is_loaded).map_or(0, Entry::weight));
                self.slots[place].1 = Some(entry);
            }
        }
        Ok(())
    }

    /// The entries at the first of `places`, as many as fit into `share` bytes for each.
    async fn read(
        &self,
        bucket: u32,
        places: &[usize],
        share: usize,
    ) -> Result<Routed<Vec<Option<Entry>>>, GridError> {
        let mut bytes = 0;
        let keys = places.iter().map(|&place| self.keys[place].stored()).take_while(|key| {
            bytes += key.len();
            bytes - key.len() < KEY_BYTES_A_READ
        });
        let (max_bytes, may_be_empty) =
            ((share * places.len()) as u32, places.first() != Some(&self.handed_out));
        let read = Read {
            kind: self.kind.into(),
            keys: keys.cloned().collect(),
            max_bytes,
            may_be_empty,
            ..Read::default()
        };
        let Routed { value, forwarded } = self.grid.node.read(self.region, bucket, &read).await?;
        if !(usize::from(!may_be_empty)..=read.keys.len()).contains(&value.entries.len()) {
            return Err(GridError::Malformed);
        }
        Ok(Routed { value: value.entries, forwarded })
    }
}
