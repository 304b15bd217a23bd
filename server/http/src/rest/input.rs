//! Turns a request's body into values to store.

use std::borrow::Cow;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use druzy_codec::json::{Json, ObjectType, PdxEncoder};
use druzy_codec::{DecodeError, Value};
use druzy_grid::{DefinitionKind, Grid, Region, Reservation};
use futures::future::try_join_all;

use super::{Rest, RestError};
use crate::Process;
use crate::body::{Received, compute, discard};

/// A body is held as text, as a document, as PDX, and as a record on its way to other copies.
const MEMORY_A_BODY_BYTE: u64 = 8;
const MAX_BODY_BYTES: usize = 16 << 20;
/// Types are never removed from the registry, so one request must not be able to fill it.
const MAX_NEW_TYPES: usize = 1000;
/// The names of more fields than this are surely data.
const MAX_TYPE_FIELDS: usize = 1000;
/// Each waits until every server knows it, and these wait together.
const TYPES_AT_ONCE: usize = 16;

/// Reads a body once the server has the memory to serve it.
pub(super) async fn receive(process: &Process, body: Body) -> Result<(Received<'_>, Reservation), RestError> {
    let read = async |body| process.bodies().read(body, MAX_BODY_BYTES).await;
    let length = body.size_hint().exact();
    let needed = length.filter(|&length| length <= MAX_BODY_BYTES as u64).unwrap_or(0) * MEMORY_A_BODY_BYTE;
    let Some(Rest { grid, .. }) = process.rest() else {
        return Ok((read(body).await?, Reservation::default()));
    };
    if needed < Grid::SMALL_REQUEST_BYTES {
        // Its length may be known only now.
        let received = read(body).await?;
        let needed = received.bytes.len() as u64 * MEMORY_A_BODY_BYTE;
        if needed < Grid::SMALL_REQUEST_BYTES {
            return Ok((received, Reservation::default()));
        }
        return Ok(grid.receive_within_memory(needed, async { received }).await?);
    }
    let mut body = body;
    match grid.receive_within_memory(needed, async { read(std::mem::take(&mut body)).await }).await {
        Ok((received, reservation)) => Ok((received?, reservation)),
        Err(error) => {
            discard(body).await;
            Err(error.into())
        }
    }
}

pub(super) fn parse(headers: &HeaderMap, body: &[u8]) -> Result<Json, RestError> {
    let charset = declared_charset(headers)?;
    compute(body.len(), || {
        let text = decode(body, &charset)?;
        Json::parse(text.trim_start_matches('\u{FEFF}'))
            .map_err(|error| RestError::invalid(format!("the body cannot be read as JSON: {error}")))
    })
}

fn unsupported(cause: String) -> RestError {
    RestError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause)
}

fn declared_charset(headers: &HeaderMap) -> Result<String, RestError> {
    if let Some(encoding) = headers.get(CONTENT_ENCODING).filter(|&encoding| encoding != "identity") {
        return Err(unsupported(format!(
            "the Content-Encoding {encoding:?} is not supported; send plain JSON"
        )));
    }
    let declared = headers.get(CONTENT_TYPE).map_or(&b"application/json"[..], |value| value.as_bytes());
    let declared = String::from_utf8_lossy(declared).to_ascii_lowercase();
    let mut parts = declared.split(';').map(str::trim);
    let media_type = parts.next().unwrap_or_default();
    if media_type != "application/json" && !media_type.ends_with("+json") {
        return Err(unsupported(format!(
            "the body is declared as {media_type}; send Content-Type: application/json"
        )));
    }
    Ok(parts.find_map(|part| part.strip_prefix("charset=")).unwrap_or("utf-8").trim_matches('"').to_owned())
}

/// A document starts with an ASCII character, so UTF-16 shows even without a byte order mark.
fn decode<'a>(body: &'a [u8], charset: &str) -> Result<Cow<'a, str>, RestError> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = body.as_chunks();
        match char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>() {
            Ok(text) if rest.is_empty() => Ok(Cow::Owned(text)),
            _ => Err(RestError::invalid("the body starts as UTF-16 but is not valid UTF-16; send UTF-8")),
        }
    };
    match (body, charset) {
        ([0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..], _) => {
            Err(RestError::invalid("the body is not UTF-8 or UTF-16 text; send UTF-8"))
        }
        ([0xFF, 0xFE, ..] | [_, 0, ..], _) => utf16(u16::from_le_bytes),
        ([0xFE, 0xFF, ..] | [0, _, ..], _) => utf16(u16::from_be_bytes),
        (_, "iso-8859-1") => Ok(body.iter().map(|&byte| char::from(byte)).collect()),
        (_, "utf-8" | "utf8" | "us-ascii") => str::from_utf8(body).map(Cow::Borrowed).map_err(|error| {
            let line = 1 + body.iter().take(error.valid_up_to()).filter(|&&byte| byte == b'\n').count();
            RestError::invalid(format!("line {line} of the body is not valid UTF-8; send UTF-8"))
        }),
        _ => Err(unsupported(format!("the body cannot be read in the charset {charset}; send UTF-8"))),
    }
}

/// Registers the documents' PDX types while there is room, and encodes each. `size` is the length of their text.
pub(super) async fn encode(
    grid: &Grid,
    region: &Region,
    documents: &[Json],
    size: usize,
) -> Result<Vec<Value>, RestError> {
    if !documents.iter().all(|document| matches!(document, Json::Object(_) | Json::List(_))) {
        return Err(RestError::invalid("a value must be a JSON object or array"));
    }
    let unstorable =
        |error: DecodeError| RestError::invalid(format!("the document cannot be stored: {error}"));
    let encoder = compute(size, || PdxEncoder::new(documents)).map_err(unstorable)?;
    let mut ids: Vec<_> =
        compute(size, || encoder.types().iter().map(|one| grid.pdx_type_id(&one.pdx_type)).collect());
    let (needed, mut optional): (Vec<_>, Vec<_>) = (encoder.types().iter().zip(&mut ids))
        .filter(|(_, id)| id.is_none())
        .partition(|(one, _)| one.names_a_class() || one.is_outermost && needs_pdx_values(region));
    let room = MAX_NEW_TYPES.checked_sub(needed.len()).ok_or_else(|| {
        RestError::invalid(format!(
            "the body has more than {MAX_NEW_TYPES} differently shaped objects that each need a new PDX type, \
             which is kept for good; keep data out of field names"
        ))
    })?;
    for (ObjectType { pdx_type, .. }, id) in needed {
        let (identity, content) = (pdx_type.identity(), pdx_type.serialize(0));
        *id = Some(grid.define(DefinitionKind::PdxType, None, &identity, &content).await?);
    }
    optional.retain(|(one, _)| one.pdx_type.fields().len() <= MAX_TYPE_FIELDS);
    optional.truncate(room);
    for batch in optional.chunks_mut(TYPES_AT_ONCE) {
        let answers =
            try_join_all(batch.iter().map(|(one, _)| grid.define_within_budget(&one.pdx_type))).await?;
        batch.iter_mut().zip(answers).for_each(|((_, id), answer)| **id = answer);
    }
    compute(size, || encoder.encode(&ids)).map_err(unstorable)
}

/// A map has another class, and no `timeoutField`.
fn needs_pdx_values(region: &Region) -> bool {
    let (rules, expiration) = (&region.config.rules, &region.config.expiration);
    let mut expiries = expiration.entry_time_to_live.iter().chain(&expiration.entry_idle_time);
    rules.value_constraint.is_some() || expiries.any(|expiry| expiry.timeout_field.is_some())
}
