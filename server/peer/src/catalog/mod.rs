//! What the locators hold, and how a member reads and changes it.

mod blob;
mod disk;
mod health;
mod index;
mod lifetime;
mod listener;
mod message;
mod missing;
mod operation;
mod query;
mod queue;
mod region;
mod session;
mod view;

pub use blob::Blob;
pub use disk::*;
pub use health::RegionHealth;
pub use index::*;
pub use lifetime::*;
pub use listener::*;
pub use message::*;
pub use missing::*;
pub use operation::*;
pub use query::{NamedQueries, QueryChange};
pub use queue::*;
pub use region::*;
pub use session::{Session, SessionConfig};
pub use view::*;
