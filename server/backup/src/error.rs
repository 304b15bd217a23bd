use druzy_crds::management::{ApiError, ErrorCode};
use druzy_grid::GridError;

use crate::format::FormatError;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The request or a file is wrong.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    /// The cluster or the storage is in trouble, so trying again may help.
    #[error("{0}")]
    Unavailable(String),
    #[error("it was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn in_file(file: &str, error: &FormatError) -> Self {
        Self::Invalid(format!("{file} {error}"))
    }
}

impl From<GridError> for Error {
    fn from(error: GridError) -> Self {
        match error {
            GridError::RegionNotFound(_) => Self::NotFound(error.to_string()),
            _ => Self::Invalid(error.to_string()),
        }
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Invalid(_) => ErrorCode::IllegalArgument,
            Error::NotFound(_) => ErrorCode::EntityNotFound,
            Error::Conflict(_) => ErrorCode::EntityExists,
            Error::Unavailable(_) | Error::Cancelled => ErrorCode::Error,
        };
        Self::new(code, error.to_string())
    }
}
