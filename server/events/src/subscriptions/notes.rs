//! What a primary stores of a subscriber, beside the events of a region's first bucket.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_grid::{Backlog, Grid, GridError};
use druzy_peer::catalog::QueueKind;
use druzy_peer::data::LedgerEdit;
use futures::future::try_join_all;
use prost::Message;
use tokio::time::sleep;

use super::rules::{Rule, SHARDS};

const BUCKET: u32 = 0;
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);
/// The first byte of a name. A subscriber's identity follows the first, and its cursor's id the others.
const HEAD: u8 = b'H';
const RULES: u8 = b'R';
const DEPARTURE: u8 = b'D';

/// Says which cursor is a subscriber's, and who serves it.
#[derive(Clone, PartialEq, Message)]
pub struct Head {
    /// Random, so that the end of one subscription cannot harm the next.
    #[prost(fixed64, tag = "1")]
    pub cursor: u64,
    /// Random for each attachment.
    #[prost(fixed64, tag = "2")]
    pub owner: u64,
    #[prost(uint64, tag = "3")]
    pub server: u64,
    #[prost(bytes, tag = "4")]
    pub client: Vec<u8>,
    /// See [`Notes::last_birth`].
    #[prost(uint64, tag = "5")]
    pub born: u64,
}

#[derive(Clone, PartialEq, Message)]
struct Shard {
    #[prost(message, repeated, tag = "1")]
    rules: Vec<Rule>,
}

/// One subscriber's, in one region.
#[derive(Clone)]
pub struct Notes {
    pub grid: Grid,
    pub backlog: Backlog,
    pub identity: u128,
}

impl Head {
    pub fn is_of(&self, client: u128) -> bool {
        self.client == client.to_be_bytes()
    }
}

impl Notes {
    /// For each region that has ever had a subscriber.
    pub fn all(grid: &Grid, identity: u128) -> impl Iterator<Item = Self> {
        backlogs(grid).map(move |backlog| Self { grid: grid.clone(), backlog, identity })
    }

    /// The catalog version at which a bucket was last made. One that is made from an older disk may have lost changes,
    /// and yet have the cursor.
    pub fn last_birth(&self) -> u64 {
        let view = self.grid.view();
        let buckets =
            view.tables.get(&self.backlog.region().table).into_iter().flat_map(|table| &table.buckets);
        buckets.map(|bucket| bucket.born).max().unwrap_or(0)
    }

    pub async fn head(&self) -> Result<Option<Head>, GridError> {
        self.get(&self.head_name()).await
    }

    pub async fn put_head(&self, head: &Head) -> Result<(), GridError> {
        self.put(&self.head_name(), Some(head)).await
    }

    /// It is a note of its own, since a late one must not overwrite a successor's head.
    pub async fn put_departure(&self, head: &Head) -> Result<(), GridError> {
        self.put(&name(DEPARTURE, head, 0), Some(&head.owner)).await
    }

    pub async fn has_departed(&self, head: &Head) -> Result<bool, GridError> {
        Ok(self.get(&name(DEPARTURE, head, 0)).await? == Some(head.owner))
    }

    pub async fn rules(&self, head: &Head) -> Result<Vec<Rule>, GridError> {
        let shards = (0..SHARDS).map(async |shard| self.get::<Shard>(&name(RULES, head, shard)).await);
        Ok(try_join_all(shards).await?.into_iter().flatten().flat_map(|shard| shard.rules).collect())
    }

    pub async fn put_rules(&self, head: &Head, shards: BTreeMap<u8, Vec<Rule>>) -> Result<(), GridError> {
        let puts = shards.into_iter().map(async |(shard, rules)| {
            self.put(&name(RULES, head, shard), (!rules.is_empty()).then_some(&Shard { rules })).await
        });
        try_join_all(puts).await.map(drop)
    }

    /// The sweep finds the rest.
    pub async fn remove_head(&self) -> Result<(), GridError> {
        self.put::<Head>(&self.head_name(), None).await
    }

    fn head_name(&self) -> Vec<u8> {
        [&[HEAD][..], &self.identity.to_be_bytes()].concat()
    }

    async fn get<T: Message + Default>(&self, name: &[u8]) -> Result<Option<T>, GridError> {
        let note = self.grid.note(&self.backlog, BUCKET, name).await?;
        note.map(T::decode).transpose().map_err(|_| GridError::Malformed)
    }

    async fn put<T: Message>(&self, name: &[u8], content: Option<&T>) -> Result<(), GridError> {
        let content = content.map(|content| content.encode_to_vec().into());
        self.grid.put_note(&self.backlog, BUCKET, name, content).await
    }
}

fn name(kind: u8, head: &Head, shard: u8) -> Vec<u8> {
    [&[kind][..], &head.cursor.to_be_bytes(), &[shard]].concat()
}

fn backlogs(grid: &Grid) -> impl Iterator<Item = Backlog> + use<> {
    grid.backlogs().into_iter().filter(|backlog| backlog.queue().kind == QueueKind::Subscription)
}

/// Removes the notes of cursors that have been closed or have expired.
pub async fn sweep(grid: Grid) {
    loop {
        sleep(SWEEP_INTERVAL).await;
        for backlog in backlogs(&grid).filter(|backlog| grid.primary_buckets(backlog).contains(&BUCKET)) {
            if let Err(error) = sweep_backlog(&grid, &backlog).await {
                tracing::debug!(%error, "the notes of past subscribers stay until the next sweep");
            }
        }
    }
}

pub async fn sweep_backlog(grid: &Grid, backlog: &Backlog) -> Result<(), GridError> {
    let cursor_of = async |name: &[u8]| {
        Ok::<_, GridError>(match name {
            [HEAD, ..] => {
                grid.note(backlog, BUCKET, name).await?.and_then(|note| Some(Head::decode(note).ok()?.cursor))
            }
            [RULES | DEPARTURE, id @ .., _] => id.try_into().ok().map(u64::from_be_bytes),
            _ => None,
        })
    };
    let mut notes = Vec::new();
    for name in grid.note_names(backlog, BUCKET).await? {
        notes.extend(cursor_of(&name).await?.map(|cursor| (name, cursor)));
    }
    if notes.is_empty() {
        return Ok(());
    }
    // Read after the notes, since a cursor is opened before its notes are written.
    let open = grid.edit_ledger(backlog, BUCKET, LedgerEdit::default()).await?.cursors;
    for (name, cursor) in notes {
        if open.binary_search_by_key(&cursor, |open| open.id).is_err()
            && cursor_of(&name).await? == Some(cursor)
        {
            grid.put_note(backlog, BUCKET, &name, None).await?;
        }
    }
    Ok(())
}
