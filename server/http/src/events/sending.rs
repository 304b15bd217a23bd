//! Writes an open stream: its initial data, its events and its checkpoints.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::Bytes;
use druzy_codec::{KeyForm, ValueForm};
use druzy_events::subscriptions::{Delivery, Ended, Interest, KeyPattern, Operation, SubscriptionError};
use druzy_grid::{Content, Entry, Grid};
use druzy_oql::ContinuousQuery;
use futures::Stream;
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::{Instant, sleep, timeout_at};
use tokio_util::sync::CancellationToken;

use super::checkpoints::{Checkpoints, Token};
use super::messages;
use super::opening::Opened;
use super::request::Subject;
use crate::connections::Connection;

const CHUNK_BYTES: usize = 64 << 10;
/// How long a client that has stopped reading has to take the end of its stream.
const ENDING_TIME: Duration = Duration::from_secs(120);
const ENDING_TIME_AT_SHUTDOWN: Duration = Duration::from_millis(250);

/// Why a stream ends.
enum End {
    /// With nothing more to say. The client may resume, if it is still there.
    Quiet,
    Failed(SubscriptionError),
}

impl<Error: Into<SubscriptionError>> From<Error> for End {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

struct Writer {
    chunks: mpsc::Sender<Bytes>,
    text: Vec<u8>,
}

impl Writer {
    fn push(&mut self, message: &str) {
        self.text.extend_from_slice(message.as_bytes());
    }

    async fn flush_from(&mut self, bytes: usize) -> Result<(), End> {
        if self.text.len() >= bytes {
            self.chunks.send(std::mem::take(&mut self.text).into()).await.map_err(|_| End::Quiet)?;
        }
        Ok(())
    }
}

pub fn start(
    opened: Opened,
    connection: Connection,
    place: OwnedSemaphorePermit,
) -> impl Stream<Item = Bytes> {
    let (chunks, mut written) = mpsc::channel(1);
    let taken = CancellationToken::new();
    let guard = taken.clone().drop_guard();
    tokio::spawn(async move {
        let (_place, subscriber) = (place, opened.feed.subscriber().clone());
        let end = tokio::select! {
            biased;
            () = connection.stop.cancelled() => End::Quiet,
            () = chunks.closed() => End::Quiet,
            ended = subscriber.ended() => ended.into(),
            Err(end) = write(opened, Writer { chunks: chunks.clone(), text: Vec::new() }) => end,
        };
        let finish = async move {
            match end {
                End::Quiet | End::Failed(SubscriptionError::Ended(Ended::Closed)) => {}
                End::Failed(SubscriptionError::Ended(Ended::Replaced)) => {
                    drop(chunks.send(messages::plain("replaced", &json!({})).into()).await);
                }
                End::Failed(error) => drop(chunks.send(messages::reload(&error.to_string()).into()).await),
            }
            drop(chunks);
            taken.cancelled().await;
        };
        let shutdown = async {
            connection.stop.cancelled().await;
            sleep(ENDING_TIME_AT_SHUTDOWN).await;
        };
        tokio::select! {
            biased;
            () = finish => {}
            () = shutdown => connection.hang_up.cancel(),
            () = sleep(ENDING_TIME) => connection.hang_up.cancel(),
        }
    });
    futures::stream::poll_fn(move |context| {
        let _until_dropped = &guard;
        written.poll_recv(context)
    })
}

async fn write(mut opened: Opened, mut out: Writer) -> Result<Infallible, End> {
    if opened.has_missed {
        // The empty id keeps a client from resuming with only part of what follows.
        out.push("id:\n");
        out.push(&messages::reload("the events since the last checkpoint are no longer kept"));
    }
    out.push("retry: 1000\n");
    out.push(&messages::plain("open", &json!({"resumed": opened.is_resumed})));
    if opened.request.wants_initial && !opened.is_resumed {
        out.flush_from(1).await?;
        write_initial(&mut opened, &mut out).await?;
    }
    let Opened { grid, request, mut feed, nonce, .. } = opened;
    let (subscriber, region) = (feed.subscriber().clone(), request.region.id);
    let mut checkpoints = Checkpoints::new(grid.subscription_lag_bytes(), Instant::now());
    subscriber.keep_from(region, subscriber.bookmark(region).ok_or(End::Quiet)?.positions);
    loop {
        // It has none once it has ended.
        let (bookmark, now) = (subscriber.bookmark(region).ok_or(End::Quiet)?, Instant::now());
        if checkpoints.is_due(bookmark.bytes_read, now) {
            out.push(&messages::checkpoint(&Token { nonce, positions: bookmark.positions.clone() }));
            checkpoints
                .record(bookmark, now)
                .into_iter()
                .for_each(|positions| subscriber.keep_from(region, positions));
        }
        out.flush_from(1).await?;
        for delivery in timeout_at(checkpoints.deadline(), feed.next()).await.unwrap_or(Ok(Vec::new()))? {
            let Delivery::Notice(notice) = delivery else {
                out.push(&messages::plain("live", &json!({})));
                continue;
            };
            checkpoints.has_sent_events = true;
            messages::notice(&grid, &notice, &mut out.text).await;
            if notice.change.operation() == Operation::RegionDestroy {
                return out.flush_from(1).await.and(Err(End::Quiet));
            }
            out.flush_from(CHUNK_BYTES).await?;
        }
    }
}

async fn write_initial(Opened { grid, request, rows, .. }: &mut Opened, out: &mut Writer) -> Result<(), End> {
    let Subject::Keys { interest, has_values } = &request.subject else {
        for (key, value) in std::mem::take(rows).into_iter().filter_map(ContinuousQuery::key_and_value) {
            messages::entry(grid, KeyForm::Object(&key), Some((ValueForm::Object, &value)), &mut out.text)
                .await;
            out.flush_from(CHUNK_BYTES).await?;
        }
        return Ok(());
    };
    if let Interest::Keys(keys) = interest {
        let mut lookup = grid.look_up(&request.region, keys)?;
        while let Some(page) = lookup.next_page().await? {
            write_entries(grid, page.into_iter().flatten().collect(), *has_values, out).await?;
        }
        return Ok(());
    }
    let pattern = if let Interest::Regex(regex) = interest { Some(KeyPattern::new(regex)?) } else { None };
    let mut scan = grid.scan(request.region.clone(), *has_values);
    while let Some(mut page) = scan.next_page().await? {
        page.retain(|entry| pattern.as_ref().is_none_or(|pattern| pattern.matches(entry.key())));
        write_entries(grid, page, *has_values, out).await?;
        tokio::task::yield_now().await;
    }
    Ok(())
}

async fn write_entries(
    grid: &Grid,
    entries: Vec<Entry>,
    has_values: bool,
    out: &mut Writer,
) -> Result<(), End> {
    for entry in entries {
        let value = match entry.content() {
            Content::Tombstone => continue,
            Content::Value(form, bytes) => (form, bytes),
            Content::Invalid | Content::Withheld => messages::NULL,
        };
        messages::entry(grid, KeyForm::from_stored(entry.key()), has_values.then_some(value), &mut out.text)
            .await;
        out.flush_from(CHUNK_BYTES).await?;
    }
    Ok(())
}
