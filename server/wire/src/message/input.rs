use std::io;

use druzy_codec::{DecodeError, Reader};
use tokio::io::{AsyncRead, AsyncReadExt};

use super::{HEADER_BYTES, KEPT_BUFFER_BYTES};

pub const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// The most that a handshake or a locator request may take.
const MAX_UNFRAMED_BYTES: usize = 256 << 10;
const MIN_READ_BYTES: usize = 2 << 10;
/// Geode's types end well below this, so anything above is not a message.
pub const MAX_KIND: i32 = 255;

#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub kind: i32,
    pub payload_bytes: usize,
    pub parts: usize,
    pub transaction: i32,
}

impl Header {
    fn parse(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let header = Self {
            kind: reader.i32()?,
            payload_bytes: reader.length()?,
            parts: reader.length()?,
            transaction: reader.i32()?,
        };
        // A retry needs no flag to be recognized: its event id is enough.
        let _flags = reader.u8()?;
        if !(0..=MAX_KIND).contains(&header.kind) || header.parts > header.payload_bytes {
            return Err(DecodeError::Malformed("a message header was expected"));
        }
        Ok(header)
    }
}

/// The bytes received on a connection. The buffer grows only as bytes arrive.
#[derive(Default)]
pub struct Input {
    buffer: Vec<u8>,
    consumed: usize,
}

fn invalid(error: DecodeError) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

impl Input {
    fn unread(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Drops what has been consumed, and the memory that a large message took.
    pub fn release(&mut self) {
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        if self.buffer.capacity() > KEPT_BUFFER_BYTES {
            self.buffer = self.buffer.to_vec();
        }
    }

    async fn fill(&mut self, socket: &mut (impl AsyncRead + Unpin), length: usize) -> io::Result<()> {
        while self.unread().len() < length {
            // A read that leaves room to spare tells the runtime that the socket is empty, which saves a
            // second system call.
            self.buffer.reserve(MIN_READ_BYTES);
            if socket.read_buf(&mut self.buffer).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    }

    /// Reads something that has no length in front, by parsing it again whenever more has arrived.
    pub async fn unframed<T>(
        &mut self,
        socket: &mut (impl AsyncRead + Unpin),
        parse: impl Fn(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> io::Result<T> {
        loop {
            let mut reader = Reader::new(self.unread());
            match parse(&mut reader) {
                Ok(parsed) => {
                    self.consumed = self.buffer.len() - reader.rest().len();
                    return Ok(parsed);
                }
                Err(DecodeError::Truncated) if self.unread().len() < MAX_UNFRAMED_BYTES => {
                    self.fill(socket, self.unread().len() + 1).await?;
                }
                Err(error) => return Err(invalid(error)),
            }
        }
    }

    /// Reads the start of a message. [`Input::receive`] or [`Input::skip`] must follow, for its payload.
    pub async fn header(&mut self, socket: &mut (impl AsyncRead + Unpin)) -> io::Result<Header> {
        self.fill(socket, HEADER_BYTES).await?;
        let header = Header::parse(&mut Reader::new(self.unread())).map_err(invalid)?;
        self.consumed += HEADER_BYTES;
        Ok(header)
    }

    pub async fn receive(&mut self, socket: &mut (impl AsyncRead + Unpin), length: usize) -> io::Result<()> {
        self.fill(socket, length).await?;
        self.consumed += length;
        Ok(())
    }

    /// The payload that has just been received.
    pub fn payload(&self, length: usize) -> &[u8] {
        &self.buffer[self.consumed - length..self.consumed]
    }

    pub async fn skip(&mut self, socket: &mut (impl AsyncRead + Unpin), length: usize) -> io::Result<()> {
        let buffered = length.min(self.unread().len());
        self.consumed += buffered;
        let missing = (length - buffered) as u64;
        if tokio::io::copy(&mut socket.take(missing), &mut tokio::io::sink()).await? < missing {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header(payload_bytes: usize) -> Vec<u8> {
        [&[0, 0, 0, 7][..], &(payload_bytes as u32).to_be_bytes(), &[0; 4], &[0xFF; 4], &[0]].concat()
    }

    async fn message(input: &mut Input, socket: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
        let length = input.header(socket).await?.payload_bytes;
        input.receive(socket, length).await.map(|()| input.payload(length).to_vec())
    }

    #[tokio::test]
    async fn a_claimed_length_allocates_nothing() {
        let mut input = Input::default();
        let error = message(&mut input, &mut &header(MAX_MESSAGE_BYTES)[..]).await.unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
        assert!(input.buffer.capacity() <= KEPT_BUFFER_BYTES);
    }

    #[tokio::test]
    async fn a_large_buffer_is_released_and_the_next_message_kept() {
        let bytes = [header(1 << 20), vec![1; 1 << 20], header(2), vec![8, 9]].concat();
        let (mut input, mut socket) = (Input::default(), &bytes[..]);
        assert_eq!(message(&mut input, &mut socket).await.unwrap().len(), 1 << 20);
        input.release();
        assert!(input.buffer.capacity() <= KEPT_BUFFER_BYTES);
        assert_eq!(message(&mut input, &mut socket).await.unwrap(), [8, 9]);
    }

    #[tokio::test]
    async fn a_message_over_the_limit_is_skipped() {
        let (first, next) = (header(MAX_MESSAGE_BYTES + 1), [header(1), vec![9]].concat());
        let payload = tokio::io::repeat(0).take(MAX_MESSAGE_BYTES as u64 + 1);
        let (mut input, mut socket) = (Input::default(), first.chain(payload).chain(&next[..]));
        let length = input.header(&mut socket).await.unwrap().payload_bytes;
        input.skip(&mut socket, length).await.unwrap();
        assert!(input.buffer.capacity() <= KEPT_BUFFER_BYTES);
        assert_eq!(message(&mut input, &mut socket).await.unwrap(), [9]);
    }
}
