//! Geode's query language: parser, planner, evaluator and indexes. No I/O.

mod datum;
mod error;
mod methods;
mod syntax;
mod value;

pub use datum::{Collection, CollectionKind, Datum};
pub use error::{ErrorKind, QueryError};
