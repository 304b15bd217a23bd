//! Finds the server that must answer a request, and passes the request on if it is in another process.

use std::time::Duration;

use axum::body::Body;
use axum::extract::{OriginalUri, Request as HttpRequest};
use axum::http::HeaderValue;
use axum::http::request::Parts;
use axum::response::Response;
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::operations::IDEMPOTENCY_HEADER;
use druzy_grid::Grid;
use druzy_peer::Address;
use druzy_peer::catalog::{CopyId, Request, Server, ServerInfo, ServerState};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use tokio::time::timeout;

use crate::Process;
use crate::management::{Failure, ask, not_found};

/// Marks a relayed request, so that two members whose views differ do not pass it back and forth.
const RELAYED: &str = "druzy-relayed";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const KEEPALIVE: Duration = Duration::from_secs(30);
/// Below the time for which the commands wait.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(25);

pub(super) enum Runner {
    Here(Grid),
    There(Box<ServerInfo>),
}

impl Runner {
    /// Without a name it is the first that is up, so that every member means the same one's folders.
    pub async fn named(process: &Process, name: Option<&str>) -> Result<Self, ApiError> {
        ask(process.session(), Request::Sync).await?;
        let view = process.session().view();
        let found = match name {
            Some(name) => view
                .servers
                .iter()
                .find(|(_, server)| server.info.name == name)
                .map(|(&id, server)| (id, server)),
            None => view.servers_up().min_by_key(|(_, server)| &server.info.name),
        };
        match (found, name) {
            (Some((id, server)), _) if server.state == ServerState::Up => Ok(Self::of(process, id, server)),
            (Some(_), Some(name)) => Err(unavailable(format!("server {name} is down"))),
            (None, Some(name)) => Err(not_found(format!("there is no server {name}"))),
            (_, None) => Err(unavailable("no server is up".into())),
        }
    }

    /// For work that touches no server's files.
    pub async fn any(process: &Process) -> Result<Self, ApiError> {
        match process.servers().first() {
            Some(grid) => Ok(Self::Here(grid.clone())),
            None => Self::named(process, None).await,
        }
    }

    pub async fn of_job(process: &Process, job: &str) -> Result<Self, ApiError> {
        let id = druzy_backup::Jobs::owner(job).ok_or_else(|| not_found(format!("there is no job {job}")))?;
        if !process.session().view().servers.contains_key(&id) {
            ask(process.session(), Request::Sync).await?;
        }
        let view = process.session().view();
        let server = view.servers.get(&id).ok_or_else(|| {
            not_found(format!(
                "job {job} is unknown; a job ends and is forgotten when its server stops, and the list of backups \
                 shows whether a backup is complete"
            ))
        })?;
        Ok(Self::of(process, id, server))
    }

    fn of(process: &Process, id: CopyId, server: &Server) -> Self {
        let local = process.servers().iter().find(|grid| grid.id() == id);
        local.map_or_else(|| Self::There(server.info.clone().into()), |grid| Self::Here(grid.clone()))
    }
}

/// For a request that is answered at once.
pub(super) async fn relay(server: &ServerInfo, head: &Parts, body: Body) -> Result<Response, Failure> {
    let silent = |_| unavailable(format!("server {} does not answer", server.name));
    timeout(ANSWER_TIMEOUT, relay_stream(server, head, body)).await.map_err(silent)?
}

pub(super) async fn relay_stream(server: &ServerInfo, head: &Parts, body: Body) -> Result<Response, Failure> {
    let name = &server.name;
    if head.headers.contains_key(RELAYED) {
        return Err(unavailable(format!("server {name} is not ready; try again")).into());
    }
    let uri = head.extensions.get::<OriginalUri>().map_or(&head.uri, |original| &original.0);
    // The name for clients need not resolve among the members.
    let address = Address::new(&server.peer_address.host, server.http_address.port);
    let mut request = HttpRequest::builder()
        .method(&head.method)
        .uri(format!("http://{address}{}", uri.path_and_query().map_or("", |path| path.as_str())))
        .header(RELAYED, HeaderValue::from_static("true"));
    if let Some(key) = head.headers.get(IDEMPOTENCY_HEADER) {
        request = request.header(IDEMPOTENCY_HEADER, key);
    }
    let unreachable = |error: &dyn std::error::Error| {
        let cause = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
        unavailable(format!("server {name} cannot be reached at {address}: {cause}"))
    };
    let request = request.body(body).map_err(|error| unreachable(&error))?;
    let mut connector = HttpConnector::new();
    connector.set_connect_timeout(Some(CONNECT_TIMEOUT));
    connector.set_keepalive(Some(KEEPALIVE));
    let answer = Client::builder(TokioExecutor::new()).build(connector).request(request).await;
    let mut answer = answer.map_err(|error| unreachable(&error))?.map(Body::new);
    // This connection frames the body in its own way.
    for header in ["connection", "transfer-encoding"] {
        answer.headers_mut().remove(header);
    }
    Ok(answer)
}

pub(super) fn unavailable(message: String) -> ApiError {
    ApiError::new(ErrorCode::Error, message)
}
