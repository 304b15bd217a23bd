use std::io;

use bytes::{BufMut, Bytes};
use druzy_codec::{JavaString, ValueForm};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::{BYTES_PART, EMPTY_ARRAY_PART, HEADER_BYTES, KEPT_BUFFER_BYTES, NO_TRANSACTION, OBJECT_PART};

/// Shared parts that take more are sent from where they are, so that no connection holds a copy.
const MOST_COPIED_BYTES: usize = 32 << 10;

/// The bytes to be sent on a connection. Lengths and part counts are filled in afterwards, so that a
/// reply is written once, straight into this buffer.
#[derive(Default)]
pub struct Output {
    buffer: Vec<u8>,
    parts: u32,
}

impl Output {
    pub fn len(&self) -> usize {
        self.buffer.len()
    }

    pub async fn flush(&mut self, socket: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
        socket.write_all(&self.buffer).await?;
        self.buffer.clear();
        if self.buffer.capacity() > KEPT_BUFFER_BYTES {
            self.buffer = Vec::new();
        }
        Ok(())
    }

    fn patch(&mut self, position: usize, value: u32) {
        self.buffer[position..position + 4].copy_from_slice(&value.to_be_bytes());
    }

    /// Writes a four-byte length, then `header`, then whatever `body` writes. The length is the body's.
    fn measured(&mut self, header: &[u8], body: impl FnOnce(&mut Self)) {
        let position = self.len();
        self.buffer.put_u32(0);
        self.buffer.put_slice(header);
        let start = self.len();
        body(self);
        self.patch(position, (self.len() - start) as u32);
    }

    pub fn message(&mut self, kind: i32, parts: impl FnOnce(&mut Self)) {
        const COUNT_TRANSACTION_AND_FLAGS: [u8; 9] = [0, 0, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF, 0];
        self.buffer.put_i32(kind);
        let count_position = self.len() + 4;
        self.parts = 0;
        self.measured(&COUNT_TRANSACTION_AND_FLAGS, parts);
        self.patch(count_position, self.parts);
    }

    /// Parts that many connections send, for [`Output::message_after`]. The first byte counts them.
    pub fn shared_parts(parts: impl FnOnce(&mut Self)) -> Bytes {
        let mut output = Self { buffer: Vec::with_capacity(256), parts: 0 };
        output.buffer.put_u8(0);
        parts(&mut output);
        output.buffer[0] = output.parts as u8;
        output.buffer.into()
    }

    /// A message that starts with shared parts. It may send some of what has built up.
    pub async fn message_after(
        &mut self,
        kind: i32,
        shared: &[u8],
        other_parts: impl FnOnce(&mut Self),
        socket: &mut (impl AsyncWrite + Unpin),
    ) -> io::Result<()> {
        let (count, shared) = shared.split_first().unwrap_or((&0, &[]));
        let (start, is_copied) = (self.len(), shared.len() <= MOST_COPIED_BYTES);
        self.message(kind, |output| {
            output.parts = (*count).into();
            if is_copied {
                output.buffer.put_slice(shared);
            }
            other_parts(output);
        });
        if !is_copied {
            let header_end = start + HEADER_BYTES;
            self.patch(start + 4, (self.len() - header_end + shared.len()) as u32);
            socket.write_all(&self.buffer[..header_end]).await?;
            socket.write_all(shared).await?;
            self.buffer.drain(..header_end);
        }
        Ok(())
    }

    /// Starts a reply whose chunks each have `parts` parts.
    pub fn begin_chunks(&mut self, kind: i32, parts: u32) {
        self.buffer.put_i32(kind);
        self.buffer.put_u32(parts);
        self.buffer.put_i32(NO_TRANSACTION);
    }

    pub fn chunk(&mut self, is_last: bool, parts: impl FnOnce(&mut Self)) {
        self.parts = 0;
        self.measured(&[is_last.into()], parts);
    }

    fn part(&mut self, kind: u8, write: impl FnOnce(&mut Vec<u8>)) {
        self.parts += 1;
        self.measured(&[kind], |output| write(&mut output.buffer));
    }

    pub fn object(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        self.part(OBJECT_PART, write);
    }

    pub fn null(&mut self) {
        self.part(BYTES_PART, |_| {});
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.part(if bytes.is_empty() { EMPTY_ARRAY_PART } else { BYTES_PART }, |out| out.put_slice(bytes));
    }

    pub fn int(&mut self, value: i32) {
        self.bytes(&value.to_be_bytes());
    }

    pub fn text(&mut self, text: &str) {
        self.bytes(JavaString::from(text).as_modified_utf8());
    }

    pub fn value(&mut self, form: ValueForm, bytes: &[u8]) {
        match form {
            ValueForm::Bytes => self.bytes(bytes),
            ValueForm::Object => self.object(|out| out.put_slice(bytes)),
        }
    }
}
