//! What a select has collected so far. One server's output can be packed, and merged into another's.

mod aggregate;
mod byte_map;
mod groups;
pub mod packing;
mod rows;

pub use aggregate::Accumulator;
pub use groups::Groups;
pub use rows::Rows;
