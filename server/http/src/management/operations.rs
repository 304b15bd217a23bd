//! Druzy's own routes for operations of every kind.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use druzy_crds::management::ApiError;
use druzy_crds::operations::{
    Figures, Holding, IDEMPOTENCY_HEADER, MemberResult, Operation, OperationRequest, OperationState,
    Progress, Redundancy, RedundancyStatus, RegionResult, timestamp,
};
use druzy_peer::catalog::{self, Answer, OperationId, RegionFilter, Request, Session, Task};

use super::{Failure, Name, ask, buckets, invalid, not_found, read_json, unexpected};
use crate::Process;

pub(super) async fn post(
    State(process): State<Process>,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Operation>), Failure> {
    let task = task(process.session(), read_json(&process, body).await?).await?;
    Ok((StatusCode::ACCEPTED, Json(present(start(process.session(), &headers, task, None).await?))))
}

pub(super) async fn list(State(process): State<Process>) -> Result<Json<Vec<Operation>>, Failure> {
    Ok(Json(all(process.session()).await?.into_iter().map(present).collect()))
}

pub(super) async fn get(State(process): State<Process>, id: Name) -> Result<Json<Operation>, Failure> {
    Ok(Json(present(one(process.session(), Request::GetOperation(parse_id(id)?)).await?)))
}

pub(super) async fn cancel(State(process): State<Process>, id: Name) -> Result<Json<Operation>, Failure> {
    Ok(Json(present(one(process.session(), Request::CancelOperation(parse_id(id)?)).await?)))
}

pub(super) fn parse_id(id: Name) -> Result<OperationId, Failure> {
    let Path(id) = id?;
    Ok(OperationId(id.parse().map_err(|_| not_found(format!("there is no operation {id}")))?))
}

pub(super) async fn start(
    session: &Session,
    headers: &HeaderMap,
    task: Task,
    operator: Option<String>,
) -> Result<catalog::Operation, ApiError> {
    let nonce = match headers.get(IDEMPOTENCY_HEADER) {
        Some(key) => key.to_str().map_err(|_| invalid("an Idempotency-Key must be ASCII"))?.to_owned(),
        None => format!("{:x}", RandomState::new().hash_one(0u8)),
    };
    one(session, Request::StartOperation { nonce, task, operator }).await
}

pub(super) async fn one(session: &Session, request: Request) -> Result<catalog::Operation, ApiError> {
    match ask(session, request).await? {
        Answer::Operation(operation) => Ok(*operation),
        other => Err(unexpected(&other)),
    }
}

pub(super) async fn all(session: &Session) -> Result<Vec<catalog::Operation>, ApiError> {
    match ask(session, Request::ListOperations).await? {
        Answer::Operations(operations) => Ok(operations),
        other => Err(unexpected(&other)),
    }
}

async fn task(session: &Session, request: OperationRequest) -> Result<Task, ApiError> {
    Ok(match request {
        OperationRequest::Rebalance { include_regions: include, exclude_regions: exclude, simulate } => {
            Task::Rebalance { regions: RegionFilter { include, exclude }, simulate }
        }
        OperationRequest::RestoreRedundancy { include_regions, exclude_regions, reassign_primaries } => {
            let regions = RegionFilter { include: include_regions, exclude: exclude_regions };
            Task::RestoreRedundancy { regions, reassign_primaries }
        }
        OperationRequest::MoveBucket { region, key, bucket, from, to } => {
            let bucket = match (key, bucket) {
                (None, Some(bucket)) => bucket,
                (Some(key), None) => {
                    ask(session, Request::Sync).await?;
                    buckets::of_key(buckets::region_at(&session.view(), &region)?, &key)?
                }
                _ => return Err(invalid("give either key or bucket")),
            };
            Task::MoveBucket { region, bucket, from, to }
        }
        OperationRequest::MoveData {
            from,
            to,
            percent,
            include_regions: include,
            exclude_regions: exclude,
        } => Task::MoveData { regions: RegionFilter { include, exclude }, from, to, percent },
        OperationRequest::Drain { server } => Task::Drain { server },
    })
}

fn request(task: Task) -> OperationRequest {
    match task {
        Task::Rebalance { regions: RegionFilter { include, exclude }, simulate } => {
            OperationRequest::Rebalance { include_regions: include, exclude_regions: exclude, simulate }
        }
        Task::RestoreRedundancy { regions, reassign_primaries } => OperationRequest::RestoreRedundancy {
            include_regions: regions.include,
            exclude_regions: regions.exclude,
            reassign_primaries,
        },
        Task::MoveBucket { region, bucket, from, to } => {
            OperationRequest::MoveBucket { region, key: None, bucket: Some(bucket), from, to }
        }
        Task::MoveData { regions: RegionFilter { include, exclude }, from, to, percent } => {
            OperationRequest::MoveData {
                from,
                to,
                percent,
                include_regions: include,
                exclude_regions: exclude,
            }
        }
        Task::Drain { server } => OperationRequest::Drain { server },
    }
}

fn present(operation: catalog::Operation) -> Operation {
    let catalog::Operation { before, after, done, remaining, .. } = &operation;
    let mut total = catalog::Figures::default();
    operation.regions.values().for_each(|&figures| total += figures);
    let region = |(path, &counted): (&String, &catalog::Figures)| RegionResult {
        region: path.clone(),
        figures: figures(counted),
        redundancy: operation.redundancy.get(path).map(redundancy),
    };
    let member = |name: &String| MemberResult {
        name: name.clone(),
        before: before.get(name).copied().map(holding),
        after: after.get(name).copied().map(holding),
    };
    Operation {
        id: operation.id.to_string(),
        state: match operation.state {
            catalog::OperationState::Running => OperationState::Running,
            catalog::OperationState::Succeeded => OperationState::Succeeded,
            catalog::OperationState::Failed => OperationState::Failed,
            catalog::OperationState::Cancelled => OperationState::Cancelled,
        },
        start_time: timestamp(operation.start_millis),
        end_time: operation.end_millis.map(timestamp),
        progress: Progress {
            transfers_done: done.count,
            bytes_done: done.bytes,
            transfers_remaining: remaining.count,
            bytes_remaining: remaining.bytes,
        },
        regions: operation.regions.iter().map(region).collect(),
        total: figures(total),
        members: before.keys().chain(after.keys()).collect::<BTreeSet<_>>().into_iter().map(member).collect(),
        message: operation.message,
        request: request(operation.task),
    }
}

fn figures(catalog::Figures { creates, moves, removes, primary_transfers }: catalog::Figures) -> Figures {
    Figures {
        bucket_creates: creates.count,
        bucket_create_bytes: creates.bytes,
        bucket_create_millis: creates.millis,
        bucket_transfers: moves.count,
        bucket_transfer_bytes: moves.bytes,
        bucket_transfer_millis: moves.millis,
        bucket_removes: removes.count,
        bucket_remove_bytes: removes.bytes,
        primary_transfers,
    }
}

pub(super) fn redundancy(found: &catalog::Redundancy) -> Redundancy {
    let status = match (&found.shortfall, found.actual) {
        (None, _) => RedundancyStatus::Satisfied,
        (Some(_), 0) if found.configured > 0 => RedundancyStatus::NoRedundantCopies,
        (Some(_), _) => RedundancyStatus::NotSatisfied,
    };
    Redundancy { status, configured: found.configured, actual: found.actual, reason: found.shortfall.clone() }
}

pub(super) fn holding(catalog::Holding { bytes, copies, primaries }: catalog::Holding) -> Holding {
    Holding { bytes, copies, primaries }
}
