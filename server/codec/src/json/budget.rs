//! Bounds on the PDX types of JSON objects. Types are kept for good, and field names may be data.

use std::sync::LazyLock;

use super::encode::JSON_CLASS;
use crate::PdxType;

/// How the identity of every such type starts.
static IDENTITY_PREFIX: LazyLock<Option<Vec<u8>>> =
    LazyLock::new(|| PdxType::new(JSON_CLASS, false, Vec::new()).ok().map(|empty| empty.identity()));

/// An amount of JSON types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct JsonTypes {
    pub count: usize,
    pub bytes: usize,
}

impl JsonTypes {
    /// From here on, an object that can be stored as a map gets no new type.
    pub const BUDGET: Self = Self { count: 10_000, bytes: 8 << 20 };
    /// From here on, no object does. It is half of the registry, so that classes keep the rest.
    pub const LIMIT: Self = Self { count: 50_000, bytes: 32 << 20 };

    pub fn is_json(identity: &[u8]) -> bool {
        IDENTITY_PREFIX.as_ref().is_some_and(|prefix| identity.starts_with(prefix))
    }

    /// Counts a PDX type's definition, if it is of JSON.
    pub fn add(&mut self, identity: &[u8], content: &[u8]) {
        if Self::is_json(identity) {
            self.count += 1;
            self.bytes += identity.len() + content.len();
        }
    }

    pub fn reaches(self, bound: Self) -> bool {
        self.count >= bound.count || self.bytes >= bound.bytes
    }

    pub fn share_of(self, bound: Self) -> f64 {
        (self.count as f64 / bound.count as f64).max(self.bytes as f64 / bound.bytes as f64)
    }
}
