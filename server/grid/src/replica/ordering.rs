//! Turns a batch of writes into the bucket's next record.

use druzy_codec::{TypeRegistry, values_equal};
use druzy_peer::Moment;
use druzy_peer::catalog::RegionId;
use druzy_peer::data::{
    self, Authorship, Cause, Change, ChangeKind, Condition, Event, LedgerEdit, Outcome, Payload, Presence,
    Record, Rejection, Write, WriteBatch,
};
use druzy_store::{Content, Entry, MAX_VALUE_BYTES, Stamp};

use super::log::Log;
use super::queueing::{self, Capture};
use crate::convert;

/// What ordering a write depends on, outside the bucket.
pub struct Circumstances<'a> {
    pub now: Moment,
    pub unix_millis: u64,
    pub site_id: u8,
    /// Why some holder of the bucket has no room for a put.
    pub pressure: Option<Rejection>,
    /// No write is taken or acknowledged with fewer in-sync copies.
    pub min_copies: u8,
    pub types: &'a dyn TypeRegistry,
    /// The current entries, with their values, for the writes that need one that may be on disk only.
    /// In the order of [`sort_values`].
    pub values: &'a [Entry],
}

/// Whether the write's outcome depends on the key's value.
pub fn needs_value(write: &Write) -> bool {
    write.wants_previous || write.condition() == Condition::Equals
}

pub fn sort_values(values: &mut [Entry]) {
    values.sort_unstable_by(|one, other| one.key().cmp(other.key()));
}

/// The same change among sorted `values`.
pub fn find_value<'a>(values: &'a [Entry], like: &Entry) -> Option<&'a Entry> {
    let index = values.binary_search_by(|value| value.key().cmp(like.key())).ok()?;
    values.get(index).filter(|value| value.is_same_change(like))
}

/// Adds a record to the log, unless every write is a retry. The outcomes hold once the log's last record commits.
pub fn order(
    log: &mut Log,
    region: RegionId,
    batch: &WriteBatch,
    circumstances: &Circumstances<'_>,
    epoch: u64,
) -> Result<Vec<Outcome>, Rejection> {
    if let Some(edit) = &batch.ledger {
        return order_ledger_edit(log, region, batch, edit, circumstances, epoch);
    }
    let known = batch.event.as_ref().map(|event| log.receipts.recall(event)).transpose()?.unwrap_or_default();
    let fresh = || batch.writes.iter().filter(|write| !known.contains_key(&write.token));
    if !is_well_formed(batch) {
        return Err(Rejection::Malformed);
    }
    if !queueing::fits(log, region, batch) {
        return Err(Rejection::TooLargeToQueue);
    }
    // A queue must be able to drain whatever is full.
    if let Some(rejection) = circumstances.pressure.filter(|_| batch.cause() != Cause::Queue)
        && fresh().any(|write| write.kind() == ChangeKind::Put)
    {
        return Err(rejection);
    }
    let mut decided = Vec::new();
    if fresh().next().is_some() {
        let stamp = open_record(log, batch, circumstances, epoch);
        let capture = &mut Capture::new(log, region, stamp.unix_millis);
        decided
            .extend(fresh().map(|write| decide(log, (region, batch, write), stamp, circumstances, capture)));
        log.seal(if batch.event.is_some() { decided.clone() } else { Vec::new() }, circumstances.now);
    }
    if known.is_empty() {
        return Ok(decided);
    }
    let mut decided = decided.into_iter();
    Ok(batch
        .writes
        .iter()
        .filter_map(|write| known.get(&write.token).cloned().or_else(|| decided.next()))
        .collect())
}

fn open_record(
    log: &mut Log,
    batch: &WriteBatch,
    circumstances: &Circumstances<'_>,
    epoch: u64,
) -> data::Stamp {
    let stamp = data::Stamp {
        version: 0,
        sequence: log.last() + 1,
        unix_millis: circumstances.unix_millis.max(log.clock_millis()),
        site_id: circumstances.site_id.into(),
    };
    log.open(Record {
        sequence: stamp.sequence,
        unix_millis: stamp.unix_millis,
        site_id: stamp.site_id,
        cause: batch.cause,
        epoch,
        event: batch.event,
        callback_argument: batch.callback_argument.clone(),
        ..Record::default()
    });
    stamp
}

/// Even an edit that changes nothing is a record, so that its answer is known to come from the current primary.
fn order_ledger_edit(
    log: &mut Log,
    region: RegionId,
    batch: &WriteBatch,
    edit: &LedgerEdit,
    circumstances: &Circumstances<'_>,
    epoch: u64,
) -> Result<Vec<Outcome>, Rejection> {
    let tap = log.taps.leading_to(region).ok_or(Rejection::Retry)?;
    if !is_well_formed(batch) || batch.event.is_some() {
        return Err(Rejection::Malformed);
    }
    let stamp = open_record(log, batch, circumstances, epoch);
    let bytes = queueing::edit(log, tap, edit, &batch.writes, stamp.unix_millis);
    log.seal(Vec::new(), circumstances.now);
    let ledger = Outcome { previous: Some(Payload { is_object: false, bytes }), ..Outcome::default() };
    Ok(batch.writes.iter().map(|_| Outcome::default()).chain([ledger]).collect())
}

fn is_well_formed(batch: &WriteBatch) -> bool {
    let is_valid = |write: &Write| {
        ChangeKind::try_from(write.kind).is_ok()
            && Condition::try_from(write.condition).is_ok()
            && convert::check_size(write).is_ok()
            // The log cannot tell which of a record's other changes came before its clear.
            && (write.kind() != ChangeKind::Clear || batch.writes.len() == 1)
    };
    batch.callback_argument.as_ref().is_none_or(|argument| argument.bytes.len() <= MAX_VALUE_BYTES)
        && batch.writes.iter().all(is_valid)
}

fn decide(
    log: &mut Log,
    (region, batch, write): (RegionId, &WriteBatch, &Write),
    stamp: data::Stamp,
    &Circumstances { types, values, .. }: &Circumstances<'_>,
    capture: &mut Capture,
) -> Outcome {
    let current = log
        .latest(region, &write.key)
        .map(|current| find_value(values, &current).cloned().unwrap_or(current));
    let content = current.as_ref().map_or(Content::Tombstone, Entry::content);
    let found = match content {
        Content::Value(..) | Content::Withheld => Presence::Value,
        Content::Invalid => Presence::Invalid,
        Content::Tombstone => Presence::Absent,
    };
    let is_meant = current.as_ref().is_some_and(|entry| entry.stamp().sequence == write.target_sequence);
    let own = Authorship { unix_millis: stamp.unix_millis, site_id: stamp.site_id };
    let held = current.as_ref().map(|entry| convert::authorship(entry.stamp()));
    let remote = write.remote.as_deref();
    let stays_here = write.kind() == ChangeKind::Invalidate || batch.cause() != Cause::Client;
    let authorship = match (remote, held) {
        (Some(remote), _) => remote.authorship,
        (None, Some(held)) if capture.has_gateway || held.site_id != own.site_id => {
            after(held, own, stays_here)
        }
        (None, held) => {
            Authorship { unix_millis: held.map_or(0, |held| held.unix_millis).max(own.unix_millis), ..own }
        }
    };
    let has_target = match write.kind() {
        // Even the destroy of an absent key, whose tombstone keeps out the older put that is still on its way.
        ChangeKind::Put | ChangeKind::Destroy if remote.is_some() => held < Some(authorship),
        _ if write.target_sequence != 0 && !is_meant => false,
        ChangeKind::Put | ChangeKind::Clear => true,
        ChangeKind::Invalidate | ChangeKind::Destroy => found != Presence::Absent,
        ChangeKind::Collect => is_meant && found == Presence::Absent,
    };
    let condition_holds = match (write.condition(), content, &write.expected) {
        (Condition::Always, ..) => true,
        (Condition::Absent, ..) => found == Presence::Absent,
        (Condition::Present, ..) => found != Presence::Absent,
        (Condition::HasValue, ..) => found == Presence::Value,
        (Condition::Equals, Content::Value(form, bytes), Some(expected)) => {
            values_equal((form, bytes), (convert::form(expected), &expected.bytes), types)
        }
        (Condition::Equals, _, expected) => found == Presence::Invalid && expected.is_none(),
    };
    let stamp = (has_target && condition_holds).then(|| {
        let version = Stamp::version_after(current.as_ref().map_or(0, |entry| entry.stamp().version));
        let value = write.value.clone().filter(|_| write.kind() == ChangeKind::Put);
        let (kind, key) = (write.kind, write.key.clone());
        let stamp = data::Stamp {
            version,
            unix_millis: authorship.unix_millis,
            site_id: authorship.site_id,
            ..stamp
        };
        let event = (!capture.is_empty()).then(|| Event {
            value: value.clone(),
            found: found.into(),
            previous: current.as_ref().filter(|_| capture.wants_previous).and_then(convert::value_of),
            stamp,
            ..event_of(batch, write)
        });
        let authorship = Some(authorship).filter(|authorship| *authorship != own);
        log.stage(Change { region: region.0, kind, key, value, version, authorship });
        event.into_iter().for_each(|event| capture.add(log, event));
        stamp
    });
    let previous = current.as_ref().filter(|_| write.wants_previous).and_then(convert::value_of);
    let is_superseded = remote.is_some() && held > Some(authorship);
    Outcome { token: write.token, stamp, found: found.into(), previous, is_superseded }
}

/// The authorship of a local change that other sites' writes will be compared with. One that travels is later than what
/// it replaces. One that stays here must not beat a write which is still on its way.
fn after(held: Authorship, own: Authorship, stays_here: bool) -> Authorship {
    if stays_here {
        held
    } else {
        Authorship { unix_millis: own.unix_millis.max(held.unix_millis + 1), ..own }
    }
}

fn event_of(batch: &WriteBatch, write: &Write) -> Event {
    let (author, callback_argument, visited) = match write.remote.as_deref() {
        Some(remote) => (remote.author, remote.callback_argument.clone(), remote.visited.clone()),
        None => (batch.event, batch.callback_argument.clone(), Default::default()),
    };
    let (kind, key, cause) = (write.kind, write.key.clone(), batch.cause);
    Event { kind, key, cause, author, callback_argument, visited, ..Event::default() }
}
