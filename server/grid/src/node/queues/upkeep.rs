//! Frees what a backlog no longer needs, and closes the cursors of subscribers that are gone or too far behind.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::data::{CursorEdit, LedgerEdit};
use druzy_store::Entry;
use futures::future::join_all;
use tokio::task::yield_now;
use tokio::time::sleep;

use super::Backlog;
use super::marks::{LocalBacklog, Span};
use crate::node::{Node, Routes};
use druzy_store::backlog::{Bounds, PAGE_EVENTS, Slot, page_start};

const SWEEP_INTERVAL: Duration = Duration::from_millis(50);
const CURSOR_INTERVAL: Duration = Duration::from_millis(500);
const SCAN_BYTES: usize = 256 << 10;
const KEYS_A_LOCK: usize = 512;
/// After a longer move of the floor, most events are in pages, and a scan is cheaper than a walk of their positions.
const LONGEST_WALK: u64 = 1 << 16;
/// While a server is short of memory or disk, its subscribers may still be this far behind.
const SHORTAGE_LAG_BYTES: u64 = 16 << 20;

/// Each copy drops by itself what its ledger says is done with. A removal that a record carried would count as an
/// erasure, after which a copy that rejoins is rebuilt instead of caught up.
pub async fn sweep(node: Arc<Node>) {
    loop {
        let routes = node.routes_with_backlogs().await;
        for backlog in routes.backlogs.values() {
            for local in routes.local_backlogs(backlog).filter(|local| local.route.in_sync_here) {
                sweep_copy(&local).await;
            }
        }
        drop(routes);
        sleep(SWEEP_INTERVAL).await;
    }
}

async fn sweep_copy(local: &LocalBacklog<'_>) -> Option<()> {
    let (epoch, span) = (local.route.epoch, local.marks.span());
    let is_near = |swept: &Span| span.floor.saturating_sub(swept.floor) <= LONGEST_WALK;
    let swept = local.marks.swept.lock().filter(|(then, swept)| *then == epoch && is_near(swept));
    match swept {
        Some((_, swept)) if (swept.floor, swept.packed) == (span.floor, span.packed) => return None,
        Some((_, swept)) => {
            let pages = (page_start(swept.floor)..page_start(span.floor)).step_by(PAGE_EVENTS as usize);
            let events = (swept.floor..span.floor).chain(swept.packed.max(span.floor)..span.packed);
            let mut keys =
                events.map(|at| Slot::Event(at).key()).chain(pages.map(|at| Slot::Page(at).key())).peekable();
            while keys.peek().is_some() {
                remove_garbage(local, span, keys.by_ref().take(KEYS_A_LOCK))?;
                yield_now().await;
            }
        }
        None if span.floor == 0 => return None,
        // A replay or a transfer may have brought back anything.
        None => {
            let mut next = Some(0);
            while let Some(from) = next {
                let page = local.entries.scan(from, SCAN_BYTES, |entry| is_garbage(entry, span));
                remove_garbage(
                    local,
                    span,
                    page.entries.iter().map(|entry| Bytes::copy_from_slice(entry.key())),
                )?;
                next = page.next;
                yield_now().await;
            }
        }
    }
    *local.marks.swept.lock() = Some((epoch, span));
    Some(())
}

/// `None` if the copy has left its epoch, and so may be filling with another history.
fn remove_garbage(local: &LocalBacklog<'_>, span: Span, keys: impl Iterator<Item = Bytes>) -> Option<()> {
    let copy = local.route.local.as_ref()?;
    let _no_records = copy.replica.lock();
    copy.gate.at(local.route.epoch)?;
    for key in keys.filter(|key| local.entries.get(key).is_some_and(|entry| is_garbage(&entry, span))) {
        local.entries.remove(&key);
    }
    Some(())
}

fn is_garbage(entry: &Entry, Span { floor, packed, .. }: Span) -> bool {
    Bounds { floor, packed }.excludes(entry)
}

pub async fn expire_cursors(node: Arc<Node>) {
    loop {
        let routes = node.routes_with_backlogs().await;
        for backlog in routes.backlogs.values().filter(|backlog| backlog.is_subscriptions()) {
            close_cursors(&node, &routes, backlog).await;
        }
        drop(routes);
        sleep(CURSOR_INTERVAL).await;
    }
}

async fn close_cursors(node: &Node, routes: &Routes, backlog: &Backlog) {
    let primaries: Vec<_> =
        routes.local_backlogs(backlog).filter(|local| local.route.primary == Some(node.me)).collect();
    let (now, laggards) = (node.host().unix_millis(), laggards(node, backlog, &primaries));
    if !laggards.is_empty() {
        let (region, subscribers) = (&backlog.source.config.path, laggards.len());
        tracing::warn!(region, subscribers, "subscribers are too far behind, and must reload");
        node.queue_metrics.count_overruns(&backlog.queue, subscribers as u64);
    }
    let closing: Vec<_> = laggards.iter().map(|&id| CursorEdit { id, ..CursorEdit::default() }).collect();
    let has_work = |local: &&LocalBacklog<'_>| {
        local.marks.ledger().cursors.iter().any(|one| one.expires_at <= now || laggards.contains(&one.id))
    };
    let edit = || LedgerEdit { cursors: closing.clone(), ..LedgerEdit::default() };
    // The next round finds whatever a failover leaves.
    join_all(
        primaries
            .iter()
            .filter(has_work)
            .map(|local| node.edit_ledger(backlog, local.bucket, edit(), vec![])),
    )
    .await;
}

/// If the backlog is too large, the cursors that hold back its largest bucket.
fn laggards(node: &Node, backlog: &Backlog, primaries: &[LocalBacklog<'_>]) -> BTreeSet<u64> {
    let store = backlog.events.config.disk.as_ref().and_then(|disk| node.disks.store(&disk.store));
    let is_short = store.is_some_and(|store| store.is_full()) || node.pressure.is_short_of_memory();
    let limit = node.config.subscription_lag_bytes.min(if is_short { SHORTAGE_LAG_BYTES } else { u64::MAX });
    // Until a sweep has caught up, the sizes show events that nobody holds back any more.
    let is_swept = |local: &&LocalBacklog<'_>| {
        local.marks.swept.lock().is_some_and(|(_, swept)| swept.floor == local.marks.span().floor)
    };
    let swept = || primaries.iter().filter(is_swept);
    let is_over = swept().map(|local| local.marks.total_bytes()).sum::<u64>() > limit;
    let largest = swept().max_by_key(|local| local.marks.total_bytes()).filter(|_| is_over);
    let Some((ledger, span)) = largest.map(|local| (local.marks.ledger(), local.marks.span())) else {
        return BTreeSet::new();
    };
    let holds_back = |position: u64| position == span.floor && position < span.end;
    ledger.cursors.iter().filter(|cursor| holds_back(cursor.position)).map(|cursor| cursor.id).collect()
}
