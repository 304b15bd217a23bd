//! Geode's query language: parser, planner, evaluator and indexes. No I/O.
//!
//! `syntax` reads the text, `program` resolves its names, `plan` picks how each region is read, and `execute` runs
//! it against a [`Cluster`], collecting `output` that can be merged across servers. `single` evaluates
//! filters, projections and continuous queries on one entry.

mod cluster;
mod datum;
mod error;
mod execute;
mod index;
mod methods;
mod output;
mod plan;
mod program;
mod single;
mod syntax;
mod value;

pub use cluster::{Cluster, Flow, Share, Table, Types, Visitor};
pub use datum::{Collection, CollectionKind, Datum};
pub use error::{ErrorKind, QueryError};
pub use index::{BucketIndex, Candidates, IndexDefinition, IndexKind, Search};
pub use methods::WholePattern;
pub use program::Program;
pub use single::{Condition, ContinuousQuery, Guard, Projection, Row};
