//! The gateway protocol. A sender asks, and the receiver answers each request with one [`Reply`].
//!
//! A request is a frame with a [`Header`] and then its items, each preceded by its length. None has a repeated field,
//! so a frame cannot decode to much more than its size. The first request on a connection is a greeting.

use bytes::Bytes;
use druzy_grid::{Definition, DefinitionKind, MAX_VALUE_BYTES};
use druzy_peer::ProtocolRange;
use druzy_peer::data::Event;
use prost::{Enumeration, Message};

pub const VERSIONS: ProtocolRange = ProtocolRange { oldest: 1, newest: 1 };
/// In a greeting and its reply, so that another service's port is noticed.
pub const MAGIC: u64 = u64::from_be_bytes(*b"druzyWAN");
pub const MAX_GREETING_BYTES: usize = 4 << 10;
pub const MAX_REQUEST_BYTES: usize = MAX_VALUE_BYTES + (8 << 20);
pub const MAX_REPLY_BYTES: usize = 16 << 20;
pub const MAX_ITEMS: usize = 16_384;
const MAX_REASON_BYTES: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub enum Kind {
    /// One [`Greeting`].
    Greeting = 1,
    /// [`Defined`] items.
    Definitions = 2,
    /// [`Shipment`] items. With none, it is a probe.
    Events = 3,
    /// [`Horizon`] items, all of one region.
    Horizons = 4,
}

#[derive(Clone, PartialEq, Message)]
pub struct Header {
    #[prost(enumeration = "Kind", tag = "1")]
    pub kind: i32,
    /// The receiver's catalog must be this new, to have the definitions that another of its servers was given.
    #[prost(uint64, tag = "2")]
    pub catalog_version: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Greeting {
    #[prost(fixed64, tag = "1")]
    pub magic: u64,
    #[prost(uint32, tag = "2")]
    pub oldest_version: u32,
    #[prost(uint32, tag = "3")]
    pub newest_version: u32,
    #[prost(uint32, tag = "4")]
    pub site_id: u32,
    /// The site that it means to reach.
    #[prost(uint32, tag = "5")]
    pub remote_site_id: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Defined {
    /// An index into [`DEFINITION_KINDS`].
    #[prost(uint32, tag = "1")]
    pub kind: u32,
    #[prost(sfixed32, tag = "2")]
    pub id: i32,
    #[prost(bytes = "bytes", tag = "3")]
    pub identity: Bytes,
    #[prost(bytes = "bytes", tag = "4")]
    pub content: Bytes,
}

pub const DEFINITION_KINDS: [DefinitionKind; 4] = [
    DefinitionKind::PdxType,
    DefinitionKind::PdxEnum,
    DefinitionKind::Instantiator,
    DefinitionKind::DataSerializer,
];

impl From<&Definition> for Defined {
    fn from(Definition { kind, id, identity, content, .. }: &Definition) -> Self {
        let kind = DEFINITION_KINDS.iter().take_while(|known| *known != kind).count() as u32;
        Self { kind, id: *id, identity: identity.0.clone(), content: content.0.clone() }
    }
}

/// Events come in *steps*. A step's events are applied side by side, and only after those of the step before.
#[derive(Clone, PartialEq, Message)]
pub struct Shipment {
    /// The path of a region, in the first event of each step.
    #[prost(string, optional, tag = "1")]
    pub step: Option<String>,
    #[prost(message, required, tag = "2")]
    pub event: Event,
}

/// The receiver has acknowledged all that `origin` wrote to the region before `through`, and that comes this way.
#[derive(Clone, PartialEq, Message)]
pub struct Horizon {
    #[prost(string, tag = "1")]
    pub region: String,
    #[prost(uint32, tag = "2")]
    pub origin: u32,
    #[prost(uint64, tag = "3")]
    pub through: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Reply {
    /// Why the request must be repeated. The connection then ends.
    #[prost(string, optional, tag = "1")]
    pub failure: Option<String>,
    /// These three answer a greeting.
    #[prost(fixed64, tag = "2")]
    pub magic: u64,
    #[prost(uint32, tag = "3")]
    pub version: u32,
    #[prost(fixed64, tag = "4")]
    pub cluster: u64,
    /// Has the definitions that were sent.
    #[prost(uint64, tag = "5")]
    pub catalog_version: u64,
    /// The events that can never be applied.
    #[prost(message, repeated, tag = "6")]
    pub rejections: Vec<Rejection>,
    /// The horizons' region has a sender to the site that asks.
    #[prost(bool, tag = "7")]
    pub sends_back: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Rejection {
    #[prost(uint32, tag = "1")]
    pub index: u32,
    #[prost(string, tag = "2")]
    pub reason: String,
}

/// A reason may quote what the other end sent.
pub fn shortened(reason: &str) -> String {
    reason[..reason.floor_char_boundary(MAX_REASON_BYTES)].to_owned()
}

pub fn append(buffer: &mut Vec<u8>, message: &impl Message) {
    // A vector never lacks room.
    let _ = message.encode_length_delimited(buffer);
}

/// A request whose items have not been read yet.
pub struct Request {
    pub header: Header,
    items: Bytes,
}

impl Request {
    pub fn decode(mut frame: Bytes) -> Result<Self, String> {
        Ok(Self { header: Header::decode_length_delimited(&mut frame).map_err(unreadable)?, items: frame })
    }

    pub fn items<T: Message + Default>(mut self) -> Result<Vec<T>, String> {
        let mut items = Vec::new();
        while !self.items.is_empty() {
            if items.len() == MAX_ITEMS {
                return Err(format!("a request may have at most {MAX_ITEMS} items"));
            }
            items.push(T::decode_length_delimited(&mut self.items).map_err(unreadable)?);
        }
        Ok(items)
    }
}

fn unreadable(error: prost::DecodeError) -> String {
    format!("the request cannot be read: {error}")
}
