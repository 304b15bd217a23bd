//! From a query's text to its tree.

mod tree;

pub use tree::*;
