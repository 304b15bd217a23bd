//! The entries of the Raft log.
//!
//! These are a stored format, and every later release must apply them in the same way. So they carry decisions,
//! not the inputs to a heuristic, and a new behaviour gets a new variant.

use druzy_peer::Address;
use druzy_peer::catalog::{
    Admission, Blob, BucketId, ClusterId, CopyId, DefinitionKind, LocatorInfo, RegionConfig, RegionId,
    ServerInfo,
};
use serde::{Deserialize, Serialize};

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
    /// Applies only if `replaces` is the run that has the server's name.
    Register {
        nonce: u64,
        server: ServerInfo,
        replaces: Option<CopyId>,
    },
    MarkDown(Vec<CopyId>),
    Rejoin(CopyId),
    Admit(Vec<Admission>),
    Reassign(Vec<Reassignment>),
    ApplyRegions(Vec<PlacedRegion>),
    DestroyRegion(RegionId),
    Define {
        kind: DefinitionKind,
        id: Option<i32>,
        identity: Blob,
        content: Blob,
    },
}

/// Applies only if the bucket is still at `epoch`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reassignment {
    pub bucket: BucketId,
    pub epoch: u64,
    /// Some or all of the copies that are in sync now, in any order.
    pub in_sync: Vec<CopyId>,
    pub joining: Vec<CopyId>,
    /// The in-sync copy to remove once the joiners are in.
    pub leaving: Option<CopyId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PlacedRegion {
    pub config: RegionConfig,
    /// The holders of each bucket, primary first. Unused if the region exists.
    pub buckets: Vec<Vec<CopyId>>,
}
