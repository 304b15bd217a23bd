//! Indexes. One only narrows down the entries that a query looks at: each candidate still meets every condition.

mod alone;
mod bucket;
mod definition;
mod posting;
mod spans;
mod term_table;

pub(crate) use alone::Alone;
pub(crate) use bucket::MAX_CANDIDATES;
pub use bucket::{BucketIndex, Candidates, Search};
pub use definition::{IndexDefinition, IndexKind};
pub(crate) use posting::write_term;
pub(crate) use spans::{Bounds, Spans};
pub(crate) use term_table::TermTable;
