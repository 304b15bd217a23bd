//! Adds events and ledger edits to the record that is being ordered.
//!
//! An event is one more change in its write's record, so no copy and no disk ever has one without the other.

use std::collections::BTreeMap;

use bytes::Bytes;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{Cause, Change, ChangeKind, Event, Ledger, LedgerEdit, Payload, Write, WriteBatch};
use druzy_store::{Content, MAX_VALUE_BYTES};
use prost::Message;

use super::ledger;
use super::log::Log;
use druzy_store::backlog::{LEDGER_KEY, Slot, page_start};

/// More than an event's own fields take.
pub const EVENT_OVERHEAD_BYTES: usize = 512;
/// With these and its old values, a record still fits into a frame.
const MAX_QUEUED_BYTES_A_RECORD: usize = 128 << 20;
const MAX_SUBSCRIPTION_BYTES_A_RECORD: usize = MAX_VALUE_BYTES;

/// Leads the changes of `source` into one backlog.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tap {
    pub source: RegionId,
    pub events: RegionId,
    pub ledger: RegionId,
    pub reader: Reader,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    Site(u8),
    Listener { wants_expirations: bool },
    Subscribers,
}

impl Reader {
    fn wants(self, event: &Event) -> bool {
        let is_entry_change = matches!(event.kind(), ChangeKind::Put | ChangeKind::Destroy);
        match (self, event.cause()) {
            (Self::Subscribers, _) => event.kind() != ChangeKind::Collect,
            (Self::Site(site), Cause::Client | Cause::Gateway) => {
                is_entry_change && !event.visited.contains(&site)
            }
            (Self::Listener { .. }, Cause::Client | Cause::Gateway) => is_entry_change,
            (Self::Listener { wants_expirations }, Cause::Expiration) => is_entry_change && wants_expirations,
            _ => false,
        }
    }
}

/// A bucket's taps, and what its primary would otherwise read from their ledgers for each write.
#[derive(Default)]
pub struct Taps {
    all: Vec<Tap>,
    /// By region of events. Only a primary that has committed all that it inherited fills it.
    tips: BTreeMap<RegionId, Tip>,
}

#[derive(Clone, Copy)]
struct Tip {
    end: u64,
    has_ledger: bool,
    has_cursors: bool,
    wants_previous: bool,
}

impl Tip {
    fn of(ledger: &Ledger) -> Self {
        let wants_previous = ledger.cursors.iter().any(|cursor| cursor.wants_previous);
        Self { end: ledger.end, has_ledger: true, has_cursors: !ledger.cursors.is_empty(), wants_previous }
    }
}

impl Taps {
    pub fn new(all: Vec<Tap>) -> Self {
        Self { all, tips: BTreeMap::new() }
    }

    /// Another primary may order records from now on.
    pub fn forget_tips(&mut self) {
        self.tips.clear();
    }

    pub fn of(&self, source: RegionId) -> impl Iterator<Item = Tap> + '_ {
        self.all.iter().copied().filter(move |tap| tap.source == source)
    }

    pub fn leading_to(&self, events: RegionId) -> Option<Tap> {
        self.all.iter().copied().find(|tap| tap.events == events)
    }
}

/// Whether the batch's events fit into the queues that must not lose them.
pub fn fits(log: &Log, region: RegionId, batch: &WriteBatch) -> bool {
    let queues = log.taps.of(region).filter(|tap| tap.reader != Reader::Subscribers).count();
    let argument = batch.callback_argument.as_ref().map_or(0, |argument| argument.bytes.len());
    let sizes = || batch.writes.iter().map(|write| write.encoded_len() + argument + EVENT_OVERHEAD_BYTES);
    queues == 0
        || sizes().all(|size| size <= MAX_VALUE_BYTES)
            && sizes().sum::<usize>().saturating_mul(queues) <= MAX_QUEUED_BYTES_A_RECORD
}

/// Whether some subscriber to the region needs to see what each write replaces.
pub fn wants_previous(log: &mut Log, region: RegionId) -> bool {
    let subscriptions = log.taps.of(region).find(|tap| tap.reader == Reader::Subscribers);
    subscriptions.is_some_and(|tap| tip(log, tap).wants_previous)
}

/// The backlogs that one record's changes go to.
pub struct Capture {
    taps: Vec<Tap>,
    pub has_gateway: bool,
    pub wants_previous: bool,
    subscription_bytes: usize,
    unix_millis: u64,
}

impl Capture {
    pub fn new(log: &mut Log, region: RegionId, unix_millis: u64) -> Self {
        let mut taps: Vec<Tap> = log.taps.of(region).collect();
        taps.retain(|&tap| tap.reader != Reader::Subscribers || tip(log, tap).has_cursors);
        let has_gateway = taps.iter().any(|tap| matches!(tap.reader, Reader::Site(_)));
        let wants_previous = !taps.is_empty() && wants_previous(log, region);
        Self { taps, has_gateway, wants_previous, subscription_bytes: 0, unix_millis }
    }

    pub fn is_empty(&self) -> bool {
        self.taps.is_empty()
    }

    pub fn add(&mut self, log: &mut Log, mut event: Event) {
        event.queued_at = self.unix_millis;
        let (previous, mut plain) = (event.previous.take(), None);
        for &tap in self.taps.iter().filter(|tap| tap.reader.wants(&event)) {
            let is_subscription = tap.reader == Reader::Subscribers;
            let encoded = match previous.clone().filter(|_| is_subscription) {
                None => plain.get_or_insert_with(|| Bytes::from(event.encode_to_vec())).clone(),
                previous => Event { previous, ..event.clone() }.encode_to_vec().into(),
            };
            self.subscription_bytes += if is_subscription { encoded.len() } else { 0 };
            if is_subscription && self.subscription_bytes > MAX_SUBSCRIPTION_BYTES_A_RECORD {
                // The subscribers reload, since a writer is never refused for their sake.
                let close_all = LedgerEdit { overrun: u64::MAX, ..LedgerEdit::default() };
                edit(log, tap, &close_all, &[], self.unix_millis);
            } else {
                append(log, tap, encoded, self.unix_millis);
            }
        }
    }
}

fn append(log: &mut Log, tap: Tap, event: Bytes, unix_millis: u64) {
    if !tip(log, tap).has_ledger {
        edit(log, tap, &LedgerEdit::default(), &[], unix_millis);
    }
    let tip = tip(log, tap);
    put(log, tap.events, Slot::Event(tip.end).key(), event);
    log.taps.tips.insert(tap.events, Tip { end: tip.end + 1, ..tip });
}

/// Returns the new ledger, encoded. `pages` are the writes of an edit that packs.
pub fn edit(log: &mut Log, tap: Tap, edit: &LedgerEdit, pages: &[Write], unix_millis: u64) -> Bytes {
    let (end, stored) = (tip(log, tap).end, stored_ledger(log, tap));
    let mut ledger = stored.clone().map_or_else(|| ledger::born_at(unix_millis), |old| Ledger { end, ..old });
    let unpacked = ledger::next_to_pack(ledger.floor, ledger.packed);
    ledger::edit(&mut ledger, edit, tap.reader == Reader::Subscribers, unix_millis);
    let is_new = |page: &&Write| {
        let packed = unpacked.max(page_start(ledger.floor))..ledger.packed;
        matches!(Slot::of(&page.key), Some(Slot::Page(start)) if packed.contains(&start))
    };
    // Pages first, since the ledger tells each copy that it may drop their events.
    for page in pages.iter().filter(is_new) {
        put(log, tap.events, page.key.clone(), page.value.clone().unwrap_or_default().bytes);
    }
    let encoded = Bytes::from(ledger.encode_to_vec());
    if stored.as_ref() != Some(&ledger) {
        put(log, tap.ledger, LEDGER_KEY, encoded.clone());
    }
    log.taps.tips.insert(tap.events, Tip::of(&ledger));
    encoded
}

fn put(log: &mut Log, region: RegionId, key: Bytes, bytes: Bytes) {
    let (kind, value) = (ChangeKind::Put.into(), Some(Payload { is_object: false, bytes }));
    log.stage(Change { region: region.0, kind, key, value, version: 1, authorship: None });
}

fn stored_ledger(log: &Log, tap: Tap) -> Option<Ledger> {
    match log.latest(tap.ledger, &LEDGER_KEY)?.content() {
        Content::Value(_, bytes) => Ledger::decode(bytes).ok(),
        _ => None,
    }
}

fn tip(log: &mut Log, tap: Tap) -> Tip {
    if let Some(&known) = log.taps.tips.get(&tap.events) {
        return known;
    }
    let none = Tip { end: 0, has_ledger: false, has_cursors: false, wants_previous: false };
    let mut tip = stored_ledger(log, tap).as_ref().map_or(none, Tip::of);
    // The events since the ledger's last edit are neither packed nor done with, so all are there.
    while tip.has_ledger && log.latest(tap.events, &Slot::Event(tip.end).key()).is_some() {
        tip.end += 1;
    }
    log.taps.tips.insert(tap.events, tip);
    tip
}
