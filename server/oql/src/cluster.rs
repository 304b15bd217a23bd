//! What a query needs from the server that it runs on. Every call may block.

use std::ops::ControlFlow;
use std::sync::Arc;

use druzy_codec::{FieldType, Key, TypeRegistry};
use druzy_store::Entry;

use crate::error::Result;
use crate::{Candidates, IndexDefinition, Search};

/// `Break` says that the query has all the rows that it wants.
pub type Flow = ControlFlow<()>;

pub trait Types: TypeRegistry {
    /// The type that the field has in some version of the class.
    fn field_in_any_version(&self, class_name: &str, field: &str) -> Option<FieldType>;

    fn ordinal_of(&self, class_name: &str, constant: &str) -> Option<i32>;
}

pub trait Cluster {
    fn types(&self) -> &dyn Types;

    fn table(&self, path: &str) -> Result<Box<dyn Table + '_>>;

    /// The most that the query may hold on this server.
    fn memory_limit(&self) -> usize;

    /// Called often. Fails if the query must end: its time is up, its caller has gone, or the server lacks memory.
    fn checkpoint(&self, held_bytes: usize) -> Result<()>;

    /// Gives `take` shares that cover each of the buckets exactly once, until it breaks. Other servers get theirs
    /// from [`crate::Program::run_fragment`].
    fn distribute(
        &self,
        path: &str,
        buckets: Vec<u32>,
        fragment: &dyn Fn() -> Vec<u8>,
        take: &mut dyn FnMut(Share<'_>) -> Result<Flow>,
    ) -> Result<()>;
}

pub enum Share<'a> {
    /// Buckets for this server to read.
    Here(&'a [u32]),
    /// Another server's whole output.
    Done(&'a [u8]),
}

/// A region. Any of its buckets can be read from any server, though only a local copy has indexes.
pub trait Table {
    fn buckets(&self) -> u32;

    /// The same for colocated regions, and `None` for a replicated one.
    fn partitioning(&self) -> Option<u32>;

    fn indexes(&self) -> &[Arc<IndexDefinition>];

    /// `None` if the region cannot hold the key.
    fn bucket_for(&self, key: &Key) -> Option<u32>;

    /// Whether its entries are in this server's memory anyway.
    fn is_resident(&self, bucket: u32) -> bool;

    /// Shows once each key that is there throughout, and perhaps tombstones.
    fn scan(&self, bucket: u32, wants_values: bool, visit: &mut Visitor<'_>) -> Result<Flow>;

    /// Shows the entries of those of the stored keys that have one.
    fn get(&self, bucket: u32, keys: &[Vec<u8>], wants_values: bool, visit: &mut Visitor<'_>)
    -> Result<Flow>;

    /// [`Candidates::find`] in this server's copy, if it has a current one.
    fn search(&self, bucket: u32, searches: &[Search<'_>]) -> Option<Candidates>;
}

pub type Visitor<'a> = dyn FnMut(&[Entry]) -> Result<Flow> + 'a;
