//! The data protocol, between servers: a JSON greeting each way, then protobuf [`Envelope`]s.
//!
//! Tags are part of the protocol. Add fields under new tags, and never reuse one.

mod query;
mod queue;
mod record;
mod replication;
mod request;

use bytes::Bytes;
use prost::{Message, Oneof};
use serde::{Deserialize, Serialize};

pub use query::*;
pub use queue::*;
pub use record::*;
pub use replication::*;
pub use request::*;

use crate::ProtocolRange;
use crate::catalog::{ClusterId, CopyId};

/// The first frame from the server that dials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Greeting {
    pub protocol: ProtocolRange,
    pub cluster: ClusterId,
    pub from: CopyId,
    pub to: CopyId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum GreetingReply {
    /// Envelopes follow, in this protocol version.
    Linked { protocol: u32 },
    /// The server is alive, but this connection ends: it dials the link itself, or does not know the caller yet.
    Later,
    /// Whoever the caller wanted is not at this address, or cannot talk to it.
    Refused { reason: String },
}

#[derive(Clone, PartialEq, Message)]
pub struct Envelope {
    /// `None` for a kind that this release does not know.
    #[prost(oneof = "PeerMessage", tags = "1, 2, 3, 4, 5, 6")]
    pub message: Option<PeerMessage>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum PeerMessage {
    #[prost(message, tag = "1")]
    Ping(Ping),
    #[prost(message, tag = "2")]
    Grant(Grant),
    /// A catalog update in JSON, for a server that the locators have not reached.
    #[prost(bytes = "bytes", tag = "3")]
    CatalogUpdate(Bytes),
    #[prost(message, tag = "4")]
    Replication(Replication),
    #[prost(message, tag = "5")]
    Forward(Forward),
    #[prost(message, tag = "6")]
    Reply(Reply),
}

/// A sign of life that also asks for a lease.
#[derive(Clone, PartialEq, Message)]
pub struct Ping {
    /// By the sender's clock.
    #[prost(uint64, tag = "1")]
    pub sent_at: u64,
    /// The catalog version that the sender has put into force.
    #[prost(uint64, tag = "2")]
    pub version: u64,
    #[prost(bool, tag = "3")]
    pub low_memory: bool,
    /// The regions that have reached their `localMaxMemory` on the sender.
    #[prost(uint32, repeated, tag = "4")]
    pub full_regions: Vec<u32>,
    /// The sender is freeing memory, and all puts should wait for it.
    #[prost(bool, tag = "8")]
    pub making_room: bool,
    /// The regions whose puts should wait for the sender's eviction.
    #[prost(uint32, repeated, tag = "9")]
    pub evicting_regions: Vec<u32>,
    /// The disk stores that have passed their critical level on the sender.
    #[prost(string, repeated, tag = "10")]
    pub full_stores: Vec<String>,
}

/// A lease, good only for a holder that has put catalog `version` into force.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Grant {
    /// The ping's `sent_at`.
    #[prost(uint64, tag = "1")]
    pub asked_at: u64,
    #[prost(uint64, tag = "2")]
    pub version: u64,
}
