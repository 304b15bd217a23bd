//! Operations that move copies, and the answers about stopping servers. No view holds these.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::OperationId;

/// What an operation was asked to do. Regions go by their paths, and servers by their names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    Rebalance { regions: RegionFilter, simulate: bool },
    RestoreRedundancy { regions: RegionFilter, reassign_primaries: bool },
    MoveBucket { region: String, bucket: u32, from: String, to: String },
    MoveData { regions: RegionFilter, from: String, to: String, percent: f64 },
    Drain { server: String },
}

impl Task {
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Rebalance { .. } => "rebalance",
            Self::RestoreRedundancy { .. } => "restore of redundancy",
            Self::MoveBucket { .. } | Self::MoveData { .. } => "move",
            Self::Drain { .. } => "drain",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegionFilter {
    /// Empty for all.
    pub include: Vec<String>,
    pub exclude: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    pub id: OperationId,
    pub task: Task,
    /// Who asked, if they said so.
    pub operator: Option<String>,
    pub state: OperationState,
    /// Why it failed, or what else there is to know.
    pub message: Option<String>,
    /// Unix time, by the clock of the locator that led then.
    pub start_millis: u64,
    pub end_millis: Option<u64>,
    pub done: Transfers,
    pub remaining: Transfers,
    /// The servers that stored data at its start.
    pub members: u32,
    /// By path.
    pub regions: BTreeMap<String, Figures>,
    /// By path, once a restore of redundancy has ended.
    pub redundancy: BTreeMap<String, Redundancy>,
    /// What each server held of the operation's regions, by name.
    pub before: BTreeMap<String, Holding>,
    /// Empty until the end.
    pub after: BTreeMap<String, Holding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OperationState {
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

/// Some bucket copies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfers {
    pub count: u64,
    pub bytes: u64,
    /// The time that each took, summed.
    pub millis: u64,
}

impl AddAssign for Transfers {
    fn add_assign(&mut self, more: Self) {
        self.count = self.count.saturating_add(more.count);
        self.bytes = self.bytes.saturating_add(more.bytes);
        self.millis = self.millis.saturating_add(more.millis);
    }
}

/// What an operation did to one region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Figures {
    pub creates: Transfers,
    pub moves: Transfers,
    pub removes: Transfers,
    pub primary_transfers: u64,
}

impl AddAssign for Figures {
    fn add_assign(&mut self, more: Self) {
        self.creates += more.creates;
        self.moves += more.moves;
        self.removes += more.removes;
        self.primary_transfers = self.primary_transfers.saturating_add(more.primary_transfers);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Redundancy {
    pub configured: u8,
    /// The redundant copies of the bucket that has fewest.
    pub actual: u8,
    pub shortfall: Option<String>,
}

/// What one server holds in sync.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    pub bytes: u64,
    pub copies: u64,
    pub primaries: u64,
}

/// Why some servers cannot stop now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StopObstacle {
    /// Its path.
    pub region: String,
    pub buckets: u32,
    pub reason: String,
}
