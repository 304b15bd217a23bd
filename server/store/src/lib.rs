//! One copy of a bucket's entries: their layout in memory, their versions and their tombstones.

mod agenda;
mod allowance;
pub mod backlog;
mod block;
pub mod disk;
mod entries;
mod entry;
mod fields;
mod observer;
mod usage;
mod watch;

pub use agenda::Taken;
pub use allowance::{Allowance, Amount};
pub use block::pages;
pub use entries::{Entries, Page};
pub use entry::{Content, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Stamp, TooLarge};
pub use fields::{Field, Fields, Location, Outline};
pub use observer::Observer;
pub use usage::Usage;
pub use watch::{Evictable, Watch};
