//! Sorts events into lanes, each of which has one batch in flight at most, and says when a batch is due.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use druzy_peer::catalog::{OrderPolicy, QueueConfig};
use tokio::time::Instant;

use super::pending::{Limits, Pending};

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_BACKOFF: Duration = Duration::from_secs(5);
const LONGEST_INTERVAL: Duration = Duration::from_secs(86_400);

pub struct Lanes {
    lanes: Vec<Lane>,
    limits: Limits,
    order: OrderPolicy,
    interval: Duration,
    tickets: u64,
    /// Under thread order, the lane and ticket of each key's latest event.
    last_of_key: HashMap<u64, (usize, u64)>,
    /// Waiting or in flight.
    bytes: usize,
}

#[derive(Default)]
struct Lane {
    waiting: VecDeque<Waiting>,
    waiting_bytes: usize,
    /// The first ticket of the batch in flight.
    in_flight: Option<u64>,
    setback: Option<Setback>,
}

struct Setback {
    reason: String,
    backoff: Duration,
    until: Instant,
}

pub struct Waiting {
    pub pending: Pending,
    /// The filter failed on it.
    pub is_undecided: bool,
    /// Counts the events of all lanes.
    ticket: u64,
    since: Instant,
    /// The lane and ticket of an event that it must not overtake.
    after: Option<(usize, u64)>,
}

impl Lane {
    fn has_finished(&self, ticket: u64) -> bool {
        self.in_flight.or(self.waiting.front().map(|first| first.ticket)).is_none_or(|first| first > ticket)
    }
}

impl Lanes {
    pub fn new(queue: &QueueConfig) -> Self {
        let limits = Limits::of(queue);
        Self {
            lanes: (0..limits.lanes).map(|_| Lane::default()).collect(),
            limits,
            order: queue.order,
            interval: queue.batch_interval.min(LONGEST_INTERVAL),
            tickets: 0,
            last_of_key: HashMap::new(),
            bytes: 0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= self.limits.window_bytes
    }

    pub fn is_delivering(&self) -> bool {
        self.lanes.iter().any(|lane| lane.in_flight.is_some())
    }

    /// Why some lane's last batch failed.
    pub fn failure(&self) -> Option<&String> {
        self.lanes.iter().find_map(|lane| Some(&lane.setback.as_ref()?.reason))
    }

    pub fn push(&mut self, pending: Pending, is_undecided: bool, now: Instant) {
        let (delivery, ticket) = (&pending.delivery, self.tickets);
        let hash = match self.order {
            OrderPolicy::Key => delivery.key_hash(),
            OrderPolicy::Thread => delivery.thread_hash().unwrap_or_else(|| delivery.key_hash()),
            OrderPolicy::Partition => delivery.bucket.into(),
        };
        let index = (hash % self.lanes.len() as u64) as usize;
        let follows_keys = self.order == OrderPolicy::Thread;
        let last =
            follows_keys.then(|| self.last_of_key.insert(delivery.key_hash(), (index, ticket))).flatten();
        let (lane, after) = (&mut self.lanes[index], last.filter(|(lane, _)| *lane != index));
        self.tickets += 1;
        self.bytes += pending.weight();
        lane.waiting_bytes += pending.weight();
        lane.waiting.push_back(Waiting { pending, is_undecided, ticket, since: now, after });
    }

    fn is_free(&self, waiting: &Waiting) -> bool {
        waiting.after.is_none_or(|(lane, ticket)| self.lanes[lane].has_finished(ticket))
    }

    fn due_at(&self, lane: &Lane) -> Option<Instant> {
        let first = lane.waiting.front().filter(|first| lane.in_flight.is_none() && self.is_free(first))?;
        let is_filled = lane.waiting.len() >= self.limits.batch_events
            || lane.waiting_bytes >= self.limits.batch_bytes
            || self.is_full();
        let filled_at = if is_filled { first.since } else { first.since + self.interval };
        Some(lane.setback.as_ref().map_or(filled_at, |setback| setback.until))
    }

    pub fn next_due_at(&self) -> Option<Instant> {
        self.lanes.iter().filter_map(|lane| self.due_at(lane)).min()
    }

    /// A lane and its next batch, which [`Lanes::land`] must be given in the end.
    pub fn take_due(&mut self, now: Instant) -> Option<(usize, Vec<Waiting>)> {
        let index = self.lanes.iter().position(|lane| self.due_at(lane).is_some_and(|due| due <= now))?;
        let free = self.lanes[index].waiting.iter().take_while(|waiting| self.is_free(waiting));
        let length = self.limits.batch_length(free.map(|waiting| &waiting.pending.delivery));
        let lane = &mut self.lanes[index];
        let batch: Vec<Waiting> = lane.waiting.drain(..length).collect();
        lane.waiting_bytes -= batch.iter().map(|waiting| waiting.pending.weight()).sum::<usize>();
        lane.in_flight = batch.first().map(|first| first.ticket);
        Some((index, batch))
    }

    /// Returns the first `finished` events. The others wait to be delivered again, for a time that `random` varies.
    pub fn land(
        &mut self,
        (index, mut batch): (usize, Vec<Waiting>),
        (finished, failure): (usize, Option<String>),
        now: Instant,
        random: u64,
    ) -> Vec<Pending> {
        let lane = &mut self.lanes[index];
        lane.in_flight = None;
        lane.setback = failure.map(|reason| {
            let last = lane.setback.as_ref().filter(|_| finished == 0);
            let backoff = last.map_or(FIRST_BACKOFF, |last| LONGEST_BACKOFF.min(last.backoff * 2));
            Setback { reason, backoff, until: now + backoff * (75 + (random % 26) as u32) / 100 }
        });
        for mut waiting in batch.drain(finished..).rev() {
            waiting.pending.delivery.is_possible_duplicate = true;
            lane.waiting_bytes += waiting.pending.weight();
            lane.waiting.push_front(waiting);
        }
        self.forget(batch)
    }

    /// Takes out the waiting events that are no longer wanted, in the order in which they came.
    pub fn remove(&mut self, is_wanted: impl Fn(&Pending) -> bool) -> Vec<Pending> {
        let mut removed = Vec::new();
        for lane in &mut self.lanes {
            for waiting in std::mem::take(&mut lane.waiting) {
                if is_wanted(&waiting.pending) {
                    lane.waiting.push_back(waiting);
                } else {
                    lane.waiting_bytes -= waiting.pending.weight();
                    removed.push(waiting);
                }
            }
            lane.setback.take_if(|_| lane.waiting.is_empty() && lane.in_flight.is_none());
        }
        removed.sort_by_key(|waiting| waiting.ticket);
        self.forget(removed)
    }

    fn forget(&mut self, events: Vec<Waiting>) -> Vec<Pending> {
        for Waiting { pending, ticket, .. } in &events {
            self.bytes -= pending.weight();
            if self.order == OrderPolicy::Thread {
                let key = pending.delivery.key_hash();
                if self.last_of_key.get(&key).is_some_and(|(_, last)| last == ticket) {
                    self.last_of_key.remove(&key);
                }
            }
        }
        events.into_iter().map(|waiting| waiting.pending).collect()
    }
}

#[cfg(test)]
mod tests {
    use druzy_peer::Address;
    use druzy_peer::catalog::{Consumer, RemoteSite};

    use super::super::pending::testing::update;
    use super::*;

    const INTERVAL: Duration = Duration::from_secs(1);

    fn lanes(dispatchers: u32, order: OrderPolicy) -> Lanes {
        let consumer = Consumer::Site(RemoteSite { site_id: 2, address: Address::new("east", 1) });
        let default = QueueConfig::new("east", consumer);
        Lanes::new(&QueueConfig { dispatchers, order, batch_size: 3, batch_interval: INTERVAL, ..default })
    }

    fn positions((_, batch): &(usize, Vec<Waiting>)) -> Vec<u64> {
        batch.iter().map(|waiting| waiting.pending.delivery.position).collect()
    }

    #[test]
    fn a_batch_leaves_when_it_is_full_or_old_and_what_failed_goes_first_again() {
        let (mut lanes, now) = (lanes(1, OrderPolicy::Key), Instant::now());
        (0..2).for_each(|position| lanes.push(update(0, position, "a", (1, 1)), false, now));
        assert_eq!(lanes.next_due_at(), Some(now + INTERVAL));
        (2..4).for_each(|position| lanes.push(update(0, position, "a", (1, 1)), false, now));
        let batch = lanes.take_due(now).unwrap();
        assert_eq!((positions(&batch), lanes.next_due_at()), (vec![0, 1, 2], None));
        assert_eq!(lanes.land(batch, (1, Some("down".into())), now, 0).len(), 1);
        assert!(lanes.take_due(now).is_none() && lanes.failure().is_some());
        let batch = lanes.take_due(now + FIRST_BACKOFF).unwrap();
        let flags: Vec<_> =
            batch.1.iter().map(|waiting| waiting.pending.delivery.is_possible_duplicate).collect();
        assert_eq!((positions(&batch), flags), (vec![1, 2, 3], vec![true, true, false]));
        lanes.land(batch, (3, None), now, 0);
        assert_eq!((lanes.bytes, lanes.failure()), (0, None));
    }

    #[test]
    fn under_thread_order_a_key_still_waits_for_its_earlier_event() {
        let (mut lanes, now) = (lanes(64, OrderPolicy::Thread), Instant::now());
        for (position, (key, thread)) in (0..).zip([("a", 1), ("b", 2), ("a", 2), ("c", 2)]) {
            lanes.push(update(0, position, key, (thread, 1)), false, now);
        }
        let later = now + INTERVAL;
        let mut batches: Vec<_> = std::iter::from_fn(|| lanes.take_due(later)).collect();
        batches.sort_by_key(positions);
        assert_eq!(batches.iter().map(positions).collect::<Vec<_>>(), [[0], [1]]);
        lanes.land(batches.pop().unwrap(), (1, None), later, 0);
        assert!(lanes.take_due(later).is_none());
        lanes.land(batches.pop().unwrap(), (1, None), later, 0);
        let last = lanes.take_due(later).unwrap();
        assert_eq!(positions(&last), [2, 3]);
        lanes.land(last, (2, None), later, 0);
        assert!(lanes.last_of_key.is_empty());
    }
}
