use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use druzy_grid::{ErrorKind, GridError, QueryError};
use druzy_peer::catalog::Refusal;
use serde_json::json;

use super::output;
use crate::body::BodyError;

/// A failure, in the shape that Geode's REST API uses.
#[derive(Debug)]
pub(crate) struct RestError {
    status: StatusCode,
    cause: String,
    /// Geode reports most of a query's failures under another name.
    is_message_too: bool,
}

impl RestError {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self { status, cause: cause.into(), is_message_too: false }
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
        let mut body = json!({"cause": self.cause});
        if self.is_message_too {
            body["message"] = self.cause.into();
        }
        (self.status, output::json(body.to_string())).into_response()
    }
}

impl From<GridError> for RestError {
    fn from(error: GridError) -> Self {
        let status = match &error {
            GridError::RegionNotFound(_) => StatusCode::NOT_FOUND,
            GridError::TooLarge(_) | GridError::TooLargeToQueue(_) => StatusCode::PAYLOAD_TOO_LARGE,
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

impl From<QueryError> for RestError {
    fn from(error: QueryError) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid
            | ErrorKind::RegionNotFound
            | ErrorKind::ParameterCount
            | ErrorKind::TypeMismatch
            | ErrorKind::NameNotFound
            | ErrorKind::AmbiguousName
            | ErrorKind::FunctionDomain
            | ErrorKind::Invocation => StatusCode::BAD_REQUEST,
            ErrorKind::Opaque => StatusCode::NOT_ACCEPTABLE,
            ErrorKind::Timeout => StatusCode::INTERNAL_SERVER_ERROR,
            ErrorKind::Unavailable | ErrorKind::UnknownType => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::LowMemory => StatusCode::INSUFFICIENT_STORAGE,
        };
        Self { status, cause: error.to_string(), is_message_too: true }
    }
}

impl From<PathRejection> for RestError {
    fn from(rejection: PathRejection) -> Self {
        Self::invalid(rejection.body_text())
    }
}

impl From<BodyError> for RestError {
    fn from(error: BodyError) -> Self {
        Self::new(error.status, error.message)
    }
}
