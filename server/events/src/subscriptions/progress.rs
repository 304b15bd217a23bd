//! How far one subscriber has come in each bucket of a region, and so where its cursors belong. No I/O.

use std::sync::Arc;

use super::{Change, Place};

/// A bucket that has gone this far past a clear, by the events' times, will never have it.
const CLEAR_SPREAD_MILLIS: u64 = 15_000;

#[derive(Clone, Copy, Default)]
struct Lane {
    next: u64,
    /// After the last event that was delivered.
    sent: u64,
    /// Nothing before this awaits an acknowledgement.
    acknowledged: u64,
    /// The cursor, as the ledger has it.
    stored: u64,
    /// It waits at `next` for the other buckets.
    is_at_clear: bool,
}

struct Gathering {
    queued_at: u64,
    buckets: usize,
    /// The first bucket's clear stands for all, so that it has the same place on every server.
    change: Option<Arc<Change>>,
}

pub struct Progress {
    lanes: Vec<Lane>,
    /// Where the backlog ended when the subscriber came back. Nothing later is read until the replay is over.
    replay_ends: Option<Vec<u64>>,
    gathering: Option<Gathering>,
    /// Of a delivered clear. No cursor passes it until it is acknowledged, since a successor needs it in all buckets.
    open_clear: Option<Vec<u64>>,
    /// Takes the place of acknowledgements.
    kept_from: Option<Vec<u64>>,
    pub bytes_read: u64,
}

impl Progress {
    pub fn new(cursors: &[u64], replay_ends: Option<Vec<u64>>) -> Self {
        let lanes = cursors.iter().map(|&next| Lane { next, stored: next, ..Lane::default() }).collect();
        Self { lanes, replay_ends, gathering: None, open_clear: None, kept_from: None, bytes_read: 0 }
    }

    pub fn positions(&self) -> impl Iterator<Item = u64> + '_ {
        self.lanes.iter().map(|lane| lane.next)
    }

    pub fn replay_ends(&self) -> Option<&[u64]> {
        self.replay_ends.as_deref()
    }

    pub fn has_replayed(&self) -> bool {
        self.replay_ends.iter().flatten().zip(&self.lanes).all(|(&end, lane)| lane.next >= end)
    }

    /// Whether there was one.
    pub fn end_replay(&mut self) -> bool {
        self.replay_ends.take().is_some()
    }

    /// Only before anything is read, and only to positions that the backlog has.
    pub fn skip_to(&mut self, positions: &[u64]) -> bool {
        let Some(ends) = self.replay_ends.as_ref().filter(|ends| ends.len() == positions.len()) else {
            return false;
        };
        let is_held =
            self.positions().zip(ends).zip(positions).all(|((next, &end), at)| (next..=end).contains(at));
        if is_held {
            self.lanes.iter_mut().zip(positions).for_each(|(lane, &position)| lane.next = position);
        }
        is_held
    }

    /// For a gap that the cursor itself has crossed. An earlier primary may move it late, past replayed events that were
    /// acknowledged or did not match. A bookmark gives no such assurance.
    pub fn cross_gap(&mut self, Place { bucket, position, .. }: Place) -> bool {
        let lane = &mut self.lanes[bucket as usize];
        let is_replayed = self.replay_ends.as_ref().is_some_and(|ends| position <= ends[bucket as usize]);
        if is_replayed && self.kept_from.is_none() && !lane.is_at_clear {
            lane.next = lane.next.max(position);
        }
        lane.next >= position
    }

    /// Whether it is the bucket's next event, and the bucket is not held up.
    pub fn is_due(&self, Place { bucket, position, .. }: Place) -> bool {
        let lane = &self.lanes[bucket as usize];
        let is_live = self.replay_ends.as_ref().is_some_and(|ends| position >= ends[bucket as usize]);
        position == lane.next && !lane.is_at_clear && !is_live
    }

    pub fn pass(&mut self, Place { bucket, position, .. }: Place, is_delivered: bool) {
        let lane = &mut self.lanes[bucket as usize];
        if is_delivered {
            if lane.acknowledged >= lane.sent {
                lane.acknowledged = lane.acknowledged.max(position);
            }
            lane.sent = position + 1;
        }
        lane.next = position + 1;
    }

    pub fn is_gathering(&self) -> bool {
        self.gathering.is_some()
    }

    /// Whether an event of this time shows that its bucket missed the clear that others wait at.
    pub fn has_missed_clear(&self, queued_at: u64) -> bool {
        self.gathering.as_ref().is_some_and(|clear| queued_at > clear.queued_at + CLEAR_SPREAD_MILLIS)
    }

    /// Holds the bucket at its clear. Once all are held, it gives the clear to deliver; then call [`Self::pass_clear`].
    pub fn reach_clear(&mut self, change: &Arc<Change>) -> Option<Arc<Change>> {
        let first = Gathering { queued_at: change.event.queued_at, buckets: 0, change: None };
        let gathering = self.gathering.get_or_insert(first);
        gathering.buckets += 1;
        if change.place.bucket == 0 {
            gathering.change = Some(change.clone());
        }
        self.lanes[change.place.bucket as usize].is_at_clear = true;
        self.gathering.take_if(|gathering| gathering.buckets == self.lanes.len())?.change
    }

    pub fn pass_clear(&mut self, place: Place, is_delivered: bool) {
        if is_delivered && self.open_clear.is_none() {
            self.open_clear = Some(self.positions().collect());
        }
        for lane in &mut self.lanes {
            (lane.next, lane.is_at_clear) = (lane.next + 1, false);
        }
        self.pass(place, is_delivered);
    }

    pub fn acknowledge(&mut self, bucket: u32, position: u64) {
        if let Some(lane) = self.lanes.get_mut(bucket as usize) {
            lane.acknowledged = lane.acknowledged.max(position.saturating_add(1));
        }
        self.open_clear.take_if(|clear| bucket == 0 && position >= clear[0]);
    }

    pub fn keep_from(&mut self, positions: Vec<u64>) {
        if positions.len() == self.lanes.len() {
            self.kept_from = Some(positions);
        }
    }

    /// The first event that a successor would have to read.
    pub fn cursor(&self, bucket: usize) -> u64 {
        let lane = &self.lanes[bucket];
        let needed = match &self.kept_from {
            Some(positions) => positions[bucket],
            None => {
                let unanswered = if lane.acknowledged < lane.sent { lane.acknowledged } else { u64::MAX };
                unanswered.min(self.open_clear.as_ref().map_or(u64::MAX, |clear| clear[bucket]))
            }
        };
        needed.min(lane.next)
    }

    pub fn has_moved(&self, bucket: usize) -> bool {
        self.cursor(bucket) > self.lanes[bucket].stored
    }

    pub fn note_stored(&mut self, bucket: usize, position: u64) {
        self.lanes[bucket].stored = position;
    }
}

#[cfg(test)]
mod tests {
    use super::super::batch::tests::judged;
    use super::*;

    fn at(bucket: u32, position: u64) -> Place {
        Place { region: Default::default(), bucket, position }
    }

    #[test]
    fn a_cursor_passes_unmatched_events_once_all_before_them_are_acknowledged() {
        let mut progress = Progress::new(&[10], None);
        for (position, is_delivered) in (10..).zip([false, true, false, true, false]) {
            progress.pass(at(0, position), is_delivered);
        }
        assert_eq!(progress.cursor(0), 11);
        for (acknowledged, cursor) in [(11, 12), (9, 12), (13, 15), (u64::MAX, 15)] {
            progress.acknowledge(0, acknowledged);
            assert_eq!(progress.cursor(0), cursor);
        }
        progress.acknowledge(7, 1);
        progress.keep_from(vec![14]);
        assert_eq!(progress.cursor(0), 14);
    }

    #[test]
    fn a_clear_waits_for_every_bucket_and_holds_all_cursors_until_it_is_acknowledged() {
        let mut progress = Progress::new(&[10, 20], None);
        assert!(progress.reach_clear(&judged(0, 10, Default::default()).change).is_none());
        assert!(!progress.is_due(at(0, 10)) && progress.is_due(at(1, 20)));
        assert!(!progress.has_missed_clear(1) && progress.has_missed_clear(CLEAR_SPREAD_MILLIS + 1));
        progress.pass(at(1, 20), false);
        let clear = progress.reach_clear(&judged(1, 21, Default::default()).change).unwrap();
        assert_eq!(clear.place, at(0, 10));
        progress.pass_clear(clear.place, true);
        assert!(progress.is_due(at(0, 11)) && progress.is_due(at(1, 22)));
        assert_eq!([0, 1].map(|bucket| progress.cursor(bucket)), [10, 21]);
        progress.acknowledge(0, 10);
        assert_eq!([0, 1].map(|bucket| progress.cursor(bucket)), [11, 22]);
    }

    #[test]
    fn no_live_event_is_due_until_the_replay_is_over() {
        let mut progress = Progress::new(&[10, 20], Some(vec![12, 20]));
        assert!(![&[9, 20][..], &[11, 21], &[11]].iter().any(|positions| progress.skip_to(positions)));
        assert!(progress.skip_to(&[11, 20]) && !progress.cross_gap(at(0, 13)));
        assert!(progress.is_due(at(0, 11)) && !progress.is_due(at(1, 20)) && !progress.has_replayed());
        progress.pass(at(0, 11), true);
        assert!(progress.has_replayed() && progress.end_replay() && progress.is_due(at(1, 20)));
    }
}
