//! Builds the URLs that answers point to.

use std::fmt::Display;

use axum::http::HeaderMap;
use axum::http::header::HOST;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// How the caller reached this port. Empty if it did not say, which leaves URLs relative.
pub(crate) fn origin(headers: &HeaderMap) -> String {
    let host = headers.get(HOST).and_then(|host| host.to_str().ok());
    host.map(|host| format!("http://{host}")).unwrap_or_default()
}

pub(crate) fn encode(segment: &str) -> impl Display {
    utf8_percent_encode(segment, RESERVED)
}
