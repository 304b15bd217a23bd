use serde::{Deserialize, Serialize};

use super::{RegionId, TableId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub id: RegionId,
    /// The buckets that hold its entries.
    pub table: TableId,
    pub config: RegionConfig,
}

/// A region as the engine needs it, with every default filled in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegionConfig {
    /// The name of the resource that declares it.
    pub name: String,
    /// What clients call it, with no leading slash: `orders` or `root/orders`.
    pub path: String,
    pub layout: Layout,
    /// The resource as it was applied, kept only to be shown again.
    pub resource: serde_json::Value,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Layout {
    Partitioned {
        buckets: u32,
        redundant_copies: u8,
    },
    /// One bucket, which every server holds.
    Replicated,
}

impl Layout {
    pub fn buckets(&self) -> u32 {
        match self {
            Self::Partitioned { buckets, .. } => *buckets,
            Self::Replicated => 1,
        }
    }
}
