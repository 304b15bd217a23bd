//! Queries that are kept under a name, for the REST API.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct NamedQueries {
    /// The catalog version that last changed them.
    pub version: u64,
    /// By id.
    pub texts: BTreeMap<String, String>,
}

impl NamedQueries {
    pub(super) fn is_unset(&self) -> bool {
        self.version == 0
    }
}

/// A stored format, as part of a command. Each is safe to repeat.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueryChange {
    /// A conflict if the id has another text.
    Create { id: String, text: String },
    /// Refused if the id is not in use.
    Replace { id: String, text: String },
    /// One that is gone already is no error.
    Delete { id: String },
}
