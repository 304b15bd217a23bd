//! Hands a batch to a statement as one array for each column, so that its text does not depend on the batch.

use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Error, Row};

use crate::change::{Change, Shown};

/// These make the stored columns `key` and `changed_at` out of the batch's. A string key loses its quotes.
pub const KEY: &str = "key::jsonb #>> '{}'";
pub const CHANGED_AT: &str = "timestamptz 'epoch' + unix_millis * interval '1 millisecond'";

pub struct Columns<'a> {
    changes: &'a [&'a Change],
    names: Vec<&'static str>,
    arrays: Vec<(Box<dyn ToSql + Send + Sync + 'a>, Type)>,
}

impl<'a> Columns<'a> {
    pub fn of(changes: &'a [&'a Change]) -> Self {
        let none = Self { changes, names: Vec::new(), arrays: Vec::new() };
        none.with("region", Type::TEXT_ARRAY, Change::region)
    }

    pub fn with<T: ToSql + Send + Sync + 'a>(
        mut self,
        name: &'static str,
        array_type: Type,
        read: impl Fn(&'a Change) -> T,
    ) -> Self {
        let array: Vec<T> = self.changes.iter().map(|change| read(change)).collect();
        self.names.push(name);
        self.arrays.push((Box::new(array), array_type));
        self
    }

    /// A column for the JSON, and one for the bytes of what has none.
    pub fn with_shown(self, [json, bytes]: [&'static str; 2], read: fn(&Change) -> Option<&Shown>) -> Self {
        self.with(json, Type::TEXT_ARRAY, |change| read(change)?.json()).with(
            bytes,
            Type::BYTEA_ARRAY,
            |change| read(change)?.serialized(),
        )
    }

    /// What both kinds of table have.
    pub fn with_entry(self) -> Self {
        self.with_shown(["key", "key_bytes"], |change| Some(&change.key))
            .with_shown(["value", "value_bytes"], |change| change.value.as_ref())
            .with("unix_millis", Type::INT8_ARRAY, |change| change.delivery.event.stamp.unix_millis as i64)
            .with("site", Type::INT4_ARRAY, |change| change.delivery.event.stamp.site_id as i32)
    }

    pub fn with_queue_site(self) -> Self {
        self.with("queue_site", Type::INT4_ARRAY, |change| i32::from(change.delivery.site_id))
    }

    pub fn with_position(self) -> Self {
        self.with("position", Type::INT8_ARRAY, |change| change.delivery.position as i64)
    }

    /// `statement` is given the text of a table named `batch`, with these columns and `place`, which counts from 1.
    pub async fn run(
        self,
        client: &Client,
        statement: impl FnOnce(&str) -> String,
    ) -> Result<Vec<Row>, Error> {
        if self.changes.is_empty() {
            return Ok(Vec::new());
        }
        let numbers: Vec<_> = (1..=self.arrays.len()).map(|number| format!("${number}")).collect();
        let (numbers, names) = (numbers.join(", "), self.names.join(", "));
        let text = statement(&format!("unnest({numbers}) WITH ORDINALITY AS batch ({names}, place)"));
        let mut parameters: Vec<(&(dyn ToSql + Sync), Type)> = Vec::new();
        for (array, array_type) in &self.arrays {
            parameters.push((&**array, array_type.clone()));
        }
        client.query_typed(&text, &parameters).await
    }
}
