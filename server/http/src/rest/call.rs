//! What every request about a region has in common.

use std::sync::Arc;

use axum::RequestPartsExt;
use axum::extract::Path;
use axum::http::request::Parts;
use axum::http::{HeaderName, Method, StatusCode};
use axum::response::AppendHeaders;
use druzy_grid::Region;
use serde::Deserialize;

use super::parameters::Parameters;
use super::{BASE, Rest, RestError};
use crate::Process;
use crate::url::{self, encode};

/// Clients and proxies refuse an answer whose headers are much longer.
const MAX_LOCATION_BYTES: usize = 7000;

pub(super) struct Call<'a> {
    pub rest: &'a Rest,
    pub region: Arc<Region>,
    /// Empty if the request is about the whole region.
    pub keys: Vec<String>,
    pub keys_are_in_path: bool,
    keys_are_listed: bool,
    pub parameters: Parameters,
    origin: String,
}

#[derive(Deserialize)]
struct Segments {
    region: String,
    keys: Option<String>,
}

impl<'a> Call<'a> {
    pub async fn new(process: &'a Process, request: &mut Parts) -> Result<Self, RestError> {
        let rest = Rest::of(process)?;
        let Path(segments) = request.extract::<Path<Segments>>().await?;
        let region = rest.grid.region(&segments.region)?;
        let mut parameters = Parameters::of(request)?;
        let listed = parameters.take_all("keys");
        // As in Geode, POST makes up a key in place of an empty one.
        let single = parameters.take("key")?.filter(|key| !key.is_empty() || request.method != Method::POST);
        let keys = match (&segments.keys, listed.as_slice(), single) {
            (Some(list), [], None) | (None, [list], None) => split(list),
            (None, repeated, None) => repeated.to_vec(),
            (None, [], Some(key)) => vec![key],
            _ => return Err(RestError::invalid("name the keys in one place: the path, keys or key")),
        };
        if keys.iter().any(String::is_empty) {
            return Err(RestError::invalid("a key is empty"));
        }
        let origin = url::origin(&request.headers);
        let (keys_are_in_path, keys_are_listed) = (segments.keys.is_some(), !listed.is_empty());
        Ok(Self { rest, region, keys, keys_are_in_path, keys_are_listed, parameters, origin })
    }

    pub fn region_url(&self) -> String {
        format!("{}{BASE}/{}", self.origin, encode(&self.region.config.path))
    }

    /// A header with the URL of these keys, unless it would be too long.
    pub fn location(
        &self,
        header: HeaderName,
        keys: &[String],
    ) -> AppendHeaders<Option<(HeaderName, String)>> {
        let mut url = self.region_url();
        let fits_path =
            |key: &String| !key.contains(',') && key.trim() == key && ![".", ".."].contains(&key.as_str());
        let (first, between) = match keys {
            [key] if !fits_path(key) || key == "keys" => ("?key=", ""),
            _ if keys.iter().all(fits_path) => (if self.keys_are_listed { "?keys=" } else { "/" }, ","),
            _ => ("?keys=", "&keys="),
        };
        for (index, key) in keys.iter().enumerate() {
            url.extend([if index == 0 { first } else { between }, &encode(key).to_string()]);
        }
        AppendHeaders((url.len() <= MAX_LOCATION_BYTES).then_some((header, url)))
    }

    pub fn missing(&self, status: StatusCode, keys: &[&str]) -> RestError {
        let keys = keys.iter().map(|key| format!("{key:?}")).collect::<Vec<_>>().join(", ");
        RestError::new(status, format!("region /{} has no value for {keys}", self.region.config.path))
    }
}

/// As in Geode, a comma separates keys even if it was percent-encoded, since many clients encode it.
fn split(list: &str) -> Vec<String> {
    if list.contains(',') {
        list.split(',').map(|key| key.trim().to_owned()).collect()
    } else {
        vec![list.to_owned()]
    }
}
