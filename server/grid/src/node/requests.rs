//! Takes a request to its bucket's primary, and holds it while there is none.

use std::time::Duration;

use druzy_peer::catalog::{CopyId, Region, RegionId};
use druzy_peer::data::{
    Answer, EventRuns, Forward, Outcome, Read, ReadEvents, Rejection, Request, WriteBatch,
};
use futures::future::BoxFuture;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use super::Node;
use super::reading::Fetched;
use crate::api::{GridError, Routed};
use crate::replica::{Caller, rejected};

/// Below the ten seconds after which a Geode client gives up.
pub const HOLD_LIMIT: Duration = Duration::from_secs(8);
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(1);
const LAST_RETRY_DELAY: Duration = Duration::from_millis(20);

/// One try at a request.
enum Attempt<'a, T> {
    Done(T),
    /// Gives `None` if the attempt must be repeated.
    Loading(BoxFuture<'a, Result<Option<T>, GridError>>),
    Local(oneshot::Receiver<Answer>),
    Forwarded(oneshot::Receiver<Answer>),
    Wait,
}

impl Node {
    /// The outcomes, in the batch's order. The batch needs an event id unless repeating it is harmless.
    pub async fn write(
        &self,
        region: &Region,
        bucket: u32,
        batch: &WriteBatch,
    ) -> Result<Routed<Vec<Outcome>>, GridError> {
        let attempt = || {
            if self.routes().route_of(region.id, bucket).is_some_and(|route| route.primary == Some(self.me)) {
                let (sender, receiver) = oneshot::channel();
                self.submit(region.id, bucket, batch, Caller::Local(sender));
                return Attempt::Local(receiver);
            }
            self.forward(region.id, bucket, || Request::Write(batch.clone()))
        };
        let expected = batch.writes.len() + usize::from(batch.ledger.is_some());
        let accept = |answer| match answer {
            Answer::Written(written) if written.outcomes.len() == expected => Some(written.outcomes),
            _ => None,
        };
        self.hold(region, bucket, attempt, accept).await
    }

    pub async fn read(
        &self,
        region: &Region,
        bucket: u32,
        read: &Read,
    ) -> Result<Routed<Fetched>, GridError> {
        let attempt = || match self.read_locally(region.id, bucket, read) {
            Some(fetched) if fetched.lacks_values(read) => {
                Attempt::Loading(Box::pin(self.complete(region.id, bucket, read, fetched)))
            }
            Some(fetched) => Attempt::Done(fetched),
            None => self.forward(region.id, bucket, || Request::Read(read.clone())),
        };
        let accept = |answer| match answer {
            Answer::Found(found) => Fetched::from_message(&found).ok(),
            _ => None,
        };
        self.hold(region, bucket, attempt, accept).await
    }

    /// `None` if the server cannot be reached.
    pub async fn read_events_of(
        &self,
        server: CopyId,
        backlog: RegionId,
        read: &ReadEvents,
    ) -> Option<EventRuns> {
        if server == self.me {
            return Some(self.read_events(backlog, read).await);
        }
        let request = Some(Request::ReadEvents(read.clone()));
        let call =
            self.routes().peers.get(&server)?.call(Forward { id: 0, region: backlog.0, bucket: 0, request });
        match call.await.ok()? {
            Answer::EventRuns(runs) => Some(runs),
            _ => None,
        }
    }

    fn forward<T>(&self, region: RegionId, bucket: u32, request: impl FnOnce() -> Request) -> Attempt<'_, T> {
        let routes = self.routes();
        let primary = routes.route_of(region, bucket).and_then(|route| routes.peers.get(&route.primary?));
        primary.map_or(Attempt::Wait, |primary| {
            Attempt::Forwarded(primary.call(Forward {
                id: 0,
                region: region.0,
                bucket,
                request: Some(request()),
            }))
        })
    }

    /// Repeats `attempt` until it gives a result, is refused for good, or has taken too long.
    async fn hold<'a, T>(
        &self,
        region: &Region,
        bucket: u32,
        attempt: impl Fn() -> Attempt<'a, T>,
        accept: impl Fn(Answer) -> Option<T>,
    ) -> Result<Routed<T>, GridError> {
        let path = || region.config.path.clone();
        let attempts = async {
            let mut delay = FIRST_RETRY_DELAY;
            loop {
                let (answer, forwarded) = match attempt() {
                    Attempt::Done(value) => return Ok(Routed { value, forwarded: false }),
                    Attempt::Loading(loading) => match loading.await? {
                        Some(value) => return Ok(Routed { value, forwarded: false }),
                        None => (None, false),
                    },
                    Attempt::Local(answer) => (answer.await.ok(), false),
                    Attempt::Forwarded(answer) => (answer.await.ok(), true),
                    Attempt::Wait => (None, false),
                };
                match answer.unwrap_or(rejected(Rejection::Retry)) {
                    Answer::Rejected(code) => match Rejection::try_from(code) {
                        Ok(Rejection::Retry) => {}
                        Ok(Rejection::LateDuplicate) => return Err(GridError::LateDuplicate),
                        Ok(Rejection::LowMemory) => return Err(GridError::LowMemory(path())),
                        Ok(Rejection::RegionFull) => return Err(GridError::RegionFull(path())),
                        Ok(Rejection::DiskFull) => return Err(GridError::DiskFull(path())),
                        Ok(Rejection::Damaged) => return Err(GridError::Damaged(path())),
                        Ok(Rejection::TooFewCopies) => {
                            return Err(GridError::TooFewCopies { region: path(), bucket });
                        }
                        Ok(Rejection::TooManyThreads) => return Err(GridError::TooManyThreads(path())),
                        Ok(Rejection::TooLargeToQueue) => return Err(GridError::TooLargeToQueue(path())),
                        Ok(Rejection::Malformed) | Err(_) => return Err(GridError::Malformed),
                    },
                    answer => {
                        return accept(answer)
                            .map(|value| Routed { value, forwarded })
                            .ok_or(GridError::Malformed);
                    }
                }
                if !self.routes().view.regions.contains_key(&region.id) {
                    return Err(GridError::RegionNotFound(path()));
                }
                sleep(delay).await;
                delay = LAST_RETRY_DELAY.min(delay * 2);
            }
        };
        timeout(HOLD_LIMIT, attempts)
            .await
            .unwrap_or_else(|_| Err(GridError::Unavailable { region: path(), bucket }))
    }
}
