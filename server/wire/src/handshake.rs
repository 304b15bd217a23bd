//! The first exchange on a connection to a server.

use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData};

use crate::java::{ClientIdentity, put_utf, read_version};

const OPERATIONS: u8 = 100;
const PRIMARY_FEED: u8 = 101;
const SECONDARY_FEED: u8 = 102;
const GATEWAY: u8 = 103;
const QUEUE_CONTROL: u8 = 107;

const ACCEPTED: u8 = 59;
const REFUSED: u8 = 60;
const AUTHENTICATION_FAILED: u8 = 63;
const FEED_ACCEPTED: u8 = 105;
/// What a locator answers to a handshake.
pub const NOT_A_SERVER: u8 = 67;

const NO_CREDENTIALS: u8 = 0;
/// From Geode 1.12 to 2.0.
const SUPPORTED_VERSIONS: std::ops::RangeInclusive<i16> = 115..=160;

pub enum Greeting {
    Requests(ClientIdentity),
    Feed,
    Refused(Refusal),
}

pub struct Refusal {
    code: u8,
    is_feed: bool,
    pub reason: String,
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
        let _conflation = reader.u8()?;
        if reader.u8()? != NO_CREDENTIALS {
            // Accepting them unchecked would let the application believe that its data is protected.
            let reason = "Druzy does not support authentication; \
                          remove security-client-auth-init and multiuser authentication from the client";
            return refuse(AUTHENTICATION_FAILED, reason);
        }
        if client.is_durable {
            return refuse(REFUSED, "Druzy does not support durable clients; remove durable-client-id");
        }
        Ok(if is_feed { Self::Feed } else { Self::Requests(client) })
    }
}

/// A feed's answer has no member in it.
fn answer(code: u8, member: Option<&[u8]>, message: &str) -> Vec<u8> {
    let mut out = vec![code];
    // The role and size of a queue left by an earlier connection: there is none.
    out.put_u8(0);
    out.put_i32(0);
    if let Some(member) = member {
        out.put_byte_array(member);
    }
    put_utf(message, &mut out);
    out
}

impl Refusal {
    pub fn answer(&self, member: &[u8]) -> Vec<u8> {
        answer(self.code, (!self.is_feed).then_some(member), &self.reason)
    }
}

pub fn accept_requests(member: &[u8]) -> Vec<u8> {
    let mut out = answer(ACCEPTED, Some(member), "");
    // Deltas are off, since only a value's Java class can apply one.
    out.put_u8(0);
    out
}

/// The start of a feed's answer; the serializer registrations and the ping interval follow.
pub fn accept_feed() -> Vec<u8> {
    answer(FEED_ACCEPTED, None, "")
}
