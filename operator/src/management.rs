//! A client for a cluster's management API, the operator's only way into a cluster.

use std::time::Duration;

use bytes::Bytes;
use druzy_crds::backups::{BACKUPS_PATH, BackupInfo, BackupList, JOBS_PATH, Job, JobRequest};
use druzy_crds::management::{
    ApiError, CLUSTER_PATH, ClusterInfo, ErrorCode, Member, MemberState, RESOURCES_PATH, Role,
};
use druzy_crds::operations::{
    CAN_STOP_PATH, CanStop, CanStopRequest, IDEMPOTENCY_HEADER, OPERATIONS_PATH, Operation, OperationRequest,
    SERVERS_PATH,
};
use druzy_crds::{CacheCluster, JobReference};
use http_body_util::{BodyExt, Full, Limited};
use hyper::header::CONTENT_TYPE;
use hyper::{Method, Request};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use crate::inventory::Inventory;
use crate::names::Group;

const READ_DEADLINE: Duration = Duration::from_secs(10);
const WRITE_DEADLINE: Duration = Duration::from_secs(30);
/// A Service goes on offering the pods of a dead node for a minute, so a dial is short and is repeated.
const DIAL_DEADLINE: Duration = Duration::from_secs(1);
const DIALS: usize = 5;
const MAX_RESPONSE_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The cluster understood and said no.
    #[error(transparent)]
    Refused(ApiError),
    /// There was no usable answer, and a retry may get one.
    #[error("{0}")]
    Unavailable(String),
}

#[derive(Clone)]
pub struct Connector(Client<HttpConnector, Full<Bytes>>);

impl Connector {
    pub fn new() -> Self {
        let mut connector = HttpConnector::new();
        connector.set_connect_timeout(Some(DIAL_DEADLINE));
        // A kept connection would stay tied to one pod after the Service had dropped it.
        Self(Client::builder(TokioExecutor::new()).pool_max_idle_per_host(0).build(connector))
    }

    pub fn to(&self, cluster: &CacheCluster) -> Management {
        Management { connector: self.clone(), url: Group::of(cluster, Role::Locator).http_url() }
    }
}

/// One cluster's API.
pub struct Management {
    connector: Connector,
    url: String,
}

impl Management {
    pub async fn cluster(&self) -> Result<ClusterInfo, Failure> {
        self.get(CLUSTER_PATH).await
    }

    pub async fn inventory(&self) -> Result<Inventory, Failure> {
        self.get(RESOURCES_PATH).await
    }

    pub async fn apply(&self, resource: &impl Serialize) -> Result<(), Failure> {
        self.send::<IgnoredAny>(Method::POST, RESOURCES_PATH, &[resource], None).await.map(drop)
    }

    pub async fn delete(&self, path: &str) -> Result<(), Failure> {
        allow_missing(self.exchange(Method::DELETE, path, Vec::new(), None).await).map(drop)
    }

    /// Repeating `key` returns the operation that it started.
    pub async fn start(&self, request: &OperationRequest, key: Option<&str>) -> Result<Operation, Failure> {
        self.send(Method::POST, OPERATIONS_PATH, request, key).await
    }

    pub async fn operation(&self, id: &str) -> Result<Option<Operation>, Failure> {
        self.find(&format!("{OPERATIONS_PATH}/{id}")).await
    }

    pub async fn cancel(&self, id: &str) -> Result<Operation, Failure> {
        self.send(Method::POST, &format!("{OPERATIONS_PATH}/{id}/cancel"), &json!({}), None).await
    }

    pub async fn can_stop(&self, server: &str, reserve: bool) -> Result<CanStop, Failure> {
        self.send(
            Method::POST,
            CAN_STOP_PATH,
            &CanStopRequest { servers: vec![server.into()], reserve },
            None,
        )
        .await
    }

    /// `verb` is `undrain`, `release` or `retire`. A server that is gone already needs none of them.
    pub async fn tell_server(&self, server: &str, verb: &str) -> Result<(), Failure> {
        let path = format!("{SERVERS_PATH}/{server}/{verb}");
        allow_missing(self.send::<IgnoredAny>(Method::POST, &path, &json!({}), None).await).map(drop)
    }

    /// Repeating `key` returns the job that it started.
    pub async fn start_job(&self, request: &JobRequest, key: &str) -> Result<Job, Failure> {
        self.send(Method::POST, JOBS_PATH, request, Some(key)).await
    }

    /// `None` once its server has restarted or is down, since a job ends with its server.
    pub async fn job(&self, JobReference { id, server }: &JobReference) -> Result<Option<Job>, Failure> {
        let answer = self.find(&format!("{JOBS_PATH}/{id}")).await;
        let is_down = |member: &Member| member.name == *server && member.state == MemberState::Down;
        if answer.is_err() && self.cluster().await?.members.iter().any(is_down) { Ok(None) } else { answer }
    }

    /// Oldest first.
    pub async fn backups(&self, target: &str, endpoint: Option<&str>) -> Result<Vec<BackupInfo>, Failure> {
        let query = form_urlencoded::Serializer::new(String::new())
            .append_pair("target", target)
            .extend_pairs(endpoint.map(|url| ("endpoint", url)))
            .finish();
        self.get(&format!("{BACKUPS_PATH}?{query}")).await.map(|list: BackupList| list.backups)
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Failure> {
        decode(&self.exchange(Method::GET, path, Vec::new(), None).await?)
    }

    pub async fn find<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, Failure> {
        allow_missing(self.get(path).await)
    }

    pub async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &impl Serialize,
        key: Option<&str>,
    ) -> Result<T, Failure> {
        let body = serde_json::to_vec(body).map_err(|error| unavailable(&error))?;
        decode(&self.exchange(method, path, body, key).await?)
    }

    async fn exchange(
        &self,
        method: Method,
        path: &str,
        body: Vec<u8>,
        key: Option<&str>,
    ) -> Result<Bytes, Failure> {
        let deadline = if method == Method::GET { READ_DEADLINE } else { WRITE_DEADLINE };
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url))
            .header(CONTENT_TYPE, "application/json");
        if let Some(key) = key {
            request = request.header(IDEMPOTENCY_HEADER, key);
        }
        let request = request.body(Full::from(body)).map_err(|error| unavailable(&error))?;
        let answer = tokio::time::timeout(deadline, self.deliver(request)).await;
        answer.unwrap_or_else(|_| Err(Failure::Unavailable(format!("no answer within {deadline:?}"))))
    }

    async fn deliver(&self, request: Request<Full<Bytes>>) -> Result<Bytes, Failure> {
        let mut dials = 1;
        let response = loop {
            match self.connector.0.request(request.clone()).await {
                Err(error) if error.is_connect() && dials < DIALS => dials += 1,
                outcome => break outcome.map_err(|error| unavailable(&error))?,
            }
        };
        let (head, body) = response.into_parts();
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

impl Failure {
    /// The cluster's state forbids the request for now, as when another operation runs.
    pub fn is_conflict(&self) -> bool {
        matches!(self, Self::Refused(error) if error.status_code == ErrorCode::EntityExists)
    }
}

fn allow_missing<T>(answer: Result<T, Failure>) -> Result<Option<T>, Failure> {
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
    use druzy_crds::Region;
    use hyper::StatusCode;
    use tokio::net::TcpListener;

    use super::*;
    use crate::fixtures::cluster_info;

    async fn serve(routes: Router) -> Management {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, routes).into_future());
        Management { connector: Connector::new(), url }
    }

    async fn region_when_answered(status: u16, body: String) -> Result<Option<Region>, Failure> {
        serve(Router::new().fallback(async move || (StatusCode::from_u16(status).unwrap(), body)))
            .await
            .find("/orders")
            .await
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

    #[tokio::test]
    async fn a_job_is_over_once_its_server_is_down() {
        for (state, is_over) in [(MemberState::Down, true), (MemberState::Unreachable, false)] {
            let mut info = cluster_info(1);
            info.members[3].state = state;
            let routes = Router::new()
                .route(CLUSTER_PATH, axum::routing::get(async move || axum::Json(info)))
                .fallback(async || StatusCode::SERVICE_UNAVAILABLE);
            let job = serve(routes)
                .await
                .job(&JobReference { id: "1-1".into(), server: "shop-server-0".into() })
                .await;
            assert_eq!(job == Ok(None), is_over, "{job:?}");
        }
    }
}
