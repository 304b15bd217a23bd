//! Geode's routes for rebalancing and restoring redundancy, in Geode's JSON shapes.

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use axum::{Json, Router};
use druzy_crds::operations::{RedundancyStatus, timestamp};
use druzy_peer::catalog::{Figures, Operation, OperationState, RegionFilter, Request, Task};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value, json};

use super::{Failure, Name, invalid, not_found, operations, read_json};
use crate::{Process, url};

/// Geode's Java client picks the class to read from a `class` field.
const PACKAGE: &str = "org.apache.geode.management";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Rebalance,
    Restore,
}

impl Kind {
    fn path(self) -> &'static str {
        match self {
            Self::Rebalance => "/operations/rebalances",
            Self::Restore => "/operations/restoreRedundancy",
        }
    }

    fn includes(self, operation: &Operation) -> bool {
        matches!(
            (self, &operation.task),
            (Self::Rebalance, Task::Rebalance { .. }) | (Self::Restore, Task::RestoreRedundancy { .. })
        )
    }
}

pub(super) fn routes() -> Router<Process> {
    [Kind::Rebalance, Kind::Restore].into_iter().fold(Router::new(), |router, kind| {
        let all = get(move |State(process), headers| list(kind, process, headers))
            .post(move |State(process), headers, body| start(kind, process, headers, body));
        let one = get(move |State(process), id, headers| show(kind, process, id, headers));
        router.route(kind.path(), all).route(&format!("{}/{{id}}", kind.path()), one)
    })
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Asked {
    include_regions: Option<Vec<String>>,
    exclude_regions: Option<Vec<String>>,
    simulate: Option<bool>,
    reassign_primaries: Option<bool>,
    operator: Option<String>,
    #[serde(rename = "class")]
    _class: Option<IgnoredAny>,
}

async fn start(
    kind: Kind,
    process: Process,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Value>), Failure> {
    let asked: Asked = read_json(&process, body).await?;
    let (include, exclude) = (asked.include_regions, asked.exclude_regions);
    let regions = RegionFilter { include: include.unwrap_or_default(), exclude: exclude.unwrap_or_default() };
    let task = match (kind, asked.simulate, asked.reassign_primaries) {
        (Kind::Rebalance, simulate, None) => Task::Rebalance { regions, simulate: simulate == Some(true) },
        (Kind::Restore, None, reassign) => {
            Task::RestoreRedundancy { regions, reassign_primaries: reassign != Some(false) }
        }
        (Kind::Rebalance, ..) => return Err(invalid("a rebalance does not take reassignPrimaries").into()),
        (Kind::Restore, ..) => return Err(invalid("a restore of redundancy does not take simulate").into()),
    };
    let operator = asked.operator.filter(|operator| !operator.is_empty());
    let mut answer =
        present(kind, &operations::start(process.session(), &headers, task, operator).await?, &headers);
    answer["statusCode"] = json!("ACCEPTED");
    answer["statusMessage"] = json!("The operation has started. Its self link gives its state.");
    Ok((StatusCode::ACCEPTED, Json(answer)))
}

async fn list(kind: Kind, process: Process, headers: HeaderMap) -> Result<Json<Value>, Failure> {
    let all = operations::all(process.session()).await?;
    let result = all.iter().filter(|one| kind.includes(one)).map(|one| present(kind, one, &headers));
    Ok(Json(json!({"statusCode": "OK", "result": result.collect::<Value>()})))
}

async fn show(kind: Kind, process: Process, id: Name, headers: HeaderMap) -> Result<Json<Value>, Failure> {
    let id = operations::parse_id(id)?;
    let operation = operations::one(process.session(), Request::GetOperation(id)).await?;
    if !kind.includes(&operation) {
        return Err(not_found(format!(
            "operation {id} is a {}; see /operations/{id}",
            operation.task.noun()
        ))
        .into());
    }
    Ok(Json(present(kind, &operation, &headers)))
}

fn present(kind: Kind, operation: &Operation, headers: &HeaderMap) -> Value {
    let list = format!("{}/management/v1{}", url::origin(headers), kind.path());
    let (code, default_message) = match operation.state {
        OperationState::Running => ("IN_PROGRESS", ""),
        OperationState::Succeeded => ("OK", ""),
        OperationState::Failed => ("ERROR", "the operation failed"),
        OperationState::Cancelled => ("ERROR", "the operation was cancelled"),
    };
    let message = operation.message.as_deref().unwrap_or(default_message);
    let mut answer = json!({
        "statusCode": code,
        "statusMessage": message,
        "links": {"self": format!("{list}/{}", operation.id), "list": list},
        "operationStart": timestamp(operation.start_millis),
        "operationId": operation.id.to_string(),
        "operation": request(operation),
    });
    if let Some(end) = operation.end_millis {
        let mut result = match kind {
            Kind::Rebalance => rebalance_result(operation, end.saturating_sub(operation.start_millis)),
            Kind::Restore => restore_result(operation),
        };
        result["success"] = json!(operation.state == OperationState::Succeeded);
        result["statusMessage"] = json!(message);
        answer["operationEnd"] = json!(timestamp(end));
        answer["operationResult"] = result;
    }
    answer
}

fn request(operation: &Operation) -> Value {
    let (class, regions, option, value) = match &operation.task {
        Task::Rebalance { regions, simulate } => ("RebalanceOperation", regions, "simulate", simulate),
        Task::RestoreRedundancy { regions, reassign_primaries } => {
            ("RestoreRedundancyRequest", regions, "reassignPrimaries", reassign_primaries)
        }
        _ => return Value::Null,
    };
    json!({
        "class": format!("{PACKAGE}.operation.{class}"),
        "includeRegions": regions.include,
        "excludeRegions": regions.exclude,
        option: value,
        "operator": operation.operator,
    })
}

fn rebalance_result(operation: &Operation, millis: u64) -> Value {
    let region = |(path, figures): (&String, &Figures)| {
        json!({
            "class": format!("{PACKAGE}.internal.operation.RebalanceRegionResultImpl"),
            "regionName": path,
            "bucketCreateBytes": figures.creates.bytes,
            "bucketCreateTimeInMilliseconds": figures.creates.millis,
            "bucketCreatesCompleted": figures.creates.count,
            "bucketTransferBytes": figures.moves.bytes,
            "bucketTransferTimeInMilliseconds": figures.moves.millis,
            "bucketTransfersCompleted": figures.moves.count,
            "primaryTransferTimeInMilliseconds": 0,
            "primaryTransfersCompleted": figures.primary_transfers,
            "timeInMilliseconds": millis,
            "numOfMembers": operation.members,
        })
    };
    json!({
        "class": format!("{PACKAGE}.internal.operation.RebalanceResultImpl"),
        "rebalanceRegionResults": operation.regions.iter().map(region).collect::<Value>(),
    })
}

fn restore_result(operation: &Operation) -> Value {
    let regions = |wanted: &[RedundancyStatus]| -> Map<String, Value> {
        let all = operation.redundancy.iter().map(|(path, found)| (path, operations::redundancy(found)));
        let chosen = all.filter(|(_, found)| wanted.contains(&found.status)).map(|(path, found)| {
            let status = json!({
                "class": format!("{PACKAGE}.internal.operation.RegionRedundancyStatusImpl"),
                "regionName": path,
                "configuredRedundancy": found.configured,
                "actualRedundancy": found.actual,
                "status": found.status,
            });
            (path.clone(), status)
        });
        chosen.collect()
    };
    let statuses =
        [RedundancyStatus::Satisfied, RedundancyStatus::NotSatisfied, RedundancyStatus::NoRedundantCopies];
    let primary_transfers: u64 = operation.regions.values().map(|figures| figures.primary_transfers).sum();
    json!({
        "class": format!("{PACKAGE}.internal.operation.RestoreRedundancyResultsImpl"),
        "satisfiedRedundancyRegionResults": regions(&statuses[..1]),
        "underRedundancyRegionResults": regions(&statuses[1..2]),
        "zeroRedundancyRegionResults": regions(&statuses[2..]),
        "regionResults": regions(&statuses),
        "includedRegionsWithNoMembers": [],
        "totalPrimaryTransfersCompleted": primary_transfers,
        "totalPrimaryTransferTime": 0,
    })
}
