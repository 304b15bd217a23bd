//! Gateway senders and async event queues.

mod configure;
mod detaching;
mod status;

use axum::extract::{Path, State};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router};
use druzy_crds::Resource;
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::operations::Acknowledgement;
use druzy_peer::catalog::{QueueConfig, QueueId, QueueKind, Request, View};

use super::cluster::Cluster;
use super::{Failure, Name, ask, not_found};
use crate::Process;
pub(super) use configure::{async_event_queue, gateway_sender, named_by};
pub(super) use detaching::{check_apply, check_destroy};

pub(super) fn routes() -> Router<Process> {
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
