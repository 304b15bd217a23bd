//! The routes for backups and their jobs.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use druzy_backup::{Apply, Error, Jobs};
use druzy_crds::backups::{BackupList, Job, JobRequest};
use druzy_crds::operations::IDEMPOTENCY_HEADER;
use futures::FutureExt;
use serde::Deserialize;

use super::{NoParameters, parameters};
use crate::Process;
use crate::management::relay::{Runner, relay};
use crate::management::{Failure, Name, apply, invalid, read_json};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AtTarget {
    target: String,
    endpoint: Option<String>,
    server: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OnServer {
    server: Option<String>,
}

pub(super) async fn start(
    State(process): State<Process>,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let NoParameters {} = parameters(&head.uri)?;
    let request: JobRequest = read_json(&process, body).await?;
    let grid = match Runner::named(&process, request.server.as_deref()).await? {
        Runner::Here(grid) => grid,
        Runner::There(server) => {
            return relay(&server, &head, Json(request).into_response().into_body()).await;
        }
    };
    let key = head.headers.get(IDEMPOTENCY_HEADER).map(|key| key.to_str().map(String::from));
    let key = key.transpose().map_err(|_| invalid("an Idempotency-Key must be ASCII"))?;
    let session = process.session().clone();
    let apply: Apply = Box::new(move |resources| {
        let session = session.clone();
        async move { apply(&session, &resources).await.map(drop) }.boxed()
    });
    let job = process.backups().jobs.start(&grid, request, key, apply)?;
    Ok((StatusCode::ACCEPTED, Json(job)).into_response())
}

pub(super) async fn list(State(process): State<Process>, head: Parts) -> Result<Response, Failure> {
    let OnServer { server } = parameters(&head.uri)?;
    match Runner::named(&process, server.as_deref()).await? {
        Runner::Here(_) => Ok(Json(process.backups().jobs.list()).into_response()),
        Runner::There(server) => relay(&server, &head, Body::empty()).await,
    }
}

pub(super) async fn get(State(process): State<Process>, id: Name, head: Parts) -> Result<Response, Failure> {
    on_job(process, id, head, Jobs::get).await
}

pub(super) async fn cancel(
    State(process): State<Process>,
    id: Name,
    head: Parts,
) -> Result<Response, Failure> {
    on_job(process, id, head, Jobs::cancel).await
}

async fn on_job(
    process: Process,
    id: Name,
    head: Parts,
    action: fn(&Jobs, &str) -> Result<Job, Error>,
) -> Result<Response, Failure> {
    let (NoParameters {}, Path(id)) = (parameters(&head.uri)?, id?);
    match Runner::of_job(&process, &id).await? {
        Runner::Here(_) => Ok(Json(action(&process.backups().jobs, &id)?).into_response()),
        Runner::There(server) => relay(&server, &head, Body::empty()).await,
    }
}

pub(super) async fn list_backups(State(process): State<Process>, head: Parts) -> Result<Response, Failure> {
    let AtTarget { target, endpoint, server } = parameters(&head.uri)?;
    match Runner::named(&process, server.as_deref()).await? {
        Runner::Here(grid) => {
            let backups = druzy_backup::list(&target, endpoint.as_deref()).await?;
            Ok(Json(BackupList { server: grid.info().name.clone(), backups }).into_response())
        }
        Runner::There(server) => relay(&server, &head, Body::empty()).await,
    }
}
