//! The data plane's one API. Any server takes any request: it forwards what it cannot serve, and holds a request
//! through a failover.

mod bulk;
mod definitions;
mod disks;
mod entries;
mod error;
mod follower;
mod gateway;
mod inspection;
mod lookup;
mod membership;
mod memory;
mod named_queries;
mod queries;
mod queues;
mod rehearsal;
mod statistics;
mod types;

use std::sync::Arc;

pub use bulk::Scan;
pub use disks::{Compacted, DiskConfig};
pub use error::GridError;
pub use follower::{Follower, Run};
pub use gateway::Merged;
pub use inspection::CopyContents;
pub use lookup::Lookup;
pub use membership::{ClientConnection, GridConfig, StartError, TombstonePolicy};
pub use memory::Reservation;
pub use queries::{Query, QueryLimits, check_index, check_query};
pub use statistics::Statistics;
pub use types::{Action, Condition, EventId, Origin, Outcome, Routed, Write};

pub use crate::node::Backlog;
use crate::node::Node;

/// A handle to one running server. Cheap to clone.
#[derive(Clone)]
pub struct Grid {
    node: Arc<Node>,
}
