//! A client with a feed, and another whose writes it hears of.

use std::net::SocketAddr;

use tokio::net::TcpStream;

use crate::client::*;

pub const PRIMARY: u8 = 101;
pub const SECONDARY: u8 = 102;

pub const INVALIDATED: i32 = 15;
pub const DESTROYED: i32 = 16;
pub const CREATED: i32 = 27;
pub const UPDATED: i32 = 28;
pub const FROM_PRIMARY: i32 = 32;
pub const MARKER: i32 = 54;
const PING: i32 = 99;

pub const NO_DATA: u8 = 0;
pub const KEYS: u8 = 1;
pub const ENTRIES: u8 = 2;

pub fn boolean(value: bool) -> Part {
    object([53, value.into()])
}

/// For a caching region that takes values.
pub fn regex_parts(pattern: &str, policy: u8, is_durable: bool) -> Vec<Part> {
    let durable = raw([is_durable.into()]);
    vec![raw("/r"), int(1), object([1, 37, policy]), durable, raw(pattern), raw([0]), raw([1, 1])]
}

pub fn query_parts(name: &str, text: &str, is_durable: bool) -> Vec<Part> {
    vec![raw(name), raw(text), int(1), raw([is_durable.into()]), raw([0])]
}

pub struct Subscriber {
    pub control: Client,
    pub feed: Client,
    pub pending: i32,
}

impl Subscriber {
    pub async fn attach(address: SocketAddr, mode: u8, id: &[u8]) -> Self {
        let control = Client::greet(address, &handshake_of(107, id, 0)).await;
        let mut feed = Client(TcpStream::connect(address).await.unwrap());
        feed.send(&handshake_of(mode, id, 0)).await;
        let greeting = feed.take(15).await;
        assert_eq!(greeting[0], 105, "{}", greeting.escape_ascii());
        Self { control, feed, pending: i32::from_be_bytes(greeting[2..6].try_into().unwrap()) }
    }

    /// Not durable, and past its marker.
    pub async fn live(address: SocketAddr) -> Self {
        let mut subscriber = Self::attach(address, PRIMARY, &id_of_run("subscriber", "")).await;
        assert_eq!(subscriber.next().await.0, MARKER);
        subscriber
    }

    /// Returns the bytes of the initial data.
    pub async fn register(&mut self, kind: i32, parts: &[Part]) -> Vec<u8> {
        let (answer, chunks) = self.control.ask_chunked(kind, parts).await;
        let bytes: Vec<u8> = chunks.into_iter().flat_map(|part| part.1).collect();
        assert!(answer == FROM_PRIMARY && !contains(&bytes, "Exception"), "{}", bytes.escape_ascii());
        bytes
    }

    pub async fn next(&mut self) -> (i32, Vec<Part>) {
        in_time(async {
            loop {
                let message = self.feed.receive().await;
                if message.0 != PING {
                    return message;
                }
            }
        })
        .await
    }

    /// The message's other parts, from the third on.
    pub async fn expect(&mut self, kind: i32, key: &str) -> Vec<Part> {
        let (pushed, mut parts) = self.next().await;
        assert_eq!((pushed, &parts[..2]), (kind, &[raw("/r"), raw(key)][..]));
        parts.split_off(2)
    }
}

pub struct Writer {
    pub client: Client,
    sequence: u8,
}

impl Writer {
    pub async fn connect(address: SocketAddr) -> Self {
        Self { client: Client::connect(address).await, sequence: 0 }
    }

    pub fn event(&mut self) -> Part {
        self.sequence += 1;
        raw([0, 1, 1, 0, self.sequence])
    }

    pub async fn put(&mut self, key: &str, value: Part) {
        let mut parts = put_parts(12, key, value, 0);
        parts[6] = self.event();
        assert_eq!(self.client.ask(7, &parts).await.0, REPLY);
    }

    pub async fn destroy(&mut self, key: Part) {
        let parts = [raw("/r"), key, raw([]), raw([19]), self.event()];
        assert_eq!(self.client.ask(9, &parts).await.0, REPLY);
    }
}
