//! Frees disk space: writes again what is current in the oldest logs, and removes them.
//!
//! It works from the entries in memory, which know their places, and not from the old logs. So it reads only the values
//! that are on disk alone, and it leaves any other damage behind.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_peer::catalog::{DiskStoreConfig, RegionId};
use druzy_store::disk::{CopyNumber, Journal, Need};
use druzy_store::{Entries, Entry, Location, Usage};
use tokio::task::yield_now;
use tokio::time::sleep;

use super::loading::Repair;
use super::{Store, settings_of};
use crate::node::Node;
use crate::node::routes::LocalCopy;

const CHECK_INTERVAL: Duration = Duration::from_millis(500);
const DELAY_AFTER_FAILURE: Duration = Duration::from_secs(5);
const PAGE_BYTES: usize = 1 << 20;
/// A replica is locked for this much at a time.
const FRAME_BYTES: usize = 128 << 10;
/// Each round scans every entry, and needs room for what it keeps. So a pass has a few, unless the store is small.
const ROUNDS_A_PASS: u64 = 4;
const SMALL_ROUND_BYTES: u64 = 64 << 20;
/// What a compacted log spends, at most, beside keys and values.
pub const BYTES_AN_ENTRY: u64 = 24;
const BYTES_A_LABEL: u64 = 64;
const LEAST_GARBAGE_BYTES: u64 = 256 << 10;
const LEAST_GARBAGE_BYTES_WHEN_FULL: u64 = 8 << 10;
/// A destroyed region starts a compaction if it took this share of the logs.
const ABANDONED_PERCENT: u64 = 5;

/// One region's entries in one bucket.
struct Part {
    region: RegionId,
    bucket: u32,
    entries: Arc<Entries>,
    /// For a persistent region.
    copy: Option<Arc<LocalCopy>>,
}

/// One of a store's two journals.
#[derive(Clone, Copy)]
struct Logs<'a> {
    node: &'a Node,
    store: &'a Store,
    is_persistent: bool,
}

pub async fn keep_compact(node: Arc<Node>, store: Arc<Store>) {
    loop {
        sleep(CHECK_INTERVAL).await;
        if store.bytes() == 0 {
            continue;
        }
        let config = settings_of(&node.routes().view, &store.name);
        let abandoned = store.abandoned_bytes.load(Ordering::Relaxed);
        let is_abandoned = abandoned > 0
            && abandoned * 100 >= (store.journal.bytes() + store.overflow.bytes()) * ABANDONED_PERCENT;
        let is_due = !Logs::both(&node, &store).iter().any(Logs::is_evidence)
            && (store.is_compaction_due.swap(false, Ordering::Relaxed) || is_abandoned);
        let mut result = if is_due { compact(&node, &store).await } else { Ok(()) };
        let has_failed = result.is_err();
        for logs in Logs::both(&node, &store) {
            if !has_failed && config.auto_compact && !logs.is_evidence() && logs.is_wasteful(&config) {
                result = result.and(logs.pass().await);
            }
        }
        if let Err(reason) = result {
            tracing::warn!(store = store.name, reason, "cannot compact a disk store; trying again");
            store.is_compaction_due.fetch_or(is_due, Ordering::Relaxed);
            sleep(DELAY_AFTER_FAILURE).await;
        }
    }
}

/// Writes the whole store again.
pub async fn compact(node: &Node, store: &Store) -> Result<(), String> {
    let (abandoned, damaged) = (store.abandoned_bytes.load(Ordering::Relaxed), store.damage.lock().clone());
    let [persistent, overflow] = Logs::both(node, store);
    persistent.pass().await.and(overflow.pass().await)?;
    let _ = store
        .abandoned_bytes
        .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |now| Some(now.saturating_sub(abandoned)));
    store.damage.lock().retain(|damage| !damaged.contains(damage));
    if !damaged.is_empty() {
        tracing::info!(store = store.name, "the damaged logs have been replaced");
    }
    Ok(())
}

/// The keys and values in the store that are current.
pub fn live_bytes(node: &Node, store: &Store) -> u64 {
    Logs::both(node, store).into_iter().map(|logs| total(&logs.parts().0).stored_bytes).sum()
}

fn total(parts: &[Part]) -> Usage {
    parts.iter().fold(Usage::default(), |sum, part| sum + part.entries.usage())
}

impl<'a> Logs<'a> {
    fn both(node: &'a Node, store: &'a Store) -> [Self; 2] {
        [true, false].map(|is_persistent| Self { node, store, is_persistent })
    }

    fn journal(&self) -> &Journal {
        if self.is_persistent { &self.store.journal } else { &self.store.overflow }
    }

    /// Also gives about what the copies need beside their entries.
    fn parts(&self) -> (Vec<Part>, u64) {
        let (mut parts, mut other_bytes) = (Vec::new(), 0);
        if self.is_persistent {
            let label_bytes = BYTES_A_LABEL * (self.journal().logs().len() as u64 + 1);
            for copy in self.store.copies() {
                let (regions, checkpoint_bytes) = copy.replica.lock().stored_regions();
                other_bytes += checkpoint_bytes + label_bytes * regions.len() as u64;
                let part = |(region, entries)| Part {
                    region,
                    bucket: copy.bucket.index,
                    entries,
                    copy: Some(copy.clone()),
                };
                parts.extend(regions.into_iter().map(part));
            }
            return (parts, other_bytes);
        }
        let routes = self.node.routes();
        for region in routes.view.regions.values() {
            if region
                .config
                .disk
                .as_ref()
                .is_some_and(|disk| disk.store == self.store.name && !disk.persistent)
            {
                let part = |(bucket, _, entries): (_, _, &Arc<Entries>)| Part {
                    region: region.id,
                    bucket,
                    entries: entries.clone(),
                    copy: None,
                };
                parts.extend(routes.copies_of(region).map(part));
            }
        }
        let other_bytes = BYTES_A_LABEL * parts.len() as u64;
        (parts, other_bytes)
    }

    /// What may be the last copy of a bucket stays as it was found, until it is replaced or revoked.
    fn is_evidence(&self) -> bool {
        self.is_persistent && self.store.copies().iter().any(|copy| copy.replica.lock().awaits_verdict())
    }

    fn is_wasteful(&self, config: &DiskStoreConfig) -> bool {
        let (bytes, least) = (self.journal().bytes(), LEAST_GARBAGE_BYTES.min(config.max_log_bytes));
        if bytes < least.min(LEAST_GARBAGE_BYTES_WHEN_FULL) {
            return false;
        }
        let (parts, other_bytes) = self.parts();
        let Usage { stored, stored_bytes, .. } = total(&parts);
        let garbage = bytes.saturating_sub(stored_bytes + stored * BYTES_AN_ENTRY + other_bytes);
        // Deletes take room too, so it must start while they have left some.
        let worthwhile = (bytes / 50).min(self.store.space().free_bytes / 4);
        if self.store.is_full() && garbage >= worthwhile.max(LEAST_GARBAGE_BYTES_WHEN_FULL) {
            return true;
        }
        // With tiny entries even a compacted log is under the threshold, so there must also be something to gain.
        let threshold = u64::from(config.compaction_threshold.min(99));
        stored_bytes * 100 < (bytes + self.journal().status().reserve_bytes) * threshold
            && garbage >= least.max(bytes * (100 - threshold).min(20) / 100)
    }

    /// Replaces every log that exists now.
    async fn pass(&self) -> Result<(), String> {
        let _alone = self.store.compacting.lock().await;
        if self.is_evidence() {
            return Err("it has a damaged copy that a bucket waits for; see `druzy status`".into());
        }
        let (journal, logs) = (self.journal(), self.journal().logs());
        let Some(&(last, _)) = logs.last().filter(|_| journal.bytes() > 0) else { return Ok(()) };
        let round_bytes = SMALL_ROUND_BYTES.max(journal.bytes() / ROUNDS_A_PASS);
        while let Some(through) = self.next_round(last, round_bytes).await? {
            self.round(through).await?;
        }
        self.store.counts.compactions.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }

    /// The last log of the next round. Running out of room half-way would free nothing, and stop deletes too.
    async fn next_round(&self, last: u32, round_bytes: u64) -> Result<Option<u32>, String> {
        let journal = self.journal();
        let logs: Vec<_> = journal.logs().into_iter().take_while(|&(file, _)| file <= last).collect();
        let Some(&(oldest, _)) = logs.first() else { return Ok(None) };
        let room = journal.room().await;
        let mut bytes = 0;
        let fitting = logs.iter().take_while(|&&(file, size)| {
            bytes += size;
            bytes <= room / 2 && (bytes <= round_bytes || file == oldest)
        });
        if let Some(&(through, _)) = fitting.last() {
            return Ok(Some(through));
        }
        let parts = self.parts().0;
        let mut needed = BYTES_A_LABEL * (parts.len() as u64 + 1);
        for part in parts {
            let mut next = Some(0);
            while let Some(from) = next {
                let page = part.entries.scan(from, PAGE_BYTES, |entry| lies_in(entry, oldest));
                needed += page
                    .entries
                    .iter()
                    .map(|entry| entry.payload_bytes() as u64 + BYTES_AN_ENTRY)
                    .sum::<u64>();
                next = page.next;
                yield_now().await;
            }
        }
        if needed > room / 10 * 9 {
            return Err(format!(
                "it needs {needed} bytes, and the volume has {room} free; delete entries, or grow the volume"
            ));
        }
        Ok(Some(oldest))
    }

    async fn round(&self, through: u32) -> Result<(), String> {
        self.journal().seal(through);
        if self.is_persistent {
            self.store.copies().iter().for_each(|copy| copy.replica.lock().checkpoint(through));
        } else {
            drop(self.store.spilling.write().await);
        }
        for part in self.parts().0 {
            let mut next = Some(0);
            while let Some(from) = next {
                let page = part.entries.scan(from, PAGE_BYTES, |entry| lies_in(entry, through));
                self.move_out(&part, page.entries, through).await?;
                next = page.next;
                yield_now().await;
            }
        }
        self.journal().remove_through(through).await.map_err(|error| error.to_string())
    }

    async fn move_out(&self, part: &Part, mut entries: Vec<Entry>, through: u32) -> Result<(), String> {
        if !self.is_persistent {
            // A value that is in memory again needs no place until it next overflows.
            let forget = |held: &Entry| {
                if !held.is_withheld() && lies_in(held, through) {
                    held.set_location(Location::default());
                }
                None
            };
            entries = entries
                .iter()
                .filter_map(|entry| part.entries.revise(entry, forget))
                .filter(|entry| lies_in(entry, through))
                .collect();
        }
        let loaded = self.node.load_all(part.region, part.bucket, entries.clone(), Repair::FromPeers).await;
        let loaded = loaded.map_err(|error| error.to_string())?;
        let is_left_behind = |(entry, loaded): (&Entry, &Option<Entry>)| {
            loaded.is_none() && part.entries.get(entry.key()).is_some_and(|held| lies_in(&held, through))
        };
        if entries.iter().zip(&loaded).any(is_left_behind) {
            return Err("its regions changed meanwhile".into());
        }
        let (mut loaded, mut moved) = (loaded.into_iter().flatten().peekable(), Vec::new());
        while loaded.peek().is_some() {
            let (mut frame, mut bytes) = (Vec::new(), 0);
            while let Some(entry) = loaded.next_if(|_| bytes < FRAME_BYTES) {
                bytes += entry.weight();
                frame.push(entry);
            }
            moved.push(self.append(part, frame));
            yield_now().await;
        }
        if !moved.is_empty() {
            // Until then, a reader would find nothing at the new places.
            self.journal().reach(Need::written(self.journal().data_end())).await;
        }
        for frame in moved {
            for (entry, place) in frame {
                part.entries.revise(&entry, |held| {
                    if lies_in(held, through) {
                        held.set_location(place);
                    }
                    None
                });
            }
            yield_now().await;
        }
        Ok(())
    }

    fn append(&self, part: &Part, entries: Vec<Entry>) -> Vec<(Entry, Location)> {
        if let Some(copy) = &part.copy {
            return copy.replica.lock().rewrite(part.region, entries);
        }
        let (_, places) = self.journal().append_entries(CopyNumber::default(), 0, part.region.0, &entries);
        entries.into_iter().zip(places).collect()
    }
}

fn lies_in(entry: &Entry, logs_through: u32) -> bool {
    entry.location().is_some_and(|place| place.file() <= logs_through)
}
