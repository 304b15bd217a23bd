//! Each client thread's latest operation on a bucket, so that a retry gets the first answer.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::Moment;
use druzy_peer::data::{EventId, Outcome, Payload, Receipt, Rejection};

const KEPT_FOR: Duration = Duration::from_secs(300);
const MAX_THREADS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Thread(u64, u64, i64);

impl Thread {
    fn of(event: &EventId) -> Self {
        Self(event.client_high, event.client_low, event.thread)
    }
}

struct Latest {
    sequence: i64,
    outcomes: Vec<Outcome>,
    noted_at: Moment,
}

#[derive(Default)]
pub struct Receipts(BTreeMap<Thread, Latest>);

impl Receipts {
    /// What is already known of the event's writes, by token.
    pub fn recall(&self, event: &EventId) -> Result<HashMap<u64, Outcome>, Rejection> {
        match self.0.get(&Thread::of(event)) {
            Some(latest) if latest.sequence > event.sequence => Err(Rejection::LateDuplicate),
            Some(latest) if latest.sequence == event.sequence => {
                Ok(latest.outcomes.iter().map(|outcome| (outcome.token, outcome.clone())).collect())
            }
            None if self.0.len() >= MAX_THREADS => Err(Rejection::TooManyThreads),
            _ => Ok(HashMap::new()),
        }
    }

    /// Noting the same outcomes twice, or in another order, gives the same table.
    pub fn note(&mut self, event: &EventId, outcomes: &[Outcome], now: Moment) {
        let first = Latest { sequence: event.sequence, outcomes: Vec::new(), noted_at: now };
        let latest = self.0.entry(Thread::of(event)).or_insert(first);
        if event.sequence < latest.sequence {
            return;
        }
        if event.sequence > latest.sequence {
            latest.outcomes.clear();
            latest.outcomes.shrink_to(outcomes.len());
        }
        (latest.sequence, latest.noted_at) = (event.sequence, now);
        let known: HashSet<u64> = latest.outcomes.iter().map(|outcome| outcome.token).collect();
        latest.outcomes.reserve_exact(outcomes.len());
        latest
            .outcomes
            .extend(outcomes.iter().filter(|outcome| !known.contains(&outcome.token)).map(detached));
    }

    pub fn expire(&mut self, now: Moment) {
        self.0.retain(|_, latest| now.since(latest.noted_at) < KEPT_FOR);
    }

    /// The receipts from thread `from` on, for a joining copy.
    pub fn starting_at(&self, from: Option<Thread>) -> impl Iterator<Item = (Thread, Receipt)> {
        self.0.range(from.unwrap_or(Thread(0, 0, i64::MIN))..).map(|(&key, latest)| {
            let Thread(client_high, client_low, thread) = key;
            let event = EventId { client_high, client_low, thread, sequence: latest.sequence };
            (key, Receipt { event, outcomes: latest.outcomes.clone() })
        })
    }
}

/// A copy that does not keep a whole socket buffer alive for minutes.
fn detached(outcome: &Outcome) -> Outcome {
    let copy =
        |value: &Payload| Payload { is_object: value.is_object, bytes: Bytes::copy_from_slice(&value.bytes) };
    Outcome { previous: outcome.previous.as_ref().map(copy), ..*outcome }
}
