//! Reads a backlog's events as they commit, from whichever servers are primary.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{BucketId, CopyId, View};
use druzy_peer::data::{Event, EventRun, Place, ReadEvents};
use futures::StreamExt;
use futures::future::{BoxFuture, join_all};
use futures::stream::FuturesUnordered;
use prost::Message;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::{Backlog, Grid, GridError};

const WAIT: Duration = Duration::from_secs(1);
const CALL_TIMEOUT: Duration = Duration::from_secs(8);
const RETRY_DELAY: Duration = Duration::from_millis(20);

/// Consecutive events of one bucket.
#[derive(Clone, Debug)]
pub struct Run {
    pub bucket: u32,
    /// The position of the first event.
    pub first: u64,
    pub events: Vec<Event>,
    /// Where the bucket's backlog ended when it was read.
    pub end: u64,
    /// The position that was asked for is not in the backlog, so the run starts at the floor, and may be empty.
    /// For a subscriber, events have been lost.
    pub follows_gap: bool,
}

struct Answered {
    server: CopyId,
    asked: Vec<Place>,
    runs: Vec<EventRun>,
}

/// Reading moves no cursor and frees nothing: [`Grid::edit_ledger`] does that.
pub struct Follower {
    grid: Grid,
    backlog: Backlog,
    max_bytes: u32,
    positions: BTreeMap<u32, u64>,
    /// Of each bucket, when it was last followed. One that is born again from an older disk uses positions again.
    births: BTreeMap<u32, u64>,
    calls: FuturesUnordered<BoxFuture<'static, Answered>>,
    called: BTreeSet<CopyId>,
    /// The catalog that the births were last checked against.
    version: u64,
    views: watch::Receiver<Arc<View>>,
}

impl Grid {
    /// It follows no bucket yet. Each server's answer ends after about `max_bytes`.
    pub fn follower(&self, backlog: &Backlog, max_bytes: u32) -> Follower {
        let (positions, births, calls, called) = Default::default();
        let (grid, backlog, views) = (self.clone(), backlog.clone(), self.watch());
        Follower { grid, backlog, max_bytes, positions, births, calls, called, version: 0, views }
    }

    /// Reads each bucket once from its position, without waiting for events. A bucket whose primary answers has a run,
    /// perhaps an empty one, whose `end` shows every write that was acknowledged before the call.
    pub async fn survey(
        &self,
        backlog: &Backlog,
        positions: &BTreeMap<u32, u64>,
        max_bytes: u32,
    ) -> Vec<Run> {
        let calls =
            by_primary(&self.view(), backlog, positions).into_iter().map(|(server, places)| async move {
                let request = ReadEvents { places, max_bytes, wait_millis: 0, is_survey: true };
                let answer =
                    timeout(CALL_TIMEOUT, self.node.read_events_of(server, backlog.id(), &request)).await;
                answer.ok().flatten().unwrap_or_default().runs
            });
        let runs = join_all(calls).await.into_iter().flatten();
        runs.filter_map(|run| decode(*positions.get(&run.bucket)?, run).ok()).collect()
    }
}

fn by_primary(
    view: &View,
    backlog: &Backlog,
    positions: &BTreeMap<u32, u64>,
) -> BTreeMap<CopyId, Vec<Place>> {
    let mut places: BTreeMap<CopyId, Vec<Place>> = BTreeMap::new();
    let Some(table) = view.tables.get(&backlog.events.table) else { return places };
    for (&bucket, &position) in positions {
        if let Some(primary) = table.buckets.get(bucket as usize).and_then(|assignment| assignment.primary())
        {
            places.entry(primary).or_default().push(Place { bucket, position });
        }
    }
    places
}

fn decode(asked: u64, EventRun { bucket, first, events, end }: EventRun) -> Result<Run, GridError> {
    let events = events.into_iter().map(Event::decode).collect::<Result<_, _>>();
    Ok(Run {
        bucket,
        first,
        events: events.map_err(|_| GridError::Malformed)?,
        end,
        follows_gap: first != asked,
    })
}

impl Follower {
    /// Reads the bucket from `position` on. Zero finds the floor, as a gap.
    pub fn follow(&mut self, bucket: u32, position: u64) {
        self.births.insert(bucket, self.birth_of(bucket));
        if self.positions.insert(bucket, position) != Some(position) {
            self.hang_up();
        }
    }

    /// The position of the next event of each bucket that it follows.
    pub fn positions(&self) -> &BTreeMap<u32, u64> {
        &self.positions
    }

    /// At least one run. It waits through failovers, and fails only once the backlog is gone or cannot be read.
    /// Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Vec<Run>, GridError> {
        loop {
            self.call_primaries()?;
            let reborn = self.restart_reborn();
            if !reborn.is_empty() {
                return Ok(reborn);
            }
            tokio::select! {
                biased;
                Some(answered) = self.calls.next() => {
                    self.called.remove(&answered.server);
                    let reborn = self.restart_reborn();
                    let runs = if reborn.is_empty() { self.take(answered)? } else { reborn };
                    if !runs.is_empty() {
                        return Ok(runs);
                    }
                }
                _ = self.views.changed() => self.hang_up(),
            }
        }
    }

    fn birth_of(&self, index: u32) -> u64 {
        let bucket = BucketId { table: self.backlog.events.table, index };
        self.grid.node.routes().view.assignment(bucket).map_or(0, |assignment| assignment.born)
    }

    /// An empty run at position zero for each bucket whose history may have changed under its reader.
    fn restart_reborn(&mut self) -> Vec<Run> {
        let version = self.grid.node.routes().view.version;
        if std::mem::replace(&mut self.version, version) == version {
            return Vec::new();
        }
        let is_reborn = |&(bucket, &position): &(&u32, &u64)| {
            position > 0 && self.births.get(bucket) != Some(&self.birth_of(*bucket))
        };
        let restart = |(&bucket, _)| Run { bucket, first: 0, events: Vec::new(), end: 0, follows_gap: true };
        let runs: Vec<_> = self.positions.iter().filter(is_reborn).map(restart).collect();
        runs.iter().for_each(|run| self.follow(run.bucket, 0));
        self.births = self.positions.keys().map(|&bucket| (bucket, self.birth_of(bucket))).collect();
        runs
    }

    fn hang_up(&mut self) {
        self.calls.clear();
        self.called.clear();
    }

    fn call_primaries(&mut self) -> Result<(), GridError> {
        let (routes, events) = (self.grid.node.routes(), &self.backlog.events);
        if !routes.backlogs.contains_key(&events.id) {
            return Err(GridError::RegionNotFound(self.backlog.region().config.path.clone()));
        }
        let mut places = by_primary(&routes.view, &self.backlog, &self.positions);
        places.retain(|server, _| !self.called.contains(server));
        for (server, places) in places {
            let (node, backlog) = (self.grid.node.clone(), events.id);
            let (max_bytes, wait_millis) = (self.max_bytes, WAIT.as_millis() as u32);
            let request = ReadEvents { places, max_bytes, wait_millis, is_survey: false };
            self.called.insert(server);
            self.calls.push(Box::pin(async move {
                let answer = timeout(CALL_TIMEOUT, node.read_events_of(server, backlog, &request)).await;
                let runs = answer.ok().flatten().unwrap_or_default().runs;
                if runs.is_empty() {
                    sleep(RETRY_DELAY).await;
                }
                Answered { server, asked: request.places, runs }
            }));
        }
        Ok(())
    }

    fn take(&mut self, Answered { asked, runs, .. }: Answered) -> Result<Vec<Run>, GridError> {
        let mut taken = Vec::with_capacity(runs.len());
        for run in runs {
            let was_asked = |position: &&u64| {
                let place = asked.binary_search_by_key(&run.bucket, |place| place.bucket);
                place.is_ok_and(|index| asked[index].position == **position)
            };
            let Some(&position) = self.positions.get(&run.bucket).filter(was_asked) else { continue };
            taken
                .extend(Some(decode(position, run)?).filter(|run| run.follows_gap || !run.events.is_empty()));
        }
        self.positions.extend(taken.iter().map(|run| (run.bucket, run.first + run.events.len() as u64)));
        Ok(taken)
    }
}
