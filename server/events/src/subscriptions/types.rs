//! What the fronts hand to the hub, and what they get back.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use druzy_codec::Key;
use druzy_grid::{GridError, QueryError, Region};
use druzy_peer::catalog::RegionId;
use druzy_peer::data::Event;

#[derive(Clone, Debug)]
pub struct Attachment {
    /// One run of one client, the same on every server. It is not sent the changes whose event ids name it.
    pub client: u128,
    pub durable: Option<Durable>,
    pub is_primary: bool,
    /// An update may be left out when a later one of its key is waiting too.
    pub conflates: bool,
}

#[derive(Clone, Debug)]
pub struct Durable {
    pub id: String,
    /// How long its events are kept while it is away.
    pub timeout: Duration,
}

#[derive(Clone, Debug)]
pub enum Interest {
    AllKeys,
    Keys(Vec<Key>),
    /// In Java's syntax. It must match the whole of a string key.
    Regex(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct InterestOptions {
    /// Creates and updates come as invalidations.
    pub invalidates: bool,
    /// It outlasts this run of a durable client.
    pub is_durable: bool,
}

/// Where an event is. A bucket's events come in the order of their positions, which are the same on every server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub region: RegionId,
    pub bucket: u32,
    /// It fits an `i64`.
    pub position: u64,
}

/// One event, shared by the subscribers on this server.
#[derive(Debug)]
pub struct Change {
    pub region: Arc<Region>,
    pub place: Place,
    /// Empty for [`Operation::RegionDestroy`].
    pub event: Event,
    /// For the fronts, so that each encodes the event once for all of its subscribers.
    pub for_geode: OnceLock<Bytes>,
    pub for_http: OnceLock<Bytes>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Create,
    Update,
    Invalidate,
    Destroy,
    /// One for the whole region, however many buckets it has.
    Clear,
    /// It ends the interests and queries in the region.
    RegionDestroy,
}

/// What a change does to a query's results. Never `Invalidate`. An error says why the query could not judge it.
pub type QueryOutcome = Result<Operation, Arc<str>>;

#[derive(Clone, Debug)]
pub struct Notice {
    pub change: Arc<Change>,
    /// What the subscriber's interests make of it. `None` if only queries want it.
    pub interest: Option<Operation>,
    /// By the query's name.
    pub queries: Vec<(Arc<str>, QueryOutcome)>,
}

#[derive(Clone, Debug)]
pub enum Delivery {
    Notice(Notice),
    /// Comes once. What came before it happened while a durable subscriber was away.
    Live,
}

/// Why an attachment is over.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Ended {
    /// Its interests and queries are forgotten, so it must register and load again.
    #[error("events of region /{region} were lost for this subscriber, which must reload: {reason}")]
    Lost { region: String, reason: &'static str },
    #[error("the subscriber has attached again, here or on another server")]
    Replaced,
    #[error("the subscription has been closed")]
    Closed,
}

#[derive(Debug, thiserror::Error)]
pub enum SubscriptionError {
    #[error("another client with the durable id {0} is connected")]
    DurableIdInUse(String),
    #[error("the limit of {limit} {what} has been reached")]
    TooMany { what: &'static str, limit: usize },
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Grid(#[from] GridError),
    #[error(transparent)]
    Ended(#[from] Ended),
}

/// How far a subscriber has read in one region, for a front whose clients do not acknowledge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bookmark {
    /// Of each bucket's next event.
    pub positions: Vec<u64>,
    /// The size of the events that this attachment has passed, whether or not they matched.
    pub bytes_read: u64,
}
