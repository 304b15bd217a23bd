//! One copy of a bucket's entries: their layout in memory, their versions and their tombstones.

mod block;
mod entries;
mod entry;

pub use entries::{Entries, Page, Usage};
pub use entry::{Content, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Stamp, TooLarge};
