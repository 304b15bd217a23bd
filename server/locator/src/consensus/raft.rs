//! The types and timeouts that openraft runs with.

use std::any::Any;
use std::time::Duration;

use druzy_peer::Address;
use openraft::rt::deterministic_rng::DeterministicRng;
use openraft::{Config, Instant, SnapshotPolicy, TokioRuntime};

use super::format::{Contents, Proposal};
use super::machine::Machine;

/// Names one life of a locator's directory. It is drawn at random, so an emptied directory has a new one.
pub type NodeId = u64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location(pub Address);

/// Draws election timeouts from a seed. Whatever makes openraft spawn a task must run in its `scope`.
pub type Runtime = DeterministicRng<TokioRuntime>;

openraft::declare_raft_types!(
    pub Types:
        D = Proposal,
        R = Option<Box<dyn Any + Send + Sync>>,
        NodeId = NodeId,
        Node = Location,
        AsyncRuntime = Runtime,
);

pub type Raft<S> = openraft::Raft<Types, Machine<S>>;
pub type Metrics = openraft::RaftMetrics<Types>;
pub type Entry = openraft::Entry<LeaderId, openraft::EntryPayload<Proposal, NodeId, Location>>;
pub type LeaderId = openraft::impls::leader_id_adv::LeaderId<u64, NodeId>;
pub type LogId = openraft::LogId<LeaderId>;
pub type Vote = openraft::Vote<LeaderId>;
pub type Membership = openraft::Membership<NodeId, Location>;
pub type StoredMembership = openraft::StoredMembership<LeaderId, NodeId, Location>;
pub type SnapshotMeta = openraft::SnapshotMeta<LeaderId, NodeId, Location>;
pub type Snapshot = openraft::Snapshot<LeaderId, NodeId, Location, Contents>;

/// A follower waits out the leader's lease, which is the longest election timeout, and then a timeout of its
/// own. With the values below it stands for election after this much silence, or up to half a second more.
pub const SILENCE: Duration = Duration::from_millis(1500);
/// A node that answers at all has answered within this time, which is three heartbeats.
pub const JUST_NOW: Duration = Duration::from_millis(450);
pub const ENTRIES_BETWEEN_SNAPSHOTS: u64 = 1000;
/// Entries that outlive their snapshot, so that a follower that is slightly behind does not need it.
pub const ENTRIES_KEPT: u64 = 200;

/// Whether the node has answered a call that this leader sent within `time`.
pub fn is_heard_within(metrics: &Metrics, node: NodeId, time: Duration) -> bool {
    let heard = metrics.heartbeat.as_ref().and_then(|heartbeats| *heartbeats.get(&node)?);
    heard.is_some_and(|heard| heard.elapsed() < time)
}

pub fn config() -> Config {
    Config {
        cluster_name: "locators".to_owned(),
        heartbeat_interval: 150,
        election_timeout_min: 500,
        election_timeout_max: 1000,
        enable_pre_vote: Some(true),
        // A new term after each start tells a leader when it has applied all of its log.
        enable_leader_restore: Some(false),
        backoff: "25ms 50ms ...400ms".to_owned(),
        snapshot_policy: SnapshotPolicy::LogsSinceLast(ENTRIES_BETWEEN_SNAPSHOTS),
        max_in_snapshot_log_to_keep: ENTRIES_KEPT,
        install_snapshot_timeout: 600_000,
        api_channel_size: Some(4096),
        ..Config::default()
    }
}
