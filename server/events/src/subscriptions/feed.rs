//! Hands a subscriber the events of all of its streams.

use std::sync::Arc;

use tokio::time::sleep;

use super::reading::CLEAR_PATIENCE;
use super::relay::Halt;
use super::selection::{conflate, destruction};
use super::stream::Stream;
use super::{Delivery, Ended, Notice, Subscriber};

/// A subscriber's events. Dropping it detaches the subscriber, and leaves its place for a successor.
pub struct Feed {
    subscriber: Subscriber,
    is_live: bool,
    turn: usize,
}

impl Feed {
    pub(super) fn new(subscriber: Subscriber) -> Self {
        Self { subscriber, is_live: false, turn: 0 }
    }

    pub fn subscriber(&self) -> &Subscriber {
        &self.subscriber
    }

    /// It waits while the subscriber is a secondary or not ready. It is empty if the events that were read did not
    /// match. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Vec<Delivery>, Ended> {
        loop {
            tokio::task::consume_budget().await;
            if let Some(ended) = self.subscriber.0.ended.borrow().clone() {
                return Err(ended);
            }
            let mut is_gathering = false;
            if let Some((streams, notices)) = self.subscriber.relaying() {
                if !notices.is_empty() {
                    return Ok(notices.into_iter().map(Delivery::Notice).collect());
                }
                if self.goes_live(&streams) {
                    return Ok(vec![Delivery::Live]);
                }
                for _ in 0..streams.len() {
                    self.turn = (self.turn + 1) % streams.len();
                    if let Some(notices) = self.read(&streams[self.turn]) {
                        return Ok(notices.into_iter().map(Delivery::Notice).collect());
                    }
                }
                is_gathering = streams.iter().any(|stream| stream.reading.lock().progress.is_gathering());
            }
            tokio::select! {
                biased;
                () = self.subscriber.0.wake.notified() => {}
                () = async { sleep(CLEAR_PATIENCE).await }, if is_gathering => {}
            }
        }
    }

    fn goes_live(&mut self, streams: &[Arc<Stream>]) -> bool {
        if self.is_live {
            return false;
        }
        // Only a durable client tells a replay from the rest, and it applies nothing that comes before the end of one.
        self.is_live = self.subscriber.0.attachment.durable.is_none()
            || streams.iter().all(|stream| stream.reading.lock().progress.has_replayed());
        self.is_live
    }

    fn read(&self, stream: &Arc<Stream>) -> Option<Vec<Notice>> {
        let (mut reading, mut notices) = (stream.reading.lock(), Vec::new());
        if !self.is_live && reading.progress.replay_ends().is_none() {
            return None;
        }
        if self.is_live && reading.progress.has_replayed() && reading.progress.end_replay() {
            reading.rewind();
        }
        match reading.read(stream, &mut notices) {
            Ok(false) => return None,
            Ok(true) => {}
            Err(Halt::Destroyed) => {
                notices.extend(destruction(stream.relay.backlog.region(), &reading.selector.rules));
                drop(reading);
                self.subscriber.forget(stream);
                return Some(notices);
            }
            Err(Halt::Lost(reason)) => {
                drop(reading);
                self.subscriber.end(stream.lost(reason));
                return None;
            }
        }
        let read = notices.len();
        if self.subscriber.0.attachment.conflates {
            conflate(&mut notices);
        }
        if read > 0 {
            let (grid, queue) = (&stream.relay.judge.grid, stream.relay.backlog.queue());
            grid.count_delivered(queue, notices.len() as u64, (read - notices.len()) as u64);
        }
        Some(notices)
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.subscriber.end(Ended::Closed);
    }
}
