use serde::{Deserialize, Serialize};

/// An index, as its Region declares it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndexConfig {
    pub name: String,
    pub kind: IndexKind,
    pub expression: String,
    /// An OQL `FROM` clause that starts with the region. `None` stands for the region's values.
    pub from: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum IndexKind {
    Range,
    Hash,
    Key,
}
