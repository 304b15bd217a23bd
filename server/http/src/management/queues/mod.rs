//! Gateway senders and async event queues.

mod configure;
mod detaching;
mod parked;
mod sites;
mod status;

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Json, Router};
use druzy_crds::Resource;
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::operations::Acknowledgement;
use druzy_crds::queues::Kind;
use druzy_events::dispatch::QueueError;
use druzy_grid::{Grid, GridError};
use druzy_peer::catalog::{QueueConfig, QueueId, QueueKind, Request, View};
use serde::Serialize;

use super::cluster::Cluster;
use super::relay::{Runner, relay_stream, unavailable};
use super::{Failure, Name, ask, invalid, not_found};
use crate::Process;
pub(super) use configure::{async_event_queue, gateway_sender, named_by};
pub(super) use detaching::{check_apply, check_destroy};

type QueuePath = Result<Path<(Kind, String)>, PathRejection>;

/// These check their own parameters.
pub(super) fn routes() -> Router<Process> {
    Router::new()
        .route("/queues/{kind}/{name}/parked", get(parked::list))
        .route("/queues/{kind}/{name}/replay", post(parked::replay))
        .route("/queues/{kind}/{name}/discard", post(parked::discard))
        .route("/queues/{kind}/{name}/copy", post(sites::copy))
        .route("/sites/{id}/forget", post(sites::forget))
}

pub(super) fn resource_routes() -> Router<Process> {
    Router::new()
        .route("/resources/gatewaysenders/{name}", resource(QueueKind::Gateway))
        .route("/resources/asynceventqueues/{name}", resource(QueueKind::Async))
}

fn resource(kind: QueueKind) -> MethodRouter<Process> {
    get(move |State(process), name| describe(process, kind, name))
        .delete(move |State(process), name| delete(process, kind, name))
}

fn id(kind: QueueKind, name: Name) -> Result<QueueId, Failure> {
    let Path(name) = name?;
    Ok(QueueId { kind, name })
}

fn named<'a>(view: &'a View, id: &QueueId) -> Result<&'a QueueConfig, ApiError> {
    Ok(view.queue(id).ok_or_else(|| not_found(format!("there is no {id}")))?)
}

/// The resource that a live queue was made from.
fn declared(queue: &QueueConfig) -> Result<Resource, ApiError> {
    serde_json::from_value(queue.resource.clone()).map_err(|error| {
        ApiError::new(ErrorCode::Error, format!("{} was applied by a newer release: {error}", queue.id()))
    })
}

pub(super) fn with_status(cluster: &Cluster, live: &QueueConfig) -> Result<Resource, ApiError> {
    let (mut resource, status) = (declared(live)?, status::Observed::of(cluster, live).into_status());
    match &mut resource {
        Resource::GatewaySender(sender) => sender.status = Some(status),
        Resource::AsyncEventQueue(queue) => queue.status = Some(status),
        _ => {}
    }
    Ok(resource)
}

async fn describe(process: Process, kind: QueueKind, name: Name) -> Result<Json<Resource>, Failure> {
    let cluster = Cluster::observe(process.session()).await?;
    Ok(Json(with_status(&cluster, named(&cluster.view, &id(kind, name)?)?)?))
}

async fn delete(process: Process, kind: QueueKind, name: Name) -> Result<Json<Acknowledgement>, Failure> {
    let (session, id) = (process.session(), id(kind, name)?);
    ask(session, Request::Sync).await?;
    named(&session.view(), &id)?;
    let status_message = format!("{id} is deleted");
    ask(session, Request::DeleteQueue(id)).await?;
    Ok(Json(Acknowledgement { status_code: "OK".into(), status_message }))
}

async fn queue_at(process: &Process, path: QueuePath) -> Result<QueueId, Failure> {
    let Path((kind, name)) = path?;
    let kind = match kind {
        Kind::Gateway => QueueKind::Gateway,
        Kind::Async => QueueKind::Async,
    };
    ask(process.session(), Request::Sync).await?;
    Ok(named(&process.session().view(), &QueueId { kind, name })?.id())
}

fn json_body(request: impl Serialize) -> Body {
    Json(request).into_response().into_body()
}

/// Answers with what `work` gives, or relays the request with `body` if this process has no server.
async fn on_a_server<T: Serialize, F: Future<Output = Result<T, QueueError>>>(
    process: &Process,
    head: &Parts,
    body: Body,
    work: impl FnOnce(Grid) -> F,
) -> Result<Response, Failure> {
    let grid = match Runner::any(process).await? {
        Runner::Here(grid) => grid,
        // A listener's timeout may be longer than any other answer is waited for.
        Runner::There(server) => return relay_stream(&server, head, body).await,
    };
    let answer = work(grid).await.map_err(|error| match error {
        QueueError::NotFound(message) => not_found(message),
        QueueError::Invalid(message) => invalid(message),
        QueueError::Consumer(message) => unavailable(message),
        QueueError::Grid(error @ GridError::RegionNotFound(_)) => not_found(error.to_string()),
        QueueError::Grid(error) => unavailable(error.to_string()),
    })?;
    Ok(Json(answer).into_response())
}
