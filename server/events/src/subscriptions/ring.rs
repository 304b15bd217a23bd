//! A region's latest events on this server.
//!
//! It fills at the pace of its fastest reader, so that a server that is short of time does not leave every subscriber
//! to read and decode by itself.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::time::Instant;

use super::batch::Batch;

const MAX_BYTES: usize = 32 << 20;
/// How far it fills ahead of the fastest reader.
const LEAD_BYTES: usize = 4 << 20;

#[derive(Default)]
pub struct Ring {
    batches: VecDeque<(Instant, Arc<Batch>)>,
    /// Batches are numbered, and this is the oldest.
    first: u64,
    /// The first batch that nobody has read.
    unread: u64,
    bytes: usize,
    unread_bytes: usize,
    /// By bucket: the ring has, or will have, every event from here on. Empty until it starts.
    starts: Vec<u64>,
}

impl Ring {
    /// Starts again at `positions`. No number from before is good any more.
    pub fn restart(&mut self, positions: Vec<u64>) {
        let first = self.first + self.batches.len() as u64 + 1;
        *self = Self { first, unread: first, starts: positions, ..Self::default() };
    }

    pub fn has_room(&self) -> bool {
        self.unread_bytes < LEAD_BYTES
    }

    /// Whether a new reader would have to wait for events that only slow ones need.
    pub fn is_behind(&self) -> bool {
        self.starts.is_empty() || self.unread_bytes >= LEAD_BYTES / 2
    }

    pub fn push(&mut self, batch: Batch, now: Instant) {
        self.bytes += batch.bytes;
        self.unread_bytes += batch.bytes;
        self.batches.push_back((now, Arc::new(batch)));
        while self.bytes > MAX_BYTES && self.drop_oldest() {}
    }

    pub fn drop_older(&mut self, limit: Instant) {
        while self.batches.front().is_some_and(|(at, _)| *at < limit) && self.drop_oldest() {}
    }

    /// Unless nobody has read it.
    fn drop_oldest(&mut self) -> bool {
        let Some((_, batch)) = self.batches.pop_front_if(|_| self.first < self.unread) else { return false };
        for last in batch.runs.iter().filter_map(|run| run.last()) {
            self.starts[last.change.place.bucket as usize] = last.change.place.position + 1;
        }
        self.bytes -= batch.bytes;
        self.first += 1;
        true
    }

    pub fn holds(&self, number: u64) -> bool {
        number >= self.first
    }

    /// Where a reader at these positions can join, if it would miss nothing.
    pub fn entrance(&self, positions: impl Iterator<Item = u64>) -> Option<u64> {
        let is_covered = positions.zip(&self.starts).all(|(position, &start)| position >= start);
        (is_covered && !self.starts.is_empty()).then_some(self.first)
    }

    /// The batches from `number` on, up to about `max_bytes`.
    pub fn read(&mut self, number: &mut u64, max_bytes: usize) -> Vec<Arc<Batch>> {
        let (mut read, mut bytes) = (Vec::new(), 0);
        while bytes < max_bytes
            && let Some(index) = number.checked_sub(self.first)
            && let Some((_, batch)) = self.batches.get(index as usize)
        {
            if *number == self.unread {
                (self.unread, self.unread_bytes) = (self.unread + 1, self.unread_bytes - batch.bytes);
            }
            (*number, bytes) = (*number + 1, bytes + batch.bytes);
            read.push(batch.clone());
        }
        read
    }
}

#[cfg(test)]
mod tests {
    use super::super::batch::tests::judged;
    use super::*;

    fn push(ring: &mut Ring, position: u64) {
        let runs = vec![vec![judged(0, position, Default::default())]];
        ring.push(Batch { runs, bytes: LEAD_BYTES, gaps: Vec::new() }, Instant::now());
    }

    #[test]
    fn the_fastest_reader_sets_the_pace_and_a_slow_one_falls_off() {
        let mut ring = Ring::default();
        assert_eq!(ring.entrance([10].into_iter()), None);
        ring.restart(vec![10]);
        let slow = ring.entrance([10].into_iter()).unwrap();
        let mut fast = slow;
        for position in 10..30 {
            push(&mut ring, position);
            assert!(!ring.has_room() && ring.is_behind());
            assert_eq!(ring.read(&mut fast, 1)[0].runs[0][0].change.place.position, position);
            assert!(ring.has_room() && ring.bytes <= MAX_BYTES);
        }
        assert!(ring.holds(fast) && !ring.holds(slow));
        let oldest = 30 - (MAX_BYTES / LEAD_BYTES) as u64;
        assert_eq!(ring.entrance([oldest - 1].into_iter()), None);
        let mut back = ring.entrance([oldest].into_iter()).unwrap();
        assert_eq!(ring.read(&mut back, 1)[0].runs[0][0].change.place.position, oldest);
        ring.restart(vec![50]);
        assert!(!ring.holds(fast));
    }
}
