//! A client for a cluster's management API, the operator's only way into a cluster.

use std::time::Duration;

use bytes::Bytes;
use druzy_crds::Region;
use druzy_crds::management::{ApiError, CLUSTER_PATH, ClusterInfo, ErrorCode, RESOURCES_PATH, region_path};
use http_body_util::{BodyExt, Full, Limited};
use hyper::header::CONTENT_TYPE;
use hyper::{Method, Request};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use serde::de::DeserializeOwned;

const READ_DEADLINE: Duration = Duration::from_secs(10);
const WRITE_DEADLINE: Duration = Duration::from_secs(30);
const MAX_RESPONSE_BYTES: usize = 4 << 20;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The cluster understood and said no.
    #[error(transparent)]
    Refused(ApiError),
    /// There was no usable answer, and a retry may get one.
    #[error("{0}")]
    Unavailable(String),
}

pub struct Management(Client<HttpConnector, Full<Bytes>>);

impl Management {
    pub fn new() -> Self {
        // A kept connection would stay tied to one pod after the Service had dropped it.
        Self(Client::builder(TokioExecutor::new()).pool_max_idle_per_host(0).build_http())
    }

    pub async fn cluster(&self, url: &str) -> Result<ClusterInfo, Failure> {
        decode(&self.send(Method::GET, url, CLUSTER_PATH, Vec::new()).await?)
    }

    pub async fn region(&self, url: &str, name: &str) -> Result<Option<Region>, Failure> {
        let body = allow_missing(self.send(Method::GET, url, &region_path(name), Vec::new()).await)?;
        body.map(|body| decode(&body)).transpose()
    }

    pub async fn apply(&self, url: &str, region: &Region) -> Result<(), Failure> {
        let body = serde_json::to_vec(&[region]).map_err(|error| unavailable(&error))?;
        self.send(Method::POST, url, RESOURCES_PATH, body).await.map(drop)
    }

    pub async fn destroy(&self, url: &str, name: &str) -> Result<(), Failure> {
        allow_missing(self.send(Method::DELETE, url, &region_path(name), Vec::new()).await).map(drop)
    }

    async fn send(&self, method: Method, url: &str, path: &str, body: Vec<u8>) -> Result<Bytes, Failure> {
        let deadline = if method == Method::GET { READ_DEADLINE } else { WRITE_DEADLINE };
        let request = Request::builder()
            .method(method)
            .uri(format!("{url}{path}"))
            .header(CONTENT_TYPE, "application/json")
            .body(Full::from(body))
            .map_err(|error| unavailable(&error))?;
        let answer = tokio::time::timeout(deadline, self.exchange(request)).await;
        answer.unwrap_or_else(|_| Err(Failure::Unavailable(format!("no answer within {deadline:?}"))))
    }

    async fn exchange(&self, request: Request<Full<Bytes>>) -> Result<Bytes, Failure> {
        let (head, body) = self.0.request(request).await.map_err(|error| unavailable(&error))?.into_parts();
        let body = Limited::new(body, MAX_RESPONSE_BYTES).collect().await;
        let body = body.map_err(|error| unavailable(&*error))?.to_bytes();
        if head.status.is_success() {
            return Ok(body);
        }
        Err(match serde_json::from_slice::<ApiError>(&body) {
            Ok(error) if error.status_code == ErrorCode::Error => Failure::Unavailable(error.status_message),
            Ok(error) => Failure::Refused(error),
            Err(_) => Failure::Unavailable(format!("HTTP status {}", head.status)),
        })
    }
}

fn allow_missing(answer: Result<Bytes, Failure>) -> Result<Option<Bytes>, Failure> {
    match answer {
        Err(Failure::Refused(error)) if error.status_code == ErrorCode::EntityNotFound => Ok(None),
        answer => answer.map(Some),
    }
}

fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T, Failure> {
    serde_json::from_slice(body).map_err(|error| Failure::Unavailable(format!("unreadable answer: {error}")))
}

/// Keeps the innermost cause, since hyper's outer ones say little.
fn unavailable(mut error: &dyn std::error::Error) -> Failure {
    while let Some(cause) = error.source() {
        error = cause;
    }
    Failure::Unavailable(error.to_string())
}

#[cfg(test)]
mod tests {
    use axum::Router;
    use hyper::StatusCode;
    use tokio::net::TcpListener;

    use super::*;

    async fn region_when_answered(status: u16, body: String) -> Result<Option<Region>, Failure> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let routes = Router::new().fallback(async move || (StatusCode::from_u16(status).unwrap(), body));
        tokio::spawn(axum::serve(listener, routes).into_future());
        Management::new().region(&url, "orders").await
    }

    #[tokio::test]
    async fn only_the_clusters_own_word_makes_a_region_missing() {
        let error = |code| serde_json::to_string(&ApiError::new(code, "why")).unwrap();
        assert_eq!(region_when_answered(404, error(ErrorCode::EntityNotFound)).await, Ok(None));
        assert_eq!(
            region_when_answered(400, error(ErrorCode::IllegalArgument)).await,
            Err(Failure::Refused(ApiError::new(ErrorCode::IllegalArgument, "why")))
        );
        for (status, body) in [
            (404, "a proxy's page".into()),
            (503, error(ErrorCode::Error)),
            (200, "not JSON".into()),
            (200, " ".repeat(MAX_RESPONSE_BYTES + 1)),
        ] {
            assert!(
                matches!(region_when_answered(status, body).await, Err(Failure::Unavailable(_))),
                "{status}"
            );
        }
    }
}
