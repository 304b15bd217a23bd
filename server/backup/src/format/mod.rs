//! The one layout of every file: a header, a label, frames of entries or definitions, and an end. No I/O.

mod decoder;
mod encoder;
mod labels;
#[cfg(test)]
mod tests;

use bytes::Bytes;
use druzy_codec::Value;
use druzy_peer::catalog::{Blob, DefinitionKind};
use serde::{Deserialize, Serialize};

pub use decoder::{Decoder, FormatError, Frame};
pub use encoder::{Batch, Encoder};
pub use labels::{Constraints, Label, Manifest, Origin, SavedData, SavedRegion};

const MAGIC: &[u8; 8] = b"DRUZYBAK";
const FORMAT: u32 = 1;
/// The magic, the format and their checksum. No later format may change these.
const HEADER_BYTES: usize = 16;
/// A length, a kind and their checksum.
const HEAD_BYTES: usize = 9;
const CHECKSUM_BYTES: usize = 4;
/// Room for the largest entry, after a batch that was not quite full.
const MAX_PAYLOAD_BYTES: usize = druzy_grid::MAX_VALUE_BYTES + (1 << 20);
/// A frame becomes one write to a bucket, which must hold up no request, and whose outcomes the bucket remembers.
const BATCH_ENTRIES: usize = 512;
const BATCH_BYTES: usize = 256 << 10;

mod kind {
    pub const LABEL: u8 = 1;
    pub const ENTRIES: u8 = 2;
    pub const DEFINITIONS: u8 = 3;
    pub const END: u8 = 4;
    pub const FAILURE: u8 = 5;
}

mod form {
    pub const INVALID: u8 = 0;
    pub const BYTES: u8 = 1;
    pub const OBJECT: u8 = 2;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SavedEntry {
    /// In the stored form.
    pub key: Bytes,
    /// `None` for an invalid entry.
    pub value: Option<Value>,
}

impl SavedEntry {
    pub fn bytes(&self) -> u64 {
        (self.key.len() + self.value.as_ref().map_or(0, |value| value.bytes.len())) as u64
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SavedDefinition {
    pub kind: DefinitionKind,
    pub id: i32,
    pub identity: Blob,
    pub content: Blob,
}

impl SavedDefinition {
    pub fn bytes(&self) -> usize {
        self.identity.0.len() + self.content.0.len()
    }
}

fn checksum(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes)
}

/// It covers the checksums before it too, so no frame can be dropped, repeated or moved.
fn head_checksum(previous: [u32; 2], length_and_kind: &[u8]) -> u32 {
    checksum(&[previous.map(u32::to_le_bytes).as_flattened(), length_and_kind].concat())
}
