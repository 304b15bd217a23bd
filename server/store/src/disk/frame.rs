//! A log's header, and the checksummed frames that follow it.

use super::checksum;
use crate::Location;

/// The newest format that this release reads, and the one that it writes.
pub const FORMAT: u32 = 1;
pub const HEADER_BYTES: usize = 36;
/// A frame's length and checksum.
pub const PREFIX_BYTES: usize = 8;
const MAGIC: &[u8; 8] = b"DRUZYLOG";

/// The first byte of a frame's body.
pub mod kind {
    pub const MARK: u8 = 1;
    pub const REPORTED: u8 = 2;
    /// This and the following belong to one copy.
    pub const LABEL: u8 = 3;
    pub const DROP: u8 = 4;
    pub const PROGRESS: u8 = 5;
    pub const RECORD: u8 = 6;
    pub const ENTRIES: u8 = 7;
    pub const RECEIPTS: u8 = 8;
}

pub fn file_name(number: u32) -> String {
    format!("{number:010}.log")
}

pub fn file_number(name: &str) -> Option<u32> {
    name.strip_suffix(".log")?.parse().ok().filter(|&number| number > 0 && file_name(number) == name)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub format: u32,
    /// The member id of the server.
    pub owner: u64,
    /// Drawn when the store was made.
    pub store_id: u64,
    pub file: u32,
}

impl Header {
    pub fn encode(self, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend(MAGIC);
        out.extend(self.format.to_le_bytes());
        out.extend(self.owner.to_le_bytes());
        out.extend(self.store_id.to_le_bytes());
        out.extend(self.file.to_le_bytes());
        out.extend(checksum(&out[start..]).to_le_bytes());
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (covered, sum) = bytes.split_last_chunk()?;
        let mut input =
            Input(covered.strip_prefix(MAGIC).filter(|_| checksum(covered).to_le_bytes() == *sum)?);
        Some(Self {
            format: u32::from_le_bytes(input.array()?),
            owner: u64::from_le_bytes(input.array()?),
            store_id: u64::from_le_bytes(input.array()?),
            file: u32::from_le_bytes(input.array()?),
        })
    }
}

/// Ends every batch of frames. Its size is fixed, so that a reader can find one after damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// This file was synced up to here before the mark was written, so a bad frame before that is no torn write.
    pub synced: u32,
    /// The oldest log that is needed.
    pub first_file: u32,
    /// The next log exists, and nothing more is written to this one.
    pub ends_file: bool,
}

impl Mark {
    pub const BODY_BYTES: usize = 10;

    pub fn encode(self, out: &mut Vec<u8>) {
        out.push(kind::MARK);
        out.extend(self.synced.to_le_bytes());
        out.extend(self.first_file.to_le_bytes());
        out.push(self.ends_file.into());
    }

    pub fn decode(body: &[u8]) -> Option<Self> {
        let mut input = Input(body.strip_prefix(&[kind::MARK])?);
        Some(Self {
            synced: u32::from_le_bytes(input.array()?),
            first_file: u32::from_le_bytes(input.array()?),
            ends_file: input.byte()? != 0,
        })
    }
}

/// A frame's checksum depends on its place, so that a log that a client stored as a value is not taken for frames.
pub fn sealed_checksum(body_checksum: u32, at: Location) -> u32 {
    body_checksum ^ checksum(&at.0.to_le_bytes())
}

/// Appends a frame that will lie at `at`.
pub fn put_frame(out: &mut Vec<u8>, at: Location, body: impl FnOnce(&mut Vec<u8>)) -> usize {
    let start = out.len();
    out.extend([0; PREFIX_BYTES]);
    body(out);
    let (prefix, body) = out[start..].split_at_mut(PREFIX_BYTES);
    prefix[..4].copy_from_slice(&(body.len() as u32).to_le_bytes());
    prefix[4..].copy_from_slice(&sealed_checksum(checksum(body), at).to_le_bytes());
    PREFIX_BYTES + body.len()
}

/// Seven bits a byte, lowest first.
pub fn put_number(out: &mut Vec<u8>, number: impl Into<u64>) {
    let mut number = number.into();
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// The rest of a frame's body. Every method gives `None` for bytes that do not fit.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.number()?;
        self.0.split_off(..length)
    }
}
