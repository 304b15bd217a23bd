//! The catalog as every member sees it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Awaited, Blob, DiskStoreConfig, Inheritance, NamedQueries, QueueConfig, Region};
use crate::Address;

macro_rules! id {
    ($(#[$doc:meta])* $name:ident($number:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub $number);

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }
    };
}

id! {
    /// Drawn at random when a cluster is founded. Never zero.
    ClusterId(u64)
}
id! {
    /// Names the copies that one run of a server holds. A server that restarts gets a new one, so it is never
    /// mistaken for one that holds data; only the intact copies on its disks pass to the new run. Never reused.
    CopyId(u64)
}
id! {
    /// Names a server across its runs. Drawn at random when its directory is first used.
    MemberId(u64)
}
id! {
    /// Never reused, so a region made again under the same path shares nothing with the old one.
    RegionId(u32)
}
id! {
    /// Names a set of buckets. Never reused.
    TableId(u32)
}
id! {
    /// Never reused.
    OperationId(u64)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BucketId {
    pub table: TableId,
    pub index: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct View {
    /// Grows with every change. Zero means that the catalog has not been seen yet.
    pub version: u64,
    pub cluster: ClusterId,
    pub site_id: u8,
    pub locators: Vec<LocatorInfo>,
    pub servers: BTreeMap<CopyId, Server>,
    /// The hidden ones too. What users see is [`View::declared_regions`].
    pub regions: BTreeMap<RegionId, Arc<Region>>,
    pub tables: BTreeMap<TableId, Arc<Table>>,
    /// The declared ones, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub disk_stores: BTreeMap<String, Arc<DiskStoreConfig>>,
    #[serde(default, skip_serializing_if = "NamedQueries::is_unset")]
    pub queries: Arc<NamedQueries>,
    /// Gateway senders and async event queues, in the order of their ids.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queues: Vec<Arc<QueueConfig>>,
    /// In the order of their `version`. None is ever changed or removed.
    pub definitions: Arc<Vec<Arc<Definition>>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocatorInfo {
    pub name: String,
    pub peer_address: Address,
    pub client_address: Address,
    pub http_address: Address,
}

/// What a server says of itself when it registers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerInfo {
    pub name: String,
    pub member: MemberId,
    pub peer_address: Address,
    pub client_address: Address,
    pub http_address: Address,
    pub redundancy_zone: Option<String>,
    /// The machine that it runs on.
    pub host: String,
    /// Client pools may ask for the servers of one group.
    pub groups: Vec<String>,
    /// It holds no copy of any bucket, and forwards every request.
    pub accessor: bool,
    /// The most memory that the server may use, in bytes.
    pub max_memory: u64,
    /// The most partitioned buckets that it receives at a time.
    pub max_transfers: u32,
}

impl ServerInfo {
    pub const DEFAULT_MAX_TRANSFERS: u32 = 8;

    /// A server with default settings, on a host of its own, with one address for everything.
    pub fn new(name: &str, address: &Address, max_memory: u64) -> Self {
        Self {
            name: name.into(),
            member: MemberId(name.bytes().fold(1, |id, byte| id.wrapping_mul(257) ^ u64::from(byte))),
            peer_address: address.clone(),
            client_address: address.clone(),
            http_address: address.clone(),
            redundancy_zone: None,
            host: name.into(),
            groups: Vec::new(),
            accessor: false,
            max_memory,
            max_transfers: Self::DEFAULT_MAX_TRANSFERS,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Server {
    pub info: ServerInfo,
    pub state: ServerState,
    /// It gives up what it holds, and gets nothing new.
    pub drained: bool,
}

impl Server {
    pub fn stores(&self) -> bool {
        !self.info.accessor && !self.drained
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ServerState {
    Up,
    /// Suspected, or stopped. It stays in sync only for buckets that no server that is up holds.
    Down,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    pub buckets: Vec<Assignment>,
    /// How many times one of its buckets lost every copy and was made again, empty, or from a spare after a
    /// revocation.
    pub buckets_lost: u64,
    /// How many other times a bucket was born from a disk, and so without its regions that are not persistent.
    #[serde(default)]
    pub memory_buckets_lost: u64,
    /// What kept the leader from planning some missing copy.
    pub hindrance: Option<Hindrance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hindrance {
    Delay,
    RecoveryOff,
    NoRoom,
    NoPlace,
}

/// Who holds one bucket.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Assignment {
    /// The catalog version that last changed this assignment.
    pub epoch: u64,
    /// The catalog version at which the bucket was last made. Copies of different births share no history, apart
    /// from an `inheritance`.
    pub born: u64,
    /// The copies that have every committed record, primary first. Empty while it waits to be made.
    pub in_sync: Vec<CopyId>,
    /// Copies that the primary is filling.
    pub joining: Vec<CopyId>,
    /// A persistent bucket that has lost its last in-sync copy. It waits to be born from a spare, and keeps `born`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub orphaned: bool,
    /// Forgotten when a joiner is admitted, which proves that a better copy was at work.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub awaited: Vec<Awaited>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inheritance: Option<Inheritance>,
}

impl Assignment {
    pub fn primary(&self) -> Option<CopyId> {
        self.in_sync.first().copied()
    }

    pub fn holders(&self) -> impl Iterator<Item = CopyId> + '_ {
        self.in_sync.iter().chain(&self.joining).copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum DefinitionKind {
    PdxType,
    PdxEnum,
    Instantiator,
    DataSerializer,
}

/// Something that clients must agree on to read each other's values. Each kind numbers its own ids.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub kind: DefinitionKind,
    pub id: i32,
    /// Equal for two definitions that mean the same.
    pub identity: Blob,
    pub content: Blob,
    /// The catalog version that added it.
    pub version: u64,
}

/// Brings a view of version `since` or later up to `version`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ViewUpdate {
    since: u64,
    /// The new view, less its buckets, and the definitions and queries that the receiver has.
    outline: View,
    assignments: Vec<(BucketId, Assignment)>,
}

impl View {
    pub fn assignment(&self, bucket: BucketId) -> Option<&Assignment> {
        self.tables.get(&bucket.table)?.buckets.get(bucket.index as usize)
    }

    pub fn assignments(&self) -> impl Iterator<Item = (BucketId, &Assignment)> {
        self.tables.iter().flat_map(|(&table, content)| {
            (0..)
                .zip(&content.buckets)
                .map(move |(index, assignment)| (BucketId { table, index }, assignment))
        })
    }

    pub fn is_up(&self, copy: CopyId) -> bool {
        self.servers.get(&copy).is_some_and(|server| server.state == ServerState::Up)
    }

    pub fn servers_up(&self) -> impl Iterator<Item = (CopyId, &Server)> {
        self.servers
            .iter()
            .filter(|(_, server)| server.state == ServerState::Up)
            .map(|(&id, server)| (id, server))
    }

    /// The definitions added after `version`.
    pub fn definitions_since(&self, version: u64) -> &[Arc<Definition>] {
        &self.definitions[self.definitions.partition_point(|definition| definition.version <= version)..]
    }

    pub fn update_since(&self, since: u64) -> ViewUpdate {
        let outline_table = |table: &Table| Arc::new(Table { buckets: Vec::new(), ..*table });
        let outline = View {
            tables: self.tables.iter().map(|(&id, table)| (id, outline_table(table))).collect(),
            definitions: Arc::new(self.definitions_since(since).to_vec()),
            queries: if self.queries.version > since { self.queries.clone() } else { Arc::default() },
            ..self.clone()
        };
        let changed = self.assignments().filter(|(_, assignment)| assignment.epoch > since);
        ViewUpdate { since, outline, assignments: changed.map(|(id, new)| (id, new.clone())).collect() }
    }

    /// The view that `update` leads to. `None` if it brings nothing new, or does not fit this view.
    pub fn updated(&self, update: ViewUpdate) -> Option<View> {
        let ViewUpdate { since, outline: mut view, assignments } = update;
        let same_cluster = self.version == 0 || self.cluster == view.cluster;
        if !same_cluster || since > self.version || view.version <= self.version {
            return None;
        }
        for (id, table) in &mut view.tables {
            let outline = |table: &Table| (table.buckets_lost, table.memory_buckets_lost, table.hindrance);
            match self.tables.get(id) {
                Some(known) if outline(known) == outline(table) => *table = known.clone(),
                Some(known) => Arc::make_mut(table).buckets.clone_from(&known.buckets),
                None => {}
            }
        }
        for (bucket, assignment) in assignments {
            let buckets = &mut Arc::make_mut(view.tables.get_mut(&bucket.table)?).buckets;
            if bucket.index as usize == buckets.len() {
                buckets.push(assignment);
            } else {
                *buckets.get_mut(bucket.index as usize)? = assignment;
            }
        }
        if view.queries.is_unset() {
            view.queries = self.queries.clone();
        }
        view.definitions = match view.definitions_since(self.version) {
            [] => self.definitions.clone(),
            added => Arc::new([&self.definitions[..], added].concat()),
        };
        Some(view)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A catalog whose every version moves one bucket and adds one definition.
    fn view_at(version: u64) -> View {
        let assignment = |index| {
            let epoch = (1..=version).rev().find(|epoch| epoch % 3 == index).unwrap_or(1);
            Assignment { epoch, born: 1, in_sync: vec![CopyId(epoch)], ..Assignment::default() }
        };
        let definition = |version| {
            let (identity, content) = Default::default();
            Arc::new(Definition {
                kind: DefinitionKind::PdxType,
                id: version as i32,
                identity,
                content,
                version,
            })
        };
        let hindrance = version.is_multiple_of(3).then_some(Hindrance::Delay);
        let table = Table {
            buckets: (0..3).map(assignment).collect(),
            buckets_lost: version / 4,
            memory_buckets_lost: version / 5,
            hindrance,
        };
        View {
            version,
            cluster: ClusterId(7),
            tables: BTreeMap::from([(TableId(1), Arc::new(table))]),
            definitions: Arc::new((1..=version).map(definition).collect()),
            queries: Arc::new(NamedQueries {
                version: version / 4 * 4,
                texts: (0..version / 4 % 2).map(|_| ("id".into(), "text".into())).collect(),
            }),
            ..View::default()
        }
    }

    #[test]
    fn an_update_fits_every_view_from_its_base_on() {
        let newest = view_at(9);
        for since in 0..9 {
            let json = serde_json::to_vec(&newest.update_since(since)).unwrap();
            for held in 0..=9 {
                let view = if held == 0 { View::default() } else { view_at(held) };
                let expected = (since..9).contains(&held).then(|| newest.clone());
                assert_eq!(view.updated(serde_json::from_slice(&json).unwrap()), expected, "{since} {held}");
            }
        }
    }

    #[test]
    fn an_update_from_another_cluster_is_ignored() {
        let other = View { cluster: ClusterId(8), ..view_at(5) };
        assert_eq!(view_at(2).updated(other.update_since(0)), None);
    }
}
