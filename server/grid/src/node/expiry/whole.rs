//! Expires a replicated region as a whole: every entry goes, and the region, which a resource declares, stays.

use std::cell::Cell;
use std::sync::Arc;

use druzy_peer::catalog::{Expiration, Expiry, ExpiryAction};
use druzy_peer::data::Cause;
use druzy_store::{Entries, Entry};
use tokio::task::yield_now;
use tokio::time::sleep;

use super::{TICK, change_for, has_effect, write_expirations};
use crate::node::Node;
use crate::node::accesses::end_of_part;
use crate::node::lifetimes::{Lifetime, batch_for};

const BUCKET: u32 = 0;
const BATCH_BYTES: usize = 64 << 10;

pub async fn expire(node: &Node, lifetime: &Lifetime) {
    let Expiration { region_time_to_live, region_idle_time, .. } = &lifetime.region.config.expiration;
    let timer = async |expiry: &Option<Expiry>, counts_reads| {
        if let Some(Expiry { timeout: Some(timeout), action, .. }) = *expiry {
            Timer { node, lifetime, millis: timeout.as_millis() as u64, action, counts_reads }.run().await;
        }
    };
    futures::join!(timer(region_time_to_live, false), timer(region_idle_time, true));
}

struct Timer<'a> {
    node: &'a Node,
    lifetime: &'a Lifetime,
    millis: u64,
    action: ExpiryAction,
    counts_reads: bool,
}

impl Timer<'_> {
    async fn run(&self) {
        let now = || self.node.host().unix_millis();
        let started_at = now();
        // The epoch, when it was first seen, and the newest stamp that the copy had then.
        let mut tenure: Option<(u64, u64, u64)> = None;
        // Nothing that was written until then is left to expire.
        let mut done_through = None;
        while self.lifetime.is_current() {
            sleep(TICK).await;
            let Some((epoch, entries)) = self.primary_copy() else { continue };
            let (_, since, newest) = match tenure {
                Some(known @ (seen, ..)) if seen == epoch => known,
                _ => *tenure.insert((epoch, now(), newest_stamp(&entries).await)),
            };
            let written_at = newest.max(entries.written_at());
            let is_due = || {
                let told = entries.advance_read_at(0);
                let read_at = told.max(end_of_part(told, self.millis).min(since)).max(started_at);
                let used_at = if self.counts_reads { written_at.max(read_at) } else { written_at };
                used_at.saturating_add(self.millis) <= now()
            };
            if done_through == Some(written_at) || !is_due() {
                continue;
            }
            let region = self.lifetime.region.id;
            let knows_reads =
                !self.counts_reads || self.node.learn_reads(region, BUCKET, &entries, &[]).await;
            if knows_reads && is_due() && self.expire_through(&entries, written_at).await {
                done_through = Some(written_at);
            }
        }
    }

    fn primary_copy(&self) -> Option<(u64, Arc<Entries>)> {
        let routes = self.node.routes();
        let (_, route, entries) = routes.copies_of(&self.lifetime.region).next()?;
        (route.primary == Some(self.node.me)).then(|| (route.epoch, entries.clone()))
    }

    /// Entry by entry rather than by a clear, so that a write that comes meanwhile stays. False if it was cut short.
    async fn expire_through(&self, entries: &Entries, written_at: u64) -> bool {
        let is_expired =
            |entry: &Entry| entry.stamp().unix_millis <= written_at && has_effect(self.action, entry);
        let mut next = Some(0);
        while let Some(from) = next {
            let page = entries.scan(from, BATCH_BYTES, is_expired);
            let batch = batch_for(
                Cause::Expiration,
                page.entries.iter().map(|entry| (change_for(self.action), entry)),
            );
            next = page.next;
            if !self.lifetime.is_current()
                || !(batch.writes.is_empty()
                    || write_expirations(self.node, self.lifetime, BUCKET, &batch).await)
            {
                return false;
            }
            yield_now().await;
        }
        true
    }
}

async fn newest_stamp(entries: &Entries) -> u64 {
    let (mut newest, mut next) = (0, Some(0));
    while let Some(from) = next {
        (newest, next) = {
            let newest = Cell::new(newest);
            let page = entries.scan(from, BATCH_BYTES, |entry| {
                newest.set(newest.get().max(entry.stamp().unix_millis));
                false
            });
            (newest.get(), page.next)
        };
        yield_now().await;
    }
    newest
}
