//! `/events/v1`: subscriptions and continuous queries as server-sent events.

mod checkpoints;
mod messages;
mod opening;
mod request;
mod sending;

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use druzy_events::subscriptions::{Hub, SubscriptionError};
use futures::StreamExt;
use tokio::sync::Semaphore;

use self::request::{Request, Route};
use crate::Process;
use crate::connections::Connection;
use crate::rest::{RestError, not_serving, wrong_method};

pub(crate) const BASE: &str = "/events/v1";
/// Leaves some of the port's connections for requests and health checks.
const MAX_STREAMS: usize = 3000;

/// The event streams of one running server.
pub(crate) struct Events {
    hub: Hub,
    places: Arc<Semaphore>,
}

impl Events {
    pub fn new(hub: Hub) -> Self {
        Self { hub, places: Arc::new(Semaphore::new(MAX_STREAMS)) }
    }

    fn of(process: &Process) -> Result<&Self, RestError> {
        process.events().ok_or_else(|| not_serving(process, BASE))
    }
}

pub(crate) fn routes() -> Router<Process> {
    let methods = |route: Route| {
        get(move |process, parts| stream(process, route, parts))
            // It would take a durable subscriber's place.
            .head(wrong_method)
            .delete(move |process, parts| forget(process, route, parts))
            .fallback(wrong_method)
    };
    let unknown = async || {
        RestError::not_found(format!(
            "the routes are {BASE}/regions/{{region}} and {BASE}/query; write a slash in a region's path as %2F"
        ))
    };
    let routes = Router::new().route("/regions/{region}", methods(Route::Region));
    Router::new().nest(BASE, routes.route("/query", methods(Route::Query)).fallback(any(unknown)))
}

async fn stream(
    State(process): State<Process>,
    route: Route,
    mut parts: Parts,
) -> Result<Response, RestError> {
    let Events { hub, places } = Events::of(&process)?;
    let request = Request::read(hub.grid(), route, &mut parts).await?;
    let full = SubscriptionError::TooMany { what: "event streams on a server", limit: MAX_STREAMS };
    let place = places.clone().try_acquire_owned().map_err(|_| full)?;
    let connection = parts.extensions.remove::<Connection>().unwrap_or_default();
    let chunks = sending::start(opening::open(hub, request).await?, connection, place);
    // The last header keeps nginx from holding events back.
    let headers = [
        (CONTENT_TYPE.as_str(), "text/event-stream"),
        (CACHE_CONTROL.as_str(), "no-store"),
        ("x-accel-buffering", "no"),
    ];
    Ok((headers, Body::from_stream(chunks.map(Ok::<_, Infallible>))).into_response())
}

async fn forget(
    State(process): State<Process>,
    route: Route,
    mut parts: Parts,
) -> Result<StatusCode, RestError> {
    let hub = &Events::of(&process)?.hub;
    let request = Request::read(hub.grid(), route, &mut parts).await?;
    if request.durable.is_none() {
        return Err(RestError::invalid(
            "only a durable subscription can be deleted; give the URL that it streams from",
        ));
    }
    let feed = opening::attach(hub, &request, opening::new_nonce(hub)).await?;
    feed.subscriber().close(false).await;
    Ok(StatusCode::NO_CONTENT)
}

impl From<SubscriptionError> for RestError {
    fn from(error: SubscriptionError) -> Self {
        let status = match error {
            SubscriptionError::Query(error) => return error.into(),
            SubscriptionError::Grid(error) => return error.into(),
            SubscriptionError::DurableIdInUse(_) => {
                return Self::new(
                    StatusCode::CONFLICT,
                    "another client is connected to this durable subscription",
                );
            }
            SubscriptionError::Invalid(_) => StatusCode::BAD_REQUEST,
            SubscriptionError::TooMany { .. } | SubscriptionError::Ended(_) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
        };
        Self::new(status, error.to_string())
    }
}
