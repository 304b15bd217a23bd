//! The names of tables. They are always quoted, so their case counts.

use std::fmt;

use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};
use xxhash_rust::xxh3::xxh3_64;

/// PostgreSQL would cut a longer one short.
const MAX_NAME_BYTES: usize = 63;

#[derive(Clone)]
pub struct TableName {
    schema: Option<String>,
    table: String,
}

impl TableName {
    pub fn parse(text: &str) -> Result<Self, String> {
        let is_valid = |name: &str| (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.contains(['\0', '.']);
        let (schema, table) =
            text.split_once('.').map_or((None, text), |(schema, table)| (Some(schema), table));
        if !(schema.is_none_or(is_valid) && is_valid(table)) {
            return Err(format!(
                "the table must be TABLE or SCHEMA.TABLE, each of 1 to {MAX_NAME_BYTES} bytes"
            ));
        }
        Ok(Self { schema: schema.map(Into::into), table: table.into() })
    }

    /// A table beside this one. A hash stands for as much of the name as does not fit.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        let mut table = format!("{}{suffix}", self.table);
        if table.len() > MAX_NAME_BYTES {
            let ending = format!("_{:08x}{suffix}", xxh3_64(self.table.as_bytes()) as u32);
            table.truncate(table.floor_char_boundary(MAX_NAME_BYTES - ending.len()));
            table += &ending;
        }
        Self { schema: self.schema.clone(), table }
    }

    /// For an advisory lock.
    pub fn lock_number(&self) -> u64 {
        xxh3_64(self.table.as_bytes()) >> 1
    }

    pub async fn is_missing(&self, client: &Client) -> Result<bool, Error> {
        let name = self.to_string();
        client.query_typed_one("SELECT to_regclass($1) IS NULL", &[(&name, Type::TEXT)]).await?.try_get(0)
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.schema.iter().chain([&self.table]);
        let quoted: Vec<_> = parts.map(|name| format!("\"{}\"", name.replace('"', "\"\""))).collect();
        formatter.write_str(&quoted.join("."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_quoted_and_bounded() {
        let name = |text: &str| TableName::parse(text).map(|name| name.to_string());
        assert_eq!(name("shop.Order").unwrap(), r#""shop"."Order""#);
        assert_eq!(name(r#"a"b"#).unwrap(), r#""a""b""#);
        for text in ["", "a.", ".a", "a.b.c", "a\0", &"a".repeat(64)] {
            assert!(name(text).is_err(), "{text}");
        }
    }

    #[test]
    fn long_names_keep_their_neighbours_apart() {
        let beside = |text: &str| TableName::parse(text).unwrap().with_suffix("_positions").table;
        assert_eq!(beside("orders"), "orders_positions");
        let [one, other] = ["1", "2"].map(|last| beside(&("a".repeat(62) + last)));
        assert!(one != other && one.len() == MAX_NAME_BYTES && one.ends_with("_positions"));
    }
}
