//! Packs the events of a growing backlog into pages, since overflow leaves a key in memory for every entry.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::EvictionLimit;
use druzy_peer::data::{EventPage, LedgerEdit, Payload, Write};
use futures::future::join_all;
use prost::Message;
use tokio::time::sleep;

use super::Backlog;
use super::marks::LocalBacklog;
use super::reading::value_of;
use crate::node::{Node, Routes};
use crate::replica::next_to_pack;
use druzy_store::backlog::{PAGE_EVENTS, SMALL_EVENT_BYTES, Slot};

const INTERVAL: Duration = Duration::from_millis(100);
const BYTES_A_RECORD: usize = 256 << 10;
const BUCKETS_AT_ONCE: usize = 8;
/// Packing starts when a backlog takes this share of the memory at which it overflows.
const START_PERCENT: u64 = 33;

pub async fn pack(node: Arc<Node>) {
    loop {
        let routes = node.routes_with_backlogs().await;
        let mut has_packed = false;
        for backlog in routes.backlogs.values().filter(|backlog| is_growing(&node, &routes, backlog)) {
            let primaries: Vec<_> =
                routes.local_backlogs(backlog).filter(|local| local.route.primary == Some(node.me)).collect();
            for some in primaries.chunks(BUCKETS_AT_ONCE) {
                let packed = join_all(some.iter().map(|local| pack_bucket(&node, backlog, local))).await;
                has_packed |= packed.contains(&true);
            }
        }
        drop(routes);
        if !has_packed {
            sleep(INTERVAL).await;
        }
    }
}

fn is_growing(node: &Node, routes: &Routes, backlog: &Backlog) -> bool {
    let config = &backlog.events.config;
    let Some(EvictionLimit::Bytes(limit)) = config.eviction.map(|eviction| eviction.limit) else {
        return false;
    };
    let store = config.disk.as_ref().and_then(|disk| node.disks.store(&disk.store));
    let bytes: u64 = routes.local_backlogs(backlog).map(|local| local.marks.total_bytes()).sum();
    let usage = || routes.usage_of(&backlog.events).bytes;
    bytes > 0
        && bytes.max(usage()) > limit / 100 * START_PERCENT
        && store.is_none_or(|store| !store.is_full())
}

/// Returns whether it made a page.
async fn pack_bucket(node: &Node, backlog: &Backlog, local: &LocalBacklog<'_>) -> bool {
    let span = local.marks.span();
    let packs_from = next_to_pack(span.floor, span.packed);
    let (mut pages, mut packs_to, mut bytes) = (Vec::new(), packs_from, 0);
    while packs_to + PAGE_EVENTS <= span.end && bytes < BYTES_A_RECORD {
        let Some(page) = page_at(node, backlog, local, packs_to, span.floor).await else { break };
        bytes += page.len();
        let value = Some(Payload { is_object: false, bytes: page.into() });
        pages.push(Write { key: Slot::Page(packs_to).key(), value, ..Write::default() });
        packs_to += PAGE_EVENTS;
    }
    let edit = LedgerEdit { packs_from, packs_to, ..LedgerEdit::default() };
    !pages.is_empty()
        && node.edit_ledger(backlog, local.bucket, edit, pages).await.is_ok_and(|new| new.packed >= packs_to)
}

/// `None` if one of its events has gone meanwhile.
async fn page_at(
    node: &Node,
    backlog: &Backlog,
    local: &LocalBacklog<'_>,
    start: u64,
    floor: u64,
) -> Option<Vec<u8>> {
    let mut small = Vec::new();
    for position in start.max(floor)..start + PAGE_EVENTS {
        let entry = local.entries.get(&Slot::Event(position).key())?;
        small.extend((entry.payload_bytes() <= SMALL_EVENT_BYTES).then_some(entry));
    }
    let count = small.len();
    let small = node.loaded(backlog, local.bucket, small).await;
    let mut page = EventPage { events: vec![Default::default(); PAGE_EVENTS as usize] };
    for entry in &small {
        if let Some(Slot::Event(position)) = Slot::of(entry.key()) {
            *page.events.get_mut((position - start) as usize)? = value_of(entry);
        }
    }
    (small.len() == count).then(|| page.encode_to_vec())
}
