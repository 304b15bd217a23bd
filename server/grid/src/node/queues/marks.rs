//! Where a local copy of a backlog starts and ends, kept current by watching its two tables.

use std::sync::Arc;

use druzy_peer::catalog::RegionId;
use druzy_peer::data::Ledger;
use druzy_store::{Content, Entries, Entry, Observer};
use parking_lot::Mutex;
use prost::Message;
use tokio::sync::Notify;

use super::Backlog;
use crate::node::Routes;
use crate::node::routes::Route;
use crate::replica::Reader;
use druzy_store::backlog::Slot;

/// The committed state. All is zero until the bucket has a ledger.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub floor: u64,
    pub packed: u64,
    pub end: u64,
}

#[derive(Default)]
struct State {
    ledger: Arc<Ledger>,
    /// After the last event that has had an entry of its own.
    events_end: u64,
}

/// Watches the table of events.
pub struct Marks {
    state: Mutex<State>,
    grown: Arc<Notify>,
    /// The epoch in which the copy was last swept, and how far.
    pub swept: Mutex<Option<(u64, Span)>>,
    /// A floor, and when its event was queued.
    pub oldest: Mutex<(u64, u64)>,
    /// The size of all entries, wherever their values are, and how many are notes.
    totals: Mutex<(u64, u64)>,
}

struct LedgerWatch(Arc<Marks>);

impl Marks {
    pub fn span(&self) -> Span {
        let State { ledger, events_end } = &*self.state.lock();
        let end = if ledger.end == 0 { 0 } else { ledger.end.max(*events_end) };
        Span { floor: ledger.floor, packed: ledger.packed, end }
    }

    pub fn ledger(&self) -> Arc<Ledger> {
        self.state.lock().ledger.clone()
    }

    pub fn total_bytes(&self) -> u64 {
        self.totals.lock().0
    }

    pub fn notes(&self) -> u64 {
        self.totals.lock().1
    }
}

impl Observer for Marks {
    fn changed(&self, old: Option<&Entry>, new: Option<&Entry>) {
        let amounts = |entry: Option<&Entry>| {
            let entry = entry.filter(|entry| !entry.is_tombstone());
            let is_note = entry.is_some_and(|entry| matches!(Slot::of(entry.key()), Some(Slot::Note(_))));
            (entry.map_or(0, Entry::payload_bytes) as u64, u64::from(is_note))
        };
        let (gone, come) = (amounts(old), amounts(new));
        {
            let (bytes, notes) = &mut *self.totals.lock();
            (*bytes, *notes) =
                ((*bytes + come.0).saturating_sub(gone.0), (*notes + come.1).saturating_sub(gone.1));
        }
        if let (None, Some(Slot::Event(position))) = (old, new.and_then(|new| Slot::of(new.key()))) {
            let events_end = &mut self.state.lock().events_end;
            *events_end = position.saturating_add(1).max(*events_end);
        }
        if old.is_none() {
            self.grown.notify_waiters();
        }
    }

    fn cleared(&self) {
        self.state.lock().events_end = 0;
        (*self.totals.lock(), *self.swept.lock()) = Default::default();
    }

    fn bytes(&self) -> u64 {
        0
    }
}

impl Observer for LedgerWatch {
    fn changed(&self, _: Option<&Entry>, new: Option<&Entry>) {
        let ledger = match new.map(Entry::content) {
            Some(Content::Value(_, bytes)) => Ledger::decode(bytes).unwrap_or_default(),
            _ => Ledger::default(),
        };
        self.0.state.lock().ledger = Arc::new(ledger);
    }

    fn cleared(&self) {
        self.changed(None, None);
    }

    fn bytes(&self) -> u64 {
        0
    }
}

/// One bucket of a backlog on this server.
pub struct LocalBacklog<'a> {
    pub bucket: u32,
    pub route: &'a Route,
    pub entries: &'a Arc<Entries>,
    pub marks: Arc<Marks>,
}

impl Routes {
    /// Called before these routes come into force, so that no record reaches a new table unseen.
    pub(in crate::node) fn watch_backlogs(&self) {
        for backlog in self.backlogs.values() {
            for (_, route, events) in self.copies_of(&backlog.events) {
                let Some(ledger) = route.entries.get(&backlog.tap.ledger) else { continue };
                if events.observer::<Marks>(|_| true).is_none() {
                    let (state, swept, oldest, totals) = Default::default();
                    let marks =
                        Arc::new(Marks { state, grown: backlog.grown.clone(), swept, oldest, totals });
                    watch(ledger, Arc::new(LedgerWatch(marks.clone())));
                    watch(events, marks);
                }
            }
        }
    }

    pub(super) fn local_backlog(&self, backlog: &Backlog, bucket: u32) -> Option<LocalBacklog<'_>> {
        let route = self.route_of(backlog.id(), bucket)?;
        let entries = route.entries.get(&backlog.id())?;
        Some(LocalBacklog { bucket, route, entries, marks: entries.observer(|_| true)? })
    }

    pub(super) fn local_backlogs<'a>(
        &'a self,
        backlog: &'a Backlog,
    ) -> impl Iterator<Item = LocalBacklog<'a>> {
        (0..backlog.buckets()).filter_map(|bucket| self.local_backlog(backlog, bucket))
    }

    /// Where the region has gateway senders: all that other sites wrote before this time has reached the bucket.
    pub fn horizon(&self, source: RegionId, bucket: u32) -> Option<u64> {
        let of_backlog = |backlog: &Backlog| {
            let Reader::Site(remote) = backlog.tap.reader else { return None };
            let ledger =
                self.local_backlog(backlog, bucket).map(|local| local.marks.ledger()).unwrap_or_default();
            let has_heard = ledger.arrivals.iter().any(|arrival| arrival.link == u32::from(remote));
            let others =
                ledger.arrivals.iter().filter(|arrival| arrival.origin != u32::from(self.view.site_id));
            Some(others.map(|arrival| arrival.through).min().filter(|_| has_heard).unwrap_or(0))
        };
        self.backlogs_of(source).filter_map(of_backlog).min()
    }
}

fn watch(entries: &Entries, observer: Arc<dyn Observer>) {
    entries.add_observer(observer.clone());
    (0..entries.segment_count()).for_each(|segment| _ = entries.introduce(segment, &*observer));
}
