//! The subscribers and relays of one server.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use druzy_grid::{Backlog, Grid};
use druzy_peer::catalog::RegionId;
use futures::future::join_all;
use parking_lot::Mutex;
use prometheus::{IntCounter, IntGauge};
use tokio::time::timeout;
use xxhash_rust::xxh3::xxh3_128;

use super::notes::{self, Notes};
use super::relay::Relay;
use super::takeover::{DEPARTURE_PATIENCE, free_head};
use super::{Attachment, Ended, Feed, Result, Subscriber, SubscriptionError};

const MAX_SUBSCRIBERS: usize = 10_000;

/// Cheap to clone.
#[derive(Clone)]
pub struct Hub(Arc<Shared>);

struct Shared {
    grid: Grid,
    metrics: Metrics,
    subscribers: Mutex<Subscribers>,
    /// By backlog.
    relays: Mutex<BTreeMap<RegionId, Arc<Relay>>>,
    last_number: AtomicU64,
}

#[derive(Default)]
struct Subscribers {
    by_identity: BTreeMap<u128, Subscriber>,
    by_client: BTreeMap<u128, Subscriber>,
}

pub(super) struct Metrics {
    pub subscribers: IntGauge,
    pub queries: IntGauge,
    pub evaluations: IntCounter,
}

impl Metrics {
    fn new(grid: &Grid) -> prometheus::Result<Self> {
        let subscribers =
            IntGauge::new("druzy_subscribers", "Subscribers on this server, as primary or secondary.")?;
        let queries = IntGauge::new("druzy_continuous_queries", "Continuous queries that this server runs.")?;
        let evaluations = IntCounter::new(
            "druzy_cq_evaluations_total",
            "Conditions evaluated, and indexed fields read, to match changes against continuous queries.",
        )?;
        grid.queue_metrics().register(Box::new(subscribers.clone()))?;
        grid.queue_metrics().register(Box::new(queries.clone()))?;
        grid.queue_metrics().register(Box::new(evaluations.clone()))?;
        Ok(Self { subscribers, queries, evaluations })
    }
}

impl Hub {
    /// Once for each server. It runs until the grid's tasks stop.
    pub fn start(grid: &Grid) -> prometheus::Result<Self> {
        let (metrics, (subscribers, relays, last_number)) = (Metrics::new(grid)?, Default::default());
        grid.tasks().spawn(notes::sweep(grid.clone()));
        Ok(Self(Arc::new(Shared { grid: grid.clone(), metrics, subscribers, relays, last_number })))
    }

    pub fn grid(&self) -> &Grid {
        &self.0.grid
    }

    /// It resumes what any server has stored of the subscriber, and replaces the client's earlier attachment here.
    pub async fn attach(&self, attachment: Attachment) -> Result<Feed> {
        let (feed, earlier) = self.admit(attachment)?;
        let loading = feed.subscriber().in_turn(async move |this| {
            if let Some(earlier) = earlier {
                earlier.end(Ended::Replaced);
                earlier.ended().await;
            }
            this.load().await
        });
        loading.await.map(|()| feed)
    }

    /// Fails if another client is attached under the durable id, here or elsewhere.
    pub async fn check_durable(&self, client: u128, id: &str) -> Result<()> {
        let identity = xxh3_128(id.as_bytes());
        let known = self.0.subscribers.lock().by_identity.get(&identity).cloned();
        if let Some(other) = known.filter(|other| other.0.attachment.client != client) {
            // Its connection may just have been closed.
            if timeout(DEPARTURE_PATIENCE, other.ended()).await.is_err() && !other.is_ending() {
                return Err(SubscriptionError::DurableIdInUse(id.into()));
            }
        }
        let heads = Notes::all(self.grid(), identity).map(async |notes| free_head(&notes, client, id).await);
        let mut refusals = join_all(heads).await.into_iter().filter_map(Result::err);
        refusals.find(|error| matches!(error, SubscriptionError::DurableIdInUse(_))).map_or(Ok(()), Err)
    }

    /// The client's attachment here. One that has just ended is still found, so that it can be closed for good.
    pub fn find(&self, client: u128) -> Option<Subscriber> {
        self.0.subscribers.lock().by_client.get(&client).cloned()
    }

    fn admit(&self, attachment: Attachment) -> Result<(Feed, Option<Subscriber>)> {
        let client = attachment.client;
        let identity = attachment.durable.as_ref().map_or(client, |durable| xxh3_128(durable.id.as_bytes()));
        let mut all = self.0.subscribers.lock();
        match all.by_identity.get(&identity) {
            Some(other) if other.0.attachment.client != client && !other.is_ending() => {
                let id = attachment.durable.map(|durable| durable.id).unwrap_or_default();
                return Err(SubscriptionError::DurableIdInUse(id));
            }
            None if all.by_identity.len() >= MAX_SUBSCRIBERS => {
                return Err(SubscriptionError::TooMany {
                    what: "subscribers on a server",
                    limit: MAX_SUBSCRIBERS,
                });
            }
            _ => {}
        }
        let subscriber = Subscriber::new(self, attachment, identity);
        self.0.metrics.subscribers.inc();
        all.by_client.insert(client, subscriber.clone());
        Ok((Feed::new(subscriber.clone()), all.by_identity.insert(identity, subscriber)))
    }

    pub(super) fn forget(&self, subscriber: &Subscriber) {
        let Subscribers { by_identity, by_client } = &mut *self.0.subscribers.lock();
        for (index, key) in
            [(by_identity, subscriber.0.identity), (by_client, subscriber.0.attachment.client)]
        {
            if index.get(&key).is_some_and(|known| Arc::ptr_eq(&known.0, &subscriber.0)) {
                index.remove(&key);
            }
        }
    }

    pub(super) fn metrics(&self) -> &Metrics {
        &self.0.metrics
    }

    pub(super) fn next_number(&self) -> u64 {
        self.0.last_number.fetch_add(1, Ordering::Relaxed)
    }

    pub(super) fn relay(&self, backlog: &Backlog) -> Arc<Relay> {
        let mut relays = self.0.relays.lock();
        let working = relays.get(&backlog.id()).filter(|relay| relay.shared.lock().halt.is_none()).cloned();
        let relay = working.unwrap_or_else(|| Relay::start(self, backlog));
        relays.insert(backlog.id(), relay.clone());
        relay
    }

    /// Whether only its own task still holds it, once the hub has let go.
    pub(super) fn retire_if_unused(&self, relay: &Arc<Relay>) -> bool {
        let (mut relays, id) = (self.0.relays.lock(), relay.backlog.id());
        if Arc::strong_count(relay) == 2 && relays.get(&id).is_some_and(|known| Arc::ptr_eq(known, relay)) {
            relays.remove(&id);
        }
        Arc::strong_count(relay) == 1
    }
}
