//! What the locators hold, and how a member reads and changes it.

mod blob;
mod message;
mod region;
mod session;
mod view;

pub use blob::Blob;
pub use message::*;
pub use region::*;
pub use session::{Session, SessionConfig};
pub use view::*;
