use bytes::{BufMut, Bytes};
use druzy_codec::ValueForm;
use serde::Serialize;

use super::{
    BATCH_BYTES, BATCH_ENTRIES, FORMAT, Label, MAGIC, MAX_PAYLOAD_BYTES, SavedDefinition, checksum, form,
    head_checksum, kind,
};
use crate::Error;

/// The entries of one frame.
#[derive(Default)]
pub struct Batch {
    payload: Vec<u8>,
    pub entries: u64,
    /// Of keys and values.
    pub bytes: u64,
}

impl Batch {
    /// The sizes must be those that the store allows.
    pub fn push(&mut self, key: &[u8], value: Option<(ValueForm, &[u8])>) {
        let (form, value) = match value {
            None => (form::INVALID, &[][..]),
            Some((ValueForm::Bytes, bytes)) => (form::BYTES, bytes),
            Some((ValueForm::Object, bytes)) => (form::OBJECT, bytes),
        };
        self.payload.put_u8(form);
        self.payload.put_u16_le(key.len() as u16);
        self.payload.put_u32_le(value.len() as u32);
        self.payload.put_slice(key);
        self.payload.put_slice(value);
        self.entries += 1;
        self.bytes += (key.len() + value.len()) as u64;
    }

    pub fn is_full(&self) -> bool {
        self.entries >= BATCH_ENTRIES as u64 || self.payload.len() >= BATCH_BYTES
    }
}

/// Writes one file, which can be taken away piece by piece.
pub struct Encoder {
    out: Vec<u8>,
    previous: [u32; 2],
}

impl Encoder {
    pub fn new(label: &Label) -> Result<Self, Error> {
        let mut out = MAGIC.to_vec();
        out.put_u32_le(FORMAT);
        out.put_u32_le(checksum(&out));
        let mut encoder = Self { out, previous: [0; 2] };
        encoder.json(kind::LABEL, label)?;
        Ok(encoder)
    }

    pub fn entries(&mut self, batch: &Batch) {
        self.frame(kind::ENTRIES, &batch.payload);
    }

    pub fn definitions(&mut self, mut rest: &[SavedDefinition]) -> Result<(), Error> {
        while !rest.is_empty() {
            let mut bytes = 0;
            let has_room = |definition: &&SavedDefinition| {
                bytes += definition.bytes();
                bytes - definition.bytes() < BATCH_BYTES
            };
            let (first, others) = rest.split_at(rest.iter().take(BATCH_ENTRIES).take_while(has_room).count());
            self.json(kind::DEFINITIONS, &first)?;
            rest = others;
        }
        Ok(())
    }

    /// How many bytes wait to be taken.
    pub fn waiting(&self) -> usize {
        self.out.len()
    }

    pub fn take(&mut self) -> Bytes {
        std::mem::take(&mut self.out).into()
    }

    pub fn end(mut self) -> Bytes {
        self.frame(kind::END, &[]);
        self.take()
    }

    /// Tells the reader of a stream why it has no end.
    pub fn fail(mut self, reason: &str) -> Bytes {
        self.frame(kind::FAILURE, reason.as_bytes());
        self.take()
    }

    fn json(&mut self, kind: u8, content: &impl Serialize) -> Result<(), Error> {
        let payload = serde_json::to_vec(content).map_err(|error| Error::Invalid(error.to_string()))?;
        if payload.len() > MAX_PAYLOAD_BYTES {
            let limit = MAX_PAYLOAD_BYTES >> 20;
            return Err(Error::Invalid(format!("the resources take more than {limit} MiB; shorten them")));
        }
        self.frame(kind, &payload);
        Ok(())
    }

    fn frame(&mut self, kind: u8, payload: &[u8]) {
        let start = self.out.len();
        self.out.put_u32_le(payload.len() as u32);
        self.out.put_u8(kind);
        self.previous = [head_checksum(self.previous, &self.out[start..]), checksum(payload)];
        self.out.put_u32_le(self.previous[0]);
        self.out.put_slice(payload);
        self.out.put_u32_le(self.previous[1]);
    }
}
