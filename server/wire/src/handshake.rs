//! The first exchange on a connection to a server.

use std::io;

use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData};
use druzy_events::subscriptions::{Attachment, SubscriptionError};
use tokio::net::TcpStream;

use crate::java::{ClientIdentity, put_utf, read_version};
use crate::listener;

const OPERATIONS: u8 = 100;
const PRIMARY_FEED: u8 = 101;
const SECONDARY_FEED: u8 = 102;
const GATEWAY: u8 = 103;
const QUEUE_CONTROL: u8 = 107;

const ACCEPTED: u8 = 59;
const REFUSED: u8 = 60;
const AUTHENTICATION_FAILED: u8 = 63;
const DUPLICATE_DURABLE_CLIENT: u8 = 64;
const FEED_ACCEPTED: u8 = 105;
/// What a locator answers to a handshake.
pub const NOT_A_SERVER: u8 = 67;

const CONFLATION_BITS: u8 = 3;
const CONFLATION_ON: u8 = 1;
const NO_CREDENTIALS: u8 = 0;
/// From Geode 1.12 to 2.0.
const SUPPORTED_VERSIONS: std::ops::RangeInclusive<i16> = 115..=160;

pub enum Greeting {
    Requests(ClientIdentity),
    /// The requests that go with a feed.
    QueueControl(ClientIdentity),
    Feed(Attachment),
    Refused(Refusal),
}

pub struct Refusal {
    code: u8,
    is_feed: bool,
    reason: String,
}

pub fn starts_handshake(first_byte: u8) -> bool {
    matches!(first_byte, OPERATIONS..=GATEWAY | QUEUE_CONTROL)
}

impl Greeting {
    pub fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let mode = reader.u8()?;
        if !starts_handshake(mode) {
            return Err(DecodeError::Malformed("a handshake was expected; this is a server's port"));
        }
        let is_feed = matches!(mode, PRIMARY_FEED | SECONDARY_FEED);
        let refuse = |code, reason: &str| Ok(Self::Refused(Refusal { code, is_feed, reason: reason.into() }));
        if mode == GATEWAY {
            return refuse(REFUSED, "Druzy does not support Geode's gateway senders");
        }
        let version = read_version(reader)?;
        if !SUPPORTED_VERSIONS.contains(&version) {
            let reason = format!("Druzy does not support client protocol version {version}; use Geode 1.15");
            return refuse(REFUSED, &reason);
        }
        if reader.u8()? != ACCEPTED {
            return Err(DecodeError::Malformed("a handshake was expected"));
        }
        if is_feed {
            let ports = reader.length()?;
            reader.take(ports.saturating_mul(4))?;
        } else {
            let _read_timeout = reader.i32()?;
        }
        let client = ClientIdentity::read(reader)?;
        let conflates = reader.u8()? & CONFLATION_BITS == CONFLATION_ON;
        if reader.u8()? != NO_CREDENTIALS {
            // Accepting them unchecked would let the application believe that its data is protected.
            let reason = "Druzy does not support authentication; \
                          remove security-client-auth-init and multiuser authentication from the client";
            return refuse(AUTHENTICATION_FAILED, reason);
        }
        Ok(match mode {
            OPERATIONS => Self::Requests(client),
            QUEUE_CONTROL => Self::QueueControl(client),
            _ => {
                let ClientIdentity { digest, durable } = client;
                Self::Feed(Attachment {
                    client: digest,
                    durable,
                    is_primary: mode == PRIMARY_FEED,
                    conflates,
                })
            }
        })
    }
}

/// What a client is told of the events that were kept for it.
#[derive(Clone, Copy, Default)]
pub struct QueueStatus {
    /// A client takes the count from the last feed for which this is false.
    pub is_secondary: bool,
    pub pending: i32,
}

/// A feed's answer has no member in it.
fn answer(code: u8, queue: QueueStatus, member: Option<&[u8]>, message: &str) -> Vec<u8> {
    let mut out = vec![code, queue.is_secondary.into()];
    out.put_i32(queue.pending);
    if let Some(member) = member {
        out.put_byte_array(member);
    }
    put_utf(message, &mut out);
    out
}

impl Refusal {
    pub fn of_subscriber(error: &SubscriptionError, is_feed: bool) -> Self {
        let is_duplicate = matches!(error, SubscriptionError::DurableIdInUse(_));
        let code = if is_duplicate { DUPLICATE_DURABLE_CLIENT } else { REFUSED };
        Self { code, is_feed, reason: error.to_string() }
    }

    pub async fn send(self, socket: TcpStream, member: &[u8]) -> io::Result<()> {
        tracing::warn!(reason = self.reason, "refused a client");
        let member = (!self.is_feed).then_some(member);
        listener::send_and_close(socket, &answer(self.code, QueueStatus::default(), member, &self.reason))
            .await
    }
}

/// It tells of no queue, which a durable client would ask about only to choose a server. Any server can resume it.
pub fn accept_requests(member: &[u8]) -> Vec<u8> {
    let mut out = answer(ACCEPTED, QueueStatus::default(), Some(member), "");
    // Deltas are off, since only a value's Java class can apply one.
    out.put_u8(0);
    out
}

/// The start of a feed's answer; the serializer registrations and the ping interval follow.
pub fn accept_feed(queue: QueueStatus) -> Vec<u8> {
    answer(FEED_ACCEPTED, queue, None, "")
}
