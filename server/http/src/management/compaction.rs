//! Compacts a server's disk stores on request.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use druzy_crds::disks::{CompactRequest, CompactedStore, Compaction};
use druzy_grid::Compacted;

use super::relay::{Runner, relay_stream, unavailable};
use super::{Failure, Name, disk_stores, read_json};
use crate::Process;

pub(super) async fn compact(
    State(process): State<Process>,
    name: Name,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let (Path(server), request) = (name?, read_json::<CompactRequest>(&process, body).await?);
    let runner = Runner::named(&process, Some(&server)).await?;
    request
        .disk_store
        .as_ref()
        .map(|store| disk_stores::named(&process.session().view(), store))
        .transpose()?;
    let grid = match runner {
        Runner::Here(grid) => grid,
        Runner::There(there) => {
            return relay_stream(&there, &head, Json(request).into_response().into_body()).await;
        }
    };
    // A task of its own, so that a caller who hangs up does not leave a round half done.
    let work = tokio::spawn(async move { grid.compact(request.disk_store.as_deref()).await });
    let failed = |error: &dyn std::fmt::Display| unavailable(format!("on server {server}, {error}"));
    let done = work.await.map_err(|error| failed(&error))?.map_err(|error| failed(&error))?;
    let present = |Compacted { store: name, bytes_before, bytes_after }| CompactedStore {
        name,
        bytes_before,
        bytes_after,
    };
    Ok(Json(Compaction { server, disk_stores: done.into_iter().map(present).collect() }).into_response())
}
