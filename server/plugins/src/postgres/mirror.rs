//! A row for each key, with its latest value.
//!
//! A second table has the position of each key's last event, destroys included. An event applies only if it is
//! further on, so neither a repeat nor a late batch from a server that has lost its bucket can undo a newer change.

use std::collections::BTreeMap;

use druzy_codec::key_identity;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::columns::{CHANGED_AT, Columns, KEY};
use super::names::TableName;
use crate::change::Change;
use crate::listener::Failure;

/// Far longer than a batch can be under way, or an event usually stays parked.
const DESTROYED_KEYS_ARE_KEPT: &str = "interval '7 days'";

fn positions_of(table: &TableName) -> TableName {
    table.with_suffix("_positions")
}

/// Each with the statements that make it.
pub fn tables(table: &TableName) -> Vec<(TableName, String)> {
    let positions = positions_of(table);
    let rows = format!(
        "CREATE TABLE {table} (
           region text NOT NULL, key text, key_bytes bytea, value jsonb, value_bytes bytea,
           changed_at timestamptz NOT NULL, site integer NOT NULL, key_hash bytea NOT NULL,
           PRIMARY KEY (region, key_hash));
         CREATE INDEX ON {table} USING hash (key)"
    );
    // The positions of different sites have nothing to do with each other.
    let guards = format!(
        "CREATE TABLE {positions} (
           region text, key_hash bytea, queue_site integer, position bigint NOT NULL, destroyed_at timestamptz,
           PRIMARY KEY (region, key_hash, queue_site));
         CREATE INDEX ON {positions} (destroyed_at) WHERE destroyed_at IS NOT NULL"
    );
    vec![(table.clone(), rows), (positions, guards)]
}

/// Each step is a statement of its own, so that it sees what was committed while the first waited for its locks.
pub async fn write(client: &Client, table: &TableName, changes: &[Change]) -> Result<(), Failure> {
    let (positions, changes) = (positions_of(table), last_of_each_key(changes));
    refuse_forgotten_keys(client, &positions, &changes).await?;
    let fresh = claim(client, &positions, &changes).await?;
    let (destroys, puts): (Vec<_>, Vec<_>) = fresh.into_iter().partition(|change| change.is_destroy());
    let delete = |batch: &str| {
        format!(
            "DELETE FROM {table} AS mirror USING {batch}
             WHERE mirror.region = batch.region AND mirror.key_hash = sha256(batch.key_identity)"
        )
    };
    keys(&destroys).run(client, delete).await?;
    let upsert = |batch: &str| {
        format!(
            "INSERT INTO {table} (region, key_hash, key, key_bytes, value, value_bytes, changed_at, site)
             SELECT region, sha256(key_identity), {KEY}, key_bytes, value::jsonb, value_bytes, {CHANGED_AT}, site
             FROM {batch} ORDER BY place
             ON CONFLICT (region, key_hash) DO UPDATE SET value = excluded.value,
               value_bytes = excluded.value_bytes, changed_at = excluded.changed_at, site = excluded.site"
        )
    };
    keys(&puts).with_entry().run(client, upsert).await?;
    Ok(forget_destroyed_keys(client, &positions, 2 * destroys.len()).await?)
}

fn identity(change: &Change) -> &[u8] {
    key_identity(&change.delivery.event.key)
}

/// A key's text does not tell it from a key of another type, and may be too long for an index. Its hash does both.
fn keys<'a>(changes: &'a [&'a Change]) -> Columns<'a> {
    Columns::of(changes).with("key_identity", Type::BYTEA_ARRAY, identity)
}

/// In the order of their keys, so that two batches take their locks in the same order.
fn last_of_each_key(changes: &[Change]) -> Vec<&Change> {
    let mut last = BTreeMap::new();
    for change in changes {
        let known = last.entry((change.region(), identity(change))).or_insert(change);
        if known.delivery.position < change.delivery.position {
            *known = change;
        }
    }
    last.into_values().collect()
}

/// An outdated put is not simply skipped: its entry may only have expired, and the table still wants the value. But
/// once it is older than the destroys that are kept, it could bring a deleted row back.
async fn refuse_forgotten_keys(
    client: &Client,
    positions: &TableName,
    changes: &[&Change],
) -> Result<(), Failure> {
    let outdated: Vec<_> = changes
        .iter()
        .copied()
        .filter(|change| change.delivery.is_outdated && !change.is_destroy())
        .collect();
    let columns = keys(&outdated)
        .with_queue_site()
        .with("unix_millis", Type::INT8_ARRAY, |change| change.delivery.event.queued_at as i64);
    let unknown = |batch: &str| {
        format!(
            "SELECT FROM {batch} WHERE {CHANGED_AT} < now() - {DESTROYED_KEYS_ARE_KEPT} + interval '1 hour'
             AND NOT EXISTS (SELECT FROM {positions} AS known WHERE known.region = batch.region
               AND known.key_hash = sha256(batch.key_identity) AND known.queue_site = batch.queue_site)"
        )
    };
    if columns.run(client, unknown).await?.is_empty() {
        return Ok(());
    }
    let reason = "the key has changed since, and it is too long ago to know whether its row was deleted";
    Err(Failure::Content(reason.into()))
}

/// Locks the keys, and gives the changes that are newer than what the table has had.
async fn claim<'a>(
    client: &Client,
    positions: &TableName,
    changes: &[&'a Change],
) -> Result<Vec<&'a Change>, Error> {
    let columns = keys(changes)
        .with_queue_site()
        .with("is_destroy", Type::BOOL_ARRAY, Change::is_destroy)
        .with_position();
    let advance = |batch: &str| {
        format!(
            "WITH advanced AS (
               INSERT INTO {positions} AS known (region, key_hash, queue_site, position, destroyed_at)
               SELECT region, sha256(key_identity), queue_site, position, CASE WHEN is_destroy THEN now() END
               FROM {batch} ORDER BY place
               ON CONFLICT (region, key_hash, queue_site) DO UPDATE
               SET position = excluded.position, destroyed_at = excluded.destroyed_at
               WHERE known.position < excluded.position
               RETURNING region, key_hash)
             SELECT place FROM {batch}
             WHERE (region, sha256(key_identity)) IN (SELECT region, key_hash FROM advanced) ORDER BY place"
        )
    };
    let mut fresh = Vec::new();
    for row in columns.run(client, advance).await? {
        fresh.extend(changes.get(row.try_get::<_, i64>(0)?.saturating_sub(1) as usize).copied());
    }
    Ok(fresh)
}

async fn forget_destroyed_keys(client: &Client, positions: &TableName, most: usize) -> Result<(), Error> {
    if most == 0 {
        return Ok(());
    }
    let delete = format!(
        "DELETE FROM {positions} WHERE ctid = ANY (ARRAY(
           SELECT ctid FROM {positions} WHERE destroyed_at < now() - {DESTROYED_KEYS_ARE_KEPT}
           LIMIT {most} FOR UPDATE SKIP LOCKED))"
    );
    client.batch_execute(&delete).await
}
