use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use druzy_grid::GridError;
use druzy_peer::catalog::Refusal;
use serde_json::json;

use super::output;
use crate::body::BodyError;

/// A failure, in the shape that Geode's REST API uses.
#[derive(Debug)]
pub(super) struct RestError {
    status: StatusCode,
    cause: String,
}

impl RestError {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self { status, cause: cause.into() }
    }

    pub fn invalid(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn not_found(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, cause)
    }
}

impl IntoResponse for RestError {
    fn into_response(self) -> Response {
        (self.status, output::json(json!({"cause": self.cause}).to_string())).into_response()
    }
}

impl From<GridError> for RestError {
    fn from(error: GridError) -> Self {
        let status = match &error {
            GridError::RegionNotFound(_) => StatusCode::NOT_FOUND,
            GridError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            GridError::LowMemory(_)
            | GridError::RequestTooLarge { .. }
            | GridError::RegionFull(_)
            | GridError::DiskFull(_) => StatusCode::INSUFFICIENT_STORAGE,
            GridError::Unroutable { .. }
            | GridError::WrongClass(_)
            | GridError::Catalog(Refusal::Invalid(_)) => StatusCode::BAD_REQUEST,
            GridError::Unavailable { .. }
            | GridError::TooFewCopies { .. }
            | GridError::TooManyThreads(_)
            | GridError::Catalog(Refusal::NoLeader) => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error.to_string())
    }
}

impl From<BodyError> for RestError {
    fn from(error: BodyError) -> Self {
        Self::new(error.status, error.message)
    }
}
