use druzy_codec::{Key, Value};
use druzy_peer::data::{self, Presence};
use druzy_store::Stamp;

/// Names one operation of one client thread, so that a retry gets the first answer and changes nothing more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EventId(pub(crate) data::EventId);

impl EventId {
    /// Condenses the bytes that identify a client. Compute it once for a connection.
    pub fn client_of(identity: &[u8]) -> u128 {
        xxhash_rust::xxh3::xxh3_128(identity)
    }

    /// A bulk operation has one id for all of its keys, however it is split between servers or retried.
    pub fn new(client: u128, thread: i64, sequence: i64) -> Self {
        Self(data::EventId {
            client_high: (client >> 64) as u64,
            client_low: client as u64,
            thread,
            sequence,
        })
    }
}

/// Where a write comes from.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// With none, the grid makes one, which covers its own retries.
    pub event: Option<EventId>,
    pub callback_argument: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub key: Key,
    pub action: Action,
    pub condition: Condition,
    /// Asks for [`Outcome::previous`], whether or not the condition holds.
    pub wants_previous: bool,
}

impl Write {
    /// A write with no condition.
    pub fn new(key: Key, action: Action) -> Self {
        Self { key, action, condition: Condition::Always, wants_previous: false }
    }
}

#[derive(Clone, Debug)]
pub enum Action {
    /// `None` leaves the entry invalid, as creating a key with a null value does.
    Put(Option<Value>),
    /// Changes nothing if the key is absent.
    Invalidate,
    /// Changes nothing if the key is absent.
    Destroy,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Always,
    /// There is no entry, not even an invalid one.
    Absent,
    /// There is an entry, perhaps an invalid one.
    Present,
    HasValue,
    /// The value equals this one as Java would judge. `None` matches an invalid entry.
    Equals(Option<Value>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The entry's new stamp. `None` if nothing changed: the condition failed, or there was no key to change.
    pub stamp: Option<Stamp>,
    /// What the key held before.
    pub found: Presence,
    pub previous: Option<Value>,
}

/// A result, and whether this server needed another to get it.
#[derive(Clone, Debug, PartialEq)]
pub struct Routed<T> {
    pub value: T,
    pub forwarded: bool,
}
