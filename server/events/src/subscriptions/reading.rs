//! Reads one stream's events: from the ring while it keeps up, and otherwise from a reader of its own.

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::Follower;
use druzy_peer::data::{ChangeKind, LedgerEdit};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::batch::{Batch, Judged};
use super::progress::Progress;
use super::relay::{CURSOR_GONE, Halt, READ_BYTES, Relay, cursor_in};
use super::selection::Selector;
use super::stream::Stream;
use super::{Notice, Operation};

/// Longer than a failover can hold up one bucket's clear.
pub const CLEAR_PATIENCE: Duration = Duration::from_secs(15);
const PARTIAL_CLEAR: &str = "a clear reached only some of its buckets";
const COUNTING_TIME: Duration = Duration::from_secs(3);

pub struct Reading {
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

impl Reading {
    pub fn new(selector: Selector) -> Self {
        let progress = Progress::new(&[], None);
        Self { selector, progress, is_paused: false, source: Source::Undecided, idle_since: None }
    }

    pub fn stop(&mut self) {
        self.source = Source::Stopped;
    }

    /// Goes back for the events that it let by while their buckets were held up.
    pub fn rewind(&mut self) {
        if !matches!(self.source, Source::Stopped) {
            self.source = Source::Undecided;
        }
    }

    /// Whether there was anything to read.
    pub fn read(&mut self, stream: &Stream, notices: &mut Vec<Notice>) -> Result<bool, Halt> {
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
        for batch in batches {
            if !batch.gaps.iter().all(|&gap| self.progress.cross_gap(gap)) {
                return Err(Halt::Lost(CURSOR_GONE));
            }
            for judged in batch.runs.iter().flatten() {
                if self.progress.is_due(judged.change.place) {
                    self.take(judged, notices).map_err(Halt::Lost)?;
                }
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
        if let Some(lost @ Halt::Lost(_)) = shared.halt {
            return Err(lost);
        }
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
    let (mut follower, cursor) = (relay.follower(progress.positions()), stream.cursor());
    stream.relay.judge.grid.tasks().spawn(async move {
        while let Ok(room) = sender.reserve().await {
            room.send(tokio::select! {
                biased;
                () = sender.closed() => return,
                batch = next_batch(&relay, &mut follower, cursor) => batch,
            });
            wake.notify_one();
        }
    });
    receiver
}

/// It has a gap only where the cursor is beyond it.
async fn next_batch(relay: &Relay, follower: &mut Follower, cursor: u64) -> Result<Batch, Halt> {
    let asked = follower.positions().clone();
    let runs = follower.next().await.map_err(|error| relay.halt_for(&error))?;
    for run in runs.iter().filter(|run| run.follows_gap) {
        let ledger = relay.judge.grid.edit_ledger(&relay.backlog, run.bucket, LedgerEdit::default()).await;
        let has_cursor = ledger.is_ok_and(|ledger| cursor_in(&ledger, cursor).is_some());
        if !has_cursor || asked.get(&run.bucket) > Some(&run.first) {
            return Err(Halt::Lost(CURSOR_GONE));
        }
    }
    Ok(relay.judge.batch(runs).await)
}

/// How many events its replay will deliver. Those that cannot be read in good time are all counted.
pub async fn count_pending(stream: &Stream) -> u64 {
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
