//! Where a client can resume. It acknowledges nothing, so events are kept for a while after they are sent.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use druzy_events::subscriptions::Bookmark;
use tokio::time::Instant;

const KEPT_TIME: Duration = Duration::from_secs(30);
/// More than the buffers of a connection hold.
const KEPT_BYTES: u64 = 16 << 20;
/// What is kept is let go in about this many steps.
const STEPS: u32 = 16;
const BUSY_INTERVAL: Duration = Duration::from_millis(100);
/// A checkpoint is also the heartbeat.
const IDLE_INTERVAL: Duration = Duration::from_secs(5);

/// An event id.
#[derive(Debug, PartialEq, Eq)]
pub struct Token {
    /// Names the subscription.
    pub nonce: u64,
    pub positions: Vec<u64>,
}

impl Token {
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split('.').map(|number| u64::from_str_radix(number, 16).ok());
        let (nonce, lowest) = (numbers.next()??, numbers.next()??);
        let positions: Vec<u64> = numbers.map(|offset| lowest.checked_add(offset?)).collect::<Option<_>>()?;
        (!positions.is_empty()).then_some(Self { nonce, positions })
    }
}

impl fmt::Display for Token {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lowest = self.positions.iter().min().unwrap_or(&0);
        write!(out, "{:x}.{lowest:x}", self.nonce)?;
        self.positions.iter().try_for_each(|position| write!(out, ".{:x}", position - lowest))
    }
}

pub struct Checkpoints {
    kept_bytes: u64,
    /// Some of those that a client may still resume from, oldest first.
    kept: VecDeque<(Instant, Bookmark)>,
    last_at: Instant,
    last_bytes: u64,
    pub has_sent_events: bool,
}

impl Checkpoints {
    /// What is kept counts as lag, so it stays well within the limit for that.
    pub fn new(lag_limit: u64, now: Instant) -> Self {
        let kept_bytes = KEPT_BYTES.min(lag_limit / 4);
        Self { kept_bytes, kept: VecDeque::new(), last_at: now, last_bytes: 0, has_sent_events: false }
    }

    pub fn deadline(&self) -> Instant {
        self.last_at + if self.has_sent_events { BUSY_INTERVAL } else { IDLE_INTERVAL }
    }

    pub fn is_due(&self, bytes_read: u64, now: Instant) -> bool {
        self.kept.is_empty()
            || now >= self.deadline()
            || bytes_read - self.last_bytes >= self.kept_bytes / u64::from(STEPS)
    }

    /// Notes one that is being sent. It may give positions before which nothing need be kept any more.
    pub fn record(&mut self, bookmark: Bookmark, now: Instant) -> Option<Vec<u64>> {
        let bytes = bookmark.bytes_read;
        (self.last_at, self.last_bytes, self.has_sent_events) = (now, bytes, false);
        let kept_bytes = self.kept_bytes;
        let is_back = |(at, old): &(Instant, Bookmark), share: u32| {
            now - *at >= KEPT_TIME / share || bytes - old.bytes_read >= kept_bytes / u64::from(share)
        };
        if self.kept.back().is_none_or(|last| is_back(last, STEPS)) {
            self.kept.push_back((now, bookmark));
        }
        let old = self.kept.iter().take_while(|one| is_back(one, 1)).count();
        self.kept.drain(..old).next_back().map(|(_, bookmark)| bookmark.positions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_reads_back_and_nothing_else_does() {
        let token = Token { nonce: 255, positions: vec![1 << 60, (1 << 60) - 3] };
        assert_eq!(Token::parse(&token.to_string()), Some(token));
        assert!(
            ["", "7", "1.2", "1.2.x", "1.ffffffffffffffff.1"].iter().all(|text| Token::parse(text).is_none())
        );
    }

    #[test]
    fn a_checkpoint_is_let_go_once_it_is_old_or_far_back() {
        let start = Instant::now();
        let mut checkpoints = Checkpoints::new(4000, start);
        let mut record = |position, bytes_read, seconds| {
            let bookmark = Bookmark { positions: vec![position], bytes_read };
            checkpoints.record(bookmark, start + Duration::from_secs(seconds))
        };
        assert_eq!([record(1, 0, 0), record(2, 100, 0), record(3, 999, 29)], [None, None, None]);
        assert_eq!(record(4, 1100, 29), Some(vec![2]));
        assert_eq!(record(5, 1100, 58), None);
        assert_eq!(record(5, 1100, 59), Some(vec![4]));
    }
}
