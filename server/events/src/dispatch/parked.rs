//! Events that their consumer can never apply. Each is a note in its bucket, named by its position.

use std::collections::BTreeSet;
use std::time::Duration;

use druzy_codec::Key;
use druzy_grid::{Backlog, Grid, GridError, MAX_VALUE_BYTES};
use druzy_peer::catalog::{QueueId, QueueKind};
use druzy_peer::data::{ChangeKind, Event, LedgerEdit};
use futures::future::try_join_all;
use prost::Message;
use tokio::time::Instant;

use super::{Courier, Delivery, DeliveryId, Limits, OpenListener, QueueError};

const MAX_REASON_BYTES: usize = 1000;
/// More than a note takes beside its event and reason.
const NOTE_OVERHEAD_BYTES: usize = 32;
/// One call ends early after this much.
const PAGE_BYTES: usize = 8 << 20;
const PAGE_TIME: Duration = Duration::from_secs(5);
const NOTES_AT_ONCE: usize = 64;

/// A stored format.
#[derive(Clone, PartialEq, Message)]
struct Note {
    #[prost(message, required, tag = "1")]
    event: Event,
    #[prost(string, tag = "2")]
    reason: String,
    #[prost(uint64, tag = "3")]
    parked_at: u64,
}

/// Some of a queue's parked events, in the order of their ids.
#[derive(Clone, Debug)]
pub struct Selection {
    /// All, if it is empty.
    pub only: Vec<DeliveryId>,
    pub after: Option<DeliveryId>,
    pub limit: usize,
}

#[derive(Clone, Debug)]
pub struct ParkedEvent {
    pub id: DeliveryId,
    pub reason: String,
    /// Unix milliseconds.
    pub parked_at: u64,
    pub event: Event,
}

#[derive(Clone, Debug, Default)]
pub struct ParkedPage {
    pub events: Vec<ParkedEvent>,
    /// The `after` of the next call, if there may be more.
    pub next: Option<DeliveryId>,
}

#[derive(Clone, Debug, Default)]
pub struct Handled {
    pub done: u64,
    pub still_parked: u64,
    /// The `after` of the next call, if there may be more.
    pub next: Option<DeliveryId>,
}

/// `rejected` has indexes into `batch`, and the reasons.
pub(super) async fn park(
    grid: &Grid,
    queue: &QueueId,
    batch: &[&Delivery],
    rejected: &[(usize, String)],
) -> Result<(), GridError> {
    let Some((_, reason)) = rejected.first() else { return Ok(()) };
    tracing::warn!(%queue, events = rejected.len(), reason, "parking events that cannot be delivered");
    let parked_at = grid.tasks().host().unix_millis();
    let notes = rejected.iter().map(|(index, reason)| {
        let event = batch[*index].event.clone();
        let room = MAX_VALUE_BYTES.saturating_sub(event.encoded_len() + NOTE_OVERHEAD_BYTES);
        let reason = reason[..reason.floor_char_boundary(room.min(MAX_REASON_BYTES))].to_owned();
        (batch[*index].id(), Some(Note { event, reason, parked_at }))
    });
    put_notes(grid, queue, notes.collect()).await
}

async fn put_notes(
    grid: &Grid,
    queue: &QueueId,
    notes: Vec<(DeliveryId, Option<Note>)>,
) -> Result<(), GridError> {
    let backlogs = &backlogs_of(grid, queue);
    for some in notes.chunks(NOTES_AT_ONCE) {
        try_join_all(some.iter().map(|(id, note)| async move {
            // A region that has left the queue has taken its parked events along.
            let Some(backlog) = backlog_for(backlogs, id) else { return Ok(()) };
            let content = note.as_ref().map(|note| note.encode_to_vec().into());
            grid.put_note(backlog, id.bucket, &id.position.to_be_bytes(), content).await
        }))
        .await?;
    }
    Ok(())
}

fn backlogs_of(grid: &Grid, queue: &QueueId) -> Vec<Backlog> {
    let mut backlogs = grid.backlogs();
    backlogs.retain(|backlog| backlog.queue() == queue);
    backlogs.sort_by(|a, b| a.region().config.path.cmp(&b.region().config.path));
    backlogs
}

fn backlog_for<'a>(backlogs: &'a [Backlog], id: &DeliveryId) -> Option<&'a Backlog> {
    backlogs.iter().find(|backlog| backlog.region().config.path == id.region)
}

/// It may stop before the selection's limit. An id that is not parked is passed over.
pub async fn parked(grid: &Grid, queue: &QueueId, selection: &Selection) -> Result<ParkedPage, QueueError> {
    QueueError::unless_declared(grid, queue)?;
    let (site_id, deadline) = (grid.view().site_id, Instant::now() + PAGE_TIME);
    let only: BTreeSet<&DeliveryId> = selection.only.iter().collect();
    let (mut page, mut bytes) = (ParkedPage::default(), 0);
    for backlog in backlogs_of(grid, queue) {
        for bucket in 0..backlog.buckets() {
            let id_at = |position| DeliveryId {
                site_id,
                region: backlog.region().config.path.clone(),
                bucket,
                position,
            };
            let is_next = |id: &DeliveryId| selection.after.as_ref().is_none_or(|after| id > after);
            let (first, last) = (id_at(0), id_at(u64::MAX));
            let ids: Vec<DeliveryId> = if only.is_empty() && is_next(&last) {
                let names = grid.note_names(&backlog, bucket).await?.into_iter();
                names.filter_map(|name| Some(id_at(u64::from_be_bytes(name.try_into().ok()?)))).collect()
            } else {
                only.range::<&DeliveryId, _>(&first..=&last).map(|&id| id.clone()).collect()
            };
            for id in ids.into_iter().filter(is_next) {
                let is_full =
                    page.events.len() >= selection.limit || bytes >= PAGE_BYTES || Instant::now() >= deadline;
                if let Some(last) = page.events.last().filter(|_| is_full) {
                    page.next = Some(last.id.clone());
                    return Ok(page);
                }
                let Some(stored) = grid.note(&backlog, bucket, &id.position.to_be_bytes()).await? else {
                    continue;
                };
                bytes += stored.len();
                let Note { event, reason, parked_at } =
                    Note::decode(stored).map_err(|_| GridError::Malformed)?;
                page.events.push(ParkedEvent { id, reason, parked_at, event });
            }
        }
    }
    Ok(page)
}

/// An id may also name an event that cannot be read, and holds up its bucket.
pub async fn discard(grid: &Grid, queue: &QueueId, selection: &Selection) -> Result<Handled, QueueError> {
    let ParkedPage { events, next } = parked(grid, queue, selection).await?;
    let mut done = events.len() as u64;
    let backlogs = backlogs_of(grid, queue);
    for id in
        selection.only.iter().filter(|&id| next.is_none() && events.iter().all(|parked| parked.id != *id))
    {
        if let Some(backlog) = backlog_for(&backlogs, id) {
            done += u64::from(skip_unreadable(grid, backlog, id).await?);
        }
    }
    put_notes(grid, queue, events.into_iter().map(|parked| (parked.id, None)).collect()).await?;
    Ok(Handled { done, still_parked: 0, next })
}

/// Returns whether it was the first event of its bucket, and could not be read.
async fn skip_unreadable(grid: &Grid, backlog: &Backlog, id: &DeliveryId) -> Result<bool, GridError> {
    let at_floor = grid.survey(backlog, &[(id.bucket, 0)].into(), 1).await.pop();
    let is_stuck =
        at_floor.is_some_and(|run| run.first == id.position && run.first < run.end && run.events.is_empty());
    if is_stuck {
        tracing::warn!(queue = %backlog.queue(), %id, "discarding an event that cannot be read");
        let edit = LedgerEdit { delivered: id.position + 1, ..LedgerEdit::default() };
        grid.edit_ledger(backlog, id.bucket, edit).await?;
    }
    Ok(is_stuck)
}

/// Delivers the events again, under the queue's present settings. One that is rejected stays, with the new reason.
pub async fn replay(
    grid: &Grid,
    listeners: &OpenListener,
    queue: &QueueId,
    selection: &Selection,
) -> Result<Handled, QueueError> {
    let config = QueueError::unless_declared(grid, queue)?;
    if config.paused {
        return Err(QueueError::Invalid(format!("{queue} is paused; resume it first")));
    }
    let courier = Courier::open(grid, listeners, &config).map_err(QueueError::Consumer)?;
    let ParkedPage { events, next } = parked(grid, queue, selection).await?;
    let deadline = Instant::now() + PAGE_TIME;
    let mut deliveries = Vec::with_capacity(events.len());
    let mut handled = Handled { next, ..Handled::default() };
    let mut obsolete = Vec::new();
    for parked in events {
        let (delivery, is_removed) = revive(grid, parked).await?;
        // The other site's tombstone may be gone by now, and the entry would come back.
        if queue.kind == QueueKind::Gateway && is_removed && delivery.event.kind() == ChangeKind::Put {
            obsolete.push((delivery.id(), None));
        } else {
            deliveries.push(delivery);
        }
    }
    handled.done += obsolete.len() as u64;
    put_notes(grid, queue, obsolete).await?;
    for batch in Limits::of(&config).batches(&deliveries) {
        let batch: Vec<&Delivery> = batch.iter().collect();
        let carried = courier.carry(&batch, true).await;
        grid.count_delivered(queue, carried.delivered, carried.conflated);
        park(grid, queue, &batch, &carried.rejected).await?;
        let rejected: BTreeSet<usize> = carried.rejected.iter().map(|(index, _)| *index).collect();
        let done = (0..carried.finished).filter(|index| !rejected.contains(index));
        put_notes(grid, queue, done.map(|index| (batch[index].id(), None)).collect()).await?;
        carried.failure.map_or(Ok(()), |reason| Err(QueueError::Consumer(reason)))?;
        handled.done += (batch.len() - rejected.len()) as u64;
        handled.still_parked += rejected.len() as u64;
        if Instant::now() >= deadline {
            handled.next = batch.last().map(|last| last.id());
            break;
        }
    }
    Ok(handled)
}

/// Also tells whether the key has no entry now.
async fn revive(
    grid: &Grid,
    ParkedEvent { id, event, .. }: ParkedEvent,
) -> Result<(Delivery, bool), GridError> {
    let DeliveryId { site_id, bucket, position, .. } = id;
    let region = grid.region(&id.region)?;
    let entry = grid.peek(&region, &Key::from_stored(event.key.clone())?).await?.value;
    let live = entry.filter(|entry| !entry.is_tombstone()).map(|entry| entry.stamp());
    let is_outdated = match event.kind() {
        ChangeKind::Destroy => live.is_some(),
        _ => live.is_none_or(|live| {
            (live.version, live.unix_millis) != (event.stamp.version, event.stamp.unix_millis)
        }),
    };
    let delivery =
        Delivery { site_id, region, bucket, position, event, is_possible_duplicate: true, is_outdated };
    Ok((delivery, live.is_none()))
}
