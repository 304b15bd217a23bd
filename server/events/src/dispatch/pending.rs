//! An event between its backlog and its consumer, and the bounds on how many there are.

use druzy_peer::catalog::{QueueConfig, RegionId};
use druzy_peer::data::Event;
use xxhash_rust::xxh3::xxh3_64;

use super::Delivery;

/// What an event takes in memory beside its key and values. It also bounds the events in a batch.
const OVERHEAD_BYTES: usize = 512;

/// A backlog, and one of its buckets.
pub type Slot = (RegionId, u32);

pub struct Pending {
    pub slot: Slot,
    /// Of its bucket, when it was read.
    pub tenure: u32,
    pub delivery: Delivery,
}

impl Pending {
    pub fn weight(&self) -> usize {
        weight(&self.delivery.event)
    }
}

fn weight(event: &Event) -> usize {
    let payloads = event.value.iter().chain(&event.callback_argument);
    OVERHEAD_BYTES + event.key.len() + payloads.map(|payload| payload.bytes.len()).sum::<usize>()
}

impl Delivery {
    pub(crate) fn key_hash(&self) -> u64 {
        xxh3_64(druzy_codec::key_identity(&self.event.key))
    }

    /// Stands for the client thread that made it.
    pub(crate) fn thread_hash(&self) -> Option<u64> {
        let author = self.event.author?;
        let words = [author.client_high, author.client_low, author.thread.cast_unsigned()];
        Some(xxh3_64(words.map(u64::to_le_bytes).as_flattened()))
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// For all that a dispatcher has read and not yet delivered. One read may exceed it.
    pub window_bytes: usize,
    pub batch_bytes: usize,
    pub batch_events: usize,
    pub lanes: usize,
}

impl Limits {
    pub fn of(queue: &QueueConfig) -> Self {
        let window_bytes = (queue.max_memory / 8).clamp(1 << 20, 32 << 20) as usize;
        let lanes = queue.dispatchers.max(1) as usize;
        let batch_bytes = (window_bytes / lanes / 2).clamp(64 << 10, 4 << 20);
        Self { window_bytes, batch_bytes, batch_events: queue.batch_size.max(1) as usize, lanes }
    }

    /// How many of the first events make a batch: at least one, if there is one.
    pub fn batch_length<'a>(&self, events: impl Iterator<Item = &'a Delivery>) -> usize {
        let mut bytes = 0;
        let fits = |delivery: &&Delivery| {
            let is_first = bytes == 0;
            bytes += weight(&delivery.event);
            is_first || bytes <= self.batch_bytes
        };
        events.take(self.batch_events).take_while(fits).count()
    }

    pub fn batches<'a>(&self, mut events: &'a [Delivery]) -> impl Iterator<Item = &'a [Delivery]> + use<'a> {
        let limits = *self;
        std::iter::from_fn(move || events.split_off(..limits.batch_length(events.iter())))
            .take_while(|batch| !batch.is_empty())
    }
}

#[cfg(test)]
pub mod testing {
    use std::sync::Arc;

    use druzy_peer::catalog::{Layout, Region, RegionConfig, TableId};
    use druzy_peer::data::{EventId, Presence};

    use super::*;

    /// An update of `key`, by the operation `(thread, sequence)`.
    pub fn update(bucket: u32, position: u64, key: &str, (thread, sequence): (i64, i64)) -> Pending {
        let config = RegionConfig::new("orders", Layout::Replicated);
        let event = Event {
            key: druzy_codec::Key::text(key).stored().clone(),
            found: Presence::Value.into(),
            author: Some(EventId { client_high: 0, client_low: 0, thread, sequence }),
            ..Event::default()
        };
        let region = Arc::new(Region { id: RegionId(1), table: TableId(1), config });
        let (is_possible_duplicate, is_outdated) = (false, false);
        let delivery =
            Delivery { site_id: 1, region, bucket, position, event, is_possible_duplicate, is_outdated };
        Pending { slot: (RegionId(2), bucket), tenure: 0, delivery }
    }
}
