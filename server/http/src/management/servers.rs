//! Taking servers out of service, and back in.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use druzy_crds::operations::{Acknowledgement, CanStop, CanStopRequest, RetireRequest, StopObstacle};
use druzy_peer::catalog::{self, Answer, Request};

use super::{Failure, Name, ask, read_json, unexpected};
use crate::Process;

type Acknowledged = Result<Json<Acknowledgement>, Failure>;

pub(super) async fn can_stop(State(process): State<Process>, body: Body) -> Result<Json<CanStop>, Failure> {
    let CanStopRequest { servers, reserve } = read_json(&process, body).await?;
    let obstacles = match ask(process.session(), Request::CanStop { servers, reserve }).await? {
        Answer::CanStop(obstacles) => obstacles,
        other => return Err(unexpected(&other).into()),
    };
    let obstacle =
        |catalog::StopObstacle { region, buckets, reason }| StopObstacle { region, buckets, reason };
    let can_stop = obstacles.is_empty();
    let obstacles = obstacles.into_iter().map(obstacle).collect();
    Ok(Json(CanStop { can_stop, reserved: can_stop && reserve, obstacles }))
}

pub(super) async fn release(State(process): State<Process>, name: Name, body: Body) -> Acknowledged {
    let (Path(server), NoOptions {}) = (name?, read_json(&process, body).await?);
    acknowledge(&process, format!("server {server} is not reserved"), Request::Release { server }).await
}

pub(super) async fn undrain(State(process): State<Process>, name: Name, body: Body) -> Acknowledged {
    let (Path(server), NoOptions {}) = (name?, read_json(&process, body).await?);
    acknowledge(&process, format!("server {server} is not drained"), Request::Undrain { server }).await
}

pub(super) async fn retire(State(process): State<Process>, name: Name, body: Body) -> Acknowledged {
    let (Path(server), RetireRequest { force }) = (name?, read_json(&process, body).await?);
    let message = format!("server {server} is retired");
    acknowledge(&process, message, Request::Retire { server, force, may_return: false }).await
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct NoOptions {}

async fn acknowledge(process: &Process, status_message: String, request: Request) -> Acknowledged {
    ask(process.session(), request).await?;
    Ok(Json(Acknowledgement { status_code: "OK".into(), status_message }))
}
