//! Reads one log's frames in order, and tells a torn tail from damage.

use std::collections::BTreeSet;
use std::io;

use crc_fast::{CrcAlgorithm, Digest};
use rustix::io::Errno;

use super::frame::{HEADER_BYTES, Header, Mark, PREFIX_BYTES, kind, sealed_checksum};
use super::{DiskFile, checksum};
use crate::Location;

const WINDOW_BYTES: usize = 1 << 20;
const BLOCK_BYTES: u64 = 4096;
/// With more, the disk has failed rather than the log.
const MAX_UNREADABLE_BLOCKS: usize = 256;

pub trait Visitor {
    /// `at` is the place of the body. False if it cannot be understood.
    fn frame(&mut self, at: Location, body: &[u8]) -> bool;
    fn damage(&mut self, at: Location, reason: &str);
}

/// How a log ends.
#[derive(Default)]
pub struct Ending {
    /// Where a torn tail starts, or else the size.
    pub sound_bytes: u64,
    pub size: u64,
    pub last_mark: Option<Mark>,
}

pub struct Reader<'a> {
    file: &'a dyn DiskFile,
    number: u32,
    size: u64,
    window_start: u64,
    window: Vec<u8>,
    unreadable: BTreeSet<u64>,
}

impl<'a> Reader<'a> {
    pub fn new(file: &'a dyn DiskFile, number: u32) -> io::Result<Self> {
        Ok(Self {
            file,
            number,
            size: file.size()?,
            window_start: 0,
            window: Vec::new(),
            unreadable: BTreeSet::new(),
        })
    }

    pub fn header(&mut self) -> io::Result<Option<Header>> {
        Ok(self.bytes(0, HEADER_BYTES)?.and_then(Header::decode))
    }

    /// Only the newest log can be torn, since each is synced before the next is written.
    pub fn read(&mut self, is_newest: bool, visitor: &mut impl Visitor) -> io::Result<Ending> {
        let mut ending = Ending { sound_bytes: self.size, size: self.size, last_mark: None };
        if self.header()?.is_none_or(|header| header.file != self.number) {
            if is_newest && self.header()?.is_none() && !self.was_synced(0)? {
                return Ok(Ending { sound_bytes: 0, ..ending });
            }
            visitor.damage(self.place(0), "the header is not this log's");
        }
        let mut offset = HEADER_BYTES as u64;
        while offset < self.size {
            let (at, body_at) = (self.place(offset), self.place(offset + PREFIX_BYTES as u64));
            let Some(body) = self.body_at(offset)? else {
                if is_newest && !self.was_synced(offset)? {
                    return Ok(Ending { sound_bytes: offset, ..ending });
                }
                let is_unreadable =
                    self.unreadable.range(offset / BLOCK_BYTES..=offset / BLOCK_BYTES + 1).count() > 0;
                visitor.damage(
                    at,
                    if is_unreadable { "the disk cannot read it" } else { "a frame fails its checksum" },
                );
                offset = self.resume_after(offset)?;
                continue;
            };
            offset += (PREFIX_BYTES + body.len()) as u64;
            match Mark::decode(body) {
                Some(mark) => ending.last_mark = Some(mark),
                None if visitor.frame(body_at, body) => {}
                None => visitor.damage(at, "a frame cannot be understood"),
            }
        }
        Ok(ending)
    }

    fn place(&self, offset: u64) -> Location {
        Location::new(self.number, offset.try_into().unwrap_or(u32::MAX))
    }

    fn bytes(&mut self, offset: u64, length: usize) -> io::Result<Option<&[u8]>> {
        let end = offset + length as u64;
        if end > self.size {
            return Ok(None);
        }
        if offset < self.window_start || end > self.window_start + self.window.len() as u64 {
            self.window.resize(length.max(WINDOW_BYTES).min((self.size - offset) as usize), 0);
            self.window_start = offset;
            read_around(self.file, &mut self.window, offset, &mut self.unreadable)?;
        }
        Ok(self.window.get((offset - self.window_start) as usize..).and_then(|rest| rest.get(..length)))
    }

    /// A frame's stated length and checksum.
    fn prefix_at(&mut self, offset: u64) -> io::Result<Option<(usize, u32)>> {
        let word = self.bytes(offset, PREFIX_BYTES)?.and_then(|bytes| bytes.try_into().ok());
        let prefix =
            word.map(u64::from_le_bytes).map(|word| (word as u32 as usize, (word >> u32::BITS) as u32));
        Ok(prefix.filter(|&(length, _)| length > 0 && offset + (PREFIX_BYTES + length) as u64 <= self.size))
    }

    /// The body of the frame at `offset`, if it is sound.
    fn body_at(&mut self, offset: u64) -> io::Result<Option<&[u8]>> {
        let Some((length, stated)) = self.prefix_at(offset)? else { return Ok(None) };
        let (start, at) = (offset + PREFIX_BYTES as u64, self.place(offset));
        if length <= WINDOW_BYTES {
            return Ok(self
                .bytes(start, length)?
                .filter(|body| sealed_checksum(checksum(body), at) == stated));
        }
        // A damaged length must not decide an allocation.
        let mut digest = Digest::new(CrcAlgorithm::Crc32Iscsi);
        for done in (0..length).step_by(WINDOW_BYTES) {
            digest.update(
                self.bytes(start + done as u64, WINDOW_BYTES.min(length - done))?.unwrap_or_default(),
            );
        }
        if sealed_checksum(digest.finalize() as u32, at) == stated {
            self.bytes(start, length)
        } else {
            Ok(None)
        }
    }

    fn next_mark(&mut self, mut offset: u64) -> io::Result<Option<(u64, Mark)>> {
        while let Some(start) = self.bytes(offset, PREFIX_BYTES + 1)? {
            if start[..4] == (Mark::BODY_BYTES as u32).to_le_bytes()
                && start[PREFIX_BYTES] == kind::MARK
                && let Some(mark) = self.body_at(offset)?.and_then(Mark::decode)
            {
                return Ok(Some((offset, mark)));
            }
            offset += 1;
        }
        Ok(None)
    }

    /// Whether a later mark shows that `offset` had been synced, or one that cannot be read might.
    fn was_synced(&mut self, offset: u64) -> io::Result<bool> {
        let mut from = offset;
        while let Some((at, mark)) = self.next_mark(from)? {
            if u64::from(mark.synced) > offset {
                return Ok(true);
            }
            from = at + 1;
        }
        Ok(self.unreadable.last().is_some_and(|&block| block >= offset / BLOCK_BYTES))
    }

    fn resume_after(&mut self, offset: u64) -> io::Result<u64> {
        if let Some((length, _)) = self.prefix_at(offset)? {
            let next = offset + (PREFIX_BYTES + length) as u64;
            let is_near = self.next_mark(offset + 1)?.is_some_and(|(mark, _)| next <= mark);
            if is_near && self.body_at(next)?.is_some() {
                return Ok(next);
            }
        }
        Ok(self.next_mark(offset + 1)?.map_or(self.size, |(at, _)| at))
    }
}

/// Fills `buffer`, with zeros for the blocks that the disk cannot read. Their numbers are added to `unreadable`.
pub fn read_around(
    file: &dyn DiskFile,
    buffer: &mut [u8],
    mut offset: u64,
    unreadable: &mut BTreeSet<u64>,
) -> io::Result<()> {
    if file.read_at(buffer, offset).is_ok() {
        return Ok(());
    }
    let mut rest = buffer;
    while !rest.is_empty() {
        let part;
        (part, rest) = rest.split_at_mut(rest.len().min((BLOCK_BYTES - offset % BLOCK_BYTES) as usize));
        match file.read_at(part, offset) {
            Err(error)
                if Errno::from_io_error(&error) == Some(Errno::IO)
                    && unreadable.len() < MAX_UNREADABLE_BLOCKS =>
            {
                part.fill(0);
                unreadable.insert(offset / BLOCK_BYTES);
            }
            result => result?,
        }
        offset += part.len() as u64;
    }
    Ok(())
}
