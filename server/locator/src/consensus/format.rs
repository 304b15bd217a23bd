//! What locators store and send to each other, as JSON. These types are ours, so that a new openraft changes
//! no byte of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::{fmt, io};

use druzy_peer::Address;
use druzy_peer::catalog::ClusterId;
use openraft::EntryPayload;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::raft::{self, Location, NodeId};

/// Keeps a batch of entries well inside one frame.
const MAX_COMMAND_BYTES: usize = 64 << 20;

pub type Json = Arc<RawValue>;

/// A state machine's command. The leader too applies it from this form, so every locator applies the same.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Command(Json);

impl Command {
    pub fn encode<T: Serialize + DeserializeOwned>(command: &T) -> io::Result<Self> {
        let encoded = Self(to_raw_value(command)?.into());
        if encoded.0.get().len() > MAX_COMMAND_BYTES {
            return Err(io::Error::other(format!("it is larger than {MAX_COMMAND_BYTES} bytes")));
        }
        // A committed command that cannot be read would stop every locator for good.
        encoded.decode::<T>()?;
        Ok(encoded)
    }

    pub fn decode<T: DeserializeOwned>(&self) -> io::Result<T> {
        Ok(serde_json::from_str(self.0.get())?)
    }
}

/// What a leader is asked to commit.
#[derive(Clone, Debug)]
pub enum Proposal {
    Command(Command),
    /// The locators that the cluster is to have, in order.
    Wish(Vec<Address>),
}

impl fmt::Display for Proposal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Command(command) => write!(formatter, "a command of {} bytes", command.0.get().len()),
            Self::Wish(locators) => write!(formatter, "a wish for {} locators", locators.len()),
        }
    }
}

/// What the committed proposals add up to.
#[derive(Clone, Debug)]
pub struct Contents {
    pub state: Json,
    pub wish: Option<Vec<Address>>,
}

/// How a cluster began. It never changes, and every locator of the cluster stores it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Charter {
    pub cluster: ClusterId,
    pub founders: BTreeMap<NodeId, Address>,
}

impl Charter {
    /// In order.
    pub fn locators(&self) -> Vec<Address> {
        let mut locators: Vec<_> = self.founders.values().cloned().collect();
        locators.sort();
        locators
    }

    /// The entry that every log of the cluster begins with.
    pub fn first_entry(&self) -> Entry {
        let voters = vec![self.founders.keys().copied().collect()];
        let members = Members { voters, nodes: self.founders.clone() };
        Entry { id: LogId { term: 0, node: 0, index: 0 }, payload: Payload::Members(members) }
    }
}

/// The order of the fields is the order of log ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LogId {
    pub term: u64,
    pub node: NodeId,
    pub index: u64,
}

impl From<raft::LogId> for LogId {
    fn from(id: raft::LogId) -> Self {
        Self { term: id.leader_id.term, node: id.leader_id.node_id, index: id.index }
    }
}

impl From<LogId> for raft::LogId {
    fn from(id: LogId) -> Self {
        Self { leader_id: raft::LeaderId { term: id.term, node_id: id.node }, index: id.index }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Vote {
    pub term: u64,
    pub node: NodeId,
    /// Whether a majority has granted it.
    pub committed: bool,
}

impl From<raft::Vote> for Vote {
    fn from(vote: raft::Vote) -> Self {
        Self { term: vote.leader_id.term, node: vote.leader_id.node_id, committed: vote.committed }
    }
}

impl From<Vote> for raft::Vote {
    fn from(vote: Vote) -> Self {
        Self { leader_id: raft::LeaderId { term: vote.term, node_id: vote.node }, committed: vote.committed }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Members {
    /// One set, or the old and the new while the voters change.
    voters: Vec<BTreeSet<NodeId>>,
    /// Voters and learners.
    nodes: BTreeMap<NodeId, Address>,
}

impl From<&raft::Membership> for Members {
    fn from(membership: &raft::Membership) -> Self {
        let nodes = membership.nodes().map(|(node, location)| (*node, location.0.clone())).collect();
        Self { voters: membership.get_joint_config().clone(), nodes }
    }
}

impl TryFrom<Members> for raft::Membership {
    type Error = io::Error;

    fn try_from(members: Members) -> io::Result<Self> {
        if members.voters.is_empty() && members.nodes.is_empty() {
            return Ok(Self::default());
        }
        let nodes: BTreeMap<_, _> =
            members.nodes.into_iter().map(|(node, address)| (node, Location(address))).collect();
        Self::new(members.voters, nodes).map_err(io::Error::other)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Entry {
    pub id: LogId,
    pub payload: Payload,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Payload {
    Blank,
    Command(Command),
    Members(Members),
    Wish(Vec<Address>),
}

impl From<raft::Entry> for Entry {
    fn from(entry: raft::Entry) -> Self {
        let payload = match entry.payload {
            EntryPayload::Blank => Payload::Blank,
            EntryPayload::Normal(Proposal::Command(command)) => Payload::Command(command),
            EntryPayload::Normal(Proposal::Wish(locators)) => Payload::Wish(locators),
            EntryPayload::Membership(membership) => Payload::Members((&membership).into()),
        };
        Self { id: entry.log_id.into(), payload }
    }
}

impl TryFrom<Entry> for raft::Entry {
    type Error = io::Error;

    fn try_from(entry: Entry) -> io::Result<Self> {
        let payload = match entry.payload {
            Payload::Blank => EntryPayload::Blank,
            Payload::Command(command) => EntryPayload::Normal(Proposal::Command(command)),
            Payload::Wish(locators) => EntryPayload::Normal(Proposal::Wish(locators)),
            Payload::Members(members) => EntryPayload::Membership(members.try_into()?),
        };
        Ok(Self { log_id: entry.id.into(), payload })
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// The last entry that `state` shows.
    pub last: Option<LogId>,
    /// The entry that set `members`.
    members_since: Option<LogId>,
    members: Members,
    state: Json,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wish: Option<Vec<Address>>,
}

impl From<raft::Snapshot> for Snapshot {
    fn from(snapshot: raft::Snapshot) -> Self {
        let membership = &snapshot.meta.last_membership;
        Self {
            last: snapshot.meta.last_log_id.map(Into::into),
            members_since: membership.log_id().map(Into::into),
            members: membership.membership().into(),
            state: snapshot.snapshot.state,
            wish: snapshot.snapshot.wish,
        }
    }
}

impl TryFrom<Snapshot> for raft::Snapshot {
    type Error = io::Error;

    fn try_from(snapshot: Snapshot) -> io::Result<Self> {
        let last_membership =
            raft::StoredMembership::new(snapshot.members_since.map(Into::into), snapshot.members.try_into()?);
        let meta = raft::SnapshotMeta { last_log_id: snapshot.last.map(Into::into), last_membership };
        Ok(Self { meta, snapshot: Contents { state: snapshot.state, wish: snapshot.wish } })
    }
}
