//! Sums over entries.

use std::ops::{Add, Sub};

use crate::{Content, Entry};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Tombstones are not counted.
    pub entries: u64,
    /// Memory taken by entries, tombstones, tables and indexes.
    pub bytes: u64,
    pub tombstones: u64,
    pub tombstone_bytes: u64,
    /// Entries whose values are in memory, and the memory that they take.
    pub resident: u64,
    pub resident_bytes: u64,
    /// Entries whose values are on disk only.
    pub evicted: u64,
    /// Entries and tombstones that a disk store has, and the size of their keys and values.
    pub stored: u64,
    pub stored_bytes: u64,
}

impl Usage {
    pub(crate) fn of(entry: &Entry) -> Self {
        let bytes = entry.footprint() as u64;
        let content = entry.content();
        let (tombstones, evicted) =
            ((content == Content::Tombstone).into(), (content == Content::Withheld).into());
        let resident = matches!(content, Content::Value(..)).into();
        let stored_bytes = entry.location().map(|_| entry.payload_bytes() as u64);
        Self {
            entries: 1 - tombstones,
            bytes,
            tombstones,
            tombstone_bytes: tombstones * bytes,
            resident,
            resident_bytes: resident * bytes,
            evicted,
            stored: stored_bytes.is_some().into(),
            stored_bytes: stored_bytes.unwrap_or(0),
        }
    }

    fn combine(self, other: Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            entries: operation(self.entries, other.entries),
            bytes: operation(self.bytes, other.bytes),
            tombstones: operation(self.tombstones, other.tombstones),
            tombstone_bytes: operation(self.tombstone_bytes, other.tombstone_bytes),
            resident: operation(self.resident, other.resident),
            resident_bytes: operation(self.resident_bytes, other.resident_bytes),
            evicted: operation(self.evicted, other.evicted),
            stored: operation(self.stored, other.stored),
            stored_bytes: operation(self.stored_bytes, other.stored_bytes),
        }
    }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::add)
    }
}

impl Sub for Usage {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, u64::sub)
    }
}
