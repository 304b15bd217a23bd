//! The text of each event.

use std::fmt::Write;

use axum::body::Bytes;
use druzy_codec::json::{RenderError, render_key, render_value};
use druzy_codec::{KeyForm, ValueForm, code};
use druzy_events::subscriptions::{Change, Notice, Operation};
use druzy_grid::{Grid, form_of};
use druzy_peer::data::Cause;
use serde_json::{Value, json};

use super::checkpoints::Token;
use crate::body::compute;

const MAX_JSON_BYTES: usize = 64 << 20;
pub const NULL: (ValueForm, &[u8]) = (ValueForm::Object, &[code::NULL]);

pub fn plain(name: &str, data: &Value) -> String {
    format!("event: {name}\ndata: {data}\n\n")
}

pub fn checkpoint(token: &Token) -> String {
    format!("id: {token}\n{}", plain("checkpoint", &json!({})))
}

pub fn reload(reason: &str) -> String {
    plain("reload", &json!({"reason": reason}))
}

pub async fn entry(grid: &Grid, key: KeyForm<'_>, value: Option<(ValueForm, &[u8])>, out: &mut Vec<u8>) {
    push(out, "entry", format!("{{{}}}", fields(grid, key, value).await).as_bytes());
}

pub async fn notice(grid: &Grid, Notice { change, interest, queries }: &Notice, out: &mut Vec<u8>) {
    let (name, failure) = match interest.map(Ok).or_else(|| Some(queries.first()?.1.clone())) {
        Some(Ok(operation @ (Operation::Create | Operation::Update))) => {
            let data = match change.for_http.get() {
                Some(data) => data,
                None => {
                    let data = data(grid, change, true, None).await;
                    change.for_http.get_or_init(|| data)
                }
            };
            return push(out, if operation == Operation::Create { "create" } else { "update" }, data);
        }
        Some(Ok(Operation::Invalidate)) => ("invalidate", None),
        Some(Ok(Operation::Destroy)) => ("destroy", None),
        Some(Ok(Operation::Clear)) => return push(out, "clear", format!("{{{}}}", place(change)).as_bytes()),
        Some(Ok(Operation::RegionDestroy)) => return push(out, "region-destroy", b"{}"),
        Some(Err(reason)) => ("failure", Some(reason)),
        None => return,
    };
    push(out, name, &data(grid, change, false, failure.as_deref()).await);
}

fn push(out: &mut Vec<u8>, name: &str, data: &[u8]) {
    [b"event: ", name.as_bytes(), b"\ndata: ", data, b"\n\n"]
        .iter()
        .for_each(|part| out.extend_from_slice(part));
}

/// A position is a string, since JavaScript would round the number.
fn place(change: &Change) -> String {
    format!(r#""bucket":{},"position":"{}""#, change.place.bucket, change.place.position)
}

async fn data(grid: &Grid, change: &Change, has_value: bool, failure: Option<&str>) -> Bytes {
    let event = &change.event;
    let value = event.value.as_ref().map_or(NULL, |value| (form_of(value), &value.bytes[..]));
    let fields = fields(grid, KeyForm::from_stored(&event.key), has_value.then_some(value)).await;
    let cause = match event.cause() {
        Cause::Expiration => r#","cause":"expiration""#,
        Cause::Eviction => r#","cause":"eviction""#,
        _ => "",
    };
    let reason = failure.map(|reason| format!(r#","reason":{}"#, json!(reason))).unwrap_or_default();
    format!("{{{fields},{}{cause}{reason}}}", place(change)).into()
}

/// One that has no JSON form is left out, and `unreadable` says why.
async fn fields(grid: &Grid, key: KeyForm<'_>, value: Option<(ValueForm, &[u8])>) -> String {
    let render = || {
        let (mut text, mut failure) = (String::from(r#""key":"#), None);
        if let Err(error) = render_key(key.clone(), grid, &mut text, MAX_JSON_BYTES) {
            (text, failure) = (r#""key":null"#.into(), Some(error));
        }
        if let Some(value) = value {
            let start = text.len();
            text.push_str(r#","value":"#);
            if let Err(error) =
                compute(value.1.len(), || render_value(value, grid, &mut text, MAX_JSON_BYTES))
            {
                text.truncate(start);
                failure = Some(error);
            }
        }
        (text, failure)
    };
    let (mut text, mut failure) = render();
    if matches!(&failure, Some(RenderError::Decode(error)) if error.is_unknown_type())
        && grid.refresh().await.is_ok()
    {
        (text, failure) = render();
    }
    if let Some(error) = failure {
        // Writing to a string cannot fail.
        let _ = write!(text, r#","unreadable":{}"#, json!(error.to_string()));
    }
    text
}
