//! The catalog protocol: JSON frames on a connection that a member keeps to each locator.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Blob, BucketId, ClusterId, CopyId, DefinitionKind, DiskReport, DiskStoreConfig, DiskStoreUsage, Holding,
    LocatorInfo, Missing, Operation, OperationId, QueryChange, QueueConfig, QueueId, QueueReport, Recovered,
    RegionConfig, RegionId, Revoked, ServerInfo, StopObstacle, TableId, Task, ViewUpdate,
};
use crate::{Address, ProtocolRange};

/// The first frame on every connection to a locator's peer port.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hello {
    pub protocol: ProtocolRange,
    /// The cluster that the caller belongs to, if it knows.
    pub cluster: Option<ClusterId>,
    pub purpose: Purpose,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Purpose {
    /// [`ToLocator`] and [`FromLocator`] frames follow. The caller holds the view of this version.
    Session { version: u64 },
    /// Raft traffic between locators follows.
    Consensus,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "each is made only to be sent")]
pub enum ToLocator {
    Heartbeat(Heartbeat),
    /// The sizes of the buckets that a server is primary for.
    Usage(Vec<BucketUsage>),
    Disks(DiskReport),
    /// Sent only while the catalog has queues.
    Queues(Vec<QueueReport>),
    /// `accused` has been silent for too long, or refused a connection. Repeated for as long as it holds.
    Accuse {
        accused: CopyId,
        refused: bool,
    },
    Request {
        id: u64,
        request: Request,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Heartbeat {
    /// `None` until a server has registered, and always for a member that only watches.
    pub copy: Option<CopyId>,
    /// The catalog version that the server has put into force.
    pub version: u64,
    pub client_connections: u32,
    /// A server of a release without queues would take writes and record no events.
    #[serde(default = "from_earlier_release")]
    pub lacks_queues: bool,
}

fn from_earlier_release() -> bool {
    true
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BucketUsage {
    pub bucket: BucketId,
    pub region: RegionId,
    pub entries: u64,
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "each is made only to be sent")]
pub enum FromLocator {
    /// The answer to every heartbeat. Only the leader serves requests and settles accusations.
    Heartbeat {
        leader: bool,
    },
    /// Sent unasked, whenever the locator's copy of the catalog passes the member's.
    Update(Box<ViewUpdate>),
    Response {
        id: u64,
        result: Result<Response, Refusal>,
    },
    /// The caller may not use this cluster. The locator then closes the connection.
    Refused {
        reason: String,
    },
}

/// Every request is safe to repeat, since a caller that gets no response asks again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// Starts a run of a server, and ends any earlier run under its name or member id. `nonce` marks a repeat.
    Register {
        nonce: u64,
        server: ServerInfo,
        #[serde(default)]
        recovered: Recovered,
    },
    /// The server is about to stop: move its primaries and count it as down.
    Leave {
        copy: CopyId,
    },
    /// A server that was counted as down hears the others again.
    Rejoin {
        copy: CopyId,
    },
    /// Joining copies that have caught up. Each applies only if its bucket is still at that epoch.
    Admit(Vec<Admission>),
    /// In-sync copies that lack committed records, as a disk that was rolled back does. Each becomes a joiner, if its
    /// bucket is still at that epoch and has another in-sync copy.
    Demote(Vec<Admission>),
    /// All or nothing.
    ApplyRegions(Vec<RegionConfig>),
    /// All or nothing. The answer has the stores' outcomes first.
    Apply {
        disk_stores: Vec<DiskStoreConfig>,
        regions: Vec<RegionConfig>,
    },
    /// As `Apply`, with the queues' outcomes between the stores' and the regions'.
    ApplyWithQueues {
        disk_stores: Vec<DiskStoreConfig>,
        queues: Vec<QueueConfig>,
        regions: Vec<RegionConfig>,
    },
    /// Refused while a region names it. One that is gone already is no error.
    DeleteQueue(QueueId),
    /// Gives the region a backlog for its subscribers, unless it has one.
    EnableSubscriptions(RegionId),
    /// Applies `regions`, unless the region that was `was` has changed or gone since. That is a conflict.
    EditRegion {
        was: Box<RegionConfig>,
        regions: Vec<RegionConfig>,
    },
    /// Refused while a region uses it. One that is gone already is no error.
    DeleteDiskStore(String),
    /// Destroys the region and those below its path. A region that is gone already is no error.
    DestroyRegion {
        region: RegionId,
    },
    /// Adds a definition under `id`, or under the id that its identity has or gets.
    Define {
        kind: DefinitionKind,
        id: Option<i32>,
        identity: Blob,
        content: Blob,
        /// The caller can do without it, so it is refused once JSON types have spent their budget.
        #[serde(default)]
        is_optional: bool,
    },
    ChangeQuery(QueryChange),
    /// Changes nothing, but the response's version covers every change that had finished before.
    Sync,
    Status,
    /// A locator says where it is reached.
    RecordLocator(LocatorInfo),
    Locators,
    /// The peer addresses of all the locators that the cluster is to have. It replaces any earlier wish.
    WantLocators(Vec<Address>),
    /// A repeat of `nonce` gets the operation that it started.
    StartOperation {
        nonce: String,
        task: Task,
        operator: Option<String>,
    },
    /// One that has ended stays as it is.
    CancelOperation(OperationId),
    GetOperation(OperationId),
    /// Oldest first, and without `before` and `after`.
    ListOperations,
    /// With `reserve`, a yes is also the permission to stop.
    CanStop {
        servers: Vec<String>,
        reserve: bool,
    },
    /// Gives a permission to stop back.
    Release {
        server: String,
    },
    Undrain {
        server: String,
    },
    /// Removes a server for good. `force` gives up the buckets that only it has.
    Retire {
        server: String,
        force: bool,
        /// Its member id is not barred, so it can register again as a new server.
        may_return: bool,
    },
    /// Lists the unavailable persistent buckets that wait for a member. With `confirm`, they stop waiting.
    Revoke {
        server: String,
        confirm: bool,
    },
    /// The size of each of a region's buckets.
    BucketSizes(RegionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Admission {
    pub bucket: BucketId,
    pub epoch: u64,
    pub copy: CopyId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Response {
    /// A catalog version that shows the request's effect.
    pub version: u64,
    pub answer: Answer,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    Done,
    Registered(CopyId),
    /// One for each resource, in the request's order.
    Applied(Vec<ApplyOutcome>),
    Defined(i32),
    Status(ClusterStatus),
    Operation(Box<Operation>),
    Operations(Vec<Operation>),
    /// Empty for yes.
    CanStop(Vec<StopObstacle>),
    /// As last reported by each bucket's primary.
    BucketSizes(Vec<BucketUsage>),
    Revoked(Vec<Revoked>),
    Locators(Quorum),
}

/// Both lists hold peer addresses, in order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quorum {
    pub wanted: Vec<Address>,
    /// Every locator whose vote may still count.
    pub voters: Vec<Address>,
    /// The wanted locators need no other.
    pub settled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ApplyOutcome {
    Created,
    Configured,
    Unchanged,
}

/// What the leader knows beyond the catalog.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClusterStatus {
    pub leader: String,
    /// The names of the locators that the leader does not hear.
    pub unreachable_locators: Vec<String>,
    pub unreachable_servers: Vec<CopyId>,
    /// As last reported by each bucket's primary.
    pub regions: Vec<RegionUsage>,
    pub holdings: BTreeMap<CopyId, Holding>,
    /// The servers that have the permission to stop.
    pub reserved: Vec<CopyId>,
    /// As last reported by the servers that are up.
    #[serde(default)]
    pub disk_stores: BTreeMap<CopyId, Vec<DiskStoreUsage>>,
    /// For the tables that wait for some member.
    #[serde(default)]
    pub missing: BTreeMap<TableId, Vec<Missing>>,
    /// As last reported by the servers that are up.
    #[serde(default)]
    pub queues: BTreeMap<CopyId, Vec<QueueReport>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegionUsage {
    pub region: RegionId,
    pub entries: u64,
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    /// Ask another locator, or ask again later.
    #[error("the locators have no leader; a majority of them must be up and reachable")]
    NoLeader,
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    NotFound(String),
}
