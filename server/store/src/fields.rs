//! The mutable words that an entry carries only if its region needs them.

use std::fmt;

use druzy_codec::ValueForm;

use crate::disk::checksum;

/// Each costs an entry eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Field {
    /// For persistence and overflow.
    Location = 1,
    /// When the entry was last read, for eviction, idle time and statistics.
    Access = 2,
    /// Hits and misses.
    Counts = 4,
    /// The timeouts that the value's own fields give.
    Timeouts = 8,
}

impl Field {
    pub const ALL: [Self; 4] = [Self::Location, Self::Access, Self::Counts, Self::Timeouts];
}

/// A set of [`Field`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fields(u8);

impl Fields {
    pub const NONE: Self = Self(0);

    pub fn with(self, field: Field) -> Self {
        Self(self.0 | field as u8)
    }

    pub fn with_if(self, wanted: bool, field: Field) -> Self {
        if wanted { self.with(field) } else { self }
    }

    pub fn has(self, field: Field) -> bool {
        self.0 & field as u8 != 0
    }

    pub(crate) fn from_bits(bits: u8) -> Self {
        Self(bits & ((1 << Field::ALL.len()) - 1))
    }

    pub(crate) fn bits(self) -> u8 {
        self.0
    }
}

/// A place in a disk store's logs. Later places are greater. Files count from one, so none is zero.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location(pub(crate) u64);

impl Location {
    pub const fn new(file: u32, offset: u32) -> Self {
        Self((file as u64) << u32::BITS | offset as u64)
    }

    pub fn file(self) -> u32 {
        (self.0 >> u32::BITS) as u32
    }

    pub fn offset(self) -> u32 {
        self.0 as u32
    }

    pub(crate) fn after(self, bytes: usize) -> Self {
        Self(self.0 + bytes as u64)
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}+{}", self.file(), self.offset())
    }
}

/// What stays in memory of a value that is on disk only: enough to read it back and to know it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outline {
    pub form: ValueForm,
    pub length: u32,
    checksum: u32,
}

impl Outline {
    const IS_OBJECT: u32 = 1 << 31;

    pub fn of(form: ValueForm, value: &[u8]) -> Self {
        Self { form, length: value.len() as u32, checksum: checksum(value) }
    }

    pub(crate) fn to_bytes(self) -> [u8; 8] {
        let flag = if self.form == ValueForm::Object { Self::IS_OBJECT } else { 0 };
        (u64::from(self.checksum) << u32::BITS | u64::from(self.length | flag)).to_le_bytes()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let word = u64::from_le_bytes(bytes.try_into().ok()?);
        let form = if word as u32 & Self::IS_OBJECT == 0 { ValueForm::Bytes } else { ValueForm::Object };
        Some(Self { form, length: word as u32 & !Self::IS_OBJECT, checksum: (word >> u32::BITS) as u32 })
    }
}
