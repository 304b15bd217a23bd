//! The entries of the Raft log.
//!
//! These are a stored format, and every later release must apply them in the same way. So they carry decisions,
//! not the inputs to a heuristic, and a new behaviour gets a new variant.

use std::collections::BTreeMap;

use druzy_peer::Address;
use druzy_peer::catalog::{
    Admission, Blob, BucketId, ClusterId, CopyId, DefinitionKind, DiskStoreConfig, Figures, Hindrance,
    Inheritance, LocatorInfo, OperationId, QueryChange, QueueConfig, QueueId, Recovered, RegionConfig,
    RegionId, ServerInfo, TableId, Transfers,
};
use serde::{Deserialize, Serialize};

use super::{Ending, Errand, Job};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Command {
    /// Only the first has any effect.
    Found {
        cluster: ClusterId,
        site_id: u8,
    },
    /// Also forgets the locators whose peer addresses are not `listed`.
    RecordLocator {
        locator: LocatorInfo,
        listed: Vec<Address>,
    },
    /// Applies only if `replaces` are the runs that have the server's name or member id.
    Register {
        nonce: u64,
        server: ServerInfo,
        replaces: Vec<CopyId>,
        #[serde(default, skip_serializing_if = "Recovered::is_empty")]
        recovered: Recovered,
    },
    MarkDown(Vec<CopyId>),
    Rejoin(CopyId),
    Admit(Vec<Admission>),
    Demote(Vec<Admission>),
    Advance(Advance),
    Revive(Vec<Rebirth>),
    /// By the member's name.
    Revoke(String),
    /// The buckets of a new table are unborn until an [`Advance`] places them.
    ApplyRegions(Vec<RegionConfig>),
    Apply {
        disk_stores: Vec<DiskStoreConfig>,
        regions: Vec<RegionConfig>,
    },
    ApplyWithQueues {
        disk_stores: Vec<DiskStoreConfig>,
        queues: Vec<QueueConfig>,
        regions: Vec<RegionConfig>,
    },
    DeleteQueue(QueueId),
    EnableSubscriptions(RegionId),
    DeleteDiskStore(String),
    DestroyRegion(RegionId),
    Define {
        kind: DefinitionKind,
        id: Option<i32>,
        identity: Blob,
        content: Blob,
    },
    ChangeQuery(QueryChange),
    /// Applies only if the catalog is still at this `landscape`. The operation's id is given here.
    Start {
        landscape: u64,
        job: Box<Job>,
    },
    End {
        operation: OperationId,
        ending: Ending,
    },
    /// Applies only if the servers can stop. The `unheard` are not counted on.
    Reserve {
        servers: Vec<String>,
        unheard: Vec<CopyId>,
    },
    Release(String),
    Undrain(String),
    Retire {
        server: String,
        force: bool,
        may_return: bool,
    },
}

/// The planner's next steps. All apply or none: only if the catalog is still at the `landscape` that they were
/// planned for, and each is sound.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Advance {
    pub landscape: u64,
    pub steps: Vec<Reassignment>,
    pub hindrances: BTreeMap<TableId, Option<Hindrance>>,
    pub report: Option<Report>,
}

/// Sound only if the bucket is still at `epoch`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reassignment {
    pub bucket: BucketId,
    pub epoch: u64,
    /// Some or all of the copies that are in sync now, in any order. For an unborn bucket, its first holders.
    pub in_sync: Vec<CopyId>,
    pub joining: Vec<CopyId>,
    /// The in-sync copies to remove once the joiners are in.
    pub leaving: Vec<CopyId>,
    pub errand: Option<Errand>,
}

/// Applies only if the bucket is still orphaned at `epoch`, and its heir is up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Rebirth {
    pub bucket: BucketId,
    pub epoch: u64,
    /// With none, the bucket is unborn. That applies only if no member is awaited.
    pub heir: Option<(CopyId, Inheritance)>,
    /// The other servers that have spares, best first.
    pub spares: Vec<CopyId>,
}

/// What the steps mean for the running operation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// How many reports came before, so that none counts twice.
    pub number: u64,
    /// Added to the operation's.
    pub done: Transfers,
    /// Added to the operation's, by path.
    pub regions: BTreeMap<String, Figures>,
    pub remaining: Transfers,
}
