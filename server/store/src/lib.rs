//! One copy of a bucket's entries: their layout in memory, their versions and their tombstones.

mod block;
pub mod disk;
mod entries;
mod entry;
mod fields;

pub use entries::{Entries, Page, Usage};
pub use entry::{Content, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Stamp, TooLarge};
pub use fields::{Field, Fields, Location, Outline};
