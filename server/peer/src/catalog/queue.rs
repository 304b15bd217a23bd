//! Event queues: gateway senders, async event queues and subscriptions.
//!
//! What a queue holds for one region is a *backlog*. It lives in two hidden regions that share that region's buckets,
//! so events are replicated, stored and moved exactly as entries are.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{DiskUse, ListenerConfig, Region, RegionId, View};
use crate::Address;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum QueueKind {
    Gateway,
    Async,
    Subscription,
}

impl QueueKind {
    /// The `kind` label of its metrics.
    pub fn label(self) -> &'static str {
        match self {
            Self::Gateway => "gateway",
            Self::Async => "async",
            Self::Subscription => "subscription",
        }
    }
}

/// All subscriptions to a region share one queue, which has the region's path as its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct QueueId {
    pub kind: QueueKind,
    pub name: String,
}

impl fmt::Display for QueueId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match self.kind {
            QueueKind::Gateway => write!(formatter, "GatewaySender `{name}`"),
            QueueKind::Async => write!(formatter, "AsyncEventQueue `{name}`"),
            QueueKind::Subscription => write!(formatter, "the subscriptions to /{name}"),
        }
    }
}

/// A gateway sender or an async event queue. All but its `disk` and a sender's site id can change while it is in use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct QueueConfig {
    pub name: String,
    pub consumer: Consumer,
    /// Each server delivers the events of its own primaries. Otherwise one server delivers all.
    pub parallel: bool,
    pub batch_size: u32,
    /// How long a batch waits to fill.
    pub batch_interval: Duration,
    /// Of a key's updates within a batch, only the last is delivered.
    pub conflation: bool,
    /// For a region that is persistent, that region's store and settings count instead.
    pub disk: DiskUse,
    /// On each server, over all of its regions.
    pub max_memory: u64,
    /// Batches in flight from one server.
    pub dispatchers: u32,
    pub order: OrderPolicy,
    /// An OQL condition on the value. A put that does not meet it is not delivered.
    pub filter: Option<String>,
    pub paused: bool,
    /// The resource as it was applied, kept only to be shown again.
    pub resource: serde_json::Value,
}

impl QueueConfig {
    pub const DEFAULT_MAX_MEMORY: u64 = 100 << 20;
    /// Less would leave no room beside what writers may add while values go to disk.
    pub const LEAST_MAX_MEMORY: u64 = 8 << 20;

    /// A queue with every default.
    pub fn new(name: &str, consumer: Consumer) -> Self {
        let store = super::DiskStoreConfig::DEFAULT_NAME.into();
        Self {
            name: name.into(),
            consumer,
            parallel: true,
            batch_size: 100,
            batch_interval: Duration::from_millis(5),
            conflation: false,
            disk: DiskUse { store, persistent: false, synchronous: true },
            max_memory: Self::DEFAULT_MAX_MEMORY,
            dispatchers: 5,
            order: OrderPolicy::Key,
            filter: None,
            paused: false,
            resource: serde_json::Value::Null,
        }
    }

    pub fn id(&self) -> QueueId {
        let kind = match self.consumer {
            Consumer::Site(_) => QueueKind::Gateway,
            Consumer::Listener(_) => QueueKind::Async,
        };
        QueueId { kind, name: self.name.clone() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Consumer {
    Site(RemoteSite),
    Listener(ListenerConfig),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteSite {
    pub site_id: u8,
    /// Any of its receivers, or a load balancer before them.
    pub address: Address,
}

/// Which events keep their order when several batches are in flight. A key's always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OrderPolicy {
    Key,
    /// Those of one client thread.
    Thread,
    /// Those of one bucket.
    Partition,
}

/// Marks a hidden region.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hidden {
    /// The events that `source` has for `queue`. They overflow.
    Events { source: RegionId, queue: QueueId, ledger: RegionId },
    /// One entry in each bucket, which stays in memory and says who has read how far.
    Ledger,
    /// Holds nothing. It keeps buckets persistent after the queue that made them so has gone.
    Anchor,
}

/// What a server tells the locators of one queue, every second.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueueReport {
    pub queue: QueueId,
    /// These three cover the buckets that the server is primary for.
    pub events: u64,
    pub oldest_event_millis: u64,
    pub parked: u64,
    /// `None` from a server that delivers nothing for this queue.
    pub link: Option<LinkState>,
}

/// How a server's deliveries are going.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LinkState {
    /// Nothing has been tried yet.
    Connecting,
    Connected,
    /// The last attempt failed, and will be repeated.
    Failing(String),
}

impl View {
    /// The regions that users declared.
    pub fn declared_regions(&self) -> impl Iterator<Item = &Arc<Region>> + Clone {
        self.regions.values().filter(|region| region.config.hidden.is_none())
    }

    pub fn queue(&self, id: &QueueId) -> Option<&Arc<QueueConfig>> {
        self.queues.iter().find(|queue| queue.name == id.name && queue.id().kind == id.kind)
    }
}
