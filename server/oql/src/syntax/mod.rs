//! From a query's text to its tree, and back.

mod advice;
mod display;
mod expressions;
mod literals;
mod operands;
mod parser;
mod select;
mod statement;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;
mod type_names;

pub use statement::{parse, parse_columns, parse_condition, parse_index};
pub use tree::*;
