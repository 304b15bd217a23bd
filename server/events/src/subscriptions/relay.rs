//! Reads one region's events once for all of this server's subscribers, and moves their cursors together.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use druzy_grid::{Backlog, Follower, GridError};
use druzy_peer::data::{Cursor, Ledger, LedgerEdit};
use futures::future::join_all;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};

use super::Hub;
use super::batch::{Batch, Judge};
use super::ring::Ring;
use super::stream::Stream;

pub const READ_BYTES: usize = 256 << 10;
const CURSOR_INTERVAL: Duration = Duration::from_millis(500);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(5);
/// A batch costs a write to each subscriber, so the more there are, the longer events gather for the next.
const GATHERING_A_STREAM: Duration = Duration::from_micros(50);
const SHORTEST_GATHERING: Duration = Duration::from_millis(1);
const LONGEST_GATHERING: Duration = Duration::from_millis(20);
const RING_AGE: Duration = Duration::from_secs(5);

/// Why a region's events end.
#[derive(Clone, Copy)]
pub enum Halt {
    Destroyed,
    Lost(&'static str),
}

pub const REBORN: &str = "a bucket has lost some of its changes";
pub const CURSOR_GONE: &str =
    "it was too far behind or away for too long, or the servers that held its events have failed";

pub struct Relay {
    pub backlog: Backlog,
    pub judge: Judge,
    pub shared: Mutex<Shared>,
    /// Tells the reading task of room in the ring, or of a jump.
    pub stirred: Notify,
    /// Held while cursors are moved, so that no renewal comes after a stream's last edit.
    pub editing: tokio::sync::RwLock<()>,
    streams: Mutex<BTreeMap<u64, Member>>,
}

/// A stream, and what wakes its subscriber.
type Member = (Weak<Stream>, Arc<Notify>);

#[derive(Default)]
pub struct Shared {
    pub ring: Ring,
    pub halt: Option<Halt>,
    jump: Option<Vec<u64>>,
}

impl Relay {
    /// It runs until the hub finds that it has no streams.
    pub fn start(hub: &Hub, backlog: &Backlog) -> Arc<Self> {
        let (grid, evaluations) = (hub.grid().clone(), hub.metrics().evaluations.clone());
        let judge =
            Judge { grid, region: backlog.region().clone(), queries: Default::default(), evaluations };
        let (shared, stirred, editing, streams) = Default::default();
        let relay = Arc::new(Self { backlog: backlog.clone(), judge, shared, stirred, editing, streams });
        let (hub, running) = (hub.clone(), relay.clone());
        relay.judge.grid.tasks().spawn(async move {
            tokio::select! {
                biased;
                () = running.move_cursors(&hub) => {}
                () = running.fill_ring() => {}
            }
        });
        relay
    }

    /// `ends` are where the backlog ended a moment ago.
    pub fn join(&self, stream: &Arc<Stream>, ends: Vec<u64>) {
        self.streams.lock().insert(stream.number, (Arc::downgrade(stream), stream.wake.clone()));
        let mut shared = self.shared.lock();
        if shared.ring.is_behind() {
            shared.ring.restart(ends.clone());
            shared.jump = Some(ends);
            self.stirred.notify_one();
            drop(shared);
            self.wake_all();
        }
    }

    pub fn leave(&self, number: u64) {
        self.streams.lock().remove(&number);
    }

    pub fn follower(&self, positions: impl IntoIterator<Item = u64>) -> Follower {
        let mut follower = self.judge.grid.follower(&self.backlog, READ_BYTES as u32);
        (0..).zip(positions).for_each(|(bucket, position)| follower.follow(bucket, position));
        follower
    }

    pub fn halt_for(&self, error: &GridError) -> Halt {
        let exists = self.judge.grid.view().regions.contains_key(&self.backlog.region().id);
        match error {
            GridError::RegionNotFound(_) if !exists => Halt::Destroyed,
            _ => Halt::Lost("its events could not be read"),
        }
    }

    fn wake_all(&self) {
        self.streams.lock().values().for_each(|(_, wake)| wake.notify_one());
    }

    fn publish(&self, batch: Batch, restart: Option<Vec<u64>>) {
        let mut shared = self.shared.lock();
        if shared.jump.is_none() {
            // Whoever needed what is missing meets the gap when it reads by itself.
            restart.into_iter().for_each(|starts| shared.ring.restart(starts));
            shared.ring.push(batch, Instant::now());
        }
        drop(shared);
        self.wake_all();
    }

    async fn fill_ring(&self) {
        let mut follower = self.follower([]);
        let halt = loop {
            let (jump, has_room) = {
                let mut shared = self.shared.lock();
                (shared.jump.take(), shared.ring.has_room())
            };
            follower = jump.map_or(follower, |positions| self.follower(positions));
            let asked: Vec<u64> = follower.positions().values().copied().collect();
            let runs = tokio::select! {
                biased;
                () = self.stirred.notified() => continue,
                runs = follower.next(), if has_room => runs,
            };
            let runs = match runs {
                Ok(runs) if runs.iter().any(|run| run.first < asked[run.bucket as usize]) => {
                    break Halt::Lost(REBORN);
                }
                Ok(runs) => runs,
                Err(error) => break self.halt_for(&error),
            };
            let restart = runs.iter().any(|run| run.follows_gap).then(|| {
                let mut starts = asked;
                runs.iter().for_each(|run| starts[run.bucket as usize] = run.first);
                starts
            });
            let batch = self.judge.batch(runs).await;
            let is_small = batch.bytes < READ_BYTES;
            self.publish(batch, restart);
            let gathering = GATHERING_A_STREAM * self.streams.lock().len() as u32;
            if is_small && gathering >= SHORTEST_GATHERING {
                sleep(gathering.min(LONGEST_GATHERING)).await;
            }
        };
        self.shared.lock().halt = Some(halt);
        self.wake_all();
        std::future::pending().await
    }

    async fn move_cursors(self: &Arc<Self>, hub: &Hub) {
        let mut renewed = Instant::now();
        loop {
            sleep(CURSOR_INTERVAL).await;
            if hub.retire_if_unused(self) {
                return;
            }
            Instant::now()
                .checked_sub(RING_AGE)
                .into_iter()
                .for_each(|old| self.shared.lock().ring.drop_older(old));
            let renews = renewed.elapsed() >= RENEWAL_INTERVAL;
            if renews {
                renewed = Instant::now();
                join_all(self.streams().iter().map(|stream| stream.check_owner())).await;
            }
            let (_editing, streams) = (self.editing.write().await, self.streams());
            join_all((0..self.backlog.buckets()).map(|bucket| self.move_in(bucket, &streams, renews))).await;
        }
    }

    fn streams(&self) -> Vec<Arc<Stream>> {
        self.streams.lock().values().filter_map(|(stream, _)| stream.upgrade()).collect()
    }

    async fn move_in(&self, bucket: u32, streams: &[Arc<Stream>], renews: bool) {
        let cursors: Vec<_> =
            streams.iter().filter_map(|stream| stream.cursor_edit(bucket, renews)).collect();
        if cursors.is_empty() {
            return;
        }
        let edit = LedgerEdit { cursors, ..LedgerEdit::default() };
        // The next round makes up for a failure.
        if let Ok(ledger) = self.judge.grid.edit_ledger(&self.backlog, bucket, edit).await {
            streams.iter().for_each(|stream| stream.see_ledger(bucket, &ledger));
        }
    }
}

pub fn cursor_in(ledger: &Ledger, id: u64) -> Option<&Cursor> {
    ledger.cursors.binary_search_by_key(&id, |cursor| cursor.id).ok().map(|index| &ledger.cursors[index])
}
