//! Reads a backlog's events as they commit, from whichever servers are primary.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{CopyId, View};
use druzy_peer::data::{Event, EventRun, Place, ReadEvents};
use futures::StreamExt;
use futures::future::BoxFuture;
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
    calls: FuturesUnordered<BoxFuture<'static, Answered>>,
    called: BTreeSet<CopyId>,
    views: watch::Receiver<Arc<View>>,
}

impl Grid {
    /// It follows no bucket yet. Each server's answer ends after about `max_bytes`.
    pub fn follower(&self, backlog: &Backlog, max_bytes: u32) -> Follower {
        let (positions, calls, called) = Default::default();
        let (grid, backlog, views) = (self.clone(), backlog.clone(), self.watch());
        Follower { grid, backlog, max_bytes, positions, calls, called, views }
    }
}

impl Follower {
    /// Reads the bucket from `position` on. Zero finds the floor, as a gap.
    pub fn follow(&mut self, bucket: u32, position: u64) {
        if self.positions.insert(bucket, position) != Some(position) {
            self.hang_up();
        }
    }

    pub fn unfollow(&mut self, bucket: u32) {
        self.positions.remove(&bucket);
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
            tokio::select! {
                biased;
                Some(answered) = self.calls.next() => {
                    self.called.remove(&answered.server);
                    let runs = self.take(answered)?;
                    if !runs.is_empty() {
                        return Ok(runs);
                    }
                }
                _ = self.views.changed() => self.hang_up(),
            }
        }
    }

    fn hang_up(&mut self) {
        self.calls.clear();
        self.called.clear();
    }

    fn call_primaries(&mut self) -> Result<(), GridError> {
        let (routes, events) = (self.grid.node.routes(), &self.backlog.events);
        let gone = || GridError::RegionNotFound(self.backlog.region().config.path.clone());
        let table =
            routes.view.tables.get(&events.table).filter(|_| routes.backlogs.contains_key(&events.id));
        let table = table.ok_or_else(gone)?;
        let mut places: BTreeMap<CopyId, Vec<Place>> = BTreeMap::new();
        for (&bucket, &position) in &self.positions {
            let primary = table.buckets.get(bucket as usize).and_then(|assignment| assignment.primary());
            if let Some(primary) = primary.filter(|primary| !self.called.contains(primary)) {
                places.entry(primary).or_default().push(Place { bucket, position });
            }
        }
        for (server, places) in places {
            let (node, backlog) = (self.grid.node.clone(), events.id);
            let request =
                ReadEvents { places, max_bytes: self.max_bytes, wait_millis: WAIT.as_millis() as u32 };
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
        for EventRun { bucket, first, events, end } in runs {
            let was_asked = |position: &&u64| {
                let place = asked.binary_search_by_key(&bucket, |place| place.bucket);
                place.is_ok_and(|index| asked[index].position == **position)
            };
            let Some(&position) = self.positions.get(&bucket).filter(was_asked) else { continue };
            let events = events.into_iter().map(Event::decode).collect::<Result<Vec<_>, _>>();
            let events = events.map_err(|_| GridError::Malformed)?;
            if first != position || !events.is_empty() {
                taken.push(Run { bucket, first, events, end, follows_gap: first != position });
            }
        }
        self.positions.extend(taken.iter().map(|run| (run.bucket, run.first + run.events.len() as u64)));
        Ok(taken)
    }
}
