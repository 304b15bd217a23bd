//! Notes reads, for eviction, idle time and statistics.
//!
//! Any copy serves reads, so each knows only some. A server asks the other holders before it acts on a read time. So
//! that little is lost with a server, it also tells them of a key's first read in each part of its idle timeout.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{Access, Accesses, Answer, Forward, Rejection, Request};
use druzy_store::{Content, Entries, Entry, Field};
use futures::future::join_all;
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};
use tokio::time::{sleep, timeout};

use super::Node;
use super::lifetimes::Lifetime;
use crate::replica::rejected;

const PARTS_OF_A_TIMEOUT: u64 = 8;
const TELLING_INTERVAL: Duration = Duration::from_millis(10);
const IDLE_INTERVAL: Duration = Duration::from_secs(1);
/// Reads beyond this go untold. The other holders still learn of them by asking.
const MAX_UNTOLD_BYTES: usize = 4 << 20;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(1);

/// Reads that the other holders should hear of.
#[derive(Default)]
pub struct Untold {
    /// By bucket, and their size.
    reads: Mutex<(BTreeMap<u32, Accesses>, usize)>,
    added: Notify,
}

impl Untold {
    fn add(&self, bucket: u32, key: Option<&[u8]>, read_at: u64) {
        let (buckets, bytes) = &mut *self.reads.lock();
        let accesses = buckets.entry(bucket).or_default();
        accesses.read_at = read_at;
        if let Some(key) = key.filter(|_| *bytes < MAX_UNTOLD_BYTES) {
            *bytes += size_of::<Access>() + key.len();
            accesses.entries.push(Access { key: Bytes::copy_from_slice(key), read_at, hits: 0, misses: 0 });
        }
        self.added.notify_one();
    }
}

/// The latest that a key can have been read, on a copy that is gone, if the last read that it told of was at `told`.
pub fn end_of_part(told: u64, timeout_millis: u64) -> u64 {
    (told + 1).next_multiple_of((timeout_millis / PARTS_OF_A_TIMEOUT).max(1))
}

pub async fn tell_holders(node: &Node, lifetime: &Lifetime) {
    let expiration = &lifetime.region.config.expiration;
    while lifetime.is_current()
        && (expiration.entry_idle_time.is_some() || expiration.region_idle_time.is_some())
    {
        let _ = timeout(IDLE_INTERVAL, lifetime.untold.added.notified()).await;
        let (buckets, _) = std::mem::take(&mut *lifetime.untold.reads.lock());
        for (bucket, accesses) in buckets {
            node.send_accesses(lifetime.region.id, bucket, &accesses);
        }
        sleep(TELLING_INTERVAL).await;
    }
}

impl Node {
    /// A client's get found `entry` in this server's copy.
    #[inline]
    pub(super) fn note_read(&self, region: RegionId, bucket: u32, entries: &Entries, entry: Option<&Entry>) {
        if entries.is_watched() {
            self.note_watched_read(region, bucket, entries, entry);
        }
    }

    #[inline(never)]
    fn note_watched_read(&self, region: RegionId, bucket: u32, entries: &Entries, entry: Option<&Entry>) {
        let (lifetimes, now) = (self.lifetimes.load(), self.host().unix_millis());
        let Some(lifetime) = lifetimes.get(&region) else { return };
        let config = &lifetime.region.config;
        if let Some(timeout) = config.expiration.region_idle_time.as_ref().and_then(|expiry| expiry.timeout)
            && now >= end_of_part(entries.advance_read_at(now), timeout.as_millis() as u64)
        {
            lifetime.untold.add(bucket, None, now);
        }
        let Some(entry) = entry.filter(|entry| !entry.is_tombstone() && entries.fields().has(Field::Access))
        else {
            return;
        };
        let mut before = now;
        revise_fields(entries, entry, |held| {
            before = held.advance_read_at(now);
            if let Some(word) = held.word(Field::Counts) {
                let (hits, misses) = counts(held);
                let is_hit = held.content() != Content::Invalid;
                let (hits, misses) =
                    (hits.saturating_add(is_hit.into()), misses.saturating_add((!is_hit).into()));
                word.store(u64::from(hits) << u32::BITS | u64::from(misses), Ordering::Relaxed);
            }
        });
        if lifetime
            .timeouts
            .idle_millis(entry, &*self.definitions)
            .is_some_and(|idle| now >= end_of_part(before, idle))
        {
            lifetime.untold.add(bucket, Some(entry.key()), now);
        }
    }

    pub(super) fn answer_accesses(&self, region: RegionId, bucket: u32, told: &Accesses) -> Answer {
        match self.routes().entries_of(region, bucket) {
            Some(entries) => Answer::Accesses(merge(entries, told)),
            None => rejected(Rejection::Retry),
        }
    }

    /// Brings this copy's read times for the bucket and for `of` up to date. False if some holder did not answer.
    pub(super) async fn learn_reads(
        &self,
        region: RegionId,
        bucket: u32,
        entries: &Entries,
        of: &[Entry],
    ) -> bool {
        let answers = self.ask_holders(region, bucket, of).await;
        answers.iter().flatten().for_each(|answer| drop(merge(entries, answer)));
        answers.iter().all(Option::is_some)
    }

    /// What each of the bucket's holders that answers, this one included, knows of the entry's reads.
    pub async fn accesses_of(&self, region: RegionId, bucket: u32, entry: &Entry) -> Vec<Access> {
        let question = question(std::slice::from_ref(entry));
        let others = self.ask_holders(region, bucket, std::slice::from_ref(entry)).await;
        let own = accepted(self.answer_accesses(region, bucket, &question));
        others.into_iter().chain([own]).flatten().flat_map(|answer| answer.entries).collect()
    }

    async fn ask_holders(&self, region: RegionId, bucket: u32, of: &[Entry]) -> Vec<Option<Accesses>> {
        let calls = self.send_accesses(region, bucket, &question(of));
        join_all(
            calls.into_iter().map(|call| async { accepted(timeout(ANSWER_TIMEOUT, call).await.ok()?.ok()?) }),
        )
        .await
    }

    fn send_accesses(
        &self,
        region: RegionId,
        bucket: u32,
        accesses: &Accesses,
    ) -> Vec<oneshot::Receiver<Answer>> {
        let routes = self.routes();
        let table = routes.view.regions.get(&region).and_then(|region| routes.view.tables.get(&region.table));
        let assignment = table.and_then(|table| table.buckets.get(bucket as usize));
        let holders = assignment.into_iter().flat_map(|assignment| assignment.holders());
        let request = || Some(Request::Accesses(accesses.clone()));
        holders
            .filter_map(|copy| routes.peers.get(&copy))
            .map(|peer| peer.call(Forward { id: 0, region: region.0, bucket, request: request() }))
            .collect()
    }
}

fn question(of: &[Entry]) -> Accesses {
    let access = |entry: &Entry| Access { key: Bytes::copy_from_slice(entry.key()), ..Access::default() };
    Accesses { entries: of.iter().map(access).collect(), read_at: 0 }
}

fn accepted(answer: Answer) -> Option<Accesses> {
    if let Answer::Accesses(accesses) = answer { Some(accesses) } else { None }
}

/// Takes in another copy's read times. Returns what this copy knows beyond them.
fn merge(entries: &Entries, told: &Accesses) -> Accesses {
    let known = |access: &Access| {
        let entry = entries.get(&access.key)?;
        if access.read_at > entry.read_at() {
            revise_fields(entries, &entry, |held| _ = held.advance_read_at(access.read_at));
        }
        let (hits, misses) = counts(&entry);
        let read_at = entry.read_at();
        (read_at > access.read_at || (access.read_at == 0 && (hits, misses) != (0, 0))).then(|| Access {
            key: access.key.clone(),
            read_at,
            hits,
            misses,
        })
    };
    Accesses {
        entries: told.entries.iter().filter_map(known).collect(),
        read_at: entries.advance_read_at(told.read_at),
    }
}

fn counts(entry: &Entry) -> (u32, u32) {
    let word = entry.word(Field::Counts).map_or(0, |word| word.load(Ordering::Relaxed));
    ((word >> u32::BITS) as u32, word as u32)
}

/// Sets fields of the table's own entry, which first gets those that the region has come to need since it was made.
pub fn revise_fields(entries: &Entries, like: &Entry, set: impl FnOnce(&Entry)) {
    entries.revise(like, |held| {
        let wanted = entries.fields();
        let fields = Field::ALL
            .into_iter()
            .fold(held.fields(), |fields, field| fields.with_if(wanted.has(field), field));
        let rebuilt = (fields != held.fields()).then(|| held.rebuilt(fields));
        set(rebuilt.as_ref().unwrap_or(held));
        rebuilt
    });
}
