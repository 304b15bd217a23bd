//! A row for each event. Its id is the primary key, so a repeat adds nothing.

use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::columns::{CHANGED_AT, Columns, KEY};
use super::names::TableName;
use crate::change::Change;

/// Each with the statements that make it.
pub fn tables(table: &TableName) -> Vec<(TableName, String)> {
    let creation = format!(
        "CREATE TABLE {table} (
           id text PRIMARY KEY, region text NOT NULL, position bigint NOT NULL,
           operation text NOT NULL, cause text NOT NULL, possible_duplicate boolean NOT NULL,
           key text, key_bytes bytea, value jsonb, value_bytes bytea,
           callback_argument jsonb, callback_argument_bytes bytea,
           changed_at timestamptz NOT NULL, site integer NOT NULL)"
    );
    vec![(table.clone(), creation)]
}

pub async fn write(client: &Client, table: &TableName, changes: &[Change]) -> Result<(), Error> {
    let changes: Vec<_> = changes.iter().collect();
    let columns = Columns::of(&changes)
        .with("id", Type::TEXT_ARRAY, |change| change.delivery.id().to_string())
        .with("operation", Type::TEXT_ARRAY, Change::operation)
        .with("cause", Type::TEXT_ARRAY, Change::cause)
        .with("possible_duplicate", Type::BOOL_ARRAY, |change| change.delivery.is_possible_duplicate)
        .with_shown(["argument", "argument_bytes"], |change| change.callback_argument.as_ref())
        .with_position()
        .with_entry();
    let insert = |batch: &str| {
        format!(
            "INSERT INTO {table} (id, region, position, operation, cause, possible_duplicate, key, key_bytes,
               value, value_bytes, callback_argument, callback_argument_bytes, changed_at, site)
             SELECT id, region, position, operation, cause, possible_duplicate, {KEY}, key_bytes,
               value::jsonb, value_bytes, argument::jsonb, argument_bytes, {CHANGED_AT}, site
             FROM {batch} ORDER BY place
             ON CONFLICT (id) DO NOTHING"
        )
    };
    columns.run(client, insert).await.map(drop)
}
