//! A member's HTTP port, as the commands call it.

use std::error::Error;
use std::fmt::Display;
use std::time::Duration;

use bytes::Bytes;
use druzy_crds::management::{ApiError, ErrorCode};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Body, Incoming};
use hyper::header::CONTENT_TYPE;
use hyper::http::request::Builder;
use hyper::{Request, Response, StatusCode, Uri};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::failure::{Context, Failure};

/// Longer than a member takes to give up on the locators.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_ANSWER_BYTES: usize = 64 << 20;

#[derive(Clone, clap::Args)]
pub struct Api {
    /// The HTTP port of any member
    #[arg(long, global = true, env = "DRUZY_URL", default_value = "http://127.0.0.1:7070", value_parser = parse_url)]
    url: String,
}

/// How the REST API reports a failure.
#[derive(Deserialize)]
struct RestError {
    cause: String,
}

impl Api {
    pub fn at(address: &str) -> Self {
        Self { url: format!("http://{address}") }
    }

    /// Whether a `GET` of the path succeeds.
    pub async fn serves(&self, path: &str) -> Result<bool, Failure> {
        let answer =
            timeout(PATIENCE, self.open(Request::get(self.url(path)), Full::<Bytes>::default())).await;
        Ok(answer.map_err(|_| self.silent(PATIENCE))??.status().is_success())
    }

    /// For an answer whose time limit is the member's to set.
    pub async fn get_patiently<T: DeserializeOwned>(&self, path: &str) -> Result<T, Failure> {
        self.exchange(Request::get(self.url(path)), Vec::new()).await
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Failure> {
        self.send(Request::get(self.url(path)), Vec::new()).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T, Failure> {
        self.post_with(path, &[], body).await
    }

    pub async fn put<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T, Failure> {
        self.send(Request::put(self.url(path)).header(CONTENT_TYPE, "application/json"), encode(body)?).await
    }

    pub async fn post_with<T: DeserializeOwned>(
        &self,
        path: &str,
        headers: &[(&str, &str)],
        body: &impl Serialize,
    ) -> Result<T, Failure> {
        let request =
            headers.iter().fold(self.posting(path), |request, &(name, value)| request.header(name, value));
        self.send(request, encode(body)?).await
    }

    /// For work that is answered only when it is done, however long that takes.
    pub async fn post_patiently<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &impl Serialize,
    ) -> Result<T, Failure> {
        self.exchange(self.posting(path), encode(body)?).await
    }

    fn posting(&self, path: &str) -> Builder {
        Request::post(self.url(path)).header(CONTENT_TYPE, "application/json")
    }

    async fn send<T: DeserializeOwned>(&self, request: Builder, body: Vec<u8>) -> Result<T, Failure> {
        timeout(PATIENCE, self.exchange(request, body)).await.unwrap_or_else(|_| Err(self.silent(PATIENCE)))
    }

    async fn exchange<T: DeserializeOwned>(&self, request: Builder, body: Vec<u8>) -> Result<T, Failure> {
        self.read(self.open(request, Full::<Bytes>::from(body)).await?).await
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.url)
    }

    /// The answer, with its body still to come. The caller sets the time limit.
    pub async fn open<B>(&self, request: Builder, body: B) -> Result<Response<Incoming>, Failure>
    where
        B: Body<Data = Bytes, Error: Error + Send + Sync> + Send + Unpin + 'static,
    {
        let request = request.body(body).map_err(|error| self.no_answer(&error))?;
        let answer = Client::builder(TokioExecutor::new()).build_http().request(request).await;
        answer.map_err(|error| self.no_answer(&root_cause(&error)))
    }

    pub async fn read<T: DeserializeOwned>(&self, answer: Response<Incoming>) -> Result<T, Failure> {
        let (url, status) = (&self.url, answer.status());
        let answer = Limited::new(answer.into_body(), MAX_ANSWER_BYTES).collect().await;
        let answer = answer.map_err(|error| self.no_answer(&root_cause(&*error)))?.to_bytes();
        if status.is_success()
            && let Ok(response) = serde_json::from_slice(&answer)
        {
            return Ok(response);
        }
        if let Ok(RestError { cause }) = serde_json::from_slice(&answer) {
            let may_pass = status == StatusCode::SERVICE_UNAVAILABLE;
            return Err(if may_pass { Failure::unavailable(cause) } else { Failure::new(cause) });
        }
        Err(match serde_json::from_slice::<ApiError>(&answer) {
            Ok(error) if error.status_code == ErrorCode::Error => Failure::unavailable(error),
            Ok(error) => Failure::new(error),
            Err(_) if status.is_server_error() => self.no_answer(&status),
            Err(_) => {
                Failure::new(format!("{url} answered {status}, and not as a Druzy member would; check --url"))
            }
        })
    }

    pub fn silent(&self, limit: Duration) -> Failure {
        self.no_answer(&format!("nothing came in {} seconds", limit.as_secs()))
    }

    fn no_answer(&self, reason: &dyn Display) -> Failure {
        let url = &self.url;
        Failure::unavailable(format!(
            "no answer from {url}: {reason}; --url must name the --http-port of a running member"
        ))
    }
}

fn encode(body: &impl Serialize) -> Result<Vec<u8>, Failure> {
    serde_json::to_vec(body).context("cannot encode the request")
}

/// A name as one segment of a path.
pub fn segment(name: &str) -> impl Display {
    percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC)
}

/// With a scheme, and without the management API's own path.
fn parse_url(text: &str) -> Result<String, &'static str> {
    const FORM: &str = "write http://HOST:PORT";
    let text = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    let url: Uri = text.parse().map_err(|_| FORM)?;
    let authority = url.authority().filter(|authority| !authority.host().is_empty()).ok_or(FORM)?;
    let plain =
        authority.port_u16().map_or(authority.host().into(), |port| format!("{}:{port}", authority.host()));
    match url.scheme_str() {
        Some("http") if url.query().is_none() && *authority == *plain => {
            let path = url.path().trim_end_matches('/');
            Ok(format!("http://{authority}{}", path.strip_suffix("/management/v1").unwrap_or(path)))
        }
        Some("https") => Err("members do not serve TLS yet; write http://HOST:PORT"),
        _ => Err(FORM),
    }
}

fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_taken_as_people_write_them() {
        for text in ["http://a:7070", "http://a:7070/", "a:7070", "http://a:7070/management/v1/"] {
            assert_eq!(parse_url(text).as_deref(), Ok("http://a:7070"));
        }
        for text in
            ["", "https://a", "ftp://a", "http://:7070", "http://a:port", "http://user:secret@a", "a?b"]
        {
            assert!(parse_url(text).is_err(), "{text}");
        }
    }
}
