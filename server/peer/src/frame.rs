//! Messages on a stream: a big-endian 32-bit length, then that many bytes.

use std::io;
use std::sync::Arc;

use bytes::{Buf, Bytes, BytesMut};
use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::Notify;

use crate::Stream;

/// The largest frame, above the largest record.
pub const MAX_FRAME_BYTES: usize = 320 << 20;
/// A peer that lets this much wait unsent loses its connection.
const MAX_UNSENT_BYTES: usize = 1 << 30;
/// A larger batch would save nothing more.
const MAX_HELD_BYTES: usize = 16 << 10;
const LENGTH_BYTES: usize = 4;
const READ_BYTES: usize = 32 << 10;
/// Buffers that grew past this are given back to the allocator after use.
const KEPT_BUFFER_BYTES: usize = 1 << 20;

/// Splits a stream for framed use. The [`Writer`] must be run for anything sent to leave.
pub fn split(stream: Stream) -> (Reader, Outbox, Writer) {
    let outbox = Outbox(Arc::default());
    let reader = Reader { stream: stream.reader, buffer: BytesMut::new() };
    (reader, outbox.clone(), Writer { stream: stream.writer, outbox, batch: Vec::new() })
}

pub struct Reader {
    stream: Box<dyn AsyncRead + Send + Unpin>,
    buffer: BytesMut,
}

impl Reader {
    /// The next frame. Cancelling the call loses nothing. The end of the stream is an error.
    pub async fn next(&mut self) -> io::Result<Bytes> {
        loop {
            if let Some(frame) = self.buffered()? {
                return Ok(frame);
            }
            self.fill().await?;
        }
    }

    pub async fn next_json<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        serde_json::from_slice(&self.next().await?)
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
    }

    /// How long the next frame says that it is, for a caller who must first find room for it.
    pub async fn next_length(&mut self) -> io::Result<usize> {
        loop {
            if let Some(length) = self.buffer.first_chunk() {
                return Ok(u32::from_be_bytes(*length) as usize);
            }
            self.fill().await?;
        }
    }

    /// The next frame, if all of it has been read already.
    pub fn buffered(&mut self) -> io::Result<Option<Bytes>> {
        let Some(length) = self.buffer.first_chunk().map(|length| u32::from_be_bytes(*length) as usize)
        else {
            return Ok(None);
        };
        if length > MAX_FRAME_BYTES {
            let reason = "the other end does not speak Druzy's peer protocol; is this a peer port?";
            return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
        }
        if self.buffer.len() < LENGTH_BYTES + length {
            return Ok(None);
        }
        self.buffer.advance(LENGTH_BYTES);
        let frame = self.buffer.split_to(length).freeze();
        if length > KEPT_BUFFER_BYTES {
            self.buffer = BytesMut::from(&self.buffer[..]);
        }
        Ok(Some(frame))
    }

    /// Reads once. The buffer grows with what has arrived, never with what a length field promises.
    pub async fn fill(&mut self) -> io::Result<()> {
        if self.buffer.capacity() - self.buffer.len() < READ_BYTES / 8 {
            self.buffer.reserve(READ_BYTES.max(self.buffer.len()));
        }
        match self.stream.read_buf(&mut self.buffer).await? {
            0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed the connection")),
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
struct Unsent {
    bytes: Vec<u8>,
    closed: bool,
    /// The writer has been woken for these bytes.
    is_due: bool,
    has_question: bool,
    /// A question has left, and nothing has come from the other end since.
    awaits_answer: bool,
}

impl Unsent {
    fn closed() -> Self {
        Self { closed: true, ..Self::default() }
    }
}

#[derive(Default)]
struct Queue {
    unsent: Mutex<Unsent>,
    filled: Notify,
}

/// Frames waiting to leave, in order. Sending never waits; once the connection is gone, frames are dropped.
#[derive(Clone)]
pub struct Outbox(Arc<Queue>);

impl Outbox {
    /// Queues the frame that `encode` appends to the buffer.
    pub fn send(&self, encode: impl FnOnce(&mut Vec<u8>)) {
        self.queue(encode, false);
    }

    /// Queues a frame that the other end answers at once. While an earlier one is unanswered, it waits for
    /// [`Outbox::heard`] or for any other frame. A busy link so shares its system calls, and an idle one adds no delay.
    pub fn ask(&self, encode: impl FnOnce(&mut Vec<u8>)) {
        self.queue(encode, true);
    }

    /// Something has come from the other end.
    pub fn heard(&self) {
        let mut unsent = self.0.unsent.lock();
        unsent.awaits_answer = false;
        if !unsent.bytes.is_empty() {
            self.make_due(unsent);
        }
    }

    fn make_due(&self, mut unsent: MutexGuard<'_, Unsent>) {
        let was_due = std::mem::replace(&mut unsent.is_due, true);
        drop(unsent);
        if !was_due {
            self.0.filled.notify_one();
        }
    }

    fn queue(&self, encode: impl FnOnce(&mut Vec<u8>), is_question: bool) {
        let mut unsent = self.0.unsent.lock();
        if unsent.closed {
            return;
        }
        let start = unsent.bytes.len();
        unsent.bytes.extend_from_slice(&[0; LENGTH_BYTES]);
        encode(&mut unsent.bytes);
        let length = unsent.bytes.len() - start - LENGTH_BYTES;
        if length > MAX_FRAME_BYTES || start > MAX_UNSENT_BYTES {
            tracing::warn!(frame_bytes = length, unsent_bytes = start, "closing an overfull peer connection");
            *unsent = Unsent::closed();
        } else {
            unsent.bytes[start..start + LENGTH_BYTES].copy_from_slice(&(length as u32).to_be_bytes());
        }
        unsent.has_question |= is_question;
        if !(is_question && unsent.awaits_answer && unsent.bytes.len() < MAX_HELD_BYTES) {
            self.make_due(unsent);
        }
    }

    pub fn send_json(&self, message: &impl Serialize) {
        match serde_json::to_vec(message) {
            Ok(json) => self.send(|buffer| buffer.extend_from_slice(&json)),
            Err(error) => tracing::error!(%error, "a peer message cannot be written as JSON"),
        }
    }

    /// Ends the connection once what is queued has been written.
    pub fn close(&self) {
        self.0.unsent.lock().closed = true;
        self.0.filled.notify_one();
    }

    pub fn unsent_bytes(&self) -> usize {
        self.0.unsent.lock().bytes.len()
    }
}

pub struct Writer {
    stream: Box<dyn AsyncWrite + Send + Unpin>,
    outbox: Outbox,
    batch: Vec<u8>,
}

impl Writer {
    /// Writes until the outbox is closed or the stream fails.
    pub async fn run(mut self) -> io::Result<()> {
        while self.flush().await? {
            self.outbox.0.filled.notified().await;
            // Tasks that are ready now add to the batch. With none ready, this costs no time.
            tokio::task::yield_now().await;
        }
        self.stream.shutdown().await
    }

    /// Writes what is queued now, and tells whether the outbox is still open.
    pub async fn flush(&mut self) -> io::Result<bool> {
        let closed = {
            let mut unsent = self.outbox.0.unsent.lock();
            std::mem::swap(&mut unsent.bytes, &mut self.batch);
            unsent.awaits_answer |= std::mem::take(&mut unsent.has_question);
            unsent.is_due = false;
            unsent.closed
        };
        self.stream.write_all(&self.batch).await?;
        self.batch.clear();
        self.batch.shrink_to(KEPT_BUFFER_BYTES);
        Ok(!closed)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        *self.outbox.0.unsent.lock() = Unsent::closed();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pipe() -> (Stream, Stream) {
        let wrap = |end| {
            let (reader, writer) = tokio::io::split(end);
            Stream { reader: Box::new(reader), writer: Box::new(writer) }
        };
        let (near, far) = tokio::io::duplex(1000);
        (wrap(near), wrap(far))
    }

    #[tokio::test]
    async fn frames_of_any_size_arrive_in_order_before_the_close() {
        let (near, far) = pipe();
        let (_, outbox, writer) = split(near);
        let (mut reader, ..) = split(far);
        let sizes = [0, 1, READ_BYTES, 2 * KEPT_BUFFER_BYTES, 5];
        for size in sizes {
            outbox.send(|buffer| buffer.extend(std::iter::repeat_n(size as u8, size)));
        }
        outbox.close();
        tokio::spawn(writer.run());
        for size in sizes {
            assert_eq!(reader.next().await.unwrap(), vec![size as u8; size]);
        }
        assert_eq!(reader.next().await.unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    }

    #[tokio::test(start_paused = true)]
    async fn a_question_waits_only_while_an_earlier_one_is_unanswered() {
        let (near, far) = pipe();
        let (_, outbox, writer) = split(near);
        let (mut reader, ..) = split(far);
        tokio::spawn(writer.run());
        let mut arrived = async || {
            let mut sizes = Vec::new();
            while let Ok(frame) = tokio::time::timeout(std::time::Duration::from_secs(1), reader.next()).await
            {
                sizes.push(frame.unwrap().len());
            }
            sizes
        };
        let ask = |size| outbox.ask(|buffer| buffer.extend(std::iter::repeat_n(0, size)));
        ask(1);
        assert_eq!(arrived().await, [1]);
        ask(2);
        ask(3);
        assert!(arrived().await.is_empty());
        outbox.heard();
        assert_eq!(arrived().await, [2, 3]);
        ask(4);
        outbox.send(|_| {});
        assert_eq!(arrived().await, [4, 0]);
        ask(MAX_HELD_BYTES);
        assert_eq!(arrived().await, [MAX_HELD_BYTES]);
    }

    #[tokio::test]
    async fn another_protocol_is_refused() {
        let (mut near, far) = pipe();
        near.writer.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
        let (mut reader, ..) = split(far);
        assert!(reader.next().await.unwrap_err().to_string().contains("peer port"));
    }
}
