//! The JSON with which a file says what it is.

use std::collections::BTreeMap;

use druzy_crds::backups::RegionContents;
use druzy_peer::catalog::RegionConfig;
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "file", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Label {
    Started { origin: Origin },
    Part { backup: String, region: u32, part: u64 },
    Definitions { backup: String },
    Manifest(Manifest),
    Export { origin: Origin, region: String, constraints: Constraints },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Origin {
    /// Drawn at random. It ties a backup's files together.
    pub id: String,
    pub cluster_id: String,
    pub site_id: u8,
    pub start_time: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub origin: Origin,
    pub end_time: String,
    /// Their resources.
    pub disk_stores: Vec<Value>,
    /// Every region of the cluster. Its place here numbers its files.
    pub regions: Vec<SavedRegion>,
    /// The named ones, by id.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub queries: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SavedRegion {
    pub path: String,
    pub colocated_with: Option<String>,
    pub constraints: Constraints,
    pub resource: Value,
    /// `None` if the region was not chosen.
    pub data: Option<SavedData>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SavedData {
    pub parts: u64,
    pub entries: u64,
    pub bytes: u64,
}

impl SavedData {
    pub fn contents(&self, path: &str) -> RegionContents {
        RegionContents { region: path.into(), entries: self.entries, bytes: self.bytes }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Constraints {
    pub key: Option<String>,
    pub value: Option<String>,
}

impl Constraints {
    pub fn of(config: &RegionConfig) -> Self {
        Self { key: config.rules.key_constraint.clone(), value: config.rules.value_constraint.clone() }
    }
}
