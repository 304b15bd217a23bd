//! Turns a request's body into values to store.

use std::borrow::Cow;

use axum::body::{Body, HttpBody};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use druzy_codec::json::{Json, PdxEncoder};
use druzy_codec::{DecodeError, Value};
use druzy_grid::{DefinitionKind, Grid, Reservation};

use super::{Rest, RestError};
use crate::Process;
use crate::body::{Received, compute, discard};

/// A body is held as text, as a document, as PDX, and as a record on its way to other copies.
const MEMORY_A_BODY_BYTE: u64 = 8;
const MAX_BODY_BYTES: usize = 16 << 20;
/// Types are never removed from the registry, so one request must not be able to fill it.
const MAX_TYPES: usize = 1000;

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

/// Registers the documents' PDX types, and encodes each. `size` is the length of their text.
pub(super) async fn encode(grid: &Grid, documents: &[Json], size: usize) -> Result<Vec<Value>, RestError> {
    if !documents.iter().all(|document| matches!(document, Json::Object(_) | Json::List(_))) {
        return Err(RestError::invalid("a value must be a JSON object or array"));
    }
    let unstorable =
        |error: DecodeError| RestError::invalid(format!("the document cannot be stored: {error}"));
    let encoder = compute(size, || PdxEncoder::new(documents)).map_err(unstorable)?;
    if encoder.types().len() > MAX_TYPES {
        return Err(RestError::invalid(format!(
            "the body has more than {MAX_TYPES} differently shaped objects, and each is a PDX type that is kept \
             for good; keep data out of field names"
        )));
    }
    let mut ids = Vec::with_capacity(encoder.types().len());
    for pdx_type in encoder.types() {
        ids.push(
            grid.define(DefinitionKind::PdxType, None, &pdx_type.identity(), &pdx_type.serialize(0)).await?,
        );
    }
    compute(size, || encoder.encode(&ids)).map_err(unstorable)
}
