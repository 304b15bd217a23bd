//! What a member runs on: a process with its clocks, a network and a disk, each of which can fail.

mod disk;
mod gate;
mod network;
mod process;
mod socket;
mod software;
mod volume;
mod wan;

pub use disk::Disk;
pub use network::{Fate, Network};
pub use process::{Exit, Process};
pub use software::{Program, boot};
pub use volume::{Access, Volume};
pub use wan::{SiteId, Wan};
