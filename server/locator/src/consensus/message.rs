//! What follows the `Hello` between two locators: one request, then its reply, and so on.

use druzy_peer::Address;
use serde::{Deserialize, Serialize};

use super::format::{Charter, Entry, LogId, Snapshot, Vote};
use super::raft::NodeId;

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// From a locator with no state. `founder` says that it will found a cluster if nobody has any.
    Inquire {
        founder: bool,
    },
    /// From the leader, to an address where it wants a locator and hears none.
    Identify,
    Raft {
        to: NodeId,
        call: Call,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Call {
    Append { vote: Vote, previous: Option<LogId>, entries: Vec<Entry>, committed: Option<LogId> },
    PreVote(Candidacy),
    Vote(Candidacy),
    Snapshot { vote: Vote, snapshot: Snapshot },
    HandOver { vote: Vote, successor: NodeId, last: Option<LogId> },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Candidacy {
    pub vote: Vote,
    pub last: Option<LogId>,
    /// The leader asked for this election, so its lease is no reason to refuse.
    pub handed_over: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// The locator has no state. The rest lets a founder check that they were started alike.
    Empty {
        node: NodeId,
        address: Address,
        locators: Vec<Address>,
    },
    Founded(Charter),
    /// From a voter that knows a leader. A locator at one of the `seats` may join.
    Running {
        charter: Charter,
        seats: Vec<Address>,
    },
    Identity {
        node: NodeId,
        address: Address,
    },
    Done,
    /// Only the entries up to this one were appended.
    AppendedUpTo(Option<LogId>),
    /// The follower does not have the previous entry.
    Conflict,
    HigherVote(Vote),
    Ballot {
        vote: Vote,
        granted: bool,
        last: Option<LogId>,
    },
    Installed {
        vote: Vote,
    },
    /// The locator cannot answer now, which is nobody's mistake.
    Unavailable {
        reason: String,
    },
    /// The request was not meant for this locator.
    Refused {
        reason: String,
    },
}
