//! A request's query string.

use axum::http::request::Parts;
use percent_encoding::percent_decode_str;

use super::RestError;

/// Parameters that have not been taken yet.
pub(crate) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn of(request: &Parts) -> Result<Self, RestError> {
        let query = request.uri.query().unwrap_or_default();
        // A lossy decoding would turn different keys into one.
        if percent_decode_str(query).decode_utf8().is_err() {
            return Err(RestError::invalid("the query string is not percent-encoded UTF-8"));
        }
        // jQuery adds `_` to get past caches.
        Ok(Self(
            form_urlencoded::parse(query.as_bytes()).into_owned().filter(|(name, _)| name != "_").collect(),
        ))
    }

    pub fn take_all(&mut self, wanted: &str) -> Vec<String> {
        self.0.extract_if(.., |(name, _)| name == wanted).map(|(_, value)| value).collect()
    }

    pub fn take(&mut self, name: &str) -> Result<Option<String>, RestError> {
        let mut values = self.take_all(name);
        if values.len() > 1 {
            return Err(RestError::invalid(format!("the parameter {name} is given more than once")));
        }
        Ok(values.pop())
    }

    pub fn take_flag(&mut self, name: &str) -> Result<Option<bool>, RestError> {
        let Some(text) = self.take(name)? else { return Ok(None) };
        let refusal = |_| RestError::invalid(format!("{name} must be true or false, not {text:?}"));
        text.to_ascii_lowercase().parse().map(Some).map_err(refusal)
    }

    /// Refuses what is left. If it were ignored, a misspelt `keys` would clear a whole region.
    pub fn finish(&self) -> Result<(), RestError> {
        match self.0.first() {
            Some((name, _)) => {
                Err(RestError::invalid(format!("this request has no parameter named {name:?}")))
            }
            None => Ok(()),
        }
    }
}
