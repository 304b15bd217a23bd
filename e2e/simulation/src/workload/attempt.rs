//! One try at a client's call, as a server carries it out.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use druzy_codec::{Value, ValueForm};
use druzy_grid::{Action, Condition, Content, Entry, EventId, Grid, GridError, Origin, Outcome, Write};
use tokio::sync::oneshot;

use crate::history::{GARBAGE, Held, Operation, Seen};
use crate::shape::{KeyId, Shape};
use crate::trace::{Instant, Trace};

/// One operation on one or more keys of a region.
#[derive(Clone, Debug)]
pub struct Call {
    pub operation: Operation,
    pub keys: Vec<KeyId>,
}

pub struct Attempt {
    pub call: Call,
    pub event: EventId,
    pub reply: oneshot::Sender<Reply>,
    pub activity: Activity,
}

/// The instants are the server's, which leaves an answer less room than the client's would.
pub struct Reply {
    pub began: Instant,
    pub ended: Instant,
    /// One for each key.
    pub results: Vec<Result<Seen, GridError>>,
}

/// Notes when an attempt ends, whether with an answer or with its process.
pub struct Activity {
    pub trace: Trace,
    pub last_active: Arc<AtomicI64>,
}

impl Drop for Activity {
    fn drop(&mut self) {
        self.last_active.fetch_max(self.trace.last_instant(), Ordering::Relaxed);
    }
}

impl Attempt {
    /// A write goes on after its client has given up, as it does in a real server.
    pub async fn serve(mut self, grid: Grid, shape: Arc<Shape>) {
        let began = self.activity.trace.next_instant();
        let results = tokio::select! {
            biased;
            results = perform(&self.call, self.event, &grid, &shape) => results,
            () = self.reply.closed(), if self.call.operation == Operation::Get => return,
        };
        let results = results.unwrap_or_else(|error| vec![Err(error); self.call.keys.len()]);
        self.reply.send(Reply { began, ended: self.activity.trace.next_instant(), results }).ok();
    }
}

async fn perform(
    Call { operation, keys }: &Call,
    event: EventId,
    grid: &Grid,
    shape: &Shape,
) -> Result<Vec<Result<Seen, GridError>>, GridError> {
    let region = grid.region(shape.path_of(keys[0]))?;
    let origin = Origin { event: Some(event), ..Origin::default() };
    let write = |key: KeyId| {
        let value = |number| Some(Value { form: ValueForm::Bytes, bytes: encode(shape, key, number).into() });
        let (action, condition) = match *operation {
            Operation::Put(new) => (Action::Put(value(new)), Condition::Always),
            Operation::PutIfAbsent(new) => (Action::Put(value(new)), Condition::Absent),
            Operation::Replace { old, new } => (Action::Put(value(new)), Condition::Equals(value(old))),
            Operation::Remove { old } => (Action::Destroy, Condition::Equals(value(old))),
            _ => (Action::Destroy, Condition::Always),
        };
        Write { condition, wants_previous: true, ..Write::new(shape.keys[key].key.clone(), action) }
    };
    let read =
        |key: KeyId, entry: Option<Entry>| Ok(Seen { held: held_in(shape, key, entry), changed: false });
    let written = |key: KeyId, outcome: Outcome| Seen {
        held: outcome.previous.map(|previous| decode(shape, key, &previous.bytes)),
        changed: outcome.stamp.is_some(),
    };
    Ok(match (operation, &keys[..]) {
        (Operation::Get, &[key]) => vec![read(key, grid.get(&region, &shape.keys[key].key).await?.value)],
        (Operation::Get, _) => {
            let wanted: Vec<_> = keys.iter().map(|&key| shape.keys[key].key.clone()).collect();
            let entries = grid.get_all(&region, &wanted).await?.value;
            keys.iter().zip(entries).map(|(&key, entry)| read(key, entry)).collect()
        }
        (Operation::Clear, _) => {
            vec![grid.clear(&region, origin).await.map(|()| Seen::default()); keys.len()]
        }
        (_, &[key]) => vec![Ok(written(key, grid.write(&region, write(key), origin).await?.value))],
        _ => {
            let outcomes =
                grid.write_all(&region, keys.iter().copied().map(write).collect(), origin).await.value;
            keys.iter().zip(outcomes).map(|(&key, outcome)| Ok(written(key, outcome?))).collect()
        }
    })
}

fn encode(shape: &Shape, key: KeyId, number: u64) -> Vec<u8> {
    let mut bytes = number.to_le_bytes().to_vec();
    bytes.resize(bytes.len() + 1 + shape.keys[key].padding, key as u8);
    bytes
}

fn decode(shape: &Shape, key: KeyId, bytes: &[u8]) -> u64 {
    let number = bytes.first_chunk().copied().map(u64::from_le_bytes);
    number.filter(|&number| encode(shape, key, number) == bytes).unwrap_or(GARBAGE)
}

fn held_in(shape: &Shape, key: KeyId, entry: Option<Entry>) -> Held {
    match entry?.content() {
        Content::Value(_, bytes) => Some(decode(shape, key, bytes)),
        Content::Withheld | Content::Invalid => Some(GARBAGE),
        Content::Tombstone => None,
    }
}
