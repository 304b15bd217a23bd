//! A member's HTTP port: health, metrics, the management API, Geode's REST API and server-sent events.

mod body;
mod connections;
mod events;
mod management;
mod metrics;
mod process;
mod rest;
mod url;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

pub use management::{apply, check_together};
pub use process::{Process, Role};

/// Serves until `stop`, and then until the requests in flight are answered. Needs a multi-thread runtime.
pub async fn serve(listener: TcpListener, process: Process, stop: CancellationToken) {
    let routes = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics::export))
        .nest("/management/v1", management::routes())
        .merge(rest::routes())
        .merge(events::routes())
        .fallback(async || {
            (
                StatusCode::NOT_FOUND,
                "this port serves /geode/v1, /geode/v3/api-docs, /events/v1, /management/v1, /metrics, /healthz and /readyz\n",
            )
        });
    connections::serve(listener, routes.with_state(process), stop).await;
}

async fn readiness(State(process): State<Process>) -> (StatusCode, &'static str) {
    if process.is_ready() {
        (StatusCode::OK, "ready\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "not ready\n")
    }
}
