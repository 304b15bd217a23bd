//! `/management/v1`. Any member gives the same answer: it asks the locators' leader, or the server that is meant.

mod backups;
mod buckets;
mod cluster;
mod compaction;
mod configure;
mod disk_stores;
mod geode;
mod geode_operations;
mod indexes;
mod locators;
mod operations;
mod queues;
mod relay;
mod resources;
mod revocation;
mod servers;
mod storage;

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{OriginalUri, Path, Query, Request as HttpRequest};
use axum::http::{Method, StatusCode, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_peer::catalog::{Answer, Refusal, Request, Session};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Process;
use crate::body::BodyError;
pub(crate) use backups::Backups;
pub use resources::{apply, check_together};

const MAX_REQUEST_BYTES: usize = 1 << 20;

/// The one parameter in a route's path.
type Name = Result<Path<String>, PathRejection>;

pub(crate) fn routes() -> Router<Process> {
    Router::new()
        .route("/cluster", get(cluster::describe))
        .route("/resources", get(resources::list).post(resources::post))
        .route("/resources/regions/{name}", get(resources::get_region).delete(resources::delete_region))
        .route("/resources/diskstores/{name}", get(disk_stores::get).delete(disk_stores::delete))
        .merge(queues::resource_routes())
        .route("/ping", get(async || "pong"))
        .route("/members", get(geode::list_members))
        .route("/members/{id}", get(geode::get_member))
        .route("/regions", get(geode::list_regions).post(geode::create_region))
        .route("/regions/{id}", get(geode::get_region).delete(geode::delete_region))
        .route("/regions/{id}/buckets", get(buckets::list))
        .merge(indexes::routes())
        .route("/operations", get(operations::list).post(operations::post))
        .route("/operations/{id}", get(operations::get))
        .route("/operations/{id}/cancel", post(operations::cancel))
        .merge(geode_operations::routes())
        .route("/locators", get(locators::get).put(locators::put))
        .route("/can-stop", post(servers::can_stop))
        .route("/servers/{name}/release", post(servers::release))
        .route("/servers/{name}/undrain", post(servers::undrain))
        .route("/servers/{name}/retire", post(servers::retire))
        .route("/servers/{name}/revoke", post(revocation::revoke))
        .route("/servers/{name}/compact", post(compaction::compact))
        .route_layer(middleware::from_fn(refuse_parameters))
        .merge(backups::routes())
        .merge(queues::routes())
        .method_not_allowed_fallback(async |method: Method, OriginalUri(uri): OriginalUri| {
            let error = invalid(format!("{} does not take {method}", uri.path()));
            (StatusCode::METHOD_NOT_ALLOWED, Json(error))
        })
        .fallback(async |OriginalUri(uri): OriginalUri| {
            Failure(not_found(format!(
                "there is no route {}; this release has cluster, resources, ping, members, regions, indexes, \
                 operations, backups, backup-jobs, queues, sites, locators, can-stop and servers",
                uri.path()
            )))
        })
}

/// An option such as `dryRun` must not be ignored. Only Geode's lists and the buckets have a filter.
async fn refuse_parameters(request: HttpRequest, next: Next) -> Result<Response, Failure> {
    let path = request.uri().path();
    let parts: Vec<_> = path.split('/').collect();
    let is_list = request.method() == Method::GET
        && matches!(parts[..], [_, "members" | "regions" | "indexes"] | [_, "regions", _, "indexes"]);
    for (name, value) in form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes()) {
        // Geode's Java client sends its parameters even when they are empty.
        let is_known = match &*name {
            "id" => is_list || value.is_empty(),
            "key" => matches!(parts[..], [_, "regions", _, "buckets"]),
            "group" => geode::is_whole_cluster(&value),
            _ => false,
        };
        if !is_known {
            return Err(
                invalid(format!("the parameter {name}={value} is not supported on this route")).into()
            );
        }
    }
    Ok(next.run(request).await)
}

struct Failure(ApiError);

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.0.status_code.http_status());
        (status.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), Json(self.0)).into_response()
    }
}

impl From<ApiError> for Failure {
    fn from(error: ApiError) -> Self {
        Self(error)
    }
}

impl From<BodyError> for Failure {
    fn from(error: BodyError) -> Self {
        let code = if error.status.is_client_error() { ErrorCode::IllegalArgument } else { ErrorCode::Error };
        Self(ApiError::new(code, error.message))
    }
}

impl From<PathRejection> for Failure {
    fn from(rejection: PathRejection) -> Self {
        Self(invalid(rejection.body_text()))
    }
}

fn invalid(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::IllegalArgument, message)
}

fn not_found(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::EntityNotFound, message)
}

fn unexpected(answer: &Answer) -> ApiError {
    ApiError::new(ErrorCode::Error, format!("the locators gave an unexpected answer: {answer:?}"))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoParameters {}

fn parameters<T: DeserializeOwned>(uri: &Uri) -> Result<T, ApiError> {
    Query::try_from_uri(uri).map(|Query(parameters)| parameters).map_err(|error| invalid(error.body_text()))
}

/// No body at all reads as `{}`.
async fn read_json<T: DeserializeOwned>(process: &Process, body: Body) -> Result<T, Failure> {
    let body = process.bodies().read(body, MAX_REQUEST_BYTES).await?;
    let json = if body.bytes.is_empty() { b"{}" } else { &body.bytes[..] };
    Ok(serde_json::from_slice(json).map_err(|error| invalid(format!("the body is not valid: {error}")))?)
}

async fn ask(session: &Session, request: Request) -> Result<Answer, ApiError> {
    session.request(request).await.map_err(|refusal| {
        let code = match refusal {
            Refusal::NoLeader => ErrorCode::Error,
            Refusal::Invalid(_) => ErrorCode::IllegalArgument,
            Refusal::Conflict(_) => ErrorCode::EntityExists,
            Refusal::NotFound(_) => ErrorCode::EntityNotFound,
        };
        ApiError::new(code, refusal.to_string())
    })
}
