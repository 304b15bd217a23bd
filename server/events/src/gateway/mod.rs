//! Replication between sites: the sender's side of a link, the receiver, and what they tell each other.

mod copy;
mod horizons;
mod link;
mod protocol;
mod receiver;
mod requests;
mod sender;

pub use copy::{Copied, CopyCursor, copy};
pub(crate) use horizons::announce_horizons;
pub use horizons::forget_site;
pub use receiver::receive;
pub(crate) use sender::Sender;
