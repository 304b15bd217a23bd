//! What the cluster has: regions, servers and functions.

use std::collections::BTreeSet;

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::HeaderMap;
use axum::http::header::LOCATION;
use axum::response::{IntoResponse, Response};
use druzy_grid::Layout;
use serde_json::{Value, json};

use super::{BASE, Rest, RestError, output};
use crate::body::discard;
use crate::{Process, url};

pub(super) async fn ping(State(process): State<Process>) -> Result<(), RestError> {
    Rest::of(&process).map(drop)
}

pub(super) async fn regions(
    State(process): State<Process>,
    headers: HeaderMap,
) -> Result<Response, RestError> {
    let view = Rest::of(&process)?.grid.view();
    let mut configs: Vec<_> = view.declared_regions().map(|region| &region.config).collect();
    configs.sort_by_key(|config| &config.path);
    let regions = configs.into_iter().map(|config| {
        let layout = if config.layout == Layout::Replicated { "REPLICATE" } else { "PARTITION" };
        let policy = format!("{}{layout}", config.persistent_in().map_or("", |_| "PERSISTENT_"));
        let (key, value) = (&config.rules.key_constraint, &config.rules.value_constraint);
        json!({"name": config.path, "type": policy, "key-constraint": key, "value-constraint": value})
    });
    Ok(listing(&headers, "", json!({"regions": Value::from_iter(regions)})))
}

pub(super) async fn servers(
    State(process): State<Process>,
    headers: HeaderMap,
) -> Result<Response, RestError> {
    let view = Rest::of(&process)?.grid.view();
    let urls: BTreeSet<_> =
        view.servers_up().map(|(_, server)| format!("http://{}", server.info.http_address)).collect();
    Ok(listing(&headers, "/servers", json!(urls)))
}

pub(super) async fn functions(
    State(process): State<Process>,
    headers: HeaderMap,
) -> Result<Response, RestError> {
    Rest::of(&process)?;
    Ok(listing(&headers, "/functions", json!({"functions": []})))
}

pub(super) async fn call_function(
    State(process): State<Process>,
    id: Result<Path<String>, PathRejection>,
    body: Body,
) -> Result<(), RestError> {
    discard(body).await;
    Rest::of(&process)?;
    Err(RestError::not_found(format!("the function {} is not registered; Druzy runs no functions", id?.0)))
}

fn listing(headers: &HeaderMap, path: &str, body: Value) -> Response {
    let location = format!("{}{BASE}{path}", url::origin(headers));
    ([(LOCATION, location)], output::json(body.to_string())).into_response()
}
