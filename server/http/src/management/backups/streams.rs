//! The routes that export and import one region.

use std::time::Duration;

use axum::Json;
use axum::body::{Body, BodyDataStream, Bytes};
use axum::extract::{Path, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use druzy_backup::{Error, Export};
use druzy_crds::management::ApiError;
use futures::{StreamExt, stream};
use serde::Deserialize;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::{sleep, timeout};

use super::{NoParameters, STREAMS_AT_ONCE, parameters};
use crate::Process;
use crate::management::relay::{Runner, relay, relay_stream, unavailable};
use crate::management::{Failure, Name};

/// A caller that neither sends nor reads for this long loses its place.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// Breaking a connection drops what it has not sent, which would be the reason.
const FLUSH_DELAY: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct Importing {
    #[serde(default)]
    dry_run: bool,
}

fn take_place(process: &Process) -> Result<OwnedSemaphorePermit, ApiError> {
    let place = process.backups().streams.clone().try_acquire_owned();
    place.map_err(|_| unavailable(format!("{STREAMS_AT_ONCE} exports and imports are running; try again")))
}

pub(super) async fn export(
    State(process): State<Process>,
    path: Name,
    head: Parts,
) -> Result<Response, Failure> {
    let (NoParameters {}, Path(path)) = (parameters(&head.uri)?, path?);
    let grid = match Runner::any(&process).await? {
        Runner::Here(grid) => grid,
        Runner::There(server) => return relay(&server, &head, Body::empty()).await,
    };
    let place = take_place(&process)?;
    let mut export = Export::start(&grid, &path).await?;
    let (sender, mut receiver) = mpsc::channel(1);
    let producer = tokio::spawn(async move {
        let _place = place;
        while let Some(piece) = export.next_piece().await? {
            sender.send_timeout(piece, IDLE_TIMEOUT).await.map_err(|_| Error::Cancelled)?;
        }
        Ok::<_, Error>(())
    });
    // A failure breaks the connection, so that a plain HTTP client notices too.
    let ending = stream::once(producer).filter_map(async |ended| {
        let error = ended.unwrap_or(Err(Error::Cancelled)).err()?;
        sleep(FLUSH_DELAY).await;
        Some(Err(error))
    });
    let pieces = stream::poll_fn(move |context| receiver.poll_recv(context)).map(Ok).chain(ending);
    Ok(([(CONTENT_TYPE, "application/octet-stream")], Body::from_stream(pieces)).into_response())
}

pub(super) async fn import(
    State(process): State<Process>,
    path: Name,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let (Importing { dry_run }, Path(path)) = (parameters(&head.uri)?, path?);
    let runner = match Runner::any(&process).await {
        Ok(Runner::Here(grid)) => Ok(grid),
        Ok(Runner::There(server)) => return relay_stream(&server, &head, body).await,
        Err(error) => Err(error),
    };
    let mut upload = Upload(Some(body.into_data_stream()));
    let imported = async {
        let (grid, _place) = (runner?, take_place(&process)?);
        let file = stream::try_unfold(&mut upload, async |upload| {
            Ok(upload.next().await?.map(|piece| (piece, upload)))
        });
        Ok::<_, Failure>(druzy_backup::import(&grid, &path, file, dry_run).await?)
    };
    let imported = imported.await;
    // A client that is cut off while it sends sees a reset, and not the reason.
    while let Ok(Some(_)) = upload.next().await {}
    Ok(Json(imported?).into_response())
}

/// `None` once it has ended or failed.
struct Upload(Option<BodyDataStream>);

impl Upload {
    async fn next(&mut self) -> Result<Option<Bytes>, Error> {
        let Some(mut body) = self.0.take() else { return Ok(None) };
        let broken = |reason: String| Error::Invalid(format!("the file did not arrive: {reason}"));
        let piece = timeout(IDLE_TIMEOUT, body.next()).await.map_err(|error| broken(error.to_string()))?;
        let piece = piece.transpose().map_err(|error| broken(error.to_string()))?;
        self.0 = piece.is_some().then_some(body);
        Ok(piece)
    }
}
