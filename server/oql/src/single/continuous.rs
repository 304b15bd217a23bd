//! `SELECT * FROM /region [alias] [WHERE ...]`.

use super::Condition;
use super::compiled::Compiled;
use crate::error::Result;
use crate::program::{EXPLAIN, WITH_KEYS};
use crate::syntax::{self, Expression};
use crate::{Datum, ErrorKind};

#[derive(Clone)]
pub struct ContinuousQuery {
    text: String,
    region: String,
    condition: Condition,
}

impl ContinuousQuery {
    /// Refuses what Geode refuses. As there, a `LIMIT` holds for the initial results alone.
    pub fn compile(text: &str) -> Result<Self> {
        let refuse = |rule: &str| Err(ErrorKind::Invalid.because(format!("a continuous query {rule}")));
        let statement = syntax::parse(text)?;
        let explains = statement.explains || statement.hints.iter().any(|hint| hint == EXPLAIN);
        let select = match statement.body {
            Expression::Select(select) if !explains => *select,
            _ => return refuse("must be a SELECT and nothing else"),
        };
        let [range] = &select.from[..] else { return refuse("must have exactly one iterator in FROM") };
        let Expression::Region(region) = range.collection.clone() else {
            return refuse("must have only a region's path in FROM");
        };
        if select.is_distinct {
            return refuse("cannot use DISTINCT");
        } else if !select.columns.is_empty() {
            return refuse("cannot have projections or aggregates; write SELECT *");
        } else if !select.order_by.is_empty() || !select.group_by.is_empty() {
            return refuse("cannot use ORDER BY or GROUP BY");
        }
        let spelling = select.to_string();
        let condition = Condition::new(Compiled::new(select, "a continuous query")?, &spelling);
        Ok(Self { text: text.into(), region, condition })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// With no leading slash.
    pub fn region(&self) -> &str {
        &self.region
    }

    pub fn condition(&self) -> &Condition {
        &self.condition
    }

    /// An ordinary query, which uses the region's indexes, for the entries that match now. Each row is a struct of
    /// `key` and `value`.
    pub fn initial_query(&self) -> String {
        format!("<HINT '{WITH_KEYS}'> {}", self.text)
    }

    /// The key and the value in a row of [`Self::initial_query`], each a whole serialized object.
    pub fn key_and_value(row: Datum) -> Option<(Vec<u8>, Vec<u8>)> {
        let Datum::Struct(_, fields) = row else { return None };
        match <[Datum; 2]>::try_from(fields) {
            Ok([Datum::Object(key), Datum::Object(value)]) => Some((key, value)),
            _ => None,
        }
    }
}
