//! The data plane: routing, replication and failover, behind one API, [`Grid`].
//!
//! `replica` and `leases` decide, as state machines that are handed time and messages. `node` connects them to
//! sockets, timers and the catalog.

mod api;
mod constraints;
mod convert;
mod definitions;
mod leases;
mod metrics;
mod node;
mod own_events;
mod replica;
mod routing;

pub use api::*;
pub use convert::{form as form_of, stamp as stamp_of};
pub use druzy_oql::{Collection, CollectionKind, Datum, ErrorKind, QueryError};
pub use druzy_peer::catalog::{Definition, DefinitionKind, Layout, Region};
pub use druzy_peer::data::Presence;
pub use druzy_store::disk::{Disk, DiskFile, Space, SystemDisk};
pub use druzy_store::{Content, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Stamp};
pub use routing::bucket_of_text;
