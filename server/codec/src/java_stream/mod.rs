//! Java serialization streams, read only as data: no class is looked up or instantiated.

mod big_number;
mod grammar;
mod lineage;
mod node;
mod plain;
mod shape;
mod skip;

pub(crate) use lineage::lineage;
pub use plain::plain_form;
pub(crate) use skip::skip;
