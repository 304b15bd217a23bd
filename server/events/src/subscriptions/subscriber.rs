//! One subscriber's attachment to this server, from its start to its end.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use druzy_grid::Region;
use druzy_peer::catalog::RegionId;
use futures::future::join_all;
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot, watch};
use tokio::time::{sleep, timeout};

use super::reading::count_pending;
use super::rules::Rules;
use super::stream::Stream;
use super::{Attachment, Bookmark, Ended, Hub, Notice, Place, Result, SubscriptionError};

/// A client's word to close may come just after its feed has.
const LINGER: Duration = Duration::from_secs(2);
/// What is not tidied up by then expires.
const TIDYING_TIME: Duration = Duration::from_secs(10);

/// Cheap to clone. A call that changes something runs to its end even if it is cancelled.
#[derive(Clone)]
pub struct Subscriber(pub(super) Arc<Inner>);

pub(super) struct WeakSubscriber(Weak<Inner>);

pub(super) struct Inner {
    pub hub: Hub,
    pub attachment: Attachment,
    /// The same for all runs of a durable client.
    pub identity: u128,
    pub owner: u64,
    pub state: Mutex<State>,
    pub wake: Arc<Notify>,
    /// Set once it has tidied up, so that a client that comes back at once finds no half of it.
    pub ended: watch::Sender<Option<Ended>>,
    turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(super) struct State {
    pub is_primary: bool,
    pub is_resumed: bool,
    pub has_missed: bool,
    is_ready: bool,
    ending: Option<Ended>,
    pub streams: BTreeMap<RegionId, Arc<Stream>>,
    pub standby: BTreeMap<RegionId, Standby>,
    /// Of regions that went while it was a secondary.
    pub destructions: Vec<Notice>,
}

/// What a secondary knows of a region. The primary's notes have the rest.
pub(super) struct Standby {
    pub region: Arc<Region>,
    pub rules: Rules,
}

impl Subscriber {
    pub(super) fn new(hub: &Hub, attachment: Attachment, identity: u128) -> Self {
        let state = Mutex::new(State { is_ready: attachment.durable.is_none(), ..State::default() });
        let (owner, (wake, ended, turn)) = (hub.grid().tasks().host().random(), Default::default());
        Self(Arc::new(Inner { hub: hub.clone(), attachment, identity, owner, state, wake, ended, turn }))
    }

    pub fn is_primary(&self) -> bool {
        self.0.state.lock().is_primary
    }

    /// Whether it goes on from an earlier attachment, with no event lost.
    pub fn is_resumed(&self) -> bool {
        self.0.state.lock().is_resumed
    }

    /// Whether it found an earlier attachment whose events are gone. Once that is tidied away, nobody can tell.
    pub fn has_missed(&self) -> bool {
        self.0.state.lock().has_missed
    }

    /// How many events came while it was away. `None` unless it is resumed.
    pub async fn pending(&self) -> Option<u64> {
        self.is_resumed().then_some(())?;
        Some(join_all(self.streams().iter().map(|stream| count_pending(stream))).await.into_iter().sum())
    }

    /// Lets a durable subscriber's events flow.
    pub fn ready(&self) {
        self.0.state.lock().is_ready = true;
        self.0.wake.notify_one();
    }

    /// Makes a secondary relay, from the first events that have not been acknowledged.
    pub async fn promote(&self) -> Result<()> {
        self.in_turn(async |this| this.become_primary().await).await
    }

    /// The client has this event, and all before it in its bucket.
    pub fn acknowledge(&self, Place { region, bucket, position }: Place) {
        self.stream(region).inspect(|stream| stream.reading.lock().progress.acknowledge(bucket, position));
    }

    pub fn bookmark(&self, region: RegionId) -> Option<Bookmark> {
        let stream = self.stream(region)?;
        let progress = &stream.reading.lock().progress;
        Some(Bookmark { positions: progress.positions().collect(), bytes_read: progress.bytes_read })
    }

    /// From now on, a bookmark's positions say what is kept, in place of acknowledgements.
    pub fn keep_from(&self, region: RegionId, positions: Vec<u64>) {
        if let Some(stream) = self.stream(region) {
            stream.reading.lock().progress.keep_from(positions);
        }
    }

    /// Has a resumed subscriber start at a bookmark's positions. False if their events are not kept.
    pub fn skip_to(&self, region: RegionId, positions: &[u64]) -> bool {
        self.stream(region).is_some_and(|stream| stream.reading.lock().progress.skip_to(positions))
    }

    /// With `keep_alive`, a durable subscriber's events are kept for its timeout.
    pub async fn close(&self, keep_alive: bool) {
        let keeps = keep_alive && self.0.attachment.durable.is_some();
        if !self.finish(Ended::Closed, keeps) && !keeps {
            self.ended().await;
            join_all(self.streams().iter().map(|stream| stream.discard())).await;
        }
        self.ended().await;
    }

    pub async fn ended(&self) -> Ended {
        let mut ended = self.0.ended.subscribe();
        ended.wait_for(Option::is_some).await.ok().and_then(|ended| ended.clone()).unwrap_or(Ended::Closed)
    }

    pub(super) fn is_ending(&self) -> bool {
        self.0.state.lock().ending.is_some()
    }

    pub(super) fn end(&self, reason: Ended) {
        let keeps = !matches!(reason, Ended::Lost { .. });
        self.finish(reason, keeps);
    }

    /// False if it is ending already.
    fn finish(&self, reason: Ended, keeps: bool) -> bool {
        let mut state = self.0.state.lock();
        if state.ending.is_some() {
            return false;
        }
        state.ending = Some(reason.clone());
        drop(state);
        if matches!(reason, Ended::Lost { .. }) {
            tracing::warn!(%reason, "ending a subscription");
        }
        let this = self.clone();
        self.0.hub.grid().tasks().spawn(async move {
            let turn = this.0.turn.lock().await;
            let streams = this.streams();
            streams.iter().for_each(|stream| stream.halt());
            let tidy = async |stream: &Arc<Stream>| {
                if keeps { stream.release().await } else { stream.discard().await }
            };
            drop(timeout(TIDYING_TIME, join_all(streams.iter().map(tidy))).await);
            this.0.hub.metrics().subscribers.dec();
            this.0.ended.send_replace(Some(reason));
            this.0.wake.notify_one();
            drop(turn);
            sleep(LINGER).await;
            this.0.hub.forget(&this);
            this.0.state.lock().streams.clear();
        });
        true
    }

    /// Runs a change after those before it. One that finds events lost ends the subscriber.
    pub(super) async fn in_turn<F>(&self, change: impl FnOnce(Self) -> F + Send + 'static) -> Result<()>
    where
        F: Future<Output = Result<()>> + Send,
    {
        let (this, (answer, answered)) = (self.clone(), oneshot::channel());
        self.0.hub.grid().tasks().spawn(async move {
            let turn = this.0.turn.lock().await;
            let ending = this.0.state.lock().ending.clone();
            let result = match ending {
                Some(ended) => Err(ended.into()),
                None => change(this.clone()).await,
            };
            drop(turn);
            if let Err(SubscriptionError::Ended(ended)) = &result {
                this.end(ended.clone());
                this.ended().await;
            }
            drop(answer.send(result));
        });
        answered.await.unwrap_or(Err(Ended::Closed.into()))
    }

    pub(super) fn stream(&self, region: RegionId) -> Option<Arc<Stream>> {
        self.0.state.lock().streams.get(&region).cloned()
    }

    pub(super) fn streams(&self) -> Vec<Arc<Stream>> {
        self.0.state.lock().streams.values().cloned().collect()
    }

    /// If events may flow: the streams, and what is to be delivered first.
    pub(super) fn relaying(&self) -> Option<(Vec<Arc<Stream>>, Vec<Notice>)> {
        let mut state = self.0.state.lock();
        (state.is_primary && state.is_ready && state.ending.is_none())
            .then(|| (state.streams.values().cloned().collect(), std::mem::take(&mut state.destructions)))
    }

    pub(super) fn forget(&self, stream: &Stream) {
        stream.halt();
        self.0.state.lock().streams.remove(&stream.relay.backlog.region().id);
    }

    pub(super) fn downgrade(&self) -> WeakSubscriber {
        WeakSubscriber(Arc::downgrade(&self.0))
    }
}

impl WeakSubscriber {
    pub fn end(&self, reason: Ended) {
        self.0.upgrade().into_iter().for_each(|inner| Subscriber(inner).end(reason.clone()));
    }
}
