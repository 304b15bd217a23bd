//! Reads committed events from this server's primaries.

use std::collections::BTreeMap;
use std::pin::pin;
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{EventPage, EventRun, EventRuns, Place, ReadEvents};
use druzy_store::{Content, Entries, Entry};
use prost::Message;
use tokio::time::{Instant, timeout_at};

use super::Backlog;
use super::marks::Span;
use crate::node::Node;
use crate::node::disk::Repair;
use druzy_store::backlog::{PAGE_EVENTS, Slot, page_start};

const MAX_ANSWER_BYTES: usize = 4 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// A bucket's share of an answer is no less, so that a page which is read from disk is mostly used.
const LEAST_RUN_BYTES: usize = 32 << 10;

impl Node {
    /// A run for each place that has news: events, or a position that is not in the backlog.
    pub async fn read_events(&self, backlog: RegionId, request: &ReadEvents) -> EventRuns {
        let deadline = Instant::now() + LONGEST_WAIT.min(Duration::from_millis(request.wait_millis.into()));
        let Some(backlog) = self.routes().backlogs.get(&backlog).cloned() else {
            return EventRuns::default();
        };
        if request.is_survey {
            return EventRuns { runs: self.survey(&backlog, request).await };
        }
        loop {
            let mut grown = pin!(backlog.grown.notified());
            grown.as_mut().enable();
            let runs = self.runs(&backlog, request).await;
            if !runs.is_empty() || timeout_at(deadline, grown).await.is_err() {
                return EventRuns { runs };
            }
        }
    }

    async fn survey(&self, backlog: &Backlog, request: &ReadEvents) -> Vec<EventRun> {
        let news = if request.max_bytes == 0 { Vec::new() } else { self.runs(backlog, request).await };
        let mut news: BTreeMap<u32, EventRun> = news.into_iter().map(|run| (run.bucket, run)).collect();
        let routes = self.routes();
        let run = |&Place { bucket, position }: &Place| {
            let local = routes.local_backlog(backlog, bucket)?;
            self.current_copy(backlog.id(), bucket).filter(|_| local.route.primary == Some(self.me))?;
            Some(news.remove(&bucket).unwrap_or_else(|| {
                let Span { floor, end, .. } = local.marks.span();
                let first = if (floor..=end).contains(&position) { position } else { floor };
                EventRun { bucket, first, events: Vec::new(), end }
            }))
        };
        request.places.iter().filter_map(run).collect()
    }

    async fn runs(&self, backlog: &Backlog, request: &ReadEvents) -> Vec<EventRun> {
        let routes = self.routes.load_full();
        let with_news = |&Place { bucket, position }: &Place| {
            let local = routes.local_backlog(backlog, bucket)?;
            (local.route.primary == Some(self.me)).then_some(())?;
            local.route.local.as_ref()?.gate.at(local.route.epoch)?;
            let span = local.marks.span();
            if (span.floor..=span.end).contains(&position) {
                return (position < span.end).then_some((local, span, position));
            }
            // A new primary may not have committed all that the reader has from the old one.
            self.current_copy(backlog.id(), bucket)?;
            let span = local.marks.span();
            let is_held = (span.floor..=span.end).contains(&position);
            Some((local, span, if is_held { position } else { span.floor }))
        };
        let mut ready: Vec<_> = request.places.iter().filter_map(with_news).collect();
        let mut room = MAX_ANSWER_BYTES.min(request.max_bytes as usize).max(1);
        let share = (room / ready.len().max(1)).max(LEAST_RUN_BYTES);
        // The first buckets would otherwise starve the rest.
        if ready.len() > room / share {
            let start = self.host().random() as usize % ready.len();
            ready.rotate_left(start);
        }
        let mut runs = Vec::new();
        for (local, span, first) in ready {
            let events =
                self.events(backlog, local.bucket, local.entries, span, first, share.min(room)).await;
            room = room.saturating_sub(events.iter().map(Bytes::len).sum());
            if !events.is_empty() || first == span.end {
                runs.push(EventRun { bucket: local.bucket, first, events, end: span.end });
            }
            if room == 0 {
                break;
            }
        }
        runs
    }

    /// The encoded events from `first` on. It stops early at one that has been swept or cannot be read.
    pub(super) async fn events(
        &self,
        backlog: &Backlog,
        bucket: u32,
        entries: &Entries,
        span: Span,
        first: u64,
        max_bytes: usize,
    ) -> Vec<Bytes> {
        let (mut holders, mut position, mut bytes) = (Vec::new(), first, 0);
        while position < span.end && bytes < max_bytes {
            let page = || entries.get(&Slot::Page(page_start(position)).key());
            let loose = || entries.get(&Slot::Event(position).key());
            let Some(holder) = (if position < span.packed { page() } else { loose().or_else(page) }) else {
                break;
            };
            let is_page = matches!(Slot::of(holder.key()), Some(Slot::Page(_)));
            position = if is_page { page_start(position) + PAGE_EVENTS } else { position + 1 };
            bytes += holder.payload_bytes();
            holders.push(holder);
        }
        let (mut events, mut bytes) = (Vec::new(), 0);
        for holder in self.loaded(backlog, bucket, holders).await {
            let Some(Slot::Page(start)) = Slot::of(holder.key()) else {
                events.push(value_of(&holder));
                continue;
            };
            let Ok(page) = EventPage::decode(value_of(&holder)) else { break };
            let next = first + events.len() as u64;
            for (position, mut event) in (start..).zip(page.events).filter(|(position, _)| *position >= next)
            {
                if event.is_empty() {
                    let large = entries.get(&Slot::Event(position).key()).filter(|_| bytes < max_bytes);
                    let Some(large) = self.loaded(backlog, bucket, large.into_iter().collect()).await.pop()
                    else {
                        return events;
                    };
                    event = value_of(&large);
                    bytes += event.len();
                }
                events.push(event);
            }
        }
        events
    }

    /// The entries with their values, up to the first that has gone or is damaged.
    pub(super) async fn loaded(&self, backlog: &Backlog, bucket: u32, entries: Vec<Entry>) -> Vec<Entry> {
        if !entries.iter().any(Entry::is_withheld) {
            return entries;
        }
        let load = |entries| self.load_all(backlog.id(), bucket, entries, Repair::FromPeers);
        if let Ok(all) = load(entries.clone()).await {
            return all.into_iter().map_while(|entry| entry).collect();
        }
        let mut readable = Vec::new();
        for entry in entries {
            let Some(loaded) = load(vec![entry]).await.ok().and_then(|mut one| one.pop()?) else { break };
            readable.push(loaded);
        }
        readable
    }
}

pub(super) fn value_of(entry: &Entry) -> Bytes {
    match entry.content() {
        Content::Value(_, bytes) => Bytes::copy_from_slice(bytes),
        _ => Bytes::new(),
    }
}
