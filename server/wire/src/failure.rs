//! Why a request failed, and the Java exception that says so.

use std::io;

use druzy_codec::DecodeError;
use druzy_events::subscriptions::SubscriptionError;
use druzy_grid::{Grid, GridError, QueryError};
use druzy_peer::catalog::{BucketId, Refusal};

use crate::java::ExceptionClass;

#[derive(Debug)]
pub enum Failure {
    Refused(ExceptionClass, String),
    Grid(GridError),
    /// A reply could not be sent, so the connection is over.
    Connection(io::Error),
}

impl Failure {
    pub fn unsupported(feature: &str) -> Self {
        Self::Refused(ExceptionClass::UnsupportedOperation, format!("Druzy does not support {feature}"))
    }

    pub fn illegal_argument(message: impl Into<String>) -> Self {
        Self::Refused(ExceptionClass::IllegalArgument, message.into())
    }

    /// Has the client give up its feed from this server, and find another. It drops the message.
    pub fn resubscribe(reason: impl Into<String>) -> Self {
        Self::Refused(ExceptionClass::SocketTimeout, reason.into())
    }

    /// The exception for the client, if it can still be reached.
    pub fn into_exception(self, grid: &Grid) -> io::Result<(ExceptionClass, String)> {
        match self {
            Self::Refused(class, message) => Ok((class, message)),
            Self::Grid(error) => Ok((class_of(&error, grid), error.to_string())),
            Self::Connection(error) => Err(error),
        }
    }
}

fn class_of(error: &GridError, grid: &Grid) -> ExceptionClass {
    match error {
        GridError::RegionNotFound(path) => ExceptionClass::RegionDestroyed { path: format!("/{path}") },
        GridError::Unavailable { region, bucket } if is_offline(grid, region, *bucket) => {
            ExceptionClass::PartitionOffline
        }
        // This server may be the one that is cut off. The client drops this exception's message.
        GridError::Unavailable { .. } => {
            tracing::warn!(%error, "told a client to try another server");
            ExceptionClass::SocketTimeout
        }
        GridError::LowMemory(_) | GridError::RegionFull(_) | GridError::RequestTooLarge { .. } => {
            ExceptionClass::LowMemory
        }
        GridError::DiskFull(_) | GridError::Damaged(_) | GridError::NotCompacted { .. } => {
            ExceptionClass::DiskAccess
        }
        GridError::TooFewCopies { .. } => ExceptionClass::PartitionStorage,
        GridError::WrongClass(_) => ExceptionClass::ClassCast,
        GridError::Unreadable(error) => class_of_unreadable(error),
        GridError::TooLarge(_)
        | GridError::TooLargeToQueue(_)
        | GridError::ForeignEvent
        | GridError::Unroutable { .. }
        | GridError::Catalog(Refusal::Invalid(_)) => ExceptionClass::IllegalArgument,
        GridError::Catalog(Refusal::NoLeader) => ExceptionClass::Timeout,
        GridError::Catalog(Refusal::Conflict(_) | Refusal::NotFound(_))
        | GridError::LateDuplicate
        | GridError::TooManyThreads(_)
        | GridError::Malformed => ExceptionClass::IllegalState,
    }
}

/// Whether the catalog knows that no server could serve the bucket.
fn is_offline(grid: &Grid, path: &str, index: u32) -> bool {
    let view = grid.view();
    let assignment =
        grid.region(path).ok().and_then(|region| view.assignment(BucketId { table: region.table, index }));
    assignment.is_some_and(|assignment| !assignment.in_sync.iter().any(|&copy| view.is_up(copy)))
}

impl From<GridError> for Failure {
    fn from(error: GridError) -> Self {
        Self::Grid(error)
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        Self::Refused(ExceptionClass::Query(error.kind()), error.to_string())
    }
}

impl From<SubscriptionError> for Failure {
    fn from(error: SubscriptionError) -> Self {
        match error {
            SubscriptionError::Query(error) => error.into(),
            SubscriptionError::Grid(error) => error.into(),
            SubscriptionError::Invalid(message) => Self::illegal_argument(message),
            SubscriptionError::Ended(_) | SubscriptionError::DurableIdInUse(_) => {
                Self::resubscribe(error.to_string())
            }
            SubscriptionError::TooMany { .. } => {
                Self::Refused(ExceptionClass::IllegalState, error.to_string())
            }
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Connection(error)
    }
}

impl From<DecodeError> for Failure {
    fn from(error: DecodeError) -> Self {
        Self::Refused(class_of_unreadable(&error), format!("the request cannot be read: {error}"))
    }
}

fn class_of_unreadable(error: &DecodeError) -> ExceptionClass {
    match error {
        DecodeError::UnknownPdxType(_) | DecodeError::UnknownPdxEnum(_) => ExceptionClass::PdxSerialization,
        DecodeError::NullKey | DecodeError::TooLarge | DecodeError::TooDeep => {
            ExceptionClass::IllegalArgument
        }
        DecodeError::Undelimited => ExceptionClass::UnsupportedOperation,
        DecodeError::Truncated | DecodeError::Malformed(_) | DecodeError::UnknownCode(_) => {
            ExceptionClass::Serialization
        }
    }
}
