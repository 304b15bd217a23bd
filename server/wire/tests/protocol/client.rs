use std::net::SocketAddr;
use std::time::Duration;

use bytes::BufMut;
use druzy_codec::{Reader, WriteData};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub const RESPONSE: i32 = 1;
pub const EXCEPTION: i32 = 2;
pub const REPLY: i32 = 6;

/// A part's kind and its bytes.
pub type Part = (u8, Vec<u8>);

pub fn raw(bytes: impl AsRef<[u8]>) -> Part {
    (0, bytes.as_ref().to_vec())
}

pub fn int(value: i32) -> Part {
    raw(value.to_be_bytes())
}

pub fn object(bytes: impl AsRef<[u8]>) -> Part {
    (1, bytes.as_ref().to_vec())
}

pub fn string(text: &str) -> Vec<u8> {
    let mut out = Vec::new();
    out.put_string(text);
    out
}

pub fn event(sequence: u8) -> Part {
    raw([0, 1, 0, sequence])
}

pub fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

/// Turns a hang into a failure.
pub async fn in_time<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.unwrap()
}

pub fn client_id(durable_id: &str) -> Vec<u8> {
    id_of_run("tag", durable_id)
}

/// Each run of a client has its own tag.
pub fn id_of_run(tag: &str, durable_id: &str) -> Vec<u8> {
    let member = [
        &[1, 92, 4, 127, 0, 0, 1, 0, 0, 0, 9][..],
        &string("host"),
        &[9, 0, 0, 0, 0, 0, 0, 0, 1, 13, 0],
        &string(""),
        &string(tag),
        &string(durable_id),
        &[0, 0, 1, 44, 0xFF, 0, 150],
    ];
    let mut out = vec![1, 38];
    out.put_byte_array(&member.concat());
    out.put_i32(1);
    out
}

/// The four zeros are the read timeout, or a feed's number of ports.
pub fn handshake(mode: u8, durable_id: &str, credentials: u8) -> Vec<u8> {
    handshake_of(mode, &client_id(durable_id), credentials)
}

pub fn handshake_of(mode: u8, id: &[u8], credentials: u8) -> Vec<u8> {
    [&[mode, 0xFF, 0, 150, 59, 0, 0, 0, 0][..], id, &[0, credentials]].concat()
}

pub fn message(kind: i32, transaction: i32, parts: &[Part]) -> Vec<u8> {
    let mut out = Vec::new();
    let length: usize = parts.iter().map(|part| part.1.len() + 5).sum();
    for number in [kind, length as i32, parts.len() as i32, transaction] {
        out.put_i32(number);
    }
    out.put_u8(0);
    for (kind, bytes) in parts {
        out.put_u32(bytes.len() as u32);
        out.put_u8(*kind);
        out.put_slice(bytes);
    }
    out
}

pub fn put_parts(operation: u8, key: &str, value: Part, sequence: u8) -> Vec<Part> {
    vec![raw("/r"), raw([operation]), int(0), raw(key), object([53, 0]), value, event(sequence)]
}

/// Sends the bytes, and returns all that comes back before the other side closes.
pub async fn exchange(address: SocketAddr, bytes: &[u8]) -> Vec<u8> {
    let mut socket = TcpStream::connect(address).await.unwrap();
    socket.write_all(bytes).await.unwrap();
    Client(socket).until_closed().await
}

pub struct Client(pub TcpStream);

impl Client {
    pub async fn connect(address: SocketAddr) -> Self {
        Self::greet(address, &handshake(100, "", 0)).await
    }

    pub async fn greet(address: SocketAddr, greeting: &[u8]) -> Self {
        let mut client = Self(TcpStream::connect(address).await.unwrap());
        client.send(greeting).await;
        let start = client.take(7).await;
        assert_eq!(start[..6], [59, 0, 0, 0, 0, 0]);
        assert_eq!(client.take(start[6].into()).await[..2], [1, 92], "the server's member id");
        assert_eq!(client.take(3).await, [0, 0, 0], "no message, and deltas are off");
        client
    }

    pub async fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).await.unwrap();
    }

    pub async fn take(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        in_time(self.0.read_exact(&mut bytes)).await.unwrap();
        bytes
    }

    pub async fn until_closed(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        // A reset is a close too.
        let _ = in_time(self.0.read_to_end(&mut bytes)).await;
        bytes
    }

    async fn numbers<const COUNT: usize>(&mut self) -> [i32; COUNT] {
        let bytes = self.take(4 * COUNT).await;
        let mut reader = Reader::new(&bytes);
        [(); COUNT].map(|()| reader.i32().unwrap())
    }

    async fn parts(&mut self, length: i32, count: i32) -> Vec<Part> {
        let payload = self.take(length as usize).await;
        let mut reader = Reader::new(&payload);
        let mut part = |_| {
            let length = reader.length().unwrap();
            (reader.u8().unwrap(), reader.take(length).unwrap().to_vec())
        };
        let parts = (0..count).map(&mut part).collect();
        assert!(reader.rest().is_empty());
        parts
    }

    pub async fn receive(&mut self) -> (i32, Vec<Part>) {
        let [kind, length, count, _transaction] = self.numbers().await;
        self.take(1).await;
        (kind, self.parts(length, count).await)
    }

    /// The parts of all chunks.
    pub async fn receive_chunks(&mut self) -> (i32, Vec<Part>) {
        let [kind, count, _transaction] = self.numbers().await;
        let mut parts = Vec::new();
        loop {
            let ([length], is_last) = (self.numbers().await, self.take(1).await == [1]);
            parts.extend(self.parts(length, count).await);
            if is_last {
                return (kind, parts);
            }
        }
    }

    pub async fn ask(&mut self, kind: i32, parts: &[Part]) -> (i32, Vec<Part>) {
        self.send(&message(kind, -1, parts)).await;
        self.receive().await
    }

    pub async fn ask_chunked(&mut self, kind: i32, parts: &[Part]) -> (i32, Vec<Part>) {
        self.send(&message(kind, -1, parts)).await;
        self.receive_chunks().await
    }

    pub async fn get(&mut self, key: &str) -> Vec<Part> {
        let (kind, parts) = self.ask(0, &[raw("/r"), raw(key)]).await;
        assert_eq!(kind, RESPONSE);
        parts
    }

    pub async fn assert_usable(&mut self) {
        assert_eq!(self.ask(5, &[]).await, (REPLY, vec![raw([0])]));
    }
}

#[track_caller]
pub fn assert_raises((kind, parts): (i32, Vec<Part>), class: &str, text: &str) {
    assert_eq!((kind, &parts[0].1[..5]), (EXCEPTION, &[44, 0xAC, 0xED, 0, 5][..]));
    assert!(contains(&parts[0].1, class) && contains(&parts[0].1, text), "{}", parts[0].1.escape_ascii());
}
