//! Hands a subscriber its events: from the ring while it keeps up, and otherwise from a reader of its own.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::data::ChangeKind;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout_at};

use super::batch::{Batch, Judged};
use super::progress::Progress;
use super::relay::{CURSOR_GONE, Halt, READ_BYTES};
use super::selection::{Selector, conflate, destruction};
use super::stream::Stream;
use super::{Delivery, Ended, Notice, Operation, Subscriber};

/// Longer than a failover can hold up one bucket's clear.
const CLEAR_PATIENCE: Duration = Duration::from_secs(15);
const PARTIAL_CLEAR: &str = "a clear reached only some of its buckets";
const COUNTING_TIME: Duration = Duration::from_secs(3);

/// A subscriber's events. Dropping it detaches the subscriber, and leaves its place for a successor.
pub struct Feed {
    subscriber: Subscriber,
    is_live: bool,
    turn: usize,
}

pub(super) struct Reading {
    pub selector: Selector,
    pub progress: Progress,
    /// While a rule is added, whose start is not known yet.
    pub is_paused: bool,
    source: Source,
    /// Since when it has had nothing to read.
    idle_since: Option<Instant>,
}

enum Source {
    Undecided,
    /// The number of the next batch.
    Ring(u64),
    Own(mpsc::Receiver<Result<Batch, Halt>>),
    Stopped,
}

impl Feed {
    pub(super) fn new(subscriber: Subscriber) -> Self {
        Self { subscriber, is_live: false, turn: 0 }
    }

    pub fn subscriber(&self) -> &Subscriber {
        &self.subscriber
    }

    /// It waits while the subscriber is a secondary or not ready. It is empty if the events that were read did not
    /// match. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Vec<Delivery>, Ended> {
        loop {
            tokio::task::consume_budget().await;
            if let Some(ended) = self.subscriber.0.ended.borrow().clone() {
                return Err(ended);
            }
            let mut is_gathering = false;
            if let Some((streams, notices)) = self.subscriber.relaying() {
                if !notices.is_empty() {
                    return Ok(notices.into_iter().map(Delivery::Notice).collect());
                }
                if self.goes_live(&streams) {
                    return Ok(vec![Delivery::Live]);
                }
                for _ in 0..streams.len() {
                    self.turn = (self.turn + 1) % streams.len();
                    if let Some(notices) = self.read(&streams[self.turn]) {
                        return Ok(notices.into_iter().map(Delivery::Notice).collect());
                    }
                }
                is_gathering = streams.iter().any(|stream| stream.reading.lock().progress.is_gathering());
            }
            tokio::select! {
                biased;
                () = self.subscriber.0.wake.notified() => {}
                () = async { sleep(CLEAR_PATIENCE).await }, if is_gathering => {}
            }
        }
    }

    fn goes_live(&mut self, streams: &[Arc<Stream>]) -> bool {
        if self.is_live {
            return false;
        }
        // Only a durable client tells a replay from the rest, and it applies nothing that comes before the end of one.
        self.is_live = self.subscriber.0.attachment.durable.is_none()
            || streams.iter().all(|stream| stream.reading.lock().progress.has_replayed());
        self.is_live
    }

    fn read(&self, stream: &Arc<Stream>) -> Option<Vec<Notice>> {
        let (mut reading, mut notices) = (stream.reading.lock(), Vec::new());
        if !self.is_live && reading.progress.replay_ends().is_none() {
            return None;
        }
        if self.is_live && reading.progress.has_replayed() && reading.progress.end_replay() {
            reading.rewind();
        }
        match reading.read(stream, &mut notices) {
            Ok(false) => return None,
            Ok(true) => {}
            Err(Halt::Destroyed) => {
                notices.extend(destruction(stream.relay.backlog.region(), &reading.selector.rules));
                drop(reading);
                self.subscriber.forget(stream);
                return Some(notices);
            }
            Err(Halt::Lost(reason)) => {
                drop(reading);
                self.subscriber.end(stream.lost(reason));
                return None;
            }
        }
        let read = notices.len();
        if self.subscriber.0.attachment.conflates {
            conflate(&mut notices);
        }
        if read > 0 {
            let (grid, queue) = (&stream.relay.judge.grid, stream.relay.backlog.queue());
            grid.count_delivered(queue, notices.len() as u64, (read - notices.len()) as u64);
        }
        Some(notices)
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.subscriber.end(Ended::Closed);
    }
}

impl Reading {
    pub fn new(selector: Selector) -> Self {
        let progress = Progress::new(&[], None);
        Self { selector, progress, is_paused: false, source: Source::Undecided, idle_since: None }
    }

    pub fn stop(&mut self) {
        self.source = Source::Stopped;
    }

    /// Goes back for the events that it let by while their buckets were held up.
    fn rewind(&mut self) {
        if !matches!(self.source, Source::Stopped) {
            self.source = Source::Undecided;
        }
    }

    /// Whether there was anything to read.
    fn read(&mut self, stream: &Stream, notices: &mut Vec<Notice>) -> Result<bool, Halt> {
        let awaits_others = self.progress.replay_ends().is_some() && self.progress.has_replayed();
        if self.is_paused || awaits_others {
            return Ok(false);
        }
        let batches = self.batches(stream)?;
        if batches.is_empty() {
            let is_overdue = self.progress.is_gathering()
                && self.idle_since.get_or_insert_with(Instant::now).elapsed() >= CLEAR_PATIENCE;
            return if is_overdue { Err(Halt::Lost(PARTIAL_CLEAR)) } else { Ok(false) };
        }
        for judged in batches.iter().flat_map(|batch| &batch.runs).flatten() {
            if self.progress.is_due(judged.change.place) {
                self.take(judged, notices).map_err(Halt::Lost)?;
            }
        }
        Ok(true)
    }

    fn take(&mut self, judged: &Judged, notices: &mut Vec<Notice>) -> Result<(), &'static str> {
        let change = &judged.change;
        if self.progress.has_missed_clear(change.event.queued_at) {
            return Err(PARTIAL_CLEAR);
        }
        self.idle_since = None;
        self.progress.bytes_read += judged.bytes as u64;
        if change.event.kind() != ChangeKind::Clear {
            let notice = self.selector.notice(judged)?;
            self.progress.pass(change.place, notice.is_some());
            notices.extend(notice);
        } else if let Some(clear) = self.progress.reach_clear(change) {
            let positions: Vec<u64> = self.progress.positions().collect();
            let notice = self.selector.region_notice(&clear, Operation::Clear, &positions);
            self.progress.pass_clear(clear.place, notice.is_some());
            notices.extend(notice);
            if positions.len() > 1 {
                self.rewind();
            }
        }
        Ok(())
    }

    fn batches(&mut self, stream: &Stream) -> Result<Vec<Arc<Batch>>, Halt> {
        let mut shared = stream.relay.shared.lock();
        match self.source {
            Source::Stopped => return Ok(Vec::new()),
            Source::Ring(number) if shared.ring.holds(number) => {}
            _ => match shared.ring.entrance(self.progress.positions()) {
                // The ring may have judged replayed events before this stream's queries were there.
                Some(number) if self.progress.replay_ends().is_none() => self.source = Source::Ring(number),
                _ if matches!(self.source, Source::Own(_)) => {}
                _ => self.source = Source::Own(read_alone(stream, &self.progress)),
            },
        }
        match &mut self.source {
            Source::Ring(number) => {
                let had_room = shared.ring.has_room();
                let batches = shared.ring.read(number, READ_BYTES);
                if !had_room && shared.ring.has_room() {
                    stream.relay.stirred.notify_one();
                }
                shared.halt.filter(|_| batches.is_empty()).map_or(Ok(batches), Err)
            }
            Source::Own(batches) => batches.try_recv().into_iter().map(|batch| batch.map(Arc::new)).collect(),
            Source::Undecided | Source::Stopped => Ok(Vec::new()),
        }
    }
}

/// It reads one batch ahead.
fn read_alone(stream: &Stream, progress: &Progress) -> mpsc::Receiver<Result<Batch, Halt>> {
    let ((sender, receiver), relay, wake) = (mpsc::channel(1), stream.relay.clone(), stream.wake.clone());
    let mut follower = relay.follower(progress.positions());
    stream.relay.judge.grid.tasks().spawn(async move {
        while let Ok(room) = sender.reserve().await {
            room.send(tokio::select! {
                biased;
                () = sender.closed() => return,
                runs = follower.next() => match runs {
                    Ok(runs) if runs.iter().any(|run| run.follows_gap) => Err(Halt::Lost(CURSOR_GONE)),
                    Ok(runs) => Ok(relay.judge.batch(runs).await),
                    Err(error) => Err(relay.halt_for(&error)),
                },
            });
            wake.notify_one();
        }
    });
    receiver
}

/// How many events its replay will deliver. Those that cannot be read in good time are all counted.
pub(super) async fn count_pending(stream: &Stream) -> u64 {
    let (mut follower, ends) = {
        let progress = &stream.reading.lock().progress;
        (stream.relay.follower(progress.positions()), progress.replay_ends().unwrap_or_default().to_vec())
    };
    let (deadline, mut count) = (Instant::now() + COUNTING_TIME, 0);
    loop {
        let left =
            follower.positions().values().zip(&ends).map(|(&at, end)| end.saturating_sub(at)).sum::<u64>();
        if left == 0 || Instant::now() >= deadline {
            return count + left;
        }
        let Ok(Ok(runs)) = timeout_at(deadline, follower.next()).await else { return count + left };
        let batch = stream.relay.judge.batch(runs).await;
        let selector = &stream.reading.lock().selector;
        let is_pending = |judged: &&Judged| {
            let place = judged.change.place;
            place.position < ends[place.bucket as usize]
                && match judged.change.event.kind() {
                    ChangeKind::Clear => place.bucket == 0,
                    _ => matches!(selector.notice(judged), Ok(Some(_))),
                }
        };
        count += batch.runs.iter().flatten().filter(is_pending).count() as u64;
    }
}
