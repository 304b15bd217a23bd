//! The keys of a queue's two hidden regions, and which entries are of no more use. All of it is a stored format.

use bytes::Bytes;
use prost::Message;

use crate::{Content, Entries, Entry};

/// A page has the events from one multiple of this to the next.
pub const PAGE_EVENTS: u64 = 64;
/// An event whose key and value take more is never packed.
pub const SMALL_EVENT_BYTES: usize = 16 << 10;
pub const LEDGER_KEY: Bytes = Bytes::from_static(&[0xF3]);
/// Added to the path of a region of events, it gives that of their ledger.
pub const LEDGER_SUFFIX: &str = "#ledger";

const SCAN_BYTES: usize = 1 << 20;
const EVENT: u8 = 0xF0;
const PAGE: u8 = 0xF1;
const NOTE: u8 = 0xF2;

/// What an entry in a region of events is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot<'a> {
    Event(u64),
    /// By the position of its first event.
    Page(u64),
    Note(&'a [u8]),
}

impl<'a> Slot<'a> {
    pub fn of(key: &'a [u8]) -> Option<Self> {
        let (&tag, rest) = key.split_first()?;
        let position = || rest.try_into().ok().map(u64::from_be_bytes);
        match tag {
            EVENT => position().map(Self::Event),
            PAGE => position().map(Self::Page),
            NOTE => Some(Self::Note(rest)),
            _ => None,
        }
    }

    pub fn key(self) -> Bytes {
        match self {
            Self::Event(position) => [&[EVENT], &position.to_be_bytes()[..]].concat().into(),
            Self::Page(position) => [&[PAGE], &position.to_be_bytes()[..]].concat().into(),
            Self::Note(name) => [&[NOTE], name].concat().into(),
        }
    }
}

/// The first position of the page that has `position`.
pub fn page_start(position: u64) -> u64 {
    position - position % PAGE_EVENTS
}

/// The first two fields of a ledger.
#[derive(Clone, Copy, PartialEq, Eq, Message)]
pub struct Bounds {
    #[prost(uint64, tag = "1")]
    pub floor: u64,
    #[prost(uint64, tag = "2")]
    pub packed: u64,
}

impl Bounds {
    /// Whether the entry is done with, or is in a page too.
    pub fn excludes(self, entry: &Entry) -> bool {
        match Slot::of(entry.key()) {
            Some(Slot::Event(position)) => {
                position < self.floor || position < self.packed && entry.payload_bytes() <= SMALL_EVENT_BYTES
            }
            Some(Slot::Page(start)) => start < page_start(self.floor),
            Some(Slot::Note(_)) | None => false,
        }
    }
}

/// Removes what the ledger excludes. Nothing else may be using the tables.
pub(crate) fn sweep(events: &Entries, ledger: &Entries) -> Option<()> {
    let ledger = ledger.get(&LEDGER_KEY)?;
    let Content::Value(_, bytes) = ledger.content() else { return None };
    let (bounds, mut from) = (Bounds::decode(bytes).ok()?, 0);
    loop {
        let page = events.scan(from, SCAN_BYTES, |entry| bounds.excludes(entry));
        page.entries.iter().for_each(|entry| events.remove(entry.key()));
        let Some(next) = page.next else { return Some(()) };
        from = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_names_its_slot_and_is_its_own_identity() {
        for slot in [Slot::Event(1 << 60), Slot::Page(64), Slot::Note(b"client"), Slot::Note(b"")] {
            let key = slot.key();
            assert_eq!(Slot::of(&key), Some(slot));
            assert_eq!(druzy_codec::key_identity(&key), &key[..]);
        }
        assert_eq!(Slot::of(&LEDGER_KEY), None);
    }
}
