//! Expires one region's entries. Primaries do it through records, so that all copies agree.
//!
//! A deadline follows from an entry's stamp and its last read, so no timer has to move with a bucket.

mod timeouts;
mod whole;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::ExpiryAction;
use druzy_peer::data::{Cause, ChangeKind};
use druzy_store::{Content, Entries, Entry};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::task::yield_now;
use tokio::time::sleep;

use self::timeouts::EntryTimeouts;
pub use self::timeouts::Timeouts;
use super::Node;
use super::accesses::end_of_part;
use super::lifetimes::{Lifetime, batch_for};

const TICK: Duration = Duration::from_millis(100);
const BUCKETS_AT_ONCE: usize = 16;
/// Bounds both a record and the time for which a sweep keeps its thread.
const LOOKS_A_SWEEP: usize = 256;
const RETRY_MILLIS: u64 = 250;
const UNREADABLE_RETRY_MILLIS: u64 = 10_000;

pub async fn run(node: &Node, lifetime: &Lifetime) {
    futures::join!(expire_entries(node, lifetime), whole::expire(node, lifetime));
}

async fn expire_entries(node: &Node, lifetime: &Lifetime) {
    // For each bucket, its epoch and when that was first seen.
    let mut epochs = BTreeMap::new();
    let (mut sweeps, mut busy) = (FuturesUnordered::new(), BTreeSet::new());
    while lifetime.watch.shortest_timeout_millis.is_some() && lifetime.is_current() {
        let (now, mut due) = (node.host().unix_millis(), Vec::new());
        for (bucket, route, entries) in node.routes().copies_of(&lifetime.region) {
            let seen = epochs.entry(bucket).or_insert((route.epoch, now));
            if seen.0 != route.epoch {
                *seen = (route.epoch, now);
            }
            if route.primary == Some(node.me) && entries.next_due() <= now && !busy.contains(&bucket) {
                due.push(Sweep {
                    node,
                    lifetime,
                    bucket,
                    entries: entries.clone(),
                    holders_changed_at: seen.1,
                });
            }
        }
        due.sort_by_cached_key(|sweep| sweep.entries.next_due());
        for sweep in due.into_iter().take(BUCKETS_AT_ONCE - busy.len()) {
            busy.insert(sweep.bucket);
            sweeps.push(sweep.run());
        }
        tokio::select! {
            biased;
            Some(bucket) = sweeps.next() => drop(busy.remove(&bucket)),
            () = sleep(TICK) => {}
        }
    }
    while sweeps.next().await.is_some() {}
}

/// One batch of a bucket's due entries.
struct Sweep<'a> {
    node: &'a Node,
    lifetime: &'a Lifetime,
    bucket: u32,
    entries: Arc<Entries>,
    holders_changed_at: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Deadline {
    at: u64,
    action: ExpiryAction,
    /// A read that this copy has not heard of would move it.
    is_idle: bool,
}

/// The earlier of an entry's two deadlines. Reads until `unknown_before` were not seen, and a server that left by
/// `holders_changed_at` may not have told of its last ones.
fn deadline(
    entry: &Entry,
    timeouts: EntryTimeouts,
    unknown_before: u64,
    holders_changed_at: u64,
) -> Option<Deadline> {
    let written_at = entry.stamp().unix_millis;
    let to_live = timeouts.to_live.map(|(millis, action)| Deadline {
        at: written_at.saturating_add(millis),
        action,
        is_idle: false,
    });
    let idle = timeouts.idle.map(|(millis, action)| {
        let read_at = entry.read_at().max(end_of_part(entry.read_at(), millis).min(holders_changed_at));
        let read_at = if entry.read_at() == 0 { 0 } else { read_at };
        Deadline {
            at: written_at.max(read_at).max(unknown_before).saturating_add(millis),
            action,
            is_idle: true,
        }
    });
    let has_effect = |deadline: &Deadline| has_effect(deadline.action, entry);
    let order = |deadline: &Deadline| (deadline.at, deadline.action != ExpiryAction::Destroy);
    to_live.into_iter().chain(idle).filter(has_effect).min_by_key(order)
}

fn has_effect(action: ExpiryAction, entry: &Entry) -> bool {
    match entry.content() {
        Content::Value(..) | Content::Withheld => true,
        Content::Invalid => action == ExpiryAction::Destroy,
        Content::Tombstone => false,
    }
}

fn change_for(action: ExpiryAction) -> ChangeKind {
    match action {
        ExpiryAction::Invalidate => ChangeKind::Invalidate,
        ExpiryAction::Destroy => ChangeKind::Destroy,
    }
}

impl Sweep<'_> {
    async fn run(self) -> u32 {
        let Self { node, lifetime, bucket, ref entries, .. } = self;
        let (region, now) = (&*lifetime.region, node.host().unix_millis());
        // An entry whose timeouts are not known is due for a closer look.
        let due = entries.take_due(now, LOOKS_A_SWEEP, |entry| {
            self.deadline(entry).map_or(Some(entry.stamp().unix_millis), |deadline| Some(deadline?.at))
        });
        let mut idle = Vec::new();
        for entry in &due {
            if self.deadline(entry).is_none() {
                self.read_timeouts(entry).await;
            }
            let is_idle = |deadline: Deadline| deadline.is_idle && deadline.at <= now;
            idle.extend(
                entries.get(entry.key()).filter(|entry| self.deadline(entry).flatten().is_some_and(is_idle)),
            );
        }
        let knows_reads = idle.is_empty() || node.learn_reads(region.id, bucket, entries, &idle).await;
        let (mut expired, mut is_stuck) = (Vec::new(), !knows_reads);
        for entry in due.into_iter().filter_map(|entry| entries.get(entry.key())) {
            match self.deadline(&entry) {
                None => {
                    entries.postpone(&entry, now + UNREADABLE_RETRY_MILLIS);
                    is_stuck = true;
                }
                Some(Some(Deadline { at, .. })) if at > now => entries.postpone(&entry, at),
                Some(Some(Deadline { is_idle: true, .. })) if !knows_reads => {
                    entries.postpone(&entry, now + RETRY_MILLIS)
                }
                Some(Some(Deadline { action, .. })) => expired.push((change_for(action), entry)),
                Some(None) => {}
            }
        }
        if !expired.is_empty() && lifetime.is_current() {
            let batch = batch_for(Cause::Expiration, expired.iter().map(|(change, entry)| (*change, entry)));
            if !write_expirations(node, lifetime, bucket, &batch).await {
                let later = node.host().unix_millis() + RETRY_MILLIS;
                expired.iter().for_each(|(_, entry)| entries.postpone(entry, later));
            }
        } else {
            expired.iter().for_each(|(_, entry)| entries.postpone(entry, now));
        }
        // An agenda that is full forgets what was postponed, and would bring it up again at once.
        if is_stuck && expired.is_empty() {
            sleep(TICK).await
        } else {
            yield_now().await
        }
        bucket
    }

    /// `None` if the entry's timeouts are not known.
    fn deadline(&self, entry: &Entry) -> Option<Option<Deadline>> {
        let timeouts = self.lifetime.timeouts.of(entry, &*self.node.definitions)?;
        Some(deadline(entry, timeouts, self.entries.reads_unknown_before(), self.holders_changed_at))
    }

    async fn read_timeouts(&self, entry: &Entry) {
        if entry.content() == Content::Withheld
            && let Ok(Some(loaded)) = self.node.load(self.lifetime.region.id, self.bucket, entry).await
        {
            self.lifetime.timeouts.remember(&self.entries, &loaded, &*self.node.definitions);
        }
    }
}

/// False if the bucket is unavailable.
async fn write_expirations(
    node: &Node,
    lifetime: &Lifetime,
    bucket: u32,
    batch: &druzy_peer::data::WriteBatch,
) -> bool {
    let expired = node.write_unless_changed(&lifetime.region, bucket, batch).await;
    if let Some(count) = expired.filter(|_| lifetime.is_current()) {
        node.metrics.count_expirations(&lifetime.region.config.path, count);
    }
    expired.is_some()
}
