//! How far a dispatcher is in one bucket of a backlog.

use std::collections::BTreeSet;
use std::time::Duration;

use druzy_grid::Run;
use tokio::time::Instant;

/// Events that are found at a takeover wait this long, for the last owner's batches and acknowledgements to land.
const TAKEOVER_GRACE: Duration = Duration::from_millis(500);
/// A bucket that has events, and gives none this many times in a row, has one that cannot be read.
const MISSES_WHEN_STUCK: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Hold {
    /// No server has delivered from it yet.
    Untouched,
    Foreign,
    /// This server has taken it over, and does not know yet what it holds.
    Claimed,
    /// It had events when it was taken over.
    WaitingUntil(Instant),
    Held,
}

pub struct Bucket {
    hold: Hold,
    /// As the catalog has it. Positions of different births have nothing to do with each other.
    born: u64,
    /// Changes when what was read earlier no longer counts.
    tenure: u32,
    /// Of the next event to read.
    pub position: u64,
    /// Another server may have delivered the events before this one.
    suspect_before: u64,
    /// Read, and not yet delivered.
    outstanding: BTreeSet<u64>,
    acknowledged: u64,
    is_acknowledging: bool,
    /// The last survey read it to its end.
    pub is_caught_up: bool,
    pub unanswered_since: Option<Instant>,
    /// Of the last event that was read.
    pub last_queued_at: u64,
    misses: u32,
}

impl Bucket {
    pub fn new(is_untouched: bool) -> Self {
        Self {
            hold: if is_untouched { Hold::Untouched } else { Hold::Foreign },
            born: 0,
            tenure: 0,
            position: 0,
            suspect_before: 0,
            outstanding: BTreeSet::new(),
            acknowledged: 0,
            is_acknowledging: false,
            is_caught_up: false,
            unanswered_since: None,
            last_queued_at: 0,
            misses: 0,
        }
    }

    pub fn is_owned(&self) -> bool {
        !matches!(self.hold, Hold::Untouched | Hold::Foreign)
    }

    /// Gives the bucket up if it has been made again, and returns whether it did.
    pub fn note_birth(&mut self, born: u64) -> bool {
        let earlier = std::mem::replace(&mut self.born, born);
        let is_reborn = earlier != 0 && earlier != born;
        if is_reborn {
            *self = self.next_tenure(Hold::Foreign);
        }
        is_reborn
    }

    fn next_tenure(&self, hold: Hold) -> Self {
        Self { hold, born: self.born, tenure: self.tenure.wrapping_add(1), ..Self::new(false) }
    }

    /// `is_mine` is `None` while it has no owner. Returns whether this server gained or lost it.
    pub fn assign(&mut self, is_mine: Option<bool>) -> bool {
        let was_owned = self.is_owned();
        match (self.hold, is_mine) {
            (Hold::Untouched, None) => {}
            (Hold::Untouched, Some(true)) => self.hold = Hold::Held,
            (Hold::Foreign, Some(true)) => *self = self.next_tenure(Hold::Claimed),
            (_, Some(true)) => {}
            (_, Some(false) | None) => self.hold = Hold::Foreign,
        }
        was_owned != self.is_owned()
    }

    /// Whether a survey may ask for it now.
    pub fn is_readable(&self, now: Instant) -> bool {
        self.is_owned() && !matches!(self.hold, Hold::WaitingUntil(until) if now < until)
    }

    /// Notes the run's events as outstanding, and returns their tenure. `None` if they must be read again later.
    pub fn take(&mut self, run: &Run, now: Instant) -> Option<u32> {
        self.unanswered_since = None;
        if self.hold == Hold::Claimed && run.first < run.end {
            self.hold = Hold::WaitingUntil(now + TAKEOVER_GRACE);
            return None;
        }
        if run.first < self.position {
            // The bucket has been made again, from an older copy or from nothing.
            (self.tenure, self.acknowledged) = (self.tenure.wrapping_add(1), 0);
            self.outstanding.clear();
        }
        if self.hold != Hold::Held || (run.follows_gap && self.position != 0) {
            (self.hold, self.suspect_before) = (Hold::Held, run.end);
        }
        if run.follows_gap {
            self.acknowledged = self.acknowledged.max(run.first);
        }
        self.position = run.first + run.events.len() as u64;
        self.outstanding.extend(run.first..self.position);
        self.is_caught_up = self.position >= run.end;
        if self.is_caught_up || run.follows_gap || !run.events.is_empty() {
            self.misses = 0;
        }
        self.last_queued_at = run.events.last().map_or(self.last_queued_at, |event| event.queued_at);
        Some(self.tenure)
    }

    /// A survey with room for its next event did not bring it.
    pub fn count_miss(&mut self) {
        self.misses = self.misses.saturating_add(1);
    }

    pub fn is_stuck(&self) -> bool {
        self.is_owned() && self.misses >= MISSES_WHEN_STUCK
    }

    pub fn is_suspect(&self, position: u64) -> bool {
        position < self.suspect_before
    }

    /// Whether an event of this tenure is still this server's to deliver.
    pub fn stands_by(&self, tenure: u32) -> bool {
        self.is_owned() && self.tenure == tenure
    }

    pub fn finish(&mut self, tenure: u32, position: u64) {
        if tenure == self.tenure {
            self.outstanding.remove(&position);
        }
    }

    /// Leaves an event to the next owner.
    pub fn abandon(&mut self, tenure: u32, position: u64) {
        if tenure == self.tenure {
            self.outstanding.remove(&position);
            self.position = self.position.min(position);
        }
    }

    /// What to tell the ledger, if there is news. [`Bucket::end_acknowledging`] must follow.
    pub fn begin_acknowledging(&mut self) -> Option<(u32, u64)> {
        let delivered = self.outstanding.first().map_or(self.position, |&first| first.min(self.position));
        let has_news = delivered > self.acknowledged && !self.is_acknowledging;
        self.is_acknowledging |= has_news;
        has_news.then_some((self.tenure, delivered))
    }

    pub fn end_acknowledging(&mut self, recorded: Option<(u32, u64)>) {
        self.is_acknowledging = false;
        if let Some((_, delivered)) = recorded.filter(|(tenure, _)| *tenure == self.tenure) {
            self.acknowledged = self.acknowledged.max(delivered);
        }
    }
}

#[cfg(test)]
mod tests {
    use druzy_peer::data::Event;

    use super::*;

    fn run(bucket: &Bucket, first: u64, count: usize) -> Run {
        let (events, end) = (vec![Event::default(); count], first + count as u64);
        Run { bucket: 0, first, events, end, follows_gap: first != bucket.position }
    }

    fn acknowledge(bucket: &mut Bucket) -> Option<u64> {
        let news = bucket.begin_acknowledging();
        bucket.end_acknowledging(news);
        news.map(|(_, delivered)| delivered)
    }

    #[test]
    fn only_what_has_no_undelivered_event_before_it_is_acknowledged() {
        let mut bucket = Bucket::new(true);
        bucket.assign(Some(true));
        let tenure = bucket.take(&run(&bucket, 10, 5), Instant::now()).unwrap();
        assert!(!bucket.is_suspect(10));
        bucket.finish(tenure, 11);
        assert_eq!(acknowledge(&mut bucket), None);
        bucket.finish(tenure, 10);
        assert_eq!(acknowledge(&mut bucket), Some(12));
        bucket.assign(Some(false));
        bucket.abandon(tenure, 13);
        [12, 14].into_iter().for_each(|position| bucket.finish(tenure, position));
        assert_eq!([acknowledge(&mut bucket), acknowledge(&mut bucket)], [Some(13), None]);
    }

    #[test]
    fn events_found_at_a_takeover_wait_and_are_suspect() {
        let (mut bucket, now) = (Bucket::new(true), Instant::now());
        [Some(false), Some(true)].into_iter().for_each(|is_mine| _ = bucket.assign(is_mine));
        assert_eq!(bucket.take(&run(&bucket, 10, 2), now), None);
        assert!(!bucket.is_readable(now) && bucket.is_readable(now + TAKEOVER_GRACE));
        bucket.take(&run(&bucket, 11, 2), now + TAKEOVER_GRACE).unwrap();
        assert!(bucket.is_suspect(12) && !bucket.is_suspect(13));
    }

    #[test]
    fn a_delivery_from_before_a_bucket_went_back_acknowledges_nothing() {
        let (mut bucket, now) = (Bucket::new(true), Instant::now());
        bucket.assign(Some(true));
        let old = bucket.take(&run(&bucket, 10, 5), now).unwrap();
        let new = bucket.take(&run(&bucket, 10, 1), now).unwrap();
        bucket.finish(old, 10);
        assert_eq!(acknowledge(&mut bucket), None);
        bucket.finish(new, 10);
        assert_eq!(acknowledge(&mut bucket), Some(11));
    }
}
