//! Merges the buckets of a serial queue: by time, except that a client thread's events keep their sequence.
//!
//! A thread's last write had committed before its next began. So once a survey that began after an event was read has
//! reached every bucket's end, or a clearly later time, all that the event must follow is here too.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::pending::{Pending, Slot};

/// How far apart the servers' clocks may be.
const SKEW_MILLIS: u64 = 50;
/// Past this, events leave without waiting for other buckets.
const MAX_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Timeline {
    strands: BTreeMap<Slot, Strand>,
    /// The time of each strand's first event.
    heads: BTreeSet<(u64, Slot)>,
    /// Each event's thread and sequence, with where it is.
    threads: BTreeSet<(u64, i64, Slot, u64)>,
    surveys: u64,
    bytes: usize,
}

#[derive(Default)]
struct Strand {
    /// With the survey that read each.
    events: VecDeque<(u64, Pending)>,
    bytes: usize,
}

fn thread_entry(Pending { slot, delivery, .. }: &Pending) -> Option<(u64, i64, Slot, u64)> {
    Some((delivery.thread_hash()?, delivery.event.author?.sequence, *slot, delivery.position))
}

impl Timeline {
    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    pub fn is_overfull(&self) -> bool {
        self.bytes > MAX_BYTES
    }

    /// Comes before the survey's own events are pushed.
    pub fn count_survey(&mut self) {
        self.surveys += 1;
    }

    /// Whether the bucket should be read further. `last_queued_at` is the time of the last event read from it.
    pub fn is_hungry(&self, slot: Slot, last_queued_at: u64, share_bytes: usize) -> bool {
        self.strands.get(&slot).is_none_or(|strand| strand.bytes < share_bytes)
            || self.heads.first().is_some_and(|(time, _)| last_queued_at <= time + SKEW_MILLIS)
    }

    pub fn push(&mut self, pending: Pending) {
        let strand = self.strands.entry(pending.slot).or_default();
        if strand.events.is_empty() {
            self.heads.insert((pending.delivery.event.queued_at, pending.slot));
        }
        self.threads.extend(thread_entry(&pending));
        strand.bytes += pending.weight();
        self.bytes += pending.weight();
        strand.events.push_back((self.surveys, pending));
    }

    /// The next event, if it is sure to be. No bucket has an unread event from before `read_through`.
    pub fn pop(&mut self, read_through: u64) -> Option<Pending> {
        let &(time, mut slot) = self.heads.first()?;
        let (survey, _) = self.strands.get(&slot)?.events.front()?;
        if !(self.is_overfull() || *survey < self.surveys && time + SKEW_MILLIS < read_through) {
            return None;
        }
        // Another site may have applied a thread's events out of order, so the search must not go round for ever.
        for _ in 0..self.heads.len() {
            let Some(earlier) = self.holder_of_predecessor(slot) else { break };
            slot = earlier;
        }
        self.pop_from(slot)
    }

    fn holder_of_predecessor(&self, slot: Slot) -> Option<Slot> {
        let (thread, sequence, ..) = thread_entry(&self.strands.get(&slot)?.events.front()?.1)?;
        let first = self.threads.range((thread, i64::MIN, Slot::default(), 0)..).next()?;
        (first.1 < sequence && first.2 != slot).then_some(first.2)
    }

    fn pop_from(&mut self, slot: Slot) -> Option<Pending> {
        let strand = self.strands.get_mut(&slot)?;
        let (_, pending) = strand.events.pop_front()?;
        strand.bytes -= pending.weight();
        self.bytes -= pending.weight();
        self.heads.remove(&(pending.delivery.event.queued_at, slot));
        match strand.events.front() {
            Some((_, next)) => drop(self.heads.insert((next.delivery.event.queued_at, slot))),
            None => drop(self.strands.remove(&slot)),
        }
        if let Some(entry) = thread_entry(&pending) {
            self.threads.remove(&entry);
        }
        Some(pending)
    }

    /// Takes out the events of the buckets that are no longer wanted.
    pub fn remove(&mut self, is_wanted: impl Fn(Slot) -> bool) -> Vec<Pending> {
        let unwanted: Vec<Slot> = self.strands.keys().copied().filter(|&slot| !is_wanted(slot)).collect();
        let mut removed = Vec::new();
        unwanted.into_iter().for_each(|slot| removed.extend(std::iter::from_fn(|| self.pop_from(slot))));
        removed
    }
}

#[cfg(test)]
mod tests {
    use super::super::pending::testing::update;
    use super::*;

    /// Each event is `(bucket, time, thread, sequence)`, and has its index as its position.
    fn timeline(events: &[(u32, u64, i64, i64)]) -> Timeline {
        let mut timeline = Timeline::default();
        for (position, &(bucket, time, thread, sequence)) in (0..).zip(events) {
            let mut pending = update(bucket, position, "key", (thread, sequence));
            pending.delivery.event.queued_at = time;
            timeline.push(pending);
        }
        timeline
    }

    fn drain(timeline: &mut Timeline, read_through: u64) -> Vec<u64> {
        std::iter::from_fn(|| timeline.pop(read_through)).map(|pending| pending.delivery.position).collect()
    }

    #[test]
    fn events_wait_for_another_survey_and_for_buckets_that_are_behind() {
        let mut timeline = timeline(&[(0, 300, 1, 1), (1, 100, 2, 1), (1, 400, 3, 1)]);
        assert!(drain(&mut timeline, u64::MAX).is_empty());
        timeline.count_survey();
        assert_eq!(drain(&mut timeline, 300 + SKEW_MILLIS), [1]);
        assert_eq!(drain(&mut timeline, u64::MAX), [0, 2]);
        assert!(timeline.is_empty() && timeline.bytes == 0 && timeline.threads.is_empty());
    }

    #[test]
    fn a_threads_sequence_beats_the_clocks() {
        let mut timeline = timeline(&[(0, 100, 1, 2), (1, 110, 2, 2), (1, 110, 1, 1), (2, 120, 2, 1)]);
        timeline.count_survey();
        assert_eq!(drain(&mut timeline, u64::MAX), [3, 1, 2, 0]);
    }

    #[test]
    fn sequences_that_contradict_the_buckets_lose_no_event() {
        let mut timeline = timeline(&[(0, 1, 1, 2), (0, 1, 2, 1), (1, 1, 2, 2), (1, 1, 1, 1)]);
        timeline.count_survey();
        assert_eq!(drain(&mut timeline, u64::MAX), [0, 1, 2, 3]);
    }
}
