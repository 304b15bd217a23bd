//! Copies a region to another site, and forgets a site that is gone.

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::request::Parts;
use axum::response::Response;
use druzy_crds::operations::Acknowledgement;
use druzy_crds::queues::{Copied, CopyPlace, CopyRequest};
use druzy_events::gateway::{self, CopyCursor};
use druzy_peer::catalog::QueueKind;

use super::{QueuePath, json_body, on_a_server, queue_at};
use crate::Process;
use crate::management::{Failure, Name, NoParameters, invalid, parameters, read_json};

pub(super) async fn copy(
    State(process): State<Process>,
    path: QueuePath,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let NoParameters {} = parameters(&head.uri)?;
    let (sender, request) =
        (queue_at(&process, path).await?, read_json::<CopyRequest>(&process, body).await?);
    if sender.kind != QueueKind::Gateway {
        return Err(invalid("only a GatewaySender copies a region").into());
    }
    on_a_server(&process, &head, json_body(&request), async move |grid| {
        let CopyRequest { region, from } = request;
        let from = CopyCursor { bucket: from.bucket, from: from.position };
        let step =
            gateway::copy(&grid, region.strip_prefix('/').unwrap_or(&region), &sender.name, from).await?;
        let gateway::Copied { sent, skipped, rejected, reason, buckets, next } = step;
        let next = next.map(|next| CopyPlace { bucket: next.bucket, position: next.from });
        Ok(Copied { sent, skipped, rejected, reason, buckets, next })
    })
    .await
}

pub(super) async fn forget(
    State(process): State<Process>,
    id: Name,
    head: Parts,
) -> Result<Response, Failure> {
    let (NoParameters {}, Path(id)) = (parameters(&head.uri)?, id?);
    let site: u8 = id.parse().map_err(|_| invalid(format!("a site's id is from 0 to 255, not {id}")))?;
    on_a_server(&process, &head, Body::empty(), async move |grid| {
        gateway::forget_site(&grid, site).await?;
        Ok(Acknowledgement { status_code: "OK".into(), status_message: format!("site {site} is forgotten") })
    })
    .await
}
