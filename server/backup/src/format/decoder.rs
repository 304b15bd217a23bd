use bytes::{Buf, Bytes, BytesMut};
use druzy_codec::{Value, ValueForm};
use druzy_grid::MAX_VALUE_BYTES;

use super::{
    BATCH_ENTRIES, CHECKSUM_BYTES, FORMAT, HEAD_BYTES, HEADER_BYTES, Label, MAGIC, MAX_PAYLOAD_BYTES,
    SavedDefinition, SavedEntry, checksum, form, head_checksum, kind,
};

/// Each message follows the name of the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    #[error("is not a Druzy backup or export (offset 0); Geode's .gfd files cannot be read")]
    Foreign,
    #[error("has format {0} (offset 8), and this release reads format {FORMAT}; use a newer release")]
    Newer(u32),
    #[error("is damaged at offset {offset}: {reason}")]
    Damaged { offset: u64, reason: &'static str },
    #[error("is cut short at offset {offset}")]
    Truncated { offset: u64 },
    #[error("is unfinished, since its export failed: {0}")]
    Failed(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Frame {
    /// The first of every file.
    Label(Label),
    Entries(Vec<SavedEntry>),
    Definitions(Vec<SavedDefinition>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Header,
    Label,
    Contents,
    Ended,
}

/// Reads one file, which can come in pieces of any size.
#[derive(Default)]
pub struct Decoder {
    buffer: BytesMut,
    /// Of the buffer's start, within the file.
    offset: u64,
    stage: Stage,
    previous: [u32; 2],
}

impl Decoder {
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// `None` until more is pushed, and at the end.
    pub fn next_frame(&mut self) -> Result<Option<Frame>, FormatError> {
        if self.stage == Stage::Header && !self.read_header()? {
            return Ok(None);
        }
        while !self.buffer.is_empty() {
            let offset = self.offset;
            let damaged = |reason| FormatError::Damaged { offset, reason };
            if self.stage == Stage::Ended {
                return Err(damaged("bytes follow the end"));
            }
            let Some((kind, payload)) = self.read_payload()? else { break };
            let frame = match (self.stage, kind) {
                (Stage::Label, kind::LABEL) => serde_json::from_slice(&payload).ok().map(Frame::Label),
                (Stage::Contents, kind::ENTRIES) => entries(payload).map(Frame::Entries),
                (Stage::Contents, kind::DEFINITIONS) => {
                    serde_json::from_slice(&payload).ok().map(Frame::Definitions)
                }
                (Stage::Contents, kind::END) => {
                    self.stage = Stage::Ended;
                    continue;
                }
                (Stage::Contents, kind::FAILURE) => {
                    return Err(FormatError::Failed(String::from_utf8_lossy(&payload).into()));
                }
                _ => return Err(damaged("a frame is out of place")),
            };
            self.stage = Stage::Contents;
            return frame.map(Some).ok_or(damaged("a frame cannot be read"));
        }
        Ok(None)
    }

    /// Call it once everything is pushed and every frame is taken. Until then the file may be unfinished.
    pub fn finish(&self) -> Result<(), FormatError> {
        match self.stage {
            Stage::Ended => Ok(()),
            _ => Err(FormatError::Truncated { offset: self.offset + self.buffer.len() as u64 }),
        }
    }

    fn read_header(&mut self) -> Result<bool, FormatError> {
        if self.buffer.iter().zip(MAGIC).any(|(found, wanted)| found != wanted) {
            return Err(FormatError::Foreign);
        }
        let Some(header) = self.buffer.get(..HEADER_BYTES) else { return Ok(false) };
        let mut numbers = &header[MAGIC.len()..];
        let format = numbers.get_u32_le();
        if numbers.get_u32_le() != checksum(&header[..HEADER_BYTES - CHECKSUM_BYTES]) || format == 0 {
            return Err(FormatError::Damaged { offset: 0, reason: "the header's checksum does not match" });
        }
        if format > FORMAT {
            return Err(FormatError::Newer(format));
        }
        self.buffer.advance(HEADER_BYTES);
        (self.offset, self.stage) = (HEADER_BYTES as u64, Stage::Label);
        Ok(true)
    }

    fn read_payload(&mut self) -> Result<Option<(u8, Bytes)>, FormatError> {
        let offset = self.offset;
        let damaged = |reason| Err(FormatError::Damaged { offset, reason });
        let Some(mut head) = self.buffer.get(..HEAD_BYTES) else { return Ok(None) };
        let expected = head_checksum(self.previous, &head[..HEAD_BYTES - CHECKSUM_BYTES]);
        let (length, kind) = (head.get_u32_le() as usize, head.get_u8());
        if head.get_u32_le() != expected {
            return damaged("the checksum of a frame's head does not match");
        }
        if length > MAX_PAYLOAD_BYTES {
            return damaged("a frame is too long");
        }
        let total = HEAD_BYTES + length + CHECKSUM_BYTES;
        if self.buffer.len() < total {
            return Ok(None);
        }
        let mut rest = self.buffer.split_to(total).freeze().slice(HEAD_BYTES..);
        let payload = rest.split_to(length);
        let stated = rest.get_u32_le();
        if stated != checksum(&payload) {
            return damaged("the checksum of a frame does not match");
        }
        (self.offset, self.previous) = (offset + total as u64, [expected, stated]);
        Ok(Some((kind, payload)))
    }
}

pub(super) fn entries(mut payload: Bytes) -> Option<Vec<SavedEntry>> {
    let mut entries = Vec::new();
    while !payload.is_empty() {
        let form = payload.try_get_u8().ok()?;
        let key_length = usize::from(payload.try_get_u16_le().ok()?);
        let value_length = payload.try_get_u32_le().ok()? as usize;
        if entries.len() == BATCH_ENTRIES
            || value_length > MAX_VALUE_BYTES
            || key_length + value_length > payload.len()
        {
            return None;
        }
        let (key, bytes) = (payload.split_to(key_length), payload.split_to(value_length));
        let value = match form {
            form::INVALID if bytes.is_empty() => None,
            form::BYTES => Some(Value { form: ValueForm::Bytes, bytes }),
            form::OBJECT => Some(Value { form: ValueForm::Object, bytes }),
            _ => return None,
        };
        entries.push(SavedEntry { key, value });
    }
    Some(entries)
}
