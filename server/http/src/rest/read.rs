//! `GET` and `HEAD`.

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LOCATION, LOCATION};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use druzy_codec::{Key, KeyForm, ValueForm};
use druzy_crds::operations::timestamp;
use druzy_grid::{Content, Entry, Statistics};
use serde_json::json;

use super::RestError;
use super::call::Call;
use super::output::{self, Output, key_text};
use crate::Process;

const DEFAULT_LIMIT: usize = 50;
/// No more fit in a `Content-Location` header.
const MAX_LOCATED_KEYS: usize = 4000;

pub(super) fn value_of(entry: Option<&Entry>) -> Option<(ValueForm, &[u8])> {
    match entry?.content() {
        Content::Value(form, bytes) => Some((form, bytes)),
        Content::Withheld | Content::Invalid | Content::Tombstone => None,
    }
}

pub(super) async fn get(State(process): State<Process>, mut request: Parts) -> Result<Response, RestError> {
    let mut call = Call::new(&process, &mut request).await?;
    let ignore_missing = call.parameters.take_flag("ignoreMissingKey")?.unwrap_or(false);
    let wants_statistics = call.parameters.take_flag("statistics")?.unwrap_or(false);
    // Generated clients send the default limit along with keys.
    let limit = match call.parameters.take("limit")? {
        None => DEFAULT_LIMIT,
        Some(text) if text.eq_ignore_ascii_case("ALL") => usize::MAX,
        Some(text) => text
            .parse()
            .map_err(|_| RestError::invalid(format!("limit must be a whole number or ALL, not {text:?}")))?,
    };
    call.parameters.finish()?;
    match call.keys.as_slice() {
        [key] if wants_statistics => get_statistics(&call, key).await,
        _ if wants_statistics => Err(RestError::invalid("statistics are for one key")),
        [] => list_values(&call, limit).await,
        [word] if word == "keys" && call.keys_are_in_path => list_keys(&call).await,
        [key] => get_one(&call, key).await,
        _ => get_many(&call, ignore_missing).await,
    }
}

pub(super) async fn head(State(process): State<Process>, mut request: Parts) -> Result<Response, RestError> {
    let call = Call::new(&process, &mut request).await?;
    if !call.keys.is_empty() {
        return get(State(process.clone()), request).await;
    }
    call.parameters.finish()?;
    let _timer = call.rest.durations.size.start_timer();
    Ok([("Resource-Count", call.rest.grid.size(&call.region).await?.to_string())].into_response())
}

async fn get_one(call: &Call<'_>, name: &str) -> Result<Response, RestError> {
    let (grid, key) = (&call.rest.grid, Key::text(name));
    let _timer = call.rest.durations.get.start_timer();
    let entry = grid.get(&call.region, &key).await?.value;
    let value = value_of(entry.as_ref()).ok_or_else(|| call.missing(StatusCode::NOT_FOUND, &[name]))?;
    let mut answer = Output::single(grid);
    answer.push_value(key.form(), Some(value)).await?;
    Ok((call.location(CONTENT_LOCATION, &call.keys), output::json(answer.into_text())).into_response())
}

async fn get_statistics(call: &Call<'_>, name: &str) -> Result<Response, RestError> {
    let (grid, key, path) = (&call.rest.grid, Key::text(name), &call.region.config.path);
    let entry = grid.peek(&call.region, &key).await?.value.filter(|entry| !entry.is_tombstone());
    let entry = entry.ok_or_else(|| call.missing(StatusCode::NOT_FOUND, &[name]))?;
    let Statistics { hits, misses, accessed_at } =
        grid.statistics(&call.region, &key, &entry).await?.ok_or_else(|| {
            RestError::invalid(format!("region /{path} keeps no statistics; set statisticsEnabled"))
        })?;
    let [accessed, modified] = [accessed_at, entry.stamp().unix_millis].map(timestamp);
    let answer = json!({"hits": hits, "misses": misses, "lastAccessed": accessed, "lastModified": modified});
    Ok(output::json(answer.to_string()).into_response())
}

async fn get_many(call: &Call<'_>, ignore_missing: bool) -> Result<Response, RestError> {
    let _timer = call.rest.durations.get_all.start_timer();
    let _turn = call.rest.listings.acquire().await;
    let (mut answer, mut absent) = (Output::list(&call.rest.grid, &call.region.config.path), Vec::new());
    let keys: Vec<Key> = call.keys.iter().map(|name| Key::text(name)).collect();
    let (mut lookup, mut asked) = (call.rest.grid.look_up(&call.region, &keys)?, call.keys.iter().zip(&keys));
    while let Some(entries) = lookup.next_page().await? {
        for (entry, (name, key)) in entries.iter().zip(asked.by_ref()) {
            let value = value_of(entry.as_ref());
            absent.extend((value.is_none() && !ignore_missing).then_some(name.as_str()));
            if absent.is_empty() {
                answer.push_value(key.form(), value).await?;
            }
        }
    }
    if !absent.is_empty() {
        return Err(call.missing(StatusCode::BAD_REQUEST, &absent));
    }
    Ok((call.location(CONTENT_LOCATION, &call.keys), output::json(answer.into_text())).into_response())
}

async fn list_values(call: &Call<'_>, limit: usize) -> Result<Response, RestError> {
    let grid = &call.rest.grid;
    let _timer = call.rest.durations.list.start_timer();
    let _turn = call.rest.listings.acquire().await;
    let (mut answer, mut keys) = (Output::list(grid, &call.region.config.path), Vec::new());
    let mut scan = grid.scan(call.region.clone(), true);
    while answer.count() < limit
        && let Some(page) = scan.next_page().await?
    {
        for entry in &page {
            if let Some(value) = value_of(Some(entry)).filter(|_| answer.count() < limit) {
                let key = KeyForm::from_stored(entry.key());
                if keys.len() < MAX_LOCATED_KEYS {
                    keys.push(key_text(grid, key.clone()));
                }
                answer.push_value(key, Some(value)).await?;
            }
        }
    }
    Ok((call.location(CONTENT_LOCATION, &keys), output::json(answer.into_text())).into_response())
}

async fn list_keys(call: &Call<'_>) -> Result<Response, RestError> {
    let _timer = call.rest.durations.keys.start_timer();
    let _turn = call.rest.listings.acquire().await;
    let mut answer = Output::list(&call.rest.grid, "keys");
    let mut scan = call.rest.grid.scan(call.region.clone(), false);
    while let Some(page) = scan.next_page().await? {
        for entry in &page {
            answer.push_key(KeyForm::from_stored(entry.key())).await?;
        }
    }
    Ok(([(LOCATION, call.region_url() + "/keys")], output::json(answer.into_text())).into_response())
}
