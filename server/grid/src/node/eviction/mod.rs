//! Keeps one region within its limit on this server, and has its writers wait when they get too far ahead.

mod victims;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_peer::catalog::{BucketId, Eviction, EvictionAction, EvictionLimit, Layout, RegionId};
use druzy_peer::data::{Cause, ChangeKind};
use druzy_store::{Allowance, Amount, Entries, Entry, Evictable, Usage};
use futures::future::join_all;
use tokio::task::yield_now;
use tokio::time::{sleep, timeout};

use super::lifetimes::{Lifetime, batch_for};
use super::{Node, heartbeat};

const IDLE_INTERVAL: Duration = Duration::from_millis(500);
/// Between rounds that keep up, so that a steady writer's entries are evicted many at a time.
const REST: Duration = Duration::from_millis(2);
const STUCK_DELAY: Duration = Duration::from_millis(100);
const LARGEST_ROUND: Amount = Amount { entries: 4096, bytes: 8 << 20 };
/// Stands for no limit, and leaves room for sums.
const PLENTY: i64 = i64::MAX / 4;
/// Writers may get ahead by an eighth of the limit, or by this much if that is more.
const LEAST_CREDIT: Amount = Amount { entries: 2048, bytes: 1 << 20 };
const MOST_CREDIT_PERCENT: u64 = 3;
/// After this many rounds in which every victim had been read on another copy, such reads no longer save one.
const MERCIFUL_ROUNDS: u32 = 16;
const READER_DELAY: Duration = Duration::from_millis(1);
const READER_DELAYS: u32 = 500;

pub fn allowance(node: &Node, eviction: Eviction) -> (Evictable, Arc<Allowance>) {
    let most_bytes = signed(node.memory_share(MOST_CREDIT_PERCENT));
    let credit = match eviction.limit {
        EvictionLimit::Entries(limit) => {
            Amount { entries: LEAST_CREDIT.entries.max(signed(limit) / 8), bytes: most_bytes }
        }
        EvictionLimit::Bytes(limit) => {
            Amount { entries: PLENTY, bytes: LEAST_CREDIT.bytes.max(signed(limit) / 8).min(most_bytes) }
        }
        EvictionLimit::MemoryPercent(_) => Amount { entries: PLENTY, bytes: most_bytes },
    };
    let evictable = match eviction.action {
        EvictionAction::Overflow => Evictable::Values,
        EvictionAction::Destroy => Evictable::Entries,
    };
    (evictable, Arc::new(Allowance::new(credit)))
}

fn signed(number: u64) -> i64 {
    number.min(PLENTY as u64) as i64
}

pub async fn run(node: &Node, lifetime: &Lifetime) {
    let Some((eviction, (evictable, allowance))) =
        lifetime.region.config.eviction.zip(lifetime.watch.eviction.as_ref())
    else {
        return;
    };
    let evictor = Evictor { node, lifetime, limit: eviction.limit, evictable: *evictable, allowance };
    futures::join!(evictor.evict(), evictor.hold_writers());
}

impl Node {
    /// Has the regions that evict by the server's memory look at it. Returns whether any has something to evict.
    pub(super) fn wake_evictors(&self, resident_bytes: u64) -> bool {
        let mut can_evict = false;
        for lifetime in self.lifetimes.load().values() {
            if let Some((percent, (_, allowance))) =
                memory_percent(lifetime).zip(lifetime.watch.eviction.as_ref())
                && resident_bytes > self.memory_share(percent.into())
            {
                allowance.overdrawn.notify_one();
                can_evict |= lifetime.evictable_bytes.load(Ordering::Relaxed) > 0;
            }
        }
        can_evict
    }

    /// Reads bring values back into memory, so readers too wait for eviction, though never for long.
    pub(super) async fn await_eviction(&self, region: RegionId) {
        let is_behind = || {
            let lifetimes = self.lifetimes.load();
            let eviction = lifetimes.get(&region).and_then(|lifetime| lifetime.watch.eviction.as_ref());
            eviction.is_some_and(|(_, allowance)| allowance.is_exhausted())
        };
        for _ in (0..READER_DELAYS).take_while(|_| is_behind()) {
            sleep(READER_DELAY).await;
        }
    }
}

fn memory_percent(lifetime: &Lifetime) -> Option<u8> {
    match lifetime.region.config.eviction?.limit {
        EvictionLimit::MemoryPercent(percent) => Some(percent),
        EvictionLimit::Entries(_) | EvictionLimit::Bytes(_) => None,
    }
}

struct Evictor<'a> {
    node: &'a Node,
    lifetime: &'a Lifetime,
    limit: EvictionLimit,
    evictable: Evictable,
    allowance: &'a Allowance,
}

/// What became of a round's victims in one bucket.
#[derive(Default)]
struct Fate {
    evicted: u64,
    /// They had been read on another copy.
    saved: usize,
}

impl Evictor<'_> {
    async fn hold_writers(&self) {
        let node = self.node;
        loop {
            let is_current = self.lifetime.is_current();
            if node
                .pressure
                .set_evicting(self.lifetime.region.id, is_current && self.allowance.is_exhausted())
            {
                heartbeat::ping_all(node);
            }
            if !is_current {
                return;
            }
            let _ = timeout(IDLE_INTERVAL, self.allowance.exhaustion_changed.notified()).await;
        }
    }

    async fn evict(&self) {
        // Writers do not wait for the excess that a new limit starts with, or for one that cannot be evicted.
        let mut excused = Amount { entries: PLENTY, bytes: PLENTY };
        let mut merciful_rounds = MERCIFUL_ROUNDS;
        while self.lifetime.is_current() {
            let (balance, copies) = (self.allowance.balance(), self.copies());
            let room = self.room(&copies);
            let excess = (Amount::default() - room).combine(Amount::default(), i64::max);
            excused = excused.combine(excess, i64::min);
            self.allowance.correct(room + excused - balance);
            let Some(wanted) = self.round(excess) else {
                drop(copies);
                sleep(REST).await;
                let _ = timeout(IDLE_INTERVAL, self.allowance.overdrawn.notified()).await;
                continue;
            };
            let victims = victims::choose(&copies, wanted).await;
            let chosen = victims.iter().flatten().fold(Amount::default(), |sum, entry| {
                sum + Amount { entries: 1, bytes: entry.footprint() as i64 }
            });
            let buckets = copies.iter().zip(victims).filter(|(_, victims)| !victims.is_empty());
            let fates = buckets.map(|((bucket, entries), victims)| {
                self.remove(*bucket, entries, victims, merciful_rounds > 0)
            });
            let fates = join_all(fates).await;
            let evicted: u64 = fates.iter().map(|fate| fate.evicted).sum();
            if evicted > 0 && self.lifetime.is_current() {
                let config = &self.lifetime.region.config;
                if config.hidden.is_none() {
                    self.node.metrics.count_evictions(&config.path, evicted);
                }
                merciful_rounds = MERCIFUL_ROUNDS;
                excused = excused.combine(chosen, |excused, chosen| (excused - chosen / 2).max(0));
                let credit = self.allowance.credit();
                let is_behind = excess.entries > credit.entries / 2 || excess.bytes > credit.bytes / 2;
                if is_behind { yield_now().await } else { sleep(REST).await }
            } else if fates.iter().any(|fate| fate.saved > 0) {
                merciful_rounds = merciful_rounds.saturating_sub(1);
            } else {
                self.lifetime.evictable_bytes.store(0, Ordering::Relaxed);
                self.allowance.correct(excess - excused);
                excused = excess;
                sleep(STUCK_DELAY).await;
            }
        }
    }

    /// The copies whose entries this server evicts.
    fn copies(&self) -> Vec<(u32, Arc<Entries>)> {
        let (routes, region) = (self.node.routes(), &*self.lifetime.region);
        let copies = routes.copies_of(region).filter(|&(index, route, _)| match self.evictable {
            Evictable::Values => true,
            Evictable::Entries if self.is_left_to_primary() => route.primary == Some(self.node.me),
            Evictable::Entries => self.node.is_holder(&routes, BucketId { table: region.table, index }),
        });
        copies.map(|(index, _, entries)| (index, entries.clone())).collect()
    }

    /// Every server holds the same entries and has the same limit, so one of them is enough.
    fn is_left_to_primary(&self) -> bool {
        self.lifetime.region.config.layout == Layout::Replicated && memory_percent(self.lifetime).is_none()
    }

    /// How much more the copies may hold. It is below zero by what has to be evicted, and can be.
    fn room(&self, copies: &[(u32, Arc<Entries>)]) -> Amount {
        let usage = copies.iter().fold(Usage::default(), |sum, (_, entries)| sum + entries.usage());
        let held = self.evictable.amount(usage);
        let evictable_bytes = if held.entries > 0 { held.bytes } else { 0 };
        self.lifetime.evictable_bytes.store(evictable_bytes as u64, Ordering::Relaxed);
        let (entries, bytes) = match self.limit {
            _ if copies.is_empty() => (PLENTY, PLENTY),
            // Reckoned in bytes too, so that writers of large values cannot get far ahead.
            EvictionLimit::Entries(limit) => {
                let entries = signed(limit) - held.entries;
                (entries, entries.saturating_mul(held.bytes / held.entries.max(1)).min(PLENTY))
            }
            EvictionLimit::Bytes(limit) => {
                (PLENTY, signed(limit) - signed(usage.bytes - usage.tombstone_bytes))
            }
            EvictionLimit::MemoryPercent(percent) => (PLENTY, self.room_in_memory(percent, evictable_bytes)),
        };
        Amount { entries, bytes: bytes.max(-evictable_bytes) }
    }

    /// The regions that are over their share of memory each give up the same part of what they hold.
    fn room_in_memory(&self, percent: u8, evictable_bytes: i64) -> i64 {
        let in_use = self.node.memory_in_use();
        let room = signed(self.node.memory_share(percent.into())) - signed(in_use);
        if room >= 0 {
            return room;
        }
        let lifetimes = self.node.lifetimes.load();
        let is_over = |lifetime: &&Arc<Lifetime>| {
            memory_percent(lifetime).is_some_and(|percent| in_use > self.node.memory_share(percent.into()))
        };
        let all: u64 =
            lifetimes.values().filter(is_over).map(|over| over.evictable_bytes.load(Ordering::Relaxed)).sum();
        (i128::from(room) * i128::from(evictable_bytes) / i128::from(signed(all).max(evictable_bytes).max(1)))
            as i64
    }

    /// What to evict before measuring again.
    fn round(&self, excess: Amount) -> Option<Amount> {
        // A destroyed entry leaves every copy, and the other holders may be evicting too.
        let evictors = match (self.evictable, &self.lifetime.region.config.layout) {
            (Evictable::Values, _) => 1,
            (_, Layout::Partitioned(partitioning)) => 1 + i64::from(partitioning.redundant_copies),
            (_, Layout::Replicated) if self.is_left_to_primary() => 1,
            (_, Layout::Replicated) => self.node.routes().view.servers_up().count().max(1) as i64,
        };
        let part =
            excess.combine(LARGEST_ROUND, |excess, most| ((excess + evictors - 1) / evictors).min(most));
        match self.limit {
            EvictionLimit::Entries(_) => {
                (part.entries > 0).then_some(Amount { entries: part.entries, ..LARGEST_ROUND })
            }
            _ => (part.bytes > 0).then_some(Amount { bytes: part.bytes, ..LARGEST_ROUND }),
        }
    }

    async fn remove(&self, bucket: u32, entries: &Entries, victims: Vec<Entry>, is_merciful: bool) -> Fate {
        let (node, region) = (self.node, &*self.lifetime.region);
        let mut fate = Fate::default();
        if self.evictable == Evictable::Values {
            victims
                .iter()
                .for_each(|victim| self.lifetime.timeouts.remember(entries, victim, &*node.definitions));
            fate.evicted = node.overflow(region, bucket, victims.clone()).await;
        } else {
            let recencies: Vec<_> = victims.iter().map(Entry::recency).collect();
            if is_merciful {
                // A holder that does not answer holds up the write too.
                node.learn_reads(region.id, bucket, entries, &victims).await;
            }
            let is_unused = |(victim, recency): &(&Entry, u64)| {
                !is_merciful || entries.get(victim.key()).is_none_or(|now| now.recency() == *recency)
            };
            let unused = victims.iter().zip(recencies).filter(is_unused);
            let batch = batch_for(Cause::Eviction, unused.map(|(victim, _)| (ChangeKind::Destroy, victim)));
            fate.saved = victims.len() - batch.writes.len();
            if !batch.writes.is_empty() {
                fate.evicted = node.write_unless_changed(region, bucket, &batch).await.unwrap_or(0);
            }
        }
        if fate.evicted < victims.len() as u64 {
            victims.iter().for_each(|victim| entries.spare(victim));
        }
        fate
    }
}
