//! Builds an answer out of stored keys and values, or out of a query's rows.

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use druzy_codec::json::{RenderError, render_key, render_value};
use druzy_codec::{KeyForm, ValueForm};
use druzy_grid::{Datum, Grid, GridError};

use super::RestError;
use crate::body::compute;

const MAX_ANSWER_BYTES: usize = 64 << 20;
/// An answer that has grown by this much goes on only if the server has the memory for it to double.
const UNCHECKED_BYTES: usize = 256 << 10;

pub(super) fn json(text: String) -> Response {
    ([(CONTENT_TYPE, "application/json;charset=UTF-8")], text).into_response()
}

/// One value, an array, or an object with one field that lists many.
pub(super) struct Output<'a> {
    grid: &'a Grid,
    text: String,
    ending: &'static str,
    count: usize,
}

impl<'a> Output<'a> {
    pub fn single(grid: &'a Grid) -> Self {
        Self { grid, text: String::new(), ending: "", count: 0 }
    }

    pub fn array(grid: &'a Grid) -> Self {
        Self { grid, text: "[".into(), ending: "]", count: 0 }
    }

    pub fn list(grid: &'a Grid, field: &str) -> Self {
        Self { grid, text: format!("{{{}:[", serde_json::Value::from(field)), ending: "]}", count: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// `key` is named in errors. No value is shown as null.
    pub async fn push_value(
        &mut self,
        key: KeyForm<'_>,
        value: Option<(ValueForm, &[u8])>,
    ) -> Result<(), RestError> {
        let (grid, value) = (self.grid, value.unwrap_or((ValueForm::Object, &[druzy_codec::code::NULL])));
        let render =
            |text: &mut String| compute(value.1.len(), || render_value(value, grid, text, MAX_ANSWER_BYTES));
        self.push(render, || format!("the value of {}", key_text(grid, key))).await
    }

    pub async fn push_key(&mut self, key: KeyForm<'_>) -> Result<(), RestError> {
        let grid = self.grid;
        self.push(|text| render_key(key.clone(), grid, text, MAX_ANSWER_BYTES), || "one of the keys".into())
            .await
    }

    pub async fn push_row(&mut self, row: &Datum) -> Result<(), RestError> {
        let grid = self.grid;
        self.push(
            |text| compute(row.weight(), || row.render_json(grid, text, MAX_ANSWER_BYTES)),
            || "one of the rows".into(),
        )
        .await
    }

    async fn push(
        &mut self,
        render: impl Fn(&mut String) -> Result<(), RenderError>,
        subject: impl FnOnce() -> String,
    ) -> Result<(), RestError> {
        self.text.extend((self.count > 0).then_some(','));
        self.count += 1;
        let start = self.text.len();
        let mut result = render(&mut self.text);
        if matches!(&result, Err(RenderError::Decode(error)) if error.is_unknown_type()) {
            self.grid.refresh().await?;
            self.text.truncate(start);
            result = render(&mut self.text);
        }
        let bytes = 2 * self.text.len() as u64;
        if start / UNCHECKED_BYTES != self.text.len() / UNCHECKED_BYTES && !self.grid.has_memory_for(bytes) {
            return Err(GridError::RequestTooLarge { bytes }.into());
        }
        // Local reads never suspend, so a long listing would otherwise keep its thread to itself.
        tokio::task::consume_budget().await;
        result.map_err(|error| match error {
            RenderError::TooLong => RestError::invalid(format!(
                "the answer would be larger than {} MiB; ask for fewer entries, or use a Geode client",
                MAX_ANSWER_BYTES >> 20
            )),
            _ => RestError::new(
                StatusCode::NOT_ACCEPTABLE,
                format!("{} cannot be shown as JSON: {error}", subject()),
            ),
        })
    }

    pub fn into_text(self) -> String {
        self.text + self.ending
    }
}

/// A key, for a person to read.
pub(super) fn key_text(grid: &Grid, key: KeyForm<'_>) -> String {
    let mut text = String::new();
    match key {
        KeyForm::Text(key) => key.to_string(),
        key => render_key(key, grid, &mut text, 1000).map_or("(a Java object)".into(), |()| text),
    }
}
