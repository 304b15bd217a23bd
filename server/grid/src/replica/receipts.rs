//! Each client thread's latest operation on a bucket, so that a retry gets the first answer.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use bytes::Bytes;
use druzy_peer::Moment;
use druzy_peer::data::{EventId, Outcome, Payload, Receipt, Rejection};

const KEPT_FOR: Duration = Duration::from_secs(300);
const MAX_THREADS: usize = 1 << 20;
const LARGE_VALUE_BYTES: usize = 256;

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
pub struct Receipts {
    latest: BTreeMap<Thread, Latest>,
    /// The threads whose outcomes hold a large old value, with that operation's sequence.
    heavy: BTreeMap<Thread, i64>,
}

impl Receipts {
    /// What is already known of the event's writes, by token.
    pub fn recall(&self, event: &EventId) -> Result<HashMap<u64, Outcome>, Rejection> {
        match self.latest.get(&Thread::of(event)) {
            Some(latest) if latest.sequence > event.sequence => Err(Rejection::LateDuplicate),
            Some(latest) if latest.sequence == event.sequence => {
                Ok(latest.outcomes.iter().map(|outcome| (outcome.token, outcome.clone())).collect())
            }
            None if self.latest.len() >= MAX_THREADS => Err(Rejection::TooManyThreads),
            _ => Ok(HashMap::new()),
        }
    }

    /// Noting the same outcomes twice, or in another order, gives the same table.
    pub fn note(&mut self, event: &EventId, outcomes: &[Outcome], now: Moment) {
        let first = Latest { sequence: event.sequence, outcomes: Vec::new(), noted_at: now };
        let latest = self.latest.entry(Thread::of(event)).or_insert(first);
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
        if outcomes
            .iter()
            .flat_map(|outcome| &outcome.previous)
            .any(|value| value.bytes.len() >= LARGE_VALUE_BYTES)
        {
            self.heavy.insert(Thread::of(event), event.sequence);
        }
    }

    pub fn heavy(&self) -> impl Iterator<Item = (Thread, i64)> {
        self.heavy.iter().map(|(&thread, &sequence)| (thread, sequence))
    }

    /// Frees the old values of threads that have since made a later operation, and so will not ask again. A repeat is
    /// then refused as a late duplicate.
    pub fn release_before(&mut self, newest: &BTreeMap<Thread, i64>) {
        self.heavy.retain(|thread, sequence| {
            let Some(latest) = self.latest.get_mut(thread).filter(|latest| latest.sequence == *sequence)
            else {
                return false;
            };
            let is_past = newest.get(thread).is_some_and(|newest| newest > sequence);
            if is_past {
                (latest.sequence, latest.outcomes) = (*sequence + 1, Vec::new());
            }
            !is_past
        });
    }

    pub fn expire(&mut self, now: Moment) {
        self.latest.retain(|_, latest| now.since(latest.noted_at) < KEPT_FOR);
    }

    /// The receipts from thread `from` on, for a joining copy.
    pub fn starting_at(&self, from: Option<Thread>) -> impl Iterator<Item = (Thread, Receipt)> {
        self.latest.range(from.unwrap_or(Thread(0, 0, i64::MIN))..).map(|(&key, latest)| {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_value_goes_once_its_thread_has_moved_on_and_the_operation_is_not_repeated() {
        let event = |sequence| EventId { sequence, ..EventId::default() };
        let previous = Some(Payload { is_object: false, bytes: vec![0; LARGE_VALUE_BYTES].into() });
        let (mut one, mut other) = (Receipts::default(), Receipts::default());
        for (receipts, sequence) in [(&mut one, 5), (&mut other, 6)] {
            let outcome = Outcome { previous: previous.clone(), ..Outcome::default() };
            receipts.note(&event(sequence), &[outcome], Moment::default());
        }
        let newest = other.heavy().collect();
        one.release_before(&newest);
        other.release_before(&newest);
        assert_eq!(one.recall(&event(5)), Err(Rejection::LateDuplicate));
        assert_eq!((one.recall(&event(6)), one.heavy().count()), (Ok(HashMap::new()), 0));
        assert_eq!(other.recall(&event(6)).unwrap()[&0].previous, previous);
    }
}
