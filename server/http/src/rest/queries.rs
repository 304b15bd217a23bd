//! `/queries`: ad hoc and named ones.

use axum::RequestPartsExt;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use druzy_codec::Value;
use druzy_crds::quantity::parse_duration;
use druzy_grid::{Datum, Query, check_query};
use percent_encoding::percent_decode_str;
use serde_json::json;

use super::output::{self, Output};
use super::parameters::Parameters;
use super::{BASE, Rest, RestError, arguments, input};
use crate::body::compute;
use crate::{Process, url};

/// A smaller result is shown without waiting for a turn.
const SMALL_RESULT_BYTES: usize = 256 << 10;

pub(super) async fn list(State(process): State<Process>, request: Parts) -> Result<Response, RestError> {
    let view = Rest::of(&process)?.grid.view();
    Parameters::of(&request)?.finish()?;
    let queries: Vec<_> = view.queries.texts.iter().map(|(id, text)| describe(id, text)).collect();
    let body = output::json(json!({"queries": queries}).to_string());
    Ok(([(LOCATION, list_url(&request.headers))], body).into_response())
}

pub(super) async fn create(
    State(process): State<Process>,
    request: Parts,
    body: Body,
) -> Result<Response, RestError> {
    let mut parameters = Parameters::of(&request)?;
    let id = parameters.take("id")?;
    let text = text_to_keep(&process, &request.headers, parameters, body).await?;
    let id = id.ok_or_else(|| RestError::invalid("name the query with the parameter id"))?;
    if ["adhoc", ".", ".."].contains(&id.as_str()) {
        return Err(RestError::invalid(format!(
            "no URL could reach a query named {id:?}; choose another id"
        )));
    }
    let existing = Rest::of(&process)?.grid.create_query(&id, &text).await?;
    let location = [(LOCATION, format!("{}/{}", list_url(&request.headers), url::encode(&id)))];
    Ok(match existing {
        None => (StatusCode::CREATED, location).into_response(),
        Some(text) => {
            (StatusCode::CONFLICT, location, output::json(describe(&id, &text).to_string())).into_response()
        }
    })
}

pub(super) async fn replace(
    State(process): State<Process>,
    mut request: Parts,
    body: Body,
) -> Result<(), RestError> {
    let text = text_to_keep(&process, &request.headers, Parameters::of(&request)?, body).await?;
    let id = id_in_path(&mut request).await?;
    Rest::of(&process)?.grid.replace_query(&id, &text).await?.then_some(()).ok_or_else(|| unknown(&id))
}

pub(super) async fn delete(State(process): State<Process>, mut request: Parts) -> Result<(), RestError> {
    let id = id_in_path(&mut request).await?;
    Parameters::of(&request)?.finish()?;
    Rest::of(&process)?.grid.delete_query(&id).await?.then_some(()).ok_or_else(|| unknown(&id))
}

pub(super) async fn run_ad_hoc(
    State(process): State<Process>,
    request: Parts,
) -> Result<Response, RestError> {
    let mut parameters = Parameters::of(&request)?;
    let text = text_in_url(&mut parameters)?;
    let text = text.ok_or_else(|| RestError::invalid("give the query as the parameter q"))?;
    run(Rest::of(&process)?, text, Vec::new(), parameters).await
}

pub(super) async fn run_named(
    State(process): State<Process>,
    mut request: Parts,
    body: Body,
) -> Result<Response, RestError> {
    let (body, _reservation) = input::receive(&process, body).await?;
    let (rest, id) = (Rest::of(&process)?, id_in_path(&mut request).await?);
    let text = rest.grid.view().queries.texts.get(&id).cloned().ok_or_else(|| unknown(&id))?;
    let arguments =
        compute(body.bytes.len(), || arguments::parse(&text_in_body(&request.headers, &body.bytes)?))?;
    drop(body);
    run(rest, text, arguments, Parameters::of(&request)?).await
}

async fn run(
    rest: &Rest,
    text: String,
    arguments: Vec<Value>,
    mut parameters: Parameters,
) -> Result<Response, RestError> {
    let timeout = parameters.take("timeout")?.map(|text| match parse_duration(&text) {
        Ok(timeout) if timeout.is_zero() => Err(RestError::invalid("timeout must be more than zero")),
        parsed => parsed.map_err(|advice| RestError::invalid(format!("timeout is {text:?}; {advice}"))),
    });
    let query = Query { text, parameters: arguments, timeout: timeout.transpose()? };
    parameters.finish()?;
    let _timer = rest.durations.query.start_timer();
    let result = rest.grid.query(query).await?;
    let _turn = if result.weight() > SMALL_RESULT_BYTES { Some(rest.listings.acquire().await) } else { None };
    let rows = match result {
        Datum::Collection(collection) => collection.items,
        other => vec![other],
    };
    let mut answer = Output::array(&rest.grid);
    for row in rows {
        answer.push_row(&row).await?;
    }
    Ok(output::json(answer.into_text()).into_response())
}

/// The query to keep under a name, from the URL or the body.
async fn text_to_keep(
    process: &Process,
    headers: &HeaderMap,
    mut parameters: Parameters,
    body: Body,
) -> Result<String, RestError> {
    let (body, _reservation) = input::receive(process, body).await?;
    let in_url = text_in_url(&mut parameters)?;
    parameters.finish()?;
    let in_body = Some(text_in_body(headers, &body.bytes)?).filter(|text| !text.trim().is_empty());
    let text = match (in_url, in_body) {
        (Some(text), None) | (None, Some(text)) => text,
        (Some(text), Some(other)) if text == other => text,
        _ => return Err(RestError::invalid("give the query in one place: the parameter q, or the body")),
    };
    compute(text.len(), || check_query(&text))?;
    Ok(text)
}

/// Geode decodes `q` twice, so some of its clients encode it twice. Such a text is no query as it stands.
fn text_in_url(parameters: &mut Parameters) -> Result<Option<String>, RestError> {
    let text = parameters.take("q")?.filter(|text| !text.trim().is_empty());
    Ok(text.map(|text| {
        if text.contains(' ') || check_query(&text).is_ok() {
            return text;
        }
        percent_decode_str(&text.replace('+', " ")).decode_utf8().map_or(text, String::from)
    }))
}

/// As in Geode, any media type will do.
fn text_in_body(headers: &HeaderMap, body: &[u8]) -> Result<String, RestError> {
    let declared = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    if declared.to_ascii_lowercase().contains("iso-8859-1") {
        return Ok(body.iter().copied().map(char::from).collect());
    }
    let text =
        str::from_utf8(body).map_err(|_| RestError::invalid("the body is not valid UTF-8; send UTF-8"))?;
    Ok(text.trim_start_matches('\u{FEFF}').into())
}

async fn id_in_path(request: &mut Parts) -> Result<String, RestError> {
    Ok(request.extract::<Path<String>>().await?.0)
}

fn list_url(headers: &HeaderMap) -> String {
    format!("{}{BASE}/queries", url::origin(headers))
}

fn describe(id: &str, text: &str) -> serde_json::Value {
    json!({"id": id, "oql": text})
}

fn unknown(id: &str) -> RestError {
    RestError::not_found(format!("there is no query named {id:?}"))
}
